"""Bounds from below on the costs whose rates fall with the load, as rows of the Pyomo model.

Each bound is exact at every plan already tried. models/exact.md has the mathematics.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from dpsc.coalition.costs import FallingRate
from dpsc.coalition.instance import Instance
from dpsc.coalition.model import ModelNames
from dpsc.coalition.terms import terms_of
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError

CLOSEST_BREAKS = 1e-9  # as a share of the largest load


def add_concave_costs(model: Any, instance: Instance, labels: ModelNames, tried: Sequence[Floats]) -> None:
    """Charge the objective for what the linear rates leave out. `tried` has each plan's loads, by member and DC."""
    block = model.concave = pyo.Block()
    block.fill, block.full = pyo.VarList(bounds=(0, 1)), pyo.VarList(domain=pyo.Binary)
    block.level, block.rows = pyo.VarList(domain=pyo.NonNegativeReals), pyo.ConstraintList()
    costs, problem, shippers, dcs = instance.costs, instance.problem, instance.shippers, instance.dcs
    largest, loads = problem.largest_loads, _load_expressions(model, labels)
    for name, line in costs.lines.items():
        if line.falling_rate is None:
            continue
        rate = partial(line.falling_rate, costs.network)
        if not line.pooled:
            amount = pyo.quicksum(
                _chords(
                    block, loads[i, j], largest[i, j], [t[i, j] for t in tried], _own(instance, line.falling_rate, i, j)
                )
                for i, j in np.argwhere(largest).tolist()
            )
        elif (terms := terms_of(costs, [name])) is None:
            raise InputError(
                f'assignment "exact" cannot take the pooled line "{name}", whose rate does not fall with the stock as '
                'that of warehousing does. Use "profit".'
            )
        elif costs.network.scale_exponent < 1:
            amount = pyo.quicksum(
                float(terms.storage_cost[dcs[j]]) * _warehousing(block, instance, loads, j, tried)
                for j in np.flatnonzero(largest.any(axis=0)).tolist()
            )
        else:
            continue
        # The routes' values already have the line at its lowest rates.
        lowest = rate(shippers, dcs, costs.largest_loads[np.ix_(shippers, dcs)])
        model.total.expr -= amount - pyo.quicksum(float(lowest[site]) * load for site, load in loads.items())


def _load_expressions(model: Any, labels: ModelNames) -> dict[tuple[int, int], Any]:
    """Each member's load on each DC that it may use."""
    member, place = ({name: at for at, name in enumerate(names)} for names in (labels.shippers, labels.dcs))
    terms: dict[tuple[int, int], list[Any]] = {}
    for route in model.routes:
        terms.setdefault((member[route[0]], place[route[2]]), []).append(model.units[route] * model.serve[route])
    return {site: pyo.quicksum(parts) for site, parts in terms.items()}


def _own(instance: Instance, rate: FallingRate, member: int, dc: int) -> Callable[[float], float]:
    """An own line's amount, as a function of one member's load on one DC."""
    site = instance.shippers[[member]], instance.dcs[[dc]]
    return lambda load: load * float(rate(instance.network, *site, np.array([[load]]))[0, 0])


def _chords(block: Any, load: Any, most: float, tried: Sequence[float], concave: Callable[[float], float]) -> Any:
    """A concave function of a load, by its chords between the loads tried. The pieces fill from the left."""
    breaks = [0.0]
    for point in sorted(tried):
        if breaks[-1] + CLOSEST_BREAKS * most < point < most * (1 - CLOSEST_BREAKS):
            breaks.append(float(point))
    breaks.append(float(most))
    rises, widths = np.diff([concave(point) for point in breaks]), np.diff(breaks)
    if np.allclose(rises / widths, rises[0] / widths[0], rtol=1e-12, atol=0):
        return float(rises[0] / widths[0]) * load
    fills = [block.fill.add() for _ in widths]
    block.rows.add((load - pyo.quicksum(float(w) * fill for w, fill in zip(widths, fills))) * float(1e3 / most) == 0)
    for earlier, later in zip(fills, fills[1:]):  # noqa: RUF007
        full = block.full.add()
        block.rows.add(later <= full)
        block.rows.add(full <= earlier)
    return pyo.quicksum(float(rise) * fill for rise, fill in zip(rises, fills))


def _warehousing(
    block: Any, instance: Instance, loads: dict[tuple[int, int], Any], dc: int, tried: Sequence[Floats]
) -> Any:
    """One DC's flow·stock^(α − 1). With root = flow^(1 / (2 − α)) it is convex in the root and the stock.

    Flow, stock and cost are counted as shares of their largest.
    """
    network, problem, alpha = instance.network, instance.problem, instance.network.scale_exponent
    largest = problem.largest_loads

    def lots(by_site: Floats) -> Floats:
        return network.lots(instance.shippers, instance.dcs, by_site)[:, dc]

    users = np.flatnonzero(largest[:, dc]).tolist()
    most_flow, most_stock = float(largest[:, dc].sum()), float(lots(largest).sum())
    flow = pyo.quicksum(loads[member, dc] for member in users)
    root = _chords(
        block, flow, most_flow, [t[:, dc].sum() for t in tried], lambda x: (x / most_flow) ** (1 / (2 - alpha))
    )
    stock = pyo.quicksum(_lot(block, instance, loads[i, dc], i, dc, [largest, *tried], most_stock) for i in users)
    cost = block.level.add()
    for by_site in (largest, *tried):
        if by_site[:, dc].any():
            slope = float((by_site[:, dc].sum() / most_flow) ** (1 / (2 - alpha)) / (lots(by_site).sum() / most_stock))
            block.rows.add(
                cost >= (2 - alpha) * slope ** (1 - alpha) * root - (1 - alpha) * slope ** (2 - alpha) * stock
            )
    return float(most_flow * most_stock ** (alpha - 1)) * cost


def _lot(block: Any, instance: Instance, load: Any, member: int, dc: int, tried: Sequence[Floats], scale: float) -> Any:
    """A member's lot, held from above by tangents. More stock lowers the cost, so the solver takes all that it may."""
    problem, site = instance.problem, (instance.shippers[[member]], instance.dcs[[dc]])

    def lot_at(point: float) -> float:
        return float(instance.network.lots(*site, np.array([[point]]))[0, 0]) / scale

    if not np.isnan(instance.network.fixed_orders[site[0][0]]):
        return lot_at(1.0) * load
    lot = block.level.add()
    # No tangent is exact at 0. But a load is 0 or at least one pair's, and the chord to that pair's is.
    smallest = float(problem.load[(problem.member == member) & problem.allowed[:, dc], dc].min())
    block.rows.add(lot <= lot_at(smallest) / smallest * load)
    for point in {float(by_site[member, dc]) for by_site in tried} - {0.0}:
        block.rows.add(lot <= lot_at(point) / 2 * (1 + load / point))
    return lot
