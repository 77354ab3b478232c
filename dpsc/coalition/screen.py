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
    firms, dcs = np.arange(len(network.firms)), np.arange(len(network.dcs))
    earnings, stock, pooled = np.zeros((3, 3, *members.shape))
    largest = costs.largest_loads * (1 + ROUNDING)
    own_rates, pooled_rates = (costs.falling_rates(firms, dcs, largest, pooled=which) for which in (False, True))
    for firm in firms[network.demand.any(axis=1)]:
        rows, places = np.divmod(np.flatnonzero(members == firm), members.shape[1])
        zones, site = network.demand[firm] > 0, (firms[[firm]], dcs)
        is_open, load = network.open[firm, zones], network.demand[firm, zones, None] * network.uplift[zones]
        margin, most = load * costs.margin[firm, zones], largest[[firm]]
        pad = ROUNDING * np.abs(margin * is_open).max(axis=1).sum()
        dearest = (most * costs.falling_rates(*site, most, pooled=False)).sum() + costs.site_charge[firm].sum()
        earnings[LOWER, rows, places] = (
            np.where(is_open, margin, np.inf).min(axis=1).sum() - dearest * (1 + ROUNDING) - pad
        )
        optimistic = np.where(is_open, margin - load * own_rates[firm], -np.inf)
        earnings[ESTIMATE:, rows, places] = _best_sum(costs, optimistic, members[rows]) + pad
        # Lots are concave in the load, so one DC for everything holds the least stock.
        volume = np.where(is_open, load, np.inf).min(axis=1).sum() * (1 - ROUNDING)
        stock[:UPPER, rows, places] = network.lots(*site, np.full((1, len(dcs)), volume)).min()
        stock[UPPER, rows, places] = network.lots(*site, most).sum()
        pooled[:UPPER, rows, places] = volume * pooled_rates[firm, most[0] > 0].min()
        # Firms pay no more together than each would pay if it had the DC to itself.
        pooled[UPPER, rows, places] = (most * costs.falling_rates(*site, most, pooled=True)).sum()
    pooled[UPPER] += np.bincount(network.owner, costs.dc_charge * (1 + ROUNDING), len(firms) + 1)[members]
    warehousing = pooled.sum(axis=2)
    return Figures(earnings, stock, warehousing, earnings.sum(axis=2) - warehousing[::-1])


def _best_sum(costs: CostModel, value: Floats, members: Ints) -> Floats:
    """For each coalition, the sum over zones of the best value at any of its DCs."""
    by_owner = np.full((len(costs.network.firms) + 1, len(value)), -np.inf)
    np.maximum.at(by_owner, costs.network.owner, value.T)
    chunks = np.array_split(members, 1 + members.size * len(value) // CHUNK)
    return np.concatenate([by_owner[chunk.T].max(axis=0).sum(axis=1) for chunk in chunks])
