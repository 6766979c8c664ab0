"""A simulated network on a half-space, whose travel times have a closed form."""

import math
from datetime import UTC, datetime, timedelta

import polars as pl
from pyproj import Geod

from kgtcat import Catalog

VP, VS = 6.0, 3.5
LATITUDE, LONGITUDE = 36.0, 128.0
START = datetime(2020, 5, 6, 3, 12, 17, tzinfo=UTC)
_EARTH = Geod(ellps="WGS84")


def place(km=0.0, azimuth=0.0):
    longitude, latitude, _ = _EARTH.fwd(LONGITUDE, LATITUDE, azimuth, km * 1000)
    return {"latitude": latitude, "longitude": longitude}


def after(seconds):
    return START + timedelta(seconds=seconds)


STATIONS = [{"station": f"S{number}"} | place(15 + 7 * number, 40 * number) for number in range(9)]


def picks(event_id, seconds=0.0, km=0.0, azimuth=0.0, depth_km=8.0, stations=STATIONS):
    """P and S at each station, of an event some way from the network's centre."""
    source, rows = place(km, azimuth), []
    for station in stations:
        metres = _EARTH.inv(
            source["longitude"], source["latitude"], station["longitude"], station["latitude"]
        )[2]
        for phase, speed in (("P", VP), ("S", VS)):
            time = after(seconds + math.hypot(metres / 1000, depth_km) / speed)
            rows.append({"event_id": event_id, "station": station["station"], "phase": phase, "time": time})
    return rows


def origin(event_id, seconds=0.0, km=0.0, azimuth=0.0, **more):
    return {"event_id": event_id, "time": after(seconds)} | place(km, azimuth) | more


def written(path, rows):
    pl.DataFrame(rows).write_csv(path, datetime_format="%Y-%m-%dT%H:%M:%S%.3fZ")
    return path


def ingest(catalog, name, rows, **options):
    return catalog.ingest(written(catalog.path / f"{name}.csv", rows), **options)


def network(folder, n_events=0):
    """A catalog with the stations, the model, and events `e0`, `e1`, … an hour apart."""
    catalog = Catalog.init(folder)
    files = {"stations": STATIONS, "model": [{"top_km": 0, "vp_km_s": VP, "vs_km_s": VS}]}
    if n_events:
        files["picks"] = [row for n in range(n_events) for row in picks(f"e{n}", 3600 * n, n % 9, 50 * n)]
    catalog.ingest([written(catalog.path / f"{name}.csv", rows) for name, rows in files.items()])
    return catalog


def results(catalog, version=None):
    """Every computed table of a version, with its rows in one order."""
    names = {name for (name,) in catalog.sql("SHOW TABLES").rows()} - {"versions", "commits"}
    return {name: catalog.sql(f"FROM {name} ORDER BY ALL", version=version).rows() for name in names}
