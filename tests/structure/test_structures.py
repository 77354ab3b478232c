"""`evaluate` and `structures`, against every partition and LPs that share no code with the package."""

import json
import random
from itertools import product

import brute
import highspy
import pytest
from pytest import approx

import dpsc
from dpsc.structure import lazy_master


def random_payoffs(seed, most=5):
    """Small whole numbers give many ties. Some coalitions cannot form."""
    draw = random.Random(seed)
    firms = draw.sample("ABCDEF", draw.randint(2, most))
    extra = draw.choice([lambda: draw.randint(0, 2), lambda: draw.randint(-1, 4), lambda: draw.uniform(-1, 4)])
    groups = [group for group in brute.groups(firms) if len(group) == 1 or draw.random() < 0.85]
    return firms, {group: {firm: 10 + extra() * (len(group) > 1) for firm in group} for group in groups}


def totals(payoffs):
    return {group: sum(paid.values()) for group, paid in payoffs.items()}


def payoffs_of(game):
    found = {group: game.payoffs(group) for group in brute.groups(game.firms)}
    return {group: paid.to_dict() for group, paid in found.items() if paid is not None}


def in_order(structures, values):
    left, ordered = list(structures), []
    equal = 1e-9 * max(abs(value) for group, value in values.items() if len(group) == 1)
    while left:
        ordered.append(brute.best_of(left, lambda structure: sum(map(values.get, structure)), equal))
        left.remove(ordered[-1])
    return ordered


def check_fixed(game, payoffs, share=0.0, judged=4, **options):
    """`payoffs` has the coalitions that the options allow."""
    firms, values, equal = list(game.firms), totals(payoffs), brute.tolerance(payoffs)
    least = {firm: share * abs(values[firm,]) for firm in firms}
    options["min_gain"] = share

    def temptation(structure, group):
        now = brute.paid(payoffs, structure)
        return min(payoffs[group][firm] - now[firm] - least[firm] for firm in group)

    def signs(structure):
        now = brute.paid(payoffs, structure)
        return all(now[f] >= values[f,] + least[f] - equal for group in structure if group[1:] for f in group)

    every = list(brute.partitions(firms, list(payoffs)))
    epsilon = {structure: max(temptation(structure, group) for group in payoffs) for structure in every}
    rational = list(filter(signs, every))
    meeting = {"none": every, "individual": rational, "core": [s for s in rational if epsilon[s] <= equal]}
    for stability, expected in meeting.items():
        found = dpsc.structures(game, None, stability=stability, **options)
        assert [outcome.structure for outcome in found] == in_order(expected, values)
        for outcome in found:
            assert outcome.payoffs.to_dict() == approx(brute.paid(payoffs, outcome.structure))
            assert outcome.stable is (True if stability == "core" else None)
    for structure in random.Random(0).sample(every, min(judged, len(every))):
        outcome = dpsc.evaluate(game, structure[::-1], **options)
        assert (outcome.structure, outcome.rational) == (structure, signs(structure))
        assert outcome.total_profit == approx(sum(map(values.get, structure)))
        assert outcome.stable == (epsilon[structure] <= equal)
        assert outcome.epsilon == approx(max(epsilon[structure], 0), abs=2 * equal)
        if not outcome.stable:
            assert temptation(structure, outcome.blocking.coalition) == approx(outcome.epsilon)


