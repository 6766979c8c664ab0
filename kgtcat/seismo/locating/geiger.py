"""Geiger's method: damped least squares, from enough starts to find the deepest minimum."""

import math
from typing import NamedTuple

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.compiled import inner
from kgtcat.seismo.locating.misfit import Fit, Grid, fit_at
from kgtcat.seismo.locating.tables import LayerTables
from kgtcat.seismo.locating.workspace import Event

START_DEPTH_KM = 8.0
FARTHEST_KM = 1500.0  # From the anchor
_LONGEST_STEP_KM = 100.0
_MOST_STEPS = 60
DEPTH_PRIOR = 1 / 100.0**2  # A depth that the picks leave free gets an error of 100 km.
_EPICENTRE_PRIOR = 1 / 10_000.0**2
_WORTH_A_STEP = 0.002  # In χ²
_WORTH_A_DESCENT = 0.02


class Step(NamedTuple):
    """A point that the linearised problem leads to, and the χ² that it promises there."""

    east: float
    north: float
    depth: float
    misfit: float


class Covariance(NamedTuple):
    east_east: float
    east_north: float
    east_depth: float
    north_north: float
    north_depth: float
    depth_depth: float


@inner
def _solve_level(fit: Fit, east: float, north: float) -> tuple[float, float]:
    """Solve the horizontal part of the normal equations for one right-hand side."""
    ee, nn = fit.east_east + _EPICENTRE_PRIOR, fit.north_north + _EPICENTRE_PRIOR
    inverse = 1 / max(ee * nn - fit.east_north**2, _EPICENTRE_PRIOR**2)
    return (nn * east - fit.east_north * north) * inverse, (ee * north - fit.east_north * east) * inverse


@inner
def covariance_of(fit: Fit, free_depth: bool) -> Covariance:
    """(AᵀWA)⁻¹ in km², with the origin time eliminated."""
    ee, en = _solve_level(fit, 1.0, 0.0)
    nn = _solve_level(fit, 0.0, 1.0)[1]
    east, north = _solve_level(fit, fit.east_depth, fit.north_depth)
    curvature = max(fit.depth_depth - east * fit.east_depth - north * fit.north_depth, 0.0)
    zz = 1 / (curvature + DEPTH_PRIOR) if free_depth else 0.0
    return Covariance(
        ee + east * east * zz, en + east * north * zz, -east * zz, nn + north**2 * zz, -north * zz, zz
    )


@inner
def damped_step(fit: Fit, top: float, bottom: float, boldness: float) -> Step:
    """The least-squares step that ends between two depths, with its horizontal part scaled by `boldness`."""
    east, north = _solve_level(fit, fit.pull_east, fit.pull_north)
    east_per_km, north_per_km = _solve_level(fit, fit.east_depth, fit.north_depth)
    pull = fit.pull_depth - east * fit.east_depth - north * fit.north_depth
    curvature = max(fit.depth_depth - east_per_km * fit.east_depth - north_per_km * fit.north_depth, 1e-9)
    depth = min(max(fit.depth + pull / curvature, top), bottom)
    down = depth - fit.depth
    gain = boldness * (2 - boldness) * (east * fit.pull_east + north * fit.pull_north)
    gain += down * (2 * pull - curvature * down)
    east, north = (boldness * east - down * east_per_km, boldness * north - down * north_per_km)
    if east * east + north * north > _LONGEST_STEP_KM**2:
        shorten = _LONGEST_STEP_KM / math.sqrt(east * east + north * north)
        east, north, depth = east * shorten, north * shorten, fit.depth + down * shorten
    return Step(fit.east + east, fit.north + north, depth, fit.misfit - gain)


