"""Filtering, resampling, rotating and checking evenly sampled records."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy  # Its parts load when first used, which a build without waveforms never does.

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray

_CLIP_SAMPLES = 3
_CLIP_FLAT_SHARE = 0.001
_CLIP_SHOULDER_SHARE = 0.02
_CLIP_LEAST_STEPS = 500


def runs_of(flags: BoolArray) -> tuple[IntArray, IntArray]:
    """Where each run of true values starts, and where it stops (exclusive).

    >>> [edges.tolist() for edges in runs_of(np.array([True, True, False, True]))]
    [[0, 3], [2, 4]]
    """
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def is_clipped(samples: FloatArray) -> bool:
    """Whether the record runs steeply into a flat top or bottom.

    A smooth crest is flat too, but it has no steep shoulder. A record of a few counts cannot be judged.
    """
    span = float(np.ptp(samples))
    steps = np.abs(np.diff(samples))
    if span == 0 or span < _CLIP_LEAST_STEPS * steps[steps > 0].min() * bool(np.all(samples % 1 == 0)):
        return False
    for extreme in (samples.max(), samples.min()):
        starts, stops = runs_of(np.abs(samples - extreme) <= _CLIP_FLAT_SHARE * span)
        flat = (stops - starts >= _CLIP_SAMPLES) & (starts > 0) & (stops < len(samples))
        shoulders = np.maximum(steps[starts[flat] - 1], steps[stops[flat] - 1])
        if np.any(shoulders > _CLIP_SHOULDER_SHARE * span):
            return True
    return False


def detrended(samples: FloatArray) -> FloatArray:
    """The record less its least-squares line."""
    ramp = np.arange(len(samples)) - (len(samples) - 1) / 2
    centred = samples - samples.mean()
    return np.asarray(centred - ramp * (ramp @ centred) / max(ramp @ ramp, 1.0))


def tapered(samples: FloatArray, n_first: int, n_last: int) -> FloatArray:
    """The record with half a cosine bell over its first and last samples."""
    weights = np.ones(len(samples))
    weights[:n_first] *= np.sin(np.linspace(0, np.pi / 2, n_first, endpoint=False)) ** 2
    weights[::-1][:n_last] *= np.sin(np.linspace(0, np.pi / 2, n_last, endpoint=False)) ** 2
    return samples * weights


@lru_cache(maxsize=64)
def _butterworth(rate_hz: float, low_hz: float, high_hz: float, corners: int) -> FloatArray:
    if high_hz >= rate_hz / 2:
        return np.asarray(scipy.signal.butter(corners, low_hz, "highpass", fs=rate_hz, output="sos"))
    return np.asarray(scipy.signal.butter(corners, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos"))


def band_pass(
    samples: FloatArray, rate_hz: float, low_hz: float, high_hz: float, corners: int = 4
) -> FloatArray:
    """A causal Butterworth filter; a high-pass where `high_hz` reaches the Nyquist frequency."""
    if not 0 < low_hz < min(high_hz, rate_hz / 2):
        raise ValueError(f"a band from {low_hz:g} to {high_hz:g} Hz is empty at {rate_hz:g} samples a second")
    # Starting from the first sample's level avoids the ringing of a step.
    return np.asarray(
        scipy.signal.sosfilt(_butterworth(rate_hz, low_hz, high_hz, corners), samples - samples[0])
    )


def rate_ratio(rate_hz: float, new_rate_hz: float) -> Fraction:
    return Fraction(new_rate_hz / rate_hz).limit_denominator(1000)


def resample(samples: FloatArray, rate_hz: float, new_rate_hz: float) -> FloatArray:
    """The record at another rate, from the same first instant, without aliasing or delay."""
    ratio = rate_ratio(rate_hz, new_rate_hz)
    if ratio == 1:
        return samples
    level = samples.mean()
    changed = scipy.signal.resample_poly(samples - level, ratio.numerator, ratio.denominator, padtype="edge")
    return np.asarray(changed + level)


def advanced(samples: FloatArray, fraction: float, half_width: int = 12) -> FloatArray:
    """The record's values a fraction of a sample later than each of its samples (Lanczos interpolation)."""
    if abs(fraction) < 1e-3:
        return samples
    offsets = np.arange(-half_width, half_width + 1) - fraction
    weights = np.sinc(offsets) * np.sinc(offsets / (half_width + 1))
    return np.asarray(np.correlate(np.pad(samples, half_width, "edge"), weights / weights.sum(), "valid"))


def rotate(
    records: FloatArray, azimuths_deg: FloatArray, dips_deg: FloatArray, first_azimuth_deg: float = 0.0
) -> FloatArray:
    """Three records of any orientation as up, along `first_azimuth_deg`, and 90° clockwise from that.

    Dips are down from the horizontal, as in SEED.
    """
    azimuths, dips = np.radians(azimuths_deg - first_azimuth_deg), np.radians(dips_deg)
    axes = np.column_stack([-np.sin(dips), np.cos(dips) * np.cos(azimuths), np.cos(dips) * np.sin(azimuths)])
    if abs(np.linalg.det(axes)) < 0.5:
        raise ValueError("the three components are far from perpendicular")
    return np.asarray(np.linalg.solve(axes, records))
