"""The world's land, from Natural Earth's 1:10 million map (public domain).

`land.npz` holds closed rings, anticlockwise round land and clockwise round the Caspian Sea:
`ring_sizes`, the vertices in each, and `steps`, the change of longitude and of latitude from one
vertex to the next, in units of 0.002°. A ring's longitudes run on past 180° without a jump.
The map is good to a kilometre or two, and leaves out the smallest islets.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from matplotlib.path import Path
from numpy.typing import ArrayLike

from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.box import Box

CREDIT = "Coastlines: Natural Earth"
_UNIT_DEG = 0.002
_MARGIN_DEG = 2.0  # Longer than any stretch of coast between two vertices.


@cache
def _world() -> tuple[list[FloatArray], FloatArray, FloatArray]:
    """The rings, and the south-west and north-east corner of each."""
    with files("kgtcat.publish").joinpath("land.npz").open("rb") as file, np.load(file) as stored:
        vertices = np.cumsum(stored["steps"], axis=1).T * _UNIT_DEG
        starts = np.cumsum(stored["ring_sizes"]) - stored["ring_sizes"]
    corners = np.minimum.reduceat(vertices, starts), np.maximum.reduceat(vertices, starts)
    return np.split(vertices, starts[1:]), *corners


def _clip(ring: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """Press what lies outside a rectangle onto its edge, and drop the vertices that then add nothing."""
    ring = np.clip(ring, low, high)
    sides = np.hstack([ring == low, ring == high])
    along_edge = (sides[:-2] & sides[1:-1] & sides[2:]).any(axis=1)
    new_corner = (sides[1:-1].sum(axis=1) == 2) & (sides[1:-1] != sides[:-2]).any(axis=1)
    return ring.compress(np.concatenate([[True], ~along_edge | new_corner, [True]]), axis=0)


def land_rings(box: Box) -> list[FloatArray]:
    """Closed rings of (longitude, latitude) that are true inside the box, in its own longitudes."""
    rings, south_west, north_east = _world()
    low = np.array([box.west, box.south]) - _MARGIN_DEG
    high = np.array([box.east, box.north]) + _MARGIN_DEG
    found = []
    for turns in (-1, 0, 1, 2):
        shift = np.array([360.0 * turns, 0.0])
        overlaps = ((south_west + shift < high) & (north_east + shift > low)).all(axis=1)
        found += [_clip(rings[index] + shift, low, high) for index in np.flatnonzero(overlaps)]
    return [ring for ring in found if len(ring) > 3]


def on_land(latitude: ArrayLike, longitude: ArrayLike) -> BoolArray:
    """Whether each point is on land. Lakes count as land.

    >>> on_land([37.57, 36.0], [126.98, 124.0]).tolist()  # Seoul and the Yellow Sea
    [True, False]
    """
    box = Box.around(latitude, longitude)
    points = np.column_stack([box.unwrap(longitude), latitude])
    inside = np.zeros(len(points), bool)
    for ring in land_rings(box):
        near = ((points >= ring.min(axis=0)) & (points <= ring.max(axis=0))).all(axis=1)
        inside[near] ^= Path(ring).contains_points(points[near])
    return inside
