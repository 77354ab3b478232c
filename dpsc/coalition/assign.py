"""A coalition's plan under each choice of `assignment`, by a solver."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.instance import Instance, instance_of, side_by_side
from dpsc.coalition.method import Method
from dpsc.coalition.mip import SPLIT_OVERFLOW, Builder, solve_problem
from dpsc.coalition.problem import VALUE_ROUNDING, AssignmentProblem, Flows, whole_flows
from dpsc.coalition.solution import FINISHED, Solution, with_gap
from dpsc.solvers.settings import Status
from dpsc.support import budget
from dpsc.support.arrays import Bools, Floats
from dpsc.support.errors import NO_ROOM, InputError, SolverError
from dpsc.support.formatting import amount, listed

EXACT_WITHIN = 1e-9  # of the profit


def solution_of(instance: Instance, method: Method, start: Flows | None = None) -> Solution:
    """The plan that the method defines, or the best found within its gap and time limit, or the run's budget.

    The plan is never worse than `start`, by the objective of the assignment's first MIP. Only once the budget has
    run out can a coalition that has a plan be left without one.
    """
    obvious = obvious_solution(instance, method)
    takes_nearest = method.assignment == "nearest" and len(instance.firms) > 1
    if obvious and (not method.solve_obvious or not len(instance.zone) or not obvious.feasible):
        return obvious
    if obvious and takes_nearest:
        solution = _nearest_with_rows(instance, method, obvious) if method.extend else obvious
    elif method.by_distance:
        solution = _least_haul(instance, method, start)
    elif method.assignment == "exact":
        solution = _exact(instance, method, start)
    else:
        solution = _solved(instance, method, instance.problem, start)
    solution = replace(solution, tied=solution.status is Status.OPTIMAL and not takes_nearest)
    if method.extend:  # the user may have changed the objective, and with it what the bound means
        solution = replace(solution, bound=None)
    elif obvious and solution.status in FINISHED:  # it says whether there is a tie
        solution = replace(obvious, mip=solution.mip, quick=solution.quick, work=solution.work)
    if solution.flows is None and len(instance.firms) == 1 and not budget.expired():
        raise _no_plan_alone(instance, method, solution.status)
    if solution.flows is None and solution.status is not Status.INFEASIBLE and not budget.expired():
        raise SolverError(f"No plan was found for {listed(instance.names)} ({solution.status}). Raise the time limit.")
    return solution


def obvious_solution(instance: Instance, method: Method) -> Solution | None:
    """The plan in which every pair has its best DC, if that settles the matter. Ties go to a firm's own DC."""
    problem = instance.problem
    if not len(problem.member):
        return Solution(
            whole_flows(problem.member), Status.OPTIMAL, bound=None if method.by_distance else 0.0 - problem.constant
        )
    if not problem.allowed.any(axis=1).all():
        return None
    takes_nearest = method.assignment == "nearest" and len(instance.firms) > 1
    if takes_nearest:
        best = _best_of(-instance.distance, instance.open)
    else:
        among = _best_of(-instance.haul, problem.allowed) if method.by_distance else problem.allowed
        # Charges and exact costs tie the pairs together, unless no pair has a choice.
        if (problem.has_charges or method.assignment == "exact") and (among.sum(axis=1) > 1).any():
            return None
        best, has_choice = _best_of(problem.value, among), (among.sum(axis=1) > 1).any()
    flows = whole_flows((best * (1 + instance.own)).argmax(axis=1))
    if problem.overfull(flows).any():
        return Solution(flows, Status.INFEASIBLE) if takes_nearest else None
    if not takes_nearest and has_choice and problem.excess_cost(flows):
        return None
    solution = Solution(flows, Status.OPTIMAL, tied=not takes_nearest and bool((best.sum(axis=1) > 1).any()))
    if method.by_distance:
        return solution
    exact = method.assignment == "exact"
    return replace(solution, bound=accounts_of(instance, flows).profit if exact else problem.objective(flows))


def builder_for(instance: Instance, method: Method, tried: Sequence[Floats]) -> Builder:
    """Makes the Pyomo model, with the user's rows and the bounds on the concave costs."""

    def build(problem: AssignmentProblem) -> Any:
        from dpsc.coalition.concave import add_concave_costs
        from dpsc.coalition.model import named_labels, problem_model

        labels = named_labels(instance)
        model = problem_model(problem, labels, scaled=True)
        model.extended = bool(tried or method.extend)  # then its objective may not be the problem's
        if tried:
            add_concave_costs(model, instance, labels, tried)
        if method.extend:
            total, terms = model.total, model.total.expr
            method.extend(model)
            kept = model.component("total") is total and total.active and total.expr is terms
            model.foreign_rows, model.rewritten = True, not kept or total.is_minimizing()
        return model

    return build


def last_problem(instance: Instance, method: Method, plan: Flows) -> AssignmentProblem:
    """The problem of the assignment's last MIP, given a plan that is optimal for its first."""
    problem = _as_short_as(instance, plan) if method.by_distance else instance.problem
    return replace(problem, allowed=instance.open) if method.extend else problem


