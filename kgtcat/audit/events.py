"""The audit's step: the checks that need only an event's own rows, run with the batch at hand."""

from functools import partial

import polars as pl

from kgtcat import duck
from kgtcat.audit.checks import built_in_checks, with_waivers
from kgtcat.audit.witnesses import witnesses
from kgtcat.schema import table_schema, table_schemas
from kgtcat.steps.base import Batch, Step, Tables
from kgtcat.warehouse.views import mentioned


def audit_step(waivers: pl.DataFrame) -> Step:
    own = [check.name for check in built_in_checks() if check.scope == "event"]
    waivers = waivers.filter(pl.col("check_name").is_in(own))
    reads = tuple(f"*.{name}" for name, schema in table_schemas().items() if not schema.internal)
    return Step("audit", reads, waivers, partial(_audit, waivers))


def _audit(waivers: pl.DataFrame, batch: Batch) -> Tables:
    checks = [check for check in built_in_checks() if check.scope == "event"]
    tables = mentioned(" ".join(check.sql for check in checks))
    with duck.over({name: batch[name] for name in tables}) as connection:
        findings = [check.findings(duck.fetch(connection, check.sql)) for check in checks]
    return {
        "findings": with_waivers(findings, waivers).sort(pl.all()),
        "witnesses": table_schema("witnesses").concat(witnesses(*table) for table in batch.tables.items()),
    }
