"""The LP of a node, by a dual simplex with generalised upper bounds.

Each pair has a key cell, which takes whatever its other cells leave. So the basis has one column for each limit in
the LP: a slack, an excess, or a second cell of a split pair. The simplex starts from any duals. A limit whose dual is
above 0 and below its price starts with an artificial column, which must end at 0.
"""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells, best_cell, net_value
from dpsc.coalition.search.heap import heapify, pop, sift_down
from dpsc.coalition.search.state import Search, stopped
from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import WHOLE, compiled, in_place, inlined

SOLVED, INFEASIBLE, UNFINISHED = range(3)
SLACK, ARTIFICIAL, EXCESS = -1, -2, -3  # in `Basis.row`, for a column that is no cell
FEASIBLE_WITHIN = 2e-14  # of the volumes that make up a basic variable
SMALLEST_PIVOT = 1e-9  # of the terms that make it up
NOISE = 1e-12  # of the largest entry in a row of the inverse


class Entries(NamedTuple):
    """The LP's matrix, by cell. With none at all, the limits are the capacities, and a cell's load is its only entry.

    Otherwise `LiveCells.dc` must number the cells, so that each has a rent of its own.
    """

    first: Ints  # where each cell's entries begin
    limit: Ints  # of each entry, as is the next
    weight: Floats  # for each unit of the cell's load
    price: Floats  # by limit


class Basis(NamedTuple):
    entries: Entries
    duals: Floats  # by limit
    rent: Floats  # for a unit of load, by `LiveCells.dc`
    pull: Floats  # how fast each rent moves during a pivot
    key: Ints  # each row's key cell
    seconds: Ints  # how many more cells of each row are basic
    row: Ints  # of each basic column; or SLACK, ARTIFICIAL or EXCESS
    cell: Ints  # of each basic column; or its limit
    level: Floats  # of each basic column: a share of a pair, unused room, or an excess
    inverse: Floats
    left: Floats  # the room that the key cells leave of each limit
    direction: Floats  # in which the duals move during a pivot
    column: Floats  # the entering column, in terms of the basis
    times: Floats  # a heap of the steps at which rows meet a better cell
    rows: Ints


@compiled
def no_entries(cells: LiveCells) -> Entries:
    return Entries(cells.dc[:0], cells.dc[:0], cells.load[:0], cells.load[:0])


@compiled
def solve_lp(search: Search, cells: LiveCells, entries: Entries, start: Floats) -> tuple[int, Floats, Floats]:
    """How it ended, the duals, and each cell's share. The duals give a valid bound however it ended."""
    rows, limits, duals = len(cells.pair), len(start), start.copy()
    by_row, by_limit = np.zeros((3, rows), np.int64), np.zeros((2, limits), np.int64)
    work, inverse = np.zeros((4, limits), np.float64), np.zeros((limits, limits), np.float64)
    shares, rent, pull = np.zeros(len(cells.dc), np.float64), duals, work[2]
    if _in_use(entries):
        rent, pull = shares.copy(), shares.copy()
    basis = Basis(
        entries, duals, rent, pull, by_row[0], by_row[1], by_limit[0], by_limit[1], work[0], inverse, work[1], work[2],
        work[3], np.empty(rows, np.float64), by_row[2],
    )  # fmt: skip
    _crash(cells, basis, search.tolerance)
    search.state.steps += 2 * (len(cells.dc) + limits * limits) + 100
    status = _iterate(search, cells, basis)
    for row in range(rows):
        shares[basis.key[row]] = _key_share(basis, row) if basis.seconds[row] else 1.0
    for place in range(limits):
        if basis.row[place] >= 0:
            shares[basis.cell[place]] = basis.level[place]
    return status, duals, shares


@inlined
def _in_use(entries: Entries) -> bool:
    return WHOLE and len(entries.first) > 0


@inlined
def spread(entries: Entries, by_limit: Floats, by_cell: Floats) -> None:
    """What these amounts come to for a unit of each cell's load. Terms that cancel give exactly 0."""
    for cell in range(len(by_cell) if _in_use(entries) else 0):
        total = size = 0.0
        for at in range(entries.first[cell], entries.first[cell + 1]):
            term = entries.weight[at] * by_limit[entries.limit[at]]
            total, size = total + term, size + abs(term)
        by_cell[cell] = total if abs(total) > NOISE * size else 0.0


@inlined
def _price(basis: Basis, limit: int) -> float:
    price: float = basis.entries.price[limit] if _in_use(basis.entries) else np.inf
    return price


