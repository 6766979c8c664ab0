"""Great Expectations, on tables that break their schemas."""

import polars as pl

from kgtcat.audit.suites import run_suites
from kgtcat.audit.witnesses import witnesses
from kgtcat.schema import table_schema

GOOD = {
    "event_id": ["a", "b", "c"],
    "latitude": [1.0, 2.0, None],
    "origin_kind": ["located"] * 3,
    "status": "located",
}


def audited(fault_counts=None, **columns):
    tables = {"catalog": GOOD | columns, "events": {"event_id": ["a", "b"]}}
    seen = [witnesses(name, table_schema(name).conform(pl.DataFrame(rows))) for name, rows in tables.items()]
    return run_suites(pl.concat(seen), fault_counts or {})


def test_sound_tables_pass_every_expectation():
    findings, outcomes = audited()
    assert findings.is_empty()
    assert outcomes.height > 3
    assert outcomes["success"].all()


def test_each_broken_rule_becomes_a_finding_that_names_its_event():
    findings, _ = audited(
        event_id=["a", "b", "b"], latitude=[137.0, 2.0, None], origin_kind=["located", "guess", None]
    )
    assert set(findings["check_name", "event_id"].rows()) == {
        ("schema_bounds", "a"),
        ("schema_enum", "b"),
        ("schema_unique", "b"),
    }
    assert "schema_required" in audited(event_id=["a", "b", None])[0]["check_name"]


def test_a_named_check_fails_its_expectation_only_if_it_counted_a_fault():
    _, outcomes = audited({"quiet": 0, "loud": 2, "also_quiet": 0})
    assert outcomes.filter(~pl.col("success")).row(0)[:2] == ("checks", "loud")
    assert (~outcomes["success"]).sum() == 1
