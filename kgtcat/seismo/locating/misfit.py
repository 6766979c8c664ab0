"""The forward problem: predicted times at a trial hypocentre, and the least-squares fit there.

Where `grid` is None, numba leaves the 3-D branch out.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kgtcat.seismo.compiled import inlined, inner
from kgtcat.seismo.eikonal import SensorTables, table_time
from kgtcat.seismo.geodesy import EARTH_RADIUS_KM
from kgtcat.seismo.locating.tables import DEPTH_LOOKUP_KM, HALF_WAY_KM, HIGHEST_KM, N_DISTANCES, LayerTables
from kgtcat.seismo.locating.workspace import Event

Grid = SensorTables | None
Single = Any  # A number that must stay in single precision
Place = Any  # An unsigned index into the tables
_NEXT = np.uint64(1)
_NEXT_DEPTH = np.uint64(N_DISTANCES)
_ONE, _TINY, _HALF_WAY, _LAST_COLUMN = np.array([1, 1e-12, HALF_WAY_KM, N_DISTANCES - 1], dtype=np.float32)
_COLUMNS_PER_KM = _ONE / (_HALF_WAY * _LAST_COLUMN)


class Fit(NamedTuple):
    """A trial hypocentre with its best origin time, its χ², and its normal equations with time eliminated."""

    east: float
    north: float
    depth: float
    time: float
    misfit: float
    pull_east: float
    pull_north: float
    pull_depth: float
    east_east: float
    east_north: float
    east_depth: float
    north_north: float
    north_depth: float
    depth_depth: float


@inner
def _between(one: Single, other: Single, share: Single) -> Single:
    return one + share * (other - one)


@inner
def _row_at(layers: LayerTables, depth: float) -> tuple[Place, Single, Single]:
    """Where the tables' row above a depth starts, the depth's share of the way to the next, and rows per km."""
    depths = layers.depths_km
    depth = depth if depth > HIGHEST_KM else HIGHEST_KM  # Not even a NaN may index outside the tables.
    node = np.uint64(layers.depth_lookup[np.uint64((depth - HIGHEST_KM) / DEPTH_LOOKUP_KM)])
    while depths[node + _NEXT] <= depth:
        node += _NEXT
    per_km = np.float32(1 / (depths[node + _NEXT] - depths[node]))
    return node * _NEXT_DEPTH, np.float32(depth - depths[node]) * per_km, per_km


@inner
def _corners(table: Any, cell: Place) -> tuple[Single, Single, Single, Single]:
    deep = cell + _NEXT_DEPTH
    return table[cell], table[cell + _NEXT], table[deep], table[deep + _NEXT]


@inner
def _find_columns(event: Event, x: Single, y: Single) -> None:
    for reading in range(event.padded):
        to_east, to_north = x - event.east[reading], y - event.north[reading]
        distance = event.distance[reading] = math.sqrt(to_east * to_east + to_north * to_north + _TINY)
        event.position[reading] = position = _LAST_COLUMN * distance / (distance + _HALF_WAY)
        event.column[reading] = np.int32(position if position < _LAST_COLUMN else _ONE)


@inlined
def _predict_in_layers(event: Event, layers: LayerTables, east: float, north: float, depth: float) -> None:
    """Three loops in single precision, so that the first and the last are vectorised."""
    table, (row, down, per_km) = layers.slowness, _row_at(layers, depth)
    x, y, z = np.float32(east), np.float32(north), np.float32(depth)
    _find_columns(event, x, y)
    for reading in range(event.count):
        column, share = row + np.uint64(event.column[reading]), event.lower_share[reading]
        near, far, deep_near, deep_far = _corners(table, column + event.upper_table[reading])
        if share:
            lower = _corners(table, column + event.lower_table[reading])
            near, far = _between(near, lower[0], share), _between(far, lower[1], share)
            deep_near, deep_far = _between(deep_near, lower[2], share), _between(deep_far, lower[3], share)
        event.near[reading], event.far[reading] = near, far
        event.deep_near[reading], event.deep_far[reading] = deep_near, deep_far
    for reading in range(event.padded):
        distance, below = event.distance[reading], z - event.sensor_depth[reading]
        straight = math.sqrt(distance * distance + below * below)
        position, near = event.position[reading], event.near[reading]
        out = position - np.floor(position)
        outwards, deep_outwards = (
            event.far[reading] - near,
            event.deep_far[reading] - event.deep_near[reading],
        )
        downwards = event.deep_near[reading] - near + out * (deep_outwards - outwards)
        slowness = near + out * outwards + down * downwards
        by_distance = (
            _between(outwards, deep_outwards, down) * (_LAST_COLUMN - position) ** 2 * _COLUMNS_PER_KM
        )
        inverse = _ONE / (straight * distance)
        along_line = slowness * distance * inverse
        radial = along_line + straight * straight * by_distance * inverse
        event.predicted[reading] = straight * slowness
        event.dt_deast[reading] = radial * (x - event.east[reading])
        event.dt_dnorth[reading] = radial * (y - event.north[reading])
        event.dt_ddepth[reading] = along_line * below + straight * downwards * per_km


@inner
def _predict_in_grid(event: Event, grid: SensorTables, east: float, north: float, depth: float) -> None:
    tan_latitude = event.anchor[2] / math.hypot(event.anchor[0], event.anchor[1])
    for reading in range(event.count):
        to_east, to_north = east - event.east[reading], north - event.north[reading]
        distance = math.sqrt(to_east * to_east + to_north * to_north + 1e-12)
        # Tables count azimuths from north at the sensor, which is not north at the anchor.
        to_pole = EARTH_RADIUS_KM - event.north[reading] * tan_latitude
        azimuth = math.atan2(to_east, to_north) + math.atan2(event.east[reading] * tan_latitude, to_pole)
        time, outwards, clockwise, downwards = table_time(
            grid, int(event.upper_table[reading]), distance, azimuth % math.tau, depth
        )
        event.predicted[reading], event.dt_ddepth[reading] = time, downwards
        event.dt_deast[reading] = (outwards * to_east + clockwise * to_north) / distance
        event.dt_dnorth[reading] = (outwards * to_north - clockwise * to_east) / distance


@inner
def _slowness_at(table: Any, cell: Place, out: Single, down: Single) -> Single:
    near, far, deep_near, deep_far = _corners(table, cell)
    return _between(_between(near, deep_near, down), _between(far, deep_far, down), out)


@inner
def misfits_at(
    event: Event, layers: LayerTables, grid: Grid, east: float, north: float, shallow: float, deep: float
) -> tuple[float, float]:
    """χ² at two depths under one point: the oct-tree's work, which needs no derivatives."""
    if grid is not None:
        above = fit_at(event, layers, grid, east, north, shallow).misfit
        return above, fit_at(event, layers, grid, east, north, deep).misfit
    table, (row, down, _), (deep_row, deep_down, _) = (
        layers.slowness,
        _row_at(layers, shallow),
        _row_at(layers, deep),
    )
    _find_columns(event, np.float32(east), np.float32(north))
    for reading in range(event.count):
        column, share = np.uint64(event.column[reading]), event.lower_share[reading]
        out, cell = (
            event.position[reading] - np.float32(event.column[reading]),
            column + event.upper_table[reading],
        )
        one, other = (
            _slowness_at(table, cell + row, out, down),
            _slowness_at(table, cell + deep_row, out, deep_down),
        )
        if share:
            cell = column + event.lower_table[reading]
            one = _between(one, _slowness_at(table, cell + row, out, down), share)
            other = _between(other, _slowness_at(table, cell + deep_row, out, deep_down), share)
        event.near[reading], event.deep_near[reading] = one, other
    total = mean = squares = deep_mean = deep_squares = 0.0
    for reading in range(event.padded):
        weight, level, sensor = (
            event.weight[reading],
            event.distance[reading] ** 2,
            event.sensor_depth[reading],
        )
        below, deep_below = np.float32(shallow) - sensor, np.float32(deep) - sensor
        late = event.observed[reading] - event.near[reading] * math.sqrt(level + below * below)
        deep_late = event.observed[reading] - event.deep_near[reading] * math.sqrt(
            level + deep_below * deep_below
        )
        total, mean, squares = total + weight, mean + weight * late, squares + weight * late * late
        deep_mean, deep_squares = (
            deep_mean + weight * deep_late,
            deep_squares + weight * deep_late * deep_late,
        )
    return squares - mean * mean / total, deep_squares - deep_mean * deep_mean / total


