"""Ranges for each member's margin and loads, over all plans that are worth at least some floor.

Such a plan's reduced costs add up to no more than the LP bound less the floor. Any multiplier on that
row gives a bound on a linear figure, and the best of a few is taken. docs/proof.md has the argument.
"""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells, all_cells, all_live, priced
from dpsc.coalition.search.knapsack import knapsack_bound
from dpsc.coalition.search.limits import net_of_limits
from dpsc.coalition.search.state import Search, has_charges, has_limits
from dpsc.coalition.search.tree import Node, relaxed
from dpsc.support.arrays import Bools, Floats
from dpsc.support.kernels import compiled, in_place

# In units of (the widest swing of one pair) / (the loss).
MULTIPLIERS = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 12.0, 100.0)
LEAST, MOST = range(2)


class Ranges(NamedTuple):
    margin: Floats  # LEAST and MOST × member
    load: Floats  # LEAST and MOST × member × DC
    least_flow: Floats  # by DC: room with a price cannot be left unused for nothing
    usable: Bools  # pair × DC


@compiled
def ranges_of(search: Search, margin: Floats, floor: float, rounds: int) -> Ranges:
    """`margin` is any figure by pair and DC. Rounds of the knapsack bound make the ranges narrower."""
    problem = search.problem
    cells, duals, reduced, loss = _within_reach(search, floor, rounds)
    members, dcs = problem.site_charge.shape
    margins, loads = np.zeros((2, members), np.float64), np.zeros((2, members, dcs), np.float64)
    ranges, row = Ranges(margins, loads, np.zeros(dcs, np.float64), np.zeros(margin.shape, np.bool_)), 0
    for dc in range(dcs):
        ranges.least_flow[dc] = cells.volume[dc] - loss / duals[dc] if duals[dc] > 0 else 0.0
    for pair in range(len(margin)):
        if row < len(cells.pair) and cells.pair[row] == pair:
            for cell in range(cells.first[row], cells.first[row + 1]):
                ranges.usable[pair, cells.dc[cell]] = True
            row += 1
            continue
        member, dc = problem.member[pair], search.trial.dc[pair]
        ranges.usable[pair, dc] = True
        for side in (LEAST, MOST):
            ranges.margin[side, member] += margin[pair, dc]
            ranges.load[side, member, dc] += problem.load[pair, dc]
    sums, end = np.zeros((2, dcs + 1, len(MULTIPLIERS)), np.float64), 0
    for member in range(members):
        begin = end
        while end < len(cells.pair) and problem.member[cells.pair[end]] == member:
            end += 1
        _add_free_pairs(cells, reduced, loss, margin, begin, end, sums)
        for side in (LEAST, MOST):
            ranges.margin[side, member] += _tightest(sums[side, dcs], side)
            for dc in range(dcs):
                ranges.load[side, member, dc] += _tightest(sums[side, dc], side)
    search.state.steps += 10 * len(reduced)
    return ranges


@compiled
def _within_reach(search: Search, floor: float, rounds: int) -> tuple[LiveCells, Floats, Floats, float]:
    """The cells that such plans can use, the duals, the reduced costs, and the most that those can add up to."""
    value, cutoff, cells = search.state.value, search.state.cutoff, all_cells(search)
    search.state.value, search.state.cutoff = (
        np.inf,
        floor - 2 * search.tolerance - 1e-300,
    )  # ties count; no offer is taken
    problem, duals = search.problem, np.zeros(len(cells.room), np.float64)
    if has_limits(problem) and has_charges(problem):  # this LP is dear, and without the charges it rules out little
        node = Node(cells, all_live(cells), duals, duals, np.inf)
    else:
        node = relaxed(search, cells, all_live(cells), duals)
    if not problem.split and node.bound < np.inf:  # a split plan can use a little of any cell
        if rounds and not has_limits(problem):
            node = relaxed(search, node.cells, node.live, node.duals)
            knapsack_bound(search, node.cells, node.duals, rounds, node.live)
        node = relaxed(search, node.cells, node.live, node.duals)
    if node.bound > -np.inf:
        cells = node.cells
    cells, duals = net_of_limits(problem, cells, node.duals), node.duals[: len(problem.dc_charge)]
    bound, reduced = priced(cells, duals)
    loss = max(bound - search.state.cutoff, 0.0) + search.tolerance + 1e-300
    search.state.value, search.state.cutoff = value, cutoff
    return cells, duals, reduced, loss


@in_place
def _add_free_pairs(
    cells: LiveCells, reduced: Floats, loss: float, margin: Floats, begin: int, end: int, sums: Floats
) -> None:
    """For each side and multiplier, bound what these rows add to each DC's load and, last, to the margin."""
    dcs, heaviest, widest = len(cells.room), 0.0, 0.0
    for row in range(begin, end):
        for cell in range(cells.first[row], cells.first[row + 1]):
            swing = margin[cells.pair[row], cells.dc[cell]] - margin[cells.pair[row], cells.dc[cells.first[row]]]
            heaviest, widest = max(heaviest, cells.load[cell]), max(widest, abs(swing))
    for at, multiplier in enumerate(MULTIPLIERS):
        for figure in range(dcs + 1):
            sums[MOST, figure, at] = multiplier * (heaviest if figure < dcs else widest)
            sums[LEAST, figure, at] = -sums[MOST, figure, at]
        for row in range(begin, end):
            least, most, key, leaving = np.inf, -np.inf, -1, np.inf
            for cell in range(cells.first[row], cells.first[row + 1]):
                penalty, here = multiplier * min(reduced[cell] / loss, 1e30), margin[cells.pair[row], cells.dc[cell]]
                least, most = min(least, here + penalty * widest), max(most, here - penalty * widest)
                sums[MOST, cells.dc[cell], at] += max(cells.load[cell] - penalty * heaviest, 0.0)
                if key < 0 and reduced[cell] == 0:
                    key = cell
                else:
                    leaving = min(leaving, penalty * heaviest)
            sums[LEAST, cells.dc[key], at] += min(cells.load[key], leaving)
            sums[LEAST, dcs, at] += least
            sums[MOST, dcs, at] += most


@in_place
def _tightest(bounds: Floats, side: int) -> float:
    tightest: float = bounds[0]
    for bound in bounds:
        tightest = max(tightest, bound) if side == LEAST else min(tightest, bound)
    return tightest
