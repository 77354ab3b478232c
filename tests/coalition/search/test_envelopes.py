"""The bounds on lots and warehousing, against every plan of small networks."""

import numpy as np
import pytest
from searching import all_plans

import dpsc
from dpsc.api.game import oracle_of
from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.figures import ESTIMATE, LOWER, UPPER, exact_figures
from dpsc.coalition.instance import instance_of
from dpsc.coalition.problem import whole_flows
from dpsc.coalition.search import evaluator
from dpsc.coalition.search.conversion import figures_of
from dpsc.coalition.solution import Solution


def bounds_from(fast, members, plan):
    """The figures and the value that the search gives, if it starts from this plan and may take no steps."""
    rung = fast.rungs[1]._replace(steps=-(10**6), settles=False)
    results = fast._run([members], rung, [Solution(whole_flows(plan), dpsc.Status.OTHER_LIMIT)])
    return figures_of(results.sheets[0], len(members)), results.value[0]


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_for_every_plan_as_good_as_the_incumbent(seed):
    network = dpsc.generate(2, 5, seed, mu=1.3, scale_exponent=[1, 0.5, 0.9][seed % 3])
    network = network.replace(**[{}, {"orders_per_year": {"A": 12}}, {}, {"fixed_cost": 2e4}][seed % 4])
    fast = oracle_of(network).planner.evaluator
    instance = instance_of(fast.costs, (0, 1), split=False)
    plans, values = all_plans(instance.problem)
    figures, value = bounds_from(fast, (0, 1), plans[np.argsort(-values)[min(3 * seed, len(plans) - 1)]])
    better = plans[values >= value - instance.problem.rounding]
    assert len(better)
    for plan in better:
        truth = exact_figures(accounts_of(instance, whole_flows(plan)))
        for name, bounds in vars(figures).items():
            figure = getattr(truth, name)[ESTIMATE]
            assert np.all(bounds[LOWER] <= figure) and np.all(figure <= bounds[UPPER])


def test_the_bounds_count_each_zone_once(monkeypatch):
    """By the range of each load alone, every DC could be at its fullest at once, or at its emptiest."""
    monkeypatch.setattr(evaluator, "LADDER", (0,))
    fast, members = oracle_of(dpsc.generate(5, 12, 1, mu=1.3)).planner.evaluator, tuple(range(5))
    figures = fast.evaluate([members], 1, [None], {})[0].figures
    assert figures.pooled[LOWER] < figures.pooled[UPPER] < 1.1 * figures.pooled[LOWER]
    assert np.all(figures.lots[UPPER] < 3 * figures.lots[LOWER])
