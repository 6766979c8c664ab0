"""Rows for the terminal, or for a file."""

import sys
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kgtcat.cli.common import note
from kgtcat.errors import KgtcatError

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


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if 0 < abs(value) < 1e-3 or abs(value) > 1e12 else str(round(value, 4))
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%d %H:%M:%S.%f")[:-3].removesuffix(".000")
    text = "" if value is None else str(value)
    # A control character in someone's file must not steer the terminal.
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)


def as_text(rows: "pl.DataFrame") -> str:
    """Aligned columns, with nothing cut short."""
    from rich.cells import cell_len

    columns = []
    for column in rows.iter_columns():
        cells = [_cell(column.name), *map(_cell, column.to_list())]
        width = max(map(cell_len, cells))
        cells.insert(1, "─" * width)
        padding = [" " * (width - cell_len(cell)) for cell in cells]
        sides = (
            zip(padding, cells, strict=True)
            if column.dtype.is_numeric()
            else zip(cells, padding, strict=True)
        )
        columns.append(["".join(pair) for pair in sides])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))
