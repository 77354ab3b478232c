"""The tariff, against every plan of every group, and against figures worked out by hand."""

import itertools
import json

import brute
import brute_network
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import dpsc
from dpsc import cli
from dpsc.analysis.changes import demand_arguments, with_demand_times
from dpsc.analysis.draws import Errors
from dpsc.game import network_oracle
from dpsc.network.network import data_of
from dpsc.solvers.models import solve_model
from dpsc.support import budget
from dpsc.tariff import joint_plan, pricing, relaxation, rounding, strategy


def drawn(seed, charges):
    """A tiny network with every kind of cost and closure, and each group's plans."""
    tables, parameters = brute_network.random_tables(seed)
    if not charges:
        tables["firms"] = [firm | {"site_cost": 0, "orders_per_year": None} for firm in tables["firms"]]
        tables["dcs"] = [dc | {"fixed_cost": 0} for dc in tables["dcs"]]
    groups = brute.groups([firm["firm"] for firm in tables["firms"]])
    plans = {group: list(brute_network.plans(tables, parameters, group)) for group in groups}
    return dpsc.Network(**brute_network.as_arguments(tables, parameters)), plans


def values_of(plans, key="objective"):
    return {group: max(options, key=lambda plan: plan[key])["profit"] for group, options in plans.items()}


def excess(result, values):
    return max(value - result.payoffs[list(group)].sum() for group, value in values.items())


def check_payments(result):
    """Guests pay hosts, each firm but one has at most one further line, and the books add up."""
    rows, owner = result.payments, result.dcs.set_index("dc")["firm"]
    by_dc, further = rows[rows["dc"].notna()], rows[rows["dc"].isna()]
    load = result.loads.set_index(["firm", "dc"])["load"]
    rent = result.tariff.set_index("dc")["rent"]
    assert (rows["amount"] > 0).all() and (rows["payer"] != rows["payee"]).all() and (rent >= 0).all()
    for payer, payee, dc, amount in by_dc.to_numpy():
        assert payee == owner[dc] and load[payer, dc] > 0 and amount >= rent[dc] * load[payer, dc] * (1 - 1e-9)
    guests = result.loads[result.loads["firm"] != result.loads["dc"].map(owner)]
    for column, parts in (("hosted", guests.groupby("dc")["load"]), ("billed", by_dc.groupby("dc")["amount"])):
        assert result.tariff[column].tolist() == approx(
            parts.sum().reindex(owner.index, fill_value=0).tolist(), abs=1e-6
        )
    assert (pd.concat([further["payer"], further["payee"]]).value_counts() > 1).sum() <= 1
    for plan in result.plans:
        for firm, own in plan.firms.set_index("firm").drop(columns="demand").iterrows():
            pooled = plan.dcs[plan.dcs["firm"] == firm].filter(["warehousing", "fixed"]).to_numpy().sum()
            net = rows["amount"][rows["payee"] == firm].sum() - rows["amount"][rows["payer"] == firm].sum()
            left = 2 * own.get("revenue", 0) - own.sum() - pooled
            assert left + net == approx(result.payoffs[firm], rel=1e-9, abs=1e-6)


def with_charges(network):
    return network.replace(fixed_cost=150_000, site_cost=4_000)


@pytest.fixture
def unlisted(monkeypatch):
    """Any network counts as having too many coalitions to list."""
    monkeypatch.setattr(strategy, "MAX_COALITIONS", 0)
    monkeypatch.setattr(network_oracle, "family_of", lambda *_: pytest.fail("the coalitions were listed"))


@pytest.fixture
def large(monkeypatch, unlisted):
    """Any network is priced from a few cells, and keeps its rounded plan."""
    for module, name in ((relaxation, "FEW_CELLS"), (rounding, "FEW_CELLS"), (joint_plan, "MOST_CELLS")):
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(joint_plan, "MAX_COALITIONS", 0)
    monkeypatch.setattr(relaxation, "RUNNERS_UP", 1)
    monkeypatch.setattr(relaxation, "FIRST_CELLS", 1)


