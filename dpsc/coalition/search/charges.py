"""The top of the tree, which branches on charges. Once all are decided, what is left is a problem of cells."""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells, all_live, best_cell, net_value
from dpsc.coalition.search.simplex import no_entries, solve_lp
from dpsc.coalition.search.sites import BARRED, PAID, UNDECIDED, site_bound, sites_of
from dpsc.coalition.search.stages import search_cells
from dpsc.coalition.search.state import Problem, Search, begin_stage, exhausted, has_limits, settle_in, takes_room
from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined

ROOT_ROUNDS, NODE_ROUNDS = 400, 60  # of subgradient steps
# For a problem of cells when it is first met; what that leaves unfinished waits. Many limits need far more.
FIRST_STEPS, FIRST_STEPS_WITH_LIMITS = 200_000, 2_000_000
MOST_WAITING = 2_000
MOST_MULTIPLIERS = 5_000_000  # in all the open nodes together; beyond that the search is depth first


class ChargeNode(NamedTuple):
    """A node that has decided some charges."""

    decided: Ints
    multipliers: Floats
    bound: float


@compiled
def search_charges(search: Search, cells: LiveCells, known: float) -> float:
    """Search all plans until the steps run out, and return a bound on them. None is worth more than `known`.

    It dives until a branch ends, which finds plans, and then takes up the node of the highest bound, which lowers that.
    """
    problem, sites = search.problem, sites_of(search.problem, cells)
    root = ChargeNode(_first_decisions(problem), _first_multipliers(search, cells), known)
    if search.state.value == -np.inf and not has_limits(problem) and not _first_plan(search, cells, root):
        return -np.inf
    first_steps = FIRST_STEPS_WITH_LIMITS if has_limits(problem) else FIRST_STEPS
    stack, waiting, rounds, diving = [root], [root][:0], ROOT_ROUNDS, True
    while len(stack) and len(waiting) < MOST_WAITING and not exhausted(search):
        diving |= len(stack) * (len(root.multipliers) + root.decided.size) > MOST_MULTIPLIERS
        node, diving = stack.pop() if diving else _take_highest(stack), False
        search.state.steps += len(stack)
        if node.bound <= search.state.cutoff or not _has_room(problem, cells, node.decided):
            continue
        decided, multipliers, before = node.decided.copy(), node.multipliers.copy(), search.state.value
        bound, usage = site_bound(search, sites, decided, multipliers, rounds)
        node = ChargeNode(decided, multipliers, min(bound, node.bound))
        charge, dc = _most_doubtful(problem, node, usage)
        if node.bound <= search.state.cutoff:
            continue
        if exhausted(search):
            stack.append(node)
        elif dc < 0:
            waiting.append(ChargeNode(decided, multipliers, _search_leaf(search, cells, node, first_steps)))
        elif rounds == ROOT_ROUNDS:  # round the root, and go over it again while that brings better plans
            for least in (0.5, 0.1):
                _search_leaf(search, cells, _rounded(node, usage, least), first_steps)
            rounds = ROOT_ROUNDS if search.state.value > before else NODE_ROUNDS
            stack.append(node)
        else:
            for choice in (BARRED, PAID) if usage[charge, dc] >= 0.5 else (PAID, BARRED):
                stack.append(ChargeNode(decided.copy(), multipliers, node.bound))
                stack[-1].decided[charge, dc] = choice
            diving = True
    bound = _finish_leaves(search, cells, waiting)
    for node in stack:
        bound = max(bound, node.bound)
    return min(known, max(bound, search.state.cutoff))


@compiled
def _take_highest(nodes: list[ChargeNode]) -> ChargeNode:
    top = 0
    for at in range(len(nodes)):
        top = at if nodes[at].bound > nodes[top].bound else top
    node, nodes[top] = nodes[top], nodes[-1]
    nodes.pop()
    return node


@compiled
def _finish_leaves(search: Search, cells: LiveCells, waiting: list[ChargeNode]) -> float:
    """Search the waiting leaves to the end, the most promising first. It returns a bound on them."""
    bound = -np.inf
    while len(waiting):
        leaf = _take_highest(waiting)
        if leaf.bound <= search.state.cutoff or exhausted(search):
            return max(bound, leaf.bound)
        bound = max(bound, _search_leaf(search, cells, leaf, search.state.stage_end - search.state.steps))
    return bound


@compiled
def _first_plan(search: Search, cells: LiveCells, root: ChargeNode) -> bool:
    """Look for any plan, with every charge paid. False if there is surely none."""
    leaf, steps = _rounded(root, np.zeros(root.decided.shape, np.float64), 0.0), FIRST_STEPS // 10
    while _search_leaf(search, cells, leaf, steps) > search.state.cutoff:
        if search.state.value > -np.inf or exhausted(search) or search.state.doubt:
            return True
        steps *= 10
    return bool(search.state.value > -np.inf)


