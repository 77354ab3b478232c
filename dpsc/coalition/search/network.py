"""A network as the compiled code reads it, and the problem of one of its coalitions."""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.search.state import FITS, TIED, Assignment, Problem, total_charges
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined


class Rates(NamedTuple):
    """The coefficients of the lots, of ordering and of warehousing."""

    order_cost: Floats  # by firm; 0 unless it has economic lots
    orders: Floats  # by firm: its fixed orders a year, or 0 for economic lots
    holding_cost: Floats  # by DC, as is the next
    warehousing_cost: Floats
    scale_exponent: float


class Arrays(NamedTuple):
    """The fields are those of `CostModel` and its network."""

    owner: Ints
    capacity: Floats
    demand: Floats
    uplift: Floats
    distance: Floats
    open: Bools
    margin: Floats
    site_charge: Floats
    dc_charge: Floats
    largest_loads: Floats
    rates: Rates


class Coalition(NamedTuple):
    firms: Ints  # places in the network, as are the next two
    dcs: Ints
    zone: Ints  # by pair
    margin: Floats  # pair × DC
    problem: Problem  # for the most profit


def arrays_of(costs: CostModel) -> Arrays:
    """Each array has the one type and layout that the search is compiled for."""
    network, economic = costs.network, np.isnan(costs.network.fixed_orders)

    def floats(array: Floats) -> Floats:
        return np.require(array, np.float64, ["C", "W"])

    rates = Rates(
        floats(np.where(economic, network["order_cost"], 0.0)),
        floats(np.where(economic, 0.0, network.fixed_orders)),
        floats(network["holding_cost"]),
        floats(network["warehousing_cost"]),
        float(network.scale_exponent),
    )
    return Arrays(
        np.array(network.owner, np.int64),
        floats(network["capacity"]),
        floats(network.demand),
        floats(network.uplift),
        floats(network.distance),
        np.require(network.open, np.bool_, ["C", "W"]),
        floats(costs.margin),
        floats(costs.site_charge),
        floats(costs.dc_charge),
        floats(costs.largest_loads),
        rates,
    )


@inlined
def lot(rates: Rates, firm: int, dc: int, load: float) -> float:
    """Equation 6."""
    if rates.orders[firm] > 0:
        return float(load / rates.orders[firm])
    return float(np.sqrt(2 * rates.order_cost[firm] * load / rates.holding_cost[dc]))


@inlined
def ordering_rate(rates: Rates, firm: int, size: float) -> float:
    """Equation 8: a unit's part of one order of this size."""
    return float(rates.order_cost[firm] / size) if size > 0 else 0.0


@inlined
def storage_rate(rates: Rates, dc: int, stock: float) -> float:
    """Equation 11: what a unit costs to pass through a DC that holds this much."""
    return float(rates.warehousing_cost[dc] * (stock**rates.scale_exponent / stock)) if stock > 0 else 0.0


@compiled
def coalition_of(arrays: Arrays, firms: Ints, split: bool) -> Coalition:
    """The same problem as `instance_of` gives."""
    dcs, member, zone = _dcs_and_pairs(arrays, firms)
    by_cell, by_dc = np.empty((3, len(zone), len(dcs)), np.float64), np.empty((2, len(dcs)), np.float64)
    by_site = np.empty((2, len(firms), len(dcs)), np.float64)
    problem, margin, rate = (
        Problem(by_cell[0], by_cell[1], by_dc[0], member, by_site[0], by_dc[1], split),
        by_cell[2],
        by_site[1],
    )
    for j, dc in enumerate(dcs):
        problem.capacity[j], problem.dc_charge[j], stock = arrays.capacity[dc], arrays.dc_charge[dc], 0.0
        for i, firm in enumerate(firms):
            size = lot(arrays.rates, firm, dc, arrays.largest_loads[firm, dc])
            problem.site_charge[i, j], rate[i, j] = (
                arrays.site_charge[firm, dc],
                ordering_rate(arrays.rates, firm, size),
            )
            stock += size
        storage = storage_rate(arrays.rates, dc, stock)
        for i in range(len(firms)):
            rate[i, j] += storage
    for k in range(len(zone)):
        firm = firms[member[k]]
        for j, dc in enumerate(dcs):
            load = problem.load[k, j] = arrays.demand[firm, zone[k]] * arrays.uplift[zone[k], dc]
            margin[k, j] = load * arrays.margin[firm, zone[k], dc]
            allowed = arrays.open[firm, zone[k], dc] and (split or load <= problem.capacity[j] * (1 + FITS))
            problem.value[k, j] = margin[k, j] - load * rate[member[k], j] if allowed else -np.inf
    return Coalition(firms, dcs, zone, margin, problem)


@compiled
def _dcs_and_pairs(arrays: Arrays, firms: Ints) -> tuple[Ints, Ints, Ints]:
    zones, count, pairs = arrays.demand.shape[1], 0, 0
    dcs = np.empty(len(arrays.owner), np.int64)
    member, zone = np.empty(len(firms) * zones, np.int64), np.empty(len(firms) * zones, np.int64)
    for dc in range(len(dcs)):
        for firm in firms:
            if arrays.owner[dc] == firm:
                dcs[count], count = dc, count + 1
    for i, firm in enumerate(firms):
        for z in range(zones):
            if arrays.demand[firm, z] != 0:
                member[pairs], zone[pairs], pairs = i, z, pairs + 1
    return dcs[:count], member[:pairs], zone[:pairs]


@compiled
def haul_problem(arrays: Arrays, coalition: Coalition) -> Problem:
    """For the least haul. Charges play no part in it."""
    problem, value = coalition.problem, np.empty(coalition.margin.shape, np.float64)
    for k, zone in enumerate(coalition.zone):
        for j, dc in enumerate(coalition.dcs):
            haul = arrays.demand[coalition.firms[problem.member[k]], zone] * arrays.distance[zone, dc]
            value[k, j] = -haul if problem.value[k, j] > -np.inf else -np.inf
    site_charge, dc_charge = np.zeros(problem.site_charge.shape, np.float64), np.zeros(len(coalition.dcs), np.float64)
    return Problem(value, problem.load, problem.capacity, problem.member, site_charge, dc_charge, problem.split)


@in_place
def choose_best_dcs(arrays: Arrays, coalition: Coalition, plan: Assignment) -> tuple[bool, bool]:
    """Give each pair its best DC: among equals its firm's own, then the first.

    It returns whether that is optimal if it fits, and whether some pair had equals.
    """
    problem = coalition.problem
    charged, equals = total_charges(problem) > 0, False
    for k in range(len(plan.dc)):
        best, choices, rank = -np.inf, 0, 0
        for value in problem.value[k]:
            best, choices = max(best, value), choices + (value > -np.inf)
        if choices == 0 or (charged and choices > 1):
            return False, False
        for j, dc in enumerate(coalition.dcs):
            if problem.value[k, j] >= best - TIED * abs(best):
                standing = 2 if arrays.owner[dc] == coalition.firms[problem.member[k]] else 1
                equals |= rank > 0
                if standing > rank:
                    plan.dc[k], rank = j, standing
    return True, equals
