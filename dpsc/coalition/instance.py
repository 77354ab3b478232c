"""One coalition's instance: its pairs against its DCs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.problem import AssignmentProblem, Flows, Limits, with_rounding
from dpsc.coalition.sorted_network import Members, SortedNetwork
from dpsc.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Instance:
    """A pair is a shipper and a zone where it has demand. Pairs are sorted by shipper, then by zone."""

    costs: CostModel
    firms: Ints  # places in the network, as are the next three
    shippers: Ints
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
    def player(self) -> Ints:
        """By shipper: its firm's place in the coalition."""
        return np.searchsorted(self.firms, self.network.firm_of[self.shippers])

    @property
    def shipper(self) -> Ints:
        """By pair, as a place in the network."""
        shipper: Ints = self.shippers[self.problem.member]
        return shipper

    def by_firm(self, by_shipper: Floats) -> Floats:
        """The sum over each firm's shippers."""
        sums = np.zeros((len(self.firms), *by_shipper.shape[1:]))
        np.add.at(sums, self.player, by_shipper)
        return sums

    @property
    def own(self) -> Bools:
        """Pair × DC: whether the pair's firm owns the DC."""
        own: Bools = self.network.firm_of[self.shipper, None] == self.network.owner[self.dcs]
        return own

    @property
    def own_value(self) -> Floats:
        """Pair × DC: the part of each cell's value that comes from its firm's own lines."""
        site = self.shippers, self.dcs
        rates = self.costs.falling_rates(*site, self.costs.largest_loads[np.ix_(*site)], pooled=False)
        value: Floats = self.margin - self.problem.load * rates[self.problem.member]
        return value

    def own_values(self, flows: Flows) -> Floats:
        """By firm: the part of a plan's objective that comes from its own lines."""
        problem = self.problem
        charges = (problem.site_charge * (problem.loads(flows) > 0)).sum(axis=1)
        return self.by_firm(np.bincount(problem.member[flows.pair], flows.of(self.own_value), len(charges)) - charges)

    def usage(self, flows: Flows, limit: str) -> Floats:
        """DC × period: what a plan takes up of one kind of limit."""
        return self.problem.usage(flows, *_weights(self.costs, limit, self.shippers, self.problem.member, self.zone))

    @property
    def distance(self) -> Floats:
        """Pair × DC."""
        distance: Floats = self.network.distance[np.ix_(self.zone, self.dcs)]
        return distance

    @property
    def haul(self) -> Floats:
        """Pair × DC: equation 4, weighted by base demand."""
        return np.where(self.open, self.network.demand[self.shipper, self.zone, None] * self.distance, 0.0)

    @property
    def distance_problem(self) -> AssignmentProblem:
        """For the least haul. Charges, and limits that have a price, play no part in it."""
        problem, limits = self.problem, self.problem.limits
        limits = limits and replace(limits, room=np.where(limits.priced, np.inf, limits.room))
        free = 0 * problem.site_charge, 0 * problem.dc_charge
        return replace(problem, value=-self.haul, site_charge=free[0], dc_charge=free[1], limits=limits, constant=0.0)


def instance_of(costs: CostModel, members: Members, *, split: bool = False) -> Instance:
    network = costs.network
    shippers, dcs = network.shippers_of(members), network.dcs_of(members)
    member, zone = np.nonzero(network.demand[shippers])
    cells = shippers[member, None], zone[:, None], dcs
    load = network.demand[shippers[member], zone, None] * network.uplift[cells[1:]]
    margin, is_open, capacity = load * costs.margin[cells], network.open[cells], costs.capacity[dcs]
    problem = AssignmentProblem(
        value=margin - load * costs.lowest_rates(shippers, dcs)[member],
        load=load,
        capacity=capacity,
        allowed=is_open if split else is_open & (load <= with_rounding(capacity)),
        member=member,
        site_charge=costs.site_charge[np.ix_(shippers, dcs)],
        dc_charge=costs.dc_charge[dcs],
        split=split,
        limits=_limits(costs, shippers, dcs, member, zone, load * is_open) if costs.has_limits else None,
        constant=float(costs.constant[list(members)].sum()),
    )
    return Instance(costs, np.array(members, dtype=np.intp), shippers, dcs, zone, is_open, margin, problem)


def side_by_side(network: SortedNetwork, members: Members, plans: Sequence[Flows]) -> Flows:
    """The coalition's plan in which each member follows its own plan alone. It may overfill a site for rent."""
    dcs, parts, pairs = network.dcs_of(members), [], 0
    for firm, plan in zip(members, plans):
        parts.append((pairs + plan.pair, np.searchsorted(dcs, network.dcs_of((firm,)))[plan.dc], plan.share))
        pairs += int(np.count_nonzero(network.demand[network.shippers_of((firm,))]))
    return Flows(*map(np.concatenate, zip(*parts)))


def _weights(costs: CostModel, name: str, shippers: Ints, member: Ints, zone: Ints) -> tuple[Floats, Floats]:
    """What one kind of limit takes for a unit of each pair's load, and for each shipper's use of a DC."""
    limit = costs.limits[name]
    per_load = np.broadcast_to(limit.per_load, (*costs.network.demand.shape, limit.per_site.shape[1]))
    return per_load[shippers[member], zone], limit.per_site[shippers]


def _limits(costs: CostModel, shippers: Ints, dcs: Ints, member: Ints, zone: Ints, load: Floats) -> Limits | None:
    """The rows that this coalition's loads could pass, if there are any."""
    periods = costs.network.periods
    names = [(name, period) for name in costs.rooms for period in periods]
    per_load, per_site = map(np.hstack, zip(*(_weights(costs, name, shippers, member, zone) for name in costs.rooms)))
    room, price = (
        np.repeat([by_limit[name][dcs] for name in costs.rooms], len(periods), axis=0).T
        for by_limit in (costs.rooms, costs.prices)
    )
    passable = load.T @ per_load + per_site.sum(axis=0) > room
    if not len(kept := np.flatnonzero(passable.any(axis=0))):
        return None
    figures = per_load, per_site, np.where(passable, room, np.inf), price
    return Limits(tuple(names[at] for at in kept), *(figure[:, kept] for figure in figures))
