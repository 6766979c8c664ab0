"""One event after another: choose the readings in range, and solve by least squares."""

import math
from typing import Any, NamedTuple

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.compiled import inlined, inner, lean
from kgtcat.seismo.locating import workspace as codes
from kgtcat.seismo.locating.batch import Answers, Batch, load, store, store_failure
from kgtcat.seismo.locating.frame import anchor_at, move_anchor
from kgtcat.seismo.locating.geiger import START_DEPTH_KM, covariance_of, descend, search, station_line
from kgtcat.seismo.locating.misfit import Fit, Grid, fit_at
from kgtcat.seismo.locating.outliers import without_outliers
from kgtcat.seismo.locating.tables import LayerTables
from kgtcat.seismo.locating.workspace import Event

FEWEST_READINGS = 4
_MOST_RESELECTIONS = 3  # A station at the limit may go in and out for ever: after these, it only goes out.
_SURELY_INSIDE_KM = 0.002  # Whoever checks a distance by another formula must find it within the limits too.
_MAP_GOOD_WITHIN_KM = 40.0
_WORST_ERROR_KM = 1000.0
_NO_FIT = Fit(*[math.nan] * len(Fit._fields))


class Rules(NamedTuple):
    robust: bool
    min_distance_km: float
    max_distance_km: float
    slabs_km: FloatArray


@inlined
def _apart(event: Event, one: int, other: int) -> float:
    x, y, z = event.earth_x, event.earth_y, event.earth_z
    return math.sqrt((x[one] - x[other]) ** 2 + (y[one] - y[other]) ** 2 + (z[one] - z[other]) ** 2)


@inner
def _start_at_first_station(event: Event) -> None:
    """Anchor beside the first station, unless it is far from the next two, and count time from the second."""
    first = second = third = 0
    first_s = second_s = third_s = math.inf
    for reading in range(event.count):
        time = event.observed[reading]
        if time < third_s and event.weight[reading] > 0:
            third, third_s = reading, time
            if time < second_s:
                second, second_s, third, third_s = reading, time, second, second_s
            if time < first_s:
                first, first_s, second, second_s = reading, time, first, first_s
    from_others_km = min(_apart(event, first, second), _apart(event, first, third))
    if from_others_km > 3 * _apart(event, second, third) + 100:
        first = second
    anchor_at(event, event.earth_x[first] + 0.3, event.earth_y[first] + 0.2, event.earth_z[first] + 0.1)
    event.time_zero = second_s
    for reading in range(event.padded):
        event.observed[reading] -= second_s


@inner
def select(event: Event, nearest_km: float, farthest_km: float) -> tuple[int, bool]:
    """Use the readings within these distances of the anchor; give their count and whether that is a change."""
    count, changed = 0, False
    near, far = nearest_km + _SURELY_INSIDE_KM if nearest_km else 0.0, farthest_km - _SURELY_INSIDE_KM
    for reading in range(event.count):
        was_out = event.reason[reading] == codes.OUT_OF_RANGE
        if event.full_weight[reading] > 0 and (event.reselections > 0 or not was_out):
            inside = near**2 <= event.east[reading] ** 2 + event.north[reading] ** 2 <= far**2
            count += inside
            if inside == was_out:
                changed = True
                event.reason[reading] = codes.IN_USE if inside else codes.OUT_OF_RANGE
    for reading in range(event.count if changed else 0):
        if event.reason[reading] == codes.OUTLIER:  # It is judged anew among its new company.
            event.reason[reading] = codes.IN_USE
        event.weight[reading] = event.full_weight[reading] if event.reason[reading] == codes.IN_USE else 0.0
    return count, changed


@inner
def begin(event: Event, rules: Rules, batch: Batch, index: int) -> bool:
    """Load an event, and say whether it has enough readings to try."""
    if load(event, batch, index) < FEWEST_READINGS:
        return False
    event.bottom, event.reselections = rules.slabs_km[-1], _MOST_RESELECTIONS
    if not math.isnan(batch.held_depth_km[index]):
        event.top = event.bottom = batch.held_depth_km[index]
    _start_at_first_station(event)
    for farthest_km in (rules.max_distance_km, math.inf):
        if select(event, 0.0, farthest_km)[0] >= 2 * FEWEST_READINGS:
            break
    return True


@inner
def solve(event: Event, layers: LayerTables, grid: Grid, rules: Rules) -> tuple[int, Fit]:
    """The status and the fit. The anchor is left on the epicentre, which is the last point tried."""
    depth, changed = START_DEPTH_KM, True
    while changed:
        fit = search(event, layers, grid, depth, rules.slabs_km)
        if rules.robust:
            fit = without_outliers(event, layers, grid, fit, rules.slabs_km)
        depth = fit.depth
        move_anchor(event, fit.east, fit.north)
        if fit.east**2 + fit.north**2 > _MAP_GOOD_WITHIN_KM**2:
            fit = fit_at(event, layers, grid, 0.0, 0.0, depth)
            fit = descend(event, layers, grid, fit, event.top, event.bottom, math.inf)
            depth = fit.depth
            move_anchor(event, fit.east, fit.north)
        count, changed = select(event, rules.min_distance_km, rules.max_distance_km)
        event.reselections -= 1
        if count < FEWEST_READINGS:
            return codes.TOO_FEW_IN_RANGE, _NO_FIT
    along, across = station_line(event)[4:]
    if not across > 1e-3 * along + 1e-3:
        return codes.ON_ONE_LINE, _NO_FIT
    fit = fit_at(event, layers, grid, 0.0, 0.0, depth)
    errors = covariance_of(fit, event.top < event.bottom)
    return (
        codes.LOCATED if errors.east_east + errors.north_north < _WORST_ERROR_KM**2 else codes.UNCONSTRAINED,
        fit,
    )


@lean
def locate_by_geiger(
    space: Any,
    layers: LayerTables,
    grid: Grid,
    rules: Rules,
    batch: Batch,
    answers: Answers,
    first: int,
    end: int,
) -> None:
    event = space[0]
    for index in range(first, end):
        status, fit = codes.TOO_FEW_READINGS, _NO_FIT
        if begin(event, rules, batch, index):
            status, fit = solve(event, layers, grid, rules)
        answers.status[index] = status
        if status != codes.LOCATED:
            store_failure(event, batch, index, answers)
            continue
        store(event, fit, batch, index, answers)
        ee, en, ez, nn, nz, zz = covariance_of(fit, event.top < event.bottom)
        for element, value in enumerate((ee, en, ez, en, nn, nz, ez, nz, zz)):
            answers.covariance[index, element] = value
