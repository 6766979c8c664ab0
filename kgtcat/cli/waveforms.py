"""`train`, `detect` and `repick`."""

from pathlib import Path
from typing import Annotated

import typer

from kgtcat.cli.common import STUDIES, Json, Out, Save, Scheduler, Version, note, open_catalog, show_study

Band = Annotated[tuple[float, float], typer.Option(metavar="LO HI", help="The pass band, in Hz.")]
MoreEvents = Annotated[list[str] | None, typer.Argument(metavar="[EVENT]...", hidden=True)]


def register(app: typer.Typer) -> None:
    for command in (train, detect, repick):
        app.command(rich_help_panel=STUDIES)(command)


def train(
    context: typer.Context,
    table: Annotated[
        Path | None,
        typer.Argument(
            help="Ratios by record: event_id, label, columns such as log10_ps_4hz, and perhaps distance_km. "
            "Default: the catalog's own."
        ),
    ] = None,
    prior_explosion: Annotated[
        float, typer.Option(metavar="P", help="The share of explosions to expect.")
    ] = 0.5,
    untyped_are_earthquakes: Annotated[
        bool, typer.Option("--untyped-are-earthquakes", help="Count events without a type as earthquakes.")
    ] = False,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Fit a classifier of earthquakes and explosions, and test it on events left out."""
    result = open_catalog(context).train(
        table,
        prior_explosion=prior_explosion,
        untyped_are_earthquakes=untyped_are_earthquakes,
        version=version,
        out=out,
        save=save,
    )
    show_study(result, as_json, out)
    if save:
        note(f"Use it with: kgtcat build --set discriminate.classifier={save}")


def detect(
    context: typer.Context,
    template: Annotated[
        list[str], typer.Option(metavar="EVENT...", help="The events to cut templates from.")
    ],
    more: MoreEvents = None,
    band: Band = (3.0, 15.0),
    min_cc: Annotated[
        float, typer.Option(metavar="X", help="Least correlation, averaged over the windows.")
    ] = 0.5,
    min_scaled_cc: Annotated[
        float, typer.Option(metavar="X", help="Least CC over its RMS on both sides.")
    ] = 8.0,
    phase: Annotated[
        list[str] | None, typer.Option(metavar="P|S", help="Use only this wave's windows.")
    ] = None,
    length: Annotated[float, typer.Option(metavar="S", help="Length of a window.")] = 3.8,
    lead: Annotated[float, typer.Option(metavar="S", help="How long before its wave a window starts.")] = 0.2,
    min_snr: Annotated[float, typer.Option(metavar="X", help="Least signal/noise ratio of a window.")] = 2.0,
    max_stations: Annotated[
        int, typer.Option(metavar="N", help="Use the nearest stations, at most this many.")
    ] = 10,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Search from this time, UTC.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Search until this time.")] = None,
    chunk: Annotated[
        float, typer.Option(metavar="S", help="Seconds matched at once; sets only the memory.")
    ] = 3600.0,
    scheduler: Scheduler = None,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Find events that look like known ones in the waveforms. A stopped run goes on where it was."""
    result = open_catalog(context).detect(
        [*template, *(more or ())],
        band=band,
        min_cc=min_cc,
        min_scaled_cc=min_scaled_cc,
        phase=phase or ("P", "S"),
        length=length,
        lead=lead,
        min_snr=min_snr,
        max_stations=max_stations,
        start=start,
        end=end,
        chunk=chunk,
        scheduler=scheduler,
        version=version,
        out=out,
        save=save,
    )
    show_study(result, as_json, out)
    if save:
        note("New events enter the catalog with the next `kgtcat build`.")


def repick(
    context: typer.Context,
    master: Annotated[str, typer.Argument(metavar="MASTER", help="The event whose picks are carried over.")],
    event: Annotated[
        list[str] | None,
        typer.Option(
            "--event", metavar="EVENT", help="Pick this event; default: all that repeat the master."
        ),
    ] = None,
    band: Band = (3.0, 15.0),
    unfiltered: Annotated[
        bool, typer.Option("--unfiltered", help="Correlate the records as they are.")
    ] = False,
    window: Annotated[
        tuple[float, float],
        typer.Option(metavar="BEFORE AFTER", help="Seconds around each pick to correlate."),
    ] = (0.2, 1.0),
    max_lag: Annotated[
        float, typer.Option(metavar="S", help="How far a pick may lie from where it is expected.")
    ] = 0.3,
    min_cc: Annotated[float, typer.Option(metavar="X", help="Least correlation for a pick.")] = 0.7,
    version: Version = None,
    out: Out = None,
    as_json: Json = False,
    save: Save = None,
) -> None:
    """Carry a master event's picks to similar events, to a fraction of a sample."""
    result = open_catalog(context).repick(
        master,
        event=event or (),
        band=band,
        unfiltered=unfiltered,
        window=window,
        max_lag=max_lag,
        min_cc=min_cc,
        version=version,
        out=out,
        save=save,
    )
    show_study(result, as_json, out)
    if save:
        note("The picks are used from the next `kgtcat build` on.")
