"""`network errors`, `network coverage` and `network plan`."""

from pathlib import Path
from typing import Annotated

import typer

from kgtcat.cli.build import Criteria
from kgtcat.cli.common import STUDIES, Json, Out, Version, numbers, open_catalog, show_study

Date = Annotated[
    str | None, typer.Option(metavar="DAY", help="Use the stations open then; default: when it was built.")
]
Box = Annotated[str | None, typer.Option(metavar="W,E,S,N", help="In degrees; default: around the stations.")]
Step = Annotated[float | None, typer.Option(metavar="DEG", help="Between nodes; default: to suit the box.")]
Depth = Annotated[float, typer.Option(metavar="KM", help="Of the events, below sea level.")]
Phases = Annotated[str, typer.Option(metavar="P|P,S", help="What each station picks.")]
Nearest = Annotated[int | None, typer.Option(metavar="N", help="Only the N nearest stations pick an event.")]


def register(app: typer.Typer) -> None:
    network = typer.Typer(
        help="Map a network's errors and coverage, and plan new stations.", no_args_is_help=True
    )
    for command in (errors, coverage, plan):
        network.command()(command)
    app.add_typer(network, name="network", rich_help_panel=STUDIES)


def _edges(box: str | None) -> tuple[float, ...] | None:
    return None if box is None else numbers(box, "--box", "WEST,EAST,SOUTH,NORTH", (4,))


def errors(
    context: typer.Context,
    date: Date = None,
    box: Box = None,
    step_deg: Step = None,
    depth_km: Depth = 10.0,
    phases: Phases = "P",
    nearest: Nearest = 10,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Map the north, east, depth, epicentral and total errors that an event would have."""
    result = open_catalog(context).network_errors(
        date=date,
        box=_edges(box),
        step_deg=step_deg,
        depth_km=depth_km,
        phases=phases,
        nearest=nearest,
        version=version,
        out=out,
    )
    show_study(result, as_json, out)


def coverage(
    context: typer.Context,
    criteria: Criteria = None,
    date: Date = None,
    box: Box = None,
    step_deg: Step = None,
    depth_km: Depth = 10.0,
    phases: Phases = "P",
    nearest: Nearest = None,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Map where an event would meet GT criteria: the version's, unless others are named."""
    result = open_catalog(context).network_coverage(
        criteria=criteria or (),
        date=date,
        box=_edges(box),
        step_deg=step_deg,
        depth_km=depth_km,
        phases=phases,
        nearest=nearest,
        version=version,
        out=out,
    )
    show_study(result, as_json, out)


def plan(
    context: typer.Context,
    add: Annotated[int, typer.Option(metavar="N", help="How many stations to add.")],
    criteria: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Default: the version's of the smallest level.")
    ] = None,
    candidates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of possible sites; default: any land.")
    ] = None,
    date: Date = None,
    box: Box = None,
    step_deg: Step = None,
    depth_km: Depth = 10.0,
    phases: Phases = "P",
    nearest: Nearest = None,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Choose the sites at which new stations add the most covered area."""
    result = open_catalog(context).network_plan(
        add=add,
        criteria=criteria,
        candidates=candidates,
        date=date,
        box=_edges(box),
        step_deg=step_deg,
        depth_km=depth_km,
        phases=phases,
        nearest=nearest,
        version=version,
        out=out,
    )
    show_study(result, as_json, out)
