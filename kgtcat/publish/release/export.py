"""Writing a release: whole or not at all, and never over anything else."""

import hashlib
import shutil
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from kgtcat.errors import KgtcatError
from kgtcat.formats.datapackage import DESCRIPTOR, Release
from kgtcat.publish.release import files
from kgtcat.publish.release.contents import release_of, unwaived_errors, with_changes
from kgtcat.storage import file_sha256
from kgtcat.warehouse.versions import Shelf, Version

_OTHER_NAMES = {"nlloc_obs": "nlloc", "nlloc-obs": "nlloc", "nonlinloc": "nlloc", "xml": "quakeml"}


@dataclass(frozen=True)
class Exported:
    folder: Path
    n_events: int
    n_gt: int
    """Events with a level."""
    simulated: bool
    allowed_errors: int
    sha256: str
    """Of SHA256SUMS, and so of the whole release."""


def export_release(
    shelf: Shelf,
    version: Version,
    out: Path,
    max_gt_km: float | None = None,
    formats: Sequence[str] = (),
    since: Version | None = None,
    allow_errors: bool = False,
) -> Exported:
    if max_gt_km is not None and not 0 <= max_gt_km < float("inf"):
        raise KgtcatError(f"--max-gt cannot be {max_gt_km:g}.", "Give a level in km, such as 5.")
    if out.exists() and not (out / files.CHECKSUMS).is_file() and (not out.is_dir() or any(out.iterdir())):
        raise _taken(out)
    release = release_of(version, None if max_gt_km is None else float(max_gt_km), _chosen(formats))
    if release.about.allowed_errors and not allow_errors:
        raise _refusal(release)
    if since:
        from kgtcat.history.diff import diff_versions

        release = with_changes(release, since.name, diff_versions(since, version))
    try:
        sha256 = _publish(release, _contents(release, shelf, version, since), out)
    except OSError as error:
        remedy = "Check the path, its permissions and the free space. Nothing was exported."
        raise KgtcatError(f"the release cannot be written ({error.strerror}).", remedy, str(out)) from None
    events, about = release["catalog"], release.about
    return Exported(
        out, events.height, events["gt_km"].count(), about.simulated, about.allowed_errors, sha256
    )


def _contents(
    release: Release, shelf: Shelf, version: Version, since: Version | None
) -> Iterator[files.File]:
    """Every file of a release but the two that list the others."""
    yield from files.parquet_files(release)
    yield from files.derived_files(release)
    if "report" in release.about.formats:
        from kgtcat.publish.report.page import make_report

        yield files.REPORT, [make_report(shelf, version, since, release["catalog"]).html]


def _chosen(formats: Sequence[str]) -> list[str]:
    words = {word.strip().lower() for given in formats for word in given.split(",")}
    names = {_OTHER_NAMES.get(word, word) for word in words} or set(files.DEFAULT_FORMATS)
    if unknown := sorted(names - files.WRITERS.keys()):
        raise KgtcatError(
            f'a release has no format "{unknown[0]}".', f"Give --format {', '.join(files.WRITERS)}."
        )
    return [name for name in files.WRITERS if name in names or name == "parquet"]


def _refusal(release: Release) -> KgtcatError:
    errors, name = unwaived_errors(release["findings"]), release.about.version
    counts = errors["check_name"].value_counts().sort("count", "check_name", descending=[True, False])
    listed = ", ".join(f"{count} {check}" for check, count in counts.rows())
    return KgtcatError(
        f"{name} has unwaived errors among the events to export: {listed}.",
        f"See `kgtcat audit {name}`, then mend or waive them and build again. Or export with --allow-errors, "
        "which the release then states. Nothing was exported.",
    )


def _taken(out: Path) -> KgtcatError:
    return KgtcatError("something else is already there.", "Give --out a new or empty folder.", str(out))


def _publish(release: Release, contents: Iterator[files.File], out: Path) -> str:
    parent = out if out.exists() else out.parent
    parent.mkdir(parents=True, exist_ok=True)
    staged = parent / f".kgtcat-export-{uuid.uuid4().hex}"
    try:
        written = {path: _write(staged, (path, pieces)) for path, pieces in contents}
        written[DESCRIPTOR] = _write(staged, files.descriptor_file(release, written))
        listing = files.checksums({path: sha256 for path, (sha256, _) in written.items()})
        written[files.CHECKSUMS] = _write(staged, (files.CHECKSUMS, [listing]))
        if not out.exists():
            staged.rename(out)
        elif list(out.iterdir()) == [staged]:
            # The user's own folder stays. Until the descriptor arrives, it is not a release.
            for entry in sorted(staged.iterdir(), key=lambda entry: entry.name == DESCRIPTOR):
                entry.rename(out / entry.name)
        elif not all(
            (out / path).is_file() and file_sha256(out / path) == written[path][0] for path in written
        ):
            raise _taken(out)
        return written[files.CHECKSUMS][0]
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def _write(folder: Path, file: files.File) -> tuple[str, int]:
    """Gives the file's hash and size."""
    path, digest = folder / file[0], hashlib.sha256()
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as out:
        for piece in file[1]:
            digest.update(piece)
            out.write(piece)
        return digest.hexdigest(), out.tell()
