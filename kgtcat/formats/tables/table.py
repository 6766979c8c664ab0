"""The tables in a file: each a header and the rows of data below it."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import polars as pl

from kgtcat.formats.base import Reading
from kgtcat.formats.source import Source
from kgtcat.formats.tables.cells import Cells
from kgtcat.formats.tables.delimited import SEPARATORS, delimited_sheet
from kgtcat.formats.tables.header import Header, find_header
from kgtcat.formats.tables.numbers import decimal_mark
from kgtcat.formats.tables.parquet import is_parquet, parquet_sheet
from kgtcat.formats.tables.sheet import Sheet
from kgtcat.formats.tables.workbook import html_sheets, is_html, is_workbook, workbook_sheets

_TOTALS = r"^((?i:totals?|summe|gesamt|average)|[Ss]um|[Mm]ean|합계|총계|소계|평균):?$"
"""SUM and MEAN in capitals could be stations."""
_PROSE = r"^[#*※]|^```|\p{L}{2}.*\s.*\p{L}{2}"
_NUMERIC = re.compile(r"(?:[NSEW+-]\s?)?\.?\d(?:[\W\d]|[^\W\d]{1,4}\b|T\d)*")
_SENTENCE = re.compile(r"\w\w[.:](\s|$)|^#+ ")


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Header

    @property
    def top_rows(self) -> list[list[str]]:
        """The first rows below the header."""
        return [cells for line, cells in self.sheet.top if line >= self.header.body_line]

    @property
    def is_prose(self) -> bool:
        """A README may list a table's columns, but the lines after that are not rows with numbers."""
        rows = self.top_rows
        n_data = sum(len(cells) > 1 and any(map(_NUMERIC.fullmatch, cells)) for cells in rows)
        has_sentences = any(_SENTENCE.search(" ".join(cells)) for _, cells in self.sheet.top)
        return bool(self.sheet.separator) and has_sentences and 2 * n_data <= len(rows)

    def batches(self, reading: Reading) -> Iterator[Cells]:
        """The rows of data, without blank rows, repeated headers, totals and footnotes."""
        width = len(self.header.labels)
        mark = None
        for frame in self.sheet.body(reading, self.header.body_line, width):
            mark = mark or self._decimal_mark(frame)
            if mark == ",":
                reading.note("numbers have a decimal comma")
            rows = self._data_rows(reading, frame)
            if rows.height:
                yield Cells(reading, rows, mark, self.sheet.from_workbook)

    def _decimal_mark(self, frame: pl.DataFrame) -> str | None:
        sample = pl.concat(frame.drop("source_line").head(1000).get_columns())
        if self.sheet.from_workbook:  # Its numbers come with points, so only cells of text can say otherwise.
            return decimal_mark(sample.filter(sample.str.contains(r"^[+-]?\d+,\d+$"))) or "."
        return decimal_mark(sample.filter(sample.str.contains(r"^[+-]?\d+[.,]\d+$")))

    def _data_rows(self, reading: Reading, frame: pl.DataFrame) -> pl.DataFrame:
        cells = [pl.col(label.column) for label in self.header.labels]
        headings = next(cells for line, cells in self.sheet.top if line == self.header.line)
        named = [(cell, text) for cell, text in zip(cells, headings, strict=False) if text]
        # Files that are joined end to end keep their byte-order marks, so the first cell may differ.
        repeated = pl.all_horizontal(cell.eq_missing(text) for cell, text in named[1:4] or named)
        n_filled = pl.sum_horizontal(cell.is_not_null() for cell in cells)
        is_last = pl.int_range(pl.len(), 0, -1) <= 3
        rows = frame.filter(repeated | (n_filled < len(cells)) | is_last)
        first = pl.coalesce(cells)
        is_total = first.str.contains(_TOTALS)
        is_prose = (n_filled == 1) & first.str.contains(_PROSE) & (len(cells) > 1)
        passed = rows.filter((n_filled == 0) | repeated | is_total | is_prose).select("source_line", first)
        for line, text in passed.drop_nulls().head(20).iter_rows():
            reading.note(f'line {line} is a heading, total or note, not data: "{text[:60]}"')
        if (more := passed.drop_nulls().height - 20) > 0:
            reading.note(f"{more} more lines like it were passed over")
        return (
            frame.filter(~pl.col("source_line").is_in(passed["source_line"].implode()))
            if passed.height
            else frame
        )


def find_tables(source: Source, wanted: Collection[str] = (), spaced: bool = True) -> list[Table]:
    """One for each sheet of a workbook or table of a page that has a header; at most one in plain text."""
    if is_workbook(source):
        return _headed(workbook_sheets(source), wanted)
    if is_parquet(source):
        return _headed([parquet_sheet(source)], wanted)
    if source.is_binary:
        return []
    if is_html(source):
        return _headed(html_sheets(source), wanted)
    separators = [
        separator for separator in SEPARATORS if any(separator in line for line in source.head_lines)
    ]
    sheets = [delimited_sheet(source, separator) for separator in separators if separator != " "]
    tables = sorted(
        _headed(sheets, wanted), key=lambda table: (-table.header.n_known, -len(table.header.labels))
    )
    if not spaced or (tables and tables[0].header.n_known > 1):
        return tables[:1]
    aligned = _headed([delimited_sheet(source, " ")], wanted)
    return [table for table in aligned if table.header.n_known > 1 and _is_aligned(table)] or tables[:1]


def _headed(sheets: list[Sheet], wanted: Collection[str]) -> list[Table]:
    return [Table(sheet, header) for sheet in sheets if (header := find_header(sheet, wanted))]


def _is_aligned(table: Table) -> bool:
    """Any sentence splits at its spaces; only in a table is the next row as wide, and has a number."""
    below = next(iter(table.top_rows), [])
    return len(below) == len(table.header.labels) and any(cell[-1].isdigit() for cell in below)
