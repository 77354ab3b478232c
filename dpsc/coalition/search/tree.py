"""Depth-first branch and bound on the cells."""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells, cheaper_than, priced, restricted
from dpsc.coalition.search.knapsack import knapsack_bound
from dpsc.coalition.search.limits import net_of_limits, solve_with_limits
from dpsc.coalition.search.moves import enumerate_moves
from dpsc.coalition.search.simplex import INFEASIBLE, no_entries, solve_lp
from dpsc.coalition.search.state import Search, exhausted, has_limits, offer
from dpsc.support.arrays import Bools, Floats
from dpsc.support.kernels import WHOLE, compiled, in_place

MOST_CELLS = 5_000_000  # in all the open nodes together
NODE_ROUNDS, NODE_STEPS = 1, 4_000  # at each node, for the knapsack bound and for the enumeration of moves
CANDIDATES = 8  # for strong branching
WHOLE_WITHIN = 1e-9


class Node(NamedTuple):
    """A problem with its LP solved."""

    cells: LiveCells
    live: Bools  # the cells that a plan above the cutoff may use
    duals: Floats
    shares: Floats  # the LP's solution, by cell
    bound: float  # −∞ if no plan is left


@compiled
def relaxed(search: Search, cells: LiveCells, live: Bools, duals: Floats) -> Node:
    """The node of the plans that use only the live cells. Its LP starts from these duals."""
    cells = restricted(search, cells, live)
    if cells.fixed_value > -np.inf:
        if WHOLE and has_limits(search.problem):
            status, duals, shares = solve_with_limits(search, cells, duals)
            bound, reduced = priced(net_of_limits(search.problem, cells, duals), duals[: len(search.problem.dc_charge)])
        else:
            status, duals, shares = solve_lp(search, cells, no_entries(cells), duals)
            bound, reduced = priced(cells, duals)
        if status != INFEASIBLE:
            return Node(cells, cheaper_than(reduced, bound - search.state.cutoff), duals, shares, bound)
    return Node(cells, live, duals, duals, -np.inf)


@in_place
def round_shares(search: Search, node: Node) -> bool:
    """Give each pair of the trial plan the DC of its largest share. It returns whether no pair was split."""
    cells, whole = node.cells, True
    for row in range(len(cells.pair)):
        largest = cells.first[row]
        for cell in range(cells.first[row], cells.first[row + 1]):
            if node.shares[cell] > node.shares[largest]:
                largest = cell
        search.trial.dc[cells.pair[row]] = cells.dc[largest]
        whole &= node.shares[largest] > 1 - WHOLE_WITHIN
    return whole


@compiled
def explore(search: Search, root: Node, candidates: int) -> bool:
    """Offer every plan of the node that beats the cutoff. False if the steps ran out first."""
    # Beside each open node are the DCs of the pairs that were fixed on the way to it.
    stack = [(root, search.trial.dc.copy())]
    while len(stack):
        if exhausted(search) or len(stack) * (len(root.live) + len(search.trial.dc)) > MOST_CELLS:
            return False
        node, fixed = stack.pop()
        for pair in range(len(fixed)):
            search.trial.dc[pair] = fixed[pair]
        if not _settled(search, node):
            using, avoiding = _parted(node, _strongest_cell(search, node, candidates))
            one = relaxed(search, node.cells, using, node.duals), search.trial.dc.copy()
            other = relaxed(search, node.cells, avoiding, node.duals), search.trial.dc.copy()
            stack.append(one if one[0].bound < other[0].bound else other)
            stack.append(other if one[0].bound < other[0].bound else one)
    return True


@compiled
def _settled(search: Search, node: Node) -> bool:
    """Whether the node needs no branching. The cells that prove useless on the way are struck out."""
    if node.bound <= search.state.cutoff:
        return True
    if not len(node.live):
        offer(search)
        return True
    if has_limits(search.problem):  # the knapsacks and the moves know only capacities
        if round_shares(search, node):
            offer(search)
        return bool(node.bound <= search.state.cutoff)
    if knapsack_bound(search, node.cells, node.duals, NODE_ROUNDS, node.live) <= search.state.cutoff:
        return True
    return enumerate_moves(search, node.cells, node.live, node.duals, 0.0, NODE_STEPS)


@compiled
def _parted(node: Node, cell: int) -> tuple[Bools, Bools]:
    """The live cells of the plans that use this cell, and of those that do not."""
    first, using, avoiding = node.cells.first, node.live.copy(), node.live.copy()
    for row in range(len(first) - 1):
        if first[row] <= cell < first[row + 1]:
            for other in range(first[row], first[row + 1]):
                using[other] &= other == cell
    avoiding[cell] = False
    return using, avoiding


@compiled
def _strongest_cell(search: Search, node: Node, candidates: int) -> int:
    """Strong branching: of a few cells, the one whose two branches lower the LP bound most."""
    tried, best, chosen = np.zeros(len(node.cells.pair), np.bool_), -1.0, 0
    gap = max(node.bound - search.state.cutoff, search.tolerance)
    for turn in range(candidates):
        row, cell = _most_at_stake(node, tried)
        if candidates == 1:
            return cell
        if turn and (row < 0 or not 0 < node.shares[cell] < 1):
            break
        tried[row], score = True, 1.0
        for live in _parted(node, cell):
            bound = relaxed(search, node.cells, live, node.duals).bound
            if bound <= search.state.cutoff:
                return cell
            score *= max(node.bound - bound, 0.0) + 0.003 * gap  # never 0, so that the other branch still counts
        if score > best:
            best, chosen = score, cell
    return chosen


@in_place
def _most_at_stake(node: Node, tried: Bools) -> tuple[int, int]:
    """The row not yet tried whose split has the most rent at stake, and its largest cell."""
    cells, chosen, top = node.cells, (-1, 0), -1.0
    for row in range(len(cells.pair)):
        largest, price = cells.first[row], 0.0
        for cell in range(cells.first[row], cells.first[row + 1]):
            price += max(node.shares[cell], 0.0) * node.duals[cells.dc[cell]]
            if node.shares[cell] > node.shares[largest]:
                largest = cell
        doubt = max(min(node.shares[largest], 1 - node.shares[largest]), 0.0)
        score = (doubt + 1e-9) * cells.load[largest] * (price + 1e-9)
        if score > top and not tried[row]:
            chosen, top = (row, largest), score
    return chosen
