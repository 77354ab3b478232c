"""The LP of a node, by a dual simplex with generalised upper bounds.

Each pair has a key cell, which takes whatever its other cells leave. So the basis has one column for each DC: a
slack, or a second cell of a split pair. The simplex starts from any duals. A DC whose dual is above 0 starts with
an artificial column, which must end at 0.
"""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells, best_cell, net_value
from dpsc.coalition.search.heap import heapify, pop, sift_down
from dpsc.coalition.search.state import Search, stopped
from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined

SOLVED, INFEASIBLE, UNFINISHED = range(3)
SLACK, ARTIFICIAL = -1, -2  # in `Basis.row`, for a column that is no cell
FEASIBLE_WITHIN = 2e-14  # of the volumes that make up a basic variable
SMALLEST_PIVOT = 1e-9  # of the terms that make it up
NOISE = 1e-12  # of the largest entry in a row of the inverse


class Basis(NamedTuple):
    duals: Floats  # by DC
    key: Ints  # each row's key cell
    seconds: Ints  # how many more cells of each row are basic
    row: Ints  # of each basic column; or SLACK or ARTIFICIAL
    cell: Ints  # of each basic column; or its DC
    level: Floats  # of each basic column: a share of a pair, or unused room
    inverse: Floats
    left: Floats  # the room that the key cells leave in each DC
    direction: Floats  # in which the duals move during a pivot
    column: Floats  # the entering column, in terms of the basis
    times: Floats  # a heap of the steps at which rows meet a better cell
    rows: Ints


@compiled
def solve_lp(search: Search, cells: LiveCells, start: Floats) -> tuple[int, Basis]:
    """How it ended, and the last basis. Its duals give a valid bound however it ended."""
    rows, dcs = len(cells.pair), len(cells.room)
    by_row, by_dc = np.zeros((3, rows), np.int64), np.zeros((2, dcs), np.int64)
    work, inverse = np.zeros((4, dcs), np.float64), np.zeros((dcs, dcs), np.float64)
    basis = Basis(
        start.copy(), by_row[0], by_row[1], by_dc[0], by_dc[1], work[0], inverse, work[1], work[2], work[3],
        np.empty(rows, np.float64), by_row[2],
    )  # fmt: skip
    _crash(cells, basis, search.tolerance)
    search.state.steps += 2 * (len(cells.dc) + dcs * dcs) + 100
    return _iterate(search, cells, basis), basis


@in_place
def _crash(cells: LiveCells, basis: Basis, tolerance: float) -> None:
    """The first basis. Cells that tie at the starting duals replace artificials, which recovers a parent's basis."""
    artificials = 0
    for dc in range(len(cells.room)):
        basis.row[dc], basis.cell[dc] = ARTIFICIAL if basis.duals[dc] > 0 else SLACK, dc
        artificials += basis.row[dc] == ARTIFICIAL
        basis.inverse[dc, dc], basis.left[dc] = 1.0, cells.room[dc]
    for row in range(len(cells.pair)):
        key = basis.key[row] = best_cell(cells, basis.duals, row)
        basis.left[cells.dc[key]] -= cells.load[key]
        if not artificials:
            continue
        tied = net_value(cells, basis.duals, key) - 1e-3 * tolerance
        for cell in range(cells.first[row], cells.first[row + 1]):
            if cell != key and net_value(cells, basis.duals, cell) >= tied:
                _express(cells, basis, row, cell)
                place, largest = -1, 1e-3 * cells.load[cell]
                for at in range(len(basis.row)):
                    if basis.row[at] == ARTIFICIAL and abs(basis.column[at]) > largest:
                        place, largest = at, abs(basis.column[at])
                if place >= 0:
                    _pivot(basis, place, row, cell)
                    artificials -= 1


