"""Exact travel times in flat layers of constant velocity: the direct ray and the head waves.

Depths are km below sea level. The top layer extends upwards and the last one downwards, and a point on
a boundary belongs to the layer above it. Pg and Sg are the earliest waves that stay above the Moho; Pn and
Sn are the earliest that touch the mantle; P and S are the earlier of the two.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.compiled import inner, lean
from kgtcat.seismo.geodesy import EARTH_RADIUS_KM

P, S, PG, SG, PN, SN = range(6)  # An odd code is an S wave.
MANTLE_VP_KM_S = 7.6
DEEPEST_SOURCE_KM = 700.0

_DIRECT = -1
_BLOCKED = 1e30  # The horizontal run, per km of depth, of a head wave's leg in a layer too fast for it.
# Flattening cuts each layer at these depths below its top: finely at first, where long rays run.
_SUBLAYERS_KM = np.concatenate([[0.0, 1.0, 3.0, 7.0, 15.0, 30.0], np.arange(50.0, DEEPEST_SOURCE_KM, 50.0)])


class Rays(NamedTuple):
    """NaN where the phase does not exist. Take-off is from straight down; derivatives are in s/km."""

    time_s: FloatArray
    takeoff_deg: FloatArray
    dt_ddistance: FloatArray
    dt_ddepth: FloatArray


class _Legs(NamedTuple):
    """Sums along a head wave's leg, by [wave, refractor, layer where the leg ends].

    `delay` and `run` hold from the refractor to that layer's nearer `edge`; the rates hold beyond it.
    """

    edge: FloatArray
    delay: FloatArray
    delay_rate: FloatArray
    run: FloatArray
    run_rate: FloatArray


@dataclass(frozen=True, eq=False)
class LayeredModel:
    """Layer tops in km and velocities in km/s.

    The Moho is the top of the first layer with Vp ≥ 7.6 unless given, and None in a model without one.
    """

    tops_km: FloatArray
    vp_km_s: FloatArray
    vs_km_s: FloatArray
    moho_km: float | None = None
    is_flattened: bool = False

    def __post_init__(self) -> None:
        for name in ("tops_km", "vp_km_s", "vs_km_s"):
            values = np.array(getattr(self, name), dtype=np.float64, ndmin=1)
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        tops, vp, vs = self.tops_km, self.vp_km_s, self.vs_km_s
        if not (tops.ndim == 1 and tops.size and tops.shape == vp.shape == vs.shape):
            raise ValueError("a model needs a top, a Vp and a Vs for each of one or more layers")
        if not (np.isfinite(tops).all() and (np.diff(tops) > 0).all()):
            raise ValueError("layer tops must increase with depth")
        if not (np.isfinite([vp, vs]).all() and (vp > 0).all() and (vs > 0).all()):
            raise ValueError("every layer needs a Vp and a Vs above zero")
        if self.moho_km is None:
            mantle = tops[1:][vp[1:] >= MANTLE_VP_KM_S]
            object.__setattr__(self, "moho_km", float(mantle[0]) if mantle.size else None)
        elif self.moho_km not in tops[1:]:
            raise ValueError(f"the Moho, at {self.moho_km:g} km, is not the top of a layer below the first")

    def _identity(self) -> tuple[object, ...]:
        layers = (self.tops_km.tobytes(), self.vp_km_s.tobytes(), self.vs_km_s.tobytes())
        return (*layers, self.moho_km, self.is_flattened)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LayeredModel) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def flattened(self) -> "LayeredModel":
        """Thinner, faster layers whose flat travel times are those of a sphere. Depths stay true depths."""
        if self.is_flattened:
            return self
        bottoms = np.append(self.tops_km[1:], max(DEEPEST_SOURCE_KM, self.tops_km[-1]) + 50)
        cuts = self.tops_km[:, None] + _SUBLAYERS_KM
        parent, piece = np.nonzero(cuts < bottoms[:, None])
        tops = cuts[parent, piece]
        gain = EARTH_RADIUS_KM / (EARTH_RADIUS_KM - (tops + np.append(tops[1:], bottoms[-1])) / 2)
        return LayeredModel(
            tops, self.vp_km_s[parent] * gain, self.vs_km_s[parent] * gain, self.moho_km, True
        )

    def _flat_depth(self, depth_km: FloatArray) -> FloatArray:
        return -EARTH_RADIUS_KM * np.log1p(-depth_km / EARTH_RADIUS_KM) if self.is_flattened else depth_km

    @cached_property
    def _slowness(self) -> FloatArray:
        return 1 / np.stack([self.vp_km_s, self.vs_km_s])

    @cached_property
    def _bounds(self) -> FloatArray:
        return np.concatenate([[-np.inf], self._flat_depth(self.tops_km[1:]), [np.inf]])

    @cached_property
    def _legs(self) -> _Legs:
        refractor, layer = np.indices((len(self.tops_km),) * 2)
        along, across = self._slowness[:, refractor], self._slowness[:, layer]
        vertical = np.sqrt(np.maximum(across**2 - along**2, 0))
        run_rate = np.divide(along, vertical, out=np.full_like(along, _BLOCKED), where=vertical > 0)
        thickness = np.nan_to_num(np.diff(self._bounds), posinf=0)

        def summed_between(rate: FloatArray) -> FloatArray:
            whole, below, above = rate * thickness, layer > refractor, layer < refractor
            sums = np.zeros_like(rate)
            sums[..., 1:] += np.cumsum(whole * below, axis=-1)[..., :-1]
            sums[..., :-1] += np.cumsum((whole * above)[..., ::-1], axis=-1)[..., ::-1][..., 1:]
            return sums

        edge = self._bounds[np.where(layer > refractor, layer, layer + 1)]
        return _Legs(edge, summed_between(vertical), vertical, summed_between(run_rate), run_rate)


@inner
def _thickness_between(bounds: FloatArray, layer: int, one_depth: float, other_depth: float) -> float:
    upper, lower = min(one_depth, other_depth), max(one_depth, other_depth)
    return float(max(min(lower, bounds[layer + 1]) - max(upper, bounds[layer]), 0.0))


@inner
def _direct_ray(
    bounds: FloatArray,
    slowness: FloatArray,
    distance: float,
    upper: float,
    lower: float,
    first: int,
    last: int,
) -> tuple[float, float, float]:
    """Time, ray parameter, and the tangent of the ray's angle in the fastest layer that it crosses."""
    if upper == lower:
        return distance * slowness[last], slowness[last], 1e12
    if upper == bounds[first + 1]:
        first += 1
    least = np.inf
    for layer in range(first, last + 1):
        least = min(least, slowness[layer])
    # Distance is concave in this tangent, so Newton's steps from zero never overshoot.
    tangent, delay = 0.0, 0.0
    for _ in range(60):
        reach, slope, delay = 0.0, 0.0, 0.0
        for layer in range(first, last + 1):
            thickness = min(lower, bounds[layer + 1]) - max(upper, bounds[layer])
            square = slowness[layer] ** 2
            vertical = np.sqrt(square + (slowness[layer] - least) * (slowness[layer] + least) * tangent**2)
            run = thickness * least / vertical
            reach += run * tangent
            slope += run * square / vertical**2
            delay += thickness * vertical
        if distance - reach < 1e-7:
            break
        tangent += (distance - reach) / slope
    cosine = 1 / np.sqrt(1 + tangent**2)
    return (least * tangent * distance + delay) * cosine, least * tangent * cosine, tangent


