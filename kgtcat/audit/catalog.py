"""The audit of a version as a whole."""

from collections.abc import Mapping
from itertools import starmap

import polars as pl

from kgtcat import duck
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
    remaining = [check for check in checks if check.scope != "event"]
    with _opened(shelf, version, remaining, "findings", "witnesses") as connection:
        findings = with_waivers((_run(check, connection, inputs) for check in remaining), waivers)
        standing = duck.fetch(connection, "SELECT check_name FROM findings WHERE NOT waived").to_series()
        seen = [duck.fetch(connection, "FROM witnesses"), *starmap(witnesses, whole_tables.items())]
    counts = pl.concat([standing, findings.filter(waived=False)["check_name"]]).value_counts()
    fault_counts = {check.name: 0 for check in checks} | dict(sorted(counts.rows()))
    broken, outcomes = run_suites(table_schema("witnesses").concat(seen), fault_counts)
    return {"findings": with_waivers([findings, broken], waivers).sort(pl.all()), "expectations": outcomes}


def audit_now(shelf: Shelf, version: Version) -> pl.DataFrame:
    """A version's findings, with the catalog's own checks and waivers as they are today."""
    then, now = version.manifest["checks"], read_user_checks(shelf.root)
    changed = [name for name in then | now if then.get(name) != now.get(name)]
    stored = version.table("findings").filter(~pl.col("check_name").is_in(changed))
    checks = [user_check(name, now[name]) for name in changed if name in now]
    with _opened(shelf, version, checks) as connection:
        found = [_run(check, connection, version.inputs) for check in checks]
    waivers = current_waivers(Snapshot.at(shelf.log), version.table("event_aliases"))
    return with_waivers([stored, *found], waivers).sort(
        "waived", "severity", "check_name", maintain_order=True
    )


def _run(check: Check, connection: duck.Connection, inputs: Inputs) -> pl.DataFrame:
    return check.findings(
        check.call(inputs) if check.function else read_only(connection, check.sql, check.file)
    )


def _opened(shelf: Shelf, version: Version, checks: list[Check], *tables: str) -> duck.Connection:
    """A connection with all that these checks read, and with some more tables."""
    earlier = [number for number in shelf.numbers() if number < version.number]
    previous = shelf.open(earlier[-1]) if earlier else version
    plain = {key: value for key, value in version.settings.items() if not isinstance(value, dict | list)}
    settings = pl.DataFrame([plain | {"model": version.manifest["model"]["name"]}]).cast({pl.Null: pl.String})
    everything = " ".join([*tables, *(check.sql for check in checks)])
    return open_for(shelf, {"main": version, PREVIOUS: previous}, everything, settings=settings)
