"""HiGHS on plain arrays, for the models that are solved too often to build in Pyomo."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from dpsc.arrays import Floats, Ints
from dpsc.errors import InputError
from dpsc.solvers.interrupt import held_interrupt
from dpsc.solvers.settings import Ending, Status

STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnboundedOrInfeasible": Status.INFEASIBLE,  # every model here is bounded
    "kUnbounded": Status.UNBOUNDED,
    "kTimeLimit": Status.TIME_LIMIT,
    "kIterationLimit": Status.OTHER_LIMIT,
    "kSolutionLimit": Status.OTHER_LIMIT,
    "kObjectiveBound": Status.OTHER_LIMIT,
    "kObjectiveTarget": Status.OTHER_LIMIT,
    "kMemoryLimit": Status.OTHER_LIMIT,
    "kInterrupt": Status.OTHER_LIMIT,
}
FEASIBLE = 2
COLUMNWISE = MINIMISE = 1


@dataclass(frozen=True)
class Program:
    """Minimise cost·x, with lower ≤ x ≤ upper and least ≤ Ax ≤ most. A is given entry by entry."""

    cost: Floats
    lower: Floats
    upper: Floats
    least: Floats
    most: Floats
    row: Ints
    column: Ints
    entry: Floats
    whole: bool = False


def configured(options: Mapping[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        try:
            accepted = highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
        except TypeError:
            accepted = False
        if not accepted:
            raise InputError(f"HiGHS does not take the option {name}={value!r}. Check its name and its value.")
    return highs


def reset_threads() -> None:
    """HiGHS refuses to run if an earlier solve in this process used another number of threads."""
    highspy.Highs.resetGlobalScheduler(True)


def solve_program(
    program: Program, options: Mapping[str, Any], start: Floats | None = None
) -> tuple[Ending, Floats, Floats]:
    """How it ended, the values of the columns, and the duals of the rows."""
    began = time.perf_counter()
    highs = configured(options)
    _load(highs, program)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if _run(highs, program.whole) == highspy.HighsStatus.kError:
        reset_threads()
        _run(highs, program.whole)
    info, solution = highs.getInfo(), highs.getSolution()
    ending = Ending(
        STATUSES.get(highs.getModelStatus().name, Status.ERROR),
        solved=info.primal_solution_status == FEASIBLE,
        bound=info.mip_dual_bound if program.whole else None,
        nodes=info.mip_node_count if program.whole else None,
        seconds=time.perf_counter() - began,
    )
    return ending, np.array(solution.col_value), np.array(solution.row_dual)


def _load(highs: Any, p: Program) -> None:
    order = np.argsort(p.column, kind="stable")
    starts = np.searchsorted(p.column[order], np.arange(len(p.cost)))
    matrix = starts.astype(np.int32), p.row[order].astype(np.int32), p.entry[order]
    sizes = len(p.cost), len(p.least), len(order)
    integrality = np.full(len(p.cost), p.whole, dtype=np.int32)
    highs.passModel(
        *sizes, COLUMNWISE, MINIMISE, 0.0, p.cost, p.lower, p.upper, p.least, p.most, *matrix, integrality
    )


def _run(highs: Any, whole: bool) -> Any:
    if not whole:
        return highs.run()
    with held_interrupt() as hurry:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(hurry()))
        try:
            return highs.run()
        finally:
            highs.cbMipInterrupt.clear()
