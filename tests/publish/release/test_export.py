import csv
import json
import tomllib
from datetime import UTC

import frictionless
import obspy
import polars as pl
import pytest
from lxml import etree
from polars.testing import assert_frame_equal

from kgtcat import Catalog, settings, verify_release
from kgtcat.errors import KgtcatError
from kgtcat.publish.release import files
from tests.formats.markup.support import OBSPY_IO, read
from tests.publish.support import TRICKY, contents

LEVELS = "SELECT event_id, gt_level, gt_basis FROM catalog ORDER BY event_id"


def test_a_release_holds_every_event_and_a_graded_one_at_its_vouched_origin(catalog, release):
    events = pl.read_parquet(release / "catalog.parquet")
    assert_frame_equal(
        events.select("event_id", "gt_level", "gt_basis").sort("event_id"), catalog.sql(LEVELS)
    )
    assert_frame_equal(
        events.drop_nulls("gt_km").drop("source_file"), catalog.sql("FROM gt_catalog").drop("source_file")
    )
    assert set(events["gt_basis"]) == {"kgt2", "kgt5", "loose", "blast_log", None}


def test_quakeml_is_valid_and_obspy_reads_the_same_values(release):
    etree.RelaxNG(etree.parse(OBSPY_IO / "quakeml/data/QuakeML-1.2.rng")).assertValid(
        etree.parse(release / "catalog.xml")
    )
    events, picks = (pl.read_parquet(release / name) for name in ("catalog.parquet", "tables/picks.parquet"))
    theirs = obspy.read_events(release / "catalog.xml")
    assert [pick.time.datetime.replace(tzinfo=UTC) for one in theirs for pick in one.picks] == picks[
        "time"
    ].to_list()
    for ours, event in zip(events.iter_rows(named=True), theirs, strict=True):
        assert event.extra["event_id"]["value"] == ours["event_id"]
        prime = event.preferred_origin()
        vouched = [one for one in event.origins if one.quality and one.quality.ground_truth_level]
        assert vouched == [prime] * bool(ours["gt_level"])
        if ours["latitude"] is not None:
            assert (prime.latitude, prime.longitude) == pytest.approx(
                (ours["latitude"], ours["longitude"]), abs=1e-9
            )
            assert prime.time.datetime.replace(tzinfo=UTC) == ours["time"]
        if ours["origin_kind"] == "graded":
            assert (prime.quality.ground_truth_level, len(prime.arrivals)) == (
                ours["gt_level"],
                ours["n_picks"],
            )


def test_obspy_reads_the_isf_with_the_same_values(release):
    events = pl.read_parquet(release / "catalog.parquet").drop_nulls("latitude")
    theirs = [
        one for one in obspy.read_events(release / "catalog.isf") if one.origins and one.origins[0].latitude
    ]
    assert sum(len(one.picks) for one in theirs) == pl.read_parquet(release / "tables/picks.parquet").height
    for ours, event in zip(events.iter_rows(named=True), theirs, strict=True):
        prime = event.preferred_origin()
        assert (prime.latitude, prime.longitude) == pytest.approx(
            (ours["latitude"], ours["longitude"]), abs=6e-5
        )
        assert abs(prime.time - obspy.UTCDateTime(ours["time"])) <= 0.0051


def test_frictionless_finds_the_package_valid(release):
    report = frictionless.validate(release / "datapackage.json")
    assert report.flatten(["type", "message"]) == []
    assert len(report.tasks) == len(contents(release)) - 2


def test_ids_and_comments_stay_text_in_every_format(release):
    through_parquet = pl.read_parquet(release / "tables/origins.parquet").select("event_id", "comment")
    through_quakeml = read(release / "catalog.xml")[0]["origins"].select("source_id", "comment")
    for rows in (through_parquet, through_quakeml):
        assert sorted(row for row in rows.rows() if row[0] in TRICKY and row[1]) == [
            (t, t) for t in sorted(TRICKY)
        ]
    features = json.loads((release / "catalog.geojson").read_text())["features"]
    assert [feature["id"] for feature in features[: len(TRICKY)]] == TRICKY
    assert features[-1]["geometry"] is None
    assert features[0]["geometry"]["coordinates"] == pytest.approx([-121.7, 37.3], abs=0.1)
    for path in release.rglob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "+", "@"))]


def test_the_same_version_gives_the_same_bytes_and_no_folder_of_the_senders(catalog, tmp_path):
    (tmp_path / "empty").mkdir()
    first, second, again = (
        catalog.export("v1", out=tmp_path / name).folder for name in ("new/a", "empty", "empty")
    )
    assert (first / "report.html").is_file()
    assert contents(first) == contents(second) == contents(again)
    assert not any(str(catalog.path.parent).encode() in content for content in contents(first).values())


