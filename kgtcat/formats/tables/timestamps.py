"""Columns of dates and times, as UTC."""

import re
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from kgtcat.formats.tables.cells import Cells
from kgtcat.formats.tables.dates import (
    EXCEL_DAY_ZERO,
    ORDERS,
    TIME_REMEDY,
    YEARLESS,
    choose_date,
    date_in_year,
    date_readings,
    likeliest_orders,
)
from kgtcat.formats.tables.labels import LOCAL_ZONES, Label
from kgtcat.formats.tables.numbers import MISSING, UnreadableError
from kgtcat.formats.times import fixed_offset_min, offset_text, to_utc
from kgtcat.schema import TIME

DAY_S = 86_400
_STAMP = r"""(?x)^(?<date>.*?)(?:(?:^|[t_\s,-]+)(?:(?<korean_half>오전|오후)\s*)?
    (?<hour>[0-9]{1,2}):(?<minute>[0-9]{1,2})(?::(?<second>-?[0-9]{1,3}(?:[.,][0-9]*)?))?\s*
    (?:(?<half>[ap])\.?m\.?|~\s*(?<end_hour>[0-9]{1,2}):(?<end_minute>[0-5][0-9])(?::(?<end_second>[0-5][0-9]))?)?
    \s*\(?(?<zone>[a-z]*\s?[+-][0-9:]+|[a-z]+)?\)?)?$"""
_ISO_MINUTE = r"^[12][0-9]{3}[-/][0-9]{2}[-/][0-9]{2}[T ][0-9]{2}:[0-9]{2}:"
_RESPELLINGS = {
    r"(\d+)\s*시\s*(\d+)\s*분\s*([\d.]+)\s*초": "$1:$2:$3",
    r"(\d+)\s*시\s*(\d+)\s*분": "$1:$2",
    r"^(\S{6,}[t\s]+\d\d?)\.(\d\d)\.(\d\d)": "$1:$2:$3",
    r"^(\d{8}[t_\s]?|\d{7}[t_\s]|\d{4}-\d\d-\d\d[t_\s])(\d\d)(\d\d)(\d\d(?:\.\d+)?z?)$": "$1 $2:$3:$4",
    r"^((?:19|20)\d{6})[t_\s]?(\d\d)(\d\d)$": "$1 $2:$3",
    r"\s*–\s*|\s+-\s+": "~",
}


