"""Locate many events from their arrival times, on all cores."""

from dataclasses import dataclass, fields
from functools import lru_cache
from itertools import pairwise

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.compiled import on_all_cores
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.layered import DEEPEST_SOURCE_KM, LayeredModel
from kgtcat.seismo.locating import workspace as codes
from kgtcat.seismo.locating.events import Answers, Batch, Rules, locate_by_geiger
from kgtcat.seismo.locating.tables import HIGHEST_KM, shelf_of

STATUS_TEXT, REASON_TEXT = codes.STATUS_TEXT, codes.REASON_TEXT
METHODS = ("geiger", "octtree")
_READINGS_PER_CHUNK = 16_000  # Few enough for the cache
_SERIES_GOOD_WITHIN_KM = 1000.0


@dataclass(frozen=True)
class Readings:
    """Flat arrays, with event i in `offsets[i]:offsets[i + 1]`.

    Times count from any reference of the event's own. A sigma of infinity means "predict, but do not use".
    A phase is a code of `layered`, or -1 for one that gets only a distance and an azimuth.
    """

    offsets: IntArray
    latitude: FloatArray
    longitude: FloatArray
    sensor_depth_km: FloatArray
    phase: IntArray
    time_s: FloatArray
    sigma_s: FloatArray

    def of_events(self, first: int, end: int) -> "Readings":
        offsets = np.asarray(self.offsets[first : end + 1], dtype=np.int64)
        own = slice(offsets[0], offsets[-1])
        return Readings(offsets - offsets[0], *(getattr(self, field.name)[own] for field in fields(self)[1:]))


@dataclass(frozen=True)
class LocatorOptions:
    method: str = "geiger"
    robust: bool = True
    fixed_depth_km: float | None = None
    min_distance_km: float = 0
    max_distance_km: float = 300
    max_nodes: int = 20000

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"the method must be {' or '.join(METHODS)}")
        if self.fixed_depth_km is not None and not HIGHEST_KM <= self.fixed_depth_km <= DEEPEST_SOURCE_KM:
            raise ValueError(f"a fixed depth must be from {HIGHEST_KM:g} to {DEEPEST_SOURCE_KM:g} km")


@dataclass(frozen=True)
class Solutions:
    """Results per event, then per reading. They are NaN where `status` is not 0.

    The covariance is in east, north and down, and the RMS is weighted. `expectation` (latitude, longitude,
    depth), `on_edge` and `multimodal` come from the oct-tree only. Take-off is from straight down.
    """

    status: IntArray
    latitude: FloatArray
    longitude: FloatArray
    depth_km: FloatArray
    time_s: FloatArray
    covariance_km2: FloatArray
    rms_s: FloatArray
    depth_pinned: BoolArray
    on_edge: BoolArray
    multimodal: BoolArray
    expectation: FloatArray

    distance_km: FloatArray
    azimuth_deg: FloatArray
    takeoff_deg: FloatArray
    residual_s: FloatArray
    weight: FloatArray
    used: BoolArray
    reason: IntArray


@lru_cache(maxsize=12)
def _slabs(model: LayeredModel) -> FloatArray:
    """Depths that bound the slabs in which a minimum is sought: the layers, with thick ones cut."""
    edges = [0.0]
    for top in [*model.tops_km[(model.tops_km > 0) & (model.tops_km < DEEPEST_SOURCE_KM)], DEEPEST_SOURCE_KM]:
        while top - edges[-1] > 1.5 * (thickest := 3 + 0.25 * edges[-1]):
            edges.append(edges[-1] + thickest)
        if top - edges[-1] > 1.0 or top == DEEPEST_SOURCE_KM:
            edges.append(top)
    return np.array([HIGHEST_KM, *edges])


def _locate_chunk(
    readings: Readings, model: LayeredModel, options: LocatorOptions, starts: FloatArray
) -> Solutions:
    given = (
        readings.latitude,
        readings.longitude,
        readings.sensor_depth_km,
        readings.time_s,
        readings.sigma_s,
    )
    numbers = np.array(given, dtype=np.float64)
    latitude, longitude, sensor_km, time_s, sigma_s = numbers
    no_place, no_phase = ~np.isfinite(latitude + longitude + sensor_km), np.asarray(readings.phase) < 0
    no_time = no_place | ~np.isfinite(time_s)
    reason = np.zeros(len(time_s), dtype=np.int8)
    reason[no_time | ~((sigma_s > 0) & (sigma_s < np.inf))] = codes.NO_WEIGHT
    reason[no_phase] = codes.UNKNOWN_PHASE
    numbers[:3, no_place], time_s[no_time] = 0.0, 0.0

    n_events = len(starts)
    layers, tables = shelf_of(model).choose(np.maximum(readings.phase, 0), sensor_km)
    depth = np.nan if options.fixed_depth_km is None else float(options.fixed_depth_km)
    limits = float(options.min_distance_km), float(options.max_distance_km)
    rules = Rules(bool(options.robust), depth, *limits, _slabs(model))
    batch = Batch(readings.offsets, latitude, longitude, sensor_km, time_s, sigma_s, reason, starts)
    answers = Answers(
        np.empty(n_events, np.int8),
        np.full((6, n_events), np.nan),
        np.full((n_events, 9), np.nan),
        np.full((6, len(time_s)), np.nan),
    )
    space = codes.new_workspace(np.diff(readings.offsets).max(initial=0))
    locate_by_geiger(space, layers, None, tables, rules, batch, answers)

    east, north, distance, outwards, upwards, residual = answers.rays
    reason[np.isnan(distance) & (reason == codes.IN_USE)] = codes.NOT_LOCATED
    azimuth, takeoff = np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(outwards, upwards))
    azimuth += 360 * (azimuth < 0)
    event_latitude, event_longitude, depth_km, origin_s, rms_s, pinned = answers.hypocentres
    far = np.flatnonzero(distance > _SERIES_GOOD_WITHIN_KM)
    if far.size:
        of = np.searchsorted(readings.offsets, far, side="right") - 1
        distance[far], azimuth[far] = distance_azimuth(
            event_latitude[of], event_longitude[of], latitude[far], longitude[far]
        )
    distance[no_place] = azimuth[no_place] = takeoff[no_place | no_phase] = np.nan
    residual[no_time | no_phase] = np.nan
    used, unset = reason == codes.IN_USE, np.zeros(n_events, dtype=bool)
    return Solutions(
        *(answers.status, event_latitude, event_longitude, depth_km, origin_s),
        *(
            answers.covariance.reshape(-1, 3, 3),
            rms_s,
            pinned == 1,
            unset,
            unset,
            np.full((n_events, 3), np.nan),
        ),
        *(distance, azimuth, np.abs(takeoff), residual, used.astype(np.float64), used, reason),
    )


def locate(
    readings: Readings, model: LayeredModel, options: LocatorOptions, starts: FloatArray | None = None
) -> Solutions:
    """Locate each event. `starts` may give a first guess of latitude, longitude and depth, or NaN."""
    n_events = len(readings.offsets) - 1
    guesses = np.full((n_events, 3), np.nan) if starts is None else np.array(starts, np.float64, order="C")
    marks = np.arange(_READINGS_PER_CHUNK, readings.offsets[-1], _READINGS_PER_CHUNK)
    cuts = [0, *np.unique(np.searchsorted(readings.offsets, marks)).tolist(), n_events]

    def locate_between(span: tuple[int, int]) -> Solutions:
        return _locate_chunk(readings.of_events(*span), model, options, guesses[slice(*span)])

    parts = on_all_cores(locate_between, pairwise(cuts))
    return Solutions(
        *(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Solutions))
    )