@in_place
def _iterate(search: Search, cells: LiveCells, basis: Basis) -> int:
    """Pivot until the basis is feasible. It returns how that ended.

    Against cycling, a long run of pivots that do not move the duals varies the leaving column, and the pivots
    are limited in number.
    """
    dcs, stalled, pivots = len(cells.room), 0, 0
    while pivots < 100 + 50 * dcs and not stopped(search):
        _update_levels(cells, basis)
        place = _leaving(cells, basis, pivots if stalled > 2 * dcs else -1)
        if place < 0:
            return SOLVED
        pivots += 1
        search.state.steps += len(cells.dc) + dcs * dcs
        _aim(basis, place)
        step, row, cell = _ratio_test(cells, basis, abs(basis.level[place]))
        if step == np.inf:
            return INFEASIBLE if _proves_infeasible(cells, basis.direction) else UNFINISHED
        stalled = stalled + 1 if step * abs(basis.level[place]) <= 1e-3 * search.tolerance else 0
        for dc in range(dcs):
            basis.duals[dc] = max(basis.duals[dc] + step * basis.direction[dc], 0.0)
        if row == SLACK:
            basis.duals[cell] = 0.0
        _express(cells, basis, row, cell)
        _pivot(basis, place, row, cell)
    return UNFINISHED


@in_place
def _update_levels(cells: LiveCells, basis: Basis) -> None:
    """Solve for the basic columns. A key cell whose share is negative trades places with a second cell."""
    dcs = len(basis.left)
    for place in range(dcs):
        level = 0.0
        for dc in range(dcs):
            level += basis.inverse[place, dc] * basis.left[dc]
        basis.level[place] = level
    for place in range(dcs):
        row = basis.row[place]
        share = key_share(basis, row) if row >= 0 else 0.0
        if share < 0 < basis.level[place]:
            for other in range(dcs):
                if other != place and basis.row[other] == row:
                    for dc in range(dcs):
                        basis.inverse[place, dc] += basis.inverse[other, dc]
            for dc in range(dcs):
                basis.inverse[place, dc] = -basis.inverse[place, dc]
            second, basis.cell[place], basis.level[place] = basis.cell[place], basis.key[row], share
            _change_key(cells, basis, row, second)


@inlined
def key_share(basis: Basis, row: int) -> float:
    """The share of a pair that its key cell serves."""
    share = 1.0
    for place in range(len(basis.row)):
        if basis.row[place] == row:
            share -= basis.level[place]
    return share


@inlined
def _change_key(cells: LiveCells, basis: Basis, row: int, cell: int) -> None:
    basis.left[cells.dc[basis.key[row]]] += cells.load[basis.key[row]]
    basis.left[cells.dc[cell]] -= cells.load[cell]
    basis.key[row] = cell


@inlined
def _leaving(cells: LiveCells, basis: Basis, shuffle: int) -> int:
    """The infeasible column of the steepest edge, or −1. A `shuffle` of 0 or more picks one as if by lot."""
    chosen, steepest = -1, 0.0
    for place in range(len(basis.row)):
        excess = abs(basis.level[place]) if basis.row[place] == ARTIFICIAL else -basis.level[place]
        if excess > 0:
            norm = volume = 0.0
            for dc in range(len(basis.row)):
                norm += basis.inverse[place, dc] * basis.inverse[place, dc]
                volume += abs(basis.inverse[place, dc]) * cells.volume[dc]
            score = excess * excess / norm if shuffle < 0 else 1.0 + (shuffle * shuffle + 1) * (place + 7) * 7919 % 101
            if excess > FEASIBLE_WITHIN * volume and score > steepest:
                chosen, steepest = place, score
    return chosen


@inlined
def _aim(basis: Basis, place: int) -> None:
    """Set the direction of the duals: the leaving column's row of the inverse, cleared of rounding errors."""
    sign, largest = 1.0 if basis.level[place] < 0 else -1.0, 0.0
    for dc in range(len(basis.row)):
        largest = max(largest, abs(basis.inverse[place, dc]))
    for dc in range(len(basis.row)):
        entry = basis.inverse[place, dc]
        basis.direction[dc] = sign * entry if abs(entry) > NOISE * largest else 0.0


