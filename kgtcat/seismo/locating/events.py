"""One event after another: load its readings, choose those in range, solve, and store the results."""

import math
from typing import Any, NamedTuple

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.locating import workspace as codes
from kgtcat.seismo.locating.frame import anchor_at, anchor_degrees, earth_vector, move_anchor
from kgtcat.seismo.locating.geiger import START_DEPTH_KM, covariance_of, descend, search, station_line
from kgtcat.seismo.locating.misfit import Fit, Grid, fit_at
from kgtcat.seismo.locating.outliers import without_outliers
from kgtcat.seismo.locating.tables import HIGHEST_KM, LayerTables, TableChoice
from kgtcat.seismo.locating.workspace import LANES, Event, lean

FEWEST_READINGS = 4
_MAP_GOOD_WITHIN_KM = 40.0
_WORST_ERROR_KM = 1000.0


class Batch(NamedTuple):
    """Readings with nothing missing: `reason` marks those that cannot be used."""

    offsets: IntArray
    latitude: FloatArray
    longitude: FloatArray
    sensor_depth_km: FloatArray
    time_s: FloatArray
    sigma_s: FloatArray
    reason: IntArray
    starts: FloatArray


class Rules(NamedTuple):
    robust: bool
    fixed_depth_km: float  # NaN where depth is free
    min_distance_km: float
    max_distance_km: float
    slabs_km: FloatArray


class Answers(NamedTuple):
    status: IntArray
    hypocentres: FloatArray  # [latitude, longitude, depth, time, rms, pinned; event]
    covariance: FloatArray
    shapes: FloatArray  # [event; mean east, north and down from the maximum, on edge, multimodal]
    rays: FloatArray  # [east, north, distance, dt/d(distance), -dt/d(depth), residual; reading]


@lean
def _load(event: Event, batch: Batch, tables: TableChoice, first: int, count: int) -> int:
    """Copy an event's readings in, and give the number that are usable."""
    event.count, event.padded = count, (count + LANES - 1) // LANES * LANES
    usable, highest = 0, 0.0
    for reading in range(event.padded):
        source = first + min(reading, count - 1)
        reason = batch.reason[source] if reading < count else codes.NO_WEIGHT
        event.reason[reading] = reason
        event.earth_x[reading], event.earth_y[reading] = (batch.latitude[source], batch.longitude[source])
        event.sensor_depth[reading], event.observed[reading] = (
            batch.sensor_depth_km[source],
            batch.time_s[source],
        )
        event.full_weight[reading] = batch.sigma_s[source] if reason == codes.IN_USE else math.inf
        event.upper_table[reading], event.lower_table[reading] = (tables.upper[source], tables.lower[source])
        event.lower_share[reading] = tables.lower_share[source]
        if reason == codes.IN_USE:
            usable, highest = usable + 1, min(highest, batch.sensor_depth_km[source])
    for reading in range(event.padded):
        x, y, z = earth_vector(event.earth_x[reading], event.earth_y[reading])
        event.earth_x[reading], event.earth_y[reading], event.earth_z[reading] = x, y, z
        event.full_weight[reading] = event.weight[reading] = 1 / event.full_weight[reading] ** 2
    event.top = max(highest, HIGHEST_KM)
    return usable


@lean
def _apart(event: Event, one: int, other: int) -> float:
    x, y, z = event.earth_x, event.earth_y, event.earth_z
    return float((x[one] - x[other]) ** 2 + (y[one] - y[other]) ** 2 + (z[one] - z[other]) ** 2)


@lean
def _anchor_at_early_station(event: Event) -> float:
    """Anchor near the middle one of the first three stations, which no single wrong pick can carry off.

    Gives that station's time.
    """
    first = second = third = 0
    first_s = second_s = third_s = math.inf
    for reading in range(event.count):
        time = event.observed[reading]
        if time < third_s and event.weight[reading] > 0:
            third, third_s = reading, time
            if time < second_s:
                second, second_s, third, third_s = reading, time, second, second_s
            if time < first_s:
                first, first_s, second, second_s = reading, time, first, first_s
    if (
        min(_apart(event, first, second), _apart(event, first, third))
        > 9 * _apart(event, second, third) + 100**2
    ):
        first = second
    anchor_at(event, event.earth_x[first] + 0.3, event.earth_y[first] + 0.2, event.earth_z[first] + 0.1)
    return second_s


@lean
def _select(event: Event, nearest_km: float, farthest_km: float) -> tuple[int, int]:
    """Use the readings within these distances of the anchor; give their count and how many changed sides."""
    count = changed = 0
    for reading in range(event.count):
        if event.full_weight[reading] > 0:
            inside = nearest_km**2 <= event.east[reading] ** 2 + event.north[reading] ** 2 <= farthest_km**2
            count += inside
            if inside == (event.reason[reading] == codes.OUT_OF_RANGE):
                changed += 1
                event.reason[reading] = codes.IN_USE if inside else codes.OUT_OF_RANGE
                event.weight[reading] = event.full_weight[reading] if inside else 0.0
    return count, changed


