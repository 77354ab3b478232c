"""The loop that solves only the coalitions that can matter. docs/proof.md shows that it is exact.

It takes the best structure if every doubtful coalition paid its upper bounds, and narrows what that answer
rests on, until it rests on nothing doubtful. A coalition blocks when all its members gain more than `limit`.
"""

from collections.abc import Sequence

import numpy as np

from dpsc.coalition.bounds import GUESS, HIGH, LOW
from dpsc.game.table import Table
from dpsc.solvers.settings import Solver
from dpsc.structure.partitions import MOST_FIRMS, best_partition, best_through
from dpsc.structure.probing import survivors
from dpsc.structure.selection import Row, solve_master
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import internal_error

THREATS_AT_ONCE = 4
ROW_SLACK = 1e-5  # a solver gets this much room on a row of totals, which is then checked exactly


class Loop:
    def __init__(self, table: Table, solver: Solver, *, rational: bool) -> None:
        self.table, self.solver, self.rational = table, solver, rational
        self.banned: Bools = np.zeros(len(table.family), dtype=bool)
        self.blockers: list[int] = []
        self.few = table.family.firms <= MOST_FIRMS
        self._alive: dict[float, Bools] = {}
        self._batch = 8
        if not self.few:  # every round is a MIP, and dearer than a quick look at all
            table.refine(np.flatnonzero(table.rough & np.isfinite(self._weights())))

    def best(self, limit: float = np.inf) -> tuple[Ints, float]:
        """The master's answer, and the limit that it meets: this one, or else the least that any structure can."""
        found = self.find(limit)
        if found is None:
            limit = self._least_epsilon() + self.table.tolerance
            found = self.find(limit)
        return self._select(_some(found), limit), limit

    def find(self, limit: float = np.inf) -> Ints | None:
        """A structure of the highest total that nothing blocks."""
        while True:
            structure = self._hopeful(limit)
            if structure is None or not self._narrow(structure, limit):
                return structure

    def _least_epsilon(self) -> float:
        table = self.table
        limit = max(1e-3 * table.least_gains(LOW, table.alone).max(), 1e3 * table.tolerance)
        while True:
            while (better := self._hopeful(limit)) is None:
                limit *= 1.3  # in small steps, since a limit that is too loose makes a hard search
            while better is not None:
                structure, limit = better, float(table.temptation(LOW, HIGH, better).max())
                better = self._hopeful(limit - table.tolerance) if limit > table.tolerance else None
            limit = max(limit, table.tolerance)
            if not self._narrow(structure, limit):
                return limit

    def _select(self, found: Ints, limit: float) -> Ints:
        """The master's choice among the solved coalitions: by total, then most coalitions, then names."""
        table, family = self.table, self.table.family
        gains = np.where(table.exact & self._alive.get(limit, True), self._weights(), -np.inf)
        floor = gains[found].sum() - table.tolerance
        if self.few:
            gains[best_through(table, gains) < floor - table.tolerance] = -np.inf
            chosen = self._master(gains, limit, [], -np.inf)
            if chosen is None or gains[chosen].sum() > floor + 2 * table.tolerance:
                raise internal_error("the master and the search over partitions differ")
        columns = np.isfinite(gains)
        if columns.sum() == len(found) or self._master(gains, limit, [_other(found, table)], floor) is None:
            return found
        structure = _some(self._master(np.where(columns, 1, -np.inf), limit, [], floor))
        most = np.ones(len(family)), len(structure) - 0.5
        for firm in range(family.firms):  # coalitions are numbered in the order of their sorted names
            led = columns & (family.members[:, 0] == firm)
            if led[structure].any() and led.argmax() not in structure:
                structure = _some(self._master(np.where(columns, -np.cumsum(led) * led, -np.inf), limit, [most], floor))
            for coalition in structure[led[structure]]:
                columns &= family.inside(set(range(family.firms)) - set(family.coalitions[coalition]))
                columns[structure[family.members[structure, 0] <= firm]] = True
        return structure

    def _weights(self) -> Floats:
        """A doubtful coalition counts a little extra, so that one which may tie is solved too."""
        table = self.table
        allowed = ~self.banned & (table.rational(HIGH) if self.rational else True)
        return np.where(allowed, table.gains(HIGH) + 2 * table.tolerance * ~table.exact, -np.inf)

    def _hopeful(self, limit: float) -> Ints | None:
        weights = self._weights()
        if self.few:
            return best_partition(self.table, weights, limit, self.blockers)
        if limit < np.inf:
            # What is struck out under one limit stays out under any lower one, and as the bounds narrow.
            known = [alive for higher, alive in self._alive.items() if higher >= limit]
            self._alive[limit] = survivors(self.table, np.all([np.isfinite(weights), *known], axis=0), limit)
            weights[~self._alive[limit]] = -np.inf
        return solve_master(self.table, weights, limit, self.blockers, self.solver)

    def _master(self, objective: Floats, limit: float, rows: Sequence[Row], floor: float) -> Ints | None:
        gains = np.where(np.isfinite(objective), self.table.gains(HIGH), 0)
        size = np.abs(gains).max() or 1
        rows = [*rows, (gains / size, floor / size - ROW_SLACK)] if floor > -np.inf else list(rows)
        while True:
            structure = solve_master(self.table, objective, limit, self.blockers, self.solver, rows)
            if structure is not None and gains[structure].sum() < floor:
                rows.append(_other(structure, self.table))
            elif structure is None or not self._narrow(structure, limit):
                return structure

    def _narrow(self, structure: Ints, limit: float) -> bool:
        """Refine what is cheapest and likeliest to overturn the structure. False if nothing can."""
        table = self.table
        own = structure[~table.exact[structure]]
        if table.rough[own].any():
            table.refine(np.union1d(own[table.rough[own]], self._next_batch(self._weights(), -np.inf)))
            return True
        if limit == np.inf:
            table.refine(own)
            return bool(len(own))
        possible = np.where(table.exact, -np.inf, table.temptation(HIGH, LOW, structure))
        clear = np.where(table.exact | table.rough, -np.inf, table.temptation(GUESS, HIGH, structure))
        likely = np.where(table.rough, -np.inf, table.temptation(GUESS, GUESS, structure))
        if (possible[table.rough] > limit).any():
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
        """The rough coalitions of the highest score. Batches double, so that the rounds are few."""
        self._batch = min(2 * self._batch, len(score))
        rough = np.flatnonzero(self.table.rough & (score > above))
        return rough[np.argsort(-score[rough], kind="stable")[: self._batch]]


def _some(structure: Ints | None) -> Ints:
    if structure is None:
        raise internal_error("the master found no structure where one exists")
    return structure


def _other(structure: Ints, table: Table) -> Row:
    """The row that rules one structure out."""
    return np.where(np.isin(np.arange(len(table.family)), structure), -1.0, 0.0), 1.0 - len(structure)
