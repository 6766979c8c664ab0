"""Templates: an event's filtered P and S windows, and the records that they are matched with."""

import math
import statistics
from dataclasses import dataclass, replace

import numpy as np

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.signals import band_pass, rate_ratio, runs_of
from kgtcat.waveforms.archive import Archive
from kgtcat.waveforms.motion import on_grid
from kgtcat.waveforms.paths import Event, StationPath
from kgtcat.waveforms.trace import Channel, Trace, UnusableError

Band = tuple[float, float]

_SETTLING_CYCLES = 30
_FILLED_GAP_S, _FILLED_GAP_SAMPLES = 1.0, 40
_TOP_RATE_HZ, _SAMPLES_A_CYCLE = 100.0, 6
_NOISE_CLEARANCE_S = 0.5


@dataclass(frozen=True)
class TemplateOptions:
    band_hz: Band = (3.0, 15.0)
    length_s: float = 3.8
    lead_s: float = 0.2
    waves: tuple[str, ...] = ("P", "S")
    min_snr: float = 2.0
    max_stations: int = 10


@dataclass(frozen=True, eq=False)
class TemplateWindow:
    channel: Channel
    wave: str
    lag: int
    """Samples from the template's first window to this one."""
    samples: FloatArray


@dataclass(frozen=True, eq=False)
class Template:
    event_id: str
    band_hz: Band
    rate_hz: float
    delay_s: float
    """From the event's time to the first window."""
    windows: tuple[TemplateWindow, ...]

    @property
    def span_s(self) -> float:
        return max(window.lag + len(window.samples) for window in self.windows) / self.rate_hz

    @property
    def channels(self) -> list[Channel]:
        return sorted({window.channel for window in self.windows})


def settling_s(band_hz: Band) -> float:
    """Long enough for the filter to forget even a very large signal."""
    return _SETTLING_CYCLES / min(band_hz[0], band_hz[1] - band_hz[0])


def holds_band(rate_hz: float, band_hz: Band) -> bool:
    return rate_hz / 2 >= min(1.5 * band_hz[0], band_hz[1])


def filtered_record(
    archive: Archive, channel: Channel, band_hz: Band, rate_hz: float, first: int, n_samples: int
) -> FloatArray:
    """Filtered samples at the instants (first + i) / rate_hz since 1970; NaN where there are none.

    As every record is put on that one grid, a sample does not depend on the period that was asked for.
    """
    record = np.full(n_samples, np.nan)
    start, end = first / rate_hz - settling_s(band_hz), (first + n_samples) / rate_hz + 2
    try:
        stretches = archive.stretches(channel, start, end)
    except UnusableError:
        return record
    for stretch in stretches:
        for live in _without_flat_parts(stretch) if holds_band(stretch.rate_hz, band_hz) else []:
            trace = on_grid(_in_step(live, rate_hz), rate_hz, 0.0)
            samples = band_pass(trace.samples, rate_hz, *band_hz)
            at = round(trace.start * rate_hz) - first
            inside = samples[max(0, -at) : max(0, n_samples - at)]
            record[max(0, at) : max(0, at) + len(inside)] = inside
    return record


def _without_flat_parts(trace: Trace) -> list[Trace]:
    """A long run of one value is a dead channel or a gap that was filled in."""
    least = max(_FILLED_GAP_S * trace.rate_hz, _FILLED_GAP_SAMPLES)
    starts, stops = runs_of(trace.samples[1:] == trace.samples[:-1])
    is_long = stops - starts >= least
    edges = zip([0, *(stops[is_long] + 1)], [*starts[is_long], len(trace.samples)], strict=True)
    return [
        replace(trace, start=trace.start + first / trace.rate_hz, samples=trace.samples[first:stop])
        for first, stop in edges
        if stop - first >= least
    ]


def _in_step(trace: Trace, rate_hz: float) -> Trace:
    """The record from a sample that resampling keeps wherever the record was cut."""
    # Records often start half a sample off the second, so round a little away from the half.
    number = math.floor(trace.start * trace.rate_hz + 0.487)
    skipped = min(-number % rate_ratio(trace.rate_hz, rate_hz).denominator, len(trace.samples) - 2)
    return replace(trace, start=trace.start + skipped / trace.rate_hz, samples=trace.samples[skipped:])


def cut_template(
    archive: Archive, event: Event, paths: list[StationPath], options: TemplateOptions
) -> tuple[Template | None, dict[tuple[str, str], str | None]]:
    """The template, if any window is fit; and by channel and wave, why a window was left out (None: it is in)."""
    verdicts: dict[tuple[str, str], str | None] = {}
    paths = [_continuous_first(archive, path, options.band_hz) for path in paths]
    best = (path.sensors[0] for path in paths)
    rates = [sensor.rate_hz for sensor in best if holds_band(sensor.rate_hz, options.band_hz)]
    top_rate_hz = max(_TOP_RATE_HZ, 50 * math.ceil(_SAMPLES_A_CYCLE * options.band_hz[1] / 50))
    rate_hz = float(round(min(statistics.median_high(rates or [top_rate_hz]), top_rate_hz)))
    windows: list[TemplateWindow] = []
    n_stations = 0
    for path in paths:
        for sensor in path.sensors if n_stations < options.max_stations else ():
            before = len(windows)
            for channel in sensor.channels:
                for wave in options.waves:
                    try:
                        if not holds_band(sensor.rate_hz, options.band_hz):
                            raise UnusableError("sampling rate too low")
                        windows.append(_cut_window(archive, channel, wave, path, rate_hz, options))
                        verdicts[str(channel), wave] = None
                    except UnusableError as error:
                        verdicts[str(channel), wave] = str(error)
            if len(windows) > before:
                n_stations += 1
                break
    if not windows:
        return None, verdicts
    first = min(window.lag for window in windows)
    shifted = tuple(replace(window, lag=window.lag - first) for window in windows)
    return Template(event.event_id, options.band_hz, rate_hz, first / rate_hz - event.time, shifted), verdicts


def _continuous_first(archive: Archive, path: StationPath, band_hz: Band) -> StationPath:
    """A station's best sensor may record only when triggered, and would find nothing that is new."""
    seconds = {
        sensor: max(map(archive.seconds_recorded, sensor.channels)) * holds_band(sensor.rate_hz, band_hz)
        for sensor in path.sensors
    }
    longest_s = max(seconds.values())
    return replace(path, sensors=tuple(sorted(seconds, key=lambda one: seconds[one] < longest_s / 2)))


def _cut_window(
    archive: Archive, channel: Channel, wave: str, path: StationPath, rate_hz: float, options: TemplateOptions
) -> TemplateWindow:
    """With `lag` counted from 1970."""
    onset = path.p_time if wave == "P" else path.s_time
    if onset is None:
        raise UnusableError("no pick, and no positions to predict one from")
    start = onset - options.lead_s
    archive.window(channel, start, start + options.length_s)
    first, length = round(start * rate_hz), max(2, round(options.length_s * rate_hz))
    quiet_until = round((min(onset, path.p_time or onset) - options.lead_s - _NOISE_CLEARANCE_S) * rate_hz)
    n_before = first - quiet_until + length
    record = filtered_record(archive, channel, options.band_hz, rate_hz, first - n_before, n_before + length)
    noise, samples = record[:length], record[n_before:]
    if not np.isfinite(samples).all() or np.ptp(samples) == 0:
        raise UnusableError("part of the window is flat")
    noise = noise[np.isfinite(noise)]
    if len(noise) > length / 4 and samples.std() < options.min_snr * noise.std():
        raise UnusableError("low signal/noise")
    return TemplateWindow(channel, wave, first, samples)
