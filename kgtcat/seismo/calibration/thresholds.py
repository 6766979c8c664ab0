"""The search for the thresholds that admit the most subsets while the confidence holds.

Each metric is cut into bands at its candidate thresholds. A set of thresholds holds if the
confidence is reached at each station count that it admits and in the last band before each
threshold, where the events that barely pass are. Sums of a cumulative histogram give all of
these shares by subtraction, so every combination of thresholds can be tried.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, prod

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.calibration.scoring import Evidence
from kgtcat.seismo.compiled import inner, lean

Metrics = Mapping[str, FloatArray]
Thresholds = dict[str, float]

STATION_COUNT = "n_stations"  # The one metric with a lower limit; the others have an upper one.
_ROUND_KM = [1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100, 120, 150, 200, 250, 300]
CANDIDATES: dict[str, FloatArray] = {  # From the strictest to the loosest.
    STATION_COUNT: np.array([26.0, 21, 17, 15, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4]),
    "gap_deg": np.arange(40.0, 341.0, 20.0),
    "secondary_gap_deg": np.arange(60.0, 361.0, 20.0),
    "network_metric": np.arange(1, 11) / 10,
    "nearest_km": np.array(_ROUND_KM, float),
}
FEWEST_SITES_IN_BAND = 3
_MOST_FOLDS = 12
# The search picks the loosest thresholds that look good, which favours those that were lucky.
_MARGIN_STANDARD_ERRORS = 1.0
_WEIGHT, _MISSED, _COUNT = range(3)
_HEAVIEST_FOLD = 2**30


@dataclass(frozen=True)
class Search:
    """`thresholds` is fitted to all sites, and is None if none hold.

    `admitted` and `barely` (by metric) judge each subset by thresholds fitted without its site.
    """

    thresholds: Thresholds | None
    admitted: BoolArray
    barely: dict[str, BoolArray]


def fewest_subsets_in_band(confidence: float) -> int:
    """Fewer trials than this can all hit by luck though the confidence does not hold (the rule of three).

    >>> fewest_subsets_in_band(0.95)
    60
    """
    return ceil(round(3.0 / (1.0 - confidence), 6))


def band_of(name: str, values: FloatArray) -> IntArray:
    """The index of the strictest candidate that each value meets; one past the last if it meets none."""
    sign = -1.0 if name == STATION_COUNT else 1.0
    return np.searchsorted(sign * CANDIDATES[name], sign * values)


def meets(metrics: Metrics, thresholds: Thresholds) -> BoolArray:
    passes = [
        metrics[name] >= limit if name == STATION_COUNT else metrics[name] <= limit
        for name, limit in thresholds.items()
    ]
    return np.asarray(np.all(passes, axis=0))


@inner
def _band_holds(
    table: IntArray, cell: int, stride: int, left_out: int, confidence: float, fewest_subsets: int
) -> bool:
    """Whether the share of hits in one band, less a margin for its scatter between folds, is enough."""
    weight = missed = weight_sq = missed_sq = product = 0.0
    count = folds = 0
    for fold in range(table.shape[1]):
        in_fold = table[cell, fold, _COUNT] - table[cell - stride, fold, _COUNT]
        if fold != left_out and in_fold > 0:
            fold_weight = float(table[cell, fold, _WEIGHT] - table[cell - stride, fold, _WEIGHT])
            fold_missed = float(table[cell, fold, _MISSED] - table[cell - stride, fold, _MISSED])
            weight, missed, count = weight + fold_weight, missed + fold_missed, count + in_fold
            weight_sq += fold_weight**2
            missed_sq += fold_missed**2
            product += fold_weight * fold_missed
            folds += 1
    # A fit without one fold stands in for the fit to all, so it may rest on one site fewer.
    fewest_folds = FEWEST_SITES_IN_BAND - (left_out < table.shape[1])
    if fewest_subsets > 0 and (count < fewest_subsets or folds < fewest_folds):
        return False
    if folds == 0:
        return True
    miss_rate = missed / weight
    scatter = max(missed_sq - 2 * miss_rate * product + miss_rate**2 * weight_sq, 0.0)
    standard_error = np.sqrt(scatter * folds / max(folds - 1, 1)) / weight
    return bool(miss_rate + _MARGIN_STANDARD_ERRORS * standard_error <= 1.0 - confidence)


@lean
def _find_best_cells(
    table: IntArray, cells: IntArray, strides: IntArray, confidence: float, fewest: int, best: IntArray
) -> None:
    """Fill in the cell that holds and admits the most weight, and that weight: without each fold, then with all.

    The first stride is the station count's.
    """
    n_folds, no_minimum = table.shape[1], 0 * fewest  # A literal 0 would compile `_band_holds` twice.
    for cell in cells:
        total = 0
        for fold in range(n_folds):
            total += table[cell, fold, _WEIGHT]
        for left_out in range(n_folds + 1):
            admitted = total - table[cell, left_out, _WEIGHT] if left_out < n_folds else total
            if admitted <= best[1, left_out]:
                continue
            holds = True
            for stride in strides:
                holds = holds and _band_holds(table, cell, stride, left_out, confidence, fewest)
            more_stations = cell - strides[0]
            while holds and more_stations > strides[0]:
                holds = _band_holds(table, more_stations, strides[0], left_out, confidence, no_minimum)
                more_stations -= strides[0]
            if holds:
                best[0, left_out], best[1, left_out] = cell, admitted


@lean
def _accumulate(table: IntArray, length: int, run: int) -> None:
    """Cumulative sums along the middle axis of a flattened table [any, length, run]."""
    for start in range(0, len(table), length * run):
        for band in range(start + run, start + length * run, run):
            this, before = table[band : band + run], table[band - run : band]
            for index in range(run):
                this[index] += before[index]


def _cumulative_table(bands: IntArray, fold: IntArray, evidence: Evidence, counted: BoolArray) -> IntArray:
    """Weight, missed weight and count per fold, of the subsets up to each band of each metric."""
    bands, weight = bands.compress(counted, axis=1), evidence.weight[counted]
    shape = (*(bands.max(axis=1) + 1).tolist(), int(fold.max()) + 1, 3)
    place = np.ravel_multi_index((*bands, fold[counted], 0), shape)
    # In whole numbers, the differences of sums are exact.
    weight = np.ceil(weight * (_HEAVIEST_FOLD / np.bincount(fold[counted], weight).max())).astype(np.int32)
    table, missed = np.zeros(shape, np.int32), weight * ~evidence.hit[counted]
    for column, amount in {_WEIGHT: weight, _MISSED: missed, _COUNT: np.int32(1)}.items():
        np.add.at(table.ravel(), place + column, amount)
    for block in table:  # Each is small enough to stay in the cache.
        for axis in range(1, len(bands)):
            _accumulate(block.ravel(), shape[axis], prod(shape[axis + 1 :]))
    _accumulate(table.ravel(), shape[0], prod(shape[1:]))
    return table


def search_thresholds(metrics: Metrics, evidence: Evidence, confidence: float) -> Search:
    """Fit thresholds to all sites, and again without each fold of sites in order to judge that fold."""
    bands = np.array([band_of(name, metrics[name]) for name in CANDIDATES])
    counted = np.logical_and.reduce(bands < np.array([[len(values)] for values in CANDIDATES.values()]))
    if not counted.any():
        return Search(None, counted, {})
    # Band 0 is left empty, so that every band has one before it to subtract.
    skipped = bands.compress(counted, axis=1).min(axis=1) - 1
    bands -= skipped[:, None]
    fold = evidence.site % _MOST_FOLDS
    table = _cumulative_table(bands, fold, evidence, counted)
    shape = table.shape[:-2]
    numbers = np.arange(prod(shape)).reshape(shape)
    cells = numbers[(slice(1, None),) * len(shape)].ravel()[::-1].copy()  # The loosest first.
    strides = np.array(numbers.strides) // numbers.itemsize
    table = table.reshape(-1, *table.shape[-2:])
    best = np.zeros((2, table.shape[1] + 1), np.int64)
    _find_best_cells(table, cells, strides, confidence, fewest_subsets_in_band(confidence), best)
    limits, with_all = np.array(np.unravel_index(best[0], shape))[:, fold], best[0, -1]
    admitted = (best[0, fold] > 0) & (bands <= limits).all(axis=0)
    barely = dict(zip(CANDIDATES, admitted & (bands == limits), strict=True))
    if not with_all:
        return Search(None, admitted, barely)
    chosen = zip(CANDIDATES.items(), np.unravel_index(with_all, shape) + skipped, strict=True)
    return Search({name: float(values[index]) for (name, values), index in chosen}, admitted, barely)
