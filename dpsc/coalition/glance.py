"""A short look at a coalition that the search cannot take: the LP's bound, and a good plan among its best cells."""

from dataclasses import replace

import numpy as np

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.evaluator import Evaluation
from dpsc.coalition.figures import unbounded_figures
from dpsc.coalition.instance import Instance
from dpsc.coalition.mip import LEAST_SHARE, columns_of, solve_problem
from dpsc.coalition.problem import Flows
from dpsc.coalition.solution import with_gap
from dpsc.solvers.faces import Unsolved, relaxed
from dpsc.solvers.settings import Solver, Status
from dpsc.support import budget

# For each effort: how many cells a pair gets on average besides those of the LP's solution, and the nodes of the MIP.
# Nodes, unlike seconds, give the same plan on every machine.
GLANCES = ((0.0, 1), (1.0, 100))
FIRST_GAP = 1e-4
LP_ROUNDING = 1e-8  # of the bound


def glance(instance: Instance, effort: int, earlier: Evaluation | None) -> Evaluation:
    """Its only bound is on the total. If the budget runs out, it gives what was known before."""
    problem, (spare, nodes) = instance.problem, GLANCES[effort - 1]
    before = earlier or Evaluation(None, None, 0, final=False)
    start: Flows | None = before.solution.flows if before.solution and before.effort else None
    mip = columns_of(problem, None)
    try:
        lp = relaxed(mip.program) if problem.allowed.any(axis=1).all() else None
    except Unsolved:
        lp = None
    if lp is None:  # the solver has the last word on a coalition that seems to have no plan
        return before if budget.expired() else replace(before, effort=len(GLANCES))
    values, _, reduced = lp
    bound = mip.constant - mip.money * float(mip.program.cost @ values)
    bound += LP_ROUNDING * abs(bound)
    loss = np.where(values[mip.cells] > LEAST_SHARE, -np.inf, reduced[mip.cells] / problem.load[problem.allowed])
    count, cells = np.isinf(loss).sum() + int(spare * len(problem.member)), problem.allowed.copy()
    cells[problem.allowed] = np.argsort(np.argsort(loss, kind="stable")) < count
    if start:
        cells[start.pair, start.dc] = True
    solver = Solver(gap=FIRST_GAP, time_limit=None, options={"mip_max_nodes": nodes})
    plans = [plan for plan in (start, solve_problem(replace(problem, allowed=cells), solver, start).flows) if plan]
    effort = before.effort if budget.expired() else effort
    if not plans:
        return replace(before, effort=effort)
    flows = max(plans, key=problem.objective)
    solution = with_gap(flows, Status.OTHER_LIMIT, problem.objective(flows), bound, -np.inf, solver)
    figures = unbounded_figures(accounts_of(instance, flows), bound)
    return Evaluation(figures, replace(solution, bound=bound, quick=False), effort, final=False)
