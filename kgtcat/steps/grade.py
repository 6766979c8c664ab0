"""The step that gives each event a verdict under each criteria, clause by clause."""

from functools import partial

import polars as pl

from kgtcat.conditions import judge
from kgtcat.criteria import Criteria
from kgtcat.inputs import Inputs
from kgtcat.schema import table_schema
from kgtcat.steps.base import Batch, Step, Tables

SHOWN_DECIMALS = 4


def plan(inputs: Inputs) -> list[Step]:
    reads = ("select.geometries", "reports.events", "magnitude.magnitudes")
    return [Step("grade", reads, inputs.signature("criteria"), partial(_grade, inputs.criteria))]


def event_magnitudes(batch: Batch) -> pl.DataFrame:
    """Each event's magnitude: the reported one, else the first that was measured."""
    columns = ["event_id", "magnitude", "magnitude_type"]
    known = pl.concat([batch["events"].select(columns), batch["magnitudes"].select(columns)])
    return known.drop_nulls("magnitude").unique("event_id", keep="first")


def _grade(all_criteria: tuple[Criteria, ...], batch: Batch) -> Tables:
    figures = batch["geometries"].join(event_magnitudes(batch), "event_id", "left", maintain_order="left")
    verdicts = [verdicts_under(criteria, figures) for criteria in all_criteria]
    return {
        "grades": table_schema("grades").concat(map(grades, all_criteria, verdicts)),
        "grade_clauses": table_schema("grade_clauses").concat(map(clause_rows, all_criteria, verdicts)),
    }


def verdicts_under(criteria: Criteria, figures: pl.DataFrame) -> pl.DataFrame:
    """The criteria's terms and clauses, for the rows of `geometries` (with `magnitude`) that they select."""
    own = figures.filter(pl.col("selection") == criteria.selection.label)
    return own.select("event_id", "origin_id", "graded_on", "selection", "status").hstack(
        judge(criteria.clauses, own)
    )


def _outcome(holds: pl.Expr) -> pl.Expr:
    return pl.when(holds).then(pl.lit("pass")).when(~holds).then(pl.lit("fail")).otherwise(pl.lit("unknown"))


def grades(criteria: Criteria, verdicts: pl.DataFrame) -> pl.DataFrame:
    has_origin = pl.when(pl.col("origin_id").is_not_null()).then(True)
    return verdicts.with_columns(
        criteria=pl.lit(criteria.name),
        outcome=_outcome(pl.all_horizontal("^holds .*$") & has_origin),
        level_km=criteria.level_km,
        confidence=criteria.confidence,
        reason="status",
    )


def clause_rows(criteria: Criteria, verdicts: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(
        verdicts.select(
            "event_id",
            criteria=pl.lit(criteria.name),
            clause=pl.lit(clause.name),
            condition=pl.lit(clause.condition),
            outcome=_outcome(pl.col(f"holds {place}")),
            observed=pl.struct(pl.col(clause.terms).round(SHOWN_DECIMALS)).struct.json_encode(),
        )
        for place, clause in enumerate(criteria.clauses)
    )
