"""Moment tensors from waveforms, over a grid of depth and time, as ISOLA (Sokos and Zahradník, 2013)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, interpolate, signal

from kgtcat.seismo.arrays import BoolArray, ComplexArray, FloatArray
from kgtcat.seismo.source.greens import Sampling, radiation_weights
from kgtcat.seismo.source.moment import principal_axes, rotation_between_deg

# The first five are deviatoric.
ELEMENTARY = np.array(
    [
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, -1], [0, -1, 0]],
        [[-1, 0, 0], [0, 0, 0], [0, 0, 1]],
        [[0, 0, 0], [0, -1, 0], [0, 0, 1]],
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    ],
    np.float64,
)
MODES = {"deviatoric": 5, "full": 6}
SLOWEST_WAVE_KM_S = 2.5
_BANDWIDTH = (
    4  # Frequencies are kept to this multiple of the upper corner, where the filter is down 250 times.
)


class Band(NamedTuple):
    """A causal four-pole Butterworth band-pass."""

    low_hz: float
    high_hz: float

    @property
    def ringing_s(self) -> float:
        """How long the filter draws a pulse out."""
        return 1 / self.low_hz + 1.5 / (self.high_hz - self.low_hz)

    def window_end_s(self, distance_km: float) -> float:
        return distance_km / SLOWEST_WAVE_KM_S + self.ringing_s

    def to_displacement(self, omega: ComplexArray) -> ComplexArray:
        """What turns a spectrum of velocity into one of filtered displacement, for records and synthetics."""
        corners = 2 * np.pi * np.array(self)
        _, poles, gain = signal.butter(4, corners, "bandpass", analog=True, output="zpk")
        s = 1j * omega
        roll_off = np.sin(np.pi / 2 * np.clip(_BANDWIDTH - omega.real / corners[1], 0, 1)) ** 2
        return np.asarray(roll_off * gain * s**3 / np.prod(s[:, None] - poles, axis=1))


@dataclass(frozen=True)
class Record:
    """One component of ground velocity. Times are from the origin time."""

    station: int  # Index into the distances and azimuths.
    component: int  # 0 up, 1 radial, 2 transverse.
    start_s: float
    rate_hz: float
    velocity_m_s: FloatArray
    p_time_s: float  # Safely before the first arrival.

    @property
    def end_s(self) -> float:
        return self.start_s + (len(self.velocity_m_s) - 1) / self.rate_hz


@dataclass(frozen=True)
class Grid:
    """Trial times of the centroid: each `step_s`, `n_steps` either side of the origin time."""

    step_s: float
    n_steps: int

    @property
    def steps(self) -> FloatArray:
        return np.arange(-self.n_steps, self.n_steps + 1.0)


@dataclass(frozen=True)
class Observed:
    """The records in one band: [record, time], zero outside each one's window."""

    band: Band
    times_s: FloatArray
    displacement_m: FloatArray
    inside: BoolArray
    signal_rms_m: FloatArray  # By record, after P.
    noise_rms_m: FloatArray  # Before P; NaN where there is too little to tell.


@dataclass(frozen=True)
class Centroid:
    tensor_nm: FloatArray
    depth_index: int
    shift_s: float
    vr_pct: float
    cn: float
    fmvar_deg: float
    stvar: float
    synthetic_m: FloatArray  # [record, time]
    correlation: FloatArray  # [depth, shift]
    tensors_by_depth_nm: FloatArray  # Each at its best shift.


def sampling_for(bands: Sequence[Band], farthest_km: float, grid: Grid) -> Sampling:
    """Frequencies that serve all the bands."""
    valid_s = max(band.window_end_s(farthest_km) for band in bands) + grid.n_steps * grid.step_s
    return Sampling(
        float(np.ceil(1.5 * valid_s)), _BANDWIDTH * max(band.high_hz for band in bands), 1.5 * valid_s
    )


def _quiet_part(record: Record, band: Band) -> FloatArray:
    """The velocity before P, or nothing if that lasts less than half the shortest period."""
    quiet_s = record.p_time_s - record.start_s
    return record.velocity_m_s[: int(quiet_s * record.rate_hz) if quiet_s >= 0.5 / band.high_hz else 0]


