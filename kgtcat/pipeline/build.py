"""A build: from inputs to a new, audited version."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import polars as pl

from kgtcat.about import software
from kgtcat.audit import validator
from kgtcat.audit.catalog import audit_new_version, current_waivers
from kgtcat.audit.events import audit_step
from kgtcat.criteria import criteria_table
from kgtcat.inputs import Inputs
from kgtcat.log.commits import current_author
from kgtcat.pipeline.jobs import planned_steps, run_job
from kgtcat.pipeline.staleness import Planner
from kgtcat.schema import record_schema, record_types, table_schema
from kgtcat.steps.associate.events import associate
from kgtcat.steps.base import Tables
from kgtcat.steps.gather import Gatherer
from kgtcat.storage import Staging, writing
from kgtcat.warehouse.database import write_database
from kgtcat.warehouse.results import Segment, StepResults, Store, Writer, encode
from kgtcat.warehouse.versions import Shelf, Version
from kgtcat.workers import map_batches

_SUMMARY = """
SELECT count(*) AS n_events, count(gt_km) AS n_gt, coalesce(bool_or(simulated), false) AS simulated,
    (SELECT count(*) FROM findings WHERE severity = 'error' AND NOT waived) AS n_errors,
    (SELECT count(*) FROM findings WHERE severity = 'warning' AND NOT waived) AS n_warnings
FROM catalog
"""


def build(shelf: Shelf, inputs: Inputs, checks: dict[str, str], scheduler: str | None = None) -> Version:
    """Compute what changed since the newest version, and publish the next."""
    with writing(shelf.folder) as staging:
        base = shelf.newest()
        draft = compute(shelf, staging, inputs, checks, base.number + 1 if base else 1, base, scheduler)
        manifest = draft.manifest | {
            "time": datetime.now(UTC).isoformat(),
            "parent": base and base.manifest["hash"],
        }
        staging.publish(shelf.path(draft.number), manifest)
        version = shelf.open(draft.number)
        write_database(shelf, version, staging)
    return version


def compute(
    shelf: Shelf,
    staging: Staging,
    inputs: Inputs,
    checks: dict[str, str],
    number: int,
    base: Version | None = None,
    scheduler: str | None = None,
) -> Version:
    """A version whose files are staged but not published. Results of the base are reused where they hold."""
    validator.start()
    writer = Writer(Store(shelf.results, staging.locate), staging)
    snapshot = inputs.snapshot("waivers")
    gatherer = Gatherer(inputs, associate(inputs))
    waivers = current_waivers(snapshot, gatherer.association.aliases)
    planner = Planner(gatherer, [*planned_steps(inputs), audit_step(waivers)], base, writer.store)
    whole_tables = _whole_tables(gatherer)
    manifest: dict[str, Any] = {
        "number": number,
        "author": current_author(),
        "software": software(),
        "commit_id": snapshot.position,
        "commit_hash": snapshot.commits[-1].hash,
        "settings": inputs.settings,
        "model": {key: getattr(inputs.model, key) for key in ("name", "record_type", "commit_id")},
        "checks": checks,
        "steps": {name: asdict(results) for name, results in _run_stale(planner, writer, scheduler).items()},
        "tables": {},
    }
    version = Version(shelf.log, writer.store, manifest)
    _store(whole_tables, writer, manifest)
    _store(audit_new_version(shelf, version, inputs, whole_tables, waivers), writer, manifest)
    manifest["summary"] = version.sql(_SUMMARY).row(0, named=True)
    return version


def _store(tables: Tables, writer: Writer, manifest: dict[str, Any]) -> None:
    manifest["tables"] |= {
        name: writer.add(encode(name, rows.rechunk())) for name, rows in tables.items() if rows.height
    }


def _run_stale(planner: Planner, writer: Writer, scheduler: str | None) -> dict[str, StepResults]:
    batches = planner.batches()
    jobs = (job for batch in batches for job in planner.jobs(batch))
    new: dict[str, list[Segment]] = {name: [] for name in planner.keys}
    replaced = {name: [planner.removed()] for name in planner.keys}
    for event_ids, made in map_batches(run_job, jobs, "Building", len(batches), scheduler):
        for name, tables in made.items():
            new[name].append(writer.segment(event_ids, tables))
            replaced[name].append(event_ids)
    return {
        name: StepResults(
            key,
            writer.compacted(writer.without(planner.reusable(name), pl.concat(replaced[name])) + new[name]),
        )
        for name, key in planner.keys.items()
    }


def _whole_tables(gatherer: Gatherer) -> Tables:
    """The tables that are not made event by event."""
    inputs, association = gatherer.inputs, gatherer.association
    tables = {
        "stations": association.stations,
        "blasts": association.blasts,
        "reports": association.reports,
        "event_aliases": association.aliases,
        "remarks": association.remarks,
        "picks": gatherer.unattached_picks(),
        "criteria": criteria_table(inputs.criteria),
        "model_layers": inputs.model.rows if inputs.model.record_type == "models" else pl.DataFrame(),
    }
    current = pl.col("event_id").replace(association.aliases["alias"], association.aliases["event_id"])
    for name in (name for name in record_types() if record_schema(name).descriptor.get("table")):
        records = inputs.records(name)
        tables[name] = records.with_columns(current) if "event_id" in records else records
    return {name: table_schema(name).conform(rows) for name, rows in tables.items()}
