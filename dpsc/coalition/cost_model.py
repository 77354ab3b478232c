"""The cost lines worked out for one network, once for all its coalitions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpsc.coalition.costs import COST_LINES, CostLine, FallingRate, Part
from dpsc.coalition.limits import LIMITS, Limit
from dpsc.coalition.sorted_network import SortedNetwork, sorted_network
from dpsc.network.data import Data
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import InputError

SAME_ROOM = 1e-14  # relative: a year's capacity and a period's differ by rounding where all periods are alike


@dataclass(frozen=True, eq=False)
class LineRates:
    """A cost line with arrays in place of its functions. A part that it lacks is 0."""

    pooled: bool
    sign: int  # what one unit of its amount adds to profit
    per_unit: Floats  # broadcasts to shipper × zone × DC
    per_site: Floats  # shipper × DC
    per_dc: Floats
    per_idle_dc: Floats
    falling_rate: FallingRate | None
    limit: str | None
    per_excess: Floats  # by DC; infinite where it puts no price on its limit
    one_off: bool


@dataclass(frozen=True, eq=False)
class CostModel:
    """The lines that a network has, and the sums of their linear parts."""

    network: SortedNetwork
    lines: dict[str, LineRates]
    margin: Floats  # shipper × zone × DC: a unit's revenue less its own linear costs
    site_charge: Floats  # shipper × DC: a shipper's own, paid if it uses that DC
    dc_charge: Floats  # by DC: pooled, paid if anything passes through, on top of what the DC would cost if idle
    constant: Floats  # by firm: pooled, what its DCs would cost if all were idle
    largest_loads: Floats  # shipper × DC: the most that the shipper could send through the DC
    capacity: Floats  # by DC: the hard limit on a year's load
    limits: dict[str, Limit]
    prices: dict[str, Floats]  # by limit and DC; infinite where it is hard

    @cached_property
    def rooms(self) -> dict[str, Floats]:
        """By DC, for each limit that says more than `capacity` does, and that the loads could pass."""
        network, rooms = self.network, {}
        for name, limit in self.limits.items():
            if not np.isfinite(limit.room).any():
                continue
            price, routes = self.prices[name], network.demand[:, :, None] * network.uplift * network.open
            per_load = np.broadcast_to(limit.per_load, (*network.demand.shape, limit.per_site.shape[1]))
            most = (np.tensordot(routes, per_load, ([0, 1], [0, 1])) + limit.per_site.sum(axis=0)).max(axis=1)
            with np.errstate(invalid="ignore"):  # an unlimited DC may be filled with weights of 0
                within_capacity = self.capacity * limit.per_load.max() + limit.per_site.sum(axis=0).max()
            matters = (np.fmin(most, within_capacity) > limit.room * (1 + SAME_ROOM)) & (price > 0)
            if matters.any():
                rooms[name] = np.where(matters, limit.room, np.inf)
        return rooms

    @property
    def has_limits(self) -> bool:
        return bool(self.rooms)

    @cached_property
    def always_fits(self) -> bool:
        """Whether firms that can each stand alone can do so side by side. A site for rent may be too small for that."""
        hard = [np.isfinite(room) & np.isinf(self.prices[name]) for name, room in self.rooms.items()]
        return not (np.any([np.isfinite(self.capacity), *hard], axis=0) & (self.network.owner < 0)).any()

    def falling_rates(self, shippers: Ints, dcs: Ints, loads: Floats, *, pooled: bool) -> Floats:
        """The sum of the own, or of the pooled, rates that fall with the loads. Both are by shipper and DC."""
        rates = np.zeros(loads.shape)
        for line in self.lines.values():
            if line.falling_rate and line.pooled == pooled:
                rates += line.falling_rate(self.network, shippers, dcs, loads)
        return rates

    @cached_property
    def is_linear(self) -> bool:
        """Whether no rate really falls with the loads. A plan's value in the MIP is then its exact profit."""
        loads = self.largest_loads
        shippers, dcs = (np.arange(size) for size in loads.shape)
        return all(
            np.allclose(line.falling_rate(self.network, shippers, dcs, loads / 16), rates, rtol=1e-13, atol=0)
            for line in self.lines.values()
            if line.falling_rate and (rates := line.falling_rate(self.network, shippers, dcs, loads)).any()
        )

    @cached_property
    def payoffs_follow_values(self) -> bool:
        """Whether plans that give each member the same value in the MIP also give it the same payoff."""
        network = self.network
        return self.is_linear and bool((network.uplift == 1).all()) and not np.isnan(network.fixed_orders).any()

    def lowest_rates(self, shippers: Ints, dcs: Ints) -> Floats:
        """The falling rates at the largest loads. No plan of this coalition pays less for a unit."""
        loads = self.largest_loads[np.ix_(shippers, dcs)]
        return self.falling_rates(shippers, dcs, loads, pooled=False) + self.falling_rates(
            shippers, dcs, loads, pooled=True
        )


