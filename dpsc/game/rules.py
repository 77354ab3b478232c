"""The paper's rules for sharing the warehousing cost.

From the figures of every coalition, a rule gives each member's share, as layer × coalition × member.
Reversing the first axis swaps LOWER with UPPER, which is how a term that lowers a share enters its bounds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dpsc.coalition.figures import UPPER, Figures
from dpsc.game.family import Family
from dpsc.support.arrays import Floats, ratio


def egalitarian(figures: Figures, family: Family) -> Floats:
    """Equation 14."""
    return (figures.pooled / family.sizes)[:, :, None] * family.filled


def proportional(figures: Figures, family: Family) -> Floats:
    """Equation 15. Firms with no demand may yet have a DC to close, and share that equally."""
    lots = figures.lots
    others = (lots.sum(axis=2, keepdims=True) - lots).clip(0)
    shares: Floats = figures.pooled[:, :, None] * ratio(lots, lots + others[::-1])
    if (empty := ~lots[UPPER].any(axis=1)).any():
        shares[:, empty] = egalitarian(figures, family)[:, empty]
    return shares


def shapley(figures: Figures, family: Family) -> Floats:
    """Equation 16."""
    return shapley_shares(figures.pooled, family)


def shapley_shares(cost: Floats, family: Family) -> Floats:
    """Every member's Shapley value in every coalition, from Hart and Mas-Colell's potential."""
    potential = np.zeros((len(cost), len(family) + 1))
    for size in range(1, family.sizes.max() + 1):
        rows = np.flatnonzero(family.sizes == size)
        potential[:, rows] = (cost[:, rows] + potential[:, family.without[rows, :size]].sum(axis=2)) / size
    shares: Floats = (potential[:, :-1, None] - potential[::-1][:, family.without]) * family.filled
    return shares


@dataclass(frozen=True)
class Rule:
    """A way to share a coalition's pooled costs. Give it as `sharing`, or enter it in `RULES` and give its name.

    Parameters
    ----------
    shares
        `function(figures, family)` gives each member's share in every coalition, as layer × coalition × member.
    meaning
        A phrase that explains the rule in the summary.
    needs_subsets
        Whether a share rests on the figures of the coalition's subsets.
    """

    shares: Callable[[Figures, Family], Floats]
    meaning: str
    needs_subsets: bool = False


RULES = {
    "egalitarian": Rule(egalitarian, "the DCs' costs are shared equally"),
    "proportional": Rule(proportional, "the DCs' costs are shared in proportion to stock"),
    "shapley": Rule(shapley, "each firm's share is its mean marginal contribution", needs_subsets=True),
}
OWN_SHARES = (egalitarian, proportional, shapley)  # these are known to add up
TARIFF = "tariff"  # the one rule that lists no coalitions
# These split a coalition's whole profit, so firms pay each other.
SIDE_PAYMENTS = {
    "epm": "side payments make the relative gains as equal as they can be",
    "nucleolus": "side payments make the least content group as content as it can be",
    TARIFF: "each guest pays its host by a price list, which comes from the value of space in each DC",
}


def sharings() -> tuple[str, ...]:
    """The choices for a network. A user may add to `RULES` at any time."""
    return *RULES, *SIDE_PAYMENTS


def name_of(rule: Rule) -> str:
    """What results call a rule that was given as such: its key in `RULES`, or else its function's name."""
    for name, listed in RULES.items():
        if listed == rule:
            return name
    name = getattr(rule.shares, "__name__", "")
    return name if name.isidentifier() and name not in sharings() else "custom"
