"""Where a coalition has several optimal plans, one rule picks among them, whatever the names, method and solver."""

import random
from itertools import product
from pathlib import Path

import brute
import brute_network
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import dpsc
from dpsc.coalition import ties
from dpsc.solvers.faces import Unsolved
from dpsc.support import budget

TIED = Path(__file__).parent / "tied"
WAYS = [{"method": "plain"}] + [
    {"solver": name} for name in ("scip", "cbc", "glpk") if name in dpsc.available_solvers()
]


def tied_tables(seed, names="ABC", zones=2):
    """The firms pay the same rates, demands are round and DCs are small. Some have concave costs, or charges."""
    draw = random.Random(seed)
    concave, charged = seed % 3 == 1, seed % 4 == 2

    def site():
        return {"x": draw.uniform(0, 400), "y": draw.uniform(0, 400)}

    places = [{"zone": f"z{z}"} | site() for z in range(zones)]
    demand = [{"firm": f, "zone": z["zone"], "demand": 100 * draw.randint(1, 3)} for f in names for z in places]
    blank = dict.fromkeys(["orders_per_year", "storage", "transport_per_distance", "inbound_fixed", "max_distance"])
    firms = [
        blank | {"firm": f, "order_cost": 50.0 * concave, "site_cost": 200 * charged, "unit_cost": 0} for f in names
    ]
    for firm in () if concave else firms:
        firm["orders_per_year"] = 1
    dcs = [
        {"dc": f"{firm}0", "firm": firm, "capacity": 300 * zones + 100 * draw.randint(0, 2), "holding_cost": 4}
        | {"warehousing_cost": draw.uniform(1, 9), "fixed_cost": 300 * charged, "storage": "dry"}
        | site()
        for firm in names
    ]
    parameters = {"transport_fixed": 4, "transport_per_distance": 0.1, "circuity": 1, "inbound_per_distance": 0}
    parameters |= {"scale_exponent": 0.8 if seed % 6 == 4 else 1, "near_uplift": 0, "mid_uplift": 0}
    tables = {"firms": firms, "dcs": dcs, "zones": places, "demand": demand}
    return tables | {"suppliers": [], "outbound": [], "inbound": []}, parameters


def network_of(seed, names="ABC", zones=2):
    tables, parameters = tied_tables(seed, names, zones)
    tables["firms"] = [{key: value for key, value in firm.items() if value is not None} for firm in tables["firms"]]
    tables["dcs"] = [{key: value for key, value in dc.items() if key != "storage"} for dc in tables["dcs"]]
    suppliers = [{"firm": firm, "supplier": "s", "share": 1, "x": 0, "y": 0} for firm in names]
    return dpsc.Network(**brute_network.as_arguments(tables | {"suppliers": suppliers}, parameters))


def best_plans(tables, parameters, members, assignment):
    plans = list(brute_network.plans(tables, parameters, members))
    for key, sign in {"distance": [("haul", -1)], "exact": [("profit", 1)]}.get(assignment, []) + [("objective", 1)] * (
        assignment != "exact"
    ):
        top = max(sign * plan[key] for plan in plans)
        plans = [plan for plan in plans if sign * plan[key] > top - 1e-7]
    return plans


@pytest.mark.parametrize("assignment", ["profit", "distance", "exact"])
@pytest.mark.parametrize("method", ["fast", pytest.param("plain", marks=pytest.mark.slow)])
def test_the_plan_is_the_optimal_one_whose_least_gains_are_greatest(assignment, method):
    choices = 0
    for seed in range(12):
        tables, parameters = tied_tables(seed)
        alone = {firm: best_plans(tables, parameters, [firm], assignment)[0] for firm in "ABC"}
        game = dpsc.Game(network_of(seed), assignment=assignment, method=method)
        for members in brute.groups("ABC")[3:]:
            gains = {
                frozenset(plan["routes"]): sorted(
                    round((plan["own"][i] - alone[i]["own"][i]) / abs(alone[i]["profit"]), 9) for i in members
                )
                for plan in best_plans(tables, parameters, members, assignment)
            }
            routes = frozenset(map(tuple, game.plan(members).assignments[["firm", "zone", "dc"]].to_numpy()))
            assert gains[routes] == max(gains.values()), (seed, members)
            choices += min(gains.values()) < max(gains.values())
    assert choices >= 3


def test_with_shares_no_plan_on_a_fine_grid_is_fairer():
    """Both firms want the cheap DC, which holds 300 of their 400 units. It is A's, and B ships three times as much."""
    dcs = [{"dc": "Near", "firm": "A", "x": 10, "y": 0, "capacity": 300}]
    dcs += [{"dc": "Far", "firm": "B", "x": 50, "y": 0, "capacity": 300}]
    demand = [{"firm": "A", "zone": "z", "demand": 100}, {"firm": "B", "zone": "z", "demand": 300}]
    tables = {"dcs": dcs, "zones": [{"zone": "z", "x": 0, "y": 0}], "demand": demand}
    tables["firms"] = [{"firm": "A"}, {"firm": "B"}]
    network = dpsc.Network(**brute_network.as_arguments(tables, {"transport_per_distance": 1}))
    moved = np.linspace(0, 100, 101)  # of A's units to the far DC, which makes room for B's
    least = np.minimum(-40 * moved / 1_000, 40 * (200 + moved) / 15_000)
    for method in ("fast", "plain"):
        loads = dpsc.plan(network, ["A", "B"], assignment="split", method=method).loads.set_index(["firm", "dc"])
        assert loads["load"].get(("A", "Far"), 0) == approx(moved[least.argmax()], abs=1e-6)


