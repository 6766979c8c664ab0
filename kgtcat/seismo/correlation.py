"""The lag between two similar records, to a fraction of a sample."""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import FloatArray


@dataclass(frozen=True)
class Peak:
    """A correlation's maximum. `lag` is in samples from the middle of the trace."""

    lag: float
    cc: float
    runner_up_cc: float
    """The next highest crest: where it is nearly as high, the lag may be a cycle off."""


def vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three samples turns, from the middle one; 0 if that is no crest.

    >>> vertex(0.0, 1.0, 1.0)
    0.5
    """
    curvature = before - 2 * peak + after
    return 0.5 * (before - after) / curvature if curvature < 0 and peak >= max(before, after) else 0.0


def correlate_windows(first: FloatArray, second: FloatArray, max_lag: int) -> FloatArray:
    """The correlation of two windows of one length, zero beyond their ends and normalised as wholes.

    It runs from -max_lag to max_lag; the lag is positive where the signal comes later in `second`.
    Several components (rows) count as one vector, so each weighs as much as it moves.
    """
    first, second = (np.atleast_2d(one - one.mean(axis=-1, keepdims=True)) for one in (first, second))
    products = sum(np.correlate(np.pad(b, max_lag), a, "valid") for a, b in zip(first, second, strict=True))
    return np.asarray(products / np.sqrt(np.sum(first**2) * np.sum(second**2)))


def refine_peak(trace: FloatArray) -> Peak | None:
    """The top of a parabola fitted to the concave part around the maximum (Deichmann and others, 1992).

    None where the maximum is at an end of the trace, so that the true one may lie beyond.
    """
    top = int(np.argmax(trace))
    if top in (0, len(trace) - 1):
        return None
    is_concave = np.r_[False, np.diff(trace, 2) <= 0, False]
    first, last = top, top
    while is_concave[first - 1]:
        first -= 1
    while is_concave[last + 1]:
        last += 1
    around = np.arange(min(first, top - 1), max(last, top + 1) + 1)
    parabola = np.polyfit(around - top, trace[around], 2)
    offset = float(np.clip(-parabola[1] / (2 * parabola[0]), around[0] - top, around[-1] - top))
    crests = np.flatnonzero((trace[1:-1] > trace[:-2]) & (trace[1:-1] >= trace[2:])) + 1
    return Peak(
        lag=top + offset - (len(trace) - 1) / 2,
        cc=min(1.0, float(np.polyval(parabola, offset))),
        runner_up_cc=float(trace[crests[crests != top]].max(initial=-1.0)),
    )
