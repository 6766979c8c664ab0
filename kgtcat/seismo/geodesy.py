"""Distances, azimuths and local maps on the WGS84 ellipsoid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from kgtcat.seismo.arrays import FloatArray

EARTH_RADIUS_KM = 6371.0
WGS84 = Geod(ellps="WGS84")


def _flat(*values: ArrayLike) -> tuple[tuple[int, ...], list[FloatArray]]:
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=np.float64) for value in values))
    # pyproj takes an array of one element for a scalar, with a warning; a list it leaves alone.
    return arrays[0].shape, [array.ravel() if array.size != 1 else array.ravel().tolist() for array in arrays]


def distance_azimuth(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Length in km of the geodesic from point 1 to point 2, and its azimuth at point 1 in [0, 360).

    >>> [round(float(value), 3) for value in distance_azimuth(0, 179.5, 0, -179.5)]
    [111.319, 90.0]
    """
    shape, (from_lat, from_lon, to_lat, to_lon) = _flat(lat1, lon1, lat2, lon2)
    azimuth, _, metres = WGS84.inv(from_lon, from_lat, to_lon, to_lat)
    return np.reshape(metres, shape) / 1000, (np.reshape(azimuth, shape) + 360) % 360


def _earth_vector_km(lat: FloatArray, lon: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    up, east = np.sin(np.radians(lat)), np.radians(lon)
    normal_km = WGS84.a / 1000 / np.sqrt(1 - WGS84.es * up**2)
    out_km = normal_km * np.cos(np.radians(lat))
    return out_km * np.cos(east), out_km * np.sin(east), normal_km * (1 - WGS84.es) * up


def chord_km(lat1: FloatArray, lon1: FloatArray, lat2: FloatArray, lon2: FloatArray) -> FloatArray:
    """The straight distance: quick to find, and within 1 m of the geodesic's length up to 90 km.

    >>> round(float(chord_km(0, 179.9, 0, -179.9)), 3)
    22.264
    """
    ends = zip(_earth_vector_km(lat1, lon1), _earth_vector_km(lat2, lon2), strict=True)
    return np.asarray(np.sqrt(sum((one - other) ** 2 for one, other in ends)))


def destination(
    lat: ArrayLike, lon: ArrayLike, azimuth_deg: ArrayLike, km: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Latitude and longitude reached after `km` along the geodesic that sets out at an azimuth."""
    shape, (from_lat, from_lon, azimuth, metres) = _flat(lat, lon, azimuth_deg, np.multiply(km, 1000.0))
    to_lon, to_lat, _ = WGS84.fwd(from_lon, from_lat, azimuth, metres)
    return np.reshape(to_lat, shape), np.reshape(to_lon, shape)


@dataclass(frozen=True)
class LocalFrame:
    """An azimuthal equidistant map: x east and y north of a centre, in km."""

    lat0: float
    lon0: float

    def to_xy(self, lat: ArrayLike, lon: ArrayLike) -> tuple[FloatArray, FloatArray]:
        km, azimuth = distance_azimuth(self.lat0, self.lon0, lat, lon)
        return km * np.sin(np.radians(azimuth)), km * np.cos(np.radians(azimuth))

    def to_geographic(self, x: ArrayLike, y: ArrayLike) -> tuple[FloatArray, FloatArray]:
        return destination(self.lat0, self.lon0, np.degrees(np.arctan2(x, y)), np.hypot(x, y))
