"""The maps of a network."""

import textwrap
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kgtcat.publish.maps import draw_base_map, draw_stations, map_aspect
from kgtcat.publish.plotting import BLACK, ORANGE, PURPLE, RED, SEQUENTIAL, SKY, house_style, new_figure
from kgtcat.studies.network.survey import Survey

ERRORS = {
    "north_error_km": "North",
    "east_error_km": "East",
    "depth_error_km": "Depth",
    "epicentre_error_km": "Epicentre",
    "total_error_km": "Total",
}
_LEVELS_KM = [0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7, 10, 20]


def _maps(network: Survey, titles: list[str], width_in: float) -> tuple[Figure, list[Axes]]:
    columns = min(len(titles), 3)
    rows, box = -(-len(titles) // columns), network.nodes.box
    figure = new_figure(
        columns * width_in + 1.0, rows * width_in * float(np.clip(map_aspect(box), 0.4, 1.5)) + 1.1
    )
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    stations = network.stations
    for axes, title in zip(panels, titles, strict=True):
        draw_base_map(axes, box)
        names = stations["station"].to_list() if len(titles) < 3 else []
        draw_stations(axes, box, stations["latitude"], stations["longitude"], names)
        axes.set_title(title)
    figure.suptitle(textwrap.fill(network.assumptions, int(13 * figure.get_figwidth())), fontsize=9)
    return figure, panels


def _paint(axes: Axes, network: Survey, values: pl.Series, **style: Any) -> Any:
    """Colour each node's cell. NULL stays clear."""
    nodes, half = network.nodes, network.nodes.step_deg / 2
    x, y = nodes.columns_deg, nodes.rows_deg
    return axes.imshow(
        values.cast(pl.Float64).to_numpy().reshape(nodes.shape),
        extent=(x[0] - half, x[-1] + half, y[0] - half, y[-1] + half),
        origin="lower",
        aspect=axes.get_aspect(),
        interpolation="nearest",
        **style,
    )


def _shade(axes: Axes, network: Survey, chosen: pl.Series, colour: str, label: str) -> Patch:
    _paint(axes, network, chosen.cast(pl.Int8).replace(0, None), cmap=ListedColormap([colour]), alpha=0.7)
    return Patch(color=colour, alpha=0.7, label=label)


@house_style()
def draw_errors(network: Survey, nodes: pl.DataFrame) -> Figure:
    figure, panels = _maps(network, list(ERRORS.values()), 3.8)
    scale = BoundaryNorm(_LEVELS_KM, 256, extend="both")
    for axes, name in zip(panels, ERRORS, strict=True):
        image = _paint(axes, network, nodes[name], cmap=f"{SEQUENTIAL}_r", norm=scale)
    label = "One-sigma error (km); blank where there is no solution"
    figure.colorbar(image, ax=panels, ticks=_LEVELS_KM, format="{x:g}", shrink=0.7, label=label)
    return figure


@house_style()
def draw_coverage(network: Survey, maps: dict[str, pl.DataFrame]) -> Figure:
    figure, panels = _maps(network, list(maps), 5.0 if len(maps) < 3 else 3.8)
    for axes, nodes in zip(panels, maps.values(), strict=True):
        shade = _shade(axes, network, nodes["covered"], SKY, "covered")
    figure.legend(handles=[shade], loc="outside lower center", frameon=False)
    return figure


@house_style()
def draw_plan(network: Survey, criteria: str, nodes: pl.DataFrame, sites: pl.DataFrame) -> Figure:
    figure, (axes,) = _maps(network, [criteria], 6.0)
    before, after = nodes["covered_before"], nodes["covered"]
    shades = [
        (before & after, SKY, "covered"),
        (after & ~before, ORANGE, "gained"),
        (before & ~after, PURPLE, "lost"),
    ]
    handles = [_shade(axes, network, *shade) for shade in shades if shade[0].any()]
    x, y = network.nodes.box.unwrap(sites["longitude"]), sites["latitude"].to_numpy()
    stars = axes.scatter(x, y, 90, RED, marker="*", ec=BLACK, lw=0.5, zorder=4, label="new site, in order")
    for number, place in enumerate(zip(x, y, strict=True), 1):
        axes.annotate(str(number), place, (5, 3), textcoords="offset points", fontweight="bold")
    figure.legend(handles=[*handles, stars], loc="outside lower center", ncols=4, frameon=False)
    return figure
