"""XML's texts as typed columns. A text that cannot be read makes a bad row."""

import json
from collections.abc import Mapping, Sequence
from itertools import repeat
from operator import itemgetter
from statistics import NormalDist
from typing import Any

import polars as pl

from kgtcat.formats.base import Reading
from kgtcat.formats.markup.stream import Leaves
from kgtcat.formats.times import to_utc

TEXT, VERBATIM, NUMBER, COUNT, TIME = "text", "verbatim", "number", "whole number", "time"
Columns = Mapping[str, tuple[str, str]]
"""For each column, the path of its leaf and one of the types above."""

_DATE_TIME = (
    r"^(?<date>\d{4}-\d\d-\d\d)(?:[T ](?<hour>[01]\d|2[0-4]):(?<minute>[0-5]\d|60)"
    r"(?::(?<second>-?\d\d?(?:\.\d*)?))?)?(?<zone>Z|[+-](?:0\d|1[0-4]):?[0-5]\d)?$"
)
_REMEDIES = {
    NUMBER: "Write a number with a decimal point, or leave the element out.",
    COUNT: "Write a whole number, or leave the element out.",
    TIME: "Write it as 2020-08-28T06:26:51.18Z.",
}
_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def take(found: Leaves, columns: Columns, line: int, block: int | None = None) -> list[Any]:
    """A row for `typed`: the columns' texts, then whatever else the leaves hold as `extra`. Uses them up."""
    row: list[Any] = list(map(found.pop, map(itemgetter(0), columns.values()), repeat(None)))
    return [*row, _to_json(found) if found else None, line, block]


def typed(reading: Reading, rows: Sequence[list[Any]], columns: Columns) -> pl.DataFrame:
    """The rows of `take` in their columns' types, with `extra`, `source_line` and `block`."""
    schema = dict.fromkeys([*columns, "extra"], pl.String) | {"source_line": pl.Int64, "block": pl.Int64}
    texts = pl.DataFrame(rows, schema, orient="row").with_columns(
        pl.col(name).str.strip_chars().replace("", None)
        for name, (_, kind) in columns.items()
        if kind != VERBATIM
    )
    parsed = {
        name: _times(reading, texts[name]) if kind == TIME else _numbers(texts[name], kind)
        for name, (_, kind) in columns.items()
        if kind in _REMEDIES
    }
    bad: dict[int, str] = {}
    for name, values in parsed.items():
        missing = texts[name].str.to_lowercase().is_in(["nan", "-nan"]) | texts[name].is_null()
        bad |= dict.fromkeys((values.is_null() & ~missing).arg_true(), name)
    for index, name in sorted(bad.items()):
        path, kind = columns[name]
        cause = f'{path} "{texts[name][index][:60]}" is not a {kind}.'
        reading.bad_row(texts["source_line"][index], cause, _REMEDIES[kind])
    return texts.with_columns(**parsed).filter(~pl.int_range(pl.len()).is_in(list(bad)))


def _numbers(texts: pl.Series, kind: str) -> pl.Series:
    values = texts.cast(pl.Float64, strict=False).fill_nan(None)
    return (
        values.set(values != values.floor(), None).cast(pl.Int64, strict=False) if kind == COUNT else values
    )


def _times(reading: Reading, texts: pl.Series) -> pl.Series:
    """Hour 24 and seconds of 60 or more carry over. A time with no zone is in `--tz`, else UTC."""
    hour, minute, second = (
        pl.col(name).cast(pl.Float64).fill_null(0) for name in ("hour", "minute", "second")
    )
    zone = pl.col("zone").replace("Z", "+0000").str.replace(":", "").cast(pl.Int64)
    since_midnight = ((hour * 3600 + minute * 60 + second) * 1e6).round().cast(pl.Int64)
    midnight = pl.col("date").str.to_date("%Y-%m-%d", strict=False).cast(pl.Datetime("us", "UTC"))
    parts = texts.str.extract_groups(_DATE_TIME).struct.unnest()
    parts = parts.select(
        clock=midnight + pl.duration(microseconds=since_midnight),
        offset_min=zone.sign() * (zone.abs() // 100 * 60 + zone.abs() % 100),
    )
    if (parts["offset_min"] != 0).any():
        reading.note("times converted to UTC from the offsets that they state")
    unzoned = parts.select(pl.when(pl.col("offset_min").is_null()).then("clock")).to_series()
    stated = pl.col("clock") - pl.duration(minutes="offset_min")
    return parts.select(pl.coalesce(stated, to_utc(reading, unzoned))).to_series()


def as_one_sigma(error: pl.Expr, confidence_pct: pl.Expr) -> pl.Expr:
    """A one-dimensional error at a stated confidence as one sigma; with none stated, it is one already."""
    return error / confidence_pct.map_batches(_normal_factors, pl.Float64).fill_null(1)


def _normal_factors(confidence_pct: pl.Series) -> pl.Series:
    # 68 is how files write one sigma.
    levels = [pct for pct in confidence_pct.drop_nulls().unique() if 1 < pct < 100 and not 68 <= pct < 69]
    factors = [NormalDist().inv_cdf(0.5 + pct / 200) for pct in levels]
    return confidence_pct.replace_strict(levels, factors, default=None, return_dtype=pl.Float64)
