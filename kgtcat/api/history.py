"""Mending the log, and asking what changed, why, and what is wrong."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from kgtcat.api.core import Core, PathLike, as_names, logger, note_simulated
from kgtcat.errors import KgtcatError
from kgtcat.text import counted

if TYPE_CHECKING:
    from kgtcat.history.explain import Explanation
    from kgtcat.history.integrity import Verification
    from kgtcat.history.whatif import Trial


def _stated(reason: str) -> str:
    if not reason.strip():
        raise KgtcatError("the reason is empty.", "Say why, for whoever reads the log later.")
    return reason


class History(Core):
    def correct(
        self,
        kind: str,
        *,
        reason: str,
        file: PathLike | None = None,
        author: str | None = None,
        **values: Any,
    ) -> int:
        """Correct a `pick`, `station`, `origin`, `type` or `blast`, or many listed in a file. Gives the commit.

        The keywords are those of the file's columns: `correct("pick", event_id="7", station="CHS",
        phase="P", weight_code=4, reason="noise")`.
        """
        return self._mend("correct", kind, file, values, reason, author)

    def retract(
        self, kind: str, *, reason: str, file: PathLike | None = None, author: str | None = None, **names: Any
    ) -> int:
        """Withdraw an `event`, or a record of a kind that `correct` takes. Gives the commit."""
        return self._mend("retract", kind, file, names, reason, author)

    def _mend(
        self,
        action: str,
        kind: str,
        file: PathLike | None,
        given: dict[str, Any],
        reason: str,
        author: str | None,
    ) -> int:
        from kgtcat.history.mending import Mender, Requests

        requests = Requests.read(kind, Path(file) if file else None, given, action == "correct")
        message = f"{action.capitalize()} {requests.subject(kind)}: {_stated(reason)}"
        with self._shelf.log.drafting(action, message, author) as draft:
            mender = Mender(self._shelf, draft, requests)
            account = mender.correct() if action == "correct" else mender.retract()
            if file:
                draft.keep(Path(file), "corrections")
            commit_id = draft.publish()
        logger.info(account)
        return commit_id

    def revert(self, commit_id: int, *, reason: str | None = None, author: str | None = None) -> int:
        """Undo a commit by a later one, which this gives."""
        from kgtcat.history.rulings import check_revert, surviving_mendings

        message = f"Revert commit {commit_id}" + (f": {reason}" if reason else "")
        with self._shelf.log.drafting("revert", message, author, commit_id) as draft:
            check_revert(draft)
            if later := surviving_mendings(draft):
                logger.warning(
                    f"Records of commit {commit_id} that were mended since still stand. To withdraw them too, "
                    f"revert commit {' and '.join(map(str, later))}."
                )
            return draft.publish()

    def tag(
        self, name: str, version: str | None = None, *, reason: str | None = None, author: str | None = None
    ) -> int:
        """Name a version; by default the newest. Gives the commit."""
        from kgtcat.history.tags import tag_version

        return tag_version(self._shelf, self._shelf.find(version), name, reason, author)

    def merge(self, report: str, other: str, *, reason: str, author: str | None = None) -> int:
        """Make two reports one event from the next build on. Gives the commit."""
        return self._link("merge", report, other, reason, author)

    def split(self, report: str, other: str, *, reason: str, author: str | None = None) -> int:
        """Keep two reports apart from the next build on. Gives the commit."""
        return self._link("split", report, other, reason, author)

    def _link(self, relation: str, report: str, other: str, reason: str, author: str | None) -> int:
        from kgtcat.history.rulings import stage_link

        with self._shelf.log.drafting(
            relation, f"{relation.capitalize()} {report} and {other}: {_stated(reason)}", author
        ) as draft:
            stage_link(draft, report, other, relation)
            return draft.publish()

    def waive(
        self,
        check: str,
        *,
        reason: str,
        event: str | None = None,
        station: str | None = None,
        author: str | None = None,
    ) -> int:
        """Accept a check's findings: all, or those of one event or station. Gives the commit."""
        from kgtcat.history.rulings import stage_waiver

        subject = " ".join(filter(None, (check, event, station)))
        with self._shelf.log.drafting("waive", f"Waive {subject}: {_stated(reason)}", author) as draft:
            count = stage_waiver(self._shelf, draft, check, event, station, reason)
            logger.info(f"That covers {counted(count, 'finding')} now, and any like them later.")
            return draft.publish()

    def diff(self, old: str, new: str) -> pl.DataFrame:
        """One row per event that changed between two versions, with the causes."""
        from kgtcat.history.diff import diff_versions

        before, after = self._shelf.find(old), self._shelf.find(new)
        note_simulated([before, after])
        return diff_versions(before, after)

    def whatif(self, criteria: PathLike | Sequence[PathLike], *, version: str | None = None) -> pl.DataFrame:
        """What `diff` would show after a build with these criteria. No version is made."""
        return self._trial(criteria, version).changes()

    def sweep(
        self,
        threshold: str,
        values: Sequence[float],
        *,
        criteria: PathLike | Sequence[PathLike] = (),
        version: str | None = None,
    ) -> pl.DataFrame:
        """Counts of events at each value of one threshold, such as `kgt5.nearest_km`."""
        return self._trial(criteria, version).sweep(threshold, values)

    def _trial(self, criteria: PathLike | Sequence[PathLike], version: str | None) -> "Trial":
        from kgtcat.history.whatif import Trial
        from kgtcat.log.replay import Snapshot
        from kgtcat.pipeline.resolving import Finder

        chosen = self._shelf.find(version)
        note_simulated([chosen])
        others = Finder(self._shelf, Snapshot.at(self._shelf.log)).criteria(as_names(criteria))
        return Trial(chosen, others or chosen.inputs.criteria)

    def explain(
        self, event: str, *, version: str | None = None, plot: PathLike | None = None
    ) -> "Explanation":
        """Why an event has its level. Print the result; with `plot`, a PNG is drawn too."""
        from kgtcat.history.explain import explain, last_holder

        chosen = self._shelf.find(version) if version else last_holder(self._shelf, event)
        explanation = explain(self._shelf, chosen, event)
        if not plot:
            return explanation
        from kgtcat.studies.event_pictures import draw_event_pictures

        return replace(explanation, pictures=draw_event_pictures(chosen, explanation.event_id, Path(plot)))

    def audit(self, version: str | None = None) -> pl.DataFrame:
        """A version's findings, with the catalog's own checks and waivers as they are today."""
        from kgtcat.audit.catalog import audit_now

        chosen = self._shelf.find(version)
        note_simulated([chosen])
        return audit_now(self._shelf, chosen)

    def verify(self, *, recompute: str | None = None) -> "Verification":
        """Check every hash, and with `recompute` that this version's results follow from the log. See `.errors`."""
        from kgtcat.history.integrity import verify_catalog, verify_results

        found = verify_catalog(self._shelf)
        if recompute and not found.errors:
            verify_results(self._shelf, self._shelf.find(recompute), found)
        return found

    def rebuild(self) -> list[str]:
        """Restore the warehouse. Gives the versions whose lost results had to be computed again."""
        from kgtcat.history.integrity import rebuild

        return rebuild(self._shelf)
