"""Picks and stations for ph2dt and hypoDD, whose events are numbers and whose labels have 7 characters."""

import re
from bisect import bisect_left
from collections.abc import Iterator

import polars as pl

from kgtcat.formats.blocks import Row
from kgtcat.formats.csv_writer import csv_bytes
from kgtcat.formats.event_rows import CODE_SIGMAS_S, ByEvent, Sensor, clock, sensor_labels, stand_ins
from kgtcat.formats.hypodd import WEIGHTS
from kgtcat.formats.outgoing import SIMULATED_LABEL, Outgoing

_LABEL = re.compile(r"\w[\w.-]{0,6}", re.ASCII)
_NUMBER = re.compile(r"[1-9][0-9]{0,8}")
_FIRST_ARRIVAL = r"^[PpSs][GgNnBb*]?$"
_HYPOCENTRE = ("time", "latitude", "longitude", "depth_km")


def write_hypodd_phases(outgoing: Outgoing) -> Iterator[str]:
    """Events that have a hypocentre, each with one P and one S for a sensor: the earliest that has weight."""
    numbers, labels = _event_numbers(outgoing), sensor_labels(outgoing.picks, _LABEL)
    picks = ByEvent(_first_arrivals(outgoing.picks))
    for event in outgoing.events.drop_nulls(_HYPOCENTRE).iter_rows(named=True):
        time, second = clock(event["time"], 3)
        magnitude = "NaN" if event["magnitude"] is None else f"{event['magnitude']:.2f}"
        errors = " ".join(f"{event[name] or 0:6.3f}" for name in ("seh_km", "sez_km", "rms_s"))
        yield (
            f"# {time.year} {time.month:2} {time.day:2} {time.hour:2} {time.minute:2} {second} "
            f"{event['latitude']:9.5f} {event['longitude']:10.5f} {event['depth_km']:7.3f} {magnitude:>5} "
            f"{errors} {numbers[event['event_id']]:>9}\n"
        )
        yield "".join(
            f"{labels[Sensor.of(pick)]:7} {(pick['time'] - time).total_seconds():9.3f} "
            f"{_weight(pick):6.3f} {pick['phase']}\n"
            for pick in picks[event["event_id"]]
        )


def write_hypodd_stations(outgoing: Outgoing) -> Iterator[str]:
    """The elevation is the sensor's, in m."""
    for sensor, label in sensor_labels(outgoing.picks, _LABEL).items():
        if sensor.station_latitude is not None and sensor.station_longitude is not None:
            elevation_m = (sensor.station_elevation_m or 0) - (sensor.sensor_depth_m or 0)
            position = f"{sensor.station_latitude:10.6f} {sensor.station_longitude:11.6f}"
            yield f"{label:7} {position} {elevation_m:7.1f}\n"


def write_hypodd_names(outgoing: Outgoing) -> Iterator[str]:
    """What each number and label stands for, as CSV, since the other two files can hold no comment."""
    numbers = _event_numbers(outgoing)
    simulated = SIMULATED_LABEL if outgoing.simulated else None
    rows: list[tuple[str | None, ...]] = [
        ("event", numbers.get(name), name, None, simulated if name in numbers else "left out: no hypocentre")
        for name in outgoing.events["event_id"]
    ]
    for sensor, label in sensor_labels(outgoing.picks, _LABEL).items():
        note = "no position" if sensor.station_latitude is None else None
        rows.append(("station", label, sensor.station, sensor.network, note))
    schema = dict.fromkeys(("kind", "label", "name", "network", "note"), pl.String)
    yield csv_bytes(pl.DataFrame(rows, schema, orient="row")).decode()


def _event_numbers(outgoing: Outgoing) -> dict[str, str]:
    return stand_ins(outgoing.events.drop_nulls(_HYPOCENTRE)["event_id"].to_list(), _NUMBER.fullmatch)


def _first_arrivals(picks: pl.DataFrame) -> pl.DataFrame:
    is_unused = pl.col("weight_code").fill_null(0) >= len(CODE_SIGMAS_S)
    return (
        picks.with_row_index()
        .filter(pl.col("phase").str.contains(_FIRST_ARRIVAL), pl.col("time").is_not_null())
        .with_columns(pl.col("phase").str.head(1).str.to_uppercase())
        .sort(is_unused, "time", "index")
        .unique(["event_id", "phase", *Sensor._fields], keep="first")
        .sort("index")
    )


def _weight(pick: Row) -> float:
    code = pick["weight_code"]
    if code is None:
        code = bisect_left(CODE_SIGMAS_S[:-1], pick["sigma_s"] or 0)
    return WEIGHTS[min(int(code), len(WEIGHTS) - 1)]
