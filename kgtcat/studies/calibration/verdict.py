"""What the experiment says: of criteria that exist, or of those that the search finds."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from kgtcat.criteria import Criteria
from kgtcat.seismo.arrays import BoolArray
from kgtcat.seismo.calibration.scoring import Evidence, score, weighted_quantiles
from kgtcat.seismo.calibration.thresholds import (
    CANDIDATES,
    FEWEST_SITES_IN_BAND,
    STATION_COUNT,
    Thresholds,
    fewest_subsets_in_band,
    meets,
    search_thresholds,
)
from kgtcat.studies.calibration.references import SITE_KM

FEWEST_SITES = 5
NEAR_SHARE = 0.1
"""An existing threshold is barely passed within this share of its value."""


@dataclass(frozen=True)
class Verdict:
    admitted: BoolArray
    scored: BoolArray
    """The subsets behind the share: those admitted by criteria not fitted to them, or all if none hold."""
    barely: dict[str, BoolArray] = field(default_factory=dict)
    """Of the scored subsets, those next to each threshold."""
    limits: list[tuple[str, float]] = field(default_factory=list)
    lacking: list[str] = field(default_factory=list)


def per_cent(share: float) -> str:
    """Rounded down, so that nothing short of all reads as 100 %."""
    return f"{np.floor(round(1000 * share, 6)) / 10:g} %"


def evidence_of(rows: pl.DataFrame, target_km: float) -> Evidence:
    hit = rows["mislocation_km"] <= target_km
    return Evidence(rows["site"].to_numpy(), rows["weight"].to_numpy(), hit.to_numpy())


def too_few_sites(events: pl.DataFrame) -> list[str]:
    n_sites = events["site"].n_unique()
    if n_sites >= FEWEST_SITES:
        return []
    sites = "one site" if n_sites == 1 else f"{n_sites} sites"
    found = f"The {events.height:,} reference events count" if events.height > 1 else "The one event counts"
    return [
        f"{found} as {sites}, since events within {SITE_KM:g} km of each other share their paths and their "
        f"errors. Criteria need {FEWEST_SITES} sites or more, spread over the region."
    ]


def judge_existing(rows: pl.DataFrame, criteria: Criteria) -> Verdict:
    admitted = rows["admitted"].to_numpy()
    limits = [limit for clause in criteria.clauses for limit in clause.limits if limit.term in rows]
    barely: dict[str, BoolArray] = {}
    for limit in limits:
        near = (abs(rows[limit.term] - limit.value) <= NEAR_SHARE * abs(limit.value)).to_numpy()
        barely[limit.term] = barely.get(limit.term, False) | (admitted & near)
    return Verdict(admitted, admitted, barely, [(limit.term, limit.value) for limit in limits])


def _why_none_hold(rows: pl.DataFrame, events: pl.DataFrame, target_km: float, confidence: float) -> str:
    best = rows.filter(pl.col("secondary_gap_deg") <= pl.col("secondary_gap_deg").quantile(0.1))
    (reached_km,) = weighted_quantiles(
        best["mislocation_km"].to_numpy(), best["weight"].to_numpy(), [confidence]
    )
    if reached_km > target_km:
        reach = f"takes {reached_km:.3g} km" if np.isfinite(reached_km) else "is impossible, as too many fail"
        return (
            f"No geometry is good enough: to hold {per_cent(confidence)} of even the best-surrounded tenth of "
            f"the subsets {reach}. It needs a larger --target-km, more stations, a better velocity model "
            "or station delays."
        )
    return (
        f"No thresholds reach {per_cent(confidence)} at every station count and just inside every threshold, "
        f"with {fewest_subsets_in_band(confidence):,} subsets from {FEWEST_SITES_IN_BAND} sites behind each. "
        f"There are {rows.height:,} subsets, of events with a median of {np.median(events['n_stations']):g} "
        "stations. It needs more sites, more stations for each, or more --samples."
    )


def derive(rows: pl.DataFrame, events: pl.DataFrame, target_km: float, confidence: float) -> Verdict:
    """Thresholds in `limits` if the data bear them out, else what is `lacking`."""
    every = np.ones(rows.height, bool)
    if lacking := too_few_sites(events):
        return Verdict(~every, every, lacking=lacking)
    metrics, evidence = {name: rows[name].to_numpy() for name in CANDIDATES}, evidence_of(rows, target_km)
    search = search_thresholds(metrics, evidence, confidence)
    if search.thresholds is None:
        return Verdict(~every, every, lacking=[_why_none_hold(rows, events, target_km, confidence)])
    held_out = score(evidence, search.admitted)
    if held_out.n_sites < FEWEST_SITES_IN_BAND:
        fault = "hang on single sites, and cannot be found again when one is left out"
    elif held_out.share < confidence:
        fault = f"hold for only {per_cent(held_out.share)} at sites that the search did not see"
    else:
        admitted = meets(metrics, search.thresholds)
        return Verdict(admitted, search.admitted, search.barely, list(search.thresholds.items()))
    lacking = [f"The best thresholds {fault}. It needs more sites, or a larger --target-km."]
    return Verdict(~every, every, lacking=lacking)


def conditions(thresholds: Thresholds) -> dict[str, str]:
    """The thresholds as the [require] table of criteria."""
    names = {STATION_COUNT: "stations", "nearest_km": "near_station"}
    signs = {STATION_COUNT: ">="}
    return {
        names.get(metric, metric.removesuffix("_deg")): f"{metric} {signs.get(metric, '<=')} {limit:g}"
        for metric, limit in thresholds.items()
    }


def score_table(
    evidence: Evidence, key: str, groups: dict[int, BoolArray] | dict[str, BoolArray]
) -> pl.DataFrame:
    """A row for each group that holds any subset."""
    rows = [
        (name, *vars(score(evidence, chosen)).values()) for name, chosen in groups.items() if chosen.any()
    ]
    counts = dict.fromkeys(("n_subsets", "n_sites"), pl.Int64)
    shares = dict.fromkeys(("share_within_target", "interval_low", "interval_high"), pl.Float64)
    group = {key: pl.Int64 if key == STATION_COUNT else pl.String}
    return pl.DataFrame(rows, {**group, **counts, **shares}, orient="row")
