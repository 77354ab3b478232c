"""One coalition's instance: its pairs against its DCs."""

from dataclasses import dataclass, replace

import numpy as np

from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.problem import AssignmentProblem, Flows, with_rounding
from dpsc.coalition.sorted_network import Members, SortedNetwork
from dpsc.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Instance:
    """A pair is a member and a zone where it has demand. Pairs are sorted by member, then by zone."""

    costs: CostModel
    firms: Ints  # places in the network, as are `dcs` and `zone`
    dcs: Ints
    zone: Ints  # by pair
    open: Bools  # pair × DC
    margin: Floats  # pair × DC: revenue less the own linear costs
    problem: AssignmentProblem  # for the most profit; its values never understate the exact profit

    @property
    def network(self) -> SortedNetwork:
        return self.costs.network

    @property
    def names(self) -> list[str]:
        return [self.network.firms[firm] for firm in self.firms]

    @property
    def firm(self) -> Ints:
        """By pair, as a place in the network."""
        firm: Ints = self.firms[self.problem.member]
        return firm

    @property
    def own(self) -> Bools:
        """Pair × DC: whether the pair's firm owns the DC."""
        own: Bools = self.firm[:, None] == self.network.owner[self.dcs]
        return own

    @property
    def own_value(self) -> Floats:
        """Pair × DC: the part of each cell's value that comes from its firm's own lines."""
        site = self.firms, self.dcs
        rates = self.costs.falling_rates(*site, self.costs.largest_loads[np.ix_(*site)], pooled=False)
        value: Floats = self.margin - self.problem.load * rates[self.problem.member]
        return value

    def own_values(self, flows: Flows) -> Floats:
        """By member: the part of a plan's objective that comes from its own lines."""
        problem = self.problem
        charges = (problem.site_charge * (problem.loads(flows) > 0)).sum(axis=1)
        values: Floats = np.bincount(problem.member[flows.pair], flows.of(self.own_value), len(charges)) - charges
        return values

    @property
    def distance(self) -> Floats:
        """Pair × DC."""
        distance: Floats = self.network.distance[np.ix_(self.zone, self.dcs)]
        return distance

    @property
    def haul(self) -> Floats:
        """Pair × DC: equation 4, weighted by base demand."""
        return np.where(self.open, self.network.demand[self.firm, self.zone, None] * self.distance, 0.0)

    @property
    def distance_problem(self) -> AssignmentProblem:
        """For the least haul. Charges play no part in it."""
        problem = self.problem
        return replace(problem, value=-self.haul, site_charge=0 * problem.site_charge, dc_charge=0 * problem.dc_charge)


def instance_of(costs: CostModel, members: Members, *, split: bool = False) -> Instance:
    network, firms = costs.network, np.array(members, dtype=np.intp)
    dcs = np.flatnonzero((network.owner[:, None] == firms).any(axis=1))
    member, zone = np.nonzero(network.demand[firms])
    cells = firms[member, None], zone[:, None], dcs
    load = network.demand[firms[member], zone, None] * network.uplift[cells[1:]]
    margin, is_open, capacity = load * costs.margin[cells], network.open[cells], network["capacity"][dcs]
    problem = AssignmentProblem(
        value=margin - load * costs.lowest_rates(firms, dcs)[member],
        load=load,
        capacity=capacity,
        allowed=is_open if split else is_open & (load <= with_rounding(capacity)),
        member=member,
        site_charge=costs.site_charge[np.ix_(firms, dcs)],
        dc_charge=costs.dc_charge[dcs],
        split=split,
    )
    return Instance(costs, firms, dcs, zone, is_open, margin, problem)
