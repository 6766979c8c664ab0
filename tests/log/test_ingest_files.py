"""Agencies' files through the command, from `ingest` to SQL."""

import polars as pl
import pytest

from kgtcat import Catalog


@pytest.fixture
def catalog(tmp_path):
    return Catalog.init(tmp_path / "catalog")


def logged(catalog):
    return {path: path.read_bytes() for path in catalog.path.glob("log/*/*")}


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("station,lat,lon\nA,36,127\nB,137,36\n", 3, ["latitude 137", "swapped"]),
        (
            "event_id,station,phase,time\n1,A,P,2020-01-01T00:00:01\n1,B,P,soon\n",
            3,
            ["soon", "Write it like"],
        ),
        ("event_id,station,phase,when\n1,A,P,2020-01-01T00:00:01\n", 1, ["time", "--column time=when"]),
    ],
)
def test_a_bad_file_gets_one_message_and_leaves_the_log_as_it_was(run, catalog, tmp_path, text, line, words):
    for name, content in {"first": "A,35,127", "good": "B,35,128"}.items():
        (tmp_path / f"{name}.csv").write_text(f"station,lat,lon\n{content}\n")
    (tmp_path / "bad.csv").write_text(text)
    catalog.ingest(tmp_path / "first.csv")
    before = logged(catalog)
    done = run("-C", catalog.path, "ingest", tmp_path / "good.csv", tmp_path / "bad.csv")
    assert (done.code, done.out, done.err.count("Error")) == (2, "", 1)
    assert all(word in done.err for word in [f"bad.csv, line {line}:", *words, "Nothing was ingested."])
    assert logged(catalog) == before


def test_two_files_that_each_number_their_events_from_1_lose_nothing(catalog, tmp_path):
    for year in (2019, 2020):
        rows = (f"{n},{station},P,{year}-01-0{n}T00:00:01\n" for n in (1, 2) for station in "AB")
        (tmp_path / f"{year}.csv").write_text("event_id,station,phase,time\n" + "".join(rows))
    catalog.ingest(tmp_path / "2019.csv", tmp_path / "2020.csv")
    catalog.build()
    assert catalog.sql("SELECT count(*) FROM picks GROUP BY event_id").to_series().to_list() == [2] * 4


def test_calaveras_keeps_and_reports_its_30_picks_at_unlisted_stations(catalog, data):
    catalog.ingest(data / "ncsn-calaveras/Calaveras.pha", data / "ncsn-calaveras/station.dat")
    catalog.build()
    assert catalog.sql("SELECT count(DISTINCT event_id), count(*) FROM picks").row(0) == (308, 13_769)
    unlisted = catalog.sql("FROM picks ANTI JOIN stations USING (station)")["station"]
    reported = catalog.sql("FROM findings WHERE check_name = 'unknown_station'")["station"]
    assert (len(unlisted), len(reported), set(reported)) == (30, 10, set(unlisted))


def test_the_german_network_is_graded_from_its_own_two_files(catalog, data):
    folder = data / "germany-rlp"
    catalog.ingest(*folder.glob("*collect.txt"), folder / "STATION0.HYP")
    catalog.build()
    events = catalog.sql("FROM catalog JOIN grades USING (event_id)")
    assert events["event_id"].n_unique() == 150
    # Its SOURCE.md: only one event has eight stations or more.
    assert events.filter(criteria="kgt5", outcome="pass").height == 1
    # SEISAN's own azimuths and distances in the file, put through kgt2's four clauses, pass 40.
    assert events.filter(criteria="kgt2", outcome="pass").height == pytest.approx(40, abs=3)
    assert (
        events.filter(pl.col("n_stations") < 4)["reason"].str.contains("fewer than 4").fill_null(False).all()
    )


def test_doubts_are_shown_as_a_file_goes_in(run, catalog, data):
    done = run("-C", catalog.path, "ingest", data / "format-samples/isf/ipe202409sel_ims.txt", "--dry-run")
    assert "3 origins, 21 picks, 2 doubts, 3 events" in done.out
    assert "#OrigID" in done.err and "h after the origin" in done.err
    assert catalog.log().is_empty()
