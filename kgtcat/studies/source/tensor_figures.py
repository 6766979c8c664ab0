"""Waveform fits, correlation against depth, and the depths that each model gives."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from kgtcat.publish.beach_ball import draw_ball
from kgtcat.publish.plotting import BLACK, BLUE, GREY, ORANGE, RED, house_style, new_figure
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.source.centroid import Centroid, Observed, Record, variance_reduction_pct

_MOST_BALLS = 16
_MODE_COLOURS = {"deviatoric": BLUE, "full": ORANGE}


@house_style()
def draw_fits(
    title: str, records: Sequence[Record], labels: Sequence[str], observed: Observed, centroid: Centroid
) -> Figure:
    """A row for each station, on a scale of its own. `labels` are by station."""
    stations = sorted({record.station for record in records})
    figure = new_figure(9.0, 1.5 + 0.55 * len(stations))
    figure.suptitle(title)
    columns = figure.subplots(1, 3, sharex=True, sharey=True)
    peaks = np.maximum(np.abs(observed.displacement_m), np.abs(centroid.synthetic_m)).max(axis=1)
    scales = {s: max(peaks[[record.station == s for record in records]]) for s in stations}
    for i, record in enumerate(records):
        axes, row, inside = columns[record.component], stations.index(record.station), observed.inside[i]
        data, synthetic = observed.displacement_m[i, inside], centroid.synthetic_m[i, inside]
        times, scale = observed.times_s[inside], 0.48 / scales[record.station]
        lines = axes.plot(
            times, scale * data - row, BLACK, times, scale * synthetic - row, RED, linewidth=0.9
        )
        fit = variance_reduction_pct(data, synthetic)
        axes.text(0.01, 0.15 - row, f"{fit:.0f} %", transform=axes.get_yaxis_transform(), size=7, color=GREY)
    for axes, name in zip(columns, ("vertical", "radial", "transverse"), strict=True):
        axes.set(title=name, xlabel="s after the origin time")
    names = [f"{labels[station]}\n{1e6 * scales[station]:.3g} µm" for station in stations]
    columns[0].set_yticks(-np.arange(len(stations)), names, fontsize=7)
    figure.legend(lines, ["recorded", "synthetic"], loc="outside lower center", ncols=2, frameon=False)
    return figure


@house_style()
def draw_search(title: str, depths_km: FloatArray, shifts_s: FloatArray, centroid: Centroid) -> Figure:
    figure = new_figure(9.0, 4.2)
    figure.suptitle(title)
    curve, grid = figure.subplots(1, 2, width_ratios=[3, 2])
    best = centroid.correlation.max(axis=1)
    curve.plot(depths_km, best, ".-", color=GREY)
    curve.set(xlabel="depth, km", ylabel="correlation at the best time")
    curve.margins(0.06, 0.15)
    to_share = curve.transData + curve.transAxes.inverted()
    curve.autoscale_view()
    stride = -(-len(depths_km) // _MOST_BALLS)
    for i in range(centroid.depth_index % stride, len(depths_km), stride):
        x, y = to_share.transform((depths_km[i], best[i]))
        ball = curve.inset_axes((x - 0.03, y - 0.05, 0.06, 0.1))
        draw_ball(ball, centroid.tensors_by_depth_nm[i], RED if i == centroid.depth_index else BLUE)
    figure.colorbar(grid.pcolormesh(shifts_s, depths_km, centroid.correlation), label="correlation")
    grid.plot(centroid.shift_s, depths_km[centroid.depth_index], "*", color=RED, markersize=11)
    grid.set(xlabel="time shift, s", ylabel="depth, km")
    grid.invert_yaxis()
    return figure


@house_style()
def draw_depths(title: str, solutions: pl.DataFrame, depths: pl.DataFrame) -> Figure:
    """Every solution's depth by model, beside the depth that travel times give in that model."""
    models = depths["model"].to_list()
    figure = new_figure(max(6.0, 1.3 * len(models)), 4.5)
    axes = figure.subplots()
    for (mode, trusted), rows in solutions.sort("mode", "trusted").group_by(
        "mode", "trusted", maintain_order=True
    ):
        places = np.array([models.index(model) for model in rows["model"]]) + (
            -0.15 if mode == "full" else -0.3
        )
        colour, label = _MODE_COLOURS[mode], f"centroid, {mode}" + ("" if trusted else ", not trusted")
        axes.plot(places, rows["depth_km"], "o", mec=colour, mfc=colour if trusted else "none", label=label)
    located = depths.with_row_index().drop_nulls("travel_time_depth_km")
    if len(located):
        places, errors = located["index"].to_numpy() + 0.15, located["travel_time_sez_km"].to_numpy()
        axes.errorbar(
            places, located["travel_time_depth_km"], errors, fmt="s", color=BLACK, label="travel times ± 1σ"
        )
    axes.set_xticks(range(len(models)), [model.replace("-over-", " over\n") for model in models])
    axes.set(title=title, ylabel="depth, km", xlim=(-0.6, len(models) - 0.4))
    axes.set_ylim(1.15 * axes.get_ylim()[1], min(0.0, axes.get_ylim()[0]))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