def filtered(record: Record, band: Band) -> interpolate.CubicSpline:
    """Displacement as a function of time. The filter is causal, so the record's end needs no taper."""
    times = record.start_s + np.arange(len(record.velocity_m_s)) / record.rate_hz
    quiet = _quiet_part(record, band)
    offset = quiet.mean() if len(quiet) else np.median(record.velocity_m_s)
    ramp_s = np.clip(0.5 * (record.p_time_s - record.start_s), 1e-9, 1 / band.low_hz)
    ramp = np.sin(np.pi / 2 * np.clip((times - times[0]) / ramp_s, 0, 1)) ** 2
    n = fft.next_fast_len(len(times) + int(4 * band.ringing_s * record.rate_hz))
    period_s = n / record.rate_hz
    spectrum = fft.rfft((record.velocity_m_s - offset) * ramp, n)[
        : int(_BANDWIDTH * band.high_hz * period_s) + 1
    ]
    spectrum *= band.to_displacement(2 * np.pi * np.arange(len(spectrum)) / period_s + 0j)
    n_out = fft.next_fast_len(6 * len(spectrum))
    return interpolate.CubicSpline(
        times[0] + np.arange(n_out) * period_s / n_out, fft.irfft(spectrum, n_out) * n_out / n
    )


def observe(records: Sequence[Record], distances_km: FloatArray, band: Band, grid: Grid) -> Observed:
    """Each record must start before its P wave."""
    tick_s = _tick_s(band, grid)
    interval_s = tick_s * int(1 / (8 * band.high_hz * tick_s))
    times = np.arange(0, band.window_end_s(float(distances_km.max())), interval_s)
    displacement = np.zeros((len(records), len(times)))
    signal_rms, noise_rms = np.full((2, len(records)), np.nan)
    inside = np.zeros(displacement.shape, bool)
    for i, record in enumerate(records):
        motion = filtered(record, band)
        end_s = min(record.end_s, band.window_end_s(distances_km[record.station]))
        inside[i] = (times >= record.start_s) & (times <= end_s)
        displacement[i, inside[i]] = motion(times[inside[i]])
        signal_rms[i] = _rms(motion(np.arange(record.p_time_s, end_s, interval_s)))
        # The filter starts from rest, and understates the noise until a longest period has passed.
        noise_start_s = max(record.start_s + 1 / band.low_hz, 2 * record.p_time_s - end_s)
        if record.p_time_s - noise_start_s >= 1 / band.high_hz:
            noise_rms[i] = _rms(motion(np.arange(noise_start_s, record.p_time_s, interval_s)))
        elif len(quiet := _quiet_part(record, band)):
            # At worst, all of the unfiltered noise lies at the band's lower corner.
            noise_rms[i] = quiet.std() / (2 * np.pi * band.low_hz)
    return Observed(band, times, displacement, inside, signal_rms, np.maximum(noise_rms, 1e-6 * signal_rms))


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _tick_s(band: Band, grid: Grid) -> float:
    """An interval that divides the time step and holds all of the synthetics' frequencies."""
    return float(grid.step_s / np.ceil(grid.step_s * 2.5 * _BANDWIDTH * band.high_hz))


def elementary_seismograms(
    spectra: ComplexArray, sampling: Sampling, records: Sequence[Record], azimuths_deg: FloatArray, band: Band
) -> ComplexArray:
    """From `greens_spectra` to filtered displacement spectra: [depth, record, ELEMENTARY, frequency]."""
    weights = np.stack([radiation_weights(tensor, azimuths_deg) for tensor in ELEMENTARY], axis=2)
    stations, components = [record.station for record in records], [record.component for record in records]
    kept = int(_BANDWIDTH * band.high_hz * sampling.period_s) + 1
    response = band.to_displacement(sampling.omega[:kept])
    return np.asarray(weights[stations, components] @ (spectra[:, stations, :, :kept] * response))


