"""A bound for problems with charges: put a multiplier on each pair, and let each DC choose its guests.

Each DC solves an LP of its own, in which no cell is used unless its charges are paid in full. With the best
multipliers this is the bound of the LP that has a row x ≤ y for every cell.

Charges are in one matrix: a row for each member and a last row for the DC itself, with a column for each DC.
"""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.state import Problem, Search, exhausted
from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined

UNDECIDED, PAID, BARRED = range(3)  # a member's charge counts as paid only if its DC's is
FIRST_PACE, SLOWING, PATIENCE, SLOWEST = 1.5, 0.6, 5, 0.01
DEFLECTION, MEMORY = 0.6, 10


class DcAnswers(NamedTuple):
    """The DCs' answers to some multipliers, and room to work them out."""

    decided: Ints  # by charge, as are the next two
    profit: Floats  # from paying the charge, beyond the charge itself
    paid: Floats  # the share of the charge that the DC's LP pays
    served: Floats  # by pair: how many times over the DCs serve it
    pairs: Ints  # those that one DC could gain from, in order
    gains: Floats
    loads: Floats


@compiled
def site_bound(search: Search, room: Floats, decided: Ints, multipliers: Floats, rounds: int) -> tuple[float, Floats]:
    """The least bound of some subgradient steps, and how often each charge was paid of late.

    It leaves the best multipliers, and decides the charges that no plan above the cutoff could treat otherwise.
    """
    count, by_charge = len(multipliers), np.zeros((3, *decided.shape), np.float64)
    by_pair, trial = np.zeros((4, count), np.float64), multipliers.copy()
    sites = DcAnswers(
        decided, by_charge[0], by_charge[1], by_pair[0], np.zeros(count, np.int64), by_pair[1], by_pair[2]
    )
    usage, direction = by_charge[2], by_pair[3]
    best, pace, failures = np.inf, FIRST_PACE, 0
    for turn in range(rounds):
        bound = _evaluate(search, room, sites, trial)
        for charge in range(len(usage)):
            for dc in range(len(room)):
                usage[charge, dc] += (sites.paid[charge, dc] - usage[charge, dc]) / min(turn + 1, MEMORY)
        if bound < best:
            best, failures = bound, 0
            for pair in range(count):
                multipliers[pair] = trial[pair]
            _decide(sites, bound - search.state.cutoff)
        else:
            failures += 1
            pace *= SLOWING if failures % PATIENCE == 0 else 1.0
        if best <= search.state.cutoff or pace < SLOWEST or exhausted(search):
            break
        _step(search.problem, sites, trial, direction, pace * (bound - search.state.cutoff))
    return best, usage


@in_place
def _evaluate(search: Search, room: Floats, sites: DcAnswers, multipliers: Floats) -> float:
    problem, bound = search.problem, 0.0
    for pair in range(len(multipliers)):
        bound, sites.served[pair] = bound + multipliers[pair], 0.0
    for dc in range(len(room)):
        for charge in range(len(sites.paid)):
            sites.paid[charge, dc] = 0.0
        if sites.decided[-1, dc] == BARRED:
            continue
        count = _gather(problem, sites, multipliers, dc)
        low, high, weight, price, steps = _price_of_room(problem, sites, dc, count, room[dc])
        profit = _answer(problem, sites, dc, count, price, 0.0)[0] + price * room[dc] - problem.dc_charge[dc]
        sites.profit[-1, dc] = profit
        if profit > 0 or sites.decided[-1, dc] == PAID:
            bound, sites.paid[-1, dc] = bound + profit, 1.0
            for end, share in ((low, weight), (high, 1 - weight)):
                if share > 0:
                    _answer(problem, sites, dc, count, end, share)
        search.state.steps += len(multipliers) // 2 + steps + 20
    return bound


