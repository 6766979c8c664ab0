"""Candidate pairs by time, and the choice among them that leaves doubtful cases alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from kgtcat.seismo.geodesy import distance_azimuth


class Pair(NamedTuple):
    left: str
    right: str
    misfit: float


def seconds(time: str) -> pl.Expr:
    return pl.col(time).dt.epoch("us") / 1e6


def overlapping(left: pl.DataFrame, right: pl.DataFrame, slack_s: float) -> pl.DataFrame:
    """Pairs of rows whose spans, `from_s` to `to_s`, come within the slack; `apart_s` is the gap between.

    The right row's columns get the suffix `_right`.
    """
    left, right = left.drop_nulls("from_s"), right.drop_nulls("from_s").sort("from_s")
    longest_s = (right["to_s"] - right["from_s"]).to_numpy().max(initial=0)
    starts = right["from_s"].to_numpy()
    first = np.searchsorted(starts, left["from_s"].to_numpy() - slack_s - longest_s)
    counts = np.searchsorted(starts, left["to_s"].to_numpy() + slack_s, "right") - first
    rows = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - first, counts)
    pairs = left[np.repeat(np.arange(left.height), counts)].hstack(
        right[rows].select(pl.all().name.suffix("_right"))
    )
    gaps = (pl.col("from_s") - pl.col("to_s_right"), pl.col("from_s_right") - pl.col("to_s"), pl.lit(0.0))
    return pairs.with_columns(apart_s=pl.max_horizontal(gaps)).filter(pl.col("apart_s") <= slack_s)


def with_distance(pairs: pl.DataFrame) -> pl.DataFrame:
    ends = pairs.select("latitude", "longitude", "latitude_right", "longitude_right").to_numpy().T
    return pairs.with_columns(apart_km=pl.Series(distance_azimuth(*ends)[0]).fill_nan(None))


def choose(
    pairs: list[Pair], margin: float, is_open: Callable[[Pair], bool], compete: Callable[[str, str], bool]
) -> Iterator[tuple[Pair, list[Pair]]]:
    """Each open pair, best first, with the rivals that fit nearly as well. Those are not offered again.

    Two pairs are rivals if they share a member and their other members compete for it.
    """
    touching: dict[str, list[tuple[str, Pair]]] = defaultdict(list)
    for pair in pairs:
        touching[pair.left].append((pair.right, pair))
        touching[pair.right].append((pair.left, pair))
    doubted: set[Pair] = set()
    for pair in sorted(pairs, key=lambda pair: (pair.misfit, pair)):
        if pair in doubted or not is_open(pair):
            continue
        contenders = [
            other
            for shared, partner in ((pair.left, pair.right), (pair.right, pair.left))
            for contender, other in touching[shared]
            if other != pair and compete(partner, contender) and is_open(other)
        ]
        rivals = [other for other in contenders if other.misfit <= pair.misfit + margin]
        if rivals:
            doubted.update([pair, *contenders])
        yield pair, rivals
