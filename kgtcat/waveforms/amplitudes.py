"""Peak amplitudes for the magnitude scales."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.magnitudes import WOOD_ANDERSON_GAIN
from kgtcat.seismo.response import wood_anderson
from kgtcat.seismo.signals import is_clipped
from kgtcat.waveforms.motion import Recordings
from kgtcat.waveforms.paths import StationPath
from kgtcat.waveforms.trace import Channel, Trace, UnusableError

WOOD_ANDERSON, VELOCITY = "mm", "m/s"
"""The two kinds of amplitude, by their units."""

# The largest waves have passed by this group velocity and a few seconds.
_SLOWEST_KM_S, _CODA_S = 2.5, 5.0
_LEAD_S, _PAD_S = 1.0, 20.0
_NOISE_S, _SHORTEST_NOISE_S = 10.0, 2.0
_LOW_CORNERS_HZ = (0.1, 0.2)
_HIGH_NYQUIST_SHARES = (0.8, 0.95)
_LEAST_RATE_HZ = 10.0


@dataclass(frozen=True)
class Amplitude:
    channel: Channel
    unit: str
    is_vertical: bool | None = None
    amplitude: float | None = None
    snr: float | None = None
    reason: str | None = None
    note: str | None = None


def station_amplitudes(
    recordings: Recordings, path: StationPath, units: Collection[str], min_snr: float
) -> list[Amplitude]:
    """Each component's peaks, on the best sensor that gives any; and why the better ones gave none."""
    found: list[Amplitude] = []
    for sensor in path.sensors:
        for channel in sensor.channels:
            try:
                found += _peaks(recordings, _record(recordings, channel, path), path, units, min_snr)
            except UnusableError as error:
                is_vertical = {"Z": True, **dict.fromkeys("NERT12", False)}.get(channel.component)
                found += [Amplitude(channel, unit, is_vertical, reason=str(error)) for unit in units]
        if any(one.reason is None for one in found):
            break
    return found


def _span(path: StationPath) -> tuple[float, float, float]:
    """The first P, the time that a record must reach, and the time until which peaks are looked for."""
    if path.back_azimuth_deg is None or not (path.origin_time and path.p_time and path.s_time):
        raise UnusableError("no position of the station or the event")
    s_travel_s = path.s_time - path.origin_time
    slowest_s = max(1.3 * s_travel_s, (path.distance_km or 0) / _SLOWEST_KM_S)
    lg_passed_s = max(1.1 * s_travel_s, (path.distance_km or 0) / 3.0)
    return path.p_time, path.origin_time + lg_passed_s + 1, path.origin_time + slowest_s + _CODA_S


def _record(recordings: Recordings, channel: Channel, path: StationPath) -> Trace:
    p_time, needed, end = _span(path)
    if not recordings.instruments.knows(channel.station):  # Spares reading the record.
        raise UnusableError("no response")
    trace = recordings.archive.window(channel, p_time, needed, pad_s=end - needed + _PAD_S)
    if trace.rate_hz < _LEAST_RATE_HZ:
        raise UnusableError("sampling rate too low")
    if is_clipped(trace.cut(p_time, end).samples):
        raise UnusableError("clipped")
    return trace.cut(p_time - _NOISE_S - _PAD_S, end + _PAD_S)


def _peaks(
    recordings: Recordings, trace: Trace, path: StationPath, units: Collection[str], min_snr: float
) -> Iterator[Amplitude]:
    p_time, _, end = _span(path)
    low, high = _HIGH_NYQUIST_SHARES
    corners_hz = (*_LOW_CORNERS_HZ, low * trace.rate_hz / 2, high * trace.rate_hz / 2)
    is_vertical = recordings.is_vertical(trace)
    for unit in units:
        if unit == WOOD_ANDERSON:
            in_mm = wood_anderson(1000 * WOOD_ANDERSON_GAIN)
            motion = recordings.ground_motion(trace, "m", corners_hz, simulate=in_mm)
        else:
            motion = recordings.ground_motion(trace, "m/s", corners_hz)
        peak = float(np.abs(motion.cut(p_time - _LEAD_S, end).samples).max())
        noise = motion.cut(p_time - _LEAD_S - _NOISE_S, p_time - _LEAD_S).samples
        snr = peak / float(np.abs(noise).max()) if len(noise) >= _SHORTEST_NOISE_S * trace.rate_hz else None
        reason = "low signal/noise" if snr is not None and snr < min_snr else None
        yield Amplitude(trace.channel, unit, is_vertical, peak, snr, reason, "; ".join(motion.notes) or None)
