"""Today, alone and together; one-off costs and payback. The MIP's side is among the tests of the drawn years."""

import json
import math
from collections import Counter

import brute_network
import pandas as pd
import pytest
from drawn_years import seeds, year
from pytest import approx

import dpsc
from dpsc.cli import run


def moving(**changes):
    """A serves Bay from afar, and B has a DC there. A's old DC costs 900 a year, or 600 once to close."""
    network = dpsc.Network(
        firms={"firm": ["A", "B"], "setup_cost": 300},
        dcs={"dc": ["Old", "Spare", "Near"], "firm": ["A", "A", "B"], "x": [100, 60, 0], "y": 0}
        | {"fixed_cost": [900, 100, 200], "closing_cost": [600, 5000, 9000]},
        zones={"zone": ["Bay", "Cape"], "x": [0, 10], "y": 0},
        demand={"firm": ["A", "A", "B"], "zone": ["Bay", "Cape", "Bay"], "demand": [100, 10, 100]}
        | {"current_dc": ["Old", "Old", "Near"]},
        transport_per_distance=0.1,
        years=3,
    )
    return network.replace(**changes)


def test_three_costs_and_payback_by_hand():
    result = dpsc.solve(moving(), sharing="nucleolus")
    a, b = result.to_dict()["firms"]
    # Today 1,090 of transport and Old's 900. Alone 650 from Spare, its 100, and 900 once. Together 210 and 900 once.
    assert (a["today"], a["alone"], b["today"], b["alone"]) == approx((-1990, -1050, -200, -200))
    assert result.total_profit == approx(-510) and a["profit"] == approx(-1050 + 370)
    assert (a["one_off"], a["payback"], b["one_off"], b["payback"]) == approx((900, 900 / (1990 - 680 + 300), 0, 0))
    dcs = result.dcs.set_index("dc")
    assert dcs["closes"].tolist() == [True, False, False] and dcs["closing_cost"].tolist() == [600, 0, 0]
    assert dcs["fixed_cost_saved"].tolist() == [900, 0, 0] and dcs["load_today"].tolist() == [110, 0, 100]
    told = str(result.for_firm("A"))
    assert "By yourself you could save 940" in told and "Your partners add 370" in told and "in 0.6 years" in told
    assert "shared DC" not in told + str(result)


def test_the_discount_rate_makes_a_one_off_cost_dearer():
    result = dpsc.solve(moving(discount_rate="10%"), sharing="epm")
    assert result.total_profit == approx(-210 - 900 / (1 / 1.1 + 1 / 1.1**2 + 1 / 1.1**3))
    assert result.firms["one_off"].tolist() == approx([900, 0])


def test_a_dc_is_kept_empty_where_closing_costs_more():
    assert dpsc.solve(moving(fixed_cost={"Old": 0})).dcs["kept_empty"].tolist() == [True, False, False]
    result = dpsc.solve(moving(closing_cost={"Old": 3000}), sharing="epm")
    old = result.dcs.iloc[0]
    assert (old["closes"], old["kept_empty"], old["fixed_cost_saved"], old["closing_cost"]) == (False, True, 0, 0)
    assert result.total_profit == approx(-210 - 900 - 100) and result.firms["one_off"].tolist() == approx([300, 0])
    assert "Old is kept empty" in str(result) and "closes" not in str(result)


