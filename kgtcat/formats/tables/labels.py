"""What a column's heading says: its name, unit, time zone and date order."""

import re
from dataclasses import dataclass, replace

from kgtcat.formats.tables.numbers import UNIT_OF_WORD, plain
from kgtcat.formats.tables.synonyms import KNOWN_SPELLINGS
from kgtcat.formats.times import ZONE_OFFSETS_MIN

LOCAL_ZONES = frozenset(("local", "lt", "lokal", "ortszeit", "현지", "현지시각", "ist", "bst", "wib", "msk"))
LOCAL_ZONES |= {"eet", "eest", "aest", *(f"{region}{season}t" for region in "ecmp" for season in "sd")}
"""Words that say a time is not UTC without saying what it is."""
_ZONES = {word: word.upper() for word in ZONE_OFFSETS_MIN if word != "z"} | {
    "한국시간": "KST",
    "한국표준시": "KST",
}
_HEMISPHERES = {"n": "n", "north": "n", "e": "e", "east": "e", "w": "w", "west": "w", "south": "s"}
_UNITS = UNIT_OF_WORD | _HEMISPHERES | {"min": "min", "minutes": "min", "분": "min", "d": "deg"}
_FILLERS = r"in|wgs|(wgs)?84|decimal|dd|dms|[ab]?m?sl|iso(8601)?|한|tnt"
_DATE_PATTERN = r"\b(?:(?:y{2,4}|m{2,3}|dd)[-/. ]?){3}"
_CLOCK_PATTERN = r"(?<![a-su-z])t?hh?:?mm(?::?ss(?:[.,][sf]+)?)?\b"
_OFFSET_PATTERN = r"(?:utc|gmt)\s*[+-]\s*\d\d?(?::?\d\d)?|[+-]\d\d:\d\d"


@dataclass(frozen=True)
class Label:
    text: str
    key: str
    """The name as `synonyms.spellings` writes it; empty in a heading that is only a unit or the like."""
    words: tuple[str, ...] = ()
    unit: str | None = None
    """A unit, or the hemisphere in which a coordinate counts as positive."""
    zone: str | None = None
    date_order: str | None = None
    column: str = ""
    """Its column in the sheet's frames."""

    @property
    def is_known(self) -> bool:
        return self.key in KNOWN_SPELLINGS


def parse_label(text: str, name_optional: bool = False) -> Label:
    """The parts of a heading. With `name_optional`, `km` or `(UTC)` alone is a label without a name.

    >>> label = parse_label("Origin Time (KST)"); label.key, label.zone
    ('origintime', 'KST')
    """
    rest = plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", text[:200]))
    date, clock, offset = (
        re.search(pattern, rest) for pattern in (_DATE_PATTERN, _CLOCK_PATTERN, _OFFSET_PATTERN)
    )
    rest = re.sub(f"{_DATE_PATTERN}|{_CLOCK_PATTERN}|{_OFFSET_PATTERN}", " ", rest)
    words = re.findall(r"[가-힣]+|[^\W_가-힣]+|°", rest)
    label = Label(
        " ".join(text.split()),
        "",
        zone=offset[0].replace(" ", "").upper() if offset else None,
        date_order="".join(dict.fromkeys(re.findall("[ymd]", date[0]))) if date else None,
    )
    if zones := [word for word in words if _zone(word)]:
        label = replace(label, zone=label.zone or _zone(zones[-1]))
        words = [word for word in words if word not in zones]
    while words and not ("".join(words) in KNOWN_SPELLINGS and not name_optional):
        shorter = _without_qualifier(label, words, keep=0 if name_optional else 1)
        if not shorter:
            break
        label, words = shorter
    if not words and not name_optional and (date or clock or label.zone):
        words = ["date" if date and not clock else "time"]
    return replace(label, key="".join(words), words=tuple(words))


def _zone(word: str) -> str | None:
    return word if word in LOCAL_ZONES else _ZONES.get(word)


def _without_qualifier(label: Label, words: list[str], keep: int) -> tuple[Label, list[str]] | None:
    for count in (2, 1):
        last, rest = "/".join(words[-count:]), words[:-count]
        if len(words) - count < keep:
            continue
        if last in _UNITS:
            return replace(label, unit=label.unit or _UNITS[last]), rest
        if re.fullmatch(_FILLERS, last):
            return label, rest
    return None
