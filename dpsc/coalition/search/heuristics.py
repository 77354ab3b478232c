"""Finding good plans: rounding the LP, and planning a few DCs afresh."""

import numpy as np

from dpsc.coalition.search.cells import LiveCells, best_cell, priced
from dpsc.coalition.search.state import Search, offer, stopped
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.kernels import compiled, in_place

FEWEST_DCS, MOST_DCS = 3, 7  # in a neighbourhood


@compiled
def round_lp(search: Search, cells: LiveCells, duals: Floats) -> None:
    """Offer the LP's choice, with pairs moved out of overfull DCs at the least cost for each unit of relief."""
    chosen, slack = np.zeros(len(cells.pair), np.int64), cells.room.copy()
    for row in range(len(chosen)):
        chosen[row] = best_cell(cells, duals, row)
        slack[cells.dc[chosen[row]]] -= cells.load[chosen[row]]
    for dc in range(len(slack)):
        while slack[dc] < 0:
            search.state.steps += len(chosen) + len(cells.dc) // len(slack)
            if stopped(search) or not _relieve(cells, chosen, slack, dc):
                return
    for row in range(len(chosen)):
        search.trial.dc[cells.pair[row]] = cells.dc[chosen[row]]
    offer(search)


@in_place
def _relieve(cells: LiveCells, chosen: Ints, slack: Floats, full: int) -> bool:
    """Move one pair out of the full DC, to where it fits. False if none can go."""
    mover, target, cheapest = -1, -1, np.inf
    for row in range(len(chosen)):
        if cells.dc[chosen[row]] == full:
            relief = min(cells.load[chosen[row]], -slack[full])
            for cell in range(cells.first[row], cells.first[row + 1]):
                cost = (cells.value[chosen[row]] - cells.value[cell]) / relief
                if cells.load[cell] <= slack[cells.dc[cell]] and cost < cheapest:
                    mover, target, cheapest = row, cell, cost
    if mover >= 0:
        slack[full] += cells.load[chosen[mover]]
        slack[cells.dc[target]] -= cells.load[target]
        chosen[mover] = target
    return mover >= 0


@compiled
def neighbourhood(search: Search, cells: LiveCells, duals: Floats) -> Bools:
    """The cells of the plans that differ from the incumbent only among a few DCs, drawn by lot.

    The first is a DC where much is lost, and the others could trade pairs cheaply with those before.
    """
    bound, reduced = priced(cells, duals)
    odds, trade = _losses_and_trade(search, cells, duals, reduced, max(bound - search.state.value, search.tolerance))
    chosen = np.zeros(len(duals), np.bool_)
    size = FEWEST_DCS + int((MOST_DCS + 1 - FEWEST_DCS) * _lottery(search.state.steps))
    for turn in range(min(size, len(duals) - 1)):
        dc = _draw(search, odds, chosen)
        chosen[dc] = True
        for other in range(len(odds)):
            odds[other] = np.sqrt((odds[other] * odds[other] if turn else 0.0) + trade[dc, other] + trade[other, dc])
    live = np.zeros(len(reduced), np.bool_)
    for row in range(len(cells.pair)):
        now = search.incumbent.dc[cells.pair[row]]
        for cell in range(cells.first[row], cells.first[row + 1]):
            live[cell] = cells.dc[cell] == now or (chosen[now] and chosen[cells.dc[cell]])
    search.state.steps += 4 * len(live)
    return live


@compiled
def _losses_and_trade(
    search: Search, cells: LiveCells, duals: Floats, reduced: Floats, loss: float
) -> tuple[Floats, Floats]:
    """Each DC's share of the incumbent's loss, and how many cheap moves there are from each DC to each other."""
    shares, trade = np.zeros(len(duals), np.float64), np.zeros((len(duals), len(duals)), np.float64)
    for dc in range(len(duals)):
        shares[dc] = duals[dc] * cells.room[dc] / loss
    for row in range(len(cells.pair)):
        now = search.incumbent.dc[cells.pair[row]]
        for cell in range(cells.first[row], cells.first[row + 1]):
            ease = max(1 - reduced[cell] / loss, 0.0)
            trade[now, cells.dc[cell]] += (ease * ease) * (ease * ease)
            if cells.dc[cell] == now:
                shares[now] += (reduced[cell] - duals[now] * cells.load[cell]) / loss
    return shares, trade


@in_place
def _draw(search: Search, odds: Floats, chosen: Bools) -> int:
    """A DC that is not chosen yet. The count of steps is the lottery, so every run draws alike."""
    total, last = 0.0, 0
    for dc in range(len(odds)):
        total += 0.0 if chosen[dc] else max(odds[dc], 0.0) + 1e-3
    search.state.steps += 1
    ticket = total * _lottery(search.state.steps)
    for dc in range(len(odds)):
        if not chosen[dc] and ticket >= 0:
            ticket, last = ticket - max(odds[dc], 0.0) - 1e-3, dc
    return last


@in_place
def _lottery(seed: int) -> float:
    """A number from 0 up to 1 that looks random."""
    prime = 2_147_483_647
    for _ in range(3):
        seed = ((seed % prime) * (seed % 48_271 + 16_807) + 12_345) % prime
    return seed / prime
