"""The Korean GT report's lists. The expected counts are from the tables as printed."""

import polars as pl
import pytest

from kgtcat import Catalog
from tests.history.catalogs import KGT5, write_criteria


@pytest.fixture(scope="module")
def lists(data):
    return data / "korea-published"


@pytest.fixture(scope="module")
def graded(lists, tmp_path_factory):
    folder = tmp_path_factory.mktemp("graded")
    catalog = Catalog.init(folder)
    catalog.ingest(lists / "kgt5_2004_2006.csv", lists / "kgt5_2007_2008.csv")
    either = {name: KGT5[name] for name in ("stations", "coverage")}
    both = either | {"coverage": KGT5["coverage"].replace("OR", "AND")}
    catalog.build(criteria="kgt5", tag="printed")
    for tag, clauses in (("either", either), ("both", both)):
        catalog.build(criteria=write_criteria(folder / "loose.toml", clauses), tag=tag)
    return catalog


def by_list(catalog, event_ids):
    years = catalog.sql("SELECT event_id, year(time) AS year FROM catalog").join(event_ids, "event_id")[
        "year"
    ]
    return (years <= 2006).sum(), (years >= 2007).sum()


def test_without_a_nearest_station_the_lists_are_unknown_and_explain_says_so(graded, run):
    grades = graded.sql("FROM printed.grades")
    assert grades["outcome"].to_list() == ["unknown"] * 87
    told = run("-C", graded.path, "explain", grades["event_id"][0], "--version", "printed").out
    assert "unknown, on the bulletin's figures, which give no nearest_km" in told
    assert "kgt5: its picks, or a bulletin that gives nearest_km" in told


def test_without_that_clause_49_and_38_pass(graded):
    assert by_list(graded, graded.sql("SELECT event_id FROM either.gt_catalog")) == (49, 38)


def test_and_for_or_demotes_5_and_8_because_of_the_criteria(graded):
    changes = graded.diff("either", "both")
    assert by_list(graded, changes) == (5, 8)
    assert set(changes.select("change", "cause").rows()) == {("demoted", "criteria")}
    assert changes["detail"].str.contains("coverage: gap_deg .* AND ").all()


def test_the_transition_table_comes_first(graded, run):
    lines = run("-C", graded.path, "diff", "either", "both").out.splitlines()
    assert [line.split()[-2:] for line in (lines[0], lines[2])] == [["GT5", "none"], ["74", "13"]]


def test_impossible_gaps_finds_exactly_the_seven_bad_rows(graded, lists, run):
    rows = pl.read_csv(lists / "kgt5_2007_2008.csv").with_row_index("line", offset=2)
    bad = rows.filter(~pl.col("secondary_gap_deg").is_between("gap_deg", 2 * pl.col("gap_deg")))
    found = graded.audit().filter(check_name="impossible_gaps")
    assert bad.height == 7
    assert sorted(found["source_line"]) == bad["line"].to_list()
    assert found["source_file"].str.ends_with("kgt5_2007_2008.csv").all()
    assert run("-C", graded.path, "audit").code == 1


def test_a_list_in_korean_time_is_found_and_mended(lists, tmp_path):
    catalog = Catalog.init(tmp_path)
    catalog.ingest(lists / "octtree_2004_2006.csv", agency="APPENDIX")
    mistake = catalog.ingest(lists / "kgt5_2004_2006.csv", agency="LIST").commit_id
    catalog.build()
    message = catalog.audit().filter(check_name="time_zone_offset")["message"].item()
    assert "9 hours later. Likely in local time: kgt5_2004_2006.csv" in message

    catalog.revert(mistake, reason="Korean time")
    catalog.ingest(lists / "kgt5_2004_2006.csv", agency="LIST", tz="Asia/Seoul")
    catalog.build()
    findings = catalog.audit()
    assert findings.filter(severity="error").is_empty()
    sizes = catalog.sql("SELECT count(*) FROM reports GROUP BY event_id").to_series()
    assert sorted(sizes) == [1] * 7 + [2] * 42
    apart_km = findings.filter(check_name="reports_far_apart")["message"].str.extract(r"(\d+) km").cast(int)
    assert (len(apart_km), apart_km.min(), apart_km.max()) == (4, 28, 85)
    assert catalog.sql("SELECT count(*) FROM v1.catalog").item() == 42 + 49