def search(
    elementary: ComplexArray, sampling: Sampling, observed: Observed, grid: Grid
) -> dict[str, Centroid]:
    """The best depth, time and tensor in each of MODES."""
    data, tick_s = observed.displacement_m.ravel(), _tick_s(observed.band, grid)
    energy = data @ data
    if not energy > 0:
        raise ValueError("the records are flat in this band")
    # A synthetic is evaluated once at every tick that some shift needs.
    wanted = np.rint((observed.times_s - grid.step_s * grid.steps[:, None]) / tick_s).astype(int)
    ticks, where = np.unique(wanted, return_inverse=True)
    to_time = _fourier_series(sampling, elementary.shape[-1], ticks * tick_s)
    where = where.reshape(wanted.shape)

    def design(depth: int, shifts: slice) -> FloatArray:
        """[shift, ELEMENTARY, sample of `data`]"""
        series = elementary[depth].view(np.float64) @ to_time
        shifted = series[:, :, where[shifts]].transpose(2, 1, 0, 3) * observed.inside
        return np.asarray(shifted.reshape(len(shifted), 6, -1))

    normal = np.empty((len(elementary), len(wanted), 6, 6))
    projected = np.empty(normal.shape[:-1])
    for depth in range(len(elementary)):
        rows = design(depth, slice(None))
        normal[depth], projected[depth] = rows @ rows.transpose(0, 2, 1), rows @ data

    centroids = {}
    for mode, n in MODES.items():
        solved = (np.linalg.pinv(normal[..., :n, :n], hermitian=True) @ projected[..., :n, None])[..., 0]
        correlation = np.sqrt(np.clip(np.sum(solved * projected[..., :n], axis=-1) / energy, 0, 1))
        tensors = np.tensordot(solved, ELEMENTARY[:n], 1)
        depth, shift = (int(i) for i in np.unravel_index(correlation.argmax(), correlation.shape))
        near = correlation >= 0.9 * correlation[depth, shift]
        angles = rotation_between_deg(principal_axes(tensors[near]), principal_axes(tensors[depth, shift]))
        eigenvalues = np.linalg.eigvalsh(normal[depth, shift, :n, :n])
        synthetic = solved[depth, shift] @ design(depth, slice(shift, shift + 1))[0, :n]
        centroids[mode] = Centroid(
            tensor_nm=tensors[depth, shift],
            depth_index=depth,
            shift_s=float(grid.steps[shift] * grid.step_s),
            vr_pct=float(100 * correlation[depth, shift] ** 2),
            cn=float(np.sqrt(eigenvalues[-1] / max(eigenvalues[0], 1e-16 * eigenvalues[-1]))),
            fmvar_deg=float(angles.mean()),
            stvar=float(near.mean()),
            synthetic_m=synthetic.reshape(observed.inside.shape),
            correlation=correlation,
            tensors_by_depth_nm=tensors[np.arange(len(tensors)), correlation.argmax(axis=1)],
        )
    return centroids


def _fourier_series(sampling: Sampling, n_frequencies: int, times_s: FloatArray) -> FloatArray:
    """The matrix from interleaved real and imaginary parts to values at any times, zero before the source."""
    waves = (
        np.exp(1j * sampling.omega[:n_frequencies, None] * times_s) * (times_s >= 0) * 2 / sampling.period_s
    )
    waves[0] /= 2
    return np.stack([waves.real, -waves.imag], axis=1).reshape(-1, len(times_s))


def variance_reduction_pct(recorded: FloatArray, synthetic: FloatArray) -> float:
    return float(100 * (1 - np.sum((recorded - synthetic) ** 2) / np.sum(recorded**2)))


def missed_limits(snr: float, vr_pct: float, cn: float, fmvar_deg: float, stvar: float) -> list[str]:
    """Why a solution is not trusted. A ratio to the noise that is not known does not pass.

    >>> missed_limits(snr=2034, vr_pct=74.2, cn=2.1, fmvar_deg=13, stvar=0.22)
    ['VR 74.2 % < 90 %']
    """
    limits = [
        (snr >= 10, f"SNR {snr:.1f} < 10" if np.isfinite(snr) else "SNR unknown: too little record before P"),
        (vr_pct >= 90, f"VR {vr_pct:.1f} % < 90 %"),
        (cn <= 10, f"CN {cn:.1f} > 10"),
        (fmvar_deg <= 30, f"FMVAR {fmvar_deg:.1f}° > 30°"),
        (stvar <= 0.3, f"STVAR {stvar:.2f} > 0.3"),
    ]
    return [text for met, text in limits if not met]
