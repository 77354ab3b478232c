"""Relative changes, shocks, scenarios and fixed routes, against solves of networks that are changed by hand."""

import itertools
import signal

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dpsc
from dpsc.analysis.draws import Errors
from dpsc.analysis.scenarios import scenarios_of
from dpsc.network.network import data_of
from dpsc.support import budget
from dpsc.support.formatting import partition

TINY = dpsc.example("tiny")
# A has two products, B has a rate of its own, and each serves the zone at the other's DC.
SEASONS = dpsc.Network(
    firms={"firm": ["A", "B"], "transport_per_distance": [None, 0.3], "site_cost": [10, 20]},
    products={"firm": "A", "product": ["sun", "snow"], "site_cost": [None, 50]},
    dcs={"dc": ["West", "East"], "firm": ["A", "B"], "x": [0, 100], "y": 0, "capacity": [800, 600]},
    zones={"zone": ["Bay", "Cape"], "x": [0, 100], "y": 0},
    demand={"firm": list("AABB"), "product": ["sun", "snow", "", ""], "zone": ["Cape", "Bay", "Bay", "Cape"]}
    | {"demand": [200, 40, 80, 120]},
    seasons={"firm": "A", "product": ["sun"], "Q1": 1, "Q2": 1, "Q3": 2, "Q4": 1},
    transport_per_distance=0.1,
)


def times(network, **factors):
    demand = network.demand
    return network.replace(demand=demand.assign(demand=demand["demand"] * demand["firm"].map(factors).fillna(1)))


@pytest.mark.parametrize(
    ("network", "change", "by_hand"),
    [
        (TINY, {"capacity": "+20%"}, lambda: TINY.replace(capacity=[480, 600, 300])),
        (TINY, {"price:c": "-10%"}, lambda: TINY.replace(price=[200, 200, 135])),
        (TINY, {"capacity": {"West": "+10%", "East": 400}}, lambda: TINY.replace(capacity=[440, 400, 250])),
        (TINY, {"transport_fixed": "+50%"}, lambda: TINY.replace(transport_fixed=30)),
        (TINY, {"mid_distance": "-50%"}, lambda: TINY.replace(mid_distance=150)),
        (TINY, {"demand": "-10%", "demand:A": "+20%"}, lambda: times(TINY, A=1.08, B=0.9, C=0.9)),
        (
            TINY,
            {"demand": "-50%", "capacity": "-50%"},
            lambda: times(TINY, A=0.5, B=0.5, C=0.5).replace(capacity=[200, 250, 125]),
        ),
        (SEASONS, {"transport_per_distance": "+100%"}, lambda: SEASONS.replace(transport_per_distance=[0.2, 0.6])),
        (SEASONS, {"site_cost:A": "+100%"}, lambda: SEASONS.replace(site_cost={("A", "sun"): 20, ("A", "snow"): 100})),
        (SEASONS, {"demand:A:sun": "-50%"}, lambda: SEASONS.replace(demand=SEASONS.demand.replace({200: 100}))),
    ],
)
def test_a_relative_change_gives_the_network_that_is_changed_by_hand(network, change, by_hand):
    row = dpsc.sweep(network, by_firm=True, **{name: [value] for name, value in change.items()}).iloc[0]
    result = dpsc.solve(by_hand())
    assert (row["structure"], row["total_profit"]) == (partition(result.structure), approx(result.total_profit))
    assert row.filter(like="gain:").tolist() == approx(result.firms["gain"].tolist())


@pytest.mark.slow
def test_a_percentage_of_an_uplift_is_still_its_value():
    with pytest.warns(UserWarning, match="taken as its new value"):
        table = dpsc.sweep(TINY, near_uplift=["+10%", 0.1], max_size=1)
    assert table["total_profit"][0] == table["total_profit"][1]


def test_a_relative_change_to_nothing_is_told():
    with pytest.warns(UserWarning, match="fixed_cost changes nothing"):
        dpsc.sweep(TINY, fixed_cost=["+10%"], max_size=1)


@pytest.mark.slow
def test_lists_of_options_are_swept():
    lists = {"forbid": [[], [("A", "B")]], "sharing": ["egalitarian", "shapley"]}
    table = dpsc.sweep(TINY, **lists)
    results = [dpsc.solve(TINY, **dict(zip(lists, values))) for values in itertools.product(*lists.values())]
    assert table["structure"].tolist() == [partition(result.structure) for result in results]
    assert table["structure"].nunique() > 2 and table["sharing"].tolist() == lists["sharing"] * 2


