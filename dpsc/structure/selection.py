"""Handing the master to a solver, with a row for each coalition that is known to block."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dpsc.game.table import LOWER, UPPER, Table
from dpsc.solvers.settings import Solver, Status
from dpsc.support import budget
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import SolverError

MasterRow = tuple[Floats, float]  # a weight for each coalition, and the least that the chosen ones sum to

ROWS_AT_ONCE = 40


def other_than(table: Table, structure: Ints) -> MasterRow:
    """The row that rules one structure out."""
    return np.where(np.isin(np.arange(len(table.family)), structure), -1.0, 0.0), 1.0 - len(structure)


def content_with(table: Table, columns: Ints, group: int, epsilon: float) -> tuple[Bools, Bools]:
    """Which coalitions may keep a firm of the group from leaving with it, and which hold the whole group."""
    family = table.family
    offer = np.full(family.firms + 1, np.inf)
    offer[family.members[group]] = np.where(family.filled[group], table.payoffs[LOWER, group], np.inf)
    offer[:-1] -= table.thresholds
    offers = offer[family.members[columns]]
    content = (offers - table.payoffs[UPPER, columns] <= epsilon).any(axis=1) | (columns == group)
    return content, np.isfinite(offers).sum(axis=1) == family.sizes[group]


def solve_master(
    table: Table,
    weights: Floats,
    epsilon: float,
    blockers: list[int],
    solver: Solver,
    rows: Sequence[MasterRow] = (),
    extend: Callable[[Any], None] | None = None,
) -> Ints | None:
    """As `best_partition`, but by the solver, with further rows and any that `extend` adds.

    A weight of −∞ leaves a coalition out.
    """
    columns = np.flatnonzero(np.isfinite(weights))
    while True:
        for group in blockers:  # a coalition that some of its own members would leave can never form
            budget.check()
            content, holds = content_with(table, columns, group, epsilon)
            columns = columns[content | ~holds]
        structure = _solved(table, columns, weights, epsilon, blockers, solver, rows, extend)
        if structure is None or epsilon == np.inf:
            return structure
        gains = table.excess(LOWER, UPPER, structure)
        violated = np.argsort(-gains, kind="stable")[: min(np.count_nonzero(gains > epsilon), ROWS_AT_ONCE)]
        if not len(violated):
            return structure
        if not set(blockers).isdisjoint(violated):
            raise SolverError(f"{solver.name} gave a structure that breaks the master's rows. Try another.")
        blockers += violated.tolist()


def _solved(
    table: Table,
    columns: Ints,
    weights: Floats,
    epsilon: float,
    blockers: list[int],
    solver: Solver,
    rows: Sequence[MasterRow],
    extend: Callable[[Any], None] | None,
) -> Ints | None:
    import pyomo.core as pyo

    from dpsc.solvers.models import solve_model
    from dpsc.structure.model import partition_model

    family, ids = table.family, columns.tolist()
    content = {
        group: columns[content_with(table, columns, group, epsilon)[0]].tolist() for group in budget.each(blockers)
    }
    covered = np.isin(np.arange(family.firms), family.members[columns]).all()
    if not covered or not all(content.values()) or any(least > 0 and not w[ids].any() for w, least in rows):
        return None
    model = partition_model({c: family.coalitions[c] for c in ids}, dict(zip(ids, weights[columns].tolist())), content)
    model.ties = pyo.ConstraintList()
    for weight, least in budget.each(rows):
        if terms := [float(weight[c]) * model.form[c] for c in ids if weight[c]]:
            model.ties.add(pyo.quicksum(terms) >= least)
    if extend:
        extend(model)
    budget.check()
    status = solve_model(model, solver).status
    if status is not Status.OPTIMAL:
        budget.check()
    if status is Status.INFEASIBLE:
        return None
    structure = np.array([c for c in ids if (model.form[c].value or 0) > 0.5], dtype=np.intp)
    placed = sorted(firm for c in structure for firm in family.coalitions[c])
    if status is not Status.OPTIMAL or placed != list(range(family.firms)):
        raise SolverError(f"{solver.name} gave no partition for the master ({status}). Try another solver.")
    return structure
