"""Answers with products, seasons, stock, limits and sites for rent, against every assignment and partition."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import brute
import brute_network
import pytest
from drawn_years import Year, seeds, shares_of, year
from pytest import approx

import dpsc
from dpsc.api.game import oracle_of
from dpsc.planning.cache import keys_of
from dpsc.structure import provisional
from dpsc.support import budget
from dpsc.tariff import relaxation, rounding
from dpsc.tariff.pricing import Pricing

PAPERS_RULES = ("egalitarian", "proportional", "shapley")
RULES = (*PAPERS_RULES, "epm", "nucleolus", "tariff")
WHOLE = ("profit", "distance", "nearest", "exact", "profit")


def values_of(drawn, assignment="profit"):
    return {group: plan["profit"] for group in drawn.groups if (plan := drawn.best(group, assignment))}


def check_books(drawn, result):
    """The plans are real. A firm's own lines, its DCs, its part of any rent and its payments make its payoff."""
    rows = result.payments
    for group, plan in zip(result.structure, result.plans, strict=True):
        coalition = drawn.coalitions[group]
        priced = coalition.priced(shares_of(plan))
        assert result.payoffs[list(group)].sum() == approx(priced["profit"])
        left = dict(priced["earnings"])
        for (i, j), load in priced["loads"].items():
            part = load / sum(other for (_, k), other in priced["loads"].items() if k == j)
            left[coalition.dcs[j]["firm"] or coalition.shippers[i]["firm"]] -= part * priced["by_dc"][j]
        for j in coalition.idle.keys() - {j for _, j in priced["loads"]}:
            left[coalition.dcs[j]["firm"]] -= coalition.idle[j]
        for firm in group:
            net = rows["amount"][rows["payee"] == firm].sum() - rows["amount"][rows["payer"] == firm].sum()
            assert left[firm] + net == approx(result.payoffs[firm], abs=1e-4), firm
    assert result.breakdown.groupby("firm")["together"].sum().to_dict() == approx(result.payoffs.to_dict())


@pytest.mark.parametrize("seed", seeds(4, 8))
def test_the_papers_rules(seed):
    drawn, assignment, method = year(seed), WHOLE[seed % 5], ["fast", "fast", "plain"][seed % 3]
    for at, sharing in enumerate(PAPERS_RULES):
        stability, payoffs = ["core", "none", "individual"][(seed + at) % 3], drawn.payoffs(sharing, assignment)
        result = dpsc.solve(drawn.network, sharing=sharing, assignment=assignment, method=method, stability=stability)
        assert result.structure == brute.master(drawn.firms, payoffs, stability) and result.proven
        assert result.payoffs.to_dict() == approx(brute.paid(payoffs, result.structure))
        assert result.reference.cwa.structure == brute.cwa(drawn.firms, payoffs)
        check_books(drawn, result)


@pytest.mark.parametrize("seed", seeds(2, 9))
def test_side_payments_are_those_of_the_table_of_true_values(seed):
    drawn, assignment, sharing = year(seed), WHOLE[seed % 5], ["epm", "nucleolus"][seed % 2]
    result = dpsc.solve(drawn.network, sharing=sharing, assignment=assignment)
    table = dpsc.solve(dpsc.Game.from_values(values_of(drawn, assignment), sharing=sharing))
    assert (result.structure, result.stable, result.proven) == (table.structure, table.stable, True)
    assert result.payoffs.to_dict() == approx(table.payoffs.to_dict())
    check_books(drawn, result)


