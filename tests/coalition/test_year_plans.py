"""Plans with products, seasons, stock, limits and sites for rent, against every assignment."""

import random

import brute_network
import numpy as np
import pyomo.environ as pyo
import pytest
from drawn_years import Year, seeds, shares_of, year
from pytest import approx

import dpsc
from dpsc.api.game import oracle_of
from dpsc.coalition.figures import LOWER, UPPER
from dpsc.coalition.screen import screen
from dpsc.coalition.search import evaluator

ASSIGNMENTS = ["profit", "distance", "nearest", "exact", "split"]
OTHER_SOLVERS = [name for name in ("scip", "cbc", "glpk") if name in dpsc.available_solvers()]


def check_plans(drawn, assignment, groups, **options):
    game = dpsc.Game(drawn.network, assignment=assignment, **options)
    for group in groups:
        plan, coalition = game.plan(group), drawn.coalitions[group]
        best = coalition.optimum() if assignment == "split" else drawn.best(group, assignment)
        assert plan.feasible == (best is not None), group
        if plan.feasible:
            priced = coalition.priced(shares_of(plan))
            assert (plan.profit, plan.warehousing, plan.gap) == approx((priced["profit"], priced["pooled"], 0))
            if assignment == "split":
                assert priced["objective"] == approx(best) == plan.bound, group
            else:
                assert plan.profit == approx(best["profit"], rel=1e-8), group
            if assignment in ("profit", "exact"):
                assert plan.bound == approx(best["objective" if assignment == "profit" else "profit"])
                assert plan.bound >= max(p["profit"] for p in drawn.plans(group)) - 1e-4


