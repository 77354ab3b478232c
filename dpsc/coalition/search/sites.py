"""A bound for problems with charges: put a multiplier on each pair and each limit, and let each DC choose its guests.

A DC uses no cell unless its charges are paid in full, and has room only if it is open. With the best multipliers this
is the bound of the LP that has a row x ≤ y for every cell.

Charges are in one matrix: a row for each member and a last row for the DC itself, with a column for each DC.
Multipliers are in one list: the pairs', and then the limits' in the order of `Limits.room`.
"""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells
from dpsc.coalition.search.state import Problem, Search, exhausted, settle_in, total_charges
from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined

UNDECIDED, PAID, BARRED = range(3)  # a member's charge counts as paid only if its DC's is
FIRST_PACE, SLOWING, SLOWEST = 1.3, 0.6, 0.01
DEFLECTION, MEMORY = 0.7, 10
LIMIT_PACE = 0.5  # of a limit's multiplier, against a pair's


class Sites(NamedTuple):
    """The problem DC by DC, and the DCs' answers to some multipliers."""

    value: Floats  # DC × pair, as is the next
    load: Floats
    first: Ints  # each member's first pair
    room: Floats  # by limit; 0 where there is none
    scale: Floats  # by multiplier: how far it moves in a step
    reach: float  # no step aims further below the best bound than this
    profit: Floats  # by charge: from paying it, beyond the charge itself
    paid: Floats  # by charge: 1 if the DC's answer pays it
    excess: Floats  # by multiplier: how often a pair is served beyond once, or how far a limit is passed
    gain: Floats  # by pair, at one DC
    rent: Floats  # by profile, at one DC, as is the next
    taken: Floats


@compiled
def sites_of(problem: Problem, cells: LiveCells) -> Sites:
    limits, (pairs, dcs), spread = problem.limits, problem.value.shape, 0.0
    by_cell, by_charge = (
        np.empty((2, dcs, pairs), np.float64),
        np.zeros((2, len(problem.site_charge) + 1, dcs), np.float64),
    )
    first, room = np.zeros(len(problem.site_charge) + 1, np.int64), np.zeros(len(limits.room), np.float64)
    scale, by_profile = np.zeros(pairs + len(room), np.float64), np.zeros((2, len(limits.per_load)), np.float64)
    for pair in range(pairs):
        best, worst = -np.inf, np.inf
        for dc in range(dcs):
            value = by_cell[0, dc, pair] = problem.value[pair, dc] if limits.room[dc] > 0 else -np.inf
            by_cell[1, dc, pair] = problem.load[pair, dc]
            best, worst = max(best, value), min(worst, value) if value > -np.inf else worst
        spread += best - worst
        scale[pair] = problem.load[pair, 0]  # large pairs move most
        first[problem.member[pair] + 1] += 1
        by_profile[1, limits.profile[pair]] += scale[pair]
    for member in range(1, len(first)):
        first[member] += first[member - 1]
    for limit in range(limits.per_load.shape[1]):
        load = usage = 0.0
        for profile, amount in enumerate(by_profile[1]):
            load, usage = load + amount, usage + amount * limits.per_load[profile, limit]
        usage = usage if usage > 0 else load
        for row in range(limit * dcs, (limit + 1) * dcs):
            if limits.room[row] < np.inf:  # passing a limit by a tenth moves the rents as a tenth too many pairs would
                room[row] = cells.room[row]
                scale[pairs + row] = LIMIT_PACE * load / usage / max(room[row], 0.05 * usage / dcs)
    return Sites(
        by_cell[0], by_cell[1], first, room, scale, 0.05 * total_charges(problem) + 0.002 * spread, by_charge[0],
        by_charge[1], scale.copy(), np.empty(pairs, np.float64), by_profile[0], by_profile[1],
    )  # fmt: skip


@compiled
def site_bound(search: Search, sites: Sites, decided: Ints, multipliers: Floats, rounds: int) -> tuple[float, Floats]:
    """The least bound of some subgradient steps, and how often each charge was paid of late.

    It leaves the best multipliers, and decides the charges that no plan above the cutoff could treat otherwise.
    """
    usage, direction = np.zeros(decided.shape, np.float64), np.zeros(len(multipliers), np.float64)
    trial, best, pace, failures, patience = multipliers.copy(), np.inf, FIRST_PACE, 0, 3 + rounds // 40
    for turn in range(rounds):
        bound = _evaluate(search, sites, decided, trial)
        for charge in range(len(usage)):
            for dc in range(decided.shape[1]):
                usage[charge, dc] += (sites.paid[charge, dc] - usage[charge, dc]) / min(turn + 1, MEMORY)
        if bound < best:
            best, failures = bound, 0
            for at in range(len(trial)):
                multipliers[at] = trial[at]
            _decide(sites, decided, bound - search.state.cutoff)
        else:
            failures += 1
            pace *= SLOWING if failures % patience == 0 else 1.0
        if best <= search.state.cutoff or pace < SLOWEST or exhausted(search):
            break
        _step(search.problem, sites, trial, direction, pace * (bound - max(search.state.cutoff, best - sites.reach)))
    return best, usage


