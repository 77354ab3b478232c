"""The top of the tree, which branches on charges. Once all are decided, what is left is a problem of cells."""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells, all_live, best_cell, net_value
from dpsc.coalition.search.simplex import solve_lp
from dpsc.coalition.search.sites import BARRED, PAID, UNDECIDED, site_bound
from dpsc.coalition.search.stages import search_cells
from dpsc.coalition.search.state import Problem, Search, begin_stage, exhausted
from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined

ROOT_ROUNDS, NODE_ROUNDS = 300, 40  # of subgradient steps
FIRST_STEPS = 200_000  # for a problem of cells when it is first met; what that leaves unfinished waits
MOST_WAITING = 2_000


class ChargeNode(NamedTuple):
    """A node that has decided some charges."""

    decided: Ints
    multipliers: Floats
    bound: float


@compiled
def search_charges(search: Search, cells: LiveCells, known: float) -> float:
    """Search all plans until the steps run out, and return a bound on them. None is worth more than `known`."""
    root = ChargeNode(_first_decisions(search.problem), _first_multipliers(search, cells), known)
    if search.state.value == -np.inf and not _first_plan(search, cells, root):
        return -np.inf
    stack, waiting, rounds = [root], [root][:0], ROOT_ROUNDS
    while len(stack) and len(waiting) < MOST_WAITING and not exhausted(search):
        node = stack.pop()
        if node.bound <= search.state.cutoff or not _has_room(search.problem, cells, node.decided):
            continue
        decided, multipliers, before = node.decided.copy(), node.multipliers.copy(), search.state.value
        bound, usage = site_bound(search, cells.room, decided, multipliers, rounds)
        node = ChargeNode(decided, multipliers, min(bound, node.bound))
        charge, dc = _most_doubtful(search.problem, decided, usage)
        if node.bound <= search.state.cutoff:
            continue
        if dc < 0:
            waiting.append(ChargeNode(decided, multipliers, _search_leaf(search, cells, node, FIRST_STEPS)))
            continue
        if rounds == ROOT_ROUNDS:  # round the root, and go over it again while that brings better plans
            for least in (0.5, 0.1):
                _search_leaf(search, cells, _rounded(node, usage, least), FIRST_STEPS)
            rounds = ROOT_ROUNDS if search.state.value > before else NODE_ROUNDS
            stack.append(node)
            continue
        for choice in (BARRED, PAID) if usage[charge, dc] >= 0.5 else (PAID, BARRED):
            stack.append(ChargeNode(decided.copy(), multipliers, node.bound))
            stack[-1].decided[charge, dc] = choice
    bound = _finish_leaves(search, cells, waiting)
    for node in stack:
        bound = max(bound, node.bound)
    return min(known, max(bound, search.state.cutoff))


@compiled
def _finish_leaves(search: Search, cells: LiveCells, waiting: list[ChargeNode]) -> float:
    """Search the waiting leaves to the end, the most promising first. It returns a bound on them."""
    bound = -np.inf
    while len(waiting):
        top = 0
        for at in range(len(waiting)):
            top = at if waiting[at].bound > waiting[top].bound else top
        leaf, waiting[top] = waiting[top], waiting[-1]
        waiting.pop()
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
    problem, decided, live, paid = search.problem, leaf.decided, all_live(cells), 0.0
    for dc in range(len(cells.room)):
        for charge in range(len(decided) if decided[-1, dc] == PAID else 0):
            paid += _amount(problem, charge, dc) if decided[charge, dc] == PAID else 0.0
    for row in range(len(cells.pair)):
        for cell in range(cells.first[row], cells.first[row + 1]):
            live[cell] = _is_open(decided, problem.member[cells.pair[row]], cells.dc[cell])
    charged = LiveCells(cells.pair, cells.first, cells.dc, cells.value, cells.load, cells.room, cells.volume, -paid)
    stage_end = begin_stage(search, steps)
    bound = search_cells(search, charged, live, leaf.bound)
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
    """A charge of 0 may as well be paid."""
    decided = np.zeros((len(problem.site_charge) + 1, len(problem.dc_charge)), np.int64)
    for charge in range(len(decided)):
        for dc in range(len(problem.dc_charge)):
            decided[charge, dc] = UNDECIDED if _amount(problem, charge, dc) > 0 else PAID
    return decided


@compiled
def _first_multipliers(search: Search, cells: LiveCells) -> Floats:
    """The duals of the pairs in the LP without charges."""
    duals = solve_lp(search, cells, np.zeros(len(cells.room), np.float64))[1].duals
    multipliers = np.zeros(len(cells.pair), np.float64)
    for row in range(len(multipliers)):
        multipliers[row] = net_value(cells, duals, best_cell(cells, duals, row))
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
    for dc in range(len(cells.room)):
        room += cells.room[dc] if decided[-1, dc] != BARRED else 0.0
    for row in range(len(cells.pair)):
        least = np.inf
        for cell in range(cells.first[row], cells.first[row + 1]):
            if _is_open(decided, problem.member[cells.pair[row]], cells.dc[cell]):
                least = min(least, cells.load[cell])
        needed += least
    return needed <= room * (1 + 1e-9)


@in_place
def _most_doubtful(problem: Problem, decided: Ints, usage: Floats) -> tuple[int, int]:
    """The undecided charge with the most money in doubt, and its DC. That is −1 if all are decided."""
    chosen, top = (0, -1), -1.0
    for dc in range(decided.shape[1]):
        last = len(decided) - 1
        # A member's charge matters only once its DC is open.
        for charge in range(0 if decided[last, dc] == PAID else last, last + 1):
            doubt = (max(min(usage[charge, dc], 1 - usage[charge, dc]), 0.0) + 1e-3) * _amount(problem, charge, dc)
            if decided[charge, dc] == UNDECIDED and doubt > top:
                chosen, top = (charge, dc), doubt
    return chosen
