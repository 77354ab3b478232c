"""`shapley`, `nucleolus` and `epm`. test_side_payments.py also sets the last two against plain LPs."""

import json
import random
from itertools import permutations

import brute
import numpy as np
import pytest
from pytest import approx

import dpsc
from dpsc.allocation.shapley import shapley_of_array

RULES = [dpsc.shapley, dpsc.nucleolus, dpsc.epm]


def any_game(seed):
    """It has an imputation, but is seldom superadditive. Small whole numbers give many ties."""
    draw = random.Random(seed)
    firms = "ABCDEFG"[: draw.randint(2, 7)]
    figure = draw.choice([lambda: draw.randint(0, 2), lambda: draw.randint(-3, 9), lambda: draw.uniform(0, 9)])
    values = {group: figure() * len(group) for group in brute.groups(firms)}
    values[tuple(firms)] = max(values[tuple(firms)], sum(values[firm,] for firm in firms) + draw.randint(0, 3))
    return firms, values


def game_with_core(seed, decades=1, extremes=False):
    """No group is worth more than a hidden split gives it. Firms' sizes span so many powers of ten."""
    draw = random.Random(seed)
    firms = "ABCDEF"[: draw.randint(2, 6)]
    powers = [draw.choice([0, decades]) + draw.random() if extremes else draw.uniform(0, decades) for _ in firms]
    alone = {firm: 10**power for firm, power in zip(firms, powers)}
    gain = {firm: alone[firm] * draw.random() for firm in firms}
    values = {}
    for group in brute.groups(firms):
        part = 0 if len(group) == 1 else 1 if len(group) == len(firms) else draw.choice([1, 0.9, draw.random()])
        values[group] = sum(alone[firm] + part * gain[firm] for firm in group)
    return firms, values


def by_mask(firms, values):
    return [values[group] for group in sorted(values, key=lambda group: sum(1 << firms.index(f) for f in group))]


def test_published_answers(reference_data):
    paths = sorted((reference_data / "games").glob("*.json"))
    assert paths
    for path in paths:
        game = json.loads(path.read_text(encoding="utf-8"))
        values, kind, answers = game["values"], game["kind"], game["published"] | game.get("computed", {})
        for rule in RULES:
            if expected := answers.get(rule.__name__):
                assert rule(values, kind=kind).to_dict() == approx(expected, abs=game["tolerance"]), path.name
        if "core_empty" in answers:
            split = dpsc.nucleolus(values, kind=kind)
            sign = -1 if kind == "cost" else 1
            least = min(sign * (split[group.split("+")].sum() - value) for group, value in values.items())
            assert (least < -1e-9) == answers["core_empty"], path.name
        if answers.get("core_empty"):
            with pytest.raises(dpsc.InputError, match=r"core of .* is empty"):
                dpsc.epm(values, kind=kind)


@pytest.mark.parametrize("seed", range(40))
def test_against_coopgame(seed):
    coopgame = pytest.importorskip("coopgame")
    firms, values = any_game(seed)
    theirs = coopgame.Game(by_mask(firms, values))
    assert dpsc.shapley(values).tolist() == approx(coopgame.shapley(theirs), abs=1e-9)
    assert dpsc.nucleolus(values).tolist() == approx(coopgame.nucleolus(theirs)["allocation"], abs=1e-7)


@pytest.mark.parametrize("players", range(1, 6))
def test_shapley_of_array_against_every_order(players):
    firms, draw = "ABCDE"[:players], random.Random(players)
    values = {group: draw.gauss(0, 1) for group in brute.groups(firms)}
    shares = shapley_of_array(np.array([0, *by_mask(firms, values)]))
    assert shares.tolist() == approx(list(brute.shapley(firms, values).values()))


