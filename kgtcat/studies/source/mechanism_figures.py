"""A focal mechanism with its observations, and the aftershocks seen along each nodal plane."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kgtcat.publish.beach_ball import draw_ball, plane_trace, project
from kgtcat.publish.plotting import BLACK, BLUE, GREEN, GREY, RED, house_style, new_figure
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.source.mechanism import SH, SV, Observations, P, predict
from kgtcat.seismo.source.moment import (
    Plane,
    double_couple,
    fault_vectors,
    nodal_planes,
    principal_axes,
    ray_frame,
)

_MOST_PLANES_DRAWN = 60
_MOST_STATIONS_NAMED = 40


@house_style()
def draw_mechanism(
    title: str, planes: tuple[Plane, Plane], accepted: FloatArray, seen: Observations, stations: Sequence[str]
) -> Figure:
    has_ratios = bool(seen.is_ratio.any())
    figure = new_figure(9.0 if has_ratios else 6.0, 6.2)
    figure.suptitle(title)
    panels = figure.subplots(1, 1 + has_ratios, squeeze=False, width_ratios=[2, 1][: 1 + has_ratios])[0]
    ball, tensor = panels[0], double_couple(planes[0])
    draw_ball(ball, tensor, "#C9E1F0")
    for i in np.random.default_rng(0).permutation(len(accepted))[:_MOST_PLANES_DRAWN]:
        for plane in nodal_planes(accepted[i]):
            (sample,) = ball.plot(*plane_trace(plane), color=GREY, linewidth=0.4, alpha=0.5)
    sample.set_label("acceptable planes")
    for plane in planes:
        ball.plot(*plane_trace(plane), color=BLACK, linewidth=1.6)
    for letter, x, y in zip("TP", *project(principal_axes(tensor)[:2]), strict=True):
        ball.text(x, y, letter, fontsize=15, fontweight="bold", color=BLUE, ha="center", va="center")
    predicted = predict(tensor, seen)[:, 0]
    _draw_observations(ball, seen, predicted, stations)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    if has_ratios:
        ratio = seen.is_ratio
        panels[1].plot(predicted[ratio], seen.value[ratio], "o", color=GREEN)
        panels[1].axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        panels[1].set(xlabel="predicted log10 ratio", ylabel="observed log10 ratio", box_aspect=1)
    return figure


def _draw_observations(
    ball: Axes, seen: Observations, predicted: FloatArray, stations: Sequence[str]
) -> None:
    x, y = project(ray_frame(seen.azimuth_deg, seen.takeoff_deg)[0])
    polarity = ~seen.is_ratio
    first_motion = polarity & (seen.wave == P)
    kinds = [
        ("up", first_motion & (seen.value > 0), "o", 6, BLACK, BLACK),
        ("down", first_motion & (seen.value < 0), "o", 6, BLACK, "white"),
        ("S polarity", polarity & np.isin(seen.wave, [SV, SH]), "x", 5, BLUE, "none"),
        ("amplitude ratio", seen.is_ratio, "s", 10, GREEN, "none"),
        ("mispredicted", polarity & (predicted * seen.value < 0), "o", 12, RED, "none"),
    ]
    for label, shown, marker, size, edge, face in kinds:
        if shown.any():
            ball.plot(
                x[shown], y[shown], marker, markersize=size, mec=edge, mfc=face, label=label, clip_on=False
            )
    places = dict(zip(stations, zip(x, y, strict=True), strict=True))
    if len(places) <= _MOST_STATIONS_NAMED:
        for name, place in places.items():
            ball.annotate(name, place, xytext=(6, 4), textcoords="offset points", fontsize=6)


@house_style()
def draw_aftershocks(title: str, planes: tuple[Plane, Plane], positions_km: FloatArray) -> Figure:
    """Positions are north, east and down from the main shock."""
    figure = new_figure(8.0, 5.0)
    figure.suptitle(title)
    for axes, plane in zip(figure.subplots(1, 2, sharex=True, sharey=True), planes, strict=True):
        normal, slip = fault_vectors(plane)
        axes.plot(positions_km @ slip, positions_km @ normal, "o", markersize=4, alpha=0.7)
        axes.plot(0, 0, "*", color=RED, markersize=12)
        axes.axhline(float(np.mean(positions_km @ normal)), color=BLACK, linewidth=1)
        axes.set(title=f"Plane {plane.strike:.0f}°/{plane.dip:.0f}°, edge on", aspect="equal")
        axes.set(xlabel="along the slip, km", ylabel="off the plane, km")
    return figure