def payoffs_of(network, **options):
    result = dpsc.solve(network, **options)
    assert result.proven
    return result.payoffs.tolist()


def assert_one_answer(seed, ways, **options):
    expected = payoffs_of(network_of(seed, "ABCD", 3), **options)
    for names, way in [("DCBA", {}), *(("CADB", way) for way in ways)]:
        assert payoffs_of(network_of(seed, names, 3), **options | way) == approx(expected, rel=1e-7), (names, way)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("assignment", ["profit", "split"])
def test_names_and_method_change_no_payoff(seed, assignment):
    assert_one_answer(seed, WAYS[:1], assignment=assignment)


@pytest.mark.slow
@pytest.mark.parametrize("assignment", ["profit", "split", "distance", "exact"])
@pytest.mark.parametrize("sharing", ["egalitarian", "proportional", "shapley", "epm", "nucleolus", "tariff"])
def test_nor_does_the_solver_under_any_rule(sharing, assignment):
    seed = random.Random(sharing + assignment).randrange(12)
    assert_one_answer(seed, WAYS, sharing=sharing, assignment=assignment)


@pytest.mark.parametrize("assignment", ["profit", "split"])
@pytest.mark.parametrize("seed", [0, 2])
def test_rows_of_the_user_that_cut_nothing_off_change_nothing(seed, assignment):
    def idle(model):
        model.spare = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.counted = pyo.Constraint(expr=model.spare >= sum(model.serve.values()))

    network = network_of(seed)
    expected = payoffs_of(network, assignment=assignment)
    assert payoffs_of(network, assignment=assignment, extend=idle) == approx(expected, rel=1e-7)


def test_the_networks_on_which_the_advice_hung_on_names_and_method():
    one, renamed = (dpsc.solve(dpsc.read(TIED / name)) for name in ("tied-plans", "tied-plans-renamed"))
    assert one.proven and renamed.proven and sorted(one.payoffs) == approx(sorted(renamed.payoffs))
    split = dpsc.read(TIED / "tied-split")
    assert payoffs_of(split, assignment="split") == approx(payoffs_of(split, assignment="split", method="plain"))


@pytest.mark.parametrize(("sharing", "method"), list(product(["proportional", "epm", "tariff"], ["fast", "plain"])))
def test_a_tie_that_a_limit_leaves_open_is_a_doubt(sharing, method, monkeypatch, tmp_path):
    def give_up(*_):
        raise Unsolved

    network, options = network_of(3, "ABCD", 3), {"sharing": sharing, "method": method, "cache": tmp_path / "plans.db"}
    with monkeypatch.context() as patch:
        patch.setattr(ties, "optimum", give_up)
        result = dpsc.solve(network, **options)
    assert not result.proven and "the choice among its best plans was cut short" in set(result.doubts["reason"])
    assert payoffs_of(network, **options) == approx(payoffs_of(network, sharing=sharing))


@pytest.mark.parametrize("sharing", ["proportional", "epm", "tariff"])
def test_a_stopped_run_is_proven_only_with_the_final_payoffs_and_plans(sharing, monkeypatch):
    network = network_of(3, "ABCD", 3)
    final, endings = dpsc.solve(network, sharing=sharing), set()
    for steps in (3, 10, 30, 60, 100, 200, 400, 10**6):
        monkeypatch.setattr(budget, "clock", iter(np.arange(10**6) / 1e4).__next__)
        result = dpsc.solve(network, sharing=sharing, budget=steps / 1e4)
        endings.add(result.proven)
        if result.proven:
            assert result.payoffs.tolist() == approx(final.payoffs.tolist())
            assert result.payments["amount"].tolist() == approx(final.payments["amount"].tolist())
    assert endings == {False, True}


def test_with_side_payments_only_the_chosen_coalitions_ties_are_broken(monkeypatch):
    broken, best = [], ties._Tie.best
    monkeypatch.setattr(ties._Tie, "best", lambda tie: broken.append(tuple(tie.instance.names)) or best(tie))
    result = dpsc.solve(network_of(3, "ABCD", 3), sharing="epm", stability="none")
    monkeypatch.setattr("dpsc.structure.master_strategy.beside_cwa", lambda *_: None)
    broken.clear()
    dpsc.solve(network_of(3, "ABCD", 3), sharing="epm", exhaustive=True)
    assert broken and set(broken) <= set(result.structure)


def test_the_cache_keeps_the_chosen_plan(tmp_path):
    network, cache = network_of(3, "ABCD", 3), tmp_path / "plans.db"
    first, second = (dpsc.solve(network, cache=cache) for _ in range(2))
    assert second.payoffs.equals(first.payoffs) and second.stats["reused"]


def test_a_network_of_one_firm_needs_no_choice_among_its_tied_plans(monkeypatch):
    monkeypatch.setattr(ties, "_Tie", None)
    dcs = [{"dc": dc, "firm": "A", "x": x, "y": 0, "capacity": 100} for dc, x in (("Left", -5), ("Right", 5))]
    zones = [{"zone": zone, "x": 0, "y": 0} for zone in "yz"]
    demand = [{"firm": "A", "zone": zone, "demand": 100} for zone in "yz"]
    tables = {"firms": [{"firm": "A"}], "dcs": dcs, "zones": zones, "demand": demand}
    result = dpsc.solve(dpsc.Network(**brute_network.as_arguments(tables, {"transport_per_distance": 1})))
    assert result.proven and result.total_profit == -1_000
