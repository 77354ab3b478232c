"""Branch and bound over moves away from the LP's choice of DCs.

Each pair starts at its best DC under the LP's prices. A plan's loss against the LP bound is then the reduced
cost of its moves plus the price of its unused room. Good plans need few moves, all of them cheap, so a search
over moves is far smaller than one over all the binaries. docs/proof.md shows that it misses no plan.
"""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.packing import Packing
from dpsc.coalition.relaxation import Relaxation
from dpsc.support.arrays import Floats, Ints
from dpsc.support.compiled import Kernel

DEEPEST = 400


@dataclass(frozen=True, eq=False)
class Moves:
    """Every change of DC that costs less than some limit, cheapest first."""

    start: Ints  # each pair's DC before any move
    pair: Ints
    target: Ints
    complete: bool  # false if some were left out for their number
    arrays: tuple[Floats | Ints, ...]  # what `_search` takes

    def search(self, limit: float, enough: float, greed: float, budget: int) -> tuple[Ints | None, bool]:
        """The best plan found with a loss under `limit`, and whether none can be better.

        It stops at a loss of `enough`. With `greed` above 0 it skips branches that look bad, and proves nothing.
        """
        _, made, finished = _SEARCH(budget, float(limit), float(enough), float(greed), *self.arrays)
        finished = finished and self.complete and not greed
        if made[0] < 0:
            return None, finished
        moves, choice = made[1 : 1 + made[0]], self.start.copy()
        choice[self.pair[moves]] = self.target[moves]
        return choice, finished


def moves_under(packing: Packing, relaxation: Relaxation, limit: float, most: int) -> Moves:
    start = relaxation.reduced.argmin(axis=1)
    pairs, dcs = packing.load.shape
    cheap = relaxation.reduced < limit
    cheap[np.arange(pairs), start] = False
    pair, target = np.nonzero(cheap)
    order = np.argsort(relaxation.reduced[pair, target], kind="stable")
    pair, target = pair[order[:most]], target[order[:most]]
    cost, source = relaxation.reduced[pair, target], start[pair]
    slack = packing.slack(start)
    # List j has the moves out of DC j, and list dcs + j those into it. `size` is the load moved there.
    lists = np.concatenate([source, dcs + target])
    listed = np.argsort(lists, kind="stable")
    freed, filled = packing.load[pair, source], packing.load[pair, target]
    arrays = (
        *(relaxation.prices, slack, np.argsort(-relaxation.prices, kind="stable")),
        *(np.unique(pair, return_inverse=True)[1], source, target, cost, freed, filled),
        np.searchsorted(lists[listed], np.arange(2 * dcs + 1)),
        np.tile(np.arange(len(pair)), 2)[listed],
        np.concatenate([freed, filled])[listed],
        np.array([packing.rounding]),
    )
    return Moves(start, pair, target, len(order) <= most, arrays)


