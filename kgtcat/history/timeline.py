"""One event's level in every version, and the commits that changed it."""

import json
from collections.abc import Collection
from itertools import pairwise

import polars as pl

from kgtcat.history.diff import diff_versions
from kgtcat.inputs import NAMING_SETTINGS
from kgtcat.log.commits import Commit
from kgtcat.log.replay import Snapshot
from kgtcat.schema import record_schema
from kgtcat.warehouse.versions import Shelf, Version

MENDING_ACTIONS = ("correct", "retract", "revert", "merge", "split")
MENDABLE = ("picks", "stations", "bulletin", "blast_log")
_LEVEL = """
SELECT event_id, coalesce(gt_level, 'none') AS level, gt_basis AS basis FROM catalog
WHERE event_id IN (FROM names UNION SELECT event_id FROM event_aliases WHERE alias IN (FROM names))
ORDER BY event_id <> (SELECT first(name) FROM names), event_id
"""


def timeline(shelf: Shelf, ids: list[str], stations: list[str]) -> pl.DataFrame:
    """A row per version: `version`, `level`, `basis`, and where the level changed, why.

    `ids` are the event's, and then those of its reports and its shot.
    """
    versions = [shelf.open(number) for number in shelf.numbers()]
    names = pl.DataFrame({"name": ids})
    states = [
        next(version.sql(_LEVEL, names=names).iter_rows(named=True), {"level": "absent"})
        for version in versions
    ]
    rows = [{"version": version.name} | state for version, state in zip(versions, states, strict=True)]
    for (old, before), (new, after) in pairwise(zip(versions, rows, strict=True)):
        if before["level"] != after["level"]:
            known_as = pl.Series([row["event_id"] for row in (after, before) if "event_id" in row])
            for change in diff_versions(old, new, known_as).head(1).iter_rows(named=True):
                after |= change | {"by": _responsible(old, new, change["cause"].split(", "), ids, stations)}
    columns = dict.fromkeys(["version", "level", "basis", "change", "cause", "detail"], pl.String())
    return pl.DataFrame(rows, columns | {"by": pl.List(pl.String())})


def mendings(shelf: Shelf, ids: list[str], stations: list[str]) -> pl.DataFrame:
    """The commits in which someone mended the event's records or its stations, or ruled on it."""
    snapshot = Snapshot.at(shelf.log)
    numbers = [
        commit.number
        for commit in snapshot.commits
        if commit.action in MENDING_ACTIONS and _bears_on(snapshot, commit, MENDABLE, ids, stations, [])
    ]
    commits = shelf.commits_table().filter(pl.col("commit_id").is_in(numbers))
    return commits.select("commit_id", "time", "author", "message", reverted=pl.when("reverted").then(True))


def _responsible(
    old: Version, new: Version, causes: list[str], ids: list[str], stations: list[str]
) -> list[str]:
    """In words: the commits between two versions that bear on these causes, and the settings that do."""
    earlier, later = sorted((old, new), key=lambda version: version.commit_id)
    snapshot, products = later.inputs.snapshot("picks"), [*_product_names(old), *_product_names(new)]
    commits = [
        f"commit {commit.number} by {commit.author}: {commit.message}"
        for commit in snapshot.commits[earlier.commit_id :]
        if _bears_on(snapshot, commit, causes, ids, stations, products)
    ]
    before, after = (version.settings | {"model": version.inputs.model.name} for version in (old, new))
    settings = [
        f"{key} = {json.dumps(value, ensure_ascii=False)}, was {json.dumps(before.get(key), ensure_ascii=False)}"
        for key, value in after.items()
        if value != before.get(key) and NAMING_SETTINGS.get(key, "settings") in causes
    ]
    return commits + settings + [f"kgtcat {new.software}, was {old.software}"] * ("software" in causes)


def _bears_on(
    snapshot: Snapshot,
    commit: Commit,
    causes: Collection[str],
    ids: list[str],
    stations: list[str],
    products: list[str],
) -> bool:
    """Whether a commit holds, or reverts, the event's records of these causes."""
    while commit.reverts:
        commit = snapshot.commits[commit.reverts - 1]
    ours = {"report_id": ids, "other_id": ids, "shot_id": ids, "station": stations, "name": products}
    for part in commit.parts:
        schema = record_schema(part.type)
        if schema.cause in causes:
            columns = [
                name for name in (*schema.supersede[:1], "other_id") if name in ours and name in schema.fields
            ]
            where = pl.any_horizontal(pl.col(name).is_in(ours[name]) for name in columns) if columns else None
            if snapshot.read(part.type, [(commit, part)], where).height:
                return True
    return False


def _product_names(version: Version) -> list[str]:
    settings = version.settings
    named = [settings["locate.delays"], settings["discriminate.classifier"], *settings["criteria"]]
    return [version.inputs.model.name, *filter(None, named)]