def _solved(
    instance: Instance,
    method: Method,
    problem: AssignmentProblem,
    start: Flows | None,
    tried: Sequence[Floats] = (),
) -> Solution:
    """One MIP. With loads that were `tried`, it has the bounds on the concave costs too."""
    if method.extend:  # the user's rows may name any open route, even one whose load does not fit
        problem = replace(problem, allowed=instance.open)
    solver = method.solver
    build = builder_for(instance, method, tried) if method.plain or tried else None
    solution = replace(solve_problem(problem, solver, start, build=build), tried=tuple(tried))
    if tried or method.extend:
        return solution
    if solution.flows is None and start is None and len(instance.firms) > 1 and not budget.expired():
        start = _as_alone(instance, method)  # names the firm, if one of them has no plan
        start = None if start and problem.overfull(start, SPLIT_OVERFLOW).any() else start  # at a site for rent
        if solution.status is Status.INFEASIBLE and start:
            raise SolverError(f"{solver.name} finds no plan for {listed(instance.names)}, yet one exists. Try another.")
    if start is None or (
        solution.flows and problem.objective(solution.flows) >= problem.objective(start) - problem.rounding
    ):
        return solution
    # A solver that calls a feasible problem infeasible has proved nothing.
    doubted = solution.status is Status.INFEASIBLE
    status, bound = Status.ERROR if doubted else solution.status, solution.bound
    bound = problem.ideal if doubted or bound is None else bound
    kept = with_gap(start, status, problem.objective(start), bound, problem.rounding, solver)
    return replace(kept, quick=False, work=solution.work)


def _least_haul(instance: Instance, method: Method, start: Flows | None) -> Solution:
    """The least haul, and then the most profit among the plans whose haul is as short."""
    first = _solved(instance, method, instance.distance_problem, start)
    if first.flows is None:
        return replace(first, bound=None)
    second = _solved(instance, method, _as_short_as(instance, first.flows), first.flows)
    if second.flows is None:
        second = replace(first, status=Status.OTHER_LIMIT, gap=1.0, work=second.work)
    status = second.status if first.status is Status.OPTIMAL else first.status
    return replace(second, status=status, gap=max(first.gap, second.gap), bound=None, work=first.work + second.work)


def _as_short_as(instance: Instance, plan: Flows) -> AssignmentProblem:
    """For the most profit, among the plans whose haul is no longer than this one's."""
    by_haul = instance.distance_problem
    longest = plan.total(by_haul.regret) + by_haul.rounding
    usable = by_haul.allowed & (by_haul.regret <= longest)
    # An extended model keeps all its routes, so the row itself must bar the others.
    regret = np.where(usable, by_haul.regret, 2 * longest or 1)
    return replace(instance.problem, allowed=usable, rows=((regret, longest),))


def _nearest_with_rows(instance: Instance, method: Method, nearest: Solution) -> Solution:
    """The nearest plan, if it meets the user's rows."""
    assert nearest.flows is not None
    elsewhere = np.arange(len(instance.dcs)) != nearest.flows.dc[:, None]
    return _solved(instance, method, replace(instance.problem, rows=((elsewhere * 1.0, 0.0),)), None)


def _exact(instance: Instance, method: Method, start: Flows | None) -> Solution:
    """Solve with the concave costs bounded from below, make the bounds exact at the plan found, and repeat."""
    problem, solver, began = instance.problem, method.solver, time.perf_counter()
    last = _solved(instance, method, problem, start)
    if last.flows is None:
        return last
    if last.bound is None:
        return _exact_by_own_objective(instance, method, last, began)
    best, profit, bound, work = last.flows, accounts_of(instance, last.flows).profit, math.inf, last.work
    tried: list[Floats] = []
    while True:
        if last.status is Status.INFEASIBLE:  # every plan has been priced and cut off
            bound = profit
        elif last.bound is not None:
            bound = min(bound, last.bound)
        if last.flows and (priced := accounts_of(instance, last.flows).profit) > profit:
            best, profit = last.flows, priced
        tied = max(EXACT_WITHIN * abs(profit), problem.rounding)
        left = (solver.time_limit or math.inf) - (time.perf_counter() - began)
        if bound - profit <= max(tied, solver.gap * abs(profit)):
            status = Status.WITHIN_GAP
            break
        if last.flows is None or last.status not in FINISHED or left <= 0 or budget.expired():
            status = Status.TIME_LIMIT if last.status in FINISHED else last.status
            break
        loads = problem.loads(last.flows)
        if any(np.array_equal(loads, earlier) for earlier in tried):
            # The bounds are exact here, so only the solver's tolerance keeps the gap open.
            cells = 1.0 * (np.arange(len(instance.dcs)) == last.flows.dc[:, None])
            problem = replace(problem, rows=(*problem.rows, (cells, len(cells) - 1.0)))
        else:
            tried.append(loads)
        step = replace(method, solver=replace(solver, gap=solver.gap / 2, time_limit=left))
        last = _solved(instance, step, problem, None, tried)
        work += last.work
    solution = with_gap(best, status, profit, max(bound, profit), tied / 2, solver)
    return replace(solution, quick=False, work=work, tried=tuple(tried))


