"""A network as the compiled code reads it, and the problem of one of its coalitions."""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.search.state import FITS, TIED, Assignment, Limits, Problem, has_charges
from dpsc.coalition.terms import ConcaveTerms, lot, ordering_rate, storage_rate
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.kernels import compiled, in_place


class Arrays(NamedTuple):
    """The fields are those of `CostModel` and its network."""

    firm_of: Ints
    owner: Ints
    may_use: Bools
    demand: Floats
    uplift: Floats
    distance: Floats
    open: Bools
    margin: Floats
    site_charge: Floats
    dc_charge: Floats
    constant: Floats
    largest_loads: Floats
    per_load: Floats  # shipper × zone × limit, with one zone for all if they are alike; the first limit is the capacity
    per_site: Floats  # shipper × limit
    room: Floats  # limit × DC, as is the next
    price: Floats
    terms: ConcaveTerms


class Coalition(NamedTuple):
    shippers: Ints  # places in the network, as are the next two
    dcs: Ints
    zone: Ints  # by pair
    player: Ints  # by shipper: its firm's place in the coalition
    margin: Floats  # pair × DC
    problem: Problem  # for the most profit


def arrays_of(costs: CostModel, terms: ConcaveTerms) -> Arrays:
    """Each array has the one type and layout that the search is compiled for."""
    network = costs.network
    indices = (np.array(array, np.int64) for array in (network.firm_of, network.owner))
    figures = network.demand, network.uplift, network.distance
    money = costs.margin, costs.site_charge, costs.dc_charge, costs.constant, costs.largest_loads
    arrays = (
        np.require(array, np.bool_ if array.dtype == bool else np.float64, ["C", "W"])
        for array in (network.may_use, *figures, network.open, *money, *_limits(costs))
    )
    return Arrays._make([*indices, *arrays, terms])


def _limits(costs: CostModel) -> tuple[Floats, Floats, Floats, Floats]:
    shippers, periods = costs.network.stock_per_site.shape
    limits = [costs.limits[name] for name in costs.rooms]
    zones = np.broadcast_shapes((1, 1, 1), *(limit.per_load.shape for limit in limits))[1]
    per_load = [np.broadcast_to(limit.per_load, (shippers, zones, periods)) for limit in limits]
    return (
        np.concatenate([np.ones((shippers, zones, 1)), *per_load], axis=2),
        np.hstack([np.zeros((shippers, 1)), *(limit.per_site for limit in limits)]),
        np.array([costs.capacity, *(room for room in costs.rooms.values() for _ in range(periods))]),
        np.array([costs.capacity + np.inf, *(costs.prices[name] for name in costs.rooms for _ in range(periods))]),
    )


@compiled
def coalition_of(arrays: Arrays, firms: Ints, split: bool) -> Coalition:
    """The problem that `instance_of` gives, cut from the same arrays without going back to Python."""
    dcs, shippers, player, member, zone = _places(arrays, firms)
    by_cell, dc_charge = np.empty((3, len(zone), len(dcs)), np.float64), np.empty(len(dcs), np.float64)
    by_site, constant = np.empty((2, len(shippers), len(dcs)), np.float64), 0.0
    for firm in firms:
        constant += arrays.constant[firm]
    limits = _limits_of(arrays, shippers, dcs, member, zone)
    problem = Problem(by_cell[0], by_cell[1], member, by_site[0], dc_charge, limits, constant, split)
    margin, rate = by_cell[2], by_site[1]
    for j, dc in enumerate(dcs):
        dc_charge[j], stock = arrays.dc_charge[dc], 0.0
        for i, shipper in enumerate(shippers):
            size = lot(arrays.terms, shipper, dc, arrays.largest_loads[shipper, dc])
            problem.site_charge[i, j] = arrays.site_charge[shipper, dc]
            rate[i, j] = ordering_rate(arrays.terms, shipper, dc, size)
            stock += size
        storage = storage_rate(arrays.terms, dc, stock)
        for i in range(len(shippers)):
            rate[i, j] += storage
    for k in range(len(zone)):
        shipper = shippers[member[k]]
        for j, dc in enumerate(dcs):
            load = problem.load[k, j] = arrays.demand[shipper, zone[k]] * arrays.uplift[zone[k], dc]
            margin[k, j] = load * arrays.margin[shipper, zone[k], dc]
            allowed = arrays.open[shipper, zone[k], dc] and (split or load <= limits.room[j] * (1 + FITS))
            problem.value[k, j] = margin[k, j] - load * rate[member[k], j] if allowed else -np.inf
    return Coalition(shippers, dcs, zone, player, margin, problem)


