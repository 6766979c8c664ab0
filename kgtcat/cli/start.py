"""`init` and `demo`."""

from pathlib import Path
from typing import Annotated

import typer

from kgtcat.cli.common import START


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=START)(init)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make it in.")],
    agency: Annotated[str | None, typer.Option(metavar="CODE", help="Your own agency's code.")] = None,
) -> None:
    """Make an empty catalog, with a commented kgtcat.toml."""
    from kgtcat.catalog import Catalog

    Catalog.init(folder, agency=agency)
    print(f"Made an empty catalog in {folder}. Next, inside it: kgtcat ingest picks.csv stations.csv")