@pytest.mark.parametrize("seed", seeds(2, 9))
def test_a_run_stopped_anywhere_claims_no_more_than_is_true(seed, monkeypatch):
    ticks = iter(range(1, 10**9))
    monkeypatch.setattr(budget, "clock", lambda: next(ticks))
    monkeypatch.setattr(provisional, "SECONDS_TO_CHOOSE", 1e9)
    drawn, assignment, sharing = year(seed), WHOLE[seed % 5], RULES[(seed - 1) % 6]
    options, values = {"sharing": sharing, "assignment": assignment}, values_of(drawn, assignment)
    full, length = dpsc.solve(drawn.network, budget=1e12, **options), next(ticks)
    for steps in sorted({1 + int(length * (at / 6) ** 2) for at in range(6)}):
        result = dpsc.solve(drawn.network, budget=steps, **options)
        check_books(drawn, result)
        assert (result.firms["change"] >= -1e-6).all() and result.proven == result.doubts.empty
        if result.proven:
            assert result.structure == full.structure and result.payoffs.tolist() == approx(full.payoffs.tolist())
        if sharing not in PAPERS_RULES:
            excess = max(value - result.payoffs[list(group)].sum() for group, value in values.items())
            assert result.stable is None or result.stable == (excess < 1e-2)
            assert sharing != "tariff" or excess <= result.epsilon + 1e-3
        elif result.stable is not None:
            assert result.epsilon == approx(brute.epsilon(drawn.payoffs(sharing, assignment), result.structure))


def without_charges(drawn):
    firms = [
        firm | {"site_cost": 0, "orders_per_year": None, "site_stock": 0, "safety_weeks": 0, "setup_cost": 0}
        for firm in drawn.tables["firms"]
    ]
    products = [
        {name: value for name, value in row.items() if name in ("firm", "product", "cover_weeks", "carrying_cost")}
        for row in drawn.tables.get("products", [])
    ]
    dcs = [dc | {"fixed_cost": 0} for dc in drawn.tables["dcs"]]
    return Year(drawn.tables | {"firms": firms, "products": products, "dcs": dcs}, drawn.parameters)


@pytest.mark.parametrize("charges", [False, True])
@pytest.mark.parametrize("seed", seeds(4, 9))
def test_under_the_tariff_nobody_loses_and_no_group_gains_more_than_epsilon(seed, charges, monkeypatch):
    if seed % 3 == 1:  # as for a large network, the LP starts from a few cells
        for name, value in {"FEW_CELLS": 0, "RUNNERS_UP": 1, "FIRST_CELLS": 1}.items():
            monkeypatch.setattr(relaxation, name, value)
        monkeypatch.setattr(rounding, "FEW_CELLS", 0)
    drawn, assignment = year(seed) if charges else without_charges(year(seed)), WHOLE[seed % 5]
    values, everyone = values_of(drawn, assignment), drawn.coalitions[drawn.firms]
    result, alone = (
        dpsc.solve(drawn.network, sharing="tariff", assignment=assignment),
        [values[f,] for f in drawn.firms],
    )
    assert result.proven and (result.payoffs >= [figure - 1e-6 for figure in alone]).all()
    assert result.total_profit == approx(max(values.get(drawn.firms, -1e99), sum(alone)))
    excess = max(value - result.payoffs[list(group)].sum() for group, value in values.items())
    assert result.epsilon == approx(max(excess, 0), abs=1e-3) and result.stable == (result.epsilon == 0)
    check_books(drawn, result)

    pricing = Pricing(oracle_of(result.game).planner, tuple(range(len(drawn.firms))))
    pricing.run()
    claims = dict(zip(drawn.firms, pricing.tariff().claims))
    assert sum(claims.values()) == approx(everyone.optimum(relaxed=True), rel=1e-8)
    for group in drawn.groups:
        assert all(plan["profit"] <= sum(map(claims.get, group)) + 1e-4 for plan in drawn.plans(group))
    # Each claim is what the firm keeps of its pairs, and what its DCs could make. A site for rent could make nothing.
    instance, network = pricing.instance, pricing.instance.network
    names = [(network.firms[f], p) if p else network.firms[f] for f, p in zip(network.firm_of, network.products)]
    pairs = [(names[i], network.zones[z]) for i, z in zip(instance.shipper, instance.zone)]
    prices, true = dict(zip(pairs, pricing._prices().kept)), dict.fromkeys([*drawn.firms, None], 0)
    for (shipper, _), kept in prices.items():
        true[everyone.shippers[shipper]["firm"]] += kept
    for name, dc in everyone.dcs.items():
        true[dc["firm"]] += everyone.optimum(relaxed=True, prices=prices, only=name)
    assert true == approx(claims | {None: 0}, abs=1e-2)


