"""The paper's rules for sharing the warehousing cost.

A rule gives each member's share, as LOW, GUESS and HIGH × coalition × seat, from an estimate of every coalition.
Reversing the first axis swaps LOW with HIGH, which is how a term that lowers a share enters its bounds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dpsc.coalition.bounds import HIGH, Estimate
from dpsc.coalition.problem import ratio
from dpsc.game.family import Family
from dpsc.support.arrays import Floats


def egalitarian(estimate: Estimate, family: Family) -> Floats:
    """Equation 14."""
    return (estimate.warehousing / family.sizes)[:, :, None] * family.filled


def proportional(estimate: Estimate, family: Family) -> Floats:
    """Equation 15."""
    lots = estimate.lots
    others = (lots.sum(axis=2, keepdims=True) - lots).clip(0)
    return estimate.warehousing[:, :, None] * ratio(lots, lots + others[::-1])


def shapley(estimate: Estimate, family: Family) -> Floats:
    """Equation 16."""
    return shapley_shares(estimate.warehousing, family)


def shapley_shares(cost: Floats, family: Family) -> Floats:
    """Every member's Shapley value in every coalition, from Hart and Mas-Colell's potential."""
    potential = np.zeros((HIGH + 1, len(family) + 1))
    for size in range(1, family.sizes.max() + 1):
        rows = np.flatnonzero(family.sizes == size)
        potential[:, rows] = (cost[:, rows] + potential[:, family.without[rows, :size]].sum(axis=2)) / size
    shares: Floats = (potential[:, :-1, None] - potential[::-1][:, family.without]) * family.filled
    return shares


@dataclass(frozen=True)
class Rule:
    shares: Callable[[Estimate, Family], Floats]
    meaning: str  # for the summary
    needs_subsets: bool = False


RULES = {
    "egalitarian": Rule(egalitarian, "warehousing costs are shared equally"),
    "proportional": Rule(proportional, "warehousing costs are shared in proportion to stock"),
    "shapley": Rule(shapley, "each firm's share is its mean marginal contribution", needs_subsets=True),
}
# These split a coalition's whole profit, so firms pay each other.
SIDE_PAYMENTS = {
    "epm": "side payments make the relative gains as equal as they can be",
    "nucleolus": "side payments make the least content group as content as it can be",
}
SHARINGS = (*RULES, *SIDE_PAYMENTS)


def meaning_of(sharing: str) -> str:
    return RULES[sharing].meaning if sharing in RULES else SIDE_PAYMENTS[sharing]
