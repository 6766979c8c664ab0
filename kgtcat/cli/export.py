"""`export`."""

from pathlib import Path
from typing import Annotated

import typer

from kgtcat.cli.common import PUBLISH, VersionArgument, note, open_catalog
from kgtcat.text import counted

_FORMATS = "quakeml, isf, csv, parquet, geojson, report (these by default), nlloc or hypodd; repeatable."


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=PUBLISH)(export)


def export(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    version: VersionArgument = None,
    max_gt: Annotated[
        float | None, typer.Option(metavar="KM", help="Only events at this level or better.")
    ] = None,
    formats: Annotated[list[str] | None, typer.Option("--format", metavar="F", help=_FORMATS)] = None,
    since: Annotated[
        str | None, typer.Option(metavar="V", help="Add what changed since then, and why.")
    ] = None,
    allow_errors: Annotated[
        bool,
        typer.Option("--allow-errors", help="Export despite the audit's errors, and say so in the release."),
    ] = False,
) -> None:
    """Write a release that another agency can load, verify and grade again."""
    done = open_catalog(context).export(
        version, out=out, max_gt=max_gt, formats=formats or (), since=since, allow_errors=allow_errors
    )
    print(f"Exported {counted(done.n_events, 'event')}, {done.n_gt:,} with a level, to {out}.")
    print(f"SHA256SUMS has the hash {done.sha256}")
    if done.simulated:
        note("Note: it holds SIMULATED events, and says so.")
    if done.allowed_errors:
        note(f"Note: it holds {counted(done.allowed_errors, 'unwaived error')}, and says so.")
