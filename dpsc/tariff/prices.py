"""A price list, and the claim that it gives each firm. Any prices give claims that no group of firms can beat."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dpsc.coalition.instance import Instance
from dpsc.coalition.problem import AssignmentProblem, Flows
from dpsc.support.arrays import Bools, Floats, Ints, ratio


@dataclass(frozen=True, eq=False)
class Prices:
    """No rent is negative, and a DC with no limit on its capacity has none."""

    kept: Floats  # by pair: what its firm keeps of its value, wherever it is served
    rent: Floats  # by DC, for each unit
    site_rent: Floats  # member × DC, for each unit: it arises only where one firm with a charge could fill the DC
    limit_rent: Floats | None = None  # DC × limit, for each unit of room; never above the limit's own price

    @property
    def any_rent(self) -> bool:
        return bool(self.rent.any() or (self.limit_rent is not None and self.limit_rent.any()))


@dataclass(frozen=True, eq=False)
class Earnings:
    """The most that each DC could make at some prices, built up from its cells."""

    cells: Floats  # pair × DC: the cell's value above its rents and what its firm keeps, or 0
    sites: Floats  # member × DC: the sum over the member's cells, less its charge there, or 0
    dcs: Floats  # by DC: the rent on its capacity and the sum over its sites, less its own charge, or 0


def open_problem(instance: Instance) -> AssignmentProblem:
    """The problem that is priced. It has every open cell, so its bound holds under any `assignment`."""
    return replace(instance.problem, allowed=instance.open, split=True, for_rent=owners(instance) < 0)


def owners(instance: Instance) -> Ints:
    """By DC, as a place among the firms; −1 for a site for rent."""
    owner = instance.network.owner[instance.dcs]
    return np.where(owner < 0, -1, np.searchsorted(instance.firms, owner))


def as_guest(instance: Instance) -> Bools:
    """Firm × DC: whether the DC is another firm's."""
    owner = owners(instance)
    foreign: Bools = (owner != np.arange(len(instance.firms))[:, None]) & (owner >= 0)
    return foreign


def by_member(problem: AssignmentProblem, by_pair: Floats) -> Floats:
    """The sum over each member's pairs."""
    ends = np.searchsorted(problem.member, np.arange(len(problem.site_charge) + 1))
    return np.array([by_pair[first:last].sum(axis=0) for first, last in pairwise(ends)])


def can_fill(problem: AssignmentProblem) -> tuple[Bools, Bools]:
    """Which DCs the members together could overfill; and, by member and DC, where one with a charge could alone."""
    loads = by_member(problem, problem.load * problem.allowed)
    return loads.sum(axis=0) > problem.capacity, (loads > problem.capacity) & (problem.site_charge > 0)


def net_values(problem: AssignmentProblem, rent: Floats) -> Floats:
    """Pair × DC: each value less the rent on its load, and −∞ for a closed cell. Rents are by DC, or by cell."""
    return np.where(problem.allowed, problem.value - rent * problem.load, -np.inf)


def margins(problem: AssignmentProblem, prices: Prices) -> Floats:
    """Pair × DC: what is left of each value after the rents and what the firm keeps."""
    rent = prices.rent + prices.site_rent[problem.member] if prices.site_rent.any() else prices.rent
    return net_values(problem, rent + _limit_rents(problem, prices)[0]) - prices.kept[:, None]


def _limit_rents(problem: AssignmentProblem, prices: Prices) -> tuple[Floats | float, Floats | float, Floats | float]:
    """What the limits earn: for a unit by pair and DC, for using a site by member and DC, and in all by DC."""
    limits, rent = problem.limits, prices.limit_rent
    if limits is None or rent is None:
        return 0.0, 0.0, 0.0
    return limits.per_load @ rent.T, limits.per_site @ rent.T, (rent * np.where(rent > 0, limits.room, 0)).sum(axis=1)


