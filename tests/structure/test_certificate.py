"""The certificate of a run that was stopped, or left a gap, against every coalition's final figures."""

import itertools
from pathlib import Path

import brute
import pytest

import dpsc
from dpsc.coalition.search import evaluator
from dpsc.structure import certificate, master_strategy, provisional
from dpsc.support import budget

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def clock(monkeypatch):
    """It counts its own readings, so that each run stops at the same step on any machine."""
    monkeypatch.setattr(budget, "clock", itertools.count().__next__)
    monkeypatch.setattr(provisional, "SECONDS_TO_CHOOSE", 1e9)
    monkeypatch.setattr(certificate, "SECONDS_TO_SEARCH", 1e9)
    return budget.clock


def truth_of(network, sharing):
    """The final result, and every group's payoffs. With side payments only their sums count."""
    fixed = dpsc.Game(network, sharing=sharing if sharing in ("egalitarian", "shapley") else "proportional")
    payoffs = {group: fixed.payoffs(group) for group in brute.groups(fixed.firms)}
    return dpsc.solve(fixed, sharing=sharing), {group: offer for group, offer in payoffs.items() if offer is not None}


def check(result, final, payoffs):
    gains = [offer - result.payoffs[list(group)] for group, offer in payoffs.items()]
    excess = max(gain.sum() if result.game.side_payments else gain.min() for gain in gains)
    slack = 1e-8 * abs(final.total_alone)
    assert final.total_profit - result.total_profit <= result.certificate.gain + slack
    assert excess <= result.certificate.excess + slack
    assert result.to_dict()["certificate"] == vars(result.certificate)


def stopped_runs(clock, network, sharing, count):
    began = clock()
    whole = dpsc.solve(network, sharing=sharing, budget=1e12)
    steps = clock() - began
    return whole, [dpsc.solve(network, sharing=sharing, budget=1 + steps * at // count) for at in range(count)]


@pytest.mark.parametrize("sharing", ["egalitarian", "proportional", "shapley", "epm", "tariff"])
def test_it_holds_wherever_a_run_with_long_solves_is_stopped(sharing, clock, monkeypatch):
    network, tightened = dpsc.generate(4, 9, 3, mu=1.25).replace(price=250), []
    final, payoffs = truth_of(network, sharing)
    monkeypatch.setattr(evaluator, "LADDER", (-6_000, -3_000, 0, 10**9))  # so that small problems take long solves
    monkeypatch.setattr(master_strategy, "tighten", lambda *work: tightened.append(certificate.tighten(*work)))
    whole, stopped = stopped_runs(clock, network, sharing, 5)
    assert whole.payoffs.tolist() == pytest.approx(final.payoffs.tolist()) and (tightened or sharing == "tariff")
    assert whole.certificate == dpsc.Certificate(0, whole.epsilon) and not stopped[0].proven
    for result in stopped:
        check(result, final, payoffs)


@pytest.mark.slow
@pytest.mark.parametrize("sharing", ["proportional", "nucleolus", "tariff"])
@pytest.mark.parametrize("case", ["hard-peaks", "for-rent", "today"])
def test_it_holds_under_many_limits(case, sharing, clock, monkeypatch):
    network = dpsc.read(CASES / case)
    final, payoffs = truth_of(network, sharing)
    monkeypatch.setattr(evaluator, "LADDER", (0, 20_000, 200_000, 10**9))
    for result in stopped_runs(clock, network, sharing, 8)[1]:
        check(result, final, payoffs)


@pytest.mark.parametrize("sharing", ["proportional", "epm", "tariff"])
def test_it_covers_a_gap_by_no_more_than_the_plans_bounds(sharing):
    network = dpsc.generate(4, 9, 3, mu=1.25).replace(price=250)
    result = dpsc.solve(network, sharing=sharing, solver=dpsc.Solver(gap=0.2))
    assert not result.proven and result.certificate.gain > 0
    check(result, *truth_of(network, sharing))
    if sharing != "proportional":
        assert result.certificate.gain <= sum(plan.bound - plan.profit for plan in result.plans) + 1e-6
    for report in (result.for_firm("A"), result.joint()):
        assert "% of the gain, for all the firms" in str(report)
        assert f"{result.certificate.gain:,.0f}" not in str(report)


@pytest.mark.parametrize("sharing", ["proportional", "tariff"])
def test_it_has_no_excess_where_stability_was_not_asked_for(sharing):
    assert dpsc.solve(dpsc.example("tiny"), sharing=sharing, stability="none").certificate == dpsc.Certificate(0, None)
