"""The damped joint inversion that JHD, the minimum 1-D model and tomography share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic

import numpy as np
from scipy import linalg, sparse

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.inversion.forward import Model, log_velocities, predict, with_log_velocities
from kgtcat.seismo.inversion.hypocentres import Events, Loss, measure, moved, relocate, search_depths
from kgtcat.seismo.inversion.picks import Picks, UnconstrainedError, rms
from kgtcat.seismo.inversion.separation import Separated, separate

LARGEST_LOG_STEP = 0.15  # Rays change too much for a linear step beyond this share of a velocity.
SETTLED_GAIN = 1e-3


def _nothing() -> IntArray:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Unknowns:
    """What is solved for besides the hypocentres: some delays, then some logarithms of velocity."""

    delays: IntArray
    velocities: IntArray
    prior: FloatArray
    precision: FloatArray  # The inverse of the prior's covariance: the damping
    ordered: IntArray = field(default_factory=_nothing)  # Velocities that may not fall below the one before

    def __len__(self) -> int:
        return len(self.prior)


@dataclass(frozen=True)
class Fit(Generic[Model]):
    model: Model
    delays_s: FloatArray  # In the order of `Picks.delay`; added to the computed time
    events: Events
    loss: Loss
    rms_steps_s: tuple[float, ...] = ()  # Unweighted, before the first step and after each

    @property
    def rms_s(self) -> float:
        return rms(self.events.residual_s)

    def residuals_s(self, picks: Picks) -> FloatArray:
        """Observed less computed times of any picks of the same events, which stay where they are."""
        return measure(self.model, self.delays_s, picks, self.events.hypocentres).residual_s

    def values(self, unknowns: Unknowns) -> FloatArray:
        return np.concatenate(
            [self.delays_s[unknowns.delays], log_velocities(self.model)[unknowns.velocities]]
        )


@dataclass(frozen=True)
class Appraisal:
    """Per unknown: the resolution matrix's diagonal, and the formal error at the fit's own scatter."""

    resolution: FloatArray
    sigma: FloatArray


def start_fit(
    model: Model, delays_s: FloatArray, picks: Picks, hypocentres: FloatArray, robust: bool
) -> Fit[Model]:
    """The events relocated in a model that stays as it is."""
    events = measure(model, delays_s, picks, hypocentres)
    for max_steps in (3, 8):
        loss = Loss.for_residuals(picks, events.residual_s, robust)
        relocate(model, delays_s, picks, events, loss, max_steps)
    return Fit(model, delays_s, events, loss, (rms(events.residual_s),))


def restart(fit: Fit[Model], picks: Picks) -> Fit[Model]:
    """The same solution, with its events relocated from other picks."""
    return start_fit(fit.model, fit.delays_s, picks, fit.events.hypocentres, np.isfinite(fit.loss.limit))


def linearise(fit: Fit[Model], picks: Picks, unknowns: Unknowns) -> Separated:
    rows = np.arange(len(picks) + 1)
    delays = sparse.csr_array((np.ones(len(picks)), picks.delay, rows), (len(picks), len(fit.delays_s)))
    blocks = [delays[:, unknowns.delays]]
    if len(unknowns.velocities):
        velocities = predict(fit.model, picks, fit.events.hypocentres, with_velocities=True).dt_dlog_velocity
        assert velocities is not None
        blocks.append(velocities[:, unknowns.velocities])
    weights = fit.loss.weights(picks, fit.events.residual_s)
    return separate(picks, fit.events, weights, sparse.hstack(blocks, format="csr"))


def objective(fit: Fit[Model], picks: Picks, unknowns: Unknowns) -> float:
    departure = fit.values(unknowns) - unknowns.prior
    misfit = fit.loss.per_event(picks, fit.events.residual_s).sum()
    return float(misfit + departure @ unknowns.precision @ departure)


def has_settled(before: float, after: float) -> bool:
    return before - after < SETTLED_GAIN * after


def invert(
    fit: Fit[Model],
    picks: Picks,
    unknowns: Unknowns,
    max_steps: int = 15,
    is_done: Callable[[float, float], bool] = has_settled,
) -> Fit[Model]:
    """Gauss-Newton steps, each shortened until it lowers the objective, until `is_done(before, after)`."""
    for _ in range(max_steps):
        fit = replace(fit, loss=Loss.for_residuals(picks, fit.events.residual_s, np.isfinite(fit.loss.limit)))
        system, before = linearise(fit, picks, unknowns), objective(fit, picks, unknowns)
        step = _damped_step(system, unknowns, fit.values(unknowns))
        for share in (1.0, 0.4, 0.1):
            trial = _take_step(fit, picks, unknowns, system, _limited(share * step, unknowns))
            if (after := objective(trial, picks, unknowns)) < before:
                break
        else:
            break
        fit = trial
        if is_done(before, after):
            break
    return fit


def invert_thoroughly(fit: Fit[Model], picks: Picks, unknowns: Unknowns) -> Fit[Model]:
    """Free the events that are caught at a wrong depth, and invert."""
    events = measure(fit.model, fit.delays_s, picks, fit.events.hypocentres)
    search_depths(fit.model, fit.delays_s, picks, events, fit.loss)
    return invert(replace(fit, events=events), picks, unknowns)


def require_spare_picks(picks: Picks, needed: int, purpose: str) -> None:
    if picks.n_spare < needed:
        raise UnconstrainedError(
            f"of {len(picks):,} picks, {picks.n_spare:,} are left once the {picks.n_events:,} event(s) "
            f"are located, and it takes {needed:,} to determine {purpose}"
        )


def appraise(fit: Fit[Model], picks: Picks, unknowns: Unknowns) -> Appraisal:
    relaxed = replace(fit, events=replace(fit.events, stiffness=np.zeros(picks.n_events)))
    system = linearise(relaxed, picks, unknowns)
    covariance = linalg.inv(system.normal + unknowns.precision)
    resolution = np.clip(np.einsum("ij,ij->i", covariance, system.normal), 0.0, 1.0)
    return Appraisal(resolution, np.sqrt(np.diag(covariance)))


def _damped_step(system: Separated, unknowns: Unknowns, values: FloatArray) -> FloatArray:
    factor = linalg.cholesky(system.normal + unknowns.precision, check_finite=False)
    right = system.right - unknowns.precision @ (values - unknowns.prior)
    step: FloatArray = linalg.cho_solve((factor, False), right, check_finite=False)
    if len(unknowns.ordered) == 0:
        return step
    from scipy.optimize import nnls  # Slow to import, and only the minimum 1-D model needs it.

    # By duality, the nearest step that keeps the order solves a non-negative least-squares problem.
    later = len(unknowns.delays) + unknowns.ordered
    rises = np.zeros((len(unknowns), len(later)))
    rises[later, range(len(later))], rises[later - 1, range(len(later))] = 1.0, -1.0
    whitened = linalg.solve_triangular(factor, rises, trans="T")
    pressure = nnls(whitened, -factor @ (values + step), maxiter=100 * len(later))[0]
    return step + linalg.solve_triangular(factor, whitened @ pressure)  # type: ignore[no-any-return]


def _limited(step: FloatArray, unknowns: Unknowns) -> FloatArray:
    delays, velocities = np.split(step, [len(unknowns.delays)])
    if len(unknowns.ordered):  # Cutting only some could upset their order.
        return step * LARGEST_LOG_STEP / float(np.abs(velocities).max(initial=LARGEST_LOG_STEP))
    return np.concatenate([delays, np.clip(velocities, -LARGEST_LOG_STEP, LARGEST_LOG_STEP)])


def _take_step(
    fit: Fit[Model], picks: Picks, unknowns: Unknowns, system: Separated, step: FloatArray
) -> Fit[Model]:
    delays_s, velocities = fit.delays_s.copy(), log_velocities(fit.model)
    delays_s[unknowns.delays] += step[: len(unknowns.delays)]
    velocities[unknowns.velocities] += step[len(unknowns.delays) :]
    model = with_log_velocities(fit.model, velocities) if len(unknowns.velocities) else fit.model
    hypocentres = moved(picks, fit.events.hypocentres, system.hypocentre_steps(picks, step))
    events = replace(measure(model, delays_s, picks, hypocentres), stiffness=0.5 * fit.events.stiffness)
    relocate(model, delays_s, picks, events, fit.loss, max_steps=3)
    return Fit(model, delays_s, events, fit.loss, (*fit.rms_steps_s, rms(events.residual_s)))
