import shutil

import duckdb
import pytest

from kgtcat import Catalog, KgtcatError
from tests.halfspace import ingest, network, picks

# The columns that the contract names.
CATALOG = """event_id time latitude longitude depth_km origin_kind magnitude magnitude_type event_type n_picks
n_stations gap_deg secondary_gap_deg network_metric cpq nearest_km rms_s seh_km sez_km quality gt_km gt_level
gt_basis gt_origin_id gt_offset_km mislocation_km status"""


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    catalog = network(tmp_path_factory.mktemp("query") / "it's [a] *catalog? 지진=1", 3)
    catalog.build(tag="first")
    ingest(catalog, "more", picks("later", 50_000) + picks("e1", 3600.1, 1, 50)[:1])
    catalog.build()
    return catalog


def test_a_bare_name_is_the_newest_version_and_one_query_can_join_others(catalog):
    assert catalog.sql("SELECT count(*) FROM catalog").item() == 4
    assert catalog.sql("SELECT count(*) FROM catalog", version="first").item() == 3
    query = (
        'SELECT event_id FROM v2.gt_catalog ANTI JOIN "first".catalog USING (event_id), V1.stations LIMIT 1'
    )
    assert catalog.sql(query).item() == "later"


def test_the_tables_have_the_promised_columns_and_each_has_a_comment(catalog):
    for table in ("catalog", "gt_catalog"):
        assert set(CATALOG.split()) <= set(catalog.sql(f"FROM {table}").columns)
    comments = catalog.sql("SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal")
    assert comments.height > 300
    assert comments.filter(comments["comment"].is_null()).rows() == []


@pytest.mark.parametrize(
    "query",
    [
        "DROP VIEW catalog",
        "CREATE TABLE mine AS FROM catalog",
        "COPY catalog TO '{folder}/out.csv'",
        "SELECT 1; COPY catalog TO '{folder}/out.csv'",
        "FROM read_csv('{folder}/secret.csv')",
        "FROM '{folder}/secret.csv'",
        "FROM read_text('{folder}/*')",
        "FROM glob('{folder}/*')",
        "ATTACH '{folder}/other.duckdb'",
        "SET enable_external_access = true",
        "EXPLAIN ANALYZE COPY catalog TO '{folder}/out.csv'",
        "PIVOT catalog ON status; COPY catalog TO '{folder}/out.csv'",
    ],
)
def test_a_query_neither_writes_nor_reads_other_files(catalog, tmp_path, query):
    (tmp_path / "secret.csv").write_text("a\n1\n")
    with pytest.raises(KgtcatError):
        catalog.sql(query.format(folder=tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["secret.csv"]


def test_a_query_cannot_overwrite_the_files_that_it_may_read(catalog):
    before = {path: path.read_bytes() for path in (catalog.path / "versions" / "results").iterdir()}
    for path in before:
        target = str(path).replace("'", "''")
        with pytest.raises(KgtcatError):
            catalog.sql(f"PIVOT stations ON station; COPY (SELECT 1) TO '{target}' (USE_TMP_FILE false)")
    assert all(path.read_bytes() == content for path, content in before.items())


def test_any_duckdb_client_reads_the_newest_version_and_holds_up_no_build(catalog, tmp_path):
    moved = Catalog(shutil.copytree(catalog.path, tmp_path / "moved"))
    moved.rebuild()
    with duckdb.connect(moved.path / "warehouse.duckdb", read_only=True) as client:
        assert moved.build() == "v3"
        assert client.sql("SELECT count(*) FROM gt_catalog").fetchall() == [(4,)]


@pytest.mark.parametrize(
    ("query", "says"),
    [
        ("FROM v9.catalog", "v1 to v2, first"),
        ("SELECT gap FROM catalog", "gap_deg"),
        ("SELEC 1", "syntax error"),
    ],
)
def test_a_bad_query_says_what_there_is(catalog, query, says):
    with pytest.raises(KgtcatError, match=says):
        catalog.sql(query)
