"""Versions: a log position, resolved settings, the software and the results, stored immutably."""

import difflib
import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat import duck
from kgtcat.criteria import parse_criteria
from kgtcat.errors import KgtcatError
from kgtcat.inputs import Inputs, Product
from kgtcat.log.commits import Log
from kgtcat.log.replay import Snapshot
from kgtcat.schema import record_schema, table_schema
from kgtcat.settings import Settings, defaults
from kgtcat.storage import read_manifest
from kgtcat.warehouse import views
from kgtcat.warehouse.results import Segment, StepResults, Store

VERSION_NAME = re.compile(r"v?(\d+)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Version:
    log: Log
    store: Store
    manifest: dict[str, Any]

    @property
    def number(self) -> int:
        return int(self.manifest["number"])

    @property
    def name(self) -> str:
        return f"v{self.number}"

    @property
    def time(self) -> datetime:
        return datetime.fromisoformat(self.manifest["time"])

    @property
    def commit_id(self) -> int:
        return int(self.manifest["commit_id"])

    @property
    def software(self) -> str:
        return str(self.manifest["software"])

    @property
    def simulated(self) -> bool:
        return bool(self.manifest["summary"]["simulated"])

    @property
    def settings(self) -> Settings:
        """With today's default for any setting that did not exist yet."""
        return defaults() | dict(self.manifest["settings"])

    @cached_property
    def steps(self) -> dict[str, StepResults]:
        return {
            name: StepResults(stored["key"], [Segment(**segment) for segment in stored["segments"]])
            for name, stored in self.manifest["steps"].items()
        }

    @cached_property
    def inputs(self) -> Inputs:
        snapshot = Snapshot.at(self.log, self.commit_id)
        name, record_type, commit_id = (
            self.manifest["model"][key] for key in ("name", "record_type", "commit_id")
        )
        if commit_id is None:
            rows = record_schema("models").conform(self.table("model_layers"))
        else:
            commit = self.log.commit(commit_id)
            parts = [(commit, part) for part in commit.parts if part.type == record_type]
            rows = snapshot.read(record_type, parts).filter(pl.col("name") == name).drop("batch")
            rows = rows.filter(pl.col("order") == pl.col("order").max())
        criteria = tuple(
            parse_criteria(toml, name) for name, toml in self.table("criteria")["name", "toml"].rows()
        )
        return Inputs.at(snapshot, self.settings, Product(name, record_type, rows, commit_id), criteria)

    def files(self, table: str) -> views.Stored:
        stored = [
            (segment.tables[table], segment.dropped)
            for step in self.steps.values()
            for segment in step.segments
            if table in segment.tables
        ]
        stored += [(self.manifest["tables"][table], None)] if table in self.manifest["tables"] else []
        return [
            (self.store.path(name), self.store.path(dropped) if dropped else None) for name, dropped in stored
        ]

    def all_files(self) -> set[str]:
        segments = [segment for step in self.steps.values() for segment in step.segments]
        return {name for segment in segments for name in segment.files()} | set(
            self.manifest["tables"].values()
        )

    def attach(
        self, connection: duck.Connection, namespace: str, tables: list[str], commented: bool = False
    ) -> list[Path]:
        """Show tables in a namespace of the connection. Gives the files that they read."""
        duck.run(connection, views.define(namespace, tables, self.files, commented))
        return [path for table in tables for pair in self.files(table) for path in pair if path]

    def sql(self, query: str, **frames: pl.DataFrame) -> pl.DataFrame:
        """Run the software's own query on this version. Frames given by name are tables too."""
        with duck.with_macros(duck.connect()) as connection:
            self.attach(connection, "main", [name for name in views.mentioned(query) if name not in frames])
            for name, frame in frames.items():
                connection.register(name, frame)
            return duck.fetch(connection, query)

    def table(self, name: str, event_ids: Collection[str] | pl.Series | None = None) -> pl.DataFrame:
        """A whole table, or some events' rows of it, in an order that the version alone decides."""
        if event_ids is None:
            rows = self.sql(f"SELECT * FROM {name}")
        else:
            wanted = pl.Series("event_id", event_ids, pl.String).to_frame()
            rows = self.sql(f"SELECT * FROM {name} WHERE event_id IN (FROM wanted)", wanted=wanted)
        if name in ("catalog", "gt_catalog", "findings") or "event_id" not in rows.columns:
            return rows
        return rows.sort("event_id", *views.row_order(name), nulls_last=True, maintain_order=True)

    def resolve_event(self, event: str) -> str:
        """The event that an id means, though a merge may have retired it, or it is its blast's."""
        event = str(event)
        found = self.sql(
            "SELECT event_id, 1 FROM events WHERE event_id IN (FROM wanted) "
            "UNION ALL SELECT event_id, 2 FROM event_aliases WHERE alias IN (FROM wanted) "
            "UNION ALL SELECT event_id, 3 FROM events WHERE shot_id IN (FROM wanted) ORDER BY 2",
            wanted=pl.DataFrame({"event_id": [event]}),
        )
        if found.height:
            return str(found.item(0, 0))
        close = difflib.get_close_matches(
            event, self.sql("SELECT event_id FROM events LIMIT 5000").to_series(), 1
        )
        remedy = (
            f"Did you mean {close[0]}?" if close else 'List them: kgtcat sql "SELECT event_id FROM catalog".'
        )
        raise KgtcatError(f'{self.name} has no event "{event}".', remedy)


@dataclass(frozen=True)
class Shelf:
    """All the versions of one catalog."""

    root: Path

    @property
    def log(self) -> Log:
        return Log(self.root / "log")

    @property
    def folder(self) -> Path:
        return self.root / "versions"

    @property
    def results(self) -> Path:
        return self.folder / "results"

    def path(self, number: int) -> Path:
        return self.folder / f"v{number}.json"

    def numbers(self) -> list[int]:
        names = (VERSION_NAME.fullmatch(path.stem) for path in self.folder.glob("v*.json"))
        return sorted(int(name[1]) for name in names if name)

    def open(self, number: int) -> Version:
        return Version(self.log, Store(self.results), read_manifest(self.path(number)))

    def newest(self) -> Version | None:
        numbers = self.numbers()
        return self.open(numbers[-1]) if numbers else None

    def tags(self) -> dict[str, int]:
        return dict(Snapshot.at(self.log).records("tags")["name", "version"].rows())

    def find(self, name: str | int | None = None) -> Version:
        """A version by name, number or tag; the newest without one."""
        numbers = self.numbers()
        if not numbers:
            raise KgtcatError("this catalog has no version yet.", "Make one with `kgtcat build`.")
        given = VERSION_NAME.fullmatch(str(name or numbers[-1]))
        number = int(given[1]) if given else self.tags().get(str(name))
        if number is None or number not in numbers:
            tags = "".join(f", {tag}" for tag in self.tags())
            raise KgtcatError(f'there is no version "{name}".', f"There are v1 to v{numbers[-1]}{tags}.")
        return self.open(number)

    def versions_table(self) -> pl.DataFrame:
        tags, rows = self.tags(), []
        for version in map(self.open, self.numbers()):
            manifest = version.manifest
            rows.append(
                manifest["summary"]
                | {key: getattr(version, key) for key in ("number", "time", "commit_id", "software")}
                | {
                    "version": version.name,
                    "tags": ", ".join(tag for tag in tags if tags[tag] == version.number) or None,
                    "model": manifest["model"]["name"],
                    "criteria": ", ".join(manifest["settings"]["criteria"]),
                    "settings": json.dumps(manifest["settings"], ensure_ascii=False),
                }
            )
        return pl.DataFrame(rows, table_schema("versions").dtypes)

    def commits_table(self) -> pl.DataFrame:
        snapshot = Snapshot.at(self.log)
        active = {commit.number for commit in snapshot.active}
        rows = [
            {key: getattr(commit, key) for key in ("time", "author", "action", "message", "hash")}
            | {
                "commit_id": commit.number,
                "n_records": sum(part.rows for part in commit.parts if part.type != "reports"),
                "files": ", ".join(source.name for source in commit.sources) or None,
                "reverted": commit.number not in active,
            }
            for commit in snapshot.commits
        ]
        return pl.DataFrame(rows, table_schema("commits").dtypes)
