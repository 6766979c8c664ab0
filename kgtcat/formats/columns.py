"""Values in lines that Fortran programs read and write. Columns count from 1, as in their manuals."""

import math
from functools import lru_cache

from kgtcat.formats.times import clock_time
from kgtcat.formats.vocabulary import ONSETS, POLARITIES

SECOND_US = 1_000_000
DAY_US = 86_400 * SECOND_US
KM_PER_DEGREE = 111.195


class BadLine(Exception):
    """A line that cannot be read. `Block.at` adds the file and the line's number."""

    def __init__(self, cause: str, remedy: str = "Correct the line.") -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy


def to_number(word: str, what: str) -> float | None:
    """None for a blank, for NaN, and for the stars that Fortran prints when a value overflows its field."""
    try:
        value = float(word)
    except ValueError:
        if not word.strip(" *"):
            return None
        raise BadLine(f'the {what} "{word.strip()[:40]}" is not a number.') from None
    if math.isnan(value):
        return None
    if math.isinf(value) or "_" in word:
        raise BadLine(f'the {what} "{word.strip()[:40]}" is not a number.')
    return value


def required(value: float | None, what: str) -> float:
    if value is None:
        raise BadLine(f"the {what} is missing.", "Fill it in, and check that the file is whole.")
    return value


def given_number(word: str, what: str) -> float:
    return required(to_number(word, what), what)


def whole(value: float | None, what: str) -> int | None:
    if value is None:
        return None
    if not value.is_integer() or abs(value) > 1e9:
        raise BadLine(f"the {what} {value:g} is not a plausible whole number.")
    return int(value)


def positive(value: float | None) -> float | None:
    """None in place of the 0 or -1 that stands for a value not known."""
    return value if value is not None and value > 0 else None


class Card:
    """One line of fixed columns."""

    __slots__ = ("line",)

    def __init__(self, line: str) -> None:
        self.line = line

    def letter(self, column: int) -> str:
        return self.line[column - 1 : column] or " "

    def text(self, first: int, last: int) -> str | None:
        return self.line[first - 1 : last].strip() or None

    def number(self, first: int, last: int, what: str, decimals: int = 0) -> float | None:
        """The value, with `decimals` implied where the field has no decimal point.

        >>> Card(" 5712").number(1, 5, "second", decimals=2)
        57.12
        """
        field = self.line[first - 1 : last]
        if not field or field.isspace():
            return None
        try:
            value = to_number(field, what)
        except BadLine as bad:
            raise BadLine(bad.cause, f"It belongs in columns {first}-{last}: check the alignment.") from None
        if not value or not decimals or "." in field:
            return value
        if self.letter(last) == " ":
            raise BadLine(
                f'the {what} "{field.strip()}" has no decimal point and stops short of column {last}.',
                "Write the decimal point, and check that the line is whole.",
            )
        return float(value / 10**decimals)

    def given(self, first: int, last: int, what: str, decimals: int = 0) -> float:
        return required(self.number(first, last, what, decimals), f"{what} in columns {first}-{last}")

    def integer(self, first: int, last: int, what: str) -> int | None:
        return whole(self.number(first, last, what), what)

    def onset(self, column: int) -> str | None:
        return ONSETS.get(self.letter(column).lower())

    def polarity(self, column: int) -> str | None:
        letter = self.letter(column).lower()
        return None if letter.isdigit() else POLARITIES.get(letter)

    def weight_code(self, column: int) -> int:
        """A blank is 0, the best, as Fortran reads it."""
        return self.integer(column, column, "weight code") or 0


def coordinate(degrees: float | None, minutes: float | None, letter: str, hemispheres: str) -> float | None:
    """Degrees north or east. `hemispheres` is "NS", "WE" or "EW": its first is what a blank letter means.

    >>> coordinate(121, 30, " ", "WE")
    -121.5
    """
    if degrees is None and minutes is None:
        return None
    what = "latitude" if "N" in hemispheres else "longitude"
    hemisphere = letter.strip().upper() or hemispheres[0]
    if hemisphere not in hemispheres:
        raise BadLine(f'the {what} is marked "{letter}", not {" or ".join(hemispheres)}.')
    if not 0 <= (minutes or 0) <= 60:
        raise BadLine(f"the {what} has {minutes:g} minutes.")
    if degrees is not None and math.copysign(1, degrees) < 0:
        raise BadLine(f"the {what} is negative.", f"Give its hemisphere as {' or '.join(hemispheres)}.")
    value = round((degrees or 0) + (minutes or 0) / 60, 8)
    return -value if hemisphere in "SW" else value


def major_sigma(variance_x: float, variance_y: float, covariance: float) -> float:
    """The larger one-sigma semi-axis of an error ellipse.

    >>> major_sigma(9, 4, 0)
    3.0
    """
    largest = (variance_x + variance_y) / 2 + math.hypot((variance_x - variance_y) / 2, covariance)
    return round(math.sqrt(max(largest, 0)), 4)


@lru_cache(maxsize=4096)
def minute_us(year: str, month: str, day: str, hour: str = "0", minute: str = "0") -> int:
    """Microseconds since 1970 at the start of that minute. A blank hour or minute is 0."""
    parts = year, month, day, hour.strip() or "0", minute.strip() or "0"
    try:
        return int(clock_time(*map(int, parts)).timestamp()) * SECOND_US
    except (ValueError, OverflowError):
        shown = "{}-{}-{} {}:{}".format(*(part.strip()[:8] for part in parts))
        raise BadLine(f'"{shown}" is not a date and time.') from None


def packed_minute_us(stamp: str) -> int:
    """The same for YYMMDDhhmm or YYYYMMDDhhmm, whose fields may be padded with blanks."""
    return minute_us(stamp[:-8], stamp[-8:-6], stamp[-6:-4], stamp[-4:-2], stamp[-2:])


def after(time_us: int, seconds: float) -> int:
    """The seconds may be negative, or 60 and more."""
    if abs(seconds) >= 86_400:
        raise BadLine(f"{seconds:g} seconds is more than a day.")
    return time_us + round(seconds * SECOND_US)


def on_nearest_day(time_of_day_us: int, origin_us: int) -> int:
    """The date of a pick that has only a clock time: that which puts it nearest to its origin."""
    return time_of_day_us + round((origin_us - time_of_day_us) / DAY_US) * DAY_US


def time_of_day_us(hour: str, minute: str, seconds: float) -> int:
    return after(minute_us("1970", "1", "1", hour, minute), seconds)
