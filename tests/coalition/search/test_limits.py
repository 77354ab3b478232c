"""The compiled search on problems with many limits for each DC, against brute force and HiGHS."""

import numpy as np
import pytest
from pytest import approx
from searching import KINDS, all_plans, arguments_for, awkward, checked_value, searched, with_limits
from test_kernel import assert_optimal, kinds, seeds, with_charges

import dpsc
from dpsc.coalition.figures import LOWER, UPPER
from dpsc.coalition.mip import solve_problem
from dpsc.coalition.search.batch import OBVIOUS, search_batch
from dpsc.coalition.search.conversion import figures_of
from dpsc.coalition.search.running import ENDLESS, KERNEL
from dpsc.coalition.search.solve import DOUBTFUL, INFEASIBLE, OPEN, OPTIMAL, TIE
from dpsc.coalition.search.state import state_record


def limited(seed, pairs, dcs, **options):
    return with_limits(awkward(seed, pairs, dcs, **options), seed)


@kinds
@with_charges
def test_it_equals_brute_force(kind, charges):
    for seed in seeds(kind, 20):
        problem = limited(seed, 7, 3, charges=charges)
        assert_optimal(problem, searched(problem), all_plans(problem)[1])


@with_charges
def test_split_plans_equal_those_of_highs(charges):
    outcomes = []
    for seed in range(4 * len(KINDS)):
        problem = limited(seed, 20, 4, charges=charges, split=True)
        results, highs = searched(problem), solve_problem(problem, dpsc.Solver())
        outcomes.append(results.outcome[0])
        if outcomes[-1] in (OPTIMAL, OBVIOUS, TIE):
            assert checked_value(problem, results) == approx(problem.objective(highs.flows), abs=1e5 * problem.rounding)
        else:
            assert outcomes[-1] == DOUBTFUL or (outcomes[-1] == INFEASIBLE and not highs.feasible)
    assert outcomes.count(OPTIMAL) > 10 and outcomes.count(DOUBTFUL) < 4


@kinds
@with_charges
def test_the_bounds_hold_for_every_plan_as_good_as_the_incumbent(kind, charges):
    for seed in seeds(kind, 10):
        problem = limited(seed, 7, 3, charges=charges)
        plans, values = all_plans(problem)
        if not len(plans):
            continue
        start = plans[np.argsort(-values)[min(seed % 12, len(plans) - 1)]]
        results = searched(problem, -(10**6), start=start, settles=False)
        figures, better = figures_of(results.sheets[0], 2), values >= results.value[0] - problem.rounding
        assert better.any() and values.max() <= results.batch.bound[0] + problem.rounding
        for plan, value in zip(plans[better], values[better]):
            cells = np.arange(problem.load.shape[1]) == plan[:, None]
            used = np.array([cells[problem.member == member].any(axis=0) for member in range(2)])
            earnings = np.bincount(problem.member, problem.value[cells]) - (problem.site_charge * used).sum(axis=1)
            for bounds, figure in ((figures.earnings, earnings), (figures.pooled, earnings.sum() - value)):
                assert np.all(bounds[LOWER] - problem.rounding <= figure)
                assert np.all(figure <= bounds[UPPER] + problem.rounding)
            assert results.usable[cells].all()


@pytest.mark.parametrize("seed", [0, 1, 8, 16])
@with_charges
def test_a_search_cut_off_at_any_step_has_a_true_bound(seed, charges):
    problem = limited(seed, 16, 4, charges=charges)
    best, outcomes = problem.objective(solve_problem(problem, dpsc.Solver()).flows), set()
    for steps in 2 ** np.arange(6, 28):
        results = searched(problem, int(steps) - 30 * problem.load.size)
        assert results.value[0] - 1e3 * problem.rounding <= best <= results.batch.bound[0] + 1e3 * problem.rounding
        outcomes.add(results.outcome[0])
    assert {OPEN, OPTIMAL} <= outcomes


@pytest.mark.parametrize(("charges", "split"), [(False, False), (True, False), (True, True)])
def test_python_and_compiled_code_agree_to_the_last_bit(charges, split):
    for seed in (0, 1):
        arguments = ENDLESS, *arguments_for(limited(seed, 12, 4, charges=charges, split=split), 30_000, settles=False)
        with np.errstate(all="ignore"):
            python = search_batch(*arguments)
        arguments = *arguments[:-1], state_record()
        np.testing.assert_equal(python, KERNEL.load(*arguments)(*arguments))


@pytest.mark.slow
def test_six_firms_with_seasons_reach_the_optimum_that_highs_proved(reference_data):
    result = dpsc.solve(dpsc.read(reference_data / "seasons" / "6-firms-12-dcs"), sharing="epm", reference=False)
    assert result.proven and result.stats["search_off"] is None
    assert -result.total_profit == approx(100_264_675.53, abs=0.01)
    assert -result.firms["alone"].sum() == approx(129_146_703.49, abs=0.01)
