"""What the search works on: the problem, a plan, and the state that all parts of one search share."""

from typing import NamedTuple

import numpy as np

from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined

TIED = 1e-12  # values closer than this share of the objective's size are equal
FITS = 1e-12  # a load may exceed a capacity by this share of it


class Problem(NamedTuple):
    """A generalised assignment problem with charges: serve each pair once, within capacity, for the most value."""

    value: Floats  # pair × DC; −∞ closes a cell
    load: Floats  # pair × DC, above 0
    capacity: Floats  # may be infinite
    member: Ints  # of each pair, ascending
    site_charge: Floats  # member × DC, paid if the member uses the DC
    dc_charge: Floats  # paid if anyone uses the DC
    split: bool  # whether a pair may be shared between DCs


class Assignment(NamedTuple):
    """Each pair's DC, and the parts of split pairs that go elsewhere. There is a place for one part for each DC."""

    dc: Ints  # −1 while there is no plan
    part_pair: Ints
    part_dc: Ints
    part_share: Floats  # 0 in a place that is not used


class Search(NamedTuple):
    """The state of one search. Each figure that changes is an array of one, so that any function can set it."""

    problem: Problem
    trial: Assignment  # the plan being put together; a pair's DC is written here when the pair is fixed
    incumbent: Assignment
    value: Floats  # of the incumbent
    cutoff: Floats  # only plans worth more than this are sought
    steps: Ints  # the work done so far
    limit: Ints  # the steps at which the present stage ends
    stop: Ints  # another thread sets this to end the search
    ceiling: int  # the steps at which it ends as if stopped
    doubt: Ints  # set if rounding errors spoiled a proof
    tie: Ints  # set while another plan may be as good as the incumbent
    tolerance: float
    gap: float  # the relative gap that is good enough
    seeks_ties: bool  # whether plans that only equal the incumbent are sought too, until one is found


@compiled
def no_assignment(pairs: int, dcs: int) -> Assignment:
    dc = np.zeros(pairs, np.int64)
    for pair in range(pairs):
        dc[pair] = -1
    return Assignment(dc, np.zeros(dcs, np.int64), np.zeros(dcs, np.int64), np.zeros(dcs, np.float64))


@compiled
def new_search(problem: Problem, budget: int, gap: float, seeks_ties: bool, stop: Ints, ceiling: int) -> Search:
    """A search with no incumbent. Its cutoff is below the value of any plan."""
    pairs, dcs = problem.value.shape
    size = 0.0
    for pair in range(pairs):
        largest = 0.0
        for dc in range(dcs):
            if problem.value[pair, dc] > -np.inf:
                largest = max(largest, abs(problem.value[pair, dc]))
        size += largest
    size += total_charges(problem)
    figures, counts = np.zeros(2, np.float64), np.zeros(4, np.int64)
    figures[0], figures[1], counts[0], counts[1] = -np.inf, -2 * size if size else -1.0, pairs * dcs, budget
    trial, incumbent = no_assignment(pairs, dcs), no_assignment(pairs, dcs)
    value, cutoff, steps, limit, doubt, tie = figures[:1], figures[1:], counts[:1], counts[1:2], counts[2:3], counts[3:]
    tolerance = TIED * size if size else 1e-300
    return Search(
        problem, trial, incumbent, value, cutoff, steps, limit, stop, ceiling, doubt, tie, tolerance, gap, seeks_ties
    )


@in_place
def total_charges(problem: Problem) -> float:
    total = 0.0
    for dc in range(len(problem.dc_charge)):
        total += problem.dc_charge[dc]
        for member in range(len(problem.site_charge)):
            total += problem.site_charge[member, dc]
    return total


@inlined
def stopped(search: Search) -> bool:
    return bool(search.stop[0] != 0 or search.steps[0] >= search.ceiling)


@inlined
def exhausted(search: Search) -> bool:
    """Whether the present stage must end."""
    return bool(search.steps[0] >= search.limit[0] or stopped(search))


