"""Checking a release with nothing but its folder."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from kgtcat.about import __version__
from kgtcat.errors import KgtcatError
from kgtcat.formats.datapackage import DESCRIPTOR, Package, Release
from kgtcat.publish.release.files import CHECKSUMS, REPORT, checksums, derived_files
from kgtcat.publish.release.regrading import regrading_faults
from kgtcat.storage import file_sha256


@dataclass(frozen=True)
class ReleaseCheck:
    errors: list[str]
    """Each names a file or an event. The release is sound if there are none."""
    notes: list[str] = field(default_factory=list)
    n_files: int = 0
    n_events: int = 0
    """Regraded: none, where a file is damaged."""


def verify_release(folder: str | os.PathLike[str]) -> ReleaseCheck:
    """Check every hash, grade every event again, and check that all the formats say the same."""
    folder = Path(folder).expanduser()
    descriptor = folder / DESCRIPTOR
    if not descriptor.is_file() and not (folder / CHECKSUMS).is_file():
        remedy = "Give the folder that `kgtcat export` wrote, or no folder to check the catalog."
        raise KgtcatError(f"there is no {DESCRIPTOR} here, so it is not a release.", remedy, str(folder))
    if not descriptor.is_file():
        return ReleaseCheck([f"{DESCRIPTOR}: it is missing."])
    try:
        package = Package.read(descriptor)
    except KgtcatError as error:
        return ReleaseCheck([f"{DESCRIPTOR}: {error.cause}"])
    n_files = len(package.hashes) + 1
    if errors := list(_damage(package)):
        return ReleaseCheck(errors, ["Nothing was regraded, since files are damaged."], n_files)
    try:
        release = package.load()
        errors = [f"event {event_id}: {fault}" for event_id, fault in sorted(regrading_faults(release))]
        if package.about.exported_by == __version__:
            errors += _disagreements(package, release)
    except (
        KgtcatError,
        pl.exceptions.PolarsError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
    ) as error:
        return ReleaseCheck(
            [f"its tables are not those of a release: {str(error).splitlines()[0]}"], [], n_files
        )
    return ReleaseCheck(errors, list(_notes(package)), n_files, release["catalog"].height)


def _damage(package: Package) -> Iterator[str]:
    listed = package.folder / CHECKSUMS
    expected = checksums(package.hashes | {DESCRIPTOR: file_sha256(package.folder / DESCRIPTOR)})
    if not listed.is_file():
        yield f"{CHECKSUMS}: it is missing."
    elif listed.stat().st_size != len(expected) or listed.read_bytes() != expected:
        yield f"{CHECKSUMS} and {DESCRIPTOR} do not match: one of them was changed."
    yield from (f"{path}: {fault}" for path in package.hashes if (fault := package.fault(path)))


def _disagreements(package: Package, release: Release) -> Iterator[str]:
    """The tables are what was regraded, so a level changed in another file, hash and all, must not pass."""
    for path, pieces in derived_files(release):
        digest = hashlib.sha256()
        for piece in pieces:
            digest.update(piece)
        if digest.hexdigest() != package.hashes.get(path):
            yield f"{path}: it does not say what the Parquet tables say."


def _notes(package: Package) -> Iterator[str]:
    about = package.about
    if about.simulated:
        yield "It holds SIMULATED data."
    if about.allowed_errors:
        yield f"Its sender let {about.allowed_errors} errors of the audit through: see its findings."
    if about.exported_by != __version__:
        yield f"kgtcat {about.exported_by} made it, so its formats were not compared with each other."
    if REPORT in package.hashes:
        yield f"{REPORT} was checked by its hash only: take levels from the tables."
    present = {
        path.relative_to(package.folder).as_posix() for path in package.folder.rglob("*") if path.is_file()
    }
    if strangers := sorted(present - {*package.hashes, DESCRIPTOR, CHECKSUMS}):
        yield f"{len(strangers)} files here are not part of it and were not checked, such as {strangers[0]}."
