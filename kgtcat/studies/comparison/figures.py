"""The pictures of a comparison."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from kgtcat.publish.plotting import BLACK, BLUE, GREY, RED, house_style, new_figure

MEASURES = {
    "epicentre_km": "Epicentre error (km)",
    "hypocentre_km": "Hypocentre error (km)",
    "time_s": "Origin time error (s)",
    "rms_s": "RMS (s)",
}
DIFFERENCES = {
    "epicentre_km": "Distance between epicentres (km)",
    "north_km": "North (km)",
    "east_km": "East (km)",
    "depth_km": "Depth (km)",
    "time_s": "Origin time (s)",
}


@house_style()
def draw_ranking(solutions: pl.DataFrame, ranking: pl.DataFrame, ranked_by: str) -> Figure:
    """Each event's error and each model's mean, with the best model on top."""
    measures = [name for name in MEASURES if ranking[name].count()]
    figure = new_figure(3.5 + 2.0 * len(measures), 1.6 + 0.35 * ranking.height)
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    places = np.arange(ranking.height)
    own_place = solutions["model"].replace_strict(ranking["model"], places)
    for axes, name in zip(panels, measures, strict=True):
        axes.plot(solutions[name], own_place, ".", c=GREY, alpha=0.5, label="event")
        axes.plot(ranking[name], places, "D", c=BLUE, ms=5, label="mean")
        if name == ranked_by:
            ends = ranking["interval_low", "interval_high"].to_numpy().T
            axes.hlines(places, *ends, color=BLUE, label="95 % interval")
            figure.legend(
                *axes.get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False
            )
        axes.set_xlabel(MEASURES[name])
        axes.set_xlim(left=0)
    any_tie = ranking["tied_with_best"].sum() > 1
    labels = [
        name + " (tied)" * (tied and any_tie) for name, tied in ranking["model", "tied_with_best"].rows()
    ]
    panels[0].set(yticks=places, yticklabels=labels, ylim=(ranking.height - 0.5, -0.5))
    return figure


@house_style()
def draw_differences(differences: pl.DataFrame, title: str) -> Figure:
    """Histograms, whose end bins also hold the farthest 2 %; and each epicentre's shift."""
    figure = new_figure(9.5, 5.8)
    *panels, shifts = figure.subplots(2, 3).flat
    for axes, (name, label) in zip(panels, DIFFERENCES.items(), strict=True):
        values = differences[name].drop_nulls().to_numpy()
        axes.set(xlabel=label, ylabel="Events")
        if len(values):
            high = max(float(np.quantile(abs(values), 0.98, method="higher")), 0.01)
            low = 0.0 if name == "epicentre_km" else -high
            axes.hist(values.clip(low, high), 31, range=(low, high), color=BLUE)
            axes.axvline(float(np.median(values)), c=RED, label=f"median {np.median(values):.2f}")
            axes.legend(loc="upper right")
    shifts.plot(differences["east_km"], differences["north_km"], ".", ms=3, c=BLUE, alpha=0.6)
    shifts.plot(0, 0, "+", c=BLACK, ms=10)
    shifts.set(xlabel="East (km)", ylabel="North (km)")
    shifts.set_aspect("equal", "datalim")
    figure.suptitle(f"{title} (the end bins hold the farthest 2 %)", fontsize=10)
    return figure
