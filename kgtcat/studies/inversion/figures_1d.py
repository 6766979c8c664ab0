"""Figures of station delays and of the minimum 1-D model."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kgtcat.publish.maps import draw_base_map, map_aspect
from kgtcat.publish.plotting import BLACK, DIVERGING, GREY, PALETTE, house_style, new_figure
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.box import Box
from kgtcat.seismo.inversion.min1d import Min1d
from kgtcat.seismo.layered import LayeredModel
from kgtcat.steps.delays import region_corners

WELL_PICKED = 10


@house_style()
def draw_delays(delays: pl.DataFrame, hypocentres: FloatArray) -> Figure:
    north, east = region_corners(delays["region"][0])
    box = Box.around([*delays["latitude"], *north], [*delays["longitude"], *east], margin_km=3.0)
    waves = delays.sort("phase").partition_by("phase")
    figure = new_figure(4.6 * len(waves), 1.0 + 3.4 * float(np.clip(map_aspect(box), 0.5, 1.5)))
    for axes, wave in zip(figure.subplots(1, len(waves), squeeze=False)[0], waves, strict=True):
        draw_base_map(axes, box)
        axes.plot(
            box.unwrap(hypocentres[:, 1]), hypocentres[:, 0], ".", color=GREY, ms=2, label="events", zorder=4
        )
        axes.plot(box.unwrap(east), north, "--", color=BLACK, lw=0.8, label="where they apply", zorder=4)
        limit_s = max(float(np.quantile(np.abs(wave["delay_s"]), 0.97)), 0.01)
        marks = axes.scatter(
            box.unwrap(wave["longitude"]),
            wave["latitude"],
            s=np.where(wave["n_picks"] >= WELL_PICKED, 75, 22),
            c=wave["delay_s"],
            marker="^",
            cmap=f"{DIVERGING}_r",
            clim=(-limit_s, limit_s),
            ec=BLACK,
            lw=0.5,
            zorder=3,
        )
        figure.colorbar(marks, label="delay, s (positive is late)", shrink=0.8, extend="both")
        axes.set_title(f"{wave['phase'][0]} delays (small: under {WELL_PICKED} picks)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _profile(model: LayeredModel, wave: int, floor_km: float) -> tuple[FloatArray, FloatArray]:
    """Velocity and depth at the top and the bottom of each layer."""
    bottoms_km = np.append(model.tops_km[1:], max(floor_km, model.tops_km[-1]))
    return np.repeat((model.vp_km_s, model.vs_km_s)[wave], 2), np.column_stack(
        [model.tops_km, bottoms_km]
    ).ravel()


def _draw_profiles(axes: Axes, result: Min1d, wave: int, floor_km: float) -> None:
    for index, (start, end) in enumerate(zip(result.starts, result.ends, strict=True)):
        colour = PALETTE[index % len(PALETTE)]
        axes.plot(*_profile(start, wave, floor_km), ":", color=colour, lw=0.9)
        axes.plot(*_profile(end.model, wave, floor_km), color=colour, lw=1.1)
    speed, depth_km = _profile(result.fit.model, wave, floor_km)
    axes.plot(speed, depth_km, color=BLACK, lw=2.0)
    for top_km, bottom_km in depth_km.reshape(-1, 2)[~result.support.constrained[wave]]:
        axes.axhspan(top_km, bottom_km, color=GREY, alpha=0.25, lw=0)
    shown = speed[np.repeat(depth_km[::2] < floor_km, 2)]
    axes.set(
        xlabel=f"V{'ps'[wave]}, km/s",
        xlim=(0.8 * shown.min(), 1.15 * shown.max()),
        ylim=(floor_km, depth_km[0]),
    )


@house_style()
def draw_convergence(result: Min1d) -> Figure:
    figure = new_figure(9.5, 4.6)
    p_axes, s_axes, steps_axes = figure.subplots(1, 3)
    crossed = result.fit.model.tops_km[result.support.n_rays.any(axis=0)]
    floor_km = 1.3 * max(crossed.max(), np.quantile(result.fit.events.hypocentres[:, 2], 0.98)) + 2.0
    for wave, axes in enumerate((p_axes, s_axes)):
        _draw_profiles(axes, result, wave, floor_km)
    p_axes.set_ylabel("depth below sea level, km")
    key = [
        Line2D([], [], ls=":", color=PALETTE[0], label="a start"),
        Line2D([], [], color=PALETTE[0], label="where it ends"),
        Line2D([], [], color=BLACK, lw=2.0, label="merged, on all picks"),
        Line2D([], [], color=GREY, alpha=0.25, lw=8.0, label="not constrained"),
    ]
    figure.legend(handles=key, loc="outside upper left", ncols=len(key))
    for index, end in enumerate(result.ends):
        steps_axes.plot(end.rms_steps_s, "o-", ms=3, label=f"start {index + 1}")
    steps_axes.set(xlabel="step", ylabel="RMS residual, s")
    steps_axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    steps_axes.legend()
    return figure
