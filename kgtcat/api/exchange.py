"""Releases, and ObsPy's objects."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kgtcat.api.core import Core, PathLike, as_names

if TYPE_CHECKING:
    from kgtcat.log.ingest import IngestResult
    from kgtcat.publish.release.export import Exported


class Exchange(Core):
    def export(
        self,
        version: str | None = None,
        *,
        out: PathLike,
        max_gt: float | None = None,
        formats: str | Sequence[str] = (),
        since: str | None = None,
        allow_errors: bool = False,
    ) -> "Exported":
        """Write a release into a new or empty folder: every event, or those of `max_gt` km or better."""
        from kgtcat.publish.release.export import export_release

        earlier = None if since is None else self._shelf.find(since)
        folder = Path(out).expanduser()
        chosen = self._shelf.find(version)
        return export_release(self._shelf, chosen, folder, max_gt, as_names(formats), earlier, allow_errors)

    def to_obspy(self, version: str | None = None, *, max_gt: float | None = None) -> Any:
        """The events as ObsPy's `Catalog`, just as a release's QuakeML has them."""
        from kgtcat.formats.obspy_objects import obspy_catalog
        from kgtcat.publish.release.contents import release_of
        from kgtcat.publish.release.files import outgoing_of

        return obspy_catalog(outgoing_of(release_of(self._shelf.find(version), max_gt, [])))

    def to_inventory(self, version: str | None = None) -> Any:
        """The stations' positions and epochs as ObsPy's `Inventory`, without responses."""
        from kgtcat.formats.obspy_objects import obspy_inventory

        return obspy_inventory(self._shelf.find(version).table("stations"))

    def ingest_obspy(
        self, *objects: Any, agency: str | None = None, message: str | None = None, author: str | None = None
    ) -> "IngestResult":
        """Take ObsPy's `Catalog` and `Inventory` objects into the log, as one commit."""
        from kgtcat.formats.obspy_objects import as_files

        with as_files(*objects) as paths:
            return self.ingest(paths, agency=agency, message=message, author=author)
