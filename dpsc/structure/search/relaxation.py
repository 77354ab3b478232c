"""The master's LP on the pool, whose duals put a price on each firm, and a short search among its best columns."""

from dataclasses import replace

import numpy as np

from dpsc.game.family import Family
from dpsc.solvers.highs import solve_program
from dpsc.solvers.program import Program, unit
from dpsc.support import budget
from dpsc.support.arrays import Floats, Ints

COLUMNS_FOR_A_FIRM = 10
MOST_PASSES, MOST_NODES = 3, 50  # limits in steps, so that every machine gives the same answer


def prices_for(family: Family, gains: Floats, structure: Ints, prices: Floats) -> Floats:
    """New duals, from the columns that do best at the old ones. A gain of −∞ leaves a coalition out."""
    columns = np.union1d(structure, family.singles)
    for _ in range(MOST_PASSES):
        columns = np.union1d(columns, _best_columns(family, gains, prices))
        program, money = _program(family, gains, columns)
        budget.check()
        termination, _, duals = solve_program(program, {"presolve": "off"})
        if not termination.solved:
            break
        prices = -money * duals
        if (gains - family.sums(prices)).max() <= 1e-6 * money:
            break
    return prices


def recombined(family: Family, gains: Floats, structure: Ints, prices: Floats) -> Ints:
    """A partition of the columns that do best at these prices. It may be the same structure."""
    columns = np.union1d(np.union1d(structure, family.singles), _best_columns(family, gains, prices))
    program = replace(_program(family, gains, columns)[0], integer=True)
    options = {"mip_max_nodes": MOST_NODES, "mip_rel_gap": 1e-6, "mip_pscost_minreliable": 0}
    values = solve_program(program, options, np.isin(columns, structure).astype(float))[1]
    budget.check()
    return columns[values > 0.5] if program.admits(values) else structure


def _best_columns(family: Family, gains: Floats, prices: Floats) -> Ints:
    best = np.argsort(family.sums(prices) - gains, kind="stable")[: COLUMNS_FOR_A_FIRM * family.firms]
    return best[np.isfinite(gains[best])]


def _program(family: Family, gains: Floats, columns: Ints) -> tuple[Program, float]:
    """Set partitioning, and the unit of money in its objective."""
    money, once, none = unit(gains[columns].max(), 1e3), np.ones(family.firms), np.zeros(len(columns))
    column, place = np.nonzero(family.filled[columns])
    entries = family.members[columns][column, place], column, np.ones(len(column))
    return Program(-gains[columns] / money, none, none + np.inf, once, once, *entries), money
