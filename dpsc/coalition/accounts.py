"""The exact revenue and costs of an assignment. Every reported figure comes from here."""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.problem import Problem
from dpsc.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Accounts:
    """Equations 6 to 11. Loads and lots are by member and DC, warehousing by DC, and the rest by member."""

    loads: Floats
    lots: Floats
    revenue: Floats
    ordering: Floats
    inbound: Floats
    outbound: Floats
    warehousing: Floats

    @property
    def earnings(self) -> Floats:
        """Each member's profit before its share of warehousing."""
        return self.revenue - self.ordering - self.inbound - self.outbound

    @property
    def profit(self) -> float:
        return float(self.earnings.sum() - self.warehousing.sum())


def accounts_of(problem: Problem, choice: Ints) -> Accounts:
    """`choice` gives each pair's DC, as a place in `problem.dcs`."""
    market, firms, dcs = problem.market, problem.firms, problem.dcs
    served = problem.load[np.arange(len(choice)), choice]
    loads, outbound = np.zeros((len(firms), len(dcs))), np.zeros(len(firms))
    np.add.at(loads, (problem.member, choice), served)
    np.add.at(outbound, problem.member, served * market.outbound_rate[problem.zone, dcs[choice]])
    lots = market.lots(firms, dcs, loads)
    return Accounts(
        loads=loads,
        lots=lots,
        revenue=market.price[firms] * loads.sum(axis=1),
        ordering=market.ordering(firms, dcs, loads).sum(axis=1),
        inbound=(market.inbound_rate[firms][:, dcs] * loads).sum(axis=1),
        outbound=outbound,
        warehousing=loads.sum(axis=0) * market.storage_rate(dcs, lots.sum(axis=0)),
    )
