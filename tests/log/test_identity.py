"""Which records revise which."""

import pytest

from kgtcat import Catalog
from tests.halfspace import after, ingest, network, origin, picks


@pytest.fixture
def catalog(tmp_path):
    catalog = network(tmp_path)
    ingest(catalog, "picks", picks("1"))
    return catalog


def counts(catalog):
    catalog.build()
    return catalog.sql("SELECT event_id, count(*) FROM picks GROUP BY ALL ORDER BY min(time)").rows()


def test_a_revised_file_supersedes_what_it_repeats_and_keeps_the_rest(catalog):
    assert ingest(catalog, "revised", picks("1", 0.2)[:4]).superseded == {"picks": 4}
    assert counts(catalog) == [("1", 18)]
    assert catalog.sql("SELECT count(*) FROM picks WHERE source_file LIKE '%revised.csv'").item() == 4


def test_replace_also_retracts_the_rest(catalog):
    assert ingest(catalog, "revised", picks("1", 0.2)[:4], replace=True).retracted == {"picks": 14}
    assert counts(catalog) == [("1", 4)]


def test_the_same_id_minutes_away_is_another_event_that_its_own_revision_finds(catalog):
    ingest(catalog, "next", picks("1", 600))
    assert ingest(catalog, "revised", picks("1", 600.1)[:2]).superseded == {"picks": 2}
    assert counts(catalog) == [("1", 18), ("1~2", 18)]


def test_the_same_bytes_change_nothing_unless_their_commit_was_reverted(catalog):
    assert catalog.ingest(catalog.path / "picks.csv").commit_id is None
    catalog.revert(2)
    assert catalog.ingest(catalog.path / "picks.csv").commit_id == 4
    assert counts(catalog) == [("1", 18)]


def test_the_same_bytes_in_another_time_zone_go_in_with_a_word_on_the_first_copy(catalog):
    (catalog.path / "local.csv").write_text(
        "event_id,time,latitude,longitude\nq,2020-01-01 10:00:00,36,128\n"
    )
    assert "revert" not in str(catalog.ingest(catalog.path / "local.csv").files[0].notes)
    assert "kgtcat revert 3" in str(
        catalog.ingest(catalog.path / "local.csv", tz="Asia/Seoul").files[0].notes
    )


def test_a_code_without_a_network_replaces_one_with_it_only_where_they_stand_together(tmp_path, caplog):
    catalog, mine = Catalog.init(tmp_path), {"network": "KS", "latitude": 36.0, "longitude": 128.0}
    ingest(catalog, "mine", [mine | {"station": code} for code in ("FAR", "NEAR", "MOVED")])
    others = [{"station": "FAR", "latitude": 36.2}, {"station": "NEAR", "latitude": 36.001}]
    assert ingest(catalog, "others", [row | {"longitude": 128.0} for row in others]).superseded == {
        "stations": 1
    }
    assert "moves" not in caplog.text
    ingest(catalog, "resurveyed", [mine | {"station": "MOVED", "latitude": 36.1}])
    assert "moves 1 station by a kilometre or more: MOVED" in caplog.text


def test_a_row_without_an_id_gets_the_same_one_in_any_catalog(tmp_path):
    row = {name: value for name, value in origin(None).items() if name != "event_id"}
    ids = []
    for name, rows in (("alone", [row]), ("among", [row | {"time": after(-500)}, row])):
        catalog = network(tmp_path / name)
        ingest(catalog, "bulletin", rows)
        catalog.build()
        ids.append(catalog.sql("SELECT event_id FROM catalog")["event_id"][-1])
    assert ids[0] == ids[1]


def test_each_record_knows_its_file_line_and_commit(catalog):
    catalog.build()
    query = "SELECT parse_filename(source_file), source_line, commit_id FROM picks WHERE station = 'S1' AND phase = 'S'"
    assert catalog.sql(query).rows() == [("picks.csv", 5, 2)]
