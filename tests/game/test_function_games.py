"""Games from a function, and from several networks."""

import json
import os
import pickle
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import brute
import numpy as np
import pytest
from pytest import approx

import dpsc
from dpsc.planning import workers
from dpsc.support import budget

SLOWER = ("shapley", "nucleolus")
SIZES = {10: 3.0, 2: 7.0, 33: 4.0, 4: 9.0}


def cost(players):
    return sum(SIZES[player] for player in players) ** 0.7 + 0.9 * (len(players) > 2)


class Counted:
    def __init__(self, function=cost):
        self.function, self.calls = function, Counter()

    def __call__(self, players):
        self.calls[players] += 1
        return self.function(players)


@dataclass(frozen=True)
class Depot:
    number: int


@pytest.mark.parametrize("sharing", ["epm", "nucleolus", "shapley"])
def test_it_is_the_game_of_its_table_and_each_coalition_is_asked_once(sharing):
    function = Counted()
    game = dpsc.Game.from_function(SIZES, function, kind="cost", sharing=sharing)
    assert not function.calls
    table = dpsc.Game.from_values({c: cost(c) for c in brute.groups(list(SIZES))}, kind="cost", sharing=sharing)
    result = dpsc.solve(game)
    assert str(result) == str(dpsc.solve(table))
    assert str(result.explain([10, 2])) == str(dpsc.solve(table).explain([10, 2]))
    assert list(map(str, dpsc.structures(game, stability="none"))) == list(
        map(str, dpsc.structures(table, stability="none"))
    )
    assert game.to_frame().equals(table.to_frame())
    dpsc.compare_rules(game.with_sharing("nucleolus"))
    assert function.calls == Counter(brute.groups(list(SIZES)))


def test_only_what_is_needed_is_asked_of_many_players():
    function = Counted(lambda players: len(players) ** 2)
    game = dpsc.Game.from_function(range(40), function)
    assert (game.value([7, 3]), list(function.calls)) == (4, [(3, 7)])
    assert dpsc.allocate(game, "ecm").tolist() == approx([40] * 40)
    assert len(function.calls) == 1 + 40 + 40 + 1
    pairs = [(player, player + 1) for player in range(0, 40, 2)]
    assert dpsc.evaluate(game, pairs, stability="internal").stable
    assert len(function.calls) == 82 + 20
    with pytest.raises(dpsc.LimitError, match=r"max_size=3 .*there are 10,700\. .*method=.search."):
        dpsc.solve(game)


@pytest.mark.parametrize("players", [[3, 1, 2], [(0, 1), (1, 0), (2, 2)], [Depot(1), 2.5, " x "]], ids=str)
def test_players_keep_their_type(players, tmp_path):
    a, b, c = players
    values = {(a,): 1, (b,): 1, (c,): 1, (a, b): 9, (a, c): 8, (b, c): 7, (a, b, c): 9.5}
    game, seen = dpsc.Game.from_function(players, values.__getitem__), []
    result = dpsc.solve(game, callback=lambda present: seen.append(present.structure))
    outcome = dpsc.evaluate(game, result.structure, result.payoffs)
    assert result.structure == outcome.structure == dpsc.master(game).structure == seen[-1] == ((a, b), (c,))
    for firms in (game.firms, game.alone.index, result.payoffs.index, result.firms["firm"], outcome.payoffs.index):
        assert [(firm, type(firm)) for firm in firms] == [(player, type(player)) for player in players]
    assert list(dpsc.allocate(game, "equal").index) == list(dpsc.compare_rules(game).columns[-3:]) == players
    assert result.blocking.coalition == tuple(result.blocking.gains) and result.blocking.coalition in values
    assert set(game.has_core().witness) == {(a, b), (a, c), (b, c)}
    assert result.explain([c, b]).coalition == tuple(game.payoffs([c, b]).index) == (b, c)
    assert result.to_dict()["structure"] == json.loads(json.dumps(result.to_dict()))["structure"]
    assert str(c).strip() in str(result.for_firm(c)) and str(result.joint()) and outcome._repr_html_()
    result.save(tmp_path / "deal.dpsc")
    loaded = dpsc.load(tmp_path / "deal.dpsc")
    assert str(loaded) == str(result)
    with pytest.raises(dpsc.InputError, match="came from a function"):
        dpsc.solve(loaded.game)


