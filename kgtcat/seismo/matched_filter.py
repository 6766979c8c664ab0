"""Template matching (Gibbons and Ringdal, 2006): normalised correlation, stacked over channels.

The products are taken by FFT in short blocks. An FFT's rounding error is set by the loudest sample of its
block, so blocks that mix loud and quiet stretches are done in double precision, and the rest in single.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.compiled import kernel
from kgtcat.seismo.correlation import vertex
from kgtcat.seismo.signals import advanced, runs_of

SingleArray = NDArray[np.float32]

# The scaled CC compares a peak with the trace from this near to this far on both sides of it.
SIDE_WINDOW_S = (1.0, 6.0)
PEAK_SPACING_S = 2.0

_BLOCKS_IN_CACHE = 64
_SINGLE_PRECISION_RANGE = 100.0


@dataclass(frozen=True, eq=False)
class Window:
    """One piece of a template: its record, and how many samples after the template's start it begins."""

    record: int
    lag: int
    samples: FloatArray


@dataclass(frozen=True, eq=False)
class Stack:
    """Per starting sample, the sum of a template's correlations and the number of windows that had data."""

    total: SingleArray
    n_live: IntArray

    def mean(self, least_live: int = 1) -> SingleArray:
        """The correlation trace; 0 where too few windows had data."""
        trace = np.asarray(np.divide(self.total, np.maximum(self.n_live, 1), dtype=np.float32))
        trace[self.n_live < least_live] = 0
        return trace


@kernel
def _inverse_norms(record: FloatArray, length: int) -> SingleArray:
    """1 / |window less its mean| for every window; 0 where it is flat or holds a gap (NaN).

    Each window is the tail of one block plus the head of the next. Nothing is ever subtracted from a running
    sum, so a loud signal leaves no rounding error behind it.
    """
    inverse = np.zeros(len(record) - length + 1, np.float32)
    sums, squares = np.empty(length), np.empty(length)
    for first in range(0, len(inverse), length):
        total, power = 0.0, 0.0
        for i in range(length - 1, -1, -1):
            total += record[first + i]
            power += record[first + i] ** 2
            sums[i], squares[i] = total, power
        total, power = 0.0, 0.0
        count = min(length, len(inverse) - first)
        for i in range(1, count):
            total += record[first + length + i - 1]
            power += record[first + length + i - 1] ** 2
            sums[i] += total
            squares[i] += power
        for i in range(count):
            energy = squares[i] - sums[i] ** 2 / length
            inverse[first + i] = 1 / np.sqrt(energy) if energy > 1e-14 * squares[i] + 1e-70 else 0.0
    return inverse


@kernel
def _add_normalised(total: SingleArray, at: int, products: SingleArray, inverse_norms: SingleArray) -> None:
    """Add blocks of products, each times its inverse norm, to the stack from sample `at` on."""
    step = inverse_norms.shape[1]
    for block in range(len(products)):
        offset = at + block * step
        first, stop = max(0, -offset), min(step, len(total) - offset)
        if first < stop:
            into = total[offset + first : offset + stop]
            values, scales = products[block, first:stop], inverse_norms[block, first:stop]
            for i in range(stop - first):
                into[i] += values[i] * scales[i]


def _unit(samples: FloatArray) -> FloatArray:
    centred = samples - samples.mean()
    return np.asarray(centred / np.sqrt(centred @ centred))


def _batches(chosen: BoolArray) -> Iterator[slice]:
    for start, stop in zip(*runs_of(chosen), strict=True):
        for first in range(start, stop, _BLOCKS_IN_CACHE):
            yield slice(first, min(stop, first + _BLOCKS_IN_CACHE))