@inlined
def _add_load(cells: LiveCells, basis: Basis, cell: int, sign: float) -> None:
    """Give the cell's room back, or with a sign of −1 take it."""
    entries = basis.entries
    if not _in_use(entries):
        basis.left[cells.dc[cell]] += sign * cells.load[cell]
        return
    for at in range(entries.first[cell], entries.first[cell + 1]):
        basis.left[entries.limit[at]] += sign * cells.load[cell] * entries.weight[at]


@in_place
def _crash(cells: LiveCells, basis: Basis, tolerance: float) -> None:
    """The first basis. Cells that tie at the starting duals replace artificials, which recovers a parent's basis."""
    artificials = 0
    spread(basis.entries, basis.duals, basis.rent)
    for limit in range(len(basis.duals)):
        dual = basis.duals[limit]
        kind = SLACK if dual <= 0 else ARTIFICIAL if dual < _price(basis, limit) else EXCESS
        basis.row[limit], basis.cell[limit], artificials = kind, limit, artificials + (kind == ARTIFICIAL)
        basis.inverse[limit, limit], basis.left[limit] = -1.0 if kind == EXCESS else 1.0, cells.room[limit]
    for row in range(len(cells.pair)):
        key = basis.key[row] = best_cell(cells, basis.rent, row)
        _add_load(cells, basis, key, -1.0)
        if not artificials:
            continue
        tied = net_value(cells, basis.rent, key) - 1e-3 * tolerance
        for cell in range(cells.first[row], cells.first[row + 1]):
            if cell != key and net_value(cells, basis.rent, cell) >= tied:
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
    limits, stalled, pivots = len(basis.duals), 0, 0
    while pivots < 100 + 50 * limits and not stopped(search):
        _update_levels(cells, basis)
        place = _leaving(cells, basis, pivots if stalled > 2 * limits else -1)
        if place < 0:
            return SOLVED
        pivots += 1
        search.state.steps += len(cells.dc) + len(basis.entries.limit) + limits * limits
        _aim(basis, place)
        step, row, cell = _ratio_test(cells, basis, abs(basis.level[place]))
        if step == np.inf:
            return INFEASIBLE if _proves_infeasible(cells, basis) else UNFINISHED
        stalled = stalled + 1 if step * abs(basis.level[place]) <= 1e-3 * search.tolerance else 0
        for limit in range(limits):
            basis.duals[limit] = min(max(basis.duals[limit] + step * basis.direction[limit], 0.0), _price(basis, limit))
        if row < 0:
            basis.duals[cell] = 0.0 if row == SLACK else _price(basis, cell)
        spread(basis.entries, basis.duals, basis.rent)
        _express(cells, basis, row, cell)
        _pivot(basis, place, row, cell)
    return UNFINISHED


@in_place
def _update_levels(cells: LiveCells, basis: Basis) -> None:
    """Solve for the basic columns. A key cell whose share is negative trades places with a second cell."""
    limits = len(basis.left)
    for place in range(limits):
        level = 0.0
        for limit in range(limits):
            level += basis.inverse[place, limit] * basis.left[limit]
        basis.level[place] = level
    for place in range(limits):
        row = basis.row[place]
        share = _key_share(basis, row) if row >= 0 else 0.0
        if share < 0 < basis.level[place]:
            for other in range(limits):
                if other != place and basis.row[other] == row:
                    for limit in range(limits):
                        basis.inverse[place, limit] += basis.inverse[other, limit]
            for limit in range(limits):
                basis.inverse[place, limit] = -basis.inverse[place, limit]
            second, basis.cell[place], basis.level[place] = basis.cell[place], basis.key[row], share
            _change_key(cells, basis, row, second)


@inlined
def _key_share(basis: Basis, row: int) -> float:
    """The share of a pair that its key cell serves."""
    share = 1.0
    for place in range(len(basis.row)):
        if basis.row[place] == row:
            share -= basis.level[place]
    return share


@inlined
def _change_key(cells: LiveCells, basis: Basis, row: int, cell: int) -> None:
    _add_load(cells, basis, basis.key[row], 1.0)
    _add_load(cells, basis, cell, -1.0)
    basis.key[row] = cell


