"""The choice among a coalition's optimal plans: the one that spreads the gain most evenly.

models/ties.md has the rule and the method. A plan's *score* has a figure for each stage of the rule, to be made least.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.assign import EXACT_WITHIN, builder_for, last_problem
from dpsc.coalition.instance import Instance
from dpsc.coalition.method import Method
from dpsc.coalition.mip import Columns, columns_of, covers_of, flows_in
from dpsc.coalition.problem import AssignmentProblem, Flows
from dpsc.coalition.solution import Solution
from dpsc.solvers.faces import (
    WHOLE_SLACK,
    Unsolved,
    best_in_turn,
    for_proving,
    is_one_point,
    optimal_face,
    optimum,
    within_cost,
)
from dpsc.solvers.program import Program, unit
from dpsc.solvers.settings import Solver
from dpsc.support import budget
from dpsc.support.arrays import Floats, Ints

GOAL_SIZE = 1e3  # each later stage is scaled so that one cell moves it by about this much at most
EQUAL = 1e-6  # in those units
MOST_NEAR_TIES = 50  # plans that only a solver's tolerance makes optimal


@dataclass(frozen=True)
class Alone:
    """What a firm's gain is measured from."""

    own_value: float  # the part of its MIP's objective that comes from its own lines
    profit: float


def alone_by(instance: Instance, flows: Flows) -> Alone:
    """From a single firm's final plan."""
    return Alone(float(instance.own_values(flows)[0]), accounts_of(instance, flows).profit)


def untied(
    instance: Instance, method: Method, solution: Solution, alone: Sequence[Alone], model: Any = None
) -> Solution:
    """From any optimal plan to the one that the rule picks. It stays `tied` if a limit cuts that short.

    `alone` has an entry for each member, or none for a single firm. `model` is the Pyomo model that gave the plan.
    """
    assert solution.flows is not None
    if len(instance.network.firms) == 1 and instance.costs.is_linear:  # every tied plan pays the one firm the same
        return replace(solution, tied=False)
    problem = last_problem(instance, method, solution.flows)
    alone = alone or [alone_by(instance, solution.flows)]
    tie = _Tie(instance, method, problem, solution, alone, model, time.perf_counter())
    try:
        return replace(solution, flows=tie.best(), tied=False)
    except (Unsolved, budget.OutOfTime):
        return solution


@dataclass(frozen=True, eq=False)
class _Stages:
    """A MIP with a cost for each stage of the rule. The first is its own."""

    program: Program
    costs: list[Floats]
    gains: Floats  # by member whose gain can vary, and by column of the MIP itself; `offsets` are added to these
    offsets: Floats

    def later_score(self, values: Floats) -> list[float]:
        """For all stages but the first."""
        least_sums = np.cumsum(np.sort(self.gains @ values + self.offsets))
        return [*-least_sums, *(float(cost[: len(values)] @ values) for cost in self.costs[1 + len(least_sums) :])]


