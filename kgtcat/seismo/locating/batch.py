"""A batch of events as flat arrays: copying one into the workspace, and its results back out."""

import math
from typing import NamedTuple

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.compiled import lean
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


@lean
def _has_place(batch: Batch, row: int) -> bool:
    return bool(abs(batch.latitude[row] + batch.longitude[row] + batch.sensor_depth_km[row]) < math.inf)


@lean
def load(event: Event, batch: Batch, index: int) -> int:
    """Copy an event in, with zeros for what is missing, and give the number of usable readings."""
    first = batch.offsets[index]
    event.count = batch.offsets[index + 1] - first
    event.padded = (event.count + LANES - 1) // LANES * LANES
    usable, highest = 0, 0.0
    for reading in range(event.count):
        row = first + reading
        placed, timed = _has_place(batch, row), abs(batch.time_s[row]) < math.inf
        weighted = placed and timed and 0 < batch.sigma_s[row] < math.inf
        reason = UNKNOWN_PHASE if batch.phase[row] < 0 else IN_USE if weighted else NO_WEIGHT
        event.reason[reading] = reason
        event.earth_x[reading] = batch.latitude[row] if placed else 0.0
        event.earth_y[reading] = batch.longitude[row] if placed else 0.0
        event.sensor_depth[reading] = batch.sensor_depth_km[row] if placed else 0.0
        event.observed[reading] = batch.time_s[row] if timed else 0.0
        event.full_weight[reading] = 1 / batch.sigma_s[row] ** 2 if reason == IN_USE else 0.0
        event.upper_table[reading] = batch.tables.upper[row]
        event.lower_table[reading] = batch.tables.lower[row]
        event.lower_share[reading] = batch.tables.lower_share[row]
        if reason == IN_USE:
            usable, highest = usable + 1, min(highest, batch.sensor_depth_km[row])
    for reading in range(event.count, event.padded):
        event.earth_x[reading] = event.earth_y[reading] = event.observed[reading] = 0.0
        event.full_weight[reading] = event.sensor_depth[reading] = 0.0
    for reading in range(event.padded):
        x, y, z = earth_vector(event.earth_x[reading], event.earth_y[reading])
        event.earth_x[reading], event.earth_y[reading], event.earth_z[reading] = x, y, z
        event.weight[reading] = event.full_weight[reading]
    event.top = max(highest, HIGHEST_KM)
    return usable


@lean
def store(event: Event, fit: Fit, batch: Batch, index: int, answers: Answers) -> None:
    """Write out a fit at the anchor, which must be the last point tried."""
    first, rays, total = batch.offsets[index], answers.rays, 0.0
    for reading in range(event.padded):
        east, north = event.east[reading], event.north[reading]
        outwards = math.sqrt(event.dt_deast[reading] ** 2 + event.dt_dnorth[reading] ** 2)
        event.distance[reading] = math.sqrt(east * east + north * north)
        event.azimuth[reading] = angle_deg(east, north)
        event.takeoff[reading] = angle_deg(outwards, -event.dt_ddepth[reading])
        total += event.weight[reading]
    for reading in range(event.count):
        row = first + reading
        placed = _has_place(batch, row)
        modelled = placed and batch.phase[row] >= 0
        residual = batch.time_s[row] - event.time_zero - event.predicted[reading] - fit.time
        rays[0, row] = event.distance[reading] if placed else math.nan
        rays[1, row] = event.azimuth[reading] if placed else math.nan
        rays[2, row] = event.takeoff[reading] if modelled else math.nan
        rays[3, row] = residual if modelled else math.nan
        answers.reason[row] = event.reason[reading]
    latitude, longitude = anchor_degrees(event)
    at_limit = min(fit.depth - event.top, event.bottom - fit.depth) < _AT_LIMIT_KM
    pinned = 1.0 if at_limit and event.top < event.bottom else 0.0
    rms = math.sqrt(max(fit.misfit, 0.0) / total)
    for column, value in enumerate((latitude, longitude, fit.depth, fit.time + event.time_zero, rms, pinned)):
        answers.hypocentres[column, index] = value


@lean
def store_failure(event: Event, batch: Batch, index: int, answers: Answers) -> None:
    for reading in range(event.count):
        row, reason = batch.offsets[index] + reading, event.reason[reading]
        answers.reason[row] = NOT_LOCATED if event.full_weight[reading] > 0 else reason
        for column in range(len(answers.rays)):
            answers.rays[column, row] = math.nan
