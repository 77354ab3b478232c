"""Handing a packing to a MIP solver, and checking what comes back."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from dpsc.coalition.packing import Packing, program_of, room, taken
from dpsc.solvers.highs import solve_program
from dpsc.solvers.program import unit
from dpsc.solvers.settings import Solver, Status, Termination, judged
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import SolverError

WHOLE_WITHIN = 1e-4
CUTS = 50
GRID = 2.0**-6  # for rows whose limit is about 1,000: well over any solver's tolerance


@dataclass(frozen=True)
class Effort:
    """What the MIPs took, for comparing solvers."""

    variables: int = 0
    rows: int = 0
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    nodes: int | None = None

    def __add__(self, other: "Effort") -> "Effort":
        counts = [effort.nodes for effort in (self, other) if effort.nodes is not None]
        return Effort(
            self.variables + other.variables,
            self.rows + other.rows,
            self.build_seconds + other.build_seconds,
            self.solve_seconds + other.solve_seconds,
            sum(counts) if counts else None,
        )


@dataclass(frozen=True, eq=False)
class Answer:
    choice: Ints | None  # checked against every row, in exact terms
    status: Status
    bound: float  # on the value of any plan; infinite if the solver gave none
    effort: Effort


def solve_packing(packing: Packing, solver: Solver, start: Ints | None = None, *, pyomo: bool = False) -> Answer:
    """Tolerances can let a plan overflow by a hair. That plan is cut off, and it solves again."""
    effort, deadline = Effort(), time.perf_counter() + (solver.time_limit or math.inf)
    if not packing.allowed.any(axis=1).all():
        return Answer(None, Status.INFEASIBLE, math.inf, effort)
    coarse = False
    for _ in range(CUTS):
        if pyomo or solver.name != "highs":
            termination, cells, spent = _through_pyomo(packing, solver, coarse)
        else:
            termination, cells, spent = _through_arrays(packing, solver, start)
        effort += spent
        if termination.status in (Status.ERROR, Status.UNBOUNDED):
            raise SolverError(f"{solver.name} ended an assignment MIP with: {termination.status}. Try another solver.")
        choice = _rounded(packing, cells) if termination.solved else None
        if choice is None and termination.status in (Status.OPTIMAL, Status.WITHIN_GAP):
            raise SolverError(f"{solver.name} gave a plan that is not in whole numbers. Try another solver.")
        covers = () if choice is None else _covers(packing, choice)
        bound = (
            math.inf
            if termination.dual_bound is None or not math.isfinite(termination.dual_bound)
            else termination.dual_bound
        )
        # On meeting such a plan CBC may call the whole MIP infeasible. On a coarse grid there is none.
        doubted = termination.status is Status.INFEASIBLE and solver.name == "cbc" and not coarse
        coarse |= doubted
        if not covers and not doubted:
            return Answer(choice, termination.status, bound, effort)
        if deadline < math.inf:
            if (left := deadline - time.perf_counter()) <= 0:
                return Answer(None, Status.TIME_LIMIT, bound, effort)
            solver = replace(solver, time_limit=left)
        packing = replace(packing, limits=packing.limits + covers)
    raise SolverError(f"{solver.name} keeps giving plans that are over capacity. Try another solver.")


def _through_arrays(packing: Packing, solver: Solver, start: Ints | None) -> tuple[Termination, Floats, Effort]:
    program, money, _ = program_of(packing, whole=True)
    ideal = float(packing.best.sum())
    # The program counts regret, so the relative gap on value becomes an absolute one.
    least = 0.0 if start is None else least_size(packing.worth(start), ideal)
    options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": solver.gap * least / money,
        "time_limit": solver.time_limit or math.inf,
        "mip_heuristic_run_feasibility_jump": start is None,
    }
    first = None if start is None else (np.arange(len(packing.capacity)) == start[:, None])[packing.allowed] * 1.0
    termination, cells, _ = solve_program(program, options | dict(solver.options), first)
    bound, status = termination.dual_bound or 0.0, termination.status
    if termination.solved:
        regret = float(program.cost @ cells)
        status = judged(status, solver if least else replace(solver, gap=0), regret - bound, least / money)
    termination = replace(termination, status=status, dual_bound=ideal - bound * money)
    return termination, cells, Effort(len(cells), len(program.row_upper), 0.0, termination.seconds, termination.nodes)


def _through_pyomo(packing: Packing, solver: Solver, coarse: bool) -> tuple[Termination, Floats, Effort]:
    from dpsc.coalition.model import packing_model
    from dpsc.solvers.models import solve_model

    began = time.perf_counter()
    # Taking off each pair's best value helps every solver. It returns as a constant, for the gap's sake.
    value = -packing.regret
    money = unit(np.abs(value).max(), 1e4)
    volume = np.array([unit(capacity, 1e3) for capacity in packing.capacity])
    limits = tuple((weight / unit(most, 1e3), most / unit(most, 1e3)) for weight, most in packing.limits)
    scaled = Packing(value / money, packing.load / volume, room(packing.capacity) / volume, packing.allowed, limits)
    scaled = _coarse(scaled) if coarse else scaled
    model = packing_model(scaled, [(0, k) for k in range(len(value))], range(len(volume)))
    model.total.expr += float(packing.best.sum()) / money
    built = time.perf_counter() - began
    termination = solve_model(model, solver)
    if termination.dual_bound is not None:
        termination = replace(termination, dual_bound=termination.dual_bound * money)
    cells = np.array([variable.value or 0.0 for variable in model.serve.values()])
    return termination, cells, Effort(len(cells), model.nconstraints(), built, termination.seconds, termination.nodes)


def _coarse(packing: Packing) -> Packing:
    """Every row rounded down to the grid. A plan that fitted still fits."""
    limits = tuple((weight // GRID * GRID, most // GRID * GRID) for weight, most in packing.limits)
    load, capacity = packing.load // GRID * GRID, packing.capacity // GRID * GRID
    return replace(packing, load=load, capacity=capacity, limits=limits)


def least_size(low: float, high: float) -> float:
    """The least absolute value between two numbers."""
    return max(low, -high, 0.0)


def _rounded(packing: Packing, cells: Floats) -> Ints | None:
    serve = np.zeros(packing.allowed.shape)
    serve[packing.allowed] = cells
    whole = np.abs(serve - serve.round()).max() <= WHOLE_WITHIN and (serve.round().sum(axis=1) == 1).all()
    return serve.argmax(axis=1) if whole else None


def _covers(packing: Packing, choice: Ints) -> tuple[tuple[Floats, float], ...]:
    """For each row that the plan breaks, a row that forbids taking all of its cells there again."""
    dcs = np.arange(len(packing.capacity))
    serve = dcs == choice[:, None]
    covers = [serve & (dcs == j) for j in np.flatnonzero(packing.overfull(choice))]
    covers += [serve & (weight > 0) for weight, most in packing.limits if taken(weight, choice).sum() > most]
    return tuple((cover * 1.0, cover.sum() - 1.0) for cover in covers)
