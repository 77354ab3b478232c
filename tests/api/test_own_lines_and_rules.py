"""A run holds its own cost lines and rule. The global tables are only its defaults."""

import pickle

import pytest
from pytest import approx

import dpsc
from dpsc.coalition.costs import COST_LINES
from dpsc.game.rules import RULES, egalitarian, proportional

TINY = dpsc.example("tiny")
FEE = dpsc.CostLine("a fee", per_unit=lambda network: 2.0)
NETWORK = dpsc.generate(3, 4, seed=1)


def by_head(figures, family):
    return egalitarian(figures, family)


@pytest.mark.parametrize("budget", [None, 1e-9])
@pytest.mark.parametrize("sharing", ["proportional", "shapley", "nucleolus", "tariff"])
def test_a_given_line_is_charged_recorded_and_reported(sharing, budget):
    result = dpsc.solve(TINY, sharing=sharing, budget=budget, cost_lines={"fee": FEE})
    fees = result.breakdown.query("line == 'fee'")["together"].sum()
    assert fees == approx(-2 * result.assignments["demand"].sum())
    assert result.options["cost_lines"] == (*COST_LINES, "fee") and "fee" not in COST_LINES
    assert "a fee" in str(result.for_firm("A")) or budget


def test_every_entry_point_takes_lines(monkeypatch):
    def figures(**lines):
        return [
            dpsc.plan(TINY, ["A", "B"], **lines).profit,
            dpsc.Game(TINY, **lines).value(["A", "B"]),
            dpsc.solve(dpsc.Game(TINY), **lines).total_profit,
            dpsc.compare_rules(TINY, sharing=["epm"], **lines)["total_profit"][0],
            dpsc.sweep(TINY, warehousing_cost=[5], **lines)["total_profit"][0],
            dpsc.stress(TINY, dpsc.solve(TINY, **lines), samples=1).gains["profit"].sum(),
        ]

    without, given = figures(), figures(cost_lines={"fee": FEE})
    monkeypatch.setitem(COST_LINES, "fee", FEE)
    assert given == figures() and all(before > after for before, after in zip(without, given))


@pytest.mark.parametrize("name", ["fee", "goods"])
def test_a_line_that_is_entered_after_a_game_was_made_is_refused(name, monkeypatch):
    result = dpsc.solve(TINY)
    game, printed = result.game, (str(result), str(result.explain("A")))
    monkeypatch.setitem(COST_LINES, name, FEE)
    for use in (dpsc.solve, dpsc.master, dpsc.cwa, dpsc.compare_rules, dpsc.Game.to_frame, lambda game: game.alone):
        with pytest.raises(dpsc.InputError, match=f'"{name}" after this game was made'):
            use(game)
    assert (str(result), str(result.explain("A"))) == printed
    assert dpsc.solve(game, cost_lines={name: FEE}).total_profit == dpsc.solve(TINY).total_profit


def test_a_result_keeps_its_line_and_rule_when_the_tables_lose_them(monkeypatch):
    monkeypatch.setitem(COST_LINES, "fee", FEE)
    monkeypatch.setitem(RULES, "mine", dpsc.Rule(lambda *given: egalitarian(*given), "my way"))
    result = dpsc.solve(TINY, sharing="mine")
    printed = str(result), str(result.for_firm("A")), str(result.explain("C"))
    monkeypatch.undo()
    for kept in (result, pickle.loads(pickle.dumps(result))):
        assert (str(kept), str(kept.for_firm("A")), str(kept.explain("C"))) == printed
        assert dpsc.solve(kept.game).payoffs.equals(result.payoffs)


def test_a_rule_may_be_given_as_such():
    rule, expected = dpsc.Rule(by_head, "by head"), dpsc.solve(NETWORK, sharing="egalitarian").payoffs
    assert not expected.equals(dpsc.solve(NETWORK).payoffs)
    for result in (dpsc.solve(NETWORK, sharing=rule), dpsc.solve(dpsc.Game(NETWORK).with_sharing(rule))):
        assert result.payoffs.equals(expected) and result.options["sharing"] == "by_head"
        assert "Sharing: by_head (by head)" in str(result)
    assert dpsc.solve(TINY, sharing=dpsc.Rule(proportional, "a namesake")).sharing == "custom"


def test_a_game_takes_up_a_rule_that_is_entered_again(monkeypatch):
    monkeypatch.setitem(RULES, "mine", RULES["proportional"])
    game = dpsc.Game(NETWORK, sharing="mine")
    monkeypatch.setitem(RULES, "mine", RULES["egalitarian"])
    assert dpsc.solve(game).payoffs.equals(dpsc.solve(NETWORK, sharing="egalitarian").payoffs)


def test_bad_lines_say_what_would_do():
    for lines in ([FEE], FEE, {"fee": 2.0}):
        with pytest.raises(dpsc.InputError, match="Give a dict of lines by name"):
            dpsc.solve(TINY, cost_lines=lines)
    table = dpsc.Game.from_values({"A": 1, "B": 1, "A+B": 3})
    with pytest.raises(dpsc.InputError, match="came from a table"):
        dpsc.solve(table, cost_lines={"fee": FEE})
    with pytest.raises(dpsc.InputError, match="epm, nucleolus, shapley"):
        dpsc.solve(table, sharing=RULES["egalitarian"])
