"""`sql`, `versions` and `log`."""

from typing import Annotated

import typer

from kgtcat.cli.common import HISTORY, START, Version, open_catalog
from kgtcat.cli.tables import Format, OutFile, is_for_reading, write_rows


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=START)(sql)
    app.command(rich_help_panel=HISTORY)(versions)
    app.command(rich_help_panel=HISTORY)(log)


def sql(
    context: typer.Context,
    query: Annotated[
        str, typer.Argument(help='Such as "SELECT * FROM gt_catalog" or "SHOW TABLES"; - reads stdin.')
    ],
    version: Version = None,
    format: Format = None,
    out: OutFile = None,
) -> None:
    """Run a read-only query. v2.catalog and TAG.catalog name a version, so a query can join several."""
    query = typer.get_text_stream("stdin").read() if query == "-" else query
    write_rows(open_catalog(context).sql(query, version=version), format, out)


def versions(context: typer.Context, format: Format = None, out: OutFile = None) -> None:
    """List the versions."""
    rows = open_catalog(context).versions()
    write_rows(
        rows.drop("number", "software", "settings") if is_for_reading(format, out) else rows, format, out
    )


def log(context: typer.Context, format: Format = None, out: OutFile = None) -> None:
    """List the commits."""
    rows = open_catalog(context).log()
    write_rows(rows.drop("hash", "files") if is_for_reading(format, out) else rows, format, out)
