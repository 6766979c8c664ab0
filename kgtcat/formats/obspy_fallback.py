"""Any other bulletin or inventory that ObsPy reads, by way of QuakeML or StationXML."""

import io
import re
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.markup.stream import elements, root_name
from kgtcat.formats.quakeml import read_quakeml
from kgtcat.formats.source import Source
from kgtcat.formats.stationxml import read_stationxml

MAX_BYTES = 200_000_000
"""ObsPy holds a whole file in memory, many times over."""

_EVENT_FORMATS = ("GSE2", "MCHEDR", "NDK", "CMTSOLUTION", "SCARDEC", "FNETMT", "EVT", "ZMAP", "CSZ")
_XML_INVENTORIES = {"inventory": "INVENTORYXML", "xseed": "XSEED"}
_INVENTED_ID = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"


def _plugin(kind: str, name: str, function: str) -> Any:
    return next(iter(entry_points(group=f"obspy.plugin.{kind}.{name}", name=function))).load()


@contextmanager
def _unpacked(source: Source) -> Iterator[Path | None]:
    """A plain copy, or None if it is too large. ObsPy might take a path for a pattern or an address."""
    with tempfile.TemporaryDirectory() as folder, source.open() as file:
        copy = Path(folder) / "copy"
        with copy.open("wb") as out:
            while out.tell() <= MAX_BYTES and (chunk := file.read(1 << 20)):
                out.write(chunk)
        yield copy if _unpacked_size(copy) <= MAX_BYTES else None


def _unpacked_size(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return max(path.stat().st_size, sum(member.file_size for member in archive.infolist()))


def _event_format(source: Source) -> str | None:
    with _unpacked(source) as path, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in _EVENT_FORMATS if path else ():
            try:
                if _plugin("event", name, "isFormat")(str(path)):
                    return name
            except Exception:  # Some of ObsPy's sniffers fail on files that are not theirs.
                continue
    return None


def _sniff(source: Source) -> bool:
    root = root_name(source)
    return root in _XML_INVENTORIES if root else _event_format(source) is not None


def _read(reading: Reading) -> Iterator[Batch]:
    if inventory_format := _XML_INVENTORIES.get(root_name(reading.source) or ""):
        for _ in elements(reading, ["station", "station_control_header"], ["network", "xseed"]):
            pass  # ObsPy's parser would expand entities: ours must accept the file first.
        return read_inventory_through_obspy(reading, inventory_format)
    event_format = _event_format(reading.source)
    if event_format is None:
        remedy = "Leave out --format, or convert the file to QuakeML."
        raise reading.error(f"it is in none of ObsPy's {', '.join(_EVENT_FORMATS)}.", remedy)
    return _converted(reading, "event", event_format, "QUAKEML", read_quakeml)


def read_inventory_through_obspy(reading: Reading, obspy_format: str) -> Iterator[Batch]:
    """The stations and responses of an XML file that `elements` has already accepted."""
    return _converted(reading, "inventory", obspy_format, "STATIONXML", read_stationxml)


def _converted(
    reading: Reading, kind: str, obspy_format: str, target: str, read: Callable[[Reading], Iterator[Batch]]
) -> Iterator[Batch]:
    with _unpacked(reading.source) as path, warnings.catch_warnings(record=True) as caught:
        if path is None:
            raise reading.error(f"it is over {MAX_BYTES // 10**6} MB, too large for ObsPy.", "Split it.")
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        objects = _plugin(kind, obspy_format, "readFormat")(str(path))
        doubts = list(dict.fromkeys(" ".join(str(one.message).split())[:300] for one in caught))
        text = io.BytesIO()
        objects.write(text, target)
        # Some of ObsPy's readers stamp the time of reading.
        path.write_bytes(re.sub(rb"<creationTime>[^<]*</creationTime>", b"", text.getvalue()))
        inner = replace(reading, source=Source(path, reading.source.name))
        batches = list(read(inner))
    reading.note(f"read through ObsPy as {obspy_format}; line numbers are not known")
    for batch in batches:
        yield {name: _without_inventions(frame) for name, frame in batch.items()}
    if doubts:
        reading.note(f"ObsPy gave {len(doubts)} warnings, which become findings; the first: {doubts[0]}")
        messages = [f"ObsPy warned: {doubt} Check that nothing is missing." for doubt in doubts]
        yield {"remarks": pl.DataFrame({"check_name": "obspy_warning", "message": messages})}


def _without_inventions(records: pl.DataFrame) -> pl.DataFrame:
    """ObsPy makes up random ids where a file has none, and the lines are those of its QuakeML."""
    if "extra" in records.columns:
        kept = pl.col("extra").str.replace_all(f'"[^"]*":"(smi|quakeml):[^"]*{_INVENTED_ID}[^"]*",?', "")
        records = records.with_columns(kept.str.replace(r",\}$", "}").replace("{}", None))
    if "source_id" in records.columns:
        given = pl.col("source_id")
        records = records.with_columns(pl.when(~given.str.contains(_INVENTED_ID)).then(given))
    return records.drop("source_line", strict=False)


FORMATS = (Format("obspy", ("picks", "bulletin", "stations"), _sniff, _read),)