@inner
def fit_at(event: Event, layers: LayerTables, grid: Grid, east: float, north: float, depth: float) -> Fit:
    """The fit at a point. Every reading's travel time, and its derivatives, are left in the workspace."""
    if grid is None:
        _predict_in_layers(event, layers, east, north, depth)
    if grid is not None:
        _predict_in_grid(event, grid, east, north, depth)
    total = mean = mean_e = mean_n = mean_z = squares = pull_e = pull_n = pull_z = 0.0
    ee = en = ez = nn = nz = zz = 0.0
    for reading in range(event.padded):
        weight, late = (event.weight[reading], event.observed[reading] - event.predicted[reading])
        e, n, z = (event.dt_deast[reading], event.dt_dnorth[reading], event.dt_ddepth[reading])
        total += weight
        mean += weight * late
        mean_e += weight * e
        mean_n += weight * n
        mean_z += weight * z
        squares += weight * late * late
        pull_e += weight * e * late
        pull_n += weight * n * late
        pull_z += weight * z * late
        ee += weight * e * e
        en += weight * e * n
        ez += weight * e * z
        nn += weight * n * n
        nz += weight * n * z
        zz += weight * z * z
    time, e, n, z = mean / total, mean_e / total, mean_n / total, mean_z / total
    return Fit(
        east, north, depth, time, squares - mean * time,
        pull_e - mean * e, pull_n - mean * n, pull_z - mean * z,
        ee - mean_e * e, en - mean_e * n, ez - mean_e * z, nn - mean_n * n, nz - mean_n * z, zz - mean_z * z,
    )  # fmt: skip
