import json
import tomllib
from math import comb

import numpy as np
import polars as pl
import pytest

from benchmarks.bench_confidence import mean_shares, run_trials
from benchmarks.simulated_networks import MODEL_NAME, build_catalog, reports_experiment, subset_picks
from kgtcat import Catalog
from kgtcat.seismo.geodesy import distance_azimuth

QUICK = {"target_km": 5, "samples": 20_000}


@pytest.fixture(scope="module")
def shots(tmp_path_factory):
    """8 simulated shots at 31 stations."""
    rng = np.random.default_rng(0)
    return build_catalog(tmp_path_factory.mktemp("shots"), rng, [reports_experiment(rng)])


@pytest.fixture(scope="module")
def derived(shots):
    return shots.calibrate(**QUICK)


@pytest.fixture(scope="module")
def rebuilt(shots, derived, tmp_path_factory):
    """A sample of the subsets, and a catalog in which each is an event, graded by the derived criteria."""
    folder, sample = tmp_path_factory.mktemp("rebuilt"), derived.tables["subsets"].sample(600, seed=0)
    picks = subset_picks(shots.sql("SELECT event_id, station, phase, time FROM picks"), sample)
    apart = pl.duration(days=pl.col("event_id").cast(int))
    picks.with_columns(pl.col("time") + apart).write_csv(folder / "picks.csv")
    (folder / "derived.toml").write_bytes(derived.files["criteria.toml"])
    catalog = Catalog.init(folder)
    catalog.ingest(folder / "picks.csv", shots.path / "stations.csv")
    catalog.build(model=MODEL_NAME, criteria=folder / "derived.toml")
    return sample, catalog.sql("FROM catalog ORDER BY event_id::INT")


def test_subsets_get_the_same_solutions_from_build(rebuilt):
    sample, built = rebuilt
    located = sample["latitude"].is_not_null()
    assert (located == (built["status"] == "located")).all()
    sample, built = sample.filter(located), built.filter(located)
    assert distance_azimuth(*sample["latitude", "longitude"], *built["latitude", "longitude"])[0].max() < 0.02
    for name in ("n_stations", "gap_deg", "secondary_gap_deg", "network_metric", "nearest_km", "depth_km"):
        assert built[name].to_numpy() == pytest.approx(sample[name].to_numpy(), abs=0.05)


def test_build_gives_the_level_to_the_subsets_that_were_admitted(rebuilt):
    sample, built = rebuilt
    assert 0.3 < sample["admitted"].mean() < 0.95
    assert (sample["admitted"] == built["gt_level"].is_not_null()).all()


def test_derived_criteria_hold_on_fresh_shots_in_an_earth_with_model_error(tmp_path):
    trials = run_trials(tmp_path, n_networks=4, fresh_shots=60, samples=15_000)
    assert len(trials) == 4
    assert mean_shares(trials, "by_station_count", "n_stations")["share"].min() >= 0.93
    assert mean_shares(trials, "near_thresholds", "metric")["share"].min() >= 0.90
    assert all(trial.is_covered and trial.fresh["admitted_share"] > 0.2 for trial in trials)


def test_the_seed_alone_decides_the_sample(shots, derived):
    assert shots.calibrate(**QUICK).tables["subsets"].equals(derived.tables["subsets"])
    assert not shots.calibrate(**QUICK, seed=1).tables["subsets"].equals(derived.tables["subsets"])


def test_two_dask_workers_give_the_local_result(shots):
    distributed = pytest.importorskip("distributed")
    options = {"target_km": 5, "samples": 70_000}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        there = shots.calibrate(**options, scheduler=cluster.scheduler_address)
        with cluster.get_client() as client:
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    here = shots.calibrate(**options)
    assert len(done) == 2
    assert min(done.values()) > 0
    assert there.to_json() == here.to_json()
    assert there.tables["subsets"].equals(here.tables["subsets"])


