"""Measuring one solver on one coalition's MIP, or on all those of a network."""

import math
import threading
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dpsc.analysis.rows import Values
from dpsc.api.compiling import compile_kernels
from dpsc.api.strategies import strategy_of
from dpsc.coalition.assign import builder_for, obvious_solution
from dpsc.coalition.evaluator import Evaluation, Plain
from dpsc.coalition.method import Extension, Method
from dpsc.coalition.solution import Solution, SolverWork
from dpsc.coalition.sorted_network import Members
from dpsc.game.network_oracle import NetworkOracle, network_oracle
from dpsc.network.example import example
from dpsc.planning.planner import Planner, evaluator_for
from dpsc.planning.workers import Workers
from dpsc.solvers.catalogue import require, version
from dpsc.solvers.checked import solve_checked
from dpsc.solvers.clocks import stopwatch
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status
from dpsc.support import budget
from dpsc.support.errors import Error, InputError, SolverError
from dpsc.support.formatting import listed, partition
from dpsc.version import __version__

if TYPE_CHECKING:  # it loads Pyomo
    from dpsc.solvers.models import Scaled

SEARCH = "dpsc"

_loading = threading.Lock()
_loaded: set[str] = set()


@dataclass(frozen=True)
class Entrant:
    """A solver in a comparison. For dpsc's own search, `solver` is the HiGHS that closes what the search leaves."""

    solver: Solver
    searches: bool = False

    @property
    def name(self) -> str:
        return SEARCH if self.searches else self.solver.name

    @property
    def version(self) -> str | None:
        return __version__ if self.searches else version(self.solver.name)


def load(entrant: Entrant) -> None:
    """Once in a process, do what is no part of any solve: load Pyomo, the solver and its licence, or compile."""
    require(entrant.solver.name)
    with _loading:
        if repr(entrant) not in _loaded:
            if entrant.searches:
                compile_kernels()
            with suppress(Error):  # the run will meet the same error, and report it
                solver_on_mip(network_oracle(example("tiny")), (0, 1, 2), entrant.solver, None)
            _loaded.add(repr(entrant))


def require_single_mips(assignment: str, work: str) -> None:
    if assignment not in ("profit", "split"):
        raise InputError(
            f'{work} needs one MIP for each coalition, and assignment "{assignment}" has none or several. '
            'Use "profit" or "split".'
        )


def mips_of(oracle: NetworkOracle, every: bool) -> list[Members]:
    """The coalitions that need a MIP. Added rows may rule out an obvious plan, so with them `every` one does."""
    planner = oracle.planner

    def needs_mip(members: Members) -> bool:
        instance = planner.instance(members)
        return bool(len(instance.zone)) if every else not obvious_solution(instance, planner.evaluator.method)

    return list(filter(needs_mip, strategy_of(oracle).coalitions))


def model_of(oracle: NetworkOracle, members: Members, extend: Extension | None) -> Any:
    """The coalition's Pyomo model, as the plain method builds it."""
    instance = oracle.planner.instance(members)
    problem = replace(instance.problem, allowed=instance.open) if extend else instance.problem
    return builder_for(instance, Method(oracle.options.assignment, plain=True, extend=extend), ())(problem)


def size_of(program: Program) -> Values:
    return {
        "variables": len(program.cost),
        "integers": int(program.integers.sum()),
        "rows": len(program.row_upper),
        "nonzeros": int(np.count_nonzero(program.entry)),
    }


def solver_on_mip(oracle: NetworkOracle, members: Members, solver: Solver, extend: Extension | None) -> Values:
    from dpsc.solvers.models import scaled

    watch = stopwatch(solver.name)
    given = scaled(model_of(oracle, members, extend), solver)
    built, watch = watch.read()[0], stopwatch(solver.name)
    ending, values = solve_checked(given.program, solver)
    seconds, cpu = watch.read()
    objective = given.unscaled(float(given.program.cost @ values) if ending.solved else None)
    return {
        **_facts(given),
        **_ending(ending.status, objective, given.unscaled(ending.dual_bound)),
        "root_bound": given.unscaled(ending.root_bound),
        "nodes": ending.nodes,
        "build_seconds": built,
        "solve_seconds": seconds,
        "cpu_seconds": cpu,
    }


def search_on_mip(oracle: NetworkOracle, members: Members, planner: Planner) -> Values:
    from dpsc.solvers.models import scaled

    found, figures = _searched(planner, members)
    solution, solver = _solution(found), planner.evaluator.method.solver
    objective = planner.instance(members).problem.objective(solution.flows) if solution.flows else None
    facts = _facts(scaled(model_of(oracle, members, None), solver))
    return facts | figures | _ending(solution.status, objective, solution.bound)


