"""Every strategy is watched, stopped and checked in one way, and nothing else needs to know which one runs."""

import ast
import pickle
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

import dpsc
from dpsc.coalition import accounts
from dpsc.game import network_oracle
from dpsc.structure import settlement, watching

PACKAGE = Path(dpsc.__file__).parent
CHOOSE_THE_TARIFF = ("api/strategies.py", "analysis/rule_comparison.py", "cli/compare_rules.py", "game/rules.py")
WORD_THE_TARIFF = ("report/", "game/given_oracle.py", "game/expected_oracle.py")
SHARINGS = ("egalitarian", "proportional", "shapley", "epm", "nucleolus", "tariff")
TINY, NETWORK = dpsc.example("tiny"), dpsc.generate(4, 4, seed=2, mu=1.3)


def asks_for_the_tariff(source):
    """Whether it imports from tariff/, or has the tariff in a comparison, a condition or an isinstance."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("dpsc.tariff"):
            return True
        is_isinstance = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance"
        question = node if isinstance(node, ast.Compare) or is_isinstance else getattr(node, "test", None)
        if question is not None and "tariff" in ast.unparse(question).lower():
            return True
    return False


def test_no_file_asks_whether_this_is_the_tariff_but_to_choose_it_and_to_word_it():
    assert all(map(asks_for_the_tariff, ["a = b == 'tariff'", "if deal.tariff: pass", "isinstance(a, Tariff)"]))
    files = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    asking = {name for name, path in files.items() if asks_for_the_tariff(path.read_text(encoding="utf-8"))}
    assert "api/strategies.py" in asking
    assert not {name for name in asking if not name.startswith(("tariff/", *CHOOSE_THE_TARIFF, *WORD_THE_TARIFF))}


@pytest.fixture
def at_every_check(monkeypatch):
    monkeypatch.setattr(watching, "SECONDS_BETWEEN_ANSWERS", 0)
    monkeypatch.setattr(watching, "SHARE_FOR_ANSWERS", 1e18)


def answer(result):
    return result.to_dict() | {"stats": None}


@pytest.mark.parametrize("sharing", ["proportional", "nucleolus", "tariff"])
def test_watching_changes_nothing_and_ends_with_the_answer(sharing, at_every_check):
    seen = []
    result = dpsc.solve(NETWORK, sharing=sharing, callback=seen.append)
    assert answer(result) == answer(dpsc.solve(NETWORK, sharing=sharing)) and len(seen) > 2
    assert (seen[-1].structure, seen[-1].total_profit) == (result.structure, result.total_profit)
    assert seen[-1].gain == approx(result.gain) and seen[0].gain < seen[-1].gain
    assert [step.seconds for step in seen] == sorted(step.seconds for step in seen)
    game = dpsc.Game(NETWORK)
    for step in seen:
        assert sorted(sum(step.structure, ())) == list("ABCD") and step.total_alone == approx(result.total_alone)
        assert len(step.structure) < 4 or step.total_profit == approx(game.alone.sum())


@pytest.mark.parametrize(("sharing", "method"), [*((rule, "fast") for rule in SHARINGS), ("epm", "plain")])
def test_a_callback_stops_a_run_with_a_result_like_any_other(sharing, method, tmp_path):
    seen = []
    result = dpsc.solve(TINY, sharing=sharing, method=method, callback=lambda step: seen.append(step) or True)
    assert result.stopped == "callback" and len(seen) == 1 and not result.proven and len(result.doubts)
    assert result.total_profit >= seen[0].total_profit - 1e-6 and "the callback stopped the run" in str(result)
    assert "plans found so far" in str(result.explain("A")) and str(result.for_firm("A")) and str(result.joint())
    result.write(tmp_path / "result.json")
    assert answer(pickle.loads(pickle.dumps(result))) == answer(result)
    assert dpsc.solve(result.game).payoffs.equals(dpsc.solve(TINY, sharing=sharing, method=method).payoffs)


@pytest.mark.parametrize("sharing", ["proportional", "tariff"])
def test_a_callback_can_wait_for_a_gain(sharing, at_every_check):
    result = dpsc.solve(NETWORK, sharing=sharing, budget=1e6, callback=lambda step: step.gain > 0)
    assert result.stopped == "callback" and result.gain > 0


def test_a_game_from_a_table_can_be_watched():
    seen = []
    dpsc.solve(dpsc.Game.from_values({"A": 1, "B": 1, "A+B": 3}), callback=seen.append)
    assert (seen[-1].structure, seen[-1].gain) == ((("A", "B"),), 0.5)


def test_a_callbacks_error_reaches_the_caller_and_a_bad_callback_is_refused():
    with pytest.raises(ZeroDivisionError):
        dpsc.solve(TINY, callback=lambda step: 1 / 0)
    with pytest.raises(dpsc.InputError, match="Give a function"):
        dpsc.solve(TINY, callback=True)
    with pytest.raises(dpsc.InputError, match="watches one run"):
        dpsc.sweep(TINY, warehousing_cost=[5], callback=print)


@pytest.fixture
def other_accounts(monkeypatch):
    """The exact accounts charge each firm one more unit of money than the run's own figures do."""

    def accounts_of(instance, flows):
        true = accounts.accounts_of(instance, flows)
        return replace(true, earnings=true.earnings - 1)

    monkeypatch.setattr(network_oracle, "accounts_of", accounts_of)


@pytest.mark.parametrize("options", [{}, {"budget": 1e-9}, {"callback": lambda _: True}])
@pytest.mark.parametrize("sharing", SHARINGS)
def test_a_total_that_differs_from_the_exact_accounts_is_an_internal_error(sharing, options, other_accounts):
    with pytest.raises(dpsc.Error, match=r"Internal error: the structure's total is .* but the exact accounts give"):
        dpsc.solve(TINY, sharing=sharing, **options)


@pytest.mark.parametrize("stage", [dpsc.master, dpsc.cwa, dpsc.compare])
def test_each_stage_is_checked_too(stage, other_accounts):
    with pytest.raises(dpsc.Error, match="exact accounts"):
        stage(dpsc.Game(TINY))


def test_payments_that_make_money_are_an_internal_error(monkeypatch):
    split = settlement.split
    monkeypatch.setattr(settlement, "split", lambda *given: split(*given) * 1.001)
    for game in (dpsc.Game(TINY, sharing="epm"), dpsc.Game.from_values({"A": 1, "B": 1, "A+B": 3})):
        with pytest.raises(dpsc.Error, match=r"the sum of the payoffs of A \+ B"):
            dpsc.solve(game)
