"""Lomax's oct-tree: map the probability of the hypocentre by always splitting the most probable cell."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.compiled import inner, lean
from kgtcat.seismo.locating.batch import Answers, Batch, store, store_failure
from kgtcat.seismo.locating.events import Rules, begin, select, solve
from kgtcat.seismo.locating.frame import move_anchor
from kgtcat.seismo.locating.geiger import covariance_of, descend
from kgtcat.seismo.locating.misfit import Fit, Grid, fit_at, misfits_at
from kgtcat.seismo.locating.tables import LayerTables
from kgtcat.seismo.locating.workspace import LOCATED, TOO_FEW_READINGS, Event

FEWEST_NODES = 1000
_SMALLEST_CELL_KM = 0.01
_CELLS_ACROSS = 11  # Odd, so that the least-squares epicentre is at the centre of a cell.
_CELLS_DOWN = 6
# Rarity is minus the logarithm of a cell's probability. Ranks are 3 % apart where it matters, and wider beyond.
_RANKS, _MIDDLE_RARITY = 4096, 64.0
_LIKELY = 6.0  # Within this of the least χ², the density is over 5 % of its peak.
_SADDLE = 2.0  # The rise in χ² that parts two modes
_NEGLIGIBLE = 50.0

# A cell's centre; its size as a share of the first cells'; χ² at its centre, infinite once it is split.
CELL = np.dtype([(name, np.float64) for name in ("east", "north", "depth", "size", "misfit", "mass")])


class Tree(NamedTuple):
    """Cells wait to be split in one stack for each rank, which is quicker than a heap."""

    cells: Any
    tops: NDArray[np.int64]  # For each rank, the last cell stacked, or -1
    links: NDArray[np.int64]  # For each cell, the one under it
    box: FloatArray  # The first cells' width and height in km; the count of cells


def new_tree(max_nodes: int) -> Tree:
    return Tree(
        np.empty(max_nodes, CELL), np.empty(_RANKS, np.int64), np.empty(max_nodes, np.int64), np.zeros(3)
    )


@inner
def _grow(event: Event, layers: LayerTables, grid: Grid, start: Fit, tree: Tree) -> int:
    """Fill the tree around a least-squares solution at the anchor, and give the number of cells."""
    free = event.top < event.bottom
    errors = covariance_of(start, free)
    width = 2 * min(max(50.0, 5 * math.sqrt(errors.east_east + errors.north_north)), 300.0) / _CELLS_ACROSS
    event.bottom = min(
        event.bottom, max(50.0, start.depth + min(10 + 5 * math.sqrt(errors.depth_depth), 100.0))
    )
    height = (event.bottom - event.top) / _CELLS_DOWN
    # A narrow peak can hide in a corner of a cell whose centre fits badly. So a cell is ranked by the best fit
    # that it could hold, from how far χ typically changes within it; as cells shrink, that is the fit at the centre.
    slack = math.sqrt((start.east_east + start.north_north) * width**2 + start.depth_depth * height**2) / 2
    log_split = math.log(8.0 if free else 4.0)
    east, north, depth, size, log_volume = 0.0, 0.0, (event.top + event.bottom) / 2, 1.0, 0.0
    across, down, count, first = _CELLS_ACROSS, _CELLS_DOWN if free else 1, 0, 0
    cells, tops, links = tree.cells, tree.tops, tree.links
    for rank in range(_RANKS):
        tops[rank] = -1
    while True:
        born = count
        for row in range(across):
            y = north + (row - (across - 1) / 2) * size * width
            for column in range(across):
                x = east + (column - (across - 1) / 2) * size * width
                for layer in range(0, down, 2):
                    z = depth + (layer - (down - 1) / 2) * size * height
                    misfits = misfits_at(event, layers, grid, x, y, z, z + size * height)
                    for lower in range(1 + free):
                        cell, count = cells[count], count + 1
                        cell.east, cell.north, cell.depth = x, y, z + lower * size * height
                        cell.size, cell.misfit = size, misfits[1] if lower else misfits[0]
        for index in range(born, count):
            shortfall = max(math.sqrt(max(cells[index].misfit - start.misfit, 0.0)) - slack * size, 0.0)
            rarity = shortfall**2 / 2 - log_volume
            rank = int(_RANKS * rarity / (rarity + _MIDDLE_RARITY)) if rarity < 1e9 else _RANKS - 1
            links[index], tops[rank], first = tops[rank], index, min(first, rank)
        while tops[first] < 0:
            first += 1
        parent, tops[first] = cells[tops[first]], links[tops[first]]
        if parent.size * width < _SMALLEST_CELL_KM or count + 8 > len(cells):
            break
        east, north, depth, size = parent.east, parent.north, parent.depth, parent.size / 2
        across, down, log_volume, parent.misfit = 2, 1 + free, math.log2(size) * log_split, math.inf
    tree.box[0], tree.box[1], tree.box[2] = width, height, count
    return count


@inner
def _maximum(event: Event, layers: LayerTables, grid: Grid, start: Fit, cells: Any) -> Fit:
    best, least = 0, math.inf
    for index in range(len(cells)):
        if cells[index].misfit < least:
            best, least = index, cells[index].misfit
    fit = fit_at(event, layers, grid, cells[best].east, cells[best].north, cells[best].depth)
    fit = descend(event, layers, grid, fit, event.top, event.bottom, math.inf)
    return fit if fit.misfit < start.misfit else start


@inner
def _moments(
    cells: Any, peak: Fit, width: float, height: float, mean: FloatArray, covariance: FloatArray
) -> None:
    """Give each cell its mass, and find the mean, from the peak, and the covariance."""
    total = e = n = z = ee = en = ez = nn = nz = zz = sizes = 0.0
    least = math.inf
    for cell in cells:
        least = min(least, cell.misfit)
    for cell in cells:
        cell.mass = 0.0
        if cell.misfit < least + _NEGLIGIBLE:
            volume = cell.size**2 * (cell.size if height else 1.0)
            mass = cell.mass = volume * math.exp(np.float32(least - cell.misfit) / np.float32(2))
            east, north, depth = (cell.east - peak.east, cell.north - peak.north, cell.depth - peak.depth)
            total, sizes = total + mass, sizes + mass * cell.size**2
            e, n, z = e + mass * east, n + mass * north, z + mass * depth
            ee, en, ez = (ee + mass * east * east, en + mass * east * north, ez + mass * east * depth)
            nn, nz, zz = (nn + mass * north * north, nz + mass * north * depth, zz + mass * depth * depth)
    e, n, z, within = e / total, n / total, z / total, sizes / total / 12
    mean[0], mean[1], mean[2] = e, n, z
    ee, nn = (ee / total - e * e + within * width**2, nn / total - n * n + within * width**2)
    en, ez, nz, zz = (
        en / total - e * n,
        ez / total - e * z,
        nz / total - n * z,
        zz / total - z * z + within * height**2,
    )
    for element, value in enumerate((ee, en, ez, en, nn, nz, ez, nz, zz)):
        covariance[element] = value


@inner
def _list_likely(cells: Any, peak: Fit, likely: NDArray[np.int64]) -> int:
    count = 0
    for index in range(len(cells)):
        likely[count] = index
        count += cells[index].misfit < peak.misfit + _LIKELY
    return count


@inner
def _reaches_edge(cells: Any, likely: NDArray[np.int64], width: float, height: float, bottom: float) -> bool:
    """Whether likely cells touch the box's sides or bottom. Its top is the ground, a true limit."""
    for index in likely:
        cell = cells[index]
        outermost = max(abs(cell.east), abs(cell.north)) + cell.size * width > width * _CELLS_ACROSS / 2
        if outermost or cell.depth + cell.size * height > bottom:
            return True
    return False


