"""`diff`, `whatif` and `explain`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kgtcat.cli.build import Criteria
from kgtcat.cli.common import HISTORY, Version, note, numbers, open_catalog
from kgtcat.cli.tables import Format, OutFile, RowFormat, is_for_reading, write_rows
from kgtcat.errors import KgtcatError
from kgtcat.text import as_text

if TYPE_CHECKING:
    import polars as pl

    from kgtcat.history.changes import State

MOST_SWEPT_VALUES = 1000
BAR_WIDTH = 40


def register(app: typer.Typer) -> None:
    for command in (diff, whatif, explain):
        app.command(rich_help_panel=HISTORY)(command)


def _show(changes: "pl.DataFrame", old: "State", new: "State") -> None:
    import polars as pl

    from kgtcat.history.changes import transitions

    print(as_text(transitions(old, new)))
    if changes.is_empty():
        print("No event changes.")
        return
    counts = changes.group_by("change", "cause", maintain_order=True).agg(events=pl.len())
    print(as_text(counts.select("events", "change", "cause")))
    write_rows(changes.with_columns(pl.col("old_gt_level", "new_gt_level").fill_null("-")))


def diff(
    context: typer.Context,
    old: Annotated[str, typer.Argument(metavar="A", help="A version or tag.")],
    new: Annotated[str, typer.Argument(metavar="B", help="Another.")],
    format: Format = None,
    out: OutFile = None,
) -> None:
    """Show which events changed between two versions, and which inputs changed them."""
    from kgtcat.history.changes import State

    catalog = open_catalog(context)
    changes = catalog.diff(old, new)
    if is_for_reading(format, out):
        _show(changes, State.of(catalog._shelf.find(old)), State.of(catalog._shelf.find(new)))
    else:
        write_rows(changes, format, out)


def whatif(
    context: typer.Context,
    criteria: Criteria = None,
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    sweep: Annotated[
        str | None,
        typer.Option(metavar="THRESHOLD=FROM:TO:STEP", help="Vary one limit: kgt5.nearest_km=10:60:5."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the sweep as a PNG.")] = None,
    version: Version = None,
    format: Format = None,
    out: OutFile = None,
) -> None:
    """Show what other criteria would reclassify, without making a version."""
    names = [*(criteria or ()), *(more or ())]
    if not (names or sweep) or (plot and not sweep):
        raise KgtcatError(
            "nothing to try was given.", "Give --criteria NAME|FILE, or --sweep (which --plot needs)."
        )
    trial = open_catalog(context)._trial(names, version)
    if sweep:
        _show_sweep(trial.sweep(*_swept(sweep)), trial.version.simulated, plot, format, out)
    elif is_for_reading(format, out):
        _show(trial.changes(), trial.present, trial.imagined)
    else:
        write_rows(trial.changes(), format, out)


def _swept(text: str) -> tuple[str, list[float]]:
    threshold, _, span = text.rpartition("=")
    first, last, step = numbers(span, "--sweep", "THRESHOLD=FROM:TO:STEP", (3,), ":")
    if not (step > 0 and 0 <= (last - first) / step < MOST_SWEPT_VALUES):
        raise KgtcatError(
            f'--sweep cannot run over "{span}".', f"Go upwards, in at most {MOST_SWEPT_VALUES} steps."
        )
    return threshold, [
        round(first + place * step, 10) for place in range(int((last - first) / step + 1e-9) + 1)
    ]


def _show_sweep(
    counts: "pl.DataFrame", simulated: bool, plot: Path | None, format: RowFormat | None, out: Path | None
) -> None:
    import polars as pl

    if is_for_reading(format, out):
        most = max(1, *counts["n_pass"])
        counts_shown = counts.with_columns(
            pl.Series("passing", ["█" * round(BAR_WIDTH * count / most) for count in counts["n_pass"]])
        )
        write_rows(counts_shown)
    else:
        write_rows(counts, format, out)
    if plot:
        from kgtcat.publish.event_figures import draw_sweep
        from kgtcat.publish.plotting import png_bytes

        plot.write_bytes(png_bytes(draw_sweep(counts), simulated))
        note(f"Drew {plot}.")


def explain(
    context: typer.Context,
    event: Annotated[str, typer.Argument(metavar="EVENT", help="Its id, or one that a merge retired.")],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Where --plot draws; default: EVENT.png.")
    ] = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw the azimuth rose, residuals and records.")
    ] = False,
    version: Version = None,
) -> None:
    """Show an event's sources, origins, clauses and history, and the least that would promote it."""
    file = file or (Path(re.sub(r"[^\w.-]", "_", event) + ".png") if plot else None)
    explanation = open_catalog(context).explain(event, version=version, plot=file)
    print(explanation)
    for picture in explanation.pictures:
        note(f"Drew {picture}.")
