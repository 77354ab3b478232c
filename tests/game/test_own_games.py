"""Games from the user's own tables."""

import doctest
import json
import pickle
from decimal import Decimal
from pathlib import Path

import brute
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import dpsc
from dpsc.cli import app

VALUES = {("A",): 4, ("B",): 7, ("C",): 5, ("A", "B"): 10, ("A", "C"): 8, ("B", "C"): 10, ("A", "B", "C"): 12}
AWKWARD = [
    ["NA", "007", "7"],
    ["A+B", "A", "B"],
    ["North", "East", "North East"],
    ["A", "B", "AB"],
    ['Joe "J"', "O'Neil, Inc.", "(UK)"],
    ["=1+1", "-x", "Müller; Söhne"],
    ["cost", "coalition", "Total"],
    ["a", "A", "nan"],
]


def spelt(join):
    return {join(group): value for group, value in VALUES.items()}


def frame(table):
    return pd.DataFrame({"coalition": list(table), "value": list(table.values())})


@pytest.mark.parametrize(
    "table",
    [
        *(spelt(mark.join) for mark in ("+", " + ", ",", ", ", ";", " ", " & ", "-", "")),
        *map(spelt, (frozenset, str, json.dumps, lambda g: g[::-1], lambda g: "{" + ",".join(g) + "}")),
        spelt(lambda group: "+".join(group).lower() if group[1:] else group[0]),
        VALUES | {(): 0, ("A",): Decimal(4)},
        pd.Series(list(VALUES.values()), pd.MultiIndex.from_tuples(list(VALUES))),
        pd.Series(spelt("+".join)),
        frame(VALUES),
        frame(spelt("+".join)).set_index("coalition"),
        frame(VALUES).rename(columns={"coalition": "Coalitions", "value": "Profit (EUR)"}).assign(note="x"),
    ],
)
def test_ways_to_write_a_table_of_values(table):
    game = dpsc.Game.from_values(table)
    assert game.firms == ("A", "B", "C")
    assert {group: game.value(group) for group in VALUES} == VALUES


@pytest.mark.parametrize("by_member", [False, True])
@pytest.mark.parametrize("firms", AWKWARD, ids=" | ".join)
def test_a_frame_goes_back_in_unchanged(firms, by_member, tmp_path):
    make = dpsc.Game.from_payoffs if by_member else dpsc.Game.from_values
    table = {c: {firm: 10 - len(c) / 3 + at / 7 for at, firm in enumerate(c)} for c in brute.groups(firms)}
    game = make(table, kind="cost")
    game.to_frame().to_csv(tmp_path / "game.csv", index=by_member)
    for again in (make(game.to_frame()), make(tmp_path / "game.csv")):
        assert (again.firms, again.kind) == (tuple(firms), "cost")
        pd.testing.assert_frame_equal(again.to_frame(), game.to_frame(), check_exact=True)
    printed = json.loads(CliRunner().invoke(app, ["solve", str(tmp_path / "game.csv"), "--json"]).stdout)
    assert printed["structure"] == [firms]
    assert [firm["profit"] for firm in printed["firms"]] == approx(dpsc.solve(game).payoffs.tolist())


@pytest.mark.parametrize("sharing", ["egalitarian", "shapley", "epm", "nucleolus"])
def test_the_frame_of_a_network_gives_its_answer(sharing):
    game = dpsc.Game(dpsc.generate(4, 4, 2), sharing=sharing, workers=1)
    table = game.to_frame()
    again = dpsc.Game.from_values(table, sharing=sharing) if game.side_payments else dpsc.Game.from_payoffs(table)
    ours, theirs = dpsc.solve(game), dpsc.solve(again)
    assert (theirs.structure, theirs.stable) == (ours.structure, ours.stable)
    assert theirs.payoffs.to_dict() == approx(ours.payoffs.to_dict())


def test_a_cost_is_a_negative_payoff():
    game = dpsc.Game.from_values(VALUES, kind="cost")
    result = dpsc.solve(game)
    assert game.value(["C", "A"]) == -8
    assert result.payoffs.tolist() == approx([-3, -5.25, -3.75])
    assert result.firms["cost"].tolist() == approx([3, 5.25, 3.75])
    assert (result.gain, result.reference) == (approx(0.25), None)
    assert "The total cost goes from 16 to 12: a saving of 4 (25.0%)." in str(result)