def test_each_error_has_its_own_reach_and_size():
    data = data_of(SEASONS)
    zone, firm, market = (
        np.log([Errors(*errors).factors(data, draw)[data.demand > 0, 0] for draw in range(1000)])
        for errors in np.eye(3) * 0.2
    )
    same_firm = np.kron(np.eye(2), np.ones((2, 2)))
    for logs, correlation in ((zone, np.eye(4)), (firm, same_firm), (market, np.ones((4, 4)))):
        assert np.corrcoef(logs.T) == approx(correlation, abs=0.15)
        assert (np.exp(logs).mean(), np.exp(logs).std()) == approx((1, 0.2), abs=0.025)
    together = np.log(Errors(0.2, 0.2, 0.2).factors(data, 7)[data.demand > 0, 0])
    assert together == approx(zone[7] + firm[7] + market[7])


def test_a_firms_shock_does_not_depend_on_the_order_of_firms():
    def by_name(network):
        return dict(zip(network.firms["firm"], Errors(0, 0.3).factors(data_of(network), 1)[:, 0, 0]))

    assert by_name(TINY) == by_name(TINY.replace(firms=TINY.firms.iloc[[1, 2, 0]]))


@pytest.mark.slow
def test_shocks_to_whole_firms_break_a_deal_that_errors_by_zone_do_not():
    zones = [f"Z{at}" for at in range(60)]
    network = dpsc.Network(
        None,
        {"dc": ["West", "East"], "firm": ["A", "B"], "x": [0, 100], "y": 0, "capacity": 660},
        {"zone": zones, "x": [0] * 30 + [100] * 30, "y": 0},
        {"zone": zones, "A": 10, "B": 10},
        transport_per_distance=0.1,
    )
    result = dpsc.solve(network)
    assert dpsc.stress(network, result, samples=4, fixed_routes=True).rational == 1
    assert dpsc.stress(network, result, samples=4, fixed_routes=True, firm_error=0.2, market_error=0.2).feasible < 1


@pytest.mark.slow
def test_scenarios_and_their_recommendations_are_separate_solves():
    changed = {"slump": times(TINY, A=0.8, B=0.8, C=0.8), "A": times(TINY, A=1.2), "small": TINY.replace(capacity=400)}
    scenarios = {"slump": "-20%", "A": {"a": "+20%"}, "small": changed["small"], "boom": "+90%"}
    stress = dpsc.stress(TINY, dpsc.solve(TINY), scenarios=scenarios, recommend=True)
    rows = stress.samples.set_index("scenario")
    for name, network in changed.items():
        best = dpsc.solve(network)
        paid = stress.gains[stress.gains["scenario"] == name]["profit"]
        assert paid.tolist() == approx(best.game.payoffs(["A", "B", "C"]).tolist())
        assert rows.loc[name, ["recommended", "changed"]].tolist() == [
            partition(best.structure),
            len(best.structure) > 1,
        ]
    assert "cannot stand alone" in rows.loc["boom", "problem"] and stress.feasible == 0.75
    assert 0 < stress.changed == rows["changed"][:3].mean() < 1


def test_a_scenario_for_one_period_changes_only_that_period(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("Scenario;Firm;Product;Quarter;Change\nhot;a;sun;3;+50 %\nHot;;;;0,25\n")
    quarters = np.array([[40, 40, 120, 40], [10] * 4, [20] * 4, [30] * 4]) * 1.25
    demand = SEASONS.demand.drop(columns="demand").join(pd.DataFrame(quarters, columns=SEASONS.periods))
    game = dpsc.Game(SEASONS.replace(demand=demand, seasons=None))
    result = dpsc.solve(SEASONS)
    gains = dpsc.stress(SEASONS, result, scenarios=path).gains
    assert gains["profit"].tolist() == approx(game.payoffs(["A", "B"]).tolist())
    assert gains["alone"].tolist() == approx(game.alone.tolist())
    # Planned anew there is room, but East takes only 150 a quarter.
    (problem,) = dpsc.stress(SEASONS, result, scenarios=path, fixed_routes=True).samples["problem"]
    assert problem == "On the signed routes East has 187.5 units in Q3, against a capacity of 150 units."


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,firm,change\nx,Z,+5%", 'row 2: firm "Z" is not one of'),
        ("scenario,period,change\nx,Jul,+5%", 'row 2: period "Jul" is not one of: Q1'),
        ("scenario,firm,product,change\nx,B,sun,+5%", "row 2: the forecast has no such demand"),
        ("scenario,region,change\nx,North,+5%", '"region" is not known'),
        ("scenario,frim,change\nx,A,+5%", '"frim"'),
        ("scenario,firm,change\nx,A,30", "percentage or a factor"),
        ("scenario,firm,change\nx,A,-130%", "more than 100%"),
        ("scenario,firm,change\nx,A,\ny,A,5%", "row 2: change is empty"),
        ("scenario,firm,change\nx,A,5%\n,B,5%", "row 3: scenario is empty"),
        ("scenario,firm,change\nx,A,5%\nx,a,9%", "row 3 changes the same demand as row 2"),
        ("scenario,firm\nx,A", '"change" is missing'),
        ("scenario,change\n", "no scenarios"),
    ],
)
def test_a_bad_scenario_file_is_refused(tmp_path, text, message):
    (tmp_path / "cases.csv").write_text(text)
    with pytest.raises(dpsc.InputError, match=message):
        scenarios_of(data_of(SEASONS), tmp_path / "cases.csv")


