"""A release's `datapackage.json`: what it says of the release, and reading the tables that it vouches for."""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.schema import Schema, record_schema, table_schemas
from kgtcat.storage import file_sha256

DESCRIPTOR = "datapackage.json"
RELEASE_FORMAT = 1
EVENT_TABLES = (
    "origins",
    "picks",
    "arrivals",
    "graded_arrivals",
    "magnitudes",
    "geometries",
    "grades",
    "grade_clauses",
    "event_aliases",
    "discrimination",
    "mechanisms",
    "moment_tensors",
    "source_spectra",
    "ruptures",
)
PRODUCT_TABLES = ("models", "model_nodes", "delays")
TABLES = (
    "catalog",
    *EVENT_TABLES,
    "blasts",
    "stations",
    "criteria",
    *PRODUCT_TABLES,
    "findings",
    "expectations",
    "changes",
)
ASK_AGAIN = "Ask the sender for another copy."


@dataclass(frozen=True)
class About:
    """The descriptor's object `kgtcat`."""

    agency: str
    version: str
    built: str
    software: str
    """The kgtcat that built the version."""
    exported_by: str
    commit_id: int
    commit_hash: str
    max_gt_km: float | None
    since: str | None
    formats: list[str]
    simulated: bool
    allowed_errors: int
    """Unwaived errors that the sender let through."""
    settings: dict[str, Any]
    release_format: int = RELEASE_FORMAT

    @property
    def title(self) -> str:
        scope = "" if self.max_gt_km is None else f", GT{self.max_gt_km:g} or better"
        return f"Ground-truth catalog of {self.agency}, {self.version}{scope}"


@dataclass(frozen=True)
class Release:
    about: About
    tables: dict[str, pl.DataFrame]
    """Those of `TABLES` that it holds."""

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name] if name in self.tables else schema_of(name).empty()


def schema_of(table: str) -> Schema:
    return table_schemas().get(table) or record_schema(table)


def table_path(table: str, suffix: str) -> str:
    return f"{table}.{suffix}" if table in ("catalog", "changes") else f"tables/{table}.{suffix}"


@dataclass(frozen=True)
class Package:
    """A release on disk, as its descriptor has it."""

    folder: Path
    about: About
    hashes: dict[str, str]
    """SHA-256 by path within the folder."""

    @classmethod
    def read(cls, descriptor: Path) -> "Package":
        try:
            content = json.loads(descriptor.read_bytes())
            stated = content["kgtcat"]
            if stated["release_format"] > RELEASE_FORMAT:
                raise KgtcatError("a newer kgtcat made this release.", "Upgrade kgtcat.", str(descriptor))
            about = About(**{field.name: stated[field.name] for field in fields(About)})
            hashes = {str(one["path"]): one["hash"].removeprefix("sha256:") for one in content["resources"]}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise KgtcatError(
                "this does not describe a kgtcat release.", ASK_AGAIN, str(descriptor)
            ) from None
        return cls(descriptor.parent, about, hashes)

    def fault(self, path: str) -> str | None:
        """What is wrong with a listed file, if anything."""
        file = self.folder / path
        if "\0" in path or not file.resolve().is_relative_to(self.folder.resolve()):
            return "it lies outside the release."
        if not file.is_file():
            return "it is missing."
        return None if file_sha256(file) == self.hashes[path] else "it does not match its hash."

    def load(self) -> Release:
        tables = {}
        for name in TABLES:
            if (path := table_path(name, "parquet")) in self.hashes:
                if fault := self.fault(path):
                    raise KgtcatError(fault, ASK_AGAIN, str(self.folder / path))
                tables[name] = pl.read_parquet(self.folder / path, glob=False, hive_partitioning=False)
        return Release(self.about, tables)
