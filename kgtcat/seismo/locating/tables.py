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
from kgtcat.seismo.compiled import on_all_cores
from kgtcat.seismo.layered import DEEPEST_SOURCE_KM, LayeredModel, travel_times

HIGHEST_KM = -9.0
N_DISTANCES = 400
HALF_WAY_KM = 70.0  # Nodes are evenly spaced in distance / (distance + this).
DEPTH_LOOKUP_KM = 0.1
N_PHASES = 6
_SENSOR_DEPTHS_KM = np.arange(HIGHEST_KM, 12.1, 0.5)


class LayerTables(NamedTuple):
    slowness: NDArray[np.float32]  # [table, depth, distance], flattened
    depths_km: FloatArray
    depth_lookup: NDArray[
        np.uint16
    ]  # The node at or above each multiple of DEPTH_LOOKUP_KM below the highest


NO_LAYERS = LayerTables(np.empty(0, np.float32), np.empty(0), np.empty(0, np.uint16))


class TableChoice(NamedTuple):
    """For each reading, the tables for sensors above and below its own, and the share of the lower."""

    upper: NDArray[np.uint32]
    lower: NDArray[np.uint32]
    lower_share: FloatArray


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


class _Shelf:
    """The tables of one model that have been needed so far."""

    def __init__(self, model: LayeredModel) -> None:
        self._model, self._lock = model, threading.Lock()
        self._sensors_km = _with_boundaries(_SENSOR_DEPTHS_KM, model.tops_km[1:])
        self._starts = np.full(len(self._sensors_km) * N_PHASES, -1)
        depths = _source_depths(model)
        marks = np.arange(HIGHEST_KM, depths[-1], DEPTH_LOOKUP_KM)
        lookup = np.maximum(np.searchsorted(depths, marks) - 1, 0).astype(np.uint16)
        self._tables = LayerTables(np.empty(0, np.float32), depths, lookup)

    def _tabulate(self, key: int) -> NDArray[np.float32]:
        sensor_km, phase = self._sensors_km[key // N_PHASES], key % N_PHASES
        share = np.clip(np.arange(N_DISTANCES) / (N_DISTANCES - 1), 1e-7, 1 - 1e-4)
        distance, depth = np.meshgrid(HALF_WAY_KM * share / (1 - share), self._tables.depths_km)
        time = travel_times(self._model, phase, distance, depth, sensor_km).time_s
        absent = np.isnan(
            time
        )  # There the first arrival stands in, so that the misfit is defined everywhere.
        time[absent] = travel_times(self._model, phase & 1, distance[absent], depth[absent], sensor_km).time_s
        return (time / np.sqrt(distance**2 + (depth - sensor_km) ** 2)).astype(np.float32).ravel()

    def choose(self, phase: IntArray, sensor_depth_km: FloatArray) -> tuple[LayerTables, TableChoice]:
        position = np.interp(sensor_depth_km, self._sensors_km, np.arange(len(self._sensors_km)))
        level = position.astype(np.int64)
        share = position - level
        upper = level * N_PHASES + phase
        lower = upper + N_PHASES * (share > 0)
        wanted = np.zeros(len(self._starts), dtype=bool)
        wanted[upper] = wanted[lower] = True
        with self._lock:
            missing = np.flatnonzero(wanted & (self._starts < 0))
            if missing.size:
                old, new = self._tables.slowness, on_all_cores(self._tabulate, missing.tolist())
                self._tables = self._tables._replace(slowness=np.concatenate([old, *new]))
                self._starts[missing] = old.size + new[0].size * np.arange(missing.size)
            starts = self._starts.astype(np.uint32)
            return self._tables, TableChoice(starts[upper], starts[lower], share)


@lru_cache(maxsize=12)
def shelf_of(model: LayeredModel) -> _Shelf:
    return _Shelf(model)
