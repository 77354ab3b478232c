"""A node's problem: the cells that are still live, for the pairs that still have a choice."""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.state import FITS, Search, take_up
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined


class LiveCells(NamedTuple):
    """Row k is a pair that is not fixed. Its cells are those from `first[k]` up to `first[k + 1]`."""

    pair: Ints  # of each row, in the problem
    first: Ints
    dc: Ints  # of each cell, as are the next two
    value: Floats
    load: Floats
    room: Floats  # what the fixed pairs leave of each limit of each DC, in the order of `Limits.room`
    volume: Floats  # the room before any pair was fixed, which sets the size of rounding errors
    fixed_value: float  # of the fixed pairs; −∞ if the node has no plan


@compiled
def all_cells(search: Search) -> LiveCells:
    """Every open cell of the problem. No pair is fixed yet."""
    problem = search.problem
    pairs, dcs = problem.value.shape
    pair, first, dc = np.zeros(pairs, np.int64), np.zeros(pairs + 1, np.int64), np.zeros(pairs * dcs, np.int64)
    value, load = np.zeros(pairs * dcs, np.float64), np.zeros(pairs * dcs, np.float64)
    limits, count, fixed_value = problem.limits, 0, -problem.constant
    room = np.zeros(len(limits.room), np.float64)
    for k in range(pairs):
        for j in range(dcs):
            if problem.value[k, j] > -np.inf and limits.room[j] > 0:
                dc[count], value[count], load[count] = j, problem.value[k, j], problem.load[k, j]
                room[j] += 2 * load[count]  # more than can ever be used stands in for no limit
                count += 1
        pair[k], first[k + 1] = k, count
        if count == first[k]:
            fixed_value = -np.inf
    for at in range(len(room)):
        # The LP fills a DC to the brim, so a split plan leaves the allowance to its rounding errors.
        allowed = limits.room[at] * (1.0 if problem.split or limits.price[at] < np.inf else 1 + FITS)
        room[at] = min(room[at], allowed) if at < dcs else allowed
    search.state.steps += pairs * dcs
    return LiveCells(pair, first, dc[:count], value[:count], load[:count], room, room, fixed_value)


@compiled
def all_live(cells: LiveCells) -> Bools:
    live = np.zeros(len(cells.dc), np.bool_)
    for cell in range(len(live)):
        live[cell] = True
    return live


@compiled
def restricted(search: Search, cells: LiveCells, live: Bools) -> LiveCells:
    """The problem of the live cells. A pair with one cell left is fixed, and a cell that cannot fit is dropped."""
    rows, size, room = len(cells.pair), len(cells.dc), cells.room.copy()
    fixed = np.zeros(rows, np.bool_)
    fixed_value = cells.fixed_value + _propagate(search, cells, live, fixed, room)
    pair, first, dc = np.zeros(rows, np.int64), np.zeros(rows + 1, np.int64), np.empty(size, np.int64)
    value, load = np.empty(size, np.float64), np.empty(size, np.float64)
    kept = count = 0
    for row in range(rows if fixed_value > -np.inf else 0):
        if not fixed[row]:
            for cell in range(cells.first[row], cells.first[row + 1]):
                dc[count], value[count], load[count] = cells.dc[cell], cells.value[cell], cells.load[cell]
                count += live[cell]
            pair[kept], first[kept + 1] = cells.pair[row], count
            kept += 1
    search.state.steps += size + 100 + (len(room) - len(search.problem.dc_charge)) // 4
    pair, first = pair[:kept], first[: kept + 1]
    return LiveCells(pair, first, dc[:count], value[:count], load[:count], room, cells.volume, fixed_value)


@in_place
def _propagate(search: Search, cells: LiveCells, live: Bools, fixed: Bools, room: Floats) -> float:
    """Fix pairs until none is forced. It returns their value, or −∞ if some pair has no cell left."""
    whole, value, changed = not search.problem.split, 0.0, True
    while changed:
        changed = False
        search.state.steps += len(cells.dc)
        for row in range(len(cells.pair)):
            if fixed[row]:
                continue
            count = last = 0
            for cell in range(cells.first[row], cells.first[row + 1]):
                if live[cell]:
                    if whole and cells.load[cell] > room[cells.dc[cell]]:
                        live[cell] = False
                    else:
                        count, last = count + 1, cell
            if count == 0:
                return -np.inf
            if count == 1:
                fixed[row], changed = True, whole
                take_up(search.problem, cells.pair[row], cells.dc[last], -cells.load[last], room)
                value += cells.value[last]
                search.trial.dc[cells.pair[row]] = cells.dc[last]
    return value


@inlined
def net_value(cells: LiveCells, duals: Floats, cell: int) -> float:
    """A cell's value less the price of the room that it takes."""
    net: float = cells.value[cell] - duals[cells.dc[cell]] * cells.load[cell]
    return net


@inlined
def best_cell(cells: LiveCells, duals: Floats, row: int) -> int:
    best, top = cells.first[row], -np.inf
    for cell in range(cells.first[row], cells.first[row + 1]):
        net = net_value(cells, duals, cell)
        if net > top:
            best, top = cell, net
    return int(best)


@compiled
def priced(cells: LiveCells, duals: Floats) -> tuple[float, Floats]:
    """The bound that these duals give, and each cell's reduced cost. Both hold for any duals of 0 or more."""
    bound, reduced = cells.fixed_value, np.empty(len(cells.dc), np.float64)
    for dc in range(len(duals)):
        bound += duals[dc] * cells.room[dc]
    for row in range(len(cells.pair)):
        top = -np.inf
        for cell in range(cells.first[row], cells.first[row + 1]):
            net = reduced[cell] = net_value(cells, duals, cell)
            top = max(top, net)
        bound += top
        for cell in range(cells.first[row], cells.first[row + 1]):
            reduced[cell] = top - reduced[cell]
    return bound, reduced


@compiled
def cheaper_than(reduced: Floats, most: float) -> Bools:
    """Reduced-cost fixing: the cells that a plan can use if it is within `most` of the bound."""
    live = np.zeros(len(reduced), np.bool_)
    for cell in range(len(reduced)):
        live[cell] = reduced[cell] <= most
    return live