@dataclass(frozen=True, eq=False)
class _Tie:
    instance: Instance
    method: Method
    problem: AssignmentProblem
    start: Solution
    alone: Sequence[Alone]
    model: Any
    began: float

    @cached_property
    def mip(self) -> Columns:
        return self._columns(self.start.tried) if self.model is None else columns_of(self.problem, lambda _: self.model)

    @cached_property
    def pattern(self) -> Ints:
        """The binaries that tell plans apart. With shares, those of the charges."""
        return self.mip.switches if self.problem.split else self.mip.cells

    def best(self) -> Flows:
        start, program = self.start.flows, self.mip.program
        assert start is not None
        if program.is_mip:
            program = within_cost(program, self._cost(start) + self._tolerance)
        elif (face := optimal_face(program)) is None:
            raise Unsolved
        elif is_one_point(program := face[0]):
            return start
        stages = self._stages(program, start)
        return self._best_pattern(stages, start) if stages.costs[1:] else start

    def _best_pattern(self, stages: _Stages, start: Flows) -> Flows:
        """Each stage asks the solver for the best of the plans not yet seen that are as good as the best so far.

        So a plan without a rival costs one MIP. Every plan is scored exactly, whatever the solver's tolerances.
        """
        program, values, near_ties = stages.program, self.mip.values(start), 0
        if (best := self._scored(stages, values)) is None:
            raise Unsolved
        equal = np.append(self._tolerance, np.full(len(stages.costs) - 1, EQUAL))
        for stage, cost in enumerate(stages.costs if len(self.pattern) else ()):
            program = program.with_row(cost, best[1][stage] + equal[stage] + WHOLE_SLACK)
            while True:
                unseen = np.zeros(len(cost))
                unseen[self.pattern] = 2 * values[self.pattern] - 1
                program = program.with_row(unseen, values[self.pattern].sum() - 1)
                solver = self._solver() if stage else for_proving(self._solver())  # most plans have no rival
                if (found := optimum(replace(program, cost=cost), solver)) is None:
                    return best[0]
                values = found
                if rival := self._scored(stages, values):
                    differs = np.flatnonzero(np.abs(rival[1] - best[1]) > equal)
                    better = len(differs) and rival[1][differs[0]] < best[1][differs[0]]
                    if better or not len(differs) or differs[0] > stage:
                        best = rival if better else best
                        break
                if (near_ties := near_ties + 1) > MOST_NEAR_TIES:
                    raise Unsolved
        return best[0]

    def _scored(self, stages: _Stages, values: Floats) -> tuple[Flows, Floats] | None:
        """The best plan with the pattern of these values, and its score. None if there is none."""
        if self.problem.split:
            program = _fixed(stages.program, self.pattern, values[self.pattern])
            if (shares := best_in_turn(program, stages.costs, self._solver())) is None:
                return None
            values = shares
        flows = flows_in(self.problem, values[self.mip.cells])
        if flows is None or (not self.problem.split and covers_of(self.problem, flows)):
            return None
        cost = float(stages.costs[0] @ values) if self.problem.split else self._cost(flows)
        return flows, np.array([cost, *stages.later_score(self.mip.values(flows))])

    def _cost(self, flows: Flows) -> float:
        """A plan's true objective, in the units of the program."""
        mip, exact = self.mip, self.method.assignment == "exact"
        if not self.method.extend:
            worth = accounts_of(self.instance, flows).profit if exact else self.problem.objective(flows)
            return (mip.constant - worth) / mip.money
        # The user's objective may have variables of its own. The bounds on the concave costs are exact where tried.
        mip = self._columns((*self.start.tried, self.problem.loads(flows))) if exact else mip
        held = mip.switches if self.problem.split else mip.cells
        values = optimum(_fixed(mip.program, held, mip.values(flows)[held]), self._solver())
        worth = -math.inf if values is None else mip.constant - mip.money * float(mip.program.cost @ values)
        return (self.mip.constant - worth) / self.mip.money

    def _stages(self, program: Program, start: Flows) -> _Stages:
        instance, problem, mip = self.instance, self.problem, self.mip
        sizes = np.array([abs(firm.profit) or 1 for firm in self.alone])
        own = self._by_firm(instance.own_value, program, start)
        member, dc = np.nonzero(mip.sites >= 0)
        own[instance.player[member], mip.sites[member, dc]] = -problem.site_charge[member, dc]
        own[(np.abs(own) <= problem.rounding) | (program.lower == program.upper)] = 0
        varies = own.any(axis=1)
        gains = (own / sizes[:, None])[varies]
        scale = unit(np.abs(gains).max(initial=0), GOAL_SIZE)
        now = (instance.own_values(start) - [firm.own_value for firm in self.alone]) / sizes
        offsets = (now[varies] - gains @ mip.values(start) - now.min()) / scale
        # What is still tied goes by weights that look random, and are dealt by the data and not by names.
        volumes = np.bincount(problem.member, problem.load.max(axis=1), len(instance.shippers)).astype(float)
        firm_rank = _ranks(instance.by_firm(volumes), sizes)
        dc_rank = _ranks(np.where(instance.open, problem.value, 0).sum(axis=0), problem.capacity)
        last = [-np.random.RandomState(0).random_sample(len(sizes))[firm_rank][varies] @ gains]
        if not instance.costs.payoffs_follow_values:
            by_shipper = np.random.RandomState(1).random_sample((len(volumes), len(dc_rank)))
            by_shipper = by_shipper[np.ix_(_ranks(volumes, firm_rank[instance.player]), dc_rank)]
            at_home = problem.load * (10 * instance.own + by_shipper[problem.member])
            last.append(-self._by_firm(at_home, program, start).sum(axis=0))
        last = [cost / unit(np.abs(cost).max(), GOAL_SIZE) for cost in last if cost.any()]
        return _with_leximin(program, gains / scale, offsets, last)

    def _by_firm(self, figure: Floats, program: Program, start: Flows) -> Floats:
        """Firm × column: by how much each cell that is still free differs from its pair's cell in the start."""
        pair, dc = np.nonzero(self.problem.allowed)
        before = np.zeros(len(figure))
        before[start.pair] = figure[start.pair, start.dc]
        changes = np.zeros((len(self.alone), len(program.cost)))
        changes[self.instance.player[self.problem.member[pair]], self.mip.cells] = figure[pair, dc] - before[pair]
        return changes * (program.lower < program.upper)

    def _columns(self, tried: Sequence[Floats]) -> Columns:
        build = builder_for(self.instance, self.method, tried) if tried or self.method.extend else None
        return columns_of(self.problem, build)

    @cached_property
    def _tolerance(self) -> float:
        """Plans whose costs are closer than this are tied."""
        if self.method.extend:
            return WHOLE_SLACK / 10
        assert self.start.flows is not None
        within = EXACT_WITHIN * abs(self.problem.objective(self.start.flows)) * (self.method.assignment == "exact")
        return max(self.problem.rounding, within) / self.mip.money

    def _solver(self) -> Solver:
        """All the stages share one time limit."""
        solver = self.method.solver
        if (left := (solver.time_limit or math.inf) - (time.perf_counter() - self.began)) <= 0:
            raise Unsolved
        return replace(solver, gap=0.0, time_limit=left)


