"""What a coalition's members could get, as a lower bound, an estimate and an upper bound."""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.accounts import Accounts
from dpsc.support.arrays import Floats

LOWER, ESTIMATE, UPPER = range(3)


@dataclass(frozen=True, eq=False)
class Figures:
    """Each array has a first axis of LOWER, ESTIMATE and UPPER. For many coalitions, they are its second axis.

    Once a plan is known, the estimate is that plan's exact figure.
    """

    earnings: Floats  # by member: its profit before its share of the pooled costs
    lots: Floats  # by member, summed over the DCs
    pooled: Floats  # all that the sharing rule divides
    total: Floats  # the coalition's profit

    @property
    def warehousing(self) -> Floats:
        """Another name for `pooled`."""
        return self.pooled


def exact_figures(accounts: Accounts) -> Figures:
    figures = accounts.earnings, accounts.firm_lots, accounts.pooled_total, accounts.profit
    return Figures(*(np.array([figure] * 3) for figure in figures))


def unbounded_figures(accounts: Accounts, most: float | None) -> Figures:
    """For a plan that may yet be bettered, when nothing is known of the better one but that it earns at most `most`."""
    return unbounded(exact_figures(accounts), most)


def unbounded(exact: Figures, most: float | None) -> Figures:
    figures = Figures(*(array.copy() for array in vars(exact).values()))
    for array in vars(figures).values():
        array[LOWER], array[UPPER] = -np.inf, np.inf
    figures.total[UPPER] = np.inf if most is None else max(most, figures.total[ESTIMATE])
    return figures
