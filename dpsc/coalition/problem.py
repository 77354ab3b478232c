"""From a network to one coalition's assignment problem."""

from dataclasses import dataclass

import numpy as np

from dpsc.network.data import Data
from dpsc.support.arrays import Bools, Floats, Ints

ASSIGNMENTS = ("profit", "distance", "nearest")

Members = tuple[int, ...]  # ascending places among the firms sorted by name


@dataclass(frozen=True, eq=False)
class Market:
    """A network with firms, zones and DCs sorted by name, so that the order of the input changes nothing."""

    firms: tuple[str, ...]
    zones: tuple[str, ...]
    dcs: tuple[str, ...]  # those with capacity
    price: Floats
    order_cost: Floats
    orders_per_year: Floats
    owner: Ints
    capacity: Floats
    holding_cost: Floats
    warehousing_cost: Floats
    scale_exponent: float
    demand: Floats  # firm × zone
    inbound_rate: Floats  # firm × DC, the cost of one unit
    distance: Floats  # zone × DC, as are the next two
    uplift: Floats
    outbound_rate: Floats

    def lots(self, firms: Ints, dcs: Ints, loads: Floats) -> Floats:
        """Equation 6, for loads by firm and DC."""
        orders = self.orders_per_year[firms, None]
        economic = np.sqrt(2 * self.order_cost[firms, None] * loads / self.holding_cost[dcs])
        return np.where(np.isnan(orders), economic, loads / orders)

    def ordering(self, firms: Ints, dcs: Ints, loads: Floats) -> Floats:
        """Equation 8, by firm and DC. It never falls as a load grows."""
        return self.order_cost[firms, None] * ratio(loads, self.lots(firms, dcs, loads))

    def storage_rate(self, dcs: Ints, stock: Floats) -> Floats:
        """Equation 11: what a unit costs to pass through a DC that holds this much; 0 if it holds nothing."""
        return self.warehousing_cost[dcs] * ratio(stock**self.scale_exponent, stock)

    def largest_loads(self, firms: Ints, dcs: Ints) -> Floats:
        # Summed firm by firm, so that a firm's figure is the same to the last bit in any network.
        uplift = self.uplift[:, dcs]
        totals = [(row[row > 0, None] * uplift[row > 0]).sum(axis=0) for row in self.demand[firms]]
        return np.minimum(totals, self.capacity[dcs])


def ratio(above: Floats, below: Floats) -> Floats:
    """above / below, and 0 where below is."""
    quotient: Floats = np.divide(above, below, out=np.zeros(np.broadcast(above, below).shape), where=below != 0)
    return quotient


def by_name(names: tuple[str, ...]) -> Ints:
    return np.array(sorted(range(len(names)), key=names.__getitem__), dtype=np.intp)


def market_of(data: Data) -> Market:
    firms, zones, dcs = by_name(data.firms), by_name(data.zones), by_name(data.dcs)
    dcs = dcs[data.capacity[dcs] > 0]
    distance = np.ascontiguousarray(data.outbound()[np.ix_(dcs, zones)].T)
    return Market(
        firms=tuple(data.firms[i] for i in firms),
        zones=tuple(data.zones[z] for z in zones),
        dcs=tuple(data.dcs[j] for j in dcs),
        price=data.price[firms],
        order_cost=data.order_cost[firms],
        orders_per_year=data.orders_per_year[firms],
        owner=np.argsort(firms)[data.owner[dcs]],
        capacity=data.capacity[dcs],
        holding_cost=data.holding_cost[dcs],
        warehousing_cost=data.warehousing_cost[dcs],
        scale_exponent=data.parameters.scale_exponent,
        demand=data.demand[np.ix_(firms, zones)],
        inbound_rate=data.parameters.transport(data.inbound()[np.ix_(firms, dcs)]),
        distance=distance,
        uplift=data.parameters.uplift(distance),
        outbound_rate=data.parameters.transport(distance),
    )


@dataclass(frozen=True, eq=False)
class Problem:
    """A coalition's pairs (a firm and a zone where it has demand) against its DCs."""

    market: Market
    firms: Ints
    dcs: Ints
    member: Ints  # of each pair, as a place in `firms`
    zone: Ints
    load: Floats  # pair × DC: demand with its uplift
    margin: Floats  # pair × DC: revenue less transport
    value: Floats  # pair × DC: the margin, less rates that never overstate ordering and warehousing

    @property
    def capacity(self) -> Floats:
        return self.market.capacity[self.dcs]

    @property
    def own(self) -> Bools:
        own: Bools = self.firms[self.member, None] == self.market.owner[self.dcs]
        return own

    @property
    def distance(self) -> Floats:
        distance: Floats = self.market.distance[np.ix_(self.zone, self.dcs)]
        return distance

    @property
    def haul(self) -> Floats:
        """Equation 4, weighted by base demand."""
        haul: Floats = self.market.demand[self.firms[self.member], self.zone, None] * self.distance
        return haul


def problem_of(market: Market, members: Members) -> Problem:
    firms = np.array(members, dtype=np.intp)
    dcs = np.flatnonzero((market.owner[:, None] == firms).any(axis=1))
    member, zone = np.nonzero(market.demand[firms])
    load = market.demand[firms[member], zone, None] * market.uplift[:, dcs][zone]
    landed = market.price[firms, None] - market.inbound_rate[firms][:, dcs]
    margin = load * (landed[member] - market.outbound_rate[:, dcs][zone])
    lots = market.lots(firms, dcs, market.largest_loads(firms, dcs))
    rate = ratio(market.order_cost[firms, None], lots) + market.storage_rate(dcs, lots.sum(axis=0))
    return Problem(market, firms, dcs, member, zone, load, margin, margin - load * rate[member])
