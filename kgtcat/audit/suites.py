"""The expectation suites: one generated from each table's schema, and one of the named checks."""

from collections.abc import Mapping

import polars as pl

from kgtcat.audit.validator import Expectation, validate
from kgtcat.audit.witnesses import rules
from kgtcat.schema import table_schema

CHECKS_SUITE = "checks"
REMEDY = "kgtcat should never store this. Look at the event's inputs, and report it with them."


def _expectation(subject: str, rule: str, values: list[str | None]) -> tuple[Expectation, str]:
    """What the schema expects of a column, for Great Expectations and in words."""
    table, name = subject.split(".")
    if rule == "unique":
        keys = [f"{table} {value}" for value in values]
        return {"type": "ExpectColumnValuesToBeUnique", "kwargs": {}, "values": keys}, "is not unique"
    if rule == "required":
        marks = [None if value is None else "given" for value in values]
        return {"type": "ExpectColumnValuesToNotBeNull", "kwargs": {}, "values": marks}, "must be given"
    column = table_schema(table).fields[name]
    if rule == "enum":
        among = {
            "type": "ExpectColumnValuesToBeInSet",
            "kwargs": {"value_set": column.enum},
            "values": values,
        }
        return among, f"is not one of {', '.join(column.enum or ())}"
    bounds = {"min_value": column.minimum, "max_value": column.maximum}
    numbers = [float(value or 0) for value in values]
    between = {"type": "ExpectColumnValuesToBeBetween", "kwargs": bounds, "values": numbers}
    return between, f"is outside {column.minimum} to {column.maximum}".replace("None", "any")


def run_suites(witnesses: pl.DataFrame, fault_counts: Mapping[str, int]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The findings of the schemas' suites, and every expectation's outcome.

    Each named check is expected to count no unwaived fault.
    """
    seen = witnesses.group_by("subject", "rule").agg("event_id", "value")
    stated = pl.DataFrame(sorted(rules()), ["subject", "rule"], orient="row")
    known = stated.join(seen, ["subject", "rule"], "left", maintain_order="left")
    groups = known.with_columns(pl.col("event_id", "value").fill_null([])).rows()
    of_schemas = [_expectation(subject, rule, values) for subject, rule, _, values in groups]
    of_checks = [
        {"type": "ExpectColumnValuesToBeBetween", "kwargs": {"max_value": 0}, "values": [count]}
        for count in fault_counts.values()
    ]
    expectations = [expectation for expectation, _ in of_schemas] + of_checks
    broken = validate(expectations)
    findings = [
        {"check_name": f"schema_{rule}", "severity": "error", "event_id": events[place], "remedy": REMEDY}
        | {"message": f"{subject} = {values[place]} {complaint}."}
        for (subject, rule, events, values), (_, complaint), places in zip(
            groups, of_schemas, broken, strict=False
        )
        for place in places
    ]
    subjects = [group[0].split(".") for group in groups] + [[CHECKS_SUITE, name] for name in fault_counts]
    outcomes = [
        (*subject, expectation["type"], not places)
        for subject, expectation, places in zip(subjects, expectations, broken, strict=True)
    ]
    return (
        pl.DataFrame(findings, table_schema("findings").dtypes),
        pl.DataFrame(outcomes, table_schema("expectations").dtypes, orient="row"),
    )
