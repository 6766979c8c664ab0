"""Which steps must run again for which events, given the version before."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from kgtcat.about import software
from kgtcat.pipeline.jobs import GATHERED, Job, in_batches, of_events
from kgtcat.schema import table_schema
from kgtcat.steps.base import Step, Tables
from kgtcat.steps.gather import Gatherer, content_hashes
from kgtcat.storage import digest
from kgtcat.warehouse.results import Segment, Store
from kgtcat.warehouse.versions import Version


@dataclass(frozen=True)
class Planner:
    gatherer: Gatherer
    steps: list[Step]
    base: Version | None
    store: Store

    @cached_property
    def keys(self) -> dict[str, str]:
        """For each step, a hash of all that it depends on beside the events' own data."""
        # Polars' hashes, which the fingerprints use, may differ between its versions.
        keys = dict.fromkeys(GATHERED, digest([software(), pl.__version__]))
        for step in self.steps:
            keys[step.name] = digest(
                [step.key, {name: key for name, key in keys.items() if self._reads(step, name)}]
            )
        return keys

    def reusable(self, step: str) -> list[Segment]:
        stored = self.base.steps.get(step) if self.base else None
        return stored.segments if stored and stored.key == self.keys[step] else []

    @cached_property
    def _before(self) -> pl.DataFrame:
        return self.store.read(self.reusable("fingerprints"), "fingerprints")

    @cached_property
    def _events(self) -> pl.DataFrame:
        events = self.gatherer.fingerprints().join(
            self._before, "event_id", "left", suffix="_before", maintain_order="left"
        )
        return events.with_columns(
            regather=pl.col("sources").ne_missing(pl.col("sources_before")),
            new_reports=pl.col("reports").ne_missing(pl.col("reports_before")),
        )

    def removed(self) -> pl.Series:
        return self._before.join(self._events, "event_id", "anti")["event_id"]

    def batches(self) -> list[pl.DataFrame]:
        """The events that may need work."""
        everyone = not all(self.reusable(step.name) for step in self.steps)
        return in_batches(self._events.filter(pl.col("regather") | pl.col("new_reports") | everyone))

    def jobs(self, events: pl.DataFrame) -> Iterator[Job]:
        """A batch's work. Picks that were gathered anew but came out the same change nothing."""
        picks = self.gatherer.picks(events.filter("regather")["event_id"])
        hashes = content_hashes([picks], "picks_now")
        events = events.join(hashes, "event_id", "left", maintain_order="left")
        now = pl.when("regather").then(pl.col("picks_now").fill_null(0)).otherwise("picks")
        events = events.with_columns(picks=now, new_picks=now.ne_missing(pl.col("picks")))
        events = events.with_columns(new_prints=pl.col("regather") | pl.col("new_reports"))
        groups = events.partition_by("new_picks", "new_reports", "new_prints", as_dict=True)
        for (new_picks, new_reports, new_prints), group in groups.items():
            ids, fresh = group["event_id"], {}
            if new_picks:
                fresh["picks"] = {"picks": picks} if len(groups) == 1 else of_events({"picks": picks}, ids)
            if new_reports:
                fresh["reports"] = of_events(self.gatherer.reports, ids)
            if new_prints:
                fresh["fingerprints"] = {"fingerprints": table_schema("fingerprints").conform(group)}
            yield self._job(ids, fresh)

    def _job(self, event_ids: pl.Series, fresh: dict[str, Tables]) -> Job:
        stale, running = set(fresh), []
        for step in self.steps:
            if not self.reusable(step.name) or any(self._reads(step, name) for name in stale):
                stale.add(step.name)
                running.append(step)
        given = dict(fresh)
        for name in (name for name in self.keys if name not in stale):
            segments = self.reusable(name)
            stored = {table for segment in segments for table in segment.tables}
            needed = stored & {table for step in running for table in step.tables_of(name)}
            given[name] = {table: self.store.read(segments, table, event_ids) for table in sorted(needed)}
        return Job(event_ids, list(self.keys), running, given, tuple(fresh))

    @staticmethod
    def _reads(step: Step, earlier: str) -> bool:
        tables = step.tables_of(earlier)
        return bool(set(tables) & set(GATHERED.get(earlier, tables)))
