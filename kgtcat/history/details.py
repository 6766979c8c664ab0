"""A change in words: which clause decided it, and by what values."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from pathlib import PurePath
from typing import Any, NamedTuple

import polars as pl

from kgtcat.conditions import Clause, parse_clause
from kgtcat.schema import table_schema


class Verdict(NamedTuple):
    clause: str
    condition: str
    outcome: str
    observed: str


Verdicts = dict[str, dict[str, Verdict]]
"""One event's rows of `grade_clauses`, by criteria and clause."""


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
    return table_schema("changes").conform(rows.with_columns(detail=pl.Series(details, dtype=pl.String)))


def _by_event(clauses: pl.DataFrame) -> dict[str, Verdicts]:
    events: dict[str, Verdicts] = {}
    for (criteria, clause, condition), rows in sorted(
        clauses.partition_by("criteria", "clause", "condition", as_dict=True).items()
    ):
        for event_id, outcome, observed in rows["event_id", "outcome", "observed"].rows():
            verdict = Verdict(clause, condition, outcome, observed)
            events.setdefault(event_id, {}).setdefault(criteria, {})[clause] = verdict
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


def _unmet(verdicts: Verdicts, criteria: str) -> list[Verdict]:
    return [clause for clause in verdicts[criteria].values() if clause.outcome != "pass"]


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
        value is None for clause in worse[name].values() for value in json.loads(clause.observed).values()
    ):
        return f"{name}: it {'now has' if is_promotion else 'no longer has'} an origin and figures to grade"
    pairs = [(clause, better[met].get(clause.clause)) for clause in unmet]
    details = "; ".join(_clause_detail(*(pair if is_promotion else pair[::-1])) for pair in pairs)
    return f"{' → '.join(dict.fromkeys((name, met) if is_promotion else (met, name)))} {details}"


@lru_cache(1024)  # Counts of stations take few values.
def _clause_detail(old: Verdict | None, new: Verdict | None) -> str:
    """Such as `near_station: nearest_km 28.4 → 31.0, limit 30`."""
    sides = [side for side in (old, new) if side]
    before, after = (parse_clause(side.clause, side.condition) for side in (sides[0], sides[-1]))
    seen_before, seen_after = json.loads(sides[0].observed), json.loads(sides[-1].observed)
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


@cache
def _limits(clause: Clause, term: str) -> str:
    return " and ".join(f"{limit.value:g}" for limit in clause.limits if limit.term == term)


@cache
def _shape(clause: Clause) -> str:
    """The condition without its limits."""
    text = clause.condition
    for limit in sorted(clause.limits, key=lambda limit: -limit.start):
        text = text[: limit.start] + text[limit.end :]
    return text.lower().replace(" ", "")
