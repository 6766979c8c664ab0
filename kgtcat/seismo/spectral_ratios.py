"""Pg/Lg spectral ratios (Kim and Kim, 2003), and the spectra that show them."""

from dataclasses import dataclass

import numpy as np
import scipy

from kgtcat.seismo.arrays import FloatArray

PG_KM_S, LG_KM_S = 5.55, 3.35
_LG_SIGMA_S_PER_KM = 2.5 / 100
_LEAST_LG_SIGMA_S = 0.5
_ANCHORED_WITHIN_KM = 50.0
_ANCHORED_WITHIN_DEPTHS = 3.0
_TUKEY_LEAD_S, _TUKEY_LONGEST_S, _TUKEY_SHORTEST_S = 0.5, 5.5, 1.0
_BAND_WIDTH_HZ = 1.0
# A band counts only below this share of the Nyquist frequency, where the anti-alias filter sets in.
_USABLE_NYQUIST_SHARE = 0.8


@dataclass(frozen=True)
class TimeWindow:
    """A Gaussian cut at two sigma, or a box with a 20 % Tukey taper. Seconds after the origin."""

    shape: str
    start_s: float
    end_s: float

    def weights(self, times_s: FloatArray) -> FloatArray:
        position = (times_s - self.start_s) / (self.end_s - self.start_s)
        if self.shape == "gaussian":
            weights = np.exp(-0.5 * (4 * position - 2) ** 2)
        else:
            weights = np.sin(np.pi / 2 * np.minimum(np.minimum(position, 1 - position) / 0.1, 1)) ** 2
        return np.where((position >= 0) & (position <= 1), weights, 0.0)

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s


def phase_windows(
    shape: str, distance_km: float, depth_km: float, p_s: float, s_s: float
) -> tuple[TimeWindow, TimeWindow]:
    """The Pg and Lg windows, given the P and S travel times. Raises ValueError where S is too close to P.

    >>> pg, lg = phase_windows("gaussian", 100.5, 10.0, 17.0, 29.0)
    >>> round(lg.start_s, 3), round(lg.end_s, 3)
    (24.975, 35.025)
    """
    if shape == "tukey":
        length_s = min(_TUKEY_LONGEST_S, s_s - p_s)
        if length_s < _TUKEY_SHORTEST_S:
            raise ValueError("S follows P too closely")
        pg_start, lg_start = p_s - _TUKEY_LEAD_S, s_s - _TUKEY_LEAD_S
        return TimeWindow(shape, pg_start, pg_start + length_s), TimeWindow(
            shape, lg_start, lg_start + length_s
        )
    lg_sigma = max(_LG_SIGMA_S_PER_KM * distance_km, _LEAST_LG_SIGMA_S)
    pg_sigma = lg_sigma / 3**0.5
    pg_centre, lg_centre = distance_km / PG_KM_S, distance_km / LG_KM_S
    if distance_km < max(_ANCHORED_WITHIN_KM, _ANCHORED_WITHIN_DEPTHS * depth_km):
        pg_centre, lg_centre = p_s + pg_sigma, s_s + lg_sigma
        if pg_centre + 2 * pg_sigma > s_s:
            raise ValueError("S follows P too closely")
    return (
        TimeWindow(shape, pg_centre - 2 * pg_sigma, pg_centre + 2 * pg_sigma),
        TimeWindow(shape, lg_centre - 2 * lg_sigma, lg_centre + 2 * lg_sigma),
    )


def amplitude_spectra(
    records: FloatArray, start_s: float, rate_hz: float, window: TimeWindow
) -> tuple[FloatArray, FloatArray]:
    """Frequencies, and the amplitude spectrum of each component (row) within a window."""
    weights = window.weights(start_s + np.arange(records.shape[1]) / rate_hz)
    inside = weights > 0
    size = scipy.fft.next_fast_len(max(int(inside.sum()), round(10 * rate_hz)), real=True)
    spectra = np.abs(scipy.fft.rfft(records[:, inside] * weights[inside], size)) / rate_hz
    return scipy.fft.rfftfreq(size, 1 / rate_hz), spectra


def band_amplitudes(
    records: FloatArray, start_s: float, rate_hz: float, window: TimeWindow, bands_hz: FloatArray
) -> FloatArray:
    """The spectral amplitude in each band, over all components; NaN in bands that the rate cannot hold.

    With Gaussian windows, each component is smoothed by a Gaussian of sigma 1 Hz and their logarithms are
    averaged. With Tukey windows, power is averaged within 1 Hz and summed over the components.
    """
    frequencies_hz, spectra = amplitude_spectra(records, start_s, rate_hz, window)
    offsets = (frequencies_hz[:, None] - bands_hz) / _BAND_WIDTH_HZ
    with np.errstate(all="ignore"):
        if window.shape == "gaussian":
            weights = np.exp(-0.5 * offsets**2)
            amplitudes = np.exp(np.log(spectra @ weights / weights.sum(axis=0)).mean(axis=0))
        else:
            weights = np.abs(offsets) <= 1
            amplitudes = np.sqrt((spectra**2).sum(axis=0) @ weights / weights.sum(axis=0))
    return np.where(bands_hz <= _USABLE_NYQUIST_SHARE * rate_hz / 2, amplitudes, np.nan)


def signal_to_noise(
    amplitudes: FloatArray, window: TimeWindow, noise: FloatArray, noise_window: TimeWindow
) -> FloatArray:
    """Per band. The spectrum of steady noise grows with the root of its window's length."""
    with np.errstate(all="ignore"):
        return np.asarray(amplitudes / noise * np.sqrt(noise_window.length_s / window.length_s))


def ratio_at_s_peak(
    record: FloatArray, start_s: float, rate_hz: float, pg: TimeWindow, lg: TimeWindow
) -> tuple[float, float]:
    """The frequency at which the Parzen-smoothed S spectrum peaks within 1-20 Hz, and log10(P/S) there."""
    grid_hz = np.arange(0, rate_hz / 2, 0.05)
    parzen = scipy.signal.windows.parzen(41)
    smoothed = []
    for window in (pg, lg):
        frequencies_hz, spectra = amplitude_spectra(record[None], start_s, rate_hz, window)
        smoothed.append(np.convolve(np.interp(grid_hz, frequencies_hz, spectra[0]), parzen, "same"))
    peak = int(np.argmax(smoothed[1] * ((grid_hz >= 1) & (grid_hz <= 20))))
    return float(grid_hz[peak]), float(np.log10(smoothed[0][peak] / smoothed[1][peak]))


def spectrogram(record: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Frequencies within 1-20 Hz, times and power: 2.56 s windows, 75 % overlap, a 10 % cosine taper."""
    length = min(round(2.56 * rate_hz), len(record))
    frequencies_hz, times_s, power = scipy.signal.spectrogram(
        record, rate_hz, ("tukey", 0.2), length, 3 * length // 4
    )
    shown = (frequencies_hz >= 1) & (frequencies_hz <= 20)
    return frequencies_hz[shown], times_s, power[shown]
