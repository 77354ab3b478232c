"""The compiled search, against brute force, HiGHS and published optima."""

import csv

import numpy as np
import pytest
from pytest import approx
from searching import KINDS, all_plans, arguments_for, awkward, checked_value, searched

from dpsc import Solver
from dpsc.coalition.figures import LOWER, UPPER
from dpsc.coalition.mip import solve_problem
from dpsc.coalition.problem import AssignmentProblem, plain_problem
from dpsc.coalition.search import stages, tree
from dpsc.coalition.search.batch import CUT_SHORT, OBVIOUS, search_batch
from dpsc.coalition.search.conversion import figures_of
from dpsc.coalition.search.running import ENDLESS, KERNEL
from dpsc.coalition.search.solve import DOUBTFUL, INFEASIBLE, OPEN, OPTIMAL, TIE, WITHIN_GAP
from dpsc.coalition.search.state import state_record

kinds = pytest.mark.parametrize("kind", range(len(KINDS)), ids=KINDS)
with_charges = pytest.mark.parametrize("charges", [False, True])


def seeds(kind, count):
    return range(kind, count * len(KINDS), len(KINDS))


def assert_optimal(problem, results, values):
    if not len(values):
        assert results.outcome[0] == INFEASIBLE
        return
    has_rival = np.count_nonzero(values > values.max() - problem.rounding / 4) > 1
    assert results.outcome[0] in ((TIE,) if has_rival else (OPTIMAL, OBVIOUS))
    assert checked_value(problem, results) == approx(values.max(), abs=3 * problem.rounding)
    assert results.value[0] == approx(values.max(), abs=3 * problem.rounding)


@kinds
@with_charges
def test_it_equals_brute_force(kind, charges):
    for seed in seeds(kind, 25):
        problem = awkward(seed, 7, 3, charges=charges)
        assert_optimal(problem, searched(problem), all_plans(problem)[1])


@kinds
def test_the_tree_alone_equals_brute_force(kind, monkeypatch):
    """Small problems seldom reach the tree, so here it runs as Python, with no enumeration to help it."""
    for module in (stages, tree):
        monkeypatch.setattr(module, "enumerate_moves", lambda *_: False)
    monkeypatch.setattr(stages, "PATIENCE", 0)
    monkeypatch.setattr(stages, "ROOT_ROUNDS", 2)
    for seed in seeds(kind, 8):
        problem = awkward(seed, 8, 3)
        assert_optimal(problem, search_batch(ENDLESS, *arguments_for(problem))[1], all_plans(problem)[1])


@kinds
@with_charges
@pytest.mark.parametrize("split", [False, True])
def test_it_equals_highs(kind, charges, split):
    for seed in seeds(kind, 6 if split else 2):
        problem = awkward(seed, 40 if split else 18, 5, charges=charges, split=split)
        results, highs = searched(problem), solve_problem(problem, Solver())
        if results.outcome[0] == INFEASIBLE or not highs.feasible:
            assert results.outcome[0] == INFEASIBLE and not highs.feasible
            continue
        assert results.outcome[0] in (OPTIMAL, OBVIOUS, TIE), results.outcome[0] == DOUBTFUL
        assert checked_value(problem, results) == approx(problem.objective(highs.flows), abs=1e4 * problem.rounding)


@kinds
@with_charges
def test_the_bounds_hold_for_every_plan_as_good_as_the_incumbent(kind, charges):
    for seed in seeds(kind, 15):
        problem = awkward(seed, 7, 3, charges=charges)
        plans, values = all_plans(problem)
        if not len(plans):
            continue
        start = plans[np.argsort(-values)[min(seed % 12, len(plans) - 1)]]
        # Fewer steps than the problem takes to read leave the start, or the LP's rounding, as the incumbent.
        results = searched(problem, -(10**6), start=start, settles=False, rounds=seed % 3 * 5)
        figures, better = figures_of(results.sheets[0], 2), values >= results.value[0] - problem.rounding
        assert better.any() and values.max() <= results.batch.bound[0] + problem.rounding
        for plan, value in zip(plans[better], values[better]):
            cells = np.arange(problem.load.shape[1]) == plan[:, None]
            loads = np.array([(cells * problem.load)[problem.member == member].sum(axis=0) for member in range(2)])
            earnings = np.bincount(problem.member, problem.value[cells]) - (problem.site_charge * (loads > 0)).sum(1)
            truth = earnings, loads.sum(axis=1), problem.dc_charge @ loads.any(axis=0), value
            for bounds, figure in zip(vars(figures).values(), truth):
                assert np.all(bounds[LOWER] <= figure) and np.all(figure <= bounds[UPPER])
            assert results.usable[cells].all()


