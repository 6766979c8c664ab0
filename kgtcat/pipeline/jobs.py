"""The pipeline's steps, and one batch of events through them. This runs alike in a thread and on a cluster."""

import importlib
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from kgtcat.inputs import Inputs
from kgtcat.resources import PIPELINES
from kgtcat.steps.base import Batch, Step, Tables
from kgtcat.steps.gather import Gatherer
from kgtcat.warehouse.results import as_read, as_stored, encode

GATHERED = {
    "picks": ("picks",),
    "reports": ("events", "origins", "magnitudes"),
    "fingerprints": ("fingerprints",),
}
"""The steps whose tables come straight from the log and the association."""
PICKS_PER_BATCH = 500_000
EVENT_WEIGHT_IN_PICKS = 10


def planned_steps(inputs: Inputs) -> list[Step]:
    modules = tomllib.loads((PIPELINES / "default.toml").read_text(encoding="utf-8"))["steps"]
    return [step for name in modules for step in importlib.import_module(f"kgtcat.steps.{name}").plan(inputs)]


def in_batches(events: pl.DataFrame) -> list[pl.DataFrame]:
    """Events with `n_picks`, cut into batches of about equal work and memory."""
    load = (pl.col("n_picks") + EVENT_WEIGHT_IN_PICKS).cum_sum()
    return events.with_columns(batch=load // PICKS_PER_BATCH).partition_by("batch", include_key=False)


@dataclass(frozen=True)
class Job:
    event_ids: pl.Series
    order: list[str]
    """The names of all the pipeline's steps."""
    steps: Sequence[Step]
    """The steps to run."""
    given: dict[str, Tables]
    """By step, the tables that these read but do not make."""
    keep: tuple[str, ...] = ()
    """Those given steps whose tables are new, and are to be stored too."""


def run_steps(job: Job) -> dict[str, Tables]:
    """Every step's tables, the given ones included."""
    made = dict(job.given)
    shared: dict[str, object] = {}
    for step in job.steps:
        parts: dict[str, list[pl.DataFrame]] = {}
        for earlier in (name for name in job.order[: job.order.index(step.name)] if name in made):
            for table in set(step.tables_of(earlier)) & made[earlier].keys():
                parts.setdefault(table, []).append(made[earlier][table])
        tables = step.run(
            Batch({table: pl.concat(frames) for table, frames in sorted(parts.items())}, shared)
        )
        made[step.name] = {name: as_read(name, as_stored(name, frame)) for name, frame in tables.items()}
    return made


def run_job(job: Job) -> tuple[pl.Series, dict[str, dict[str, bytes]]]:
    """The job's events, and its new tables as Parquet."""
    made = run_steps(job)
    new = [*job.keep, *(step.name for step in job.steps)]
    return job.event_ids, {
        step: {name: encode(name, frame) for name, frame in made[step].items() if frame.height}
        for step in new
    }


def of_events(tables: Tables, event_ids: pl.Series) -> Tables:
    return {
        name: frame.filter(pl.col("event_id").is_in(event_ids.implode())) for name, frame in tables.items()
    }


def run_afresh(
    gatherer: Gatherer, steps: Sequence[Step], event_ids: pl.Series
) -> Iterator[dict[str, Tables]]:
    """Some events through the steps, a batch at a time, with nothing stored or reused."""
    events = gatherer.fingerprints().filter(pl.col("event_id").is_in(event_ids.implode()))
    for batch in in_batches(events):
        ids = batch["event_id"]
        given = {"picks": {"picks": gatherer.picks(ids)}, "reports": of_events(gatherer.reports, ids)}
        yield run_steps(Job(ids, [*GATHERED, *(step.name for step in steps)], steps, given))
