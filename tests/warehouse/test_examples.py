"""The worked queries run, and agree with the input files or with the commands that answer the same."""

import numpy as np
import polars as pl
import pytest
from pyproj import Geod

from kgtcat.resources import WAREHOUSE
from tests.history.catalogs import calaveras, ingested

EXAMPLES = {path.stem[3:]: path.read_text("utf-8") for path in sorted((WAREHOUSE / "examples").glob("*.sql"))}


@pytest.fixture(scope="module")
def bulletin(data):
    return pl.read_csv(
        data / "calaveras-locators" / "catalog_ncsn.csv", schema_overrides={"event_id": pl.String}
    )


@pytest.fixture(scope="module")
def catalog(data, bulletin, tmp_path_factory):
    # Three earthquakes stand in for logged blasts.
    blasts = bulletin[[2, 3, 4]].select("time", "lat", "lon", shot_id="S" + pl.col("event_id"))
    catalog = ingested(
        tmp_path_factory.mktemp("examples"), calaveras(data) | {"bulletin": bulletin, "blasts": blasts}
    )
    catalog.build()
    catalog.correct("station", station="CCO", latitude=37.4, reason="surveyed", author="Kim")
    catalog.build()
    return catalog


@pytest.fixture(scope="module")
def answers(catalog):
    return {name: catalog.sql(query) for name, query in EXAMPLES.items()}


def test_a_dozen_queries_each_ask_a_question_and_get_an_answer(answers):
    assert len(answers) >= 12
    assert all(query.startswith("-- ") and "?" in query.splitlines()[0] for query in EXAMPLES.values())
    assert all(rows.height for rows in answers.values())


def test_the_counts_add_up(answers, catalog, bulletin):
    years = bulletin["time"].str.slice(0, 4).cast(int).value_counts().sort("time")
    assert answers["levels_by_year"].select("year", "n_events").rows() == years.rows()
    levels = answers["levels"]
    assert levels["n_events"].sum() == 308
    assert levels.row(0) == ("GT1", "blast_log", 3)
    n_gt = levels.drop_nulls("gt_level")["n_events"].sum()
    references, with_level = (
        answers["nearest_reference_event"],
        set(catalog.sql("FROM gt_catalog")["event_id"]),
    )
    assert with_level.issuperset(references["reference_id"])
    assert with_level.isdisjoint(references["event_id"])
    assert answers["nearest_stations"]["n_events"].sum() == n_gt


def test_the_queries_across_versions_agree_with_diff(answers, catalog):
    changes = catalog.diff("v1", "v2")
    regraded = changes.filter(pl.col("change") != "moved").select("event_id", "old_gt_level", "new_gt_level")
    assert answers["level_changes"].rows() == regraded.sort("event_id").rows()
    furthest = changes["shift_km"].sort(descending=True)[:10]
    assert answers["largest_moves"]["shift_km"].to_list() == pytest.approx(furthest.to_list(), rel=0.01)
    assert answers["who_changed_what"].rows() == [(2, "Kim", "Correct station CCO: surveyed", False, "v2")]


def test_a_near_miss_fails_one_clause_in_explain(answers, catalog):
    miss = answers["near_misses"].row(0, named=True)
    clauses = catalog.explain(miss["event_id"], version="v2").tables["clauses"]
    assert clauses.filter(criteria=miss["criteria"], outcome="fail")["condition"].to_list() == [
        miss["condition"]
    ]


def test_the_distance_from_the_bulletin_is_the_geodesic(answers, catalog, bulletin):
    located = catalog.sql("FROM origins WHERE origin_kind = 'located'").join(bulletin, "event_id")
    metres = Geod(ellps="WGS84").inv(*located.select("longitude", "latitude", "lon", "lat").to_numpy().T)[2]
    assert answers["agencies_against_relocation"]["median_km"].item() == pytest.approx(
        np.median(metres) / 1000, abs=0.02
    )
