"""The chain of commits on disk, and the making of a new one."""

import getpass
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.about import software
from kgtcat.errors import KgtcatError
from kgtcat.schema import record_schema
from kgtcat.storage import RESTORE, Staging, file_sha256, parquet_bytes, read_manifest, writing


@dataclass(frozen=True)
class Part:
    """One Parquet file of records."""

    type: str
    sha256: str
    rows: int
    file: int
    """Which of the commit's files it came from. A later file supersedes an earlier one."""
    batch: int
    """Parts that were read together share this; the batch's `reports` part indexes its picks."""


@dataclass(frozen=True)
class SourceFile:
    name: str
    sha256: str
    format: str
    options: dict[str, Any]
    kept: bool
    """Whether the log holds its bytes."""


@dataclass(frozen=True)
class Commit:
    number: int
    time: datetime
    author: str
    action: str
    message: str
    parent: str | None
    parts: list[Part] = field(default_factory=list)
    sources: list[SourceFile] = field(default_factory=list)
    reverts: int | None = None
    hash: str = ""


def current_author() -> str:
    try:
        return os.environ.get("KGTCAT_AUTHOR") or getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"


@dataclass(frozen=True)
class Log:
    folder: Path

    def manifest_path(self, number: int) -> Path:
        return self.folder / "commits" / f"{number:06d}.json"

    def part_path(self, part: Part) -> Path:
        return self.folder / "records" / f"{part.sha256}.parquet"

    def source_path(self, sha256: str) -> Path:
        return self.folder / "sources" / sha256

    def numbers(self) -> list[int]:
        stems = (path.stem for path in (self.folder / "commits").glob("*.json"))
        return sorted(int(stem) for stem in stems if stem.isdigit())

    def commit(self, number: int) -> Commit:
        path = self.manifest_path(number)
        if not path.is_file():
            raise KgtcatError("this commit is missing.", RESTORE, str(path))
        stored = read_manifest(path)
        return Commit(
            stored["number"],
            datetime.fromisoformat(stored["time"]),
            stored["author"],
            stored["action"],
            stored["message"],
            stored["parent"],
            [Part(**part) for part in stored["parts"]],
            [SourceFile(**source) for source in stored["sources"]],
            stored["reverts"],
            stored["hash"],
        )

    def commits(self, last: int | None = None) -> list[Commit]:
        last = max(self.numbers(), default=0) if last is None else last
        return [self.commit(number) for number in range(1, last + 1)]

    @contextmanager
    def drafting(
        self, action: str, message: str, author: str | None = None, reverts: int | None = None
    ) -> Iterator["Draft"]:
        """Hold the log's lock while a commit is put together. Nothing counts until `publish`."""
        with writing(self.folder) as staging:
            earlier = self.commits()
            parent = earlier[-1].hash if earlier else None
            who, now = author or current_author(), datetime.now(UTC)
            commit = Commit(len(earlier) + 1, now, who, action, message, parent, reverts=reverts)
            yield Draft(self, staging, earlier, commit)


@dataclass(frozen=True)
class Draft:
    log: Log
    staging: Staging
    earlier: list[Commit]
    commit: Commit

    def add(self, records: Mapping[str, pl.DataFrame], file: int = 0) -> None:
        """Stage one batch of records, by type."""
        parts = self.commit.parts
        batch = parts[-1].batch + 1 if parts else 0
        for name, frame in records.items():
            if frame.height:
                rows = record_schema(name).conform(frame)
                # An empty column is left out and reads as NULL. The first stays, for reads to filter on.
                empty = [column.name for column in rows.iter_columns() if not column.count()]
                content = parquet_bytes(rows.drop(set(empty) - {rows.columns[0]}))
                stored = self.staging.add(self.log.folder / "records", content)
                parts.append(Part(name, stored, frame.height, file, batch))

    def add_source(self, path: Path, source: SourceFile) -> None:
        if source.kept:
            self.staging.copy(path, self.log.source_path(source.sha256))
        self.commit.sources.append(source)

    def keep(self, path: Path, format: str) -> None:
        """Keep the bytes of a file that was not ingested but led to this commit."""
        self.add_source(
            path, SourceFile(str(path), file_sha256(path), format, {"action": self.commit.action}, True)
        )

    def publish(self) -> int:
        # Stamped last, so that `--as-of TIME` never sees a commit that was not yet there.
        manifest = asdict(self.commit) | {"time": datetime.now(UTC).isoformat(), "software": software()}
        del manifest["hash"]
        self.staging.publish(self.log.manifest_path(self.commit.number), manifest)
        return self.commit.number
