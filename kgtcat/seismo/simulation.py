"""Simulated networks and picks, in an Earth that differs from the locator's model.

The true Earth has other layer velocities, a smooth lateral anomaly and a delay under each station.
Everything random comes from the generator passed in, so that a seed gives the same picks again.
"""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.geodesy import LocalFrame, destination, distance_azimuth
from kgtcat.seismo.layered import LayeredModel, P, S, travel_times

_WAVES = 24
_S_DELAY_OVER_P = 1.73


@dataclass(frozen=True)
class Points:
    """Sensors or sources. Depths are km below sea level, so a station on a hill has a negative one."""

    latitude: FloatArray
    longitude: FloatArray
    depth_km: FloatArray

    def __len__(self) -> int:
        return len(self.latitude)


@dataclass(frozen=True)
class TrueEarth:
    """What the waves really cross. The lateral anomaly of slowness is a sum of plane waves."""

    model: LayeredModel
    stations: Points
    p_delay_s: FloatArray
    lateral_error: float
    wavenumbers_per_km: FloatArray
    wave_phases: FloatArray


@dataclass(frozen=True)
class SimulatedPicks:
    """One entry per pick, sorted by source. `source` and `station` index the points that were given."""

    source: IntArray
    station: IntArray
    phase: IntArray
    travel_time_s: FloatArray
    distance_km: FloatArray


def scatter_points(
    rng: np.random.Generator,
    count: int,
    latitude: float,
    longitude: float,
    radius_km: float,
    depths_km: tuple[float, float] = (0.0, 0.0),
) -> Points:
    """Points spread evenly over a disc, and between two depths."""
    azimuth_deg, distance_km = rng.uniform(0.0, 360.0, count), radius_km * np.sqrt(rng.random(count))
    latitudes, longitudes = destination(latitude, longitude, azimuth_deg, distance_km)
    return Points(latitudes, longitudes, rng.uniform(*depths_km, count))


def true_earth(
    rng: np.random.Generator,
    model: LayeredModel,
    stations: Points,
    velocity_error: float = 0.02,
    lateral_error: float = 0.015,
    delay_s: float = 0.05,
    anomaly_km: float = 30.0,
) -> TrueEarth:
    """An Earth near `model`. The errors are standard deviations, of velocity as a fraction.

    `anomaly_km` is the lateral anomaly's correlation length. With no errors the Earth is `model`.
    """
    factor = 1.0 + velocity_error * rng.standard_normal(len(model.tops_km))
    return TrueEarth(
        LayeredModel(model.tops_km, model.vp_km_s * factor, model.vs_km_s * factor, model.moho_km),
        stations,
        delay_s * rng.standard_normal(len(stations)),
        lateral_error,
        rng.standard_normal((2, _WAVES)) / anomaly_km,
        rng.uniform(0.0, 2 * np.pi, _WAVES),
    )


def _path_anomaly(earth: TrueEarth, sources: Points, source: IntArray, station: IntArray) -> FloatArray:
    """The fractional anomaly of slowness, averaged along each path's straight track."""
    frame = LocalFrame(float(earth.stations.latitude[0]), float(earth.stations.longitude[0]))
    start, end = (
        np.column_stack(frame.to_xy(points.latitude, points.longitude))[index] @ earth.wavenumbers_per_km
        for points, index in ((sources, source), (earth.stations, station))
    )
    waves = np.cos((start + end) / 2 + earth.wave_phases) * np.sinc((end - start) / (2 * np.pi))
    return np.asarray(earth.lateral_error * np.sqrt(2 / _WAVES) * waves.sum(axis=1))


def simulate_picks(
    rng: np.random.Generator,
    earth: TrueEarth,
    sources: Points,
    p_noise_s: float = 0.05,
    s_noise_s: float = 0.1,
    p_share: float = 1.0,
    s_share: float = 0.0,
    reach_km: float | FloatArray = np.inf,
) -> SimulatedPicks:
    """First arrivals with Gaussian noise.

    A station within `reach_km` (one for all sources, or one each) has a P pick with the chance
    `p_share`, and a station with a P pick has an S pick with the chance `s_share`.
    """
    stations = earth.stations
    distances_km, _ = distance_azimuth(
        sources.latitude[:, None], sources.longitude[:, None], stations.latitude, stations.longitude
    )
    has_p = (distances_km <= np.reshape(reach_km, (-1, 1))) & (rng.random(distances_km.shape) < p_share)
    has_s = has_p & (rng.random(distances_km.shape) < s_share)
    source, station, is_s = np.nonzero(np.stack([has_p, has_s], axis=-1))
    phase, distance_km = np.where(is_s, S, P), distances_km[source, station]
    rays = travel_times(earth.model, phase, distance_km, sources.depth_km[source], stations.depth_km[station])
    time_s = rays.time_s * (1.0 + _path_anomaly(earth, sources, source, station))
    time_s += earth.p_delay_s[station] * np.where(is_s, _S_DELAY_OVER_P, 1.0)
    time_s += np.where(is_s, s_noise_s, p_noise_s) * rng.standard_normal(len(time_s))
    return SimulatedPicks(source, station, phase, time_s, distance_km)