@pytest.mark.slow
def test_every_report_of_numbered_players(tmp_path):
    result = dpsc.solve(dpsc.Game.from_function(SIZES, cost, kind="cost", sharing="shapley"))
    for name in ("page.html", "book.xlsx", "tables"):
        result.write(tmp_path / name)
    assert "33" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert result.plot.gains()


@pytest.mark.parametrize("answer", [None, "12", float("nan"), float("inf"), True, [1], 10**400, np.ones(2)], ids=type)
def test_what_is_no_number_names_the_coalition(answer):
    game = dpsc.Game.from_function("ABC", lambda group: answer if group == ("A", "C") else np.array(len(group)))
    with pytest.raises(dpsc.InputError, match=r"for A \+ C\. It must give a finite number"):
        dpsc.solve(game)


def test_an_error_names_the_coalition_and_loses_nothing(tmp_path):
    broken = Counted(lambda players: cost(players) / (players != (2, 33)))
    with pytest.raises(dpsc.InputError, match=r"failed for 2 \+ 33, with ZeroDivisionError") as caught:
        dpsc.solve(dpsc.Game.from_function(SIZES, broken, cache=tmp_path / "values.db", name="one"))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    mended, other = Counted(), Counted()
    game = dpsc.Game.from_function(SIZES, mended, kind="cost", cache=tmp_path / "values.db", name="one")
    assert game.to_frame()["cost"].tolist() == list(map(cost, brute.groups(list(SIZES))))
    assert broken.calls.keys() & mended.calls.keys() == {(2, 33)} and len(broken.calls) > 4
    dpsc.solve(dpsc.Game.from_function(SIZES, other, name="two"), cache=tmp_path / "values.db")
    assert len(other.calls) == 15


@pytest.mark.parametrize(
    ("players", "options", "message"),
    [
        ([], {}, "one or more"),
        (3, {}, "range"),
        ([1, "1"], {}, 'both called "1"'),
        ([[1], [2]], {}, "cannot serve as a name"),
        ("AB", {"cache": "values.db"}, "cannot tell one function from another"),
        ("AB", {"sharing": "tariff"}, "came from a function"),
        ("AB", {"kind": "saving"}, "not one of"),
    ],
)
def test_bad_arguments(players, options, message):
    with pytest.raises(dpsc.InputError, match=message):
        dpsc.Game.from_function(players, len, **options)


def test_an_executor_does_the_work_and_the_result_outlives_it():
    threads = set()
    game = dpsc.Game.from_function(SIZES, lambda players: threads.add(threading.get_ident()) or -cost(players))
    with ThreadPoolExecutor(2) as executor:
        result = dpsc.solve(game, executor=executor, max_size=2)
    assert threads and threading.get_ident() not in threads
    assert result.game.value(SIZES) == pickle.loads(pickle.dumps(result)).game.value(SIZES) == -cost(SIZES)


@pytest.mark.slow
def test_slow_functions_go_to_other_processes_if_they_can(monkeypatch):
    monkeypatch.setattr(workers.Workers, "_pool_pays", lambda self, left, pace: self.count > 1)
    game, lock = dpsc.Game.from_function("ABC", lambda group: os.getpid(), workers=2), threading.Lock()
    assert os.getpid() not in game.to_frame()["profit"].tolist()
    game = dpsc.Game.from_function("ABC", lambda group: lock and os.getpid(), workers=2)
    assert set(game.to_frame()["profit"]) == {os.getpid()}
    with pytest.raises(dpsc.InputError, match=r"failed for B \+ C, with ZeroDivisionError"):
        dpsc.solve(dpsc.Game.from_function("ABC", lambda group: 1 / (group != ("B", "C")), workers=2))


@pytest.mark.parametrize("sharing", ["epm", "shapley"])
@pytest.mark.parametrize("seconds", [1.5, 8.5])
def test_a_stopped_run_promises_nothing_and_can_go_on(sharing, seconds, monkeypatch):
    function = Counted()
    monkeypatch.setattr(budget, "clock", lambda: float(len(function.calls)))
    game = dpsc.Game.from_function(SIZES, function, kind="cost", sharing=sharing)
    result = dpsc.solve(game, budget=seconds)
    asked = len(function.calls)
    assert (result.stopped, result.proven, result.stable, len(result.doubts)) == ("budget", False, None, 15 - asked)
    assert result.total_profit == approx(-sum(map(cost, result.structure)))
    assert "Nothing bounds" in str(result) and str(result.for_firm(2)) and str(result.explain(2))
    assert "plans" not in f"{result} {result.explain(2)}" and "totals found so far" in str(result.explain(2))
    assert result.to_dict()["certificate"] == {"gain": None, "excess": None}
    assert len(function.calls) == asked < 15
    assert dpsc.solve(result.game).proven and set(function.calls.values()) == {1}


