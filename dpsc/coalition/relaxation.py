"""Prices on capacity, from the LP, and what they say of every plan.

For any prices ≥ 0, a plan is worth `bound`, less the reduced costs of its cells, less the price of the room
that it leaves unused. So the LP's accuracy decides how sharp the bound is, and never whether it holds.
"""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.packing import Packing, program_of, room
from dpsc.solvers.highs import solve_program
from dpsc.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Relaxation:
    prices: Floats
    reduced: Floats  # pair × DC; infinite where the cell is not allowed
    bound: float


def relax(packing: Packing) -> Relaxation:
    return priced(packing, _prices(packing))


def priced(packing: Packing, prices: Floats) -> Relaxation:
    net = np.where(packing.allowed, packing.value - prices * packing.load, -np.inf)
    best = net.max(axis=1)
    return Relaxation(prices, best[:, None] - net, float(best.sum() + (prices * room(packing.capacity)).sum()))


def _prices(packing: Packing) -> Floats:
    program, money, volume = program_of(packing, whole=False)
    termination, _, duals = solve_program(program, {"presolve": "off"})
    if not termination.solved:
        return np.zeros(len(volume))
    return np.maximum(-duals[len(packing.value) :] * money / volume, 0)