def test_scenarios_come_from_a_workbook_or_a_frame(tmp_path):
    frame = pd.DataFrame({"scenario": ["x", "x"], "zone": ["Bay", "Cape"], "change": [0.3, "+150%"]})
    frame.to_excel(tmp_path / "cases.xlsx", index=False)
    for given in (frame, tmp_path / "cases.xlsx"):
        assert scenarios_of(data_of(SEASONS), given)["x"].ravel() == approx([1.3, 2.5])


def test_fixed_routes_are_priced_by_hand():
    result = dpsc.solve(SEASONS)
    stress = dpsc.stress(SEASONS, result, scenarios={"same": "0%", "less": {("A", "sun"): "-50%"}}, fixed_routes=True)
    same, less = (rows for _, rows in stress.gains.groupby("sample"))
    assert same["profit"].tolist() == approx(result.payoffs.tolist())
    # Alone, A hauls its sun goods for 10 a unit and B its Bay's for 30. Together each pays one site_cost in its place.
    assert result.firms["change"].tolist() == approx([2000 - 10, 2400 - 20])
    assert less["alone"].tolist() == approx([-1000, -2400])
    assert (less["profit"] - less["alone"]).tolist() == approx([3370 * 1990 / 4370, 3370 * 2380 / 4370])
    assert stress.rational == 1 and np.isnan(stress.stable)


def test_on_fixed_routes_a_deal_can_lose():
    stress = dpsc.stress(SEASONS, dpsc.solve(SEASONS), scenarios={"gone": "-99.9%"}, fixed_routes=True)
    assert (stress.feasible, stress.rational) == (1, 0)


@pytest.mark.parametrize(("fixed_routes", "price"), [(False, None), (True, None), (True, 5)])
def test_coalitions_must_fit_a_site_for_rent_between_them(fixed_routes, price):
    site = {"dc": ["Let"], "firm": None, "for_rent": "yes", "x": 0, "y": 0, "capacity": 450, "overtime_cost": price}
    network = dpsc.Network(
        {"firm": ["A", "B"]},
        site,
        {"zone": ["Z"], "x": 0, "y": 0},
        {"zone": ["Z"], "A": 100, "B": 300},
        transport_fixed=1,
    )
    scenarios = {"fits": "+12.5%", "over": "+13%"}
    rows = dpsc.stress(network, dpsc.solve(network, max_size=1), scenarios=scenarios, fixed_routes=fixed_routes).samples
    assert rows["feasible"].tolist() == [True, False] and "452 units, against a" in rows["problem"][1]
    assert "each count on all of Let" in dpsc.sweep(network, demand=["+13%"], max_size=1)["problem"][0]


def after_rows(monkeypatch, function, count, event):
    """Make something happen as a row begins, once so many are done."""
    module, name = function.rsplit(".", 1)
    real, calls = getattr(__import__(module, fromlist=[name]), name), itertools.count()

    def row(*arguments):
        if next(calls) == count:
            event()
        return real(*arguments)

    monkeypatch.setattr(function, row)


def test_a_budget_keeps_the_rows_so_far(monkeypatch):
    result, now = dpsc.solve(TINY), [0]
    whole = dpsc.stress(TINY, result, samples=2)
    monkeypatch.setattr(budget, "clock", lambda: now[0])
    after_rows(monkeypatch, "dpsc.analysis.stress.judge", 2, lambda: now.insert(0, 100))
    stress = dpsc.stress(TINY, result, total_budget=60)
    assert stress.stopped == "budget" and stress.gains.equals(whole.gains) and "after 2 of 100 draws" in repr(stress)
    after_rows(monkeypatch, "dpsc.analysis.sweep._solve_point", 1, lambda: now.insert(0, 200))
    table = dpsc.sweep(TINY, price=[200, 210, 220], total_budget=60)
    assert table["proven"][0] and table["structure"].isna().tolist() == [False, False, True]
    assert "stopped before this row" in table["problem"][2]


def test_ctrl_c_raises_with_the_rows_so_far(monkeypatch):
    after_rows(monkeypatch, "dpsc.analysis.sweep._solve_point", 1, lambda: signal.default_int_handler(2, None))
    with pytest.raises(dpsc.Interrupted) as caught:
        dpsc.sweep(TINY, price=[200, 210])
    assert caught.value.result["structure"].notna().tolist() == [True, False]