def forecasts(network, count=2):
    demand = network.demand
    factors = np.random.default_rng(0).uniform(0.6, 1.0, (count, len(demand)))
    return [network.replace(demand=demand.assign(demand=demand["demand"] * row)) for row in factors]


def check_expected(networks, weights, sharing, **options):
    """Against the table of the weighted means, from each network's game solved in full."""
    frames = [dpsc.Game(network, sharing=sharing, **options).to_frame() for network in networks]
    figures = [frame.set_index(list(frame.columns[:-1])) for frame in frames]
    mean = (sum(weight * frame for weight, frame in zip(weights, figures)) / sum(weights)).dropna().reset_index()
    game = dpsc.Game.from_networks(networks, weights, sharing=sharing, **options)
    table = dpsc.Game.from_values(mean, sharing=sharing) if game.side_payments else dpsc.Game.from_payoffs(mean)
    result, expected = dpsc.solve(game), dpsc.solve(table)
    assert (result.structure, result.stable, result.proven) == (expected.structure, expected.stable, True)
    assert result.payoffs.to_dict() == approx(expected.payoffs.to_dict())
    assert [s.structure for s in dpsc.structures(game, 4, stability="individual")] == [
        s.structure for s in dpsc.structures(table, 4, stability="individual")
    ]
    return result


@pytest.mark.parametrize("sharing", ["proportional", *(pytest.param(r, marks=pytest.mark.slow) for r in SLOWER)])
def test_expected_payoffs_over_networks(sharing, tmp_path):
    result = check_expected(forecasts(dpsc.example("tiny")), [1, 3], sharing)
    assert all("expected values over 2 networks" in str(r) for r in (result, result.for_firm("A"), result.joint()))
    assert result.reference and str(result.explain("A"))
    result.save(tmp_path / "deal.dpsc")
    assert str(dpsc.load(tmp_path / "deal.dpsc")) == str(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sharing", "assignment"), [("shapley", "nearest"), ("epm", "profit"), ("egalitarian", "profit")]
)
def test_expected_payoffs_over_generated_networks(sharing, assignment):
    check_expected(forecasts(dpsc.generate(4, 4, 1, mu=1.3), 3), [2, 1, 1], sharing, assignment=assignment)


def test_networks_that_do_not_fit_together():
    tiny = dpsc.example("tiny")
    for arguments, options, message in [
        ([tiny], {}, "must be a list"),
        ([[tiny, dpsc.generate(2, 2)]], {}, "Network 2: its firms differ"),
        ([[tiny, tiny], [1]], {}, "one for each of the 2 networks"),
        ([[tiny, tiny], [1, -1]], {}, "weight of network 2"),
        ([[tiny]], {"sharing": "tariff"}, "has several"),
        ([[tiny]], {"max_size": 2}, "Give it to dpsc.solve"),
    ]:
        with pytest.raises(dpsc.InputError, match=message):
            dpsc.Game.from_networks(*arguments, **options)


@pytest.mark.parametrize("players", [[(0, 1), (2, 3), (4, 5)], [frozenset({1}), frozenset({2}), None]], ids=str)
def test_a_player_that_holds_things_is_one_player(players):
    game = dpsc.Game.from_function(players, lambda group: len(group) ** 2, workers=1)
    result, first = dpsc.solve(game), players[0]
    assert game.value(first) == 1 and game.payoffs(first).tolist() == [1]
    assert result.explain(first).coalition == (first,) and result.explain(first).alternatives
    assert dpsc.evaluate(game, " + ".join(map(str, players))).structure == (tuple(players),)


def test_a_tuple_of_players_is_a_coalition_even_if_it_is_a_player_too():
    game = dpsc.Game.from_function([1, 2, (1, 2)], len, workers=1)
    structure = ((1, 2), ((1, 2),))
    assert dpsc.evaluate(game, structure).structure == structure


def test_names_at_both_ends_of_a_coalition_may_have_brackets():
    values = {"(old) A": 1, "B (UK)": 1, "(old) A + B (UK)": 4}
    assert dpsc.allocate(values, "equal").to_dict() == {"(old) A": 2, "B (UK)": 2}
