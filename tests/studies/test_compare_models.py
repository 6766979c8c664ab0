import json

import numpy as np
import polars as pl
import pytest

from benchmarks.simulated_networks import MODEL, MODEL_NAME, Firing, build_catalog
from kgtcat import Catalog
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.simulation import scatter_points, true_earth


@pytest.fixture(scope="module")
def shots(tmp_path_factory):
    """Simulated shots in an Earth that is the built-in model but for station delays."""
    rng = np.random.default_rng(1)
    earth = true_earth(rng, MODEL, scatter_points(rng, 20, 36.3, 127.8, 90.0), 0, 0, 0.02)
    firing = Firing("shot", "S", earth, scatter_points(rng, 12, 36.3, 127.8, 60.0))
    catalog = build_catalog(tmp_path_factory.mktemp("shots"), rng, [firing])
    catalog.build(model="ak135")
    return catalog


def test_the_gt_reports_ranking_is_reproduced_and_its_winner_is_tied(data, run, tmp_path):
    folder = data / "korea-published"
    Catalog.init(tmp_path).ingest(folder / "kcrt_shots.csv")
    outcome = run(
        "-C", tmp_path, "compare-models", "--solutions", folder / "kcrt2008_model_solutions.csv", "--json"
    )
    first, second, *_, last = json.loads(outcome.out)["ranking"]
    assert [entry["model"] for entry in (first, second, last)] == ["kim-jeong-1985", "kim-1995", "lee-1979"]
    assert (round(first["epicentre_km"], 2), round(first["time_s"], 3)) == (0.77, 0.065)
    assert first["hypocentre_km"] == pytest.approx(0.80, abs=0.02)
    assert (second["tied_with_best"], last["tied_with_best"]) == (True, False)


def test_the_true_model_wins_on_known_shots(shots, tmp_path):
    result = shots.compare_models(model=["ak135", MODEL_NAME], out=tmp_path)
    best, other = result.summary["ranking"]
    assert (best["model"], result.summary["ranked_by"]) == (MODEL_NAME, "hypocentre_km")
    assert not other["tied_with_best"]
    assert best["epicentre_km"] == pytest.approx(
        shots.sql("FROM v1.catalog")["mislocation_km"].mean(), abs=1e-3
    )
    assert (tmp_path / "ranking.png").exists()


def test_a_model_that_wins_only_by_pinning_shots_to_the_surface_is_pointed_out(shots):
    result = shots.compare_models(model=[MODEL_NAME, "park-2002"])
    assert result.tables["solutions"].filter(model="park-2002")["depth_km"].median() == 0
    assert all(entry["tied_with_best"] for entry in result.summary["ranking"])
    assert f"vouches for, {MODEL_NAME} is first" in result.text


def test_several_models_may_follow_one_flag(shots, run):
    outcome = run("-C", shots.path, "compare-models", "--model", "ak135", MODEL_NAME, "--json")
    assert [entry["model"] for entry in json.loads(outcome.out)["ranking"]] == [MODEL_NAME, "ak135"]


def test_without_shots_the_ranking_is_by_rms_and_says_what_that_is_worth(shots, tmp_path):
    catalog = Catalog.init(tmp_path)
    catalog.ingest(shots.path / "picks.csv", shots.path / "stations.csv")
    catalog.build(model="ak135")
    result = catalog.compare_models(model=["ak135", MODEL_NAME])
    best = result.summary["ranking"][0]
    assert (best["model"], best["epicentre_km"]) == (MODEL_NAME, None)
    assert best["rms_s"] == pytest.approx(np.hypot(0.05, 0.02) * np.sqrt(16 / 20), rel=0.15)
    assert "does not prove accuracy" in result.text


def test_two_versions_origins_differ_by_what_sql_shows(shots, tmp_path):
    result = shots.compare_models(origins=("v1", "v2"), out=tmp_path)
    old, new = (
        shots.sql(f"FROM v{n}.origins WHERE origin_kind = 'located' ORDER BY event_id") for n in (1, 2)
    )
    km, _ = distance_azimuth(*old["latitude", "longitude"], *new["latitude", "longitude"])
    assert result.summary["epicentre_km"]["median"] == pytest.approx(np.median(km))
    assert result.summary["depth_km"]["mean"] == pytest.approx((new["depth_km"] - old["depth_km"]).mean())
    assert (tmp_path / "differences.png").exists()


def test_a_model_gains_nothing_by_leaving_out_its_worst_shot(shots, tmp_path):
    truth = shots.sql("SELECT shot_id, latitude, longitude FROM blasts ORDER BY ALL")
    off = pl.col("latitude") + pl.when(pl.int_range(pl.len()) == 0).then(0.5).otherwise(0.001)
    whole = truth.with_columns(model=pl.lit("whole"), latitude=off)
    choosy = truth[1:].with_columns(model=pl.lit("choosy"), latitude=pl.col("latitude") + 0.002)
    pl.concat([whole, choosy]).write_csv(tmp_path / "solutions.csv")
    result = shots.compare_models(solutions=tmp_path / "solutions.csv")
    assert [entry["model"] for entry in result.summary["ranking"]] == ["whole", "choosy"]
    assert result.summary["n_events"] == 11


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "one kind of thing"),
        ("--model nowhere", "nowhere"),
        ("--origins v1 KMA", "no version, agency or kind"),
        ("--origins bulletin located", "no event has an origin in both"),
        ("--solutions absent.csv", "absent.csv"),
    ],
)
def test_a_request_that_cannot_be_met_gets_one_message(shots, run, words, message):
    outcome = run("-C", shots.path, "compare-models", *words.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
