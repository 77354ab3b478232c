import json
import random

import brute
import pytest
from pytest import approx

import dpsc

# A would rather be with C, who would rather be alone. D has no partner.
PAYOFFS = {
    "A": {"A": 1},
    "B": {"B": 1},
    "C": {"C": 5},
    "D": {"D": 1},
    "A+B": {"A": 3, "B": 2},
    "A+C": {"A": 9, "C": 4},
    "B+C": {"B": 2, "C": 3},
}
COSTS = {"A": 10, "B": 10, "C": 10, "A+B": 14, "A+C": 14, "B+C": 14, "A+B+C": 25}


def check_group(result, group, offer):
    now, explanation = result.payoffs.to_dict(), result.explain(group)
    assert explanation.coalition == group
    assert dict(zip(explanation.table["firm"], explanation.table["there"])) == approx(offer)
    refusers = () if group in result.structure else tuple(f for f in group if offer[f] <= now[f] + 1e-6)
    assert explanation.refusers == refusers


def check_firm(result, firm, payoffs, count):
    now, explanation = result.payoffs.to_dict(), result.explain(firm, count=count)
    others = [offer for group, offer in payoffs.items() if firm in group and group not in result.structure]
    best = sorted((offer[firm] for offer in others), reverse=True)[:count]
    assert [payoffs[option.coalition][firm] for option in explanation.alternatives] == approx(best)
    if not others:
        assert "No other coalition" in explanation.reason
    elif any(all(offer[f] > now[f] + 1e-6 for f in offer) for offer in others):
        assert "partners who would agree" in explanation.reason or "better alone" in explanation.reason
    else:
        assert ("always refuses" if best[0] > now[firm] + 1e-6 else "No alternative") in explanation.reason


@pytest.mark.parametrize("seed", range(12))
def test_given_payoffs_against_trying_everything(seed):
    draw = random.Random(seed)
    firms, most = draw.sample("ABCD", 4), draw.choice([2, None])
    listed = [c for c in brute.groups(firms) if len(c) == 1 or draw.random() < 0.8]
    payoffs = {c: {firm: draw.randint(0, 4) - (len(c) == 1) for firm in c} for c in listed}
    stability = ("none", "individual", "core")[seed % 3]
    result = dpsc.solve(dpsc.Game.from_payoffs(payoffs), stability=stability, max_size=most)
    for group, offer in payoffs.items():
        check_group(result, group, offer)
    for firm in firms:
        check_firm(result, firm, {c: offer for c, offer in payoffs.items() if len(c) <= (most or 4)}, 1 + seed % 2)


@pytest.mark.parametrize(("sharing", "assignment"), [("proportional", "profit"), ("shapley", "nearest")])
def test_on_a_network_it_solves_what_it_needs(sharing, assignment):
    network, options = dpsc.generate(4, 5, 1, mu=1.5), {"sharing": sharing, "assignment": assignment, "workers": 1}
    frame = dpsc.Game(network, **options).to_frame()
    payoffs = {tuple(c.split(" + ")): dict(zip(p["firm"], p["payoff"])) for c, p in frame.groupby("coalition")}
    result = dpsc.solve(network, **options)
    for firm in result.game.firms:
        check_firm(result, firm, payoffs, 2)
    for group in brute.groups(result.game.firms):
        if group in payoffs:
            check_group(result, group, payoffs[group])
        else:
            assert "cannot form: its nearest zones" in result.explain(group).reason


@pytest.mark.parametrize("seed", range(8))
def test_with_side_payments_the_total_decides(seed):
    draw = random.Random(seed)
    values = {c: 5 * len(c) + draw.randint(-1, 3) * (len(c) - 1) for c in brute.groups("ABCD")}
    game = dpsc.Game.from_values(values, sharing=("epm", "nucleolus")[seed % 2])
    result = dpsc.solve(game, stability=("core", "core", "none", "internal")[seed % 4])
    surplus = {c: value - result.payoffs[list(c)].sum() for c, value in values.items() if c not in result.structure}
    for group, spare in surplus.items():
        explanation = result.explain(group)
        assert explanation.table["change"].sum() == approx(spare, abs=1e-9)
        assert bool(explanation.refusers) == (spare < 1e-6)
        assert explanation.table["refuses"].tolist() == (explanation.table["change"] < 1e-6).tolist()
    best = sorted((spare for group, spare in surplus.items() if "A" in group), reverse=True)[:3]
    explanation = result.explain("A", count=3)
    assert [surplus[option.coalition] for option in explanation.alternatives] == approx(best, abs=1e-9)
    assert ("could do better" in explanation.reason) == (best[0] > 1e-6)