def test_evaluating_counts_the_subsets_that_meet_the_published_rule(shots):
    result = shots.calibrate(evaluate="kgt5", samples=5000)
    rows = result.tables["subsets"]
    surrounded = (pl.col("gap_deg") <= 218) | (pl.col("secondary_gap_deg") <= 253)
    passing = rows.filter(pl.col("n_stations") >= 8, pl.col("nearest_km") <= 30, surrounded)
    hit = passing["mislocation_km"].fill_null(np.inf) <= 5
    assert passing.equals(rows.filter("admitted"))
    assert result.summary["share_within_target"] == pytest.approx(np.average(hit, weights=passing["weight"]))


def test_exhaustive_takes_every_subset_once(shots):
    result = shots.calibrate(target_km=5, exhaustive=True, max_distance_km=65)
    counts, rows = result.tables["reference_events"]["n_stations"], result.tables["subsets"]
    assert rows.height == sum(comb(count, size) for count in counts for size in range(4, count + 1)) > 100
    assert not rows["event_id", "stations"].is_duplicated().any()


@pytest.mark.parametrize(
    ("options", "lack"),
    [
        ({"target_km": 0.05}, "No geometry is good enough"),
        ({"samples": 100}, "more --samples"),
        ({"where": "event_id < 'shot-3'"}, "count as 3 sites"),
    ],
)
def test_criteria_that_the_data_cannot_support_are_not_proposed(shots, options, lack):
    result = shots.calibrate(**QUICK | options)
    assert (result.summary["criteria"], result.summary["admitted_share"], result.records) == (None, 0, {})
    assert lack in result.text


def test_full_solutions_as_the_truth_flatter_and_say_so(shots):
    blasts, full = (
        shots.calibrate(target_km=0.5, samples=5000, reference=kind) for kind in ("blasts", "full")
    )
    at_15 = [
        result.tables["subsets"].filter(n_stations=15)["mislocation_km"].median() for result in (full, blasts)
    ]
    assert at_15[0] < at_15[1]
    assert "flatters" in full.text
    assert "flatters" not in blasts.text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--target-km X"),
        ("--target-km nan", "--target-km cannot be"),
        ("--target-km 5 --confidence 95", "--confidence cannot be"),
        ("--target-km 5 --reference bulletin", "blasts or full"),
        ("--target-km 5 --exhaustive", "--samples N"),
        ("--target-km 5 --where false", "--where"),
        ("--target-km 5 --max-distance-km 1", "4 stations"),
        ("--evaluate kgt5 --phases P", "their own picks"),
        ("--evaluate bondar-2004-regional", "bulletin's origin"),
        ("--target-km 0.05 --samples 500 --save hopeless", "nothing to save"),
    ],
)
def test_a_request_that_cannot_be_met_gets_one_message(shots, run, words, message):
    commits = shots.log().height
    outcome = run("-C", shots.path, "calibrate", *words.split())
    assert (outcome.code, outcome.out, shots.log().height) == (2, "", commits)
    assert message in outcome.err


def test_saved_criteria_serve_whatif_and_build(shots, run, tmp_path):
    words = ["--target-km", 3, "--samples", 20_000, "--save", "ours", "--json", "--out", tmp_path]
    summary = json.loads(run("-C", shots.path, "calibrate", *words).out)
    criteria = tomllib.loads(summary["criteria"])
    assert (criteria["name"], criteria["level_km"], criteria["evidence"]["n_sites"]) == ("ours", 3, 8)
    assert "SIMULATED" in criteria["description"]
    assert {"mislocation.png", "scores.png", "subsets.csv", "criteria.toml"} <= {
        f.name for f in tmp_path.iterdir()
    }
    assert run("-C", shots.path, "whatif", "--criteria", "ours").code == 0
    shots.build(model=MODEL_NAME, criteria="ours")
    assert shots.sql("SELECT DISTINCT criteria FROM grades").item() == "ours"
    assert "pass" in shots.sql("FROM grades")["outcome"]
    saved = shots.sql("SELECT n_subsets, share_within_target FROM calibrations WHERE name = 'ours'")
    assert saved.row(0) == pytest.approx((20_000, summary["share_within_target"]))
