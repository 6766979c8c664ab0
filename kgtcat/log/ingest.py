"""Users' files into one commit."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.criteria import parse_criteria
from kgtcat.errors import KgtcatError
from kgtcat.formats import registry
from kgtcat.formats.base import Batch, Format, Reading, ReadOptions
from kgtcat.formats.source import Source
from kgtcat.log.commits import Draft, Log, SourceFile
from kgtcat.log.identity import REPORT_TYPES, Registry, index_rows
from kgtcat.log.pooling import Pool, count_events, is_poolable
from kgtcat.log.replay import SAME_SITE_DEG, Snapshot
from kgtcat.schema import record_schema
from kgtcat.storage import digest, file_sha256
from kgtcat.text import counted, printable
from kgtcat.workers import one_behind, track

PREVIEW_ROWS = 3


@dataclass(frozen=True)
class IngestedFile:
    name: str
    format: str
    counts: Counter[str] = field(default_factory=Counter)
    """Records by type, and `events`."""
    notes: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """The rows that were left out, each with its line and cause."""
    preview: dict[str, pl.DataFrame] = field(default_factory=dict)
    """The first records of each type."""


@dataclass(frozen=True)
class IngestResult:
    commit_id: int | None
    """None after a dry run, or where the log already held everything."""
    files: list[IngestedFile]
    superseded: dict[str, int]
    retracted: dict[str, int]


@dataclass(frozen=True)
class Intake:
    """How files are to be taken in."""

    own_agency: str
    options: ReadOptions = field(default_factory=ReadOptions)
    agency: str | None = None
    replace: bool = False
    action: str = "ingest"


def ingest(
    log: Log, paths: Sequence[Path], intake: Intake, message: str, author: str | None, dry_run: bool = False
) -> IngestResult:
    sources = registry.find_sources(paths)
    with log.drafting(intake.action, message, author) as draft:
        before = Snapshot(log, draft.earlier)
        stager = _Stager(draft, before, intake)
        files = [stager.stage(source) for source in track(sources, "Reading", len(sources))]
        stager.empty_pool()
        if not draft.commit.sources:
            if not any(file.format for file in files):
                raise KgtcatError("none of these files holds anything that kgtcat reads.", "Check the paths.")
            return IngestResult(None, files, {}, {})
        superseded = _count_superseded(draft, before)
        if "stations" in superseded:
            _tell_of_moved_stations(before, Snapshot.with_draft(draft))
        retracted = _retract_left_out(draft) if intake.replace else {}
        return IngestResult(None if dry_run else draft.publish(), files, superseded, retracted)


def name_records(draft: Draft, records: Batch, intake: Intake) -> Batch:
    """A study's records, ready for the log. Those of reports find them by `agency` and `source_id`."""
    conformed = {name: record_schema(name).conform(rows) for name, rows in records.items() if rows.height}
    return _Stager(draft, Snapshot(draft.log, draft.earlier), intake).named(conformed, 0, None)


class _Stager:
    def __init__(self, draft: Draft, before: Snapshot, intake: Intake) -> None:
        self.draft, self.intake = draft, intake
        self.pool: Pool | None = None
        self.reports = Registry(before.index)
        self.blasts = Registry.of_blasts(before.read("blasts", before.parts("blasts")))
        self.logged = {
            digest([source.sha256, source.options]): (commit.number, source.format)
            for commit in before.active
            for source in commit.sources
        }
        self.read_before = {
            source.sha256: commit.number
            for commit in before.active
            for source in commit.sources
            if commit.action == intake.action
        }

    def stage(self, source: Source) -> IngestedFile:
        reading = Reading(source, self.intake.options)
        found = _detected(reading)
        kept = not found or found.keeps_bytes
        content, options = file_sha256(source.path), self._options(source.path, found)
        if earlier := self.logged.get(digest([content, options])):
            return IngestedFile(
                source.name, earlier[1], notes=[f"already in commit {earlier[0]}: nothing to do"]
            )
        if (number := self.read_before.get(content)) and kept and not (found and found.reads_name):
            reading.notes.append(
                f"commit {number} holds the same bytes, read with other options. If that was a mistake, "
                f"`kgtcat revert {number}` (it undoes all its files), or you may have these records twice"
            )
        result = IngestedFile(source.name, "")
        batches = _tallied(registry.read(reading), result)
        first = list(islice(batches, 2))
        if len(first) == 1 and is_poolable(first[0]):
            result.counts["events"] = self._add_to_pool(first[0])
        elif first:
            result.counts["events"] = self._add(chain(first, batches), source.name)
        if result.counts.total():
            self.draft.add_source(
                source.path, SourceFile(source.name, content, reading.format, options, kept)
            )
            self.logged[digest([content, options])] = (self.draft.commit.number, reading.format)
        skipped = [str(row) for row in reading.skipped]
        return IngestedFile(
            source.name, reading.format, +result.counts, reading.notes, skipped, result.preview
        )

    def _add(self, batches: Iterable[Batch], file_name: str) -> int:
        """Gives the number of events."""
        self.empty_pool()
        file = len(self.draft.commit.sources)

        def add(batch: Batch) -> pl.Series:
            records = self.named(batch, file, file_name)
            self.draft.add(records, file)
            return records["reports"]["report_id"] if "reports" in records else pl.Series(dtype=pl.String)

        return pl.concat(one_behind(add, batches)).drop_nulls().n_unique()

    def _add_to_pool(self, batch: Batch) -> int:
        if not (self.pool and self.pool.admit(batch)):
            self.empty_pool()
            self.pool = Pool(len(self.draft.commit.sources))
            self.pool.admit(batch)
        return count_events(batch)

    def empty_pool(self) -> None:
        if pool := self.pool:
            self.draft.add(self.named(pool.joined(), pool.first_file, None), pool.first_file)
        self.pool = None

    def _options(self, path: Path, found: Format | None) -> dict[str, Any]:
        intake = self.intake
        options = asdict(intake.options) | {"agency": intake.agency, "replace": intake.replace}
        options |= {
            "action": intake.action,
            "path": found and not found.keeps_bytes and str(path.resolve()),
            "name": found and found.reads_name and path.name,
        }
        return {name: value for name, value in options.items() if value}

    def named(self, batch: Batch, file: int, file_name: str | None) -> Batch:
        agency = pl.coalesce(pl.lit(self.intake.agency, pl.String), "agency", pl.lit(self.intake.own_agency))
        batch = {
            name: frame.with_columns(agency=agency) if "agency" in frame else frame
            for name, frame in batch.items()
        }
        if "criteria" in batch:
            for name, text in batch["criteria"].select("name", "toml").iter_rows():
                parse_criteria(text, name, file_name)
        if "waveforms" in batch:  # Files inside the catalog's folder move with it.
            inside = f"{self.draft.log.folder.parent.resolve()}{os.sep}"
            batch["waveforms"] = batch["waveforms"].with_columns(pl.col("path").str.strip_prefix(inside))
        if "blasts" in batch:
            batch["blasts"] = self.blasts.name_blasts(batch["blasts"].drop("shot_id"), file)
        if of_reports := {name: frame for name, frame in batch.items() if name in REPORT_TYPES}:
            batch |= self.reports.name_reports(of_reports, file)
        return batch


