"""Excel workbooks, and the HTML tables that web sites offer as .xls."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.base import Reading
from kgtcat.formats.source import Source
from kgtcat.formats.tables.excel import grids, grids_read_apart
from kgtcat.formats.tables.sheet import TOP_ROWS, Row, Sheet, cell_frame, top_rows, trimmed

MAX_WORKBOOK_BYTES = 500_000_000
MAX_CELLS = 30_000_000
MAX_HTML_COLUMNS = 1000

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def is_workbook(source: Source) -> bool:
    inner_names = rb"\[Content_Types\]\.xml|xl/|docProps/|opendocument\.spreadsheet"
    zipped = source.head.startswith(_ZIP) and re.search(inner_names, source.head)
    return bool(zipped) or source.head.startswith(_OLE)


def is_html(source: Source) -> bool:
    start = "".join(source.head_lines[:TOP_ROWS]).lstrip().lower()
    return start.startswith("<") and bool(re.search(r"<(!doctype html|html|table)[\s>]", start[:4096]))


def _content(source: Source) -> bytes:
    with source.open() as file:
        content = b"".join(
            iter(lambda: file.read(1 << 20) if file.tell() <= MAX_WORKBOOK_BYTES else b"", b"")
        )
    if len(content) > MAX_WORKBOOK_BYTES:
        raise _too_large(source, f"{MAX_WORKBOOK_BYTES // 10**6} MB")
    return content


def _too_large(source: Source, limit: str) -> KgtcatError:
    cause = f"it is larger than a workbook's limit of {limit}."
    return KgtcatError(cause, "Save the table as CSV, which has no limit.", source.name)


def workbook_sheets(source: Source) -> list[Sheet]:
    from fastexcel import FastExcelError

    content = _content(source)
    try:
        is_xlsx = content.startswith(_ZIP) and "xl/workbook.xml" in _checked_members(source, content)
        sheets = grids(content) if is_xlsx else grids_read_apart(content)
    except (FastExcelError, zipfile.BadZipFile, zlib.error):
        sheets = None
    if sheets is None:
        cause = "the workbook is damaged, cut off or locked with a password."
        raise KgtcatError(cause, "Open it in a spreadsheet and save it again.", source.name)
    return [_sheet(name, _as_shown(columns), True) for name, columns in sheets.items() if columns]


def _checked_members(source: Source, content: bytes) -> list[str]:
    """A sheet is held as a full rectangle, so one far cell in a small file could take all memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
        source.check_packing(len(content), unpacked_bytes)
        if unpacked_bytes > MAX_WORKBOOK_BYTES:
            raise _too_large(source, f"{MAX_WORKBOOK_BYTES // 10**6} MB unpacked")
        for member in archive.infolist():
            rows = columns = 0
            with archive.open(member) as file:
                for block in iter(lambda: file.read(1 << 22) + file.readline(1 << 12), b""):
                    cells = re.findall(rb"""\sr=["']([A-Z]{1,9})(\d{1,12})["'][^>]*[^/]>""", block)
                    rows = max([rows, *map(int, {number for _, number in cells})])
                    columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
            if rows * columns > MAX_CELLS:
                raise _too_large(source, f"{MAX_CELLS:,} cells in a sheet")
        return archive.namelist()


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _as_shown(grid: list[list[str | None]]) -> pl.DataFrame:
    """Cells as they would be typed: a time cell has no date, and unused seconds or hours are left off."""
    columns = []
    for index, cells in enumerate(grid):
        column = pl.Series(cells, dtype=pl.String)
        is_time = column.str.contains(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$")
        shown = column.str.replace(r"^(1899-12-3[01]|1904-01-01) ", "")
        for zeros in (r" 00:00:00$", r":00$"):
            if shown.filter(is_time).str.contains(zeros).all():
                shown = shown.str.replace(zeros, "")
                break
        columns.append(shown.zip_with(is_time.fill_null(False), column).alias(str(index)))
    return trimmed(pl.DataFrame(columns).with_columns(source_line=pl.int_range(1, pl.len() + 1)))


def _sheet(name: str, frame: pl.DataFrame, from_workbook: bool) -> Sheet:
    filled = frame.filter(pl.any_horizontal(pl.col(pl.String).is_not_null()))
    return Sheet(top_rows(filled), partial(_body, filled), name, from_workbook)


def _body(frame: pl.DataFrame, reading: Reading, first_line: int, width: int) -> Iterator[pl.DataFrame]:
    yield frame.filter(pl.col("source_line") >= first_line)


def html_sheets(source: Source) -> list[Sheet]:
    from lxml import etree

    text = _content(source).decode(source.encoding, errors="replace")
    parser = etree.HTMLParser(encoding="utf-8", no_network=True, remove_comments=True)
    page = etree.fromstring(re.sub(r"(?i)<br\s*/?>", " ", text).encode(), parser)
    if any(error.level_name == "FATAL" for error in parser.error_log) or not re.search("(?i)</table", text):
        cause = "its HTML table is cut off, missing or nested more than 255 deep."
        raise KgtcatError(cause, "Download it again, or save it as CSV.", source.name)
    sheets = []
    for number, table in enumerate(page.iter("table"), 1):
        rows = list(_html_rows(source, table))
        width = max((len(cells) for _, cells in rows), default=0)
        if width * len(rows) > MAX_CELLS:
            raise _too_large(source, f"{MAX_CELLS:,} cells in a sheet")
        if width:
            sheets.append(_sheet(f"table {number}", cell_frame(rows, width), False))
    return sheets


def _html_rows(source: Source, table: Any) -> Iterator[Row]:
    """Rows with merged cells laid out as a spreadsheet does: the text in the first, the rest empty."""
    line = 0
    covered_until: dict[int, int] = {}
    for index, row in enumerate(table.xpath("tr | thead/tr | tbody/tr | tfoot/tr")):
        cells: list[str] = []
        for cell in row.xpath("th | td"):
            while covered_until.get(len(cells), 0) > index:
                cells.append("")
            across = _span(cell, "colspan")
            if len(cells) + across > MAX_HTML_COLUMNS:
                raise _too_large(source, f"{MAX_HTML_COLUMNS:,} columns in an HTML table")
            covered_until |= dict.fromkeys(
                range(len(cells), len(cells) + across), index + _span(cell, "rowspan")
            )
            cells += [" ".join("".join(cell.itertext()).split()), *[""] * (across - 1)]
        line = max(row.sourceline, line + 1)  # Rows that share a line still need numbers of their own.
        yield line, cells


def _span(cell: Any, name: str) -> int:
    text = cell.get(name, "").strip()
    return max(int(text), 1) if text.isdecimal() else 1
