import random

import brute
import pandas as pd
import pytest
from pytest import approx

import dpsc


def routes(plan):
    return set(plan.assignments[["firm", "zone", "dc"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("seed", range(16))
def test_plans_against_every_assignment(seed):
    draw = random.Random(seed)
    firms, zones = draw.choice([(2, 4), (3, 2)])
    network = dpsc.generate(firms, zones, seed, mu=draw.choice([1, 1.2, 1.6]), scale_exponent=draw.choice([0.5, 1]))
    network = network.replace(price=draw.choice([90, 700]), orders_per_year=draw.choice([None, {"A": 6}]))
    members = list(network.firms["firm"])
    every = list(brute.plans(network, members))

    plan, best = dpsc.plan(network, members), max(every, key=lambda p: p["objective"])
    assert routes(plan) == best["routes"]
    assert (plan.profit, plan.bound) == approx((best["profit"], best["objective"]), rel=1e-12)
    assert plan.bound >= max(p["profit"] for p in every) - 1e-6

    shortest = min(p["haul"] for p in every)
    best = max((p for p in every if p["haul"] <= shortest * (1 + 1e-12)), key=lambda p: p["objective"])
    assert dpsc.plan(network, members, assignment="distance").profit == approx(best["profit"], rel=1e-12)


def test_a_coalition_that_overflows_its_nearest_dc_cannot_form():
    tiny = dpsc.example("tiny")
    plan = dpsc.plan(tiny, ["A", "B", "C"], assignment="nearest")
    assert not plan.feasible and "overflow West" in str(plan)
    assert dpsc.Game(tiny, assignment="nearest").payoffs(["A", "B", "C"]) is None


@pytest.mark.parametrize("exponent", [0.5, 1])
def test_the_closed_forms_agree_with_the_payoffs(exponent):
    answers = set()
    for seed in range(3):
        network = dpsc.generate(3, 5, seed, scale_exponent=exponent).replace(price=150, warehousing_cost=40)
        network = network.replace(transport_fixed=0, transport_per_distance=0) if seed == 2 else network
        game = dpsc.Game(network, sharing="egalitarian")
        for coalition in (["A", "B"], ["A", "B", "C"]):
            share = game.plan(coalition).warehousing / len(coalition)
            for firm, gain in (game.payoffs(coalition) - game.alone).dropna().items():
                answers.add(gain >= 0)
                assert dpsc.accepts(network, firm, coalition, share) == (gain >= 0)
                assert dpsc.accepts(network, firm, coalition, share + gain - 1)
                assert not dpsc.accepts(network, firm, coalition, share + gain + 1)
    assert answers == {True, False}


def test_the_shapley_rule_against_every_order():
    game = dpsc.Game(dpsc.generate(4, 6, 3, mu=1.4, scale_exponent=0.5), sharing="shapley")
    firms = list(game.firms)
    shares = brute.shapley(firms, {group: game.plan(group).warehousing for group in brute.groups(firms)})
    lines = game.plan(firms).firms.set_index("firm")
    earnings = lines["revenue"] - lines[["ordering", "inbound", "outbound"]].sum(axis=1)
    assert (earnings - game.payoffs(firms)).to_dict() == approx(shares)


@pytest.mark.parametrize("seed", range(4))
def test_solve_against_every_partition(seed):
    network = dpsc.generate(5, 6, seed, mu=1.4).replace(price=200)
    options = {"assignment": ["profit", "nearest"][seed % 2], "sharing": ["egalitarian", "proportional"][seed // 2]}
    game = dpsc.Game(network, **options)
    firms = list(game.firms)
    payoffs = {group: p.to_dict() for group in brute.groups(firms) if (p := game.payoffs(group)) is not None}
    for stability in ("none", "individual", "core"):
        result = dpsc.solve(network, stability=stability, **options)
        assert result.structure == brute.master(firms, payoffs, stability)
        assert result.reference.structure == brute.cwa(firms, payoffs)


def rescaled(network, units, money):
    """The same network, with each unit cut into `units` parts and each coin into `money`."""
    firms, dcs, rate = network.firms, network.dcs, money / units
    return network.replace(
        demand=network.demand.assign(demand=lambda table: table["demand"] * units),
        capacity=dcs["capacity"] * units,
        price=firms["price"] * rate,
        order_cost=firms["order_cost"] * money,
        holding_cost=dcs["holding_cost"] * rate,
        warehousing_cost=dcs["warehousing_cost"] * money / units**network.scale_exponent,
        transport_fixed=network.transport_fixed * rate,
        transport_per_distance=network.transport_per_distance * rate,
    )


@pytest.mark.parametrize(("units", "money"), [(1e-6, 100), (1e6, 1e-6), (1e-6, 1e-6), (1, 1e6)])
@pytest.mark.parametrize("options", [{}, {"assignment": "distance"}, {"sharing": "epm"}], ids=str)
def test_units_change_nothing(units, money, options):
    network = dpsc.generate(4, 7, 5, mu=1.3, scale_exponent=0.5)
    usual, other = (dpsc.solve(n, **options) for n in (network, rescaled(network, units, money)))
    assert (other.structure, other.reference.verdict) == (usual.structure, usual.reference.verdict)
    assert (other.payoffs / money).tolist() == approx(usual.payoffs.tolist(), rel=1e-9)
    assert (other.dcs["use"] <= 1 + 1e-12).all()


@pytest.mark.parametrize("twins", [False, True])
def test_the_order_of_rows_changes_nothing(twins):
    network = dpsc.generate(5, 6, 2, mu=1.3)
    if twins:  # firms that are all alike, so that plans and structures tie
        network = network.replace(
            firms=network.firms.assign(price=600, order_cost=100, supplier_x=0, supplier_y=0),
            dcs=network.dcs.assign(capacity=900, holding_cost=2),
            demand=network.demand.assign(demand=100),
        )
    tables = {
        name: getattr(network, name).sample(frac=1, random_state=1) for name in ("firms", "dcs", "zones", "demand")
    }
    usual, shuffled = (dpsc.solve(n, max_size=3) for n in (network, network.replace(**tables)))
    assert set(map(frozenset, shuffled.structure)) == set(map(frozenset, usual.structure))
    assert shuffled.payoffs.to_dict() == usual.payoffs.to_dict()


def odd_networks():
    tiny = dpsc.example("tiny")
    demand, dcs = tiny.demand, tiny.dcs
    idle = demand[demand["firm"] != "C"]
    return {
        "no demand": tiny.replace(demand=idle),
        "no demand or capacity": tiny.replace(demand=idle, capacity={"Centre": 0}),
        "a DC with no capacity": tiny.replace(dcs=pd.concat([dcs, dcs[:1].assign(dc="Shed", capacity=0)])),
        "a loss": tiny.replace(price={"C": 10}),
        "one firm": tiny.replace(firms=tiny.firms[:1], dcs=dcs[:1], demand=demand[demand["firm"] == "A"]),
        "nobody sells": tiny.replace(demand=demand.assign(demand=0)),
        "nothing at all": tiny.replace(demand=demand.assign(demand=0), capacity=0),
    }


@pytest.mark.parametrize("name", odd_networks())
def test_odd_networks_are_valid_and_their_tables_add_up(name):
    network = odd_networks()[name]
    for sharing, assignment in zip(["egalitarian", "shapley", "nucleolus"], ["nearest", "distance", "profit"]):
        result = dpsc.solve(network, sharing=sharing, assignment=assignment)
        lines = result.breakdown.groupby("firm")[["alone", "together"]].sum()
        assert lines["together"].tolist() == approx(result.firms["profit"].tolist())
        assert lines["alone"].tolist() == approx(result.firms["alone"].tolist())
        assert result.dcs["load"].sum() == approx(result.assignments["demand"].sum())
        assert (result.firms["change"] >= -1e-6).all() and len(result.dcs) == len(network.dcs)
        assert (result.gain is None) == network.demand.empty
        assert "nan" not in str(result).lower()


def test_the_summary_has_the_figures_worked_out_by_hand():
    text = " ".join(str(dpsc.solve(dpsc.example("tiny"))).split())
    for expected in (
        "from 83,300 to 108,840: a gain of 25,540 (+30.7%)",
        "C 1 17,100 17,240 +140 +0.8%",
        "outbound transport -37,600 -21,600 +16,000",
        "mean distance, mi 250 30",
        "demand within 100 mi 25.0% 85.0%",
        "East B 500 64.0% 91.2%",
        "finds A + B | C, with 140 less in total",
    ):
        assert expected in text


def test_zones_that_cannot_be_packed_are_an_input_error():
    tiny = dpsc.example("tiny")
    dcs = pd.concat([tiny.dcs.assign(capacity=[300, 500, 250]), tiny.dcs[:1].assign(dc="Shed", capacity=50)])
    with pytest.raises(dpsc.InputError, match=r'firm "A" cannot stand alone.* 350 .* 320'):
        dpsc.solve(tiny.replace(dcs=dcs))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sharing": "shaply"}, 'egalitarian, proportional, shapley, epm, nucleolus, tariff. Did you mean "shapley"'),
        ({"stability": "internal"}, "needs side payments"),
        ({"assignment": "near"}, "profit, distance, nearest"),
        ({"max_size": 0}, "1 or more"),
        ({"forbid": ("A", "B")}, "Give pairs"),
        ({"forbid": True}, "Give pairs"),
        ({"forbid": "A,B"}, "has 'A,B'"),
        ({"forbid": [("A", "X")]}, '"X" is not one of: A, B, C'),
        ({"solver": "high"}, 'Did you mean "highs"'),
        ({"workers": 0}, "1 or more"),
    ],
)
def test_a_bad_option_says_what_would_do(options, message):
    with pytest.raises(dpsc.InputError, match=message):
        dpsc.solve(dpsc.example("tiny"), **options)


def test_a_second_rule_solves_nothing_again():
    first = dpsc.solve(dpsc.generate(4, 8, 1, mu=1.4), exhaustive=True)
    second = dpsc.solve(first.game, sharing="shapley", exhaustive=True)
    assert (second.stats["mips_solved"], second.stats["reused"]) == (0, first.stats["mips_solved"]) != (0, 0)


def test_rivals_may_come_in_any_container_and_qualify_what_stable_means():
    table = pd.DataFrame({"firm": ["B"], "rival": ["A"]})
    for forbid in (table, table.to_numpy(), iter([iter("AB")]), {frozenset("AB")}):
        result = dpsc.solve(dpsc.example("tiny"), forbid=forbid)
        assert (result.forbid, len(result.structure)) == ((("A", "B"),), 3)
    assert "no group of firms that the rules allow" in str(result)


def test_a_label_in_place_of_a_list_is_told_how_to_mend():
    with pytest.raises(dpsc.InputError, match=r"as a list: \['A', 'B'\]"):
        dpsc.plan(dpsc.example("tiny"), "A + B")