def test_shapley_sharing_fixes_each_coalition_s_payoffs():
    game = dpsc.Game.from_values(VALUES, sharing="shapley")
    for group in VALUES:
        assert game.payoffs(group).to_dict() == approx(brute.shapley(group, VALUES))
    with pytest.raises(dpsc.InputError, match=r"missing from the table: A \+ B\."):
        dpsc.solve(dpsc.Game.from_values({c: v for c, v in VALUES.items() if c != ("A", "B")}, sharing="shapley"))


def test_a_coalition_that_is_not_listed_cannot_form():
    game = dpsc.Game.from_values({"A": 1, "B": 1})
    assert (game.value(["A", "B"]), game.payoffs(["A", "B"])) == (None, None)
    assert dpsc.solve(game).structure == (("A",), ("B",))


@pytest.mark.parametrize("sharing", ["epm", "nucleolus"])
def test_many_firms_with_few_coalitions(sharing):
    values = {(n,): 10 for n in range(70)} | {(n, n + 1): 24 - n % 2 for n in range(69)}
    result = dpsc.solve(dpsc.Game.from_values(values, sharing=sharing))
    assert result.structure == tuple((str(n), str(n + 1)) for n in range(0, 70, 2))
    assert result.stable
    assert result.explain([1, 2]).refusers


def test_games_and_results_can_be_pickled():
    for game in (dpsc.Game.from_values(VALUES, kind="cost"), dpsc.Game(dpsc.example("tiny"), sharing="nucleolus")):
        result = dpsc.solve(game)
        again = pickle.loads(pickle.dumps(result))
        assert (str(again), str(again.explain("A"))) == (str(result), str(result.explain("A")))
        assert dpsc.solve(pickle.loads(pickle.dumps(game))).structure == result.structure


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "no firm on its own"),
        ([1, 2, 3], "is a list"),
        ("no-such-file.csv", "no-such-file.csv"),
        ({"Acme": 1, "B": 1, "Acne+B": 3}, r"key 'Acne\+B'.*Did you mean \"Acme\""),
        ({"A": 1, "B": 1, "A,B": 3, "A,X": 3}, '"X" is not one of'),
        ({"A": 1, "B": 1, "A+B": 3, "B+A": 4}, r"also in key 'A\+B'"),
        ({"A": 1, "A+A": 3}, "named twice"),
        ({"A": 1, (): 3}, "empty"),
        ({"A": float("inf")}, "finite number"),
        ({"A": "many"}, "finite number"),
        ({"A": 1, "B": 1, "A+B": 3, "Total": 5}, "looks like a sum"),
        ({"A": {"A": 1}, "B": {"B": 1}, "A+B": {"A": 1}}, 'no payoff for "B"'),
        ({"A": {"A": 1, "B": 1}, "B": {"B": 1}}, '"B" is not in this coalition'),
        ({"A": {"A": 1}, "B": 1}, "no firm is named"),
        (frame({"A": 1, "B": None}), "row 1"),
        (frame(VALUES).assign(cost=1), "the columns are coalition, value, cost"),
    ],
)
def test_a_bad_table_says_where_and_why(table, message):
    with pytest.raises(dpsc.InputError, match=message):
        dpsc.Game.from_values(table)


def test_options_that_do_not_fit_the_table(tmp_path):
    with pytest.raises(dpsc.InputError, match='has a column "cost"'):
        dpsc.Game.from_values(frame(VALUES).rename(columns={"value": "cost"}), kind="profit")
    with pytest.raises(dpsc.InputError, match="not one of: epm, nucleolus, shapley"):
        dpsc.solve(dpsc.Game.from_values(VALUES), sharing="proportional")
    with pytest.raises(dpsc.InputError, match="from_values"):
        dpsc.Game.from_payoffs(VALUES)
    with pytest.raises(dpsc.InputError, match="no plans"):
        dpsc.Game.from_values(VALUES).plan(["A"])


def test_the_examples_in_the_docs():
    page = Path(__file__).parents[2] / "docs" / "games.md"
    assert not doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed


def test_a_comma_without_quotes_is_not_misread(tmp_path):
    (tmp_path / "game.csv").write_text("coalition,cost\n1,4\n2,7\n1,2,10\n")
    with pytest.raises(dpsc.InputError, match="row 4"):
        dpsc.Game.from_values(tmp_path / "game.csv")
