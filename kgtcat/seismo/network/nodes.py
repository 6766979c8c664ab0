"""The nodes of a map."""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.box import KM_PER_DEGREE, Box

_ROUND_STEPS_DEG = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
_USUAL_NODES = 50_000


@dataclass(frozen=True)
class Nodes:
    """Nodes at whole multiples of a step, west to east in rows from south to north."""

    box: Box
    step_deg: float

    def _multiples(self, low: float, high: float) -> FloatArray:
        first, last = np.ceil(low / self.step_deg - 1e-9), np.floor(high / self.step_deg + 1e-9)
        return np.round(np.arange(first, last + 1) * self.step_deg, 9)

    @property
    def rows_deg(self) -> FloatArray:
        return self._multiples(self.box.south, self.box.north)

    @property
    def columns_deg(self) -> FloatArray:
        """Longitudes as the box has them, which may pass 180."""
        return self._multiples(self.box.west, self.box.east)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows_deg), len(self.columns_deg)

    @property
    def latitude(self) -> FloatArray:
        return np.repeat(self.rows_deg, self.shape[1])

    @property
    def longitude(self) -> FloatArray:
        return np.tile(np.round((self.columns_deg + 180.0) % 360.0 - 180.0, 9), self.shape[0])

    @property
    def area_km2(self) -> FloatArray:
        """The area that each node stands for."""
        return np.asarray((self.step_deg * KM_PER_DEGREE) ** 2 * np.cos(np.radians(self.latitude)))

    def block(self, side: int) -> IntArray:
        """For each node, the number of its block of `side` by `side` nodes."""
        row, column = np.indices(self.shape).reshape(2, -1) // side
        return np.asarray(row * self.shape[1] + column)


def nodes_needed(box: Box, step_deg: float) -> float:
    return ((box.east - box.west) / step_deg + 1) * ((box.north - box.south) / step_deg + 1)


def usual_step_deg(box: Box) -> float:
    """The finest round step that keeps a map quick to draw.

    >>> usual_step_deg(Box(124.0, 132.0, 32.0, 39.0))
    0.05
    """
    return next(step for step in _ROUND_STEPS_DEG if nodes_needed(box, step) <= _USUAL_NODES)
