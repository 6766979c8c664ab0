"""Files that a crash cannot leave half written, and that name their own hash."""

import hashlib
import io
import json
import logging
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.errors import KgtcatError

FORMAT_VERSION = 1
RESTORE = "Restore it from a backup; `kgtcat verify` lists all that is damaged."


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(value: object) -> str:
    """A hash of plain data, frames included, for telling whether it changed."""

    def plain(item: object) -> object:
        if isinstance(item, pl.DataFrame):
            return sha256(item.hash_rows().to_numpy().tobytes()) if item.width else None
        return repr(item)

    return sha256(json.dumps(value, sort_keys=True, default=plain).encode())


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1, row_group_size=125_000)
    return buffer.getvalue()


def scan(path: Path) -> pl.LazyFrame:
    if not path.is_file():
        raise KgtcatError("this stored file is missing.", RESTORE, str(path))
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def _sealed(body: bytes) -> bytes:
    """A JSON object with the hash of its text as a first entry."""
    return b'{"hash": "%s",%s' % (sha256(body).encode(), body[1:])


def read_manifest(path: Path) -> dict[str, Any]:
    """A manifest's content with its `hash`. Any changed byte is refused."""
    stored = path.read_bytes()
    if stored != _sealed(b"{" + stored.partition(b",")[2]):
        raise KgtcatError("this manifest does not match its hash.", RESTORE, str(path))
    content = dict(json.loads(stored))
    if content["format"] > FORMAT_VERSION:
        raise KgtcatError("a newer kgtcat wrote this catalog.", "Upgrade kgtcat.", str(path))
    return content


def _sync(path: Path) -> None:
    if path.is_dir() and os.name == "nt":
        return  # Windows cannot open a folder; its renames are journalled.
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@dataclass
class Staging:
    """Files that take their places only when the manifest that names them is published."""

    folder: Path
    pending: dict[Path, Path] = field(default_factory=dict)

    def scratch(self) -> Path:
        return self.folder / uuid.uuid4().hex

    def add(self, folder: Path, content: bytes) -> str:
        """Stage Parquet bytes under their hash."""
        name = sha256(content)
        target = folder / f"{name}.parquet"
        if target not in self.pending and not (target.exists() and file_sha256(target) == name):
            self.pending[target] = self.scratch()
            self.pending[target].write_bytes(content)
        return name

    def copy(self, source: Path, target: Path) -> None:
        if target not in self.pending and not target.exists():
            self.pending[target] = shutil.copyfile(source, self.scratch())

    def locate(self, target: Path) -> Path:
        return self.pending.get(target, target)

    def settle(self) -> None:
        """Move the staged files to their places, durably."""
        for target, staged in self.pending.items():
            _sync(staged)
            target.parent.mkdir(parents=True, exist_ok=True)
            staged.replace(target)
        for folder in {target.parent for target in self.pending}:
            _sync(folder)
            _sync(folder.parent)
        self.pending.clear()

    def publish(self, path: Path, manifest: dict[str, Any]) -> None:
        """Settle the files, and then make them count with one rename."""
        staged = self.scratch()
        staged.write_bytes(_sealed(json.dumps({"format": FORMAT_VERSION} | manifest, indent=1).encode()))
        self.settle()
        self.pending[path] = staged
        self.settle()


@contextmanager
def writing(folder: Path) -> Iterator[Staging]:
    """Be the only writer of a folder. The lock dies with the process, and leftovers are swept here."""
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        logging.getLogger("kgtcat").info(f"Waiting for another command that is writing to {folder}.")
        lock.acquire()
    scratch = folder / ".staging"
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        yield Staging(scratch)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        lock.release()
