"""The least that would make an event meet criteria: the fewest new stations, and where."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from kgtcat.conditions import judge
from kgtcat.criteria import Criteria
from kgtcat.seismo.arrays import BoolArray
from kgtcat.seismo.geometry import measure_geometry
from kgtcat.steps.locator import geometry_figures

MOST_NEW_STATIONS = 12
USUAL_REACH_KM = 100.0
_ALL_AZIMUTHS = np.arange(360.0)
Site = tuple[float, float]
"""Distance in km, and azimuth in degrees."""


def least_to_pass(criteria: Criteria, seen: Mapping[str, Any]) -> str:
    """In words, from the event's row of `geometries` with its `magnitude`. The epicentre is held where it is."""
    verdicts = judge(criteria.clauses, pl.DataFrame([seen])).row(0, named=True)
    lacking = [clause for place, clause in enumerate(criteria.clauses) if not verdicts[f"holds {place}"]]
    if seen["site_azimuths_deg"] is not None:
        return _fewest_stations(criteria, seen) or " and ".join(clause.condition for clause in lacking)
    if seen["graded_on"] == "picks":
        return f"enough picks to locate it ({seen['status']})"
    if seen["status"]:
        return f"its picks, at known stations ({seen['status']})"
    unknown = [term for clause in lacking for term in clause.terms if verdicts[term] is None]
    if unknown:
        return f"its picks, or a bulletin that gives {', '.join(dict.fromkeys(unknown))}"
    return " and ".join(clause.condition for clause in lacking)


def _reaches_km(criteria: Criteria) -> list[float]:
    """The distances worth trying, farthest first: the selection's limit, and each that a clause names."""
    selection = criteria.selection
    limits = [limit for clause in criteria.clauses for limit in clause.limits]
    named = [limit.value for limit in limits if limit.term == "nearest_km"]
    named += [float(limit.term.split("(")[1][:-1]) for limit in limits if limit.term.endswith(")")]
    farthest = selection.max_distance_km or max(
        [USUAL_REACH_KM, 2 * (selection.min_distance_km or 0), *named]
    )
    return sorted(
        {farthest, *(km for km in named if (selection.min_distance_km or 0) < km < farthest)}, reverse=True
    )


def _passes(criteria: Criteria, seen: Mapping[str, Any], additions: Sequence[Sequence[Site]]) -> BoolArray:
    """For each set of new sites, whether the event would pass with a P pick at each."""
    present = list(zip(seen["site_distances_km"], seen["site_azimuths_deg"], strict=True))
    networks = [present + [(km * (1 - 1e-6), azimuth) for km, azimuth in added] for added in additions]
    distance_km, azimuth_deg = np.array([site for network in networks for site in network]).T
    offsets = np.cumsum([0, *map(len, networks)])
    used = np.ones(len(distance_km), dtype=bool)
    figures = geometry_figures(measure_geometry(offsets, distance_km, azimuth_deg, used, ~used)).with_columns(
        n_picks=pl.Series([seen["n_picks"] + len(added) for added in additions]),
        site_distances_km=pl.Series([[km for km, _ in network] for network in networks]),
    )
    unchanged = pl.DataFrame([seen]).drop(figures.columns, strict=False)
    return (
        criteria.holds(figures.join(unchanged, how="cross", maintain_order="left"))
        .fill_null(False)
        .to_numpy()
    )


def _fewest_stations(criteria: Criteria, seen: Mapping[str, Any]) -> str | None:
    reaches_km = _reaches_km(criteria)

    def within(km: float) -> str:
        nearest_km = criteria.selection.min_distance_km
        if nearest_km:
            return f" at {nearest_km:g}-{km:g} km"
        return f" within {km:g} km" if km < reaches_km[0] or criteria.selection.max_distance_km else ""

    for km in reaches_km:
        passing = _passes(criteria, seen, [[(km, azimuth)] for azimuth in _ALL_AZIMUTHS])
        if passing.any():
            return f"one station{within(km)} {_sectors(passing)}"
    for count in range(2, MOST_NEW_STATIONS + 1):
        azimuths = _into_the_gaps(seen["site_azimuths_deg"], count)
        options = [(km, n_near) for n_near in range(1, count + 1) for km in reaches_km]
        additions = [
            [(km if place < n_near else reaches_km[0], azimuth) for place, azimuth in enumerate(azimuths)]
            for km, n_near in options
        ]
        passing = _passes(criteria, seen, additions)
        if passing.any():
            km, n_near = options[int(passing.argmax())]
            near = f", {n_near} of them{within(km)}" if km < reaches_km[0] else ""
            directions = ", ".join(f"{azimuth:.0f}°" for azimuth in sorted(azimuths))
            return f"{count} stations{within(reaches_km[0])}{near}, for example towards {directions}"
    return None


def _into_the_gaps(azimuths_deg: Sequence[float], count: int) -> list[float]:
    """Azimuths for new stations, shared out so that the largest gap left is as small as can be."""
    if not azimuths_deg:
        return [360 * place / count for place in range(count)]
    starts = np.sort(azimuths_deg)
    gaps = np.diff(starts, append=starts[0] + 360)
    parts = np.ones(len(gaps), dtype=int)
    for _ in range(count):
        parts[np.argmax(gaps / parts)] += 1
    shares = zip(starts, gaps, parts, strict=True)
    return [
        float((start + gap * step / n_parts) % 360)
        for start, gap, n_parts in shares
        for step in range(1, n_parts)
    ]


def _sectors(passing: BoolArray) -> str:
    if passing.all():
        return "in any direction"
    firsts = np.flatnonzero(passing & ~np.roll(passing, 1))
    lasts = np.flatnonzero(passing & ~np.roll(passing, -1))
    lasts = np.roll(lasts, -1) if lasts[0] < firsts[0] else lasts
    return " or ".join(
        f"between {first}° and {last}°" + (" (through north)" if last < first else "")
        for first, last in zip(firsts, lasts, strict=True)
    )