@lean
def _trace(
    bounds: FloatArray,
    slownesses: FloatArray,
    legs: _Legs,
    mantle: int,
    phases: IntArray,
    ends: FloatArray,
    layers: IntArray,
    rays: FloatArray,
    lengths: FloatArray | None,
) -> None:
    """Fill time, ray parameter and dt/dz for each (distance, source, sensor), and `lengths` if given."""
    for ray in range(len(phases)):
        wave, crustal, through_mantle = phases[ray] & 1, PG <= phases[ray] <= SG, phases[ray] >= PN
        distance, source, sensor = ends[0, ray], ends[1, ray], ends[2, ray]
        at_source, at_sensor = layers[0, ray], layers[1, ray]
        first, last = min(at_source, at_sensor), max(at_source, at_sensor)
        slowness = slownesses[wave]
        if phases[ray] < 0 or not abs(distance + source + sensor) < np.inf or (crustal and last >= mantle):
            continue
        time, parameter, tangent, path = np.inf, 0.0, 0.0, _DIRECT
        if last >= mantle or not through_mantle:
            upper, lower = min(source, sensor), max(source, sensor)
            time, parameter, tangent = _direct_ray(bounds, slowness, distance, upper, lower, first, last)
        shallowest = mantle if through_mantle and last < mantle else 0
        for refractor in range(shallowest, mantle if crustal else len(slowness)):
            if first < refractor <= last:
                continue
            head, critical = distance * slowness[refractor], 0.0
            for depth, layer in ((source, at_source), (sensor, at_sensor)):
                beyond = abs(depth - legs.edge[refractor, layer])
                head += legs.delay[wave, refractor, layer] + beyond * legs.delay_rate[wave, refractor, layer]
                critical += legs.run[wave, refractor, layer] + beyond * legs.run_rate[wave, refractor, layer]
            if critical <= distance and head < time:
                time, parameter, path = head, slowness[refractor], refractor
        if time == np.inf:
            continue
        turn = sensor if path == _DIRECT else bounds[path if path > last else path + 1]
        vertical = np.sqrt(max(slowness[at_source] ** 2 - parameter**2, 0.0))
        rays[0, ray], rays[1, ray] = time, parameter
        rays[2, ray] = -vertical if turn > source or path > last else vertical
        if lengths is not None:
            along = path if path != _DIRECT else last if source == sensor else _DIRECT
            _measure_path(
                bounds, slowness, distance, source, sensor, turn, parameter, tangent, along, lengths[ray]
            )