def least_epsilon(values, least, structure, groups):
    """By how much the groups' claims must give way. None if the coalitions cannot pay each member its least."""
    lp = highspy.Highs()
    lp.silent()
    paid = {f: lp.addVariable(values[f,] + least[f] * (len(group) > 1)) for group in structure for f in group}
    epsilon = lp.addVariable(0)
    for group in structure:
        lp.addConstr(sum(paid[f] for f in group) == values[group])
    for group in groups:
        lp.addConstr(sum(paid[f] + least[f] for f in group) + epsilon >= values[group])
    lp.minimize(1 * epsilon)
    return lp.val(epsilon) if lp.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def check_side_payments(game, values, share=0.0, judged=3):
    firms, close = list(game.firms), 1e-8 * max(map(abs, values.values()))
    least = {firm: share * abs(values[firm,]) for firm in firms}
    every = list(brute.partitions(firms, list(values)))

    def asked(structure, stability):
        inside = [group for group in values if any(set(group) <= set(coalition) for coalition in structure)]
        return {"core": list(values), "internal": inside}.get(stability, [])

    def excess(group, paid):
        return values[group] - sum(paid[firm] + least[firm] for firm in group)

    for stability in ("individual", "internal", "core"):
        epsilon = {s: least_epsilon(values, least, s, asked(s, stability)) for s in every}
        expected = [s for s in every if epsilon[s] is not None and epsilon[s] < close]
        found = dpsc.structures(game, None, stability=stability, min_gain=share)
        assert [outcome.structure for outcome in found] == in_order(expected, values)
        for outcome in found:
            assert all(excess(group, outcome.payoffs) < close for group in asked(outcome.structure, stability))
        draw = random.Random(0)
        for structure in draw.sample(every, min(judged, len(every))) if stability != "individual" else ():
            outcome = dpsc.evaluate(game, structure, stability=stability, min_gain=share)
            assert outcome.rational == (epsilon[structure] is not None)
            if outcome.rational:
                assert (outcome.epsilon, outcome.stable) == (
                    approx(epsilon[structure], abs=close),
                    structure in expected,
                )
            weights = {firm: draw.uniform(1, 1.3) for firm in firms}
            paid = {f: values[c] * weights[f] / sum(map(weights.get, c)) for c in structure for f in c}
            outcome = dpsc.evaluate(game, structure, paid, stability=stability, min_gain=share)
            most = max(0, *(excess(group, paid) for group in asked(structure, stability)))
            assert outcome.payoffs.to_dict() == paid
            assert (outcome.epsilon, outcome.stable) == (approx(most, abs=close), most < close)
            if not outcome.stable:
                assert excess(outcome.blocking.coalition, paid) == approx(most)


@pytest.mark.parametrize("seed", range(10))
def test_given_payoffs(seed):
    firms, payoffs = random_payoffs(seed)
    game = dpsc.Game.from_payoffs(payoffs)
    check_fixed(game, payoffs, share=0.1 * (seed % 2))
    allowed = {c: paid for c, paid in payoffs.items() if len(c) <= 3 and not set(firms[:2]) <= set(c)}
    check_fixed(game, allowed, judged=1, max_size=3, forbid=[firms[:2]])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_master_of_many_firms_lists_the_same(seed, monkeypatch):
    monkeypatch.setattr(lazy_master, "MOST_FIRMS", 0)
    _, payoffs = random_payoffs(seed, most=4)
    check_fixed(dpsc.Game.from_payoffs(payoffs), payoffs, judged=0)


@pytest.mark.parametrize("seed", range(6))
def test_side_payments(seed):
    values = totals(random_payoffs(seed, most=4)[1])
    game = dpsc.Game.from_values(values, sharing=["epm", "nucleolus"][seed % 2])
    check_side_payments(game, values, share=0.06 * (seed % 3 == 0))


def check_network(make, sharing, share=0.0):
    """A fresh game is judged, so that it has to find out which plans matter."""
    solved = make(sharing)
    if solved.side_payments:
        values = {group: solved.value(group) for group in brute.groups(solved.firms)}
        check_side_payments(make(sharing), {c: v for c, v in values.items() if v is not None}, share, judged=1)
    else:
        check_fixed(make(sharing), payoffs_of(solved), share, judged=2)


@pytest.mark.parametrize("sharing", ["egalitarian", "proportional", "shapley", "epm", "nucleolus"])
def test_a_network_under_every_rule(sharing):
    check_network(lambda rule: dpsc.Game(dpsc.example("tiny"), sharing=rule), sharing)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "sharing"), list(product(range(2), ["proportional", "shapley", "nucleolus"])))
def test_generated_networks(seed, sharing):
    network = dpsc.generate(4, 4, seed, mu=1.4)
    check_network(lambda rule: dpsc.Game(network, sharing=rule), sharing, share=0.01 * seed)


def test_the_tariff_prices_each_coalition():
    game = dpsc.Game(dpsc.example("tiny"), sharing="tariff")
    result, values = dpsc.solve(game), {group: game.value(group) for group in brute.groups(game.firms)}
    for structure in brute.partitions(game.firms, list(values)):
        outcome = dpsc.evaluate(game, structure)
        assert [outcome.payoffs[list(c)].sum() for c in structure] == approx([values[c] for c in structure])
        most = max(value - outcome.payoffs[list(group)].sum() for group, value in values.items())
        assert (outcome.epsilon, outcome.stable) == (approx(most, abs=1e-4), most < 1e-4)
    assert dpsc.evaluate(game, "A + B | C").payoffs[["A", "B"]].tolist() == approx(game.payoffs(["A", "B"]).tolist())
    best, alone = dpsc.structures(game, stability="individual")
    assert (best.structure, alone.structure) == (result.structure, (("A",), ("B",), ("C",)))
    assert best.payoffs.tolist() == approx(result.payoffs.tolist())
    assert [outcome.structure for outcome in dpsc.structures(game)] == [result.structure] * result.stable


