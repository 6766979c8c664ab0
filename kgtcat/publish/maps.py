"""Base maps: land, sea, coastlines and stations. Plot on one at `box.unwrap(longitude), latitude`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from kgtcat.publish.coastlines import CREDIT, land_rings
from kgtcat.publish.plotting import BLACK
from kgtcat.seismo.box import Box

_SEA, _LAND, _COAST = "#EAF2F8", "#F7F4EC", "#444444"
_MOST_LABELS = 40


def _degrees(value: float, positive: str, negative: str) -> str:
    value = round((value + 180.0) % 360.0 - 180.0, 6)
    side = "" if abs(value) in (0.0, 180.0) else positive if value > 0 else negative
    return f"{abs(value):.9g}°{side}"


def map_aspect(box: Box) -> float:
    """Height over width of a map of the box."""
    return _stretch(box) * (box.north - box.south) / (box.east - box.west)


def _stretch(box: Box) -> float:
    return 1.0 / max(float(np.cos(np.radians((box.south + box.north) / 2))), 0.05)


def _without_cuts(outline: Path) -> Path:
    """Land that spans 180° is stored in two pieces, and the cut between them is no coast."""
    vertices, codes = np.asarray(outline.vertices), np.asarray(outline.codes)
    on_cut = abs(vertices[:, 0] % 360 - 180) < 0.003
    lifted = (codes == Path.MOVETO) | (on_cut & np.roll(on_cut, 1))
    return Path(vertices, np.where(lifted, Path.MOVETO, Path.LINETO))


def draw_base_map(axes: Axes, box: Box) -> None:
    """Land under whatever is drawn later, and the coastline over images and filled contours."""
    axes.set_facecolor(_SEA)
    rings = land_rings(box)
    if rings:
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        axes.add_artist(PathPatch(outline, facecolor=_LAND, edgecolor="none", zorder=-1))
        axes.add_artist(
            PathPatch(_without_cuts(outline), facecolor="none", edgecolor=_COAST, linewidth=0.5, zorder=1.8)
        )
        axes.text(0.99, 0.005, CREDIT, transform=axes.transAxes, ha="right", va="bottom", fontsize=5.5)
    axes.set(xlim=(box.west, box.east), ylim=(box.south, box.north), aspect=_stretch(box))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(lambda value, _: _degrees(value, "E", "W"))
    axes.yaxis.set_major_formatter(lambda value, _: _degrees(value, "N", "S"))


def draw_stations(
    axes: Axes, box: Box, latitude: ArrayLike, longitude: ArrayLike, names: Sequence[str] = ()
) -> None:
    """Triangles, named where there are few enough for the names to be read."""
    x, y = box.unwrap(longitude), np.asarray(latitude, float)
    shown = box.contains(latitude, longitude)
    few = shown.sum() <= _MOST_LABELS
    size = float(np.clip(1200 / max(shown.sum(), 1), 4, 30))  # A dense network must not hide the map.
    axes.scatter(x, y, size, "white", marker="^", ec=BLACK, lw=0.6 if few else 0.3, zorder=3, label="station")
    if few and len(names):
        for index in np.flatnonzero(shown).tolist():
            axes.annotate(names[index], (x[index], y[index]), (3, 3), textcoords="offset points", fontsize=6)