def earnings_at(problem: AssignmentProblem, prices: Prices) -> Earnings:
    """It looks at every open cell, and so relies on nothing that a solver did."""
    capacity = np.where(np.isfinite(problem.capacity), problem.capacity, 0.0)
    cells = margins(problem, prices).clip(0)
    _, for_site, for_room = _limit_rents(problem, prices)
    sites = (by_member(problem, cells) + prices.site_rent * capacity - problem.site_charge - for_site).clip(0)
    return Earnings(cells, sites, (prices.rent * capacity + for_room + sites.sum(axis=0) - problem.dc_charge).clip(0))


def bound_at(problem: AssignmentProblem, prices: Prices) -> float:
    """No plan is worth more than this."""
    return float(prices.kept.sum() + earnings_at(problem, prices).dcs.sum()) - problem.constant


def claims_at(instance: Instance, prices: Prices) -> Floats:
    """For each firm, what it keeps of its pairs and what its DCs could make, less what they cost if idle.

    Optimal prices leave a site for rent nothing. Whatever other prices leave it, any one firm could have.
    """
    problem = open_problem(instance)
    may_use = instance.network.may_use[np.ix_(instance.firms, instance.dcs)]
    claims: Floats = instance.by_firm(by_member(problem, prices.kept)) + may_use @ earnings_at(problem, prices).dcs
    claims -= instance.costs.constant[instance.firms]
    return claims


def halfway(problem: AssignmentProblem, prices: Prices) -> Prices:
    """With these rents, guest and host share equally what a pair saves against its next best DC.

    A site for rent has no host, so the pair keeps all that it could make there.
    """
    rents = replace(prices, kept=0 * prices.kept, site_rent=0 * prices.site_rent)
    net = margins(problem, rents)
    second, best = np.partition(np.pad(net, ((0, 0), (2, 0)), constant_values=-np.inf), -2, axis=1)[:, -2:].T
    kept = (best + np.where(np.isfinite(second), second, best)) / 2
    return replace(rents, kept=np.maximum(kept, net.max(axis=1, where=problem.for_rent, initial=-np.inf)))


def rents_paid(problem: AssignmentProblem, prices: Prices, flows: Flows) -> Floats:
    """Member × DC: the rent on all the room that a plan takes up."""
    loads, (for_unit, for_site, _) = problem.loads(flows), _limit_rents(problem, prices)
    paid: Floats = prices.rent * loads + for_site * (loads > 0)
    np.add.at(paid, (problem.member[flows.pair], flows.dc), flows.of(for_unit * problem.load))
    return paid


def rent_for_a_unit(problem: AssignmentProblem, prices: Prices, flows: Flows) -> Floats:
    """By DC. Where the limits have rents, that is the mean over the units of this plan."""
    if prices.limit_rent is None:
        return prices.rent
    flow = problem.loads(flows).sum(axis=0)
    return np.where(flow > 0, ratio(rents_paid(problem, prices, flows).sum(axis=0), flow), prices.rent)


def bills_at(instance: Instance, prices: Prices, flows: Flows) -> Floats:
    """Firm × DC: what the firm owes the DC's owner under this plan, which is nothing at a DC of its own.

    That is the linear rate of warehousing on each unit, the rent on its room, and the host's part of what the firm
    saves. The firm pays its own charge and rent for using the DC at all, so those come off the host's part.
    """
    problem = open_problem(instance)
    costs, loads, saved = instance.costs, problem.loads(flows), np.zeros(problem.site_charge.shape)
    np.add.at(saved, (problem.member[flows.pair], flows.dc), flows.of(earnings_at(problem, prices).cells))
    site = instance.shippers, instance.dcs
    warehousing = costs.falling_rates(*site, costs.largest_loads[np.ix_(*site)], pooled=True)
    hosts_part = saved + prices.site_rent * loads - problem.site_charge - _limit_rents(problem, prices)[1]
    bills = warehousing * loads + rents_paid(problem, prices, flows) + hosts_part.clip(0)
    return np.where(as_guest(instance), instance.by_firm(bills), 0.0)
