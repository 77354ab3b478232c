"""Which DC serves each pair of a coalition, under each of the three `assignment` choices."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from dpsc.coalition.mip import Answer, Effort, solve_packing
from dpsc.coalition.optimum import Draft, draft_of, finish
from dpsc.coalition.packing import VALUE_ROUNDING, Packing, packing_of, taken
from dpsc.coalition.problem import Problem, problem_of
from dpsc.solvers.settings import Solver, Status
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import NO_ROOM, InputError, SolverError
from dpsc.support.words import amount, listed


@dataclass(frozen=True)
class Method:
    """All but the network that decides a plan."""

    assignment: str
    solver: Solver
    plain: bool = False  # every MIP goes whole through Pyomo, with no draft


@dataclass(frozen=True, eq=False)
class Solution:
    choice: Ints  # each pair's DC; under status INFEASIBLE, the choice that overflows
    status: Status
    gap: float = 0.0
    bound: float | None = None  # on the exact profit of every assignment
    mip: bool = False
    quick: bool = True  # whether `begin` alone finds it
    effort: Effort = field(default_factory=Effort)


def solution_of(problem: Problem, method: Method) -> Solution:
    begun = without_solver(problem, method) or (None if method.plain else begin(problem, method))
    return begun if isinstance(begun, Solution) else _solved(problem, method, begun)


def without_solver(problem: Problem, method: Method) -> Solution | None:
    """The plan in which every pair has its favourite DC, if that settles the matter."""
    if not len(problem.member):
        return Solution(problem.member, Status.OPTIMAL, bound=0.0 if method.assignment == "profit" else None)
    packing = _packing(problem, method)
    nearest = method.assignment == "nearest" and len(problem.firms) > 1
    if nearest:
        favourites = _best_of(-problem.distance, np.ones_like(packing.allowed))
    else:
        favourites = _best_of(problem.value, _best_of(packing.value, packing.allowed))
    choice = (favourites * (1 + problem.own)).argmax(axis=1)
    if not packing.overfull(choice).any():
        bound = packing.worth(choice) if method.assignment == "profit" else None
        return Solution(choice, Status.OPTIMAL, bound=bound)
    return Solution(choice, Status.INFEASIBLE) if nearest else None


def begin(problem: Problem, method: Method) -> Solution | Draft:
    """A few milliseconds' work on a problem that needs a solver. It often settles it."""
    draft = draft_of(_packing(problem, method), method.solver.gap)
    answer = draft.answer(method.solver.gap)
    if answer and method.solver.built_in and method.assignment == "profit":
        return _solution(problem, method, answer, _gap(answer, draft.packing, method.solver), quick=True)
    return draft


def _solved(problem: Problem, method: Method, draft: Draft | None) -> Solution:
    packing, solver = _packing(problem, method), method.solver
    answer = finish(draft, solver) if draft else solve_packing(packing, solver, pyomo=True)
    if answer.choice is None:
        answer = replace(answer, choice=_separately(problem, method, answer.status))
    gap = _gap(answer, packing, solver)
    if method.assignment != "profit":
        assert answer.choice is not None
        second, among = _most_profitable(problem, method, packing, draft, answer.choice)
        gap = max(gap, _gap(second, among, solver))
        status = second.status if answer.status is Status.OPTIMAL else answer.status
        answer = replace(second, status=status, effort=answer.effort + second.effort)
    return _solution(problem, method, answer, gap, quick=False)


def _most_profitable(
    problem: Problem, method: Method, packing: Packing, draft: Draft | None, choice: Ints
) -> tuple[Answer, Packing]:
    """Among the plans with a haul as short as this one's, the best for profit."""
    allowed = replace(draft, choice=choice).reachable if draft else packing.allowed
    longest = float(taken(packing.regret, choice).sum()) + packing.rounding
    allowed = allowed & (packing.regret <= longest)
    among = Packing(problem.value, problem.load, problem.capacity, allowed, ((packing.regret, longest),))
    answer = solve_packing(among, method.solver, choice, pyomo=method.plain)
    if answer.status is Status.INFEASIBLE:
        answer = replace(answer, status=Status.ERROR, bound=math.inf)
    if answer.choice is None or among.worth(answer.choice) < among.worth(choice):
        answer = replace(answer, choice=choice)
    return answer, among


def _separately(problem: Problem, method: Method, status: Status) -> Ints:
    """The plan of last resort, in which each firm does as it does alone."""
    market, names = problem.market, [problem.market.firms[i] for i in problem.firms]
    if len(names) == 1 and status is Status.INFEASIBLE:
        raise InputError(
            f'dcs: firm "{names[0]}" {NO_ROOM}: its DCs hold {amount(problem.capacity.sum())} a year, and '
            f"its demand of at least {amount(problem.load.min(axis=1).sum())} does not fit when each zone is "
            "served whole from one DC. Raise a capacity, or split a large zone."
        )
    if len(names) == 1:
        raise SolverError(f'No plan was found for firm "{names[0]}" alone ({status}). Raise the time limit.')
    alone = [problem_of(market, (firm,)) for firm in problem.firms]
    dcs = np.concatenate([own.dcs[solution_of(own, method).choice] for own in alone])
    if status is Status.INFEASIBLE:
        raise SolverError(f"{method.solver.name} finds no plan for {listed(names)}, yet one exists. Try another.")
    return np.searchsorted(problem.dcs, dcs)


def _gap(answer: Answer, packing: Packing, solver: Solver) -> float:
    assert answer.choice is not None
    worth = packing.worth(answer.choice)
    loss = min(answer.bound, packing.best.sum()) - worth
    if answer.status is Status.OPTIMAL or loss <= 2 * packing.rounding:
        return 0.0
    gap = float(loss / max(abs(worth), loss * VALUE_ROUNDING))
    return min(gap, solver.gap) if answer.status is Status.WITHIN_GAP else gap


def _solution(problem: Problem, method: Method, answer: Answer, gap: float, *, quick: bool) -> Solution:
    assert answer.choice is not None
    worth = float(taken(problem.value, answer.choice).sum())
    bound = worth + gap * abs(worth) if method.assignment == "profit" else None
    return Solution(answer.choice, answer.status if gap else Status.OPTIMAL, gap, bound, True, quick, answer.effort)


def _packing(problem: Problem, method: Method) -> Packing:
    value = problem.value if method.assignment == "profit" else -problem.haul
    return packing_of(value, problem.load, problem.capacity)


def _best_of(score: Floats, among: Bools) -> Bools:
    """In each row, the cells that tie for the highest score."""
    best = np.where(among, score, -np.inf).max(axis=1, keepdims=True)
    tied: Bools = among & (score >= best - VALUE_ROUNDING * np.abs(best))
    return tied