def _facts(given: "Scaled") -> Values:
    """What is true of a MIP whoever solves it: its size, and the optimum of its linear relaxation."""
    relaxed, _ = solve_checked(replace(given.program, integer=False), Solver())
    return size_of(given.program) | {"lp_bound": given.unscaled(relaxed.dual_bound)}


def _ending(status: Status, objective: float | None, bound: float | None) -> Values:
    bound = objective if status is Status.OPTIMAL else bound if bound is not None and math.isfinite(bound) else None
    gap = None
    if objective is not None and bound is not None:
        gap = 0.0 if bound == objective else abs((bound - objective) / objective) if objective else math.inf
    return {"status": str(status), "objective": objective, "bound": bound, "gap": gap}


def search_planner(oracle: NetworkOracle, solver: Solver) -> Planner:
    """It has planned each firm alone, since ties are judged by that. So its arrays too are ready before any timing."""
    planner = Planner(evaluator_for(oracle.planner.costs, Method(oracle.options.assignment, solver)), Workers(1))
    planner.alones_of([tuple(range(len(oracle.firms)))])
    return planner


def _searched(planner: Planner, members: Members) -> tuple[Evaluation, Values]:
    """Climb the efforts until the optimum is proved. As for a solver, the time limit holds for the whole climb."""
    evaluator, found, effort = planner.evaluator, Evaluation(None, None, 0, final=False), 0
    watch = stopwatch(SEARCH)
    with budget.limited(min(evaluator.method.solver.time_limit or math.inf, budget.remaining())):
        while effort < evaluator.top and not (found.final or found.tied or (effort and budget.expired())):
            earlier, effort = found if effort else None, max(effort, found.effort) + 1
            with suppress(budget.OutOfTime):
                (found,) = evaluator.evaluate([members], effort, [earlier], planner.alones)
    seconds, cpu = watch.read()
    handed_over = effort >= evaluator.top or evaluator.search_off is not None
    return found, {"solve_seconds": seconds, "cpu_seconds": cpu, "handed_over": int(handed_over)}


def _solution(found: Evaluation) -> Solution:
    """Only the time limit ends a climb short of a proof."""
    solution = found.solution or Solution(None, Status.TIME_LIMIT)
    return solution if found.final or found.tied else replace(solution, status=Status.TIME_LIMIT)


def solver_on_network(oracle: NetworkOracle, solver: Solver, extend: Extension | None, every: bool) -> Values:
    oracle = oracle.changed(solver=solver, extend=extend)
    method = Method(oracle.options.assignment, solver, plain=True, extend=extend, solve_obvious=every)
    planner = Planner(Plain(oracle.planner.costs, method), Workers(1))
    answer = _answer(replace(oracle, planner=planner))
    mips = [found.solution for found in planner.known.values() if found.solution and found.solution.mip]
    return answer | _endings(mips) | vars(sum((mip.work for mip in mips), SolverWork()))


def search_on_network(oracle: NetworkOracle, planner: Planner, coalitions: Iterable[Members]) -> Values:
    planner, mips = replace(planner, known={}), []
    totals = {"solve_seconds": 0.0, "cpu_seconds": 0.0, "handed_over": 0}
    for members in budget.each(coalitions):
        found, figures = _searched(planner, members)
        mips.append(solution := _solution(found))
        if not (found.final or found.tied):  # its time is up, so this plan must do
            if solution.flows is None:
                raise SolverError(f"No plan was found for {listed(oracle.named(members))}. Raise the time limit.")
            (found,) = planner.evaluator.priced([members], [solution], planner.evaluator.top)
        planner.known[members] = found
        totals = {name: total + figures[name] for name, total in totals.items()}
    return _answer(replace(oracle, planner=planner)) | _endings(mips) | totals


def _answer(oracle: NetworkOracle) -> Values:
    """Plan whatever is left, and choose the structure."""
    strategy = strategy_of(oracle)
    oracle.finish(strategy.coalitions)
    strategy.work(forgone=False)
    assert strategy.outcome is not None
    outcome, cwa = strategy.checked(strategy.outcome), strategy.reference
    answer = {"total_profit": outcome.total_profit, "structure": partition(outcome.structure)}
    return answer | ({"agrees_with_cwa": outcome.structure == cwa.structure, "verdict": cwa.verdict} if cwa else {})


def _endings(mips: Sequence[Solution]) -> Values:
    endings = Counter(mip.status for mip in mips)
    seen = [status for status in Status if endings[status]]  # from the best ending to the worst
    # To prove that a formulation leaves a coalition no plan is no failure.
    worst = next((status for status in reversed(seen) if status is not Status.INFEASIBLE), Status.OPTIMAL)
    return {
        "status": str(worst),
        "mips": len(mips),
        "statuses": ", ".join(f"{endings[status]} {status}" for status in seen),
        "worst_gap": max((mip.gap for mip in mips), default=0.0),
    }
