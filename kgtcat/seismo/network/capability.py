"""Hypothetical events: the stations that record each, their geometry, and the errors to expect.

The errors follow Peters and Crosson (1972): the covariance (AᵀWA)⁻¹ at the event's true position.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.geodesy import EARTH_RADIUS_KM, distance_azimuth
from kgtcat.seismo.geometry import Geometry, measure_geometry
from kgtcat.seismo.layered import LayeredModel, travel_times
from kgtcat.seismo.locating.events import FEWEST_READINGS
from kgtcat.seismo.locating.geiger import DEPTH_PRIOR
from kgtcat.seismo.simulation import Points

_SPHERE_SLACK = 1.01  # Distances on the sphere are within 0.6 % of the ellipsoid's.
_SINGULAR = 1e-12


@dataclass(frozen=True)
class Reach:
    """Which stations record an event: those between two distances, or the `nearest` few of them."""

    min_km: float
    max_km: float
    nearest: int | None = None


@dataclass(frozen=True)
class Paths:
    """A row per event and a column per station that records it. An infinite distance pads a short row."""

    distance_km: FloatArray
    azimuth_deg: FloatArray
    sensor_depth_km: FloatArray

    @property
    def columns(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self.distance_km, self.azimuth_deg, self.sensor_depth_km

    @property
    def recorded(self) -> BoolArray:
        return np.isfinite(self.distance_km)

    def __getitem__(self, rows: IntArray) -> "Paths":
        return Paths(*(column[rows] for column in self.columns))

    def joined(self, other: "Paths") -> "Paths":
        return Paths(*(np.hstack(pair) for pair in zip(self.columns, other.columns, strict=True)))

    def nearest(self, count: int | None) -> "Paths":
        """Each row's nearest stations, in no more columns than the longest row needs."""
        width = max(int(self.recorded.sum(axis=1).max(initial=0)), 1)
        order = np.argsort(self.distance_km, axis=1, kind="stable")[:, : min(width, count or width)]
        return Paths(*(np.take_along_axis(column, order, axis=1) for column in self.columns))


def _unit_vectors(latitude: FloatArray, longitude: FloatArray) -> FloatArray:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def sphere_distances_km(latitude: FloatArray, longitude: FloatArray, stations: Points) -> FloatArray:
    """A quick matrix of distances, a row per point and a column per station."""
    cosine = _unit_vectors(latitude, longitude) @ _unit_vectors(stations.latitude, stations.longitude).T
    return np.asarray(EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1.0, 1.0)))


def paths_to_each(latitude: FloatArray, longitude: FloatArray, stations: Points, reach: Reach) -> Paths:
    """Paths with a column for every station, in the stations' order. `reach.nearest` is not yet applied."""
    rough_km = sphere_distances_km(latitude, longitude, stations)
    farthest_km = np.full((len(latitude), 1), reach.max_km)
    if reach.nearest is not None and reach.nearest < len(stations) and reach.min_km == 0:
        last_km = np.partition(rough_km, reach.nearest - 1, axis=1)[:, [reach.nearest - 1]]
        farthest_km = np.minimum(farthest_km, last_km * _SPHERE_SLACK)
    event, station = np.nonzero(rough_km <= farthest_km * _SPHERE_SLACK)
    distance_km, azimuth_deg = np.full(rough_km.shape, np.inf), np.zeros(rough_km.shape)
    distance_km[event, station], azimuth_deg[event, station] = distance_azimuth(
        latitude[event], longitude[event], stations.latitude[station], stations.longitude[station]
    )
    distance_km[(distance_km < reach.min_km) | (distance_km > reach.max_km)] = np.inf
    return Paths(distance_km, azimuth_deg, np.broadcast_to(stations.depth_km, rough_km.shape))


def recording_paths(latitude: FloatArray, longitude: FloatArray, stations: Points, reach: Reach) -> Paths:
    """The paths from an event at each point to the stations that record it."""
    return paths_to_each(latitude, longitude, stations, reach).nearest(reach.nearest)


def path_geometry(paths: Paths, phases: list[int]) -> Geometry:
    """The geometry of events that have each of the phases at each station."""
    recorded = paths.recorded
    offsets = np.concatenate([[0], np.cumsum(recorded.sum(axis=1))]) * len(phases)
    distance_km = np.repeat(paths.distance_km[recorded], len(phases))
    azimuth_deg = np.repeat(paths.azimuth_deg[recorded], len(phases))
    is_s = np.tile(np.array(phases) & 1 == 1, len(distance_km) // len(phases))
    return measure_geometry(offsets, distance_km, azimuth_deg, np.ones(len(is_s), bool), is_s)


def path_covariances_km2(
    paths: Paths, model: LayeredModel, depth_km: float, sigmas_s: Mapping[int, float]
) -> FloatArray:
    """Covariances in east, north and down, given each phase's sigma. NaN where there is no solution."""
    recorded = paths.recorded
    azimuth = np.radians(paths.azimuth_deg[recorded])
    normal, n_picks = np.zeros((len(recorded), 4, 4)), np.zeros(len(recorded), np.int64)
    for phase, sigma_s in sigmas_s.items():
        rays = travel_times(
            model, phase, paths.distance_km[recorded], depth_km, paths.sensor_depth_km[recorded]
        )
        slopes = [-rays.dt_ddistance * np.sin(azimuth), -rays.dt_ddistance * np.cos(azimuth), rays.dt_ddepth]
        design = np.zeros((*recorded.shape, 4))
        design[recorded] = np.column_stack([*slopes, np.ones(len(azimuth))]) / sigma_s
        design[np.isnan(design).any(axis=-1)] = 0.0
        normal += design.transpose(0, 2, 1) @ design
        n_picks += design.any(axis=-1).sum(axis=1)
    normal[:, 2, 2] += DEPTH_PRIOR  # As in the locator: head waves alone fix an epicentre, but no depth.
    eigenvalues = np.linalg.eigvalsh(normal)
    solvable = (n_picks >= FEWEST_READINGS) & (eigenvalues[:, 0] > _SINGULAR * eigenvalues[:, -1])
    covariance = np.full((len(normal), 3, 3), np.nan)
    covariance[solvable] = np.linalg.inv(normal[solvable])[:, :3, :3]
    return covariance
