"""Travel-time tables of a layered model, made once and interpolated by the locators.

A table holds mean slowness: the time over the straight distance. Unlike time, that is smooth near the sensor
and finite at any range. There is a table for each phase and each of a ladder of sensor depths. The nodes
depend on the model alone, so no event's result depends on the others.
"""

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.compiled import lean, on_all_cores
from kgtcat.seismo.layered import DEEPEST_SOURCE_KM, LayeredModel, travel_times

HIGHEST_KM = -9.0
N_DISTANCES = 400
HALF_WAY_KM = 70.0  # Nodes are evenly spaced in distance / (distance + this).
DEPTH_LOOKUP_KM = 0.1
N_PHASES = 6
_ABSENT, _WANTED = -1, -2
_SENSOR_STEP_KM, _DEEPEST_SENSOR_KM = 0.5, 12.0


class LayerTables(NamedTuple):
    slowness: NDArray[np.float32]  # [table, depth, distance], flattened
    depths_km: FloatArray
    depth_lookup: NDArray[np.uint16]  # The node at or above each step of DEPTH_LOOKUP_KM


NO_LAYERS = LayerTables(np.empty(0, np.float32), np.empty(0), np.empty(0, np.uint16))


class TableChoice(NamedTuple):
    """For each reading, the tables for sensors above and below its own, and the share of the lower."""

    upper: NDArray[np.uint32]
    lower: NDArray[np.uint32]
    lower_share: NDArray[np.float32]


def _with_boundaries(nodes_km: FloatArray, boundaries_km: FloatArray) -> FloatArray:
    inside = boundaries_km[(boundaries_km > nodes_km[0]) & (boundaries_km < nodes_km[-1])]
    return np.union1d(nodes_km.round(6), inside.round(6))


def _source_depths(model: LayeredModel) -> FloatArray:
    depths = [*np.arange(HIGHEST_KM, -3, 0.5), *np.arange(-3, 0, 0.25), 0.0]
    while depths[-1] < DEEPEST_SOURCE_KM:
        depths.append(depths[-1] + min(0.2 + (depths[-1] / 55) ** 2, 0.2 + 0.06 * depths[-1]))
    # Time bends sharply just below a boundary, where the direct ray grazes it.
    boundaries = model.tops_km[1:]
    return _with_boundaries(np.array(depths), np.append(boundaries, boundaries + 0.05))


@lean
def _choose(
    sensors_km: FloatArray, starts: IntArray, phase: IntArray, depth_km: FloatArray, choice: TableChoice
) -> bool:
    """Fill in the choice; mark the tables that it lacks, and say whether there are any."""
    lacking = False
    for reading in range(len(phase)):
        depth = 0.0 if np.isnan(depth_km[reading]) else depth_km[reading]
        depth = min(max(depth, HIGHEST_KM), _DEEPEST_SENSOR_KM)
        level = int((depth - HIGHEST_KM) / _SENSOR_STEP_KM)
        while sensors_km[level + 1] <= depth:
            level += 1
        share = (depth - sensors_km[level]) / (sensors_km[level + 1] - sensors_km[level])
        upper = level * N_PHASES + max(phase[reading], 0)
        lower = upper + N_PHASES * (share > 0)
        for key in (upper, lower):
            if starts[key] < 0:
                starts[key], lacking = _WANTED, True
        choice.upper[reading], choice.lower[reading], choice.lower_share[reading] = (
            starts[upper],
            starts[lower],
            share,
        )
    return lacking


class _Shelf:
    """The tables of one model that have been needed so far."""

    def __init__(self, model: LayeredModel) -> None:
        self._model, self._lock = model, threading.Lock()
        self._sensors_km = _with_boundaries(
            np.arange(HIGHEST_KM, _DEEPEST_SENSOR_KM + 1, _SENSOR_STEP_KM), model.tops_km[1:]
        )
        self._starts = np.full(len(self._sensors_km) * N_PHASES, _ABSENT)
        depths = _source_depths(model)
        marks = np.arange(HIGHEST_KM, depths[-1], DEPTH_LOOKUP_KM)
        lookup = np.maximum(np.searchsorted(depths, marks) - 1, 0).astype(np.uint16)
        self._tables = LayerTables(np.empty(0, np.float32), depths, lookup)

    def _tabulate(self, key: int) -> NDArray[np.float32]:
        sensor_km, phase = self._sensors_km[key // N_PHASES], key % N_PHASES
        share = np.clip(np.arange(N_DISTANCES) / (N_DISTANCES - 1), 1e-7, 1 - 1e-4)
        distance, depth = np.meshgrid(HALF_WAY_KM * share / (1 - share), self._tables.depths_km)
        time = travel_times(self._model, phase, distance, depth, sensor_km).time_s
        # Where the phase does not exist the first arrival stands in, so that the misfit is defined everywhere.
        absent = np.isnan(time)
        time[absent] = travel_times(self._model, phase & 1, distance[absent], depth[absent], sensor_km).time_s
        return np.asarray(time / np.sqrt(distance**2 + (depth - sensor_km) ** 2), np.float32).ravel()

    def choose(self, phase: IntArray, sensor_depth_km: FloatArray) -> tuple[LayerTables, TableChoice]:
        """Find each reading's tables, and make those that are missing."""
        count = len(phase)
        choice = TableChoice(
            np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count, np.float32)
        )
        with self._lock:
            while _choose(self._sensors_km, self._starts, phase, sensor_depth_km, choice):
                missing = np.flatnonzero(self._starts == _WANTED)
                old, new = (self._tables.slowness, on_all_cores(self._tabulate, missing.tolist()))
                self._tables = self._tables._replace(slowness=np.concatenate([old, *new]))
                self._starts[missing] = old.size + new[0].size * np.arange(missing.size)
            return self._tables, choice


@lru_cache(maxsize=12)
def shelf_of(model: LayeredModel) -> _Shelf:
    return _Shelf(model)