@inlined
def begin_stage(search: Search, steps: int) -> int:
    """Allow at most this many more steps. It returns the limit before, for the caller to put back."""
    before: int = search.limit[0]
    search.limit[0] = min(before, search.steps[0] + steps)
    return before


@inlined
def good_enough(search: Search) -> float:
    """The bound at which the incumbent needs no more work."""
    value: float = search.value[0]
    if value == -np.inf:
        return value
    if search.seeks_ties and not search.tie[0] and not search.gap:
        return value - search.tolerance
    allowed = search.gap * value if value > 0 else -value * search.gap / (1 + search.gap)
    return value + max(allowed, search.tolerance)


@compiled
def member_sums(problem: Problem, plan: Assignment, figure: Floats) -> Floats:
    """A figure that is given by pair and DC, summed over the plan's flows by member and DC."""
    sums = np.zeros(problem.site_charge.shape, np.float64)
    for pair in range(len(plan.dc)):
        sums[problem.member[pair], plan.dc[pair]] += figure[pair, plan.dc[pair]]
    for part in range(len(plan.part_share)):
        if plan.part_share[part] > 0:
            pair, dc = plan.part_pair[part], plan.part_dc[part]
            sums[problem.member[pair], dc] += plan.part_share[part] * figure[pair, dc]
            sums[problem.member[pair], plan.dc[pair]] -= plan.part_share[part] * figure[pair, plan.dc[pair]]
    return sums


@compiled
def worth(problem: Problem, plan: Assignment) -> float:
    """The plan's value less its charges, or −∞ if it overfills a DC."""
    loads, values = member_sums(problem, plan, problem.load), member_sums(problem, plan, problem.value)
    total = 0.0
    for dc in range(len(problem.capacity)):
        flow = 0.0
        for member in range(len(loads)):
            if loads[member, dc] > 0:
                flow += loads[member, dc]
                total += values[member, dc] - problem.site_charge[member, dc]
        if flow > problem.capacity[dc] * (1 + FITS):
            return -np.inf
        if flow > 0:
            total -= problem.dc_charge[dc]
    return total


@in_place
def copy_assignment(source: Assignment, target: Assignment) -> None:
    for pair in range(len(source.dc)):
        target.dc[pair] = source.dc[pair]
    for part in range(len(source.part_share)):
        target.part_pair[part], target.part_dc[part] = source.part_pair[part], source.part_dc[part]
        target.part_share[part] = source.part_share[part]


@compiled
def offer(search: Search) -> float:
    """Price the trial plan from the problem itself, and keep it if it is better. It returns the plan's worth."""
    value = worth(search.problem, search.trial)
    search.steps[0] += 2 * len(search.trial.dc)
    if value > search.value[0] + search.tolerance / 2:
        # Plans that were passed over as no better than the old incumbent may tie with one that is barely better.
        search.tie[0] = value < search.value[0] + 3 * search.tolerance
        copy_assignment(search.trial, search.incumbent)
        search.value[0] = value
        search.cutoff[0] = max(search.cutoff[0], good_enough(search))
    elif value > search.value[0] - search.tolerance and _differ(search.trial, search.incumbent):
        note_tie(search)
    return value


@in_place
def note_tie(search: Search) -> None:
    """One tie is enough to know of, so from now on only better plans are sought."""
    search.tie[0] = 1
    search.cutoff[0] = max(search.cutoff[0], good_enough(search))


@in_place
def _differ(one: Assignment, other: Assignment) -> bool:
    differ = False
    for pair in range(len(one.dc)):
        differ |= one.dc[pair] != other.dc[pair]
    for part in range(len(one.part_share)):
        moved = one.part_pair[part] != other.part_pair[part] or one.part_dc[part] != other.part_dc[part]
        differ |= abs(one.part_share[part] - other.part_share[part]) > 1e-9 or (moved and one.part_share[part] > 0)
    return differ