def test_what_is_already_there_is_never_touched(catalog, release, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for out in (tmp_path, tmp_path / "notes.txt", release):
        before = contents(tmp_path), contents(release)
        with pytest.raises(KgtcatError, match="something else is already there"):
            catalog.export("v1", out=out, formats="csv")
        assert (contents(tmp_path), contents(release)) == before


def test_a_full_disk_leaves_nothing_behind(catalog, tmp_path, monkeypatch):
    def fail(release):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(files, "readme", fail)
    with pytest.raises(KgtcatError, match="No space left"):
        catalog.export("v1", out=tmp_path / "out", formats="csv")
    assert list(tmp_path.iterdir()) == []


def test_errors_stop_an_export_unless_allowed_or_among_events_left_out(catalog, release, tmp_path):
    with pytest.raises(KgtcatError, match="1 impossible_gaps"):
        catalog.export("v2", out=tmp_path / "all")
    assert "--allow-errors" in (release / "README.md").read_text()
    best = catalog.export("v2", out=tmp_path / "best", max_gt=2, formats="parquet").folder
    assert "--allow-errors" not in (best / "README.md").read_text()
    expected = catalog.sql("SELECT event_id FROM gt_catalog WHERE gt_km <= 2")["event_id"]
    assert pl.read_parquet(best / "catalog.parquet")["event_id"].equals(expected)
    assert set(pl.read_parquet(best / "tables/picks.parquet")["event_id"]) <= set(expected)


def test_a_release_without_events_is_still_sound(catalog, tmp_path):
    done = catalog.export(out=tmp_path / "none", max_gt=0, formats=list(files.WRITERS))
    assert (done.n_events, verify_release(done.folder).errors) == (0, [])


def test_since_says_what_changed_and_why(release):
    changes = pl.read_csv(release / "changes.csv")
    assert set(changes.filter(change="added")["event_id"]) == {"reported", "impossible", "nowhere"}
    assert set(changes.filter(change="promoted")["cause"]) == {"criteria"}
    assert "## Changes since v1" in (release / "README.md").read_text()


def test_the_settings_file_is_one_that_a_catalog_takes(catalog, release):
    stated = settings.checked(tomllib.loads((release / "settings.toml").read_text()), "settings.toml")
    assert (stated["locate.weight_sigmas_s"][0], stated["locate.weight_sigmas_s.THERE"][0]) == (0.1, 0.01)
    assert stated["criteria"] == ["kgt2", "kgt5", "loose"]


def test_a_release_ingested_into_an_empty_catalog_gives_the_same_levels_at_the_same_places(
    catalog, release, tmp_path
):
    recipient = Catalog.init(tmp_path, agency="ELSEWHERE")
    recipient.ingest(release)
    recipient.build()
    assert_frame_equal(recipient.sql(LEVELS), catalog.sql(LEVELS))
    places = "SELECT event_id, latitude, longitude, gap_deg FROM gt_catalog ORDER BY event_id"
    assert_frame_equal(recipient.sql(places), catalog.sql(places), rel_tol=0, abs_tol=1e-4)
    claims = recipient.sql(
        "SELECT event_id, claimed_gt_level FROM origins WHERE claimed_gt_level IS NOT NULL"
    )
    assert claims.height > 5
    assert set(claims.rows()) <= set(catalog.sql("SELECT event_id, gt_level FROM catalog").rows())


def test_taking_one_kind_of_a_release_leaves_the_settings_alone(release):
    assert "settings" in read(release / "datapackage.json")[0]
    assert set(read(release / "datapackage.json", kind="picks")[0]) == {"picks"}


def test_obspy_objects_go_out_and_come_back_and_simulated_ones_are_labelled_everywhere(catalog, tmp_path):
    events, inventory = catalog.to_obspy(max_gt=2), catalog.to_inventory()
    copy = Catalog.init(tmp_path / "copy")
    copy.ingest_obspy(events, inventory.select(time=obspy.UTCDateTime(1990, 1, 1)), agency="SIMULATED")
    copy.build()
    picks = "SELECT event_id, station, phase, time, weight_code FROM picks {} ORDER BY ALL"
    assert_frame_equal(
        copy.sql(picks.format("WHERE event_id IS NOT NULL")),
        catalog.sql(picks.format("WHERE event_id IN (SELECT event_id FROM catalog WHERE gt_km <= 2)")),
    )
    stations = "SELECT station, latitude, longitude, start FROM stations ORDER BY ALL"
    assert_frame_equal(copy.sql(stations), catalog.sql(stations))
    out = copy.export(out=tmp_path / "out", allow_errors=True, formats=list(files.WRITERS)).folder
    for name in (
        "README.md",
        "datapackage.json",
        "catalog.xml",
        "catalog.isf",
        "catalog.geojson",
        "nlloc/picks.obs",
        "hypodd/names.csv",
    ):
        assert "SIMULATED DATA" in (out / name).read_text(), name
    for name in ("catalog", "tables/picks", "tables/origins", "tables/arrivals"):
        assert pl.read_csv(out / f"{name}.csv")["simulated"].all()
