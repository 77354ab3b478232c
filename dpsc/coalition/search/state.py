"""What the search works on: the problem, a plan, and the state that all parts of one search share."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import WHOLE, compiled, in_place, inlined

TIED = 1e-12  # values closer than this share of the objective's size are equal
FITS = 1e-12  # a load may exceed a capacity by this share of it


class Limits(NamedTuple):
    """The first limit is the capacity, and the paper's problem has no other.

    A *row* is one limit of one DC. Row number `limit * dcs + dc` is its place in a list of rooms or of duals.
    """

    profile: Ints  # of each pair. Pairs of one profile take up the same for each unit of load
    per_load: Floats  # profile × limit
    per_site: Floats  # member × limit: what the member takes up at each DC that it uses
    room: Floats  # by row; may be infinite
    price: Floats  # by row, for each unit above the room; infinite where the limit is hard


class Problem(NamedTuple):
    """A generalised assignment problem with charges: serve each pair once, within the limits, for the most value."""

    value: Floats  # pair × DC; −∞ closes a cell
    load: Floats  # pair × DC, above 0
    member: Ints  # of each pair, ascending
    site_charge: Floats  # member × DC, paid if the member uses the DC
    dc_charge: Floats  # paid if anyone uses the DC
    limits: Limits
    constant: float  # a cost of every plan
    split: bool  # whether a pair may be shared between DCs


class Assignment(NamedTuple):
    """Each pair's DC, and the parts of split pairs that go elsewhere. There is a place for a part for each row."""

    dc: Ints  # −1 while there is no plan
    part_pair: Ints
    part_dc: Ints
    part_share: Floats  # 0 in a place that is not used


@dataclass(slots=True)
class State:
    """The figures that change during a search. Compiled code gets them as a NumPy record with the same fields."""

    value: float = 0.0  # of the incumbent
    cutoff: float = 0.0  # only plans worth more than this are sought
    steps: int = 0  # the work done so far
    stage_end: int = 0  # the steps at which the present stage ends
    doubt: bool = False  # whether rounding errors spoiled a proof
    tie: bool = False  # whether another plan may be as good as the incumbent
    stop: bool = False  # another thread sets this to end the search


STATE_RECORD = np.dtype([(field.name, field.type) for field in fields(State)], align=True)


def state_record() -> Any:
    return np.zeros(1, STATE_RECORD).view(np.recarray)[0]


class Search(NamedTuple):
    """What all parts of one search share."""

    problem: Problem
    trial: Assignment  # the plan being put together; a pair's DC is written here when the pair is fixed
    incumbent: Assignment
    state: State
    ceiling: int  # the steps at which it ends as if stopped
    tolerance: float
    gap: float  # the relative gap that is good enough
    seeks_ties: bool  # whether plans that only equal the incumbent are sought too, until one is found


@compiled
def no_assignment(problem: Problem) -> Assignment:
    pairs, parts = len(problem.member), len(problem.limits.room) if problem.split else 0
    dc = np.zeros(pairs, np.int64)
    for pair in range(pairs):
        dc[pair] = -1
    return Assignment(dc, np.zeros(parts, np.int64), np.zeros(parts, np.int64), np.zeros(parts, np.float64))


@in_place
def reset(state: State, problem: Problem, budget: int) -> float:
    """Begin with no incumbent, and a cutoff below the value of any plan. It returns the problem's tolerance."""
    pairs, dcs = problem.value.shape
    size = 0.0
    for pair in range(pairs):
        largest = 0.0
        for dc in range(dcs):
            if problem.value[pair, dc] > -np.inf:
                largest = max(largest, abs(problem.value[pair, dc]))
        size += largest
    size += total_charges(problem) + problem.constant
    worst = size + _most_for_excess(problem)
    state.value, state.cutoff, state.doubt, state.tie = -np.inf, -2 * worst if worst else -1.0, False, False
    state.steps, state.stage_end = pairs * dcs, budget
    return TIED * size if size else 1e-300


@in_place
def total_charges(problem: Problem) -> float:
    total = 0.0
    for dc in range(len(problem.dc_charge)):
        total += problem.dc_charge[dc]
        for member in range(len(problem.site_charge)):
            total += problem.site_charge[member, dc]
    return total


@in_place
def _most_for_excess(problem: Problem) -> float:
    """No plan pays more for passing the limits."""
    limits, dcs, weight, price, taken = problem.limits, len(problem.dc_charge), 0.0, 0.0, 0.0
    for row in range(dcs, len(limits.price)):
        price += limits.price[row] if limits.price[row] < np.inf else 0.0
    for limit in range(1, limits.per_load.shape[1]):
        for profile in range(len(limits.per_load)):
            weight = max(weight, limits.per_load[profile, limit])
        for member in range(len(limits.per_site)):
            taken += limits.per_site[member, limit]
    for pair in range(len(problem.load) if price else 0):
        for dc in range(dcs):
            taken += weight * problem.load[pair, dc]
    return price * taken


@inlined
def has_limits(problem: Problem) -> bool:
    """Whether it has any besides the capacities."""
    return WHOLE and len(problem.limits.room) > len(problem.dc_charge)


@in_place
def takes_room(problem: Problem, member: int, dc: int) -> bool:
    """Whether the member's mere use of the DC counts against one of its limits."""
    limits, takes = problem.limits, False
    for limit in range(limits.per_site.shape[1]):
        takes |= limits.per_site[member, limit] > 0 and limits.room[limit * len(problem.dc_charge) + dc] < np.inf
    return takes


