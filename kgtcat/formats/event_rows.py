"""What the writers of the locators' text formats share: rows by event, and names that fit their fields."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import chain, count
from typing import NamedTuple

import polars as pl

from kgtcat.formats.blocks import Row

CODE_SIGMAS_S = (0.1, 0.5, 1.0, 2.0)
"""What weight codes 0-3 stand for, where a format wants a sigma for a code or a code for a sigma."""


class ByEvent:
    """A table's rows for one event at a time, in the table's order."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame.sort("event_id", maintain_order=True)
        runs = self._frame.group_by("event_id", maintain_order=True).len()
        starts = runs["len"].cum_sum() - runs["len"]
        self._spans = dict(zip(runs["event_id"], zip(starts, runs["len"], strict=True), strict=True))

    def __getitem__(self, event_id: str) -> list[Row]:
        span = self._spans.get(event_id)
        return self._frame.slice(*span).to_dicts() if span else []


class Sensor(NamedTuple):
    """A station where it stood for a pick, in the columns of `picks`."""

    station: str
    network: str | None
    station_latitude: float | None
    station_longitude: float | None
    station_elevation_m: float | None
    sensor_depth_m: float | None

    @classmethod
    def of(cls, pick: Row) -> "Sensor":
        return cls(*(pick[name] for name in cls._fields))


def sensor_labels(picks: pl.DataFrame, fits: re.Pattern[str]) -> dict[Sensor, str]:
    """A label for each sensor of the picks, since these programs know a station by its name alone.

    It is the station's code where that fits and names one sensor. A code in two networks is joined to
    its network, a station that moved gets a number, and any other is S1, S2 and so on.
    """
    distinct = picks.select(Sensor._fields).unique().sort(Sensor._fields)
    sensors = [Sensor(*row) for row in distinct.iter_rows()]
    by_code = Counter(sensor.station for sensor in sensors)
    by_network = Counter((sensor.network, sensor.station) for sensor in sensors)
    labels = {s: s.station for s in sensors if by_code[s.station] == 1 and fits.fullmatch(s.station)}
    taken = set(labels.values())
    serials = (f"S{number}" for number in count(1))
    for sensor in sensors:
        if sensor not in labels:
            n_places = by_network[sensor.network, sensor.station]
            joined = [f"{sensor.network}{sensor.station}"] if sensor.network and n_places == 1 else []
            numbered = (f"{sensor.station}_{place + 1}" for place in range(by_code[sensor.station]))
            free = (name for name in chain(joined, numbered, serials) if name not in taken)
            labels[sensor] = next(filter(fits.fullmatch, free))
            taken.add(labels[sensor])
    return {sensor: labels[sensor] for sensor in sensors}


def stand_ins(names: list[str], fits: Callable[[str], object]) -> dict[str, str]:
    """Each name itself if it fits, else a number that no other name is."""
    taken = set(names)
    numbers = (text for number in count(1) if (text := str(number)) not in taken)
    return {name: name if fits(name) else next(numbers) for name in names}


def clock(time: datetime, decimals: int) -> tuple[datetime, str]:
    """The time rounded so that no second reads 60, and its second as text.

    >>> clock(datetime(2020, 12, 31, 23, 59, 59, 996000), 2)
    (datetime.datetime(2021, 1, 1, 0, 0), '00.00')
    """
    step_us = 10 ** (6 - decimals)
    time += timedelta(microseconds=step_us // 2)
    time -= timedelta(microseconds=time.microsecond % step_us)
    return time, f"{time.second:02}.{time.microsecond // step_us:0{decimals}}"
