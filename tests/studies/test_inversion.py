"""`invert` on real picks beside VELEST and SIMULPS, on planted ones, and its products in a build."""

import io
import json
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.io import netcdf_file

from benchmarks.bench_hengill import correlation, side_by_side
from kgtcat import Catalog
from tests.history.catalogs import ingested
from tests.seismo.inversion.planted import THREE_LAYERS, plant


def built(folder, *files, **options):
    catalog = Catalog.init(folder)
    catalog.ingest(*files)
    catalog.build(**options)
    return catalog


@pytest.fixture(scope="module")
def velest(data):
    return data / "velest-central-italy"


@pytest.fixture(scope="module")
def italy(velest, tmp_path_factory):
    files = (velest / name for name in ("italy.pha", "italy.sta", "min1d/italy.mod"))
    catalog = built(tmp_path_factory.mktemp("italy"), *files, criteria="kgt5")
    return catalog, {"jhd": catalog.invert_jhd(), "min1d": catalog.invert_min1d()}


@pytest.mark.parametrize(("kind", "most_s"), [("jhd", 0.155), ("min1d", 0.14)])
def test_central_italy_is_fitted_as_well_as_by_velest_with_the_same_delays(italy, velest, kind, most_s):
    result = italy[1][kind]
    summary, residuals_s = result.summary, result.tables["residuals"]["residual_s"]
    assert (summary["n_events"], summary["n_picks"], len(residuals_s)) == (659, 20_536, 20_536)
    assert summary["rms_end_s"] == pytest.approx((residuals_s**2).mean() ** 0.5, abs=1e-4)
    assert summary["rms_end_s"] <= most_s
    assert summary["rms_end_s"] < summary["rms_held_out_s"] < summary["rms_held_out_start_s"]
    theirs = pl.read_csv(velest / kind / "station_delays.csv", schema_overrides={"station": pl.String})
    for wave in "PS":
        both = result.tables["delays"].filter(phase=wave).join(theirs, "station")
        assert both.height >= 59
        assert both.select(pl.corr("delay_s", f"{wave.lower()}_delay_s")).item() >= 0.9


def test_layers_from_1_to_13_km_agree_with_velest_and_the_picks_allow_its_top_layer_too(italy, velest):
    catalog, result = italy[0], italy[1]["min1d"]
    theirs = pl.read_csv(velest / "min1d" / "model.csv").filter(pl.col("top_km").is_between(1, 9))
    both = theirs.join_asof(result.tables["model"], on="top_km")
    assert both["vp_km_s"].to_list() == pytest.approx(both["vp_final"].to_list(), abs=0.2)
    assert both["vs_km_s"].to_list() == pytest.approx(both["vs_final"].to_list(), abs=0.2)
    assert not result.tables["model"].filter(pl.col("top_km") >= 21)["vp_constrained"].any()
    in_theirs = catalog.invert_jhd(model=velest / "min1d" / "velout.mod").summary
    assert in_theirs["rms_held_out_s"] == pytest.approx(result.summary["rms_held_out_s"], abs=0.002)


def test_hengill_is_fitted_to_35_ms_in_velests_weighting(data, tmp_path):
    folder = data / "iceland-hengill" / "velest-input"
    catalog = built(tmp_path, *(path for path in folder.iterdir() if path.suffix != ".cmn"), criteria="kgt5")
    residuals = catalog.invert_min1d().tables["residuals"]
    assert residuals.height == catalog.sql("SELECT count(*) FROM picks WHERE weight_code < 4").item()
    weight = 0.5 ** residuals["weight_code"]
    assert ((residuals["residual_s"] * weight / weight.mean()) ** 2).mean() ** 0.5 <= 0.035


@pytest.fixture(scope="module")
def hengill(data, tmp_path_factory):
    """Built in layers, which is quicker; the inversion starts from the SIMULPS grid."""
    folder = data / "iceland-hengill"
    files = [folder / "simulps" / name for name in ("EQKS_P", "STNS", "MOD")]
    layers = folder / "velest-input" / "Hengill_PplusS_INPUTModel.mod"
    catalog = built(tmp_path_factory.mktemp("hengill"), *files, model=layers, criteria="kgt5")
    return catalog, catalog.invert_3d(model="MOD", save="tomo")


def test_the_tomography_of_hengill_predicts_held_out_picks_and_resembles_the_authors(hengill):
    summary, nodes = hengill[1].summary, hengill[1].tables["nodes"]
    assert summary["rms_held_out_s"] < 0.7 * summary["rms_held_out_start_s"]
    assert all(correlation(side_by_side(nodes, depth_km)) > 0.6 for depth_km in (2.0, 4.0))
    assert np.all(nodes.filter("resolved")["hits", "dws_km", "resolution"].to_numpy() >= [10, 50, 0.2])
    with netcdf_file(io.BytesIO(hengill[1].files["model.nc"])) as stored:
        assert stored.variables["vp_km_s"][:].ravel() == pytest.approx(nodes["vp_km_s"].to_numpy())


