"""The region that a set of epicentres stands for: their convex hull, with a margin."""

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.geodesy import LocalFrame

LEAST_MARGIN_KM = 5.0
MARGIN_SHARE = 0.1
N_CORNERS = 24


def centre_of(latitude: FloatArray, longitude: FloatArray) -> tuple[float, float]:
    """The mean position, also across the date line.

    >>> [round(value, 3) for value in centre_of(np.array([-1.0, 1.0]), np.array([178.0, -179.0]))]
    [0.0, 179.5]
    """
    around = np.mean(np.cos(np.radians(latitude)) * np.exp(1j * np.radians(longitude)))
    up = np.mean(np.sin(np.radians(latitude)))
    return float(np.degrees(np.arctan2(up, abs(around)))), float(np.degrees(np.angle(around)))


def outline(latitude: FloatArray, longitude: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Latitudes and longitudes of the region's corners, counterclockwise.

    The margin is a tenth of the epicentres' extent, and at least 5 km.
    """
    frame = LocalFrame(*centre_of(latitude, longitude))
    x_km, y_km = frame.to_xy(latitude, longitude)
    angles = 2.0 * np.pi * np.arange(N_CORNERS) / N_CORNERS
    outermost = [np.argmax(x_km * np.cos(angle) + y_km * np.sin(angle)) for angle in angles]
    margin_km = max(LEAST_MARGIN_KM, MARGIN_SHARE * max(np.ptp(x_km), np.ptp(y_km)))
    return frame.to_geographic(
        x_km[outermost] + margin_km * np.cos(angles), y_km[outermost] + margin_km * np.sin(angles)
    )


def contains(
    corners: tuple[FloatArray, FloatArray], latitude: FloatArray, longitude: FloatArray
) -> BoolArray:
    """Which points lie inside a convex, counterclockwise outline. A point with a NaN does not."""
    frame = LocalFrame(*centre_of(*corners))
    (corner_x, corner_y), (x_km, y_km) = frame.to_xy(*corners), frame.to_xy(latitude, longitude)
    inside = np.ones(len(x_km), bool)
    for corner in range(len(corner_x)):
        side_x, side_y = corner_x[corner] - corner_x[corner - 1], corner_y[corner] - corner_y[corner - 1]
        inside &= side_x * (y_km - corner_y[corner]) >= side_y * (x_km - corner_x[corner])
    return inside
