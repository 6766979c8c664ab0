"""Rows for the terminal, or for a file."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kgtcat.cli.common import note
from kgtcat.errors import KgtcatError
from kgtcat.text import as_text

if TYPE_CHECKING:
    import polars as pl

MOST_ROWS_ON_SCREEN = 200


class RowFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"


Format = Annotated[
    RowFormat | None, typer.Option("--format", help="Default: by the name of --out, else table.")
]
OutFile = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write the rows to this file.")]


def is_for_reading(format: RowFormat | None, out: Path | None) -> bool:
    return out is None and format in (None, RowFormat.TABLE)


def write_rows(rows: "pl.DataFrame", format: RowFormat | None = None, out: Path | None = None) -> None:
    if format is None:
        suffix = out.suffix.lower().lstrip(".") if out else RowFormat.TABLE
        format = RowFormat(suffix) if suffix in list(RowFormat) else RowFormat.CSV
    if out is None and sys.stdout.isatty():
        if format == RowFormat.PARQUET:
            raise KgtcatError("Parquet cannot be shown on a terminal.", "Add --out FILE.")
        if format == RowFormat.TABLE and rows.height > MOST_ROWS_ON_SCREEN:
            write_rows(rows.head(MOST_ROWS_ON_SCREEN))
            note(f"The first {MOST_ROWS_ON_SCREEN} of {rows.height:,} rows. For all, use a pipe or --out.")
            return
    content = _encoded(rows, format)
    if out:
        out.write_bytes(content)
        note(f"Wrote {rows.height:,} rows to {out}.")
    elif format == RowFormat.PARQUET:
        sys.stdout.buffer.write(content)
    else:
        sys.stdout.write(content.decode())


def _encoded(rows: "pl.DataFrame", format: RowFormat) -> bytes:
    import polars as pl

    from kgtcat.formats.csv_writer import csv_bytes
    from kgtcat.storage import parquet_bytes

    if format == RowFormat.TABLE:
        return as_text(rows).encode()
    if format == RowFormat.JSON:  # Polars would write decimals as text, and cannot write bytes.
        plain = rows.with_columns(pl.col(pl.Decimal).cast(pl.Float64), pl.col(pl.Binary).bin.encode("hex"))
        return f"{plain.write_json()}\n".encode()
    return csv_bytes(rows) if format == RowFormat.CSV else parquet_bytes(rows)