@pytest.mark.parametrize("decades", [1, 4, 8])
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("rule", [dpsc.nucleolus, dpsc.epm])
def test_the_split_is_efficient_and_in_the_core(rule, seed, decades):
    firms, values = game_with_core(seed, decades)
    split, whole = rule(values).to_dict(), values[tuple(firms)]
    assert sum(split.values()) == approx(whole, rel=1e-12)
    for group, value in values.items():
        assert sum(split[firm] for firm in group) >= value - 1e-9 * whole


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rule", RULES)
def test_order_names_unit_and_sign_change_nothing(rule, seed):
    firms, values = game_with_core(seed)
    split, draw = rule(values), random.Random(seed)
    renamed = dict(zip(firms, draw.sample(firms, len(firms))))
    rows = draw.sample(list(values), len(values))
    shuffled = {tuple(renamed[firm] for firm in reversed(group)): values[group] for group in rows}
    assert rule(shuffled)[list(renamed.values())].tolist() == approx(split.tolist(), rel=1e-9)
    for unit in (1e-6, 1e9):
        costs = {group: -unit * value for group, value in values.items()}
        assert (rule(costs, kind="cost") / -unit).tolist() == approx(split.tolist(), rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rule", RULES)
def test_twins_get_the_same(rule, seed):
    firms, values = game_with_core(seed)
    twin = {"A": "B", "B": "A"}
    mirrored = {g: (v + values[tuple(sorted(twin.get(firm, firm) for firm in g))]) / 2 for g, v in values.items()}
    split = rule(mirrored)
    assert split["A"] == approx(split["B"], rel=1e-9)
    assert split.sum() == approx(values[tuple(firms)])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("seed", range(5))
def test_the_nucleolus_of_the_savings_is_the_savings_of_the_nucleolus(seed, unit):
    _, values = any_game(seed)
    savings = {group: unit * (value - sum(values[firm,] for firm in group)) for group, value in values.items()}
    expected = {firm: share - values[firm,] for firm, share in dpsc.nucleolus(values).items()}
    assert (dpsc.nucleolus(savings) / unit).to_dict() == approx(expected, abs=1e-9)


@pytest.mark.parametrize("decades", [0, 3, 6, 8])
def test_epm_gives_a_giant_and_a_dwarf_the_same_relative_gain(decades):
    for sizes in permutations([1, 3, 10**decades, 2 * 10**decades], 3):
        alone = dict(zip("ABC", sizes))
        split = dpsc.epm(alone | {"A+B+C": 1.25 * sum(sizes)})
        assert split.tolist() == approx([1.25 * size for size in sizes], rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_epm_with_dwarfs_among_giants(seed):
    firms, values = game_with_core(seed, decades=7, extremes=True)
    split, whole = dpsc.epm(values).to_dict(), values[tuple(firms)]
    assert min(sum(map(split.get, group)) - value for group, value in values.items()) > -1e-9 * whole
    renamed = dict(zip(firms, reversed(firms)))
    other = dpsc.epm({tuple(map(renamed.get, group)): value for group, value in values.items()})
    assert list(split.values()) == approx(other.tolist(), abs=1e-8 * whole)


def test_epm_measures_a_loss_by_its_size():
    assert dpsc.epm({"A": -10, "B": 30, "A+B": 24}).to_dict() == approx({"A": -9, "B": 33})


@pytest.mark.parametrize("rule", RULES)
def test_one_firm_and_nothing_to_gain(rule):
    assert rule({"A": 5}).to_dict() == {"A": 5}
    assert rule({"B": 0.1, "A": 0.2, "A+B": 0.3}).to_dict() == approx({"B": 0.1, "A": 0.2})


@pytest.mark.parametrize(
    ("rule", "values", "message"),
    [
        (dpsc.shapley, {"A": 1, "B": 1, "C": 1, "A+B": 3, "A+B+C": 5}, r"Shapley value needs .* A \+ C; B \+ C\."),
        (dpsc.nucleolus, {"A": 1, "B": 1, "C": 1, "A+B": 3, "A+B+C": 5}, r"nucleolus needs .* A \+ C; B \+ C\."),
        (dpsc.epm, {"A": 1, "B": 1, "C": 1, "A+B": 3}, r"EPM needs .* A \+ B \+ C\."),
        (dpsc.shapley, dict.fromkeys([*range(40), (0, 1)], 1), "Shapley value needs every coalition.* it has 41 of"),
        (dpsc.epm, {"A": 1, "B": 1, "C": 1, "A+B": 5, "A+C": 5, "B+C": 5, "A+B+C": 6}, "core of A, B and C is empty"),
        (dpsc.epm, {"A": 2, "B": 2, "A+B": 3}, "no imputation: together A and B do 1 worse"),
        (dpsc.nucleolus, {"A": 2, "B": 2, "A+B": 3}, "no imputation"),
        (dpsc.epm, {"A": 2, "B": 0, "A+B": 3}, 'that of "B" is 0'),
    ],
)
def test_a_rule_says_why_it_has_no_answer(rule, values, message):
    with pytest.raises(dpsc.InputError, match=message):
        rule(values)
