"""All that a report holds, and what it had to leave out."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from kgtcat.criteria import Criteria
from kgtcat.publish.report import events as event_rows
from kgtcat.publish.report.allowance import Allowance
from kgtcat.publish.report.changes import Comparison, changes_view, concerned, histories, settings_of
from kgtcat.publish.report.findings import audit_view, findings_about, first_of_each_check
from kgtcat.publish.report.geography import map_view
from kgtcat.publish.report.studies import saved_studies
from kgtcat.schema import table_schema
from kgtcat.text import counted
from kgtcat.warehouse.versions import Shelf, Version

_NOTEWORTHY_SHARE = 100
"""One in this many of the events that a report may hold can go first for a change of level or an error."""


@dataclass(frozen=True)
class Contents:
    data: dict[str, Any]
    """What the page's script reads."""
    left_out: list[str]


def gather(
    shelf: Shelf, version: Version, since: Version | None, events: pl.DataFrame, allowance: Allowance
) -> Contents:
    comparison = None
    if since:
        comparison = Comparison.of(since, version, concerned(since, version, events), allowance.changes)
    findings = findings_about(version, events)
    shown_findings = first_of_each_check(findings, allowance.findings_per_check)
    noteworthy = _noteworthy(findings, comparison).head(allowance.events // _NOTEWORTHY_SHARE)
    shown = event_rows.by_importance(events, noteworthy).head(allowance.events)
    detailed = event_rows.with_room_for_detail(version, shown, allowance.detail_rows)
    earlier = [number for number in shelf.numbers() if number < version.number]
    recent = earlier[max(0, len(earlier) - allowance.earlier_versions) :]
    versions = [*map(shelf.open, recent), version]
    studies, n_lost_figures = saved_studies(version, allowance.figure_bytes)
    data = event_rows.details(version, detailed) | {
        "version": version.name,
        "events": event_rows.listed(version, shown),
        "history": histories(versions, detailed["event_id"], allowance.earlier_changes, comparison),
        "versions": [(each.name, f"{each.time:%Y-%m-%d}") for each in versions],
        "changes": comparison and changes_view(comparison),
        "audit": audit_view(version, findings, shown_findings),
        "studies": studies,
        "map": map_view(shown, version.table("stations")),
        "criteria": [_described(criteria) for criteria in version.inputs.criteria],
        "settings": settings_of(version),
        "meanings": {name: field.description for name, field in table_schema("catalog").fields.items()},
    }
    changes = comparison.rows if comparison else pl.DataFrame({"cause": []})
    order = "those with an error or a new level, then the best levels, then the newest"
    shares = {
        ("events", f"are on the map and in the table: {order}. `kgtcat sql` has all."): (
            shown.height,
            events.height,
        ),
        ("events", f"have their clauses, picks and history: {order}. `kgtcat explain` has the rest."): (
            detailed.height,
            events.height,
        ),
        ("changes", "are listed, the weightiest first. `kgtcat diff` has all."): (
            changes["cause"].count(),
            changes.height,
        ),
        ("findings", "are listed, the first of each check. `kgtcat audit` has all."): (
            shown_findings.height,
            findings.height,
        ),
        ("earlier versions", "are in the events' histories. `kgtcat explain` has all."): (
            len(recent),
            len(earlier),
        ),
    }
    left_out = [
        f"Only {part:,} of {whole:,} {things} {rest}"
        for (things, rest), (part, whole) in shares.items()
        if part < whole
    ]
    if n_lost_figures:
        left_out.append(f"There was no room for {counted(n_lost_figures, 'figure')} of the oldest studies.")
    return Contents(data, left_out)


def _noteworthy(findings: pl.DataFrame, comparison: Comparison | None) -> pl.Series:
    """The events that a reader is likeliest to open."""
    rows = [findings.filter(~pl.col("waived"), severity="error")]
    rows += [comparison.rows.filter(pl.col("change").is_in(["promoted", "demoted"]))] if comparison else []
    return pl.concat(part["event_id"] for part in rows).drop_nulls().unique(maintain_order=True)


def _described(criteria: Criteria) -> dict[str, Any]:
    return {key: getattr(criteria, key) for key in ("name", "level_km", "confidence", "toml")} | {
        "clauses": [(clause.name, clause.condition) for clause in criteria.clauses]
    }
