"""What may change the meaning of the figures is either understood or named, once. So is a rate that changes nothing."""

import json
import warnings
from datetime import date, timedelta

import pandas as pd
import pytest
from saving import both_formats, example, folder, only, problems, says, tables

import dpsc
from dpsc import cli

PLAIN = {
    "dcs": "dc,firm\nNorth,Arden\nSouth,Brill",
    "zones": "zone\nUpton\nVale\nWick",
    "demand": "firm,zone,demand\nArden,Upton,100\nArden,Vale,200\nBrill,Upton,200\nBrill,Wick,50",
    "outbound": "dc (cost),Upton,Vale,Wick\nNorth,1,9,4\nSouth,9,1,6",
}


def network(**texts):
    return {table: rows for table, rows in tables(**(PLAIN | texts)).items() if table in PLAIN | texts}


def beside(table, title, cells, **texts):
    content = network(**texts)
    content[table] = [[*row, cell] for row, cell in zip(content[table], [title, *cells], strict=True)]
    return content


def headed(table, title):
    if table in ("demand", "outbound"):
        content = network()
        content[table][0][-1 if table == "demand" else 0] = title
        return content
    return beside(table, title, ["5", "6"], firms="firm\nArden\nBrill")


@both_formats
@pytest.mark.parametrize(
    ("table", "title", "expected"),
    [
        ("dcs", "Fixed cost (einmalig)", '"einmalig" … fixed_cost … each year'),
        ("dcs", "fixed_cost [over the lease]", '"over" and "lease"'),
        ("dcs", "Fixed cost (EUR/truck)", '"truck"'),
        ("dcs", "Fixed cost (固定)", '"固定"'),
        ("dcs", "Warehousing cost (p.a.)", "one unit … fixed_cost"),
        ("dcs", "Warehousing cost (total)", '"total" … fixed_cost'),
        ("dcs", "Warehousing cost (EUR per DC)", '"dc"'),
        ("dcs", "Warehousing cost (zł/rok)", '"rok"'),
        ("firms", "Site cost (set-up)", '"set-up"'),
        ("firms", "transport_fixed (annual)", '"annual"'),
        ("demand", "Demand (per capita)", '"capita"'),
        ("demand", "Demand (2023-2025)", "2023"),
        ("demand", "Demand (kuukaudessa)", '"kuukaudessa"'),
        ("demand", "Qty (peak)", '"peak"'),
        ("demand", "Demand (x12)", "12"),
        ("outbound", "Cost per lane", '"lane" … one unit'),
        ("outbound", "Annual freight cost", '"annual"'),
        ("outbound", "Cost (EUR/zone)", '"zone"'),
        ("dcs", "Fixed cost (per customer)", '"customer"'),
        ("dcs", "Fixed cost, CAPEX", "Did you mean … in brackets"),
        ("demand", "Demand (avg per delivery)", '"delivery"'),
        ("demand", "Demand (value)", '"value"'),
        ("demand", "Demand (2023-25)", '"2023-25"'),
        ("outbound", "Gesamtkosten", '"Gesamtkosten"'),
    ],
)
def test_a_qualifier_is_named(tmp_path, save, table, title, expected):
    found = dpsc.read(save(tmp_path, headed(table, title))).warnings
    assert only(found, f"{table}.csv, row 1 … {expected}"), found


@pytest.mark.parametrize(
    ("table", "title"),
    [
        ("dcs", "Fixed cost (EUR/year)"),
        ("dcs", "Fixed cost (total, CZK p.a.)"),
        ("dcs", "Fixed cost (US$ per DC per year)"),
        ("dcs", "Warehousing cost (€ per pallet)"),
        ("dcs", "Holding cost ($/unit/yr)"),
        ("firms", "orders_per_year (number)"),
        ("demand", "Demand (pallets, FY2025/26)"),
        ("demand", "Demand (total units per customer)"),
        ("demand", "Demand (metric tons, 2025/2026)"),
        ("outbound", "From \\ To (cost)"),
        ("outbound", "Freight rate, EUR per tonne"),
    ],
)
def test_a_qualifier_is_understood(tmp_path, table, title):
    assert not dpsc.read(folder(tmp_path, headed(table, title))).warnings


