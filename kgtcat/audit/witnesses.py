"""The few values that decide whether a table meets its schema, so that millions need not be copied."""

from collections.abc import Iterator

import polars as pl

from kgtcat.schema import Field, table_schema, table_schemas


def rules() -> Iterator[tuple[str, str]]:
    """Every subject and rule that the schemas state, as the table `witnesses` names them."""
    for name, schema in table_schemas().items():
        for column in schema.fields.values() if not schema.internal else ():
            bounded = column.minimum is not None or column.maximum is not None
            stated = {"required": column.required, "enum": column.enum, "bounds": bounded}
            yield from ((f"{name}.{column.name}", rule) for rule in stated if stated[rule])
        if schema.primary_key and not schema.internal:
            yield f"{name}.{'+'.join(schema.primary_key)}", "unique"


def witnesses(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of the table `witnesses`. A rule fails on them exactly when it fails on the whole table."""
    schema, found = table_schema(name), []

    def call(column: str, rule: str, values: pl.Series, places: list[int]) -> None:
        for place in dict.fromkeys(places):
            event_id = rows["event_id"][place] if "event_id" in rows else None
            value = values[place]
            found.append((event_id, f"{name}.{column}", rule, None if value is None else str(value)))

    for column in schema.fields.values() if rows.height else ():
        for rule, places in _telling_places(column, rows[column.name]):
            call(column.name, rule, rows[column.name], places)
    if schema.primary_key and rows.height:
        keys = rows.select(pl.concat_str(schema.primary_key, separator="\t")).to_series()
        repeats = keys.is_duplicated().arg_true().to_list() if keys.hash().n_unique() < len(keys) else [0]
        call("+".join(schema.primary_key), "unique", keys, repeats)
    return pl.DataFrame(found, table_schema("witnesses").dtypes, orient="row")


def _telling_places(column: Field, values: pl.Series) -> Iterator[tuple[str, list[int]]]:
    if column.required:
        yield "required", values.is_null().arg_true().to_list() if values.has_nulls() else [0]
    if values.null_count() == len(values):
        return
    if column.enum:
        strange = (~values.is_in(column.enum)).arg_true().to_list()
        yield "enum", strange or [values.is_not_null().arg_max() or 0]
    if column.minimum is not None or column.maximum is not None:
        low = float("-inf") if column.minimum is None else column.minimum
        high = float("inf") if column.maximum is None else column.maximum
        extremes = [values.arg_min() or 0, values.arg_max() or 0]
        inside = all(low <= values[place] <= high for place in extremes)
        yield "bounds", extremes if inside else (~values.is_between(low, high)).arg_true().to_list()
