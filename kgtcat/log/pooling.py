"""Many small files, such as SEISAN's S-files or a waveform archive's days, logged as one batch.

A batch is several Parquet files, which every later build opens.
"""

from dataclasses import dataclass, field

import polars as pl

from kgtcat.formats.base import Batch
from kgtcat.log.identity import APART, REPORT_TYPES

_MOST_ROWS_OF_A_FILE = 2_000
_MOST_FILES = 2_000
_BLOCKS_PER_FILE = 10**12


def is_poolable(batch: Batch) -> bool:
    in_blocks = all(name in REPORT_TYPES and "block" in frame for name, frame in batch.items())
    return (in_blocks or batch.keys() == {"waveforms"}) and sum(
        frame.height for frame in batch.values()
    ) <= _MOST_ROWS_OF_A_FILE


def count_events(batch: Batch) -> int:
    return len(
        {block for name in ("picks", "origins") if name in batch for block in batch[name]["block"]} - {None}
    )


@dataclass
class Pool:
    """Files that follow each other in a commit, of which none can revise another."""

    first_file: int
    batches: list[Batch] = field(default_factory=list)
    marks: set[str | int] = field(default_factory=set)

    def admit(self, batch: Batch) -> bool:
        """Take the file's records, unless they may be about an event that is here already."""
        marks = _marks(batch)
        if len(self.batches) >= _MOST_FILES or not marks.isdisjoint(self.marks):
            return False
        renumbered = pl.col("^block$") + len(self.batches) * _BLOCKS_PER_FILE
        self.batches.append({name: frame.with_columns(renumbered) for name, frame in batch.items()})
        self.marks |= marks
        return True

    def joined(self) -> Batch:
        parts = {
            name: [batch[name] for batch in self.batches if name in batch]
            for name in (*REPORT_TYPES, "waveforms")
        }
        return {name: pl.concat(frames, rechunk=True) for name, frames in parts.items() if frames}


def _marks(batch: Batch) -> set[str | int]:
    """What two files on one event share: its id, or for want of one a slot of time."""
    marks: set[str | int] = set()
    for frame in (frame for name, frame in batch.items() if name in REPORT_TYPES):
        times = frame["time"].to_list() if "time" in frame else [None] * frame.height
        for source_id, time in zip(frame["source_id"], times, strict=True):
            if source_id is not None:
                marks.add(source_id)
            elif time:
                slot = int(time.timestamp() // APART.total_seconds())
                marks |= {slot, slot + 1}
    return marks
