"""A bound above the LP's in strength: put a multiplier on each pair, and let each DC solve its own knapsack.

For any multipliers, no plan is worth more than their sum plus the best knapsacks. Subgradient steps lower that.
"""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells, best_cell, net_value
from dpsc.coalition.search.state import Search, exhausted, offer
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined

FIRST_PACE = 0.3  # a step aims to close this share of the gap
SLOWING, PATIENCE = 0.6, 3  # the pace falls by this factor after so many steps that bring no better bound
DEFLECTION = 0.5  # the weight of the last direction in the next
KNAPSACK_STEPS = 5_000  # a knapsack that takes more is given its LP bound
DEEPEST = 40


class Knapsacks(NamedTuple):
    """The cells by DC: those of DC j are `cell[first[j]:first[j + 1]]`, sorted by profit for each unit of load."""

    first: Ints
    cell: Ints
    ratio: Floats  # in the order of `cell`, as is the next
    load: Floats
    row: Ints  # by cell, as is the next
    taken: Bools
    duals: Floats  # by DC: the price of room in the knapsack's own LP
    loss: Floats  # by DC: how far the best knapsack is below that LP
    places: Ints  # the stack of the search for one knapsack
    sums: Floats


@compiled
def _first_multipliers(cells: LiveCells, duals: Floats) -> Floats:
    """Multipliers that give the LP bound or better.

    Each lies between its pair's two best net values, and so parts the cost of a move between the two DCs. The
    dearer DC gets the larger part, because it is there that a knapsack can make use of it.
    """
    multipliers = np.empty(len(cells.pair), np.float64)
    for row in range(len(multipliers)):
        key = best_cell(cells, duals, row)
        best, multipliers[row] = net_value(cells, duals, key), -np.inf
        for cell in range(cells.first[row], cells.first[row + 1]):
            if cell != key:
                here, there = duals[cells.dc[key]], duals[cells.dc[cell]]
                share = here / (here + there) if here + there > 0 else 0.5
                multipliers[row] = max(multipliers[row], best - share * (best - net_value(cells, duals, cell)))
    return multipliers


@compiled
def knapsack_bound(search: Search, cells: LiveCells, duals: Floats, rounds: int, live: Bools) -> float:
    """The least bound of some subgradient steps. The cells that it rules out are struck from `live`."""
    sacks, multipliers = _by_dc(cells), _first_multipliers(cells, duals)
    direction = np.zeros(len(multipliers), np.float64)
    best, pace, failures = np.inf, FIRST_PACE, 0
    for turn in range(rounds):
        bound = _evaluate(search, cells, sacks, multipliers)
        if bound < best:
            best, failures = bound, 0
            _strike_out(cells, sacks, multipliers, bound - search.state.cutoff, live)
        else:
            failures += 1
            pace *= SLOWING if failures % PATIENCE == 0 else 1.0
        if best <= search.state.cutoff or turn == rounds - 1 or exhausted(search):
            break
        if not _step(cells, sacks, multipliers, direction, pace * (bound - search.state.cutoff)):
            for cell in range(len(live)):
                if sacks.taken[cell]:
                    search.trial.dc[cells.pair[sacks.row[cell]]] = cells.dc[cell]
            offer(search)
            break
    return best


