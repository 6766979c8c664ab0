"""Carrying one pick from a master event's record to a similar one's."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from kgtcat.seismo.correlation import correlate_windows, refine_peak
from kgtcat.seismo.signals import band_pass
from kgtcat.waveforms.archive import Archive
from kgtcat.waveforms.motion import on_grid, on_one_grid
from kgtcat.waveforms.paths import Row, StationPath
from kgtcat.waveforms.templates import Band, holds_band, settling_s
from kgtcat.waveforms.trace import Channel, Sensor, Trace, UnusableError

_CYCLE_SKIP_MARGIN = 0.05


@dataclass(frozen=True)
class PickOptions:
    band_hz: Band | None
    """None for the records as they are."""
    before_s: float
    after_s: float
    max_lag_s: float
    min_cc: float


@dataclass(frozen=True, eq=False)
class MasterPick:
    row: Row
    sensor: Sensor
    traces: list[Trace]
    """The components' windows, on one grid."""

    @property
    def time(self) -> float:
        return float(self.row["time"])

    @property
    def wave(self) -> str:
        return str(self.row["wave"])


@dataclass(frozen=True)
class CarriedPick:
    time: float
    cc: float
    trace: Trace


def _filtered(
    archive: Archive, sensor: Sensor, start: float, end: float, band_hz: Band | None, rate_hz: float
) -> dict[Channel, Trace]:
    """The sound components at one rate and on one grid, from `start` to `end` and a little more."""
    traces = on_one_grid(archive.windows(sensor, start, end, settling_s(band_hz) if band_hz else 1.0))
    traces = [on_grid(trace, rate_hz, trace.start) for trace in traces]
    if band_hz and not holds_band(rate_hz, band_hz):
        raise UnusableError("sampling rate too low")
    return {
        trace.channel: replace(trace, samples=band_pass(trace.samples, rate_hz, *band_hz))
        if band_hz
        else trace
        for trace in traces
    }


def master_pick(archive: Archive, path: StationPath, row: Row, options: PickOptions) -> MasterPick:
    """On the sensor that was picked, else the best that is sound. Raises UnusableError."""
    # As the windows count as zero beyond their ends, they are widened by half the largest lag.
    start = row["time"] - options.before_s - options.max_lag_s / 2
    end = row["time"] + options.after_s + options.max_lag_s / 2
    if row["wave"] == "P" and path.s_time and path.s_time > row["time"] + options.max_lag_s:
        end = min(end, path.s_time)
    refusals = []
    for sensor in sorted(
        path.sensors, key=lambda one: all(channel.code != row["channel"] for channel in one.channels)
    ):
        try:
            traces = _filtered(archive, sensor, start, end, options.band_hz, sensor.rate_hz).values()
            verticals_first = sorted(traces, key=lambda trace: trace.channel.component != "Z")
            return MasterPick(row, sensor, [trace.cut(start, end) for trace in verticals_first])
        except UnusableError as error:
            refusals.append(error)
    raise refusals[0]


def carry_pick(
    archive: Archive, pick: MasterPick, expected: Iterable[float], options: PickOptions
) -> CarriedPick:
    """The pick's time on the record near the first expected time that fits. Raises UnusableError."""
    refusal = UnusableError("no pick or match to start from")
    for time in expected:
        try:
            return _near(archive, pick, time, options)
        except UnusableError as error:
            refusal = error
    raise refusal


def _near(archive: Archive, pick: MasterPick, time: float, options: PickOptions) -> CarriedPick:
    first, shift_s = pick.traces[0], time - pick.time
    sensor = replace(pick.sensor, channels=tuple(trace.channel for trace in pick.traces))
    found = _filtered(
        archive, sensor, first.start + shift_s, first.end + shift_s, options.band_hz, first.rate_hz
    )
    pairs = [
        (own, found[own.channel].cut(first.start + shift_s, np.inf))
        for own in pick.traces
        if own.channel in found
    ]
    length = min(len(trace.samples) for pair in pairs for trace in pair)
    masters, others = (
        np.array([trace.samples[:length] for trace in side]) for side in zip(*pairs, strict=True)
    )
    peak = refine_peak(correlate_windows(masters, others, max(1, round(options.max_lag_s * first.rate_hz))))
    if peak is None:
        raise UnusableError("the lag exceeds --max-lag")
    if not peak.cc >= options.min_cc:
        raise UnusableError("CC is below --min-cc")
    if peak.cc - peak.runner_up_cc < _CYCLE_SKIP_MARGIN:
        raise UnusableError("another cycle fits as well")
    other = replace(pairs[0][1], samples=others[0])
    return CarriedPick(pick.time + (other.start - first.start) + peak.lag / first.rate_hz, peak.cc, other)
