import io

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.history.catalogs import KGT5, write_criteria


@pytest.mark.parametrize("picks", ["", "max_distance_km = 45"], ids=["stored geometry", "other picks"])
def test_whatif_gives_what_diff_gives_after_the_build_and_logs_nothing(catalog, tmp_path, picks):
    trial = write_criteria(tmp_path / "trial.toml", KGT5 | {"stations": "n_stations >= 6"}, 3, picks)
    foreseen = catalog.whatif(trial)
    assert (catalog.log().height, catalog.versions().height) == (1, 1)
    assert set(foreseen["change"]) == {"promoted", "demoted"}
    catalog.build(criteria=trial)
    assert_frame_equal(foreseen, catalog.diff("v1", "v2"))


def test_a_sweep_counts_what_sql_counts(small, run, tmp_path):
    words = ["--sweep", "kgt5.nearest_km=5:45:10", "--plot", tmp_path / "sweep.png", "--format", "csv"]
    counts = pl.read_csv(io.StringIO(run("-C", small.path, "whatif", *words).out))
    passing = "SELECT count(*) FROM origins WHERE selection = 'P' AND ({stations}) AND ({coverage})".format(
        **KGT5
    )
    expected = [small.sql(f"{passing} AND nearest_km <= {km}").item() for km in (5, 15, 25, 35, 45)]
    assert counts["n_pass"].to_list() == expected
    assert expected[0] < expected[-1]
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("sweep", "advice"),
    [
        ("gap_deg=100:200:50", "kgt2.gap.gap_deg, kgt5.coverage.gap_deg"),
        ("kgt5.depth_km=1:2:1", "kgt5.near_station.nearest_km"),
        ("nearest_km=30:10:5", "Go upwards"),
        ("nearest_km", "THRESHOLD=FROM:TO:STEP"),
    ],
)
def test_a_sweep_that_is_not_clear_is_refused_with_the_choices(small, run, sweep, advice):
    outcome = run("-C", small.path, "whatif", "--sweep", sweep)
    assert outcome.code == 2
    assert advice in outcome.err