def _search(
    budget: int,
    limit: float,
    enough: float,
    greed: float,
    price: Floats,
    first_slack: Floats,
    dearest: Ints,
    pair: Ints,
    source: Ints,
    target: Ints,
    cost: Floats,
    freed: Floats,
    filled: Floats,
    begins: Ints,
    listed: Ints,
    size: Floats,
    rounding: Floats,
) -> tuple[int, Ints, bool]:
    """Depth first, without recursion. The best plan comes back as its number of moves, then the moves."""
    dcs, slack = len(price), first_slack.copy()
    moved, closed = np.zeros(len(cost), np.bool_), np.zeros(dcs, np.bool_)
    banned, bans, ban_count = np.zeros(len(cost), np.bool_), np.zeros(len(cost), np.int64), 0
    # For each depth: the list branched on, the place in it, the move made (-1 closes the DC), what to restore.
    branch, place, made = (
        np.zeros(DEEPEST, np.int64),
        np.zeros(DEEPEST, np.int64),
        np.zeros(DEEPEST, np.int64),
    )
    bans_before, spent, floor = np.zeros(DEEPEST, np.int64), np.zeros(DEEPEST + 1), np.zeros(DEEPEST)
    source_slack, target_slack = np.zeros(DEEPEST), np.zeros(DEEPEST)
    best = np.full(DEEPEST + 1, -1, np.int64)
    depth, steps, arrived, whole = 0, 0, True, True
    while steps < budget:
        if arrived:
            steps += dcs
            sunk, unused, overflow, fits = spent[depth], 0.0, 0.0, True
            for j in dearest:
                if closed[j]:
                    sunk += price[j] * slack[j]
                elif slack[j] < 0:
                    fits, overflow = False, overflow - price[j] * slack[j]
                else:
                    unused += price[j] * slack[j]
            if fits and sunk + unused < limit:
                limit, best[0] = sunk + unused - rounding[0], 0
                for d in range(depth):
                    if made[d] >= 0:
                        best[0] += 1
                        best[best[0]] = made[d]
                if limit <= enough:
                    return steps, best, False
            spare = limit - sunk
            alive = (unused > 0 or not fits) and greed * (overflow + unused) < spare
            # What it must still cost to relieve the full DCs, and to fill or pay for the empty ones.
            relief, filling, chosen, urgency = 0.0, 0.0, -1, -1.0
            for j in dearest:
                if not alive:
                    break
                if closed[j] or (slack[j] >= 0 and price[j] * slack[j] == 0):
                    continue
                which, need = (j, -slack[j]) if slack[j] < 0 else (dcs + j, slack[j])
                cheapest, rate, ways = np.inf, np.inf, 0.1
                for at in range(begins[which], begins[which + 1]):
                    move = listed[at]
                    steps += 1
                    if cost[move] >= spare:
                        break
                    if not (banned[move] or moved[pair[move]] or closed[target[move]]):
                        cheapest, rate = min(cheapest, cost[move]), min(rate, cost[move] / size[at])
                        ease = 1 - cost[move] / spare
                        ways += ease * ease * ease * ease  # a power would round differently once compiled
                if slack[j] < 0:
                    relief += max(cheapest, rate * need)
                else:
                    filling += min(price[j] * need, max(cheapest, rate * need))
                alive = max(relief, filling) < spare
                # Branch where failure is likeliest: much at stake, a dear DC, and few cheap ways to mend it.
                stake = 1.0 if slack[j] < 0 else np.sqrt(min(price[j] * need / spare, 1.0))
                score = stake * (price[j] + 0.2 * price[dearest[0]]) / ways
                if score > urgency:
                    chosen, urgency = which, score
            if alive and depth == DEEPEST:
                alive = whole = False
            if alive:
                branch[depth], place[depth] = chosen, begins[chosen]
                bans_before[depth], floor[depth] = ban_count, sunk
        else:
            move = made[depth]
            alive = move >= 0
            if alive:  # undo it, and leave every plan that has it to the branch just searched
                slack[source[move]], slack[target[move]] = source_slack[depth], target_slack[depth]
                moved[pair[move]], banned[move], bans[ban_count] = False, True, move
                ban_count += 1
            else:
                closed[branch[depth] - dcs] = False
        if alive:
            made[depth], spent[depth + 1] = -1, spent[depth]
            while place[depth] < begins[branch[depth] + 1]:
                move = listed[place[depth]]
                place[depth] += 1
                steps += 1
                if floor[depth] + cost[move] >= limit:
                    break
                if not (banned[move] or moved[pair[move]] or closed[target[move]]):
                    made[depth], spent[depth + 1], moved[pair[move]] = move, spent[depth] + cost[move], True
                    source_slack[depth], target_slack[depth] = slack[source[move]], slack[target[move]]
                    slack[source[move]] += freed[move]
                    slack[target[move]] -= filled[move]
                    break
            if made[depth] >= 0 or branch[depth] >= dcs:
                if made[depth] < 0:
                    closed[branch[depth] - dcs] = True
                depth, arrived = depth + 1, True
                continue
        if alive or not arrived:
            while ban_count > bans_before[depth]:
                ban_count -= 1
                banned[bans[ban_count]] = False
        if depth == 0:
            return steps, best, whole
        depth, arrived = depth - 1, False
    return steps, best, False


_SEARCH = Kernel(_search)
