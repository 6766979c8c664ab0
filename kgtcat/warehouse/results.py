"""How a version's results are stored: in segments of events, which later versions share.

A version lists, for each step, its segments and which of their events no longer count. So a build that
recomputes ten events stores ten events.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from kgtcat.schema import table_schema
from kgtcat.storage import Staging, parquet_bytes, scan

SMALL_SEGMENT_EVENTS = 2_000
MOST_SMALL_SEGMENTS = 6


@dataclass(frozen=True)
class Segment:
    """Files, by hash, with one step's tables for some events."""

    members: str
    n_events: int
    tables: dict[str, str]
    dropped: str | None = None
    n_dropped: int = 0

    @property
    def n_live(self) -> int:
        return self.n_events - self.n_dropped

    def files(self) -> list[str]:
        return [self.members, *self.tables.values(), *filter(None, [self.dropped])]


@dataclass(frozen=True)
class StepResults:
    key: str
    segments: list[Segment]


def as_stored(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    schema = table_schema(name)
    return schema.conform(frame).with_columns(
        pl.col(column.name).cast(pl.List(pl.Float32) if column.type == "array" else pl.Float32)
        for column in schema.fields.values()
        if column.decimals
    )


def as_read(name: str, stored: pl.DataFrame) -> pl.DataFrame:
    """A stored table as steps see it, whether it was computed just now or long ago."""
    schema = table_schema(name)
    return stored.select(schema.select(stored.columns))


def encode(name: str, frame: pl.DataFrame) -> bytes:
    return parquet_bytes(as_stored(name, frame))


@dataclass(frozen=True)
class Store:
    """The folder of results, with those that a build is about to add."""

    folder: Path
    locate: Callable[[Path], Path] = Path
    _ids: dict[str, pl.Series] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        return self.locate(self.folder / f"{name}.parquet")

    def ids(self, name: str | None) -> pl.Series:
        if name is None:
            return pl.Series("event_id", [], pl.String)
        if name not in self._ids:
            self._ids[name] = scan(self.path(name)).collect().to_series()
        return self._ids[name]

    def holds(self, segment: Segment, event_ids: pl.Series) -> pl.Series:
        """Which of these events the segment holds."""
        members = self.ids(segment.members)
        found = members.filter(members.is_in(event_ids.implode()))
        return found.filter(~found.is_in(self.ids(segment.dropped).implode())) if segment.dropped else found

    def read(self, segments: list[Segment], table: str, event_ids: pl.Series | None = None) -> pl.DataFrame:
        """A table's rows in these segments, of all their events or of some."""
        frames = [table_schema(table).empty()]
        for segment in (segment for segment in segments if table in segment.tables):
            wanted = self.holds(segment, self.ids(segment.members) if event_ids is None else event_ids)
            if len(wanted):
                rows = scan(self.path(segment.tables[table]))
                if len(wanted) < segment.n_events:
                    rows = rows.filter(pl.col("event_id").is_in(wanted.implode()))
                frames.append(as_read(table, rows.collect()))
        return pl.concat(frames)


@dataclass(frozen=True)
class Writer:
    store: Store
    staging: Staging

    def add(self, content: bytes) -> str:
        return self.staging.add(self.store.folder, content)

    def segment(self, event_ids: pl.Series, tables: dict[str, bytes]) -> Segment:
        files = {name: self.add(content) for name, content in tables.items()}
        return Segment(self._add_ids(event_ids), len(event_ids), files)

    def without(self, segments: list[Segment], event_ids: pl.Series) -> list[Segment]:
        """The segments, less these events."""
        kept = []
        for segment in segments:
            dropped = pl.concat([self.store.ids(segment.dropped), self.store.holds(segment, event_ids)])
            if len(dropped) == segment.n_dropped:
                kept.append(segment)
            elif len(dropped) < segment.n_events:
                kept.append(replace(segment, dropped=self._add_ids(dropped), n_dropped=len(dropped)))
        return kept

    def compacted(self, segments: list[Segment]) -> list[Segment]:
        """The same rows in fewer files, once small builds have left many: queries open every one."""
        small = [segment for segment in segments if segment.n_live < SMALL_SEGMENT_EVENTS]
        if len(small) <= MOST_SMALL_SEGMENTS:
            return segments
        small = sorted(small, key=lambda segment: segment.n_live)[:MOST_SMALL_SEGMENTS]
        names = sorted({name for segment in small for name in segment.tables})
        tables = {name: encode(name, self.store.read(small, name)) for name in names}
        members = pl.concat(self.store.holds(segment, self.store.ids(segment.members)) for segment in small)
        return [*(segment for segment in segments if segment not in small), self.segment(members, tables)]

    def _add_ids(self, event_ids: pl.Series) -> str:
        return self.add(parquet_bytes(event_ids.rename("event_id").to_frame().rechunk()))
