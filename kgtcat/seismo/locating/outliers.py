"""Finding wrong picks: the most deviant is left out and the event refitted, one at a time.

A residual is judged against its own standard error in the fit, so a pick that drags the solution to itself
still stands out. It must exceed both its stated sigma and the scatter of the other picks.

Wrong picks that agree can drag the solution so far that right ones are blamed. So after a poor fit, or several
outliers, least absolute deviations give a second opinion, which wins if it explains the picks clearly better.
"""

import math

import numpy as np

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.compiled import inner
from kgtcat.seismo.locating.geiger import START_DEPTH_KM, covariance_of, descend, search
from kgtcat.seismo.locating.misfit import Fit, Grid, fit_at
from kgtcat.seismo.locating.tables import LayerTables
from kgtcat.seismo.locating.workspace import IN_USE, OUTLIER, Event

_SIGMAS = 4.0
_GROSS_SIGMAS = 12.0  # Such a pick may have led the search astray.
_MEDIAN_SIGMAS = 0.6745  # The median size of a standard normal value
_SPARE_PICKS = 2  # Beyond the unknowns; with fewer left, any pick could be the wrong one.
_ON_TRIAL = OUTLIER + 100
_MOST_ON_TRIAL = 3
_FEWEST_FOR_A_MAJORITY = 10
_POOR_FIT = 6.0  # χ² for each pick
_REWEIGHTINGS = 12


@inner
def _measure_deviations(event: Event, fit: Fit) -> tuple[int, int]:
    """Store the squared studentised residuals at the last point tried; give the worst reading and the count."""
    total = mean_e = mean_n = mean_z = 0.0
    count = 0
    for reading in range(event.padded):
        weight = event.weight[reading]
        count += weight > 0
        total += weight
        mean_e += weight * event.dt_deast[reading]
        mean_n += weight * event.dt_dnorth[reading]
        mean_z += weight * event.dt_ddepth[reading]
    ee, en, ez, nn, nz, zz = covariance_of(fit, event.top < fit.depth < event.bottom)
    for reading in range(event.padded):
        e, n = (event.dt_deast[reading] - mean_e / total, event.dt_dnorth[reading] - mean_n / total)
        z, weight = event.dt_ddepth[reading] - mean_z / total, event.weight[reading]
        variance = 1 / total + e * (e * ee + 2 * (n * en + z * ez)) + n * (n * nn + 2 * z * nz) + z * z * zz
        residual = event.observed[reading] - event.predicted[reading] - fit.time
        event.deviation[reading] = weight * residual * residual / max(1 - weight * variance, 0.05)
    worst, largest = 0, 0.0
    for reading in range(event.count):
        if event.deviation[reading] > largest:
            worst, largest = reading, event.deviation[reading]
    return worst, count


@inner
def _stands_out(event: Event, deviation: float, count: int, spare: int) -> bool:
    """Whether a deviation is far beyond the median one. A scatter known from few picks is trusted less."""
    limit = deviation * (_MEDIAN_SIGMAS / (_SIGMAS * (1 + 2 / spare))) ** 2
    above = 0
    for reading in range(event.padded):
        above += event.deviation[reading] > limit
    return 2 * above < count


@inner
def _end_trials(event: Event, verdict: np.int64) -> None:
    for reading in range(event.count):
        if event.reason[reading] == _ON_TRIAL:
            event.reason[reading] = verdict
            event.weight[reading] = event.full_weight[reading] if verdict == IN_USE else 0.0


