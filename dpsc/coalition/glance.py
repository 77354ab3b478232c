"""Short looks at a coalition that the search cannot take: the bound of its LP, and a good plan from that LP."""

from dataclasses import replace

import numpy as np

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.evaluator import Evaluation
from dpsc.coalition.figures import unbounded_figures
from dpsc.coalition.instance import Instance
from dpsc.coalition.mip import LEAST_SHARE, SPLIT_OVERFLOW, columns_of, solve_problem
from dpsc.coalition.problem import Flows
from dpsc.coalition.solution import with_gap
from dpsc.solvers.faces import Unsolved, relaxed
from dpsc.solvers.settings import Solver, Status
from dpsc.support import budget

GLANCES = 2  # the first gives the bound, and the second a plan
ROOT_ONLY = Solver(gap=1e-4, time_limit=None, options={"mip_max_nodes": 1})  # the same plan on every machine
LP_ROUNDING = 1e-8  # of the bound


def glance(instance: Instance, effort: int, earlier: Evaluation | None, apart: Flows | None) -> Evaluation:
    """Its only bound is on the total. `apart` is the plan in which each firm does as it could alone.

    If the budget runs out, it gives what was known before.
    """
    problem = instance.problem
    before = earlier or Evaluation(None, None, 0, final=False)
    flows = (before.solution.flows if before.solution and before.effort else None) or apart
    flows = None if flows and problem.overfull(flows, SPLIT_OVERFLOW).any() else flows  # at a site for rent
    mip = columns_of(problem, None)
    try:
        lp = relaxed(mip.program) if problem.allowed.any(axis=1).all() else None
    except Unsolved:
        lp = None
    if lp is None:  # the solver has the last word on a coalition that seems to have no plan
        return before if budget.expired() else replace(before, effort=GLANCES)
    values = lp[0]
    bound = mip.constant - mip.money * float(mip.program.cost @ values)
    bound += LP_ROUNDING * abs(bound)
    if effort > 1 or flows is None:
        cells = problem.allowed.copy()
        cells[problem.allowed] = values[mip.cells] > LEAST_SHARE
        found = solve_problem(replace(problem, allowed=cells), ROOT_ONLY).flows
        if found is None and flows:  # whole zones do not fit those cells. With the plan in hand some do, but slowly
            cells[flows.pair, flows.dc] = True
            found = solve_problem(replace(problem, allowed=cells), ROOT_ONLY, flows).flows
        flows = max((plan for plan in (flows, found) if plan), key=problem.objective, default=None)
        effort = before.effort if budget.expired() else effort
    if flows is None:
        return replace(before, effort=effort)
    solution = with_gap(flows, Status.OTHER_LIMIT, problem.objective(flows), bound, -np.inf, ROOT_ONLY)
    figures = unbounded_figures(accounts_of(instance, flows), bound)
    return Evaluation(figures, replace(solution, bound=bound, quick=False), effort, final=False)
