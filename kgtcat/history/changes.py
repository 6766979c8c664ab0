"""What differs between two states of the catalog, event by event."""

from dataclasses import dataclass

import polars as pl

from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.warehouse.versions import Version

MIN_SHIFT_KM = 0.01
"""A hypocentre that moves less has not moved: no locator resolves it."""
STANDING = [
    "event_id",
    "latitude",
    "longitude",
    "depth_km",
    "gt_km",
    "gt_level",
    "gt_basis",
    "event_type",
    "label",
    "source_file",
    "source_line",
]
BY_WEIGHT = ("demoted", "promoted", "merged", "split", "removed", "added", "relabelled", "moved")


@dataclass(frozen=True)
class State:
    """As much of a version, real or imagined, as a comparison needs."""

    standing: pl.DataFrame
    aliases: pl.DataFrame

    @classmethod
    def of(cls, version: Version, event_ids: pl.Series | None = None) -> "State":
        rows = version.sql(
            f"SELECT {', '.join(STANDING)} FROM catalog LEFT JOIN discrimination USING (event_id)"
        )
        rows = rows if event_ids is None else rows.filter(pl.col("event_id").is_in(event_ids.implode()))
        return cls(rows, version.table("event_aliases"))


def side_by_side(event_ids: pl.Series, old: State, new: State) -> pl.DataFrame:
    """Each event in both states, with `shift_km` and, per kind of change, whether it differs in that way."""
    rows = event_ids.rename("event_id").to_frame()
    for side, state in (("old", old), ("new", new)):
        own = state.standing.with_columns(exists=True).select(
            "event_id", pl.exclude("event_id").name.prefix(f"{side}_")
        )
        rows = rows.join(own, "event_id", "left", maintain_order="left")
        into = state.aliases.select(pl.col("event_id").alias(f"{side}_into"), event_id="alias")
        rows = rows.join(into, "event_id", "left", maintain_order="left")
    ends = rows.select("old_latitude", "old_longitude", "new_latitude", "new_longitude").to_numpy().T
    rows = rows.with_columns(shift_km=pl.Series(distance_azimuth(*ends)[0]).fill_nan(None))

    def differs(name: str) -> pl.Expr:
        return pl.col(f"old_{name}").ne_missing(pl.col(f"new_{name}"))

    deeper_km = (pl.col("new_depth_km") - pl.col("old_depth_km")).fill_null(0)
    moved_km = (pl.col("shift_km") ** 2 + deeper_km**2).sqrt()
    return rows.with_columns(
        identity=differs("exists") | differs("into"),
        level=differs("gt_km"),
        place=(moved_km >= MIN_SHIFT_KM).fill_null(differs("latitude") | differs("longitude")),
        stirred=differs("latitude") | differs("longitude") | differs("depth_km"),
        label=differs("event_type")
        | (pl.col("old_label").fill_null("undecided") != pl.col("new_label").fill_null("undecided")),
    )


def changed(old: State, new: State) -> pl.DataFrame:
    """One row per event that changed, under its weightiest `change`; `aspect` says what to trace."""
    everyone = pl.concat([new.standing["event_id"], old.standing["event_id"]]).unique(maintain_order=True)
    rows = side_by_side(everyone, old, new)
    is_new, is_gone = pl.col("old_exists").is_null(), pl.col("new_exists").is_null()
    improved = pl.col("new_gt_km").fill_null(float("inf")) < pl.col("old_gt_km").fill_null(float("inf"))
    cases = {
        ("split", "identity"): is_new & pl.col("old_into").is_not_null(),
        ("added", "identity"): is_new,
        ("merged", "identity"): is_gone & pl.col("new_into").is_not_null(),
        ("removed", "identity"): is_gone,
        ("promoted", "level"): improved,
        ("demoted", "level"): pl.col("level"),
        ("relabelled", "label"): pl.col("label"),
        ("moved", "place"): pl.col("place"),
    }
    rows = rows.with_columns(
        change=pl.coalesce(pl.when(test).then(pl.lit(change)) for (change, _), test in cases.items()),
        aspect=pl.coalesce(pl.when(test).then(pl.lit(aspect)) for (_, aspect), test in cases.items()),
    )
    furthest_first = pl.when(pl.col("change") == "moved").then(-pl.col("shift_km"))
    return rows.drop_nulls("change").sort(
        pl.col("change").cast(pl.Enum(BY_WEIGHT)), furthest_first, "event_id"
    )


def transitions(old: State, new: State) -> pl.DataFrame:
    """Counts of events by old level (rows) and new level (columns)."""
    sides = [state.standing.select("event_id", pl.col("gt_level").fill_null("none")) for state in (old, new)]
    pairs = (
        sides[0]
        .join(sides[1], "event_id", "full")
        .select(old="gt_level", new="gt_level_right")
        .fill_null("absent")
    )
    counts = {(before, after): count for before, after, count in pairs.group_by("old", "new").len().rows()}
    names = {name for pair in counts for name in pair}
    levels = sorted(names - {"none", "absent"}, key=lambda name: float(name.removeprefix("GT")))
    levels += [name for name in ("none", "absent") if name in names]
    cells = {after: [counts.get((before, after), 0) for before in levels] for after in levels}
    return pl.DataFrame({"old \\ new": levels} | cells)
