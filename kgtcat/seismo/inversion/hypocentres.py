"""Each event's own part of a joint inversion: its misfit, and damped steps towards its best place."""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.compiled import kernel
from kgtcat.seismo.geodesy import destination
from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.inversion.forward import predict
from kgtcat.seismo.inversion.picks import Picks
from kgtcat.seismo.layered import LayeredModel

HUBER_SCATTERS = 2.5  # Residuals beyond this many robust standard deviations count linearly.
LEAST_SCATTER = 0.02  # In sigmas; keeps times without noise from making everything an outlier.
STEP_DAMPING = np.array([0.01, 0.01, 0.04, 1e-6])  # 1/km² and 1/s²: steps of about 10 km, or 5 km in depth
LEAST_GAIN = 0.02  # Of the loss, to which each pick adds about one
HELD = 1e18
DEPTH_JUMPS_KM = (-2.5, 2.5)


@dataclass(frozen=True)
class Loss:
    """Huber's loss. Sigmas are scaled by the residuals' own `scatter`, so only their ratios matter."""

    scatter: float
    limit: float

    @classmethod
    def for_residuals(cls, picks: Picks, residual_s: FloatArray, robust: bool) -> "Loss":
        scatter = max(1.4826 * float(np.median(np.abs(residual_s / picks.sigma_s))), LEAST_SCATTER)
        scatter *= np.sqrt(len(picks) / max(picks.n_spare, 1))  # The hypocentres have absorbed the rest.
        return cls(scatter, HUBER_SCATTERS if robust else np.inf)

    def weights(self, picks: Picks, residual_s: FloatArray) -> FloatArray:
        """In 1/s²."""
        sigma_s = self.scatter * picks.sigma_s
        return np.asarray(np.minimum(self.limit * sigma_s / (np.abs(residual_s) + 1e-12), 1.0) / sigma_s**2)

    def per_event(self, picks: Picks, residual_s: FloatArray) -> FloatArray:
        size = np.abs(residual_s) / (self.scatter * picks.sigma_s)
        capped = np.minimum(size, self.limit)
        return picks.per_event(capped * (2.0 * size - capped))


@dataclass
class Events:
    """Hypocentres and how they fit. `relocate` improves them in place."""

    hypocentres: FloatArray  # [event, (latitude, longitude, depth in km, time in s)]
    residual_s: FloatArray
    dt_dsource: FloatArray
    stiffness: FloatArray  # Grows while an event's steps fail, as they do at a layer boundary.

    def take_from(self, other: "Events", better: BoolArray, picks: Picks, tried: BoolArray) -> None:
        """Adopt the better events of another set, which covers only the `tried` picks."""
        self.hypocentres[better] = other.hypocentres[better]
        mine = better[picks.event]
        self.residual_s[mine] = other.residual_s[mine[tried]]
        self.dt_dsource[mine] = other.dt_dsource[mine[tried]]


def measure(
    model: LayeredModel | GridModel, delays_s: FloatArray, picks: Picks, hypocentres: FloatArray
) -> Events:
    times = predict(model, picks, hypocentres)
    residual_s = picks.time_s - hypocentres[picks.event, 3] - times.time_s - delays_s[picks.delay]
    return Events(hypocentres.copy(), residual_s, times.dt_dsource, np.zeros(picks.n_events))


def ceiling_km(picks: Picks) -> float:
    """No event rises above the highest sensor, or above sea level if that is higher."""
    return min(float(picks.sensors[:, 2].min()), 0.0)


def moved(picks: Picks, hypocentres: FloatArray, steps: FloatArray) -> FloatArray:
    """Hypocentres after steps of east, north and down in km, and of time."""
    steps = np.where(picks.held, 0.0, steps)
    azimuth_deg, length_km = (
        np.degrees(np.arctan2(steps[:, 0], steps[:, 1])),
        np.hypot(steps[:, 0], steps[:, 1]),
    )
    epicentres = destination(hypocentres[:, 0], hypocentres[:, 1], azimuth_deg, length_km)
    depth_km = np.maximum(hypocentres[:, 2] + steps[:, 2], np.minimum(ceiling_km(picks), hypocentres[:, 2]))
    return np.column_stack([*epicentres, depth_km, hypocentres[:, 3] + steps[:, 3]])


@kernel
def _event_sums(
    offsets: IntArray, dt_dsource: FloatArray, weights: FloatArray, residual_s: FloatArray, sums: FloatArray
) -> None:
    """Per event, the 4 x 4 normal matrix, and its right-hand side as a fifth column."""
    row = np.ones(5)
    for event in range(len(offsets) - 1):
        for pick in range(offsets[event], offsets[event + 1]):
            row[0], row[1], row[2] = dt_dsource[pick, 0], dt_dsource[pick, 1], dt_dsource[pick, 2]
            row[4] = residual_s[pick]
            for first in range(4):
                for second in range(5):
                    sums[event, first, second] += weights[pick] * row[first] * row[second]


def event_equations(picks: Picks, events: Events, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each event's damped normal matrix and right-hand side, for east, north, depth and time."""
    sums = np.zeros((picks.n_events, 4, 5))
    _event_sums(picks.offsets, events.dt_dsource, weights, events.residual_s, sums)
    normal, right = sums[:, :, :4], sums[:, :, 4]
    damping = np.where(picks.held, HELD, STEP_DAMPING)
    damping[:, :3] += events.stiffness[:, None] * [0.02, 0.02, 1.0] * normal[:, 3, 3, None] * 1e-3
    normal[:, range(4), range(4)] += damping
    at_ceiling = np.flatnonzero(events.hypocentres[:, 2] <= ceiling_km(picks))
    rising = np.linalg.solve(normal[at_ceiling], right[at_ceiling, :, None])[:, 2, 0] < 0.0
    normal[at_ceiling[rising], 2, 2] = HELD
    return normal, right


def relocate(
    model: LayeredModel | GridModel,
    delays_s: FloatArray,
    picks: Picks,
    events: Events,
    loss: Loss,
    max_steps: int,
) -> None:
    """Step each event for as long as that promises a gain that its picks can tell from noise."""
    for _ in range(max_steps):
        normal, right = event_equations(picks, events, loss.weights(picks, events.residual_s))
        steps = np.asarray(np.linalg.solve(normal, right[:, :, None])[:, :, 0], np.float64)
        restless = np.sum(steps * right, axis=1) > LEAST_GAIN
        if not restless.any():
            return
        tried = restless[picks.event]
        some = picks.only(tried)
        trial = measure(model, delays_s, some, moved(picks, events.hypocentres, steps))
        better = restless & (
            loss.per_event(some, trial.residual_s) < loss.per_event(picks, events.residual_s)
        )
        events.take_from(trial, better, picks, tried)
        events.stiffness[better] *= 0.3
        events.stiffness[restless & ~better] = 6.0 * events.stiffness[restless & ~better] + 1.0


def search_depths(
    model: LayeredModel | GridModel, delays_s: FloatArray, picks: Picks, events: Events, loss: Loss
) -> None:
    """Relocate from above and from below, since depth has local minima at layer boundaries."""
    for jump_km in DEPTH_JUMPS_KM:
        jumps = np.tile([0.0, 0.0, jump_km, 0.0], (picks.n_events, 1))
        trial = measure(model, delays_s, picks, moved(picks, events.hypocentres, jumps))
        relocate(model, delays_s, picks, trial, loss, max_steps=3)
        better = loss.per_event(picks, trial.residual_s) < loss.per_event(picks, events.residual_s)
        events.take_from(trial, better, picks, np.ones(len(picks), bool))
