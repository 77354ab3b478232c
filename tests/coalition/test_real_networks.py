"""Charges, closed routes, networks of costs, split delivery and exact costs."""

import csv
from pathlib import Path

import brute
import brute_network
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dpsc
from benchmarks.facility import facility_network

CASES = Path(__file__).parents[1] / "cases"
OTHER_SOLVERS = [name for name in dpsc.available_solvers() if name != "highs"]


def mixed(seed):
    tables, parameters = brute_network.random_tables(seed)
    return dpsc.Network(**brute_network.as_arguments(tables, parameters)), tables, parameters


def routes(plan):
    return set(plan.assignments[["firm", "zone", "dc"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("seed", range(24))
def test_plans_against_every_assignment(seed):
    network, tables, parameters = mixed(seed)
    members = list(network.firms["firm"])
    every, method = list(brute_network.plans(tables, parameters, members)), ["fast", "plain"][seed % 2]
    most = max(p["profit"] for p in every)

    plan, best = dpsc.plan(network, members, method=method), max(every, key=lambda p: p["objective"])
    assert routes(plan) == best["routes"]
    assert (plan.profit, plan.bound, plan.warehousing) == approx((best["profit"], best["objective"], best["pooled"]))
    assert plan.bound >= most - 1e-6

    exact = dpsc.plan(network, members, assignment="exact", method=method)
    assert (exact.profit, exact.bound, exact.gap) == (approx(most, rel=1e-9), approx(most, rel=1e-9), 0)
    assert dpsc.plan(network, members, assignment="split", method=method).bound >= plan.bound - 1e-6

    shortest = min(p["haul"] for p in every)
    best = max((p for p in every if p["haul"] <= shortest * (1 + 1e-12)), key=lambda p: p["objective"])
    assert dpsc.plan(network, members, assignment="distance", method=method).profit == approx(best["profit"])


@pytest.mark.parametrize("seed", range(30, 42))
def test_the_answer_against_every_assignment_and_partition(seed):
    network, tables, parameters = mixed(seed)
    firms, payoffs = list(network.firms["firm"]), {}
    assignment, key = [("profit", "objective"), ("exact", "profit")][seed % 3 == 0]
    for group in brute.groups(firms):
        best = max(brute_network.plans(tables, parameters, group), key=lambda p: p[key])
        payoffs[group] = {firm: best["earnings"][firm] - best["pooled"] / len(group) for firm in group}
    result = dpsc.solve(network, sharing="egalitarian", assignment=assignment)
    assert result.structure == brute.master(firms, payoffs, "core") and result.proven
    assert result.payoffs.to_dict() == approx(brute.paid(payoffs, result.structure))
    assert result.breakdown.groupby("firm")["together"].sum().to_dict() == approx(result.payoffs.to_dict())


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
@pytest.mark.parametrize("assignment", ["profit", "split", "exact"])
def test_every_solver_finds_the_same_optimum(solver, assignment):
    for seed in (1, 2, 3):
        network = mixed(seed)[0]
        plans = [dpsc.plan(network, network.firms["firm"], assignment=assignment, solver=s) for s in ("highs", solver)]
        assert plans[1].bound == approx(plans[0].bound, rel=1e-8)


@pytest.mark.parametrize(
    "problem", ["p1", "p25", "p33", "p40", "cap63", "cap82", "cap104", "cap111", "cap114", "cap133"]
)
def test_published_optima_of_facility_location(reference_data, problem):
    """benchmarks/facility.py runs all fourteen; the other four take too long for the tests."""
    folder = reference_data / "facility"
    (row,) = (r for r in csv.DictReader((folder / "optima.csv").read_text().splitlines()) if r["problem"] == problem)
    result = dpsc.solve(facility_network(folder / f"{problem}.txt"), assignment=row["assignment"])
    assert -result.total_profit == approx(float(row["cost"]), abs=1e-3) and result.proven


def test_chilled_goods_stay_out_of_ambient_dcs(reference_data):
    network = dpsc.read(reference_data / "cities" / "europe-6-firms-10-dcs")
    firms, dcs = network.firms, network.dcs
    kind = {firm: "chilled" if firm.startswith(("Dairy", "Cheese")) else "ambient" for firm in firms["firm"]}
    result = dpsc.solve(
        network.replace(
            firms=firms.assign(storage=firms["firm"].map(kind)), dcs=dcs.assign(storage=dcs["firm"].map(kind))
        )
    )
    assert [len(group) for group in result.structure if group[1:]] == [2] and result.proven
    assert {firm.split()[0] for group in result.structure if group[1:] for firm in group} == {"Snacks", "Drinks"}
    assert result.total_profit - result.total_alone == approx(136_987, abs=0.5)


def test_linear_rates_that_may_matter_get_a_caveat_and_exact_settles_it():
    linear, exact = (dpsc.solve(dpsc.read(CASES / "small-town"), assignment=a) for a in ("profit", "exact"))
    assert "--assignment exact" in str(linear) and not exact.caveats and exact.total_profit > linear.total_profit


@pytest.mark.parametrize("assignment", ["profit", "exact"])
def test_a_plan_is_not_worse_than_alone_where_ordering_outweighs_transport(assignment):
    """Every firm here has fixed order counts. Those are charges, so the linear model is exact too."""
    result = dpsc.solve(dpsc.read(CASES / "plan-worse-than-alone"), assignment=assignment)
    assert (result.structure, result.total_profit) == ((("A", "B"), ("C",)), approx(202_212, abs=0.5))


def test_linear_rates_that_cannot_matter_get_no_caveat():
    assert not dpsc.solve(dpsc.example("us-retail")).caveats


@pytest.fixture(scope="module")
def costs():
    return dpsc.solve(
        dpsc.read(CASES / "no-prices").replace(co2_per_unit_distance=0.1), assignment="split", sharing="epm"
    )


def test_a_network_of_costs_never_speaks_of_profit(costs):
    firms = costs.game.firms
    texts = [costs, costs.plans[0], costs.reference, costs.reference.master, costs.explain(firms[0])]
    texts += [costs.explain(firms[:2]), costs.explain(firms[:1]), dpsc.stress(costs.network, costs, samples=1)]
    for text in map(str, texts):
        assert not any(word in text.replace("assignment", "").lower() for word in ("revenue", "profit", "earn")), text
    assert costs.game.kind == "cost" and (costs.firms["cost"] > 0).all()


def test_the_shares_of_a_split_zone_add_up(costs):
    rows, demand = costs.assignments, costs.network.demand.set_index(["firm", "zone"])["demand"]
    sums = rows.groupby(["firm", "zone"])[["share", "base_demand", "demand_alone"]].sum().loc[demand.index]
    assert 0 < rows.duplicated(["firm", "zone"]).sum() <= len(costs.dcs)
    assert sums.to_numpy() == approx(np.column_stack([np.ones(len(demand)), demand, demand]))
    assert rows.groupby("dc")["demand"].sum().to_dict() == approx(
        costs.dcs[costs.dcs["load"] > 0].set_index("dc")["load"].to_dict()
    )


def test_closures_save_their_fixed_costs(costs):
    closed, fixed = costs.dcs[costs.dcs["closes"]], costs.network.dcs.set_index("dc")["fixed_cost"]
    assert len(closed) and closed["fixed_cost_saved"].tolist() == fixed[closed["dc"]].tolist()
    assert costs.dcs["fixed_cost_saved"].sum() == approx(costs.breakdown.query("line == 'fixed'")["change"].sum())


def test_co2_by_hand():
    """Alone, A brings 320 units 200 miles and takes 200 of them 400 miles. Together it brings 360 units 200 miles."""
    co2 = dpsc.solve(dpsc.example("tiny").replace(co2_per_unit_distance=0.5)).co2.set_index("firm")
    assert co2.loc["A"].tolist() == approx([72_000, 36_000, 36_000])


def test_new_figures_reach_the_cache_key_sweep_and_stress(tmp_path):
    network, cache = dpsc.read(CASES / "no-prices"), tmp_path / "plans.db"
    options = {"max_size": 2, "exhaustive": True}
    changes = [{}, {"fixed_cost": 1e5}, {"site_cost": 9e5}, {"max_distance": 900}, {"circuity": 1.5}]
    for change in changes:
        for assignment in ("profit", "split"):
            cached, again, fresh = (
                dpsc.solve(network.replace(**change), assignment=assignment, cache=c, **options)
                for c in (cache, cache, None)
            )
            assert cached.payoffs.tolist() == again.payoffs.tolist() == approx(fresh.payoffs.tolist(), rel=1e-12)
            assert again.stats["mips_solved"] == 0
    totals = dpsc.sweep(network, fixed_cost=[0, 1e5], max_size=2)["total_profit"]
    assert totals[1] == approx(dpsc.solve(network.replace(fixed_cost=1e5), max_size=2).total_profit) != totals[0]
    assert dpsc.stress(network, fresh, demand_error=0, samples=1).feasible == 1


def test_a_zone_too_large_for_any_dc_needs_split():
    tiny = dpsc.example("tiny")
    dcs = pd.concat([tiny.dcs.assign(capacity=[190, 500, 250]), tiny.dcs[:1].assign(dc="Shed", capacity=190)])
    with pytest.raises(dpsc.InputError, match=r'firm "A" cannot stand alone: zone "Cape" needs 200.*"split"'):
        dpsc.solve(tiny.replace(dcs=dcs))
    assert dpsc.solve(tiny.replace(dcs=dcs), assignment="split").proven


def test_assigning_by_distance_needs_distances():
    dcs, zones = pd.DataFrame({"dc": ["W"], "firm": "A"}), pd.DataFrame({"zone": ["z"]})
    demand = pd.DataFrame({"firm": ["A"], "zone": "z", "demand": 5})
    network = dpsc.Network(None, dcs, zones, demand, outbound=pd.DataFrame({"dc": ["W"], "zone": "z", "cost": 3}))
    assert dpsc.solve(network).total_profit == -15
    with pytest.raises(dpsc.InputError, match='needs the distance from DC "W" to zone "z"'):
        dpsc.solve(network, assignment="distance")
