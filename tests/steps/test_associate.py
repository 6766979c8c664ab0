"""Which reports, blasts and loose picks are one event."""

from pathlib import Path

import pytest

import kgtcat
from kgtcat import Catalog
from tests.halfspace import STATIONS, after, ingest, network, origin, picks, place
from tests.scrambling import scrambled

PUBLISHED = Path(kgtcat.__file__).parent / "demo" / "published"


@pytest.fixture
def catalog(tmp_path):
    return network(tmp_path)


def built(catalog, query):
    catalog.build()
    return catalog.sql(query).rows()


def blast(shot_id, time, km=0.0, **more):
    return {"shot_id": shot_id, "time": time} | place(km) | more


def test_wanju_and_haenam_are_gt1_by_their_logs_and_nothing_else_is_matched(tmp_path):
    catalog = Catalog.init(tmp_path)
    catalog.ingest(PUBLISHED / "quarry_blasts.csv", PUBLISHED / "quarry_solutions.csv")
    assert built(
        catalog, "SELECT event_id, gt_level, gt_basis, round(mislocation_km, 2) FROM gt_catalog"
    ) == [
        ("wanju", "GT1", "blast_log", 0.76),
        ("haenam", "GT1", "blast_log", 2.69),
    ]
    assert catalog.sql("SELECT count(*), count(event_id) FROM blasts").row(0) == (3, 2)


def test_a_logged_minute_takes_its_blast_and_not_an_earthquake_50_km_away(catalog):
    ingest(catalog, "picks", picks("far", km=50) + picks("near", 3600, depth_km=0))
    ingest(catalog, "blasts", [blast("a", "2020-05-06T03:12Z"), blast("b", "2020-05-06T04:12Z")])
    assert built(catalog, "SELECT shot_id, event_id FROM blasts") == [("a", None), ("b", "near")]


def test_two_events_that_fit_one_entry_equally_get_no_level_from_it(catalog):
    ingest(catalog, "bulletin", [origin("one", 0, 2, 90), origin("other", 20, 2, 270)])
    ingest(catalog, "blasts", [blast("a", "2020-05-06T03:12Z")])
    assert built(catalog, "FROM gt_catalog") == []
    assert catalog.sql("SELECT count(*) FROM findings WHERE check_name = 'doubtful_blast'").item() == 1


def test_a_timed_shot_is_an_event_and_keeps_its_id_when_too_few_picks_to_locate_it_arrive(catalog):
    ingest(catalog, "blasts", [blast("shot", after(0), gt_km=0)])
    query = "SELECT event_id, gt_level, (SELECT count(*) FROM picks WHERE event_id = 'shot') FROM catalog"
    assert built(catalog, query) == [("shot", "GT0", 0)]
    ingest(catalog, "picks", picks("17", depth_km=0, stations=STATIONS[:1]))
    assert built(catalog, query) == [("shot", "GT0", 2)]


def test_every_imush_shot_is_one_event_though_some_locate_seconds_early(data, tmp_path):
    catalog = Catalog.init(tmp_path)
    catalog.ingest(*(data / "imush-shots" / f"{name}.csv" for name in ("picks", "stations", "blasts")))
    assert built(catalog, "SELECT count(*), count(gt_level) FROM catalog") == [(23, 23)]
    assert set(catalog.audit().filter(check_name="far_from_blast")["event_id"]) == {"X2", "X3"}


def test_agencies_merge_under_the_oldest_id_and_the_preferred_origin(catalog):
    ingest(catalog, "first", [origin("a1", magnitude=2.0)], agency="A")
    ingest(catalog, "second", [origin("b1", 2, km=5, magnitude=2.4)], agency="B")
    assert built(catalog, "SELECT event_id, magnitude FROM catalog") == [("a1", 2.0)]
    catalog.build(settings={"associate.prefer": ["B"]})
    assert catalog.sql("SELECT event_id, magnitude FROM catalog").rows() == [("a1", 2.4)]
    assert catalog.sql("SELECT alias, event_id FROM event_aliases").rows() == [("b1", "a1")]
    assert catalog.sql("SELECT count(*) FROM origins").item() == 2


def test_reports_stay_apart_within_an_agency_beyond_100_km_and_beyond_seconds(catalog):
    ingest(
        catalog,
        "first",
        [origin("a1"), origin("a2", 0.5), origin("a3", 3600), origin("a4", 7200)],
        agency="A",
    )
    ingest(catalog, "second", [origin("b3", 3600, km=120), origin("b4", 7220)], agency="B")
    assert built(catalog, "SELECT count(*) FROM catalog") == [(6,)]


def test_a_doubtful_merge_is_a_finding_until_a_record_decides_it(catalog):
    ingest(catalog, "first", [origin("a1", -1), origin("a2", 1)], agency="A")
    ingest(catalog, "second", [origin("b1")], agency="B")
    query = (
        "SELECT count(*), (SELECT count(*) FROM findings WHERE check_name = 'doubtful_merge') FROM catalog"
    )
    assert built(catalog, query) == [(3, 1)]
    catalog.merge("a2", "b1", reason="same waveforms")
    assert built(catalog, query) == [(2, 0)]


def test_picks_without_an_event_attach_to_the_origin_that_they_fit(catalog):
    ingest(catalog, "bulletin", [origin("one", depth_km=8), origin("two", 100, 10, depth_km=8)])
    loose = picks(None) + picks(None, 100, 10) + picks(None, 5000)[:1]
    ingest(catalog, "picks", [{name: row[name] for name in ("station", "phase", "time")} for row in loose])
    counts = built(catalog, "SELECT event_id, count(*) FROM picks GROUP BY ALL ORDER BY ALL")
    assert counts == [("one", 18), ("two", 18), (None, 1)]
    assert catalog.audit().filter(check_name="picks_without_event")["source_line"].to_list() == [38]


@pytest.mark.parametrize("seed", range(6))
def test_loose_picks_stay_with_their_event_when_its_agency_lists_it_again(catalog, seed):
    ingest(catalog, "bulletin", [origin("first", depth_km=8)])
    ingest(
        catalog, "picks", [{name: row[name] for name in ("station", "phase", "time")} for row in picks(None)]
    )
    ingest(catalog, "again", [origin("again", 0.6, 3)])
    with scrambled(seed):
        counts = built(catalog, "SELECT event_id, n_picks FROM catalog ORDER BY ALL")
    assert counts == [("again", None), ("first", 18)]


def test_a_blast_log_in_local_time_and_an_arrival_under_two_names_are_findings(catalog):
    ingest(catalog, "picks", [*picks("one"), picks("one", 0.2)[0] | {"phase": "Pg"}])
    ingest(catalog, "blasts", [blast("a", "2020-05-06T12:12Z"), blast("b", "2020-05-07T12:00Z")])
    assert {("unmatched_blast_log",), ("duplicate_picks",)} <= set(
        built(catalog, "SELECT check_name FROM findings")
    )


def test_nonlinloc_s_picks_join_its_solutions_though_they_name_no_event(data, tmp_path):
    catalog = Catalog.init(tmp_path)
    catalog.ingest(data / "format-samples" / "nlloc")
    assert built(catalog, "SELECT count(*), count(DISTINCT event_id) FROM reports") == [(14, 7)]
