"""Two-point rays in a 3-D grid: the fastest of some trial paths, bent until its time is least."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.compiled import kernel, lean, on_all_cores
from kgtcat.seismo.grid import Axes, GridModel, sample_grid, spread_to_nodes

MIN_SEGMENTS, MAX_SEGMENTS = 28, 96
SEGMENTS_PER_CELL = 2.5
GAUSS_POINT = 0.5 - 0.5 / math.sqrt(3.0)  # Two such points a segment integrate a cubic exactly.
TRIAL_SAGS = (0.0, 0.06, 0.13, 0.22, 0.33)  # An arc's greatest distance from its chord, over the chord.
TRIAL_TILTS_RAD = (0.0, -0.9, 0.9)
RAMP_RUN = 1.2  # Km across per km down, near the critical angle at the Moho
RIVAL_MARGIN = 1.03  # A trial of the other family that is this close may still win once bent.
TIME_TOLERANCE = 2e-5  # Bending stops when a step gains less than this share of the time.
MAX_BENDS = 40
RAYS_PER_TASK = 512


class BentRays(NamedTuple):
    time_s: FloatArray
    dt_dsource: FloatArray  # [ray, (x, y, depth)] in s/km
    dt_dvelocity: sparse.csr_array  # [ray, node] in s per km/s; empty unless asked for
    length_km: sparse.csr_array  # [ray, node]: the path's length, shared among the nodes


class Workspace(NamedTuple):
    points: FloatArray  # Where the velocity is sampled along the path
    samples: FloatArray  # The velocity there, and its gradient
    tension: FloatArray  # Per segment, slowness over length: how strongly it resists a sideways move
    gradient: FloatArray  # Per vertex, the derivative of the path's time
    pivots: FloatArray
    pull: FloatArray
    direction: FloatArray
    trial: FloatArray


def trace_rays(
    model: GridModel, is_s: bool, sources_km: FloatArray, sensors_km: FloatArray, with_nodes: bool = False
) -> BentRays:
    """First arrivals of one wave between pairs of points of x, y and depth in the model's frame."""
    velocity = model.velocities(is_s)
    sources, sensors = (np.ascontiguousarray(ends, dtype=np.float64) for ends in (sources_km, sensors_km))
    time_s, dt_dsource = np.empty(len(sources)), np.empty((len(sources), 3))
    cell_km = float(min(np.diff(model.x_km).min(), np.diff(model.y_km).min()))
    nodes_per_ray = min(velocity.size, 16 * MAX_SEGMENTS) if with_nodes else 0

    def trace_some(first: int) -> list[sparse.csr_array]:
        rays = slice(first, first + RAYS_PER_TASK)
        count = len(sources[rays])
        starts, nodes = np.zeros(count + 1, np.int64), np.empty(count * nodes_per_ray, np.int64)
        shares = np.empty((len(nodes), 2))
        work = Workspace(
            np.empty((2 * MAX_SEGMENTS, 3)),
            np.empty((2 * MAX_SEGMENTS, 4)),
            np.empty(MAX_SEGMENTS),
            np.empty((MAX_SEGMENTS + 1, 3)),
            np.empty(MAX_SEGMENTS + 1),
            *(np.zeros((MAX_SEGMENTS + 1, 3)) for _ in range(3)),
        )
        ends, results = (sources[rays], sensors[rays]), (time_s[rays], dt_dsource[rays])
        _trace(model.axes, velocity, cell_km, *ends, work, *results, starts, nodes, shares)
        return [
            sparse.csr_array(
                (column.copy(), nodes[: starts[-1]].copy(), starts), shape=(count, velocity.size)
            )
            for column in shares[: starts[-1]].T
        ]

    parts = on_all_cores(trace_some, range(0, max(len(sources), 1), RAYS_PER_TASK))
    length_km, dt_dvelocity = (sparse.vstack(blocks, format="csr") for blocks in zip(*parts, strict=True))
    return BentRays(time_s, dt_dsource, dt_dvelocity, length_km)


