"""Where to add stations: one at a time, each where it adds the most."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.compiled import on_all_cores
from kgtcat.seismo.geometry import SAME_SITE_KM
from kgtcat.seismo.network.capability import (
    Paths,
    Reach,
    paths_to_each,
    recording_paths,
    sphere_distances_km,
)
from kgtcat.seismo.network.nodes import Nodes
from kgtcat.seismo.simulation import Points

Merit = Callable[[Paths], FloatArray]
"""How good each row of paths is: 1 for an event that meets the criteria, and near 0 for one that does not."""

_MOST_CANDIDATES = 600
_PATHS_IN_A_BATCH = 1_000_000
_PATHS_IN_A_SEARCH = 40_000_000
_PAIRS_IN_MEMORY = 10_000_000


def _best_of_each_block(block: IntArray, value: FloatArray) -> IntArray:
    order = np.lexsort((-value, block))
    return order[np.unique(block[order], return_index=True)[1]]


def spread_candidates(nodes: Nodes, allowed: BoolArray, stations: Points) -> Points:
    """Thin the allowed nodes to one a block: the farthest from any station, such as an island or a cape."""
    latitude, longitude = nodes.latitude[allowed], nodes.longitude[allowed]
    parts = np.array_split(np.arange(len(latitude)), len(latitude) * len(stations) // _PATHS_IN_A_BATCH + 1)
    nearest_km = np.concatenate(
        [sphere_distances_km(latitude[part], longitude[part], stations).min(axis=1) for part in parts]
    )
    side = 1
    while len(kept := _best_of_each_block(nodes.block(side)[allowed], nearest_km)) > _MOST_CANDIDATES:
        side += 1
    kept = kept[nearest_km[kept] > SAME_SITE_KM]
    return Points(latitude[kept], longitude[kept], np.zeros(len(kept)))


def _search_nodes(nodes: Nodes, stations: Points, candidates: Points, reach: Reach) -> IntArray:
    """Every node, or the middle one of each block where trying every candidate at all would take minutes."""
    trial = np.linspace(0, len(nodes.latitude) - 1, 500).astype(int)
    to_stations, to_candidates = (
        (sphere_distances_km(nodes.latitude[trial], nodes.longitude[trial], points) <= reach.max_km).sum(
            axis=1
        )
        for points in (stations, candidates)
    )
    paths_per_node = np.mean((np.minimum(to_stations, reach.nearest or len(stations)) + 10) * to_candidates)
    load = max(paths_per_node / _PATHS_IN_A_SEARCH, (len(candidates) + len(stations)) / _PAIRS_IN_MEMORY)
    side = min(int(np.ceil(np.sqrt(load * len(nodes.latitude)))), *nodes.shape)
    row, column = np.indices(nodes.shape).reshape(2, -1)
    return np.flatnonzero((row % side == side // 2) & (column % side == side // 2))


def _gains(paths: Paths, offers: Paths, reach: Reach, merit: Merit, rows: IntArray) -> FloatArray:
    """What each candidate would add to the merit of each of these nodes."""
    paths, offers = paths[rows].nearest(None), offers[rows]
    node, candidate = np.nonzero(offers.recorded)
    gains = np.zeros(offers.distance_km.shape)
    if len(node):
        trial = paths[node].joined(Paths(*(column[node, candidate, None] for column in offers.columns)))
        trial = trial.nearest(reach.nearest) if reach.nearest else trial
        gains[node, candidate] = merit(trial) - merit(paths)[node]
    return gains


def choose_sites(
    nodes: Nodes, stations: Points, candidates: Points, reach: Reach, merit: Merit
) -> Iterator[int]:
    """The candidates' numbers, each the one that adds most merit, by area, to those before it.

    A new station can also cost a node its level, since it may raise ΔU. That is counted.
    """
    searched = _search_nodes(nodes, stations, candidates, reach)
    latitude, longitude = nodes.latitude[searched], nodes.longitude[searched]
    paths = recording_paths(latitude, longitude, stations, reach)
    offers = paths_to_each(latitude, longitude, candidates, Reach(reach.min_km, reach.max_km))
    gains, taken = np.zeros(offers.distance_km.shape), np.zeros(len(candidates), bool)
    stale = np.arange(len(searched))
    while not taken.all():
        # Nodes with about as many stations go together, so that a batch holds little padding.
        widths = paths.recorded.sum(axis=1) + 1
        stale = stale[np.argsort(widths[stale], kind="stable")]
        batch = np.cumsum(widths[stale] * offers.recorded[stale].sum(axis=1)) // _PATHS_IN_A_BATCH
        batches = np.split(stale, np.flatnonzero(np.diff(batch)) + 1)
        gains[stale] = np.concatenate(on_all_cores(partial(_gains, paths, offers, reach, merit), batches))
        best = int(np.argmax(np.where(taken, -np.inf, nodes.area_km2[searched] @ gains)))
        yield best
        taken[best] = True
        added = Paths(*(column[:, [best]] for column in offers.columns))
        paths, stale = paths.joined(added).nearest(reach.nearest), np.flatnonzero(added.recorded)
