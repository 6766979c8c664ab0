"""One station's S-wave displacement spectrum, and its Brune fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.response import Response
from kgtcat.seismo.source import brune
from kgtcat.studies.source.ground import ground_velocity
from kgtcat.studies.source.subject import (
    Site,
)
from kgtcat.waveforms.motion import Recordings, on_one_grid
from kgtcat.waveforms.paths import Event
from kgtcat.waveforms.trace import Sensor, Trace, UnusableError

LEAST_SNR = 3.0
_LEAD_S = 1.0  # The S window starts this much early, and the noise window ends this much before P.
# Slow shallow rock delays S, so where S is not picked it is looked for up to this share of its travel time later.
_LATEST_S = 0.5


@dataclass(frozen=True)
class StationSpectrum:
    site: Site
    sensor: Sensor
    start_s: float
    frequency_hz: FloatArray
    signal_m_s: FloatArray
    noise_m_s: FloatArray
    fitted: BoolArray
    fit: brune.BruneFit
    notes: str


@dataclass(frozen=True)
class Spectrometer:
    recordings: Recordings
    event: Event
    known: Response | None
    window_s: float
    band: Sequence[float]
    t_star_s: tuple[float, float]

    def measure(self, site: Site) -> StationSpectrum:
        site.require_position()
        return site.from_best_sensor(lambda sensor: self._measure(site, sensor))

    def _measure(self, site: Site, sensor: Sensor) -> StationSpectrum:
        p_time, s_time = site.path.p_time, site.path.s_time
        if p_time is None or s_time is None or s_time <= p_time:
            raise UnusableError("S does not come after P")
        start = s_time - min(_LEAD_S, (s_time - p_time) / 2)
        slack_s = 0.0 if self.event.pick(sensor, "S") else _LATEST_S * (s_time - self.event.time)
        motions = self._motions(sensor, p_time, start + self.window_s, slack_s)
        later = np.array([motion.cut(start, start + self.window_s + slack_s).samples for motion in motions])
        start += brune.strongest_start(later, round(self.window_s * motions[0].rate_hz)) / motions[0].rate_hz
        frequency, signal = self._spectrum(motions, start, start + self.window_s)
        noise = self._noise(motions, p_time - _LEAD_S, frequency)
        fitted = brune.longest_run(signal >= LEAST_SNR * noise)
        if fitted.sum() < brune.MIN_BINS:
            raise UnusableError("too narrow a band stands above the noise")
        fit = brune.fit_brune(frequency[fitted], signal[fitted], self.t_star_s)
        notes = "; ".join(dict.fromkeys(note for motion in motions for note in motion.notes))
        return StationSpectrum(
            site, sensor, start - self.event.time, frequency, signal, noise, fitted, fit, notes
        )

    def _motions(self, sensor: Sensor, p_time: float, end: float, slack_s: float) -> list[Trace]:
        """Both horizontals, and the vertical if it is sound."""
        motions, reason = [], "S needs two horizontal components"
        for channel in sensor.channels:
            try:
                pad_s = 3 * self.window_s + 0.1 * (end - p_time) + 1.1 * slack_s
                trace = self.recordings.archive.window(channel, p_time - _LEAD_S - 1, end, pad_s)
                motion = ground_velocity(self.recordings, trace, self.band[0], self.known)
                if not motion.covers(p_time, end):
                    raise UnusableError("the record ends too soon after S")
                motions.append(motion)
            except UnusableError as error:
                reason = str(error)
        if sum(not self.recordings.is_vertical(motion) for motion in motions) < 2:
            raise UnusableError(reason)
        return on_one_grid(motions)

    def _spectrum(self, motions: list[Trace], start: float, end: float) -> tuple[FloatArray, FloatArray]:
        samples = np.array([motion.cut(start, end).samples for motion in motions])
        rate_hz = motions[0].rate_hz
        return brune.displacement_spectrum(samples, rate_hz, self.band[0], min(self.band[1], 0.4 * rate_hz))

    def _noise(self, motions: list[Trace], end: float, frequency_hz: FloatArray) -> FloatArray:
        """A shorter window of noise is scaled up to the signal's length."""
        length_s = min(self.window_s, end - motions[0].start)
        if length_s < self.window_s / 5:
            raise UnusableError("too little record before P")
        frequency, noise = self._spectrum(motions, end - length_s, end)
        if not len(frequency):
            raise UnusableError("the record's rate is too low for the band")
        return np.asarray(
            np.interp(frequency_hz, frequency, noise * frequency)
            / frequency_hz
            * np.sqrt(self.window_s / length_s)
        )
