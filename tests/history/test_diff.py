from itertools import combinations

import polars as pl
import pytest
from pyproj import Geod

from kgtcat.steps import catalog as step
from tests.history.catalogs import KGT5, calaveras, changed_where, ingested, write_criteria, written

INPUTS = frozenset(["criteria", "picks", "stations"])
STRICTER = KGT5 | {"stations": "n_stations >= 9"}
MOVED_TO = "37.32"


def places(catalog):
    rows = catalog.sql("SELECT event_id, gt_level, longitude, latitude, depth_km FROM catalog").rows()
    return {event: state for event, *state in rows}


def differ(one, other, change):
    if change != "moved":
        return one[0] != other[0]
    across_km = Geod(ellps="WGS84").inv(*one[1:3], *other[1:3])[2] / 1000
    return (across_km**2 + (one[3] - other[3]) ** 2) ** 0.5 >= 0.01


@pytest.fixture(scope="module")
def three_changes(data, tmp_path_factory):
    """A catalog mended in three ways at once, and each mixture of them built apart from edited files."""
    tables = calaveras(data)
    is_withdrawn = (pl.int_range(pl.len()).over("event_id") == 0) & (pl.col("event_id").cast(int) % 2 == 0)
    edited = {
        "picks": tables["picks"].filter(~is_withdrawn),
        "stations": changed_where(tables["stations"], pl.col("station") == "CCO", lat=MOVED_TO),
    }

    def built(changes):
        own = tables | {name: rows for name, rows in edited.items() if name in changes}
        catalog = ingested(tmp_path_factory.mktemp("apart"), own)
        catalog.build(
            criteria=write_criteria(catalog.path / "own.toml", STRICTER if "criteria" in changes else KGT5)
        )
        return catalog

    mixtures = [frozenset(some) for size in range(3) for some in combinations(INPUTS, size)]
    catalogs = {changes: built(changes) for changes in mixtures}
    apart = {changes: places(catalog) for changes, catalog in catalogs.items()}
    catalog = catalogs[frozenset()]
    (listed,) = written(catalog.path, {"withdrawn": tables["picks"].filter(is_withdrawn)})
    catalog.retract("pick", file=listed, reason="noise")
    catalog.correct("station", station="CCO", latitude=MOVED_TO, reason="surveyed")
    catalog.build(criteria=write_criteria(catalog.path / "own.toml", STRICTER))
    return catalog.diff("v1", "v2"), apart | {INPUTS: places(catalog)}


def test_diff_lists_exactly_the_events_that_changed(three_changes):
    changes, apart = three_changes
    old, new = apart[frozenset()], apart[INPUTS]
    for kinds, way in ((["promoted", "demoted"], "level"), (["promoted", "demoted", "moved"], "moved")):
        expected = {e for e in old if differ(old[e], new[e], "level") or differ(old[e], new[e], way)}
        assert set(changes.filter(pl.col("change").is_in(kinds))["event_id"]) == expected


def test_diff_names_exactly_the_causes_that_separate_builds_show(three_changes):
    changes, apart = three_changes
    for event, change, cause in changes.select("event_id", "change", "cause").rows():
        expected = {
            name
            for name in INPUTS
            if differ(apart[frozenset()][event], apart[frozenset([name])][event], change)
            or differ(apart[INPUTS - {name}][event], apart[INPUTS][event], change)
        }
        assert set(cause.split(", ")) == (expected or {"picks", "stations"}), event
    assert {"criteria", "picks", "stations", "picks, stations"} <= set(changes["cause"])


def test_an_event_that_only_two_changes_together_demote_has_both_as_causes(three_changes):
    changes, apart = three_changes
    joint = [
        event
        for event in changes.filter(change="demoted", cause="criteria, picks")["event_id"]
        if all(apart[frozenset([name])][event][0] == "GT5" for name in INPUTS)
    ]
    assert joint
    details = changes.filter(pl.col("event_id").is_in(joint))["detail"]
    assert details.str.contains("stations: n_stations 9 → 8, limit 8 → 9").all()


def test_a_version_does_not_differ_from_itself(small, run):
    assert "No event changes." in run("-C", small.path, "diff", "v1", "v1").out


def test_events_that_come_go_merge_or_change_type_are_told_apart(catalog, tmp_path):
    gone, retyped = catalog.sql("SELECT event_id FROM catalog LIMIT 2").to_series()
    for agency, second in (("ONE", "00"), ("TWO", "30")):
        bulletin = tmp_path / f"{agency}.csv"
        bulletin.write_text(
            f"event_id,time,latitude,longitude\n{agency},2001-01-01T00:00:{second}.5,37.31,-121.71\n"
        )
        catalog.ingest(bulletin, agency=agency)
    catalog.retract("event", event_id=gone, reason="a test pulse")
    catalog.correct("type", event_id=retyped, event_type="qb", reason="the quarry called")
    catalog.build()
    assert catalog.diff("v1", "v2").select("event_id", "change", "cause", "detail").rows() == [
        (gone, "removed", "picks", None),
        ("ONE", "added", "bulletin", "from ONE.csv, line 2"),
        ("TWO", "added", "bulletin", "from TWO.csv, line 2"),
        (retyped, "relabelled", "bulletin", "event_type unknown → quarry blast"),
    ]
    catalog.merge("ONE", "TWO", reason="a clock error")
    catalog.build()
    assert catalog.diff("v2", "v3").select("event_id", "change", "detail").rows() == [
        ("TWO", "merged", "into ONE")
    ]
    assert catalog.diff("v3", "v2").select("event_id", "change", "detail").rows() == [
        ("TWO", "split", "from ONE")
    ]


def test_a_setting_that_changes_nothing_is_not_blamed_beside_the_model(catalog):
    catalog.build(model="iasp91", settings={"associate.blast_km": 14})
    changes = catalog.diff("v1", "v2")
    assert changes.height == 30
    assert set(changes["cause"]) == {"model"}


def test_other_software_is_blamed_only_where_it_gives_another_result(catalog, monkeypatch):
    first, second = catalog.sql("SELECT event_id FROM gt_catalog LIMIT 2").to_series()
    station = catalog.sql(f"SELECT station FROM arrivals WHERE event_id = '{first}' AND used").item(0, 0)
    catalog.retract("pick", event_id=first, station=station, phase="P", reason="noise")
    real = step.best_levels
    with monkeypatch.context() as older:
        for module in ("build", "staleness"):
            older.setattr(f"kgtcat.pipeline.{module}.software", lambda: "0.0.1")
        older.setattr(step, "best_levels", lambda *given: real(*given).filter(pl.col("event_id") != second))
        catalog.build()
    assert dict(catalog.diff("v1", "v2")["event_id", "cause"].rows()) == {first: "picks", second: "software"}
