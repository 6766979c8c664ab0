"""The indexed waveform files: what they hold, and windows cut from them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from kgtcat.formats.miniseed_records import RecordIndex, index_records
from kgtcat.formats.source import Source
from kgtcat.formats.waveform_files import read_traces
from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.signals import is_clipped
from kgtcat.storage import file_sha256
from kgtcat.waveforms.joining import join
from kgtcat.waveforms.trace import Channel, Sensor, Trace, UnusableError

# A file up to this size is decoded whole and kept for the next window, which is mostly in the same file.
_SMALL_FILE_BYTES = 1_000_000
_KEPT_FILES = 4


@dataclass(frozen=True)
class _Stretches:
    """One channel's rows of the index."""

    rows: list[dict[str, Any]]
    starts: FloatArray
    ends: FloatArray

    def within(self, start: float, end: float) -> list[dict[str, Any]]:
        return [self.rows[i] for i in np.flatnonzero((self.starts <= end) & (self.ends >= start))]


def in_seconds(*columns: str) -> pl.Expr:
    """Time columns as seconds since 1970."""
    return pl.col(*columns).dt.epoch("us") / 1e6


@lru_cache(maxsize=4096)
def _hash_while_untouched(path: Path, *status: int) -> str:
    return file_sha256(path)


@lru_cache(maxsize=64)
def _records_of(path: Path, sha256: str) -> RecordIndex | None:
    return index_records(path)


