"""What every reader's records must satisfy before they enter the log."""

from collections.abc import Iterator
from functools import cache

import polars as pl

from kgtcat.formats.base import Batch, Reading
from kgtcat.schema import Field, Schema, record_schema


def checked(reading: Reading, batch: Batch) -> Batch:
    """The batch in its schemas' columns, without empty frames; a row that breaks a rule is a bad row."""
    frames = {name: _checked_records(reading, name, frame) for name, frame in batch.items() if frame.height}
    return {name: frame for name, frame in frames.items() if frame.height}


def _checked_records(reading: Reading, name: str, given: pl.DataFrame) -> pl.DataFrame:
    schema = record_schema(name)
    frame = schema.conform(given).with_columns(pl.col("source_file").fill_null(reading.source.name))
    if "block" in given.columns:
        frame = frame.with_columns(given["block"].cast(pl.Int64))
    if "longitude" in given.columns:
        east = pl.col("longitude")
        wrapped = pl.when(east.is_between(180, 360, closed="right")).then((east - 360).round(10))
        frame = frame.with_columns(wrapped.otherwise(east).alias("longitude"))
    if name == "models":
        frame = frame.with_columns(pl.col("name").fill_null(reading.source.stem))
    frame = _within_constraints(reading, schema, frame, given.columns)
    if name == "models":
        _check_layers(reading, frame)
    return frame


def _within_constraints(
    reading: Reading, schema: Schema, frame: pl.DataFrame, present: list[str]
) -> pl.DataFrame:
    rules = [rule for rule in _rules_of(schema.name) if rule[0].name in present or rule[0].required]
    if not rules:
        return frame
    bad = frame.select(pl.any_horizontal(rule[1] for rule in rules)).to_series()
    if not bad.any():
        return frame
    first_broken = pl.coalesce(pl.when(rule[1]).then(index) for index, rule in enumerate(rules))
    for row in frame.filter(bad).with_columns(_rule=first_broken).iter_rows(named=True):
        field, _, cause, remedy = rules[row["_rule"]]
        value = row[field.name]
        shown = f"{value:.10g}" if isinstance(value, float) else value
        reading.bad_row(row["source_line"], cause.format(shown), remedy)
    return frame.filter(~bad)


@cache
def _rules_of(records: str) -> list[tuple[Field, pl.Expr, str, str]]:
    return [
        (field, broken.fill_null(False), cause, remedy)
        for field in record_schema(records).fields.values()
        for broken, cause, remedy in _rules(field)
    ]


def _rules(field: Field) -> Iterator[tuple[pl.Expr, str, str]]:
    """Each way to break the field's constraints: the test, the cause with {} for the value, the remedy."""
    value, name = pl.col(field.name), field.name
    if field.required:
        yield value.is_null(), f"the {name} is missing.", "Fill it in."
    if field.enum:
        yield ~value.is_in(field.enum), f'{name} "{{}}" is not known.', f"Write {' or '.join(field.enum)}."
    remedy = "Correct the value, and check the column and its unit."
    if name == "latitude":
        remedy = "Correct the value, and check that latitude and longitude are not swapped."
    if field.minimum is not None and field.maximum is not None:
        cause = f"{name} {{}} is outside {field.minimum:g} to {field.maximum:g}."
        yield ~value.is_between(field.minimum, field.maximum), cause, remedy
    elif field.minimum is not None:
        yield value < field.minimum, f"{name} {{}} is below {field.minimum:g}.", remedy
    if field.type == "number":
        yield value.is_infinite(), f"{name} is {{}}.", remedy


def _check_layers(reading: Reading, layers: pl.DataFrame) -> None:
    above = pl.col("top_km").shift().over("name")
    for row in layers.with_columns(above_km=above).iter_rows(named=True):
        if row["above_km"] is not None and row["top_km"] <= row["above_km"]:
            raise reading.error(
                f"the layer at {row['top_km']:g} km is not below the one before it ({row['above_km']:g} km).",
                "List each layer once, from the top down.",
                row["source_line"],
            )
        if row["vs_km_s"] is not None and row["vs_km_s"] >= row["vp_km_s"]:
            raise reading.error(
                f"Vs ({row['vs_km_s']:g} km/s) is not below Vp ({row['vp_km_s']:g} km/s).",
                "Check that the two columns are not swapped.",
                row["source_line"],
            )
