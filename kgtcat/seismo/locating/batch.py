"""A batch of events as flat arrays: copying one into the workspace, and its results back out."""

import math
from typing import NamedTuple

import numpy as np

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.compiled import inner
from kgtcat.seismo.locating.frame import anchor_degrees, earth_vector
from kgtcat.seismo.locating.misfit import Fit
from kgtcat.seismo.locating.tables import HIGHEST_KM, TableChoice
from kgtcat.seismo.locating.workspace import IN_USE, LANES, NO_WEIGHT, NOT_LOCATED, UNKNOWN_PHASE, Event
from kgtcat.seismo.series import angle_deg

_AT_LIMIT_KM = 0.001


class Batch(NamedTuple):
    offsets: IntArray
    latitude: FloatArray
    longitude: FloatArray
    sensor_depth_km: FloatArray
    phase: IntArray
    time_s: FloatArray
    sigma_s: FloatArray
    held_depth_km: FloatArray  # Per event; NaN where depth is free
    tables: TableChoice


class Answers(NamedTuple):
    status: IntArray
    hypocentres: FloatArray  # [latitude, longitude, depth, time, RMS, pinned; event]
    covariance: FloatArray  # [event, element]
    shapes: FloatArray  # [event; mean east, north and down from the maximum, on edge, multimodal]
    rays: FloatArray  # [distance, azimuth, take-off, residual; reading]
    reason: IntArray


@inner
def load(event: Event, batch: Batch, index: int) -> int:
    """Copy an event in, with zeros for what is missing, and give the number of usable readings."""
    first = np.uint64(batch.offsets[index])  # An index that cannot be negative lets the loops vectorise.
    event.count = batch.offsets[index + 1] - batch.offsets[index]
    event.padded = (event.count + LANES - 1) // LANES * LANES
    for reading in range(event.count, event.padded):
        event.earth_x[reading] = event.earth_y[reading] = event.observed[reading] = 0.0
        event.sensor_depth[reading], event.full_weight[reading] = 0.0, math.inf
    for reading in range(event.count):
        row = first + np.uint64(reading)
        event.earth_x[reading], event.earth_y[reading] = batch.latitude[row], batch.longitude[row]
        event.sensor_depth[reading], event.phase[reading] = batch.sensor_depth_km[row], batch.phase[row]
        event.observed[reading], event.full_weight[reading] = batch.time_s[row], batch.sigma_s[row]
        event.upper_table[reading], event.lower_table[reading] = (
            batch.tables.upper[row],
            batch.tables.lower[row],
        )
        event.lower_share[reading] = batch.tables.lower_share[row]
    usable = 0
    for reading in range(event.padded):
        latitude, longitude, depth = (
            event.earth_x[reading],
            event.earth_y[reading],
            event.sensor_depth[reading],
        )
        time, sigma, known = event.observed[reading], event.full_weight[reading], event.phase[reading] >= 0
        placed, timed = abs(latitude + longitude + depth) < math.inf, abs(time) < math.inf
        used = placed & timed & known & (sigma > 0) & (sigma < math.inf)
        event.earth_x[reading] = latitude if placed else 0.0
        event.earth_y[reading] = longitude if placed else 0.0
        event.sensor_depth[reading], event.observed[reading] = (
            depth if placed else 0.0,
            time if timed else 0.0,
        )
        event.weight[reading] = event.full_weight[reading] = 1 / (sigma * sigma) if used else 0.0
        event.reason[reading] = IN_USE if used else NO_WEIGHT if known else UNKNOWN_PHASE
        event.if_placed[reading] = 0.0 if placed else math.nan
        event.if_timed[reading] = 0.0 if timed else math.nan
        usable += used
    for reading in range(event.padded):
        x, y, z = earth_vector(event.earth_x[reading], event.earth_y[reading])
        event.earth_x[reading], event.earth_y[reading], event.earth_z[reading] = x, y, z
    event.top = 0.0
    for reading in range(event.count):
        if event.sensor_depth[reading] < event.top and event.weight[reading] > 0:
            event.top = max(event.sensor_depth[reading], HIGHEST_KM)
    return usable


@inner
def store(event: Event, fit: Fit, batch: Batch, index: int, answers: Answers) -> None:
    """Write out a fit at the anchor, which must be the last point tried."""
    first, rays, total = np.uint64(batch.offsets[index]), answers.rays, 0.0
    for reading in range(event.padded):
        east, north, if_placed = event.east[reading], event.north[reading], event.if_placed[reading]
        if_modelled = if_placed if event.phase[reading] >= 0 else math.nan
        outwards = math.sqrt(event.dt_deast[reading] ** 2 + event.dt_dnorth[reading] ** 2)
        late = event.observed[reading] - event.predicted[reading] - fit.time
        event.distance[reading] = math.sqrt(east * east + north * north) + if_placed
        event.azimuth[reading] = angle_deg(east, north) + if_placed
        event.takeoff[reading] = angle_deg(outwards, -event.dt_ddepth[reading]) + if_modelled
        event.deviation[reading] = late + if_modelled + event.if_timed[reading]
        total += event.weight[reading]
    for reading in range(event.count):
        row = first + np.uint64(reading)
        rays[0, row], rays[1, row] = event.distance[reading], event.azimuth[reading]
        rays[2, row], rays[3, row] = event.takeoff[reading], event.deviation[reading]
        answers.reason[row] = event.reason[reading]
    latitude, longitude = anchor_degrees(event)
    at_limit = min(fit.depth - event.top, event.bottom - fit.depth) < _AT_LIMIT_KM
    pinned = 1.0 if at_limit and event.top < event.bottom else 0.0
    rms = math.sqrt(max(fit.misfit, 0.0) / total)
    for column, value in enumerate((latitude, longitude, fit.depth, fit.time + event.time_zero, rms, pinned)):
        answers.hypocentres[column, index] = value


@inner
def store_failure(event: Event, batch: Batch, index: int, answers: Answers) -> None:
    for element in range(answers.covariance.shape[1]):
        answers.covariance[index, element] = math.nan
    for element in range(answers.shapes.shape[1]):
        answers.shapes[index, element] = math.nan
    for reading in range(event.count):
        row, reason = batch.offsets[index] + reading, event.reason[reading]
        answers.reason[row] = NOT_LOCATED if event.full_weight[reading] > 0 else reason
        for column in range(len(answers.rays)):
            answers.rays[column, row] = math.nan
