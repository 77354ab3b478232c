"""The Shapley value of one game in which every coalition has a value."""

from functools import lru_cache
from math import comb

import numpy as np

from dpsc.support.arrays import Floats, Ints


def shapley_of_masks(masks: Ints, totals: Floats) -> Floats:
    """From each coalition's bit mask and total, in any order."""
    values = np.zeros(len(masks) + 1)
    values[masks] = totals
    return shapley_of_array(values)


def shapley_of_array(values: Floats) -> Floats:
    """`values[mask]` is the value of the players whose bits are set in the mask.

    Laid out as a matrix of the high bits by the low bits, all the sums over subsets are two products.
    """
    players = len(values).bit_length() - 1
    low, high, inside, outside = _weights(players)
    matrix = values.reshape(inside.shape)
    # A coalition counts for its members with one weight, and against the others with another.
    both = matrix * inside
    shares: Floats = np.concatenate([both.sum(axis=0) @ low, both.sum(axis=1) @ high])
    return shares - np.vdot(matrix, outside)


@lru_cache(maxsize=2)
def _weights(players: int) -> tuple[Floats, Floats, Floats, Floats]:
    halves = players // 2, players - players // 2
    low, high = (1.0 * (np.arange(2**bits)[:, None] >> np.arange(bits) & 1) for bits in halves)
    sizes = (high.sum(axis=1)[:, None] + low.sum(axis=1)).astype(int)
    joining = np.array([1 / (players * comb(players - 1, size)) for size in range(players)] + [0])
    return low, high, joining[sizes - 1] + joining[sizes], joining[sizes]