@inner
def _measure_path(
    bounds: FloatArray,
    slowness: FloatArray,
    distance: float,
    source: float,
    sensor: float,
    turn: float,
    parameter: float,
    tangent: float,
    refractor: int,
    lengths: FloatArray,
) -> None:
    """The length in each layer of a ray from the source to the depth `turn` and on to the sensor."""
    level_run = distance
    for layer in range(len(slowness)):
        thickness = _thickness_between(bounds, layer, source, turn)
        thickness += _thickness_between(bounds, layer, sensor, turn)
        if thickness > 0:
            squared = slowness[layer] ** 2 - parameter**2
            if refractor == _DIRECT and squared < 1e-12:  # A grazing ray's cosine is lost to rounding.
                lengths[layer] = thickness * np.sqrt(1 + tangent**2)
            else:
                lengths[layer] = thickness * slowness[layer] / np.sqrt(squared)
            level_run -= lengths[layer] * parameter / slowness[layer]
    if refractor != _DIRECT:
        lengths[refractor] = level_run


def _rays(model: LayeredModel, *given: ArrayLike, with_lengths: bool) -> tuple[Rays, FloatArray]:
    phases, distances, sources, sensors = np.broadcast_arrays(*given)
    ends = np.array([distances, sources, sensors], dtype=np.float64).reshape(3, -1)
    stretch = EARTH_RADIUS_KM / (EARTH_RADIUS_KM - ends[1]) if model.is_flattened else 1.0
    layers = np.searchsorted(model.tops_km[1:], ends[1:])
    ends[1:] = model._flat_depth(ends[1:])
    count = len(model.tops_km)
    mantle = count if model.moho_km is None else int(np.searchsorted(model.tops_km, model.moho_km))
    traced = np.full(ends.shape, np.nan)
    lengths = np.zeros((phases.size if with_lengths else 0, count))
    codes = phases.astype(np.int64).ravel()
    _trace(
        model._bounds,
        model._slowness,
        model._legs,
        mantle,
        codes,
        ends,
        layers,
        traced,
        lengths if with_lengths else None,
    )
    time, parameter, vertical = traced
    takeoff = np.degrees(np.arctan2(parameter, -vertical))
    columns = (time, takeoff, parameter, vertical * stretch)
    return Rays(*(column.reshape(phases.shape) for column in columns)), lengths


def travel_times(
    model: LayeredModel,
    phases: ArrayLike,
    distances_km: ArrayLike,
    source_depths_km: ArrayLike,
    sensor_depths_km: ArrayLike,
) -> Rays:
    """The ray of each phase code from a source to a sensor. The arguments broadcast.

    >>> float(travel_times(LayeredModel([0], [5], [3]), P, 4, 2, -1).time_s.round(6))
    1.0
    """
    return _rays(model, phases, distances_km, source_depths_km, sensor_depths_km, with_lengths=False)[0]


def layer_path_lengths(
    model: LayeredModel,
    phases: ArrayLike,
    distances_km: ArrayLike,
    source_depths_km: ArrayLike,
    sensor_depths_km: ArrayLike,
) -> tuple[Rays, FloatArray]:
    """The rays, and the km that each runs in each layer: the derivatives of time by slowness."""
    return _rays(model, phases, distances_km, source_depths_km, sensor_depths_km, with_lengths=True)
