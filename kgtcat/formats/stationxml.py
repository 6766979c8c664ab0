"""FDSN StationXML: where each sensor was and when, and its response."""

import io
import json
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import polars as pl
from lxml import etree

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.markup.stream import Element, elements, leaves, root_name
from kgtcat.formats.markup.values import NUMBER, TEXT, TIME, Columns, take, typed
from kgtcat.formats.responses import inventory_responses

_EPOCH: Columns = {
    "latitude": ("Latitude", NUMBER),
    "longitude": ("Longitude", NUMBER),
    "elevation_m": ("Elevation", NUMBER),
    "start": ("@startDate", TIME),
    "end": ("@endDate", TIME),
}
_STATION: Columns = {
    **_EPOCH,
    "network": ("network", TEXT),
    "station": ("@code", TEXT),
    "name": ("Site/Name", TEXT),
}
_CHANNEL: Columns = {
    **_EPOCH,
    "location": ("@locationCode", TEXT),
    "channel": ("@code", TEXT),
    "sensor_depth_m": ("Depth", NUMBER),
}
_POSITION = ("latitude", "longitude", "elevation_m", "sensor_depth_m")
_SEISMIC_INSTRUMENTS = "HLNPG"
_ALWAYS, _NEVER = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)
_RESPONSE_BATCH_BYTES = 5_000_000


def read_stationxml(reading: Reading) -> Iterator[Batch]:
    stations, channels = [], []
    described: list[bytes] = []
    for number, element in enumerate(elements(reading, ["Station"], ["Network"])):
        apart: dict[str, list[Element]] = {"Channel": []}
        found = leaves(element, apart) | {"network": element.getparent().get("code", "")}
        stations.append(take(found, _STATION, element.sourceline, number))
        channels += [
            take(leaves(one, {"Response": []}), _CHANNEL, one.sourceline, number) for one in apart["Channel"]
        ]
        if apart["Channel"]:
            network = etree.tostring(etree.Element("Network", code=element.getparent().get("code", "")))
            described.append(network[:-2] + b">" + etree.tostring(element, with_tail=False) + b"</Network>")
        if sum(map(len, described)) > _RESPONSE_BATCH_BYTES:
            yield from _responses(reading, described)
            described = []
    yield {
        "stations": _epochs(reading, typed(reading, stations, _STATION), typed(reading, channels, _CHANNEL))
    }
    yield from _responses(reading, described)


def _responses(reading: Reading, networks: list[bytes]) -> Iterator[Batch]:
    if not networks:
        return
    from obspy import read_inventory

    head = b'<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">'
    head += b"<Source/><Created>2000-01-01T00:00:00Z</Created>"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            inventory = read_inventory(
                io.BytesIO(b"".join([head, *networks, b"</FDSNStationXML>"])), "STATIONXML"
            )
        except Exception as error:  # ObsPy raises many kinds. The positions are good without the responses.
            reading.note(
                f"responses left out, since they cannot be read: {' '.join(str(error).split())[:200]}"
            )
            return
    yield {"responses": inventory_responses(inventory, reading.notes)}


def _epochs(reading: Reading, stations: pl.DataFrame, channels: pl.DataFrame) -> pl.DataFrame:
    """One row for a station whose sensors stayed in one place, else one per location, place and period."""
    by_station: dict[int, list[dict[str, Any]]] = {}
    for channel in channels.iter_rows(named=True):
        by_station.setdefault(channel["block"], []).append(channel)
    rows = []
    for station in stations.iter_rows(named=True):
        given = by_station.get(station["block"], [])
        seismic = [one for one in given if (one["channel"] or "")[1:2] in _SEISMIC_INSTRUMENTS]
        sensors = [_placed(reading, one, station) for one in seismic or given]
        places = list({tuple(one[name] for name in _POSITION): one for one in sensors}.values())
        if len(places) > 1:
            rows += [station | one for one in _merged(sensors)]
        else:
            rows.append(station | {name: place[name] for place in places for name in _POSITION})
    schema = {**stations.schema, "location": pl.String(), "sensor_depth_m": pl.Float64()}
    return pl.DataFrame(rows, schema).drop("block")


def _placed(reading: Reading, channel: dict[str, Any], station: dict[str, Any]) -> dict[str, Any]:
    """The channel with the height of the ground above it, and the station's values for any that it lacks."""
    stated, depth_m = channel["elevation_m"], channel["sensor_depth_m"] or 0
    channel = channel | {name: station[name] for name in _EPOCH if channel[name] is None}
    if stated is None or not depth_m:
        return channel
    # The standard asks for the sensor's elevation here, but many networks repeat the ground's.
    ground_m = station["elevation_m"]
    if ground_m is not None and abs(stated - ground_m) < abs(stated + depth_m - ground_m):
        reading.note("a buried channel at its station's elevation is taken to lie its Depth below that")
        return channel
    return channel | {"elevation_m": round(stated + depth_m, 6)}


def _merged(sensors: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Channels' epochs joined where they share a location and place, and overlap or are under a day apart."""
    epochs: list[dict[str, Any]] = []
    latest: dict[tuple[Any, ...], dict[str, Any]] = {}
    for sensor in sorted(sensors, key=lambda one: one["start"] or _ALWAYS):
        location = None if sensor["location"] == "--" else sensor["location"]
        key = (location, *(sensor[name] for name in _POSITION))
        epoch = latest.get(key)
        if epoch is None or (sensor["start"] or _ALWAYS) - (epoch["end"] or _NEVER) > timedelta(days=1):
            epoch = latest[key] = sensor | {"location": location, "channels": set()}
            epochs.append(epoch)
        epoch["end"] = max(epoch["end"], sensor["end"], key=lambda end: end or _NEVER)
        epoch["channels"].add(sensor["channel"] or "")
    return [one | {"extra": json.dumps({"channels": " ".join(sorted(one["channels"]))})} for one in epochs]


FORMATS = (
    Format(
        "stationxml", ("stations",), lambda source: root_name(source) == "FDSNStationXML", read_stationxml
    ),
)
