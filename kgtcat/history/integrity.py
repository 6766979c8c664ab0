"""`verify` and `rebuild`: whether the stored files are what was written, and getting back what can be."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import TypeVar

import polars as pl

from kgtcat.about import software
from kgtcat.criteria import built_in_criteria, criteria_table, parse_criteria
from kgtcat.errors import KgtcatError
from kgtcat.inputs import built_in_models
from kgtcat.log.commits import Commit
from kgtcat.log.replay import Snapshot
from kgtcat.schema import table_schema
from kgtcat.storage import RESTORE, Staging, file_sha256, writing
from kgtcat.warehouse.database import damaged_database, write_database
from kgtcat.warehouse.results import encode
from kgtcat.warehouse.versions import Shelf, Version
from kgtcat.warehouse.views import HISTORY, row_order, shown_schemas
from kgtcat.workers import track

Stored = TypeVar("Stored")
RELATIVE_TOLERANCE = 1e-6
"""Another processor rounds sums in another order."""
_NOT_COMPARED = (*HISTORY, "gt_catalog")
REMEDIES = (
    "`kgtcat rebuild` restores warehouse.duckdb and versions/results. Restore any other file from a backup."
)


@dataclass
class Verification:
    errors: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    n_files: int = 0

    def manifests(
        self, numbers: list[int], path: Callable[[int], Path], read: Callable[[int], Stored]
    ) -> dict[int, Stored]:
        intact = {}
        for number in range(1, max(numbers, default=0) + 1):
            self.n_files += 1
            try:
                intact[number] = read(number)
            except (KgtcatError, FileNotFoundError) as error:
                self.errors.append(
                    f"{path(number)}: {error.cause if isinstance(error, KgtcatError) else 'it is missing.'}"
                )
        return intact


def verify_catalog(shelf: Shelf) -> Verification:
    """Check every hash, and that each commit and version follows from the one before."""
    log, found = shelf.log, Verification()
    # Versions are listed first: one that a build publishes meanwhile may need a commit not listed yet.
    versions = found.manifests(shelf.numbers(), shelf.path, shelf.open)
    needed = [version.commit_id for version in versions.values()]
    commits = found.manifests([*log.numbers(), *needed], log.manifest_path, log.commit)
    found.errors += _broken_links(shelf, commits, versions)
    wanted = {log.part_path(part) for commit in commits.values() for part in commit.parts}
    wanted |= {
        log.source_path(source.sha256)
        for commit in commits.values()
        for source in commit.sources
        if source.kept
    }
    wanted |= {version.store.path(name) for version in versions.values() for name in version.all_files()}
    folders = (log.folder / "records", log.folder / "sources", shelf.results)
    files = sorted(wanted | {path for folder in folders for path in folder.glob("[0-9a-f]" * 64 + "*")})
    for path in track(files, "Hashing", len(files)):
        if fault := _fault(path):
            found.errors.append(f"{path}: {fault}")
    found.n_files += len(files)
    if not found.errors:
        _verify_waveforms(shelf, Snapshot(log, list(commits.values())), found)
    # Asked twice, since a build may be swapping it.
    if (database := damaged_database(shelf)) and damaged_database(shelf):
        found.errors.append(f"{database}: it was changed.")
    if found.errors:
        found.notes.append(REMEDIES)
    return found


def _verify_waveforms(shelf: Shelf, snapshot: Snapshot, found: Verification) -> None:
    """The files that the log points to but does not hold."""
    indexed = snapshot.records("waveforms").select("path", "sha256").unique().sort("path").rows()
    for name, sha256 in track(indexed, "Hashing waveforms", len(indexed)):
        if fault := _fault(shelf.root / name, sha256):
            found.errors.append(f"{shelf.root / name}: {fault}")
    found.n_files += len(indexed)


def _fault(path: Path, sha256: str | None = None) -> str | None:
    if not path.is_file():
        return "it is missing."
    return None if file_sha256(path) == (sha256 or path.name[:64]) else "its content does not match its hash."


def _broken_links(shelf: Shelf, commits: dict[int, Commit], versions: dict[int, Version]) -> Iterator[str]:
    for number, commit in commits.items():
        parent = commits.get(number - 1)
        if commit.number != number or (parent and commit.parent != parent.hash):
            yield f"{shelf.log.manifest_path(number)}: it does not follow from the commit before it."
    for number, version in versions.items():
        earlier, basis = versions.get(number - 1), commits.get(version.commit_id)
        if version.number != number or (earlier and version.manifest["parent"] != earlier.manifest["hash"]):
            yield f"{shelf.path(number)}: it does not follow from the version before it."
        if basis and basis.hash != version.manifest["commit_hash"]:
            yield f"{shelf.path(number)}: it was built from another commit {version.commit_id} than the log holds."


def _recomputed(shelf: Shelf, version: Version, staging: Staging, base: Version | None) -> Version:
    from kgtcat.pipeline.build import compute

    return compute(shelf, staging, version.inputs, version.manifest["checks"], version.number, base)


def verify_results(shelf: Shelf, version: Version, found: Verification) -> None:
    """Compute a version again from the log, with nothing reused, and compare every table."""
    if version.software != software():
        found.notes.append(
            f"{version.name} was built by kgtcat {version.software}, and this is {software()}: "
            "results may differ for that reason."
        )
    with writing(shelf.folder) as staging:
        fresh = _recomputed(shelf, version, staging, None)
        for name in (name for name in shown_schemas() if name not in _NOT_COMPARED):
            if difference := _difference(version, fresh, name):
                found.errors.append(f"{version.name}.{name} does not follow from the log: {difference}.")


def _difference(stored: Version, fresh: Version, name: str) -> str | None:
    # Most rows are the same to the last bit. Only the others are loaded.
    columns = shown_schemas()[name].fields
    owner = "event_id" if "event_id" in columns else "NULL::VARCHAR"
    query = f"SELECT {owner} AS owner, sum(hash(rows)::HUGEINT)::VARCHAR AS content FROM {name} AS rows GROUP BY ALL"
    owners = pl.concat([version.sql(query) for version in (stored, fresh)]).unique(keep="none")["owner"]
    if owners.is_empty():
        return None
    old, new = (version.table(name, None if owners.has_nulls() else owners) for version in (stored, fresh))
    if old.height != new.height:
        return "its number of rows differs"
    old, new = (
        rows.sort(row_order(name) if "event_id" not in columns else "event_id", maintain_order=True)
        for rows in (old, new)
    )
    for column in columns.values():
        one, other = (
            rows[column.name].explode() if column.type == "array" else rows[column.name]
            for rows in (old, new)
        )
        if len(one) != len(other):
            return f"{column.name} differs"
        same = one.eq_missing(other)
        if column.type in ("number", "array"):
            slack = 1.5 * 10.0 ** -(column.decimals or 6)
            same |= ((one - other).abs() <= slack + RELATIVE_TOLERANCE * one.abs()).fill_null(False)
        if not same.all():
            place = same.arg_min() or 0
            event = (
                f" of event {old['event_id'][place]}"
                if "event_id" in columns and column.type != "array"
                else ""
            )
            return f"{column.name}{event} is {one[place]}, not {other[place]}"
    return None


def rebuild(shelf: Shelf) -> list[str]:
    """Write the warehouse anew. Lost results are computed again first; gives the versions that needed it."""
    restored, intact = [], set[str]()
    with writing(shelf.folder) as staging:
        base = None
        for version in track(map(shelf.open, shelf.numbers()), "Checking", len(shelf.numbers())):
            lost = [path for name in version.all_files() - intact if _fault(path := version.store.path(name))]
            if lost:
                _restore(shelf, version, base, staging, lost)
                restored.append(version.name)
            intact |= version.all_files()
            base = version
        write_database(shelf, shelf.find(), staging)
    return restored


def _restore(
    shelf: Shelf, version: Version, base: Version | None, staging: Staging, lost: list[Path]
) -> None:
    """Files are named by their content, so one that comes out under its old name is the old one."""

    def keep_the_lost() -> None:
        staging.pending = {path: staged for path, staged in staging.pending.items() if path in lost}
        staging.settle()

    for name, rows in _definitions(version):
        staging.add(shelf.results, encode(name, table_schema(name).conform(rows).rechunk()))
    keep_the_lost()
    needed = ["criteria"] + ["model_layers"] * (version.manifest["model"]["commit_id"] is None)
    if not any(_fault(path) for name in needed for path, _ in version.files(name)):
        _recomputed(shelf, version, staging, base)
        keep_the_lost()
    for path in filter(_fault, lost):
        cause = (
            f"this result of {version.name} is damaged, and this kgtcat does not compute it byte for byte."
        )
        raise KgtcatError(cause, f"Run `rebuild` with kgtcat {version.software}. Or: {RESTORE}", str(path))


def _definitions(version: Version) -> Iterator[tuple[str, pl.DataFrame]]:
    """What the version's own copies of its model and criteria may have been. Computing it starts from them."""
    if built_in := built_in_models().get(version.manifest["model"]["name"]):
        yield "model_layers", built_in.rows
    snapshot = Snapshot.at(version.log, version.commit_id)
    logged = snapshot.read("criteria", snapshot.parts("criteria")).select("name", "toml").rows()
    known = dict.fromkeys([*built_in_criteria().items(), *logged])
    choices = [
        [parse_criteria(toml, name) for name, toml in known if name == wanted]
        for wanted in version.settings["criteria"]
    ]
    for chosen in product(*choices):
        yield "criteria", criteria_table(chosen)
