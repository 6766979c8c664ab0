"""`explain`: all that a version knows of one event, and why it has its level."""

import json
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.criteria import Criteria
from kgtcat.history.changes import shown
from kgtcat.history.promotion import least_to_pass
from kgtcat.history.timeline import timeline
from kgtcat.text import as_text, cell, printable
from kgtcat.warehouse.versions import Shelf, Version

_SHOWN = {
    "origins": "origin_kind, agency, selection, time, latitude, longitude, depth_km, n_picks, gap_deg, rms_s, "
    "seh_km, sez_km, claimed_gt_level",
    "magnitudes": "magnitude, magnitude_type, method, agency, n_stations, spread",
    "discrimination": "label, score, p_explosion, n_stations, classifier, reason, caveat",
    "mechanisms": "name, strike, dip, rake, spread_deg, quality, fault_chosen",
    "source_spectra": "name, mw, corner_hz, radius_m, stress_drop_mpa",
    "ruptures": "name, egf_event_id, rise_time_s, radius_m, stress_drop_mpa, trusted, missed",
    "moment_tensors": "name, mode, model, strike, dip, rake, mw, depth_km, vr_pct, iso_pct, trusted, missed",
    "findings": "severity, check_name, waived, message",
}
_SOURCES = """
SELECT what, agency, source_file AS file, min(source_line) AS line, commit_id AS commit, count(*) AS records, id
FROM (
    SELECT 'picks' AS what, event_id, agency, source_file, source_line, commit_id, report_id AS id FROM picks
    UNION ALL SELECT 'origin', event_id, agency, source_file, source_line, commit_id, report_id FROM origins
    WHERE origin_kind = 'bulletin'
    UNION ALL SELECT 'blast', event_id, agency, source_file, source_line, commit_id, shot_id FROM blasts
)
WHERE event_id IN (FROM wanted) GROUP BY ALL ORDER BY commit, what, id, file
"""


@dataclass(frozen=True)
class Explanation:
    event_id: str
    text: str
    tables: dict[str, pl.DataFrame]
    """`sources`, `origins`, `clauses`, `history`, `findings` and whatever else is known of the event."""
    promotions: dict[str, str]
    """By criteria that would better its level: the least that would meet them."""
    pictures: list[Path]

    def __str__(self) -> str:
        return self.text


def explain(shelf: Shelf, version: Version, event: str, plot: Path | None) -> Explanation:
    event_id = version.resolve_event(event)
    wanted = pl.DataFrame({"event_id": [event_id]})
    row = version.table("catalog", [event_id]).row(0, named=True)
    arrivals = version.table("arrivals", [event_id])
    tables = {"sources": version.sql(_SOURCES, wanted=wanted)}
    for name, columns in _SHOWN.items():
        rows = version.table(name, [event_id])
        rows = rows.filter("preferred") if name == "moment_tensors" else rows
        tables[name] = rows.select(columns.split(", "))
    tables["picks not used"] = (
        arrivals.filter(~pl.col("used"))
        .group_by("reason", maintain_order=True)
        .agg(picks=pl.len(), stations=pl.col("station").unique(maintain_order=True).head(12).str.join(" "))
    )
    verdicts, tables["clauses"], promotions = _grading(version, row)
    ids = tables["sources"]["id"].drop_nulls().to_list()
    tables["history"] = timeline(shelf, event_id, ids, arrivals["station"].to_list())
    sections = [_headline(version, event, row)]
    sections += [_section(name, rows) for name, rows in tables.items() if name not in ("clauses", "history")]
    sections += [*verdicts, _section("history", _runs(tables["history"]))]
    if promotions:
        lines = [f"  {name}: {need}" for name, need in promotions.items()]
        sections.append("\n".join(["The least that would promote it, if its epicentre stayed put", *lines]))
    pictures = []
    if plot:
        from kgtcat.history.event_pictures import draw_event_pictures

        pictures = draw_event_pictures(version, row, arrivals, plot)
    return Explanation(event_id, "\n\n".join(filter(None, sections)), tables, promotions, pictures)


