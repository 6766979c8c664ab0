"""A station's records as a moment tensor needs them: ground velocity, up, radial and transverse."""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.response import Response
from kgtcat.seismo.source.centroid import Band, Observed, Record
from kgtcat.studies.source.ground import ground_velocity
from kgtcat.studies.source.subject import Site
from kgtcat.waveforms.motion import Recordings
from kgtcat.waveforms.trace import Channel, Sensor, Trace, UnusableError

_FASTEST_SURFACE_WAVE_KM_S = 3.2


@dataclass(frozen=True)
class StationMotion:
    site: Site
    components: dict[str, Trace]
    origin_time: float
    quiet_until_s: float

    @property
    def notes(self) -> str:
        return "; ".join(dict.fromkeys(note for trace in self.components.values() for note in trace.notes))

    def records(self, station: int) -> list[Record]:
        return [
            Record(
                station,
                "ZRT".index(name),
                t.start - self.origin_time,
                t.rate_hz,
                t.samples,
                self.quiet_until_s,
            )
            for name, t in self.components.items()
        ]


@dataclass(frozen=True)
class MotionReader:
    recordings: Recordings
    known: Response | None
    bands: list[Band]
    origin_time: float

    def read(self, site: Site) -> StationMotion:
        """A component that the best sensor lacks is taken from the next."""
        site.require_position()
        # A predicted P can be late by a tenth of its travel time, and by an error in the origin time.
        quiet_until_s = max(0.0, 0.9 * ((site.path.p_time or 0.0) - self.origin_time) - 1)
        components: dict[str, Trace] = {}
        reasons: list[str] = []
        for sensor in site.path.sensors:
            if len(components) < 3:
                components = self._rotated(site, sensor, quiet_until_s, reasons) | components
        if not components:
            raise UnusableError("; ".join(dict.fromkeys(reasons)))
        return StationMotion(site, components, self.origin_time, quiet_until_s)

    def _rotated(
        self, site: Site, sensor: Sensor, quiet_until_s: float, reasons: list[str]
    ) -> dict[str, Trace]:
        motions = []
        for channel in sensor.channels:
            try:
                motions.append(self._velocity(site, channel, quiet_until_s))
            except UnusableError as error:
                reasons.append(str(error))
        try:
            return self.recordings.rotated(motions, site.path.back_azimuth_deg or 0.0) if motions else {}
        except UnusableError as error:
            reasons.append(str(error))
            return {}

    def _velocity(self, site: Site, channel: Channel, quiet_until_s: float) -> Trace:
        """The record must hold all from before P to the surface waves; what it has beyond them is used too."""
        low_hz, high_hz = min(band.low_hz for band in self.bands), max(band.high_hz for band in self.bands)
        needed_s = max(site.distance_km / _FASTEST_SURFACE_WAVE_KM_S, quiet_until_s + 1 / high_hz)
        pad_s = 1.2 * max(band.window_end_s(site.distance_km) for band in self.bands) + 1 / low_hz
        first, last = self.origin_time + quiet_until_s, self.origin_time + needed_s
        trace = self.recordings.archive.window(channel, first, last, pad_s)
        if trace.rate_hz < 5 * high_hz:
            raise UnusableError("the record's rate is too low for the band")
        return ground_velocity(self.recordings, trace, low_hz, self.known)


def station_snr(records: list[Record], observed: Observed) -> dict[int, float]:
    """Of each station's components together; NaN where the noise is not known."""
    stations = np.array([record.station for record in records])
    return {
        int(s): float(
            np.linalg.norm(observed.signal_rms_m[stations == s])
            / np.linalg.norm(observed.noise_rms_m[stations == s])
        )
        for s in np.unique(stations)
    }
