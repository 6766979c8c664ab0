"""Times as files write them: zones, two-digit years, and clocks that run past their end."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.base import Reading
from kgtcat.schema import TIME

CENTURY_PIVOT = 60
"""Two-digit years from here up are 19xx, and those below are 20xx."""

ZONE_OFFSETS_MIN = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "kst": 540, "jst": 540, "cet": 60, "cest": 120}
ZONE_OFFSETS_MIN |= {"mez": 60, "mesz": 120, "nzst": 720, "nzdt": 780}
"""Only abbreviations that mean one thing: CST and IST, for example, each mean three."""


def full_year(year: int) -> int:
    if year >= 100:
        return year
    return year + (1900 if year >= CENTURY_PIVOT else 2000)


def clock_time(
    year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0
) -> datetime:
    """The time, labelled UTC. Hour 24, minute 60 and seconds that are negative or over 59 carry over.

    Raises ValueError for a date that does not exist, or a clock that no carry explains.
    """
    if not (0 <= hour < 48 and 0 <= minute < 100 and abs(second) < 86_400):
        raise ValueError(f"{hour}:{minute}:{second:g} is no time of day")
    since_midnight = timedelta(hours=hour, minutes=minute, microseconds=round(second * 1e6))
    return datetime(full_year(year), month, day, tzinfo=UTC) + since_midnight


def fixed_offset_min(zone: str) -> int | None:
    """Minutes ahead of UTC for `+09:00`, `UTC+9` or `KST`; None for anything else."""
    if zone.lower() in ZONE_OFFSETS_MIN:
        return ZONE_OFFSETS_MIN[zone.lower()]
    found = re.fullmatch(r"(?:utc|gmt)?\s*([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", zone, re.IGNORECASE)
    return int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0)) if found else None


def to_utc(reading: Reading, clock: pl.Series, zone: str | None = None) -> pl.Series:
    """UTC times from clock readings in `zone`, else in `--tz`, else in UTC. Offsets applied are noted.

    A label of UTC on `clock` is ignored. A reading that summer time repeats or skips takes the offset
    in force before the change, with a note.
    """
    zone = zone or reading.options.tz or "UTC"
    clock = clock.cast(TIME) if clock.dtype == pl.Null else clock
    labelled = clock.dt.replace_time_zone("UTC").cast(TIME)
    minutes = fixed_offset_min(zone)
    if minutes == 0:
        return labelled
    utc = labelled - timedelta(minutes=minutes) if minutes else _from_named_zone(reading, labelled, zone)
    for offset_s in (labelled - utc).dt.total_seconds().drop_nulls().unique().sort():
        reading.note(f"times in {zone} converted to UTC from {offset_text(offset_s)}")
    return utc


def offset_text(offset_s: int) -> str:
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"


def check_zone(zone: str | None) -> None:
    try:
        if zone and fixed_offset_min(zone) is None:
            ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        remedy = "Give --tz a name such as Asia/Seoul, or an offset such as +09:00."
        raise KgtcatError(f'the time zone "{zone}" is not known.', remedy) from None


def _from_named_zone(reading: Reading, labelled: pl.Series, zone: str) -> pl.Series:
    check_zone(zone)
    local = labelled.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
    utc = local.dt.convert_time_zone("UTC")
    doubtful = (utc.is_null() & labelled.is_not_null()).arg_true()
    if doubtful.is_empty():
        return utc
    clocks = labelled.gather(doubtful).to_list()
    reading.note(
        f"{len(clocks)} of the times, first {clocks[0]:%Y-%m-%d %H:%M}, fall in an hour that {zone} repeated "
        "or skipped: the offset before the change was used"
    )
    return utc.scatter(doubtful, [clock.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) for clock in clocks])
