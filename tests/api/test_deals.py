"""A least gain, the gain that stability costs, and who pays whom."""

import random
from pathlib import Path

import brute
import brute_network
import highspy
import pytest
from pytest import approx

import dpsc
from dpsc.solvers.models import solve_model
from dpsc.structure import lazy_master

RULES = ("egalitarian", "proportional", "shapley", "epm", "nucleolus")
EQUAL = 1e-6


def hedonic(seed):
    draw, firms = random.Random(seed), list("ABCDE"[: 4 + seed % 2])
    alone = {firm: draw.choice([-1, 1, 1]) * draw.uniform(20, 100) for firm in firms}
    groups = [g for g in brute.groups(firms) if len(g) == 1 or draw.random() < 0.8]
    return firms, {g: {f: alone[f] + (len(g) > 1) * draw.gauss(6, 6) for f in g} for g in groups}


def thresholds(payoffs, share):
    return {g[0]: share * abs(payoffs[g][g[0]]) for g in payoffs if len(g) == 1}


def signed(payoffs, least):
    return [g for g in payoffs if len(g) == 1 or all(payoffs[g][f] >= payoffs[f,][f] + least[f] - EQUAL for f in g)]


def excess(payoffs, least, structure):
    now = brute.paid(payoffs, structure)
    return max(0, *(min(offer[f] - now[f] - least[f] for f in offer) for offer in payoffs.values()))


def check_fixed_payoffs(result, firms, payoffs, share, stability):
    least = thresholds(payoffs, share)
    structures = list(brute.partitions(firms, list(payoffs) if stability == "none" else signed(payoffs, least)))
    if stability == "core":
        epsilon = min(excess(payoffs, least, s) for s in structures)
        structures = [s for s in structures if excess(payoffs, least, s) <= epsilon + EQUAL]
        assert (result.stable, result.epsilon) == (epsilon <= EQUAL, approx(epsilon, abs=EQUAL))
    assert result.structure == brute.best_of(structures, lambda s: sum(brute.paid(payoffs, s).values()), EQUAL)
    # The CWA's second step discards by the thresholds, and its third ignores them.
    assert result.reference.structure == brute.cwa(firms, {g: payoffs[g] for g in signed(payoffs, least)})