@compiled
def _by_dc(cells: LiveCells) -> Knapsacks:
    size, dcs = len(cells.dc), len(cells.room)
    first, cell, row = np.zeros(dcs + 2, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    figures, by_dc = np.zeros((2, size), np.float64), np.zeros((2, dcs), np.float64)
    for dc in cells.dc:
        first[dc + 2] += 1
    for dc in range(1, len(first)):
        first[dc] += first[dc - 1]
    for k in range(len(cells.pair)):
        for c in range(cells.first[k], cells.first[k + 1]):
            at = first[cells.dc[c] + 1]
            cell[at], figures[1, at], row[c] = c, cells.load[c], k
            first[cells.dc[c] + 1] += 1
    places, sums = np.zeros((4, DEEPEST + 1), np.int64), np.zeros((2, DEEPEST + 1), np.float64)
    return Knapsacks(
        first, cell, figures[0], figures[1], row, np.zeros(size, np.bool_), by_dc[0], by_dc[1], places, sums
    )


@in_place
def _evaluate(search: Search, cells: LiveCells, sacks: Knapsacks, multipliers: Floats) -> float:
    """The bound at these multipliers. `sacks.taken` is left holding the best knapsacks."""
    bound, steps = cells.fixed_value, 3 * len(cells.dc)
    for multiplier in multipliers:
        bound += multiplier
    for dc in range(len(cells.room)):
        steps += _sort(cells, sacks, multipliers, dc)
        profit, used = _best_knapsack(sacks, dc, cells.room[dc])
        bound, steps = bound + profit, steps + 2 * used
    search.state.steps += steps
    return bound


@inlined
def _sort(cells: LiveCells, sacks: Knapsacks, multipliers: Floats, dc: int) -> int:
    """An insertion sort, since the order changes little from one step to the next. It returns the steps taken."""
    begin, steps = sacks.first[dc], 0
    for at in range(begin, sacks.first[dc + 1]):
        cell, load, to = sacks.cell[at], sacks.load[at], at
        ratio = max((cells.value[cell] - multipliers[sacks.row[cell]]) / load, 0.0)
        while to > begin and sacks.ratio[to - 1] < ratio:
            sacks.cell[to], sacks.ratio[to], sacks.load[to] = (
                sacks.cell[to - 1],
                sacks.ratio[to - 1],
                sacks.load[to - 1],
            )
            to -= 1
        sacks.cell[to], sacks.ratio[to], sacks.load[to] = cell, ratio, load
        sacks.taken[cell] = False
        steps += at - to
    return steps


@inlined
def _best_knapsack(sacks: Knapsacks, dc: int, room: float) -> tuple[float, int]:
    """A bound on one DC's profit, exact unless the search runs out, and the steps taken."""
    begin, end, profit = sacks.first[dc], sacks.first[dc + 1], 0.0
    while end > begin and sacks.ratio[end - 1] <= 0:
        end -= 1
    split = begin
    while split < end and sacks.load[split] <= room:
        profit, room = profit + sacks.ratio[split] * sacks.load[split], room - sacks.load[split]
        sacks.taken[sacks.cell[split]] = True
        split += 1
    sacks.duals[dc], sacks.loss[dc] = 0.0, 0.0
    if split == end:
        return profit, 0
    dual = sacks.duals[dc] = sacks.ratio[split]
    sacks.loss[dc], steps = _least_loss(sacks, begin, split, end, room)
    return profit + dual * room - sacks.loss[dc], steps


@inlined
def _least_loss(sacks: Knapsacks, begin: int, split: int, end: int, room: float) -> tuple[float, int]:
    """Search outwards from the item that the LP splits: add later items while there is room, else drop earlier ones.

    It flips the best changes in `sacks.taken`, and returns their loss against the LP and the steps taken.
    """
    lows, highs, flips, kept = sacks.places[0], sacks.places[1], sacks.places[2], sacks.places[3]
    spents, slacks, dual = sacks.sums[0], sacks.sums[1], sacks.ratio[split]
    low, high, spent, slack = split - 1, split, 0.0, room
    best, count, depth, steps = dual * room, 0, 0, 0
    while steps < KNAPSACK_STEPS and depth < DEEPEST:
        steps += 1
        item = high if slack >= 0 else low
        # Whatever follows must mend the slack, at a rate no better than this item's.
        rate = abs(sacks.ratio[item] - dual) if begin <= item < end else np.inf
        if rate < np.inf and spent + rate * abs(slack) < best:
            low, high = (low, high + 1) if slack >= 0 else (low - 1, high)
            if spent + rate * sacks.load[item] < best:
                lows[depth], highs[depth], flips[depth], spents[depth], slacks[depth] = low, high, item, spent, slack
                spent += rate * sacks.load[item]
                slack += -sacks.load[item] if slack >= 0 else sacks.load[item]
                depth += 1
                if slack >= 0 and spent + dual * slack < best:
                    best, count = spent + dual * slack, depth
                    for at in range(depth):
                        kept[at] = flips[at]
        elif depth:
            depth -= 1
            low, high, spent, slack = lows[depth], highs[depth], spents[depth], slacks[depth]
        else:
            break
    for at in range(count):
        sacks.taken[sacks.cell[kept[at]]] = kept[at] >= split
    return best if steps < KNAPSACK_STEPS and depth < DEEPEST else 0.0, steps


@in_place
def _strike_out(cells: LiveCells, sacks: Knapsacks, multipliers: Floats, most: float, live: Bools) -> None:
    """Drop each cell whose use would lower the bound by `most`. Its knapsack must take it, and the others not."""
    for row in range(len(multipliers)):
        dropping = 0.0
        for cell in range(cells.first[row], cells.first[row + 1]):
            dropping += max(net_value(cells, sacks.duals, cell) - multipliers[row] - sacks.loss[cells.dc[cell]], 0.0)
        for cell in range(cells.first[row], cells.first[row + 1]):
            gain, loss = net_value(cells, sacks.duals, cell) - multipliers[row], sacks.loss[cells.dc[cell]]
            live[cell] &= dropping - max(gain - loss, 0.0) + max(-gain - loss, 0.0) < most


@in_place
def _step(cells: LiveCells, sacks: Knapsacks, multipliers: Floats, direction: Floats, drop: float) -> bool:
    """A deflected subgradient step that aims to lower the bound by `drop`. False if each pair is taken just once."""
    norm, conflict = 0.0, False
    for row in range(len(direction)):
        excess = -1.0
        for cell in range(cells.first[row], cells.first[row + 1]):
            excess += sacks.taken[cell]
        direction[row] = excess + DEFLECTION * direction[row]
        norm += direction[row] * direction[row] * cells.load[cells.first[row]]
        conflict |= excess != 0
    for row in range(len(direction) if norm > 0 else 0):
        multipliers[row] += drop / norm * direction[row] * cells.load[cells.first[row]]
    return conflict
