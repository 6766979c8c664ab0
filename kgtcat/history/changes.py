"""What differs between two states of the catalog, event by event, and in which clause."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import polars as pl

from kgtcat.conditions import Clause, parse_clause
from kgtcat.schema import table_schema
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.warehouse.versions import Version

MIN_SHIFT_KM = 0.01
"""A hypocentre that moves less has not moved: no locator resolves it."""
_SCHEMA = table_schema("changes")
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
Verdicts = dict[str, dict[str, dict[str, Any]]]
"""One event's rows of `grade_clauses`, by criteria and clause."""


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


def with_details(
    rows: pl.DataFrame, old: Callable[[pl.Series], pl.DataFrame], new: Callable[[pl.Series], pl.DataFrame]
) -> pl.DataFrame:
    """The changes with `detail`, given each side's `grade_clauses` of some events."""
    regraded = rows.filter(pl.col("aspect") == "level")["event_id"]
    before, after = (_by_event(clauses(regraded)) if len(regraded) else {} for clauses in (old, new))
    details = [
        _level_detail(row, before.get(row["event_id"], {}), after.get(row["event_id"], {}))
        if row["aspect"] == "level"
        else _other_detail(row)
        for row in rows.iter_rows(named=True)
    ]
    return _SCHEMA.conform(rows.with_columns(detail=pl.Series(details, dtype=pl.String)))


def _by_event(clauses: pl.DataFrame) -> dict[str, Verdicts]:
    events: dict[str, Verdicts] = {}
    for row in clauses.sort("criteria", "clause").iter_rows(named=True):
        events.setdefault(row["event_id"], {}).setdefault(row["criteria"], {})[row["clause"]] = row
    return events


def shown(value: object, more_decimals: int = 0) -> str:
    if isinstance(value, float):
        return str(round(value, more_decimals + (1 if abs(value) >= 10 else 2)))
    return "unknown" if value is None else str(value)


def shown_beside(value: object, others: Iterable[object]) -> str:
    """With as many decimals as it takes to tell it from the others, such as a limit that it just misses."""
    rivals = [float(other) for other in others if isinstance(other, int | float) and other != value]
    if not rivals:
        return shown(value)
    texts = (
        shown(value, more) for more in range(3) if all(shown(value, more) != shown(r, more) for r in rivals)
    )
    return next(texts, shown(value, 3))


def _before_and_after(old: object, new: object, limits: Sequence[float] = ()) -> str:
    return " → ".join(dict.fromkeys(shown_beside(value, limits) for value in (old, new)))


def _other_detail(row: Mapping[str, Any]) -> str | None:
    if row["change"] in ("merged", "split"):
        return f"into {row['new_into']}" if row["change"] == "merged" else f"from {row['old_into']}"
    if row["aspect"] == "identity":
        side = "new" if row["change"] == "added" else "old"
        file, line = row[f"{side}_source_file"], row[f"{side}_source_line"]
        return (
            file
            and f"{'from' if side == 'new' else 'was from'} {PurePath(file).name}"
            + bool(line) * f", line {line}"
        )
    if row["aspect"] == "label":
        names = [name for name in ("event_type", "label") if row[f"old_{name}"] != row[f"new_{name}"]]
        return "; ".join(
            f"{name} {_before_and_after(row[f'old_{name}'], row[f'new_{name}'])}" for name in names
        )
    if row["shift_km"] is None:
        return "it has no epicentre now" if row["new_latitude"] is None else "it has an epicentre now"
    depths = _before_and_after(row["old_depth_km"], row["new_depth_km"])
    return f"epicentre by {row['shift_km']:.2f} km; depth_km {depths}"


def _level_detail(row: Mapping[str, Any], old: Verdicts, new: Verdicts) -> str:
    """The clauses that stand between the event and the better of its two levels."""
    is_promotion = row["change"] == "promoted"
    basis = row["new_gt_basis" if is_promotion else "old_gt_basis"]
    better, worse = (new, old) if is_promotion else (old, new)
    if basis not in better:
        return f"its blast log entry {'gives' if is_promotion else 'no longer gives'} that level"
    names = [basis]
    if not (row["old_gt_level"] and row["new_gt_level"]):
        # Then lesser criteria have changed their verdict too.
        names += [name for name in better if name != basis and name in worse and not _unmet(better, name)]
    details = [_criteria_detail(name, better, worse, is_promotion) for name in names]
    if not row["new_gt_level"] and details == [f"{basis} is no longer applied"]:
        details += [f"{name} {_clause_detail(None, clause)}" for name in new for clause in _unmet(new, name)]
    return "; ".join(details)


def _unmet(verdicts: Verdicts, criteria: str) -> list[dict[str, Any]]:
    return [clause for clause in verdicts[criteria].values() if clause["outcome"] != "pass"]


def _criteria_detail(met: str, better: Verdicts, worse: Verdicts, is_promotion: bool) -> str:
    def likeness(name: str) -> float:
        return len(worse[name].keys() & better[met].keys()) / len(worse[name].keys() | better[met].keys())

    # Criteria that were renamed are known by sharing most of their clauses' names.
    renamed = [name for name in worse if name not in better and likeness(name) >= 0.5]
    name = met if met in worse else max(renamed, key=likeness, default=None)
    if name is None or not (unmet := _unmet(worse, name)):
        return (
            f"{met} has another level"
            if name == met
            else f"{met} is {'newly' if is_promotion else 'no longer'} applied"
        )
    if all(
        value is None for clause in worse[name].values() for value in json.loads(clause["observed"]).values()
    ):
        return f"{name}: it {'now has' if is_promotion else 'no longer has'} an origin and figures to grade"
    pairs = [(clause, better[met].get(clause["clause"])) for clause in unmet]
    details = "; ".join(_clause_detail(*(pair if is_promotion else pair[::-1])) for pair in pairs)
    return f"{' → '.join(dict.fromkeys((name, met) if is_promotion else (met, name)))} {details}"


def _clause_detail(old: Mapping[str, Any] | None, new: Mapping[str, Any] | None) -> str:
    """Such as `near_station: nearest_km 28.4 → 31.0, limit 30`."""
    sides = [side for side in (old, new) if side]
    before, after = (parse_clause(side["clause"], side["condition"]) for side in (sides[0], sides[-1]))
    seen_before, seen_after = json.loads(sides[0]["observed"]), json.loads(sides[-1]["observed"])
    parts = []
    for term in seen_after | seen_before:
        near = [limit.value for clause in (before, after) for limit in clause.limits if limit.term == term]
        values = _before_and_after((seen_after | seen_before)[term], (seen_before | seen_after)[term], near)
        limits = dict.fromkeys(filter(None, (_limits(clause, term) for clause in (before, after))))
        parts.append(f"{term} {values}" + (f", limit {' → '.join(limits)}" if limits else ""))
    if not (old and new):
        parts.append("the clause is new" if new else "the clause was dropped")
    elif _shape(before) != _shape(after):
        parts.append(f'the condition is now "{after.condition}"')
    return f"{after.name}: {', '.join(parts)}"


def _limits(clause: Clause, term: str) -> str:
    return " and ".join(f"{limit.value:g}" for limit in clause.limits if limit.term == term)


def _shape(clause: Clause) -> str:
    """The condition without its limits."""
    text = clause.condition
    for limit in sorted(clause.limits, key=lambda limit: -limit.start):
        text = text[: limit.start] + text[limit.end :]
    return text.lower().replace(" ", "")
