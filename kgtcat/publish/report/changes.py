"""What changed since another version, and each event's steps from version to version."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import polars as pl

from kgtcat.history.changes import State, changed
from kgtcat.history.diff import diff_versions
from kgtcat.publish.report.packing import Columns, columns
from kgtcat.warehouse.versions import Version

_CHANGE = ("event_id", "change", "old_gt_level", "new_gt_level", "shift_km")
_SIMULATED = "SELECT event_id FROM catalog WHERE simulated"


@dataclass(frozen=True)
class Comparison:
    old: Version
    new: Version
    rows: pl.DataFrame
    """Every change, the weightiest kinds first. One that was not traced has no cause and no detail."""

    @classmethod
    def of(cls, old: Version, new: Version, event_ids: pl.Series | None, most_traced: int) -> "Comparison":
        rows = changed(State.of(old, event_ids), State.of(new, event_ids)).select(_CHANGE)
        # Tracing a cause can mean locating the event again, once or twice for each input that changed.
        traced = diff_versions(old, new, rows["event_id"].head(most_traced))
        causes = traced.select("event_id", "cause", "detail")
        return cls(old, new, rows.join(causes, "event_id", "left", maintain_order="left"))


def concerned(old: Version, new: Version, events: pl.DataFrame) -> pl.Series | None:
    """Where a report has only some events: those, and the ones that used to have as good a level."""
    if events.height == new.manifest["summary"]["n_events"]:
        return None
    had = old.sql("SELECT event_id, gt_km FROM catalog")
    had = had.filter(pl.col("gt_km") <= pl.lit(events["gt_km"].max(), pl.Float64))
    return pl.concat([events["event_id"], had["event_id"]])


def changes_view(comparison: Comparison) -> dict[str, Any]:
    old, new, rows = comparison.old, comparison.new, comparison.rows
    simulated = pl.concat(version.sql(_SIMULATED) for version in (old, new)).to_series()
    traced = rows.drop_nulls("cause").with_columns(simulated=pl.col("event_id").is_in(simulated.implode()))
    regraded = rows.filter(pl.col("old_gt_level").ne_missing(pl.col("new_gt_level")))
    flows = regraded.group_by("change", "old_gt_level", "new_gt_level", maintain_order=True).len()
    before, after = settings_of(old), settings_of(new)
    earlier, later = sorted((old.commit_id, new.commit_id))
    return {
        "since": old.name,
        "rows": columns(traced),
        "counts": rows.group_by("change", maintain_order=True).len().rows(),
        "flows": columns(flows),
        "settings": [
            (name, before.get(name), after.get(name))
            for name in sorted(before | after)
            if before.get(name) != after.get(name)
        ],
        "commits": [
            (commit.number, f"{commit.time:%Y-%m-%d}", commit.author, commit.message)
            for commit in new.log.commits(later)[earlier:]
        ],
    }


def settings_of(version: Version) -> dict[str, Any]:
    """With the model by name, also where the build chose it."""
    return dict(sorted(version.settings.items())) | {"model": version.manifest["model"]["name"]}


def histories(
    versions: list[Version], event_ids: pl.Series, most_traced: int, known: Comparison | None
) -> Columns:
    """A row for each event's level in the first of the versions, and for each change from then on."""
    first = State.of(versions[0], event_ids).standing.sort("event_id")
    steps = [first.select("event_id", new_gt_level="gt_level", version=pl.lit(versions[0].name))]
    for old, new in pairwise(versions):
        if known and (known.old.number, known.new.number) == (old.number, new.number):
            rows = known.rows.filter(pl.col("event_id").is_in(event_ids.implode()))
        else:
            rows = Comparison.of(old, new, event_ids, most_traced).rows
        steps.append(rows.with_columns(version=pl.lit(new.name)))
    return columns(pl.concat(steps, how="diagonal_relaxed"))
