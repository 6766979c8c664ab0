"""A grid of text, whatever file it came from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from kgtcat.formats.base import Reading

TOP_ROWS = 200
"""The header is looked for among this many rows."""

Row = tuple[int, list[str]]
"""A line number and the cells on that line, trimmed."""


@dataclass(frozen=True)
class Sheet:
    top: list[Row]
    """The first rows that are not blank."""
    body: Callable[[Reading, int, int], Iterator[pl.DataFrame]]
    """The rows from a given line on, in a given number of columns, as `cell_frame` lays them out."""
    name: str = ""
    from_workbook: bool = False
    separator: str = ""


def cell_frame(rows: Iterable[Row], width: int) -> pl.DataFrame:
    """Columns "0", "1"... of text, NULL where empty, and `source_line`."""
    padded = [(*cells[:width], *[""] * (width - len(cells)), line) for line, cells in rows]
    schema = {str(index): pl.String() for index in range(width)} | {"source_line": pl.Int64()}
    return trimmed(pl.DataFrame(padded, schema, orient="row"))


def top_rows(frame: pl.DataFrame) -> list[Row]:
    return [(row[-1], [cell or "" for cell in row[:-1]]) for row in frame.head(TOP_ROWS).iter_rows()]


def trimmed(frame: pl.DataFrame) -> pl.DataFrame:
    text = pl.col(pl.String).str.strip_chars()
    return frame.with_columns(pl.when(text != "").then(text))
