"""A coalition's figures: exact for a plan, and as bounds from the ranges of its margins and loads."""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.figures import ESTIMATE, LOWER, UPPER
from dpsc.coalition.search.envelopes import flows_bound, lots_bound
from dpsc.coalition.search.problems import Arrays, Coalition
from dpsc.coalition.search.ranges import Ranges
from dpsc.coalition.search.reach import LEAST, MOST
from dpsc.coalition.search.state import Assignment, Problem, member_sums, paid_for_excess
from dpsc.coalition.terms import lot, ordering_rate, storage_rate
from dpsc.support.arrays import Floats
from dpsc.support.kernels import compiled, in_place

ROUNDING = 1e-11  # bounds are widened by this share of their size


class FigureRows(NamedTuple):
    """The fields of `Figures`, to be filled in."""

    earnings: Floats
    lots: Floats
    pooled: Floats
    total: Floats


@compiled
def price_plan(arrays: Arrays, coalition: Coalition, plan: Assignment, sheet: FigureRows) -> None:
    """Write the plan's exact figures into all three layers, which start at 0."""
    loads = member_sums(coalition.problem, plan, coalition.problem.load)
    margins = member_sums(coalition.problem, plan, coalition.margin)
    pooled, earned = coalition.problem.constant + paid_for_excess(coalition.problem, plan), 0.0
    for j, dc in enumerate(coalition.dcs):
        flow, stock = _flow_and_stock(arrays, coalition, loads, j)
        pooled += flow * storage_rate(arrays.terms, dc, stock) + (arrays.dc_charge[dc] if flow > 0 else 0.0)
    for i, player in enumerate(coalition.player):
        earnings, lots = _own_costs_and_lots(arrays, coalition, loads, i)
        earnings = -earnings
        for margin in margins[i]:
            earnings += margin
        earned += earnings
        for layer in (LOWER, ESTIMATE, UPPER):
            sheet.earnings[layer, player] += earnings
            sheet.lots[layer, player] += lots
    for layer in (LOWER, ESTIMATE, UPPER):
        sheet.pooled[layer], sheet.total[layer] = pooled, earned - pooled


@compiled
def bound_figures(arrays: Arrays, coalition: Coalition, ranges: Ranges, most: float, sheet: FigureRows) -> None:
    """Write the lower and upper layers. No plan's profit is above `most`."""
    _widen_loads(arrays, coalition, ranges)
    low, high = _pooled_bounds(arrays, coalition, ranges)
    sheet.pooled[LOWER], sheet.pooled[UPPER] = low, high
    sheet.total[LOWER], sheet.total[UPPER], pads = -high, -low, 0.0
    for player in coalition.player:
        for layer in (LOWER, UPPER):
            sheet.earnings[layer, player] = sheet.lots[layer, player] = 0.0
    for i, player in enumerate(coalition.player):
        cheapest, least_lots = _own_costs_and_lots(arrays, coalition, ranges.load[LEAST], i)
        dearest, most_lots = _own_costs_and_lots(arrays, coalition, ranges.load[MOST], i)
        slack = ROUNDING * most_lots
        least_lots = max(least_lots, lots_bound(arrays, coalition, ranges, i, LEAST) - slack)
        most_lots = min(most_lots, lots_bound(arrays, coalition, ranges, i, MOST) + slack)
        pad = ROUNDING * (abs(ranges.margin[LEAST, i]) + abs(ranges.margin[MOST, i]) + dearest)
        least, best = ranges.margin[LEAST, i] - dearest - pad, ranges.margin[MOST, i] - cheapest + pad
        for layer, earnings, lots in ((LOWER, least, least_lots), (UPPER, best, most_lots)):
            sheet.earnings[layer, player] += earnings
            sheet.lots[layer, player] += lots
            sheet.total[layer] += earnings
        pads += pad
    sheet.total[UPPER] = min(sheet.total[UPPER], most + pads + ROUNDING * high)


@in_place
def _widen_loads(arrays: Arrays, coalition: Coalition, ranges: Ranges) -> None:
    """Allow for rounding, and keep each load within what is possible."""
    for i, shipper in enumerate(coalition.shippers):
        for j, dc in enumerate(coalition.dcs):
            most = min(ranges.load[MOST, i, j], arrays.largest_loads[shipper, dc])
            ranges.load[LEAST, i, j] = max(ranges.load[LEAST, i, j] - ROUNDING * most, 0.0)
            ranges.load[MOST, i, j] = most * (1 + ROUNDING)