@compiled
def _limits_of(arrays: Arrays, shippers: Ints, dcs: Ints, member: Ints, zone: Ints) -> Limits:
    """Where all zones are alike, each shipper is a profile. Otherwise each pair is."""
    count, by_zone = len(arrays.room), arrays.per_load.shape[1] > 1
    profile, by_row = np.empty(len(zone), np.int64), np.empty((2, count * len(dcs)), np.float64)
    per_load = np.zeros((len(zone) if by_zone else len(shippers), count), np.float64)
    per_site = np.empty((len(shippers), count), np.float64)
    for k in range(len(zone)):
        profile[k] = k if by_zone else member[k]
        for limit in range(count if k == 0 or profile[k] != profile[k - 1] else 0):
            per_load[profile[k], limit] = arrays.per_load[shippers[member[k]], zone[k] if by_zone else 0, limit]
    for limit in range(count):
        for i, shipper in enumerate(shippers):
            per_site[i, limit] = arrays.per_site[shipper, limit]
        for j, dc in enumerate(dcs):
            row = limit * len(dcs) + j
            by_row[0, row], by_row[1, row] = arrays.room[limit, dc], arrays.price[limit, dc]
    return Limits(profile, per_load, per_site, by_row[0], by_row[1])


@compiled
def _places(arrays: Arrays, firms: Ints) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """The coalition's DCs; its shippers and their players; and each pair's shipper and zone."""
    dcs, usable = np.empty(len(arrays.owner), np.int64), 0
    for dc in range(len(dcs)):
        for firm in firms:
            if arrays.may_use[firm, dc]:
                dcs[usable], usable = dc, usable + 1
                break
    shippers, count = np.empty((2, len(arrays.firm_of)), np.int64), 0
    for shipper, owner in enumerate(arrays.firm_of):
        for player, firm in enumerate(firms):
            if owner == firm:
                shippers[0, count], shippers[1, count], count = shipper, player, count + 1
    zones, pairs = arrays.demand.shape[1], 0
    member, zone = np.empty(count * zones, np.int64), np.empty(count * zones, np.int64)
    for i in range(count):
        for z in range(zones):
            if arrays.demand[shippers[0, i], z] != 0:
                member[pairs], zone[pairs], pairs = i, z, pairs + 1
    return dcs[:usable], shippers[0][:count], shippers[1][:count], member[:pairs], zone[:pairs]


@compiled
def haul_problem(arrays: Arrays, coalition: Coalition) -> Problem:
    """For the least haul. Charges, and limits that have a price, play no part in it."""
    problem, value = coalition.problem, np.empty(coalition.margin.shape, np.float64)
    for k, zone in enumerate(coalition.zone):
        for j, dc in enumerate(coalition.dcs):
            haul = arrays.demand[coalition.shippers[problem.member[k]], zone] * arrays.distance[zone, dc]
            value[k, j] = -haul if problem.value[k, j] > -np.inf else -np.inf
    site_charge, dc_charge = np.zeros(problem.site_charge.shape, np.float64), np.zeros(len(coalition.dcs), np.float64)
    given, room = problem.limits, problem.limits.room.copy()
    for row in range(len(room)):
        room[row] = np.inf if given.price[row] < np.inf else room[row]
    limits = Limits(given.profile, given.per_load, given.per_site, room, given.price)
    return Problem(value, problem.load, problem.member, site_charge, dc_charge, limits, 0.0, problem.split)


@in_place
def choose_best_dcs(arrays: Arrays, coalition: Coalition, plan: Assignment) -> tuple[bool, bool]:
    """Give each pair its best DC: among equals its firm's own, then the first.

    It returns whether that is optimal if it passes no limit, and whether some pair had equals.
    """
    problem = coalition.problem
    charged, equals = has_charges(problem), False
    for k in range(len(plan.dc)):
        best, choices, rank = -np.inf, 0, 0
        for value in problem.value[k]:
            best, choices = max(best, value), choices + (value > -np.inf)
        if choices == 0 or (charged and choices > 1):
            return False, False
        for j, dc in enumerate(coalition.dcs):
            if problem.value[k, j] >= best - TIED * abs(best):
                standing = 2 if arrays.owner[dc] == arrays.firm_of[coalition.shippers[problem.member[k]]] else 1
                equals |= rank > 0
                if standing > rank:
                    plan.dc[k], rank = j, standing
    return True, equals
