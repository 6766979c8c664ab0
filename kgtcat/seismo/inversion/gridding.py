"""A grid of nodes for a tomography that starts from flat layers."""

from collections.abc import Sequence

import numpy as np

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.geodesy import LocalFrame
from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.inversion.picks import Picks, UnconstrainedError
from kgtcat.seismo.layered import LayeredModel
from kgtcat.seismo.region import centre_of

ROUND_NUMBERS = np.outer([0.1, 1.0, 10.0, 100.0], [1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0]).ravel()
PICKS_PER_COLUMN = 30
SHARP_JUMP = 0.04  # A deep boundary with a larger share of change gets a plane of nodes on each side.
DEEPEST_BOUNDARY_KM = 100.0
MOST_NODES = 200_000


def grid_from_layers(
    layers: LayeredModel,
    picks: Picks,
    hypocentres: FloatArray,
    spacing_km: float | None = None,
    depths_km: Sequence[float] | None = None,
) -> GridModel:
    """Nodes that span the rays' ends, inside a border. The default spacing follows the number of picks."""
    ends = np.vstack([hypocentres[picks.event, :2], picks.sensors[picks.sensor, :2]])
    latitude, longitude = np.round(centre_of(ends[:, 0], ends[:, 1]), 3).tolist()
    low, high = np.quantile(LocalFrame(latitude, longitude).to_xy(*ends.T), [0.01, 0.99], axis=1)
    n_columns = np.clip(picks.n_spare / PICKS_PER_COLUMN, 16, 400)
    spacing_km = spacing_km or _round_up(
        np.sqrt(np.prod(np.maximum(high - low, 0.2 * max(high - low))) / n_columns)
    )
    firsts, lasts = np.floor(low / spacing_km) - 1, np.ceil(high / spacing_km) + 1
    inner = np.unique(depths_km) if depths_km else _default_depths(layers, picks, hypocentres[:, 2])
    top_km, bottom_km = (
        min(inner[0], picks.sensors[:, 2].min()) - 1.0,
        max(inner[-1], hypocentres[:, 2].max()) + 10.0,
    )
    depth_km = np.array([np.floor(top_km), *inner, np.ceil(bottom_km)])
    if np.prod(lasts - firsts + 1) * len(depth_km) > MOST_NODES:
        raise UnconstrainedError(f"a spacing of {spacing_km:g} km gives more than {MOST_NODES:,} nodes")
    x_km, y_km = (spacing_km * np.arange(first, last + 1) for first, last in zip(firsts, lasts, strict=True))
    vp, vs = (
        np.tile(_node_velocities(layers.tops_km, speeds, depth_km)[:, None, None], (1, len(y_km), len(x_km)))
        for speeds in (layers.vp_km_s, layers.vs_km_s)
    )
    return GridModel(x_km, y_km, depth_km, vp, vs, latitude, longitude)


def _round_up(value: float) -> float:
    return round(float(ROUND_NUMBERS[np.searchsorted(ROUND_NUMBERS[:-1], value)]), 2)


def _default_depths(layers: LayeredModel, picks: Picks, event_depths_km: FloatArray) -> FloatArray:
    surface_km = np.round(np.median(picks.sensors[:, 2]))
    span_km = max(np.quantile(event_depths_km, 0.95) - surface_km, 2.0)
    step_km = _round_up(span_km / 5.0)
    even = surface_km + step_km * np.arange(np.ceil(span_km / step_km) + 1)
    boundaries = layers.tops_km[1:]
    sharp = (np.abs(np.diff(np.log(layers.vp_km_s))) > SHARP_JUMP) & (boundaries < DEEPEST_BOUNDARY_KM)
    deep = boundaries[sharp & (boundaries > even[-1] + 1.5)]
    return np.unique([*even, *(deep - 1.0), *(deep + 1.0)])


def _node_velocities(tops_km: FloatArray, speeds: FloatArray, depths_km: FloatArray) -> FloatArray:
    """At each plane, the velocity with the layers' vertical time over the depths nearest to it."""
    edges = np.array([depths_km[0], *(depths_km[1:] + depths_km[:-1]) / 2, depths_km[-1]])
    bounds = np.array([-np.inf, *tops_km[1:], np.inf])
    overlap_km = np.minimum(edges[1:, None], bounds[1:]) - np.maximum(edges[:-1, None], bounds[:-1])
    return np.asarray(np.diff(edges) / (np.maximum(overlap_km, 0.0) @ (1.0 / speeds)))