def _correlate_record(record: FloatArray, uses: list[tuple[Window, SingleArray]]) -> SingleArray:
    """Add each window's correlation with one record to its stack, and give the record's inverse norms."""
    length = len(uses[0][0].samples)
    size = max(1024, 1 << (5 * length).bit_length())
    step = size - length + 1
    n_blocks = -(-(len(record) - length + 1) // step)
    padded = np.full(n_blocks * step + length - 1, np.nan)
    padded[: len(record)] = record
    inverse_norms = _inverse_norms(padded, length).reshape(n_blocks, step)
    padded[np.isnan(padded)] = 0
    blocks = sliding_window_view(padded, size)[::step]
    double = fft.rfft([_unit(window.samples) for window, _ in uses], size).conj()
    contrast = np.sqrt(np.einsum("ij,ij->i", blocks, blocks)) * inverse_norms.max(axis=1)
    is_uneven = contrast >= _SINGLE_PRECISION_RANGE
    for chosen, precision, of_windows in (
        ((contrast > 0) & ~is_uneven, np.float32, double.astype(np.complex64)),
        (is_uneven, np.float64, double),
    ):
        for batch in _batches(chosen):
            spectra = fft.rfft(blocks[batch].astype(precision))
            for (window, total), spectrum in zip(uses, of_windows, strict=True):
                products = fft.irfft(spectra * spectrum, size).astype(np.float32, copy=False)
                _add_normalised(total, batch.start * step - window.lag, products, inverse_norms[batch])
    return inverse_norms.ravel()


def correlate(
    records: Sequence[FloatArray], templates: Sequence[Sequence[Window]], n_samples: int
) -> list[Stack]:
    """Each template's stack over its first `n_samples` starting positions. Gaps in the records are NaN."""
    totals = np.zeros((len(templates), n_samples), np.float32)
    changes = np.zeros((len(templates), n_samples + 1), np.int16)
    by_record = defaultdict(list)
    for index, windows in enumerate(templates):
        for window in windows:
            if len(window.samples) <= len(records[window.record]):
                by_record[window.record, len(window.samples)].append((window, index))
    for (record, _), uses in sorted(by_record.items()):
        inverse_norms = _correlate_record(records[record], [(window, totals[i]) for window, i in uses])
        starts, stops = runs_of(inverse_norms > 0)
        for window, index in uses:
            np.add.at(changes[index], np.clip(starts - window.lag, 0, n_samples), 1)
            np.add.at(changes[index], np.clip(stops - window.lag, 0, n_samples), -1)
    n_live = np.cumsum(changes[:, :-1], axis=1, dtype=np.int16)
    return [Stack(total, live) for total, live in zip(totals, n_live, strict=True)]


@kernel
def _peaks(trace: SingleArray, threshold: float, spacing: int) -> IntArray:
    found = np.empty(len(trace) // spacing + 1, np.int64)
    count = 0
    for i in range(1, len(trace) - 1):
        if trace[i] >= threshold and trace[i] > trace[i - 1] and trace[i] >= trace[i + 1]:
            is_highest = True
            for j in range(max(0, i - spacing), min(len(trace), i + spacing + 1)):
                if trace[j] > trace[i] or (trace[j] == trace[i] and j < i):
                    is_highest = False
                    break
            if is_highest:
                found[count] = i
                count += 1
    return found[:count]


def find_peaks(trace: SingleArray, min_cc: float, rate_hz: float) -> IntArray:
    """The samples at or above `min_cc` that are the highest for two seconds around."""
    return _peaks(trace, float(min_cc), max(1, round(PEAK_SPACING_S * rate_hz)))


def peak_position(trace: SingleArray, index: int) -> float:
    """A peak's position between the samples."""
    if not 0 < index < len(trace) - 1:
        return float(index)
    return index + vertex(*trace[index - 1 : index + 2].tolist())


def scaled_cc(stack: Stack, index: int, rate_hz: float) -> float:
    """The correlation over its RMS on both sides; NaN where there is under a second of data beside it.

    Sums are divided by the root of their number of windows, which keeps noise at one level across a gap.
    """
    near, far = (round(seconds * rate_hz) for seconds in SIDE_WINDOW_S)
    beside = np.r_[index - far : index - near, index + near + 1 : index + far + 1]
    beside = beside[(beside >= 0) & (beside < len(stack.total))]
    beside = beside[stack.n_live[beside] > 0]
    if len(beside) < rate_hz:
        return np.nan
    power = np.mean(stack.total[beside].astype(np.float64) ** 2 / stack.n_live[beside])
    return float(stack.total[index] / np.sqrt(stack.n_live[index] * power))


def is_match(cc: float, scaled: float, min_cc: float = 0.5, min_scaled_cc: float = 8.0) -> bool:
    """The rule for a detection, and for a repeat of a master event."""
    return cc >= min_cc and (scaled >= min_scaled_cc or min_scaled_cc <= 0)


def relative_magnitude(records: Sequence[FloatArray], windows: Sequence[Window], position: float) -> float:
    """log10 of a match's amplitude over the template's: the median of the windows' least-squares factors.

    Unlike a ratio of peaks, the factor does not grow with the noise. `position` may lie between samples.
    """
    factors, index = [], round(position)
    for window in windows:
        found = records[window.record][index + window.lag : index + window.lag + len(window.samples)]
        if len(found) == len(window.samples) and np.isfinite(found).all():
            centred = window.samples - window.samples.mean()
            factors.append(advanced(found, position - index) @ centred / (centred @ centred))
    factor = np.median(factors) if factors else np.nan
    return float(np.log10(factor)) if factor > 0 else np.nan