@pytest.mark.parametrize("charges", [False, True])
@pytest.mark.parametrize("seed", seeds(1, 4))
def test_the_tariff_does_not_depend_on_names(seed, charges):
    drawn = year(seed) if charges else without_charges(year(seed))
    other = dict(zip(["A", "B", "C", "A0", "A1", "z0", "dry"], ["Z", "Y", "X", "Z9", "A2", "z9", "ambient goods"]))
    tables = {
        name: [{column: other.get(cell, cell) for column, cell in row.items()} for row in rows]
        for name, rows in drawn.tables.items()
    }
    ours, theirs = (dpsc.solve(one.network, sharing="tariff") for one in (drawn, Year(tables, drawn.parameters)))
    assert ours.payoffs.tolist() == approx(theirs.payoffs.tolist(), abs=1e-2)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_flat_seasons_and_single_products_change_nothing(seed):
    tables, parameters = brute_network.random_tables(seed)
    tables["firms"] = [f | {"cover_weeks": 2, "safety_weeks": 3, "carrying_cost": 40} for f in tables["firms"]]
    tables["dcs"] = [dc | {"storage_capacity": 80, "overflow_cost": 70} for dc in tables["dcs"]]
    demand, names = tables["demand"], [firm["firm"] for firm in tables["firms"]]
    changes = [
        {"seasons": [{"firm": firm, "period": t, "share": 2} for firm in names for t in range(1, 13)]},
        {"demand": [row | {"period": t, "demand": row["demand"] / 3} for row in demand for t in (1, 2, 3)]},
        {"demand": [row | {"product": "all"} for row in demand]},
    ]
    options = {"sharing": RULES[seed % 6], "assignment": ["profit", "split", "distance", "exact"][seed % 4]}
    plain, *others = (dpsc.solve(Year(tables | change, parameters).network, **options) for change in [{}, *changes])
    for other in others:
        assert other.structure == plain.structure and other.payoffs.tolist() == approx(plain.payoffs.tolist())


@pytest.mark.slow
def test_workers_give_the_true_answer():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        for drawn in map(year, range(4)):
            result, payoffs = dpsc.solve(drawn.network, executor=executor), drawn.payoffs("proportional")
            assert result.payoffs.to_dict() == approx(brute.paid(payoffs, brute.master(drawn.firms, payoffs, "core")))


def changed(drawn):
    """The network with each new figure in turn made other than it was."""
    columns = {
        "firms": ["cover_weeks", "safety_weeks", "site_stock", "carrying_cost", "setup_cost"],
        "products": ["cover_weeks", "site_stock"],
        "dcs": ["storage_capacity", "overflow_cost", "overtime_cost", "closing_cost"],
        "seasons": ["share"],
        "demand": ["demand"],
    }
    for table, column in ((name, one) for name in columns for one in columns[name]):
        if any(column in row for row in drawn.tables.get(table, [])):
            rows = [
                row | {column: row[column] * [2.5, 0.6][at % 2]} if column in row else row
                for at, row in enumerate(drawn.tables[table])
            ]
            yield Year(drawn.tables | {table: rows}, drawn.parameters)


@pytest.mark.parametrize("seed", seeds(2, 3))
@pytest.mark.slow
def test_the_key_changes_with_any_figure_that_changes_what_some_plan_is_worth(seed):
    def key(drawn):
        planner = oracle_of(drawn.network).planner
        return keys_of(planner.instance(tuple(range(len(drawn.firms)))), planner.evaluator.method).optimal

    def worths(drawn):
        return [round(plan["objective"], 5) for plan in drawn.plans(drawn.firms)]

    first = year(seed)
    others = [d for d in changed(first) if all(d.plans((f,)) for f in d.firms) and worths(d) != worths(first)]
    assert others and key(first) not in map(key, others)


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_the_cache_is_used_again_but_not_for_other_figures(seed, tmp_path):
    first, assignment = year(seed), ["profit", "distance", "exact"][seed % 3]
    options = {"cache": tmp_path / "plans.db", "assignment": assignment, "exhaustive": True}
    for drawn in (first, *changed(first)):
        if all(drawn.plans((firm,)) for firm in drawn.firms):
            game, values = dpsc.solve(drawn.network, **options).game, values_of(drawn, assignment)
            assert {group: game.value(group) for group in values} == approx(values)
    assert dpsc.solve(first.network, **options).stats["mips_solved"] == 0


