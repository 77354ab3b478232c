"""Which coalitions to spend effort on next. The choice decides how long a run takes, and never what it finds."""

import numpy as np

from dpsc.game.table import ESTIMATE, LOWER, UPPER, Table
from dpsc.support.arrays import Floats, Ints

THREATS_AT_ONCE = 4


class Refiner:
    def __init__(self, table: Table) -> None:
        self.table = table
        self._batch = 8

    def narrow(self, structure: Ints, limit: float, weights: Floats) -> bool:
        """Refine what is cheapest and likeliest to overturn the structure. False if nothing can.

        `weights` are the master's, and a coalition blocks if all its members gain more than `limit`.
        """
        table, screened = self.table, self.table.screened
        own = structure[~table.exact[structure]]
        if screened[own].any():
            table.refine(np.union1d(own[screened[own]], self._next_batch(weights, -np.inf)))
            return True
        if limit == np.inf:
            table.refine(own)
            return bool(len(own))
        possible = np.where(table.exact, -np.inf, table.excess(UPPER, LOWER, structure))
        clear = np.where(table.exact | screened, -np.inf, table.excess(ESTIMATE, UPPER, structure))
        likely = np.where(screened, -np.inf, table.excess(ESTIMATE, ESTIMATE, structure))
        if (possible[screened] > limit).any():
            table.refine(self._next_batch(possible, limit))
        elif clear.max() > limit:
            table.refine([int(np.where(clear > limit, clear / table.family.sizes**3, -np.inf).argmax())])
        elif len(own):
            tempted = np.isin(table.family.members[own], table.family.coalitions[likely.argmax()]).any(axis=1)
            table.refine(own[tempted] if likely.max() > limit and tempted.any() else own)
        elif (threats := np.flatnonzero(possible > limit)).size:
            table.refine(threats[np.argsort(-likely[threats], kind="stable")[:THREATS_AT_ONCE]])
        else:
            return False
        return True

    def _next_batch(self, score: Floats, above: float) -> Ints:
        """The screened coalitions of the highest score. Batches double, so that the rounds are few."""
        self._batch = min(2 * self._batch, len(score))
        screened = np.flatnonzero(self.table.screened & (score > above))
        return screened[np.argsort(-score[screened], kind="stable")[: self._batch]]
