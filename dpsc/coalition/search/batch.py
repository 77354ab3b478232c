"""The kernel: it builds, searches, prices and bounds a batch of coalitions without going back to Python."""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.figures import ESTIMATE
from dpsc.coalition.search.accounts import FigureRows, bound_figures, price_plan
from dpsc.coalition.search.problems import Arrays, choose_best_dcs, coalition_of, haul_problem
from dpsc.coalition.search.ranges import ranges_of
from dpsc.coalition.search.solve import OPEN, OPTIMAL, WITHIN_GAP, solve
from dpsc.coalition.search.state import Assignment, Search, State, no_assignment, paid_for_excess, reset, worth
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.kernels import compiled, in_place

OBVIOUS, CUT_SHORT = -1, -2  # further outcomes: each pair's best DC had room; the search was stopped, or not begun
STEPS_FOR_A_CELL = 30  # are added to a rung's, so that a large problem gets at least its LP and a plan


class Rung(NamedTuple):
    """What is asked for each coalition of a batch."""

    steps: int
    rounds: int  # of the knapsack bound, for narrower ranges
    gap: float
    split: bool
    by_distance: bool  # the search is for the least haul
    exact: bool  # the final plan will be the best by the exact costs
    settles: bool  # whether the search's best plan is the coalition's; else it only gives bounds
    prices_only: bool = False  # the given plans are final already


class Batch(NamedTuple):
    """Each array has a row for each coalition, and is as wide as the largest needs."""

    members: Ints
    size: Ints
    dc: Ints  # the plan, as in `Assignment`, as are the next three
    part_pair: Ints
    part_dc: Ints
    part_share: Floats
    bound: Floats  # on the objective


class Results(NamedTuple):
    batch: Batch  # with the new plans and bounds
    outcome: Ints
    pairs: Ints
    value: Floats  # of the plan, by the search's objective; −∞ if there is none
    sheets: Floats  # by coalition and layer: earnings by member, lots by member, pooled costs, total
    usable: Bools  # pair × DC of the last coalition: the cells that its final plan may use, if it is not known yet


def search_batch(budget: int, arrays: Arrays, given: Batch, rung: Rung, state: State) -> tuple[int, Results]:
    """Take each coalition up one rung, from the plan and bound that are given. It returns the steps taken, too."""
    count, width = given.members.shape
    batch = Batch(
        given.members, given.size, given.dc.copy(), given.part_pair.copy(), given.part_dc.copy(),
        given.part_share.copy(), given.bound.copy(),
    )  # fmt: skip
    outcome, pairs, value = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.float64)
    results = Results(
        batch, outcome, pairs, value, np.zeros((count, 3, 2 * width + 2), np.float64), np.zeros((0, 0), np.bool_)
    )
    steps, usable = 0, results.usable
    for at in range(count):
        outcome[at], value[at] = CUT_SHORT, -np.inf
        if steps < budget and not state.stop:
            used, usable = _examine(arrays, rung, results, at, state, budget - steps)
            steps += used
    return steps, Results(batch, outcome, pairs, value, results.sheets, usable)


@compiled
def _examine(arrays: Arrays, rung: Rung, results: Results, at: int, state: State, ceiling: int) -> tuple[int, Bools]:
    """Fill in one coalition's results. It returns the steps taken, and the cells that are still usable."""
    batch, usable = results.batch, results.usable
    coalition = coalition_of(arrays, batch.members[at, : batch.size[at]], rung.split)
    pairs, dcs = coalition.margin.shape
    start, sheet = no_assignment(coalition.problem), _sheet(results.sheets[at])
    results.pairs[at] = pairs
    if rung.prices_only:
        _fetch(batch, at, start)
        if pairs and start.dc[0] >= 0:
            results.outcome[at] = OBVIOUS
            price_plan(arrays, coalition, start, sheet)
        return 3 * pairs * dcs + 100, usable
    obvious, equals = choose_best_dcs(arrays, coalition, start)
    value = worth(coalition.problem, start) if obvious and rung.settles else -np.inf
    if value > -np.inf and not paid_for_excess(coalition.problem, start):
        results.outcome[at], results.value[at], batch.bound[at] = OBVIOUS, value, value
        _store(start, batch, at)
        if not equals:  # otherwise the search starts from this plan, and finds the tie
            price_plan(arrays, coalition, start, sheet)
            return 3 * pairs * dcs + 100, usable
    _fetch(batch, at, start)
    problem = haul_problem(arrays, coalition) if rung.by_distance else coalition.problem
    tolerance = reset(state, problem, rung.steps + STEPS_FOR_A_CELL * pairs * dcs)
    trial, incumbent = no_assignment(problem), no_assignment(problem)
    search = Search(problem, trial, incumbent, state, ceiling, tolerance, rung.gap, rung.settles)
    outcome, batch.bound[at] = solve(search, start, batch.bound[at])
    results.outcome[at], results.value[at] = (
        CUT_SHORT if outcome == OPEN and state.stop else outcome,
        state.value,
    )
    if state.value > -np.inf:
        _store(search.incumbent, batch, at)
        price_plan(arrays, coalition, search.incumbent, sheet)
        if not (rung.settles and (outcome == OPTIMAL or outcome == WITHIN_GAP)):  # noqa: SIM109
            # The linear value of a plan is never below its exact profit.
            floor = sheet.total[ESTIMATE] if rung.exact else state.value
            ranges = ranges_of(search, coalition.margin, floor, rung.rounds)
            bound_figures(arrays, coalition, ranges, np.inf if rung.by_distance else batch.bound[at], sheet)
            usable = ranges.usable
            results.outcome[at] = CUT_SHORT if state.stop else outcome
    return state.steps + 3 * pairs * dcs, usable


@compiled
def _sheet(rows: Floats) -> FigureRows:
    width = rows.shape[1] // 2 - 1
    return FigureRows(rows[:, :width], rows[:, width : 2 * width], rows[:, -2], rows[:, -1])


@in_place
def _fetch(batch: Batch, at: int, plan: Assignment) -> None:
    for pair in range(len(plan.dc)):
        plan.dc[pair] = batch.dc[at, pair]
    for part in range(min(len(plan.part_share), batch.part_share.shape[1])):
        plan.part_pair[part], plan.part_dc[part] = batch.part_pair[at, part], batch.part_dc[at, part]
        plan.part_share[part] = batch.part_share[at, part]


@in_place
def _store(plan: Assignment, batch: Batch, at: int) -> None:
    for pair in range(len(plan.dc)):
        batch.dc[at, pair] = plan.dc[pair]
    for part in range(min(len(plan.part_share), batch.part_share.shape[1])):
        batch.part_pair[at, part], batch.part_dc[at, part] = plan.part_pair[part], plan.part_dc[part]
        batch.part_share[at, part] = plan.part_share[part]
