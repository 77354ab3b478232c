"""Raise the least surplus, then the next least, and so on. The EPM and the nucleolus are both this.

Each stage is an LP in the directions that earlier stages left free, so what they settled cannot drift.
Every stage is checked against all the rows. Where a solver's tolerance is too coarse, `exact_leximin` takes over.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dpsc.allocation.exact_leximin import exact_stages, floor_shortfall
from dpsc.solvers.highs import solve_program
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status
from dpsc.support import budget
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import SolverError, internal_error

Rows = tuple[Floats, Floats]  # weights by row, and each row's target

SIZE = 1e3  # figures are scaled to this, so that a solver's tolerance is 1e-10 of them
VIOLATED = 1e-8
POSITIVE_DUAL = 1e-7  # of the largest
CANCELLED = 1e-11  # a sum this small beside its terms is 0
ROWS_AT_ONCE = 4  # for each direction
# A solver may break a row by its tolerance, and the EPM multiplies that by the ratio of the firms' sizes.
WIDEST_RATIO = 1e3
CHECKED_WITHIN = 1e-12  # of the largest gain: how closely every stage must keep every row
FLOORS_GIVE = 1e-9  # of the largest gain: floors that clash by less than this do so through rounding


class _Inexact(Exception):
    """A solver failed on a stage, or its answer failed the check."""


@dataclass(frozen=True, eq=False)
class Stage:
    level: float  # the least surplus among the rows that were still free
    raised: Ints  # those rows
    binding: Ints  # the rows with a positive dual, which prove that it can be no higher
    point: Floats  # after the last stage, the answer


def leximin(fixed: Rows, weights: Floats, targets: Floats, soft: Bools, solver: Solver) -> Iterator[Stage]:
    """Row r has the surplus weights[r]·x − targets[r]. Rows that are not `soft` only keep it at 0 or more.

    The `fixed` rows give the sum of x over each coalition of a partition. If the solver fails at some stage, the
    stages start again from the first, in exact arithmetic.
    """
    targets = _without_idle_floors(fixed, weights, targets, soft)
    entries = np.abs(weights[weights != 0])
    if entries.max(initial=0) <= WIDEST_RATIO * entries.min(initial=np.inf):
        with suppress(_Inexact):
            yield from _checked(_solver_stages(fixed, weights, targets, soft, solver), fixed, weights, targets, soft)
            return
    targets = _within_reach(fixed, weights, targets, soft)
    stages = (Stage(*stage) for stage in exact_stages(fixed, weights, targets, soft))
    try:
        yield from _checked(stages, fixed, weights, targets, soft)
    except _Inexact as error:
        raise internal_error(f"a split {error}") from error


def _without_idle_floors(fixed: Rows, weights: Floats, targets: Floats, soft: Bools) -> Floats:
    """The targets, lowered for any floor that no split can help to keep.

    That is a floor on whole coalitions of the partition, or any floor if there is nothing to share. The caller has
    judged those with the partition, and to a wider tolerance than that of a split.
    """
    coalitions, totals = fixed
    floors = np.flatnonzero(~soft)
    parts = weights[floors] @ coalitions.T / coalitions.sum(axis=1)
    idle = (parts @ coalitions == weights[floors]).all(axis=1) | (not totals.any())
    kept = targets.copy()
    kept[floors[idle]] = np.minimum(targets[floors[idle]], parts[idle] @ totals)
    return kept


def _largest_gain(fixed: Rows, targets: Floats) -> float:
    return float(max(np.abs(fixed[1]).max(), targets.max(initial=0)))


def _checked(stages: Iterator[Stage], fixed: Rows, weights: Floats, targets: Floats, soft: Bools) -> Iterator[Stage]:
    """Let a stage through only if its point keeps the totals, the floors, its own level and all earlier ones."""
    rounding = CHECKED_WITHIN * _largest_gain(fixed, targets)
    allowed = rounding * np.abs(weights).max(axis=1) + CHECKED_WITHIN * np.abs(targets)
    lowest, highest = np.where(soft, -np.inf, 0.0), np.full(len(targets), np.inf)
    for stage in stages:
        lowest[stage.raised] = stage.level
        highest[stage.binding] = lowest[stage.binding]
        surplus = weights @ stage.point - targets
        if not (np.abs(fixed[0] @ stage.point - fixed[1]) <= rounding).all():
            raise _Inexact("does not add up to its coalition's total")
        if not ((lowest - allowed <= surplus) & (surplus <= highest + allowed)).all():
            raise _Inexact("gives a firm or a group another surplus than it should")
        yield stage


def _within_reach(fixed: Rows, weights: Floats, targets: Floats, soft: Bools) -> Floats:
    """The targets, with the floors lowered by whatever rounding has made them clash."""
    if soft.all():
        return targets
    short = floor_shortfall(fixed, weights[~soft], targets[~soft])
    if short > FLOORS_GIVE * _largest_gain(fixed, targets):
        raise SolverError(
            f"No split gives every firm and group what it must get: some would be {short:.3g} short. "
            "Use the nucleolus, or ask for less stability."
        )
    return np.where(soft, targets, np.nextafter(targets - short, -np.inf)) if short else targets


def _solver_stages(fixed: Rows, weights: Floats, targets: Floats, soft: Bools, solver: Solver) -> Iterator[Stage]:
    scale = (_largest_gain(fixed, targets) or SIZE) / SIZE
    point, free = _start(fixed, weights[soft])
    # The rows of single firms keep every LP bounded. There may be 2^n others, so each joins once it is violated.
    active, rows, feasible = np.count_nonzero(weights, axis=1) == 1, np.arange(len(targets)), False
    while True:
        slopes = _product(weights[rows], free)
        moving = slopes.any(axis=1)
        rows, slopes, active = rows[moving], slopes[moving], active[moving]
        if not soft[rows].any():
            return
        needs = (targets - weights @ point)[rows]
        if feasible:  # then what a floor still lacks is rounding, and must not make the next stage infeasible
            needs = np.where(soft[rows], needs, needs.clip(max=0))
        units = _units(slopes, soft[rows])
        step, level, binding = _solve_stage(slopes / units[:, None], needs / units / scale, soft[rows], active, solver)
        point, feasible = point + scale * free @ step, True
        free = _keeping(free, weights[rows[binding]])
        yield Stage(float(level * scale * units[soft[rows]][0]), rows[soft[rows]], rows[binding], point)


def _start(fixed: Rows, soft: Floats) -> tuple[Floats, Floats]:
    """A point that meets the fixed rows, and the directions that keep them.

    The EPM weighs a small firm heavily. Its share must never be the difference of two large figures, so the
    start is in proportion to size, and each coalition's largest firm takes up what the others gain or lose.
    """
    coalitions, totals = fixed
    heaviest = np.abs(soft).max(axis=0, initial=0)
    sizes = 1 / np.where(heaviest > 0, heaviest, 1)
    largest_first = np.eye(len(sizes))[:, np.argsort(-sizes, kind="stable")]
    return sizes * (totals / (coalitions @ sizes) @ coalitions), _keeping(largest_first, coalitions)


def _product(left: Floats, right: Floats) -> Floats:
    """With exact zeros where terms cancel. No fixed threshold could tell those from a small firm's weight."""
    product: Floats = left @ right
    product[np.abs(product) <= CANCELLED * (np.abs(left) @ np.abs(right))] = 0
    return product


