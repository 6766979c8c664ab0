"""Where each record of a miniSEED file lies in time, so that a window costs only its own bytes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.signals import runs_of

Headers = NDArray[np.uint8]

_HEADER_BYTES = 72
_LENGTH_BLOCKETTE, _ITS_PLACES = 1000, (48, 56, 64)
_BYTES_AT_ONCE = 1 << 23
_CORRECTION_IS_APPLIED = 0b10


@dataclass(frozen=True, eq=False)
class RecordIndex:
    path: Path
    record_bytes: int
    labels: NDArray[np.bytes_]
    """Station, location, channel and network, as the header packs them."""
    starts: FloatArray
    ends: FloatArray

    def read(self, station: str, channel: str, start: float, end: float) -> bytes:
        """The records in a period that may be a channel's, as a miniSEED file of their own."""
        during = (self.starts <= end) & (self.ends >= start)
        names = np.unique(self.labels[during])
        own = [name for name in names if station.encode() in name[:5] and channel.encode() in name[7:10]]
        during[during] = np.isin(self.labels[during], own)
        parts = []
        with self.path.open("rb") as file:
            for first, stop in zip(*runs_of(during), strict=True):
                file.seek(first * self.record_bytes)
                parts.append(file.read((stop - first) * self.record_bytes))
        return b"".join(parts)


def index_records(path: Path) -> RecordIndex | None:
    """None unless the file is whole data records of one length and byte order, as archives' files are."""
    with path.open("rb") as file:
        first = np.frombuffer(file.read(_HEADER_BYTES).ljust(_HEADER_BYTES), np.uint8)[None]
        order = ">" if _field(first, 46, ">u2")[0] < 256 else "<"
        size = int(_record_bytes(first, order)[0])
        if not 128 <= size <= _BYTES_AT_ONCE or path.stat().st_size % size:
            return None
        file.seek(0)
        blocks = (np.frombuffer(block, np.uint8) for block in iter(lambda: file.read(_BYTES_AT_ONCE), b""))
        headers = np.concatenate([block.reshape(-1, size)[:, :_HEADER_BYTES].copy() for block in blocks])
    if not (np.isin(headers[:, 6], list(b"DRQM")) & (_record_bytes(headers, order) == size)).all():
        return None
    starts, labels = _start_times(headers, order), headers[:, 8:20].copy().view("S12").ravel()
    return RecordIndex(path, size, labels, starts, starts + _durations_s(headers, order))


def _field(headers: Headers, at: int, kind: str) -> IntArray:
    return headers[:, at : at + np.dtype(kind).itemsize].copy().view(kind).ravel().astype(np.int64)


def _record_bytes(headers: Headers, order: str) -> IntArray:
    """0 where the length is not stated in one of the usual places."""
    is_here = [_field(headers, at, order + "u2") == _LENGTH_BLOCKETTE for at in _ITS_PLACES]
    lengths = [1 << _field(headers, at + 6, "u1").clip(max=30) for at in _ITS_PLACES]
    return np.asarray(np.select(is_here, lengths))


def _start_times(headers: Headers, order: str) -> FloatArray:
    year, day, ticks = (_field(headers, at, order + "u2") for at in (20, 22, 28))
    days = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + day - 1
    ticks += _field(headers, 40, order + "i4") * (headers[:, 36] & _CORRECTION_IS_APPLIED == 0)
    return np.asarray(86_400 * days + headers[:, 24:27] @ np.array([3600, 60, 1]) + ticks / 10_000)


def _durations_s(headers: Headers, order: str) -> FloatArray:
    """The rate is the product of two integers, of which a negative one divides."""
    factors = np.array([_field(headers, at, order + "i2") for at in (32, 34)], np.float64)
    with np.errstate(all="ignore"):
        rates_hz = np.where(factors < 0, -1 / factors, factors).prod(axis=0)
        return np.asarray(_field(headers, 30, order + "u2") / rates_hz)