@pytest.mark.parametrize("seed", seeds(4, 7))
def test_each_assignment_by_each_method(seed):
    drawn = year(seed)
    for at, assignment in enumerate(ASSIGNMENTS):
        check_plans(drawn, assignment, drawn.groups, method=["fast", "plain"][(seed // 4 + at) % 2])


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
@pytest.mark.parametrize("seed", seeds(1, 2))
def test_every_solver(seed, solver):
    drawn = year(seed)
    for assignment in ASSIGNMENTS:
        check_plans(drawn, assignment, [drawn.firms], solver=solver, method=["fast", "plain"][seed % 2])


def encloses(figures, plan, group, at=()):
    truths = {name: [plan[name][firm] for firm in group] for name in ("earnings", "lots")}
    for name, truth in (truths | {"pooled": plan["pooled"], "total": plan["profit"]}).items():
        lower, upper = (np.ravel(getattr(figures, name)[layer][at])[: len(group)] for layer in (LOWER, UPPER))
        assert (lower <= np.add(truth, 1e-6)).all() and (upper >= np.subtract(truth, 1e-6)).all(), (name, group)


@pytest.mark.parametrize("seed", seeds(4, 14))
def test_the_screen_encloses_every_plan(seed):
    drawn = year(seed)
    oracle = oracle_of(drawn.network)
    bounds = screen(oracle.planner.costs, oracle.family.members)
    for at, members in enumerate(oracle.family.coalitions):
        for plan in drawn.plans(group := oracle.named(members)):
            encloses(bounds, plan, group, at)


@pytest.mark.parametrize("assignment", ["profit", "distance", "exact", "split"])
@pytest.mark.parametrize("seed", seeds(1, 4))
def test_each_rung_of_the_search_has_a_real_plan_and_encloses_the_last(seed, assignment, monkeypatch):
    monkeypatch.setattr(evaluator, "LADDER", (-3_000, 0, 30_000, 10**9))  # so that small problems climb too
    drawn = year(4 * seed + 3)
    oracle = oracle_of(drawn.network, assignment=assignment)
    planner = oracle.planner
    assert planner.evaluator.rungs
    for members in sorted(oracle.family.coalitions, key=len):
        group, rungs = oracle.named(members), []
        while not planner.is_final(members):
            planner.evaluate([members], rungs[-1].effort + 1 if rungs else 1)
            rungs.append(planner.known[members])
            if rungs[-1].figures:
                assert drawn.coalitions[group].priced(shares_of(oracle.stopped().plan(members)))
        last = rungs[-1].figures and drawn.coalitions[group].priced(shares_of(oracle.plan(members)))
        if assignment == "split":
            assert (last and last["objective"]) == approx(drawn.coalitions[group].optimum())
        else:
            assert (last and last["profit"]) == approx((drawn.best(group, assignment) or {}).get("profit"))
        for found in rungs:
            if found.figures:
                encloses(found.figures, last, group)


def one_dc_for_each_shipper(model):
    if len(model.firms) > 1:
        model.together = pyo.ConstraintList()
        for shipper, zone, dc in model.routes:
            for other in (z for i, z in model.pairs if i == shipper and z != zone):
                there = model.serve[shipper, other, dc] if (shipper, other, dc) in model.routes else 0
                model.together.add(model.serve[shipper, zone, dc] <= there)


@pytest.mark.parametrize("seed", seeds(1, 5))
def test_added_rows(seed):
    drawn = year(seed)
    allowed = [p for p in drawn.plans(drawn.firms) if len(p["loads"]) == len({i for i, _ in p["loads"]})]
    orders = {
        "profit": lambda p: p["objective"],
        "exact": lambda p: p["profit"],
        "distance": lambda p: (-round(p["haul"], 6), p["objective"]),
    }
    for assignment, order in orders.items():
        plan = dpsc.plan(drawn.network, drawn.firms, assignment=assignment, extend=one_dc_for_each_shipper)
        assert plan.feasible == bool(allowed)
        assert not allowed or plan.profit == approx(max(allowed, key=order)["profit"])


@pytest.mark.parametrize("seed", seeds(10, 15))
def test_a_network_is_refused_just_if_a_firm_has_no_plan_alone(seed):
    tables, parameters = brute_network.random_year(seed)
    for dc in tables["dcs"]:
        dc |= {"storage_capacity": dc["storage_capacity"] / 2} if "storage_capacity" in dc else {}
    drawn = Year(tables, parameters)
    unable = [firm for firm in drawn.firms if not drawn.plans((firm,))]
    if unable:
        with pytest.raises(dpsc.InputError, match=f'firm "[{"".join(unable)}][" ].*cannot stand alone'):
            dpsc.solve(drawn.network, max_size=1)
    else:
        assert dpsc.Game(drawn.network).alone.tolist() == approx([drawn.best((f,))["profit"] for f in drawn.firms])


def tied_year(seed):
    """All pay the same rates, demands are round and DCs are small in the peak. A has two products."""
    draw, shippers = random.Random(seed), [{"firm": "A", "product": "dry"}, {"firm": "A", "product": "cold"}]
    shippers += [{"firm": "B"}, {"firm": "C"}]

    def site():
        return {"x": draw.uniform(0, 400), "y": draw.uniform(0, 400)}

    firm = {"order_cost": 0, "orders_per_year": 1, "site_cost": 0, "unit_cost": 0, "cover_weeks": 3}
    firm |= {"carrying_cost": 9, "site_stock": seed % 2, "storage": "dry"}
    dc = {"warehousing_cost": 2, "fixed_cost": 0, "storage": "dry"} | [{}, {"overtime_cost": 30}][seed % 3 == 0]
    tables = {
        "firms": [{"firm": name} | firm for name in "ABC"],
        "dcs": [{"dc": f"{f}0", "firm": f, "capacity": draw.choice([600, 750])} | dc | site() for f in "ABC"],
        "zones": [{"zone": "z"} | site()],
        "demand": [row | {"zone": "z", "demand": draw.choice([100, 200, 200])} for row in shippers],
        "seasons": [{"firm": name, "period": t, "share": 2 * t - 1} for name in "ABC" for t in (1, 2)],
        "suppliers": [{"firm": name, "supplier": "s", "share": 1, "x": 0, "y": 0} for name in "ABC"],
    }
    parameters = {"transport_fixed": 4, "transport_per_distance": 0.1, "circuity": 1, "inbound_per_distance": 0}
    parameters |= {"scale_exponent": 1, "near_uplift": 0, "mid_uplift": 0}
    return Year(tables | {"outbound": [], "inbound": []}, parameters)


@pytest.mark.parametrize(("assignment", "method"), [("profit", "fast"), ("exact", "plain"), ("distance", "fast")])
def test_among_tied_plans_the_least_gain_of_a_firm_is_greatest(assignment, method):
    choices = 0
    for drawn in map(tied_year, range(6)):
        game = dpsc.Game(drawn.network, assignment=assignment, method=method)
        alone = {firm: drawn.best((firm,)) for firm in drawn.firms}
        for group in drawn.groups[3:]:
            best = drawn.best(group, assignment)
            keys = ["objective", *["haul"] * (assignment == "distance")]
            gains = {
                frozenset(plan["routes"]): sorted(
                    round((plan["own"][i] - alone[i]["own"][i]) / abs(alone[i]["profit"]), 9) for i in group
                )
                for plan in drawn.plans(group)
                if all(abs(plan[key] - best[key]) < 1e-7 for key in keys)
            }
            assert gains[frozenset(shares_of(game.plan(group)))] == max(gains.values())
            choices += min(gains.values()) < max(gains.values())
    assert choices >= 3


def test_a_firm_may_have_the_name_of_another_firms_product():
    firms = ["A", "A (dry)"]
    network = dpsc.Network(
        firms=None,
        dcs={"dc": ["West", "East"], "firm": firms, "x": [0, 400], "y": 0},
        zones={"zone": ["Bay"], "x": 100, "y": 0},
        demand={"firm": firms, "product": ["dry", ""], "zone": "Bay", "demand": [5, 7]},
        transport_per_distance=0.1,
        format=2,
    )
    assert dpsc.plan(network, firms, method="plain").profit == approx(-120)


@pytest.mark.parametrize("seed", seeds(0, 3))
def test_with_shares_every_method_and_solver_breaks_a_tie_alike(seed):
    drawn = tied_year(seed)
    ways = [{}, {"method": "plain"}, *({"solver": name} for name in OTHER_SOLVERS)]
    plans = [dpsc.plan(drawn.network, drawn.firms, assignment="split", **way) for way in ways]
    first, *others = (drawn.coalitions[drawn.firms].priced(shares_of(plan))["earnings"] for plan in plans)
    assert all(other == approx(first, abs=1e-2) for other in others)