def test_one_word_is_named_once_and_the_parameters_can_define_it(tmp_path):
    content = beside("dcs", "Capacity (crates)", ["900", "900"], demand="zone,Arden (crates),Brill (crates)\nVale,1,2")
    assert only(dpsc.read(folder(tmp_path, content)).warnings, '"crates" … capacity … demand')
    assert not dpsc.read(folder(tmp_path, content | {"parameters": "parameter,value\nunit,crate"})).warnings


@both_formats
@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ({"dcs": "dc,firm,fixed_cost\n,,once\nNorth,Arden,5\nSouth,Brill,6"}, '"once"'),
        ({"dcs": ",,Investment\ndc,firm,fixed_cost\nNorth,Arden,5\nSouth,Brill,6"}, '"Investment"'),
        ({"dcs": "dc,firm,fixed_cost\nNorth,Arden,5\nSouth,Brill,6\nNote: fixed costs are paid once"}, "once"),
        ({"outbound": "Total cost of each lane\n" + PLAIN["outbound"]}, '"total'),
        ({"demand": "Shipments from 2023 to 2025\n" + PLAIN["demand"]}, "3 years"),
        ({"demand": "Period: 01.01.2026 - 31.03.2026\n" + PLAIN["demand"]}, "3 months"),
        ({"parameters": "parameter,value,unit\ntransport_fixed,3,EUR je Fahrt"}, '"je" and "fahrt"'),
    ],
)
def test_a_qualifier_outside_the_header(tmp_path, save, texts, expected):
    found = dpsc.read(save(tmp_path, network(**texts))).warnings
    assert only(found, expected), found


@both_formats
@pytest.mark.parametrize(
    ("table", "title", "cells"),
    [
        ("dcs", "État", ["ouvert", "fermé"]),
        ("dcs", "Closing date", ["", "2026-06-30"]),
        ("dcs", "Notes", ["", "closed"]),
        ("dcs", "State", ["Existing", "Potential"]),
        ("dcs", "Status code", ["A", "X"]),
        ("demand", "Source", ["actual", "forecast", "actual", "forecast"]),
        ("zones", "Scope", ["in", "in", "out"]),
        ("demand", "Einheit", ["Stk", "Stk", "Karton", "Stk"]),
        ("demand", "Frequência", ["mensal"] * 4),
        ("demand", "Scenario ID", ["1", "1", "2", "2"]),
        ("demand", "Currency", ["EUR", "EUR", "EUR", "PLN"]),
        ("demand", "Measure", ["kg", "t", "lbs", "cases"]),
        ("demand", "", ["kg", "t", "kg", "kg"]),
    ],
)
def test_a_side_column_is_named(tmp_path, save, table, title, cells):
    found = dpsc.read(save(tmp_path, beside(table, title, cells))).warnings
    assert only(found, f"{table}.csv, row 1: … {title or 'column 4'} … is not used … {cells[1]}"), found


def test_a_side_column_of_a_matrix_or_a_dataframe_is_named(tmp_path):
    lanes = "dc (cost),Upton,Vale,Wick,,Basis\nNorth,1,9,4,,fix\nSouth,9,1,6,,var"
    assert only(dpsc.read(folder(tmp_path, network(outbound=lanes))).warnings, '"Basis" is not used')
    tiny = example("tiny")
    assert only(tiny.replace(dcs=tiny.dcs.assign(phase=["now", "now", "later"])).warnings, '"phase" is not used')


