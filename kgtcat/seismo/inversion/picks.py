"""The arrival times that an inversion fits, and the share of them that it holds out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray

HELD_OUT_SHARE = 0.1
KEPT_PER_EVENT = 6  # Holding out leaves an event at least this many picks.


class UnconstrainedError(ValueError):
    """The picks cannot determine what is asked for."""


@dataclass(frozen=True)
class Picks:
    """Picks in the order of their events. Each event's times count from any reference of its own."""

    event: IntArray
    sensor: IntArray  # A row of `sensors`
    phase: IntArray  # The codes of `kgtcat.seismo.layered`
    time_s: FloatArray
    sigma_s: FloatArray
    sensors: FloatArray  # [sensor, (latitude, longitude, depth in km)]
    held: BoolArray  # [event, (east, north, depth, time)]: what is known, and so not solved for
    on_sphere: bool = False  # Whether layers are flattened to give the times of a round Earth

    def __len__(self) -> int:
        return len(self.event)

    @property
    def n_events(self) -> int:
        return len(self.held)

    @cached_property
    def is_s(self) -> BoolArray:
        return (self.phase & 1).astype(bool)

    @cached_property
    def delay(self) -> IntArray:
        """Each pick's place among the delays, which run P, S for one sensor after another."""
        return 2 * self.sensor + self.is_s

    @cached_property
    def offsets(self) -> IntArray:
        """Where each event's picks start, and where the last end."""
        return np.searchsorted(self.event, np.arange(self.n_events + 1))

    @property
    def n_spare(self) -> int:
        """Picks beyond those that the hypocentres use up."""
        return int(np.maximum(np.diff(self.offsets) - (~self.held).sum(axis=1), 0).sum())

    def per_event(self, values: FloatArray | BoolArray) -> FloatArray:
        """Sums over each event's picks."""
        return np.bincount(self.event, values, self.n_events).astype(np.float64)

    def only(self, chosen: BoolArray) -> "Picks":
        """Some of the picks; events and sensors keep their numbers."""
        names = ("event", "sensor", "phase", "time_s", "sigma_s")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})


def hold_out(picks: Picks, seed: int) -> BoolArray:
    """A random tenth of the picks, but none that its event needs."""
    draw = np.random.default_rng(seed).random(len(picks))
    rank = np.empty(len(picks), np.int64)
    rank[np.lexsort((draw, picks.event))] = np.arange(len(picks)) - picks.offsets[picks.event]
    return (draw < HELD_OUT_SHARE) & (rank < np.diff(picks.offsets)[picks.event] - KEPT_PER_EVENT)


def rms(values: FloatArray) -> float:
    """Root mean square; NaN of nothing."""
    return float(np.sqrt(np.mean(values**2))) if len(values) else float("nan")
