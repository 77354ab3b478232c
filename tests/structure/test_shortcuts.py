"""The answer never depends on the bounds, the search or the loop."""

import random

import brute
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dpsc
from dpsc.api.game import oracle_of
from dpsc.coalition.search import evaluator
from dpsc.game.table import LOWER, UPPER, TooDear
from dpsc.structure import forgone, lazy_master

RULES = ("egalitarian", "proportional", "shapley")
ASSIGNMENTS = ("profit", "distance", "nearest")
SHORT_LADDER = (-3_000, 0, 30_000, 10**9)  # so that small problems are left with bounds too


def network_of(seed):
    """Tight or loose, with thin or wide margins, and sometimes a second DC or a firm with no demand."""
    draw = random.Random(seed)
    exponent = draw.choice([0.3, 0.5, 1])
    network = dpsc.generate(draw.randint(4, 5), 6, seed, mu=draw.choice([1.2, 1.4, 2.5]), scale_exponent=exponent)
    dcs, demand = network.dcs, network.demand
    return network.replace(
        dcs=pd.concat([dcs, dcs[:1].assign(dc="Extra", x=300, y=300)]) if draw.random() < 0.4 else dcs,
        demand=demand[demand["firm"] != "B"] if draw.random() < 0.2 else demand,
        price=network.firms["price"] / draw.choice([1, 5]),
        warehousing_cost=draw.choice([10, 60]),
        orders_per_year=draw.choice([None, {"A": 12}]),
    )


@pytest.mark.parametrize("seed", range(9))
def test_every_bound_holds_the_exact_payoff(seed):
    network, assignment = network_of(seed), ASSIGNMENTS[seed % 3]
    solved, doubtful = dpsc.Game(network, assignment=assignment), 0
    for sharing in RULES:
        game = oracle_of(network, sharing=sharing, assignment=assignment)
        with oracle_of(solved, sharing=sharing, exhaustive=True).table() as exact, game.table() as table:
            while not table.exact.all():  # the screen's bounds, then those of each effort
                for name in ("payoffs", "totals"):
                    bounds, truth = getattr(table, name), getattr(exact, name)[LOWER]
                    assert (bounds[LOWER] <= truth + 1e-7).all() and (truth <= bounds[UPPER] + 1e-7).all()
                doubtful += (~table.exact).sum()
                table.refine(np.flatnonzero(~table.exact))
    assert doubtful or assignment == "nearest"


def same(quick, full):
    assert quick.structure == full.structure
    assert quick.payoffs.tolist() == approx(full.payoffs.tolist(), rel=1e-9, abs=1e-5)
    assert (quick.stable, quick.epsilon) == (full.stable, full.epsilon and approx(full.epsilon, abs=1e-2))
    for name in ("structure", "verdict", "max_profitability"):
        assert getattr(quick.reference, name) == getattr(full.reference, name)
    assert quick.proven


@pytest.mark.parametrize("seed", range(10, 19))
@pytest.mark.slow
def test_the_default_equals_solving_everything(seed):
    network, assignment = network_of(seed), ASSIGNMENTS[seed % 3]
    solved = dpsc.Game(network, assignment=assignment)
    for sharing in (*RULES, "epm", "nucleolus"):
        if sharing == "epm" and not solved.alone.all():
            continue
        for stability in ["none", "individual", "core"] if sharing in RULES else ["internal", "core"]:
            options = {"sharing": sharing, "stability": stability, "max_size": [None, 3][seed % 2]}
            same(dpsc.solve(network, assignment=assignment, **options), dpsc.solve(solved, **options, exhaustive=True))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_an_answer_from_bounds_equals_the_plain_method(seed, monkeypatch):
    monkeypatch.setattr(evaluator, "LADDER", SHORT_LADDER)
    network = dpsc.generate(4, 8, seed, mu=1.4, scale_exponent=[1, 0.5, 1][seed])
    plain, by_bound = dpsc.Game(network, method="plain"), 0
    for sharing in RULES:
        quick = dpsc.solve(network, sharing=sharing)
        same(quick, dpsc.solve(plain, sharing=sharing))
        by_bound += quick.stats["settled_by_bound"]
    assert by_bound


