"""The master with side payments, as a partition and LPs. models/side-payments.md shows why that is exact."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpsc.allocation.payments import LP_ROUNDING, reachable, shortfall, split, with_singles
from dpsc.game.family import MAX_COALITIONS
from dpsc.game.table import LOWER, UPPER, Table
from dpsc.solvers.program import unit
from dpsc.structure.criteria import Criteria
from dpsc.structure.lazy_master import LazyMaster
from dpsc.structure.outcome import Blocking, Outcome, highest, unjudged
from dpsc.structure.selection import MasterRow, other_than, solve_master
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import LimitError


def best_with_payments(table: Table, criteria: Criteria) -> Ints:
    """The partition of the highest total. Under "internal", of coalitions whose cores are not empty."""
    master = LazyMaster(table, criteria)
    if criteria.stability == "internal":
        found = _best_with_cores(master, {})
        assert found is not None  # the firms can always stand alone
        return found
    structure = master.best()[0]
    # With no thresholds, only a structure of the highest total can be stable.
    if criteria.core and table.min_gain and not has_stable_split(table, structure, criteria):
        found = _StableMaster(table, criteria).best_meeting()
        return structure if found is None else found
    return structure


def meeting_with_payments(master: LazyMaster, has_core: dict[int, bool]) -> Ints | None:
    """The best partition that has none of the master's banned coalitions and meets its stability, if any does."""
    table, criteria = master.table, master.criteria
    if criteria.stability == "internal":
        return _best_with_cores(master, has_core)
    structure = master.best_meeting()
    if structure is None or not criteria.core or has_stable_split(table, structure, criteria):
        return structure
    if not table.min_gain:
        return None
    stable = _StableMaster(table, criteria)
    stable.banned = master.banned
    return stable.best_meeting()


def has_stable_split(table: Table, structure: Ints, criteria: Criteria) -> bool:
    everyone = np.ones(len(table.family), dtype=bool)
    return shortfall(table, structure, everyone, criteria.solver) <= payment_tolerance(table, structure)


def payment_tolerance(table: Table, structure: Ints) -> float:
    """The table's tolerance, and the rounding of the LPs."""
    return table.tolerance + LP_ROUNDING * float(abs(table.gains(LOWER)[structure]).max())


def _best_with_cores(master: LazyMaster, has_core: dict[int, bool]) -> Ints | None:
    """`has_core` holds the coalitions that have been tested, and takes in further ones."""
    table, family, solver = master.table, master.table.family, master.criteria.solver

    def has_cores(structure: Ints) -> bool:
        """It bans each coalition that fails."""
        for c in sorted(structure[family.sizes[structure] > 1].tolist()):
            if c not in has_core:
                inside = family.inside(family.coalitions[c])
                has_core[c] = shortfall(table, with_singles(table, c), inside, solver) <= table.tolerance
            master.banned[c] = not has_core[c]
        return not master.banned[structure].any()

    # `find` is the cheaper, as it breaks no ties. But of tied structures it takes the largest coalitions, whose cores
    # are the likeliest to be empty, and a dense family may have thousands of those.
    while (found := master.find()) is not None:
        if (family.dense or has_cores(found)) and has_cores(structure := master.best()[0]):
            return structure
    return None


