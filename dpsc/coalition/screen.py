"""Bounds on all coalitions at once, which ignore capacity and hold for every plan. docs/proof.md shows why."""

import numpy as np

from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.figures import ESTIMATE, LOWER, UPPER, Figures
from dpsc.support.arrays import Floats, Ints

ROUNDING = 1e-11
CHUNK = 100_000  # array entries at a time, so that they stay in the processor's cache


def screen(costs: CostModel, members: Ints) -> Figures:
    """`members` is coalition × member, padded with the number of firms.

    The estimate is the optimistic side, since the screen serves only to rule coalitions out.
    """
    network = costs.network
    shippers, dcs = np.arange(len(network.firm_of)), np.arange(len(network.dcs))
    earnings, stock, pooled = np.zeros((3, 3, *members.shape))
    largest = costs.largest_loads * (1 + ROUNDING)
    own_rates, pooled_rates = (costs.falling_rates(shippers, dcs, largest, pooled=which) for which in (False, True))
    for shipper in shippers[network.demand.any(axis=1)]:
        rows, places = np.divmod(np.flatnonzero(members == network.firm_of[shipper]), members.shape[1])
        zones, site = network.demand[shipper] > 0, (shippers[[shipper]], dcs)
        is_open, load = network.open[shipper, zones], network.demand[shipper, zones, None] * network.uplift[zones]
        margin, most = load * costs.margin[shipper, zones], largest[[shipper]]
        pad = ROUNDING * np.abs(margin * is_open).max(axis=1).sum()
        dearest = (most * costs.falling_rates(*site, most, pooled=False)).sum() + costs.site_charge[shipper].sum()
        worst = np.where(is_open, margin, np.inf).min(axis=1).sum()
        earnings[LOWER, rows, places] += worst - dearest * (1 + ROUNDING) - pad
        optimistic = np.where(is_open, margin - load * own_rates[shipper], -np.inf)
        earnings[ESTIMATE:, rows, places] += _best_sum(costs, optimistic, members[rows]) + pad
        # Lots are concave in the load, so one DC for everything holds the least stock.
        volume = np.where(is_open, load, np.inf).min(axis=1).sum() * (1 - ROUNDING)
        stock[:UPPER, rows, places] += network.lots(*site, np.full((1, len(dcs)), volume)).min()
        stock[UPPER, rows, places] += network.lots(*site, most).sum()
        pooled[:UPPER, rows, places] += volume * pooled_rates[shipper, most[0] > 0].min()
        # Shippers pay no more together than each would pay if it had the DC to itself.
        pooled[UPPER, rows, places] += (most * costs.falling_rates(*site, most, pooled=True)).sum()
        pooled[UPPER, rows, places] += _most_for_excess(costs, shipper, load * is_open) * (1 + ROUNDING)
    pooled[UPPER] += np.append(network.may_use @ costs.dc_charge * (1 + ROUNDING), 0)[members]
    pooled += np.append(costs.constant, 0)[members] * np.array([1 - ROUNDING, 1, 1 + ROUNDING])[:, None, None]
    shared = pooled.sum(axis=2)
    return Figures(earnings, stock, shared, earnings.sum(axis=2) - shared[::-1])


def ceilings(costs: CostModel) -> Floats:
    """By firm: the most that it adds to any coalition's total, which is with every DC to choose from."""
    firms = np.arange(len(costs.network.firms))
    return np.asarray(screen(costs, firms[None]).earnings[UPPER, 0] - screen(costs, firms[:, None]).pooled[LOWER])


def _most_for_excess(costs: CostModel, shipper: int, load: Floats) -> float:
    """What the shipper would cost if all that it takes up lay above the limits. `load` is by pair and DC."""
    most, zones = 0.0, costs.network.demand[shipper] > 0
    for name in costs.rooms:
        limit, price = costs.limits[name], np.where(np.isfinite(costs.prices[name]), costs.prices[name], 0.0)
        per_load = np.broadcast_to(limit.per_load.sum(axis=2), costs.network.demand.shape)[shipper, zones]
        most += per_load @ (load * price).max(axis=1) + limit.per_site[shipper].sum() * price.sum()
    return float(most)


def _best_sum(costs: CostModel, value: Floats, members: Ints) -> Floats:
    """For each coalition, the sum over zones of the best value at any of its DCs."""
    by_firm, (firm, dc) = np.full((len(costs.network.firms) + 1, len(value)), -np.inf), costs.network.holdings
    np.maximum.at(by_firm, firm, value.T[dc])
    chunks = np.array_split(members, 1 + members.size * len(value) // CHUNK)
    return np.concatenate([by_firm[chunk.T].max(axis=0).sum(axis=1) for chunk in chunks])
