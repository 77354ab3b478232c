"""The costs whose rates fall with the loads, as coefficients that compiled code and a MIP can read.

The cost lines state their rates as Python functions. The coefficients are read off those functions, and are used only
if they give the same rates at loads from the largest to the smallest. The formulas take numbers or arrays alike.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from dpsc.coalition.cost_model import CostModel
from dpsc.support.arrays import Floats, ratio
from dpsc.support.kernels import inlined

SAME_RATE = 1e-12  # relative


class ConcaveTerms(NamedTuple):
    lot_factor: Floats  # shipper × DC
    economic: Floats  # by shipper: 1 if its lot grows as the root of its load, and 0 if in proportion
    order_cost: Floats  # shipper × DC: its own cost for each lot
    storage_cost: Floats  # by DC: the pooled cost of a unit, at a stock of 1
    scale_exponent: float


@inlined
def lot(terms: ConcaveTerms, shipper: Any, dc: Any, load: Any) -> Any:
    economic = terms.economic[shipper]
    return terms.lot_factor[shipper, dc] * (economic * np.sqrt(load) + (1 - economic) * load)


@inlined
def ordering_rate(terms: ConcaveTerms, shipper: Any, dc: Any, size: Any) -> Any:
    """A unit's part of one order of this size."""
    return terms.order_cost[shipper, dc] * (size > 0) / (size + (size == 0))


@inlined
def storage_rate(terms: ConcaveTerms, dc: Any, stock: Any) -> Any:
    """What a unit costs to pass through a DC that holds this much."""
    return terms.storage_cost[dc] * (stock**terms.scale_exponent / (stock + (stock == 0)))


def terms_of(costs: CostModel, lines: Iterable[str]) -> ConcaveTerms | None:
    """The sum of these lines' falling rates. None if one of them has another shape."""
    network, chosen = costs.network, [costs.lines[name] for name in lines]
    shippers, dcs = (np.arange(size) for size in costs.largest_loads.shape)
    largest = np.maximum(costs.largest_loads, 1e-6 * (costs.largest_loads.max(initial=0) or 1))

    def rates(loads: Floats, pooled: bool) -> Floats:
        """For as many of the first shippers as there are rows of loads."""
        functions = [line.falling_rate for line in chosen if line.falling_rate and line.pooled == pooled]
        return sum((rate(network, shippers[: len(loads)], dcs, loads) for rate in functions), np.zeros(loads.shape))

    lots = network.lots(shippers, dcs, largest)
    stock, exponent = lots.sum(axis=0), float(network.scale_exponent)
    terms = ConcaveTerms(
        lot_factor=np.ascontiguousarray(network.lots(shippers, dcs, np.ones(lots.shape))),
        economic=1.0 * np.isnan(network.fixed_orders),
        order_cost=np.ascontiguousarray(rates(largest, False) * lots),
        storage_cost=ratio(rates(largest, True)[0] * stock, stock**exponent),
        scale_exponent=exponent,
    )
    uneven = largest * np.random.RandomState(0).uniform(-0.5, 1, lots.shape).clip(0)
    for loads in (largest, uneven, largest[:1], largest * 1e-2, uneven * 1e-4, largest * 1e-7):
        some = shippers[: len(loads)]
        size = lot(terms, some[:, None], dcs, loads)
        ours = size, ordering_rate(terms, some[:, None], dcs, size), storage_rate(terms, dcs, size.sum(axis=0))
        theirs = network.lots(some, dcs, loads), rates(loads, False), rates(loads, True)
        if not all(np.allclose(a * loads, b * loads, rtol=SAME_RATE, atol=0) for a, b in zip(ours, theirs)):
            return None
    return terms if (terms.order_cost >= 0).all() and (terms.storage_cost >= 0).all() else None
