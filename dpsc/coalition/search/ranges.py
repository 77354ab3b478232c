"""Ranges for each member's margin and loads, over all plans that are worth at least some floor.

Such a plan's reduced costs add up to no more than the LP bound less the floor. Any multiplier on that
row gives a bound on a linear figure, and the best of a few is taken. docs/proof.md has the argument.
"""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells, all_cells, all_live, priced
from dpsc.coalition.search.knapsack import knapsack_bound
from dpsc.coalition.search.limits import net_of_limits
from dpsc.coalition.search.reach import LEAST, MOST, Reach, extreme
from dpsc.coalition.search.state import Search, has_charges, has_limits, member_sums
from dpsc.coalition.search.tree import Node, relaxed
from dpsc.support.arrays import Bools, Floats
from dpsc.support.kernels import compiled, in_place

# In units of (the heaviest load of one pair) / (the loss).
MULTIPLIERS = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 12.0, 100.0)


class Ranges(NamedTuple):
    margin: Floats  # LEAST and MOST × member
    load: Floats  # LEAST and MOST × member × DC
    least_flow: Floats  # by DC: room with a price cannot be left unused for nothing
    usable: Bools  # pair × DC
    held: Floats  # member × DC: the incumbent's loads
    reach: Reach


@compiled
def ranges_of(search: Search, margin: Floats, floor: float, rounds: int) -> Ranges:
    """`margin` is any figure by pair and DC. Rounds of the knapsack bound make the ranges narrower."""
    problem = search.problem
    cells, duals, reduced, loss = _within_reach(search, floor, rounds)
    members, dcs = problem.site_charge.shape
    margins, loads = np.zeros((2, members), np.float64), np.zeros((2, members, dcs), np.float64)
    reach = Reach(cells, reduced, loss, np.zeros(members + 1, np.int64), np.zeros((members, dcs), np.float64))
    held = member_sums(problem, search.incumbent, problem.load)
    ranges = Ranges(margins, loads, np.zeros(dcs, np.float64), np.zeros(margin.shape, np.bool_), held, reach)
    cell_margin, row = np.empty(len(reduced), np.float64), 0
    for dc in range(dcs):
        ranges.least_flow[dc] = cells.volume[dc] - loss / duals[dc] if duals[dc] > 0 else 0.0
    for pair in range(len(margin)):
        if row < len(cells.pair) and cells.pair[row] == pair:
            for cell in range(cells.first[row], cells.first[row + 1]):
                ranges.usable[pair, cells.dc[cell]] = True
                cell_margin[cell] = margin[pair, cells.dc[cell]]
            row += 1
            continue
        member, dc = problem.member[pair], search.trial.dc[pair]
        ranges.usable[pair, dc] = True
        reach.fixed_load[member, dc] += problem.load[pair, dc]
        for side in (LEAST, MOST):
            ranges.margin[side, member] += margin[pair, dc]
    sums, end = np.zeros((2, dcs, len(MULTIPLIERS)), np.float64), 0
    for member in range(members):
        begin = end
        while end < len(cells.pair) and problem.member[cells.pair[end]] == member:
            end += 1
        reach.first[member + 1] = end
        _add_free_pairs(cells, reduced, loss, begin, end, sums)
        for side in (LEAST, MOST):
            ranges.margin[side, member] += extreme(reach, cell_margin, begin, end, side)
            for dc in range(dcs):
                ranges.load[side, member, dc] = reach.fixed_load[member, dc] + _tightest(sums[side, dc], side)
    search.state.steps += 20 * len(reduced)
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
def _add_free_pairs(cells: LiveCells, reduced: Floats, loss: float, begin: int, end: int, sums: Floats) -> None:
    """For each side and multiplier, bound what these rows add to each DC's load. One pass serves all the DCs."""
    heaviest = 0.0
    for cell in range(cells.first[begin], cells.first[end]):
        heaviest = max(heaviest, cells.load[cell])
    for at, multiplier in enumerate(MULTIPLIERS):
        for dc in range(len(cells.room)):
            sums[LEAST, dc, at], sums[MOST, dc, at] = -multiplier * heaviest, multiplier * heaviest
        for row in range(begin, end):
            key, leaving = -1, np.inf
            for cell in range(cells.first[row], cells.first[row + 1]):
                penalty = multiplier * min(reduced[cell] / loss, 1e30)
                sums[MOST, cells.dc[cell], at] += max(cells.load[cell] - penalty * heaviest, 0.0)
                if key < 0 and reduced[cell] == 0:
                    key = cell
                else:
                    leaving = min(leaving, penalty * heaviest)
            sums[LEAST, cells.dc[key], at] += min(cells.load[key], leaving)


@in_place
def _tightest(bounds: Floats, side: int) -> float:
    tightest: float = bounds[0]
    for bound in bounds:
        tightest = max(tightest, bound) if side == LEAST else min(tightest, bound)
    return tightest
