"""Every solver gives the same plans and payments, and no plan is over capacity."""

import numpy as np
import pytest
from solving import each

import dpsc
from dpsc import Solver, Status
from dpsc.allocation.leximin import leximin
from dpsc.coalition.mip import solve_problem
from dpsc.coalition.problem import plain_problem


@each()
@pytest.mark.parametrize("assignment", ["profit", "distance"])
def test_same_plan_as_by_default(name, assignment):
    network = dpsc.generate(3, 8, 1, mu=1.3)
    firms = network.firms["firm"].tolist()
    ours, theirs = (dpsc.plan(network, firms, assignment=assignment, solver=solver) for solver in ("highs", name))
    assert theirs.status is Status.OPTIMAL
    assert theirs.assignments.equals(ours.assignments)


@each()
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_a_plan_over_capacity_by_a_hair_is_refused(name, unit):
    value = np.array([[9.0, 1], [8, 1], [2, 1]])
    load = np.array([[0.5, 0.5], [0.5 + 1e-8, 0.5], [0.25, 0.25]])
    problem = plain_problem(value * unit, load * unit, np.array([1.0, 2]) * unit)
    answer = solve_problem(problem, Solver(name))
    assert (answer.status, answer.flows.dc.tolist()) == (Status.OPTIMAL, [0, 1, 0])
    assert answer.bound / unit == pytest.approx(12)


def test_a_pair_that_fits_nowhere():
    problem = plain_problem(np.ones((1, 2)), np.full((1, 2), 5.0), np.ones(2))
    assert solve_problem(problem, Solver()).status is Status.INFEASIBLE


@each()
def test_payment_lps(name):
    """The nucleolus of the Talmud's estate of 200, with claims of 100, 200 and 300."""
    groups = np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]])
    worth = np.maximum(200 - (1 - groups) @ [100, 200, 300], 0)
    *_, stage = leximin((np.ones((1, 3)), np.array([200.0])), groups, worth, np.ones(6, dtype=bool), Solver(name))
    assert stage.point == pytest.approx([50, 75, 75], rel=1e-12)
