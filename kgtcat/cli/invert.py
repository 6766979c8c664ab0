"""`invert jhd`, `invert min1d` and `invert 3d`."""

from typing import Annotated

import typer

from kgtcat.cli.common import STUDIES, Json, Out, Save, Version, numbers, open_catalog, show_study

Where = Annotated[
    str | None, typer.Option(metavar="SQL", help="Only events whose row of catalog meets this condition.")
]
Model = Annotated[
    str | None, typer.Option(metavar="NAME|FILE", help="The model to start from; default: the version's.")
]
Reference = Annotated[
    str | None,
    typer.Option(metavar="STATION", help="Hold this station's P delay at 0; default: P delays sum to 0."),
]
MinStations = Annotated[int, typer.Option(metavar="N", help="Leave out events with fewer stations.")]
MaxRms = Annotated[float, typer.Option(metavar="S", help="Leave out events with a larger RMS.")]
MaxGap = Annotated[float, typer.Option(metavar="DEG", help="Leave out events with a larger gap.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Decides which picks are held out.")]


def jhd(
    context: typer.Context,
    where: Where = None,
    model: Model = None,
    reference: Reference = None,
    seed: Seed = 0,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Solve for hypocentres and P and S station delays together."""
    result = open_catalog(context).invert_jhd(
        where=where, model=model, reference=reference, seed=seed, version=version, out=out, save=save
    )
    show_study(result, as_json, out)


def min1d(
    context: typer.Context,
    where: Where = None,
    model: Model = None,
    reference: Reference = None,
    starts: Annotated[
        int, typer.Option(metavar="N", help="Starting models: the given one, and others up to 10 % off.")
    ] = 5,
    layer_km: Annotated[
        float | None,
        typer.Option(metavar="KM", help="Cut the layers this thin; default: by the events' depths."),
    ] = None,
    merge_km_s: Annotated[
        float, typer.Option(metavar="V", help="Merge layers this alike; 0 merges none.")
    ] = 0.1,
    damping: Annotated[
        float, typer.Option(metavar="X", help="Above 1 keeps velocities nearer the start.")
    ] = 1.0,
    low_velocity_layers: Annotated[
        bool, typer.Option("--low-velocity-layers", help="Let any layer be slower than the one above.")
    ] = False,
    min_stations: MinStations = 5,
    max_rms_s: MaxRms = 2.0,
    max_gap: MaxGap = 280.0,
    seed: Seed = 0,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Solve for layer velocities, station delays and hypocentres together."""
    result = open_catalog(context).invert_min1d(
        where=where,
        model=model,
        reference=reference,
        starts=starts,
        layer_km=layer_km,
        merge_km_s=merge_km_s,
        damping=damping,
        low_velocity_layers=low_velocity_layers,
        min_stations=min_stations,
        max_rms_s=max_rms_s,
        max_gap=max_gap,
        seed=seed,
        version=version,
        out=out,
        save=save,
    )
    show_study(result, as_json, out)


def three_d(
    context: typer.Context,
    where: Where = None,
    model: Model = None,
    spacing_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Between nodes; default: by the number of picks.")
    ] = None,
    depths: Annotated[
        str | None,
        typer.Option(metavar="KM,KM,...", help="Of the planes of nodes; default: by the events' depths."),
    ] = None,
    damping: Annotated[
        float | None,
        typer.Option(metavar="X", help="20 expects changes of 1/20; default: from the trade-off curve."),
    ] = None,
    min_hits: Annotated[
        int, typer.Option(metavar="N", help="A node with no more rays than this stays fixed.")
    ] = 10,
    min_dws_km: Annotated[
        float, typer.Option(metavar="KM", help="Least derivative weight sum of a resolved node.")
    ] = 50.0,
    min_resolution: Annotated[
        float, typer.Option(metavar="R", help="Least resolution of a resolved node.")
    ] = 0.2,
    min_stations: MinStations = 5,
    max_rms_s: MaxRms = 2.0,
    max_gap: MaxGap = 280.0,
    seed: Seed = 0,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Solve for P velocity on a 3-D grid and hypocentres together."""
    planes = numbers(depths, "--depths", "0,3,19,32", (depths.count(",") + 1,)) if depths else None
    result = open_catalog(context).invert_3d(
        where=where,
        model=model,
        spacing_km=spacing_km,
        depths=planes,
        damping=damping,
        min_hits=min_hits,
        min_dws_km=min_dws_km,
        min_resolution=min_resolution,
        min_stations=min_stations,
        max_rms_s=max_rms_s,
        max_gap=max_gap,
        seed=seed,
        version=version,
        out=out,
        save=save,
    )
    show_study(result, as_json, out)


def register(app: typer.Typer) -> None:
    invert = typer.Typer(
        help="Improve the velocity model from the catalog's own picks.", no_args_is_help=True
    )
    invert.command()(jhd)
    invert.command()(min1d)
    invert.command("3d")(three_d)
    app.add_typer(invert, name="invert", rich_help_panel=STUDIES)
