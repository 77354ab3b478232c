"""Tests of a game of totals. Each gives the worst breach that it finds, which is 0 or less if there is none."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dpsc.allocation.leximin import SIZE
from dpsc.allocation.methods import every_part, totals_of
from dpsc.allocation.payments import membership
from dpsc.game.family import Members
from dpsc.game.table import LOWER, Table
from dpsc.solvers.highs import solve_program
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Status
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import SolverError

FIRMS_AT_ONCE = 10  # the 3^10 pairs of groups among so many firms are tried as one array
LEAST_WEIGHT = 1e-9


@dataclass(frozen=True)
class Breach:
    amount: float
    coalitions: tuple[Members, ...] = ()
    weights: tuple[float, ...] = ()


def superadditivity_breach(table: Table) -> Breach:
    """Two groups with no firm in common that have more apart than together."""
    values, firms = _by_mask(table, "test of superadditivity"), table.family.firms
    low = min(firms, FIRMS_AT_ONCE)
    low_firsts, low_seconds = _disjoint_pairs(range(low))
    worst = Breach(0.0)
    for high_first, high_second in zip(*_disjoint_pairs(range(low, firms))):
        if high_first <= high_second:  # the other half are the same pairs, the other way round
            first, second = low_firsts | high_first, low_seconds | high_second
            worst = _worse(worst, values[first] + values[second] - values[first | second], first, second)
    return worst


def convexity_breach(table: Table) -> Breach:
    """Two groups that have more than their union and their common part. It is enough to try those one swap apart."""
    values, worst = _by_mask(table, "test of convexity"), Breach(0.0)
    masks = np.arange(len(values))
    for one, other in combinations((1 << np.arange(table.family.firms)).tolist(), 2):
        common = masks[masks & (one | other) == 0]
        first, second = common | one, common | other
        worst = _worse(worst, values[first] + values[second] - values[first | second] - values[common], first, second)
    return worst


def balance_breach(table: Table) -> Breach:
    """Groups whose weights add up to 1 for each firm, and whose weighted totals exceed that of all together.

    By the theorem of Bondareva and Shapley, the core is empty exactly if there are such groups.
    """
    family = table.family
    (total,) = totals_of(table, [tuple(range(family.firms))], "test of the core")
    table.settle(np.arange(len(family)))
    gains = table.gains(LOWER)
    ids = np.flatnonzero((gains > 0) | (family.sizes == 1))
    holds, ones = membership(table, ids).T, np.ones(family.firms)
    row, column = np.nonzero(holds)
    cost = -gains[ids] * SIZE / (gains.max() or 1)
    program = Program(cost, np.zeros(len(ids)), np.ones(len(ids)), ones, ones, row, column, holds[row, column])
    termination, weights, _ = solve_program(program, {"solver": "simplex"})
    if termination.status is not Status.OPTIMAL:
        raise SolverError(f"The LP for the core ended with: {termination.status}.")
    used = weights > LEAST_WEIGHT
    # The groups of a corner fix their weights, so these can be worked out again without the solver's tolerance.
    weights = np.linalg.lstsq(holds[:, used], ones)[0].astype(float)
    amount = weights @ gains[ids[used]] - (total - table.alone.sum())
    return Breach(float(amount), tuple(family.coalitions[c] for c in ids[used]), tuple(weights.round(12).tolist()))


def _by_mask(table: Table, title: str) -> Floats:
    """Each coalition's gain over its members alone, by its bit mask."""
    table.settle(every_part(table, tuple(range(table.family.firms)), title))
    values = np.zeros(len(table.family) + 1)
    values[table.family.masks] = table.gains(LOWER)
    return values


def _disjoint_pairs(firms: range) -> tuple[Ints, Ints]:
    """The masks of every two groups of these firms that have none in common. Either may be empty."""
    first = second = np.zeros(1, dtype=int)
    for firm in firms:
        first = np.concatenate([first, first | 1 << firm, first])
        second = np.concatenate([second, second, second | 1 << firm])
    return first, second


def _worse(worst: Breach, amounts: Floats, first: Ints, second: Ints) -> Breach:
    at = amounts.argmax()
    if amounts[at] <= worst.amount:
        return worst
    masks = int(first[at]), int(second[at])
    groups = (tuple(firm for firm in range(mask.bit_length()) if mask >> firm & 1) for mask in masks)
    return Breach(float(amounts[at]), tuple(sorted(groups)))
