"""From `kgtcat.toml`, flags and the log to a build's inputs."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from kgtcat import settings as configuration
from kgtcat.criteria import Criteria, parse_criteria
from kgtcat.errors import KgtcatError
from kgtcat.formats import registry
from kgtcat.formats.base import Reading, ReadOptions
from kgtcat.formats.source import Source
from kgtcat.formats.toml_text import read_toml
from kgtcat.inputs import (
    MODEL_TYPES,
    TRIAL,
    Inputs,
    Product,
    find_criteria,
    find_model,
    logged_product,
    logged_settings,
)
from kgtcat.log.ingest import Intake, ingest
from kgtcat.log.replay import Snapshot
from kgtcat.settings import Settings
from kgtcat.storage import file_sha256
from kgtcat.warehouse.versions import Shelf, Version

logger = logging.getLogger("kgtcat")


def configured(shelf: Shelf, snapshot: Snapshot) -> Settings:
    """The defaults, under any settings of an ingested release, under `kgtcat.toml`."""
    path = shelf.root / configuration.FILE_NAME
    _, given = read_toml(Source(path, str(path)))
    own = configuration.checked(given, str(path))

    def placed(name: str) -> str:
        return str(shelf.root / name) if (shelf.root / name).is_file() else name

    own |= {"model": placed(own["model"])} if own.get("model") else {}
    own |= {"criteria": [placed(name) for name in own["criteria"]]} if "criteria" in own else {}
    return configuration.defaults() | configuration.checked(logged_settings(snapshot), "the log") | own


@dataclass(frozen=True)
class Finder:
    """Models and criteria by name or by file. A file is logged as a trial, or only read."""

    shelf: Shelf
    snapshot: Snapshot
    logs_files: bool = False

    def model(self, name: str | None) -> Product:
        return self._from_file(name, "model", MODEL_TYPES) or find_model(self.snapshot, name)

    def criteria(self, names: Sequence[str]) -> tuple[Criteria, ...]:
        found = []
        for name in dict.fromkeys(names):
            file = self._from_file(name, "criteria", ("criteria",))
            found.append(
                parse_criteria(file.rows["toml"][0], file.name, name)
                if file
                else find_criteria(self.snapshot, name)
            )
        if len({criteria.name for criteria in found}) < len(found):
            raise KgtcatError("two of the criteria have the same name.", "Give each its own `name`.")
        return tuple(found)

    def _from_file(self, name: str | None, kind: str, types: tuple[str, ...]) -> Product | None:
        if name is None or not Path(name).is_file():
            return None
        path, options = Path(name), ReadOptions(kind=kind)
        if not self.logs_files:
            batch = next(registry.read(Reading(Source(path, name), options)))
            record_type = next(known for known in types if known in batch)
            rows = batch[record_type]
            return Product(rows["name"][0], record_type, rows.filter(rows["name"] == rows["name"][0]))
        ingest(
            self.shelf.log, [path], Intake("", options, action=TRIAL), f"Try the {kind} in {path.name}", None
        )
        content = file_sha256(path)
        holders = [
            commit
            for commit in Snapshot.at(self.shelf.log).active
            if commit.action == TRIAL and any(source.sha256 == content for source in commit.sources)
        ]
        return logged_product(Snapshot(self.shelf.log, holders), types, None, [TRIAL])


def resolve(shelf: Shelf, overrides: Mapping[str, Any], as_of: str | int | datetime | None = None) -> Inputs:
    """The inputs of a new build. Files that name a model or criteria are logged first."""
    flags = configuration.checked(overrides)
    snapshot, past = (Snapshot.at(shelf.log), None) if as_of is None else _as_of(shelf, as_of)
    if not snapshot.commits:
        raise KgtcatError(
            "the log is empty, so there is nothing to build.", "Bring in files with `kgtcat ingest`."
        )
    settings = (past.settings if past else configured(shelf, snapshot)) | flags
    # Bad criteria are refused before anything is logged.
    Finder(shelf, snapshot).criteria(flags.get("criteria", ()))
    finder = Finder(shelf, snapshot, logs_files=True)
    chose_model = past and past.manifest["settings"]["model"] and "model" not in flags
    model = past.inputs.model if past and chose_model else finder.model(settings["model"])
    criteria = (
        past.inputs.criteria if past and "criteria" not in flags else finder.criteria(settings["criteria"])
    )
    if settings["model"] is None:
        origin = "the newest that was ingested" if model.commit_id else "since none was chosen or ingested"
        logger.info(f"Velocity model: {model.name}, {origin}.")
    settings |= {"model": settings["model"] and model.name, "criteria": [known.name for known in criteria]}
    return Inputs.at(Snapshot.at(shelf.log) if as_of is None else snapshot, settings, model, criteria)


def _as_of(shelf: Shelf, moment: str | int | datetime) -> tuple[Snapshot, Version | None]:
    """The log as it was, and the last version that was built by then."""
    commits = shelf.log.commits()
    if str(moment).isdigit():
        number = int(str(moment))
        if not 1 <= number <= len(commits):
            raise KgtcatError(
                f"there is no commit {number}.", f"The log has 1 to {len(commits)}: see `kgtcat log`."
            )
        time = commits[number].time if number < len(commits) else datetime.now(UTC)
    else:
        try:
            time = datetime.fromisoformat(str(moment))
        except ValueError:
            remedy = "Give a commit's number, or a UTC time such as 2024-05-01T12:00."
            raise KgtcatError(f'--as-of cannot be "{moment}".', remedy) from None
        time = time.replace(tzinfo=time.tzinfo or UTC)
        number = sum(commit.time <= time for commit in commits)
        if not number:
            raise KgtcatError(f"the log held nothing at {moment}.", "Give a later time: see `kgtcat log`.")
    versions = (shelf.open(known) for known in reversed(shelf.numbers()))
    past = next(
        (version for version in versions if version.time <= time and version.commit_id <= number), None
    )
    return Snapshot(shelf.log, commits[:number]), past