@pytest.mark.parametrize("charges", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_nobody_loses_and_no_group_gains_more_than_epsilon(seed, charges):
    network, plans = drawn(seed, charges)
    values, game = values_of(plans), dpsc.Game(network, sharing="tariff")
    result, bounded = dpsc.solve(game), dpsc.solve(game, stability="none")
    alone = np.array([values[firm,] for firm in game.firms])
    assert result.proven and result.reference is not None and (result.payoffs >= alone - 1e-6).all()
    assert result.total_profit == approx(max(values[game.firms], alone.sum()))
    assert (result.structure == (game.firms,)) == (values[game.firms] > alone.sum() + 1e-3)
    assert result.epsilon == approx(max(excess(result, values), 0), abs=1e-3)
    assert result.stable == (result.epsilon == 0) == (result.blocking is None)
    # The bound holds for every plan that a group could choose.
    assert bounded.stable is None and bounded.payoffs.equals(result.payoffs)
    assert excess(result, values_of(plans, "profit")) <= bounded.epsilon + 1e-3
    check_payments(result)


@pytest.mark.parametrize("assignment", ["split", "exact", "distance", "nearest"])
@pytest.mark.parametrize("seed", range(2))
def test_the_bound_holds_under_every_assignment(seed, assignment, unlisted):
    network, plans = drawn(seed, charges=seed % 2)
    result = dpsc.solve(network, sharing="tariff", assignment=assignment)
    assert (result.stable, result.reference, result.proven) == (None, None, True)
    assert (result.firms["change"] >= 0).all() and excess(result, values_of(plans, "profit")) <= result.epsilon + 1e-3
    check_payments(result)


@pytest.mark.parametrize("charges", [False, True])
def test_the_claims_sum_to_the_lp_of_the_pyomo_model(charges, unlisted):
    network = dpsc.generate(4, 4, 1, mu=1.3)
    network = with_charges(network) if charges else network
    result = dpsc.solve(network, sharing="tariff")
    model = dpsc.assignment_model(network, result.game.firms)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    solve_model(model, dpsc.Solver())
    assert result.total_profit + result.epsilon == approx(model.total(), rel=1e-9)


def two_firms(capacity, **changes):
    """Each firm's DC is 10 a unit from one zone, and 30 or 50 from the other. Nothing else costs anything."""
    tables = {
        "firms": pd.DataFrame({"firm": ["A", "B"]}),
        "dcs": pd.DataFrame({"dc": ["West", "East"], "firm": ["A", "B"], "capacity": capacity}),
        "zones": pd.DataFrame({"zone": ["Bay", "Cape"]}),
        "demand": pd.DataFrame({"firm": list("AABB"), "zone": ["Bay", "Cape"] * 2, "demand": [10, 20, 30, 10]}),
        "outbound": pd.DataFrame(
            {"dc": ["West", "West", "East", "East"], "zone": ["Bay", "Cape"] * 2, "cost": [10, 50, 30, 10]}
        ),
    }
    return dpsc.Network(**tables | changes)


@pytest.mark.parametrize("capacity", ["unlimited", 40])
def test_a_guest_pays_half_of_what_it_saves_and_a_dc_that_is_just_full_has_the_lowest_rent(capacity):
    result = dpsc.solve(two_firms(capacity), sharing="tariff")
    assert result.payments.to_numpy().tolist() == [["A", "B", "East", approx(400)], ["B", "A", "West", approx(300)]]
    assert result.tariff.to_numpy().tolist() == [["West", "A", 0, 30, approx(300)], ["East", "B", 0, 20, approx(400)]]
    assert result.firms["change"].tolist() == approx([700, 700]) and result.stable
    assert "saving" in str(result)


def test_a_full_dc_earns_what_its_last_unit_saves():
    result = dpsc.solve(two_firms([30, 100]), sharing="tariff")
    assert result.tariff["rent"].tolist() == approx([20, 0])
    assert result.firms["change"].tolist() == approx([600, 600])
    assert result.payments.to_numpy().tolist() == [["A", "B", "East", approx(600)], ["B", "A", "West", approx(600)]]
    assert (result.total_profit, result.epsilon) == (approx(-900), 0)


def test_with_charges_relative_gains_are_as_equal_as_the_prices_allow():
    result = dpsc.solve(two_firms("unlimited").replace(fixed_cost=50), sharing="tariff")
    assert result.firms["alone"].tolist() == [-1150, -1050]
    assert result.firms["gain"].tolist() == approx([1400 / 2200] * 2)


def test_a_firm_with_no_demand_is_paid_for_its_space():
    demand = pd.DataFrame({"firm": "A", "zone": ["Bay", "Cape"], "demand": [10, 20]})
    for fixed_cost in (0, 50):
        result = dpsc.solve(two_firms(100, demand=demand).replace(fixed_cost=fixed_cost), sharing="tariff")
        assert (result.firms["change"] > 0).all() and result.firms["change"].sum() == approx(800 - fixed_cost)


@pytest.mark.parametrize("charges", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_the_claims_rest_neither_on_names_nor_on_the_cells_that_the_lp_starts_from(seed, charges, request, unlisted):
    network = dpsc.generate(5, 7, seed, mu=1.4)
    network = with_charges(network) if charges else network

    def shares(network):
        result = dpsc.solve(network, sharing="tariff", assignment="split")
        return result.firms["change"].to_numpy() / result.firms["change"].sum()

    def mirrored(table):
        names = {name: f"{100 - at}" for at, name in enumerate([*"ABCDE", *network.dcs["dc"], *network.zones["zone"]])}
        return table.assign(**{key: table[key].map(names) for key in ("firm", "dc", "zone") if key in table})

    tables = {name: mirrored(getattr(network, name)) for name in ("firms", "dcs", "zones", "demand")}
    expected = shares(network)
    assert shares(dpsc.Network(**tables, **network.parameters)) == approx(expected, abs=1e-6)
    request.getfixturevalue("large")
    assert shares(network) == approx(expected, abs=1e-6)


@pytest.mark.parametrize("assignment", ["profit", "distance", "exact"])
@pytest.mark.parametrize("seed", range(2))
def test_a_rounded_plan_is_feasible_and_proven_only_if_it_is_the_best(seed, assignment, large):
    network = dpsc.generate(3, 2, seed, mu=1.3)
    plans = {group: list(brute.plans(network, group)) for group in brute.groups("ABC")}
    result = dpsc.solve(network, sharing="tariff", assignment=assignment)
    routes = set(map(tuple, result.assignments[["firm", "zone", "dc"]].to_numpy()))
    assert routes in [plan["routes"] for plan in plans[tuple("ABC")]]
    assert excess(result, values_of(plans, "profit")) <= result.epsilon + 1e-3
    assert result.proven == result.doubts.empty
    if result.proven:
        assert result.total_profit == approx(
            dpsc.solve(network, sharing="tariff", method="plain", assignment=assignment).total_profit
        )


@pytest.mark.parametrize("seed, charges, interrupt", [(1, True, False), (5, False, False), (9, True, True)])
def test_a_stopped_run_claims_only_what_is_true(seed, charges, interrupt, monkeypatch):
    network, plans = drawn(seed, charges)
    values, best, ticks, stop = values_of(plans), values_of(plans, "profit"), itertools.count(), None

    def clock():
        if (now := next(ticks)) == stop:
            raise KeyboardInterrupt
        return now

    monkeypatch.setattr(budget, "clock", clock)
    full, results = dpsc.solve(network, sharing="tariff", budget=1e9), []
    for step in np.unique(np.geomspace(1, next(ticks) - 1, 8).astype(int)).tolist():
        ticks, stop = itertools.count(), step if interrupt else None
        try:
            results.append(dpsc.solve(network, sharing="tariff", budget=1e9 if interrupt else step))
        except dpsc.Interrupted as stopped:
            results.append(stopped.result)
    assert not results[0].proven and results[0].stopped == ("interrupt" if interrupt else "budget")
    for result in results:
        assert result.proven == result.doubts.empty
        assert not result.proven or result.payoffs.equals(full.payoffs)
        assert result.stable in (None, full.stable)
        assert excess(result, best if result.stable is None else values) <= result.epsilon + 1e-3
        if len(result.structure) == 1:
            assert all(result.payoffs[firm] >= values[firm,] - 1e-6 for firm in result.game.firms)
        check_payments(result)


@pytest.mark.parametrize("charges", [False, True])
def test_with_no_time_for_the_lp_the_estimated_rents_still_give_a_deal(charges, monkeypatch, large):
    def no_time(*_):
        raise budget.OutOfTime

    network = dpsc.generate(6, 20, 1, mu=1.5)
    network = network.replace(fixed_cost=20_000) if charges else network
    full = dpsc.solve(network, sharing="tariff", assignment="split")
    monkeypatch.setattr(relaxation, "optimum_of", no_time)
    result = dpsc.solve(network, sharing="tariff", budget=1e6)
    assert result.stopped == "budget" and result.gain > 0.8 * full.gain and (result.firms["change"] >= 0).all()
    assert (result.dcs["load"] <= result.dcs["capacity"]).all()
    assert result.total_profit + result.epsilon >= (full.total_profit + full.epsilon) * (1 - 1e-9)
    check_payments(result)


def test_a_large_run_whose_steps_are_cut_short_at_their_first_turn_ends_with_the_same_tariff(monkeypatch, large):
    network, ticks = dpsc.generate(6, 20, 1, mu=1.2), itertools.count()
    whole = dpsc.solve(network, sharing="tariff")
    monkeypatch.setattr(budget, "clock", lambda: next(ticks))
    monkeypatch.setattr(pricing, "FIRST_SHARE", 6e-6)
    result = dpsc.solve(network, sharing="tariff", budget=1e6)
    assert result.stopped is None and result.payoffs.tolist() == approx(whole.payoffs.tolist(), rel=1e-12)


def test_twenty_firms_are_refused_by_other_rules_and_taken_by_the_tariff(tmp_path, capsys):
    network = dpsc.generate(20, 3, 1, mu=30)
    with pytest.raises(dpsc.LimitError, match="--sharing tariff"):
        dpsc.solve(network)
    network.write(tmp_path / "network")
    options = ["--sharing", "tariff", "--json", "--explain", "A", "--explain", "A,B", "--progress"]
    assert cli.run(["solve", str(tmp_path / "network"), *options, "--out", str(tmp_path / "result.xlsx")]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["stable"], result["reference"], result["proven"]) == (None, None, True)
    assert result["epsilon"] > 0 and len(result["tariff"]) == 20 and result["stats"]["coalitions"] == 21
    assert "too many to list" in result["explanations"][0]["reason"]
    assert sum(firm["change"] for firm in result["explanations"][1]["firms"]) <= result["epsilon"]


def test_the_stages_and_comparisons_take_the_tariff():
    network = dpsc.example("tiny")
    game = dpsc.Game(network, sharing="tariff")
    result = dpsc.solve(game)
    for payoffs in (game.payoffs(["A", "B", "C"]), dpsc.master(game).payoffs, dpsc.compare(game).master.payoffs):
        assert payoffs.to_dict() == approx(result.payoffs.to_dict())
    assert game.payoffs(["A", "B"]).sum() == approx(game.value(["A", "B"])) and game.payoffs(["C"])["C"] == 17_100
    assert len(game.to_frame(max_size=2)) == 6 and dpsc.solve(game, stability="internal").stable
    assert dpsc.compare_rules(game, tariff=True)["sharing"].tolist()[-2:] == ["nucleolus", "tariff"]
    assert len(dpsc.compare_rules(game, max_size=2)) == 5
    swept = dpsc.sweep(network, sharing="tariff", warehousing_cost=[5, 10])
    assert swept["collaborating"].tolist() == [3, 3] and swept["stable"].notna().all()


def test_a_network_of_costs_has_its_total_cost_in_comparisons():
    network = two_firms(100)
    assert dpsc.compare_rules(network, tariff=True)["total_cost"].tolist()[-3:] == approx([700] * 3)
    swept = dpsc.sweep(network, sharing="tariff", fixed_cost=[0, 50], capacity=[100, 1], workers=1)
    assert swept["total_cost"].tolist() == approx([700, np.nan, 800, np.nan], nan_ok=True)
    assert "total_cost" not in dpsc.compare_rules(dpsc.example("tiny"), sharing=["tariff"])


def stressed(network, result, **options):
    """Each draw's row, with the firms' rows and the network that was drawn."""
    stress = dpsc.stress(network, result, demand_error=0.2, samples=4, seed=1, workers=1, **options)
    data = data_of(network)
    for row in stress.samples.itertuples():
        drawn = demand_arguments(with_demand_times(data, Errors(0.2, seed=1).factors(data, row.sample)))
        yield row, stress.gains[stress.gains["sample"] == row.sample].set_index("firm"), network.replace(**drawn)


def test_stress_prices_each_draw_anew():
    network = dpsc.generate(3, 5, 2, mu=1.6)
    for row, firms, draw in stressed(network, dpsc.solve(network, sharing="tariff", stability="none")):
        result = dpsc.solve(draw, sharing="tariff")
        assert (row.feasible, row.rational, row.stable, row.proven) == (True, True, result.stable, True)
        assert row.epsilon == approx(result.epsilon) and firms["profit"].tolist() == approx(result.payoffs.tolist())


def test_stress_holds_the_firms_to_the_structure_whether_or_not_it_pays():
    near = two_firms(100)
    apart = dpsc.solve(near.replace(site_cost=5_000), sharing="tariff")
    assert len(apart.structure) == 2
    for row, firms, draw in stressed(near, apart):
        assert (row.rational, row.stable, row.gain) == (True, False, 0)
        assert row.epsilon == approx(dpsc.Game(draw).value(["A", "B"]) - firms["alone"].sum())

    # By distance, A's goods go to its partners' DCs, however dear they are.
    tiny = dpsc.example("tiny")
    together = dpsc.solve(tiny, sharing="tariff", assignment="distance")
    dear = tiny.replace(capacity=5_000, warehousing_cost={"West": 10, "East": 400, "Centre": 900})
    dear = dear.replace(demand=dear.demand[dear.demand["firm"] == "A"])
    for row, firms, draw in stressed(dear, together):
        assert (row.feasible, row.rational, row.stable) == (True, False, False)
        assert firms["profit"].sum() == approx(dpsc.Game(draw, assignment="distance").value(["A", "B", "C"]))


def test_stress_gives_only_a_bound_where_the_groups_are_not_listed(unlisted):
    network = dpsc.generate(3, 5, 2, mu=1.6)
    result = dpsc.solve(network, sharing="tariff", budget=1e6)
    stress = dpsc.stress(network, result, demand_error=0, samples=2, workers=1)
    assert stress.rational == 1 and np.isnan(stress.stable) and stress.samples["stable"].isna().all()
    assert stress.samples["epsilon"].tolist() == approx([result.epsilon] * 2)
    assert "stable in" not in repr(stress) and "Not every group was checked" in repr(stress)


def test_the_users_rows_bind_the_plan_and_may_leave_every_firm_alone():
    def small_groups(model):
        if len(model.firms) > 2:
            model.none = pyo.Constraint(expr=sum(model.serve.values()) <= 0)

    result = dpsc.solve(dpsc.example("tiny"), sharing="tariff", extend=small_groups)
    assert len(result.structure) == 3 and result.payments.empty and result.blocking.coalition == ("A", "B")
    assert result.epsilon == approx(25_400) and "cannot form" in " ".join(result.caveats)


def test_a_cache_and_the_plain_method_give_the_same_tariff(tmp_path):
    network = dpsc.generate(4, 6, 2, mu=1.3)
    first, again = (dpsc.solve(network, sharing="tariff", cache=tmp_path / "plans") for _ in range(2))
    assert again.stats["mips_solved"] == 0 < again.stats["reused"]
    pd.testing.assert_frame_equal(again.payments, first.payments)
    assert dpsc.solve(network, sharing="tariff", method="plain").payoffs.tolist() == approx(first.payoffs.tolist())


@pytest.mark.parametrize("option", [{"max_size": 2}, {"forbid": [("A", "B")]}, {"min_gain": "1%"}])
def test_options_that_restrict_coalitions_are_refused(option):
    with pytest.raises(dpsc.InputError, match=f'{next(iter(option))} cannot be used with sharing "tariff"'):
        dpsc.solve(dpsc.example("tiny"), sharing="tariff", **option)


def test_what_has_no_meaning_under_the_tariff_is_refused():
    values, game = {"A": 1, "B": 1, ("A", "B"): 3}, dpsc.Game(dpsc.example("tiny"), sharing="tariff")
    for call, words in [
        (lambda: dpsc.Game.from_values(values, sharing="tariff"), "came from a table"),
        (lambda: dpsc.solve(dpsc.Game.from_values(values), sharing="tariff"), "came from a table"),
        (lambda: dpsc.master_model(game), "has no master"),
        (lambda: dpsc.compare_rules(game, tariff=True, min_gain="1%"), "min_gain cannot be used"),
        (lambda: dpsc.compare_rules(game, sharing=[]), "empty list"),
    ]:
        with pytest.raises(dpsc.InputError, match=words):
            call()