def test_a_forgone_structure_is_not_worth_planning_many_subsets(monkeypatch):
    monkeypatch.setattr(evaluator, "LADDER", SHORT_LADDER)
    network = dpsc.generate(4, 8, 0, mu=1.4)
    full = dpsc.solve(network, sharing="shapley", reference=False)
    monkeypatch.setattr(forgone, "MOST_SUBSETS", 0)
    brief = dpsc.solve(network, sharing="shapley", reference=False)
    assert (brief.forgone.structure, brief.forgone.total_profit) == (full.forgone.structure, full.forgone.total_profit)
    assert brief.forgone.best and full.forgone.blocking and not brief.forgone.blocking
    assert brief.stats["settled_by_bound"] > full.stats["settled_by_bound"]


def test_a_forgone_structure_is_not_worth_a_plan_that_the_longest_search_cannot_prove(monkeypatch):
    monkeypatch.setattr(evaluator, "LADDER", (-3_000,) * 4)
    with oracle_of(dpsc.generate(4, 8, 0, mu=1.4)).table() as table:
        everyone = [table.family.sizes.argmax()]
        table.allowance = table.dear_solves + 10
        with pytest.raises(TooDear):
            table.settle(everyone)
        assert table.effort[everyone] == table.dear_effort
        table.allowance = np.inf
        table.settle(everyone)
        assert table.final[everyone]


@pytest.mark.parametrize("by_mip", [False, True])
@pytest.mark.parametrize(("seed", "sharing"), [(1, "proportional"), (11, "egalitarian"), (25, "proportional")])
def test_the_least_epsilon_from_bounds(seed, sharing, by_mip, monkeypatch):
    monkeypatch.setattr(lazy_master, "MOST_FIRMS", 0 if by_mip else 16)
    network = dpsc.generate(5, 8, seed, mu=1.4)
    quick, full = (dpsc.solve(network, sharing=sharing, max_size=2, exhaustive=every) for every in (False, True))
    same(quick, full)
    assert quick.stable is False


@pytest.mark.parametrize("seed", range(4))
def test_probing_and_the_mip_agree_with_the_search_over_partitions(seed, monkeypatch):
    draw = random.Random(seed)
    groups = brute.groups([f"F{firm:02}" for firm in range(13)], 3)
    game = dpsc.Game.from_payoffs({g: {firm: draw.gauss(len(g) > 1, 1) for firm in g} for g in groups})
    searched = dpsc.master(game)
    monkeypatch.setattr(lazy_master, "MOST_FIRMS", 0)
    probed = dpsc.master(game)
    assert (probed.structure, probed.epsilon) == (searched.structure, searched.epsilon)


def test_most_coalitions_need_no_more_than_a_quick_look():
    stats = dpsc.solve(dpsc.generate(8, 16, 1, mu=1.5), sharing="egalitarian", workers=1).stats
    assert stats["settled_by_bound"] + stats["settled_without_solver"] + stats["mips_solved"] == 255
    assert stats["settled_by_bound"] and stats["mips_solved"] - stats["quick_mips"] < 10


@pytest.mark.parametrize("solver", [dpsc.Solver(gap=0.01), dpsc.Solver(time_limit=1e-4)])
def test_a_gap_or_a_limit_is_not_called_proven(solver, monkeypatch):
    result = dpsc.solve(dpsc.generate(5, 24, 1, mu=1.3), solver=solver, exhaustive=True)
    assert not result.proven and 0 < result.stats["worst_gap"] <= (solver.gap or 1)
    assert "Not proven" in str(result) and f"{result.stats['worst_gap']:.2g}" in str(result)
    assert (result.dcs["load"] <= result.dcs["capacity"]).all()


def test_many_firms_in_small_coalitions():
    result = dpsc.solve(dpsc.generate(70, 3, 1, mu=3), max_size=2, assignment="nearest", stability="individual")
    assert result.stats["coalitions"] == 70 + 70 * 69 // 2 and result.gain > 0


def test_too_many_coalitions_are_refused_with_a_size_that_fits():
    with pytest.raises(dpsc.LimitError, match=r"1,073,741,823 coalitions.*max_size=4"):
        dpsc.solve(dpsc.generate(30, 4, 1))