@pytest.mark.parametrize("seed", seeds(1, 9))
def test_today_is_priced_as_any_plan_would_be(seed):
    drawn = year(2 * seed + 1)
    result = dpsc.solve(drawn.network, sharing=["proportional", "epm", "tariff", "shapley"][seed % 4])
    owner = {dc["dc"]: dc["firm"] for dc in drawn.tables["dcs"]}
    rows, firms = drawn.tables["demand"], result.firms.set_index("firm")
    groups = {firm: {firm} for firm in drawn.firms}
    for row in (row for row in rows if owner.get(row["current_dc"])):
        joined = groups[row["firm"]] | groups[owner[row["current_dc"]]]
        groups |= dict.fromkeys(joined, joined)
    for firm, group in groups.items():
        routes = {(brute_network.name_of(r), r["zone"], r["current_dc"]): 1 for r in rows if r["firm"] in group}
        if any(dc is None for *_, dc in routes):
            assert math.isnan(firms.get("today", firms["alone"] * math.nan)[firm])
            assert "today" not in json.dumps(result.for_firm(firm).to_dict()) + str(result.for_firm(firm))
            continue
        coalition = drawn.coalitions[tuple(sorted(group))]
        priced = coalition.priced(routes)
        assert (priced is None) == any(firms["today_breaks"][list(group)])
        if priced:
            whole, own = Counter(), Counter()
            for (i, j), load in priced["loads"].items():
                whole[j] += load
                own[j] += load * (coalition.shippers[i]["firm"] == firm)
            pooled = sum(priced["by_dc"][j] * own[j] / whole[j] for j in whole)
            assert firms["today"][firm] == approx(priced["earnings"][firm] - pooled)
        assert "Against today" in str(result.for_firm(firm))
    for firm, row in firms.iterrows():
        coalition, used = drawn.coalitions[firm,], result.loads[result.loads["load"] > 0].to_dict("records")
        new = [i for r in used if r["firm"] == firm and r["dc"] not in coalition.today[i := brute_network.name_of(r)]]
        idle = [coalition.dcs[j] for j in coalition.idle.keys() - {r["dc"] for r in used}]
        closed = [dc["closing_cost"] for dc in idle if dc["closing_cost"] / coalition.annuity < dc["fixed_cost"]]
        assert row.get("one_off", 0) == approx(sum(coalition.shippers[i]["setup_cost"] for i in new) + sum(closed))


def test_a_dc_in_use_today_never_opens_and_one_that_is_idle_today_never_closes():
    # Alone, A would leave Old for Spare. With B's volume too, Old is the better DC.
    network = moving(capacity={"Near": 100}, current_dc=["Old", "Old", "Near"], fixed_cost=[900, 100, 4000])
    dcs = network.dcs.assign(x=[0, 60, 0], closing_cost=0, capacity=[500, 110, 100])
    result = dpsc.solve(network.replace(dcs=dcs, setup_cost=0), sharing="epm")
    assert result.dcs[["load_today", "load_alone", "load"]].to_numpy().tolist() == [
        [110, 0, 210],
        [0, 110, 0],
        [100, 100, 0],
    ]
    for text in (str(result), str(result.for_firm("A"))):
        assert "open" not in text and "Spare closes" not in text and "idle alone" not in text
    assert "The DC Near closes" in str(result)
    assert "The DC Spare opens, which adds 100" in str(dpsc.solve(moving(), max_size=1).for_firm("A"))


def test_without_current_dc_nothing_is_said_of_today():
    result = dpsc.solve(moving(current_dc=None), sharing="epm")
    # A is taken to use both its DCs, so Spare is kept empty.
    assert result.total_profit == approx(-510 - 100) and result.firms["one_off"].tolist() == approx([900, 0])
    for report in (result, result.for_firm("A"), result.joint()):
        text = (str(report) + json.dumps(report.to_dict())).lower()
        assert "today" not in text and "payback" not in text
    with pytest.raises(dpsc.InputError, match="current_dc"):
        result.plot.map(against="today")


@pytest.mark.parametrize(("setup", "words"), [(5000, "4.6 years"), (0, None)])
def test_a_payback_longer_than_the_contract_is_said(setup, words):
    """By distance, A moves whatever that costs."""
    result = dpsc.solve(moving(setup_cost=setup), assignment="distance", max_size=1)
    assert result.firms["payback"][0] == approx((setup + 600) / (1990 - 750))
    for text in (str(result), str(result.for_firm("A"))):
        late = [line for line in text.splitlines() if "does not pay back within the contract of 3 years" in line]
        assert [words in line for line in late] == [True] * bool(words)
    assert "pay back" not in str(result.for_firm("B"))


def test_a_move_that_saves_nothing_never_pays_back():
    result = dpsc.solve(moving(fixed_cost={"Spare": 2000}), assignment="distance", max_size=1)
    assert result.firms["payback"][0] == math.inf and result.to_dict()["firms"][0]["payback"] is None
    assert "A (never)" in str(result) and "worse off" in str(result.for_firm("A"))


def test_a_plan_of_today_that_breaks_a_rule_is_priced_and_said():
    lanes = pd.DataFrame({"dc": ["Old"], "zone": "Cape", "allowed": "no"})
    result = dpsc.solve(moving(capacity={"Old": 0}, outbound=lanes))
    assert result.firms["today"].tolist() == approx([-1990, -200]) and result.firms["one_off"][0] == approx(900)
    for text in (str(result), str(result.for_firm("A"))):
        assert "load of Old is 110 units, against a capacity of 0" in text and "from Old to Cape is closed" in text
    assert "breaks" not in str(result.for_firm("B"))


