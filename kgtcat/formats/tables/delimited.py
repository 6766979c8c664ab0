"""Text whose cells are parted by commas, tabs, semicolons, bars or spaces."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

import polars as pl

from kgtcat.formats.base import Reading
from kgtcat.formats.source import Source
from kgtcat.formats.tables.sheet import TOP_ROWS, Row, Sheet, cell_frame, trimmed

SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}
BATCH_CHARACTERS = 12_000_000
"""About 250,000 picks. Larger batches lose more to fresh memory than they save in calls."""

Passages = Iterator[tuple[int, str]]


def delimited_sheet(source: Source, separator: str) -> Sheet:
    """The file as it would be with this separator."""
    top: list[Row] = []
    pending = deque(enumerate(source.head_lines, 1))
    while pending and len(top) < TOP_ROWS:
        number, line = pending.popleft()
        line = line.lstrip("#% ") if separator == " " else line
        wrapped = [text for _, text in islice(pending, 20)] if line.count('"') % 2 else []
        reader = _split((f"{text}\n" for text in (line, *wrapped)), separator)
        try:
            cells = next(reader)
        except csv.Error:  # A title may use quotation marks as it likes.
            cells = [line]
        for _ in range(sum(cell.count("\n") for cell in cells)):
            pending.popleft()
        if any(cell.strip() for cell in cells):
            top.append((number, [cell.strip() for cell in cells]))
    return Sheet(top, partial(_body, separator), separator=separator)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        return (line.split() for line in lines)
    if separator == "|":  # FDSN text has no quoting, and its site names hold quotation marks.
        return (line.rstrip("\n").split("|") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _body(separator: str, reading: Reading, first_line: int, width: int) -> Iterator[pl.DataFrame]:
    passages = reading.source.passages(BATCH_CHARACTERS)
    for number, passage in passages:
        above = max(first_line - number, 0)
        text = "".join(passage.split("\n", above)[above:]) if above else passage
        if not text:
            continue
        frame = _regular_frame(text, number + above, separator, width)
        if frame is None:
            rows = _rows(reading, number + above, text, passages, separator)
            frame = cell_frame(_fitting(reading, rows, separator, width), width)
        yield frame


def _regular_frame(text: str, number: int, separator: str, width: int) -> pl.DataFrame | None:
    """The fast way, for text with a whole row on every line; None for any other."""
    if separator == " ":
        return None
    quoted = '"' in text
    if quoted and not _is_plainly_quoted(text, separator, width):
        return None
    try:
        frame = pl.read_csv(
            text.encode(),
            has_header=False,
            separator=separator,
            quote_char='"' if quoted else None,
            schema={str(index): pl.String() for index in range(width)},
        )
    except pl.exceptions.PolarsError:
        return None
    # A short or blank line leaves its last cell NULL, so only then are the separators worth counting.
    if not quoted and frame[:, -1].has_nulls() and text.count(separator) != frame.height * (width - 1):
        return None
    frame = frame.with_columns(source_line=pl.int_range(number, number + frame.height))
    padded = quoted or " " in text or not text.isascii() or (separator != "\t" and "\t" in text)
    return trimmed(frame) if padded else frame


def _is_plainly_quoted(text: str, separator: str, width: int) -> bool:
    between = f"\\x{ord(separator):02x}"
    cell = f'(?:"(?:[^"]|"")*"|[^"{between}]*)'
    lines = pl.Series([text.removesuffix("\n")]).str.split("\n").explode()
    return width < 200 and lines.str.contains(f"^{cell}(?:{between}{cell}){{{width - 1}}}$").all()


def _rows(
    reading: Reading, number: int, text: str, more: Passages, separator: str
) -> Iterator[tuple[Row, bool]]:
    """Each row, and whether a line end closes it. A quoted cell may run on into the next passage."""
    lines = deque(_lines(text))
    closed = True

    def supply() -> Iterator[str]:
        nonlocal number, closed
        while lines:
            number, closed = number + 1, lines[0].endswith("\n")
            yield lines.popleft()
            if not lines:
                lines.extend(_lines(next(more, (0, ""))[1]))

    reader = _split(supply(), separator)
    while lines:
        line = number
        try:
            cells = next(reader)
        except csv.Error:
            remedy = 'Put the whole cell in quotation marks, and write any inside it as "".'
            raise reading.error("a quotation mark is not closed where its cell ends.", remedy, line) from None
        yield (line, cells), closed


def _lines(text: str) -> list[str]:
    return re.findall("[^\n]*\n|[^\n]+", text)


def _fitting(reading: Reading, rows: Iterable[tuple[Row, bool]], separator: str, width: int) -> Iterator[Row]:
    """The rows whose cells can be told apart."""
    short = []
    for (line, cells), closed in rows:
        filled = [cell for cell in cells if cell.strip()]
        if not filled:
            continue
        is_comment = re.match(r"#(\s|$)|```", cells[0]) or (cells[0].startswith("#") and len(cells) == 1)
        if is_comment and (len(cells) != width or separator == " "):
            reading.note("comment lines among the rows were passed over")
        elif any(cell.strip() for cell in cells[width:]) or (separator == " " and len(cells) < width):
            reading.bad_row(
                line,
                f"the row has {len(cells)} cells, but the header has {width}.",
                f"Look for missing or stray {SEPARATORS[separator]}, and quote any cell that holds one.",
            )
        elif len(cells) < width and not closed and len(filled) > 1:
            cause = f"the file ends after {len(cells)} of this row's {width} cells."
            reading.bad_row(line, cause, "Check that the file was not cut off, and complete the row.")
        else:
            short += [line] if len(cells) < width else []
            yield line, cells
    if short:
        reading.note(f"{len(short)} short rows, first line {short[0]}: their last cells were taken as empty")
