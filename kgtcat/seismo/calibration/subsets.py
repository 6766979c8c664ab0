"""Which subsets of stations to relocate, and how much each one counts."""

from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.geodesy import distance_azimuth

FEWEST_STATIONS = 4
_RANKED_UP_TO = 2**62
_MOST_RANDOM_KEYS = 2_000_000


@dataclass(frozen=True)
class Subsets:
    """Subset i is of `event[i]`, and has `members[offsets[i]:offsets[i + 1]]` of that event's stations."""

    event: IntArray
    offsets: IntArray
    members: IntArray

    def __len__(self) -> int:
        return len(self.event)

    @property
    def size(self) -> IntArray:
        return np.diff(self.offsets)

    def between(self, first: int, end: int) -> "Subsets":
        offsets = self.offsets[first : end + 1]
        return Subsets(self.event[first:end], offsets - offsets[0], self.members[offsets[0] : offsets[-1]])

    def stations(self, n_stations: IntArray) -> IntArray:
        """The members' numbers in a list of one event's stations after another's."""
        return np.repeat((np.cumsum(n_stations) - n_stations)[self.event], self.size) + self.members


def group_into_sites(latitude: FloatArray, longitude: FloatArray, radius_km: float) -> IntArray:
    """Number the sites: an event joins the first site whose first event is within the radius.

    Events at one place share their paths, and so their errors. They are one piece of evidence.
    """
    site = np.full(len(latitude), -1)
    for number in range(len(site)):
        free = np.flatnonzero(site < 0)
        if not len(free):
            break
        km, _ = distance_azimuth(latitude[free[0]], longitude[free[0]], latitude[free], longitude[free])
        site[free[km <= radius_km]] = number
    return site


def _cells(n_stations: IntArray, largest: IntArray) -> list[tuple[int, int, int]]:
    """Each event and subset size, with the number of such subsets that exist."""
    return [
        (event, size, comb(int(n_stations[event]), size))
        for event in range(len(n_stations))
        for size in range(FEWEST_STATIONS, int(largest[event]) + 1)
    ]


def count_subsets(n_stations: IntArray, largest: IntArray) -> int:
    """How many subsets there are, from FEWEST_STATIONS up to each event's `largest` size."""
    return sum(existing for _, _, existing in _cells(n_stations, largest))


def _equal_shares(existing: list[int], samples: int, rng: np.random.Generator) -> list[int]:
    """Share the samples equally. What a cell cannot use goes to the others."""
    shares = [0] * len(existing)
    # Shuffled first, so that it is chance which cells get the odd ones.
    order = sorted(rng.permutation(len(existing)), key=lambda cell: min(existing[cell], samples))
    for done, cell in enumerate(order):
        shares[cell] = min(existing[cell], samples // (len(order) - done))
        samples -= shares[cell]
    return shares


@lru_cache(maxsize=4096)
def _binomials(n: int, size: int) -> IntArray:
    return np.array([min(comb(top, size), _RANKED_UP_TO) for top in range(n)])


def _combinations_at(ranks: IntArray, n: int, size: int) -> IntArray:
    """The subsets of `n` things that have these ranks in the combinatorial number system."""
    members = np.empty((size, len(ranks)), np.int16)
    for place in range(size, 0, -1):
        below = _binomials(n, place)
        members[place - 1] = top = below[1:].searchsorted(ranks, side="right")
        ranks = ranks - below[top]
    return members.T


def _draw(rng: np.random.Generator, n: int, size: int, count: int) -> IntArray:
    """`count` different subsets of `size` out of `n`."""
    if comb(n, size) < _RANKED_UP_TO:
        return _combinations_at(np.sort(rng.choice(comb(n, size), count, replace=False)), n, size)
    # Too many to number, and so too many for one to come up twice.
    step = max(_MOST_RANDOM_KEYS // n, 1)
    keys = (rng.random((min(step, count - start), n)) for start in range(0, count, step))
    return np.sort(np.concatenate([block.argpartition(size)[:, :size].copy() for block in keys]))


def draw_subsets(n_stations: IntArray, largest: IntArray, samples: int, seed: int) -> Subsets:
    """Different subsets, as many of each event and size as of any other; all, if `samples` allows."""
    rng = np.random.default_rng(seed)
    cells = _cells(n_stations, largest)
    shares = _equal_shares([existing for _, _, existing in cells], samples, rng)
    events = np.repeat([event for event, _, _ in cells], shares).astype(np.int32)
    sizes = np.repeat([size for _, size, _ in cells], shares)
    members = [
        _draw(rng, int(n_stations[event]), size, count).astype(np.int16).ravel()
        for (event, size, _), count in zip(cells, shares, strict=True)
        if count
    ]
    return Subsets(events, np.append(0, np.cumsum(sizes)), np.concatenate(members))


def equal_weights(site: IntArray, size: IntArray) -> FloatArray:
    """Weights that make each site count once at each subset size, however many subsets it has.

    >>> equal_weights(np.array([0, 0, 0, 1]), np.array([4, 4, 5, 4])).tolist()
    [0.5, 0.5, 1.0, 1.0]
    """
    cell = site * (size.max(initial=0) + 1) + size
    return np.asarray(1.0 / np.bincount(cell)[cell])
