"""Which coalitions to spend effort on next. The choice decides how long a run takes, and never what it finds."""

from collections.abc import Callable

import numpy as np

from dpsc.game.table import DEAR_EFFORT, ESTIMATE, LOWER, UPPER, Ids, Table
from dpsc.support.arrays import Floats, Ints

THREATS_AT_ONCE = 4


class Refiner:
    """`leader` gives the best structure of the plans in hand under some epsilon, or None if it is not known."""

    def __init__(self, table: Table, leader: Callable[[float], Ints | None]) -> None:
        self.table, self.leader = table, leader
        self._batch = 8

    def narrow(self, structure: Ints, epsilon: float, weights: Floats) -> bool:
        """Refine what is cheapest and likeliest to overturn the structure. False if nothing can.

        `weights` are the master's, and a coalition blocks if all its members gain more than `epsilon`.
        """
        table, screened = self.table, self.table.screened
        own = structure[~table.exact[structure]]
        if screened[own].any():
            table.refine(np.union1d(own[screened[own]], self._next_batch(weights, -np.inf)))
            return True
        if epsilon == np.inf:
            self._refine(own, epsilon)
            return bool(len(own))
        possible = np.where(table.exact, -np.inf, table.excess(UPPER, LOWER, structure))
        clear = np.where(table.exact | screened, -np.inf, table.excess(ESTIMATE, UPPER, structure))
        likely = np.where(screened, -np.inf, table.excess(ESTIMATE, ESTIMATE, structure))
        if (possible[screened] > epsilon).any():
            table.refine(self._next_batch(possible, epsilon))
        elif clear.max() > epsilon:
            self._refine([int(np.where(clear > epsilon, clear / table.family.sizes**3, -np.inf).argmax())], epsilon)
        elif len(own):
            tempted = np.isin(table.family.members[own], table.family.coalitions[likely.argmax()]).any(axis=1)
            self._refine(own[tempted] if likely.max() > epsilon and tempted.any() else own, epsilon)
        elif (threats := np.flatnonzero(possible > epsilon)).size:
            self._refine(threats[np.argsort(-likely[threats], kind="stable")[:THREATS_AT_ONCE]], epsilon)
        else:
            return False
        return True

    def _refine(self, ids: Ids, epsilon: float) -> None:
        """Before a long solve, the answer that a stop would give catches up, so that it has good plans too."""
        table = self.table
        reached = table.effort[ids][~table.final[ids]].max(initial=0)
        if reached + 1 >= DEAR_EFFORT and (leading := self.leader(epsilon)) is not None:
            lagging = leading[~table.final[leading] & (table.effort[leading] < reached)]
            ids = lagging if len(lagging) else ids
        table.refine(ids)

    def _next_batch(self, score: Floats, above: float) -> Ints:
        """The screened coalitions of the highest score. Batches double, so that the rounds are few."""
        self._batch = min(2 * self._batch, len(score))
        screened = np.flatnonzero(self.table.screened & (score > above))
        return screened[np.argsort(-score[screened], kind="stable")[: self._batch]]
