import polars as pl
import pytest

from kgtcat import duck


@pytest.mark.parametrize(
    "column",
    [
        pl.Series([None, None]),
        pl.Series([[None], []]),
        pl.Series([1, None, 3, None] * 5)[3:],
        pl.concat([pl.Series(["경주"]), pl.Series([None, "a text too long to be stored inline"])]),
    ],
    ids=["untyped", "untyped lists", "slice", "chunks"],
)
def test_a_frame_reads_as_its_values_however_it_is_laid_out_and_however_often(column):
    with duck.over({"given": column.to_frame("value")}) as connection:
        twice = duck.fetch(connection, "FROM given UNION ALL FROM given")
    assert twice["value"].to_list() == column.to_list() * 2
