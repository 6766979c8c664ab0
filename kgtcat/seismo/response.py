"""Instrument responses: their value at any frequency, their faults, and their removal."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from kgtcat.seismo.arrays import ComplexArray, FloatArray

# How many times displacement is differentiated to give each unit.
DERIVATIVES = {"m": 0, "m/s": 1, "m/s2": 2}

_FLAT_WITHIN = 0.1
_FLAT_UP_TO_NYQUIST_SHARE = 0.4


@dataclass(frozen=True)
class DigitalFilter:
    """A digitiser's stage, as polynomials in 1/z. An anti-alias (FIR) filter has the denominator (1,)."""

    rate_hz: float
    numerator: tuple[float, ...]
    denominator: tuple[float, ...] = (1.0,)
    correction_s: float = 0.0

    @property
    def is_fir(self) -> bool:
        return len(self.denominator) == 1

    def at(self, frequencies_hz: FloatArray) -> ComplexArray:
        delay = np.exp(-2j * np.pi * frequencies_hz / self.rate_hz)
        values = np.polyval(self.numerator[::-1], delay) / np.polyval(self.denominator[::-1], delay)
        advance_s = self.correction_s
        if self.is_fir and np.allclose(self.numerator, self.numerator[::-1]):
            # Digitisers remove a symmetric filter's delay from the time stamps, whatever the file states.
            advance_s = (len(self.numerator) - 1) / 2 / self.rate_hz
        return np.asarray(values * np.exp(2j * np.pi * frequencies_hz * advance_s), np.complex128)


@dataclass(frozen=True)
class Response:
    """Counts per `unit` of ground motion: gain · Π(s − zero) / Π(s − pole) · filters, with s in rad/s."""

    unit: str
    gain: float
    zeros: tuple[complex, ...] = ()
    poles: tuple[complex, ...] = ()
    filters: tuple[DigitalFilter, ...] = ()

    def at(self, frequencies_hz: FloatArray, unit: str | None = None) -> ComplexArray:
        """Counts per `unit` (by default the sensor's own) at frequencies above zero.

        >>> abs(Response("m/s", 1000.0).at(np.array([0.5 / np.pi]), "m")).tolist()
        [1000.0]
        """
        s = np.asarray(2j * np.pi * frequencies_hz, np.complex128)
        values: ComplexArray = self.gain * s ** (DERIVATIVES[self.unit] - DERIVATIVES[unit or self.unit])
        for zero in self.zeros:
            values = values * (s - zero)
        for pole in self.poles:
            values = values / (s - pole)
        for stage in self.filters:
            values = values * stage.at(frequencies_hz)
        return np.asarray(values, np.complex128)

    def amplitude(self, frequency_hz: float) -> float:
        with np.errstate(all="ignore"):
            return float(np.abs(self.at(np.array([max(frequency_hz, 1e-9)])))[0])


def has_flat_pass_band(response: Response, rate_hz: float) -> bool:
    """Whether the anti-alias filters pass the lower part of the band unchanged, as real ones do."""
    frequencies_hz = np.linspace(0, _FLAT_UP_TO_NYQUIST_SHARE * rate_hz / 2, 64)
    gains = np.ones_like(frequencies_hz)
    for stage in response.filters:
        if stage.is_fir:
            gains *= np.abs(stage.at(frequencies_hz))
    return bool(np.all(np.abs(gains - 1) < _FLAT_WITHIN))


def without_fir(response: Response) -> Response:
    return replace(response, filters=tuple(stage for stage in response.filters if not stage.is_fir))


def wood_anderson(gain: float = 2080.0, damping: float = 0.7, period_s: float = 0.8) -> Response:
    """The standard torsion seismometer: metres on its drum per metre of ground displacement."""
    pole = 2 * np.pi / period_s * complex(-damping, np.sqrt(1 - damping**2))
    return Response("m", gain, (0j, 0j), (pole, pole.conjugate()))


def cosine_band(frequencies_hz: FloatArray, corners_hz: tuple[float, float, float, float]) -> FloatArray:
    """1 between the inner corners, falling to 0 at the outer ones."""
    ramp = np.interp(frequencies_hz, corners_hz, (0.0, 1.0, 1.0, 0.0))
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * ramp))


def deconvolve(
    counts: FloatArray,
    rate_hz: float,
    response: Response,
    unit: str,
    corners_hz: tuple[float, float, float, float],
    simulate: Response | None = None,
) -> FloatArray:
    """Ground motion in `unit` within a band, or what the instrument `simulate` would have recorded of it.

    The caller detrends and tapers. No water level is applied: the band alone keeps the division stable.
    """
    length = scipy.fft.next_fast_len(2 * len(counts), real=True)
    frequencies_hz = scipy.fft.rfftfreq(length, 1 / rate_hz)
    band = cosine_band(frequencies_hz, corners_hz)
    inside = (band > 0) & (frequencies_hz > 0)
    recorded = response.at(frequencies_hz[inside], unit)
    transfer = np.zeros(len(frequencies_hz), np.complex128)
    transfer[inside] = np.divide(band[inside], recorded, out=np.zeros_like(recorded), where=recorded != 0)
    if simulate is not None:
        transfer[inside] *= simulate.at(frequencies_hz[inside], unit)
    return np.asarray(scipy.fft.irfft(scipy.fft.rfft(counts, length) * transfer, length)[: len(counts)])
