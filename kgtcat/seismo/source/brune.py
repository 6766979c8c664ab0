"""Brune's (1970) model of an S-wave displacement spectrum, with attenuation along the path."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal, stats

from kgtcat.seismo.arrays import BoolArray, FloatArray

BIN_DECADES = 0.1
MIN_BINS = 7
_DECAY_PER_HZ_S = np.pi * np.log10(np.e)  # Of log10 amplitude, per unit of frequency × t*.


@dataclass(frozen=True)
class Medium:
    """The rock at the source, and the constants that turn a spectral level into a moment."""

    vs_km_s: float
    rho_g_cm3: float
    radiation: float = 0.62  # RMS of S over the focal sphere.
    free_surface: float = 2.0


@dataclass(frozen=True)
class BruneFit:
    """Errors are half the width of the 68 % interval, in log10 for the level and the corner."""

    level_m_s: float
    corner_hz: float
    t_star_s: float
    level_error: float
    corner_error: float
    t_star_error_s: float
    rms: float
    corner_resolved: bool  # The corner lies inside the band, and is known within a factor of 2.

    def spectrum(self, frequency_hz: FloatArray) -> FloatArray:
        attenuation = np.exp(-np.pi * frequency_hz * self.t_star_s)
        return np.asarray(self.level_m_s * attenuation / (1 + (frequency_hz / self.corner_hz) ** 2))


def displacement_spectrum(
    velocity_m_s: FloatArray, rate_hz: float, low_hz: float, high_hz: float
) -> tuple[FloatArray, FloatArray]:
    """Frequencies and amplitudes in m s, of the components (rows) together.

    Power is averaged in bins that are even in log frequency, but hold at least one independent value each.
    """
    n = velocity_m_s.shape[-1]
    tapered = signal.detrend(velocity_m_s, type="constant") * signal.windows.tukey(n, 0.1)
    frequency = fft.rfftfreq(4 * n, 1 / rate_hz)[1:]
    power = (
        np.sum(np.abs(fft.rfft(tapered, 4 * n)[:, 1:] / rate_hz) ** 2, axis=0) / (2 * np.pi * frequency) ** 2
    )
    edges = [low_hz]
    while (edge := max(edges[-1] * 10**BIN_DECADES, edges[-1] + rate_hz / n)) <= high_hz * 1.05:
        edges.append(edge)
    if len(edges) < 2:
        return np.empty(0), np.empty(0)
    bounds = np.array(edges)
    mean_power = np.histogram(frequency, bounds, weights=power)[0] / np.histogram(frequency, bounds)[0]
    return np.sqrt(bounds[:-1] * bounds[1:]), np.sqrt(mean_power)


def strongest_start(records: FloatArray, length: int) -> int:
    """Where a window holds the most energy of the components (rows). Its ends count less, so an onset is not cut.

    >>> strongest_start(np.array([[0, 0, 0, 0, -2, 4, -2, 0, 0.0]]), 5)
    3
    """
    power = np.sum((records - records.mean(axis=1, keepdims=True)) ** 2, axis=0)
    weights = signal.windows.tukey(min(length, len(power)), 0.4)
    return int(signal.fftconvolve(power, weights, "valid").argmax())


def longest_run(usable: BoolArray) -> BoolArray:
    """Keep only the longest unbroken run of True."""
    run = np.cumsum(~usable)
    return np.asarray(usable & (run == np.bincount(run[usable], minlength=1).argmax()))


def fit_brune(frequency_hz: FloatArray, amplitude_m_s: FloatArray, t_star_s: tuple[float, float]) -> BruneFit:
    """Least squares in log amplitude, with t* between two bounds.

    The corner trades off against t*, so the errors come from the misfit over the whole grid of the two, not
    from its curvature at the best point.
    """
    if len(frequency_hz) < MIN_BINS:
        raise ValueError(f"a fit needs {MIN_BINS} frequencies")
    log_corner = np.arange(np.log10(frequency_hz[0] / 2), np.log10(frequency_hz[-1] * 2), 0.005)[:, None]
    t_star = np.linspace(*t_star_s, 101)[None, :]
    roll_off = np.log10(1 + (frequency_hz / 10 ** log_corner[..., None]) ** 2)
    levels = np.log10(amplitude_m_s) + roll_off + _DECAY_PER_HZ_S * t_star[..., None] * frequency_hz
    level, variance = levels.mean(axis=-1), np.maximum(levels.var(axis=-1), 1e-6)
    best = np.unravel_index(variance.argmin(), variance.shape)
    n = len(frequency_hz)
    likelihood = (variance / variance[best]) ** (-(n - 1) / 2)

    def error(values: FloatArray) -> float:
        spread = np.broadcast_to(values, variance.shape)
        low, high = np.quantile(spread, [0.16, 0.84], weights=likelihood, method="inverted_cdf")
        return float(high - low) / 2

    corner_hz, corner_error = float(10 ** log_corner[best[0], 0]), error(log_corner)
    return BruneFit(
        level_m_s=float(10 ** level[best]),
        corner_hz=corner_hz,
        t_star_s=float(t_star[0, best[1]]),
        level_error=float(np.sqrt(error(level) ** 2 + variance[best] / (n - 3))),
        corner_error=corner_error,
        t_star_error_s=error(t_star),
        rms=float(np.sqrt(variance[best])),
        corner_resolved=bool(frequency_hz[0] < corner_hz < frequency_hz[-1] and corner_error < np.log10(2)),
    )


def seismic_moment_nm(level_m_s: float, distance_km: float, medium: Medium) -> float:
    """Body waves spread as 1/R to 100 km, and guided waves as 1/√R beyond (Street and others, 1975)."""
    spreading_m = 1e3 * min(distance_km, np.sqrt(100 * distance_km))
    impedance = 4 * np.pi * 1e3 * medium.rho_g_cm3 * (1e3 * medium.vs_km_s) ** 3
    return float(impedance * spreading_m * level_m_s / (medium.radiation * medium.free_surface))


def brune_radius_m(corner_hz: float, vs_km_s: float) -> float:
    return 2.34 * 1e3 * vs_km_s / (2 * np.pi * corner_hz)


def stress_drop_mpa(moment_nm: float, radius_m: float) -> float:
    """Of a circular crack (Eshelby, 1957).

    >>> round(stress_drop_mpa(6.42e14, brune_radius_m(2.63, 3.40)), 2)
    2.52
    """
    return 7 * moment_nm / (16 * radius_m**3) / 1e6


def median_and_error(values: FloatArray, errors: FloatArray) -> tuple[float, float]:
    """The median over stations and its standard error, from their scatter or, if larger, their own errors."""
    own = float(np.median(errors))
    scatter = stats.median_abs_deviation(values, scale="normal") if len(values) > 4 else np.ptp(values) / 2
    return float(np.median(values)), float(min(1.253 / np.sqrt(len(values)), 1) * max(scatter, own))
