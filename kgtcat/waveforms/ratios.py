"""Measuring one record's Pg/Lg ratios."""

from dataclasses import dataclass, replace

import numpy as np

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.signals import band_pass
from kgtcat.seismo.spectral_ratios import TimeWindow, band_amplitudes, phase_windows, signal_to_noise
from kgtcat.waveforms.archive import Archive
from kgtcat.waveforms.motion import on_one_grid
from kgtcat.waveforms.paths import Event, StationPath
from kgtcat.waveforms.trace import Sensor, Trace, UnusableError

_HIGH_PASS_HZ = 1.0
_SETTLING_S = 1.5
_NOISE_CLEARANCE_S = 1.0
_SHORTEST_NOISE_S = 1.0
_LEAST_RATE_HZ = 10.0


@dataclass(frozen=True)
class RatioOptions:
    bands_hz: tuple[float, ...]
    windows: str
    min_snr: float
    max_distance_km: float


@dataclass(frozen=True, eq=False)
class RatioRecord:
    """A sensor's high-passed components, its windows (seconds after `origin_time`) and what they hold."""

    sensor: Sensor
    origin_time: float
    traces: list[Trace]
    pg: TimeWindow
    lg: TimeWindow
    noise: TimeWindow | None
    log10_pg_lg: FloatArray
    """NaN in a band that the sampling rate cannot hold."""
    snr: FloatArray
    """The lower of Pg's and Lg's; NaN without a noise window."""

    def reasons(self, min_snr: float) -> list[str | None]:
        """Why each band is not used, if it is not."""
        if self.noise is None and min_snr > 0:
            return ["no noise window before P"] * len(self.snr)
        return [
            "sampling rate too low"
            if not np.isfinite(ratio)
            else "low signal/noise"
            if snr < min_snr
            else None
            for ratio, snr in zip(self.log10_pg_lg, self.snr, strict=True)
        ]


def measure_ratios(archive: Archive, event: Event, path: StationPath, options: RatioOptions) -> RatioRecord:
    """From the station's best sensor that has a sound record. Raises UnusableError."""
    if path.distance_km is None or path.origin_time is None or path.p_time is None or path.s_time is None:
        raise UnusableError("no distance: it takes a station position and an epicentre, or picks")
    p_s, s_s = path.p_time - path.origin_time, path.s_time - path.origin_time
    try:
        pg, lg = phase_windows(options.windows, path.distance_km, event.depth_km or 0.0, p_s, s_s)
    except ValueError as error:
        raise UnusableError(str(error)) from None
    noise_end_s = min(p_s - _NOISE_CLEARANCE_S, pg.start_s)
    noise = TimeWindow(pg.shape, noise_end_s - pg.length_s, noise_end_s)
    refusals = []
    for sensor in path.sensors:
        try:
            traces = _sound_components(archive, sensor, path.origin_time, noise, pg, lg)
        except UnusableError as error:
            refusals.append(error)
            continue
        return _measured(sensor, path.origin_time, traces, (noise, pg, lg), np.array(options.bands_hz))
    raise refusals[0]


def _sound_components(
    archive: Archive, sensor: Sensor, origin_time: float, noise: TimeWindow, pg: TimeWindow, lg: TimeWindow
) -> list[Trace]:
    if sensor.rate_hz < _LEAST_RATE_HZ:
        raise UnusableError("sampling rate too low")
    pad_s = pg.start_s - noise.start_s + 3 * _SETTLING_S
    traces = archive.windows(sensor, origin_time + pg.start_s, origin_time + lg.end_s, pad_s)
    return [
        replace(trace, samples=band_pass(trace.samples, trace.rate_hz, _HIGH_PASS_HZ, np.inf))
        for trace in on_one_grid(traces)
    ]


def _measured(
    sensor: Sensor,
    origin_time: float,
    traces: list[Trace],
    windows: tuple[TimeWindow, TimeWindow, TimeWindow],
    bands_hz: FloatArray,
) -> RatioRecord:
    records, start_s = np.array([trace.samples for trace in traces]), traces[0].start - origin_time

    def amplitudes(window: TimeWindow) -> FloatArray:
        return band_amplitudes(records, start_s, traces[0].rate_hz, window, bands_hz)

    noise, pg, lg = windows
    noise = replace(noise, start_s=max(noise.start_s, start_s + _SETTLING_S))
    of_pg, of_lg = amplitudes(pg), amplitudes(lg)
    with np.errstate(all="ignore"):
        ratios = np.log10(of_pg / of_lg)
    if noise.length_s < _SHORTEST_NOISE_S - 1e-6:
        return RatioRecord(sensor, origin_time, traces, pg, lg, None, ratios, np.full(len(ratios), np.nan))
    of_noise = amplitudes(noise)
    snr = np.minimum(signal_to_noise(of_pg, pg, of_noise, noise), signal_to_noise(of_lg, lg, of_noise, noise))
    return RatioRecord(sensor, origin_time, traces, pg, lg, noise, ratios, snr)
