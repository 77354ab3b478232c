"""Bettering a plan a few DCs at a time.

A search over all DCs tries every mix of changes that have nothing to do with each other, and so is slow to find
a good plan. Over a handful it soon finishes. The better the plan, the shorter the proof that follows.
"""

import numpy as np

from dpsc.coalition.exchange import moves_under
from dpsc.coalition.packing import Packing, taken
from dpsc.coalition.relaxation import Relaxation, priced
from dpsc.support.arrays import Floats, Ints

FEWEST_DCS, MOST_DCS = 3, 7
MOVES, STEPS = 2_000, 250_000
PATIENCE = 4  # tries without a better plan, for each DC


def polished(packing: Packing, relaxation: Relaxation, choice: Ints, enough: float) -> Ints:
    """Never worse than `choice`. It stops early once the plan is within `enough` of the LP bound."""
    random, count, failures = np.random.RandomState(0), len(packing.capacity), 0
    while count > FEWEST_DCS and failures < PATIENCE * min(count, 25):
        loss = relaxation.bound - packing.worth(choice)
        if loss <= max(enough, 2 * packing.rounding):
            break
        dcs = _neighbours(packing, relaxation, choice, loss, random)
        better = _replanned(packing, relaxation.prices, choice, dcs)
        choice, failures = (choice, failures + 1) if better is None else (better, 0)
    return choice


def _neighbours(
    packing: Packing, relaxation: Relaxation, choice: Ints, loss: float, random: np.random.RandomState
) -> Ints:
    """A DC where much is lost, and some with which it could trade pairs cheaply."""
    count = len(packing.capacity)
    unused = packing.slack(choice)
    odds = (relaxation.prices * unused + np.bincount(choice, taken(relaxation.reduced, choice), count)) / loss
    trade = np.zeros((count, count))
    np.add.at(trade, choice, np.exp(-4 * relaxation.reduced / loss))
    chosen = np.zeros(count, dtype=bool)
    for _ in range(min(random.randint(FEWEST_DCS, MOST_DCS + 1), count - 1)):
        edges = np.cumsum((odds + 1e-3) * ~chosen)
        chosen[np.searchsorted(edges, edges[-1] * random.uniform(), side="right")] = True
        odds = np.sqrt((trade + trade.T)[chosen].sum(axis=0))
    return np.flatnonzero(chosen)


def _replanned(packing: Packing, prices: Floats, choice: Ints, dcs: Ints) -> Ints | None:
    """A better plan that moves pairs among these DCs only."""
    pairs = np.flatnonzero(np.isin(choice, dcs))
    if not len(pairs):
        return None
    cells = np.ix_(pairs, dcs)
    part = Packing(packing.value[cells], packing.load[cells], packing.capacity[dcs], packing.allowed[cells])
    relaxation = priced(part, prices[dcs])
    limit = relaxation.bound - taken(packing.value, choice)[pairs].sum() - packing.rounding
    found, _ = moves_under(part, relaxation, limit, MOVES).search(limit, 0.0, 0.0, STEPS)
    if found is None:
        return None
    better = choice.copy()
    better[pairs] = dcs[found]
    return None if packing.overfull(better).any() else better
