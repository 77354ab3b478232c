"""What a coalition's members could get, known before its plan is. docs/proof.md shows why each bound holds."""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.accounts import Accounts, accounts_of
from dpsc.coalition.optimum import Draft
from dpsc.coalition.packing import taken
from dpsc.coalition.problem import Market, Problem, ratio
from dpsc.support.arrays import Floats, Ints

LOW, GUESS, HIGH = range(3)
# Multipliers θ, in units of (the widest swing of one pair) / (the draft's loss). Any θ ≥ 0 gives a bound.
MULTIPLIERS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 24, 100])
ROUNDING = 1e-11
CHUNK = 2_000_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each array has a first axis of LOW, GUESS and HIGH. It may have one for coalitions next."""

    earnings: Floats  # by member, before warehousing
    lots: Floats  # by member, summed over the DCs
    warehousing: Floats
    total: Floats


def exact(accounts: Accounts) -> Estimate:
    figures = accounts.earnings, accounts.lots.sum(axis=1), accounts.warehousing.sum(), accounts.profit
    return Estimate(*(np.array([figure] * 3) for figure in figures))


def from_draft(problem: Problem, draft: Draft, *, by_profit: bool) -> Estimate | None:
    """Bounds that hold for every plan at least as good as the draft."""
    if draft.choice is None:
        return None
    market, firms, dcs = problem.market, problem.firms, problem.dcs
    margins, loads = _ranges(problem, draft)
    loads = np.clip(loads, 0, market.largest_loads(firms, dcs) * (1 + ROUNDING))
    lots = market.lots(firms, dcs, loads)
    earnings = margins - market.ordering(firms, dcs, loads[::-1]).sum(axis=2)
    # A larger stock lowers the rate, and a firm's own stock alone gives the highest rate it can pay.
    stock, flow = lots.sum(axis=1), np.minimum(loads.sum(axis=1), problem.capacity * (1 + ROUNDING))
    pooled = flow * market.storage_rate(dcs, stock[::-1])
    apart = (loads[1] * market.storage_rate(dcs, lots[1])).sum(axis=0)
    warehousing = np.array([pooled[0].sum(), np.where(stock[0] > 0, np.minimum(pooled[1], apart), apart).sum()])
    total = earnings.sum(axis=1) - warehousing[::-1]
    if by_profit:
        total[1] = min(total[1], draft.relaxation.bound)
    guess = exact(accounts_of(problem, draft.choice))
    pad = ROUNDING * np.abs(margins).max(axis=0)
    return Estimate(
        _layers(earnings, guess.earnings[GUESS], pad),
        _layers(lots.sum(axis=2), guess.lots[GUESS], 0.0),
        _layers(warehousing, guess.warehousing[GUESS], ROUNDING * warehousing),
        _layers(total, guess.total[GUESS], pad.sum()),
    )


def _layers(ends: Floats, guess: Floats, pad: Floats | float) -> Floats:
    return np.array([(ends - pad)[0], guess, (ends + pad)[1]])


def _ranges(problem: Problem, draft: Draft) -> tuple[Floats, Floats]:
    """The least and the most of each member's margin, and of its load on each DC."""
    members, dcs = len(problem.firms), len(problem.dcs)
    reduced, reachable = draft.relaxation.reduced, draft.reachable
    loss = max(draft.loss, 0) + 2 * draft.packing.rounding
    start = reduced.argmin(axis=1)
    # Quantity 0 is the margin, and 1 + j the load on DC j. Only pairs with a choice can change them.
    first = np.zeros((members, 1 + dcs))
    np.add.at(first[:, 0], problem.member, taken(problem.margin, start))
    np.add.at(first, (problem.member, 1 + start), taken(problem.load, start))
    reachable[np.arange(len(start)), start] = False
    pair, target = np.nonzero(reachable)
    ends = np.array([first, first])
    if len(pair):
        source, move = start[pair], np.arange(len(pair))
        change = np.zeros((len(pair), 1 + dcs))
        change[:, 0] = problem.margin[pair, target] - problem.margin[pair, source]
        change[move, 1 + source], change[move, 1 + target] = (
            -problem.load[pair, source],
            problem.load[pair, target],
        )
        change, share = np.array([-change, change]), ratio(reduced[pair, target], np.array(loss))[:, None]
        pair_starts = np.flatnonzero(np.diff(pair, prepend=-1))
        movers, member_starts = np.unique(problem.member[pair[pair_starts]], return_index=True)
        swing, most = np.abs(change[0]).max(axis=0), np.inf
        for multiplier in MULTIPLIERS:
            gains = np.maximum.reduceat(change - multiplier * swing * share, pair_starts, axis=1)
            most = np.minimum(most, multiplier * swing + np.add.reduceat(gains.clip(0), member_starts, axis=1))
        ends[:, movers] += most * np.array([-1, 1])[:, None, None]
    return ends[:, :, 0], ends[:, :, 1:] + ROUNDING * np.array([-1, 1])[:, None, None] * first[:, 1:]


def sieve(market: Market, members: Ints) -> Estimate:
    """Bounds for many coalitions at once that ignore capacity. `members` is padded with the number of firms.

    The guess is the hopeful side, since the sieve serves only to rule coalitions out.
    """
    count = len(market.firms)
    firms, dcs = np.arange(count), np.arange(len(market.dcs))
    if not len(dcs):
        return Estimate(*(np.zeros((3, *shape)) for shape in [members.shape] * 2 + [members.shape[:1]] * 2))
    largest = market.largest_loads(firms, dcs) * (1 + ROUNDING)
    lots = market.lots(firms, dcs, largest)
    least_rate = market.storage_rate(dcs, lots.sum(axis=0))
    earnings, stock, storage = np.zeros((3, 3, *members.shape))
    for firm in firms[market.demand.any(axis=1)]:
        here, zones = members == firm, market.demand[firm] > 0
        load = market.demand[firm, zones, None] * market.uplift[zones]
        margin = load * (market.price[firm] - market.inbound_rate[firm] - market.outbound_rate[zones])
        hoped = margin - load * ratio(market.order_cost[firm], lots[firm])
        pad = ROUNDING * np.abs(margin).max(axis=1).sum()
        ordering = market.ordering(firms[[firm]], dcs, largest[[firm]]).sum()
        earnings[LOW, here] = margin.min(axis=1).sum() - ordering - pad
        earnings[GUESS:, here] = _best_sum(market, hoped, members[here.any(axis=1)]) + pad
        # Lots are concave in the load, so one DC for everything holds the least stock.
        volume = load.min(axis=1).sum() * (1 - ROUNDING)
        stock[:HIGH, here] = market.lots(firms[[firm]], dcs, np.full((1, len(dcs)), volume)).min()
        stock[HIGH, here] = lots[firm].sum()
        storage[:HIGH, here] = volume * least_rate.min()
        storage[HIGH, here] = (largest[firm] * market.storage_rate(dcs, lots[firm])).sum()
    warehousing = storage.sum(axis=2)
    return Estimate(earnings, stock, warehousing, earnings.sum(axis=2) - warehousing[[HIGH, GUESS, LOW]])


def _best_sum(market: Market, value: Floats, members: Ints) -> Floats:
    """For each coalition, the sum over zones of the best value at any of its DCs."""
    by_owner = np.full((len(market.firms) + 1, len(value)), -np.inf)
    np.maximum.at(by_owner, market.owner, value.T)
    chunks = np.array_split(members, 1 + members.size * len(value) // CHUNK)
    return np.concatenate([by_owner[chunk].max(axis=1).sum(axis=1) for chunk in chunks])
