"""The minimum 1-D model (Kissling): hypocentres, layer velocities and station delays together."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.compiled import on_all_cores
from kgtcat.seismo.inversion.forward import log_velocities, predict, with_log_velocities
from kgtcat.seismo.inversion.jhd import delay_unknowns, require_picks_for_delays
from kgtcat.seismo.inversion.joint import (
    Appraisal,
    Fit,
    Unknowns,
    appraise,
    invert,
    invert_thoroughly,
    objective,
    restart,
)
from kgtcat.seismo.inversion.picks import Picks, UnconstrainedError, rms
from kgtcat.seismo.layered import LayeredModel

VELOCITY_PRIOR = 0.1  # One sigma about the start, as a share of the velocity
RATIO_PRIOR = 0.05  # The same for Vp/Vs; with no S picks it carries Vs along with Vp.
SHARED_ERROR = 4.0  # The variance of an error that all layers of a start share, over that of each one's own
INDEPENDENT_PICKS = 1000
START_OFFSET = 0.1
AS_GOOD = 1.02  # A start that ends within this factor of the best shows what else the picks allow.
SPARE_PICKS_PER_START, SPARE_PICKS_PER_DELAY = 3000, 25
RAYS_PER_LAYER = 10
LEAST_RESOLUTION = 0.5


@dataclass(frozen=True)
class Min1dOptions:
    n_starts: int = 5
    layer_km: float | None = None  # By default a fifth of the depth that holds 95 % of the events
    merge_km_s: float = 0.1
    damping: float = 1.0  # Divides the priors' sigmas
    low_velocity_layers: bool = False
    reference: int | None = None


@dataclass(frozen=True)
class LayerSupport:
    """By [wave, layer]."""

    n_rays: IntArray
    resolution: FloatArray
    sigma_km_s: FloatArray

    @property
    def constrained(self) -> BoolArray:
        return (self.n_rays >= RAYS_PER_LAYER) & (self.resolution >= LEAST_RESOLUTION)


@dataclass(frozen=True)
class Min1d:
    fit: Fit[LayeredModel]
    unknowns: Unknowns
    appraisal: Appraisal
    rms_held_out_s: float
    support: LayerSupport
    starts: list[LayeredModel]
    ends: list[Fit[LayeredModel]]


def minimum_1d(start: Fit[LayeredModel], picks: Picks, held_out: BoolArray, options: Min1dOptions) -> Min1d:
    """Invert from each start, merge the best result's layers, score the held-out picks, and fit them all."""
    require_picks_for_delays(picks, start.events.hypocentres)
    training = picks.only(~held_out)
    thin = cut_into_layers(start.model, start.events.hypocentres[:, 2], picks, options.layer_km)
    starts = starting_models(thin, options.n_starts)

    sample = _sample_for_starts(training)

    def invert_from(model: LayeredModel) -> Fit[LayeredModel]:
        begun = restart(replace(start, model=model), sample)
        return invert(begun, sample, _unknowns(sample, model, options))

    ends = on_all_cores(invert_from, starts)
    parents = np.searchsorted(start.model.tops_km[1:], thin.tops_km, side="right")
    prior, unknowns = thin, _unknowns(training, thin, options)
    strictest = min((end.loss for end in ends), key=lambda loss: loss.scatter)
    judged_by = _unknowns(sample, thin, options)
    scores = [objective(replace(end, loss=strictest), sample, judged_by) for end in ends]
    # The first start is the user's own, which a sample should overrule only by a clear margin.
    best = ends[0 if scores[0] <= AS_GOOD * min(scores) else int(np.argmin(scores))]
    # From here on the prior is the user's model, so what no ray constrains returns to it.
    trained = invert_thoroughly(restart(best, training), training, unknowns)
    while True:
        support = layer_support(trained, training, unknowns, appraise(trained, training, unknowns))
        firsts = group_like_layers(trained.model, support, parents, options.merge_km_s)
        if len(firsts) == len(parents):
            break
        prior, merged, parents = (
            merge_layers(prior, firsts),
            merge_layers(trained.model, firsts),
            parents[firsts],
        )
        unknowns = _unknowns(training, prior, options)
        trained = invert(restart(replace(trained, model=merged), training), training, unknowns)

    unknowns = _unknowns(picks, prior, options)
    fit = invert(restart(trained, picks), picks, unknowns)
    appraisal = appraise(fit, picks, unknowns)
    support = layer_support(fit, picks, unknowns, appraisal)
    if not support.constrained.any():
        raise UnconstrainedError("no layer's velocity can be told apart from the delays and the hypocentres")
    return Min1d(
        fit, unknowns, appraisal, rms(trained.residuals_s(picks.only(held_out))), support, starts, ends
    )


