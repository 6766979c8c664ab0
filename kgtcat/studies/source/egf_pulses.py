"""One station's source time function, from the records of a large and a small event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.signals import band_pass
from kgtcat.seismo.source import rupture
from kgtcat.studies.source.ground import ground_velocity
from kgtcat.studies.source.subject import (
    Site,
)
from kgtcat.waveforms.motion import Recordings, on_grid
from kgtcat.waveforms.paths import Event
from kgtcat.waveforms.trace import Channel, Sensor, UnusableError

LEAST_VR_PCT = 70.0
LEAST_MOMENT_RATIO = 10.0
_LEAD = 0.25  # The share of the pulse's span that precedes the arrival, since picks are not exact.
_MOST_LAGS = 320


@dataclass(frozen=True)
class StationPulse:
    site: Site
    sensor: Sensor
    rate_hz: float
    recorded: FloatArray
    found: rupture.Deconvolution
    onset: float  # In samples.
    peak: float

    @property
    def rise_time_s(self) -> float:
        return (self.peak - self.onset) / self.rate_hz

    @property
    def times_s(self) -> FloatArray:
        """Of the pulse's samples, from its onset."""
        return (np.arange(len(self.found.pulse)) - self.onset) / self.rate_hz

    @property
    def missed(self) -> str:
        limits = {
            f"VR < {LEAST_VR_PCT:g} %": self.found.vr_pct < LEAST_VR_PCT,
            "the rise is too quick for the records' band": self.peak - self.onset < 2 * self.found.resolution,
            f"the moments differ less than {LEAST_MOMENT_RATIO:g} times": self.found.pulse.sum()
            < LEAST_MOMENT_RATIO,
        }
        return "; ".join(text for text, is_missed in limits.items() if is_missed)


@dataclass(frozen=True)
class Pair:
    recordings: Recordings
    large: Event
    small: Event
    phase: str
    span_s: float
    band: Sequence[float]

    def measure(self, site: Site) -> StationPulse:
        return site.from_best_sensor(lambda sensor: self._measure(site, sensor))

    def _measure(self, site: Site, sensor: Sensor) -> StationPulse:
        arrival, small_arrival, length_s = self._windows(site, sensor)
        rate_hz = sensor.rate_hz / np.ceil(sensor.rate_hz * self.span_s / _MOST_LAGS)
        n_samples, n_lags = round(length_s * rate_hz), round(self.span_s * rate_hz)
        if n_lags < 16 or self.band[0] > 0.1 * rate_hz:
            raise UnusableError("the record's rate is too low")
        start, small_start = arrival - _LEAD * self.span_s, small_arrival - self.span_s
        large, small, reason = [], [], ""
        for channel in sensor.channels:
            try:
                correct = self._response_changed(channel, sensor.rate_hz)
                pair = (
                    self._cut(channel, start, n_samples, rate_hz, correct),
                    self._cut(channel, small_start, n_samples + n_lags - 1, rate_hz, correct),
                )
            except UnusableError as error:
                reason = str(error)
                continue
            large.append(pair[0])
            small.append(pair[1])
        if not large:
            raise UnusableError(reason)
        found = rupture.deconvolve(np.array(large), np.array(small))
        if not (rise := rupture.onset_and_peak(found.pulse)):
            raise UnusableError("no whole pulse lies within --span-s")
        return StationPulse(site, sensor, rate_hz, np.array(large), found, *rise)

    def _windows(self, site: Site, sensor: Sensor) -> tuple[float, float, float]:
        """Both events' arrivals, and the window's length. Two picks are used, or else two origin times."""
        p_time, s_time = site.path.p_time, site.path.s_time
        picks = self.large.pick(sensor, self.phase), self.small.pick(sensor, self.phase)
        arrival = p_time if self.phase == "P" else s_time
        if picks[0] and picks[1]:
            arrival, small_arrival = picks[0]["time"], picks[1]["time"]
        elif arrival and self.large.has_origin and self.small.has_origin:
            small_arrival = arrival - self.large.time + self.small.time
        else:
            raise UnusableError(f"the time of {self.phase} is not known for both events")
        length_s = 3 * self.span_s
        if self.phase == "P" and s_time:
            length_s = min(length_s, s_time - arrival)
        if length_s < self.span_s:
            raise UnusableError("S follows P within --span-s")
        return arrival, small_arrival, length_s

    def _response_changed(self, channel: Channel, rate_hz: float) -> bool:
        """One response cancels in the deconvolution, and need not be known."""
        try:
            then, now = (
                self.recordings.instruments.response(channel, e.time, rate_hz)
                for e in (self.small, self.large)
            )
        except UnusableError:
            return False
        return then.response != now.response

    def _cut(
        self, channel: Channel, start: float, n_samples: int, rate_hz: float, correct: bool
    ) -> FloatArray:
        end = start + (n_samples - 1) / rate_hz
        trace = self.recordings.archive.window(channel, start, end, pad_s=5 / self.band[0])
        if correct:
            trace = ground_velocity(self.recordings, trace, self.band[0], None)
        corners = self.band[0], min(self.band[1], 0.4 * rate_hz)
        filtered = band_pass(trace.samples - trace.samples[0], trace.rate_hz, *corners)
        samples = on_grid(replace(trace, samples=filtered), rate_hz, start).cut(start, end).samples
        if len(samples) < n_samples:
            raise UnusableError("the record does not cover the window")
        return samples
