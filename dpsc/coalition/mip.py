"""Handing an assignment problem to a solver, and checking what comes back."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpsc.coalition.problem import VALUE_ROUNDING, AssignmentProblem, Flows, whole_flows
from dpsc.coalition.program import COST_SIZE, ROW_SIZE, array_model, with_excesses
from dpsc.coalition.solution import FINISHED, Solution, SolverWork, with_gap
from dpsc.solvers.highs import solve_program
from dpsc.solvers.program import Program, unit
from dpsc.solvers.settings import Solver, Status, Termination, judged
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import SolverError

WHOLE_WITHIN = 1e-4
LEAST_SHARE = 1e-9  # a smaller share of a pair is the solver's rounding
SPLIT_OVERFLOW = 1e-8  # of a DC's capacity: what a solver's tolerance may leave in a plan with shares
CUTS = 50
GRID = 2.0**-6  # for rows whose bound is about 1,000: well over any solver's tolerance


@dataclass(frozen=True, eq=False)
class _Run:
    """One call of a solver."""

    termination: Termination  # its bound is on the model's objective, taken as a maximum
    cells: Floats  # the values of the allowed cells
    work: SolverWork
    objective: float | None = None  # given if the model's is not the problem's
    rewritten: bool = False  # whether the user changed it, so that it may be in any units


# Builds the scaled Pyomo model of a problem. If it adds rows or terms, it sets `model.extended`. If the user's code
# added rows, it sets `model.foreign_rows`, and if that code changed the objective, `model.rewritten`.
Builder = Callable[[AssignmentProblem], Any]


@dataclass(frozen=True, eq=False)
class Columns:
    """A problem as a program, however it was built. A plan is worth `constant` less `money` times its cost."""

    problem: AssignmentProblem
    program: Program
    constant: float
    money: float
    cells: Ints  # the column of each allowed cell
    charges: Ints  # the column of each charge, or −1: a row for each member, and a last one for the DCs' own

    @property
    def sites(self) -> Ints:
        return self.charges[:-1]

    @property
    def switches(self) -> Ints:
        return self.charges[self.charges >= 0]

    def values(self, flows: Flows) -> Floats:
        """A plan as values of the cells and the charges. Any other column is left at 0."""
        serve, used = np.zeros(self.problem.allowed.shape), self.problem.loads(flows) > 0
        serve[flows.pair, flows.dc] = flows.share
        values = np.zeros(len(self.program.cost))
        values[self.cells] = serve[self.problem.allowed]
        values[self.switches] = np.vstack([used, used.any(axis=0)])[self.charges >= 0]
        return values

    def served(self, values: Floats) -> Floats:
        """The values of the cells. A tolerance can leave a trickle through a DC whose charge is not paid."""
        pair, dc = np.nonzero(self.problem.allowed)
        paid = (self.charges < 0) | (values[self.charges] >= 0.5)
        return np.where(paid[self.problem.member[pair], dc] & paid[-1, dc], values[self.cells], 0.0)


def columns_of(problem: AssignmentProblem, build: Builder | None) -> Columns:
    if build is None:
        model, cells = array_model(problem), np.arange(np.count_nonzero(problem.allowed))
        return Columns(problem, model.program, problem.ideal, model.money, cells, model.charges)
    from dpsc.solvers.matrix import matrix_of

    built = build(problem)
    opens, uses = getattr(built, "opens", {}), getattr(built, "uses", {})
    for variable in (v for group in (built.serve, opens, uses) for v in group.values() if v.fixed):
        variable.bounds, variable.fixed = (variable.value, variable.value), False  # so that it has a column
    matrix = matrix_of(built)
    column = {id(variable): at for at, variable in enumerate(matrix.variables)}
    charges = np.full((len(built.shippers) + 1, len(built.dcs)), -1)
    for i, shipper in enumerate([*built.shippers, None]):
        for j, dc in enumerate(built.dcs):
            group, key = (opens, dc) if shipper is None else (uses, (shipper, dc))
            charges[i, j] = column.get(id(group[key]), -1) if key in group else -1
    money = unit(np.abs(matrix.program.cost).max(), COST_SIZE)
    program = replace(matrix.program, cost=matrix.program.cost / money).with_rows_scaled()
    cells = np.array([column[id(built.serve[route])] for route in built.routes])
    return Columns(problem, program, -matrix.sign * matrix.constant, money, cells, charges)


def solve_problem(
    problem: AssignmentProblem, solver: Solver, start: Flows | None = None, *, build: Builder | None = None
) -> Solution:
    """The best plan that the solver finds, checked against every row in exact terms.

    With `build`, or any solver but HiGHS, the model goes through Pyomo. Tolerances can let a plan overflow by a
    hair. That plan is then cut off, and the problem is solved again.
    """
    work, deadline, coarse = SolverWork(), time.perf_counter() + (solver.time_limit or math.inf), False
    if not problem.allowed.any(axis=1).all():
        return Solution(None, Status.INFEASIBLE)
    for _ in range(CUTS):
        if build or solver.name != "highs":
            run = _through_pyomo(_coarse(problem) if coarse else problem, solver, build)
        else:
            run = _through_arrays(problem, solver, start)
        work, status = work + run.work, run.termination.status
        flows = _flows(problem, run, solver)
        covers = () if flows is None or problem.split else covers_of(problem, flows)
        # On meeting such a plan CBC may call the whole MIP infeasible. On a coarse grid there is none.
        doubted = (
            status is Status.INFEASIBLE and solver.name == "cbc" and not (coarse or problem.split or problem.limits)
        )
        coarse |= doubted
        if not covers and not doubted:
            return replace(_solution(problem, run, flows, solver), work=work, quick=False)
        if deadline < math.inf:
            if (left := deadline - time.perf_counter()) <= 0:
                return Solution(None, Status.TIME_LIMIT, mip=True, quick=False, work=work)
            solver = replace(solver, time_limit=left)
        problem = replace(problem, rows=problem.rows + covers)
    raise SolverError(f"{solver.name} keeps giving plans that are over capacity. Try another solver.")


def least_size(low: float, high: float) -> float:
    """The least absolute value between two numbers."""
    return max(low, -high, 0.0)


def _solution(problem: AssignmentProblem, run: _Run, flows: Flows | None, solver: Solver) -> Solution:
    status, bound = run.termination.status, run.termination.dual_bound
    bound = math.inf if bound is None or not math.isfinite(bound) else bound
    # The best DCs bound the problem's own objective, and perhaps not one that a builder changed.
    if run.objective is None or (bound == math.inf and not run.rewritten):
        bound = min(bound, problem.ideal)
    if flows is None:
        return Solution(None, status, bound=bound, mip=True)
    value = problem.objective(flows) if run.objective is None else run.objective
    if not run.rewritten:
        return with_gap(flows, status, value, bound, problem.rounding, solver)
    # The bound says nothing of the problem's own objective. With no bound at all, the gap is 100 %.
    bound = value + (abs(value) or 1) if bound == math.inf else bound
    return replace(with_gap(flows, status, value, bound, VALUE_ROUNDING * abs(value), solver), bound=None)


def _through_arrays(problem: AssignmentProblem, solver: Solver, start: Flows | None) -> _Run:
    model = columns_of(problem, None)
    program, money, ideal = model.program, model.money, model.constant
    # The program counts regret, so the relative gap on value becomes an absolute one.
    size = least_size(-math.inf if start is None else problem.objective(start), ideal)
    options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": solver.gap * size / money,
        "time_limit": solver.time_limit or math.inf,
        "mip_heuristic_run_feasibility_jump": start is None,
    }
    first = (
        None
        if start is None or not program.is_mip
        else with_excesses(program, model.values(start)[: len(model.cells) + len(model.switches)])
    )
    termination, values, _ = solve_program(program, options | dict(solver.options), first)
    bound, status, cells = termination.dual_bound or 0.0, termination.status, np.empty(0)
    if termination.solved:
        regret = float(program.cost @ values)
        if program.is_mip:
            status = judged(status, solver if size else replace(solver, gap=0), regret - bound, size / money)
        cells = model.served(values)
    work = SolverWork(len(program.cost), len(program.row_upper), 0.0, termination.seconds, termination.nodes)
    return _Run(replace(termination, status=status, dual_bound=ideal - bound * money), cells, work)


def _through_pyomo(problem: AssignmentProblem, solver: Solver, build: Builder | None) -> _Run:
    from dpsc.coalition.model import numbered_labels, problem_model
    from dpsc.solvers.matrix import objective_of
    from dpsc.solvers.models import solve_model

    began = time.perf_counter()
    model = build(problem) if build else problem_model(problem, numbered_labels(problem), scaled=True)
    built = time.perf_counter() - began
    termination = solve_model(model, solver)
    opens, uses = getattr(model, "opens", {}), getattr(model, "uses", {})

    def served(firm: Any, zone: Any, dc: Any) -> float:
        """A tolerance can leave a trickle through a DC whose charge is not paid."""
        off = (dc in opens and not opens[dc].value) or ((firm, dc) in uses and not uses[firm, dc].value)
        return 0.0 if off else model.serve[firm, zone, dc].value or 0.0

    cells = np.array([served(*route) for route in model.routes])
    size = model.nvariables(), model.nconstraints()
    work = SolverWork(*size, built, termination.seconds, termination.nodes, termination.cpu_seconds)
    if not termination.solved or not getattr(model, "extended", False):
        return _Run(termination, cells, work)
    sign = -1 if objective_of(model).is_minimizing() else 1
    bound, objective = (figure and sign * figure for figure in (termination.dual_bound, termination.objective))
    return _Run(replace(termination, dual_bound=bound), cells, work, objective, getattr(model, "rewritten", False))


def _coarse(problem: AssignmentProblem) -> AssignmentProblem:
    """Every row rounded down to a grid. A plan that fitted still fits."""

    def grid(bound: float) -> float:
        return GRID * unit(bound, ROW_SIZE)

    rows = tuple((weights // grid(b) * grid(b), b // grid(b) * grid(b)) for weights, b in problem.rows)
    limited = np.isfinite(problem.capacity)
    capacity = np.where(limited, problem.capacity, problem.load.sum(axis=0))
    step = np.array([grid(size) for size in capacity])
    # A load that rounds to 0 would hide its charges.
    load = np.where(problem.load < step, problem.load, problem.load // step * step)
    return replace(problem, load=load, capacity=np.where(limited, np.ceil(capacity / step) * step, np.inf), rows=rows)


def _flows(problem: AssignmentProblem, run: _Run, solver: Solver) -> Flows | None:
    status = run.termination.status
    if status in (Status.ERROR, Status.UNBOUNDED):
        raise SolverError(f"{solver.name} ended an assignment MIP with: {status}. Try another solver.")
    if not run.termination.solved:
        return None
    flows = flows_in(problem, run.cells)
    if flows is None and status in FINISHED:
        raise SolverError(f"{solver.name} gave a plan that breaks the model's rows. Try another solver.")
    return flows


def flows_in(problem: AssignmentProblem, cells: Floats) -> Flows | None:
    """The plan that a solver's values of the allowed cells stand for, if they are one."""
    serve = np.zeros(problem.allowed.shape)
    serve[problem.allowed] = cells
    return _shares(problem, serve) if problem.split else _whole(serve)


