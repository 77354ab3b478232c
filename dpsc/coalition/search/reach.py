"""The plans within some loss of the LP bound, and how far a linear figure can go among them."""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells
from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import in_place

LEAST, MOST = range(2)
TRIALS = 5  # multipliers for each bound


class Reach(NamedTuple):
    """The plans that use only these cells, and whose reduced costs add up to no more than the loss."""

    cells: LiveCells
    reduced: Floats  # by cell
    loss: float
    first: Ints  # member i has the rows from `first[i]` up to `first[i + 1]`
    fixed_load: Floats  # member × DC, of the pairs that have no row


@in_place
def extreme(reach: Reach, figure: Floats, begin: int, end: int, side: int) -> float:
    """A bound, on the LEAST or the MOST side, on what these rows add to a figure that is given by cell.

    Any multiplier on the loss gives one. The next to be tried is that at which two choices of cells do equally well:
    the last that lost too much, and the last that did not.
    """
    sign = 1.0 if side == MOST else -1.0
    over, over_loss = _best_cells(reach, figure, begin, end, sign, 0.0)
    bound, under, under_loss = over, _best_cells(reach, figure, begin, end, sign, 1e100)[0], 0.0
    for _ in range(TRIALS if over_loss > reach.loss else 0):
        multiplier = max(over - under, 0.0) / (over_loss - under_loss)
        amount, loss = _best_cells(reach, figure, begin, end, sign, multiplier)
        bound = min(bound, amount + multiplier * (reach.loss - loss))
        if loss > reach.loss:
            over, over_loss = amount, loss
        else:
            under, under_loss = amount, loss
    return sign * bound


@in_place
def _best_cells(
    reach: Reach, figure: Floats, begin: int, end: int, sign: float, multiplier: float
) -> tuple[float, float]:
    """Each row takes the cell of the most signed figure less priced loss. It returns the sums of both."""
    amount = loss = 0.0
    for row in range(begin, end):
        best, top = 0, -np.inf
        for cell in range(reach.cells.first[row], reach.cells.first[row + 1]):
            net = sign * figure[cell] - multiplier * reach.reduced[cell]
            if net > top:
                best, top = cell, net
        amount, loss = amount + sign * figure[best], loss + reach.reduced[best]
    return amount, loss