def _tallied(batches: Iterable[Batch], file: IngestedFile) -> Iterator[Batch]:
    for batch in batches:
        for name, frame in batch.items():
            file.counts[name] += frame.height
            file.preview.setdefault(name, frame.head(PREVIEW_ROWS))
        yield batch


def _detected(reading: Reading) -> Format | None:
    try:
        return registry.detect(reading)
    except KgtcatError:
        return None  # Reading it says what is wrong, or skips it if it merely lies in a folder.


def _revised_reports(draft: Draft, after: Snapshot) -> pl.Series:
    """Reports whose picks come from this commit and from another file too."""
    touches = after.index.filter(pl.col("n_picks") > 0).group_by("report_id", maintain_order=True)
    revised = touches.agg(
        keep=(pl.col("order").n_unique() > 1) & (pl.col("commit_id").max() == draft.commit.number)
    )
    return revised.filter("keep")["report_id"].drop_nulls()


def _count_superseded(draft: Draft, before: Snapshot) -> dict[str, int]:
    after = Snapshot.with_draft(draft)
    added: Counter[str] = Counter()
    for part in draft.commit.parts:
        added[part.type] += part.rows
    counts = {
        name: before.records(name).height + rows - after.records(name).height
        for name, rows in added.items()
        if name not in ("picks", "reports", "remarks")
    }
    if "picks" in added:
        revised = _revised_reports(draft, after)
        new = after.index.filter(pl.col("commit_id") == draft.commit.number)
        new = new.filter(pl.col("report_id").is_in(revised.implode()) | pl.col("report_id").is_null())
        counts["picks"] = int(new["n_picks"].sum())
        for snapshot, sign in ((before, 1), (after, -1)):
            standing = sum(picks.height for picks in snapshot.picks_in_turn(revised))
            counts["picks"] += sign * (standing + snapshot.loose_picks().height)
    return {name: count for name, count in counts.items() if count}


def _tell_of_moved_stations(before: Snapshot, after: Snapshot) -> None:
    key = ["network", "station", "location", "start"]
    pairs = before.records("stations").join(after.records("stations"), key, nulls_equal=True)
    shifts = ((pl.col(name) - pl.col(f"{name}_right")).abs() for name in ("latitude", "longitude"))
    moved = pairs.filter(pl.max_horizontal(shifts) > SAME_SITE_DEG, pl.col("order") < pl.col("order_right"))
    if codes := moved["station"].unique().sort().to_list():
        logging.getLogger("kgtcat").warning(
            f"This moves {counted(len(codes), 'station')} by a kilometre or more: {printable(', '.join(codes[:10]))}. "
            "If those are other stations of the same code, revert it and give them a network or an epoch."
        )


def _retract_left_out(draft: Draft) -> dict[str, int]:
    """Retract the older picks of each report whose picks this commit gives anew."""
    after = Snapshot.with_draft(draft)
    schema, total = record_schema("picks"), 0
    for picks in after.picks_in_turn(_revised_reports(draft, after)):
        left_out = picks.filter(pl.col("commit_id") < draft.commit.number).with_columns(retracted=True)
        records = {"picks": schema.conform(left_out)}
        draft.add(records | {"reports": index_rows(records, after.index)})
        total += left_out.height
    return {"picks": total} if total else {}
