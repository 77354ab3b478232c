"""The coalitions that the search has looked at, with what each pays under its plan in hand."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dpsc.game.family import Family, Members, family_with, subsets
from dpsc.game.oracle import Oracle
from dpsc.game.table import DEAR_EFFORT, ESTIMATE, LOWER, UPPER, Table
from dpsc.support.arrays import Floats, Ints

FINISHED = 100  # an effort above any evaluator's top
ROUGH = 0.25  # a plan that may lack this share of its coalition's gain tells too little of it


def looked_at(oracle: Oracle) -> Family:
    """The allowed coalitions of which the oracle knows enough to work out their payoffs."""
    kept, needs_subsets = set[Members](), oracle.needs_subsets
    for members in sorted(filter(oracle.scope.admits, oracle.looked_at()), key=len):
        parts = (members[:at] + members[at + 1 :] for at in range(len(members)))
        if not needs_subsets or len(members) <= 2 or kept.issuperset(parts):
            kept.add(members)
    return family_with(len(oracle.firms), kept)


class Pool:
    """`table` is exact for the plans in hand. A coalition keeps its number in it as the pool grows."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = replace(oracle, options=replace(oracle.options, progress=False))
        with self.oracle.table(family_with(len(oracle.firms), [])):  # this makes each firm's plan alone final
            self.table = oracle.bounds(looked_at(oracle)).known()

    def __len__(self) -> int:
        return len(self.table.family)

    def __contains__(self, members: Members) -> bool:
        return members in self.table.family.index

    def ids(self, coalitions: Iterable[Members]) -> Ints:
        return np.array([self.table.family.index[members] for members in coalitions], dtype=np.intp)

    def named(self, ids: Ints) -> list[Members]:
        return [self.table.family.coalitions[c] for c in ids.tolist()]

    def parts(self, members: Members) -> list[Members]:
        """The coalitions that a look at this one takes in."""
        return subsets(members) if self.oracle.needs_subsets else [members]

    def look(self, coalitions: Iterable[Members], effort: int = 1) -> None:
        """Take these coalitions to this effort, and into the pool."""
        if not (wanted := {part for members in coalitions for part in self.parts(members)}):
            return
        with self.oracle.table(family_with(self.table.family.firms, wanted)) as table:
            while len(due := _due(table, effort)):
                table.refine(due)
        self._take(table.known())

    def member_gains(self, ids: Ints) -> Floats:
        """Coalition × member: the gain over standing alone. With side payments, an equal part of the whole gain."""
        table, family = self.table, self.table.family
        alone = np.append(table.alone, 0)[family.members[ids]]
        if not self.oracle.options.side_payments:
            return np.asarray(table.payoffs[LOWER, ids] - alone)
        parts = (table.totals[LOWER, ids] - alone.sum(axis=1)) / family.sizes[ids]
        return np.where(family.filled[ids], parts[:, None], 0)

    def _take(self, found: Table) -> None:
        old = self.table
        if new := [members for members in found.family.coalitions if members not in old.family.index]:
            table = self.table = Table(old.names, old.rank, old.family.followed_by(new))
            table.wording, table.min_gain = old.wording, old.min_gain
            table.totals[:, : len(old.family)] = old.totals
            table.payoffs[:, : len(old.family), : old.payoffs.shape[2]] = old.payoffs
        ids = self.ids(found.family.coalitions)
        self.table.totals[:, ids] = found.totals
        self.table.payoffs[:, ids, : found.payoffs.shape[2]] = found.payoffs


def _due(table: Table, effort: int) -> Ints:
    """The coalitions that need a further effort. The longest rung, which can take a minute, is never climbed."""
    with np.errstate(invalid="ignore"):  # a coalition that cannot form has no range
        is_rough = table.totals[UPPER] - table.totals[ESTIMATE] > ROUGH * table.gains(UPPER)
    is_rough &= table.gains(UPPER) > 0
    most = FINISHED if effort == FINISHED else max(table.dear_effort - 1, 1)
    wanted = np.where(is_rough, most, min(effort, most))
    return np.flatnonzero(~table.final & (table.effort < wanted) & (table.effort != DEAR_EFFORT - 1))
