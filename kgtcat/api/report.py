"""A version as a page to look at."""

import logging
from pathlib import Path

from kgtcat.api.core import Core, PathLike, note_simulated
from kgtcat.errors import KgtcatError
from kgtcat.log.replay import Snapshot
from kgtcat.text import counted
from kgtcat.warehouse.versions import Version

logger = logging.getLogger("kgtcat")


class Reporting(Core):
    def report(self, version: str | None = None, *, out: PathLike, since: str | None = None) -> Path:
        """Write one HTML file that works offline, and give its path.

        Changes are since the version before, unless `since` names another.
        """
        from kgtcat.publish.report.page import make_report

        chosen, file = self._shelf.find(version), Path(out).expanduser()
        other = self._version_before(chosen) if since is None else self._shelf.find(since)
        if file.suffix.lower() not in (".html", ".htm") or file.is_dir():
            cause = "this is a folder." if file.is_dir() else "a browser opens a report only as .html."
            raise KgtcatError(cause, "Give --out a file such as report.html.", str(out))
        file.parent.mkdir(parents=True, exist_ok=True)  # Before the long work, which a bad path would waste.
        report = make_report(self._shelf, chosen, other)
        _replace(file, report.html)
        note_simulated([chosen])
        for line in report.left_out:
            logger.info(line)
        if version is None:
            self._note_later_studies(chosen)
        return file

    def _version_before(self, version: Version) -> Version | None:
        earlier = [number for number in self._shelf.numbers() if number < version.number]
        return self._shelf.open(earlier[-1]) if earlier else None

    def _note_later_studies(self, version: Version) -> None:
        saves = Snapshot.at(self._shelf.log).parts("studies")
        if n_later := sum(commit.number > version.commit_id for commit, _ in saves):
            logger.info(
                f"Note: the report lacks {counted(n_later, 'study result')} saved after {version.name} was "
                "built. Run `kgtcat build` first to include what is saved."
            )


def _replace(file: Path, content: bytes) -> None:
    """An earlier report stays whole until the new one is."""
    partial = file.with_name(f".{file.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(file)
    except OSError as error:
        remedy = "Check the path, its permissions and the free space."
        raise KgtcatError(f"the report cannot be written ({error.strerror}).", remedy, str(file)) from None
    finally:
        partial.unlink(missing_ok=True)
