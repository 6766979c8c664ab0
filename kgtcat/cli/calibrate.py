"""`calibrate` and `compare-models`."""

from pathlib import Path
from typing import Annotated

import typer

from kgtcat.cli.common import STUDIES, Json, Out, Save, Scheduler, Version, open_catalog, show_study

Where = Annotated[
    str | None, typer.Option(metavar="SQL", help="Use only the events whose row of `catalog` meets this.")
]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=STUDIES)(calibrate)
    app.command(rich_help_panel=STUDIES)(compare_models)


def calibrate(
    context: typer.Context,
    target_km: Annotated[
        float | None, typer.Option(metavar="X", help="The level to reach; default: that of --evaluate.")
    ] = None,
    reference: Annotated[
        str, typer.Option(metavar="blasts|full", help="The truth: the blast log, or events' full solutions.")
    ] = "blasts",
    confidence: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Default: 0.95, or that of --evaluate.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Subsets to draw; default: 100,000.")
    ] = None,
    exhaustive: Annotated[bool, typer.Option("--exhaustive", help="Take every subset.")] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="For drawing the subsets.")] = 0,
    evaluate: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Score these criteria, and derive none.")
    ] = None,
    where: Where = None,
    phases: Annotated[
        str | None, typer.Option(metavar="P|P,S", help="First arrivals to use; default: P.")
    ] = None,
    max_distance_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Use no farther station.")
    ] = None,
    max_weight_code: Annotated[int | None, typer.Option(metavar="CODE", help="Use no worse pick.")] = None,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
    scheduler: Scheduler = None,
) -> None:
    """Derive or score GT criteria, by relocating known events from subsets of their stations."""
    result = open_catalog(context).calibrate(
        target_km=target_km,
        reference=reference,
        confidence=confidence,
        samples=samples,
        exhaustive=exhaustive,
        seed=seed,
        evaluate=evaluate,
        where=where,
        phases=phases,
        max_distance_km=max_distance_km,
        max_weight_code=max_weight_code,
        version=version,
        out=out,
        save=save,
        scheduler=scheduler,
    )
    show_study(result, as_json, out)


def compare_models(
    context: typer.Context,
    more_models: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    model: Annotated[
        list[str] | None, typer.Option(metavar="NAME|FILE", help="Models to locate with.")
    ] = None,
    solutions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Solutions of logged shots, made elsewhere.")
    ] = None,
    origins: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="A B", help="Two sets of origins: each a version, an agency or an origin_kind."),
    ] = None,
    where: Where = None,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Rank velocity models by their error on known shots, else by RMS; or compare two sets of origins."""
    result = open_catalog(context).compare_models(
        model=[*(model or ()), *(more_models or ())],
        solutions=solutions,
        origins=origins,
        where=where,
        version=version,
        out=out,
    )
    show_study(result, as_json, out)