def _exact_by_own_objective(instance: Instance, method: Method, last: Solution, began: float) -> Solution:
    """`_exact` for an objective that the user changed, whose bound cannot be set against a plan's profit.

    It goes on until the solver chooses a plan at whose loads the bounds on the concave costs are exact.
    """
    tried: list[Floats] = []
    while last.flows and last.status in FINISHED:
        loads = instance.problem.loads(last.flows)
        if any(np.array_equal(loads, earlier) for earlier in tried):
            return last
        tried.append(loads)
        left = (method.solver.time_limit or math.inf) - (time.perf_counter() - began)
        if left <= 0 or budget.expired():
            break
        step = replace(method, solver=replace(method.solver, time_limit=left))
        found = _solved(instance, step, instance.problem, None, tried)
        last = replace(found, flows=found.flows or last.flows, work=last.work + found.work)
    status = Status.TIME_LIMIT if last.status in FINISHED else last.status
    return replace(last, status=Status.ERROR if status is Status.INFEASIBLE else status, gap=1.0, bound=None)


def _as_alone(instance: Instance, method: Method) -> Flows | None:
    """The plan of last resort, in which each firm does as it does alone."""
    members, plans = tuple(instance.firms.tolist()), []
    for firm in members:
        if (flows := solution_of(instance_of(instance.costs, (firm,), split=method.split), method).flows) is None:
            return None
        plans.append(flows)
    return side_by_side(instance.network, members, plans)


def _no_plan_alone(instance: Instance, method: Method, status: Status) -> InputError | SolverError:
    firm, problem = instance.names[0], instance.problem
    if status is not Status.INFEASIBLE:
        return SolverError(f'No plan was found for firm "{firm}" alone ({status}). Raise the time limit.')
    if method.extend:
        solution_of(instance, replace(method, extend=None))  # raises if the network itself is at fault
        return InputError(
            f'extend: firm "{firm}" {NO_ROOM}: the added rows leave it no plan. Loosen them, or add them only '
            "where len(model.firms) > 1."
        )
    least = np.where(instance.open, problem.load, np.inf).min(axis=1, initial=np.inf)
    if (unserved := ~problem.allowed.any(axis=1)).any():
        pair = int(unserved.argmax())
        return InputError(
            f'dcs: firm "{firm}" {NO_ROOM}: zone "{instance.network.zones[instance.zone[pair]]}" needs '
            f"{amount(least[pair])} a year from one DC, and the largest that may serve it holds "
            f"{amount(problem.capacity[instance.open[pair]].max(initial=0))}. Raise that capacity, divide the zone, "
            'or let DCs share a zone with assignment "split".'
        )
    if problem.limits and (cramped := _cramped(instance, method)):
        return cramped
    how, mend = (
        ("on the open lanes", "open a lane")
        if method.split
        else ("when each zone is served whole from one DC", "split a large zone")
    )
    return InputError(
        f'dcs: firm "{firm}" {NO_ROOM}: its DCs hold {amount(problem.capacity.sum())} a year, and its demand of at '
        f"least {amount(least.sum())} does not fit {how}. Raise a capacity, or {mend}. An overtime_cost lets a DC go "
        "over its capacity at a price."
    )


def _cramped(instance: Instance, method: Method) -> InputError | None:
    """The hard limit that a firm alone misses by most, in the plan that misses them least. None if it has no plan."""
    problem, limits = instance.problem, instance.problem.limits
    assert limits is not None
    hard = np.isfinite(limits.room) & ~limits.priced
    soft = replace(limits, price=np.where(hard, 1 / np.maximum(limits.room, 1), 0.0))
    free = {name: 0 * getattr(problem, name) for name in ("value", "site_charge", "dc_charge")}
    with budget.limited(None):
        flows = solve_problem(replace(problem, limits=soft, **free), replace(method.solver, gap=0.2)).flows
    if flows is None or not hard.any():
        return None
    usage = problem.usage(flows, limits.per_load, limits.per_site)
    dc, at = np.unravel_index(np.where(hard, usage / np.maximum(limits.room, 1), 0).argmax(), hard.shape)
    (kind, period), name = limits.names[at], instance.network.dcs[instance.dcs[dc]]
    return InputError(
        f'dcs: firm "{instance.names[0]}" {NO_ROOM}: no plan keeps to the limits of its DCs. In the one that comes '
        f'nearest, DC "{name}" has a {kind} of {amount(usage[dc, at])} in period "{period}", and room for '
        f"{amount(limits.room[dc, at])}. Raise capacity or storage_capacity, or put a price on going over them with "
        "overtime_cost or overflow_cost."
    )


def _best_of(score: Floats, among: Bools) -> Bools:
    """In each row, the cells that tie for the highest score."""
    best = np.where(among, score, -np.inf).max(axis=1, keepdims=True)
    tied: Bools = among & (score >= best - VALUE_ROUNDING * np.abs(best))
    return tied
