"""Locate many events from their arrival times, on all cores."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.compiled import on_all_cores
from kgtcat.seismo.eikonal import sensor_tables
from kgtcat.seismo.geodesy import LocalFrame, destination, distance_azimuth
from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.layered import DEEPEST_SOURCE_KM, SN, LayeredModel
from kgtcat.seismo.locating import workspace as codes
from kgtcat.seismo.locating.batch import Answers, Batch
from kgtcat.seismo.locating.events import Rules, locate_by_geiger
from kgtcat.seismo.locating.misfit import Grid
from kgtcat.seismo.locating.octtree import FEWEST_NODES, Tree, draw_samples, locate_by_octtree, new_tree
from kgtcat.seismo.locating.tables import HIGHEST_KM, NO_LAYERS, LayerTables, TableChoice, shelf_of

Model = LayeredModel | GridModel  # A grid knows first arrivals only.
STATUS_TEXT, REASON_TEXT = codes.STATUS_TEXT, codes.REASON_TEXT
METHODS = ("geiger", "octtree")
_READINGS_PER_TASK = 60_000
_NODES_PER_TASK = 1_000_000
_MAP_GOOD_WITHIN_KM = 1000.0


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
        for field in fields(self):
            kind = {"offsets": np.int64, "phase": np.int8}.get(field.name, np.float64)
            object.__setattr__(self, field.name, _read_only(getattr(self, field.name), kind))
        # The kernels check no index.
        if any(len(getattr(self, field.name)) != self.offsets[-1] for field in fields(self)[1:]):
            raise ValueError("every array of the readings must end at the last offset")
        if (np.diff(self.offsets, prepend=0) < 0).any() or np.max(self.phase, initial=0) > SN:
            raise ValueError("offsets must not decrease, and phases must be codes of `layered`")

    def take(self, rows: IntArray | slice, offsets: IntArray) -> "Readings":
        """Some readings, as the events that new offsets mark."""
        return Readings(offsets, *(getattr(self, field.name)[rows] for field in fields(self)[1:]))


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


def _forward_model(model: Model, readings: Readings) -> tuple[LayerTables, Grid, TableChoice]:
    if isinstance(model, LayeredModel):
        layers, choice = shelf_of(model).choose(readings.phase, readings.sensor_depth_km)
        return layers, None, choice
    sensors = np.column_stack(
        [readings.latitude, readings.longitude, readings.sensor_depth_km, readings.phase & 1]
    )
    # Tables are costly: a reading that will not be predicted borrows another's.
    predicted = np.isfinite(sensors).all(axis=1) & (readings.phase >= 0)
    sensors[~predicted] = sensors[np.argmax(predicted)] if predicted.any() else 0
    _, firsts, table = np.unique(sensors.view("V32").ravel(), return_index=True, return_inverse=True)
    latitude, longitude, depth_km, wave = sensors[firsts].T
    choice = TableChoice(table.astype(np.uint32), table.astype(np.uint32), np.zeros(len(table), np.float32))
    return NO_LAYERS, sensor_tables(model, latitude, longitude, depth_km, wave == 1), choice


def _read_only(values: ArrayLike, kind: DTypeLike) -> Any:
    """The one kind of array that the kernels are compiled for, without a copy where it can be avoided."""
    view = np.ascontiguousarray(values, dtype=kind).view()
    view.flags.writeable = False
    return view


def _run_kernels(
    readings: Readings,
    model: Model,
    options: LocatorOptions,
    held_depths_km: FloatArray | None,
    tree: Tree | None,
) -> Answers:
    n_events, n_readings = len(readings.offsets) - 1, len(readings.phase)
    held_km = np.full(
        n_events, np.nan if options.fixed_depth_km is None else options.fixed_depth_km, np.float64
    )
    if held_depths_km is not None:
        held_km = np.where(
            np.isnan(held_depths_km), held_km, np.clip(held_depths_km, HIGHEST_KM, DEEPEST_SOURCE_KM)
        )
    layers, grid, choice = _forward_model(model, readings)
    rules = Rules(
        bool(options.robust), float(options.min_distance_km), float(options.max_distance_km), _slabs(model)
    )
    batch = Batch(*(getattr(readings, field.name) for field in fields(readings)), held_km, choice)  # type: ignore[call-arg]
    hypocentres, covariance, shapes = (
        np.full(shape, np.nan) for shape in ((6, n_events), (n_events, 9), (n_events, 5))
    )
    per_reading = np.empty((4, n_readings)), np.empty(n_readings, np.int8)
    answers = Answers(np.empty(n_events, np.int8), hypocentres, covariance, shapes, *per_reading)
    most_readings, by_tree = np.diff(readings.offsets).max(initial=0), options.method == "octtree"
    step = 1 + (
        _NODES_PER_TASK // options.max_nodes if by_tree else _READINGS_PER_TASK * n_events // (n_readings + 1)
    )

    def locate_from(first: int) -> None:
        task = (
            codes.new_workspace(most_readings),
            layers,
            grid,
            rules,
            batch,
            answers,
            first,
            min(first + step, n_events),
        )
        if by_tree:
            locate_by_octtree(*task, tree or new_tree(options.max_nodes))
        else:
            locate_by_geiger(*task)

    on_all_cores(locate_from, range(0, n_events, step))
    return answers


def locate(
    readings: Readings, model: Model, options: LocatorOptions, held_depths_km: FloatArray | None = None
) -> Solutions:
    """Locate each event. `held_depths_km` fixes the depth of those for which it is not NaN."""
    answers = _run_kernels(readings, model, options, held_depths_km, None)
    latitude, longitude, depth_km, time_s, rms_s, pinned = answers.hypocentres
    east, north, down, on_edge, multimodal = answers.shapes.T
    expectation = np.full((len(down), 3), np.nan)
    if options.method == "octtree":
        mean = destination(latitude, longitude, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
        expectation = np.column_stack([*mean, depth_km + down])
    distance, azimuth, takeoff, residual = answers.rays
    far = np.flatnonzero(distance > _MAP_GOOD_WITHIN_KM)
    if far.size:
        of = np.searchsorted(readings.offsets, far, side="right") - 1
        stations = readings.latitude[far], readings.longitude[far]
        distance[far], azimuth[far] = distance_azimuth(latitude[of], longitude[of], *stations)
    return Solutions(
        answers.status, latitude, longitude, depth_km, time_s, answers.covariance.reshape(-1, 3, 3), rms_s,
        pinned == 1, on_edge == 1, multimodal == 1, expectation,
        distance, azimuth, takeoff, residual, answers.reason == codes.IN_USE, answers.reason,
    )  # fmt: skip


def scatter_samples(
    readings: Readings,
    model: Model,
    options: LocatorOptions,
    held_depths_km: FloatArray | None = None,
    count: int = 2000,
) -> FloatArray:
    """Rows of latitude, longitude and depth, drawn from one event's oct-tree; none if it is not located."""
    if len(readings.offsets) != 2:
        raise ValueError("samples are drawn for one event at a time")
    tree = new_tree(options.max_nodes)
    answers = _run_kernels(readings, model, replace(options, method="octtree"), held_depths_km, tree)
    if answers.status[0] != codes.LOCATED:
        return np.empty((0, 3))
    east, north, depth = draw_samples(tree, count, np.random.default_rng(0))
    return np.column_stack([*LocalFrame(*answers.hypocentres[:2, 0]).to_geographic(east, north), depth])
