"""The audit's findings, as a version stored them."""

from typing import Any

import polars as pl

from kgtcat.publish.report.packing import columns
from kgtcat.warehouse.versions import Version


def findings_about(version: Version, events: pl.DataFrame) -> pl.DataFrame:
    """Those about these events or about no event, unwaived errors first."""
    rows = version.table("findings")
    others = version.sql("SELECT event_id FROM catalog").join(events, "event_id", "anti")
    rows = rows.join(others, "event_id", "anti")
    # The sender's folders are no business of the recipient's.
    rows = rows.with_columns(pl.col("source_file").str.replace(r"^.*[/\\]", ""))
    return rows.sort("waived", "severity", pl.exclude("waived", "severity"), nulls_last=True)


def first_of_each_check(findings: pl.DataFrame, most: int) -> pl.DataFrame:
    """So that a check which fires everywhere does not crowd out a rare one."""
    return findings.filter(pl.int_range(pl.len()).over("check_name") < most)


def audit_view(version: Version, findings: pl.DataFrame, shown: pl.DataFrame) -> dict[str, Any]:
    expectations = version.table("expectations")
    return {
        "rows": columns(shown),
        "checks": columns(findings.group_by("waived", "severity", "check_name", maintain_order=True).len()),
        "n_expectations": expectations.height,
        "n_held": expectations["success"].sum(),
    }