@inlined
def _gather(problem: Problem, sites: DcAnswers, multipliers: Floats, dc: int) -> int:
    """List the pairs that are worth more at this DC than their multipliers. It returns their number."""
    count = 0
    for pair in range(len(multipliers)):
        gain = problem.value[pair, dc] - multipliers[pair]
        if gain > 0 and sites.decided[problem.member[pair], dc] != BARRED:
            sites.pairs[count], sites.gains[count], sites.loads[count] = pair, gain, problem.load[pair, dc]
            count += 1
    return count


@in_place
def _answer(
    problem: Problem, sites: DcAnswers, dc: int, count: int, price: float, weight: float
) -> tuple[float, float]:
    """The most that the DC can make if room has this price and no limit, and the room that it then uses.

    With a weight above 0 that much of the answer is added to `sites`. Otherwise each member's profit is noted.
    """
    total, used, end = 0.0, 0.0, 0
    for member in range(len(problem.site_charge)):
        profit, load, begin = -problem.site_charge[member, dc], 0.0, end
        while end < count and problem.member[sites.pairs[end]] == member:
            if sites.gains[end] > price * sites.loads[end]:
                profit, load = profit + sites.gains[end] - price * sites.loads[end], load + sites.loads[end]
            end += 1
        if weight == 0:
            sites.profit[member, dc] = profit
        if profit > 0 or sites.decided[member, dc] == PAID:
            total, used = total + profit, used + load
            sites.paid[member, dc] += weight
            for at in range(begin, end if weight > 0 else begin):
                sites.served[sites.pairs[at]] += weight * (sites.gains[at] > price * sites.loads[at])
    return total, used


@inlined
def _price_of_room(
    problem: Problem, sites: DcAnswers, dc: int, count: int, room: float
) -> tuple[float, float, float, float, int]:
    """The price at which the DC's answer just fills it, found by meeting two tangents.

    It returns a price below and one above, the weight of the first in a mix of their answers that fills the DC,
    the price itself, and the steps taken.
    """
    low, high, price, steps = 0.0, 0.0, 0.0, 3 * count
    low_profit, low_used = _answer(problem, sites, dc, count, low, 0.0)
    if low_used <= room:
        return low, high, 1.0, price, steps
    for at in range(count):
        high = max(high, 2 * sites.gains[at] / sites.loads[at])
    high_profit, high_used = _answer(problem, sites, dc, count, high, 0.0)
    for _ in range(30):
        price = max((low_profit - high_profit) / (low_used - high_used), 0.0)
        profit, used = _answer(problem, sites, dc, count, price, 0.0)
        steps += count
        if not high_used < used < low_used:
            break
        if used > room:
            low, low_profit, low_used = price, profit + price * used, used
        else:
            high, high_profit, high_used = price, profit + price * used, used
    return low, high, (room - high_used) / (low_used - high_used), price, steps


@in_place
def _decide(sites: DcAnswers, most: float) -> None:
    """Decide each charge whose other choice would lower the bound by `most` or more."""
    decided = sites.decided
    for dc in range(decided.shape[1]):
        if decided[-1, dc] == BARRED:
            continue
        profit = sites.profit[-1, dc]
        opening = max(-profit, 0.0) if decided[-1, dc] == UNDECIDED else 0.0
        for member in range(len(decided) - 1):
            if decided[member, dc] == UNDECIDED and opening + abs(sites.profit[member, dc]) >= most:
                decided[member, dc] = PAID if sites.profit[member, dc] > 0 else BARRED
        if decided[-1, dc] == UNDECIDED and abs(profit) >= most:
            decided[-1, dc] = PAID if profit > 0 else BARRED


@in_place
def _step(problem: Problem, sites: DcAnswers, multipliers: Floats, direction: Floats, drop: float) -> None:
    """A deflected subgradient step that aims to lower the bound by `drop`. Large pairs move most."""
    norm = 0.0
    for pair in range(len(multipliers)):
        direction[pair] = sites.served[pair] - 1 + DEFLECTION * direction[pair]
        norm += direction[pair] * direction[pair] * problem.load[pair, 0]
    for pair in range(len(multipliers) if norm > 1e-12 * problem.load[0, 0] else 0):
        multipliers[pair] += drop / norm * direction[pair] * problem.load[pair, 0]