def two_tenants(**site):
    """Each sells 60 a year. The site's fixed cost is worth sharing, if both fit."""
    return dpsc.Network(
        firms={"firm": ["A", "B"], "site_stock": 6, "carrying_cost": 1},
        dcs={"dc": ["Hub"], "firm": None, "for_rent": "yes", "fixed_cost": 100, "x": 0, "y": 0} | site,
        zones={"zone": ["Bay"], "x": 10, "y": 0},
        demand={"zone": ["Bay"], "A": 60, "B": 60},
        transport_per_distance=0.1,
    )


@pytest.mark.parametrize("site", [{"capacity": 100}, {"storage_capacity": 10}])
@pytest.mark.parametrize(("sharing", "assignment"), list(zip(RULES, (*WHOLE[1:], "split", "profit"))))
def test_firms_that_a_site_for_rent_cannot_hold_together_stay_apart_and_are_told_why(sharing, assignment, site):
    result = dpsc.solve(two_tenants(**site), sharing=sharing, assignment=assignment)
    assert result.payoffs.tolist() == [-166, -166] and result.proven and len(result.structure) == 2
    why = "nearest zones" if assignment == "nearest" else "Hub is too small"
    assert why in result.explain(["A", "B"]).reason and (sharing != "tariff" or why in " ".join(result.caveats))
    assert ("overflow Hub" if assignment == "nearest" else why) in str(result.game.plan(["A", "B"]))


def test_a_dc_with_no_capacity_works_on_overtime_and_a_price_of_0_lifts_a_limit():
    network = two_tenants(capacity=0, overtime_cost=2, storage_capacity=0, overflow_cost=0)
    for sharing in RULES:
        result = dpsc.solve(network, sharing=sharing)
        assert result.total_profit == approx(-(100 + 2 * (60 + 6 + 120))) and "nan" not in str(result)


def test_a_dc_on_overtime_is_not_blamed_when_the_nearest_zones_overflow_another():
    network = dpsc.example("tiny").replace(capacity={"West": 100, "East": 340}, overtime_cost={"West": 1})
    assert str(dpsc.plan(network, ["A", "B"], assignment="nearest")).count("would overflow East.") == 1


@pytest.mark.parametrize("method", ["fast", "plain"])
def test_a_peak_that_fits_the_dcs_only_if_a_zone_is_split_names_the_dc_the_period_and_the_prices(method):
    network = dpsc.Network(
        firms=None,
        dcs={"dc": ["West", "East"], "firm": "A", "capacity": [200, 180], "x": [0, 400], "y": 0},
        zones={"zone": ["Bay", "Cape", "Dale"], "x": [0, 400, 200], "y": 0},
        demand={"zone": ["Bay", "Cape", "Dale"], "A": 80},
        seasons={"firm": "A", "period": ["H1", "H2"], "share": [1, 3]},
        transport_per_distance=0.1,
    )
    with pytest.raises(dpsc.InputError, match=r'DC "West".* 120 in period "H2".*overtime_cost or overflow_cost'):
        dpsc.solve(network, method=method)
    assert dpsc.solve(network, method=method, assignment="split").proven


def test_zones_that_do_not_fit_even_by_the_year_are_told_of_overtime():
    network = dpsc.Network(
        firms=None,
        dcs={"dc": ["West", "East"], "firm": "A", "capacity": 130, "x": [0, 400], "y": 0},
        zones={"zone": ["Bay", "Cape", "Dale"], "x": [0, 400, 200], "y": 0},
        demand={"zone": ["Bay", "Cape", "Dale"], "A": 80},
        transport_per_distance=0.1,
    )
    with pytest.raises(dpsc.InputError, match=r"does not fit.*overtime_cost"):
        dpsc.solve(network)
    assert dpsc.solve(network.replace(overtime_cost=1)).total_profit == approx(-1_630)
