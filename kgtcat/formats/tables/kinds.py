"""What is particular to tables of picks, stations, origins, blasts and layers."""

import re
from datetime import timedelta

import polars as pl

from kgtcat.formats.columns import KM_PER_DEGREE
from kgtcat.formats.tables.cells import Cells
from kgtcat.formats.tables.dates import TIME_REMEDY
from kgtcat.formats.tables.labels import Label
from kgtcat.formats.tables.numbers import MISSING, plain
from kgtcat.formats.tables.records import Converter, Values, with_codes_split
from kgtcat.formats.tables.synonyms import SCALES
from kgtcat.formats.tables.timestamps import DAY_S, precision_s
from kgtcat.formats.vocabulary import ONSETS, POLARITIES, event_type

_TRUTHS = dict.fromkeys(("true", "yes", "1", "x", "moho"), True) | dict.fromkeys(("false", "no", "0"), False)
_OPEN_END = r"(?i)^(open|present|now|active|current|현재|운영\s?중|-1)$|\b(9999|3000)\b"
_GAMMA_NO_EVENT, _GAMMA_NO_MAGNITUDE = "-1", 999


def picks(converter: Converter, cells: Cells) -> pl.DataFrame:
    columns = converter.columns
    values = with_codes_split(converter.plain_values(cells, "picks") | _ids(converter, cells, "event_id"))
    for name, meanings in (("polarity", POLARITIES), ("onset", ONSETS)):
        if name in columns:
            values[name] = cells.words(columns[name], meanings)
    if "amplitude" in columns and columns["amplitude"].unit and "amplitude_unit" not in columns:
        values["amplitude_unit"] = pl.repeat(columns["amplitude"].unit, cells.frame.height, eager=True)
    rows = pl.DataFrame(values)
    if "travel_time_s" in columns:
        travel_us = (cells.numbers(columns["travel_time_s"], "s") * 1e6).round().cast(pl.Int64, strict=False)
        origin_time = _pick_times(converter, cells, rows, "origin_time")
        return rows.with_columns(time=origin_time + travel_us.cast(pl.Duration("us")))
    if "phase" in columns:
        return rows.with_columns(time=_pick_times(converter, cells, rows, "time"))
    waves = [
        rows.with_columns(phase=pl.lit(name[0].upper()), time=_pick_times(converter, cells, rows, name))
        for name in ("p_time", "s_time")
        if name in columns
    ]
    untimed = rows.filter(pl.all_horizontal(wave["time"].is_null() for wave in waves))
    timed = [wave.drop_nulls("time") for wave in waves]
    return pl.concat([*timed, untimed], how="diagonal").sort("source_line", maintain_order=True)


def _pick_times(converter: Converter, cells: Cells, rows: pl.DataFrame, name: str) -> pl.Series:
    parts = converter.times(cells, name)
    column, time = converter.time_columns[name], parts["time"]
    _doubt_twelve_hour_clock(cells, parts)
    dated_only = (parts["step_s"] == DAY_S) & time.is_not_null()
    if column.date_label is None:
        cells.reject(column.label, dated_only, "has no time of day.", TIME_REMEDY)
    elif name == "time":
        cells.doubt(dated_only, "incomplete_time", "The pick has a date but no time of day.")
    message = (
        "Picks from this line on are timed to the minute only. A spreadsheet may have cut their seconds."
    )
    cells.doubt_once(parts["step_s"] == 60, "coarse_pick_time", message)
    if column.date_label is None:
        return time
    parts = parts.with_columns(pl.when(~dated_only).then(pl.col("time", "clock")))
    if "source_id" not in rows.columns:
        return parts["time"]
    # A date column often holds the event's date, even for picks that come after midnight.
    hour, day = pl.col("clock").dt.hour(), pl.col("clock").dt.date()
    late = (hour == 0) & (hour.max().over("source_id", day) == 23) & pl.col("source_id").is_not_null()
    past_midnight = parts.with_columns(rows["source_id"]).select(late.fill_null(False)).to_series()
    message = (
        "The pick is just after midnight and others of its event just before, so it was put on the next day."
    )
    cells.doubt(past_midnight, "past_midnight", message)
    return (parts["time"] + timedelta(days=1)).zip_with(past_midnight, parts["time"])