def _with_leximin(program: Program, gains: Floats, offsets: Floats, last: list[Floats]) -> _Stages:
    """Stage k raises the sum of the k least gains, which is the most of k·level − Σ (how far each gain is below it)."""
    count, width = gains.shape
    gain, level, below = np.split(width + np.arange(count * (count + 2)), [count, 2 * count])
    reach = float(np.abs(gains).sum() + np.abs(offsets).sum())
    lower = np.repeat([-reach, 0.0], [2 * count, count * count])
    wide = program.with_columns(lower, np.full(len(lower), 2 * reach))

    def dense(columns: Sequence[int] | Ints, entries: Sequence[float] | Floats) -> Floats:
        row = np.zeros(len(wide.cost))
        row[columns] = entries
        return row

    costs = [wide.cost]
    for k, shortfalls in enumerate(below.reshape(count, count)):
        wide = wide.with_row(dense(np.append(np.arange(width), gain[k]), np.append(-gains[k], 1)), *[offsets[k]] * 2)
        for member in range(count):
            wide = wide.with_row(dense([level[k], gain[member], shortfalls[member]], [1, -1, -1]), 0.0)
        costs.append(dense(np.append(level[k], shortfalls), np.append(-k - 1, np.ones(count))))
    return _Stages(wide, costs + [dense(np.arange(width), cost) for cost in last], gains, offsets)


def _fixed(program: Program, columns: Ints, values: Floats) -> Program:
    lower, upper, integer = program.lower.copy(), program.upper.copy(), program.integers
    lower[columns], upper[columns] = np.maximum(lower[columns], values), np.minimum(upper[columns], values)
    integer[columns] = False
    return replace(program, lower=lower, upper=upper, integer=integer)


def _ranks(*keys: np.ndarray) -> Ints:
    """Each item's place in the order of the last key, then of the one before. Rounding errors play no part."""
    return np.argsort(np.lexsort(np.array(keys, dtype=np.float32)))
