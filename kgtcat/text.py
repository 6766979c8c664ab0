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
        return f"{value:.4g}" if 0 < abs(value) < 1e-3 or abs(value) > 1e12 else str(round(value, 4) + 0.0)
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%d %H:%M:%S.%f")[:-3].removesuffix(".000")
    return printable("" if value is None else str(value))


def as_text(rows: "pl.DataFrame") -> str:
    """Aligned columns, with nothing cut short."""
    from rich.cells import cell_len

    columns = []
    for column in rows.iter_columns():
        cells = [cell(column.name), *map(cell, column.to_list())]
        widths = {text: len(text) if text.isascii() else cell_len(text) for text in set(cells)}
        width = max(widths.values())
        pad = str.rjust if column.dtype.is_numeric() else str.ljust
        padded = {text: pad(text, len(text) + width - own) for text, own in widths.items()}
        columns.append([padded[cells[0]], "─" * width, *map(padded.__getitem__, cells[1:])])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))
