"""No split is returned unchecked, and the EPM is right however far apart the firms' sizes are."""

import itertools
import random

import numpy as np
import pytest
from fraction_splits import split, whole_game
from pytest import approx

import dpsc
from dpsc.allocation import leximin
from dpsc.solvers.settings import Termination
from dpsc.support import budget

COSTS = {"A": 4, "B": 7, "C": 5, "A+B": 10, "A+C": 8, "B+C": 10, "A+B+C": 12}
SHARES = {"epm": [3, 5.25, 3.75], "nucleolus": [3, 5.5, 3.5]}
RULES = pytest.mark.parametrize("rule", SHARES)


def assert_as_in_fractions(rule, seed, ratio, most=5):
    draw = random.Random(seed)
    firms, values = whole_game(draw, draw.randint(3, most), ratio)
    assert getattr(dpsc, rule)(values)[list(firms)].tolist() == approx(split(rule, firms, values), rel=1e-6), seed


@RULES
@pytest.mark.parametrize("ratio", [10, 1e3, 1e6, 5e8])
@pytest.mark.slow
def test_each_firm_gets_what_fractions_give_it(rule, ratio):
    for seed in range(25 if ratio > 1e8 else 8):
        assert_as_in_fractions(rule, seed, ratio)


def spoil(monkeypatch, change):
    """Every stage of the solver's comes back changed."""
    solve = leximin._solve_stage
    monkeypatch.setattr(leximin, "_solve_stage", lambda *given: change(*solve(*given)))


@RULES
def test_a_solver_that_fails_gives_way_to_exact_arithmetic(rule, monkeypatch):
    monkeypatch.setattr(leximin, "solve_program", lambda *_: (Termination(dpsc.Status.ERROR, False), None, None))
    for seed in range(10):
        assert_as_in_fractions(rule, seed, ratio=3, most=4)


@RULES
@pytest.mark.parametrize(
    "change",
    [
        lambda step, level, binding: (step + 1e-3, level, binding),
        lambda step, level, binding: (step, level + 1e-3, binding),
        lambda step, level, binding: (step, level - 1e-3, binding),
        lambda step, level, binding: (step * np.nan, level, binding),
    ],
    ids=["point", "level too high", "level too low", "not a number"],
)
def test_a_wrong_stage_is_not_let_through(rule, change, monkeypatch):
    spoil(monkeypatch, change)
    used, exact = [], leximin.exact_stages
    monkeypatch.setattr(leximin, "exact_stages", lambda *given: used.append(1) or exact(*given))
    assert getattr(dpsc, rule)(COSTS, kind="cost").tolist() == approx(SHARES[rule], rel=1e-12)
    assert used


@pytest.mark.parametrize(("shift", "words"), [([1, 0, 0], "does not add up"), ([1, -1, 0], "another surplus")])
def test_an_exact_stage_is_checked_too(monkeypatch, shift, words):
    exact = leximin.exact_stages
    monkeypatch.setattr(leximin, "WIDEST_RATIO", 0)
    monkeypatch.setattr(leximin, "exact_stages", lambda *given: ((*s[:3], s[3] + shift) for s in exact(*given)))
    with pytest.raises(dpsc.Error, match=f"{words}.* No answer is given"):
        dpsc.nucleolus(COSTS, kind="cost")


def stages(floors):
    weights = np.array([[1.0, 0], [0, 1], [1, -1], [-1, 1]])
    fixed, soft = (np.ones((1, 2)), np.array([10.0])), np.array([False, False, True, True])
    return list(leximin.leximin(fixed, weights, np.array([*floors, 0, 0]), soft, dpsc.Solver()))


def test_floors_that_clash_give_way_only_by_rounding():
    assert stages([7, 3 + 4e-9])[-1].point.tolist() == approx([7 - 2e-9, 3 + 2e-9], abs=1e-12)
    with pytest.raises(dpsc.SolverError, match=r"No split gives .* 0\.5 short"):
        stages([7, 4])


@pytest.mark.parametrize("seed", range(40))
def test_a_game_whose_gains_are_mere_rounding(seed):
    draw = random.Random(seed)
    alone = {firm: 10 ** draw.uniform(0, 1 + 5 * (seed % 2)) for firm in "ABCDE"}
    groups = [group for size in range(1, 6) for group in itertools.combinations(alone, size)]
    values = {group: sum(alone[firm] for firm in draw.sample(group, len(group))) for group in groups}
    for rule in (dpsc.epm, dpsc.nucleolus):
        assert rule(values).to_dict() == approx(alone, rel=1e-8)


def test_an_lp_that_the_budget_stops_is_no_failure(monkeypatch):
    now = [0]

    def stopped(*_):
        now[0] = 2
        return Termination(dpsc.Status.TIME_LIMIT, False), None, None

    monkeypatch.setattr(budget, "clock", lambda: now[0])
    monkeypatch.setattr(leximin, "solve_program", stopped)
    monkeypatch.setattr(leximin, "floor_shortfall", None)
    with budget.limited(1), pytest.raises(budget.OutOfTime):
        stages([1, 1])


def test_the_budget_stops_exact_arithmetic(monkeypatch):
    monkeypatch.setattr(leximin, "WIDEST_RATIO", 0)
    with budget.limited(0), pytest.raises(budget.OutOfTime):
        stages([1, 1])
