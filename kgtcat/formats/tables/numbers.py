"""Numbers and coordinates as people type them."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(("", "-", "--", "---", "–", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none"))

_UNITS = {
    "m": ("length", 1.0, "m meter meters metre metres masl"),
    "km": ("length", 1000.0, "km kilometers kilometres"),
    "ft": ("length", 0.3048, "ft feet"),
    "s": ("time", 1.0, "s sec secs seconds 초"),
    "ms": ("time", 0.001, "ms msec"),
    "deg": ("angle", 1.0, "deg degree degrees ° 도"),
    "kg": ("mass", 1.0, "kg"),
    "t": ("mass", 1000.0, "t ton tons tonne tonnes 톤"),
    "kt": ("mass", 1e6, "kt"),
    "lb": ("mass", 0.45359237, "lb lbs"),
    "m/s": ("speed", 1.0, "m/s m/sec mps"),
    "km/s": ("speed", 1000.0, "km/s km/sec kms kmps"),
    "kg/m3": ("density", 1.0, "kg/m3"),
    "g/cm3": ("density", 1000.0, "g/cm3 g/cc gcc gcm3"),
}
UNIT_OF_WORD = {word: unit for unit, (_, _, words) in _UNITS.items() for word in words.split()}
UNITS_IN_THOUSANDS = ("m", "ft", "kg", "lb", "m/s", "kg/m3")
"""Where 1,250 may be over a thousand. In degrees, km or seconds a comma can only be a decimal mark."""

_HEMISPHERES = {
    "latitude": {"n": 1, "north": 1, "북위": 1, "s": -1, "south": -1, "남위": -1},
    "longitude": {"e": 1, "east": 1, "동경": 1, "w": -1, "west": -1, "서경": -1},
}


class UnreadableError(ValueError):
    """Why a cell cannot be read, to follow its name and text, and the remedy."""


def plain(text: str) -> str:
    """The text in lower case, without full-width and typographic forms."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    return re.sub("[−–]", "-", text).casefold().strip()


def unit_factor(written: str, wanted: str | None) -> float | None:
    """What turns the one unit into the other; None if they measure different things."""
    if written not in _UNITS or wanted is None or _UNITS[written][0] != _UNITS[wanted][0]:
        return None
    return _UNITS[written][1] / _UNITS[wanted][1]


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that a table's numbers use, if those that allow only one reading agree."""
    found = (re.fullmatch(r"[+-]?\d+([.,])\d+", text) for text in texts if not _is_grouped(text))
    marks = {number[1] for number in found if number}
    return marks.pop() if len(marks) == 1 else None


def _is_grouped(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text))


def parse_number(text: str, unit: str | None = None, mark: str | None = None) -> float | None:
    """The number in the column's `unit`. `mark` settles 1,250 and 1.250 in a unit that allows both readings.

    >>> parse_number("0,06 s", "s"), parse_number("1.5 km", "m"), parse_number("1,250", "kg", ".")
    (0.06, 1500.0, 1250.0)
    """
    text = plain(text)
    if text in MISSING:
        return None
    found = re.fullmatch(r"([+-]?[\d.,][\d.,' ]*?(?:e[+-]?\d+)?)\s*([^\d\s.,]\S*)?", text)
    factor = unit_factor(UNIT_OF_WORD.get(found[2], ""), unit) if found and found[2] else 1.0
    try:
        if found and factor:
            return float(_with_decimal_point(found[1], unit in UNITS_IN_THOUSANDS, mark)) * factor
    except UnreadableError:
        raise
    except ValueError:
        pass
    raise UnreadableError("is not a number.", "Write it like -12.5, or leave the cell empty.")


def _with_decimal_point(digits: str, may_be_thousands: bool, mark: str | None) -> str:
    if may_be_thousands and _is_grouped(digits):
        if mark is None or (mark == "," and "." in digits):
            raise UnreadableError(
                "may have a decimal mark or a thousands separator.", "Write it without thousands separators."
            )
        return digits.replace(",", "" if mark == "." else ".")
    grouped = re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", digits)
    if grouped and not _is_grouped(digits) and (may_be_thousands or grouped[3]):
        digits = digits.replace(grouped[1], "")
    return digits.replace(",", ".")


def parse_coordinate(text: str, axis: str) -> float | None:
    """Signed degrees of latitude or longitude.

    >>> [parse_coordinate(text, "latitude") for text in ("35.5 N", "S35,5", "35°30'00\\"N", "35S30.0")]
    [35.5, -35.5, 35.5, -35.5]
    """
    text = plain(text)
    if text in MISSING:
        return None
    text = re.sub(r"degrees?|deg|[°도분초'\"′″’”:]|(?<=\d)-(?=\d)", " ", text).replace(",", ".")
    words = re.findall(r"[^\W\d]+", text)
    found = re.fullmatch(
        r"([+-]?)\s*(?:(\d+)\s+)?(?:(\d+)\s+)?(\d+\.?\d*|\.\d+)", re.sub(r"[^\W\d]+", " ", text).strip()
    )
    signs = [_HEMISPHERES[axis].get(word) for word in words]
    parts = [float(part) for part in found.groups()[1:] if part] if found else []
    if not found or None in signs or len(signs) + (found[1] == "-") > 1 or max(parts[1:], default=0) > 60:
        example = "35.88, 35.88 N or 35°52.8'N" if axis == "latitude" else "127.25, 127.25 E or 127°15.0'E"
        raise UnreadableError(f"is not a {axis}.", f"Write it like {example}, or leave the cell empty.")
    degrees = round(sum(part / 60**place for place, part in enumerate(parts)), 10)
    return -degrees if -1 in signs or found[1] == "-" else degrees
