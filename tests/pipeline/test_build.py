"""A build reuses what it can, and gives what a first build would."""

import shutil

import pytest

from kgtcat import Catalog, KgtcatError
from kgtcat.pipeline import jobs
from kgtcat.steps.locator import Locator
from tests.halfspace import after, ingest, network, origin, picks, place, results


def from_scratch(catalog, folder, **options):
    fresh = Catalog(shutil.copytree(catalog.path, folder, ignore=shutil.ignore_patterns("versions")))
    fresh.build(**options)
    return results(fresh)


def stored(catalog):
    return set((catalog.path / "versions" / "results").iterdir())


@pytest.fixture
def located(monkeypatch):
    """The events that reach the locator."""
    seen, locate = set(), Locator.locate

    def watched(self, readings, *more):
        seen.update(readings["event_id"])
        return locate(self, readings, *more)

    monkeypatch.setattr(Locator, "locate", watched)
    return seen


def test_a_simulated_event_comes_back_where_it_was_put_and_is_gt2(tmp_path):
    catalog = network(tmp_path)
    ingest(catalog, "picks", picks("one", km=7, azimuth=30, depth_km=11) + picks("few", 900)[:3])
    catalog.build()
    one, few = catalog.sql("FROM catalog").rows(named=True)
    assert (one["latitude"], one["longitude"]) == pytest.approx(tuple(place(7, 30).values()), abs=1e-4)
    assert (one["depth_km"], one["gt_level"], one["gt_basis"]) == (pytest.approx(11, abs=0.02), "GT2", "kgt2")
    assert (few["status"], few["latitude"], few["gt_level"]) == ("fewer than 4 usable picks", None, None)


def test_a_level_that_uncertain_picks_cannot_bear_is_a_finding(tmp_path):
    catalog = network(tmp_path, 1)
    ingest(catalog, "picks", [row | {"sigma_s": 4.0} for row in picks("vague", 900)])
    catalog.build()
    assert catalog.audit().filter(check_name="wide_ellipse")["event_id"].to_list() == ["vague"]


def test_many_small_builds_end_where_one_full_build_does(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "PICKS_PER_BATCH", 150)
    catalog = network(tmp_path / "stepwise", 20)
    catalog.build()
    first = results(catalog)
    pick = {"station": "S2", "phase": "P", "reason": "test"}
    for change in (
        lambda: catalog.correct("pick", event_id="e3", weight_code=3, **pick),
        lambda: catalog.retract("pick", event_id="e17", **pick),
        lambda: catalog.retract("event", event_id="e5", reason="test"),
        lambda: ingest(catalog, "other", [origin("b", 3600 * 9, magnitude=2.2)], agency="B"),
        lambda: ingest(catalog, "blasts", [{"shot_id": "shot", "time": after(0)} | place()]),
        lambda: ingest(catalog, "new", picks("new", -4000)),
        lambda: catalog.revert(2),
        lambda: catalog.correct("pick", event_id="e11", weight_code=4, **pick),
    ):
        change()
        catalog.build()
    monkeypatch.undo()
    assert results(catalog) == from_scratch(catalog, tmp_path / "whole")
    assert results(catalog, "v1") == first


def test_only_the_events_that_a_change_touches_are_located_again(tmp_path, located):
    catalog = network(tmp_path, 5)
    ingest(catalog, "extra", [{"station": "X"} | place(20, 200)], kind="stations")
    ingest(catalog, "at_extra", picks("e2", 7200, 2, 100, stations=[{"station": "X"} | place(20, 200)]))
    catalog.build()
    located.clear()
    catalog.correct("pick", event_id="e4", station="S2", phase="P", weight_code=2, reason="test")
    catalog.correct("station", station="X", elevation_m=300, reason="test")
    catalog.build()
    assert located == {"e2", "e4"}
    located.clear()
    before = stored(catalog)
    catalog.build()
    assert (located, stored(catalog)) == (set(), before)


def test_flags_hold_for_one_build_and_a_tried_file_never_becomes_the_default(tmp_path):
    catalog = network(tmp_path, 1)
    (tmp_path / "slow.csv").write_text("top_km,vp_km_s\n0,5.5\n")
    catalog.build(model=tmp_path / "slow.csv", criteria="bondar-2009")
    catalog.build()
    assert catalog.versions()["model", "criteria"].rows() == [
        ("slow", "bondar-2009"),
        ("model", "kgt2, kgt5"),
    ]


def test_a_refused_build_makes_no_version_and_logs_nothing(tmp_path):
    catalog = network(tmp_path, 1)
    (tmp_path / "bad.toml").write_text('level_km = 1\n[require]\na = "latitude > 0"\n')
    for options in ({"criteria": tmp_path / "bad.toml"}, {"model": "nowhere"}, {"tag": "v7"}, {"as_of": 9}):
        with pytest.raises(KgtcatError):
            catalog.build(**options)
    assert (catalog.versions().height, catalog.log().height) == (0, 1)