@pytest.mark.parametrize("sharing", ["proportional", "epm"])
def test_a_firm_with_no_demand_still_pays_to_close_the_dc_that_another_uses_today(sharing):
    demand = pd.DataFrame({"firm": "B", "zone": ["Bay"], "demand": 100, "current_dc": "Old"})
    result = dpsc.solve(moving(demand=demand), sharing=sharing)
    assert result.firms["alone"].tolist() == approx([-200, -300]) and result.firms["today"].tolist() == [0, -1900]
    assert all("shared DC by load" in str(report) for report in (result, *map(result.for_firm, "AB")))


def test_check_sets_the_actual_cost_beside_the_models(tmp_path, capsys):
    moving(actual_cost=[2000, 400]).write(tmp_path / "deal.xlsx")
    assert run(["check", str(tmp_path / "deal.xlsx")]) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert "A 1,990 2,000 -0.5%" in out and "far from actual_cost for B (-50.0%)" in out


def test_a_saved_result_gives_the_same_reports(tmp_path):
    result = dpsc.solve(moving(actual_cost={"A": 900}, capacity={"Old": 50}), sharing="tariff")
    result.save(tmp_path / "deal.dpsc")
    loaded = dpsc.load(tmp_path / "deal.dpsc")
    assert loaded.network == result.network and loaded.to_dict() == result.to_dict() and str(loaded) == str(result)
    assert str(loaded.for_firm("A")) == str(result.for_firm("A")) and loaded.plans[0].profit == approx(-510)


def test_the_cache_does_not_keep_the_bound_of_another_closing_cost(tmp_path):
    """The charges for using a DC are the same in both."""
    for more in (0, 300):
        network = moving(fixed_cost={"Old": 900 + more}, closing_cost={"Old": 600 + 3 * more})
        (plan,) = dpsc.solve(network, sharing="epm", cache=tmp_path / "plans.db").plans
        assert plan.bound == approx(plan.profit) == -510 - more


def test_a_firm_sees_nothing_of_its_partners_today():
    result = dpsc.solve(moving(closing_cost={"Old": 612.34}, actual_cost={"A": 1987}), sharing="epm")
    sent = json.dumps(result.for_firm("B").to_dict()) + str(result.for_firm("B")) + str(result.joint())
    assert not [secret for secret in ("Old", "612", "204.1", "1990", "1,990", "1987") if secret in sent]


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_written_and_read_again(tmp_path, target):
    network = moving(actual_cost={"A": 2000}, discount_rate=0.08, current_dc=["Old", "Spare", None])
    network.write(tmp_path / target)
    assert dpsc.read(tmp_path / target) == network != moving(actual_cost={"A": 2000}, discount_rate=0.08)
    assert 'firm "B" has no current_dc' in network.warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"current_dc": ["Old", "Olde", "Near"]}, 'demand, row 1: current_dc "Olde" .*Did you mean "Old"'),
        ({"current_dc": ["Old", None, "Near"]}, 'demand, row 1: current_dc is empty, though other zones of firm "A"'),
        ({"current_dc": "Old"}, "3 names"),
        ({"years": None}, 'firms, row 0: setup_cost is paid once, and there is no parameter "years"'),
        ({"years": None, "setup_cost": 0}, "dcs, row 0: closing_cost is paid once"),
        ({"years": 0}, "years is 0. Give a number above 0"),
        ({"discount_rate": 8}, "discount_rate is 8. Give a fraction"),
        ({"firms": {"firm": ["A", "B"], "setup_cost (per month)": 3}}, "setup_cost is paid once"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(dpsc.InputError, match=message):
        moving(**changes)


def test_shipments_from_several_dcs_count_as_from_the_main_one():
    lines = {"firm": ["A", "A", "A", "A", "B"], "zone": "Bay", "demand_to_add": [30, 50, 30, 5, 9]}
    network = moving(demand=pd.DataFrame(lines | {"current_dc": ["Spare", "Old", "Spare", None, "Near"]}))
    assert network.demand["current_dc"].tolist() == ["Spare", "Near"] and "more than one" in network.warnings[0]


def test_a_dash_is_no_dc_and_a_column_of_dcs_under_another_title_is_pointed_out():
    assert moving(current_dc=["-", "n/a", "Near"]) == moving(current_dc=[None, None, "Near"])
    assert "At another firm's DC today: B at Old." in str(moving(current_dc=["Old"] * 3))
    (warning,) = moving(demand=moving().demand.rename(columns={"current_dc": "Warehouse today"})).warnings
    assert 'head it "current_dc"' in warning
