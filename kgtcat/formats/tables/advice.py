"""Refusals of a header, with the `--column` that would mend it."""

import re
import shlex
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher

from kgtcat.errors import KgtcatError
from kgtcat.formats.base import Reading
from kgtcat.formats.tables.labels import Label, parse_label
from kgtcat.formats.tables.layout import Columns, name_of, unit_fits
from kgtcat.formats.tables.synonyms import COLUMNS, spellings
from kgtcat.formats.tables.table import Table

_NUMBER = r"[+-]?\d{1,3}([.,°]\d.*| ?[NSEW])?"
_AXES = {"latitude": "y", "longitude": "x"}
_LOOKS = {
    "time": r".*\d:\d\d.*|\d{1,4}[-/.]\d+[-/.]\d+.*",
    "station": r"([A-Za-z\d]{1,2}\.)?(?=.*[A-Za-z])[A-Za-z\d]{2,6}(\..*)?",
    "phase": r"[PSps]\w{0,4}",
    "latitude": r"[+-]?(?!0[.,])[0-8]?\d([.,°]\d.*| ?[NS])",
    "longitude": r"[+-]?(?!0[.,])\d{1,3}([.,°]\d.*| ?[EW])",
    "top_km": _NUMBER,
    "vp_km_s": r"[1-9]([.,]\d+)?",
}


def unused(table: Table, used: Iterable[Label]) -> list[Label]:
    taken = {label.column for label in used}
    return [label for label in table.header.labels if label.column not in taken]


def column_flag(name: str, label: Label) -> str:
    text = f"{name}={label.text}"
    return f"--column {text if re.fullmatch(r'[=.A-Za-z_0-9가-힣-]+', text) else shlex.quote(text)}"


def likeliest_columns(table: Table, missing: list[str], found: Columns) -> Columns:
    guesses: Columns = {}
    for name in missing:
        free = [label for label in unused(table, [*found.values(), *guesses.values()]) if label.text]
        if guess := _likeliest(table, name, free):
            guesses[name] = guess
    return guesses


def missing_columns(
    reading: Reading, table: Table, what: str, missing: list[str], found: Columns
) -> KgtcatError:
    guesses = likeliest_columns(table, missing, found)
    flags = [
        column_flag(name, guesses[name]) if name in guesses else f"--column {name}=HEADER" for name in missing
    ]
    absent = [f'"{heading}"' for name, heading in reading.options.columns.items() if name in missing]
    headings = ", ".join(label.text[:40] for label in table.header.labels[:40] if label.text)
    remedy = f"Add what is missing, or say where it is, perhaps: {' '.join(flags)}"
    if missing == ["latitude", "longitude"] and "station" not in found and not guesses:
        remedy = f"If it is a blast log, give its place with --site LAT,LON. Else a{remedy[1:]}"
    return reading.error(
        f"{what} needs a column for {' and '.join(missing)}"
        f"{', and none is headed ' + ' or '.join(absent) if absent else ''}. Its headings are: {headings}.",
        remedy,
        table.header.line,
    )


def _likeliest(table: Table, name: str, labels: list[Label]) -> Label | None:
    """Among the columns whose cells look right, the one whose heading is most alike."""
    rows = table.top_rows

    def looks_right(label: Label) -> bool:
        index = int(label.column)
        texts = [cells[index][:100] for cells in rows if index < len(cells) and cells[index]]
        return 2 * sum(bool(re.fullmatch(_LOOKS.get(name, ".+"), text)) for text in texts) > len(texts)

    def likeness(label: Label) -> float:
        alike = max(SequenceMatcher(None, label.key, spelling).ratio() for spelling in spellings(name))
        return 1 if _AXES.get(name) in label.words else alike if alike > 0.5 else 0

    fitting = [label for label in labels if unit_fits(label, name) and looks_right(label)]
    return max(fitting, key=lambda label: (not label.is_known, likeness(label)), default=None)


def check_no_twins(reading: Reading, table: Table, columns: Columns) -> None:
    for name, label in columns.items():
        if any(other.text.lower() == label.text.lower() for other in unused(table, columns.values())):
            cause = f'two columns are headed "{label.text}", and either could be the {name}.'
            raise reading.error(cause, "Rename or remove one of them.", table.header.line)


def check_column_names(given: Collection[str]) -> None:
    names = {name: spellings(name) for name in sorted(set().union(*COLUMNS.values()))}
    for name in given:
        if name not in names and not name_of(parse_label(name), names):
            raise KgtcatError(
                f'--column names "{name}", which is no column of any kind.',
                f"Write --column NAME=HEADER, where NAME is one of {', '.join(names)}.",
            )