@in_place
def _ratio_test(cells: LiveCells, basis: Basis, excess: float) -> tuple[float, int, int]:
    """The long step, and the row and cell that enter. Pairs passed on the way change their key cell."""
    longest, entering_row, entering = np.inf, SLACK, 0
    for dc in range(len(basis.duals)):
        if basis.direction[dc] < 0 and basis.duals[dc] / -basis.direction[dc] < longest:
            longest, entering = basis.duals[dc] / -basis.direction[dc], dc
    size, falling = 0, longest < np.inf
    for row in range(len(cells.pair)):
        # While no dual falls, a pair can leave only a DC whose dual rises.
        if falling or basis.direction[cells.dc[basis.key[row]]] > 0:
            step, _, _ = _breakpoint(cells, basis, row)
            if step < longest:
                basis.times[size], basis.rows[size] = step, row
                size += 1
    heapify(basis.times, basis.rows, size)
    while size:
        row = basis.rows[0]
        step, cell, relief = _breakpoint(cells, basis, row)
        if relief >= excess * (1 - NOISE) or basis.seconds[row]:
            return step, row, cell
        excess -= relief
        _change_key(cells, basis, row, cell)
        basis.times[0], _, _ = _breakpoint(cells, basis, row)
        if basis.times[0] < longest:
            sift_down(basis.times, basis.rows, size, 0)
        else:
            pop(basis.times, basis.rows, size)
            size -= 1
    return longest, entering_row, entering


@inlined
def _breakpoint(cells: LiveCells, basis: Basis, row: int) -> tuple[float, int, float]:
    """The step at which another cell overtakes the row's key, that cell, and the infeasibility that it removes."""
    key = basis.key[row]
    net, pull = net_value(cells, basis.duals, key), basis.direction[cells.dc[key]] * cells.load[key]
    first, chosen, most = np.inf, key, 0.0
    for cell in range(cells.first[row], cells.first[row + 1]):
        relief = pull - basis.direction[cells.dc[cell]] * cells.load[cell]
        if relief > SMALLEST_PIVOT * abs(pull):
            step = max(net - net_value(cells, basis.duals, cell), 0.0) / relief
            if (step < first or (step == first and relief > most)) and not _is_basic(basis, row, cell):
                first, chosen, most = step, cell, relief
    return first, chosen, most


@inlined
def _is_basic(basis: Basis, row: int, cell: int) -> bool:
    for place in range(len(basis.row) if basis.seconds[row] else 0):
        if basis.row[place] == row and basis.cell[place] == cell:
            return True
    return False


@in_place
def _express(cells: LiveCells, basis: Basis, row: int, cell: int) -> None:
    """Write a cell's column, or a DC's slack, in terms of the basis."""
    for place in range(len(basis.row)):
        if row == SLACK:
            basis.column[place] = basis.inverse[place, cell]
        else:
            key, inverse = basis.key[row], basis.inverse[place]
            basis.column[place] = inverse[cells.dc[cell]] * cells.load[cell] - inverse[cells.dc[key]] * cells.load[key]


@in_place
def _pivot(basis: Basis, place: int, row: int, cell: int) -> None:
    """Put the expressed column into the basis at this place."""
    dcs, scale = len(basis.row), 1 / basis.column[place]
    for dc in range(dcs):
        basis.inverse[place, dc] *= scale
    for other in range(dcs):
        factor = basis.column[other]
        if other != place and factor != 0:
            for dc in range(dcs):
                basis.inverse[other, dc] -= factor * basis.inverse[place, dc]
    if basis.row[place] >= 0:
        basis.seconds[basis.row[place]] -= 1
    if row >= 0:
        basis.seconds[row] += 1
    basis.row[place], basis.cell[place] = row, cell


@in_place
def _proves_infeasible(cells: LiveCells, weight: Floats) -> bool:
    """Farkas's test: with the DCs weighted so, the least that the pairs can take is more than the room."""
    needed = room = size = 0.0
    for dc in range(len(weight)):
        room += weight[dc] * cells.room[dc]
        size += weight[dc] * cells.volume[dc]
    for row in range(len(cells.pair)):
        least = np.inf
        for cell in range(cells.first[row], cells.first[row + 1]):
            least = min(least, weight[cells.dc[cell]] * cells.load[cell])
        needed += least
    return needed - room > FEASIBLE_WITHIN / 2 * size