class _StableMaster(LazyMaster):
    """Chooses the structure and the payments in one MIP, and then checks the structure by the exact LP."""

    def __init__(self, table: Table, criteria: Criteria) -> None:
        if len(table.family) > MAX_COALITIONS:
            raise LimitError(
                "The structure of the best total is not stable. With min_gain another might be, but the search for "
                f"it takes at most {MAX_COALITIONS:,} coalitions, and this game has {len(table.family):,}. Give a "
                'max_size, or stability="individual", or leave out min_gain.'
            )
        super().__init__(table, replace(criteria, plain=True))
        self._unstable: list[MasterRow] = []

    def _solve(self, objective: Floats, epsilon: float, rows: Sequence[MasterRow]) -> Ints | None:
        rows = [*rows, *self._unstable]
        return solve_master(self.table, objective, epsilon, [], self.criteria.solver, rows, self._add_payments)

    def _add_payments(self, model: Any) -> None:
        from dpsc.structure.model import add_payments

        table, able = self.table, np.flatnonzero(np.isfinite(self.table.totals[UPPER])).tolist()
        money, slack = unit(table.gains(UPPER).max(), 1e3), 2 * table.tolerance
        members = {c: table.family.coalitions[c] for c in able}
        earned, claimed = (
            dict(zip(able, ((table.gains(layer)[able] + side * slack) / money).tolist()))
            for layer, side in ((UPPER, 1), (LOWER, -1))
        )
        add_payments(model, members, earned, claimed, dict(enumerate((table.thresholds / money).tolist())), "core")

    def _narrow(self, structure: Ints, epsilon: float) -> bool:
        if super()._narrow(structure, epsilon):
            return True
        if has_stable_split(self.table, structure, self.criteria):
            return False
        self._unstable.append(other_than(self.table, structure))
        return True


def settled(table: Table, structure: Ints, criteria: Criteria, *, judged: bool) -> Outcome:
    """The structure with its payments. If `judged`, with the group that could do best by leaving."""
    family, solver = table.family, criteria.solver
    among = np.any([family.inside(family.coalitions[c]) for c in structure], axis=0) | criteria.core
    binding = criteria.stability in ("internal", "core")
    give = shortfall(table, structure, among, solver) if binding else 0.0
    floors = reachable(table, structure, np.array(criteria.floors), among & binding, solver, give)
    if criteria.payments == "epm" and not binding:  # no group has a claim, though the nucleolus still weighs them
        among = family.sizes == 1
    paid = split(table, structure, criteria.payments or "", among, solver, give, floors)
    for c in structure:  # the master never chooses a coalition that loses, but other demand can make it lose
        paid[list(family.coalitions[c])] += min(table.gains(LOWER)[c], 0) / family.sizes[c]
    outcome = unjudged(table, structure, paid, payment_tolerance(table, structure))
    return judged_with_payments(table, outcome, paid) if judged else outcome


def judged_with_payments(table: Table, outcome: Outcome, paid: Floats) -> Outcome:
    """Several groups are short by the same ε. The first by name is given, not the one that rounding favours."""
    by_name = np.linspace(0, outcome.tolerance - table.tolerance, len(table.family))

    def temptation() -> Floats:
        excess = table.pooled_excess(UPPER, paid)
        return np.where(excess > outcome.tolerance, excess - by_name, -np.inf)

    for group in highest(table, temptation):
        epsilon = float(table.pooled_excess(LOWER, paid)[group])
        return replace(outcome, stable=False, epsilon=epsilon, blocking=pooled_blocking(table, group, epsilon))
    return replace(outcome, stable=True, epsilon=0.0)


def outside_core(table: Table, outcome: Outcome) -> tuple[Blocking | None, int]:
    """In an exact table, the group whose total is furthest above its payoffs, and how many groups are above theirs."""
    paid = outcome.payoffs[list(table.names)].to_numpy()
    excess = table.totals[LOWER] - table.family.sums(paid)
    if not (tempted := int((excess > outcome.tolerance).sum())):
        return None, 0
    first = int((excess >= excess.max() - outcome.tolerance).argmax())
    group = table.named(table.family.coalitions[first])
    gains = dict.fromkeys(group, float(excess[first]) / len(group))
    return Blocking(group, gains, table.wording, np.abs(paid).max()), tempted


def pooled_blocking(table: Table, group: int, excess: float) -> Blocking:
    members = table.family.coalitions[group]
    gains = table.thresholds[list(members)] + excess / len(members)
    return Blocking(table.named(members), table.by_name(gains, members), table.wording, np.abs(table.alone).max())