def file_fault(path: Path, sha256: str) -> str | None:
    """Why a file is not the one that was indexed, if it is not."""
    try:
        status = path.stat()
        found = _hash_while_untouched(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return None if found == sha256 else "has changed"
    except FileNotFoundError:
        return "has vanished"
    except OSError:
        return "cannot be read"


class Archive:
    """The `waveforms` records, with the folder from which their relative paths start."""

    def __init__(self, waveforms: pl.DataFrame, root: Path = Path()) -> None:
        self.root = root
        grouped = defaultdict(list)
        codes = pl.col("network", "location", "channel").fill_null("")
        for row in waveforms.with_columns(in_seconds("start", "end"), codes).iter_rows(named=True):
            grouped[Channel(row["network"], row["station"], row["location"], row["channel"])].append(row)
        self._index = {
            channel: _Stretches(rows, *(np.array([row[key] for row in rows]) for key in ("start", "end")))
            for channel, rows in sorted(grouped.items())
        }
        self._by_station: dict[str, list[Channel]] = defaultdict(list)
        for channel in self._index:
            self._by_station[channel.station].append(channel)
        self._decoded: dict[str, list[Trace]] = {}

    def spans(self, channels: Iterable[Channel] | None = None) -> list[tuple[float, float]]:
        """The periods in which any of the channels has data, in order."""
        chosen = self._index.values() if channels is None else [self._index[channel] for channel in channels]
        merged: list[tuple[float, float]] = []
        for start, end in sorted((row["start"], row["end"]) for one in chosen for row in one.rows):
            if merged and start <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(merged[-1][1], end))
            else:
                merged.append((start, end))
        return merged

    def seconds_recorded(self, channel: Channel) -> float:
        return float(np.sum(self._index[channel].ends - self._index[channel].starts))

    def has_data(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """Which of many periods hold any data."""
        spans = np.array([*self.spans(), (np.inf, np.inf)])
        following = np.searchsorted(spans[:-1, 1], starts)
        return np.asarray(spans[following, 0] <= ends)

    def sensors(self, start: float, end: float, station: str | None = None) -> list[Sensor]:
        """The sensors with data in a period; at each station, fast seismometers come first."""
        grouped = defaultdict(list)
        for channel in self._index if station is None else self._by_station.get(station, []):
            if rows := self._index[channel].within(start, end):
                key = (channel.network, channel.station, channel.location, channel.code[:-1])
                grouped[key].append((channel, max(row["rate_hz"] for row in rows)))
        # Rotation in SAC can drop the channel's name, which leaves a bare R and T beside a BHZ.
        for key in [key for key in grouped if not key[3]]:
            named = [other for other in grouped if other[:3] == key[:3] and other[3]]
            if len(named) == 1 and len(grouped[named[0]]) + len(grouped[key]) <= 3:
                grouped[named[0]] += grouped.pop(key)
        found = [
            Sensor(tuple(channel for channel, _ in members), min(rate for _, rate in members))
            for members in grouped.values()
        ]
        seismic = [sensor for sensor in found if sensor.records_ground_motion]
        return sorted(seismic, key=lambda s: (s.station, s.is_accelerometer, -s.rate_hz, -len(s.channels)))

    def header_orientation(self, channel: Channel, time: float) -> tuple[float, float] | None:
        """The azimuth and dip that a SAC header gives."""
        for row in self._index[channel].within(time - 1, time + 1):
            if row.get("dip_deg") is not None:
                return row["azimuth_deg"], row["dip_deg"]
        return None

    def stretches(self, channel: Channel, start: float, end: float) -> list[Trace]:
        """All of a channel's gapless stretches in a period, as recorded.

        Raises UnusableError only where there are none because a file has changed, vanished or is damaged.
        """
        rows = self._index[channel].within(start, end) if channel in self._index else []
        pieces, fault = [], None
        for row in {row["path"]: row for row in rows}.values():
            try:
                found = self._read(row, channel, start - 1, end + 1)
                pieces += [one.cut(start, end) for one in found if one.channel == channel]
            except UnusableError as error:
                fault = error
        if fault and not pieces:
            raise fault
        return join(replace(piece, samples=piece.samples.astype(np.float64)) for piece in pieces)

    def window(
        self, channel: Channel, start: float, end: float, pad_s: float = 0.0, allow_clipped: bool = False
    ) -> Trace:
        """A sound record from `start` to `end`, with up to `pad_s` more each side. Raises UnusableError."""
        stretches = self.stretches(channel, start - pad_s, end + pad_s)
        whole = [stretch for stretch in stretches if stretch.covers(start, end)]
        if not whole:
            inside = [stretch for stretch in stretches if stretch.start <= end and stretch.end >= start]
            if len(inside) > 1:
                raise UnusableError("gap, or overlap that disagrees")
            raise UnusableError("the record does not cover the window" if inside else "no data")
        trace = max(whole, key=lambda stretch: stretch.rate_hz)
        samples = trace.cut(start, end).samples
        if len(samples) < 2 or np.ptp(samples) == 0:
            raise UnusableError("dead channel")
        if not allow_clipped and is_clipped(samples):
            raise UnusableError("clipped")
        return trace

    def windows(self, sensor: Sensor, start: float, end: float, pad_s: float = 0.0) -> list[Trace]:
        """The same of each sound component. Raises UnusableError where there is none."""
        traces, refusals = [], []
        for channel in sensor.channels:
            try:
                traces.append(self.window(channel, start, end, pad_s))
            except UnusableError as error:
                refusals.append(error)
        if not traces:
            raise refusals[0]
        return traces

    def _read(self, row: dict[str, Any], channel: Channel, start: float, end: float) -> list[Trace]:
        name, path = row["path"], self.root / row["path"]
        if (kept := self._decoded.get(name)) is not None:
            return kept
        if fault := file_fault(path, row["sha256"]):
            raise UnusableError(f"the file {fault}")
        is_small = row["size_bytes"] <= _SMALL_FILE_BYTES
        try:
            index = None if is_small or row["format"] != "miniseed" else _records_of(path, row["sha256"])
            records = index.read(channel.station, channel.code, start, end) if index else None
            span = None if is_small else (start, end)
            found, _ = read_traces(Source(path, name), row["format"], span, records=records)
        except (ValueError, OSError):
            raise UnusableError("the file is damaged") from None
        traces = [
            Trace(Channel(*codes), one.stats.starttime.timestamp, float(one.stats.sampling_rate), one.data)
            for codes, one in found
            if one.stats.sampling_rate > 0 and one.data.dtype.kind in "if"
        ]
        if is_small:  # A new dictionary, since other threads may be reading the old one.
            self._decoded = dict([*list(self._decoded.items())[1 - _KEPT_FILES :], (name, traces)])
        return traces
