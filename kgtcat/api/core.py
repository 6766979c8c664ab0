"""The main job: files in, a version built, queries answered."""

import logging
import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import polars as pl

from kgtcat import settings
from kgtcat.errors import KgtcatError
from kgtcat.log.replay import Snapshot
from kgtcat.warehouse.query import run_query
from kgtcat.warehouse.versions import Shelf, Version

if TYPE_CHECKING:
    from kgtcat.log.ingest import IngestResult

PathLike = str | os.PathLike[str]
SIMULATED_NOTE = "Note: this catalog holds SIMULATED events; `catalog.simulated` marks them."
logger = logging.getLogger("kgtcat")


def as_names(given: PathLike | Sequence[PathLike]) -> list[str]:
    try:
        return [os.fspath(name) for name in ([given] if isinstance(given, str | os.PathLike) else given)]
    except TypeError:
        remedy = "Give names or paths. Save a table as CSV first."
        raise KgtcatError(f"a {type(given).__name__} cannot be used here.", remedy) from None


def note_simulated(versions: Sequence[Version]) -> None:
    if any(version.simulated for version in versions):
        logger.info(SIMULATED_NOTE)


class Core:
    def __init__(self, path: PathLike | None = None) -> None:
        """Open the catalog in a folder; by default the nearest, going up, that holds `kgtcat.toml`."""
        start = Path(path or ".").expanduser().resolve()
        folders = [start] if path else [start, *start.parents]
        root = next((folder for folder in folders if (folder / settings.FILE_NAME).is_file()), None)
        if root is None:
            where = f"in {start}" if path else "here or in any folder above"
            remedy = "Make a catalog with `kgtcat init DIR`, or name one with -C DIR."
            raise KgtcatError(f"there is no {settings.FILE_NAME} {where}.", remedy)
        self._shelf = Shelf(root)

    def __repr__(self) -> str:
        return f"Catalog({str(self.path)!r})"

    @property
    def path(self) -> Path:
        """The catalog's folder."""
        return self._shelf.root

    @classmethod
    def init(cls, path: PathLike, *, agency: str | None = None) -> Self:
        """Make an empty catalog with a commented `kgtcat.toml`."""
        file = Path(path).expanduser() / settings.FILE_NAME
        if file.exists():
            raise KgtcatError(f"{path} is a catalog already.", "Use it as it is, or choose another folder.")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(settings.template({"agency": agency} if agency else {}), encoding="utf-8")
        return cls(file.parent)

    def ingest(
        self,
        *paths: PathLike | Sequence[PathLike],
        kind: str | None = None,
        format: str | None = None,
        tz: str | None = None,
        agency: str | None = None,
        columns: Mapping[str, str] | None = None,
        site: tuple[float, float] | None = None,
        origin: tuple[float, ...] | None = None,
        replace: bool = False,
        skip_bad_rows: bool = False,
        dry_run: bool = False,
        message: str | None = None,
        author: str | None = None,
    ) -> "IngestResult":
        """Take files and folders into the log, as one commit."""
        from kgtcat.formats.base import ReadOptions
        from kgtcat.log.ingest import Intake, ingest
        from kgtcat.pipeline.resolving import configured

        files = [Path(name).expanduser() for given in paths for name in as_names(given)]
        options = ReadOptions(kind, format, tz, dict(columns or {}), site, skip_bad_rows, origin)
        own_agency = configured(self._shelf, Snapshot.at(self._shelf.log))["agency"]
        message = message or f"Ingest {', '.join(file.name for file in files[:5])}{', …' * (len(files) > 5)}"
        return ingest(
            self._shelf.log, files, Intake(own_agency, options, agency, replace), message, author, dry_run
        )

    def build(
        self,
        *,
        model: PathLike | None = None,
        criteria: PathLike | Sequence[PathLike] = (),
        settings: Mapping[str, Any] | None = None,
        as_of: int | str | datetime | None = None,
        tag: str | None = None,
        scheduler: str | None = None,
    ) -> str:
        """Make a new, audited version, and give its name. Arguments override `kgtcat.toml` for this build."""
        from kgtcat.audit import validator

        validator.start()  # It takes seconds to load, which the build's own work can hide.
        from kgtcat.audit.checks import read_user_checks
        from kgtcat.history.tags import check_tag, tag_version
        from kgtcat.pipeline.build import build
        from kgtcat.pipeline.resolving import resolve

        overrides = dict(settings or {})
        overrides |= {"model": os.fspath(model)} if model else {}
        overrides |= {"criteria": as_names(criteria)} if criteria else {}
        if tag is not None:
            check_tag(self._shelf, tag)
        inputs = resolve(self._shelf, overrides, as_of)
        version = build(self._shelf, inputs, read_user_checks(self.path), scheduler)
        if tag is not None:
            tag_version(self._shelf, version, tag, None, None)
        return version.name

    def sql(self, query: str, *, version: str | None = None) -> pl.DataFrame:
        """Run one read-only query. A bare table is the newest version's, or that of `version`."""
        rows, seen = run_query(self._shelf, query, version)
        note_simulated(seen)
        return rows

    def versions(self) -> pl.DataFrame:
        """The table `versions`."""
        return self._shelf.versions_table()

    def log(self) -> pl.DataFrame:
        """The table `commits`."""
        return self._shelf.commits_table()
