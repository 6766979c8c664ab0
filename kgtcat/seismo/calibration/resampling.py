"""Relocating events of known position from subsets of their stations."""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.calibration.subsets import Subsets
from kgtcat.seismo.geodesy import chord_km, distance_azimuth
from kgtcat.seismo.geometry import Geometry, measure_geometry
from kgtcat.seismo.location import LocatorOptions, Model, Readings, Solutions, locate


@dataclass(frozen=True)
class KnownEvents:
    """Events with their true epicentres.

    `station` numbers each event's stations from 0, and the event's readings are in that order.
    """

    readings: Readings
    station: IntArray
    latitude: FloatArray
    longitude: FloatArray

    @property
    def n_stations(self) -> IntArray:
        return self.station[self.readings.offsets[1:] - 1] + 1


@dataclass(frozen=True)
class Relocations:
    """A subset that was not located has an infinite mislocation, and the geometry seen from the truth."""

    solutions: Solutions
    geometry: Geometry
    mislocation_km: FloatArray


def _reading_rows(events: KnownEvents, subsets: Subsets) -> tuple[IntArray, IntArray]:
    """The rows of the subsets' readings, and the offset at which each subset starts among them."""
    first_station = np.cumsum(events.n_stations) - events.n_stations
    per_station = np.bincount(events.station + np.repeat(first_station, np.diff(events.readings.offsets)))
    stations, station_offsets = subsets.stations(events.n_stations), subsets.offsets
    if per_station.max() == 1:
        return stations, station_offsets
    counts = per_station[stations]
    offsets = np.concatenate([[0], np.cumsum(counts)])
    first_rows = (np.cumsum(per_station) - per_station)[stations]
    return np.repeat(first_rows - offsets[:-1], counts) + np.arange(offsets[-1]), offsets[station_offsets]


def relocate(events: KnownEvents, subsets: Subsets, model: Model, options: LocatorOptions) -> Relocations:
    """Locate each subset as any event is located: the locator is told nothing of the truth."""
    readings = events.readings.take(*_reading_rows(events, subsets))
    found = locate(readings, model, options)
    latitude, longitude = events.latitude[subsets.event], events.longitude[subsets.event]
    failed = found.status != 0
    distance_km, azimuth_deg, used = found.distance_km, found.azimuth_deg, found.used
    if failed.any():
        counts = np.diff(readings.offsets)
        rows = np.repeat(failed, counts)
        source = np.repeat(np.flatnonzero(failed), counts[failed])
        distance_km, azimuth_deg, used = distance_km.copy(), azimuth_deg.copy(), used | rows
        distance_km[rows], azimuth_deg[rows] = distance_azimuth(
            latitude[source], longitude[source], readings.latitude[rows], readings.longitude[rows]
        )
    geometry = measure_geometry(readings.offsets, distance_km, azimuth_deg, used, readings.phase & 1 == 1)
    mislocation_km = chord_km(latitude, longitude, found.latitude, found.longitude)
    return Relocations(found, geometry, np.where(failed, np.inf, mislocation_km))