@lean
def _solve(event: Event, layers: LayerTables, grid: Grid, rules: Rules, depth: float) -> tuple[int, Fit]:
    """Locate from the anchor, and leave the anchor on the epicentre."""
    if _select(event, 0.0, rules.max_distance_km)[0] < 2 * FEWEST_READINGS:
        _select(event, 0.0, math.inf)
    fit = search(event, layers, grid, depth, rules.slabs_km)
    # Which stations are in range depends on the epicentre, and one at the limit may go in and out for ever.
    for attempt in range(4):
        if rules.robust:
            fit = without_outliers(event, layers, grid, fit, rules.slabs_km)
        moved_far = fit.east**2 + fit.north**2 > _MAP_GOOD_WITHIN_KM**2
        move_anchor(event, fit.east, fit.north)
        count, changed = (
            _select(event, rules.min_distance_km, rules.max_distance_km) if attempt < 3 else (4, 0)
        )
        if count < FEWEST_READINGS:
            return codes.TOO_FEW_IN_RANGE, fit
        if attempt == 3 or not (changed or moved_far):
            break
        if changed:
            fit = search(event, layers, grid, fit.depth, rules.slabs_km)
        else:
            fit = fit_at(event, layers, grid, 0.0, 0.0, fit.depth)
            fit = descend(event, layers, grid, fit, event.top, event.bottom, math.inf)
    along, across = station_line(event)[4:]
    status = codes.LOCATED if across > 1e-3 * along + 1e-3 else codes.ON_ONE_LINE
    return status, fit_at(event, layers, grid, 0.0, 0.0, fit.depth)


@lean
def store(event: Event, fit: Fit, batch: Batch, index: int, answers: Answers) -> None:
    """Write out a fit at the anchor, which must be the last point tried."""
    first, rays, total = batch.offsets[index], answers.rays, 0.0
    for reading in range(event.count):
        east, north, target = event.east[reading], event.north[reading], first + reading
        distance = math.sqrt(east * east + north * north)
        rays[0, target], rays[1, target], rays[2, target] = east, north, distance
        rays[3, target] = -(event.dt_deast[reading] * east + event.dt_dnorth[reading] * north) / (
            distance + 1e-12
        )
        rays[4, target] = -event.dt_ddepth[reading]
        rays[5, target] = event.observed[reading] - event.predicted[reading] - fit.time
        batch.reason[target] = event.reason[reading]
        total += event.weight[reading]
    latitude, longitude = anchor_degrees(event)
    pinned = (
        1.0 if event.top < event.bottom and not event.top + 1e-3 < fit.depth < event.bottom - 1e-3 else 0.0
    )
    rms = math.sqrt(max(fit.misfit, 0.0) / total)
    for row, value in enumerate((latitude, longitude, fit.depth, fit.time + event.time_zero, rms, pinned)):
        answers.hypocentres[row, index] = value


@lean
def locate_event(
    event: Event, layers: LayerTables, grid: Grid, tables: TableChoice, rules: Rules, batch: Batch, index: int
) -> tuple[int, Fit]:
    first = batch.offsets[index]
    if _load(event, batch, tables, first, batch.offsets[index + 1] - first) < FEWEST_READINGS:
        return codes.TOO_FEW_READINGS, _NO_FIT
    event.bottom = rules.slabs_km[-1]
    if not math.isnan(rules.fixed_depth_km):
        event.top = event.bottom = rules.fixed_depth_km
    event.time_zero = _anchor_at_early_station(event)
    for reading in range(event.padded):
        event.observed[reading] -= event.time_zero
    depth = batch.starts[index, 2]
    if abs(batch.starts[index, 0] + batch.starts[index, 1]) < math.inf:
        x, y, z = earth_vector(batch.starts[index, 0], batch.starts[index, 1])
        anchor_at(event, x, y, z)
    status, fit = _solve(event, layers, grid, rules, START_DEPTH_KM if math.isnan(depth) else depth)
    errors = covariance_of(fit, event.top < event.bottom)
    if status == codes.LOCATED and not errors.east_east + errors.north_north < _WORST_ERROR_KM**2:
        status = codes.UNCONSTRAINED
    return status, fit


_NO_FIT = Fit(*[math.nan] * len(Fit._fields))


@lean
def locate_by_geiger(
    space: Any,
    layers: LayerTables,
    grid: Grid,
    tables: TableChoice,
    rules: Rules,
    batch: Batch,
    answers: Answers,
) -> None:
    event = space[0]
    for index in range(len(answers.status)):
        answers.status[index], fit = locate_event(event, layers, grid, tables, rules, batch, index)
        if answers.status[index] == codes.LOCATED:
            store(event, fit, batch, index, answers)
            ee, en, ez, nn, nz, zz = covariance_of(fit, event.top < event.bottom)
            for element, value in enumerate((ee, en, ez, en, nn, nz, ez, nz, zz)):
                answers.covariance[index, element] = value