@pytest.mark.parametrize("seed", [0, 5, 8, 16])
@with_charges
def test_a_search_cut_off_at_any_step_has_a_true_bound(seed, charges):
    problem = awkward(seed, 40, 8, charges=charges)
    full, outcomes = searched(problem), set()
    assert full.outcome[0] == OPTIMAL
    for steps in 2 ** np.arange(8, 24):
        results = searched(problem, int(steps) - 30 * problem.load.size)
        assert results.value[0] - problem.rounding <= full.value[0] <= results.batch.bound[0] + 2 * problem.rounding
        outcomes.add(results.outcome[0])
    assert OPEN in outcomes


def test_a_gap_ends_the_search_early_and_is_kept():
    problem = awkward(0, 40, 8)
    best, results = searched(problem).value[0], searched(problem, gap=0.05)
    assert results.outcome[0] == WITHIN_GAP
    assert results.value[0] <= best <= results.batch.bound[0] <= results.value[0] + 0.05 * abs(results.value[0])


def test_an_optimal_start_is_kept_among_its_ties():
    problem = plain_problem(np.tile([2.0, 1.0], (6, 1)), np.ones((6, 2)), np.array([3.0, 3.0]))
    for start in ([0, 0, 0, 1, 1, 1], [1, 0, 1, 0, 1, 0]):
        assert searched(problem, start=np.array(start)).batch.dc[0].tolist() == start


def test_the_stop_flag_is_heeded():
    assert searched(awkward(0, 40, 8), stop=1).outcome[0] == CUT_SHORT


@pytest.mark.parametrize(("charges", "split"), [(False, False), (True, False), (True, True)])
def test_python_and_compiled_code_agree_to_the_last_bit(charges, split):
    for seed in (0, 1, 3):
        arguments = ENDLESS, *arguments_for(awkward(seed, 20, 5, charges=charges, split=split), 200_000, settles=False)
        with np.errstate(all="ignore"):
            python = search_batch(*arguments)
        arguments = *arguments[:-1], state_record()
        np.testing.assert_equal(python, KERNEL.load(*arguments)(*arguments))


def test_the_sixty_assignment_problems_of_the_or_library(reference_data):
    rows, values = list(csv.DictReader((reference_data / "gap" / "optima.csv").read_text().splitlines())), []
    for file in dict.fromkeys(row["file"] for row in rows):
        numbers = map(int, (reference_data / "gap" / file).read_text().split())
        for _ in range(next(numbers)):
            dcs, pairs = next(numbers), next(numbers)
            value, load = np.fromiter(numbers, float, 2 * dcs * pairs).reshape(2, dcs, pairs)
            problem = plain_problem(value.T, load.T, np.fromiter(numbers, float, dcs))
            results = searched(problem)
            assert results.outcome[0] in (OPTIMAL, TIE)
            values.append(checked_value(problem, results))
    assert len(values) == 60 and values == [int(row["optimum"]) for row in rows]


@pytest.mark.slow
def test_fourteen_location_problems(reference_data):
    rows = list(csv.DictReader((reference_data / "facility" / "optima.csv").read_text().splitlines()))
    assert len(rows) == 14
    for row in rows:
        numbers = np.array((reference_data / "facility" / f"{row['problem']}.txt").read_text().split(), float)
        (dcs, pairs), split = numbers[:2].astype(int), row["assignment"] == "split"
        (capacity, fixed_cost), rest = numbers[2 : 2 + 2 * dcs].reshape(dcs, 2).T, numbers[2 + 2 * dcs :]
        table = rest.reshape(pairs, 1 + dcs) if split else rest[: pairs * (1 + dcs)].reshape(1 + dcs, pairs).T
        load, member = np.repeat(table[:, :1], dcs, axis=1), np.zeros(pairs, int)
        allowed = split | (load <= capacity)
        problem = AssignmentProblem(
            -table[:, 1:], load, capacity, allowed, member, np.zeros((1, dcs)), fixed_cost, split
        )
        results = searched(problem)
        assert results.outcome[0] in (OPTIMAL, TIE)
        assert -checked_value(problem, results) == approx(float(row["cost"]), abs=1e-3)