def _headline(version: Version, asked: str, row: Mapping[str, Any]) -> str:
    level = f"{row['gt_level']} by {row['gt_basis']}" if row["gt_level"] else "no level"
    title = f"{row['event_id']} in {version.name}: {level}{' (SIMULATED)' * bool(row['simulated'])}"
    title += f". {asked} was merged into it." * (asked != row["event_id"])
    names = (
        "time",
        "latitude",
        "longitude",
        "depth_km",
        "magnitude",
        "event_type",
        "status",
        "mislocation_km",
        "gt_offset_km",
    )
    facts = ", ".join(f"{name} {cell(row[name])}" for name in names if row[name] is not None)
    return f"{printable(title)}\n  {facts}"


def _section(title: str, rows: pl.DataFrame) -> str:
    known = rows.select(column for column in rows if column.count())
    heading = title.replace("_", " ").capitalize()
    return f"{heading}\n{textwrap.indent(as_text(known), '  ').rstrip()}" if rows.height else ""


def _runs(history: pl.DataFrame) -> pl.DataFrame:
    """Versions in a row with nothing new, as one line."""
    run = (
        pl.col("change").is_not_null() | (pl.struct("level", "basis") != pl.struct("level", "basis").shift())
    ).cum_sum()
    name = (
        pl.when(pl.len() > 1)
        .then(pl.format("{}-{}", pl.first("version"), pl.last("version")))
        .otherwise(pl.first("version"))
    )
    return (
        history.group_by(run=run.fill_null(0), maintain_order=True)
        .agg(name.alias("version"), pl.exclude("version").first())
        .drop("run")
    )


def _grading(version: Version, row: Mapping[str, Any]) -> tuple[list[str], pl.DataFrame, dict[str, str]]:
    grades, clauses, geometries = (
        version.table(name, [row["event_id"]]) for name in ("grades", "grade_clauses", "geometries")
    )
    sections, margins, promotions = [], [], {}
    for criteria in version.inputs.criteria:
        grade = grades.filter(criteria=criteria.name).row(0, named=True)
        margins.append(_margins(criteria, clauses.filter(criteria=criteria.name)))
        confidence = f" at {criteria.confidence * 100:g} %" if criteria.confidence else ""
        basis = f", graded on {grade['graded_on']}" if grade["graded_on"] else ""
        title = f"{criteria.name} (GT{criteria.level_km:g}{confidence}): {grade['outcome']}{basis}"
        title += f"; {grade['reason']}" if grade["reason"] else ""
        sections.append(
            f"{printable(title)}\n{textwrap.indent(as_text(margins[-1].drop('criteria')), '  ').rstrip()}"
        )
        if grade["outcome"] != "pass" and (row["gt_km"] is None or criteria.level_km < row["gt_km"]):
            seen = geometries.filter(selection=criteria.selection.label).row(0, named=True)
            promotions[criteria.name] = least_to_pass(criteria, seen | {"magnitude": row["magnitude"]})
    return sections, pl.concat(margins), promotions


def _margins(criteria: Criteria, verdicts: pl.DataFrame) -> pl.DataFrame:
    """Each clause with the values that it saw, and how far each lies inside (+) or outside (-) its limit."""
    rows = []
    for clause in criteria.clauses:
        verdict = verdicts.filter(clause=clause.name).row(0, named=True)
        seen = json.loads(verdict["observed"])
        values = [
            f"{term} {shown(value)}" if value is not None else f"{term} is not known"
            for term, value in seen.items()
        ]
        margins = [
            f"{limit.margin(seen[limit.term]):+.3g}"
            for limit in clause.limits
            if seen[limit.term] is not None
        ]
        rows.append(
            (
                criteria.name,
                clause.name,
                verdict["outcome"],
                clause.condition,
                ", ".join(values),
                ", ".join(margins),
            )
        )
    return pl.DataFrame(
        rows, ["criteria", "clause", "outcome", "condition", "observed", "margin"], orient="row"
    )
