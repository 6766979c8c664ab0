"""Finding a table's header under its titles, and reading one that takes several rows."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

from kgtcat.formats.tables.labels import Label, parse_label
from kgtcat.formats.tables.numbers import MISSING, plain
from kgtcat.formats.tables.sheet import Row, Sheet

_MAX_HEIGHT = 4
_MAX_COLUMNS = 2000


@dataclass(frozen=True)
class Header:
    labels: list[Label]
    line: int
    body_line: int
    """The first line below it."""
    titles: list[str]
    n_known: int


def find_header(sheet: Sheet, wanted: Collection[str] = ()) -> Header | None:
    """The rows that name the most columns. `wanted` are headings or keys to count beside the known ones."""
    wanted = {plain(text) for text in wanted if text}
    rows = [row for row in sheet.top if len(row[1]) <= _MAX_COLUMNS]
    best: Header | None = None
    for start, (line, cells) in enumerate(rows):
        if len(cells) < 2 or sum(map(_is_value, cells)) > len(cells) / 4:
            if best and best.n_known > 2 and line >= best.body_line:
                break
            continue
        end = start + 1
        while end < min(len(rows), start + _MAX_HEIGHT) and _continues(rows[start:end], rows[end]):
            end += 1
        labels = _labels(rows[start:end])
        last_line, last_cells = rows[end - 1]
        below = last_line + 1 + "".join(last_cells).count("\n")
        titles = [" ".join(filter(None, title)) for _, title in rows[:start]]
        header = Header(labels, line, below, titles, _n_known(labels, wanted))
        # Of two headers that end on one row and say the same, the taller has a title in it.
        if (
            not best
            or _merit(header) > _merit(best)
            or (_merit(header), below) == (_merit(best), best.body_line)
        ):
            best = header
    return best if best and sum(bool(label.text) for label in best.labels) > 1 else None


def _merit(header: Header) -> tuple[int, int]:
    if header.n_known < 2:
        return 0, sum(bool(label.text) for label in header.labels)
    return header.n_known, sum(bool(label.zone or label.unit) for label in header.labels if label.is_known)


def _is_value(cell: str) -> bool:
    return bool(re.match(r"[+-]?\.?\d", cell))


def _n_known(labels: list[Label], wanted: set[str]) -> int:
    return len({label.key for label in labels if label.is_known or {label.key, plain(label.text)} & wanted})


def _continues(above: list[Row], row: Row) -> bool:
    """Whether the row says more about the columns, rather than being the first row of data."""
    cells = row[1]
    if all(re.fullmatch("[-=: ]*", cell) for cell in cells):
        return True
    if any(map(_is_value, cells)):
        return False
    known = [(label, cell) for label, cell in zip(_labels(above), cells, strict=False) if label.is_known]
    if not known:
        return sum(_label(cell).is_known for cell in cells) > 1
    return all(
        plain(cell) in MISSING
        or not parse_label(cell, name_optional=True).key
        or _label(cell).is_known
        or _label(f"{label.text} {cell}").is_known
        for label, cell in known
    )


@lru_cache(maxsize=4096)
def _label(text: str) -> Label:
    return parse_label(text)


def _labels(rows: list[Row]) -> list[Label]:
    labels = []
    group = ""
    for index in range(max(len(cells) for _, cells in rows)):
        stack = [cells[index].lstrip("#% ") if index < len(cells) else "" for _, cells in rows]
        group = stack[0] or group
        texts = [text for text in dict.fromkeys(stack) if plain(text) not in MISSING and text.strip("-=:")]
        # A merged heading has its text in its first column only.
        readings = [[group, *texts]] if texts and not stack[0] else []
        readings += [texts, texts[1:], texts[2:], texts[:1]]
        candidates = [_label(" ".join(words)) for words in readings if words]
        label = next((label for label in candidates if label.is_known), _label(" ".join(texts)))
        if label.key in ("date", "time", "hour") and _label(group).is_known and len(rows) > 1:
            label = replace(label, zone=label.zone or _label(group).zone)
        labels.append(replace(label, column=str(index)))
    return labels
