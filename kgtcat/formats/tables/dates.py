"""Calendar dates as people write them, and which of day and month comes first."""

import re
from contextlib import suppress
from datetime import date, timedelta

from kgtcat.formats.tables.numbers import UnreadableError
from kgtcat.formats.times import full_year

EXCEL_DAY_ZERO = date(1899, 12, 30)
ORDERS = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
YEARLESS = r"^\d{1,2}\s*[-./월]\s*\d{1,2}\s*[.일]?$"
TIME_REMEDY = "Write it like 2011-04-13T02:05:00.0, or leave the cell empty."

_MONTH_NAMES = (
    "january januar, february februar, march märz mrz, april, may mai, june juni, july juli, august, "
    "september sept, october oktober, november, december dezember"
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES.split(","), 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_WEEKDAY = r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\(?[월화수목금토일]요일\)?|\([월화수목금토일]\)"


def date_readings(text: str) -> dict[str, date]:
    """The dates that lower-case text can mean, by the order of its parts.

    >>> sorted(date_readings("03/04/2011")), sorted(date_readings("13 apr 2011"))
    (['dmy', 'mdy'], ['dmy'])
    """
    if re.fullmatch(r"[1-7]\d{4}", text):
        return {"ymd": EXCEL_DAY_ZERO + timedelta(days=int(text))}
    if ordinal := re.fullmatch(r"(19\d\d|20\d\d)[-.,/ ]?(\d{3})", text):
        counted = date(int(ordinal[1]), 1, 1) + timedelta(days=int(ordinal[2]) - 1)
        return {"ymd": counted} if counted.year == int(ordinal[1]) else {}
    if compact := re.fullmatch(r"(\d{4}|\d\d)(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    text = re.sub(rf"{_WEEKDAY}|(?<=\d)(st|nd|rd|th)\b", " ", text)
    parts = re.findall(r"\d+|[^\W\d년월일]+|[^-./,\s년월일]", text)
    if len(parts) != 3:
        return {}
    return {order: day for order in _possible_orders(text, parts) if (day := _date(parts, order))}


def _possible_orders(text: str, parts: list[str]) -> tuple[str, ...]:
    if "년" in text or len(parts[0]) == 4:
        return ("ymd",)
    if parts[1] in _MONTHS or re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d{4}", text):
        return ("dmy",)  # No convention writes 04.13.2011, or 11-APR-13 for 2011.
    return tuple(ORDERS)


def _date(parts: list[str], order: str) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    with suppress(ValueError, OverflowError):
        if (len(year) == 2 or (len(year) == 4 and year[0] in "12")) and len(day) <= 2:
            return date(full_year(int(year)), _MONTHS.get(month) or int(month), int(day))
    return None


def likeliest_orders(readings: list[dict[str, date]]) -> list[str]:
    """The orders under which the most dates exist."""
    counts = {order: sum(order in reading for reading in readings) for order in ORDERS}
    return [order for order in ORDERS if counts[order] == max(counts.values())]


def choose_date(readings: dict[str, date], orders: list[str], is_numeric: bool) -> date:
    """The one date that is left under the column's orders."""
    if not readings:
        raise UnreadableError("is not a date and time that exists, or not in a known spelling.", TIME_REMEDY)
    days = sorted({day for order, day in readings.items() if order in orders or not is_numeric})
    if not days:
        raise UnreadableError(f"is not written {ORDERS[orders[0]]}, as the other dates are.", TIME_REMEDY)
    if len(days) > 1 or (is_numeric and not set(orders) <= set(readings)):
        cause = (
            f"could be {' or '.join(map(str, days))}" if len(days) > 1 else "and other dates differ in order"
        )
        raise UnreadableError(
            f"is ambiguous: it {cause}, and nothing in the column decides the order of day and month.",
            "Write dates like 2011-04-13, or put their order in the heading: date (dd/mm/yyyy).",
        )
    return days[0]


def date_in_year(text: str, order: str) -> date:
    """The date for `2011 4.13`: a year carried down, then day and month in the column's order."""
    year, first, second = map(int, re.findall(r"\d+", text))
    month, day = (second, first) if order == "dmy" and "월" not in text else (first, second)
    try:
        return date(year, month, day)
    except ValueError:
        raise UnreadableError(f"is not a date in {year}, the year carried down.", TIME_REMEDY) from None