@in_place
def _evaluate(search: Search, sites: Sites, decided: Ints, multipliers: Floats) -> float:
    problem, pairs = search.problem, len(sites.gain)
    bound, steps = -problem.constant, len(multipliers)
    for pair in range(pairs):
        bound, sites.excess[pair] = bound + multipliers[pair], -1.0
    for at in range(pairs, len(multipliers)):
        sites.excess[at] = 0.0
    for dc in range(decided.shape[1]):
        for charge in range(len(decided)):
            sites.paid[charge, dc] = 0.0
        if decided[-1, dc] != BARRED:
            profit = _profit(problem, sites, decided, multipliers, dc)
            if profit > 0 or decided[-1, dc] == PAID:
                bound += profit
                _open(problem, sites, decided, dc)
            steps += pairs // 4 + len(sites.rent) * problem.limits.per_load.shape[1] // 8 + 10
    search.state.steps += steps
    return bound


@inlined
def _profit(problem: Problem, sites: Sites, decided: Ints, multipliers: Floats, dc: int) -> float:
    """The most that the DC can make if it opens. It notes what each member and each pair would bring."""
    limits, members, total = problem.limits, len(decided) - 1, -problem.dc_charge[dc]
    for profile in range(len(sites.rent)):
        sites.rent[profile] = 0.0
    for member in range(members):
        sites.profit[member, dc] = -problem.site_charge[member, dc]
    for limit in range(limits.per_load.shape[1]):
        row = limit * decided.shape[1] + dc
        dual = multipliers[len(sites.gain) + row]
        if dual > 0:
            total += dual * sites.room[row]
            for profile in range(len(sites.rent)):
                sites.rent[profile] += dual * limits.per_load[profile, limit]
            for member in range(members):
                sites.profit[member, dc] -= dual * limits.per_site[member, limit]
    for member in range(members):
        if decided[member, dc] != BARRED:
            profit = sites.profit[member, dc]
            # Unsigned places spare the compiled code a test for negative ones.
            for pair in range(np.uint64(sites.first[member]), np.uint64(sites.first[member + 1])):
                rent = sites.load[dc, pair] * sites.rent[np.uint64(limits.profile[pair])]
                gain = sites.gain[pair] = sites.value[dc, pair] - multipliers[pair] - rent
                profit += max(gain, 0.0)
            sites.profit[member, dc] = profit
            total += profit if profit > 0 or decided[member, dc] == PAID else 0.0
    sites.profit[-1, dc] = total
    return float(total)


@inlined
def _open(problem: Problem, sites: Sites, decided: Ints, dc: int) -> None:
    """Add the answer that `_profit` has just found to `sites.paid` and `sites.excess`."""
    limits, dcs, over = problem.limits, decided.shape[1], sites.excess[len(sites.gain) :]
    sites.paid[-1, dc] = 1.0
    for profile in range(len(sites.taken)):
        sites.taken[profile] = 0.0
    for member in range(len(decided) - 1):
        if decided[member, dc] == PAID or (decided[member, dc] == UNDECIDED and sites.profit[member, dc] > 0):
            sites.paid[member, dc] = 1.0
            settle_in(problem, member, dc, 1.0, over)
            for pair in range(np.uint64(sites.first[member]), np.uint64(sites.first[member + 1])):
                if sites.gain[pair] > 0:
                    sites.excess[pair] += 1
                    sites.taken[np.uint64(limits.profile[pair])] += sites.load[dc, pair]
    for profile, load in enumerate(sites.taken):
        for limit in range(limits.per_load.shape[1] if load > 0 else 0):
            over[limit * dcs + dc] += load * limits.per_load[profile, limit]
    for row in range(dc, len(over), dcs):
        over[row] -= sites.room[row]


@in_place
def _decide(sites: Sites, decided: Ints, most: float) -> None:
    """Decide each charge whose other choice would lower the bound by `most` or more."""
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
def _step(problem: Problem, sites: Sites, multipliers: Floats, direction: Floats, drop: float) -> None:
    """A deflected subgradient step that aims to lower the bound by `drop`. No limit's dual passes its price."""
    pairs, price, norm = len(sites.gain), problem.limits.price, 0.0
    for at in range(len(multipliers)):
        pull = direction[at] = sites.excess[at] + DEFLECTION * direction[at]
        if at < pairs or (multipliers[at] > 0 if pull < 0 else multipliers[at] < price[at - pairs]):
            norm += pull * pull * sites.scale[at]
    if norm > 1e-12 * sites.scale[0]:
        length = drop / norm
        for at in range(len(multipliers)):
            multipliers[at] += length * direction[at] * sites.scale[at]
        for row in range(len(price)):
            multipliers[pairs + row] = min(max(multipliers[pairs + row], 0.0), price[row])