@pytest.mark.parametrize("seed", range(30))
def test_min_gain_against_every_partition(seed, monkeypatch):
    monkeypatch.setattr(lazy_master, "MOST_FIRMS", 0 if seed % 3 == 0 else 16)
    (firms, payoffs), share = hedonic(seed), [0.02, 0.05, 0.1][seed // 10]
    game = dpsc.Game.from_payoffs(payoffs)
    for stability in ("none", "individual", "core"):
        result = dpsc.solve(game, stability=stability, min_gain=share)
        check_fixed_payoffs(result, firms, payoffs, share, stability)
    tempted = [g for g in payoffs if g not in result.structure and not result.explain(list(g)).refusers]
    assert bool(tempted) == (not result.stable)


@pytest.mark.parametrize("sharing", RULES[:3])
@pytest.mark.parametrize("seed", range(3))
def test_min_gain_on_networks_with_the_shortcuts(seed, sharing):
    network = dpsc.generate(5, 6, seed, mu=1.4).replace(price=250)
    game, firms = dpsc.Game(network, sharing=sharing), list(network.firms["firm"])
    payoffs = {group: game.payoffs(group).to_dict() for group in brute.groups(firms)}
    for stability, share in (("individual", 0.08), ("core", 0.01), ("core", 0.05)):
        result = dpsc.solve(network, sharing=sharing, stability=stability, min_gain=share)
        check_fixed_payoffs(result, firms, payoffs, share, stability)


def least_epsilon(values, least, structure, groups):
    """By how much these groups' claims must give way, by an LP written apart from the package's."""
    lp = highspy.Highs()
    lp.silent()
    paid = {f: lp.addVariable(lb=values[f,] + least[f] * (len(c) > 1) - 1e-9) for c in structure for f in c}
    give = lp.addVariable(lb=0)
    for c in structure:
        lp.addConstr(sum(paid[f] for f in c) == values[c])
    for g in groups:
        lp.addConstr(sum(paid[f] for f in g) + give >= values[g] - sum(least[f] for f in g))
    lp.minimize(give)
    return lp.val(give)


def check_side_payments(result, firms, values, share, stability):
    least = {f: share * abs(values[f,]) for f in firms}
    able = [g for g in values if len(g) == 1 or values[g] >= sum(values[f,] + least[f] for f in g)]
    structures = list(brute.partitions(firms, able))

    def claimants(structure):
        inside = [g for g in values if any(set(g) <= set(c) for c in structure)]
        return list(values) if stability == "core" else inside if stability == "internal" else []

    stable = [s for s in structures if least_epsilon(values, least, s, claimants(s)) <= 1e-5]
    assert result.structure == brute.best_of(stable or structures, lambda s: sum(values[c] for c in s), EQUAL)
    epsilon, paid = least_epsilon(values, least, result.structure, claimants(result.structure)), result.payoffs
    for c in result.structure:
        assert paid[list(c)].sum() == approx(values[c])
        assert all(paid[f] >= values[f,] + least[f] * (len(c) > 1) - 1e-4 for f in c)
    assert all(
        paid[list(g)].sum() >= values[g] - sum(least[f] for f in g) - epsilon - 1e-4
        for g in claimants(result.structure)
    )
    if stability == "core":
        assert (result.stable, result.epsilon) == (bool(stable), approx(epsilon, abs=1e-4))
    return bool(stable) and result.total_profit < max(sum(values[c] for c in s) for s in structures) - EQUAL


def test_min_gain_with_side_payments_against_every_partition():
    gave_up_total = 0
    for seed in range(40):
        # A large firm asks much for signing, so that a structure without it may be the only stable one.
        draw, firms, share = random.Random(seed), list("ABCD"), 0.05
        alone = {firm: draw.choice([-1, 1]) * draw.choice([5, 10, 150]) for firm in firms}
        groups = [g for g in brute.groups(firms, 3) if len(g) == 1 or draw.random() < 0.6]
        values = {g: sum(map(alone.get, g)) + (len(g) > 1) * draw.uniform(7, 12) for g in groups}
        game = dpsc.Game.from_values(values, sharing=RULES[3 + seed % 2])
        for stability in ("none", "individual", "internal", "core")[3 * (seed >= 12) :]:
            result = dpsc.solve(game, stability=stability, min_gain=share)
            gave_up_total += check_side_payments(result, firms, values, share, stability) and stability == "core"
    assert gave_up_total > 2


@pytest.mark.parametrize("seed", range(4))
def test_min_gain_with_side_payments_on_networks(seed):
    network = dpsc.generate(4, 6, seed, mu=1.4).replace(price=250)
    game, firms = dpsc.Game(network), list(network.firms["firm"])
    values = {group: game.value(group) for group in brute.groups(firms)}
    for stability, share in (("internal", 0.03), ("core", 0.01), ("core", 0.08), ("none", 0.1)):
        result = dpsc.solve(network, sharing=RULES[3 + seed % 2], stability=stability, min_gain=share)
        check_side_payments(result, firms, values, share, stability)


@pytest.mark.parametrize("seed", range(6))
def test_the_written_out_master_takes_min_gain(seed):
    payoffs = hedonic(seed)[1]
    for game in (dpsc.Game.from_payoffs(payoffs), dpsc.Game.from_values(payoffs)):
        best = dpsc.master(game, min_gain=0.05)
        model = dpsc.master_model(game, min_gain=0.05, epsilon=best.epsilon + 1e-7)
        solve_model(model, dpsc.Solver())
        assert model.total() == approx(best.total_profit)


def test_min_gain_reaches_every_tool():
    tiny = dpsc.example("tiny")  # C gains 0.8 % with the others
    result = dpsc.solve(tiny, min_gain="1%")
    assert result.structure == (("A", "B"), ("C",)) and result.options["min_gain"] == 0.01
    assert "C (gains 140, which is not above min_gain)" in result.explain(["A", "B", "C"]).reason
    assert dpsc.sweep(tiny, near_uplift=[0.2], min_gain=0.01)["structure"].tolist() == ["A + B | C"]
    assert set(dpsc.compare_rules(tiny, min_gain="50%")["structure"]) == {"A | B | C"}
    shares = [dpsc.stress(tiny, dpsc.solve(tiny, min_gain=g), samples=8).rational for g in (0.2, 0.38)]
    assert shares[0] == 1 > shares[1]


@pytest.mark.parametrize(
    ("given", "message"), [(5, "ambiguous"), ("5", "ambiguous"), (-0.1, "0 or more"), ("x", "such as")]
)
def test_a_bad_min_gain_says_what_would_do(given, message):
    with pytest.raises(dpsc.InputError, match=message):
        dpsc.solve(dpsc.example("tiny"), min_gain=given)


def test_all_that_forgone_says_is_true():
    unlocked = set()
    for seed in range(60):
        firms, payoffs = hedonic(seed)
        game = dpsc.Game.from_payoffs(payoffs)
        result = dpsc.solve(game)
        forgone, best = result.forgone, brute.master(firms, payoffs, "none")
        paid = brute.paid(payoffs, best)
        top = sum(paid.values())
        assert (forgone is not None) == (top - result.total_profit > 0.01 * (top - result.total_alone))
        if forgone:
            assert (forgone.structure, forgone.total_profit, forgone.best) == (best, approx(top), True)
            gains = {f: payoffs[forgone.blocking.coalition][f] - paid[f] for f in forgone.blocking.coalition}
            assert forgone.blocking.gains == approx(gains) and min(gains.values()) > 0 and str(forgone) in str(result)
            if forgone.min_gain:
                unlocked.add("min_gain")
                again = dpsc.solve(game, min_gain=str(forgone).split("--min-gain ")[1].split("%")[0] + "%")
                assert (again.structure, again.stable) == (best, True)
            with_payments = dpsc.solve(game, sharing="nucleolus")
            assert forgone.side_payments == with_payments.stable and with_payments.structure == best
            unlocked |= {"payments"} if forgone.side_payments else set()
    assert unlocked == {"min_gain", "payments"}


@pytest.mark.parametrize("sharing", RULES)
@pytest.mark.parametrize("source", ["lanes", "no-prices", 51, 52])
def test_payments_and_own_bills_add_up_to_each_payoff(source, sharing):
    if isinstance(source, str):
        network = dpsc.read(Path(__file__).parents[1] / "cases" / source)
    else:
        network = dpsc.Network(**brute_network.as_arguments(*brute_network.random_tables(source)))
    result = dpsc.solve(network, sharing=sharing, stability="none", max_size=3)
    payments = result.payments
    assert (payments["amount"] > 0).all() and not set(payments["payer"]) & set(payments["payee"])
    for plan in result.plans:
        for firm, lines in plan.firms.set_index("firm").drop(columns="demand").iterrows():
            own = 2 * lines.get("revenue", 0) - lines.sum()
            own -= plan.dcs[plan.dcs["firm"] == firm].filter(["warehousing", "fixed"]).to_numpy().sum()
            net = sum(
                sign * payments["amount"][payments[side] == firm].sum() for side, sign in (("payee", 1), ("payer", -1))
            )
            assert own + net == approx(result.payoffs[firm], rel=1e-11)
            assert set(payments["payee"][payments["payer"] == firm]) <= set(plan.members)