@inner
def descend(
    event: Event, layers: LayerTables, grid: Grid, fit: Fit, top: float, bottom: float, to_beat: float
) -> Fit:
    """Go down to a minimum between two depths, or until it is plain that it will not be under `to_beat`."""
    # Depth is damped apart from the epicentre, which can then settle while depth is caught on a boundary.
    boldness, reach = 1.0, 5.0 + 0.2 * fit.depth
    for _ in range(_MOST_STEPS):
        step = damped_step(fit, max(top, fit.depth - reach), min(bottom, fit.depth + reach), boldness)
        down, promised = abs(step.depth - fit.depth), fit.misfit - step.misfit
        length_squared = (step.east - fit.east) ** 2 + (step.north - fit.north) ** 2 + down**2
        settled = length_squared < (0.1**2 if promised < _WORTH_A_STEP else 0.005**2)
        if (
            settled
            or fit.misfit - 1.5 * promised > to_beat
            or not step.east**2 + step.north**2 < FARTHEST_KM**2
        ):
            break
        trial = fit_at(event, layers, grid, step.east, step.north, step.depth)
        gained = fit.misfit - trial.misfit
        if gained > 0:
            fit = trial
        if gained < 0.25 * promised:
            boldness, reach = 0.5 * boldness, 0.4 * down
        elif gained > 0.6 * promised:
            boldness, reach = min(1.0, 2 * boldness), max(reach, 2 * down)
    return fit


@inner
def _try_other_depths(event: Event, layers: LayerTables, grid: Grid, best: Fit, slabs: FloatArray) -> Fit:
    """Depth has local minima at layer boundaries: probe each slab, and descend in those that promise more."""
    first = best
    own = 0
    while slabs[own + 1] < best.depth:
        own += 1
    for way in (-1, 1):
        slab, last = own + min(way, 0), first
        while 0 <= slab < len(slabs) - 1:
            top, bottom = (max(slabs[slab], event.top), min(slabs[slab + 1], event.bottom))
            slab += way
            if top >= bottom:
                continue
            middle = (top + bottom) / 2
            guess = damped_step(last, middle, middle, 1.0)
            last = fit_at(event, layers, grid, guess.east, guess.north, middle)
            promise = damped_step(last, top, bottom, 1.0).misfit
            if promise < best.misfit - _WORTH_A_DESCENT:
                last = descend(event, layers, grid, last, top, bottom, best.misfit)
                if last.misfit < best.misfit:
                    best = last
            elif promise > 2 * best.misfit + 30:
                break
    if best.misfit < first.misfit:
        best = descend(event, layers, grid, best, event.top, event.bottom, math.inf)
    return best


@inner
def station_line(event: Event) -> tuple[float, float, float, float, float, float]:
    """The line that best fits the stations in use: a point, its unit normal, and the spread along and across."""
    count = east = north = ee = en = nn = 0.0
    for reading in range(event.padded):
        used = 1.0 if event.weight[reading] > 0 else 0.0
        e, n = used * event.east[reading], used * event.north[reading]
        count, east, north, ee, en, nn = (
            count + used,
            east + e,
            north + n,
            ee + e * e,
            en + e * n,
            nn + n * n,
        )
    east, north = east / count, north / count
    ee, en, nn = (ee / count - east * east, en / count - east * north, nn / count - north * north)
    half_difference = math.sqrt((ee - nn) ** 2 / 4 + en * en)
    along, across = ((ee + nn) / 2 + half_difference, max((ee + nn) / 2 - half_difference, 0.0))
    normal_east, normal_north = (en, across - ee) if ee > nn else (across - nn, en)
    length = math.sqrt(normal_east**2 + normal_north**2) + 1e-30
    return (east, north, normal_east / length, normal_north / length, math.sqrt(along), math.sqrt(across))


@inner
def search(event: Event, layers: LayerTables, grid: Grid, depth: float, slabs: FloatArray) -> Fit:
    """The best fit, starting under the anchor."""
    start = fit_at(event, layers, grid, 0.0, 0.0, min(max(depth, event.top), event.bottom))
    best = descend(event, layers, grid, start, event.top, event.bottom, math.inf)
    # Stations near a line fit the epicentre's mirror image nearly as well.
    east, north, normal_east, normal_north, along, across = station_line(event)
    if across < 0.4 * along:
        offset = (best.east - east) * normal_east + (best.north - north) * normal_north
        offset += math.copysign(max(abs(offset), 2 * across), offset)
        east, north = (best.east - offset * normal_east, best.north - offset * normal_north)
        mirror = fit_at(event, layers, grid, east, north, start.depth)
        mirror = descend(event, layers, grid, mirror, event.top, event.bottom, best.misfit)
        if mirror.misfit < best.misfit:
            best = mirror
    return _try_other_depths(event, layers, grid, best, slabs)
