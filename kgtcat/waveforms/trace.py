"""Channels, sensors and stretches of samples. Times are seconds since 1970, UTC."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from kgtcat.seismo.arrays import FloatArray


class UnusableError(Exception):
    """A record cannot serve. The message is a short reason, fit to store beside the result."""


@dataclass(frozen=True, order=True)
class Channel:
    network: str
    station: str
    location: str
    code: str

    def __str__(self) -> str:
        return f"{self.network}.{self.station}.{self.location}.{self.code}"

    @property
    def component(self) -> str:
        return self.code[-1:].upper()


@dataclass(frozen=True)
class Sensor:
    """The components of one instrument."""

    channels: tuple[Channel, ...]
    rate_hz: float

    def __str__(self) -> str:
        return str(self.channels[0])[: -1 if self.channels[0].code else None] + "?"

    @property
    def network(self) -> str:
        return self.channels[0].network

    @property
    def station(self) -> str:
        return self.channels[0].station

    @property
    def _instrument(self) -> str:
        """The SEED instrument code; a seismometer's where the channel's name has none."""
        code = self.channels[0].code
        return code[1].upper() if len(code) == 3 else "H"

    @property
    def is_accelerometer(self) -> bool:
        return self._instrument in "NG"

    @property
    def records_ground_motion(self) -> bool:
        """False for pressure, temperature, mass position and the like."""
        return self._instrument in "HLNGPXY_ " or self._instrument.isdigit()


@dataclass(frozen=True, eq=False)
class Trace:
    """Samples without a gap. `notes` tell what was mended on the way."""

    channel: Channel
    start: float
    rate_hz: float
    samples: FloatArray
    notes: tuple[str, ...] = ()

    @property
    def end(self) -> float:
        """The time of the last sample."""
        return self.start + (len(self.samples) - 1) / self.rate_hz

    def times(self, since: float = 0.0) -> FloatArray:
        return np.arange(len(self.samples)) / self.rate_hz + (self.start - since)

    def covers(self, start: float, end: float) -> bool:
        slack_s = 0.51 / self.rate_hz
        return self.start <= start + slack_s and end - slack_s <= self.end

    def cut(self, start: float, end: float) -> "Trace":
        """From the sample nearest to `start` to the one nearest to `end`, as far as there are any."""
        first = max(0, round((start - self.start) * self.rate_hz))
        stop = max(0, round((min(end, self.end) - self.start) * self.rate_hz) + 1)
        return replace(self, start=self.start + first / self.rate_hz, samples=self.samples[first:stop])


def to_datetime(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
