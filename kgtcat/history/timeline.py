"""One event's level in every version, and the commits that changed it."""

from itertools import pairwise

import polars as pl

from kgtcat.history.diff import diff_versions
from kgtcat.log.commits import Commit
from kgtcat.schema import record_schema
from kgtcat.warehouse.versions import Shelf, Version

_LEVEL = """
SELECT event_id, coalesce(gt_level, 'none') AS level, gt_basis AS basis FROM catalog
WHERE event_id IN (FROM names UNION SELECT event_id FROM event_aliases WHERE alias IN (FROM names))
ORDER BY event_id <> (SELECT first(name) FROM names), event_id
"""


def timeline(shelf: Shelf, event_id: str, reports: list[str], stations: list[str]) -> pl.DataFrame:
    """A row per version: `version`, `level`, `basis`, and where the level changed, why."""
    versions = [shelf.open(number) for number in shelf.numbers()]
    names = pl.DataFrame({"name": [event_id, *reports]})
    states = [
        next(version.sql(_LEVEL, names=names).iter_rows(named=True), {"level": "absent"})
        for version in versions
    ]
    rows = [{"version": version.name} | state for version, state in zip(versions, states, strict=True)]
    for (old, before), (new, after) in pairwise(zip(versions, rows, strict=True)):
        if before["level"] != after["level"]:
            ids = pl.Series([row["event_id"] for row in (after, before) if "event_id" in row]).unique(
                maintain_order=True
            )
            for change in diff_versions(old, new, ids).head(1).iter_rows(named=True):
                commits = _responsible(old, new, change["cause"].split(", "), [event_id, *reports], stations)
                by = "; ".join(
                    f"commit {commit.number} ({commit.author}: {commit.message})" for commit in commits
                )
                after |= change | {"by": by or "a flag or kgtcat.toml"}
    columns = ["version", "level", "basis", "change", "cause", "by", "detail"]
    return pl.DataFrame(rows, dict.fromkeys(columns, pl.String))


def _responsible(
    old: Version, new: Version, causes: list[str], reports: list[str], stations: list[str]
) -> list[Commit]:
    """The commits between two versions that hold, or revert, the event's records of these causes."""
    earlier, later = sorted((old, new), key=lambda version: version.commit_id)
    snapshot = later.inputs.snapshot("picks")
    ours = {"report_id": reports, "station": stations, "shot_id": reports}
    ours["name"] = [name for version in (old, new) for name in _product_names(version)]

    def bears_on_it(commit: Commit) -> bool:
        if commit.reverts:
            return bears_on_it(snapshot.commits[commit.reverts - 1])
        for part in commit.parts:
            schema = record_schema(part.type)
            if schema.cause in causes:
                column = schema.supersede[0]
                where = pl.col(column).is_in(ours[column]) if column in ours else None
                if snapshot.read(part.type, [(commit, part)], where).height:
                    return True
        return False

    return [commit for commit in snapshot.commits[earlier.commit_id :] if bears_on_it(commit)]


def _product_names(version: Version) -> list[str]:
    settings = version.settings
    named = [settings["locate.delays"], settings["discriminate.classifier"], *settings["criteria"]]
    return [version.inputs.model.name, *filter(None, named)]
