"""`allocate`, `compare_rules` on totals, and the tests of a game, against their definitions in fractions."""

import random
from fractions import Fraction
from itertools import permutations, product

import brute
import fraction_splits
import pytest
from pytest import approx

import dpsc
from dpsc.allocation import properties

METHODS = ["equal", "proportional", "ecm", "acam", "cgm", "lorenz", "shapley", "nucleolus", "epm"]
COSTS = {"A": 4, "B": 7, "C": 5, "A+B": 10, "A+C": 8, "B+C": 10, "A+B+C": 12}


def random_costs(seed):
    """Some are concave, some have a core and some have none. All together cost no more than apart."""
    draw = random.Random(seed)
    firms = "ABCDE"[: draw.randint(2, 4)]
    size, noise = {firm: draw.randint(5, 40) for firm in firms}, draw.choice([0, 0.1, 0.3])
    costs = {
        group: round(100 * sum(map(size.get, group)) ** 0.8 * (1 + noise * draw.uniform(-1, 1)))
        for group in brute.groups(firms)
    }
    costs[tuple(firms)] = min(costs[tuple(firms)], sum(costs[firm,] for firm in firms))
    return firms, costs


def core_rows(firms, costs, give=0):
    """Over each firm's saving, which is 0 or more. Groups of two or more give way."""
    rows = [
        ([int(firm in group) for firm in firms], sum(costs[firm,] for firm in group) - cost)
        for group, cost in costs.items()
    ]
    saving = rows[-1][1]
    return [([1] * len(firms), saving), ([-1] * len(firms), -saving)] + [(a, b - give) for a, b in rows[:-1]]


def least_give(firms, costs):
    rows = [([*a, int(at > 1)], b) for at, (a, b) in enumerate(core_rows(firms, costs))]
    return -fraction_splits.maximum([0] * len(firms) + [-1], rows)[0]


def by_definition(method, firms, costs):
    """Each firm's cost. Where the core is empty, the EPM and the Lorenz method take the least core."""
    c, total = {firm: Fraction(costs[firm,]) for firm in firms}, costs[tuple(firms)]
    if method == "equal":
        return [c[i] - (sum(c.values()) - total) / len(firms) for i in firms]
    if method == "proportional":
        return [total * c[i] / sum(c.values()) for i in firms]
    if method == "shapley":
        return list(brute.shapley(firms, costs).values())
    if method == "nucleolus":
        return [-payoff for payoff in fraction_splits.split(method, firms, {s: -cost for s, cost in costs.items()})]
    if method in ("lorenz", "epm"):
        pairs = [
            ([((f == i) - (f == k)) / c[f] for f in firms], 0)
            if method == "epm"
            else ([(f == i) - (f == k) for f in firms], c[i] - c[k])
            for i, k in permutations(firms, 2)
        ]
        savings = fraction_splits.leximin(core_rows(firms, costs, least_give(firms, costs)), pairs, len(firms))
        return [c[i] - saving for i, saving in zip(firms, savings)]
    m = {i: Fraction(total - costs[tuple(k for k in firms if k != i)]) for i in firms}
    weights = {
        "ecm": [1] * len(firms),
        "acam": [c[i] - m[i] for i in firms],
        "cgm": [min(cost - sum(map(m.get, s)) for s, cost in costs.items() if i in s) for i in firms],
    }[method]
    rest = total - sum(m.values())
    return [m[i] + (rest and rest * weight / sum(weights)) for i, weight in zip(firms, weights)]


