"""The plain method, and the user's own rows."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import brute
import brute_network
import pyomo.environ as pyo
import pytest
from pytest import approx

import dpsc
from dpsc.solvers import models

RULES = ("egalitarian", "proportional", "shapley", "epm", "nucleolus")
TINY = dpsc.example("tiny")


@pytest.mark.parametrize("seed", range(10))
def test_plain_gives_what_fast_gives(seed):
    if seed % 2:
        network = dpsc.Network(**brute_network.as_arguments(*brute_network.random_tables(100 + seed)))
    else:
        network = dpsc.generate(4, 5, seed, mu=1.3, scale_exponent=[1, 0.5][seed % 4 // 2]).replace(price=250)
    assignment = ["profit", "split", "distance", "profit", "nearest"][seed % 5]
    game = dpsc.Game(network, assignment=assignment, method="plain")
    for sharing, stability in zip(RULES, ["core", "individual", "core", "internal", "core"]):
        options = {"sharing": sharing, "stability": stability, "min_gain": [0, 0, 0.01][seed % 3]}
        plain, fast = dpsc.solve(game, **options), dpsc.solve(network, assignment=assignment, **options)
        assert (plain.structure, plain.stable, plain.proven) == (fast.structure, fast.stable, True)
        assert plain.payoffs.tolist() == approx(fast.payoffs.tolist(), rel=1e-8)
        assert plain.reference.verdict == fast.reference.verdict and plain.options["method"] == "plain"


def test_plain_hands_every_coalition_and_the_master_to_the_solver(monkeypatch):
    seen, real = [], models.solve_model
    monkeypatch.setattr(models, "solve_model", lambda model, solver: seen.append(model) or real(model, solver))
    result = dpsc.solve(TINY.replace(capacity=1e4, orders_per_year=None), method="plain")
    assert [tuple(m.firms) for m in seen if m.name == "assignment"] == brute.groups("ABC")
    assert any(model.name == "master" for model in seen) and result.stats["mips_solved"] == 7


def keep_apart(model):
    """A's goods and B's may not share a building."""
    model.apart = pyo.ConstraintList()
    for firm, zone, dc in model.routes:
        for other, other_zone in model.pairs:
            if (firm, other) == ("A", "B"):
                model.apart.add(model.serve[firm, zone, dc] + model.serve[other, other_zone, dc] <= 1)


@pytest.mark.parametrize(("assignment", "key"), [("profit", "objective"), ("exact", "profit"), ("distance", "haul")])
@pytest.mark.parametrize("seed", range(3))
def test_added_rows_against_every_assignment(seed, assignment, key):
    network = dpsc.generate(3, 2, seed, mu=2.5)
    allowed = [
        plan
        for plan in brute.plans(network, "ABC")
        if not {j for i, _, j in plan["routes"] if i == "A"} & {j for i, _, j in plan["routes"] if i == "B"}
    ]
    best = max(allowed, key=lambda p: (-round(p["haul"], 6), p["objective"]) if key == "haul" else p[key])
    assert dpsc.plan(network, ["A", "B", "C"], assignment=assignment, extend=keep_apart).profit == approx(
        best["profit"]
    )


def test_the_model_carries_names_and_a_changed_objective_counts():
    seen = []

    def shun_east(model):
        seen.append((list(model.firms), list(model.zones), list(model.dcs), model.units["A", "Bay", "West"]))
        model.total.expr -= 1e9 * sum(model.serve[route] for route in model.routes if route[::2] == ("A", "East"))

    plan = dpsc.plan(TINY, ["A", "B"], extend=shun_east)
    assert seen == [(["A", "B"], ["Bay", "Cape"], ["East", "West"], 120)]
    assert set(plan.assignments.query("firm == 'A'")["dc"]) == {"West"} and (plan.gap, plan.bound) == (0, None)


def at_most(firms):
    def extend(model):
        if len(model.firms) > firms:
            model.never = pyo.Constraint(expr=sum(model.serve.values()) <= 0)

    return extend


@pytest.mark.parametrize("assignment", ["profit", "distance", "nearest", "split", "exact"])
@pytest.mark.parametrize("sharing", ["shapley", "nucleolus"])
def test_a_coalition_made_infeasible_cannot_form(sharing, assignment):
    result = dpsc.solve(TINY, sharing=sharing, assignment=assignment, extend=at_most(2))
    assert result.structure == (("A", "B"), ("C",)) and result.proven and result.options["method"] == "plain"
    assert result.game.payoffs(["A", "B", "C"]) is None and "cannot form" in str(result.game.plan(["A", "B", "C"]))
    assert "cannot form" in str(result.explain(["A", "B", "C"]))


def test_a_firm_made_infeasible_alone_is_named():
    with pytest.raises(dpsc.InputError, match='firm "A" cannot stand alone: the added rows'):
        dpsc.solve(TINY, extend=at_most(0))


def test_added_rows_never_mix_with_other_plans(tmp_path):
    cache = tmp_path / "plans.db"
    usual = dpsc.solve(TINY, cache=cache, method="plain")
    apart = dpsc.solve(usual.game, extend=keep_apart)
    assert apart.total_profit == dpsc.solve(TINY, extend=keep_apart).total_profit < usual.total_profit
    assert dpsc.solve(apart.game, extend=at_most(1)).gain == 0
    again = dpsc.solve(TINY, cache=cache, method="plain")
    assert (again.total_profit, again.stats["mips_solved"]) == (usual.total_profit, 0)


def test_a_closure_reaches_workers_that_use_plain_pickle():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert dpsc.solve(TINY, extend=at_most(2), executor=executor).structure == (("A", "B"), ("C",))
        rows = dpsc.sweep(TINY, price=[200], extend=at_most(1), executor=executor)
    assert rows["structure"].tolist() == ["A | B | C"]


def test_bad_uses_say_what_would_do():
    with pytest.raises(dpsc.InputError, match="Give a function"):
        dpsc.solve(TINY, extend="rows")
    with pytest.raises(dpsc.InputError, match="came from a table"):
        dpsc.solve(dpsc.Game.from_values({"A": 1}), extend=keep_apart)
    with pytest.raises(dpsc.InputError, match="fast, plain"):
        dpsc.solve(TINY, method="quick")
