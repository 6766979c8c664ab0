"""Each check finds its fault, planted in the full Calaveras picks, and does not find it without."""

import tomllib
from datetime import timedelta

import polars as pl
import pytest

from kgtcat import Catalog
from kgtcat.resources import PIPELINES
from tests.history.catalogs import calaveras, changed_where, copied, ingested, write_criteria, written

EVENT, STATION = pl.col("event_id"), pl.col("station")
PLANTED = [
    ("impossible_gaps", "16527", "secondary gap, 60°, is below the gap, 90°"),
    ("s_before_p", "17496", "S at CCO is 0.50 s before P"),
    ("duplicate_picks", "18075", "P at CCO is given 2 times"),
    ("residual_outlier", "16484", "P at CAO is 2."),
    ("depth_at_limit", "air", "stopped at a limit"),
    ("far_from_bulletin", "16576", "km from where its picks do"),
    ("blast_outside_level", "16838", "kgt2 claims 2 km"),
    ("gt_offset", "pulled", "from the one that GT2 vouches for"),
    ("coarse_coordinates", "rounded", "rounded to 0.1°"),
    ("unlikely_origin", "16751", "Its depth is 750 km"),
    ("duplicate_events", "twin", "km from 16841"),
    ("swapped_coordinates", "16802", "sign of its longitude flipped"),
    ("swapped_coordinates", "BAV", "sign of its latitude flipped"),
    ("unknown_station", "JBZ", "JBZ has no position"),
    ("outside_station_epoch", "JST", "JST was not open"),
    ("station_at_two_places", "JAL", "in networks"),
    ("ambiguous_station", "JAL", "two positions"),
    ("station_timing", "CSC", "jump by +0."),
    ("station_timing", "CAD", "drift over"),
    ("picks_without_event", None, "fit no origin or several equally: 1."),
    ("time_zone_offset", None, "8 hours"),
    ("sudden_change", None, "lost their level"),
]
TESTED_ELSEWHERE = {"remarks", "delays_model", "far_from_blast", "unmatched_blast_log", "wide_ellipse"}


def later(rows, where, seconds):
    shift = pl.when(where).then(pl.duration(milliseconds=(1000 * (pl.lit(1.0) * seconds)).cast(int)))
    return rows.with_columns(time=pl.col("time") + shift.otherwise(timedelta(0)))


def faulty_picks(picks):
    picks = picks.with_columns(pl.col("time").str.to_datetime())
    years = (pl.col("time") - pl.col("time").min()).dt.total_days() / 365
    picks = later(picks, (STATION == "CSC") & (years > 4), 0.6)
    picks = later(picks, STATION == "CAD", 0.8 * pl.col("time").rank() / pl.len())
    picks = later(picks, (EVENT == "16484") & (STATION == "CAO"), 2.5)
    at_cco = picks.filter(STATION == "CCO", phase="P")
    extras = [
        later(at_cco.filter(event_id="17496"), True, -0.5).with_columns(phase=pl.lit("S")),
        later(at_cco.filter(event_id="18075"), True, 0.2),
        later(picks.filter(event_id="16841"), True, 0.3).with_columns(event_id=pl.lit("twin")),
    ]
    return pl.concat([picks, *extras])


def surface_wave_picks(stations, event, time, east_deg, weight_code):
    """Simulated times from the surface, at a speed that the model has only below it."""
    north_km, east_km = (
        (pl.col("lat").cast(float) - 37.29) * 111,
        (pl.col("lon").cast(float) + 121.67 - east_deg) * 88,
    )
    km = (north_km**2 + east_km**2).sqrt()
    rows = stations.filter(km < 30).select(
        event_id=pl.lit(event),
        station=STATION,
        phase=pl.lit("P"),
        time=pl.lit(time).str.to_datetime(),
        weight_code=pl.lit(weight_code),
        sigma_s=pl.lit("0.05"),
        km=km,
    )
    return later(rows, True, pl.col("km") / 4.2).drop("km")


@pytest.fixture(scope="module")
def clean(data, tmp_path_factory):
    bulletin = pl.read_csv(data / "calaveras-locators" / "catalog_ncsn.csv", infer_schema=False)
    tables = calaveras(data, "full") | {"bulletin": bulletin}
    catalog = ingested(tmp_path_factory.mktemp("clean"), tables)
    catalog.build()
    return catalog, tables


@pytest.fixture(scope="module")
def faulty(clean, tmp_path_factory):
    tables = clean[1]
    stations, bulletin = tables["stations"], tables["bulletin"]
    near = surface_wave_picks(stations, "pulled", "2002-01-01 00:00:00", 0.0, "0")[::4]
    far = surface_wave_picks(stations, "pulled", "2002-01-01 00:00:00", 0.07, "2").join(
        near, "station", "anti"
    )
    air = surface_wave_picks(stations, "air", "2001-01-01 00:00:00", 0.0, "0")
    picks = pl.concat([faulty_picks(tables["picks"]), near, far, air])

    twin = changed_where(stations.filter(station="JAL"), True, network="BK", lat="37.5")
    stations = pl.concat([stations.filter(STATION != "JBZ"), twin])
    stations = changed_where(stations, STATION == "BAV", lat="-36.646")
    stations = stations.with_columns(end=pl.when(STATION == "JST").then(pl.lit("1990-01-01")))

    local = later(bulletin.with_columns(pl.col("time").str.to_datetime()).tail(20), True, -8 * 3600)
    bulletin = changed_where(bulletin, EVENT == "16576", lat="37.7")
    bulletin = changed_where(bulletin, EVENT == "16751", depth_km="750")
    bulletin = changed_where(bulletin, EVENT == "16802", lon="121.66")
    gaps = {"gap_deg": 90, "secondary_gap_deg": 60}
    bulletin = bulletin.with_columns(
        pl.when(EVENT == "16527").then(v).alias(name) for name, v in gaps.items()
    )
    shot = bulletin.filter(event_id="16838").select("time", "lon", shot_id=pl.lit("S1"), lat=37.3412)
    rounded = pl.DataFrame(
        {"shot_id": "rounded", "time": "2003-01-01T00:00:05", "lat": 37.3, "lon": "-121.7"}
    )
    blasts = pl.concat([shot, rounded], how="diagonal")

    own = {"picks": picks, "stations": stations, "bulletin": bulletin, "blasts": blasts}
    catalog = ingested(tmp_path_factory.mktemp("faulty"), tables | own)
    catalog.ingest(written(catalog.path, {"local": local.drop("event_id")}), agency="PACIFIC")
    stray = pl.DataFrame({"station": "CCO", "phase": "P", "time": "2005-01-01T00:00:00"})
    catalog.ingest(written(catalog.path, {"stray": stray}))
    catalog.build()
    catalog.build(criteria=write_criteria(catalog.path / "strict.toml", {"gap": "gap_deg <= 30"}))
    return pl.concat([catalog.audit("v1"), catalog.audit("v2").filter(check_name="sudden_change")])


