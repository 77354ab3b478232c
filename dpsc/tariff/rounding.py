"""A good plan for all the firms from their LP, at sizes where the whole MIP would find none in time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpsc.coalition.mip import LEAST_SHARE, solve_problem
from dpsc.coalition.problem import AssignmentProblem, Flows, whole_flows
from dpsc.solvers.settings import Solver
from dpsc.support import budget
from dpsc.support.arrays import Floats, Ints
from dpsc.tariff.prices import Prices, margins
from dpsc.tariff.program import least_switches, pricing_model
from dpsc.tariff.relaxation import FEW_CELLS, Relaxation, nearest_cells, optimum_of

DIVING_CELLS = 4  # for each pair on average
ENTRANTS = 100  # the pairs that may move into a DC in one exchange
PASSES = 6  # of exchanges over all the DCs; later ones find next to nothing
SPARE_CELLS = 800  # in the last MIP, besides one for each pair and those of the LP's solution
ROOT_ONLY = Solver(time_limit=None, options={"mip_max_nodes": 1})

# A dive's LPs by their cells, so that one which the budget cut short is soon back where it was.
Optima = dict[bytes, tuple[Floats, Floats] | None]


def plans_from(problem: AssignmentProblem, relaxation: Relaxation, feasible: Flows, optima: Optima) -> Iterator[Flows]:
    """Feasible plans, the quickest to find first. The work is counted in steps, so the last is the same in any run."""
    shares, prices = relaxation.shares, relaxation.prices
    if shares is None:  # the budget has left no time for the LP, so the estimated rents must do
        yield _rounded(problem, np.zeros(problem.load.shape), prices.rent) or feasible
        return
    if problem.split:
        pair, dc = np.nonzero(shares > LEAST_SHARE)
        plan = Flows(pair, dc, shares[pair, dc] / np.bincount(pair, shares[pair, dc])[pair])
        yield plan
    else:
        yield (plan := _rounded(problem, shares) or feasible)
        # The MIP itself soon does better with a small problem, and charges would undo a dive's LPs.
        if problem.allowed.sum() > FEW_CELLS and not problem.has_charges:
            dived = _rounded(problem, _dived(problem, shares, prices, feasible, optima)) or plan
            yield (plan := max(plan, dived, key=problem.objective))
        net, placed = margins(problem, prices), plan.dc.copy()
        short = net.max(axis=1, keepdims=True) - net
        for _ in range(PASSES):
            if not _exchange(problem, placed, short):
                break
            yield (plan := whole_flows(placed.copy()))
    if problem.allowed.sum() > FEW_CELLS and problem.has_charges:
        cells = nearest_cells(problem, prices, len(shares) + SPARE_CELLS) | (shares > 0) & problem.allowed
        cells[plan.pair, plan.dc] = True
        budget.check()
        yield solve_problem(replace(problem, allowed=cells), ROOT_ONLY, plan).flows or plan
        budget.check()


def _dived(problem: AssignmentProblem, shares: Floats, prices: Prices, feasible: Flows, optima: Optima) -> Floats:
    """Fix the heaviest pairs, let the LP fit the others around them, and repeat with pairs half as heavy.

    A DC's last bit of room then goes to small pairs, and little of it is wasted.
    """
    cells = nearest_cells(problem, prices, DIVING_CELLS * len(shares)) | (shares > 0)
    cells[feasible.pair, feasible.dc] = True
    size, room = problem.load.max(axis=1), problem.capacity.copy()
    fixed, unlinked = np.zeros(len(shares), dtype=bool), np.zeros(len(room), dtype=bool)
    while (split := (shares.max(axis=1) < 1 - LEAST_SHARE) & ~fixed).any():
        heavy, dc = (size >= size[split].max() / 2) & ~fixed, shares.argmax(axis=1)
        whole = heavy & ~split
        room -= np.bincount(dc[whole], problem.load[whole, dc[whole]], len(room))
        for pair in sorted(np.flatnonzero(heavy & split), key=lambda pair: -size[pair]):
            fits = problem.allowed[pair] & (problem.load[pair] <= room)
            if not fits.any():
                return shares
            net = np.where(fits, problem.value[pair] - prices.rent * problem.load[pair], -np.inf)
            dc[pair] = (shares[pair] * fits).argmax() if shares[pair, fits].any() else net.argmax()
            room[dc[pair]] -= problem.load[pair, dc[pair]]
        cells[heavy] = np.arange(len(room)) == dc[heavy, None]
        fixed |= heavy
        model, key = pricing_model(problem, cells, unlinked), np.packbits(cells).tobytes()
        if key not in optima:
            optima[key] = optimum_of(model.program)
        if (optimum := optima[key]) is None:
            break
        shares, prices = model.shares(optimum[0]), model.prices(optimum[1])
    return shares


def _rounded(problem: AssignmentProblem, shares: Floats, rent: Floats | float = 0.0) -> Flows | None:
    """Whole pairs stay, and the others, the heaviest first, take the best DC with room. None if one finds no room."""
    dc, pairs = shares.argmax(axis=1), np.arange(len(shares))
    whole = (shares[pairs, dc] > 1 - LEAST_SHARE) & problem.allowed[pairs, dc]
    room = problem.capacity - np.bincount(dc[whole], problem.load[pairs, dc][whole], len(problem.capacity))
    opens, uses = least_switches(problem, shares)
    for pair in sorted(pairs[~whole], key=lambda pair: -problem.load[pair, dc[pair]]):
        member, fits = problem.member[pair], problem.allowed[pair] & (problem.load[pair] <= room)
        if not fits.any():
            return None
        # Of each charge, only the part that the LP has not paid counts against a DC.
        unpaid = problem.dc_charge * (1 - opens) + problem.site_charge[member] * (1 - uses[member])
        dc[pair] = best = np.where(fits, problem.value[pair] - rent * problem.load[pair] - unpaid, -np.inf).argmax()
        room[best] -= problem.load[pair, best]
        opens[best] = uses[member, best] = 1
    return None if problem.overfull(whole_flows(dc)).any() else whole_flows(dc)


def _exchange(problem: AssignmentProblem, dc: Ints, short: Floats) -> bool:
    """At each DC in turn, let one pair in, and perhaps another out, if that gains. False if nothing moved.

    `short` is how far each cell is from its pair's best at the LP's prices. No move sets off a new charge.
    """
    pairs, load, moved = np.arange(len(dc)), problem.load, False
    used = problem.loads(whole_flows(dc)) > 0
    free = (used | (problem.site_charge == 0)) & (used.any(axis=0) | (problem.dc_charge == 0))
    value = np.where(problem.allowed & free[problem.member], problem.value, -np.inf)
    for here in range(len(problem.capacity)):
        budget.check()
        room = problem.capacity - np.bincount(dc, load[pairs, dc], len(problem.capacity))
        gain = np.where(dc == here, -np.inf, value[:, here] - value[pairs, dc])
        outside, inside = np.flatnonzero(np.isfinite(gain)), np.flatnonzero(dc == here)
        if not len(outside):
            continue
        loss = short[outside, here] - short[outside, dc[outside]]
        comers = outside[np.argsort(loss, kind="stable")[:ENTRANTS]]
        came_from = dc[comers]
        # A pair that leaves goes to its best DC with room, or to the place of the one that comes. In the last row,
        # none leaves.
        leaving = value[inside] - value[inside, here, None]
        leaving[:, here] = -np.inf
        to_room = np.where(load[inside] <= room, leaving, -np.inf)
        swap_fits = load[np.ix_(inside, came_from)] <= room[came_from] + load[comers, came_from]
        swapped = np.where(swap_fits, leaving[:, came_from], -np.inf)
        out = np.vstack([np.maximum(to_room.max(axis=1, keepdims=True), swapped), np.zeros(len(comers))])
        fits = load[comers, here] <= room[here] + np.append(load[inside, here], 0)[:, None]
        total = np.where(fits, out + gain[comers], -np.inf)
        leaver, comer = np.unravel_index(total.argmax(), total.shape)
        if total[leaver, comer] > problem.rounding:
            if leaver < len(inside):
                swaps = swapped[leaver, comer] == out[leaver, comer]
                dc[inside[leaver]] = came_from[comer] if swaps else to_room[leaver].argmax()
            dc[comers[comer]], moved = here, True
    return moved