@inlined
def _leaving(cells: LiveCells, basis: Basis, shuffle: int) -> int:
    """The infeasible column of the steepest edge, or −1. A `shuffle` of 0 or more picks one as if by lot."""
    chosen, steepest = -1, 0.0
    for place in range(len(basis.row)):
        excess = abs(basis.level[place]) if basis.row[place] == ARTIFICIAL else -basis.level[place]
        if excess > 0:
            norm = volume = 0.0
            for limit in range(len(basis.row)):
                norm += basis.inverse[place, limit] * basis.inverse[place, limit]
                volume += abs(basis.inverse[place, limit]) * cells.volume[limit]
            score = excess * excess / norm if shuffle < 0 else 1.0 + (shuffle * shuffle + 1) * (place + 7) * 7919 % 101
            if excess > FEASIBLE_WITHIN * volume and score > steepest:
                chosen, steepest = place, score
    return chosen


@inlined
def _aim(basis: Basis, place: int) -> None:
    """Set the direction of the duals: the leaving column's row of the inverse, cleared of rounding errors."""
    sign, largest = 1.0 if basis.level[place] < 0 else -1.0, 0.0
    for limit in range(len(basis.row)):
        largest = max(largest, abs(basis.inverse[place, limit]))
    for limit in range(len(basis.row)):
        entry = basis.inverse[place, limit]
        basis.direction[limit] = sign * entry if abs(entry) > NOISE * largest else 0.0
    spread(basis.entries, basis.direction, basis.pull)


@in_place
def _ratio_test(cells: LiveCells, basis: Basis, excess: float) -> tuple[float, int, int]:
    """The long step, and the row and cell that enter. Pairs passed on the way change their key cell."""
    longest, entering_row, entering, size, falling = np.inf, SLACK, 0, 0, False
    for limit in range(len(basis.duals)):
        dual, direction = basis.duals[limit], basis.direction[limit]
        if direction != 0:
            step = (dual if direction < 0 else _price(basis, limit) - dual) / abs(direction)
            falling |= direction < 0
            if step < longest:
                longest, entering_row, entering = step, SLACK if direction < 0 else EXCESS, limit
    for row in range(len(cells.pair)):
        # While no dual falls, a pair can leave only a DC whose rent rises.
        if falling or basis.pull[cells.dc[basis.key[row]]] > 0:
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
    net, pull = net_value(cells, basis.rent, key), basis.pull[cells.dc[key]] * cells.load[key]
    first, chosen, most = np.inf, key, 0.0
    for cell in range(cells.first[row], cells.first[row + 1]):
        relief = pull - basis.pull[cells.dc[cell]] * cells.load[cell]
        if relief > SMALLEST_PIVOT * abs(pull):
            step = max(net - net_value(cells, basis.rent, cell), 0.0) / relief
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
    """Write a cell's column, or a limit's slack or excess, in terms of the basis."""
    for place in range(len(basis.row)):
        if row < 0:
            basis.column[place] = basis.inverse[place, cell] if row == SLACK else -basis.inverse[place, cell]
        else:
            basis.column[place] = _weighed(cells, basis, place, cell) - _weighed(cells, basis, place, basis.key[row])


@inlined
def _weighed(cells: LiveCells, basis: Basis, place: int, cell: int) -> float:
    """A row of the inverse, times the cell's entries."""
    entries, total = basis.entries, 0.0
    if not _in_use(entries):
        total = basis.inverse[place, cells.dc[cell]]
    else:
        for at in range(entries.first[cell], entries.first[cell + 1]):
            total += basis.inverse[place, entries.limit[at]] * entries.weight[at]
    load: float = cells.load[cell]
    return total * load


@in_place
def _pivot(basis: Basis, place: int, row: int, cell: int) -> None:
    """Put the expressed column into the basis at this place."""
    limits, scale = len(basis.row), 1 / basis.column[place]
    for limit in range(limits):
        basis.inverse[place, limit] *= scale
    for other in range(limits):
        factor = basis.column[other]
        if other != place and factor != 0:
            for limit in range(limits):
                basis.inverse[other, limit] -= factor * basis.inverse[place, limit]
    if basis.row[place] >= 0:
        basis.seconds[basis.row[place]] -= 1
    if row >= 0:
        basis.seconds[row] += 1
    basis.row[place], basis.cell[place] = row, cell


@in_place
def _proves_infeasible(cells: LiveCells, basis: Basis) -> bool:
    """Farkas's test: with the limits weighted by the direction, the pairs must take more than the room."""
    needed = room = size = 0.0
    for limit, weight in enumerate(basis.direction):
        room += weight * cells.room[limit]
        size += weight * cells.volume[limit]
    for row in range(len(cells.pair)):
        least = np.inf
        for cell in range(cells.first[row], cells.first[row + 1]):
            least = min(least, basis.pull[cells.dc[cell]] * cells.load[cell])
        needed += least
    return needed - room > FEASIBLE_WITHIN / 2 * size
