"""Which stations recorded an event, how far away, and when P and S reached them."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kgtcat.waveforms.trace import Sensor

VP_VS = 1.73
_CRUSTAL_VP_KM_S = 6.0

Row = dict[str, Any]


@dataclass(frozen=True)
class Event:
    event_id: str
    time: float
    """The origin time; the first pick's time where there is no origin."""
    has_origin: bool
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    picks: dict[tuple[str, str], Row] = field(default_factory=dict)
    """The first P and S, by station and wave, with `time` in seconds."""

    def pick(self, sensor: Sensor, wave: str) -> Row | None:
        """Some formats run the network and station codes together."""
        found = self.picks.get((sensor.station, wave)) or self.picks.get(
            (sensor.network + sensor.station, wave)
        )
        is_elsewhere = found and found["network"] and sensor.network and found["network"] != sensor.network
        return None if is_elsewhere else found

    def onsets(self, sensor: Sensor) -> tuple[float | None, float | None]:
        """The picked P and S times."""
        p, s = self.pick(sensor, "P"), self.pick(sensor, "S")
        return p["time"] if p else None, s["time"] if s else None


class Geometry(NamedTuple):
    distance_km: float
    azimuth_deg: float
    back_azimuth_deg: float
    ground_km: float
    """Depth of the station's ground below sea level."""
    p_travel_s: float
    s_travel_s: float


@dataclass(frozen=True)
class StationPath:
    """From an event to one station. What cannot be known is None."""

    sensors: tuple[Sensor, ...]
    """Best first."""
    origin_time: float | None
    p_time: float | None
    s_time: float | None
    distance_km: float | None
    back_azimuth_deg: float | None
    """None where the distance is only estimated from the travel time."""
    azimuth_deg: float = math.nan
    ground_km: float = 0.0

    @property
    def station(self) -> str:
        return self.sensors[0].station


def path_from_positions(sensors: tuple[Sensor, ...], event: Event, way: Geometry) -> StationPath:
    """One pick also corrects the other wave's prediction."""
    (p_time, s_time), s_minus_p = event.onsets(sensors[0]), way.s_travel_s - way.p_travel_s
    p_time = p_time or (event.time + way.p_travel_s if s_time is None else s_time - s_minus_p)
    times = event.time, p_time, s_time or p_time + s_minus_p
    return StationPath(sensors, *times, way.distance_km, way.back_azimuth_deg, way.azimuth_deg, way.ground_km)


def path_from_times(sensors: tuple[Sensor, ...], event: Event) -> StationPath:
    """Without positions, any two of the three times give the third, and a rough distance."""
    origin_time, (p_time, s_time) = event.time if event.has_origin else None, event.onsets(sensors[0])
    if origin_time is None and p_time and s_time:
        origin_time = p_time - (s_time - p_time) / (VP_VS - 1)
    if origin_time is not None and s_time and not p_time:
        p_time = origin_time + (s_time - origin_time) / VP_VS
    if origin_time is None or not p_time or p_time <= origin_time:
        return StationPath(sensors, None, p_time, s_time, None, None)
    travel_s = p_time - origin_time
    s_time = s_time or origin_time + VP_VS * travel_s
    return StationPath(sensors, origin_time, p_time, s_time, _CRUSTAL_VP_KM_S * travel_s, None)