def _sample_for_starts(picks: Picks) -> Picks:
    """Every few events. The starts only choose where the inversion of all of them begins."""
    needed = max(SPARE_PICKS_PER_START, SPARE_PICKS_PER_DELAY * len(np.unique(picks.delay)))
    return picks.only((picks.event % max(picks.n_spare // needed, 1) == 0) | picks.held[picks.event, 0])


def cut_into_layers(
    model: LayeredModel, depths_km: FloatArray, picks: Picks, layer_km: float | None
) -> LayeredModel:
    """The same model in thin layers among the events, and in layers twice as thick for as far again below."""
    floor_km = max(float(np.quantile(depths_km, 0.95)), 2.0)
    layer_km = layer_km or max(round(floor_km / 5.0), 1.0)
    surface_km = float(np.median(picks.sensors[:, 2]))
    cuts = np.concatenate(
        [
            np.arange(0.0, floor_km, layer_km),
            np.ceil(floor_km / layer_km) * layer_km + np.arange(0.0, floor_km, 2 * layer_km),
        ]
    )
    apart = np.abs(cuts[:, None] - model.tops_km).min(axis=1) > 0.7 * layer_km
    tops = np.union1d(
        model.tops_km, cuts[apart & (cuts > max(model.tops_km[0], surface_km + 0.7 * layer_km))]
    )
    parents = np.searchsorted(model.tops_km[1:], tops, side="right")
    return LayeredModel(tops, model.vp_km_s[parents], model.vs_km_s[parents], model.moho_km)


def starting_models(model: LayeredModel, count: int) -> list[LayeredModel]:
    """The model itself; 10 % slower; faster; slower at the top; faster at the bottom; and again by less."""
    down = np.tile(np.linspace(0.0, 1.0, len(model.tops_km)), 2)
    shapes = [-np.ones_like(down), np.ones_like(down), down - 1.0, down]
    offsets = [0.0 * down] + [shapes[n % 4] * START_OFFSET / (1 + n // 4) for n in range(count - 1)]
    return [with_log_velocities(model, log_velocities(model) + np.log1p(offset)) for offset in offsets]


def _unknowns(picks: Picks, prior: LayeredModel, options: Min1dOptions) -> Unknowns:
    delays, values, n_layers = (
        delay_unknowns(picks, options.reference),
        log_velocities(prior),
        len(prior.tops_km),
    )
    # Rays share their model errors, so beyond some number more picks must not outweigh the prior further.
    damping = options.damping**2 * max(picks.n_spare / INDEPENDENT_PICKS, 1.0)
    of_vp, of_ratio = np.array([[1.0, 0.0], [0.0, 0.0]]), np.array([[1.0, -1.0], [-1.0, 1.0]])
    between_waves = damping * (of_vp / VELOCITY_PRIOR**2 + of_ratio / RATIO_PRIOR**2)
    between_layers = linalg.inv(np.eye(n_layers) + SHARED_ERROR)
    # A low-velocity layer that the user's model has is kept free to stay one.
    ordered = np.flatnonzero(
        (np.diff(values, prepend=np.inf) >= -1e-9) & (np.arange(2 * n_layers) != n_layers)
    )
    return Unknowns(
        delays.delays,
        np.arange(2 * n_layers),
        np.concatenate([delays.prior, values]),
        linalg.block_diag(delays.precision, np.kron(between_waves, between_layers)),
        ordered[:0] if options.low_velocity_layers else ordered,
    )


def layer_support(
    fit: Fit[LayeredModel], picks: Picks, unknowns: Unknowns, appraisal: Appraisal
) -> LayerSupport:
    sensitivity = predict(fit.model, picks, fit.events.hypocentres, with_velocities=True).dt_dlog_velocity
    assert sensitivity is not None
    n_rays = np.bincount(sensitivity.indices, minlength=sensitivity.shape[1])
    layers = slice(len(unknowns.delays), None)
    sigma_km_s = appraisal.sigma[layers] * np.exp(log_velocities(fit.model))
    resolution = appraisal.resolution[layers]
    return LayerSupport(n_rays.reshape(2, -1), resolution.reshape(2, -1), sigma_km_s.reshape(2, -1))


def group_like_layers(
    model: LayeredModel, support: LayerSupport, parents: IntArray, within_km_s: float
) -> IntArray:
    """The first layer of each group of neighbours that may become one layer.

    Constrained layers join if their Vp, and their Vs in proportion, lie within the limit and their errors.
    Any other joins only pieces of the layer that it was cut from, lest a guess pass for a result.
    """
    as_vp = np.array([[1.0], [np.mean(model.vp_km_s / model.vs_km_s)]])
    known = np.where(support.n_rays >= RAYS_PER_LAYER, np.stack([model.vp_km_s, model.vs_km_s]), np.nan)
    at_least, at_most = as_vp * (known - support.sigma_km_s), as_vp * (known + support.sigma_km_s)
    firsts = list(range(len(parents)))
    while within_km_s > 0 and len(firsts) > 1:
        spreads = []
        for top, middle, bottom in zip(firsts, firsts[1:], [*firsts[2:], len(parents)], strict=False):
            both_known = (
                support.constrained[:, top:middle].any() and support.constrained[:, middle:bottom].any()
            )
            may_join = model.tops_km[middle] != model.moho_km and (
                both_known or parents[middle] == parents[middle - 1]
            )
            spread = np.fmax.reduce(at_least[:, top:bottom], axis=1) - np.fmin.reduce(
                at_most[:, top:bottom], axis=1
            )
            spreads.append(np.nan_to_num(spread).max() if may_join else np.inf)
        if min(spreads) > within_km_s:
            break
        del firsts[int(np.argmin(spreads)) + 1]
    return np.array(firsts)


def merge_layers(model: LayeredModel, firsts: IntArray) -> LayeredModel:
    """Each group as one layer with the same vertical travel time."""
    thickness = np.diff(model.tops_km, append=model.tops_km[-1] + 1.0)
    total = np.add.reduceat(thickness, firsts)
    vp, vs = (total / np.add.reduceat(thickness / speed, firsts) for speed in (model.vp_km_s, model.vs_km_s))
    return LayeredModel(model.tops_km[firsts], vp, vs, model.moho_km)