@inner
def _one_by_one(event: Event, layers: LayerTables, grid: Grid, fit: Fit, slabs: FloatArray) -> Fit:
    unknowns = 4 if event.top < event.bottom else 3
    accepted, on_trial, suspect = fit, 0, 0.0
    fit = fit_at(event, layers, grid, fit.east, fit.north, fit.depth)
    while True:
        worst, count = _measure_deviations(event, fit)
        spare = count - unknowns
        if on_trial and _stands_out(event, suspect, count, spare):
            _end_trials(event, np.int64(OUTLIER))
            accepted, on_trial = fit, 0
        suspect = event.deviation[worst]
        if suspect < _SIGMAS**2 or spare <= _SPARE_PICKS or on_trial == _MOST_ON_TRIAL:
            break
        # Wrong picks inflate the scatter and so hide each other: one that dominates gets a trial anyway.
        gross = suspect > _GROSS_SIGMAS**2
        if not (gross or suspect > 0.3 * fit.misfit or _stands_out(event, suspect, count, spare)):
            break
        event.reason[worst], event.weight[worst] = _ON_TRIAL, 0.0
        on_trial += 1
        before = fit.misfit
        if gross:
            fit = search(event, layers, grid, START_DEPTH_KM, slabs)
        else:
            fit = fit_at(event, layers, grid, fit.east, fit.north, fit.depth)
            fit = descend(event, layers, grid, fit, event.top, event.bottom, math.inf)
        suspect = before - fit.misfit
        fit = fit_at(event, layers, grid, fit.east, fit.north, fit.depth)
    if on_trial:
        _end_trials(event, np.int64(IN_USE))
    return accepted


@inner
def _measure_sizes(event: Event, fit: Fit) -> tuple[int, int, float, float]:
    """Store each residual's size in sigmas at the last point tried, for the picks in use and the outliers.

    Give their count, the outliers' count, the mean size, and χ² with no pick counting for more than an outlier.
    """
    count, outliers, total, capped = 0, 0, 0.0, 0.0
    for reading in range(event.count):
        judged = (event.reason[reading] == IN_USE) | (event.reason[reading] == OUTLIER)
        residual = event.observed[reading] - event.predicted[reading] - fit.time
        size = event.deviation[reading] = abs(residual) * math.sqrt(event.full_weight[reading]) * judged
        count, outliers = count + judged, outliers + (event.reason[reading] == OUTLIER)
        total, capped = total + size, capped + min(size, _SIGMAS) ** 2
    return count, outliers, total / count, capped


@inner
def without_outliers(event: Event, layers: LayerTables, grid: Grid, start: Fit, slabs: FloatArray) -> Fit:
    """The fit with its outliers marked and left out."""
    if (
        start.misfit < _SIGMAS**2
    ):  # Leaving a pick out gains its squared deviation, which cannot exceed all of χ².
        return start
    first = _one_by_one(event, layers, grid, start, slabs)
    fit = fit_at(event, layers, grid, first.east, first.north, first.depth)
    count, outliers, mean, to_beat = _measure_sizes(event, fit)
    if count < _FEWEST_FOR_A_MAJORITY or (outliers < 2 and first.misfit < _POOR_FIT * count):
        return first
    for reading in range(event.count):
        event.first_reason[reading] = event.reason[reading]
    for _ in range(_REWEIGHTINGS):
        for reading in range(event.count):
            if event.reason[reading] == IN_USE or event.reason[reading] == OUTLIER:
                event.weight[reading] = event.full_weight[reading] / max(event.deviation[reading], 1.0)
        fit = fit_at(event, layers, grid, fit.east, fit.north, fit.depth)
        fit = descend(event, layers, grid, fit, event.top, event.bottom, math.inf)
        fit = fit_at(event, layers, grid, fit.east, fit.north, fit.depth)
        mean = _measure_sizes(event, fit)[2]
    for reading in range(event.count):
        if event.reason[reading] == IN_USE or event.reason[reading] == OUTLIER:
            wrong = event.deviation[reading] > _SIGMAS * max(mean, 1.0)  # So fewer than a quarter are.
            event.reason[reading] = OUTLIER if wrong else IN_USE
            event.weight[reading] = 0.0 if wrong else event.full_weight[reading]
    second = _one_by_one(event, layers, grid, search(event, layers, grid, fit.depth, slabs), slabs)
    if (
        _measure_sizes(event, fit_at(event, layers, grid, second.east, second.north, second.depth))[3]
        < to_beat - _SIGMAS**2
    ):
        return second
    for reading in range(event.count):
        event.reason[reading] = event.first_reason[reading]
        event.weight[reading] = event.full_weight[reading] if event.reason[reading] == IN_USE else 0.0
    return first