@dataclass
class TimeColumn:
    """A column of times, or a date column with its clock column. It keeps what earlier batches settled."""

    label: Label
    date_label: Label | None = None
    zone: str | None = None
    windows: bool = False
    """Whether 04:00-06:00 is a window rather than a time with its offset."""
    orders: list[str] = field(default_factory=list)
    year: int | None = None

    def read(self, cells: Cells, texts: pl.Series | None = None) -> pl.DataFrame:
        """`time` in UTC; `clock`, as written; `step_s`, its last unit (0 for a fraction); `window_s`."""
        texts = cells.text(self.label) if texts is None else texts
        if self.date_label:
            texts = self._with_dates(cells, _plain(texts), self.date_label)
        parts = None if self.windows else _iso_parts(texts)
        if parts is None:
            parts = self._parts(cells, _plain(texts))
        offsets = parts["offset_min"]
        for minutes in offsets.filter(offsets != 0).unique().sort():
            cells.reading.note(f"times converted to UTC from the {offset_text(60 * minutes)} that they state")
        if not offsets.has_nulls():
            time = parts.select(pl.col("clock") - pl.duration(minutes="offset_min")).to_series()
        else:
            time = self._in_zone(cells, parts)
        return parts.with_columns(time=time)

    def _in_zone(self, cells: Cells, parts: pl.DataFrame) -> pl.Series:
        reading, zone, offsets = cells.reading, self.zone, parts["offset_min"]
        unzoned = parts["clock"]
        if offsets.null_count() < len(offsets):
            unzoned = parts.select(pl.when(offsets.is_null()).then("clock")).to_series()
        if zone in LOCAL_ZONES and not reading.options.tz:
            raise reading.error(
                f'"{self.label.text}" is in a local time whose offset is not known.',
                "Name the zone with --tz, such as --tz Asia/Seoul or --tz +09:00.",
            )
        if zone in LOCAL_ZONES:
            zone = None
        elif zone and reading.options.tz:
            reading.note(f'"{self.label.text}" is in {zone}, so --tz was not applied to it')
        elif not zone and not reading.options.tz and unzoned.null_count() < len(unzoned):
            reading.note("times state no zone and were taken as UTC; --tz names another")
        utc = to_utc(reading, unzoned, zone)
        if offsets.null_count() == len(offsets):
            return utc
        return parts.select(pl.coalesce(utc, pl.col("clock") - pl.duration(minutes="offset_min"))).to_series()

    def _with_dates(self, cells: Cells, clocks: pl.Series, label: Label) -> pl.Series:
        """Each clock reading behind its row's date. A time that brings its own date keeps it."""
        dated = _respelled(_plain(cells.text(label))).str.extract_groups(_STAMP).struct.field("date")
        days = self._dates(cells, label, dated).cast(pl.String)
        # An Excel day number in both columns would pass for hhmmss.
        clocks = clocks.zip_with(clocks.eq_missing(cells.text(label)), _with_colons(clocks))
        cells.reject(
            self.label, clocks.str.contains(YEARLESS), "is no time of day.", "Write it like 02:05:00.0."
        )
        is_clock = clocks.str.contains(r"^(오[전후]\s*)?\d{1,2}\s*[:시]").fill_null(False)
        cells.doubt(is_clock & dated.is_null(), "incomplete_time", "The row has a time of day but no date.")
        own_day = clocks.str.extract(r"^(\d{4}-\d\d-\d\d)")
        cells.doubt(
            own_day != days,
            "conflicting_dates",
            f'"{label.text}" and "{self.label.text}" give different dates; the second was taken.',
        )
        return (days + " " + clocks).zip_with(is_clock, clocks.fill_null(days))

    def _parts(self, cells: Cells, texts: pl.Series) -> pl.DataFrame:
        if self.windows:
            texts = texts.str.replace(r"(\s\d\d?:\d\d)-(\d\d?:\d\d)$", "$1~$2")
        parts = _respelled(texts).str.extract_groups(_STAMP).struct.unnest()
        hour, minute = pl.col("hour").cast(pl.Int64), pl.col("minute").cast(pl.Int64)
        second = pl.col("second").str.replace(",", ".").cast(pl.Float64)
        half = pl.coalesce("half", "korean_half")
        hour_of_day = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * half.is_in(["p", "오후"]))
        start_s = 3600 * hour_of_day + 60 * minute + second.fill_null(0)
        end = {name: pl.col(f"end_{name}").cast(pl.Int64) for name in ("hour", "minute", "second")}
        end_s = 3600 * end["hour"] + 60 * end["minute"] + end["second"].fill_null(0)
        too_late = (
            (hour > pl.when(half.is_null()).then(24).otherwise(12)) | (minute > 59) | (end["hour"] > 24)
        )
        step_s = pl.when(hour.is_null()).then(DAY_S).when(second.is_null()).then(60)
        parts = parts.with_columns(
            since_midnight=pl.duration(microseconds=(start_s.fill_null(0) * 1e6).round().cast(pl.Int64)),
            step_s=step_s.when(pl.col("second").str.contains("[.,]")).then(0).otherwise(1),
            window_s=(end_s - start_s) % DAY_S,
            impossible=too_late | (pl.col("date") == "") | (second.abs() >= (100 if self.windows else 300)),
            carried=(hour == 24) | ~second.is_between(0, 60, closed="left"),
        )
        cells.reject(
            self.label, parts["impossible"], "is not a date with a time of day that exists.", TIME_REMEDY
        )
        if parts["carried"].any():
            cells.reading.note("hour 24, and seconds below 0 or from 60 up, were carried over")
        days = self._dates(cells, self.label, parts["date"])
        return parts.select(
            "step_s",
            "window_s",
            clock=(pl.lit(days).cast(pl.Datetime("us")) + pl.col("since_midnight")).dt.replace_time_zone(
                "UTC"
            ),
            offset_min=cells.parse_each(self.label, parts["zone"], _offset_min, pl.Int64),
        )

    def _dates(self, cells: Cells, label: Label, texts: pl.Series) -> pl.Series:
        yearless = texts.str.contains(YEARLESS).fill_null(False)
        full = texts.set(yearless, None)
        readings = {text: date_readings(text) for text in full.drop_nulls().unique()}
        numeric = {text for text in readings if re.fullmatch(r"\d\d?[-/.]\s?\d\d?[-/.]\s?\d+\.?|\d{6}", text)}
        if numeric and len(self.orders) != 1:
            stated = [label.date_order] if label.date_order in ORDERS else None
            self.orders = stated or likeliest_orders([readings[text] for text in numeric])
            if len(self.orders) == 1:
                cells.reading.note(f'dates in "{label.text}" were read {ORDERS[self.orders[0]]}')

        def choose(text: str) -> date:
            return choose_date(readings[text], self.orders, text in numeric)

        days = cells.parse_each(label, full, choose, pl.Date)
        return self._with_years_carried(cells, label, texts.set(~yearless, None), days)

    def _with_years_carried(
        self, cells: Cells, label: Label, yearless: pl.Series, days: pl.Series
    ) -> pl.Series:
        years = days.dt.year().forward_fill()
        years = years.fill_null(self.year) if self.year else years
        self.year = years[-1] if len(years) else None
        if yearless.null_count() == len(yearless):
            return days
        cells.reject(
            label,
            yearless.is_not_null() & years.is_null(),
            "has no year, nor has any row above it.",
            TIME_REMEDY,
        )
        if cells.from_workbook:
            cause = "may have lost a final 0 when the spreadsheet took it for a number."
            cells.reject(label, yearless.str.contains(r"^\d+\.[123]$"), cause, TIME_REMEDY)
        order = self.orders[0] if self.orders else "ymd"
        texts = years.cast(pl.String) + " " + yearless
        days = days.fill_null(cells.parse_each(label, texts, lambda text: date_in_year(text, order), pl.Date))
        cells.reading.note("dates without a year took that of the row above")
        leaps = days.forward_fill().diff().dt.total_days().abs() > 270
        message = "The year carried down puts this row over nine months from the one above. Write its year."
        cells.doubt(leaps & yearless.is_not_null(), "carried_year", message)
        return days


