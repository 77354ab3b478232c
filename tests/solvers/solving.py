"""Models and marks for the tests of the solvers."""

import numpy as np
import pyomo.environ as pyo
import pytest

from dpsc.solvers.catalogue import version
from dpsc.solvers.settings import SOLVERS


def each(*names):
    """Run a test with each of the solvers that is installed."""
    marks = {name: pytest.mark.skipif(not version(name), reason=f"no {name}") for name in names or SOLVERS}
    return pytest.mark.parametrize("name", [pytest.param(name, marks=mark) for name, mark in marks.items()])


def knapsack(values, weights, room, sign=1, constant=0.0):
    """With `sign` −1 the same problem is stated as a minimum."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(values)), domain=pyo.Binary)
    worth = sum(float(value) * model.x[j] for j, value in enumerate(values)) + constant
    model.total = pyo.Objective(expr=sign * worth, sense=pyo.maximize if sign > 0 else pyo.minimize)
    model.rows = pyo.ConstraintList()
    for row, most in zip(np.atleast_2d(weights), np.atleast_1d(room)):
        model.rows.add(sum(float(weight) * model.x[j] for j, weight in enumerate(row)) <= float(most))
    return model


def best_of(values, weights, room):
    """A knapsack's optimum, by trying every choice."""
    choices = np.arange(2 ** len(values))[:, None] >> np.arange(len(values)) & 1
    return (choices @ values)[(choices @ weights.T <= room).all(axis=1)].max()


def items(seed, count=14, rows=2):
    random = np.random.default_rng(seed)
    weights = random.integers(100, 1000, (rows, count))
    return weights.mean(axis=0) + random.uniform(0, 100, count), weights, weights.sum(axis=1) // 2


def endless(sign=1, constant=0.0):
    """Solutions are easy to find, and the proof takes hours."""
    return knapsack(*items(0, count=250, rows=30), sign, constant)


def market_split():
    """No solver finds a solution, or shows that there is none, in hours."""
    model = knapsack(*items(0, count=70, rows=8))
    for row in model.rows.values():
        row.set_value(row.body == row.ub)
    return model
