"""Simulated events for the locators, timed by exact rays along geodesics."""

from dataclasses import replace

import numpy as np

from kgtcat.seismo.geodesy import LocalFrame, distance_azimuth
from kgtcat.seismo.layered import LayeredModel, travel_times
from kgtcat.seismo.location import Readings

KOREA = LayeredModel([0, 2, 15, 29], [5.5, 6.0, 6.6, 7.7], [3.3, 3.5, 3.7, 4.3])


def simulate(
    n_events,
    n_picks,
    *,
    model=KOREA,
    centre=(36.0, 128.0),
    network_km=60,
    sources_km=30,
    depths_km=(3, 20),
    sensors_km=(-1, 0),
    phases=(0, 0, 1),
    noise=1.0,
    seed=0,
):
    """Readings, each event at stations of its own, and the true latitudes, longitudes and depths."""
    rng, frame, shape = (np.random.default_rng(seed), LocalFrame(*centre), (n_events, n_picks))
    stations = frame.to_geographic(*rng.uniform(-network_km, network_km, (2, *shape)))
    source = (
        *frame.to_geographic(*rng.uniform(-sources_km, sources_km, (2, n_events))),
        rng.uniform(*depths_km, n_events),
    )
    sensor_km, phase = (rng.uniform(*sensors_km, shape), np.broadcast_to(np.resize(phases, n_picks), shape))
    distance = distance_azimuth(source[0][:, None], source[1][:, None], *stations)[0]
    sigma = np.where(phase & 1, 0.2, 0.1)
    time = travel_times(model, phase, distance, source[2][:, None], sensor_km).time_s
    time += noise * sigma * rng.standard_normal(shape)
    columns = (*stations, sensor_km, phase, time, sigma)
    return Readings(np.arange(n_events + 1) * n_picks, *(column.ravel() for column in columns)), source


def spoil(readings, errors_s, seed=1):
    """Add these errors to random picks of each event; give the readings and which picks are wrong."""
    n_events, rng = len(readings.offsets) - 1, np.random.default_rng(seed)
    errors = np.zeros((n_events, readings.offsets[1]))
    errors[:, : len(errors_s)] = errors_s
    errors = rng.permuted(errors, axis=1).ravel()
    return replace(readings, time_s=readings.time_s + errors), errors != 0


def miss_km(solutions, truth):
    return distance_azimuth(solutions.latitude, solutions.longitude, truth[0], truth[1])[0]