def stations(converter: Converter, cells: Cells) -> pl.DataFrame:
    values = with_codes_split(converter.plain_values(cells, "stations"))
    if end := converter.columns.get("end"):
        cells.frame = cells.frame.with_columns(
            cells.text(end).set(cells.text(end).str.contains(_OPEN_END), None)
        )
    values |= {
        name: converter.times(cells, name)["time"] for name in ("start", "end") if name in converter.columns
    }
    if "elevation_m" in values:
        _doubt_kilometres(cells, converter.columns["elevation_m"], values["elevation_m"])
    rows = pl.DataFrame(values)
    if converter.zone and "sensor_depth_m" in values and "elevation_m" in values:
        cells.reading.note(
            "FDSN text gives a channel's own elevation, so its depth was added to get the ground's"
        )
        return rows.with_columns((pl.col("elevation_m") + pl.col("sensor_depth_m").fill_null(0)).round(6))
    return rows


def _doubt_kilometres(cells: Cells, label: Label, elevation_m: pl.Series) -> None:
    if label.unit is None and (elevation_m.abs() < 9).all() and (elevation_m.round(1) != elevation_m).any():
        message = (
            f'"{label.text}" was read as metres, but its values are all under 9 and have two decimals or more. '
            f'If they are in km, head the column "{label.text} (km)" and ingest it again.'
        )
        cells.doubt_once(elevation_m.is_not_null(), "elevation_unit", message)


def bulletin(converter: Converter, cells: Cells) -> pl.DataFrame:
    columns = converter.columns
    values = converter.plain_values(cells, "origins") | _ids(converter, cells, "event_id")
    parts = converter.times(cells)
    if "nearest_km" in columns and columns["nearest_km"].unit == "deg":
        values["nearest_km"] = (values["nearest_km"] * KM_PER_DEGREE).round(3)
    if "event_type" in columns:
        label = columns["event_type"]
        values["event_type"] = cells.parse_each(label, cells.text(label), _event_type, pl.String)
    _doubt_twelve_hour_clock(cells, parts)
    judged_s = precision_s(parts)
    values["time_precision_s"] = values.get("time_precision_s", judged_s).fill_null(judged_s)
    rows = pl.DataFrame(values | {"time": parts["time"]})
    if "magnitude" in columns and _is_gamma(converter):
        rows = rows.with_columns(pl.col("magnitude").replace(_GAMMA_NO_MAGNITUDE, None))
    return _with_scales(converter, cells, rows)


def _event_type(text: str) -> str | None:
    return None if plain(text) in MISSING else event_type(text)


def _with_scales(converter: Converter, cells: Cells, rows: pl.DataFrame) -> pl.DataFrame:
    """A row without a magnitude takes the first that it has in a column named for its scale."""
    absent = {"magnitude": pl.lit(None, pl.Float64), "magnitude_type": pl.lit(None, pl.String)}
    rows = rows.with_columns(**{name: null for name, null in absent.items() if name not in rows.columns})
    for name, label in converter.columns.items():
        if name in SCALES:
            measured = cells.numbers(label)
            taken = pl.col("magnitude").is_null() & measured.is_not_null()
            rows = rows.with_columns(
                magnitude=pl.col("magnitude").fill_null(measured),
                magnitude_type=pl.when(taken).then(pl.lit(SCALES[name])).otherwise("magnitude_type"),
            )
    return rows


def blasts(converter: Converter, cells: Cells) -> pl.DataFrame:
    columns = converter.columns
    values = converter.plain_values(cells, "blasts", but=("shot_id", "charge_kg", "gt_km"))
    parts = converter.times(cells, windows=True)
    values |= _ids(converter, cells, "shot_id") | {"time": parts["time"]}
    span_s = parts["window_s"].fill_null(precision_s(parts))
    if "end" in columns:
        window_s = (converter.times(cells, "end")["time"] - parts["time"]).dt.total_microseconds() / 1e6
        span_s = window_s.fill_null(span_s)
    values["time_span_s"] = values.get("time_span_s", span_s).fill_null(span_s)
    if label := columns.get("gt_km"):
        values["gt_km"] = cells.numbers(label, "km", cells.text(label).str.replace(r"(?i)^GT\s*", ""))
    if label := columns.get("charge_kg"):
        ends = (
            cells.text(label).str.extract_groups(r"^([\d., ]*\d)\s*[-~～–]\s*([\d., ]*\d)(\s*\p{L}*)$").struct
        )
        low = (ends.field("1") + ends.field("3")).fill_null(cells.text(label))
        values["charge_kg"] = cells.numbers(label, "kg", low)
        values.setdefault("charge_max_kg", cells.numbers(label, "kg", ends.field("2") + ends.field("3")))
        reversed_range = values["charge_max_kg"] < values["charge_kg"]
        cells.doubt(reversed_range, "charge_range", "The charge's range ends below its start.")
    return _with_site(cells, pl.DataFrame(values))


