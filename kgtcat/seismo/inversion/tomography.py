"""Local earthquake tomography (Thurber): P velocity at the nodes of a grid, together with the hypocentres."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.special import fdtri

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.bending import trace_rays
from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.inversion.forward import grid_positions, log_velocities, predict, with_log_velocities
from kgtcat.seismo.inversion.joint import (
    Fit,
    Unknowns,
    appraise,
    invert,
    linearise,
    require_spare_picks,
    restart,
)
from kgtcat.seismo.inversion.picks import Picks, UnconstrainedError, rms

F_TEST_CONFIDENCE = 0.95
CHECKER_SHARE = 0.05
CHECKER_NODES = 2
MOST_FREE_NODES = 8000  # The normal equations are dense: this many take 0.5 GB a copy.
LEAST_SPARE_PICKS = 50
DAMPINGS = np.round(np.geomspace(2.0, 1000.0, 28), 1)
KNEE_SLOPE = 0.6


@dataclass(frozen=True)
class TomographyOptions:
    damping: float | None = (
        None  # One over the expected share of change: 20 is 5 %. None reads it off the curve.
    )
    min_hits: int = 10
    min_dws_km: float = 50.0
    min_resolution: float = 0.2


@dataclass(frozen=True)
class TradeOff:
    """What one step would give at each damping."""

    damping: FloatArray
    data_variance_s2: FloatArray
    model_variance_km2_s2: FloatArray
    best: float


@dataclass(frozen=True)
class Tomography:
    """Per-node arrays follow the flattened velocities."""

    fit: Fit[GridModel]
    rms_held_out_s: float
    trade_off: TradeOff
    damping: float
    f_tests: list[
        tuple[float, float]
    ]  # Per step: the variance before over that after, and the least that counts
    free: BoolArray
    hits: IntArray
    dws_km: FloatArray
    resolution: FloatArray
    resolved: BoolArray


@dataclass(frozen=True)
class Checkerboard:
    planted: FloatArray  # Per node, as a share of the starting velocity
    recovered: FloatArray
    correlation: float  # Over the resolved nodes


def tomography(
    start: Fit[GridModel], picks: Picks, held_out: BoolArray, options: TomographyOptions
) -> Tomography:
    """Choose the damping and fit without the held-out picks, score those, and then fit all from the start."""
    require_spare_picks(picks, LEAST_SPARE_PICKS, "a 3-D model")
    training = picks.only(~held_out)
    begun = restart(start, training)
    free = _free_nodes(begun, training, options.min_hits)
    curve = trade_off(begun, training, free)
    damping = options.damping or curve.best
    trained = invert(begun, training, _unknowns(start.model, free, damping), is_done=_f_test(training, []))

    free, f_tests = _free_nodes(start, picks, options.min_hits), list[tuple[float, float]]()
    unknowns = _unknowns(start.model, free, damping)
    fit = invert(start, picks, unknowns, is_done=_f_test(picks, f_tests))
    hits, dws_km = ray_coverage(fit, picks)
    resolution = np.zeros(len(free))
    resolution[free] = appraise(fit, picks, unknowns).resolution
    resolved = (
        free
        & (hits >= options.min_hits)
        & (dws_km >= options.min_dws_km)
        & (resolution >= options.min_resolution)
    )
    if not resolved.any():
        raise UnconstrainedError(
            f"no node is resolved: at a damping of {damping:.3g} the highest resolution is "
            f"{resolution.max():.2f}, and the highest derivative weight sum {dws_km.max():.0f} km"
        )
    rms_held_out_s = rms(trained.residuals_s(picks.only(held_out)))
    return Tomography(fit, rms_held_out_s, curve, damping, f_tests, free, hits, dws_km, resolution, resolved)


def ray_coverage(fit: Fit[GridModel], picks: Picks) -> tuple[IntArray, FloatArray]:
    """Per node: the rays that touch its cells, and its share of their lengths, weighted as their picks."""
    sources = grid_positions(fit.model, fit.events.hypocentres)[picks.event]
    sensors = grid_positions(fit.model, picks.sensors)[picks.sensor]
    length_km = trace_rays(fit.model, False, sources, sensors, with_nodes=True).length_km
    weight = 1.0 / picks.sigma_s
    return np.bincount(length_km.indices, minlength=length_km.shape[1]), weight / weight.mean() @ length_km


def _free_nodes(fit: Fit[GridModel], picks: Picks, min_hits: int) -> BoolArray:
    inside = np.zeros(fit.model.vp_km_s.shape, bool)
    inside[1:-1, 1:-1, 1:-1] = True
    free = inside.ravel() & (ray_coverage(fit, picks)[0] > min_hits)
    if not free.any():
        raise UnconstrainedError(f"no node inside the grid's border has more than {min_hits} rays")
    if free.sum() > MOST_FREE_NODES:
        raise UnconstrainedError(
            f"{free.sum():,} nodes have rays, and at most {MOST_FREE_NODES:,} can be solved for"
        )
    return free


def _unknowns(prior: GridModel, free: BoolArray, damping: float) -> Unknowns:
    nodes = np.flatnonzero(free)
    return Unknowns(nodes[:0], nodes, log_velocities(prior)[nodes], damping**2 * np.eye(len(nodes)))


def _f_test(picks: Picks, record: list[tuple[float, float]]) -> Callable[[float, float], bool]:
    """Done once a step lowers the variance by no more than chance would."""
    critical = float(fdtri(picks.n_spare, picks.n_spare, F_TEST_CONFIDENCE))

    def is_done(before: float, after: float) -> bool:
        record.append((before / after, critical))
        return before / after < critical

    return is_done


def trade_off(start: Fit[GridModel], picks: Picks, free: BoolArray) -> TradeOff:
    """The curve and its knee, but no less damping than Akaike's Bayesian criterion allows.

    A curve of pure noise has no knee; that criterion alone takes shared errors for structure.
    """
    system = linearise(start, picks, _unknowns(start.model, free, 1.0))
    strengths, patterns = linalg.eigh(system.normal, check_finite=False)
    strengths, pull = np.maximum(strengths, 0.0), system.right @ patterns
    # Damping counts against the scatter that is left after the step, which itself depends on the damping.
    squared = DAMPINGS[:, None] ** 2
    for _ in range(20):
        objective = np.maximum(
            system.misfit - np.sum(pull**2 / (strengths + squared), axis=1), 1e-3 * system.misfit
        )
        squared = (DAMPINGS**2 * objective / picks.n_spare)[:, None]
    steps = pull / (strengths + squared)
    criterion = picks.n_spare * np.log(objective) + np.log1p(strengths / squared).sum(axis=1)
    misfit = np.maximum(objective - np.sum(squared * steps**2, axis=1), 0.0)
    data_variance = misfit / start.loss.weights(picks, start.events.residual_s).sum()
    model_variance = np.mean((steps @ patterns.T * start.model.vp_km_s.ravel()[free]) ** 2, axis=1)
    best = max(_knee(data_variance, model_variance), int(np.argmin(criterion)))
    return TradeOff(DAMPINGS, data_variance, model_variance, float(DAMPINGS[best]))


def _knee(data_variance: FloatArray, model_variance: FloatArray) -> int:
    """The least damping at which, on logarithmic axes, the curve still has most of its steepest slope."""
    log_data, log_model = np.log(data_variance + 1e-30), np.log(model_variance + 1e-30)
    slope = np.gradient(log_data) / np.maximum(-np.gradient(log_model), 1e-9)
    steepest = int(np.argmax(slope))
    return int(np.flatnonzero(slope[:steepest] < KNEE_SLOPE * slope[steepest]).max(initial=-1)) + 1


def checker_pattern(model: GridModel) -> FloatArray:
    """±5 % in blocks of two nodes a side, and nothing on the border."""
    pattern = np.zeros(model.vp_km_s.shape)
    blocks = np.indices(pattern[1:-1, 1:-1, 1:-1].shape) // CHECKER_NODES
    pattern[1:-1, 1:-1, 1:-1] = np.where(blocks.sum(axis=0) % 2, -CHECKER_SHARE, CHECKER_SHARE)
    return pattern.ravel()


def checkerboard(start: GridModel, result: Tomography, picks: Picks, seed: int) -> Checkerboard:
    """Invert the same picks, simulated through a checkerboard, with the fit's own noise and damping."""
    planted, hypocentres = checker_pattern(start), result.fit.events.hypocentres
    truth = with_log_velocities(start, log_velocities(start) + np.log1p(planted))
    noise_s = np.random.default_rng(seed).normal(0.0, result.fit.loss.scatter * picks.sigma_s)
    simulated = replace(
        picks, time_s=predict(truth, picks, hypocentres).time_s + hypocentres[picks.event, 3] + noise_s
    )
    begun = restart(replace(result.fit, model=start), simulated)
    fit = invert(
        begun, simulated, _unknowns(start, result.free, result.damping), is_done=_f_test(simulated, [])
    )
    recovered = (fit.model.vp_km_s / start.vp_km_s - 1.0).ravel()
    both = planted[result.resolved], recovered[result.resolved]
    return Checkerboard(
        planted, recovered, float(np.corrcoef(*both)[0, 1]) if min(map(np.ptp, both)) > 0 else np.nan
    )
