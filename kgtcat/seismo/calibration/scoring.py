"""The share of subsets within the target, with an interval that counts sites rather than subsets."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray

INTERVAL_LEVEL = 0.95
_DRAWS = 2000
_UNSEEN_SITE = 0.5  # Jeffreys' prior, to which the interval reduces if each site wholly hits or misses.


@dataclass(frozen=True)
class Evidence:
    """Per subset: its site, its weight, and whether it was located within the target."""

    site: IntArray
    weight: FloatArray
    hit: BoolArray


@dataclass(frozen=True)
class Score:
    """The shares are NaN where no subset was scored."""

    n_subsets: int
    n_sites: int
    share: float
    low: float
    high: float


def share_interval(hits: FloatArray, totals: FloatArray) -> tuple[float, float]:
    """95 % interval of Σhits / Σtotals over sites, by a Bayesian bootstrap of the sites.

    A plain bootstrap of eight sites without a miss claims 100 % to 100 %. So the low end allows
    for an unseen site where everything misses, and the high end for one where everything hits.
    The ends are rounded outwards to whole per cent.
    """
    rng = np.random.default_rng(0)
    draws = rng.standard_exponential((_DRAWS, len(totals)))
    unseen = rng.standard_gamma(_UNSEEN_SITE, _DRAWS) * np.average(totals, weights=totals)
    hit, total = draws @ hits, draws @ totals + unseen
    tail, share = (1.0 - INTERVAL_LEVEL) / 2, float(hits.sum() / totals.sum())
    low, high = np.quantile(hit / total, tail), np.quantile((hit + unseen) / total, 1.0 - tail)
    return floor(100 * min(low, share)) / 100, ceil(100 * max(high, share)) / 100


def score(evidence: Evidence, chosen: BoolArray) -> Score:
    """How the chosen subsets did."""
    site, weight = evidence.site[chosen], evidence.weight[chosen]
    if not len(site):
        return Score(0, 0, np.nan, np.nan, np.nan)
    totals, hits = (np.bincount(site, own).astype(float) for own in (weight, weight * evidence.hit[chosen]))
    hits, totals = hits[totals > 0], totals[totals > 0]
    return Score(len(site), len(totals), float(hits.sum() / totals.sum()), *share_interval(hits, totals))


def weighted_quantiles(values: FloatArray, weight: FloatArray, levels: list[float]) -> FloatArray:
    """Quantiles without interpolation, so that infinite values (failed locations) may be among them."""
    return np.asarray(np.quantile(values, levels, weights=weight, method="inverted_cdf"))