@compiled
def _search_leaf(search: Search, cells: LiveCells, leaf: ChargeNode, steps: int) -> float:
    """Search the plans that pay just these charges, and return a bound on them."""
    problem, decided, live = search.problem, leaf.decided, all_live(cells)
    room, value = cells.room.copy(), cells.fixed_value
    for dc in range(decided.shape[1]):
        for charge in range(len(decided) if decided[-1, dc] == PAID else 0):
            if decided[charge, dc] == PAID:
                value -= _amount(problem, charge, dc)
                if charge < len(problem.site_charge):
                    settle_in(problem, charge, dc, -1.0, room)
    for row in range(len(cells.pair)):
        for cell in range(cells.first[row], cells.first[row + 1]):
            live[cell] = _is_open(decided, problem.member[cells.pair[row]], cells.dc[cell])
    charged = LiveCells(cells.pair, cells.first, cells.dc, cells.value, cells.load, room, cells.volume, value)
    stage_end = begin_stage(search, steps)
    duals = leaf.multipliers[len(cells.pair) :] if has_limits(problem) else np.zeros(len(room), np.float64)
    bound = search_cells(search, charged, live, duals, leaf.bound)
    search.state.stage_end = stage_end
    return bound


@inlined
def _amount(problem: Problem, charge: int, dc: int) -> float:
    amount: float = problem.dc_charge[dc]
    return problem.site_charge[charge, dc] if charge < len(problem.site_charge) else amount


@inlined
def _is_open(decided: Ints, member: int, dc: int) -> bool:
    return bool(decided[-1, dc] != BARRED and decided[member, dc] != BARRED)


@compiled
def _first_decisions(problem: Problem) -> Ints:
    """A charge of 0 that takes no room may as well be paid."""
    decided = np.zeros((len(problem.site_charge) + 1, len(problem.dc_charge)), np.int64)
    for charge in range(len(decided)):
        for dc in range(len(problem.dc_charge)):
            matters = charge < len(problem.site_charge) and takes_room(problem, charge, dc)
            decided[charge, dc] = UNDECIDED if matters or _amount(problem, charge, dc) > 0 else PAID
    return decided


@compiled
def _first_multipliers(search: Search, cells: LiveCells) -> Floats:
    """The duals of the LP that has no charges, and no limits but the capacities."""
    pairs, dcs = search.problem.value.shape
    duals = solve_lp(search, cells, no_entries(cells), np.zeros(dcs, np.float64))[1]
    multipliers = np.zeros(pairs + len(cells.room), np.float64)
    for row in range(pairs):
        multipliers[row] = net_value(cells, duals, best_cell(cells, duals, row))
    for dc in range(dcs):
        multipliers[pairs + dc] = duals[dc] if search.problem.limits.room[dc] < np.inf else 0.0
    return multipliers


@compiled
def _rounded(node: ChargeNode, usage: Floats, least: float) -> ChargeNode:
    """The leaf that pays each undecided charge whose usage is at least so much."""
    decided = node.decided.copy()
    for charge in range(len(decided)):
        for dc in range(decided.shape[1]):
            if decided[charge, dc] == UNDECIDED:
                decided[charge, dc] = PAID if usage[charge, dc] >= least else BARRED
    return ChargeNode(decided, node.multipliers, np.inf)


@in_place
def _has_room(problem: Problem, cells: LiveCells, decided: Ints) -> bool:
    """Whether each pair has a DC left, and those DCs together could hold all the pairs."""
    room = needed = 0.0
    for dc in range(decided.shape[1]):
        room += cells.room[dc] if decided[-1, dc] != BARRED else 0.0
    for row in range(len(cells.pair)):
        least = np.inf
        for cell in range(cells.first[row], cells.first[row + 1]):
            if _is_open(decided, problem.member[cells.pair[row]], cells.dc[cell]):
                least = min(least, cells.load[cell])
        needed += least
    return needed <= room * (1 + 1e-9)


@in_place
def _most_doubtful(problem: Problem, node: ChargeNode, usage: Floats) -> tuple[int, int]:
    """The undecided charge with the most money in doubt, and its DC. That is −1 if all are decided."""
    decided, chosen, top = node.decided, (0, -1), -1.0
    for dc in range(decided.shape[1]):
        last = len(decided) - 1
        # A member's charge matters only once its DC is open.
        for charge in range(0 if decided[last, dc] == PAID else last, last + 1):
            amount = _amount(problem, charge, dc)
            for limit in range(problem.limits.per_site.shape[1] if charge < last else 0):
                dual = node.multipliers[len(problem.member) + limit * decided.shape[1] + dc]
                amount += dual * problem.limits.per_site[charge, limit]
            doubt = (max(min(usage[charge, dc], 1 - usage[charge, dc]), 0.0) + 1e-3) * amount
            if decided[charge, dc] == UNDECIDED and doubt > top:
                chosen, top = (charge, dc), doubt
    return chosen
