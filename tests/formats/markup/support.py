"""Small XML files, and reading them as `ingest` does."""

from pathlib import Path

import obspy
import polars as pl

from kgtcat.formats import registry
from kgtcat.formats.base import Reading, ReadOptions
from kgtcat.formats.source import Source

OBSPY_IO = Path(obspy.__file__).parent / "io"
OPEN = (
    '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">'
    '<eventParameters publicID="smi:local/x">'
)
CLOSE = "</eventParameters></q:quakeml>"


def read(path, **options):
    """The file's records by type, and the reading with its notes."""
    reading = Reading(Source(Path(path), Path(path).name), ReadOptions(**options))
    batches = list(registry.read(reading))
    names = {name for batch in batches for name in batch}
    return {name: pl.concat(batch[name] for batch in batches if name in batch) for name in names}, reading


def quakeml(folder, *events, prolog="", encoding="utf-8"):
    """A file with one event on each line, from line 2."""
    lines = [f'<event publicID="smi:local/event/e{n}">{inner}</event>' for n, inner in enumerate(events, 1)]
    path = folder / "events.xml"
    path.write_bytes("\n".join([prolog + OPEN, *lines, CLOSE]).encode(encoding))
    return path


def origin(name="o", time="2020-01-02T03:04:05Z", latitude=36.0, more=""):
    return (
        f'<origin publicID="smi:local/{name}"><time><value>{time}</value></time>'
        f"<latitude><value>{latitude}</value></latitude><longitude><value>128</value></longitude>{more}</origin>"
    )


def pick(name="p", time="2020-01-02T03:04:09Z", station="ABC", error="", more="<phaseHint>P</phaseHint>"):
    return (
        f'<pick publicID="smi:local/{name}"><time><value>{time}</value>{error}</time>'
        f'<waveformID networkCode="KS" stationCode="{station}"/>{more}</pick>'
    )


def arrival(name, phase, weight):
    return (
        f'<arrival publicID="smi:local/a{name}"><pickID>smi:local/{name}</pickID><phase>{phase}</phase>'
        f"<timeWeight>{weight}</timeWeight></arrival>"
    )
