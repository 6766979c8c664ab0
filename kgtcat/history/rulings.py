"""An analyst's rulings, each one commit: a revert, a forced merge or split, a waiver."""

import polars as pl

from kgtcat.audit.catalog import audit_now
from kgtcat.errors import KgtcatError
from kgtcat.log.commits import Draft
from kgtcat.log.identity import APART, LONGEST_TRAVEL
from kgtcat.log.replay import Snapshot
from kgtcat.warehouse.versions import Shelf


def check_revert(draft: Draft) -> None:
    number, before = draft.commit.reverts, Snapshot(draft.log, draft.earlier)
    if number is None or not 1 <= number <= before.position:
        raise KgtcatError(f"there is no commit {number}.", "See the commits with `kgtcat log`.")
    if number not in [commit.number for commit in before.active]:
        raise KgtcatError(
            f"commit {number} is reverted already.", "To bring it back, revert the commit that reverted it."
        )
    # A reverted commit frees its ids. If it comes back after others took them, two events would become one.
    after = Snapshot.with_draft(draft)
    blasts = after.read("blasts", after.parts("blasts")).select(
        "agency", "commit_id", report_id="shot_id", start="time"
    )
    for index in (after.index, blasts):
        is_back = ~pl.col("commit_id").is_in([commit.number for commit in before.active])
        pairs = index.filter(is_back).join(index.filter(~is_back), "report_id")
        is_other = (pl.col("start") - pl.col("start_right")).abs() > LONGEST_TRAVEL + APART
        for report, later in pairs.filter(is_other | (pl.col("agency") != pl.col("agency_right")))[
            "report_id", "commit_id_right"
        ].rows():
            cause = f'commit {later} has since given the id "{report}" to another event.'
            raise KgtcatError(cause, "Ingest the reverted files again instead.")


def surviving_mendings(draft: Draft) -> list[int]:
    """The later commits that logged anew, as a correction does, records from the files of the reverted one."""
    snapshot, number = Snapshot(draft.log, draft.earlier), draft.commit.reverts or 0
    files = [source.name for source in draft.earlier[number - 1].sources]
    survives = pl.col("source_file").is_in(pl.Series(files, dtype=pl.String).implode()) & ~pl.col(
        "retracted"
    ).fill_null(False)
    mendings = [
        commit
        for commit in snapshot.active
        if commit.number > number and commit.action in ("correct", "retract")
    ]
    parts = [(commit, part) for commit in mendings for part in commit.parts if part.type != "reports"]
    return sorted(
        {
            commit.number
            for commit, part in parts
            if snapshot.read(part.type, [(commit, part)], survives).height
        }
    )


def stage_link(draft: Draft, one: str, other: str, relation: str) -> None:
    """Force two reports into one event, or apart. An event's id stands for its oldest report."""
    known = set(Snapshot(draft.log, draft.earlier).index["report_id"])
    for name in (one, other):
        if name not in known:
            raise KgtcatError(
                f'the log holds no report "{name}".', 'See them: kgtcat sql "SELECT * FROM reports".'
            )
    if one == other:
        raise KgtcatError("that is one report twice.", "Name two.")
    first, second = sorted((one, other))
    draft.add({"links": pl.DataFrame({"report_id": [first], "other_id": [second], "relation": [relation]})})


def stage_waiver(
    shelf: Shelf, draft: Draft, check: str, event: str | None, station: str | None, reason: str
) -> int:
    """Accept a check's findings, and give how many there are now. There must be one."""
    version = shelf.find()
    waiver = {"check_name": check, "event_id": event and version.resolve_event(event), "station": station}
    findings = audit_now(shelf, version)
    covered = findings.filter(pl.col(name) == value for name, value in waiver.items() if value)
    if covered.is_empty():
        names = ", ".join(findings["check_name"].unique().sort()) or "none"
        raise KgtcatError(
            f"{version.name} has no such finding.", f"Checks with findings: {names}. See `kgtcat audit`."
        )
    draft.add({"waivers": pl.DataFrame([waiver | {"reason": reason}])})
    return covered.height