def test_published_stable_matchings(reference_data):
    for path in sorted((reference_data / "hedonic").glob("*.json")):
        game = json.loads(path.read_text(encoding="utf-8"))
        found = dpsc.structures(dpsc.Game.from_payoffs(game["payoffs"]), None)
        expected = (game["published"] | game.get("computed", {}))["stable_partitions"]
        as_sets = [frozenset(frozenset(c.split("+") if isinstance(c, str) else c) for c in s) for s in expected]
        assert {frozenset(map(frozenset, outcome.structure)) for outcome in found} == set(as_sets)
        assert len(found) == game["published"].get("stable_count", len(expected))


COSTS = {"A": 4, "B": 7, "C": 5, "A+B": 10, "A+C": 8, "B+C": 10, "A+B+C": 12}


def test_a_limit_gives_the_first_few_and_strong_is_the_core():
    game = dpsc.Game.from_values(COSTS, kind="cost")
    every = [outcome.structure for outcome in dpsc.structures(game, None, stability="internal")]
    assert [outcome.structure for outcome in dpsc.structures(game, 2, stability="internal")] == every[:2]
    assert len(every) == 5
    assert [str(outcome) for outcome in dpsc.structures(game, stability="strong")] == [
        "A + B + C: total cost 12, stable"
    ]
    assert dpsc.solve(game, stability="Strong").stability == "core"


@pytest.mark.parametrize("costs", [{"A": 3, "B": 7, "C": 5}, [-3, -7, -5]])
@pytest.mark.parametrize("structure", ["C+A | B", [("A", "C"), "B"], ["a + c", {"B"}]])
def test_ways_to_write_a_structure_and_its_costs(structure, costs):
    outcome = dpsc.evaluate(dpsc.Game.from_values(COSTS, kind="cost"), structure, costs)
    assert (outcome.structure, outcome.payoffs.tolist()) == ((("A", "C"), ("B",)), [-3, -7, -5])
    assert (outcome.epsilon, outcome.blocking.coalition) == (3, ("A", "B", "C"))


def test_a_stable_shapley_split_may_lie_outside_the_core():
    """The holder of the one left glove gets 2/3, and each of the others 1/6."""
    gloves = {"L": 0, "R": 0, "S": 0, "L+R": 6, "L+S": 6, "R+S": 0, "L+R+S": 6}
    game = dpsc.Game.from_values(gloves, sharing="shapley")
    outcome = dpsc.evaluate(game, "L+R+S")
    assert (outcome.stable, outcome.outside_core.gains) == (True, approx({"L": 0.5, "R": 0.5}))
    assert "stable, but outside the core for L + R" in str(outcome)
    assert all(found.outside_core for found in (dpsc.master(game), dpsc.cwa(game), *dpsc.structures(game)))
    assert dpsc.master(dpsc.Game.from_values(COSTS, kind="cost", sharing="shapley")).outside_core is None


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["A + B"], {}, "leaves out C"),
        (["A + B | B + C"], {}, "B in two coalitions"),
        (["A + X | C"], {}, '"X" is not one of'),
        (["A + B || C"], {}, "coalition is empty"),
        ([None], {}, "Give coalitions"),
        (["A + C | B"], {}, r"A \+ C cannot form: the table does not list it"),
        (["A + B | C"], {"max_size": 1}, "ruled out"),
        (["A + B | C"], {"stability": "none"}, "not one of: core, internal"),
        (["A + B | C", [3, 2, 1]], {}, r"A \+ B add up to 5, but its profit is 6"),
        (["A + B | C", {"A": 3, "B": 3}], {}, "no figure for C"),
        (["A + B | C", [3, 3]], {}, "list of 3 numbers"),
        (["A + B | C", [3, 3, float("nan")]], {}, 'nan for "C"'),
    ],
)
def test_a_bad_structure_says_why(arguments, options, message):
    with pytest.raises(dpsc.InputError, match=message):
        dpsc.evaluate(dpsc.Game.from_values({"A": 1, "B": 1, "C": 1, "A+B": 6}), *arguments, **options)


def test_payoffs_need_side_payments():
    with pytest.raises(dpsc.InputError, match="fixes each firm's payoff"):
        dpsc.evaluate(dpsc.example("tiny"), "A | B | C", [1, 2, 3])
