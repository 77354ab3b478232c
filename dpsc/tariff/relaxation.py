"""Solving the LP of all firms. A large one starts from a few cells for each pair, and takes in others as they pay."""

import numpy as np

from dpsc.coalition.problem import AssignmentProblem, Flows
from dpsc.solvers.highs import solve_program
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Status
from dpsc.support import budget
from dpsc.support.arrays import Bools, Floats
from dpsc.support.errors import SolverError
from dpsc.tariff.prices import Prices, bound_at, earnings_at, margins
from dpsc.tariff.program import pricing_model
from dpsc.tariff.smoothing import estimates

FEW_CELLS = 10_000  # an LP of this size is solved whole
FIRST_CELLS = 2.0  # for each pair on average, besides those that it uses alone
RUNNERS_UP = 6  # with charges, each pair starts with at least this many cells
ENTERING = 3  # cells for each pair in one round
LP_ROUNDING = 1e-9
TOLERANCES = {"primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-8}


class Relaxation:
    """The LP and the best that is known of it. Its `prices` give a bound at every moment, however it was stopped."""

    def __init__(self, problem: AssignmentProblem) -> None:
        self.problem = problem
        self._estimates = estimates(problem)  # kept, so that a later turn goes on where the budget ended this one
        self.prices = next(self._estimates)
        self.bound = bound_at(problem, self.prices)
        self.shares: Floats | None = None  # pair × DC: the latest solution, which keeps to the capacities
        self.opens = np.zeros(len(problem.capacity))  # how far that solution opens each DC
        self.cells: Bools | None = None  # those that the LP has
        self.solved = not len(problem.member)
        self._linked = np.zeros(len(problem.capacity), dtype=bool)

    def solve(self, feasible: Flows) -> None:
        """Go on to the optimum. The cells of the `feasible` plan make sure that every round has a solution."""
        problem = self.problem
        charged = (problem.dc_charge > 0) | problem.switched.any(axis=0)
        if self.cells is None and not self.solved:
            few = problem.allowed.sum() <= FEW_CELLS
            self.cells, self._linked = problem.allowed.copy() if few else self._promising(), charged & few
            self.cells[feasible.pair, feasible.dc] = True
        while not self.solved:
            assert self.cells is not None
            model = pricing_model(problem, self.cells, self._linked)
            if (optimum := optimum_of(model.program)) is None:
                raise SolverError("highs could not solve the tariff's LP. Check the network for extreme figures.")
            self.shares, self.opens, prices = (
                model.shares(optimum[0]),
                model.opens(optimum[0]),
                model.prices(optimum[1]),
            )
            self._offer(prices)
            # A large LP's first round does without the links, and so has a solution to round much sooner.
            complete, self._linked = np.array_equal(self._linked, charged), charged
            if not self.take_in(prices, model.money) and complete:
                self.prices, self.solved = prices, True

    def take_in(self, prices: Prices, money: float) -> bool:
        """Add the cells that the LP lacks and that pay best at these prices. False if none would add to the bound."""
        assert self.cells is not None
        earnings = earnings_at(self.problem, prices)
        gain = np.where(self.cells | (earnings.cells <= LP_ROUNDING * money), 0.0, earnings.cells)
        counts = (gain > 0) & ((earnings.sites > 0) & (earnings.dcs > 0))[self.problem.member]
        if not counts.any():
            return False
        gain += gain.max() * counts
        pairs = np.flatnonzero(gain.any(axis=1))[:, None]
        best = np.argsort(-gain[pairs[:, 0]], axis=1, kind="stable")[:, :ENTERING]
        self.cells[pairs, best] |= gain[pairs, best] > 0
        return True

    def _promising(self) -> Bools:
        budget.check()
        for prices in self._estimates:
            self._offer(prices)
            budget.check()
        problem = self.problem
        cells = nearest_cells(problem, self.prices, int(FIRST_CELLS * len(problem.member)))
        if problem.has_charges:  # then what a pair keeps may fall as far as its value at the next DC that is open
            best = np.argsort(-margins(problem, self.prices), axis=1, kind="stable")[:, :RUNNERS_UP]
            np.put_along_axis(cells, best, True, axis=1)
        return cells & problem.allowed

    def _offer(self, prices: Prices) -> None:
        if (bound := bound_at(self.problem, prices)) < self.bound:
            self.prices, self.bound = prices, bound


def nearest_cells(problem: AssignmentProblem, prices: Prices, count: int) -> Bools:
    """About this many cells: each pair's best at these prices, and those that fall least short of it for a unit."""
    net = margins(problem, prices)
    short = (net.max(axis=1, keepdims=True) - net) / problem.load
    chosen = np.zeros(net.shape, dtype=bool)
    chosen.flat[np.argpartition(short, min(count, short.size) - 1, axis=None)[:count]] = True
    chosen[np.arange(len(net)), net.argmax(axis=1)] = True
    return chosen & problem.allowed


def optimum_of(program: Program) -> tuple[Floats, Floats] | None:
    """An LP's columns and duals, or None if HiGHS finds no optimum. It raises `OutOfTime` if the budget runs out."""
    for presolve in ("on", "off"):  # presolve can take a thin feasible set for an empty one
        budget.check()
        options = TOLERANCES | {"presolve": presolve, "time_limit": max(budget.remaining(), 0.0)}
        termination, columns, duals = solve_program(program, options)
        if termination.status is Status.OPTIMAL:
            return columns, duals
        if termination.status is Status.TIME_LIMIT:
            raise budget.OutOfTime
    return None