@pytest.mark.parametrize(
    ("table", "title", "cells"),
    [
        ("dcs", "City", ["Leeds", "Leeds"]),
        ("dcs", "Site manager", ["Ann", "Bo"]),
        ("dcs", "Comment", ["ask Ann", ""]),
        ("dcs", "SAP code", ["X1", "X2"]),
        ("zones", "Country code", ["NO", "NO", "SE"]),
        ("zones", "Sales region", ["North", "North", "South"]),
        ("demand", "Currency", ["EUR"] * 4),
        ("demand", "Year", ["2026"] * 4),
        ("demand", "Last updated", ["2026-01-05", "2026-01-05", "2026-02-01", "2026-02-01"]),
    ],
)
def test_a_side_column_that_only_describes(tmp_path, table, title, cells):
    assert not dpsc.read(folder(tmp_path, beside(table, title, cells))).warnings


def days(count, step=1, form="%Y-%m-%d"):
    return [(date(2025, 1, 1) + timedelta(day)).strftime(form) for day in range(0, count, step)]


def months(count, form):
    return list(pd.date_range("2025-04-01", periods=count, freq="MS").strftime(form))


def lines(title, arden, brill=None):
    rows = [(firm, when) for firm, dates in (("Arden", arden), ("Brill", brill or arden)) for when in dates]
    return pd.DataFrame(rows, columns=["firm", title]).assign(zone="Vale", demand_to_add=1)


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        (lines("Date", days(365)), ""),
        (lines("Datum", days(365, 7, "%d.%m.%Y")), ""),
        (lines("Shipped", days(365, 11, "%m/%d/%y %H:%M")), ""),
        (lines("Month", months(12, "%b %Y")), ""),
        (lines("Month", months(12, "%B")), ""),
        (lines("Period", months(12, "%d/%m/%Y")), ""),
        (lines("Date", days(90)), "3 months"),
        (lines("Date", days(1)), "1 day"),
        (lines("Fecha", days(730, 5, "%d/%m/%Y")), "2 years"),
        (lines("Date", list(pd.date_range("2025-01-01", "2026-06-30"))), "18 months"),
        (lines("Date", days(180, 1, "%Y%m%d")), "6 months"),
        (lines("Date", list(range(45658, 45658 + 730))), "2 years"),
        (lines("Period", months(13, "%Y-%m-%d")), "13 months"),
        (lines("Period", months(11, "%Y-%m")), "11 months"),
        (lines("Period", ["2026-01-01"]).rename(columns={"demand_to_add": "demand"}), "1 day"),
        (lines("Year", [2024, 2025]), "2 years"),
        (lines("Date", days(365), days(120)), '"Brill" … 4 months'),
        (lines("KW", [f"KW {week}" for week in range(1, 27)]), "is not used"),
        (lines("Mois", ["janvier", "février"]), "is not used"),
    ],
    ids=lambda value: value if isinstance(value, str) else value.columns[1],
)
def test_dates_must_cover_a_year(tmp_path, demand, expected):
    found = dpsc.read(folder(tmp_path, network())).replace(demand=demand).warnings
    assert only(found, f'"{demand.columns[1]}" … {expected}') if expected else not found, found


@pytest.mark.parametrize(("end", "count"), [("2026-12-31", 0), ("2026-06-30", 1)])
def test_a_start_and_an_end(end, count):
    tiny = example("tiny")
    assert len(tiny.replace(demand=tiny.demand.assign(start="2026-01-01", end=end)).warnings) == count


@both_formats
@pytest.mark.parametrize(
    "texts",
    [
        {"inbound": "firm,dc,distance"},
        {"outbound": "dc,Bay,Cape"},
        {"outbound": "dc,Bay,Cape\nWest,,\nEast,,"},
        {"outbound": "dc,zone,distance\nWest,Bay,"},
        {"outbound_costs": "dc,zone,cost"},
        {"suppliers": "firm,supplier,share,x,y"},
    ],
)
def test_a_table_with_nothing_under_its_header(tmp_path, save, texts):
    found = dpsc.read(save(tmp_path, tables(**texts))).warnings
    assert only(found, f"{next(iter(texts))}.csv has no … under its header"), found