@pytest.mark.parametrize(
    ("firms", "reason"),
    [
        (["B", "a"], "A + B is in the recommended structure."),
        (["C"], "C stays alone in the recommended structure."),
        (["A"], "A would lose 2 by standing alone."),
        (["A", "C"], "A + C would be refused by C (loses 1)."),
        (["B", "C"], "B + C would be refused by B (gains nothing) and C (loses 2)."),
        (["A", "D"], "A + D cannot form: the table does not list it."),
        ("A", "A would do better elsewhere, but some partner always refuses. These are its best alternatives."),
        ("B", "No alternative leaves B better off. These come nearest."),
        ("D", "No other coalition is open to D."),
    ],
)
def test_sentences(firms, reason):
    explanation = dpsc.solve(dpsc.Game.from_payoffs(PAYOFFS)).explain(firms)
    assert explanation.reason == reason
    assert json.loads(json.dumps(explanation.to_dict()))["reason"] == reason
    assert reason in explanation._repr_html_()


def test_standing_alone_is_called_so():
    text = str(dpsc.solve(dpsc.Game.from_payoffs(PAYOFFS)).explain("A"))
    assert text.splitlines()[-1].split() == ["standing", "alone", "A", "-2"]


def test_a_willing_group_is_named_though_it_is_not_among_the_best():
    payoffs = PAYOFFS | {"A+B": {"A": 3, "B": 20}, "A+D": {"A": 4, "D": 2}}
    explanation = dpsc.solve(dpsc.Game.from_payoffs(payoffs), stability="individual").explain("A", count=1)
    assert [option.coalition for option in explanation.alternatives] == [("A", "C")]
    assert explanation.reason.startswith("A could do better, with partners who would agree, in A + D.")


def test_a_group_that_is_ruled_out():
    result = dpsc.solve(dpsc.Game.from_payoffs(PAYOFFS), forbid=[("A", "B")])
    assert result.explain(["A", "B"]).reason == (
        "Every member of A + B would gain, by 1 or more. It is ruled out by max_size or forbid."
    )
    assert ("A", "B") not in [option.coalition for option in result.explain("A").alternatives]


def test_a_cost_game_speaks_of_costs():
    result = dpsc.solve(dpsc.Game.from_values(COSTS, kind="cost"))
    text = str(result.explain(["A", "C"]))
    assert text.startswith("A + C would cost 3 less than its members pay now, so all could save.")
    assert text.splitlines()[3].split() == ["A", "10", "8.5", "+1.5"]
    assert "would cost 1 more than" in result.explain(["A", "B", "C"]).reason
    tie = dpsc.solve(dpsc.Game.from_values(COSTS | {"A+B+C": 21}, kind="cost"))
    assert "would cost just what its members pay now" in tie.explain(["A", "B"]).reason


@pytest.mark.parametrize(
    ("firms", "count", "message"),
    [("E", 5, "not one of"), ([], 5, "empty"), (["A", "A"], 5, "twice"), ("A", 0, "count")],
)
def test_bad_questions(firms, count, message):
    with pytest.raises(dpsc.InputError, match=message):
        dpsc.solve(dpsc.Game.from_payoffs(PAYOFFS)).explain(firms, count=count)


def test_the_summary_rounds_a_gain_as_the_explanation_does():
    payoffs = {"A": {"A": 250_000}, "B": {"B": 300_000}, "A+B": {"A": 249_803.44, "B": 340_000}}
    result = dpsc.solve(dpsc.Game.from_payoffs(payoffs))
    assert "A would gain 197 by staying alone" in str(result)
    assert "A (loses 197)" in result.explain(["A", "B"]).reason
