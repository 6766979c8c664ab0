"""Any small table that a user hands to a command, read with the same tolerance as those that are ingested."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import polars as pl

from kgtcat.formats.base import Reading, ReadOptions
from kgtcat.formats.source import Source
from kgtcat.formats.tables.advice import check_no_twins, missing_columns, unused
from kgtcat.formats.tables.cells import Cells
from kgtcat.formats.tables.labels import Label, parse_label
from kgtcat.formats.tables.layout import match_columns
from kgtcat.formats.tables.numbers import plain
from kgtcat.formats.tables.sheet import cell_frame
from kgtcat.formats.tables.synonyms import spellings, unit_of
from kgtcat.formats.tables.table import find_tables
from kgtcat.formats.tables.timestamps import TimeColumn
from kgtcat.formats.vocabulary import POLARITIES

ColumnType = Literal["text", "number", "integer", "time", "latitude", "longitude", "polarity"]


def read_table(
    path: Path,
    required: Mapping[str, ColumnType] | None = None,
    optional: Mapping[str, ColumnType] | None = None,
    tz: str | None = None,
) -> pl.DataFrame:
    """The named columns, typed and in the units of their names; `source_line`; and the rest as text.

    An optional column that is absent is all NULL. The other columns get their headings in snake_case.
    """
    reading = Reading(Source(path, str(path)), ReadOptions(tz=tz), offers_skipping=False)
    types = {**(required or {}), **(optional or {})}
    with reading.one_error():
        tables = find_tables(reading.source, [parse_label(name).key for name in types])
        if not tables:
            example = ",".join(types or ("event_id", "latitude", "longitude"))
            raise reading.error("no header row was found.", f"Start the table with a row such as {example}")
        table = max(tables, key=lambda table: table.header.n_known)
        labels = table.header.labels
        exact = {_snake_case(label): label for label in reversed(labels) if _snake_case(label) in types}
        free = [label for label in labels if label not in exact.values()]
        columns = (
            match_columns(free, {name: spellings(name) for name in types if name not in exact}, {}) | exact
        )
        if missing := [name for name in required or {} if name not in columns]:
            error = missing_columns(reading, table, "the table", missing, columns)
            raise reading.error(error.cause, "Add what is missing, or rename its heading.", error.line)
        check_no_twins(reading, table, columns)
        others = {_snake_case(label): label for label in unused(table, columns.values()) if label.text}
        batches = list(table.batches(reading)) or [Cells(reading, cell_frame([], len(labels)), None)]
        cells = Cells(reading, pl.concat(batch.frame for batch in batches), batches[0].decimal_mark)
        cells.frame = cells.frame.with_columns(absent=pl.lit(None, pl.String))
        absent = Label("", "", column="absent")
        typed = {name: _typed(cells, columns.get(name, absent), name, kind) for name, kind in types.items()}
        texts = {name: cells.text(label) for name, label in others.items() if name not in typed}
        return cells.sound_rows(pl.DataFrame(typed | texts | {"source_line": cells.lines}))


def _snake_case(label: Label) -> str:
    return "_".join(
        "".join(letter if letter.isalnum() or letter == "." else " " for letter in plain(label.text)).split()
    )


def _typed(cells: Cells, label: Label, name: str, kind: ColumnType) -> pl.Series:
    if kind == "number":
        values = cells.numbers(label, unit_of(name))
        cells.reject(label, values.is_infinite(), "is not a finite number.", "Correct it.")
        return values
    if kind == "integer":
        return cells.integers(label)
    if kind == "time":
        return TimeColumn(label, zone=label.zone).read(cells)["time"]
    if kind == "polarity":
        return cells.words(label, POLARITIES)
    if kind == "text":
        return cells.ids(label) if name.endswith("_id") else cells.text(label)
    degrees = cells.coordinates(label, kind)
    low, high = (-90, 90) if kind == "latitude" else (-180, 360)
    cells.reject(label, ~degrees.is_between(low, high), f"is outside {low} to {high}.", "Correct it.")
    return (degrees - 360).zip_with(degrees > 180, degrees)