@pytest.mark.parametrize("seed", range(10))
def test_each_method_against_its_definition(seed):
    firms, costs = random_costs(seed)
    game = dpsc.Game.from_values(costs, kind="cost")
    table = dpsc.compare_rules(game, least_core=True).set_index("sharing")
    assert table.index.tolist() == METHODS
    for method, row in table.iterrows():
        paid = dict(zip(firms, map(float, by_definition(method, firms, costs))))
        assert dpsc.allocate(costs, method, kind="cost", least_core=True).to_dict() == approx(paid), method
        assert (-row[list(firms)]).to_dict() == approx(paid)
        excess = {" + ".join(s): sum(map(paid.get, s)) - cost for s, cost in costs.items() if len(s) < len(firms)}
        assert [row["excess"], excess[row["group"]]] == approx([max(excess.values())] * 2, abs=1e-6)
        assert row["stable"] == bool(game.in_core(paid)) == (max(excess.values()) < 1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_against_coopgame(seed):
    """The cost gap method is the τ-value, and the ACAM is Gately's point, where those are defined."""
    coopgame = pytest.importorskip("coopgame")
    firms, costs = random_costs(seed)
    savings = {group: sum(costs[firm,] for firm in group) - cost for group, cost in costs.items()}
    ours = dpsc.Game.from_values(savings)
    theirs = coopgame.Game([savings[s] for s in sorted(savings, key=lambda s: sum(1 << firms.index(f) for f in s))])
    for test, their_test in ("is_superadditive",) * 2, ("is_convex",) * 2, ("has_core", "has_nonempty_core"):
        assert bool(getattr(ours, test)()) == getattr(theirs, their_test)()
    if ours.has_core():
        assert dpsc.allocate(ours, "cgm").tolist() == approx(coopgame.tau_value(theirs))
    if ours.has_core() and savings[tuple(firms)]:
        assert dpsc.allocate(ours, "acam").tolist() == approx(coopgame.gately_point(theirs))


@pytest.mark.parametrize("seed", range(20))
def test_each_no_has_a_witness(seed, monkeypatch):
    monkeypatch.setattr(properties, "FIRMS_AT_ONCE", 2)
    firms, costs = random_costs(seed)
    game, cost = dpsc.Game.from_values(costs, kind="cost"), {frozenset(s): c for s, c in costs.items()}

    def breach(first, second):
        first, second = frozenset(first), frozenset(second)
        return cost[first | second] + cost.get(first & second, 0) - cost[first] - cost[second]

    pairs = list(product(cost, repeat=2))
    apart = max(breach(first, second) for first, second in pairs if not first & second)
    check = game.is_superadditive()
    assert (check.holds, check.amount) == (apart <= 0, max(apart, 0))
    assert check or (breach(*check.witness) == apart and not set(check.witness[0]) & set(check.witness[1]))
    check = game.is_convex()
    assert check.holds == all(breach(*pair) <= 0 for pair in pairs)
    assert check or breach(*check.witness) == check.amount > 0
    check = game.has_core()
    assert check.holds == (least_give(firms, costs) == 0)
    if not check:
        weighted = list(zip(check.witness, check.weights, strict=True))
        assert [sum(weight for group, weight in weighted if firm in group) for firm in firms] == approx(
            [1] * len(firms)
        )
        assert costs[tuple(firms)] - sum(weight * costs[group] for group, weight in weighted) == approx(check.amount)
        assert check.amount > 0
    split = dpsc.allocate(game, "proportional")
    check = game.in_core(split)
    assert check or split[list(check.witness[0])].sum() - costs[check.witness[0]] == approx(check.amount)


def test_what_the_tests_say():
    majority = dpsc.Game.from_values({"A": 0, "B": 0, "C": 0, "A+B": 6, "A+C": 6, "B+C": 6, "A+B+C": 6})
    assert str(majority.has_core()) == (
        "The core is empty. Take A + B with weight 1/2, A + C with weight 1/2 and B + C with weight 1/2: each firm's "
        "weights add up to 1, and the weighted totals are 3 better than that of all together."
    )
    assert "A adds 6 less to the gain when it joins B + C than when it joins C" in str(majority.is_convex())
    assert str(majority.in_core([4, 1, 1])) == "The split is not in the core: B + C would gain 4 on its own."
    too_much = majority.in_core([6, 6, 6])
    assert (too_much.holds, too_much.witness, too_much.amount) == (False, (("A", "B", "C"),), 12)


def test_every_kind_of_game_is_split_by_its_totals():
    network = dpsc.example("tiny")
    values = dpsc.Game(network, sharing="epm").to_frame()
    games = [network, dpsc.Game(network, sharing="tariff"), dpsc.Game.from_payoffs(dpsc.Game(network).to_frame())]
    for method in METHODS:
        expected = dpsc.allocate(values, method).to_dict()
        assert [dpsc.allocate(game, method).to_dict() for game in games] == [approx(expected)] * 3
    for split in dpsc.shapley, dpsc.nucleolus, dpsc.epm:
        assert split(dpsc.Game.from_values(COSTS, kind="cost")).equals(split(COSTS, kind="cost"))
    assert dpsc.Game(network).in_core(dpsc.nucleolus(network))


def test_weights_and_a_single_firm():
    split = dpsc.allocate(COSTS, "proportional", kind="cost", weights={"C": 3, "A": 1, "B": 2})
    assert (split.name, split.tolist()) == ("cost", [2, 4, 6])
    assert [dpsc.allocate({"A": 3}, method).tolist() for method in METHODS] == [[3]] * 9


def test_a_table_of_methods_without_the_grand_coalition():
    game = dpsc.Game.from_values({"A": 0, "B": 0, "C": 0, "A+B": 6, "B+C": 5})
    table = dpsc.compare_rules(game, sharing=["equal", "epm"])
    assert table.loc[0, ["structure", "excess", "group", "A", "B", "C"]].tolist() == ["A + B | C", 2, "B + C", 3, 3, 0]
    assert "is 0" in table["problem"][1] and table.loc[1, ["stable", "excess", "A"]].isna().all()
    with pytest.raises(dpsc.InputError, match="take no min_gain"):
        dpsc.compare_rules(game, min_gain="1%")


@pytest.mark.parametrize(
    ("values", "method", "options", "message"),
    [
        (COSTS, "tau", {}, "not one of: equal"),
        (COSTS, "equal", {"weights": [1, 1, 1]}, 'for the method "proportional"'),
        (COSTS, "proportional", {"weights": [1, -1, 1]}, '-1 for "B"'),
        (COSTS, "proportional", {"weights": [0, 0, 0]}, "the weights, and they add up to 0"),
        ({"A": 0, "B": 0, "A+B": 1}, "proportional", {}, "the values alone, and they add up to 0"),
        ({"A": 0, "B": 0, "C": 0, "A+B": 2, "A+C": 2, "B+C": 2, "A+B+C": 2}, "acam", {}, "undefined"),
        ({"A": 0, "B": 0, "C": 0, "A+B": 2, "A+C": 2, "B+C": 2, "A+B+C": 2}, "lorenz", {}, "is empty.*least_core"),
        ({"A": 1, "B": 1, "C": 1, "A+B": 3, "A+B+C": 5}, "ecm", {}, r"missing from the table: A \+ C; B \+ C"),
        ({"A": 1, "B": 1, "C": 1, "A+B": 3}, "equal", {}, r"missing from the table: A \+ B \+ C"),
        (dpsc.Game.from_values(COSTS), "equal", {"kind": "cost"}, "a game of profits"),
    ],
)
def test_a_method_that_is_undefined_says_why(values, method, options, message):
    with pytest.raises(dpsc.InputError, match=message):
        dpsc.allocate(values, method, **options)
