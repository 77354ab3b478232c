"""Bounds on lots and warehousing, from linear figures that lie above and below them.

The range of each load alone would let every DC be at its fullest at once. A linear figure counts each pair once.
"""

import numpy as np

from dpsc.coalition.search.problems import Arrays, Coalition
from dpsc.coalition.search.ranges import Ranges
from dpsc.coalition.search.reach import LEAST, MOST, extreme
from dpsc.coalition.terms import lot
from dpsc.support.arrays import Floats
from dpsc.support.kernels import compiled


@compiled
def lots_bound(arrays: Arrays, coalition: Coalition, ranges: Ranges, i: int, side: int) -> float:
    """A lot is concave in the load. So it lies above its chord over the load's range, and below any tangent."""
    terms, shipper, reach = arrays.terms, coalition.shippers[i], ranges.reach
    slopes, lots = np.zeros(len(coalition.dcs), np.float64), 0.0
    for j, dc in enumerate(coalition.dcs):
        least, most = ranges.load[LEAST, i, j], ranges.load[MOST, i, j]
        if most > 0:
            at = least
            if side == MOST:
                at, economic = max(ranges.held[i, j], (least + most) / 2), terms.economic[shipper]
                slopes[j] = terms.lot_factor[shipper, dc] * (0.5 * economic / np.sqrt(at) + 1 - economic)
            elif most > least:
                slopes[j] = (lot(terms, shipper, dc, most) - lot(terms, shipper, dc, least)) / (most - least)
            lots += lot(terms, shipper, dc, at) + slopes[j] * (reach.fixed_load[i, j] - at)
    return lots + _priced_loads(ranges, slopes, reach.first[i], reach.first[i + 1], side)


@compiled
def flows_bound(ranges: Ranges, rates: Floats, side: int) -> float:
    """A bound on the cost of all flows, at a rate for each DC."""
    reach, cost = ranges.reach, 0.0
    for i in range(len(reach.fixed_load)):
        for j in range(len(rates)):
            cost += rates[j] * reach.fixed_load[i, j]
    return cost + _priced_loads(ranges, rates, 0, len(reach.cells.pair), side)


@compiled
def _priced_loads(ranges: Ranges, rates: Floats, begin: int, end: int, side: int) -> float:
    cells = ranges.reach.cells
    figure = np.empty(len(cells.dc), np.float64)
    for cell in range(cells.first[begin], cells.first[end]):
        figure[cell] = rates[cells.dc[cell]] * cells.load[cell]
    return extreme(ranges.reach, figure, begin, end, side)
