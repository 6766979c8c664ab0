"""`explain`: all that a version knows of one event, and why it has its level."""

import json
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.criteria import Criteria
from kgtcat.errors import KgtcatError
from kgtcat.history.details import shown_beside
from kgtcat.history.promotion import least_to_pass
from kgtcat.history.timeline import mendings, timeline
from kgtcat.text import as_text, cell, printable
from kgtcat.warehouse.versions import Shelf, Version

_SHOWN = {
    "origins": "origin_kind, agency, selection, time, latitude, longitude, depth_km, n_stations, gap_deg, "
    "rms_s, seh_km, sez_km, claimed_gt_level",
    "magnitudes": "magnitude, magnitude_type, method, agency, n_stations, spread",
    "discrimination": "label, score, p_explosion, n_stations, classifier, reason, caveat",
    "mechanisms": "name, strike, dip, rake, spread_deg, quality, fault_chosen",
    "source_spectra": "name, mw, corner_hz, radius_m, stress_drop_mpa",
    "ruptures": "name, egf_event_id, rise_time_s, radius_m, stress_drop_mpa, trusted, missed",
    "moment_tensors": "name, mode, model, strike, dip, rake, mw, depth_km, vr_pct, iso_pct, trusted, missed",
    "findings": "severity, check_name, message, waiver_reason",
}
_WORTH_SHOWING = {
    "moment_tensors": pl.col("preferred"),
    "discrimination": pl.col("reason").ne_missing("no waveforms"),
}
_BASES = {
    "picks": ", located from the picks that they select",
    "picks around the bulletin's origin": ", on the picks around the bulletin's origin",
    "bulletin": ", on the bulletin's figures",
}
_DECIMALS = {
    "depth_km": 2,
    "gap_deg": 1,
    "rms_s": 3,
    "seh_km": 2,
    "sez_km": 2,
    "mislocation_km": 2,
    "gt_offset_km": 2,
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
    version: str
    text: str
    tables: dict[str, pl.DataFrame]
    """`sources`, `origins`, `clauses`, `history`, `mendings`, `findings` and whatever else is known."""
    promotions: dict[str, str]
    """By criteria that would better its level: the least that would meet them."""
    pictures: list[Path] = field(default_factory=list)

    def __str__(self) -> str:
        return self.text


def last_holder(shelf: Shelf, event: str) -> Version:
    """The newest version that has this event, since one that was withdrawn can still be asked about."""
    for version in map(shelf.open, reversed(shelf.numbers())):
        with suppress(KgtcatError):
            version.resolve_event(event)
            return version
    return shelf.find()


def explain(shelf: Shelf, version: Version, event: str) -> Explanation:
    event_id = version.resolve_event(event)
    wanted = pl.DataFrame({"event_id": [event_id]})
    row = _rounded(version.table("catalog", [event_id])).row(0, named=True)
    arrivals = version.table("arrivals", [event_id])
    tables = {"sources": version.sql(_SOURCES, wanted=wanted)}
    for name, columns in _SHOWN.items():
        rows = version.table(name, [event_id]).filter(_WORTH_SHOWING.get(name, True))
        tables[name] = rows.select(columns.split(", "))
    tables["origins"] = tables["origins"].sort(pl.col("origin_kind") == "graded", maintain_order=True)
    tables["picks_not_used"] = (
        arrivals.filter(~pl.col("used"))
        .group_by("reason", maintain_order=True)
        .agg(picks=pl.len(), stations=pl.col("station").unique(maintain_order=True).head(12).str.join(" "))
    )
    sections = [_headline(version, event, row), *(_section(name, rows) for name, rows in tables.items())]
    verdicts, tables["clauses"], promotions = _grading(version, row)
    ids, stations = [event_id, *tables["sources"]["id"].drop_nulls()], arrivals["station"].to_list()
    tables |= {"mendings": mendings(shelf, ids, stations), "history": timeline(shelf, ids, stations)}
    if tables["history"]["level"][-1] == "absent":
        sections.insert(1, f"It is gone from the newest version, {tables['history']['version'][-1]}.")
    sections += [*verdicts, _section("mendings", tables["mendings"]), _history(tables["history"])]
    if promotions:
        lines = [f"  {name}: {need}" for name, need in promotions.items()]
        sections.append("\n".join(["The least that would promote it, if its epicentre stayed put", *lines]))
    return Explanation(event_id, version.name, "\n\n".join(filter(None, sections)), tables, promotions)


def _rounded(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.col(name).round(places) for name, places in _DECIMALS.items() if name in rows)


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
    known = _rounded(rows.select(column for column in rows if column.count()))
    heading = title.replace("_", " ").capitalize()
    return f"{heading}\n{textwrap.indent(as_text(known), '  ').rstrip()}" if rows.height else ""


def _history(versions: pl.DataFrame) -> str:
    """Versions in a row with nothing new share a line; a change has its causes and commits below it."""
    lines = ["History"]
    state = pl.struct("level", "basis")
    is_new = (pl.col("change").is_not_null() | (state != state.shift())).fill_null(True)
    for run in versions.with_columns(run=is_new.cum_sum()).partition_by("run"):
        first = run.row(0, named=True)
        span = "-".join(dict.fromkeys([first["version"], run["version"][-1]]))
        level = {"none": "no level", "absent": "not in the catalog"}.get(first["level"])
        lines.append(f"  {span:<8} {level or first['level'] + ' by ' + first['basis']}")
        if first["change"]:
            lines[-1] += f"; {first['change']}, cause: {first['cause']}"
            lines += [f"{'':<13}{line}" for line in (first["detail"], *first["by"]) if line]
    return "\n".join(map(printable, lines))


def _grading(version: Version, row: Mapping[str, Any]) -> tuple[list[str], pl.DataFrame, dict[str, str]]:
    grades, clauses, geometries = (
        version.table(name, [row["event_id"]]) for name in ("grades", "grade_clauses", "geometries")
    )
    sections, margins, promotions = [], [], {}
    for criteria in version.inputs.criteria:
        grade = grades.filter(criteria=criteria.name).row(0, named=True)
        own = clauses.filter(criteria=criteria.name)
        margins.append(_margins(criteria, own))
        sections.append(_verdict(criteria, grade, own, margins[-1]))
        if grade["outcome"] != "pass" and (row["gt_km"] is None or criteria.level_km < row["gt_km"]):
            seen = geometries.filter(selection=criteria.selection.label).row(0, named=True)
            promotions[criteria.name] = least_to_pass(criteria, seen | {"magnitude": row["magnitude"]})
    return sections, pl.concat(margins), promotions


def _verdict(
    criteria: Criteria, grade: Mapping[str, Any], clauses: pl.DataFrame, margins: pl.DataFrame
) -> str:
    confidence = f" at {criteria.confidence * 100:g} %" if criteria.confidence else ""
    title = f"{criteria.name} (GT{criteria.level_km:g}{confidence}): {grade['outcome']}"
    seen = {term: value for observed in clauses["observed"] for term, value in json.loads(observed).items()}
    lacking = [term for term, value in seen.items() if value is None]
    if grade["reason"]:
        title += f"; {grade['reason']}"
    else:
        title += _BASES.get(grade["graded_on"], "")
        title += f", which give no {', '.join(lacking)}" * (
            grade["graded_on"] == "bulletin" and bool(lacking)
        )
    table = textwrap.indent(as_text(margins.drop("criteria")), "  ") if len(lacking) < len(seen) else ""
    return f"{printable(title)}\n{table}".rstrip()


def _margins(criteria: Criteria, verdicts: pl.DataFrame) -> pl.DataFrame:
    """Each clause with the values that it saw, and how far each lies inside (+) or outside (-) its limit."""
    rows = []
    for clause in criteria.clauses:
        verdict = verdicts.filter(clause=clause.name).row(0, named=True)
        seen, limits = json.loads(verdict["observed"]), [limit.value for limit in clause.limits]
        values = [
            f"{term} {shown_beside(value, limits)}" if value is not None else f"{term} is not known"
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
