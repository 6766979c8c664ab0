"""Named checks: declared in `pipelines/checks/` or in a catalog's own `checks/`, and written in SQL."""

import importlib
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.source import Source
from kgtcat.inputs import Inputs
from kgtcat.resources import PIPELINES, WAREHOUSE
from kgtcat.schema import table_schema

USER_FOLDER = "checks"
REMARKS = "remarks"
"""The check that passes on the readers' and the association's doubts, each under its own name."""


@dataclass(frozen=True)
class Check:
    name: str
    severity: str
    about: str
    remedy: str | None
    sql: str = ""
    """Gives one row per fault, with `message` and any of `event_id`, `station`, `source_file`, `source_line`."""
    scope: str = "catalog"
    """`event` if a fault follows from one event's rows alone, so that only changed events need checking."""
    function: str | None = None
    """`module:name` of a function of the inputs that stands in for the SQL, where files must be looked at."""
    file: str | None = None

    def call(self, inputs: Inputs) -> pl.DataFrame:
        module, name = str(self.function).split(":")
        return pl.DataFrame(getattr(importlib.import_module(module), name)(inputs))

    def findings(self, faults: pl.DataFrame) -> pl.DataFrame:
        if "message" not in faults.columns:
            faults = faults.with_columns(message=pl.struct(pl.all()).struct.json_encode())
        named = {"check_name": self.name, "severity": self.severity, "remedy": self.remedy}
        if self.name == REMARKS:
            del named["check_name"]
        try:
            faults = faults.with_columns(
                pl.lit(value, pl.String).alias(name) for name, value in named.items()
            )
            return (
                table_schema("findings").conform(faults).with_columns(pl.col("message").fill_null(self.about))
            )
        except pl.exceptions.PolarsError as error:
            remedy = "Give text for event_id, station, message and source_file, and a number for source_line."
            raise KgtcatError("the check gives a column of the wrong type.", remedy, self.file) from error


@cache
def built_in_checks() -> tuple[Check, ...]:
    checks = []
    for path in sorted((PIPELINES / "checks").glob("*.toml")):
        for name, facts in tomllib.loads(path.read_text(encoding="utf-8")).items():
            sql = (
                ""
                if "function" in facts
                else (WAREHOUSE / "audit" / f"{name}.sql").read_text(encoding="utf-8")
            )
            checks.append(Check(name, sql=sql, **facts))
    return tuple(checks)


def read_user_checks(root: Path) -> dict[str, str]:
    """The SQL in a catalog's `checks/`, by name."""
    paths = sorted((root / USER_FOLDER).glob("*.[sS][qQ][lL]"))
    return {path.stem: "\n".join(line for _, line in Source(path, str(path)).lines()) for path in paths}


def user_check(name: str, sql: str) -> Check:
    """A user's check. Comments such as `-- severity: error` and `-- remedy: …` describe it."""
    file = f"{USER_FOLDER}/{name}.sql"
    facts = {key.lower(): value.strip() for key, value in re.findall(r"(?m)^\s*--\s*(\w+):(.*)$", sql)}
    severity = facts.get("severity", "warning").lower()
    if severity not in ("error", "warning"):
        raise KgtcatError(f'there is no severity "{severity}".', "Write error or warning.", file)
    if name in {check.name for check in built_in_checks()}:
        raise KgtcatError("a built-in check has this name.", "Rename the file.", file)
    return Check(name, severity, facts.get("about", ""), facts.get("remedy"), sql, file=file)


def with_waivers(findings: Iterable[pl.DataFrame], waivers: pl.DataFrame) -> pl.DataFrame:
    """The findings, marked where a waiver covers them. A waiver's `event_id` must be the current one."""
    rows = table_schema("findings").concat(findings).with_row_index("row")
    covers = [
        pl.col(f"{name}_right").is_null() | (pl.col(name) == pl.col(f"{name}_right"))
        for name in ("event_id", "station")
    ]
    reasons = rows.join(waivers, "check_name").filter(covers).sort("order").unique("row", keep="last")
    rows = rows.join(reasons.select("row", "reason"), "row", "left", maintain_order="left")
    return rows.with_columns(waived=pl.col("reason").is_not_null(), waiver_reason="reason").drop(
        "row", "reason"
    )