def about(findings, check, subject):
    own = findings.filter(check_name=check)
    return own.filter((subject == EVENT) | (subject == STATION)) if subject else own


@pytest.mark.parametrize(("check", "subject", "evidence"), PLANTED)
def test_a_planted_fault_is_found_with_its_evidence_and_remedy(clean, faulty, check, subject, evidence):
    found = about(faulty, check, subject)
    assert evidence in " ".join(found["message"])
    assert found["remedy"].null_count() == 0
    assert about(clean[0]._shelf.find().table("findings"), check, subject).is_empty()


def test_every_check_has_a_planted_fault():
    planted = {check for check, *_ in PLANTED} | {"criteria_region"}
    assert (
        tomllib.loads((PIPELINES / "checks" / "catalog.toml").read_text("utf-8")).keys() - planted
        == TESTED_ELSEWHERE
    )


def test_the_clean_picks_get_no_error_but_korean_criteria_in_california_a_warning(clean, run):
    outcome = run("-C", clean[0].path, "audit")
    assert outcome.code == 0
    assert "kgt2 gives 300 events their level outside the region" in outcome.out
    outliers = clean[0].audit().filter(check_name="residual_outlier")
    assert outliers["event_id"].is_unique().all()


def test_a_station_file_that_counts_longitude_westwards_is_found(clean, tmp_path):
    tables = clean[1]
    westwards = tables["stations"].with_columns(pl.col("lon").str.strip_prefix("-"))
    catalog = ingested(tmp_path, {"stations": westwards, "bulletin": tables["bulletin"]})
    catalog.build()
    (finding,) = catalog.audit().filter(severity="error").iter_rows(named=True)
    assert finding["source_file"].endswith("stations.csv")
    assert "with the sign of its longitude flipped" in finding["message"]


def test_latitude_and_longitude_swapped_are_found_in_iceland(data, tmp_path):
    catalog, folder = Catalog.init(tmp_path), data / "iceland-hengill" / "velest-input"
    catalog.ingest(*folder.glob("*.sta"))
    catalog.correct("station", station="BIT6", latitude=-21.27, longitude=64.05, reason="planted")
    catalog.build()
    (finding,) = catalog.audit().filter(severity="error").iter_rows(named=True)
    assert finding["station"] == "BIT6"
    assert "latitude and longitude swapped" in finding["message"]


def test_a_users_own_check_fails_the_audit_until_each_finding_is_waived(clean, run, tmp_path):
    catalog = copied(clean[0], tmp_path)
    (catalog.path / "checks").mkdir()
    (catalog.path / "checks" / "large.sql").write_text(
        "-- severity: error\n-- remedy: Review it by hand.\n"
        "SELECT event_id, 'M ' || magnitude AS message FROM catalog WHERE magnitude > 3.55"
    )
    large = clean[1]["bulletin"].filter(pl.col("mag").cast(float) > 3.55)["event_id"]
    outcome = run("-C", catalog.path, "audit")
    assert outcome.code == 1
    assert f"large: {len(large)} errors" in outcome.out
    assert "Remedy: Review it by hand." in outcome.out

    catalog.waive("large", event=large[0], reason="reviewed")
    assert catalog.audit().filter("waived").select("event_id", "waiver_reason").rows() == [
        (large[0], "reviewed")
    ]
    assert run("-C", catalog.path, "audit").code == 1
    waiver = catalog.waive("large", reason="all reviewed")
    assert run("-C", catalog.path, "audit").code == 0
    catalog.revert(waiver)
    catalog.build()
    stored = "SELECT count(*) FROM findings WHERE check_name = 'large' AND NOT waived"
    assert catalog.sql(stored).item() == len(large) - 1


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        ("SELECT nothing FROM catalog", "nothing"),
        ("DROP VIEW catalog", "read-only"),
        ("-- severity: fatal\nSELECT 1", 'no severity "fatal"'),
        ("SELECT 'ten' AS source_line", "wrong type"),
    ],
)
def test_a_broken_check_is_named(clean, run, tmp_path, sql, cause):
    catalog = copied(clean[0], tmp_path)
    (catalog.path / "checks").mkdir()
    (catalog.path / "checks" / "mine.sql").write_text(sql)
    outcome = run("-C", catalog.path, "audit")
    assert outcome.code == 2
    assert "checks/mine.sql" in outcome.err
    assert cause in outcome.err