RATE = "parameter,value\ntransport_per_distance,0.1"


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ({"outbound": "cost,Upton,Vale,Wick\nNorth,0,0,0\nSouth,0,0,0"}, "every cost is 0"),
        ({"outbound": "dc,Upton,Vale,Wick\nNorth,1,1,1\nSouth,1,1,1"}, "every distance is 1"),
        ({"outbound": "dc,Upton,Vale,Wick\nNorth,0,0,0\nSouth,390,10,250"}, 'DC "North" … is 0'),
    ],
)
def test_lanes_that_were_never_filled_in(tmp_path, texts, expected):
    found = dpsc.read(folder(tmp_path, network(parameters=RATE, **texts))).warnings
    assert only(found, expected), found


def test_sites_that_are_all_in_one_place():
    tiny = example("tiny")
    assert says(tiny.replace(dcs=tiny.dcs.assign(x=0), zones=tiny.zones.assign(x=0)).warnings, "every distance is 0")


@both_formats
def test_names_are_matched_by_another_column(tmp_path, save):
    texts = {
        "firms": "firm,Code\nArden,AR\nBrill,BR",
        "dcs": "dc,firm,Site no.\nNorth,AR,71\nSouth,BR,72",
        "zones": "ID,Name\nZ1,Upton\nZ2,Vale\nZ3,Wick",
        "outbound": "dc (cost),Z1,Z2,Z3\n71,1,9,4\n72,9,1,6",
    }
    read = dpsc.read(save(tmp_path, network(**texts)))
    assert not read.warnings
    assert only(problems(save(tmp_path, network(**texts, demand="zone,AR,BR\nZ1,1,2\nZ2,1,2\nZ9,3,4"))), '"Z9"')
    (tmp_path / "plain").mkdir()
    assert read == dpsc.read(folder(tmp_path / "plain", network()))


def test_a_column_of_numbers_under_any_title_may_name_the_rows(tmp_path):
    content = network(zones="Nummer,zone\n1,Upton\n2,Vale\n3,Wick", demand="zone,Arden,Brill\n1,1,2\n2,3,4")
    assert only(dpsc.read(folder(tmp_path, content)).warnings, 'each zone was matched by the column "Nummer"')


SITES = ["Upton", "North", "Vale", "South", "Wick"]
ROADS = pd.DataFrame([[0 if a == b else 10 * a + b + 1 for b in range(5)] for a in range(5)], SITES, SITES)


@pytest.mark.parametrize(
    "lanes",
    [
        ROADS,
        ROADS.rename_axis("From/To"),
        ROADS.iloc[:, [1, 3, 0, 2, 4]].rename_axis("Distance (mi)"),
        ROADS.rename(columns=str.upper),
        ROADS.T.rename_axis("zone"),
        ROADS.loc[["North", "South"]],
        ROADS[["Upton", "Vale", "Wick"]],
        ROADS.stack().rename_axis(["origin", "destination"]).rename("distance").reset_index(),
    ],
)
def test_distances_between_all_sites(tmp_path, lanes):
    read = dpsc.read(folder(tmp_path, network(parameters=RATE))).replace(outbound=lanes)
    assert read.outbound["distance"].tolist() == [11, 13, 15, 31, 33, 35] and not read.warnings


def game(tmp_path, capfd, header, *options, rows="A,15\nB,20\nA+B,30"):
    (tmp_path / "game.csv").write_text(f"{header}\n{rows}", encoding="utf-8")
    assert cli.run(["solve", str(tmp_path / "game.csv"), "--json", *options]) == 0
    answer = json.loads(capfd.readouterr().out)
    return answer["total_profit"], answer["warnings"]


