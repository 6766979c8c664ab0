"""`report`."""

from pathlib import Path
from typing import Annotated

import typer

from kgtcat.cli.common import PUBLISH, VersionArgument, open_catalog


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=PUBLISH)(report)


def report(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write, such as report.html.")],
    version: VersionArgument = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="V", help="Show the changes since then; default: the version before."),
    ] = None,
) -> None:
    """Write one HTML file with a map, the events, changes and findings. It works offline and can be mailed."""
    file = open_catalog(context).report(version, out=out, since=since)
    print(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
