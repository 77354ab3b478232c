"""Raise the least surplus, then the next least, and so on. The EPM and the nucleolus are both this."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dpsc.arrays import Bools, Floats, Ints
from dpsc.errors import SolverError
from dpsc.solvers.highs import Program, solve_program
from dpsc.solvers.settings import Solver, Status

Rows = tuple[Floats, Floats]

SIZE = 1e3  # figures are scaled to this, so that a solver's tolerance is 1e-10 of them
VIOLATED = 1e-8
POSITIVE_DUAL = 1e-7
FLAT = 1e-10


@dataclass(frozen=True, eq=False)
class Stage:
    level: float  # the least surplus among the rows that were still free
    binding: Ints  # the rows with a positive dual, which prove that it can be no higher
    point: Floats  # after the last stage, the answer


def leximin(fixed: Rows, weights: Floats, targets: Floats, soft: Bools, solver: Solver) -> Iterator[Stage]:
    """Row r has the surplus weights[r]·x − targets[r]. Rows that are not `soft` only keep it at 0 or more."""
    scale = (max(np.abs(fixed[1]).max(), targets.max(initial=0)) or SIZE) / SIZE
    kept, targets = fixed[0], targets / scale
    point = np.linalg.lstsq(kept, fixed[1] / scale)[0]
    free, active = _null_space(kept), np.zeros(len(targets), dtype=bool)
    random = np.random.default_rng(0)
    while free.shape[1]:
        # A row whose surplus can still change is almost surely not flat along two random directions.
        moving = np.abs(weights @ (free @ random.normal(size=(free.shape[1], 2)))).max(axis=1) > FLAT
        if not (moving & soft).any():
            return
        active &= moving
        rows, duals = _solve_stage((kept, kept @ point), weights, targets, soft, moving, active, point, solver)
        binding = rows[duals > POSITIVE_DUAL]
        # Those rows are tight in every optimum. Solving them as equations sheds the solver's rounding.
        system = np.column_stack([weights[binding] @ free, -1.0 * soft[binding]])
        *step, level = np.linalg.lstsq(system, targets[binding] - weights[binding] @ point, rcond=FLAT)[0]
        point = point + free @ step
        for row in weights[binding]:
            if np.abs(row @ free).max(initial=0) > FLAT:
                kept, free = np.vstack([kept, row]), free @ _null_space((row @ free)[None])
        yield Stage(float(level * scale), binding, point * scale)


def _null_space(matrix: Floats) -> Floats:
    """For a matrix of independent rows."""
    return np.linalg.svd(matrix)[2][len(matrix) :].T


def _solve_stage(
    fixed: Rows,
    weights: Floats,
    targets: Floats,
    soft: Bools,
    moving: Bools,
    active: Bools,
    x: Floats,
    solver: Solver,
) -> tuple[Ints, Floats]:
    """The rows used, and their duals. There may be 2^n rows, so each joins `active` only once it is violated."""
    few = 4 * len(x)
    active |= moving & (np.count_nonzero(weights, axis=1) <= 1)
    level, solved = np.inf, False
    while True:
        surplus = weights @ x - targets
        short = np.where(soft, min(level, surplus[moving & soft].max() + 1), 0) - surplus
        wanted = moving & ~active & (short > VIOLATED)
        if solved and not wanted.any():
            break
        for kind in (soft, ~soft):
            candidates = np.flatnonzero(wanted & kind)
            active[candidates[np.argsort(-short[candidates], kind="stable")[:few]]] = True
        hard, easy = np.flatnonzero(active & ~soft), np.flatnonzero(active & soft)
        parts = fixed, (weights[hard], targets[hard]), (weights[easy], targets[easy])
        x, level, duals = _through_arrays(*parts) if solver.built_in else _through_pyomo(*parts, solver)
        solved = True
    return np.concatenate([hard, easy]), _pyomo_duals(*parts, solver) if duals is None else duals


def _through_arrays(fixed: Rows, hard: Rows, soft: Rows) -> tuple[Floats, float, Floats | None]:
    weights, targets = (np.concatenate(parts) for parts in zip(fixed, hard, soft))
    place = np.arange(len(targets))
    matrix = np.column_stack([weights, -1.0 * (place >= len(targets) - len(soft[1]))])
    row, column = np.nonzero(matrix)
    unbounded = np.full(matrix.shape[1], np.inf)
    cost = np.append(np.zeros(weights.shape[1]), -1)
    most = np.where(place < len(fixed[1]), targets, np.inf)
    program = Program(cost, -unbounded, unbounded, targets, most, row, column, matrix[row, column])
    ending, values, duals = solve_program(program, {"presolve": "off"})
    _check(ending.status, "highs")
    return values[:-1], values[-1], duals[len(fixed[1]) :]


def _through_pyomo(fixed: Rows, hard: Rows, soft: Rows, solver: Solver) -> tuple[Floats, float, Floats | None]:
    from dpsc.game.model import stage_model
    from dpsc.solvers.models import solve_model

    labels = [range(len(targets)) for _, targets in (fixed, hard, soft)]
    model = stage_model(fixed, hard, soft, range(fixed[0].shape[1]), labels)
    _check(solve_model(model, replace(solver, gap=0, time_limit=None)).status, solver.name)
    return np.array([gain.value or 0.0 for gain in model.gain.values()]), model.level.value or 0.0, None


def _pyomo_duals(fixed: Rows, hard: Rows, soft: Rows, solver: Solver) -> Floats:
    from dpsc.game.model import dual_model
    from dpsc.solvers.models import solve_model

    model = dual_model(fixed, hard, soft)
    _check(solve_model(model, replace(solver, gap=0, time_limit=None)).status, solver.name)
    return np.array([dual.value or 0.0 for dual in model.dual.values()])[len(fixed[1]) :]


def _check(status: Status, name: str) -> None:
    if status is not Status.OPTIMAL:
        raise SolverError(f"{name} ended a payment LP with: {status}. Try another solver.")
