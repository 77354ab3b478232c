"""The search of a problem without open charges, in stages from the cheapest to the dearest."""

import numpy as np

from dpsc.coalition.search.cells import LiveCells, cheaper_than, priced
from dpsc.coalition.search.heuristics import FEWEST_DCS, neighbourhood, round_lp
from dpsc.coalition.search.knapsack import knapsack_bound
from dpsc.coalition.search.limits import net_of_limits
from dpsc.coalition.search.moves import enumerate_moves
from dpsc.coalition.search.state import (
    Search,
    begin_stage,
    exhausted,
    good_enough,
    has_limits,
    note_tie,
    offer,
    stopped,
)
from dpsc.coalition.search.tree import CANDIDATES, Node, explore, relaxed, round_shares
from dpsc.support.arrays import Bools, Floats
from dpsc.support.kernels import WHOLE, compiled

GREEDS = (0.5, 0.25, 0.12, 0.06)  # of the passes that look for a plan and prove nothing
GREEDY_STEPS, PROVING_STEPS, NEIGHBOURHOOD_STEPS = 100_000, 300_000, 250_000
LONG_PROVING_STEPS = 10_000_000  # for the last enumeration before the tree
PATIENCE = 4  # neighbourhoods in a row without a better plan, for each DC
ROOT_ROUNDS = 30  # of the knapsack bound
DEPTHS = (0.6, 0.8, 1.0)  # the shares of the gap that the tree closes in turn
DIVE_CELLS, DIVE_STEPS = 300, 1_000_000  # the cells besides the LP's own that a dive may use, and its steps
SMALLEST_SHARE = 1e-13  # of a pair; less is a rounding error


@compiled
def search_cells(search: Search, cells: LiveCells, live: Bools, duals: Floats, known: float) -> float:
    """Search the plans that use only the live cells, until the steps run out. None is worth more than `known`.

    The LP starts from the duals. It returns a bound on those plans, and is complete if that is at most the cutoff.
    """
    root = relaxed(search, cells, live, duals)
    bound = min(root.bound, known)
    if bound <= search.state.cutoff:
        return bound
    if search.problem.split:
        return min(bound, _take_lp(search, root))
    before = search.state.value
    if WHOLE and has_limits(search.problem):
        _dive(search, root)
    else:
        round_lp(search, root.cells, root.duals)
        if bound <= search.state.cutoff or _enumerated(search, root):
            return min(bound, search.state.cutoff)
        if not exhausted(search):
            bound = min(bound, knapsack_bound(search, root.cells, root.duals, 1, root.live))
    if search.state.value > before or known < np.inf:  # else the incumbent may be none of these plans
        _polish(search, root, bound)
    return _prove(search, root, bound)


@compiled
def _take_lp(search: Search, root: Node) -> float:
    """Offer the LP's own solution, and return a bound on the others. If it falls short, the LP is in doubt."""
    cells, trial, parts = root.cells, search.trial, 0
    round_shares(search, root)
    for row in range(len(cells.pair)):
        for cell in range(cells.first[row], cells.first[row + 1]):
            if cells.dc[cell] != trial.dc[cells.pair[row]] and root.shares[cell] > SMALLEST_SHARE:
                trial.part_pair[parts], trial.part_dc[parts] = cells.pair[row], cells.dc[cell]
                trial.part_share[parts] = root.shares[cell]
                parts += 1
    for part in range(parts, len(trial.part_share)):
        trial.part_share[part] = 0.0
    value = offer(search)
    if value < root.bound - search.tolerance / 2:
        if not stopped(search):
            search.state.doubt = True
        return root.bound
    if value > search.state.value - search.tolerance and _is_degenerate(search, root):
        note_tie(search)
    return min(root.bound, search.state.cutoff) if search.seeks_ties and not search.gap else root.bound


@compiled
def _is_degenerate(search: Search, root: Node) -> bool:
    """Whether the LP may have a second optimum: more cells and slacks lose nothing than a basis has room for."""
    spare = -len(root.cells.pair)
    for loss in _reduced_costs(search, root):
        spare += loss <= search.tolerance
    for row, dual in enumerate(root.duals):
        if dual > 0:
            spare -= min(dual, search.problem.limits.price[row] - dual) * root.cells.volume[row] > search.tolerance
    return spare > 0


