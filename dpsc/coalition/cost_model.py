"""The cost lines worked out for one network, once for all its coalitions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpsc.coalition.costs import COST_LINES, CostLine, FallingRate, Part
from dpsc.coalition.sorted_network import SortedNetwork, sorted_network
from dpsc.network.data import Data
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import InputError


@dataclass(frozen=True, eq=False)
class LineRates:
    """A cost line with arrays in place of its functions. A part that it lacks is 0."""

    pooled: bool
    sign: int  # what one unit of its amount adds to profit
    per_unit: Floats  # broadcasts to firm × zone × DC
    per_site: Floats  # firm × DC
    per_dc: Floats
    falling_rate: FallingRate | None


@dataclass(frozen=True, eq=False)
class CostModel:
    """The lines that a network has, and the sums of their linear parts."""

    network: SortedNetwork
    lines: dict[str, LineRates]
    margin: Floats  # firm × zone × DC: a unit's revenue less its own linear costs
    site_charge: Floats  # firm × DC: a firm's own, paid if it uses that DC
    dc_charge: Floats  # by DC: pooled, paid if anything passes through
    largest_loads: Floats  # firm × DC: the most that the firm could send through the DC

    def falling_rates(self, firms: Ints, dcs: Ints, loads: Floats, *, pooled: bool) -> Floats:
        """The sum of the own, or of the pooled, rates that fall with the loads. Loads and rates are by firm and DC."""
        rates = np.zeros(loads.shape)
        for line in self.lines.values():
            if line.falling_rate and line.pooled == pooled:
                rates += line.falling_rate(self.network, firms, dcs, loads)
        return rates

    @cached_property
    def is_linear(self) -> bool:
        """Whether no rate really falls with the loads. A plan's value in the MIP is then its exact profit."""
        loads = self.largest_loads
        firms, dcs = (np.arange(size) for size in loads.shape)
        return all(
            np.allclose(line.falling_rate(self.network, firms, dcs, loads / 16), rates, rtol=1e-13, atol=0)
            for line in self.lines.values()
            if line.falling_rate and (rates := line.falling_rate(self.network, firms, dcs, loads)).any()
        )

    @cached_property
    def payoffs_follow_values(self) -> bool:
        """Whether plans that give each member the same value in the MIP also give it the same payoff."""
        network = self.network
        return self.is_linear and bool((network.uplift == 1).all()) and not np.isnan(network.fixed_orders).any()

    def lowest_rates(self, firms: Ints, dcs: Ints) -> Floats:
        """The falling rates at the largest loads. No plan of this coalition pays less for a unit."""
        loads = self.largest_loads[np.ix_(firms, dcs)]
        return self.falling_rates(firms, dcs, loads, pooled=False) + self.falling_rates(firms, dcs, loads, pooled=True)


def cost_model(data: Data, cost_lines: Mapping[str, CostLine] = COST_LINES) -> CostModel:
    network = sorted_network(data)
    lines = {name: rates for name, line in cost_lines.items() if (rates := _rates(network, line))}
    margin = np.zeros(network.open.shape)
    for line in lines.values():
        margin += line.sign * line.per_unit
    site_charge = np.sum([line.per_site for line in lines.values()], axis=0)
    dc_charge = np.sum([line.per_dc for line in lines.values()], axis=0)
    # Summed firm by firm, so that a firm's figure is the same to the last bit in any network, as the cache needs.
    totals = [
        (demand[demand > 0, None] * network.uplift[demand > 0] * routes[demand > 0]).sum(axis=0)
        for demand, routes in zip(network.demand, network.open)
    ]
    return CostModel(network, lines, margin, site_charge, dc_charge, np.minimum(totals, network["capacity"]))


def _rates(network: SortedNetwork, line: CostLine) -> LineRates | None:
    """None if the network does not have this line."""

    def array(part: Part | None) -> Floats:
        return np.asarray(part(network) if part else 0.0, dtype=float)

    firms, dcs = len(network.firms), len(network.dcs)
    parts = (
        array(line.per_unit),
        np.broadcast_to(array(line.per_site), (firms, dcs)),
        np.broadcast_to(array(line.per_dc), dcs),
    )
    if not all(np.isfinite(part).all() for part in parts) or any((charge < 0).any() for charge in parts[1:]):
        raise InputError(f'The cost line "{line.label}" has a missing figure or a negative charge. Check its columns.')
    shown = line.always and (network.has_prices or not line.income)
    if not (shown or line.falling_rate or any(part.any() for part in parts)):
        return None
    return LineRates(line.pooled, 1 if line.income else -1, *parts, line.falling_rate)