def _with_site(cells: Cells, rows: pl.DataFrame) -> pl.DataFrame:
    site = cells.reading.options.site
    if "latitude" not in rows.columns:
        rows = rows.with_columns(latitude=pl.lit(None, pl.Float64), longitude=pl.lit(None, pl.Float64))
    unplaced = rows["latitude"].is_null() & rows["longitude"].is_null()
    if site is None:
        if unplaced.any():
            cells.reading.note("entries without a position give no level; --site LAT,LON supplies one")
        return rows
    cells.reading.note(f"{unplaced.sum()} entries without a position were put at {site[0]}, {site[1]}")
    axes = zip(("latitude", "longitude"), site, strict=True)
    return rows.with_columns(
        pl.when(unplaced).then(value).otherwise(axis).alias(axis) for axis, value in axes
    )


def model(converter: Converter, cells: Cells) -> pl.DataFrame:
    columns = converter.columns
    rows = pl.DataFrame(converter.plain_values(cells, "models"))
    name = cells.text(columns["model"]).forward_fill() if "model" in columns else pl.lit(None, pl.String)
    rows = rows.with_columns(name=name)
    if "is_moho" in columns:
        rows = rows.with_columns(is_moho=cells.words(columns["is_moho"], _TRUTHS, pl.Boolean))
    if "vp_vs" in columns and "vs_km_s" not in columns:
        rows = rows.with_columns(vs_km_s=pl.col("vp_km_s") / cells.numbers(columns["vp_vs"]))
    if "top_km" in columns:
        return _without_layer_bottoms(cells, rows)
    rows = rows.with_columns(thickness=cells.numbers(columns["thickness_km"], "km"))
    thickness = pl.col("thickness")
    unsized = rows.select((thickness > 0).fill_null(False).not_() & ~pl.col("name").is_last_distinct())
    remedy = "Give every layer but the last a thickness above 0."
    cells.reject(columns["thickness_km"], unsized.to_series(), "is no thickness.", remedy)
    return rows.with_columns(top_km=thickness.shift(fill_value=0).cum_sum().over("name").round(9))


def _without_layer_bottoms(cells: Cells, rows: pl.DataFrame) -> pl.DataFrame:
    """A profile gives each interface twice: with the values above it, then with those below."""
    values = [pl.col(name) for name in rows.columns if name not in ("top_km", "source_line", "is_moho")]
    as_above = pl.all_horizontal(value.eq_missing(value.shift()) for value in values)
    is_bottom = rows.select(as_above & pl.col("top_km").eq_missing(pl.col("top_km").shift(-1))).to_series()
    if is_bottom.any():
        cells.reading.note("of two rows at one depth, the first was taken as the bottom of the layer above")
    return rows.filter(~is_bottom)


def _ids(converter: Converter, cells: Cells, name: str) -> Values:
    if name not in converter.columns:
        return {}
    ids = cells.ids(converter.columns[name])
    if _is_gamma(converter):
        cells.reading.note(f"an event index of {_GAMMA_NO_EVENT} was taken to mean no event")
        ids = ids.replace(_GAMMA_NO_EVENT, None)
    return {"source_id": ids}


def _is_gamma(converter: Converter) -> bool:
    label = converter.columns.get("event_id")
    return bool(label and re.fullmatch("eventi(nde|d)x", label.key))


def _doubt_twelve_hour_clock(cells: Cells, parts: pl.DataFrame) -> None:
    clock = parts["clock"].filter(parts["step_s"] < DAY_S).drop_nulls()
    if not clock.head(1000).dt.hour().is_between(1, 12).all():
        return
    hours, n_days = clock.dt.hour(), clock.dt.date().n_unique()
    # Twenty events on different days all fall in one half of the clock once in a million.
    if n_days >= 20 and hours.is_between(1, 12).all() and (hours == 12).any() and (hours <= 3).any():
        message = (
            f"All {len(clock)} times, on {n_days} days, lie between 01:00 and 12:59. The file seems to use a "
            "12-hour clock without am or pm, so about half may be 12 h off. Ingest it with 24-hour times."
        )
        cells.doubt_once(parts["clock"].is_not_null(), "twelve_hour_clock", message)
