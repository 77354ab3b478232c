"""HiGHS, through highspy. The models that are solved too often to build in Pyomo come here directly."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np

from dpsc.solvers.interrupt import blamed_on_budget, held_interrupt
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status, Termination, bad_option
from dpsc.support import budget
from dpsc.support.arrays import Floats

__all__ = ["Program", "solve", "solve_program", "version"]

STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnboundedOrInfeasible": Status.INFEASIBLE,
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
BRIEF_LP = 50_000  # entries; a smaller LP is not worth a check for Ctrl-C at every pivot
GRACE = 0.5  # seconds past the budget, in which the callback can still end the run
# Once it has presolved a MIP with longer equations, as a large master has, HiGHS heeds no limit for a long while.
LONGEST_PRESOLVED_ROW = 10_000
COLUMNWISE = MINIMISE = 1


def version() -> str:
    return str(highspy.Highs().version())


def solve(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    options = {"mip_rel_gap": solver.gap, "mip_abs_gap": 0.0, "time_limit": solver.time_limit or math.inf}
    lengths = np.bincount(program.row, minlength=len(program.row_upper))[program.row_lower == program.row_upper]
    quirks = {"presolve": "off"} if program.is_mip and lengths.max(initial=0) > LONGEST_PRESOLVED_ROW else {}
    return solve_program(program, options | quirks | dict(solver.options))[:2]


def _configured(options: Mapping[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        try:
            accepted = highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
        except TypeError:
            accepted = False
        if not accepted:
            raise bad_option("highs", name, value)
    return highs


def solve_program(
    program: Program, options: Mapping[str, Any], start: Floats | None = None
) -> tuple[Termination, Floats, Floats]:
    """How it ended, the values of the columns, and the duals of the rows."""
    began = time.perf_counter()
    highs = _configured(options)
    if (left := budget.remaining()) < math.inf:  # presolve calls no callback, but does look at its time limit
        highs.setOptionValue("time_limit", min(float(options.get("time_limit", math.inf)), max(left, 0) + GRACE))
    _load(highs, program)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    with _own_scheduler():
        root = _run(highs, program)
    info, solution = highs.getInfo(), highs.getSolution()
    termination = Termination(
        STATUSES.get(highs.getModelStatus().name, Status.ERROR),
        solved=info.primal_solution_status == FEASIBLE,
        dual_bound=info.mip_dual_bound if program.is_mip else None,
        nodes=info.mip_node_count if program.is_mip else None,
        seconds=time.perf_counter() - began,
        root_bound=info.mip_dual_bound if program.is_mip and info.mip_node_count <= 1 else root,
    )
    return blamed_on_budget(termination), np.array(solution.col_value), np.array(solution.row_dual)


@contextmanager
def _own_scheduler() -> Iterator[None]:
    """HiGHS keeps a scheduler for each calling thread, and refuses a run that asks for another number of threads.

    So the user's is cleared before our run, and ours after it. Their next run makes a new one.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _load(highs: Any, p: Program) -> None:
    order = np.argsort(p.column, kind="stable")
    starts = np.searchsorted(p.column[order], np.arange(len(p.cost)))
    matrix = starts.astype(np.int32), p.row[order].astype(np.int32), p.entry[order]
    sizes = len(p.cost), len(p.row_lower), len(order)
    integrality = p.integers.astype(np.int32)
    highs.passModel(
        *sizes, COLUMNWISE, MINIMISE, 0.0, p.cost, p.lower, p.upper, p.row_lower, p.row_upper, *matrix, integrality
    )


def _run(highs: Any, program: Program) -> float | None:
    """Solve, and give the last bound that HiGHS reported before it counted a node. That is the root's."""
    if not program.is_mip and len(program.entry) < BRIEF_LP:
        highs.run()
        return None
    root = None

    def look(event: Any) -> None:
        nonlocal root
        if program.is_mip and not event.data_out.mip_node_count:
            root = event.data_out.mip_dual_bound
        event.interrupt(hurry())

    hooks = [highs.cbMipInterrupt] if program.is_mip else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
    with held_interrupt() as hurry:
        for hook in hooks:
            hook.subscribe(look)
        try:
            highs.run()
        finally:
            for hook in hooks:
                hook.clear()
    return root
