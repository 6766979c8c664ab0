"""`init` and `demo`."""

import logging
import os
import shlex
import shutil
import sys
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from kgtcat.cli.common import START, note
from kgtcat.errors import KgtcatError

_TO_TRY = (
    'sql "SELECT gt_level, gt_basis, simulated, count(*) FROM gt_catalog GROUP BY ALL"',
    "diff gaps_or gaps_and",
    "explain sim-q114",
)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=START)(demo)
    app.command(rich_help_panel=START)(init)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make it in.")],
    agency: Annotated[str | None, typer.Option(metavar="CODE", help="Your own agency's code.")] = None,
) -> None:
    """Make an empty catalog, with a commented kgtcat.toml."""
    from kgtcat.catalog import Catalog

    Catalog.init(folder, agency=agency)
    print(f"Made an empty catalog in {folder}. Next, inside it: kgtcat ingest picks.csv stations.csv")


def demo(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A new folder; default: kgtcat-demo.")
    ] = None,
) -> None:
    """Make a complete example from published Korean tables and a simulated network."""
    folder = folder or _unused_folder()
    if folder.exists() and any(folder.iterdir()):
        raise KgtcatError(f"{folder} is not empty.", "Name a new folder: kgtcat demo DIR.")
    note(
        f"Making a catalog in {folder}. The first run takes a minute or two, as it compiles the numerical code.\n"
    )
    from kgtcat.audit import validator

    validator.start()
    from kgtcat.catalog import Catalog
    from kgtcat.demo.story import REPORT_NAME, Demo

    logging.getLogger("kgtcat").setLevel(logging.WARNING)
    for line in Demo(Catalog.init(folder)).tell():
        print(line, flush=True)
    # Its environment may not be active, as under `make demo`.
    program = (
        "kgtcat" if shutil.which("kgtcat") else os.path.relpath(Path(sys.executable).with_name("kgtcat"))
    )
    start = shlex.join([program, "-C", str(folder)])
    print("\nTry next:", *(f"  {start} {words}" for words in _TO_TRY), sep="\n")
    print(f"\nOpen {folder / REPORT_NAME} in a browser.")


def _unused_folder() -> Path:
    names = (Path(f"kgtcat-demo-{number}" if number > 1 else "kgtcat-demo") for number in count(1))
    return next(name for name in names if not name.exists())
