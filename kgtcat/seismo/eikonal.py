"""First-arrival tables in a 3-D grid, for the locators: the eikonal equation solved around each sensor.

A table is polar about its sensor, so it is fine near the sensor and coarse far away. The wavefront is
marched outwards ring by ring, with second-order upwind differences. What is stored is the time less
that of a straight ray at the sensor's own slowness, which has no kink at the sensor.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.compiled import inlined, lean, on_all_cores
from kgtcat.seismo.geodesy import destination
from kgtcat.seismo.grid import GridModel

N_AZIMUTHS = 72
RING_SCALE_KM, RING_GROWTH = 1.5, 0.09  # Ring i lies at scale * (exp(growth * i) - 1).
N_RINGS = 74  # To 1,070 km
LEVEL_STEP_KM, LEVEL_GROWTH = 0.2, 0.07  # Levels are this far apart at the sensor, plus this share below it.
LEVEL_CHANGE = 0.05  # They are closer where velocity would change by more than this share.
TOP_KM, BOTTOM_KM = -9.0, 700.0
CACHED_TABLES = 512
UNREACHED_S = 1e9


class SensorTables(NamedTuple):
    excess_s: NDArray[np.float32]  # [table, ring, azimuth, level]
    levels_km: FloatArray  # [table, level]; short rows are padded with deeper levels
    sensor_depth_km: FloatArray
    sensor_slowness: FloatArray
    rings_km: FloatArray


RINGS_KM = RING_SCALE_KM * np.expm1(RING_GROWTH * np.arange(N_RINGS))
NO_TABLES = SensorTables(
    np.zeros((0, 0, 0, 0), np.float32), np.zeros((0, 0)), np.zeros(0), np.zeros(0), RINGS_KM
)


def sensor_tables(
    model: GridModel,
    latitude: FloatArray,
    longitude: FloatArray,
    sensor_depth_km: FloatArray,
    is_s: BoolArray,
) -> SensorTables:
    """One table for each sensor and wave given. Tables are kept for later calls with the same model."""
    sensors = zip(latitude.tolist(), longitude.tolist(), sensor_depth_km.tolist(), is_s.tolist(), strict=True)
    solved = on_all_cores(lambda sensor: _sensor_table(model, *sensor), sensors)
    n_levels = max((len(levels) for _, levels, _ in solved), default=0)
    excess_s = np.zeros((len(solved), N_RINGS, N_AZIMUTHS, n_levels), np.float32)
    levels_km = np.tile(10.0 * BOTTOM_KM * np.arange(1, n_levels + 1), (len(solved), 1))
    for table, (excess, levels, _) in enumerate(solved):
        excess_s[table, :, :, : len(levels)], levels_km[table, : len(levels)] = excess, levels
    slowness = np.array([slowness for _, _, slowness in solved])
    return SensorTables(excess_s, levels_km, np.array(sensor_depth_km, dtype=np.float64), slowness, RINGS_KM)


@lru_cache(maxsize=CACHED_TABLES)
def _sensor_table(
    model: GridModel, latitude: float, longitude: float, depth_km: float, is_s: bool
) -> tuple[NDArray[np.float32], FloatArray, float]:
    rings, azimuths = np.meshgrid(RINGS_KM, np.arange(N_AZIMUTHS) * 360.0 / N_AZIMUTHS, indexing="ij")
    x_km, y_km = model.to_xy(*destination(latitude, longitude, azimuths.ravel(), rings.ravel()))
    planes = np.column_stack([np.tile(x_km, len(model.depth_km)), np.tile(y_km, len(model.depth_km))])
    on_planes = model.interpolate(
        model.velocities(is_s), np.column_stack([planes, np.repeat(model.depth_km, len(x_km))])
    ).reshape(len(model.depth_km), -1)
    levels = _levels(model, depth_km)
    position = np.interp(levels, model.depth_km, np.arange(len(model.depth_km)))
    above = np.minimum(position.astype(np.int64), len(model.depth_km) - 2)
    velocity = on_planes[above] + (position - above)[:, None] * (on_planes[above + 1] - on_planes[above])
    slowness = np.ascontiguousarray(1.0 / velocity.T).reshape(N_RINGS, N_AZIMUTHS, len(levels))
    sensor_level = int(np.searchsorted(levels, depth_km))
    excess = np.full(slowness.shape, UNREACHED_S)
    march_outwards(slowness, RINGS_KM, levels - depth_km, sensor_level, excess)
    return excess.astype(np.float32), levels, float(slowness[0, 0, sensor_level])


def _levels(model: GridModel, sensor_km: float) -> FloatArray:
    """Depths that spread out from the sensor's. They include the model's planes, where head waves run."""
    node_depths_km = model.depth_km
    top, bottom = min(TOP_KM, sensor_km - 1.0), max(BOTTOM_KM, sensor_km + 1.0)
    inside = (node_depths_km > top) & (node_depths_km < bottom) & (np.abs(node_depths_km - sensor_km) > 0.02)
    anchors = np.unique([top, sensor_km, bottom, *node_depths_km[inside]])
    # Little changes high above sea level or far below the crust, so the steps grow faster there.
    fine = np.unique([*anchors, *np.linspace(top, bottom, 8000)])
    idle_km = np.maximum(min(sensor_km, 0.0) - fine, 0.0) + 0.3 * np.maximum(fine - 50.0, 0.0)
    steps = LEVEL_STEP_KM + LEVEL_GROWTH * np.abs(fine - sensor_km) + 0.6 * idle_km
    change = np.abs(np.diff(np.log(np.interp(fine, node_depths_km, model.vp_km_s.mean(axis=(1, 2))))))
    count = np.concatenate([[0.0], np.cumsum(np.maximum(np.diff(fine) / steps[1:], change / LEVEL_CHANGE))])
    marks = np.interp(anchors, fine, count)
    between = [np.linspace(a, b, math.ceil(b - a) + 1)[1:-1] for a, b in pairwise(marks)]
    return np.unique([*anchors, *np.interp(np.concatenate(between), count, fine)])


@inlined
def upwind_difference(near: float, far: float, near_km: float, far_km: float) -> tuple[float, float]:
    """The derivative away from two known points, as rate * (value - base); first order without `far`."""
    if far >= UNREACHED_S:
        return 1.0 / near_km, near
    rate = 1.0 / near_km + 1.0 / far_km
    return rate, (near * far_km / near_km - far * near_km / far_km) / ((far_km - near_km) * rate)


@inlined
def solve_upwind(
    rates: tuple[float, float, float], bases: tuple[float, float, float], slowness: float
) -> float:
    """The value at which the sum of (rate * max(value - base, 0))² equals the slowness squared."""
    lowest = min(bases[0], bases[1], bases[2])
    value = UNREACHED_S
    for _ in range(3):
        quadratic = linear = constant = highest = 0.0
        for axis in range(3):
            if bases[axis] < value:
                base, weight = bases[axis] - lowest, rates[axis] ** 2
                quadratic, linear = quadratic + weight, linear + weight * base
                constant, highest = constant + weight * base * base, max(highest, base)
        if quadratic == 0.0:
            return UNREACHED_S
        root = math.sqrt(max(linear * linear - quadratic * (constant - slowness * slowness), 0.0))
        value = lowest + (linear + root) / quadratic
        if value >= lowest + highest:
            break
    return value


@lean
def march_outwards(
    slowness: FloatArray, rings_km: FloatArray, below_km: FloatArray, sensor_level: int, excess: FloatArray
) -> None:
    """Fill `excess`, each ring from those within it, sweeping around and through it until it settles."""
    n_azimuths, n_levels = slowness.shape[1:]
    sensor_slowness = slowness[0, 0, sensor_level]
    excess[0, 0, sensor_level] = 0.0
    for way in (1, -1):
        for level in range(sensor_level + way, n_levels if way > 0 else -1, way):
            mean = 0.5 * (slowness[0, 0, level] + slowness[0, 0, level - way])
            step_km = abs(below_km[level] - below_km[level - way])
            excess[0, 0, level] = excess[0, 0, level - way] + (mean - sensor_slowness) * step_km
    for azimuth in range(n_azimuths):
        for level in range(n_levels):
            excess[0, azimuth, level] = excess[0, 0, level]
    for ring in range(1, len(rings_km)):
        for turn in (1, -1):
            for count in range(n_azimuths + 3):  # Overlaps its start, to close the circle.
                azimuth = (turn * count) % n_azimuths
                sweep_column(slowness, rings_km, below_km, sensor_slowness, ring, azimuth, excess)


@lean
def sweep_column(
    slowness: FloatArray,
    rings_km: FloatArray,
    below_km: FloatArray,
    sensor_slowness: float,
    ring: int,
    azimuth: int,
    excess: FloatArray,
) -> None:
    """Update one column from its neighbours, downwards and then upwards."""
    n_azimuths, n_levels = slowness.shape[1:]
    radius = rings_km[ring]
    arc_km = 2.0 * math.pi * radius / n_azimuths
    left, right = (azimuth - 1) % n_azimuths, (azimuth + 1) % n_azimuths
    for count in range(2 * n_levels - 1):
        level = count if count < n_levels else 2 * n_levels - 2 - count
        straight = sensor_slowness / math.sqrt(radius * radius + below_km[level] ** 2)

        far = excess[ring - 2, azimuth, level] if ring > 1 else UNREACHED_S
        near_km, far_km = radius - rings_km[ring - 1], radius - rings_km[max(ring - 2, 0)]
        out_rate, out_base = upwind_difference(excess[ring - 1, azimuth, level], far, near_km, far_km)
        out_base -= straight * radius / out_rate

        around_base = min(excess[ring, left, level], excess[ring, right, level])

        depth_rate, depth_base, earliest = 1.0, UNREACHED_S, UNREACHED_S
        for way in (1, -1):
            near_level, far_level = level - way, level - 2 * way
            if not 0 <= near_level < n_levels or excess[ring, azimuth, near_level] >= UNREACHED_S:
                continue
            near, slope = excess[ring, azimuth, near_level], way * straight * below_km[level]
            near_km, far, far_km = way * (below_km[level] - below_km[near_level]), UNREACHED_S, 0.0
            if near - slope * near_km >= earliest:
                continue
            earliest = near - slope * near_km
            if 0 <= far_level < n_levels:
                far_km = way * (below_km[level] - below_km[far_level])
                lead_s = 0.5 * straight * (below_km[near_level] ** 2 - below_km[far_level] ** 2)
                if excess[ring, azimuth, far_level] < near + lead_s:
                    far = excess[ring, azimuth, far_level]
            depth_rate, depth_base = upwind_difference(near, far, near_km, far_km)
            depth_base -= slope / depth_rate

        rates, bases = (out_rate, 1.0 / arc_km, depth_rate), (out_base, around_base, depth_base)
        excess[ring, azimuth, level] = solve_upwind(rates, bases, slowness[ring, azimuth, level])


@inlined
def table_time(
    tables: SensorTables, table: int, distance_km: float, azimuth_rad: float, depth_km: float
) -> tuple[float, float, float, float]:
    """The time in s, and its rate per km outwards, clockwise around the sensor, and downwards.

    The azimuth runs from the sensor to the source, clockwise from north at the sensor.
    """
    ring = min(max(int(math.log1p(distance_km / RING_SCALE_KM) / RING_GROWTH), 0), N_RINGS - 2)
    ring_km = tables.rings_km[ring + 1] - tables.rings_km[ring]
    outward = (distance_km - tables.rings_km[ring]) / ring_km
    turns = azimuth_rad * N_AZIMUTHS / (2.0 * math.pi)
    around, azimuth = turns - math.floor(turns), math.floor(turns) % N_AZIMUTHS
    clockwise = (azimuth + 1) % N_AZIMUTHS
    level, deeper = 0, tables.levels_km.shape[1] - 1
    while deeper - level > 1:
        middle = (level + deeper) // 2
        level, deeper = (middle, deeper) if tables.levels_km[table, middle] <= depth_km else (level, middle)
    level_km = tables.levels_km[table, deeper] - tables.levels_km[table, level]
    down = (depth_km - tables.levels_km[table, level]) / level_km

    excess = d_outward = d_around = d_down = 0.0
    for outer in range(2):
        first = float(tables.excess_s[table, ring + outer, azimuth, level])
        second = float(tables.excess_s[table, ring + outer, clockwise, level])
        first_rise = tables.excess_s[table, ring + outer, azimuth, deeper] - first
        second_rise = tables.excess_s[table, ring + outer, clockwise, deeper] - second
        first, second = first + down * first_rise, second + down * second_rise
        on_ring, weight = first + around * (second - first), outward if outer else 1.0 - outward
        excess += weight * on_ring
        d_outward += on_ring if outer else -on_ring
        d_around += weight * (second - first)
        d_down += weight * (first_rise + around * (second_rise - first_rise))

    below_km, slowness = depth_km - tables.sensor_depth_km[table], tables.sensor_slowness[table]
    range_km = math.sqrt(distance_km * distance_km + below_km * below_km) + 1e-12
    return (
        slowness * range_km + excess,
        slowness * distance_km / range_km + d_outward / ring_km,
        d_around * N_AZIMUTHS / (2.0 * math.pi * (distance_km + 1e-9)),
        slowness * below_km / range_km + d_down / level_km,
    )
