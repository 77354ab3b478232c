"""Gaps, limits, terminations and options mean the same for every solver."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from solving import best_of, each, endless, items, knapsack, market_split

from dpsc import InputError, Solver, SolverError, Status, available_solvers
from dpsc.solvers import catalogue
from dpsc.solvers.models import solve_model

NODE_LIMITS = {
    "highs": {"mip_max_nodes": 1, "mip_heuristic_run_rins": False, "mip_heuristic_run_rens": False},
    "scip": {"limits/nodes": 1},
    "cbc": {"maxNodes": 1},
    "gurobi": {"NodeLimit": 1},
    "cplex": {"mip.limits.nodes": 1},
    "xpress": {"maxnode": 1},
}
GAP_OPTIONS = {
    "highs": "mip_rel_gap",
    "scip": "limits/gap",
    "cbc": "ratioGap",
    "glpk": "mipgap",
    "gurobi": "MIPGap",
    "cplex": "mip.tolerances.mipgap",
    "xpress": "miprelstop",
}


@pytest.fixture(autouse=True)
def no_trace(tmp_path, monkeypatch, capfd, recwarn):
    monkeypatch.chdir(tmp_path)
    yield
    assert (*capfd.readouterr(), list(tmp_path.iterdir()), recwarn.list) == ("", "", [], [])


def small(domain=pyo.Reals, bounds=(None, None)):
    model = pyo.ConcreteModel()
    model.x, model.y = (pyo.Var(domain=domain, bounds=bounds) for _ in range(2))
    model.rows = pyo.ConstraintList()
    return model


@each()
@pytest.mark.parametrize(("sign", "scale"), [(1, 1e-12), (-1, 1e12)])
def test_optimum_and_bound_in_any_unit(name, sign, scale):
    values, weights, room = items(1, count=10)
    model = knapsack(values * scale, weights, room, sign, 700 * scale)
    termination = solve_model(model, Solver(name))
    best = sign * scale * (best_of(values, weights, room) + 700)
    assert (termination.status, termination.solved) == (Status.OPTIMAL, True)
    assert [model.total(), termination.dual_bound] == pytest.approx([best, best], rel=1e-12, abs=0)
    assert termination.nodes >= 0
    assert {x.value for x in model.x.values()} == {0, 1}


@each()
def test_no_gap_tells_near_ties_apart(name):
    for seed in range(3):
        values, weights, room = items(seed, count=10)
        values = 1 + values * 1e-7
        model = knapsack(values, weights, room)
        solve_model(model, Solver(name))
        assert model.total() == pytest.approx(best_of(values, weights, room), rel=1e-12)


@each()
@pytest.mark.parametrize(("sign", "constant"), [(1, 0), (-1, -3000), (1, -8000)])
def test_gap_is_a_share_of_the_value(name, sign, constant):
    values, weights, room = items(2)
    model = knapsack(values, weights, room, sign, constant)
    termination = solve_model(model, Solver(name, gap=0.1))
    value, bound = sign * model.total(), sign * termination.dual_bound
    assert termination.status is Status.WITHIN_GAP
    assert best_of(values, weights, room) + constant - 1e-6 <= bound <= value + 0.1 * abs(value)


@each()
def test_a_gap_set_through_options_is_not_called_optimal(name):
    termination = solve_model(knapsack(*items(0, 60, 5)), Solver(name, options={GAP_OPTIONS[name]: 0.5}))
    assert (termination.status, termination.solved) == (Status.OTHER_LIMIT, True)


@each()
def test_time_limit(name):
    model = endless(constant=1e6)
    termination = solve_model(model, Solver(name, time_limit=0.2))
    assert termination.status is Status.TIME_LIMIT
    if termination.solved:
        assert all(row.body() <= row.ub for row in model.rows.values())
        assert termination.dual_bound is None or termination.dual_bound > model.total() >= 1e6


@each()
def test_fractional_values_at_the_time_limit_are_not_loaded(name):
    model = market_split()
    termination = solve_model(model, Solver(name, time_limit=0.1))
    assert (termination.status, termination.solved, model.x[0].value) == (Status.TIME_LIMIT, False, None)


@each(*NODE_LIMITS)
def test_node_limit(name):
    assert solve_model(market_split(), Solver(name, options=NODE_LIMITS[name])).status is Status.OTHER_LIMIT


@each()
def test_an_lp_keeps_its_digits_and_has_no_gap(name):
    model = small()
    model.total = pyo.Objective(expr=model.x + model.y + 5, sense=pyo.maximize)
    model.rows.add((-4000, 3 * model.x + 1, 1001))
    model.rows.add(7 * model.y == -model.x)
    termination = solve_model(model, Solver(name, gap=0.1, time_limit=None))
    assert (termination.status, termination.nodes) == (Status.OPTIMAL, None)
    assert [model.x(), model.y(), termination.dual_bound] == pytest.approx([1000 / 3, -1000 / 21, 2035 / 7], rel=1e-13)


@each()
def test_whole_and_continuous_together(name):
    model = small(bounds=(-7.5, 7.5))
    model.x.domain = pyo.Integers
    model.total = pyo.Objective(expr=2 * model.x + model.y)
    model.rows.add(model.x + model.y >= -9.25)
    assert solve_model(model, Solver(name)).dual_bound == pytest.approx(-16.25)
    assert [model.x(), model.y()] == pytest.approx([-7, -2.25])


@each()
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_unbounded_and_infeasible(name, domain):
    model = small(domain)
    model.total = pyo.Objective(expr=model.x + model.y)
    model.rows.add(model.x - model.y >= 1)
    terminations = [solve_model(model, Solver(name))]
    model.rows.add(model.x - model.y <= 0)
    terminations.append(solve_model(model, Solver(name)))
    expected = [(Status.UNBOUNDED, False, None), (Status.INFEASIBLE, False, None)]
    assert [
        (termination.status, termination.solved, termination.dual_bound) for termination in terminations
    ] == expected


@each()
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_models_with_parts_missing(name, domain):
    def outcome():
        termination = solve_model(model, Solver(name))
        return termination.status, termination.dual_bound

    model = small(domain, (1, 4))
    model.total = pyo.Objective(expr=3, sense=pyo.maximize)
    assert outcome() == (Status.OPTIMAL, 3)
    model.total.expr = model.x - model.y
    assert outcome() == (Status.OPTIMAL, 3)
    model.total.expr = 0
    model.rows.add(model.x + model.y == 8)
    assert (*outcome(), model.y.value) == (Status.OPTIMAL, 0, 4)
    model.total.expr = model.x
    model.y.fix(4)
    model.rows.add(model.y <= 5)
    assert outcome() == (Status.OPTIMAL, 4)
    model.rows.add(model.y <= 3)
    assert outcome() == (Status.INFEASIBLE, None)


@each()
def test_rows_added_between_solves(name):
    model, totals = knapsack([4, 2, 1], [2, 2, 2], 3), []
    model.rows.add(sum(model.x.values()) >= 0.5)
    while (termination := solve_model(model, Solver(name))).solved:
        totals.append(model.total())
        model.rows.add(sum(x for x in model.x.values() if x.value) <= 0)
    assert (totals, termination.status) == ([4, 2, 1], Status.INFEASIBLE)


@each()
def test_bad_options(name):
    model = knapsack([1, 2], [2, 2], 3)
    for option, value in [("no_such_thing", 1), (GAP_OPTIONS[name], "wide")]:
        with pytest.raises(InputError, match=f"{name} does not take the option {option}="):
            solve_model(model, Solver(name, options={option: value}))


@each()
def test_two_threads(name):
    def total(seed):
        model = knapsack(*items(seed, count=8))
        solve_model(model, Solver(name))
        return model.total()

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(total, range(4))) == pytest.approx([best_of(*items(s, count=8)) for s in range(4)])


@each("gurobi", "cplex", "xpress")
def test_a_free_edition_says_that_the_model_is_too_large(name):
    try:
        solve_model(knapsack(np.ones(6000), np.ones(6000), 10), Solver(name))
    except SolverError as error:
        assert "licence is too small for this model (variables: 6,000, rows: 1)" in str(error)
    else:
        pytest.skip("a full licence")


@pytest.mark.parametrize(("name", "words"), [("scip", "pip install pyscipopt"), ("glpk", "glpk-utils")])
def test_a_missing_solver_says_how_to_install_it(name, words, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    catalogue._version.cache_clear()
    assert name not in available_solvers()
    with pytest.raises(SolverError, match=words):
        solve_model(knapsack([1], [1], 1), Solver(name))


def test_models_that_cannot_be_solved_are_named():
    model = small()
    with pytest.raises(InputError, match="0 active objectives"):
        solve_model(model, Solver())
    model.total = pyo.Objective(expr=model.x * model.y)
    with pytest.raises(InputError, match="total is not linear"):
        solve_model(model, Solver())
    model.total.expr = np.inf * model.x
    with pytest.raises(InputError, match="total holds a number that is missing or infinite"):
        solve_model(model, Solver())