@pytest.mark.parametrize(
    ("header", "options", "total", "expected"),
    [
        ("coalition,Value (annual costs in k€)", [], -30, ""),
        ("coalition,value\n,cost", [], -30, ""),
        ("coalition,Value (cost)", ["--kind=profit"], 35, ""),
        ("coalition,Cost (EUR per year)", [], -30, ""),
        ("coalition,value", ["--kind=cost"], -30, ""),
        ("coalition,profit", [], 35, ""),
        ("Coalition (cost),payoff", [], 35, "--kind cost"),
        ("coalition,value", [], 35, "--kind cost"),
        ("coalition,Value (koszt)", [], 35, '"koszt" … --kind cost'),
        ("coalition,Cost (per member)", [], -30, '"member"'),
        ("coalition,Cost (saving)", [], -30, '"saving"'),
    ],
)
def test_the_header_of_a_table_of_coalitions(tmp_path, capfd, header, options, total, expected):
    found = game(tmp_path, capfd, header, *options)
    assert found[0] == total and (only(found[1], expected) if expected else not found[1]), found


def test_what_stands_round_a_table_of_coalitions(tmp_path, capfd):
    _, found = game(tmp_path, capfd, "coalition,cost,Feasible", rows="A,15,yes\nB,20,yes\nA+B,30,no")
    assert only(found, '"Feasible" is not used')
    _, found = game(tmp_path, capfd, "Transport costs\ncoalition,value", rows="A,15\nB,20\nA+B,40")
    assert only(found, "Transport costs … --kind cost")
    with pytest.warns(UserWarning, match="--kind cost"):
        dpsc.nucleolus(pd.Series({"A": 15, "B": 20, "A+B": 40}, name="cost"))


@pytest.mark.parametrize(
    "name", ["transport_fixed", "transport_per_distance", "inbound_fixed", "inbound_per_distance", "max_distance"]
)
def test_a_parameter_that_the_firms_override(name):
    tiny = example("tiny")
    own = tiny.replace(**{name: [0.2, 0.2, 0.2]})
    assert only(own.replace(**{name: 0.1}).warnings, f"{name} changes nothing … every firm … {name}=")
    assert only(tiny.replace(**{name: {"B": 0.2}}).replace(**{name: 0.1}).warnings, f'{name} … not … "B"')
    assert not tiny.replace(**{name: 0.1}).warnings and not own.replace(**{name: [0.1] * 3}).warnings


def test_a_parameter_that_the_lanes_override(tmp_path):
    costs = dpsc.read(folder(tmp_path, network()))
    assert only(costs.replace(transport_fixed=2).warnings, "transport_fixed changes nothing … lane")
    tiny = example("tiny")
    inbound = {"firm": list("AAABBBCCC"), "dc": ["West", "East", "Centre"] * 3, "distance": 50}
    roads = tiny.replace(outbound={"dc": ["West", "East", "Centre"], "Bay": [0, 400, 200], "Cape": [400, 0, 200]})
    assert not roads.replace(circuity=1.2).warnings
    assert says(roads.replace(inbound=inbound).replace(circuity=1.2).warnings, "circuity changes nothing")


def test_a_new_table_of_parameters_is_overridden_too():
    own = example("tiny").replace(transport_fixed=[5, 5, 5])
    assert only(own.replace(parameters={"transport_fixed": 3}).warnings, "transport_fixed changes nothing")


def test_a_sweep_of_an_inbound_rate_with_no_suppliers():
    tiny = example("tiny")
    with pytest.warns(UserWarning, match="inbound_fixed has no effect"):
        dpsc.sweep(tiny.replace(firms=tiny.firms[["firm", "price"]]), inbound_fixed=[1], workers=1, method="plain")


def test_a_sweep_says_once_that_it_changes_nothing():
    own = example("tiny").replace(transport_fixed=[5, 5, 5])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        dpsc.sweep(own, transport_fixed=[1, 2], workers=1, method="plain")
    assert only([str(w.message) for w in caught if w.category is UserWarning], "transport_fixed changes nothing")


def test_a_lane_that_is_only_given_backwards_is_not_dropped(tmp_path):
    lanes = "origin,destination,distance\nWest,Bay,5\nBay,East,400"
    assert says(problems(folder(tmp_path, tables(outbound=lanes))), 'row 3: DC "Bay" is not in dcs.csv')
