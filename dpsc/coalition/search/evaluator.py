"""The fast evaluator: a ladder of ever longer searches in the kernel, with the solver at its top."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpsc.coalition.assign import obvious_solution
from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.evaluator import Alones, Evaluation, Plain, final_evaluation, solved, tied_evaluation
from dpsc.coalition.figures import ESTIMATE
from dpsc.coalition.instance import Instance, instance_of, side_by_side
from dpsc.coalition.method import Method
from dpsc.coalition.problem import Flows
from dpsc.coalition.search.batch import CUT_SHORT, OBVIOUS, STEPS_FOR_A_CELL, Results, Rung
from dpsc.coalition.search.conversion import batch_of, figures_of, flows_of, put_plan
from dpsc.coalition.search.problems import Arrays, arrays_of
from dpsc.coalition.search.running import run
from dpsc.coalition.search.solve import DOUBTFUL, INFEASIBLE, OPTIMAL, TIE, WITHIN_GAP
from dpsc.coalition.solution import Solution, with_gap
from dpsc.coalition.sorted_network import Members
from dpsc.coalition.terms import ConcaveTerms, terms_of
from dpsc.solvers.settings import Status
from dpsc.support.arrays import Ints

# The steps of each rung. Steps, unlike seconds, give the same plan on every machine.
LADDER = (30_000, 1_000_000, 30_000_000, 2_000_000_000)
RANGE_ROUNDS = (0, 10, 30, 30)
# This rung should give a plan near the optimum. So it grows with a problem of more cells than these, up to a factor.
POLISHING_EFFORT, USUAL_CELLS, MOST_GROWTH = 3, 3_500, 5
# With charges, the search can fail on a small problem that the solver closes at once. So from the polishing rung on, it
# gets at most this many steps times the square of the cells, which for a small problem is about the solver's time.
STEPS_WITH_CHARGES = 100
STEPS_IN_A_SECOND = 20_000_000  # a low estimate, to keep each rung inside a solver's time limit
STEPS_IN_A_TASK, MOST_IN_A_TASK = 30_000_000, 512


@dataclass(frozen=True, eq=False)
class Fast:
    """It hands to the solver whatever the search cannot settle, with the search's plan as a start."""

    costs: CostModel
    method: Method

    @cached_property
    def settles(self) -> bool:
        """Whether the search's best plan is the one that the method defines. Otherwise it only gives bounds."""
        return self.method.assignment in ("profit", "split") and self.method.solver.built_in

    @cached_property
    def search_off(self) -> str | None:
        if self._terms is None:
            return "a cost line's rate falls with the load in a way that it does not know"
        return None

    @cached_property
    def rungs(self) -> list[Rung]:
        """There are none if the model has parts that the kernel does not know."""
        method, solver = self.method, self.method.solver
        if self.search_off or method.extend or method.solve_obvious or method.assignment == "nearest":
            return []
        exact, most = method.assignment == "exact", max((solver.time_limit or math.inf) * STEPS_IN_A_SECOND, LADDER[0])
        ladder = list(zip(LADDER, RANGE_ROUNDS))
        # A second plan, better by the linear rates, might be worse by the exact ones.
        ladder = ladder if self.settles else ladder[1:2] if exact else ladder[:2]
        kind = float(solver.gap), method.split, method.by_distance, exact, self.settles
        return [Rung(int(min(steps, most)), rounds, *kind) for steps, rounds in ladder]

    @property
    def top(self) -> int:
        return 1 + len(self.rungs)

    def is_native(self, effort: int) -> bool:
        """Whether this effort is spent mostly outside Python, so that threads can share it."""
        return bool(self.rungs) and (self.settles or effort < self.top)

    def batch_size(self, coalitions: Sequence[Members], effort: int) -> int:
        if effort >= min(self.top, POLISHING_EFFORT):
            return 1 if self.method.assignment != "nearest" else max(1, min(len(coalitions) // 8, 64))
        steps = self.rungs[effort - 1].steps + STEPS_FOR_A_CELL * self._cells(max(coalitions, key=len))
        return max(1, min(STEPS_IN_A_TASK // steps, MOST_IN_A_TASK, -(-len(coalitions) // 8)))

    def evaluate(
        self, coalitions: Sequence[Members], effort: int, earlier: Sequence[Evaluation | None], alone: Alones
    ) -> list[Evaluation]:
        if effort >= self.top:
            return [self._handed_over(members, known, alone) for members, known in zip(coalitions, earlier)]
        if self.settles or effort > 1:
            return self._searched(coalitions, effort, earlier)
        obvious = [self._obvious(members) for members in coalitions]
        rest = [at for at, found in enumerate(obvious) if found is None]
        searched = iter(self._searched([coalitions[at] for at in rest], effort, [earlier[at] for at in rest]))
        return [found or next(searched) for found in obvious]

    def priced(self, coalitions: Sequence[Members], solutions: Sequence[Solution], effort: int) -> list[Evaluation]:
        plain = Plain(self.costs, self.method)
        if not (coalitions and self.settles and self.rungs):
            return plain.priced(coalitions, solutions, effort)
        results = self._run(coalitions, self.rungs[0]._replace(steps=0, prices_only=True), solutions)
        return [
            Evaluation(figures_of(results.sheets[at], len(members)), solution, effort, final=True)
            if results.outcome[at] != CUT_SHORT
            else plain.priced([members], [solution], effort)[0]
            for at, (members, solution) in enumerate(zip(coalitions, solutions))
        ]

    def _obvious(self, members: Members) -> Evaluation | None:
        instance = self._instance(members)
        solution = obvious_solution(instance, self.method)
        if solution and solution.tied:
            return tied_evaluation(instance, solution, self.top - 1)
        return final_evaluation(instance, solution, 1) if solution else None

    def _searched(
        self, coalitions: Sequence[Members], effort: int, earlier: Sequence[Evaluation | None]
    ) -> list[Evaluation]:
        if not coalitions:
            return []
        rung, is_last = self._rung(coalitions, effort)
        # A plan from before the first rung was found in haste, and would make the final plan depend on the budget.
        starts = [known.solution if known and known.effort else None for known in earlier]
        if self.costs.has_limits:  # a first plan of its own would cost the search more than its first bound
            starts = [start or self._as_alone(members) for start, members in zip(starts, coalitions)]
        results, evaluations = self._run(coalitions, rung, starts), []
        for at, (members, known) in enumerate(zip(coalitions, earlier)):
            outcome = results.outcome[at]
            if outcome in (INFEASIBLE, DOUBTFUL):  # the solver has the last word on these
                evaluations.append(_planless(known, self.top - 1))
            elif results.value[at] > -np.inf:
                evaluations.append(self._evaluation(results, at, effort, known))
            elif outcome == CUT_SHORT:
                evaluations.append(known or Evaluation(None, None, 0, final=False))
            elif not starts[at] and (apart := self._as_alone(members)):
                again = self._run([members], rung._replace(steps=0), [apart])
                found = again.value[0] > -np.inf
                evaluations.append(self._evaluation(again, 0, effort, known) if found else _planless(known, 0))
            else:
                evaluations.append(_planless(known, effort))
        return [
            replace(found, effort=self.top - 1) if is_last and found.effort == effort and not found.final else found
            for found in evaluations
        ]

    def _rung(self, coalitions: Sequence[Members], effort: int) -> tuple[Rung, bool]:
        """The rung, fitted to the size of the problem, and whether a higher one would get no more steps."""
        rung = self.rungs[effort - 1]
        if effort < POLISHING_EFFORT:
            return rung, False
        largest = max(coalitions, key=self._cells)
        cells, costs, dcs = self._cells(largest), self.costs, self.costs.network.dcs_of(largest)
        charges = costs.site_charge[np.ix_(costs.network.shippers_of(largest), dcs)].any() or costs.dc_charge[dcs].any()
        growth = min(max(cells / USUAL_CELLS, 1), MOST_GROWTH) if effort == POLISHING_EFFORT else 1
        most = max(STEPS_WITH_CHARGES * cells**2, 2 * LADDER[1]) if charges or costs.has_limits else math.inf
        return rung._replace(steps=int(min(rung.steps * growth, most))), most <= rung.steps * growth

    def _run(self, coalitions: Sequence[Members], rung: Rung, starts: Sequence[Solution | None]) -> Results:
        batch = batch_of(coalitions, self._pairs, self._arrays.room.size if rung.split else 0)
        for at, start in enumerate(starts):
            if start and start.flows:
                put_plan(batch, at, start.flows)
                batch.bound[at] = math.inf if start.bound is None else start.bound
        dcs, pairs = (np.append(counts, 0)[batch.members].sum(axis=1) for counts in (self._dcs, self._pairs))
        cells = int(dcs @ pairs)
        return run(self._arrays, batch, rung, 10 * cells, len(coalitions) * rung.steps + STEPS_FOR_A_CELL * cells)

    def _evaluation(self, results: Results, at: int, effort: int, earlier: Evaluation | None) -> Evaluation:
        outcome, value, bound = results.outcome[at], float(results.value[at]), float(results.batch.bound[at])
        flows, figures = flows_of(results, at), figures_of(results.sheets[at], results.batch.size[at])
        if self.settles and outcome in (OBVIOUS, OPTIMAL):
            solution = Solution(flows, Status.OPTIMAL, 0.0, value, mip=bool(outcome == OPTIMAL), quick=effort == 1)
            return Evaluation(figures, solution, effort, final=True)
        if outcome == TIE:
            solution = Solution(flows, Status.OPTIMAL, 0.0, value, mip=True, quick=effort == 1, tied=True)
            return Evaluation(figures, solution, self.top - 1, final=False)
        final = self.settles and bool(outcome == WITHIN_GAP)
        status = Status.WITHIN_GAP if final else Status.TIME_LIMIT if outcome == CUT_SHORT else Status.OTHER_LIMIT
        value = float(figures.total[ESTIMATE]) if self.method.assignment == "exact" else value
        solution = with_gap(flows, status, value, bound, 0.0, self.method.solver)
        bound_kept = None if self.method.by_distance else solution.bound if final else bound
        solution = replace(solution, status=status, bound=bound_kept, quick=final and effort == 1)
        if outcome == CUT_SHORT:
            effort = earlier.effort if earlier else 0
        return Evaluation(figures, solution, effort, final)

    def _handed_over(self, members: Members, earlier: Evaluation | None, alone: Alones) -> Evaluation:
        """The solver's plan. It is never worse than the search's, so the bounds given before hold for it."""
        instance, start = self._instance(members), earlier.solution if earlier and earlier.effort else None
        effort = self.top
        if earlier and earlier.tied and earlier.cached and self.settles and self.rungs:  # most have no tie at all
            (again,) = self._searched([members], effort - 1, [earlier])
            if again.final:
                return again
        if start and start.flows and self.rungs and self.method.solver.built_in:
            usable = self._run([members], self.rungs[-1]._replace(steps=0, settles=False), [start]).usable
            if usable.size:
                instance = replace(instance, problem=replace(instance.problem, allowed=usable))
        found = solved(instance, self.method, earlier if start else None, effort, alone)
        if found.solution is None:
            return earlier or found
        solution = found.solution
        if start and start.tied:  # the work that counts was done before
            solution = replace(solution, quick=start.quick, mip=start.mip)
        else:
            solution = replace(solution, quick=effort == 1, mip=solution.mip or start is not None)
        if (
            self.method.assignment == "exact"
            and earlier
            and start
            and solution.gap
            and _profit(found) < _profit(earlier)
        ):
            # Only a gap or a limit ends so. The solver's bound, which is on all plans, holds for this one too.
            kept = final_evaluation(instance, replace(solution, flows=start.flows), effort)
            return kept if found.final else earlier
        if found.final and found.figures:
            return self.priced([members], [solution], effort)[0]
        return replace(found, solution=solution)

    def _as_alone(self, members: Members) -> Solution | None:
        """The plan of last resort for several firms, in which each does as it could alone."""
        plans = [plan for firm in members if members[1:] and (plan := self._alone[firm]) is not None]
        if len(plans) < len(members):
            return None
        return Solution(side_by_side(self.costs.network, members, plans), Status.OTHER_LIMIT)

    @cached_property
    def _alone(self) -> list[Flows | None]:
        """For each firm, some plan that is soon found. The search's split no zone."""
        singles = [(firm,) for firm in range(len(self._pairs))]
        rung = self.rungs[0]._replace(steps=LADDER[1], gap=0.5, split=False)
        results = self._run(singles, rung, [None] * len(singles))
        return [flows_of(results, firm) if results.value[firm] > -np.inf else None for (firm,) in singles]

    def _instance(self, members: Members) -> Instance:
        return instance_of(self.costs, members, split=self.method.split)

    def _cells(self, members: Members) -> int:
        return int(self._pairs[list(members)].sum() * self._dcs[list(members)].sum())

    @cached_property
    def _terms(self) -> ConcaveTerms | None:
        return terms_of(self.costs, self.costs.lines)

    @cached_property
    def _arrays(self) -> Arrays:
        assert self._terms is not None
        return arrays_of(self.costs, self._terms)

    @cached_property
    def _pairs(self) -> Ints:
        """How many each firm has."""
        network = self.costs.network
        return np.bincount(network.firm_of[np.nonzero(network.demand)[0]], minlength=len(network.firms))

    @cached_property
    def _dcs(self) -> Ints:
        """How many each firm has."""
        return np.asarray(np.count_nonzero(self.costs.network.may_use, axis=1))


def _planless(earlier: Evaluation | None, effort: int) -> Evaluation:
    """A rung that found no plan leaves any plan from before."""
    return replace(earlier, effort=effort) if earlier else Evaluation(None, None, effort, final=False)


def _profit(evaluation: Evaluation) -> float:
    return float(evaluation.figures.total[ESTIMATE]) if evaluation.figures else -math.inf
