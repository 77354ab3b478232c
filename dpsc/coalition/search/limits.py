"""The LP of a node whose DCs have limits by period or on stock.

Few of those limits bind. So the LP takes only those that had a dual above 0 before, and then those that it breaks.
"""

import numpy as np

from dpsc.coalition.search.cells import LiveCells
from dpsc.coalition.search.simplex import FEASIBLE_WITHIN, SOLVED, Entries, solve_lp, spread
from dpsc.coalition.search.state import Problem, Search, has_limits, take_up
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.kernels import WHOLE, compiled


@compiled
def solve_with_limits(search: Search, cells: LiveCells, start: Floats) -> tuple[int, Floats, Floats]:
    """As `solve_lp`. The duals are those of all the limits, in the order of `cells.room`."""
    duals, taken, numbers = start.copy(), _with_a_dual(start), np.empty(len(cells.dc), np.int64)
    for cell in range(len(numbers)):
        numbers[cell] = cell
    while True:
        rows, entries = _entries(search.problem, cells, taken)
        by_limit = np.zeros((3, len(rows)), np.float64)
        for at, row in enumerate(rows):
            by_limit[0, at], by_limit[1, at] = cells.room[row], max(cells.volume[row], abs(cells.room[row]))
            # From duals of 0 no artificial column is left in the basis, where it would hide a second optimum.
            by_limit[2, at] = 0.0 if search.problem.split else duals[row]
        lp = LiveCells(cells.pair, cells.first, numbers, cells.value, cells.load, by_limit[0], by_limit[1], 0.0)
        status, found, shares = solve_lp(search, lp, entries, by_limit[2])
        for at, row in enumerate(rows):
            duals[row] = found[at]
        search.state.steps += 2 * len(entries.limit) + len(cells.pair) * search.problem.limits.per_load.shape[1] // 4
        search.state.steps += len(duals)
        if status != SOLVED or not _take_broken(search.problem, cells, shares, taken):
            return status, duals, shares


@compiled
def net_of_limits(problem: Problem, cells: LiveCells, duals: Floats) -> LiveCells:
    """The problem with capacities alone, in which the other limits are priced at their duals. No plan is worth less."""
    if not WHOLE or not has_limits(problem):
        return cells
    dcs, taken, fixed_value = len(problem.dc_charge), _with_a_dual(duals), cells.fixed_value
    for dc in range(dcs):
        taken[dc] = False
    rows, entries = _entries(problem, cells, taken)
    prices, value = np.empty(len(rows), np.float64), np.empty(len(cells.dc), np.float64)
    for at, row in enumerate(rows):
        prices[at], fixed_value = duals[row], fixed_value + duals[row] * cells.room[row]
    spread(entries, prices, value)
    for cell in range(len(value)):
        value[cell] = cells.value[cell] - value[cell] * cells.load[cell]
    room, volume = cells.room[:dcs], cells.volume[:dcs]
    return LiveCells(cells.pair, cells.first, cells.dc, value, cells.load, room, volume, fixed_value)


@compiled
def _with_a_dual(duals: Floats) -> Bools:
    taken = np.zeros(len(duals), np.bool_)
    for row in range(len(duals)):
        taken[row] = duals[row] > 0
    return taken


@compiled
def _entries(problem: Problem, cells: LiveCells, taken: Bools) -> tuple[Ints, Entries]:
    """The rows that are taken, DC by DC, and their matrix."""
    limits, dcs, count, size = problem.limits, len(problem.dc_charge), 0, 0
    rows, kinds, begin = np.empty(len(taken), np.int64), np.empty(len(taken), np.int64), np.zeros(dcs + 1, np.int64)
    price, first = np.empty(len(taken), np.float64), np.zeros(len(cells.dc) + 1, np.int64)
    for dc in range(dcs):
        for limit in range(limits.per_load.shape[1]):
            row = limit * dcs + dc
            if taken[row]:
                rows[count], kinds[count], price[count] = row, limit, limits.price[row]
                count += 1
        begin[dc + 1] = count
    for cell, dc in enumerate(cells.dc):
        first[cell + 1] = first[cell] + begin[dc + 1] - begin[dc]
    entries = Entries(first, np.empty(first[-1], np.int64), np.empty(first[-1], np.float64), price)
    for k, pair in enumerate(cells.pair):
        profile = limits.profile[pair]
        for cell in range(cells.first[k], cells.first[k + 1]):
            for at in range(begin[cells.dc[cell]], begin[cells.dc[cell] + 1]):
                entries.limit[size], entries.weight[size] = at, limits.per_load[profile, kinds[at]]
                size += 1
    return rows[:count], entries


@compiled
def _take_broken(problem: Problem, cells: LiveCells, shares: Floats, taken: Bools) -> bool:
    """Take each DC's worst broken limits, since mending those often mends the rest. False if none is broken."""
    dcs, over, broken = len(problem.dc_charge), np.zeros(len(taken), np.float64), False
    for k, pair in enumerate(cells.pair):
        for cell in range(cells.first[k], cells.first[k + 1]):
            if shares[cell] > 0:
                take_up(problem, pair, cells.dc[cell], shares[cell] * cells.load[cell], over)
    for dc in range(dcs):
        worst = FEASIBLE_WITHIN
        for row in range(dc, len(over), dcs):
            excess = over[row] - cells.room[row]
            over[row] = excess / (excess + cells.volume[row]) if excess > 0 and not taken[row] else 0.0
            worst = max(worst, over[row])
        for row in range(dc, len(over), dcs):
            if over[row] > max(0.7 * worst, FEASIBLE_WITHIN):
                taken[row] = broken = True
    return broken
