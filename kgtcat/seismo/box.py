"""A box of longitude and latitude that may cross 180°."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kgtcat.seismo.arrays import BoolArray, FloatArray

KM_PER_DEGREE = 111.195


@dataclass(frozen=True)
class Box:
    """Edges in degrees. `east` exceeds `west`, and so goes past 180 in a box that crosses it."""

    west: float
    east: float
    south: float
    north: float

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike, margin_km: float = 0.0) -> "Box":
        """The narrowest box that holds the points, with a margin. Points with a NaN are left out.

        >>> Box.around([-17.0, -16.0], [179.0, -178.0])
        Box(west=179.0, east=182.0, south=-17.0, north=-16.0)
        """
        latitudes, longitudes = np.asarray(latitude, float), np.asarray(longitude, float)
        known = np.isfinite(latitudes) & np.isfinite(longitudes)
        if not known.any():
            raise ValueError("a box needs at least one point")
        latitudes, longitudes = latitudes[known], np.sort((longitudes[known] + 180.0) % 360.0 - 180.0)
        empty_deg = np.diff(longitudes, append=longitudes[0] + 360.0)
        widest = int(np.argmax(empty_deg))
        west, width = float(longitudes[(widest + 1) % len(longitudes)]), 360.0 - float(empty_deg[widest])
        margin_deg = margin_km / KM_PER_DEGREE
        shrink = max(float(np.cos(np.radians(latitudes.mean()))), 0.05)
        side_deg = min(margin_deg / shrink, (360.0 - width) / 2)
        south, north = float(latitudes.min()) - margin_deg, float(latitudes.max()) + margin_deg
        return cls(west - side_deg, west + width + side_deg, max(south, -90.0), min(north, 90.0))

    def unwrap(self, longitude: ArrayLike) -> FloatArray:
        """Longitudes within 180° of the box's middle, so that they run on without a jump."""
        start = (self.west + self.east) / 2 - 180.0
        return np.asarray((np.asarray(longitude, float) - start) % 360.0 + start)

    def contains(self, latitude: ArrayLike, longitude: ArrayLike) -> BoolArray:
        x, y = self.unwrap(longitude), np.asarray(latitude, float)
        return (x >= self.west) & (x <= self.east) & (y >= self.south) & (y <= self.north)
