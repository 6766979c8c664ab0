"""DuckDB, opened so that it installs nothing and reaches only the files that it is given."""

import glob
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

import duckdb
import polars as pl

from kgtcat.resources import WAREHOUSE

Connection = duckdb.DuckDBPyConnection


def connect(database: Path | str = ":memory:") -> Connection:
    connection = duckdb.connect(
        database,
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "temp_directory": "",
        },
    )
    run(connection, "SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def seal(connection: Connection, readable: Iterable[Path] = ()) -> Connection:
    allowed = {form for path in readable for form in (literal(str(path)), file_pattern(path))}
    run(
        connection,
        f"SET allowed_paths = [{', '.join(allowed)}];"
        "SET enable_external_access = false; SET lock_configuration = true",
    )
    return connection


class _Stream:
    """Lends a frame to DuckDB, which would copy its text if it knew it for one."""

    def __init__(self, frame: pl.DataFrame) -> None:
        # DuckDB refuses a lent column that has no type, as one of nothing but NULLs may.
        self._frame = frame.cast({pl.Null: pl.Int32, pl.List(pl.Null): pl.List(pl.Int32)})

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__()


def over(frames: Mapping[str, pl.DataFrame]) -> Connection:
    """A sealed connection in which these frames are the tables. In a join, put the smaller on the right."""
    connection = _empty_database().cursor()
    for name, frame in frames.items():
        connection.register(name, _Stream(frame))
    return with_macros(connection)


def with_macros(connection: Connection) -> Connection:
    run(connection, (WAREHOUSE / "macros.sql").read_text(encoding="utf-8"))
    return connection


@cache
def _empty_database() -> Connection:
    connection = connect()
    run(connection, "SET threads = 1")  # Its users work on a batch each, and fill the cores between them.
    return seal(connection)


def run(connection: Connection, statements: str) -> None:
    connection.execute(statements).fetchall()


def fetch(connection: Connection, query: str) -> pl.DataFrame:
    """A query's rows. Intervals come as text, since Polars has no type for them."""
    rows = connection.sql(query)
    if any(kind.id == "interval" for kind in rows.types):
        columns = (
            f"#{place}{'::VARCHAR' if kind.id == 'interval' else ''} AS {identifier(name)}"
            for place, (name, kind) in enumerate(zip(rows.columns, rows.types, strict=True), 1)
        )
        rows = rows.project(", ".join(columns))
    frame: pl.DataFrame = rows.pl()
    return frame


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def file_pattern(path: Path) -> str:
    """A literal that names this file alone, though DuckDB takes *, ? and [ for wildcards."""
    return literal(glob.escape(str(path)))


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def complaint(error: duckdb.Error) -> str:
    """DuckDB's message without its echo of the query."""
    return str(error).split("\n\nLINE")[0].strip()
