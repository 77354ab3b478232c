"""The search for many firms. It is hobbled here, so that it misses things on games small enough for brute force."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor

import brute
import numpy as np
import pytest

import dpsc
from dpsc.structure.search import claims, rounds, strategy
from dpsc.support import budget

SLACK = 1e-6  # of the largest figure


@pytest.fixture
def hobbled(monkeypatch):
    monkeypatch.setattr(strategy, "FEW", 1)
    monkeypatch.setattr(strategy, "STAGES", tuple((effort, 2, share) for effort, _, share in strategy.STAGES))
    monkeypatch.setattr(strategy, "QUIET_HUNTS", 1)
    monkeypatch.setattr(rounds, "LOOKS_FOR_A_FIRM", 1)
    monkeypatch.setattr(rounds, "MASTER_UP_TO", 0)

    def lists(count):
        monkeypatch.setattr(claims, "MAX_COALITIONS", count)
        monkeypatch.setattr(claims, "MOST_UNBOUNDED", count)

    lists(30)
    return lists


def drawn_game(seed, count=7, **options):
    """Each player has 10 alone, and each pair in a coalition adds or takes away something."""
    fit = np.random.RandomState(seed).normal(0.5, 2, (count, count))

    def total(players):
        places = [int(player[1:]) for player in players]
        return 10 * len(places) + sum(fit[pair] for pair in itertools.combinations(places, 2)) / len(places) ** 0.5

    return dpsc.Game.from_function([f"P{at:02}" for at in range(count)], total, **options)


def assert_claims_hold(result, truth):
    """`truth` is the same game, of which every coalition is solved to the end."""
    firms, paid, least = truth.firms, result.payoffs, result.options["min_gain"] * truth.alone.abs()
    rivals, slack = list(map(set, result.forbid)), SLACK * paid.abs().max()
    groups = [g for g in brute.groups(firms, result.max_size) if not any(pair <= set(g) for pair in rivals)]
    value = {group: truth.value(group) for group in groups}
    asked = (paid + least).to_dict()

    def temptation(group):
        if truth.side_payments:
            return value[group] - sum(asked[firm] for firm in group)
        return min(offer - asked[firm] for firm, offer in truth.payoffs(group).items())

    assert sorted(itertools.chain(*result.structure)) == sorted(firms)
    assert set(result.structure) <= set(groups)
    if result.stability != "none" or truth.side_payments:
        change = result.firms.set_index("firm")["change"]
        assert all(change[firm] >= least[firm] * (len(g) > 1) - slack for g in result.structure for firm in g)
    assert not result.proven
    if result.stability != "core":
        assert (result.stable, result.epsilon, result.certificate.excess) == (None, None, None)
    else:
        tempted = {g: temptation(g) for g in groups if g not in result.structure and value[g] is not None}
        assert all(
            gain <= (result.epsilon or 0) + slack for g, gain in tempted.items() if len(g) <= result.checked_size
        )
        assert max(tempted.values()) <= result.certificate.excess + slack
        assert result.stable in (None, max(tempted.values()) <= slack)
        if result.blocking and result.stable is False:
            assert tempted[result.blocking.coalition] == pytest.approx(result.epsilon, abs=slack)
    best = dpsc.master(
        truth,
        stability=result.stability,
        max_size=result.max_size,
        forbid=result.forbid,
        min_gain=result.options["min_gain"],
    )
    assert best.total_profit <= result.total_profit + result.certificate.gain + slack
    if result.stability == "internal":
        inside = (part for group in result.structure for part in brute.groups(group) if part != group)
        assert all(temptation(part) <= slack for part in inside)


def stopped_after(monkeypatch, steps, game, **options):
    with monkeypatch.context() as patch:
        patch.setattr(budget, "clock", itertools.count().__next__)
        return dpsc.solve(game, method="search", budget=steps, **options)


LIMITS = [{}, {"max_size": 3}, {"min_gain": "2%"}, {"stability": "individual"}]


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 18))])
def test_it_claims_no_more_than_is_true_of_a_function(hobbled, monkeypatch, seed):
    sharing = ("epm", "shapley", "nucleolus")[seed % 3]
    options = [*LIMITS, {"forbid": [("P00", "P01")]}][seed % 5]
    options = {"stability": "internal"} if seed in (6, 11) else options
    hobbled(30 if seed % 2 else 200)
    truth = drawn_game(seed, sharing=sharing)
    assert_claims_hold(dpsc.solve(drawn_game(seed, sharing=sharing), method="search", **options), truth)
    assert_claims_hold(stopped_after(monkeypatch, 20 + 30 * seed, drawn_game(seed, sharing=sharing), **options), truth)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_it_claims_no_more_than_is_true_of_a_network(hobbled, monkeypatch, seed):
    network = dpsc.generate(6, 5, seed=seed, mu=1.3)
    sharing = ("proportional", "epm", "egalitarian", "shapley", "nucleolus")[seed % 5]
    options = {"sharing": sharing} | [*LIMITS, {"forbid": [("A", "B")]}, {}, {"stability": "none"}][seed % 7]
    hobbled(25 if seed % 2 else 100)
    truth = dpsc.Game(network, sharing=sharing)
    assert_claims_hold(dpsc.solve(network, method="search", **options), truth)
    assert_claims_hold(stopped_after(monkeypatch, 10 + 25 * seed, network, **options), truth)


def test_a_tempted_group_that_it_misses_is_beyond_the_checked_size(hobbled):
    """Nothing hints at the one group that gains."""
    players = list("ABCDEFGHIJKL")
    hobbled(100)
    result = dpsc.solve(dpsc.Game.from_function(players, lambda g: len(g) + (g == tuple("BDFHJL"))), method="search")
    assert (len(result.structure), result.stable, result.blocking, result.checked_size) == (12, None, None, 2)
    assert (result.certificate.gain, result.certificate.excess) == (np.inf, np.inf)
    assert "Every group of up to 2 firms was checked" in " ".join(str(result).split())


def test_a_few_coalitions_get_the_masters_proof():
    found, exact = (dpsc.solve(dpsc.example("tiny"), method=method) for method in ("search", "fast"))
    assert (found.structure, found.proven, found.stable) == (exact.structure, True, True)
    assert (found.checked_size, exact.checked_size) == (3, None)


def test_too_many_coalitions_point_to_the_search_which_knows_its_own_limit():
    with pytest.raises(dpsc.LimitError, match="--method search"):
        dpsc.solve(drawn_game(0, 30))
    with pytest.raises(dpsc.LimitError, match="at most 12 firms"):
        dpsc.solve(drawn_game(0, 30, sharing="shapley"), method="search")


@pytest.mark.slow
@pytest.mark.parametrize("sharing", ["epm", "shapley"])
def test_it_finds_teams_that_are_hidden_among_too_many_coalitions(sharing):
    def total(players):
        pairs = itertools.combinations(players, 2)
        return 10 * len(players) + sum(1 if first % 6 == second % 6 else -1 for first, second in pairs)

    game = dpsc.Game.from_function(range(24), total, sharing=sharing)
    result = dpsc.solve(game, method="search", max_size=6)
    assert result.structure == tuple(tuple(range(first, 24, 6)) for first in range(6))
    assert (result.stable, result.checked_size) == (None, 3)


@pytest.mark.slow
def test_workers_and_the_cache_change_nothing(hobbled, tmp_path):
    network = dpsc.generate(8, 5, seed=3, mu=1.3)
    with ThreadPoolExecutor(2) as executor:
        ways = [{"workers": 1}, {"workers": 2}, {"executor": executor}, *[{"cache": tmp_path / "plans.db"}] * 2]
        results = [dpsc.solve(network, method="search", **way) for way in ways]
    assert len({(r.structure, r.total_profit, r.epsilon, r.stats["coalitions"]) for r in results}) == 1
    assert results[-1].stats["reused"]


def test_the_callback_and_ctrl_c_stop_it_with_an_answer(hobbled):
    result = dpsc.solve(drawn_game(1), method="search", callback=lambda progress: True)
    assert (result.stopped, result.proven) == ("callback", False)
    calls, truth = itertools.count(), drawn_game(1)

    def total(players):
        if next(calls) == 30:
            raise KeyboardInterrupt
        return truth.value(players)

    with pytest.raises(dpsc.Interrupted) as stop:
        dpsc.solve(dpsc.Game.from_function(truth.firms, total), method="search")
    assert stop.value.result.gain > 0
    assert_claims_hold(stop.value.result, truth)


@pytest.mark.slow
@pytest.mark.parametrize("sharing", ["proportional", "epm"])
def test_its_result_goes_through_every_report(hobbled, monkeypatch, tmp_path, sharing):
    monkeypatch.setattr(strategy, "MOST_SAVED", 20)
    network = dpsc.generate(14, 3, seed=1)
    result = dpsc.solve(network, method="search", sharing=sharing, max_size=9)
    text = " ".join(str(result).split())
    assert "Not proven" in text and "On the coalitions that the search looked at" in text
    assert "no structure is" not in text and "Stable under" not in text
    assert "plans found so far" in result.explain("A").reason
    assert "did not look at it" in result.explain(result.game.firms).reason
    for report in (result, result.for_firm("A"), result.joint()):
        assert json.loads(json.dumps(report.to_dict()))["checked_size"] == result.checked_size
        assert "was checked" in " ".join(str(report).split())
    result.write(tmp_path / "page.html")
    result.save(tmp_path / "deal.dpsc")
    loaded = dpsc.load(tmp_path / "deal.dpsc")
    assert (str(loaded), loaded.checked_size) == (str(result), result.checked_size)
    assert [plan.profit for plan in loaded.plans] == [plan.profit for plan in result.plans]
    assert loaded.explain("A").alternatives
    settled = dpsc.settle(loaded, result.assignments[["firm", "zone", "demand"]])
    assert len(result.invoices) and settled.firms["profit"].sum() == pytest.approx(result.total_profit)
    judged = dpsc.evaluate(result.game, result.structure, max_size=9)
    assert judged.rational and judged.checked_size and judged.stable is not True


@pytest.mark.slow
def test_seasons(hobbled):
    network = dpsc.example("us-seasons")
    result = dpsc.solve(network, method="search", sharing="epm", max_size=2)
    assert len(result.periods) and result.gain > 0
    assert_claims_hold(result, dpsc.Game(network, sharing="epm"))
