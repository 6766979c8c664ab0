"""Reading the programs' text formats in tests."""

import tempfile
import warnings
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from kgtcat.formats import registry
from kgtcat.formats.base import Reading, ReadOptions
from kgtcat.formats.source import Source
from kgtcat.schema import record_schema


class Records:
    """Everything that a file holds: `.picks`, `.origins` and so on, and the `.reading` itself."""

    def __init__(self, path, **options):
        self.reading = Reading(Source(path, path.name), ReadOptions(**options))
        self._frames = defaultdict(list)
        for batch in registry.read(self.reading):
            for name, frame in batch.items():
                self._frames[name].append(frame)

    @classmethod
    def of_text(cls, text, name="file.txt", **options):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / name
            path.write_text(text, encoding="utf-8")
            return cls(path, **options)

    def __getattr__(self, name):
        frames = self._frames[name]
        return pl.concat(frames) if frames else record_schema(name).empty()


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def values(frame, *columns):
    return frame.select(columns).rows()


def obspy_events(path, format_name, **options):
    from obspy import read_events

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read_events(str(path), format_name, **options)


def from_obspy(time):
    return time.datetime.replace(tzinfo=UTC)


def obspy_picks(catalog):
    """Station, phase and time of each pick."""
    return [
        (pick.waveform_id.station_code, pick.phase_hint or None, from_obspy(pick.time))
        for event in catalog
        for pick in event.picks
    ]


def obspy_hypocentre(origin):
    depth_km = None if origin.depth is None else round(origin.depth / 1000, 6)
    return from_obspy(origin.time), origin.latitude, origin.longitude, depth_km


def hypocentres(origins):
    return values(origins, "time", "latitude", "longitude", "depth_km")