def _keeping(free: Floats, rows: Floats) -> Floats:
    """The directions, as columns, along which these rows do not change either. This is Gaussian elimination."""
    for row in budget.each(rows):
        slopes = _product(row, free)
        if slopes.any():
            pivot = np.abs(slopes).argmax()
            mix = np.eye(len(slopes))
            mix[pivot] -= slopes / slopes[pivot]
            free = _product(free, np.delete(mix, pivot, axis=1))
    return free


def _units(slopes: Floats, soft: Bools) -> Floats:
    """What to divide each row by, to bring its slopes near 1. The soft rows share a level, and so a unit."""
    sizes = np.abs(slopes).max(axis=1)
    units: Floats = np.where(soft, np.sqrt(sizes[soft].min() * sizes[soft].max()), sizes)
    return units


def _solve_stage(
    slopes: Floats, needs: Floats, soft: Bools, active: Bools, solver: Solver
) -> tuple[Floats, float, Ints]:
    """The best step, its level, and the rows with a positive dual. It adds the rows that it uses to `active`."""
    most = ROWS_AT_ONCE * slopes.shape[1]
    _activate(active, soft, needs, most)
    while True:
        hard, easy = np.flatnonzero(active & ~soft), np.flatnonzero(active & soft)
        parts = (slopes[hard], needs[hard]), (slopes[easy], needs[easy])
        step, level, duals = _through_arrays(*parts) if solver.built_in else _through_pyomo(*parts, solver)
        short = needs + level * soft - slopes @ step
        violated = ~active & (short > VIOLATED)
        if not violated.any():
            break
        for kind in (soft, ~soft):
            _activate(active, violated & kind, short, most)
    used = np.concatenate([hard, easy])
    system = np.column_stack([slopes[used], -1.0 * soft[used]])
    pull = (_pyomo_duals(*parts, solver) if duals is None else duals) * np.abs(slopes[used]).max(axis=1)
    binding = pull > POSITIVE_DUAL * pull.max()
    values = _polished(np.append(step, level), system[binding], needs[used[binding]])
    return values[:-1], values[-1], used[binding]


