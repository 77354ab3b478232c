"""A good structure at once, for when the master has no time left. It proves nothing."""

import numpy as np

from dpsc.game.table import LOWER, Table
from dpsc.structure.criteria import Criteria
from dpsc.structure.lazy_master import admissible
from dpsc.support import budget
from dpsc.support.arrays import Bools, Ints

MOST_ROUNDS = 1_500


def good_structure(table: Table, criteria: Criteria) -> Ints:
    """Start greedily, let a tempted group leave again and again, and keep the most stable structure seen.

    It goes on for as long as the budget lasts.
    """
    family, gains = table.family, table.gains(LOWER)
    usable = admissible(table, criteria) & ((gains > table.tolerance) | (family.sizes == 1))
    order = np.flatnonzero(usable)[np.argsort(-(gains / family.sizes)[usable], kind="stable")]
    structure = _completed(table, np.zeros(0, dtype=np.intp), order)
    if criteria.payments or not criteria.core:
        return structure
    random, best, best_rank = np.random.default_rng(0), structure, (np.inf, 0.0)
    for _ in range(MOST_ROUNDS):
        excess = table.excess(LOWER, LOWER, structure)
        rank = max(excess.max(), table.tolerance), -gains[structure].sum()
        if rank < best_rank:
            best, best_rank = structure, rank
        tempted = np.flatnonzero(excess > table.tolerance)
        if not len(tempted) or budget.expired():
            break
        # Always taking the most tempted group would go round in a circle.
        leaving = excess.argmax() if random.random() < 0.7 else random.choice(tempted)
        stays = ~np.isin(family.members[structure], family.coalitions[leaving]).any(axis=1)
        structure = _completed(table, np.append(structure[stays], leaving), order)
    return best


def _completed(table: Table, chosen: Ints, order: Ints) -> Ints:
    """Place the remaining firms, in the first coalitions of `order` that fit."""
    family = table.family
    free: Bools = np.ones(family.firms + 1, dtype=bool)
    while True:
        free[family.members[chosen]], free[-1] = False, True
        order = order[free[family.members[order]].all(axis=1)]
        if not len(order):
            return chosen
        chosen = np.append(chosen, order[0])
