"""However the user writes a row, an objective or a cost line, it means the same, and no more is claimed than is so."""

import re
from dataclasses import replace
from pathlib import Path

import brute
import pyomo.environ as pyo
import pytest
from pytest import approx

import dpsc
from dpsc.coalition.costs import COST_LINES, CostLine
from dpsc.solvers import models

TINY = dpsc.example("tiny")
HARD = dpsc.generate(3, 12, seed=1, mu=1.1)


def turned_round(model):
    model.total.expr, model.total.sense = -model.total.expr, pyo.minimize


def under_another_name(model):
    model.total.deactivate()
    model.loss = pyo.Objective(expr=-model.total.expr)


def in_place_of_the_total(model):
    model.loss = pyo.Objective(expr=-model.total.expr)
    del model.total


def in_tiny_units(model):
    model.total.expr *= 1e-15


@pytest.mark.parametrize("extend", [turned_round, under_another_name, in_place_of_the_total, in_tiny_units])
def test_a_gap_is_reported_however_the_objective_is_written(extend):
    best = dpsc.plan(HARD, list("ABC"))
    plan = dpsc.plan(HARD, list("ABC"), extend=extend, solver=dpsc.Solver(gap=0.05))
    assert plan.profit < best.profit - 1
    assert plan.status == "within_gap" and (best.profit - plan.profit) / plan.profit / 2 < plan.gap <= 0.05


def test_a_minimum_at_a_gap_is_not_proven():
    assert not dpsc.solve(HARD, extend=turned_round, solver=dpsc.Solver(gap=0.05)).proven


def test_a_changed_objective_with_no_bound_is_not_optimal(monkeypatch):
    def stopped_early(*arguments, solve=models.solve_model, **options):
        return replace(solve(*arguments, **options), status=dpsc.Status.TIME_LIMIT, dual_bound=None)

    def with_a_bonus(model):
        model.total.expr += 1e9

    monkeypatch.setattr(models, "solve_model", stopped_early)
    plan = dpsc.plan(TINY, ["A", "B"], extend=with_a_bonus)
    assert (plan.status, plan.gap) == ("time_limit", 1)


@pytest.mark.parametrize("seed", range(3))
def test_exact_costs_with_a_changed_objective_against_every_assignment(seed):
    network, toll = dpsc.generate(3, 2, seed, mu=2.5, scale_exponent=0.5), 40_000

    def tolled(model):
        model.total.expr -= 1e7
        model.total.expr -= toll * sum(model.serve[route] for route in model.routes if route[2] == first)

    first = network.dcs["dc"][0]
    network = network.replace(warehousing_cost=2000)
    best = max(brute.plans(network, "ABC"), key=lambda p: p["profit"] - toll * sum(r[2] == first for r in p["routes"]))
    plan = dpsc.plan(network, list("ABC"), assignment="exact", extend=tolled)
    assert (plan.profit, plan.status) == (approx(best["profit"]), "optimal")


@pytest.mark.parametrize("name", [name for name in ("highs", "cbc", "glpk") if name in dpsc.available_solvers()])
@pytest.mark.parametrize(("size", "spare"), [(1e-7, 0), (1e-12, 0), (1e25, 0), (1e-7, 1)])
def test_a_row_holds_in_any_units(name, size, spare):
    def shun_east(model):
        model.spare = pyo.Var(bounds=(0, 1))
        there = sum(size * model.serve[route] for route in model.routes if route[::2] == ("A", "East"))
        model.shunned = pyo.Constraint(expr=there + spare * model.spare <= size / 2)

    assert "East" in set(dpsc.plan(TINY, ["A", "B"]).assignments.query("firm == 'A'")["dc"])
    plan = dpsc.plan(TINY, ["A", "B"], extend=shun_east, solver=name)
    assert set(plan.assignments.query("firm == 'A'")["dc"]) == {"West"}


def test_a_variable_of_weight_zero_changes_nothing():
    def idle(model):
        model.weight = pyo.Param(initialize=0, mutable=True)
        model.idle = pyo.Var(range(3), bounds=(0, 1))
        model.total.expr += 0 * model.idle[0] + model.weight * model.idle[1] + model.idle[2] - model.idle[2]

    result = dpsc.solve(TINY, extend=idle)
    assert result.proven and result.total_profit == approx(108_840)


def with_line(name, pooled, sharing, monkeypatch):
    part = {"per_dc": lambda _: 70.0} if pooled else {"per_unit": lambda _: 3.0}
    with monkeypatch.context() as patch:
        patch.setitem(COST_LINES, name, CostLine("a fee", pooled=pooled, **part))
        result = dpsc.solve(TINY.replace(fixed_cost=5), sharing=sharing)
        accepted = [dpsc.accepts(TINY, "C", ["A", "C"], share) for share in range(0, 4000, 800)]
        return result, result.plans[0], str(result.for_firm("A")), accepted


@pytest.mark.parametrize(
    ("name", "pooled", "sharing"),
    [(name, True, "proportional") for name in ("dc", "firm", "capacity", "load", "use")]
    + [("load", True, "tariff"), ("firm", False, "shapley"), ("demand", False, "proportional")]
    + [("payment", False, "epm"), ("payment", False, "proportional"), ("pooled", False, "proportional")],
)
def test_a_cost_line_may_have_any_name(name, pooled, sharing, monkeypatch):
    (usual, usual_plan, *usual_rest), (result, plan, *rest) = (
        with_line(key, pooled, sharing, monkeypatch) for key in ("fee", name)
    )
    for table in ("firms", "dcs", "loads", "payments"):
        assert getattr(result, table).equals(getattr(usual, table)), table
    assert result.breakdown.drop(columns="line").equals(usual.breakdown.drop(columns="line")) and rest == usual_rest
    column = name if name in ("payment", "pooled") else f"{name} (line)"
    for table in ("firms", "dcs"):
        assert getattr(plan, table).equals(getattr(usual_plan, table).rename(columns={"fee": column}))


@pytest.mark.parametrize(
    "changes",
    [{"unit_cost": 20, "site_cost": 300, "fixed_cost": 100}, {"price": None, "near_uplift": 0, "mid_uplift": 0}],
)
def test_the_recipe_for_a_rule_shares_out_every_line(changes):
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
    names = {"dpsc": dpsc, "network": TINY.replace(**changes)}
    exec(re.search(r"### From a table.*?```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert len(names["payoffs"]) == 7
    for coalition, payoffs in names["payoffs"].items():
        assert sum(payoffs.values()) == approx(names["game"].value(coalition))


@pytest.mark.parametrize("name", ["stock", "overtime", "overflow"])
def test_a_line_with_the_name_of_one_that_the_network_lacks_is_charged_all_the_same(name, monkeypatch):
    (usual, *_), (result, *_) = (with_line(key, True, "proportional", monkeypatch) for key in ("fee", name))
    assert result.firms.equals(usual.firms) and not result.firms.equals(dpsc.solve(TINY).firms)