@compiled
def _pooled_bounds(arrays: Arrays, coalition: Coalition, ranges: Ranges) -> tuple[float, float]:
    """A larger stock lowers the rate, and firms pay no more together than each would with the DC to itself."""
    terms, problem = arrays.terms, coalition.problem
    low, high = (
        problem.constant + _excess_bound(problem, ranges, LEAST),
        problem.constant + _excess_bound(problem, ranges, MOST),
    )
    # Each side is bounded twice: DC by DC, and as the flows at these rates plus a rest.
    rates, least_rest, most_rest = np.zeros((2, len(coalition.dcs)), np.float64), low, high
    for j, dc in enumerate(coalition.dcs):
        least_flow, least_stock = _flow_and_stock(arrays, coalition, ranges.load[LEAST], j)
        most_flow, most_stock = _flow_and_stock(arrays, coalition, ranges.load[MOST], j)
        most_flow = min(most_flow, problem.limits.room[j] * (1 + ROUNDING))
        least_flow, dearest = max(least_flow, ranges.least_flow[j] - ROUNDING * most_flow), 0.0
        for i, shipper in enumerate(coalition.shippers):
            load = ranges.load[MOST, i, j]
            dearest += load * storage_rate(terms, dc, lot(terms, shipper, dc, load))
        rates[LEAST, j] = storage_rate(terms, dc, most_stock)
        if least_stock > 0 or terms.scale_exponent == 1:
            rates[MOST, j] = storage_rate(terms, dc, least_stock if least_stock > 0 else 1.0)
            dearest = min(dearest, most_flow * rates[MOST, j])
        else:  # the rate has no bound as the stock falls to 0
            most_rest += dearest
        least_charge, most_charge = arrays.dc_charge[dc] * (least_flow > 0), arrays.dc_charge[dc] * (most_flow > 0)
        low, least_rest = low + least_flow * rates[LEAST, j] + least_charge, least_rest + least_charge
        high, most_rest = high + dearest + most_charge, most_rest + most_charge
    low = max(low, least_rest + flows_bound(ranges, rates[LEAST], LEAST))
    high = min(high, most_rest + flows_bound(ranges, rates[MOST], MOST))
    return low * (1 - ROUNDING), high * (1 + ROUNDING)


@in_place
def _excess_bound(problem: Problem, ranges: Ranges, side: int) -> float:
    """The least or the most that such a plan pays for passing the limits."""
    limits, (members, dcs), cost = problem.limits, problem.site_charge.shape, 0.0
    for limit in range(1, limits.per_load.shape[1]):
        lightest, heaviest = np.inf, 0.0
        for profile in range(len(limits.per_load)):
            lightest = min(lightest, limits.per_load[profile, limit])
            heaviest = max(heaviest, limits.per_load[profile, limit])
        for dc in range(dcs):
            row, usage = limit * dcs + dc, 0.0
            for member in range(members):
                load = ranges.load[side, member, dc]
                if load > 0:
                    usage += load * (lightest if side == LEAST else heaviest) + limits.per_site[member, limit]
            if usage > limits.room[row] and limits.price[row] < np.inf:
                cost += limits.price[row] * (usage - limits.room[row])
    return cost


@in_place
def _flow_and_stock(arrays: Arrays, coalition: Coalition, loads: Floats, j: int) -> tuple[float, float]:
    flow = stock = 0.0
    for i, shipper in enumerate(coalition.shippers):
        flow, stock = flow + loads[i, j], stock + lot(arrays.terms, shipper, coalition.dcs[j], loads[i, j])
    return flow, stock


@in_place
def _own_costs_and_lots(arrays: Arrays, coalition: Coalition, loads: Floats, i: int) -> tuple[float, float]:
    """A shipper's ordering costs and charges, and its lots. Neither falls as a load grows."""
    shipper, costs, lots = coalition.shippers[i], 0.0, 0.0
    for j, dc in enumerate(coalition.dcs):
        if loads[i, j] > 0:
            size = lot(arrays.terms, shipper, dc, loads[i, j])
            costs += loads[i, j] * ordering_rate(arrays.terms, shipper, dc, size) + arrays.site_charge[shipper, dc]
            lots += size
    return costs, lots
