"""Finding a table's header under its titles, and reading one that takes several rows."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

from kgtcat.formats.tables.labels import Label, parse_label
from kgtcat.formats.tables.numbers import MISSING, plain
from kgtcat.formats.tables.sheet import Row, Sheet

_MAX_HEIGHT = 3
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
    wanted = {plain(text) for text in wanted}
    rows = [row for row in sheet.top if len(row[1]) <= _MAX_COLUMNS]
    wordy = [
        not any(map(_is_value, cells)) or _n_known(_labels([row]), wanted) > 2
        for row in rows
        for cells in row[1:]
    ]
    best: tuple[int, ...] = (0, 1)
    found = None
    for start, (_, cells) in enumerate(rows):
        for end in range(start + 1, min(start + _MAX_HEIGHT, len(rows)) + 1):
            if not wordy[end - 1] or (
                end > start + 1 and not _continues(rows[start : end - 1], rows[end - 1])
            ):
                break
            n_known = _n_known(_labels(rows[start:end]), wanted)
            score = (n_known, sum(map(bool, cells)) if n_known < 2 else 2)
            if score > best:
                best, found = score, (start, end)
        if best[0] > 2 and not wordy[start]:
            break
    if found is None:
        return None
    start, end = found
    while start + 1 < end and _n_known(_labels(rows[start + 1 : end]), wanted) == best[0]:
        start += 1
    while end < min(len(rows), start + _MAX_HEIGHT) and wordy[end] and _continues(rows[start:end], rows[end]):
        end += 1
    below = rows[end][0] if end < len(rows) else rows[-1][0] + 1 + "".join(rows[-1][1]).count("\n")
    titles = [" ".join(filter(None, cells)) for _, cells in rows[:start]]
    return Header(_labels(rows[start:end]), rows[start][0], below, titles, best[0])


def _is_value(cell: str) -> bool:
    return bool(re.match(r"[+-]?\.?\d", cell))


def _n_known(labels: list[Label], wanted: set[str]) -> int:
    return len({label.key for label in labels if label.is_known or {label.key, plain(label.text)} & wanted})


def _continues(above: list[Row], row: Row) -> bool:
    """Whether the row says more about the columns, rather than being the first row of data."""
    cells = row[1]
    if all(re.fullmatch("[-=: ]*", cell) for cell in cells):
        return True
    known = [(label, cell) for label, cell in zip(_labels(above), cells, strict=False) if label.is_known]
    if not known:
        return any(_label(cell).is_known for cell in cells)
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
        if not label.zone and len(rows) > 1 and label.key in ("date", "time"):
            label = replace(label, zone=_label(group).zone)
        labels.append(replace(label, column=str(index)))
    return labels