@pytest.mark.parametrize("method", ["geiger", "octtree"])
def test_either_locator_fits_better_in_the_saved_3d_model_and_diff_blames_the_model(hengill, method):
    catalog = hengill[0]
    name = catalog.build(
        model="tomo", criteria="kgt5", settings={"locate.method": method, "locate.max_nodes": 2000}
    )
    before_s, after_s = (
        catalog.sql("SELECT median(rms_s) FROM catalog", version=v).item() for v in ("v1", name)
    )
    assert after_s < 0.7 * before_s
    if method == "geiger":
        assert set(catalog.diff("v1", name)["cause"]) == {"model"}


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """Simulated picks as files, with a starting model that is 10 % too fast."""
    truth = plant(THREE_LAYERS)
    picks, start = truth.picks, datetime(2020, 1, 1)
    tables = {
        "picks": pl.DataFrame({"event_id": picks.event}).with_columns(
            station=pl.format("S{}", pl.Series(picks.sensor)),
            phase=np.where(picks.is_s, "S", "P"),
            time=pl.Series(
                [
                    start + timedelta(hours=int(e), seconds=t)
                    for e, t in zip(picks.event, picks.time_s, strict=True)
                ]
            ),
        ),
        "stations": pl.DataFrame(
            picks.sensors * [1, 1, -1000], ["latitude", "longitude", "elevation_m"]
        ).with_columns(station=pl.format("S{}", pl.int_range(pl.len()))),
    }
    for name, factor in (("true", 1.0), ("fast", 1.1)):
        speeds = {"vp_km_s": factor * THREE_LAYERS.vp_km_s, "vs_km_s": factor * THREE_LAYERS.vs_km_s}
        tables[name] = pl.DataFrame({"top_km": THREE_LAYERS.tops_km} | speeds)
    catalog = ingested(tmp_path_factory.mktemp("planted"), tables)
    catalog.build(model="fast", criteria="kgt5")
    return catalog, truth


def mislocation_km(catalog, truth, version):
    found = catalog.sql(
        "SELECT latitude, longitude FROM catalog ORDER BY event_id::INT", version=version
    ).to_numpy()
    return np.median(np.hypot(*((found - truth.hypocentres[:, :2]) * [111, 90]).T))


def test_planted_layers_and_delays_come_back_and_a_build_with_them_is_nearer_the_truth(
    planted, run, tmp_path
):
    catalog, truth = planted
    outcome = run("-C", catalog.path, "invert", "min1d", "--json", "--out", tmp_path, "--save", "best")
    layers = pl.DataFrame(json.loads(outcome.out)["layers"])
    assert layers["top_km"].to_list() == [0, 4, 12]
    assert layers["vp_km_s"].to_numpy() == pytest.approx(THREE_LAYERS.vp_km_s, abs=0.05)
    found = pl.read_csv(tmp_path / "hypocentres.csv", try_parse_dates=True)
    late_s = found.select(pl.col("time").dt.epoch("ms") / 1e3 - 3600 * pl.col("event_id") - 1_577_836_800)
    assert late_s.to_numpy() == pytest.approx(0, abs=0.15)
    assert {"convergence.png", "delays.png", "model.csv"} <= {path.name for path in tmp_path.iterdir()}

    name = catalog.build(model="best", criteria="kgt5", settings={"locate.delays": "best"})
    delays_s = catalog.sql("SELECT delay_s FROM delays WHERE name = 'best' ORDER BY station[2:]::INT, phase")
    assert delays_s.to_series().to_numpy() == pytest.approx(truth.delays_s, abs=0.03)
    assert mislocation_km(catalog, truth, name) < 0.2 < 0.5 * mislocation_km(catalog, truth, "v1")
    assert set(catalog.diff("v1", name).filter(change="moved")["cause"]) == {"model, delays"}


def test_a_clusters_delays_apply_only_within_it_and_warn_in_another_model(planted):
    catalog, truth = planted
    catalog.invert_jhd(where="longitude < 127.85", model="true", version="v1", save="west")
    settings = {"locate.delays": "west", "locate.method": "octtree", "locate.max_nodes": 2000}
    catalog.build(model="fast", criteria="kgt5", settings=settings)
    delayed = catalog.sql(
        "SELECT bool_or(delay_s <> 0) FROM arrivals GROUP BY event_id ORDER BY event_id::INT"
    )
    east_deg, delayed = truth.hypocentres[:, 1], delayed.to_series().to_numpy()
    assert delayed[east_deg < 127.83].all()
    assert not delayed[east_deg > 128.0].any()
    assert "belong with the model true" in catalog.audit().filter(check_name="delays_model")["message"].item()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["jhd", "--where", "event_id = '1'"], "cannot constrain station delays"),
        (["min1d", "--where", "event_id = '1'"], "cannot constrain a 1-D model"),
        (["3d", "--where", "event_id = '1'"], "cannot constrain a 3-D model"),
        (["jhd", "--where", "latitude < 0"], "no located event meets"),
        (["jhd", "--reference", "NONE"], 'station "NONE" has no P pick'),
        (["min1d", "--min-stations", 99], "none of the 150 events"),
        (["min1d", "--starts", 0], "--starts cannot be 0"),
        (["3d", "--spacing-km", 0.05], "nodes"),
    ],
)
def test_what_cannot_be_constrained_gets_a_message_and_no_result(planted, run, words, cause):
    outcome = run("-C", planted[0].path, "invert", *words, "--version", "v1")
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err
