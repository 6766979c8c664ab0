"""Which saved station delay a pick gets."""

import re

import numpy as np
import polars as pl

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.region import contains, outline

SAME_SITE_KM = 1.0
_SENSOR = ["station", "station_latitude", "station_longitude", "sensor_km", "is_s"]


def region_text(latitude: FloatArray, longitude: FloatArray) -> str:
    """The region of some epicentres, as a WKT polygon."""
    corners = [f"{east:.4f} {north:.4f}" for north, east in zip(*outline(latitude, longitude), strict=True)]
    return f"POLYGON (({', '.join([*corners, corners[0]])}))"


def region_corners(text: str) -> tuple[FloatArray, FloatArray]:
    """Latitudes and longitudes of a region's corners, the first repeated at the end."""
    longitude, latitude = np.array(re.findall(r"-?[\d.]+", text), dtype=np.float64).reshape(-1, 2).T
    return latitude, longitude


def pick_delays(delays: pl.DataFrame, picks: pl.DataFrame) -> FloatArray:
    """Seconds to take off each pick: 0 unless its event lies in the set's region and its sensor has a delay.

    `delays` holds one saved set. `picks` has `station`, `station_latitude`, `station_longitude`,
    `sensor_km` (below sea level), `is_s`, and its event's `latitude` and `longitude`. A delay belongs to
    the ground under a sensor, so it goes by code and place: a station of that code elsewhere gets none.
    """
    if delays.is_empty() or picks.is_empty():
        return np.zeros(picks.height)
    saved = delays.select(
        "station", "latitude", "longitude", "delay_s", saved_km="sensor_km", is_s=pl.col("phase") == "S"
    )
    pairs = picks.select(_SENSOR).drop_nulls().unique().join(saved, on=["station", "is_s"])
    ends = pairs.select("station_latitude", "station_longitude", "latitude", "longitude").to_numpy().T
    across_km = distance_azimuth(*ends)[0]
    nearest = (
        pairs.with_columns(
            across_km=across_km,
            apart_km=np.hypot(across_km, (pairs["sensor_km"] - pairs["saved_km"]).to_numpy()),
        )
        .filter(pl.col("across_km") <= SAME_SITE_KM)
        .sort("apart_km", "delay_s")
        .unique(_SENSOR, keep="first")
        .select(*_SENSOR, "delay_s")
    )
    epicentres = picks.select("latitude", "longitude").drop_nulls().unique()
    inside = epicentres.filter(contains(region_corners(delays["region"][0]), *epicentres.to_numpy().T))
    found = (
        picks.select(*_SENSOR, "latitude", "longitude")
        .join(nearest, on=_SENSOR, how="left", maintain_order="left")
        .join(
            inside.with_columns(inside=True), on=["latitude", "longitude"], how="left", maintain_order="left"
        )
    )
    return found.select(pl.when("inside").then("delay_s").fill_null(0.0)).to_series().to_numpy()