def cost_model(data: Data, cost_lines: Mapping[str, CostLine] = COST_LINES) -> CostModel:
    network = sorted_network(data)
    lines = {name: rates for name, line in cost_lines.items() if (rates := _rates(network, line))}
    margin = np.zeros(network.open.shape)
    for line in lines.values():
        margin += line.sign * line.per_unit
    site_charge = np.sum([line.per_site for line in lines.values()], axis=0)
    idle = np.sum([line.per_idle_dc for line in lines.values()], axis=0)
    dc_charge = np.sum([line.per_dc for line in lines.values()], axis=0) - idle
    for dc in np.flatnonzero(dc_charge < 0):
        raise InputError(f'By the cost lines, DC "{network.dcs[dc]}" costs more idle than in use. Lower per_idle_dc.')
    # Summed one by one, so that a shipper's figure is the same to the last bit in any network, as the cache needs.
    totals = [
        (demand[demand > 0, None] * network.uplift[demand > 0] * routes[demand > 0]).sum(axis=0)
        for demand, routes in zip(network.demand, network.open)
    ]
    limits = {name: limit(network) for name, limit in LIMITS.items()}
    prices = {name: _price(network, [line for line in lines.values() if line.limit == name]) for name in limits}
    capacity = np.where(np.isinf(prices["flow"]), network["capacity"], np.inf)
    largest = np.minimum(totals, capacity)
    return CostModel(
        network, lines, margin, site_charge, dc_charge, network.may_use @ idle, largest, capacity, limits, prices
    )


def _price(network: SortedNetwork, lines: list[LineRates]) -> Floats:
    """By DC, the sum of these lines' prices on a limit. It is infinite where none has one."""
    prices = np.array([line.per_excess for line in lines]).reshape(len(lines), len(network.dcs))
    return np.where(np.isfinite(prices).any(axis=0), prices.sum(axis=0, where=np.isfinite(prices)), np.inf)


def _rates(network: SortedNetwork, line: CostLine) -> LineRates | None:
    """None if the network does not have this line."""

    def array(part: Part | None) -> Floats:
        return np.asarray(part(network) if part else 0.0, dtype=float)

    shippers, dcs = len(network.firm_of), len(network.dcs)
    parts = (
        array(line.per_unit),
        np.broadcast_to(array(line.per_site), (shippers, dcs)),
        np.broadcast_to(array(line.per_dc), dcs),
        np.where(network.owner < 0, 0.0, array(line.per_idle_dc)),  # a tenant may leave
    )
    per_excess = np.broadcast_to(array(line.per_excess) if line.per_excess else np.inf, dcs)
    charges = *parts[1:], per_excess
    if not all(np.isfinite(part).all() for part in parts) or not all((charge >= 0).all() for charge in charges):
        raise InputError(f'The cost line "{line.label}" has a missing figure or a negative charge. Check its columns.')
    shown = line.always and (network.has_prices or not line.income)
    if not (shown or line.falling_rate or np.isfinite(per_excess).any() or any(part.any() for part in parts)):
        return None
    sign = 1 if line.income else -1
    return LineRates(line.pooled, sign, *parts, line.falling_rate, line.limit, per_excess, line.one_off)
