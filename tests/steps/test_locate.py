"""Real picks, from their files to the catalog."""

import polars as pl
import pytest

from kgtcat import Catalog
from kgtcat.seismo.geodesy import distance_azimuth

LOCATED = "FROM origins WHERE origin_kind = 'located' ORDER BY time"
HUKKAKERO = 67.93590, 25.83491


def catalog_of(folder, *files, **options):
    catalog = Catalog.init(folder / "catalog")
    catalog.ingest(*files, **options)
    return catalog


def km_from(origins, latitude, longitude):
    return pl.Series(distance_azimuth(origins["latitude"], origins["longitude"], latitude, longitude)[0])


def test_jangsu_matches_hypoellipse_within_50_m_and_is_gt2(data, tmp_path):
    catalog = catalog_of(
        tmp_path, *(data / "korea-jangsu-2023" / name for name in ("hypo.phase", "station.sta"))
    )
    settings = {"locate.model_error_s": 0, "locate.robust": False, "locate.elevations": False}
    catalog.build(model="kim-2011", settings=settings)
    event = catalog.sql("FROM catalog")
    assert km_from(event, 35.8010, 127.5317).item() < 0.05
    assert event["depth_km"].item() == pytest.approx(6.58, abs=0.2)
    assert event["gt_level", "n_picks"].row(0) == ("GT2", 140)
    assert event["gap_deg", "nearest_km"].row(0) == pytest.approx((14, 5.2), rel=0.05)


def test_gwangyang_is_within_1_km_of_hypoinverse(data, tmp_path):
    folder = data / "korea-gwangyang-2021"
    catalog = catalog_of(
        tmp_path, folder / "picks.csv", folder / "stations.csv", columns={"event_id": "kma_id"}
    )
    catalog.build(model="kim-kim-1983")
    theirs = pl.read_csv(folder / "reference_hypoinverse.csv").sort("origin_time")
    assert (km_from(catalog.sql(LOCATED), *theirs["latitude", "longitude"]) < 1).to_list() == [True] * 3


def test_two_early_blunders_on_one_side_do_not_drag_a_calaveras_event_away(data, tmp_path):
    files = (data / "ncsn-calaveras" / name for name in ("Calaveras.pha", "station.dat"))
    catalog = catalog_of(tmp_path, *files, data / "calaveras-locators" / "model.csv")
    catalog.build()
    assert km_from(catalog.sql("FROM catalog WHERE event_id = '502047'"), 37.2905, -121.6647).item() < 1.5


def test_hukkakero_is_found_gets_no_level_and_calibrates_nothing(data, tmp_path):
    folder = data / "hukkakero-explosions"
    stations = {
        " ".join(line.split()[i] for i in (0, 2, 3))
        for line in (folder / "Finland_ak135_slovecs.txt").read_text().splitlines()
    }
    (tmp_path / "stations.txt").write_text("\n".join(["station latitude longitude", *sorted(stations)]))
    catalog = catalog_of(tmp_path, folder / "derived_times.csv", tmp_path / "stations.txt")
    settings = {"locate.robust": False, "locate.fixed_depth_km": 0}
    catalog.build(model="ak135", settings=settings)
    origins = catalog.sql(LOCATED)
    assert origins.height == 55
    assert km_from(origins, *HUKKAKERO).median() <= 0.6
    assert origins["depth_km", "depth_fixed", "sez_km"].unique().rows() == [(0, True, None)]
    assert catalog.sql("FROM gt_catalog").is_empty()

    shots = [",".join(line.split()[:4]) for line in (folder / "locations.txt").read_text().splitlines()]
    (tmp_path / "blasts.csv").write_text("\n".join(["time,latitude,longitude,shot_id", *shots]))
    catalog.ingest(tmp_path / "blasts.csv")
    catalog.build(model="ak135", settings=settings)
    result = catalog.calibrate(target_km=2)
    assert (result.summary["criteria"], result.summary["n_sites"]) == (None, 1)
    assert "count as one site" in result.text


@pytest.fixture(scope="module")
def imush(data, tmp_path_factory):
    catalog = catalog_of(tmp_path_factory.mktemp("imush"), *(data / "imush-shots").glob("*.csv"))
    catalog.build(model="ak135", tag="free")
    catalog.build(model="ak135", settings={"locate.blasts_at_surface": True}, tag="held")
    return catalog


WELL_PICKED = "SELECT event_id FROM picks WHERE phase = 'P' GROUP BY ALL HAVING count(*) >= 5"


def test_imush_shots_are_ground_truth_by_their_log_and_located_within_3_km(imush):
    assert imush.sql("SELECT gt_basis FROM free.gt_catalog").to_series().to_list() == ["blast_log"] * 23
    shots = imush.sql(f"FROM catalog WHERE event_id IN ({WELL_PICKED})", version="free")
    assert shots["mislocation_km"].count() == 13
    assert shots["mislocation_km"].median() <= 3


def test_shots_that_a_free_depth_leads_astray_show_it_in_their_errors_and_return_when_held(imush):
    query = f"SELECT event_id, mislocation_km FROM catalog WHERE event_id IN ({WELL_PICKED})"
    astray = imush.sql(
        f"FROM ({query}) JOIN ({LOCATED}) USING (event_id) WHERE mislocation_km > 6", version="free"
    )
    assert astray.height
    assert (astray["mislocation_km"] < astray["ellipse_major_km"]).all()
    assert imush.sql(query, version="held")["mislocation_km"].max() < 6
    depths = imush.sql("SELECT o.depth_km, elevation_m FROM (" + LOCATED + ") o JOIN blasts USING (event_id)")
    assert depths["depth_km"].to_list() == pytest.approx((-depths["elevation_m"] / 1000).to_list(), abs=1e-3)


def test_the_few_stations_of_imush_prove_little(imush):
    summary = imush.calibrate(target_km=5, exhaustive=True, version="free").summary
    low, high = summary["interval"]
    assert summary["criteria"] is None
    assert low < summary["share_within_target"] < high < 0.95
    assert high - low > 0.2


def test_every_pick_has_an_arrival_that_is_used_or_says_why_not(imush):
    arrivals = imush.sql("FROM arrivals WHERE origin_id IS NULL OR origin_id LIKE '%/located'")
    assert arrivals["pick_id"].n_unique() == arrivals.height == 105
    assert (arrivals["used"] == arrivals["reason"].is_null()).all()
    assert not arrivals["used"].all()