def _iso_parts(texts: pl.Series) -> pl.DataFrame | None:
    """The fast way, where every time is ISO 8601 to the second, and all end in the same zone or in none."""
    first = "".join(texts.drop_nulls().head(1))
    if not re.match(_ISO_MINUTE, first):
        return None
    found = re.search(r"(Z|[+-]\d\d:?\d\d)$", first[19:])
    offset_min = fixed_offset_min(found[0]) if found else None
    minutes, seconds = texts.str.head(17), texts.str.slice(17)
    if found:
        if offset_min is None or not seconds.str.ends_with(found[0]).all():
            return None
        seconds = seconds.str.strip_suffix(found[0])
    # Neighbouring rows mostly share their minute, and a calendar is slow to consult.
    runs = minutes.rle_id()
    written = minutes.filter(runs.diff().ne_missing(0))
    minute = written.str.to_datetime(f"%Y{first[4]}%m{first[7]}%d{first[10]}%H:%M:", strict=False)
    second = seconds.cast(pl.Float64, strict=False)
    if not (
        written.str.contains(_ISO_MINUTE).all()
        and minute.null_count() == written.null_count()
        and second.null_count() == texts.null_count()
        and second.is_between(0, 60, closed="left").all()
    ):
        return None
    microseconds = minute.dt.epoch("us").gather(runs) + (second * 1e6).round().cast(pl.Int64)
    return pl.select(
        clock=microseconds.cast(TIME),
        step_s=(seconds.str.len_bytes() <= 2).cast(pl.Int32),
        window_s=pl.lit(None, pl.Float64),
        offset_min=pl.lit(offset_min, pl.Int64),
    )


