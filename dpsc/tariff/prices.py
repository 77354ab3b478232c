"""A price list, and the claim that it gives each firm. Any prices give claims that no group of firms can beat."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dpsc.coalition.instance import Instance
from dpsc.coalition.problem import AssignmentProblem, Flows
from dpsc.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Prices:
    """No rent is negative, and a DC with no limit on its capacity has none."""

    kept: Floats  # by pair: what its firm keeps of its value, wherever it is served
    rent: Floats  # by DC, for each unit
    site_rent: Floats  # member × DC, for each unit: it arises only where one firm with a charge could fill the DC


@dataclass(frozen=True, eq=False)
class Earnings:
    """The most that each DC could make at some prices, built up from its cells."""

    cells: Floats  # pair × DC: the cell's value above its rents and what its firm keeps, or 0
    sites: Floats  # member × DC: the sum over the member's cells, less its charge there, or 0
    dcs: Floats  # by DC: the rent on its capacity and the sum over its sites, less its own charge, or 0


def open_problem(instance: Instance) -> AssignmentProblem:
    """The problem that is priced. It has every open cell, so its bound holds under any `assignment`."""
    return replace(instance.problem, allowed=instance.open, split=True)


def owners(instance: Instance) -> Ints:
    """By DC, as a place among the members."""
    return np.searchsorted(instance.firms, instance.network.owner[instance.dcs])


def as_guest(instance: Instance) -> Bools:
    """Member × DC: whether the DC is another firm's."""
    foreign: Bools = owners(instance) != np.arange(len(instance.firms))[:, None]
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
    return net_values(problem, rent) - prices.kept[:, None]


def earnings_at(problem: AssignmentProblem, prices: Prices) -> Earnings:
    """It looks at every open cell, and so relies on nothing that a solver did."""
    capacity = np.where(np.isfinite(problem.capacity), problem.capacity, 0.0)
    cells = margins(problem, prices).clip(0)
    sites = (by_member(problem, cells) + prices.site_rent * capacity - problem.site_charge).clip(0)
    return Earnings(cells, sites, (prices.rent * capacity + sites.sum(axis=0) - problem.dc_charge).clip(0))


def bound_at(problem: AssignmentProblem, prices: Prices) -> float:
    """No plan is worth more than this."""
    return float(prices.kept.sum() + earnings_at(problem, prices).dcs.sum())


def claims_at(instance: Instance, prices: Prices) -> Floats:
    """For each firm, what it keeps of its pairs and what its DCs could make."""
    problem = open_problem(instance)
    hosting = np.bincount(owners(instance), earnings_at(problem, prices).dcs, len(instance.firms))
    claims: Floats = by_member(problem, prices.kept) + hosting
    return claims


def halfway(problem: AssignmentProblem, rent: Floats) -> Prices:
    """The prices at which guest and host share equally what a pair saves against its next best DC."""
    net = np.pad(net_values(problem, rent), ((0, 0), (2, 0)), constant_values=-np.inf)
    second, best = np.partition(net, -2, axis=1)[:, -2:].T
    kept = (best + np.where(np.isfinite(second), second, best)) / 2
    return Prices(kept, rent, np.zeros(problem.site_charge.shape))


def bills_at(instance: Instance, prices: Prices, flows: Flows) -> Floats:
    """Firm × DC: what the firm owes the DC's owner under this plan, which is nothing at a DC of its own.

    That is the linear rate of warehousing and the rent on each unit, and the host's part of what the firm saves.
    The firm pays its own charge for using the DC, so that comes off the host's part.
    """
    problem = open_problem(instance)
    costs, loads, saved = instance.costs, problem.loads(flows), np.zeros(problem.site_charge.shape)
    np.add.at(saved, (problem.member[flows.pair], flows.dc), flows.of(earnings_at(problem, prices).cells))
    site = instance.firms, instance.dcs
    warehousing = costs.falling_rates(*site, costs.largest_loads[np.ix_(*site)], pooled=True)
    bills = (warehousing + prices.rent) * loads + (saved + prices.site_rent * loads - problem.site_charge).clip(0)
    return np.where(as_guest(instance), bills, 0.0)
