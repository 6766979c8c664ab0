"""Times and their derivatives in either kind of model. The unknowns are logarithms of velocity."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.bending import trace_rays
from kgtcat.seismo.compiled import kernel
from kgtcat.seismo.geodesy import EARTH_RADIUS_KM, WGS84
from kgtcat.seismo.grid import GridModel, turn_axes
from kgtcat.seismo.inversion.picks import Picks
from kgtcat.seismo.layered import LayeredModel, S, layer_path_lengths, travel_times

Model = TypeVar("Model", LayeredModel, GridModel)


class Prediction(NamedTuple):
    time_s: FloatArray
    dt_dsource: FloatArray  # [pick, (east, north, down)] in s/km
    dt_dlog_velocity: sparse.csr_array | None  # [pick, unknown]


def log_velocities(model: LayeredModel | GridModel) -> FloatArray:
    """The unknowns: the layers' Vp and then their Vs, or the nodes' Vp."""
    if isinstance(model, GridModel):
        return np.log(model.vp_km_s).ravel()
    return np.log(np.stack([model.vp_km_s, model.vs_km_s])).ravel()


def with_log_velocities(model: Model, values: FloatArray) -> Model:
    """The model with other unknowns. A grid keeps its Vp/Vs."""
    if isinstance(model, GridModel):
        vp = np.exp(values).reshape(model.vp_km_s.shape)
        return replace(model, vp_km_s=vp, vs_km_s=model.vs_km_s * vp / model.vp_km_s)
    vp, vs = np.exp(values).reshape(2, -1)
    return replace(model, vp_km_s=vp, vs_km_s=np.minimum(vs, vp / 1.2))


def predict(
    model: LayeredModel | GridModel, picks: Picks, hypocentres: FloatArray, with_velocities: bool = False
) -> Prediction:
    """Travel times from hypocentres, whose rows are latitude, longitude, depth in km and time in s."""
    if isinstance(model, GridModel):
        return _predict_in_grid(model, picks, hypocentres, with_velocities)
    return _predict_in_layers(model, picks, hypocentres, with_velocities)


def _predict_in_layers(
    model: LayeredModel, picks: Picks, hypocentres: FloatArray, with_velocities: bool
) -> Prediction:
    traced = model.flattened() if picks.on_sphere else model
    sources, sensors = _earth_centred(hypocentres), _earth_centred(picks.sensors)
    distance_km, east, north = _towards_sensors(sources, sensors, picks.event, picks.sensor)
    ends = distance_km, hypocentres[picks.event, 2], picks.sensors[picks.sensor, 2]
    phase, sensitivity = picks.phase.copy(), None
    named = np.flatnonzero(phase > S)
    if len(named):  # Where a named branch does not exist, the pick is the first arrival.
        phase[named[np.isnan(travel_times(traced, phase[named], *(end[named] for end in ends)).time_s)]] &= 1
    if with_velocities:
        rays, lengths_km = layer_path_lengths(traced, phase, *ends)
        pick, layer = np.nonzero(lengths_km)
        wave = phase[pick] & 1
        layer_times_s = lengths_km[pick, layer] / np.stack([traced.vp_km_s, traced.vs_km_s])[wave, layer]
        parent = np.searchsorted(model.tops_km[1:], traced.tops_km, side="right")
        unknown, starts = (
            parent[layer] + len(model.tops_km) * wave,
            np.searchsorted(pick, np.arange(len(picks) + 1)),
        )
        sensitivity = sparse.csr_array(
            (-layer_times_s, unknown, starts), (len(picks), 2 * len(model.tops_km))
        )
        sensitivity.sum_duplicates()
    else:
        rays = travel_times(traced, phase, *ends)
    slopes = [-rays.dt_ddistance * east, -rays.dt_ddistance * north, rays.dt_ddepth]
    return Prediction(rays.time_s, np.column_stack(slopes), sensitivity)


def _earth_centred(points: FloatArray) -> FloatArray:
    """Per point on the ellipsoid: its position in km, and its unit vectors east and north."""
    latitude, longitude = np.radians(points[:, 0]), np.radians(points[:, 1])
    sin_lat, cos_lat, sin_lon, cos_lon = (
        np.sin(latitude),
        np.cos(latitude),
        np.sin(longitude),
        np.cos(longitude),
    )
    position = np.array([cos_lat * cos_lon, cos_lat * sin_lon, (1.0 - WGS84.es) * sin_lat])
    position *= WGS84.a / 1000.0 / np.sqrt(1.0 - WGS84.es * sin_lat**2)
    east, north = [-sin_lon, cos_lon, 0.0 * sin_lon], [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    return np.array([position, east, north]).transpose(2, 0, 1).copy()


@kernel
def _towards_sensors(
    sources: FloatArray, sensors: FloatArray, event: IntArray, sensor: IntArray
) -> FloatArray:
    """Distance, and the east and north parts of the direction. Arcs from chords: good to 1 m at 300 km."""
    found = np.empty((3, len(event)))
    for pick in range(len(event)):
        squared = east = north = 0.0
        for axis in range(3):
            chord = sensors[sensor[pick], 0, axis] - sources[event[pick], 0, axis]
            squared += chord * chord
            east += chord * sources[event[pick], 1, axis]
            north += chord * sources[event[pick], 2, axis]
        bulge, level = squared / EARTH_RADIUS_KM**2, np.sqrt(east * east + north * north) + 1e-12
        found[0, pick] = np.sqrt(squared) * (1.0 + bulge / 24.0 + 3.0 * bulge**2 / 640.0)
        found[1, pick], found[2, pick] = east / level, north / level
    return found


def grid_positions(model: GridModel, points: FloatArray) -> FloatArray:
    """x, y and depth of rows that begin with latitude, longitude and depth."""
    return np.column_stack([*model.to_xy(points[:, 0], points[:, 1]), points[:, 2]])


def _predict_in_grid(
    model: GridModel, picks: Picks, hypocentres: FloatArray, with_velocities: bool
) -> Prediction:
    sources = grid_positions(model, hypocentres)[picks.event]
    sensors = grid_positions(model, picks.sensors)[picks.sensor]
    time_s, slopes, blocks, order = np.empty(len(picks)), np.empty((len(picks), 3)), [], []
    for is_s in (False, True):
        wave = np.flatnonzero(picks.is_s == is_s)
        rays = trace_rays(model, is_s, sources[wave], sensors[wave], with_velocities)
        time_s[wave], slopes[wave] = rays.time_s, rays.dt_dsource
        blocks.append(rays.dt_dvelocity @ sparse.diags_array(model.velocities(is_s).ravel()))
        order.append(wave)
    slopes[:, 0], slopes[:, 1] = turn_axes(slopes[:, 0], slopes[:, 1], -model.rotation_deg)
    if not with_velocities:
        return Prediction(time_s, slopes, None)
    return Prediction(time_s, slopes, sparse.vstack(blocks, format="csr")[np.argsort(np.concatenate(order))])
