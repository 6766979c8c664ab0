"""`kgtcat source`: mechanism, spectrum, egf and tensor."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from kgtcat.cli.common import STUDIES, Json, Out, Save, Version, numbers, open_catalog, show_study

source = typer.Typer(no_args_is_help=True)

Pair = tuple[float, float]
Event = Annotated[str, typer.Argument(metavar="EVENT", help="The event's id.")]
Band = Annotated[Pair | None, typer.Option(metavar="LO HI", help="In Hz; default: by the event's size.")]
Stations = Annotated[
    list[str] | None, typer.Option("--station", metavar="CODE", help="Use only these. May be repeated.")
]
Exclude = Annotated[
    list[str] | None, typer.Option(metavar="CODE", help="Leave this station out. May be repeated.")
]
MaxDistance = Annotated[float, typer.Option(metavar="KM", help="Leave out stations farther than this.")]
Units = Annotated[
    str | None, typer.Option(metavar="UNIT", help="For records that are already corrected, such as cm/s.")
]
Vs = Annotated[
    float | None, typer.Option(metavar="KM/S", help="S velocity at the source; default: the model's.")
]


class RepeatedBands(TyperCommand):
    """Typer cannot repeat an option of two values, so each band's are joined into one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined = list(args)
        for at in reversed([i for i, word in enumerate(args) if word == "--band"]):
            joined[at + 1 : at + 3] = [" ".join(args[at + 1 : at + 3])]
        return super().parse_args(ctx, joined)


def _run(context: typer.Context, method: str, **changed: Any) -> None:
    """A command's options are its method's keywords."""
    options = {name: value for name, value in (context.params | changed).items() if value is not None}
    as_json = options.pop("as_json")
    result = getattr(open_catalog(context), method)(options.pop("event"), **options)
    show_study(result, as_json, options.get("out"))


@source.command()
def mechanism(
    context: typer.Context,
    event: Event,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Angles, polarities and ratios, or FOCMEC input; default: the picks."
        ),
    ] = None,
    aftershocks: Annotated[
        str | None,
        typer.Option(
            metavar="SQL", help="A condition on `catalog`; default: the next 30 days' events nearby."
        ),
    ] = None,
    vp_vs: Annotated[float, typer.Option(metavar="X", help="At the source, for ratios to P.")] = 1.7,
    max_distance_km: MaxDistance = 120.0,
    max_polarity_errors: Annotated[
        float | None, typer.Option(metavar="N", help="Accept within fixed limits, as FOCMEC does.")
    ] = None,
    weighted_errors: Annotated[
        bool, typer.Option("--weighted-errors", help="Count a wrong polarity as its predicted amplitude.")
    ] = False,
    max_ratio_errors: Annotated[
        int | None, typer.Option(metavar="N", help="With fixed limits: ratios that may miss; default: 0.")
    ] = None,
    ratio_tolerance: Annotated[float, typer.Option(metavar="X", help="A ratio's error, in log10.")] = 0.3,
    seed: Annotated[int, typer.Option(metavar="N", help="For the trials that perturb the rays.")] = 0,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Find the focal mechanism from polarities and amplitude ratios."""
    _run(context, "source_mechanism")


@source.command()
def spectrum(
    context: typer.Context,
    event: Event,
    band: Band = None,
    window_s: Annotated[
        float | None,
        typer.Option(metavar="S", help="Length of the S window; default: 5, more above magnitude 4."),
    ] = None,
    vs: Vs = None,
    density: Annotated[
        float | None, typer.Option(metavar="G/CM3", help="At the source; default: the model's.")
    ] = None,
    radiation: Annotated[float, typer.Option(metavar="X", help="The mean S radiation coefficient.")] = 0.62,
    t_star: Annotated[Pair, typer.Option(metavar="LO HI", help="Bounds on the attenuation, in s.")] = (
        0.0,
        0.1,
    ),
    units: Units = None,
    stations: Stations = None,
    exclude: Exclude = None,
    max_distance_km: MaxDistance = 200.0,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Fit Brune spectra for the moment, corner frequency and stress drop."""
    _run(context, "source_spectrum")


@source.command()
def egf(
    context: typer.Context,
    event: Event,
    egf: Annotated[
        str, typer.Option(metavar="EVENT", help="An event at the same place, 1-2 magnitudes smaller.")
    ],
    phase: Annotated[str, typer.Option(metavar="P|S", help="The wave to deconvolve.")] = "S",
    band: Band = None,
    span_s: Annotated[
        float | None,
        typer.Option(metavar="S", help="Time that holds the pulse; default: 1.25, more above magnitude 4."),
    ] = None,
    plane: Annotated[
        Pair | None, typer.Option(metavar="STRIKE DIP", help="The fault; default: that of a saved mechanism.")
    ] = None,
    mw: Annotated[
        float | None,
        typer.Option(
            metavar="X", help="Default: a saved tensor's or spectrum's, else the catalog's magnitude."
        ),
    ] = None,
    vs: Vs = None,
    stations: Stations = None,
    exclude: Exclude = None,
    max_distance_km: MaxDistance = 200.0,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Deconvolve a smaller event for the rise time, radius and stress drop."""
    _run(context, "source_egf")


@source.command(cls=RepeatedBands)
def tensor(
    context: typer.Context,
    event: Event,
    bands: Annotated[
        list[str] | None,
        typer.Option("--band", metavar="LO HI", help="In Hz. May be repeated; default: by the event's size."),
    ] = None,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", metavar="NAME|FILE", help="May be repeated; default: the version's."),
    ] = None,
    splice: Annotated[
        tuple[str, float] | None,
        typer.Option(metavar="MODEL KM", help="Also try each model under this local one, down to a depth."),
    ] = None,
    depths: Annotated[
        str | None,
        typer.Option(
            metavar="FROM:TO:STEP", help="In km below sea level; default: 1:30:1 for a crustal event."
        ),
    ] = None,
    max_shift_s: Annotated[
        float, typer.Option(metavar="S", help="Search this far either side of the origin time.")
    ] = 3.0,
    units: Units = None,
    stations: Stations = None,
    exclude: Exclude = None,
    max_distance_km: MaxDistance = 400.0,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Invert waveforms for the moment tensor and the centroid's depth."""
    grid = None if depths is None else numbers(depths, "--depths", "FROM:TO:STEP", (3,), ":")
    pairs = [numbers(band, "--band", "LO HI", (2,), " ") for band in bands or ()]
    _run(context, "source_tensor", depths=grid, bands=pairs)


def register(app: typer.Typer) -> None:
    app.add_typer(source, name="source", help="Characterise one event's source.", rich_help_panel=STUDIES)
