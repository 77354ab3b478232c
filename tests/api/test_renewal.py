"""Renewing a signed deal."""

import json
import random
from itertools import combinations

import highspy
import numpy as np
import pandas as pd
import pytest
from drawn_years import seeds, year

import dpsc
from dpsc.cli import run

WORSE_OFF = "Worse off than under the signed deal"


def only(network, firms):
    """The network of some of its firms."""
    tables = {name: getattr(network, name) for name in ("firms", "dcs", "demand")}
    return network.replace(**{name: table[table["firm"].isin(list(firms))] for name, table in tables.items()})


def told(result):
    return " ".join(caveat for caveat in result.caveats if caveat.startswith(WORSE_OFF))


def drawn_renewal(seed):
    """A deal, and its network a year later: with other demand, and with a firm that has joined or left or neither."""
    draw, network = random.Random(seed), dpsc.generate(4, 5, seed=seed).replace(capacity="unlimited", site_cost=300)
    names, sharing = list(network.firms["firm"]), ["epm", "nucleolus", "epm", "proportional"][seed % 4]
    options = {"sharing": sharing, "stability": draw.choice(["core", "core", "none"]), "method": "plain"}
    options |= {"min_gain": draw.choice([0, 0, 0.001]), "max_size": draw.choice([None, None, 2]), "reference": False}
    before, after = [(names[:3], names), (names, names), (names, names[1:])][seed % 3]
    demand = network.demand.assign(demand=lambda rows: [d * draw.uniform(0.4, 1.8) for d in rows["demand"]])
    return dpsc.solve(only(network, before), **options), only(network.replace(demand=demand), after), options


@pytest.mark.parametrize("seed", seeds(0, 3))
def test_no_floor_is_broken_unless_the_result_says_so(seed):
    deal, network, options = drawn_renewal(seed)
    result = dpsc.solve(network, signed=deal, **options)
    firms = result.firms.set_index("firm")
    assert list(firms.index[firms["signed"].isna()]) == [firm for firm in firms.index if firm not in deal.game.firms]
    for firm, short in (firms["signed"] - firms["profit"]).items():
        assert (f"{firm} (by" in told(result)) == (short > 1e-3)
    assert told(result) in " ".join(str(result).splitlines())
    # The floors change only the payments.
    free = dpsc.solve(result.game, **options)
    assert (free.structure, free.stable) == (result.structure, result.stable)
    assert result.epsilon == pytest.approx(free.epsilon, abs=1e-3)
    if result.game.side_payments:
        whole = [firm for group in deal.structure if set(group) <= set(firms.index) for firm in group]
        wanted = (firms["signed"] - firms["alone"])[whole].loc[lambda gains: gains > 1e-3]
        met = (firms["change"][wanted.index] / wanted).clip(upper=1)
        assert min(met, default=1) == pytest.approx(best_fraction(result, wanted, options), abs=1e-6)


