"""Focal mechanisms from polarities and amplitude ratios, by a search over all double couples.

The set is accepted as by HASH (Hardebeck and Shearer, 2002 and 2003), over trials with perturbed rays, or
within fixed limits as by FOCMEC (Snoke, 2003).
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.source.moment import (
    Plane,
    double_couple,
    nodal_planes,
    principal_axes,
    ray_frame,
    rotation_between_deg,
)

P, SV, SH, TOTAL_S, NO_WAVE = 0, 1, 2, 3, -1
NODAL_AMPLITUDE = 0.1  # Scattering fills the nodes: a weaker radiation counts as this.
CLUSTER_DEG = 45.0
MIN_POLARITIES = 8
# Least share of the set near the solution, most spread, most misfit and least station distribution ratio.
_QUALITIES = {"A": (0.8, 25, 0.15, 0.5), "B": (0.6, 35, 0.2, 0.4), "C": (0.5, 45, 0.3, 0.3)}
_CHUNK = 4096  # Mechanisms whose predictions stay in the processor's cache.


@dataclass(frozen=True)
class Observations:
    """Polarities (`value` ±1, no `denominator`) and ratios (log10 of `wave` over `denominator`)."""

    wave: IntArray
    denominator: IntArray
    value: FloatArray
    azimuth_deg: FloatArray
    takeoff_deg: FloatArray
    denominator_takeoff_deg: FloatArray
    azimuth_sigma_deg: FloatArray
    takeoff_sigma_deg: FloatArray
    emergent: BoolArray
    vp_vs: float = 1.7

    @property
    def is_ratio(self) -> BoolArray:
        return np.asarray(self.denominator != NO_WAVE)


@dataclass(frozen=True)
class Trials:
    """Accept whatever fits about as well as is expected, in any trial."""

    count: int = 30
    bad_polarity_share: float = 0.1
    ratio_noise: float = 0.3  # log10
    seed: int = 0


@dataclass(frozen=True)
class Limits:
    """Accept whatever makes no more errors than these, on the rays as given."""

    polarity_errors: float
    ratio_errors: int = 0
    ratio_tolerance: float = 0.3  # log10
    weighted: bool = False  # A wrong polarity counts as its predicted amplitude, not as 1.


@dataclass(frozen=True)
class Solution:
    plane: Plane
    auxiliary: Plane
    spread_deg: float  # RMS Kagan angle from the whole acceptable set.
    plane_spread_deg: float  # RMS angle between the set's nodal planes and the solution's.
    share: float  # Of the set, within CLUSTER_DEG.
    polarity_misfit: float  # Share of wrong polarities, weighted by the root of their amplitude.
    n_wrong_polarities: int
    ratio_misfit: float  # Mean |log10| residual; NaN without ratios.
    distribution_ratio: float  # Low when the rays crowd along the nodal planes.
    quality: str


def radiation(
    tensors: FloatArray, wave: IntArray, azimuth_deg: FloatArray, takeoff_deg: FloatArray
) -> FloatArray:
    """Far-field amplitude, at most 1 for a unit double couple: [ray, tensor]. TOTAL_S has no sign."""
    frame = ray_frame(azimuth_deg, takeoff_deg)
    flat, total = tensors.reshape(-1, 9).T, wave == TOTAL_S

    def along(motion: FloatArray, ray: FloatArray) -> FloatArray:
        return (motion[:, :, None] * ray[:, None, :]).reshape(-1, 9).astype(flat.dtype) @ flat

    amplitudes = along(frame[np.where(total, SV, wave), np.arange(len(wave))], frame[P])
    amplitudes[total] = np.sqrt(amplitudes[total] ** 2 + along(frame[SH, total], frame[P, total]) ** 2)
    return amplitudes


def predict(tensors: FloatArray, seen: Observations) -> FloatArray:
    """[observation, tensor]: a signed amplitude for a polarity, log10 for a ratio (NaN if both are nodal)."""
    predicted = radiation(tensors, seen.wave, seen.azimuth_deg, seen.takeoff_deg)
    ratio = seen.is_ratio
    above = np.abs(predicted[ratio])
    below = np.abs(
        radiation(
            tensors, seen.denominator[ratio], seen.azimuth_deg[ratio], seen.denominator_takeoff_deg[ratio]
        )
    )
    ratios = np.log10(np.maximum(above, NODAL_AMPLITUDE) / np.maximum(below, NODAL_AMPLITUDE))
    ratios[seen.denominator[ratio] == P] += 3 * np.log10(seen.vp_vs)
    predicted[ratio] = np.where(np.maximum(above, below) < NODAL_AMPLITUDE, np.nan, ratios)
    return predicted


@cache
def all_double_couples(step_deg: float) -> FloatArray:
    """Unit tensors spread evenly over all orientations: null axes on a spiral, each turned through 180°."""
    n_axes, n_turns = round(2 * np.pi / np.radians(step_deg) ** 2), round(180 / step_deg)
    spiral = np.arange(n_axes)
    _, first, second = ray_frame(
        spiral * 180 * (3 - np.sqrt(5)), np.degrees(np.arccos((spiral + 0.5) / n_axes))
    )
    turn = np.pi * (np.arange(n_turns)[:, None, None] + (spiral[:, None] * np.sqrt(2)) % 1) / n_turns
    normal = (np.cos(turn) * first + np.sin(turn) * second).reshape(-1, 3)
    slip = (np.cos(turn) * second - np.sin(turn) * first).reshape(-1, 3)
    couple = normal[:, :, None] * slip[:, None, :]
    return np.asarray(couple + couple.transpose(0, 2, 1), np.float32)


def acceptable_set(seen: Observations, rule: Trials | Limits) -> FloatArray:
    """The unit tensors that fit. Only `Limits` can leave none."""
    if not np.any(~seen.is_ratio):
        raise ValueError("ratios cannot tell compression from dilatation: at least one polarity is needed")
    if isinstance(rule, Limits):
        grid = all_double_couples(2.5)
        accepted = np.concatenate([_within_limits(part, seen, rule) for part in _chunks(grid)])
        return grid[accepted].astype(np.float64)
    grid, random = all_double_couples(5.0), np.random.default_rng(rule.seed)
    accepted = _near_the_best(grid, seen, rule)
    for _ in range(rule.count - 1):
        accepted |= _near_the_best(grid, _perturbed(seen, random), rule)
    return grid[accepted].astype(np.float64)


def _chunks(grid: FloatArray) -> list[FloatArray]:
    return np.array_split(grid, len(grid) // _CHUNK)


def _perturbed(seen: Observations, random: np.random.Generator) -> Observations:
    """Readings along one ray move together, and their order does not matter."""
    ray = np.unique(np.stack([seen.azimuth_deg, seen.takeoff_deg]), axis=1, return_inverse=True)[1].ravel()
    turn, tilt = random.standard_normal((2, ray.max() + 1))[:, ray]
    return replace(
        seen,
        azimuth_deg=seen.azimuth_deg + turn * seen.azimuth_sigma_deg,
        takeoff_deg=seen.takeoff_deg + tilt * seen.takeoff_sigma_deg,
        denominator_takeoff_deg=seen.denominator_takeoff_deg + tilt * seen.takeoff_sigma_deg,
    )


def _within_limits(tensors: FloatArray, seen: Observations, limits: Limits) -> BoolArray:
    predicted, ratio = predict(tensors, seen), seen.is_ratio
    agreement = predicted[~ratio] * seen.value[~ratio, None]
    cost = np.maximum(-agreement, NODAL_AMPLITUDE) if limits.weighted else 1.0
    polarity_errors = np.sum((agreement < 0) * cost, axis=0)
    ratio_errors = np.sum(np.abs(predicted[ratio] - seen.value[ratio, None]) > limits.ratio_tolerance, axis=0)
    return np.asarray(
        (polarity_errors <= limits.polarity_errors + 1e-6) & (ratio_errors <= limits.ratio_errors)
    )


def _near_the_best(grid: FloatArray, seen: Observations, trials: Trials) -> BoolArray:
    """Narrow the grid by the impulsive polarities, then by all of them, then by the ratios."""
    ratio = seen.is_ratio
    signs = seen.value[~ratio, None].astype(np.float32)
    rays = seen.wave[~ratio], seen.azimuth_deg[~ratio], seen.takeoff_deg[~ratio]
    wrong = np.concatenate([radiation(part, *rays) * signs < 0 for part in _chunks(grid)], axis=1)
    expected = len(signs) * trials.bad_polarity_share
    least, margin = max(2, int(expected + 0.5)), max(2, int(expected / 2 + 0.5))
    impulsive, errors = (
        wrong[~seen.emergent[~ratio]].sum(axis=0, dtype=np.int32),
        wrong.sum(axis=0, dtype=np.int32),
    )
    fewest = impulsive.min()
    accepted: BoolArray = impulsive <= max(least, fewest + margin)
    accepted &= errors <= max(least, errors[impulsive == fewest].min() + margin)
    if ratio.any():
        residuals = np.abs(predict(grid[accepted], seen)[ratio] - seen.value[ratio, None])
        misfit = np.nan_to_num(residuals, nan=trials.ratio_noise).sum(axis=0)
        expected = ratio.sum() * trials.ratio_noise
        accepted[accepted] = misfit <= max(2, expected, misfit.min() + max(2, expected / 2))
    return accepted


def preferred_solutions(accepted: FloatArray, seen: Observations) -> list[Solution]:
    """The centre of each cluster that holds a quarter of the set, the largest first, and always one."""
    axes = principal_axes(accepted)
    left = np.ones(len(accepted), bool)
    solutions: list[Solution] = []
    while not solutions or left.mean() >= 0.25:
        members = _cluster(accepted, axes, np.flatnonzero(left))
        share = len(members) / len(accepted)
        if solutions and share < 0.25:
            break
        solutions.append(_judge(nodal_planes(accepted[members].mean(axis=0)), axes, share, seen))
        left[members] = False
    return sorted(solutions, key=lambda solution: -solution.share)


def _cluster(tensors: FloatArray, axes: FloatArray, members: IntArray) -> IntArray:
    """Drop the members farthest from the mean until all are near it."""
    while True:
        angles = rotation_between_deg(axes[members], principal_axes(tensors[members].mean(axis=0)))
        if angles.max() <= CLUSTER_DEG:
            return members
        members = members[np.argsort(angles)[: -max(1, int(np.sum(angles > CLUSTER_DEG)) // 10)]]


def _judge(planes: tuple[Plane, Plane], axes: FloatArray, share: float, seen: Observations) -> Solution:
    tensor, ratio = double_couple(planes[0]), seen.is_ratio
    own_axes, predicted = principal_axes(tensor), predict(tensor, seen)[:, 0]
    clarity = np.where(seen.emergent[~ratio], 0.5, 1.0)
    weights = clarity * np.sqrt(np.abs(predicted[~ratio]))
    wrong = predicted[~ratio] * seen.value[~ratio] < 0
    misfit, distribution = weights[wrong].sum() / max(weights.sum(), 1e-12), weights.sum() / clarity.sum()
    residuals = np.abs(predicted - seen.value)[ratio & np.isfinite(predicted)]
    plane_spread = _plane_spread_deg(axes, own_axes)
    passed = [
        letter
        for letter, (least_share, most_spread, most_misfit, least_distribution) in _QUALITIES.items()
        if share > least_share
        and plane_spread <= most_spread
        and misfit <= most_misfit
        and distribution >= least_distribution
    ]
    return Solution(
        *planes,
        spread_deg=float(np.sqrt(np.mean(rotation_between_deg(axes, own_axes) ** 2))),
        plane_spread_deg=plane_spread,
        share=share,
        polarity_misfit=float(misfit),
        n_wrong_polarities=int(wrong.sum()),
        ratio_misfit=float(residuals.mean()) if len(residuals) else np.nan,
        distribution_ratio=float(distribution),
        quality=_coverage_quality(seen) or (passed[0] if passed else "D"),
    )


def _plane_spread_deg(axes: FloatArray, own_axes: FloatArray) -> float:
    """The mean over the two planes of the RMS angle between normals, paired so that slip keeps its sense."""
    to_normals = np.array([[1, 1, 0], [1, -1, 0]]) / np.sqrt(2)
    cosines = (to_normals @ axes) @ (to_normals @ own_axes).T
    straight, crossed = cosines[:, [0, 1], [0, 1]], cosines[:, [1, 0], [0, 1]]
    pairings = np.array([straight, -straight, crossed, -crossed])
    best = pairings[pairings.sum(axis=2).argmax(axis=0), np.arange(len(axes))]
    return float(np.sqrt(np.mean(np.degrees(np.arccos(np.clip(best, -1, 1))) ** 2, axis=0)).mean())


def coverage_gaps_deg(seen: Observations) -> tuple[float, float]:
    """The largest gaps in azimuth and in take-off angle among the polarities, folded onto one hemisphere."""
    azimuth, takeoff = seen.azimuth_deg[~seen.is_ratio], seen.takeoff_deg[~seen.is_ratio]
    azimuth = np.sort((azimuth + 180 * (takeoff > 90)) % 360)
    takeoff = np.sort(np.minimum(takeoff, 180 - takeoff))
    return float(np.diff(azimuth, append=azimuth[0] + 360).max()), float(
        np.diff(takeoff, prepend=0, append=90).max()
    )


def _coverage_quality(seen: Observations) -> str:
    if np.sum(~seen.is_ratio) < MIN_POLARITIES:
        return "F"
    azimuth_gap, takeoff_gap = coverage_gaps_deg(seen)
    return "E" if azimuth_gap > 90 or takeoff_gap > 60 else ""