def _whole(serve: Floats) -> Flows | None:
    integral = np.abs(serve - serve.round()).max() <= WHOLE_WITHIN and (serve.round().sum(axis=1) == 1).all()
    return whole_flows(serve.argmax(axis=1)) if integral else None


def _shares(problem: AssignmentProblem, serve: Floats) -> Flows | None:
    serve[serve < LEAST_SHARE] = 0
    if np.abs(serve.sum(axis=1) - 1).max() > WHOLE_WITHIN:
        return None
    pair, dc = np.nonzero(serve)
    flows = Flows(pair, dc, serve[pair, dc] / serve.sum(axis=1)[pair])
    return None if problem.overfull(flows, SPLIT_OVERFLOW).any() else flows


def covers_of(problem: AssignmentProblem, flows: Flows) -> tuple[tuple[Floats, float], ...]:
    """For each row that the plan breaks, a row that forbids taking all of its cells there again."""
    dcs = np.arange(len(problem.capacity))
    serve = dcs == flows.dc[:, None]
    covers = [serve & (dcs == j) for j in np.flatnonzero(problem.overfull(flows))]
    covers += [serve & (weights > 0) for weights, upper in problem.rows if flows.total(weights) > upper]
    return tuple((cover * 1.0, cover.sum() - 1.0) for cover in covers)
