"""Values and tables as plain text for a terminal."""

from datetime import datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """A control character in someone's file must not steer the terminal."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if 0 < abs(value) < 1e-3 or abs(value) > 1e12 else str(round(value, 4))
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%d %H:%M:%S.%f")[:-3].removesuffix(".000")
    return printable("" if value is None else str(value))


def as_text(rows: "pl.DataFrame") -> str:
    """Aligned columns, with nothing cut short."""
    from rich.cells import cell_len

    columns = []
    for column in rows.iter_columns():
        cells = [cell(column.name), *map(cell, column.to_list())]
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