@kernel
def _trace(
    axes: Axes,
    velocity: FloatArray,
    cell_km: float,
    sources: FloatArray,
    sensors: FloatArray,
    work: Workspace,
    time_s: FloatArray,
    dt_dsource: FloatArray,
    starts: IntArray,
    nodes: IntArray,
    shares: FloatArray,
) -> None:
    totals, amounts = np.zeros((velocity.size, 2)), np.empty((2 * MAX_SEGMENTS, 2))
    for ray in range(len(sources)):
        path = fastest_path(axes, velocity, cell_km, sources[ray], sensors[ray], work)
        n = len(path) - 1
        time_s[ray] = path_time(axes, velocity, path, work)
        for axis in range(3):
            # Moving the whole path with the source, ever less, is right even if bending stopped early.
            dt_dsource[ray, axis] = 0.0
            for vertex in range(n):
                dt_dsource[ray, axis] += work.gradient[vertex, axis] * (1.0 - vertex / n)
        if len(nodes) == 0:
            continue
        for point in range(2 * n):
            amounts[point, 0] = 0.5 * separation(path, point // 2, point // 2 + 1)
            amounts[point, 1] = -amounts[point, 0] / work.samples[point, 0] ** 2
        first = starts[ray]
        starts[ray + 1] = first + spread_to_nodes(axes, work.points, amounts, 2 * n, totals, nodes[first:])
        for entry in range(first, starts[ray + 1]):
            for column in range(2):
                shares[entry, column] = totals[nodes[entry], column]
                totals[nodes[entry], column] = 0.0


@lean
def separation(path: FloatArray, first: int, second: int) -> float:
    squared = 1e-18  # A source may lie at its sensor.
    for axis in range(3):
        squared += (path[second, axis] - path[first, axis]) ** 2
    return math.sqrt(squared)


@lean
def path_time(axes: Axes, velocity: FloatArray, path: FloatArray, work: Workspace) -> float:
    """The time along a path of straight segments. Leaves its gradient and tension in `work`."""
    n = len(path) - 1
    points, samples, gradient, tension = work.points, work.samples, work.gradient, work.tension
    for segment in range(n):
        for axis in range(3):
            inset = GAUSS_POINT * (path[segment + 1, axis] - path[segment, axis])
            points[2 * segment, axis] = path[segment, axis] + inset
            points[2 * segment + 1, axis] = path[segment + 1, axis] - inset
    sample_grid(axes, velocity, points, 2 * n, samples)
    time_s = gradient[0, 0] = gradient[0, 1] = gradient[0, 2] = 0.0
    for segment in range(n):
        length = separation(path, segment, segment + 1)
        near_slowness, far_slowness = 1.0 / samples[2 * segment, 0], 1.0 / samples[2 * segment + 1, 0]
        time_s += 0.5 * length * (near_slowness + far_slowness)
        tension[segment] = 0.5 * (near_slowness + far_slowness) / length
        for axis in range(3):
            stretch = tension[segment] * (path[segment + 1, axis] - path[segment, axis])
            near = -0.5 * length * near_slowness**2 * samples[2 * segment, axis + 1]
            far = -0.5 * length * far_slowness**2 * samples[2 * segment + 1, axis + 1]
            gradient[segment, axis] += near + GAUSS_POINT * (far - near) - stretch
            gradient[segment + 1, axis] = far + GAUSS_POINT * (near - far) + stretch
    return time_s


@kernel
def fastest_path(
    axes: Axes, velocity: FloatArray, cell_km: float, source: FloatArray, sensor: FloatArray, work: Workspace
) -> FloatArray:
    """Time has local minima, so both arcs and head-wave paths along each deeper plane are tried."""
    offset_km = math.hypot(sensor[0] - source[0], sensor[1] - source[1])
    n = min(max(int(SEGMENTS_PER_CELL * offset_km / cell_km), MIN_SEGMENTS), MAX_SEGMENTS)
    arc, dive = np.empty((n + 1, 3)), np.empty((n + 1, 3))
    arc_s, best_sag, best_tilt = np.inf, 0.0, 0.0
    for tilt in TRIAL_TILTS_RAD:
        for sag in TRIAL_SAGS:
            if tilt == 0.0 or sag > 0.0:
                lay_arc(source, sensor, sag, tilt, arc)
                time_s = path_time(axes, velocity, arc, work)
                if time_s < arc_s:
                    arc_s, best_sag, best_tilt = time_s, sag, tilt
    dive_s, best_floor = np.inf, 0.0
    for floor_km in axes[2]:
        ramps_km = RAMP_RUN * (2.0 * floor_km - source[2] - sensor[2])
        if floor_km > max(source[2], sensor[2]) and ramps_km < 0.9 * offset_km:
            lay_dive(source, sensor, floor_km, dive)
            time_s = path_time(axes, velocity, dive, work)
            if time_s < dive_s:
                dive_s, best_floor = time_s, floor_km
    try_arc, try_dive = arc_s < RIVAL_MARGIN * dive_s, dive_s < RIVAL_MARGIN * arc_s
    lay_arc(source, sensor, best_sag, best_tilt, arc)
    if try_arc:
        arc_s = bend(axes, velocity, arc, work)
    if try_dive:
        lay_dive(source, sensor, best_floor, dive)
        dive_s = bend(axes, velocity, dive, work)
    return dive if dive_s < arc_s else arc


@lean
def share_of_path(vertex: int, n: int) -> float:
    """Vertices crowd towards the ends, where rays are steep and velocity changes fastest."""
    even = vertex / n
    return even * (0.3 + 0.7 * even * (3.0 - 2.0 * even))


@lean
def lay_arc(source: FloatArray, sensor: FloatArray, sag: float, tilt_rad: float, path: FloatArray) -> None:
    """A parabola that hangs below the chord, swung about it by the tilt."""
    x, y, drop = sensor[0] - source[0], sensor[1] - source[1], sensor[2] - source[2]
    offset = math.hypot(x, y) + 1e-9
    down, sideways = sag * math.cos(tilt_rad), sag * math.sin(tilt_rad) * math.hypot(offset, drop)
    for vertex in range(len(path)):
        along = share_of_path(vertex, len(path) - 1)
        bow = 4.0 * along * (1.0 - along)
        path[vertex, 0] = source[0] + along * x - bow * (down * drop * x + sideways * y) / offset
        path[vertex, 1] = source[1] + along * y - bow * (down * drop * y - sideways * x) / offset
        path[vertex, 2] = source[2] + along * drop + bow * down * offset


@lean
def lay_dive(source: FloatArray, sensor: FloatArray, floor_km: float, path: FloatArray) -> None:
    """Down a ramp, along just below a plane of nodes, and up again. Vertices crowd on the ramps."""
    x, y, n = sensor[0] - source[0], sensor[1] - source[1], len(path) - 1
    offset = math.hypot(x, y)
    floor_km += 0.001 * offset
    down, up = RAMP_RUN * (floor_km - source[2]) / offset, RAMP_RUN * (floor_km - sensor[2]) / offset
    crowding = 4.0 / (1.0 + 3.0 * (down + up))
    landing = max(int(n * down * crowding), 1)
    leaving = n - max(int(n * up * crowding), 1)
    for vertex in range(n + 1):
        descent, ascent = min(vertex / landing, 1.0), max((vertex - leaving) / (n - leaving), 0.0)
        level = min(max((vertex - landing) / (leaving - landing), 0.0), 1.0)
        along = descent * down + level * (1.0 - down - up) + ascent * up
        path[vertex, 0] = source[0] + along * x
        path[vertex, 1] = source[1] + along * y
        path[vertex, 2] = source[2] + descent * (floor_km - source[2]) + ascent * (sensor[2] - floor_km)


@lean
def drop_along_path(path: FloatArray, vectors: FloatArray) -> None:
    """Keep only each vector's part across the path, so that the vertices do not slide together."""
    for vertex in range(1, len(path) - 1):
        along = 0.0
        for axis in range(3):
            along += vectors[vertex, axis] * (path[vertex + 1, axis] - path[vertex - 1, axis])
        along /= separation(path, vertex - 1, vertex + 1) ** 2
        for axis in range(3):
            vectors[vertex, axis] -= along * (path[vertex + 1, axis] - path[vertex - 1, axis])


@lean
def relax_string(path: FloatArray, work: Workspace) -> None:
    """Write in `work.pull` how a taut string would move under the gradient: a tridiagonal solve."""
    n = len(path) - 1
    pull, pivots, tension, gradient = work.pull, work.pivots, work.tension, work.gradient
    drop_along_path(path, gradient)
    for vertex in range(1, n):
        carried = tension[vertex - 1] / pivots[vertex - 1] if vertex > 1 else 0.0
        pivots[vertex] = tension[vertex - 1] * (1.0 - carried) + tension[vertex]
        for axis in range(3):
            pull[vertex, axis] = carried * pull[vertex - 1, axis] - gradient[vertex, axis]
    for vertex in range(n - 1, 0, -1):
        coupling = tension[vertex] if vertex < n - 1 else 0.0
        for axis in range(3):
            pull[vertex, axis] = (pull[vertex, axis] + coupling * pull[vertex + 1, axis]) / pivots[vertex]
    drop_along_path(path, pull)


@lean
def inner(first: FloatArray, second: FloatArray, n: int) -> float:
    total = 0.0
    for vertex in range(1, n):
        for axis in range(3):
            total += first[vertex, axis] * second[vertex, axis]
    return total


@lean
def combine(result: FloatArray, base: FloatArray, factor: float, added: FloatArray, n: int) -> None:
    for vertex in range(1, n):
        for axis in range(3):
            result[vertex, axis] = base[vertex, axis] + factor * added[vertex, axis]


@lean
def bend(axes: Axes, velocity: FloatArray, path: FloatArray, work: Workspace) -> float:
    """Move the path to its least time, by conjugate gradients, and give that time."""
    n = len(path) - 1
    trial, direction = work.trial[: n + 1], work.direction
    for axis in range(3):
        trial[0, axis], trial[n, axis] = path[0, axis], path[n, axis]
    time_s = path_time(axes, velocity, path, work)
    step, last_steepness, small_gains = 0.7, np.inf, 0
    for _ in range(MAX_BENDS):
        overlap = -inner(work.gradient, work.pull, n) if last_steepness < np.inf else 0.0
        relax_string(path, work)
        steepness = -inner(work.gradient, work.pull, n)
        if not steepness > 0.1 * TIME_TOLERANCE * time_s:
            break
        combine(direction, work.pull, max((steepness - overlap) / last_steepness, 0.0), direction, n)
        if inner(work.gradient, direction, n) > -0.1 * steepness:
            combine(direction, work.pull, 0.0, direction, n)
        slope = inner(work.gradient, direction, n)
        new_s = time_s
        for attempt in range(6):
            combine(trial, path, step, direction, n)
            new_s = path_time(axes, velocity, trial, work)
            curvature = max(new_s - time_s - slope * step, 1e-15)
            stretch = min(max(-0.5 * slope * step / curvature, 0.1), 3.0)  # To the parabola's lowest point
            step *= stretch
            if new_s < time_s and (attempt > 0 or 0.7 < stretch < 1.5):
                break
        if not new_s < time_s:
            break
        small_gains = small_gains + 1 if time_s - new_s < TIME_TOLERANCE * time_s else 0
        combine(path, trial, 0.0, direction, n)
        time_s, last_steepness = new_s, steepness
        if small_gains == 2:
            break
    return time_s