@in_place
def has_charges(problem: Problem) -> bool:
    """Whether using a DC at all has a cost, in money or in room."""
    charged = total_charges(problem) > 0
    for member in range(len(problem.site_charge) if has_limits(problem) else 0):
        for dc in range(len(problem.dc_charge)):
            charged |= takes_room(problem, member, dc)
    return charged


@inlined
def take_up(problem: Problem, pair: int, dc: int, load: float, usage: Floats) -> None:
    """Add this much of a pair's load to each row of the DC."""
    limits, dcs = problem.limits, len(problem.dc_charge)
    usage[dc] += load
    for limit in range(1, limits.per_load.shape[1]):
        usage[limit * dcs + dc] += load * limits.per_load[limits.profile[pair], limit]


@inlined
def settle_in(problem: Problem, member: int, dc: int, share: float, usage: Floats) -> None:
    """Add this share of what a member takes up at any DC that it uses."""
    limits, dcs = problem.limits, len(problem.dc_charge)
    for limit in range(1, limits.per_site.shape[1]):
        usage[limit * dcs + dc] += share * limits.per_site[member, limit]


@inlined
def stopped(search: Search) -> bool:
    return bool(search.state.stop or search.state.steps >= search.ceiling)


@inlined
def exhausted(search: Search) -> bool:
    """Whether the present stage must end."""
    return bool(search.state.steps >= search.state.stage_end or stopped(search))


@inlined
def begin_stage(search: Search, steps: int) -> int:
    """Allow at most this many more steps. It returns the end that was set before, for the caller to put back."""
    before: int = search.state.stage_end
    search.state.stage_end = min(before, search.state.steps + steps)
    return before


@inlined
def good_enough(search: Search) -> float:
    """The bound at which the incumbent needs no more work."""
    value: float = search.state.value
    if value == -np.inf:
        return value
    if search.seeks_ties and not search.state.tie and not search.gap:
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
    """The plan's value less its charges and the price of its excesses, or −∞ if it breaks a hard limit."""
    loads, values = member_sums(problem, plan, problem.load), member_sums(problem, plan, problem.value)
    total = -problem.constant
    for dc in range(len(problem.dc_charge)):
        flow = 0.0
        for member in range(len(loads)):
            if loads[member, dc] > 0:
                flow += loads[member, dc]
                total += values[member, dc] - problem.site_charge[member, dc]
        if flow > problem.limits.room[dc] * (1 + FITS):
            return -np.inf
        if flow > 0:
            total -= problem.dc_charge[dc]
    return total - paid_for_excess(problem, plan)


@compiled
def paid_for_excess(problem: Problem, plan: Assignment) -> float:
    """What the plan pays for passing the limits besides capacity. It is ∞ if one of those is hard."""
    if not WHOLE or not has_limits(problem):
        return 0.0
    limits, dcs, cost = problem.limits, len(problem.dc_charge), 0.0
    usage, loads = np.zeros(len(limits.room), np.float64), member_sums(problem, plan, problem.load)
    for pair in range(len(plan.dc)):
        take_up(problem, pair, plan.dc[pair], problem.load[pair, plan.dc[pair]], usage)
    for part in range(len(plan.part_share)):
        if plan.part_share[part] > 0:
            pair, dc = plan.part_pair[part], plan.part_dc[part]
            take_up(problem, pair, dc, plan.part_share[part] * problem.load[pair, dc], usage)
            take_up(problem, pair, plan.dc[pair], -plan.part_share[part] * problem.load[pair, plan.dc[pair]], usage)
    for member in range(len(loads)):
        for dc in range(dcs):
            settle_in(problem, member, dc, 1.0 if loads[member, dc] > 0 else 0.0, usage)
    for row in range(dcs, len(usage)):
        if usage[row] > limits.room[row] * (1.0 if limits.price[row] < np.inf else 1 + FITS):
            cost += limits.price[row] * (usage[row] - limits.room[row])
    return cost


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
    search.state.steps += (2 + search.problem.limits.per_load.shape[1] // 4) * len(search.trial.dc)
    if value > search.state.value + search.tolerance / 2:
        # Plans that were passed over as no better than the old incumbent may tie with one that is barely better.
        search.state.tie = value < search.state.value + 3 * search.tolerance
        copy_assignment(search.trial, search.incumbent)
        search.state.value = value
        search.state.cutoff = max(search.state.cutoff, good_enough(search))
    elif value > search.state.value - search.tolerance and _differ(search.trial, search.incumbent):
        note_tie(search)
    return value


@in_place
def note_tie(search: Search) -> None:
    """One tie is enough to know of, so from now on only better plans are sought."""
    search.state.tie = True
    search.state.cutoff = max(search.state.cutoff, good_enough(search))


@in_place
def _differ(one: Assignment, other: Assignment) -> bool:
    differ = False
    for pair in range(len(one.dc)):
        differ |= one.dc[pair] != other.dc[pair]
    for part in range(len(one.part_share)):
        moved = one.part_pair[part] != other.part_pair[part] or one.part_dc[part] != other.part_dc[part]
        differ |= abs(one.part_share[part] - other.part_share[part]) > 1e-9 or (moved and one.part_share[part] > 0)
    return differ