@inner
def _has_other_mode(
    event: Event, layers: LayerTables, grid: Grid, cells: Any, likely: NDArray[np.int64], peak: Fit
) -> bool:
    """Whether one of the outermost likely cells leads down to a minimum that a saddle parts from the peak."""
    for axis in range(3):
        low = high = 0
        lowest, highest = math.inf, -math.inf
        for index in likely:
            cell = cells[index]
            position = cell.east if axis == 0 else cell.north if axis == 1 else cell.depth
            if position < lowest:
                low, lowest = index, position
            if position > highest:
                high, highest = index, position
        for index in (low, high):
            other = fit_at(event, layers, grid, cells[index].east, cells[index].north, cells[index].depth)
            other = descend(event, layers, grid, other, event.top, event.bottom, math.inf)
            for step in range(1, 10 if other.misfit < peak.misfit + _LIKELY else 0):
                east = peak.east + step / 10 * (other.east - peak.east)
                north = peak.north + step / 10 * (other.north - peak.north)
                depth = peak.depth + step / 10 * (other.depth - peak.depth)
                if fit_at(event, layers, grid, east, north, depth).misfit > other.misfit + _SADDLE:
                    return True
    return False


@lean
def locate_by_octtree(
    space: Any,
    layers: LayerTables,
    grid: Grid,
    rules: Rules,
    batch: Batch,
    answers: Answers,
    first: int,
    end: int,
    tree: Tree,
) -> None:
    """Least squares chooses the picks and centres the box. The tree keeps the last event's cells, from its peak."""
    event = space[0]
    for index in range(first, end):
        status, unsettled = TOO_FEW_READINGS, begin(event, rules, batch, index)
        while unsettled:
            status, start = solve(event, layers, grid, rules)
            if status != LOCATED:
                break
            cells = tree.cells[: _grow(event, layers, grid, start, tree)]
            width, height, shape = tree.box[0], tree.box[1], answers.shapes[index]
            peak = _maximum(event, layers, grid, start, cells)
            _moments(cells, peak, width, height, shape, answers.covariance[index])
            likely = tree.links[: _list_likely(cells, peak, tree.links)]
            shape[3] = _reaches_edge(cells, likely, width, height, event.bottom)
            shape[4] = _has_other_mode(event, layers, grid, cells, likely, peak)
            for cell in cells:
                cell.east, cell.north = cell.east - peak.east, cell.north - peak.north
            move_anchor(event, peak.east, peak.north)
            # Seen from the peak, a station may lie beyond the limits. Then all is done again without it.
            event.reselections = 0
            unsettled = select(event, rules.min_distance_km, rules.max_distance_km)[1]
            if not unsettled:
                store(event, fit_at(event, layers, grid, 0.0, 0.0, peak.depth), batch, index, answers)
        answers.status[index] = status
        if status != LOCATED:
            store_failure(event, batch, index, answers)


def draw_samples(tree: Tree, count: int, rng: np.random.Generator) -> FloatArray:
    """Points [east, north, depth; sample] in km, drawn from the last event's probability."""
    width, height, n_cells = tree.box
    cells = tree.cells[: int(n_cells)]
    chosen = rng.choice(cells, count, p=cells["mass"] / cells["mass"].sum())
    within = rng.uniform(-0.5, 0.5, (3, count)) * chosen["size"] * np.array([[width], [width], [height]])
    return np.asarray(within + np.array([chosen["east"], chosen["north"], chosen["depth"]]))
