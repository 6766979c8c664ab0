"""A 3-D velocity model: values at the nodes of an uneven grid, trilinear between them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.compiled import inlined, lean
from kgtcat.seismo.geodesy import LocalFrame

Axes = tuple[FloatArray, FloatArray, FloatArray]


@dataclass(frozen=True, eq=False)
class GridModel:
    """Velocities indexed [depth, y, x]. Beyond the outermost nodes they stay as they are there.

    x and y are km from the origin at `latitude`, `longitude`. They point east and north, turned
    counterclockwise by `rotation_deg`. Depths are km below sea level.
    """

    x_km: FloatArray
    y_km: FloatArray
    depth_km: FloatArray
    vp_km_s: FloatArray
    vs_km_s: FloatArray
    latitude: float = 0.0
    longitude: float = 0.0
    rotation_deg: float = 0.0

    def __post_init__(self) -> None:
        for name in ("x_km", "y_km", "depth_km", "vp_km_s", "vs_km_s"):
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=np.float64, order="C"))
        for name, axis in zip(("x", "y", "depth"), self.axes, strict=True):
            if len(axis) < 2 or not np.all(np.isfinite(axis)) or not np.all(np.diff(axis) > 0):
                raise ValueError(f"the nodes' {name} must be two or more rising numbers")
        shape = (len(self.depth_km), len(self.y_km), len(self.x_km))
        if self.vp_km_s.shape != shape or self.vs_km_s.shape != shape:
            raise ValueError("every node needs a Vp and a Vs")
        if not np.all(np.isfinite(self.vp_km_s) & (self.vs_km_s > 0) & (self.vp_km_s > self.vs_km_s)):
            raise ValueError("every node needs Vp > Vs > 0")

    @cached_property
    def _digest(self) -> bytes:
        frame = [self.latitude, self.longitude, self.rotation_deg, *self.vp_km_s.shape]
        numbers = np.concatenate([frame, *self.axes, self.vp_km_s.ravel(), self.vs_km_s.ravel()])
        return hashlib.sha256(numbers.tobytes()).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GridModel) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    @property
    def axes(self) -> Axes:
        return self.x_km, self.y_km, self.depth_km

    def velocities(self, is_s: bool) -> FloatArray:
        return self.vs_km_s if is_s else self.vp_km_s

    def to_xy(self, latitude: FloatArray, longitude: FloatArray) -> tuple[FloatArray, FloatArray]:
        east, north = LocalFrame(self.latitude, self.longitude).to_xy(latitude, longitude)
        return turn_axes(east, north, self.rotation_deg)

    def to_geographic(self, x_km: FloatArray, y_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        east, north = turn_axes(x_km, y_km, -self.rotation_deg)
        return LocalFrame(self.latitude, self.longitude).to_geographic(east, north)

    def node_positions(self) -> FloatArray:
        """x, y and depth of each node, in the order of the flattened velocities."""
        depth, y, x = np.meshgrid(self.depth_km, self.y_km, self.x_km, indexing="ij")
        return np.column_stack([x.ravel(), y.ravel(), depth.ravel()])

    def interpolate(self, node_values: FloatArray, points_km: FloatArray) -> FloatArray:
        """Any quantity given at the nodes, at points of x, y and depth."""
        values = np.ascontiguousarray(node_values, dtype=np.float64).reshape(self.vp_km_s.shape)
        points = np.ascontiguousarray(points_km, dtype=np.float64)
        samples = np.empty((len(points), 4))
        sample_grid(self.axes, values, points, len(points), samples)
        return samples[:, 0]


def turn_axes(x: FloatArray, y: FloatArray, angle_deg: float | FloatArray) -> tuple[FloatArray, FloatArray]:
    """The components of vectors along axes turned counterclockwise."""
    cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return cosine * x + sine * y, cosine * y - sine * x


@inlined
def find_cell(axis: FloatArray, position: float, cell: int) -> tuple[int, float, float]:
    """The cell that holds a position, searched from `cell`; the share of it passed, and that per km."""
    while cell > 0 and position < axis[cell]:
        cell -= 1
    while cell < len(axis) - 2 and position >= axis[cell + 1]:
        cell += 1
    per_km = 1.0 / (axis[cell + 1] - axis[cell])
    share = (position - axis[cell]) * per_km
    if share < 0.0 or share > 1.0:
        return cell, min(max(share, 0.0), 1.0), 0.0
    return cell, share, per_km


@lean
def sample_grid(axes: Axes, values: FloatArray, points: FloatArray, count: int, samples: FloatArray) -> None:
    """Write the value and its x, y and depth gradient at the first `count` points."""
    x_km, y_km, depth_km = axes
    i, j, k = len(x_km) // 2 - 1, len(y_km) // 2 - 1, 0
    for point in range(count):
        i, along_x, per_x = find_cell(x_km, points[point, 0], i)
        j, along_y, per_y = find_cell(y_km, points[point, 1], j)
        k, down, per_depth = find_cell(depth_km, points[point, 2], k)
        value = d_x = d_y = d_depth = 0.0
        for below in range(2):
            front, back = values[k + below, j, i], values[k + below, j + 1, i]
            front_rise = values[k + below, j, i + 1] - front
            back_rise = values[k + below, j + 1, i + 1] - back
            front += along_x * front_rise
            back += along_x * back_rise
            on_plane = front + along_y * (back - front)
            weight = down if below else 1.0 - down
            value += weight * on_plane
            d_x += weight * (front_rise + along_y * (back_rise - front_rise))
            d_y += weight * (back - front)
            d_depth += on_plane if below else -on_plane
        samples[point, 0] = value
        samples[point, 1] = d_x * per_x
        samples[point, 2] = d_y * per_y
        samples[point, 3] = d_depth * per_depth


@lean
def spread_to_nodes(
    axes: Axes, points: FloatArray, amounts: FloatArray, count: int, totals: FloatArray, touched: IntArray
) -> int:
    """Share each point's amounts among its cell's nodes, and list and count the nodes newly given some.

    `amounts` and `totals` have two columns, the first of them positive.
    """
    x_km, y_km, depth_km = axes
    i = j = k = n_touched = 0
    for point in range(count):
        i, along_x, _ = find_cell(x_km, points[point, 0], i)
        j, along_y, _ = find_cell(y_km, points[point, 1], j)
        k, down, _ = find_cell(depth_km, points[point, 2], k)
        for corner in range(8):
            right, back, below = corner & 1, (corner >> 1) & 1, corner >> 2
            weight = (along_x if right else 1.0 - along_x) * (along_y if back else 1.0 - along_y)
            weight *= down if below else 1.0 - down
            if weight * amounts[point, 0] > 0.0:
                node = ((k + below) * len(y_km) + j + back) * len(x_km) + i + right
                if totals[node, 0] == 0.0:
                    touched[n_touched] = node
                    n_touched += 1
                totals[node, 0] += weight * amounts[point, 0]
                totals[node, 1] += weight * amounts[point, 1]
    return n_touched