@compiled
def _reduced_costs(search: Search, node: Node) -> Floats:
    cells = net_of_limits(search.problem, node.cells, node.duals)
    return priced(cells, node.duals[: len(cells.room)])[1]


@compiled
def _dive(search: Search, root: Node) -> None:
    """A first plan under many limits: the LP's choice, and then a hasty tree on the cheapest cells."""
    round_shares(search, root)
    offer(search)
    reduced, most = _reduced_costs(search, root), root.bound - search.state.cutoff
    while most > search.tolerance and np.count_nonzero(cheaper_than(reduced, most)) > len(root.cells.pair) + DIVE_CELLS:
        most *= 0.7
    _explore_briefly(search, relaxed(search, root.cells, cheaper_than(reduced, most), root.duals), DIVE_STEPS)


@compiled
def _explore_briefly(search: Search, node: Node, steps: int) -> None:
    stage_end = begin_stage(search, steps)
    explore(search, node, 1)
    search.state.stage_end = stage_end


@compiled
def _enumerated(search: Search, root: Node) -> bool:
    """Short enumerations of moves, first for a good plan and then for a proof. Most problems end here."""
    left = search.state.stage_end - search.state.steps
    for greed in GREEDS:
        if root.bound > search.state.cutoff and not exhausted(search):
            enumerate_moves(search, root.cells, root.live, root.duals, greed, min(GREEDY_STEPS, left // 8))
    if root.bound <= search.state.cutoff or exhausted(search):
        return bool(root.bound <= search.state.cutoff)
    return enumerate_moves(search, root.cells, root.live, root.duals, 0.0, min(PROVING_STEPS, left // 2))


@compiled
def _polish(search: Search, root: Node, bound: float) -> None:
    """Search neighbourhoods of the incumbent, until many in a row hold nothing better.

    A search over all DCs tries every mix of changes that have nothing to do with each other, and so is slow to
    find a good plan. Over a handful it soon finishes.
    """
    stage_end, failures = begin_stage(search, (search.state.stage_end - search.state.steps) // 2), 0
    cells, dcs = net_of_limits(search.problem, root.cells, root.duals), len(search.problem.dc_charge)
    while dcs > FEWEST_DCS and failures < PATIENCE * dcs and not exhausted(search):
        before = search.state.value
        if before == -np.inf or bound <= search.state.cutoff:
            break
        node = relaxed(search, root.cells, neighbourhood(search, cells, root.duals[:dcs]), root.duals)
        if has_limits(search.problem):
            _explore_briefly(search, node, NEIGHBOURHOOD_STEPS)
        elif node.bound > search.state.cutoff:
            enumerate_moves(search, node.cells, node.live, node.duals, 0.0, NEIGHBOURHOOD_STEPS)
        failures = 0 if search.state.value > before else failures + 1
    search.state.stage_end = stage_end


@compiled
def _prove(search: Search, root: Node, bound: float) -> float:
    """Lower the bound towards the cutoff, in rounds. A round seeks only the plans above a cutoff of its own.

    A high cutoff rules out many cells, so the early rounds are short. They find a plan far above the incumbent
    sooner than one deep search would, and each leaves a better bound in case the steps run out.
    """
    if bound <= search.state.cutoff or exhausted(search):
        return bound
    if not has_limits(search.problem):
        bound = min(bound, knapsack_bound(search, root.cells, root.duals, ROOT_ROUNDS, root.live))
        steps = min(LONG_PROVING_STEPS, (search.state.stage_end - search.state.steps) // 2)
        if bound > search.state.cutoff and enumerate_moves(search, root.cells, root.live, root.duals, 0.0, steps):
            return min(bound, search.state.cutoff)
    top, cutoff = bound, search.state.cutoff
    for depth in DEPTHS:
        target = top - depth * (top - cutoff) if depth < 1 else cutoff
        if bound > max(target, search.state.cutoff) and not exhausted(search):
            search.state.cutoff = max(target, search.state.cutoff)
            if explore(search, relaxed(search, root.cells, root.live.copy(), root.duals), CANDIDATES):
                bound = min(bound, search.state.cutoff)
            search.state.cutoff = max(cutoff, good_enough(search))
    return bound
