"""The master that solves only the coalitions that can matter. docs/proof.md shows that it is exact.

It takes the best structure if every doubtful coalition paid its upper bounds, and narrows what that answer
rests on, until it rests on nothing doubtful. A coalition blocks when all its members gain more than `epsilon`.
"""

from collections.abc import Sequence

import numpy as np

from dpsc.game.table import LOWER, UPPER, Table
from dpsc.structure.criteria import Criteria
from dpsc.structure.partitions import MOST_FIRMS, best_partition, is_dense
from dpsc.structure.probing import survivors
from dpsc.structure.refinement import Refiner
from dpsc.structure.selection import MasterRow, other_than, solve_master
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import internal_error

ROW_SLACK = 1e-5  # a solver gets this much room on a row of totals, which is then checked exactly


def admissible(table: Table, criteria: Criteria) -> Bools:
    """The coalitions that may be part of a structure, for all that is known."""
    if criteria.payments:
        return table.solvent(UPPER)
    return np.isfinite(table.totals[UPPER]) if criteria.stability == "none" else table.rational(UPPER)


class LazyMaster:
    def __init__(self, table: Table, criteria: Criteria, blockers: list[int] | None = None) -> None:
        self.table, self.criteria, self.refiner = table, criteria, Refiner(table, self._leader)
        self.banned: Bools = np.zeros(len(table.family), dtype=bool)
        self.blockers = [] if blockers is None else blockers
        dense = is_dense(table, blocking=criteria.core and not criteria.payments)
        self.few = (table.family.firms <= MOST_FIRMS or dense) and not criteria.plain
        self._alive: dict[float, Bools] = {}
        if not self.few:  # every round is a MIP, and dearer than a quick look at all
            table.refine(np.flatnonzero(table.screened & np.isfinite(self._weights())))

    def best(self, epsilon: float = np.inf) -> tuple[Ints, float]:
        """The master's answer, and the epsilon that it meets: this one, or else the least that any structure can."""
        found = self.find(epsilon)
        if found is None:
            epsilon = self._least_epsilon() + self.table.tolerance
            found = self.find(epsilon)
        return self.break_ties(_some(found), epsilon), epsilon

    def best_meeting(self, epsilon: float = np.inf) -> Ints | None:
        """As `best`, but None if no structure meets this epsilon."""
        found = self.find(epsilon)
        return None if found is None else self.break_ties(found, epsilon)

    def find(self, epsilon: float = np.inf) -> Ints | None:
        """A structure of the highest total that nothing blocks."""
        while True:
            structure = self.optimistic(epsilon)
            if structure is None or not self._narrow(structure, epsilon):
                return structure

    def _least_epsilon(self) -> float:
        table = self.table
        epsilon = max(1e-3 * table.least_gains(LOWER, table.alone).max(), 1e3 * table.tolerance)
        while True:
            while (better := self.optimistic(epsilon)) is None:
                epsilon *= 1.3  # in small steps, since an epsilon that is too loose makes a hard search
            while better is not None:
                structure, epsilon = better, float(table.excess(LOWER, UPPER, better).max())
                better = self.optimistic(epsilon - table.tolerance) if epsilon > table.tolerance else None
            epsilon = max(epsilon, table.tolerance)
            if not self._narrow(structure, epsilon):
                return epsilon

    def break_ties(self, found: Ints, epsilon: float) -> Ints:
        """The master's choice among the solved coalitions: by total, then most coalitions, then names."""
        table, family = self.table, self.table.family
        gains = np.where(table.exact & self._alive.get(epsilon, True), self._weights(), -np.inf)
        floor = gains[found].sum() - table.tolerance
        while self.few:
            structure = _some(best_partition(table, gains, epsilon, self.blockers, floor))
            if not self._narrow(structure, epsilon):
                return structure
        columns = np.isfinite(gains)
        if columns.sum() == len(found) or self._master(gains, epsilon, [other_than(table, found)], floor) is None:
            return found
        structure = _some(self._master(np.where(columns, 1, -np.inf), epsilon, [], floor))
        most = np.ones(len(family)), len(structure) - 0.5
        for firm in range(family.firms):  # coalitions are numbered in the order of their sorted names
            led = columns & (family.members[:, 0] == firm)
            if led[structure].any() and led.argmax() not in structure:
                structure = _some(
                    self._master(np.where(columns, -np.cumsum(led) * led, -np.inf), epsilon, [most], floor)
                )
            for coalition in structure[led[structure]]:
                columns &= family.inside(set(range(family.firms)) - set(family.coalitions[coalition]))
                columns[structure[family.members[structure, 0] <= firm]] = True
        return structure

    def _weights(self) -> Floats:
        """A doubtful coalition counts a little extra, so that one which may tie is solved too."""
        table = self.table
        allowed = ~self.banned & admissible(table, self.criteria)
        return np.where(allowed, table.gains(UPPER) + 2 * table.tolerance * ~table.exact, -np.inf)

    def optimistic(self, epsilon: float) -> Ints | None:
        """The structure of the highest upper bound, among those that nothing surely blocks."""
        weights = self._weights()
        if self.few:
            return best_partition(self.table, weights, epsilon, self.blockers)
        if epsilon < np.inf and not self.criteria.plain:
            # What is struck out under one epsilon stays out under any lower one, and as the bounds narrow.
            known = [alive for higher, alive in self._alive.items() if higher >= epsilon]
            self._alive[epsilon] = survivors(self.table, np.all([np.isfinite(weights), *known], axis=0), epsilon)
            weights[~self._alive[epsilon]] = -np.inf
        return self._solve(weights, epsilon, [])

    def _leader(self, epsilon: float) -> Ints | None:
        """The best structure of the plans in hand, where that is quick to find."""
        return LazyMaster(self.table.known(), self.criteria).optimistic(epsilon) if self.few else None

    def _master(self, objective: Floats, epsilon: float, rows: Sequence[MasterRow], floor: float) -> Ints | None:
        gains = np.where(np.isfinite(objective), self.table.gains(UPPER), 0)
        size = np.abs(gains).max() or 1
        rows = [*rows, (gains / size, floor / size - ROW_SLACK)]
        while True:
            structure = self._solve(objective, epsilon, rows)
            if structure is not None and gains[structure].sum() < floor:
                rows.append(other_than(self.table, structure))
            elif structure is None or not self._narrow(structure, epsilon):
                return structure

    def _solve(self, objective: Floats, epsilon: float, rows: Sequence[MasterRow]) -> Ints | None:
        return solve_master(self.table, objective, epsilon, self.blockers, self.criteria.solver, rows)

    def _narrow(self, structure: Ints, epsilon: float) -> bool:
        """Learn something that may overturn the structure. False if nothing can."""
        return self.refiner.narrow(structure, epsilon, self._weights())


def _some(structure: Ints | None) -> Ints:
    if structure is None:
        raise internal_error("the master found no structure where one exists")
    return structure
