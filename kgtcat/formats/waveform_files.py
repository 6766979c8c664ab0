"""miniSEED and SAC: indexing a file, and reading samples from it."""

import io
import math
import re
import struct
import threading
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.source import Source
from kgtcat.schema import TIME
from kgtcat.storage import file_sha256

Codes = tuple[str, str, str, str]

_RECORD_HEADER = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]")
_SAC_HEADER_BYTES = 632
_JOINED_GAP_S = 60.0
# libmseed reports through one global callback, so two threads may not be in it at once.
_ONE_READER = threading.Lock()


def read_traces(
    source: Source,
    format_name: str,
    span: tuple[float, float] | None = None,
    headers_only: bool = False,
    records: bytes | None = None,
) -> tuple[list[tuple[Codes, Any]], list[str]]:
    """A file's ObsPy traces, each with its codes, and the decoder's complaints. Raises ValueError.

    `records` are some of the file's own, to be decoded in place of all.
    """
    from obspy import UTCDateTime
    from obspy.io.mseed import InternalMSEEDWarning
    from obspy.io.mseed.core import _read_mseed
    from obspy.io.sac import SACTrace

    if records == b"":
        return [], []
    with source.open() as file:
        content = io.BytesIO(records or file.read())
    limits = {"starttime": UTCDateTime(span[0]), "endtime": UTCDateTime(span[1])} if span else {}
    with _ONE_READER, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if format_name == "sac":
                traces = [SACTrace.read(content, headonly=headers_only, checksize=False).to_obspy_trace()]
            else:  # obspy.read looks through every plug-in first, which takes longer than a window does.
                traces = list(_read_mseed(content, headonly=headers_only, **limits))
        except Exception as error:  # ObsPy raises many kinds, and the bare one too.
            raise ValueError(" ".join(str(error).split())[:200]) from error
    complaints = [str(one.message) for one in caught if issubclass(one.category, InternalMSEEDWarning)]
    return [(_codes(trace.stats, source.path), trace) for trace in traces], complaints


def _codes(stats: Any, path: Path) -> Codes:
    station, _, packed_location = stats.station.strip().partition(" ")
    location = (stats.location.strip() or packed_location.strip()).replace("--", "")
    channel = stats.channel.strip()
    if not channel and len(path.suffix) == 2:  # SAC files are often told apart only as NAME.z, .r and .t.
        channel = path.suffix[1].upper()
    return stats.network.strip(), station, location, channel


def _placement(header: Mapping[str, Any]) -> dict[str, float]:
    """Where a SAC header says that the sensor stands and points."""
    found: dict[str, float] = {}
    if "cmpinc" in header and "cmpaz" in header:
        found |= {"azimuth_deg": float(header["cmpaz"]), "dip_deg": float(header["cmpinc"]) - 90}
    latitude, longitude = (float(header.get(name, math.nan)) for name in ("stla", "stlo"))
    if abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude):  # Zeros mean not known.
        found |= {"latitude": round(latitude, 6), "longitude": round((longitude + 180) % 360 - 180, 6)}
        found |= {"elevation_m": float(header["stel"])} if "stel" in header else {}
    return found


def _stretches(traces: list[tuple[Codes, Any]]) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    previous = None
    for codes, trace in sorted(traces, key=lambda t: (t[0], t[1].stats.sampling_rate, t[1].stats.starttime)):
        stats = trace.stats
        start = stats.starttime.timestamp
        end = start + (stats.get("sac", stats)["npts"] - 1) / stats.sampling_rate
        if previous == (codes, stats.sampling_rate) and start - rows[-1]["end"] < _JOINED_GAP_S:
            rows[-1]["end"] = max(rows[-1]["end"], end)
            continue
        previous = (codes, stats.sampling_rate)
        row: dict[str, Any] = dict(zip(("network", "station", "location", "channel"), codes, strict=True))
        row |= _placement(stats.get("sac", {}))
        rows.append(row | {"start": start, "end": end, "rate_hz": float(stats.sampling_rate)})
    return rows


def _index(reading: Reading, format_name: str) -> Iterator[Batch]:
    path = reading.source.path.resolve()
    status = path.stat()
    try:
        # A SAC file is read whole, since only that shows whether it was cut short.
        traces, complaints = read_traces(reading.source, format_name, headers_only=format_name != "sac")
    except ValueError as error:
        raise reading.error(
            f"the waveform file is damaged ({error}).", "Fetch it again, or leave it out."
        ) from None
    if complaints:
        reading.notes.append(f"part of the file is damaged and was left out: {complaints[0]}")
    sampled = [one for one in traces if one[1].stats.sampling_rate > 0 and one[1].stats.npts > 0]
    if len(sampled) < len(traces):
        reading.notes.append("left out channels without samples, such as logs")
    for codes, trace in sampled:
        if not codes[1]:
            raise reading.error("a trace names no station.", "Set its station code (KSTNM in SAC).")
        if "nzyear" not in trace.stats.get("sac", {"nzyear"}):
            raise reading.error("the SAC header has no reference time.", "Set NZYEAR to NZMSEC.")
    if sampled:
        yield {
            "waveforms": pl.DataFrame(_stretches(sampled), infer_schema_length=None).with_columns(
                (pl.col("start", "end") * 1e6).round().cast(pl.Int64).cast(TIME),
                path=pl.lit(str(path)),
                sha256=pl.lit(file_sha256(path)),
                size_bytes=pl.lit(status.st_size, pl.Int64),
                modified_ns=pl.lit(status.st_mtime_ns, pl.Int64),
                format=pl.lit(format_name),
            )
        }


def _is_miniseed(source: Source) -> bool:
    head = source.head
    if len(head) < 128 or not _RECORD_HEADER.match(head):
        return False
    hour, minute, second = head[24:27]
    return hour < 24 and minute < 60 and second <= 60 and b"\0" in head[20:64]


def _is_sac(source: Source) -> bool:
    if len(source.head) < _SAC_HEADER_BYTES:
        return False
    for order in "<>":
        (interval_s,) = struct.unpack_from(f"{order}f", source.head, 0)
        version, _, _, n_samples = struct.unpack_from(f"{order}4i", source.head, 304)
        if version in (6, 7) and interval_s > 0 and n_samples >= 0:
            return True
    return False


def _read_miniseed(reading: Reading) -> Iterator[Batch]:
    return _index(reading, "miniseed")


def _read_sac(reading: Reading) -> Iterator[Batch]:
    return _index(reading, "sac")


MINISEED = Format("miniseed", ("waveforms",), _is_miniseed, _read_miniseed, keeps_bytes=False)
SAC = Format("sac", ("waveforms",), _is_sac, _read_sac, keeps_bytes=False)
FORMATS = (MINISEED, SAC)
