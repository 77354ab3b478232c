"""The fast evaluator against the plain one, on awkward networks."""

import itertools
import random
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import dpsc
from dpsc.api.game import oracle_of
from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.assign import obvious_solution, solution_of
from dpsc.coalition.figures import ESTIMATE, LOWER, UPPER, exact_figures
from dpsc.coalition.instance import instance_of
from dpsc.coalition.search import evaluator, running
from dpsc.coalition.ties import alone_by
from dpsc.solvers.interrupt import JOB, abandon
from dpsc.support import budget


def network_of(seed):
    """With charges, no limits, equal demands, a second DC or a short reach, by turns."""
    draw = random.Random(seed)
    network = dpsc.generate(3, 7, seed, mu=draw.choice([1.0, 1.2, 2]), scale_exponent=draw.choice([0.3, 0.5, 1]))
    changes = [
        {},
        {"fixed_cost": draw.choice([2e4, 1e6])},
        {"site_cost": 5e4, "orders_per_year": {"A": 12}},
        {"max_distance": 400},
        {"capacity": {network.dcs["dc"][0]: np.inf}, "transport_per_distance": 0},
        {"demand": network.demand.assign(demand=100), "capacity": 850},
    ]
    return network.replace(**changes[seed % len(changes)])


def fast_for(network, **options):
    return oracle_of(network, **options).planner.evaluator


def climb(fast, members):
    """The coalition's evaluation at each effort, up to the final one."""
    found, alone = [None], {}
    for firm in members if members[1:] else ():
        instance = instance_of(fast.costs, (firm,), split=fast.method.split)
        alone[firm] = alone_by(instance, climb(fast, (firm,))[-1].solution.flows)
    while not (found[-1] and found[-1].final):
        found += fast.evaluate([members], max(len(found), found[-1].effort + 1) if found[-1] else 1, found[-1:], alone)
    return found[1:]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("assignment", ["profit", "split", "distance", "exact"])
@pytest.mark.slow
def test_each_rung_bounds_the_plan_that_the_solver_finds(seed, assignment, monkeypatch):
    monkeypatch.setattr(evaluator, "LADDER", (-3_000, 0, 30_000, 10**9))  # so that small problems climb too
    fast = fast_for(network_of(seed), assignment=assignment)
    for members in [(0, 2)] if assignment == "exact" else [(1,), *itertools.combinations(range(3), 2), (0, 1, 2)]:
        instance, rungs = instance_of(fast.costs, members, split=assignment == "split"), climb(fast, members)
        final, plain = rungs[-1], solution_of(instance, fast.method)
        if assignment == "exact":
            assert final.figures.total[ESTIMATE] == approx(accounts_of(instance, plain.flows).profit, rel=2e-9)
        else:
            assert instance.problem.objective(final.solution.flows) == approx(
                instance.problem.objective(plain.flows), rel=1e-9
            )
        if obvious := obvious_solution(instance, fast.method):
            assert not final.solution.mip and final.solution.flows.dc.tolist() == obvious.flows.dc.tolist()
        for found in rungs:
            priced = exact_figures(accounts_of(instance, found.solution.flows))
            for name, bounds in vars(found.figures).items():
                assert bounds[ESTIMATE] == approx(getattr(priced, name)[ESTIMATE], rel=1e-12)
                for truth in (getattr(final.figures, name)[ESTIMATE], bounds[ESTIMATE]):
                    assert np.all(bounds[LOWER] <= truth) and np.all(truth <= bounds[UPPER])


def test_the_solver_closes_what_the_ladder_leaves_open(monkeypatch):
    network, members = dpsc.generate(5, 16, 1, mu=1.3), tuple(range(5))
    searched = climb(fast_for(network), members)[-1]
    monkeypatch.setattr(evaluator, "LADDER", (0, 0, 0, 0))
    closed = climb(fast_for(network), members)[-1]
    assert searched.effort < closed.effort == 5 and closed.solution.status is dpsc.Status.OPTIMAL
    assert closed.solution.flows.dc.tolist() == searched.solution.flows.dc.tolist()


def test_with_no_slack_the_first_rung_still_gives_each_coalition_a_plan():
    fast = fast_for(dpsc.generate(6, 24, 2, mu=1.0))
    coalitions = list(itertools.combinations(range(6), 4))
    assert all(found.figures for found in fast.evaluate(coalitions, 1, [None] * len(coalitions), {}))


@pytest.mark.parametrize("by_budget", [True, False])
def test_a_long_search_stops_with_a_plan_and_a_bound(by_budget, monkeypatch):
    monkeypatch.setattr(evaluator, "LADDER", (30_000, 10**15))
    fast, members = fast_for(dpsc.generate(40, 40, 1, mu=1.1)), tuple(range(40))
    (first,) = fast.evaluate([members], 1, [None], {})
    token = JOB.set(f"test {by_budget}")
    try:
        with budget.limited(0.3 if by_budget else None):
            threading.Timer(0.3, abandon, ["test False"]).start()
            (found,) = fast.evaluate([members], 2, [first], {})
    finally:
        JOB.reset(token)
    assert (found.final, found.effort) == (False, 1)
    assert first.solution.bound >= found.solution.bound > found.figures.total[ESTIMATE]
    assert found.solution.gap <= first.solution.gap


def test_python_works_on_while_the_kernel_is_compiled(monkeypatch):
    network = dpsc.generate(3, 8, 1, mu=1.3)
    expected = dpsc.solve(network).payoffs.tolist()
    for kernel in (running.KERNEL, running.LEAN_KERNEL):
        monkeypatch.setattr(kernel, "ready", lambda *_: None)
        monkeypatch.setattr(kernel, "allowance", 0)
    assert dpsc.solve(network).payoffs.tolist() == expected


def test_the_examples_need_no_numba():
    code = "import sys, dpsc\nfor name in ('tiny', 'us-retail'): dpsc.solve(dpsc.example(name))\n"
    code += "print('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b"False"


def test_a_small_problem_with_charges_soon_goes_to_the_solver(monkeypatch):
    """Its gap lies in the large firm's whole zones, which no branch on the small firms' charges can close."""
    fast, allowed = fast_for(dpsc.read(Path(__file__).parent / "slow-charges")), []

    def run(arrays, batch, rung, *steps):
        allowed.append(rung.steps)
        assert sum(allowed) < 5_000_000
        return running.run(arrays, batch, rung, *steps)

    monkeypatch.setattr(evaluator, "run", run)
    members = (0, 2, 3)
    final, instance = climb(fast, members)[-1], instance_of(fast.costs, members, split=False)
    assert final.effort == fast.top and final.solution.status is dpsc.Status.OPTIMAL
    assert final.solution.flows.dc.tolist() == solution_of(instance, fast.method).flows.dc.tolist()
