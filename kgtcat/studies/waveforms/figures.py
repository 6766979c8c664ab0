"""The figures of `train`, `detect` and `repick`."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from kgtcat.publish.plotting import BLACK, BLUE, GREY, ORANGE, RED, house_style, new_figure
from kgtcat.seismo.arrays import FloatArray
from kgtcat.waveforms.trace import Trace

_MOST_TRACES = 25


def _middle_68(values: FloatArray) -> FloatArray:
    known = values[np.isfinite(values)]
    return np.asarray(np.percentile(known, (16, 50, 84))) if len(known) else np.full(3, np.nan)


@house_style()
def draw_training(
    bands_hz: Sequence[float], ratios: FloatArray, events: pl.DataFrame, threshold: float
) -> Figure:
    figure = new_figure(9.0, 3.8)
    spectra, scores = figure.subplots(1, 2)
    edges = np.histogram_bin_edges([*events["held_out_score"], threshold], 25)
    for label, colour in (("earthquake", BLUE), ("explosion", ORANGE)):
        members = (events["label"] == label).to_numpy()
        low, middle, high = np.array([_middle_68(band) for band in ratios[members].T]).T
        spectra.fill_between(bands_hz, low, high, color=colour, alpha=0.25, linewidth=0)
        spectra.plot(bands_hz, middle, "o-", color=colour, label=f"{members.sum()} {label}s")
        scores.hist(events["held_out_score"].filter(members), edges.tolist(), color=colour, alpha=0.6)
    spectra.set(xlabel="Hz", ylabel="log10(Pg/Lg)", title="Events' ratios: median and middle 68 %")
    spectra.legend()
    scores.axvline(threshold, color=BLACK, linewidth=1)
    scores.set(
        xlabel="score (right of the line: earthquake)", ylabel="events", title="Scores of events left out"
    )
    return figure


@house_style()
def draw_detections(detections: pl.DataFrame, min_cc: float) -> Figure:
    figure = new_figure(8.0, 4.8)
    similarity, size = figure.subplots(2, 1, sharex=True)
    for label, is_new, colour in (("in the catalog", False, BLUE), ("new", True, ORANGE)):
        rows = detections.filter(is_new=is_new)
        times = rows["time"].dt.replace_time_zone(None).to_numpy()
        similarity.plot(times, rows["cc"], "o", color=colour, ms=4, label=f"{label} ({rows.height})")
        size.plot(times, rows["relative_magnitude"].to_numpy(), "o", color=colour, ms=4)
    similarity.axhline(min_cc, color=GREY, linewidth=0.8)
    similarity.set(ylabel="CC", ylim=(0, 1.05), title="Detections")
    similarity.legend(loc="lower right")
    size.set(ylabel="magnitude less the template's", xlabel="UTC")
    size.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))  # type: ignore[no-untyped-call]
    return figure


@house_style()
def draw_alignment(title: str, records: Sequence[tuple[str, Trace, float]]) -> Figure:
    """Each event's record around its pick, the master's first."""
    shown = records[:_MOST_TRACES]
    figure = new_figure(7.0, 1.5 + 0.3 * len(shown))
    axes = figure.subplots()
    for row, (_, trace, pick_time) in enumerate(shown):
        centred = trace.samples - trace.samples.mean()
        axes.plot(
            trace.times(pick_time),
            -row + 0.6 * centred / np.abs(centred).max(),
            color=BLACK if row else BLUE,
            lw=0.7,
        )
    axes.axvline(0, color=RED, linewidth=0.8)
    axes.set_yticks(-np.arange(len(shown)), [name for name, _, _ in shown], fontsize=7)
    axes.set(
        xlabel="seconds after the pick",
        title=f"{title}: the master, and {len(shown) - 1} of {len(records) - 1} events",
    )
    return figure
