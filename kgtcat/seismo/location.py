"""Locate many events from their arrival times, on all cores."""

from dataclasses import dataclass, fields
from functools import lru_cache
from itertools import pairwise

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.compiled import on_all_cores
from kgtcat.seismo.eikonal import sensor_tables
from kgtcat.seismo.geodesy import LocalFrame, destination, distance_azimuth
from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.layered import DEEPEST_SOURCE_KM, SN, LayeredModel
from kgtcat.seismo.locating import workspace as codes
from kgtcat.seismo.locating.events import Answers, Batch, Rules, locate_by_geiger
from kgtcat.seismo.locating.misfit import Grid
from kgtcat.seismo.locating.octtree import FEWEST_NODES, Tree, draw_samples, locate_by_octtree, new_tree
from kgtcat.seismo.locating.tables import HIGHEST_KM, NO_LAYERS, LayerTables, TableChoice, shelf_of

Model = LayeredModel | GridModel  # A grid knows first arrivals only.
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

    def __post_init__(self) -> None:
        # The kernels check no index.
        if any(len(getattr(self, field.name)) != self.offsets[-1] for field in fields(self)[1:]):
            raise ValueError("every array of the readings must end at the last offset")
        if (np.diff(self.offsets, prepend=0) < 0).any() or np.max(self.phase, initial=0) > SN:
            raise ValueError("offsets must not decrease, and phases must be codes of `layered`")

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
        if self.max_nodes < FEWEST_NODES:
            raise ValueError(f"the oct-tree needs at least {FEWEST_NODES} nodes")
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
    used: BoolArray
    reason: IntArray

    @property
    def weight(self) -> FloatArray:
        """The factor on each reading's weight: an outlier is left out whole."""
        return self.used.astype(np.float64)


@lru_cache(maxsize=12)
def _slabs(model: Model) -> FloatArray:
    """Depths that bound the slabs in which a minimum is sought: the layers, with thick ones cut."""
    tops = model.tops_km if isinstance(model, LayeredModel) else model.depth_km
    edges = [0.0]
    for top in [*tops[(tops > 0) & (tops < DEEPEST_SOURCE_KM)], DEEPEST_SOURCE_KM]:
        while top - edges[-1] > 1.5 * (thickest := 3 + 0.25 * edges[-1]):
            edges.append(edges[-1] + thickest)
        if top - edges[-1] > 1.0 or top == DEEPEST_SOURCE_KM:
            edges.append(top)
    return np.array([HIGHEST_KM, *edges])


def _forward_model(model: Model, batch: Batch, phase: IntArray) -> tuple[LayerTables, Grid, TableChoice]:
    if isinstance(model, LayeredModel):
        layers, choice = shelf_of(model).choose(phase, batch.sensor_depth_km)
        return layers, None, choice
    # Readings that are not predicted borrow another's table, as each table is costly.
    sensors = np.column_stack([batch.latitude, batch.longitude, batch.sensor_depth_km, phase & 1])
    predicted = phase >= 0
    sensors[~predicted] = sensors[np.argmax(predicted)] if len(sensors) else 0
    distinct, table = np.unique(sensors, axis=0, return_inverse=True)
    grid = sensor_tables(model, distinct[:, 0], distinct[:, 1], distinct[:, 2], distinct[:, 3] == 1)
    return (
        NO_LAYERS,
        grid,
        TableChoice(table.astype(np.uint32), table.astype(np.uint32), np.zeros(len(table))),
    )


def _as_batch(readings: Readings, starts: FloatArray) -> tuple[Batch, BoolArray, BoolArray]:
    """The readings with zero for what is missing; then which have no place, and which no time."""
    given = (
        readings.latitude,
        readings.longitude,
        readings.sensor_depth_km,
        readings.time_s,
        readings.sigma_s,
    )
    latitude, longitude, sensor_km, time_s, sigma_s = np.array(given, dtype=np.float64)
    no_place, no_time = (~np.isfinite(latitude + longitude + sensor_km), ~np.isfinite(time_s))
    reason = np.zeros(len(time_s), dtype=np.int8)
    reason[no_place | no_time | ~((sigma_s > 0) & (sigma_s < np.inf))] = codes.NO_WEIGHT
    reason[readings.phase < 0] = codes.UNKNOWN_PHASE
    latitude[no_place] = longitude[no_place] = sensor_km[no_place] = time_s[no_time] = 0.0
    return (
        Batch(readings.offsets, latitude, longitude, sensor_km, time_s, sigma_s, reason, starts),
        no_place,
        no_time,
    )


