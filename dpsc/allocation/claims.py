"""Splits of a game with a million claims. The LPs get a few of them, and then those that their answer neglects.

An answer that neglects no claim is optimal at each stage with all of them, by the same duals. So it is exact.
"""

from collections.abc import Callable

import numpy as np

from dpsc.allocation.leximin import CHECKED_WITHIN, Rows
from dpsc.game.table import UPPER, Table
from dpsc.support import budget
from dpsc.support.arrays import Bools, Floats, Ints

FEW_CLAIMS = 2_000  # these go to the LPs as they are
CLAIMS_AT_ONCE = 200  # for each stage
SUMS_ROUNDING = 1e-14  # of the figures that are added up
NO_SLOPE = 1e-9  # of a row of zeros and ones, along a direction of length 1

# The least surplus of the claims that a stage can still change, and the rows that it settles.
Level = tuple[float, Floats]


def with_few_claims(
    table: Table, fixed: Rows, among: Bools, solve: Callable[[Bools], tuple[Floats, list[Level]]]
) -> Floats:
    """The gains that `solve` would find for all the claims `among`. It gives them with its stages' rising levels."""
    family = table.family
    if not family.dense or not table.exact.all() or among.sum() <= FEW_CLAIMS:
        return solve(among)[0]
    used = among & np.isin(family.sizes, (1, 2, family.firms - 1))
    rounding = CHECKED_WITHIN * np.abs(fixed[1]).max() + SUMS_ROUNDING * np.abs(table.alone).sum()
    while True:
        budget.check()
        gains, levels = solve(used)
        surplus = np.where(among & ~used, -table.pooled_excess(UPPER, table.alone + gains), np.inf)
        if not len(neglected := _neglected(table, fixed[0], surplus + rounding, levels)):
            return gains
        used[neglected] = True


def _neglected(table: Table, settled: Floats, surplus: Floats, levels: list[Level]) -> Ints:
    """For each stage, the claims that are furthest below its level, though it could have changed them.

    A claim that is settled at one stage is so at all later ones. So each is looked at only at the first level above it.
    """
    found, below = [np.zeros(0, dtype=np.intp)], -np.inf
    for level, rows in levels:
        if len(ids := np.flatnonzero((below <= surplus) & (surplus < level))):
            ids = ids[_can_change(table, ids, settled)]
            found.append(ids[np.argsort(surplus[ids], kind="stable")[:CLAIMS_AT_ONCE]])
        settled, below = np.vstack([settled, rows]), max(below, level)
    return np.concatenate(found)


def _can_change(table: Table, ids: Ints, settled: Floats) -> Bools:
    """Whether each coalition's sum can change while the sums of the `settled` rows stay as they are."""
    _, sizes, directions = np.linalg.svd(settled)
    moves = np.zeros(len(ids), dtype=bool)
    for direction in directions[np.count_nonzero(sizes > NO_SLOPE) :]:
        moves[~moves] = np.abs(table.family.sums(direction, ids[~moves])) > NO_SLOPE
    return moves