def best_fraction(result, wanted, options):
    """The largest fraction of these gains that all can have, by an LP with every row written out."""
    solver, alone = highspy.Highs(), result.game.alone
    solver.silent()
    gain, fraction = {firm: solver.addVariable(0) for firm in alone.index}, solver.addVariable(0, 1)
    least = options["min_gain"] * alone.abs()
    for group in (g for size in range(1, (options["max_size"] or 4) + 1) for g in combinations(alone.index, size)):
        total, worth = sum(gain[firm] for firm in group), result.game.plan(group).profit - alone[list(group)].sum()
        if group in result.structure:
            solver.addConstr(total == worth)
            for firm in group if group[1:] else ():
                solver.addConstr(gain[firm] >= least[firm])
        elif options["stability"] == "core" and group[1:]:
            solver.addConstr(total >= worth - least[list(group)].sum() - result.epsilon - 1e-7)
    for firm, amount in wanted.items():
        solver.addConstr(gain[firm] - amount * fraction >= 0)
    solver.maximize(fraction)
    return solver.val(fraction)


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_on_its_own_network_the_signed_deal_is_today_and_gives_what_was_signed(seed):
    network = year(seed).network.replace(current_dc=None)
    if not seed % 2:  # these depend on which DCs are in use today
        network = network.replace(safety_weeks=None, setup_cost=None, closing_cost=None)
    options = {
        "sharing": ["epm", "tariff", "shapley", "nucleolus"][seed // 2 % 4],
        "method": "plain",
        "reference": False,
    }
    deal = dpsc.solve(network, **options)
    result = dpsc.solve(network, signed=deal, **options)
    assert list(result.firms["signed"]) == pytest.approx(list(deal.payoffs))
    if not seed % 2:
        assert list(result.firms["today"]) == pytest.approx(list(deal.payoffs))
    keys = [name for name in ("firm", "product", "zone") if name in deal.assignments]
    today = result.network.demand.merge(deal.assignments, on=keys)
    assert len(today) and list(today["current_dc"]) == list(today["dc"])


@pytest.fixture(scope="module")
def towns():
    """Each firm has its DC in one town, and all its demand in the next."""
    places = {"x": [0, 100, 0], "y": [0, 0, 100]}
    dcs = pd.DataFrame({"dc": ["a", "b", "c"], "firm": list("ABC"), **places})
    demand = pd.DataFrame({"firm": list("ABC"), "zone": list("QPP"), "demand": [30, 10, 20]})
    return dpsc.Network(None, dcs, pd.DataFrame({"zone": list("PQR"), **places}), demand, transport_per_distance=1)


def test_floors_hold_and_are_lowered_in_proportion(towns):
    # Each saves 2,000. By itself, the EPM would give them 3,000 and 1,000.
    deal = dpsc.solve(only(towns, "AB"), sharing="nucleolus")
    renewed = dpsc.solve(deal.network, sharing="epm", signed=deal)
    assert list(renewed.firms["change"]) == pytest.approx([2000, 2000]) and not told(renewed)
    # Today counts the signed deal's payments, under any new rule.
    for result in (renewed, dpsc.solve(deal.network, signed=deal)):
        assert list(result.firms["today"]) == pytest.approx(list(deal.payoffs))
        assert list(result.breakdown.groupby("firm")["today"].sum()) == pytest.approx(list(deal.payoffs))
        for text in map(str, (result, result.for_firm("A"))):
            assert "counts the payments of the signed deal" in text and "no other payment" not in text
    # C joins, and A may work with only one of the two. It saves more with B, and C's bid of 2,000 changes nothing.
    assert not told(dpsc.solve(towns, sharing="epm", max_size=2, signed=deal))
    apart = dpsc.solve(towns, sharing="epm", forbid=[("A", "B")], signed=deal)
    assert "B (by 2,000" in told(apart) and "lowered in proportion" in told(apart)
    assert "This one leaves you 2,000" in str(apart.for_firm("B")) and "worse off" in str(apart.for_firm("B"))
    assert "signed" not in str(apart.for_firm("C"))
    # With a floor above what the pair can earn, each keeps the same fraction of it.
    uneven = dpsc.solve(only(towns, "AB"), sharing="epm")
    small = dpsc.solve(
        uneven.network.replace(capacity=[30, 20]), sharing="nucleolus", signed=uneven, assignment="split"
    )
    assert list(small.firms["change"]) == pytest.approx([2250, 750]) and "lowered" in told(small)


def test_signed_is_the_settlement_of_the_new_demand_whoever_has_left(towns):
    network = towns.replace(setup_cost=90, years=3, safety_weeks=2, carrying_cost=50)
    deal, demand = dpsc.solve(network, sharing="epm"), towns.demand.assign(demand=[45, 7, 20])
    settled = dpsc.settle(deal, demand).firms["profit"]
    for firms in ("ABC", "AB"):
        result = dpsc.solve(only(network.replace(demand=demand), firms), sharing="epm", signed=deal)
        assert list(result.firms["signed"]) == pytest.approx(list(settled[: len(firms)]))
    assert "counts no other payment" in str(result) and "counts the payments" not in str(result)
    assert "C left" in str(result) and "no floor once a partner has left" in told(result)


@pytest.mark.slow
def test_a_stopped_renewal_does_not_blame_the_rules():
    deal, network, options = drawn_renewal(4)
    result = dpsc.solve(network, signed=deal, budget=1e-6, **options)
    assert result.stopped and "The run was stopped" in told(result)


def test_a_networks_own_today_is_kept(towns):
    deal = dpsc.solve(towns)
    result = dpsc.solve(towns.replace(current_dc=["a", None, None]), signed=deal)
    assert list(result.network.demand["current_dc"]) == ["a", "a", "a"] and "For A, today is" in str(result)


def test_a_deal_that_does_not_fit(towns):
    deal, strangers = dpsc.solve(towns.replace(currency="EUR")), dpsc.example("us-retail")
    for game, words in (
        (strangers, "has none of them"),
        (towns.replace(price=500), "Only the network has prices"),
        (towns.replace(currency="USD"), 'currency of the signed deal is "EUR"'),
        (dpsc.Game.from_values({"A": 1}), "needs a network"),
    ):
        with pytest.raises(dpsc.InputError, match=words):
            dpsc.solve(game, signed=deal)


@pytest.mark.slow
def test_the_command_renews_and_keeps_the_signed_deal(towns, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    towns.write("next")
    dpsc.solve(only(towns, "AB")).save("deal.dpsc")
    command = ["solve", "next", "--sharing", "epm", "--signed", "deal.dpsc"]
    assert run([*command, "--json", "--save", "new.dpsc", "--out", "new.xlsx", "--out", "new.html"]) == 0
    assert [row["signed"] for row in json.loads(capsys.readouterr().out)["firms"]] == [0, 0, None]
    assert np.isnan(dpsc.load("new.dpsc").firms["signed"][2])
    assert run([*command, "--save", "deal.dpsc", "--force"]) == 2


def test_signed_is_known_when_the_only_firm_with_seasons_has_left(towns):
    deal = dpsc.solve(towns.replace(seasons={"firm": "C", "period": ["H1", "H2"], "share": [1, 3]}), sharing="epm")
    result = dpsc.solve(only(towns, "AB"), sharing="epm", signed=deal)
    assert list(result.firms["signed"]) == pytest.approx(list(deal.payoffs[:2]))


def test_the_summary_says_for_whom_signed_is_not_known(towns):
    deal, pair = dpsc.solve(towns, sharing="epm"), only(towns, "AB")
    result = dpsc.solve(pair.replace(seasons={"firm": "A", "period": ["H1", "H2"], "share": [1, 3]}), signed=deal)
    assert result.firms["signed"].isna().all() and "What the signed deal would give A and B is not known" in str(result)
    assert "is not known" not in str(dpsc.solve(pair, signed=deal))


@pytest.mark.slow
def test_a_firm_is_told_that_its_goods_must_leave_a_leavers_dc(towns, tmp_path):
    # A's goods go through a and b, and C's through a.
    network = towns.replace(demand={"firm": list("AABC"), "zone": list("PQPP"), "demand": [5, 30, 10, 20]})
    dpsc.solve(only(network, "AC"), signed=dpsc.solve(network, sharing="epm")).save(tmp_path / "renewed.dpsc")
    result = dpsc.load(tmp_path / "renewed.dpsc")
    assert "the goods of A that use a DC which has left" in str(result)
    own, other = (str(result.for_firm(firm)) for firm in "AC")
    assert "Your goods must move out of" in own and "Each zone" not in own and "not what you pay now" in own
    assert "has left" not in other and "Each zone is served from the same DC as today" in other
