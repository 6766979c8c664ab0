"""Users' SQL: it can read the versions that it names, and nothing else."""

import re
from collections.abc import Mapping

import duckdb
import polars as pl

from kgtcat import duck
from kgtcat.errors import KgtcatError
from kgtcat.warehouse import views
from kgtcat.warehouse.versions import VERSION_NAME, Shelf, Version

_QUALIFIED = re.compile(r'(?:"([^"]+)"|(\w+))\s*\.\s*(?="?(\w+))')
_PIVOT = re.compile(r"\s*pivot\b", re.IGNORECASE)  # It only reads, but DuckDB does not call it a SELECT.
_HELP = 'See the tables with "SHOW TABLES", and one\'s columns with "DESCRIBE catalog".'


def open_for(
    shelf: Shelf, versions: Mapping[str, Version], query: str, **frames: pl.DataFrame
) -> duck.Connection:
    """A sealed connection with the tables that a query may need, of each version in its namespace.

    It lives in memory and reads only immutable files, so queries and builds never wait for each other.
    """
    connection, readable = duck.with_macros(duck.connect()), []
    tables, lists_tables = views.mentioned(query), views.asks_about_tables(query)
    for namespace, version in versions.items():
        qualified = (
            table for *names, table in _QUALIFIED.findall(query) if namespace.lower() in map(str.lower, names)
        )
        own = tables if namespace == "main" or lists_tables else views.mentioned(" ".join(qualified))
        own = [name for name in own if name not in views.HISTORY]
        readable += version.attach(connection, namespace, own, lists_tables)
    add_history(connection, shelf, tables)
    for name, frame in frames.items():
        connection.register(name, frame)
    return duck.seal(connection, readable)


def add_history(connection: duck.Connection, shelf: Shelf, tables: list[str]) -> None:
    for name, rows in (("versions", shelf.versions_table), ("commits", shelf.commits_table)):
        if name in tables:
            connection.register("history", rows())
            comments = views.comments("TABLE", name, views.shown_schemas()[name])
            duck.run(connection, "; ".join([f"CREATE TABLE {name} AS FROM history", *comments]))
            connection.unregister("history")


def read_only(connection: duck.Connection, query: str, file: str | None = None) -> pl.DataFrame:
    """The rows of one query. Any other statement is refused."""
    try:
        statements = connection.extract_statements(query)
        if len(statements) != 1 or not (
            statements[0].type == duckdb.StatementType.SELECT or _PIVOT.match(query)
        ):
            raise KgtcatError(
                "only one read-only query can be run.", "Write a SELECT; to save its rows, use --out.", file
            )
        return duck.fetch(connection, query)
    except duckdb.PermissionException as error:
        raise KgtcatError(
            "a query cannot reach other files.", "Bring data in with `kgtcat ingest`.", file
        ) from error
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except duckdb.ParserException as error:
        remedy = 'The SQL is DuckDB\'s. Put text in single quotes, and an unusual tag in double ones: "2024.1".catalog.'
        raise KgtcatError(duck.complaint(error), remedy, file) from error
    except duckdb.Error as error:
        raise KgtcatError(duck.complaint(error), _HELP, file) from error


def run_query(shelf: Shelf, query: str, version: str | None = None) -> tuple[pl.DataFrame, list[Version]]:
    """A user's query, and the versions that it could see. Bare names mean one version, `v2.catalog` another."""
    needs_version = set(views.mentioned(query)) - set(views.HISTORY)
    versions = {"main": shelf.find(version)} if needs_version or version else {}
    qualifiers = {
        (quoted or bare).lower()
        for quoted, bare, table in _QUALIFIED.findall(query)
        if table.lower() in needs_version
    }
    numbered = {name for name in qualifiers if name.startswith("v") and VERSION_NAME.fullmatch(name)}
    tagged = {tag for tag in (shelf.tags() if qualifiers - numbered else ()) if tag.lower() in qualifiers}
    versions |= {name: shelf.find(name) for name in numbered | tagged}
    with open_for(shelf, versions, query) as connection:
        return read_only(connection, query), list(versions.values())
