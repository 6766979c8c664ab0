"""The SQL that shows a version's stored files as tables."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

from kgtcat.duck import file_pattern, identifier, literal
from kgtcat.resources import WAREHOUSE
from kgtcat.schema import Field, Schema, table_schemas

Stored = list[tuple[Path, Path | None]]
"""A table's files, each with the file of the events in it that no longer count."""

HISTORY = ("versions", "commits")
"""Tables of the whole catalog, not of one version."""
_ORDER = {
    "catalog": "coalesce(time, first_pick_time), event_id",
    "findings": "waived, severity, check_name, event_id, station, message",
}


@cache
def _derived() -> dict[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in (WAREHOUSE / "views").glob("*.sql")}


@cache
def shown_schemas() -> dict[str, Schema]:
    """Every table that SQL offers. A derived view has the columns of `catalog`, and opens with what it is."""
    shown = {name: schema for name, schema in table_schemas().items() if not schema.internal}
    for name, query in _derived().items():
        description = query.splitlines()[0].removeprefix("-- ")
        shown[name] = replace(
            shown["catalog"], name=name, descriptor=shown["catalog"].descriptor | {"description": description}
        )
    return shown


def asks_about_tables(query: str) -> bool:
    return bool(re.search(r"(?i)\b(show\b|information_schema|duckdb_|pragma_|sqlite_|pg_)", query))


def mentioned(query: str) -> list[str]:
    """The tables that a query may need, those that others are derived from first."""
    if asks_about_tables(query):
        return list(shown_schemas())
    words = set(re.findall(r"\w+", query.lower()))
    for name in words & _derived().keys():
        words |= set(re.findall(r"\w+", _derived()[name]))
    return [name for name in [*table_schemas(), *_derived()] if name in words]


def define(namespace: str, names: Iterable[str], files: Callable[[str], Stored], commented: bool) -> str:
    """Statements that create these tables as views in a namespace. Comments take ten times as long."""
    statements = [f"CREATE SCHEMA IF NOT EXISTS {identifier(namespace)}"]
    for name in names:
        view = f"{identifier(namespace)}.{identifier(name)}"
        schema = shown_schemas().get(name) or table_schemas()[name]
        body = _derived()[name] if name in _derived() else _stored_rows(schema, files(name))
        statements.append(f"CREATE VIEW {view} AS {_within(namespace, body) if name in _derived() else body}")
        statements += comments("VIEW", view, schema) if commented else []
    return ";\n".join(statements)


def comments(kind: str, name: str, schema: Schema) -> list[str]:
    return [
        f"COMMENT ON {kind} {name} IS {literal(schema.description)}",
        *(
            f"COMMENT ON COLUMN {name}.{identifier(column.name)} IS {literal(column.description)}"
            for column in schema.fields.values()
        ),
    ]


def _within(namespace: str, query: str) -> str:
    return re.sub(
        r"\b(FROM|JOIN) (\w+)", lambda found: f"{found[1]} {identifier(namespace)}.{found[2]}", query
    )


def _stored_rows(schema: Schema, files: Stored) -> str:
    # The empty first branch gives every column its type, also one that an older version did not store.
    columns = schema.fields.values()
    branches = [
        f"SELECT {', '.join(f'NULL::{c.sql_type} AS {identifier(c.name)}' for c in columns)} WHERE false"
    ]
    if whole := [path for path, dropped in files if dropped is None]:
        branches.append(f"SELECT * FROM {_parquet(whole)}")
    if thinned := [(path, dropped) for path, dropped in files if dropped]:
        # One join for all the files, which are paired by their places in the two lists.
        kept, gone = (_parquet(paths) for paths in zip(*thinned, strict=True))
        branches.append(
            f"SELECT kept.* FROM {kept} AS kept ANTI JOIN {gone} AS gone "
            "ON kept.event_id = gone.event_id AND kept.file_index = gone.file_index"
        )
    order = f" ORDER BY {_ORDER[schema.name]}" if schema.name in _ORDER else ""
    return f"SELECT {', '.join(map(_shown, columns))} FROM ({' UNION ALL BY NAME '.join(branches)}){order}"


def _shown(column: Field) -> str:
    name = identifier(column.name)
    if column.decimals is None:
        return name
    if column.type == "array":
        return f"list_transform({name}, lambda value: round(value, {column.decimals})) AS {name}"
    return f"round({name}, {column.decimals}) AS {name}"


def _parquet(paths: Iterable[Path]) -> str:
    return f"read_parquet([{', '.join(map(file_pattern, paths))}], hive_partitioning = false)"


def row_order(name: str) -> list[str]:
    """Columns that order one event's rows of a table: its key, else every plain column."""
    schema = table_schemas()[name]
    key = ["time", *schema.primary_key] if name == "picks" else schema.primary_key
    return key or [column.name for column in schema.fields.values() if column.type not in ("array", "binary")]