def _locate_chunk(
    readings: Readings, model: Model, options: LocatorOptions, starts: FloatArray, tree: Tree | None
) -> Solutions:
    batch, no_place, no_time = _as_batch(readings, starts)
    phase = np.array(readings.phase, dtype=np.int8)
    phase[no_place] = -1
    depth = np.nan if options.fixed_depth_km is None else float(options.fixed_depth_km)
    limits = float(options.min_distance_km), float(options.max_distance_km)
    rules = Rules(bool(options.robust), depth, *limits, _slabs(model))
    per_event = (np.full(shape, np.nan) for shape in ((6, len(starts)), (len(starts), 9), (len(starts), 5)))
    answers = Answers(np.empty(len(starts), np.int8), *per_event, np.full((6, len(phase)), np.nan))
    space = codes.new_workspace(np.diff(readings.offsets).max(initial=0))
    if tree is None:
        locate_by_geiger(space, *_forward_model(model, batch, phase), rules, batch, answers)
    else:
        locate_by_octtree(space, *_forward_model(model, batch, phase), rules, batch, answers, tree)

    latitude, longitude, depth_km, time_s, rms_s, pinned = answers.hypocentres
    east, north, down, on_edge, multimodal = answers.shapes.T
    expectation = np.full((len(starts), 3), np.nan)
    if tree is not None:
        mean = destination(latitude, longitude, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
        expectation = np.column_stack([*mean, depth_km + down])
    distance, azimuth, takeoff, residual = _rays(answers, batch)
    distance[no_place] = azimuth[no_place] = takeoff[phase < 0] = residual[no_time | (phase < 0)] = np.nan
    batch.reason[np.isnan(distance) & (batch.reason == codes.IN_USE)] = codes.NOT_LOCATED
    used = batch.reason == codes.IN_USE
    return Solutions(
        *(answers.status, latitude, longitude, depth_km, time_s, answers.covariance.reshape(-1, 3, 3), rms_s),
        *(pinned == 1, on_edge == 1, multimodal == 1, expectation),
        *(distance, azimuth, takeoff, residual, used, batch.reason),
    )


def _rays(answers: Answers, batch: Batch) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    east, north, distance, outwards, upwards, residual = answers.rays
    azimuth, takeoff = (
        np.degrees(np.arctan2(east, north)),
        np.degrees(np.arctan2(np.abs(outwards), upwards)),
    )
    azimuth += 360 * (azimuth < 0)
    far = np.flatnonzero(distance > _SERIES_GOOD_WITHIN_KM)
    if far.size:
        latitude, longitude = answers.hypocentres[:2, np.searchsorted(batch.offsets, far, side="right") - 1]
        distance[far], azimuth[far] = distance_azimuth(
            latitude, longitude, batch.latitude[far], batch.longitude[far]
        )
    return distance, azimuth, takeoff, residual


def locate(
    readings: Readings, model: Model, options: LocatorOptions, starts: FloatArray | None = None
) -> Solutions:
    """Locate each event. `starts` may give a first guess of latitude, longitude and depth, or NaN."""
    n_events, by_tree = len(readings.offsets) - 1, options.method == "octtree"
    guesses = np.full((n_events, 3), np.nan) if starts is None else np.array(starts, np.float64, order="C")
    size = _READINGS_PER_CHUNK // (20 if by_tree else 1)
    marks = np.searchsorted(readings.offsets, np.arange(size, readings.offsets[-1], size))
    cuts = [0, *np.unique(marks[marks < n_events]).tolist(), n_events]

    def locate_between(span: tuple[int, int]) -> Solutions:
        tree = new_tree(options.max_nodes) if by_tree else None
        return _locate_chunk(readings.of_events(*span), model, options, guesses[slice(*span)], tree)

    parts = on_all_cores(locate_between, pairwise(cuts))
    return Solutions(
        *(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Solutions))
    )


def scatter_samples(
    readings: Readings, model: Model, options: LocatorOptions, count: int = 2000, seed: int = 0
) -> FloatArray:
    """Rows of latitude, longitude and depth, drawn from the first event's oct-tree; none if it is not located."""
    tree = new_tree(options.max_nodes)
    found = _locate_chunk(readings.of_events(0, 1), model, options, np.full((1, 3), np.nan), tree)
    if found.status[0] != codes.LOCATED:
        return np.empty((0, 3))
    east, north, depth = draw_samples(tree, count, np.random.default_rng(seed))
    return np.column_stack(
        [*LocalFrame(found.latitude[0], found.longitude[0]).to_geographic(east, north), depth]
    )