def _activate(active: Bools, among: Bools, short: Floats, most: int) -> None:
    candidates = np.flatnonzero(among)
    active[candidates[np.argsort(-short[candidates], kind="stable")[:most]]] = True


def _polished(values: Floats, system: Floats, targets: Floats) -> Floats:
    """The nearest values that meet the equations. This sheds the rounding of a solver that writes few digits."""
    sizes = np.abs(system).max(axis=1)
    change: Floats = np.linalg.lstsq(system / sizes[:, None], (targets - system @ values) / sizes, rcond=1e-6)[0]
    return values + change


def _through_arrays(hard: Rows, soft: Rows) -> tuple[Floats, float, Floats | None]:
    weights, targets = (np.concatenate(parts) for parts in zip(hard, soft))
    matrix = np.column_stack([weights, -1.0 * (np.arange(len(targets)) >= len(hard[1]))])
    row, column = np.nonzero(matrix)
    unbounded, most = np.full(matrix.shape[1], np.inf), np.full(len(targets), np.inf)
    cost = np.append(np.zeros(weights.shape[1]), -1)
    program = Program(cost, -unbounded, unbounded, targets, most, row, column, matrix[row, column])
    budget.check()
    termination, values, duals = solve_program(program, {"presolve": "off"})
    _require_optimal(termination.status)
    return values[:-1], values[-1], duals


def _through_pyomo(hard: Rows, soft: Rows, solver: Solver) -> tuple[Floats, float, Floats | None]:
    from dpsc.allocation.model import stage_model
    from dpsc.solvers.models import solve_model

    parts = _no_rows(soft), hard, soft
    model = stage_model(*parts, range(soft[0].shape[1]), [range(len(targets)) for _, targets in parts])
    budget.check()
    _require_optimal(solve_model(model, solver).status)
    return np.array([gain.value or 0.0 for gain in model.gain.values()]), model.level.value or 0.0, None


def _pyomo_duals(hard: Rows, soft: Rows, solver: Solver) -> Floats:
    from dpsc.allocation.model import dual_model
    from dpsc.solvers.models import solve_model

    model = dual_model(_no_rows(soft), hard, soft)
    budget.check()
    _require_optimal(solve_model(model, solver).status)
    return np.array([dual.value or 0.0 for dual in model.dual.values()])


def _no_rows(like: Rows) -> Rows:
    return like[0][:0], like[1][:0]


def _require_optimal(status: Status) -> None:
    budget.check()  # an LP that the budget stopped has not failed
    if status is not Status.OPTIMAL:
        raise _Inexact(f"came from an LP that ended with: {status}")