def _plain(texts: pl.Series) -> pl.Series:
    texts = texts.str.normalize("NFKC").str.to_lowercase()
    return texts.set(texts.is_in(list(MISSING)), None)


def _respelled(texts: pl.Series) -> pl.Series:
    """Korean, dotted and compact times, Excel day numbers and Unix seconds, with an ordinary clock."""
    unusual = ~texts.str.contains(r"\d:\d+(:[\d.]+)?(z|[+-]\d\d:\d\d)?$") | texts.str.contains(r"–|\s-\s")
    if not unusual.any():
        return texts
    excel_days = texts.str.extract(r"^([1-7][0-9]{4}[.,][0-9]+)$").str.replace(",", ".").cast(pl.Float64)
    excel_s = (excel_days + (EXCEL_DAY_ZERO - date(1970, 1, 1)).days) * DAY_S
    unix_s = texts.str.extract(r"^([0-9]{9,10}\.[0-9]+)$").cast(pl.Float64)
    if unix_s.count():  # By itself, a whole number of ten digits could be yymmddhhmm.
        unix_s = unix_s.fill_null(texts.str.extract(r"^([0-9]{9,10})$").cast(pl.Float64))
    texts = _as_text(excel_s).fill_null(_as_text(unix_s, 6) + "z").fill_null(texts)
    for pattern, respelling in _RESPELLINGS.items():
        texts = texts.str.replace(pattern, respelling)
    return texts


def _with_colons(clocks: pl.Series) -> pl.Series:
    """Times of day that are written 02.05.00, 020500, 0205, or as Excel's share of a day."""
    day_shares = clocks.str.extract(r"^(0[.,][0-9]+|0|[0-9](?:\.[0-9]+)?e-[0-9]+)$").str.replace(",", ".")
    clocks = _as_text(day_shares.cast(pl.Float64) * DAY_S).str.slice(11).fill_null(clocks)
    digits = clocks.str.extract_groups(r"^(\d{3,6})([.,]\d+)?$").struct
    # A spreadsheet drops leading zeros, so the longest value tells hhmm from hhmmss.
    if (digits.field("1").str.len_chars() > 4).any():
        whole = digits.field("1").str.zfill(6).str.replace(r"(..)(..)(..)", "$1:$2:$3")
        clocks = (whole + digits.field("2").fill_null("")).fill_null(clocks)
    clocks = clocks.str.replace(r"^(\d\d?)(\d\d)$", "$1:$2")
    return clocks.str.replace(r"^(\d\d?)\.(\d\d)\.(\d\d(?:[.,]\d+)?)$", "$1:$2:$3")


def _as_text(unix_s: pl.Series, decimals: int = 3) -> pl.Series:
    microseconds = (unix_s * 10**decimals).round().cast(pl.Int64) * 10 ** (6 - decimals)
    times: pl.Series = microseconds.cast(pl.Datetime("us"))
    return times.dt.strftime("%Y-%m-%d %H:%M:%S%.f")


def _offset_min(zone: str) -> int:
    minutes = fixed_offset_min(zone)
    if minutes is None:
        raise UnreadableError(
            "ends in a zone that is not known.", "Write the offset instead, such as +09:00."
        )
    return minutes


def precision_s(parts: pl.DataFrame) -> pl.Series:
    """The step to which each time is given.

    Programs drop final zeros and pad with them, so seconds are judged by the whole column: its finest
    digit counts, and three or more times that all end in :00 were logged to the minute.
    """
    to_seconds = parts.filter(pl.col("step_s") <= 1, pl.col("clock").is_not_null())
    microseconds = to_seconds["clock"].dt.timestamp()
    steps = [10**power for power in range(7)]
    if to_seconds.height >= 3 and (to_seconds["step_s"] == 1).all():
        steps += [60 * 10**6, DAY_S * 10**6]
    finest_s = max(step for step in steps if (microseconds % step == 0).all()) / 1e6
    step_s = pl.when(pl.col("step_s") > 1).then("step_s").otherwise(finest_s)
    return parts.select(pl.when(pl.col("clock").is_not_null()).then(step_s)).to_series()
