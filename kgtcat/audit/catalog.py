"""The audit of a version as a whole."""

from collections.abc import Iterable, Mapping

import polars as pl

from kgtcat.audit.checks import Check, built_in_checks, read_user_checks, user_check, with_waivers
from kgtcat.audit.suites import run_suites
from kgtcat.audit.witnesses import witnesses
from kgtcat.inputs import Inputs
from kgtcat.log.replay import Snapshot
from kgtcat.schema import table_schema
from kgtcat.steps.base import Tables
from kgtcat.warehouse.query import open_for, read_only
from kgtcat.warehouse.versions import Shelf, Version

PREVIOUS = "previous"
"""The namespace in which a check sees the version before, or this one again if it is the first."""


def current_waivers(snapshot: Snapshot, aliases: pl.DataFrame) -> pl.DataFrame:
    waivers = snapshot.records("waivers").select("check_name", "event_id", "station", "reason", "order")
    return waivers.with_columns(pl.col("event_id").replace(aliases["alias"], aliases["event_id"]))


def audit_new_version(
    shelf: Shelf,
    version: Version,
    inputs: Inputs,
    whole_tables: Mapping[str, pl.DataFrame],
    waivers: pl.DataFrame,
) -> Tables:
    """The `findings` that its events' own audit could not make, and the `expectations` of both."""
    checks = [*built_in_checks(), *(user_check(*named) for named in version.manifest["checks"].items())]
    found = _run_checks(shelf, version, inputs, [check for check in checks if check.scope != "event"])
    findings = with_waivers(found, waivers)
    counts = version.sql(
        "SELECT check_name, count(*) FROM (FROM findings UNION ALL FROM fresh) WHERE NOT waived GROUP BY ALL ORDER BY ALL",
        fresh=findings,
    )
    seen = [version.sql("FROM witnesses"), *(witnesses(*table) for table in whole_tables.items())]
    fault_counts = {check.name: 0 for check in checks} | dict(counts.rows())
    broken, outcomes = run_suites(table_schema("witnesses").concat(seen), fault_counts)
    return {"findings": with_waivers([findings, broken], waivers).sort(pl.all()), "expectations": outcomes}


def audit_now(shelf: Shelf, version: Version) -> pl.DataFrame:
    """A version's findings, with the catalog's own checks and waivers as they are today."""
    then, now = version.manifest["checks"], read_user_checks(shelf.root)
    changed = [name for name in then | now if then.get(name) != now.get(name)]
    stored = version.table("findings").filter(~pl.col("check_name").is_in(changed))
    found = _run_checks(
        shelf, version, None, [user_check(name, now[name]) for name in changed if name in now]
    )
    waivers = current_waivers(Snapshot.at(shelf.log), version.table("event_aliases"))
    return with_waivers([stored, *found], waivers).sort(
        "waived", "severity", "check_name", maintain_order=True
    )


def _run_checks(
    shelf: Shelf, version: Version, inputs: Inputs | None, checks: Iterable[Check]
) -> list[pl.DataFrame]:
    checks = list(checks)
    earlier = [number for number in shelf.numbers() if number < version.number]
    previous = shelf.open(earlier[-1]) if earlier else version
    plain = {key: value for key, value in version.settings.items() if not isinstance(value, dict | list)}
    settings = pl.DataFrame([plain | {"model": version.manifest["model"]["name"]}]).cast({pl.Null: pl.String})
    everything = " ".join(check.sql for check in checks)
    with open_for(shelf, {"main": version, PREVIOUS: previous}, everything, settings=settings) as connection:
        return [
            check.findings(
                check.call(inputs)
                if inputs and check.function
                else read_only(connection, check.sql, check.file)
            )
            for check in checks
        ]
