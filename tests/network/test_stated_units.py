"""Units and periods, wherever they are written: in a header, a corner, a title, a note or a row of units."""

import pandas as pd
import pytest
from saving import both_formats, edited, example, folder, only, problems, says, tables

import dpsc
from dpsc.spreadsheets import measures

LONG = "A,Bay,100\nA,Cape,200\nB,Bay,200\nB,Cape,100\nC,Bay,120\nC,Cape,80"
WIDE = "Bay,100,200,120\nCape,200,100,80"
LANES = "Bay,Cape\nWest,5,450\nEast,460,6\nCentre,210,220"

SCALES = (
    "k|K cases|kcases|'000|000s|x1000|× 1,000|in 1.000|1000 units|1e3|10³|MM units|M|mn|mio|Tsd.|lakhs|in thousands|"
    "k€|$k|$M|kEUR|TEUR|USD m|$000|EUR '000|cases, k|cents|$/100 kg|per 1000"
)
PERIODS = (
    "units/mo|/wk|cases / qtr|per mth|pcm|t/d|a week|pallets per working day|weekly|pro Monat|par mois|/m|"
    "cases/hr|per shift|6 months|13 weeks|3 years|half-year|mo"
)
HARMLESS = (
    "units|cases/yr|per year|p.a.|annual|12 months|last 52 weeks|Jan-Dec|2000|FY2026|m3|m³|cu m|kg|t|per annum|"
    "before 20% VAT|as of Jan 2026|forecast|base case|3-year average"
)


def warnings_of(path):
    return dpsc.read(path).warnings


@pytest.mark.parametrize("unit", f"{SCALES}|{PERIODS}".split("|"))
def test_a_scale_or_a_period_in_a_header(unit):
    tiny = example("tiny")
    with pytest.raises(dpsc.InputError) as caught:
        tiny.replace(demand=tiny.demand.rename(columns={"demand": f"Demand ({unit})"}))
    assert only(caught.value.problems, f'demand is given in "{unit.lower()}" … Convert')


@pytest.mark.parametrize("unit", HARMLESS.split("|"))
def test_a_harmless_unit_draws_nothing(unit):
    tiny = example("tiny")
    read = tiny.replace(demand=tiny.demand.rename(columns={"demand": f"Demand ({unit})"}))
    assert read == tiny and not read.warnings


@pytest.mark.parametrize(
    "title", ["Firm K", "M&S demand", "Top 1000 customers", "Plan B, 2000", "O/D", "Monday's export", "DC / zone"]
)
def test_words_that_only_look_like_units(title):
    assert not (measures.scale_in(title) or measures.period_in(title) or measures.time_in(title))


REFUSED = {
    f"demand=Demand per week,A,B,C\n{WIDE}": 'demand.csv, row 1 says "per week", but demand is for a year',
    f"demand=zone ('000 cases),A,B,C\n{WIDE}": 'demand.csv, row 1 says "000"',
    f"demand=zone,A (k),B,C\n{WIDE}": 'demand.csv, row 1: demand is given in "k"',
    f"demand=zone,A,B,C\n,per month,per month,per month\n{WIDE}": 'demand.csv, row 2: demand is given in "per month"',
    f"demand=firm,zone,demand\ntext,text,[000]\n{LONG}": 'demand.csv, row 2: demand is given in "000"',
    f"demand=firm,zone,Monthly demand\n{LONG}": 'Did you mean "Monthly demand"? … first convert',
    f"demand=firm,zone,demand_k\n{LONG}": 'Did you mean "demand_k"? … first convert',
    "demand=firm,zone,Jan,Feb,Mar\nA,Bay,1,2,3": "there is nothing for Apr … Give a whole year",
    f"demand=zone,A (kg),B (t),C\n{WIDE}": 'demand is in "kg"; but … demand is in "t"',
    "demand=firm,zone,demand\nA,Bay,1k\nB,Bay,2.5k": 'row 2: demand "1k" is not a number … convert … 1 more row',
    f"outbound=Transit days,{LANES}": 'outbound.csv, row 1 says "Transit days", but a time is no distance',
    f"outbound=Drive time\ndc,{LANES}": 'outbound.csv, row 1 says "Drive time", but a time is no distance',
    f"outbound=Distance (m),{LANES}": 'outbound.csv, row 1 says "m" … Give it in mi',
    f"outbound=distance_m,{LANES}": 'outbound.csv, row 1 says "m" … Give it in mi',
    f"demand=zone,A,B,C\nTown,t/mo,t/mo,t/mo\n{WIDE}": 'demand.csv, row 2: demand is given in "t/mo"',
    f"outbound=km,{LANES}": 'outbound.csv, row 1 says "km", but distance_unit is mi',
    f"outbound=Cost (k€),{LANES}": 'outbound.csv, row 1 says "k€"',
    "outbound=dc,Bay,Cape\nWest,$5,$450": 'row 2, column "Bay": distance "$5" is money',
    "outbound=dc,zone,distance (EUR)\nWest,Bay,5": 'distance is given in "eur", but money is no distance',
    "outbound=dc,zone,distance\n,,hours\nWest,Bay,5": 'outbound.csv, row 2: distance is given in "hours"',
    "outbound=dc,zone,Freight rate\nWest,Bay,5": 'If "Freight rate" is the cost … rename it cost.',
    "outbound=dc,zone,km\nWest,Bay,5": '"distance" is missing … "km" says "km"',
    f"outbound_costs=Miles,{LANES}": 'outbound_costs.csv, row 1 says "Miles", but this table holds costs',
    "inbound=firm,dc,cost (cents)\nA,West,5": 'inbound.csv, row 1: cost is given in "cents"',
    "parameters=parameter,value,unit\ntransport_per_distance,10,$/100 mi": 'row 2 … "$/100 mi" … Convert',
    "parameters=parameter,value\nmax_distance (hours),8": 'row 2: max_distance is given in "hours"',
    "parameters=parameter,value\ntransport_per_km,0.1": 'Did you mean "transport_per_distance"? … says "km"',
}


def given(text):
    table, _, rows = text.partition("=")
    return tables(**{table: rows})


@both_formats
@pytest.mark.parametrize("text", REFUSED)
def test_a_unit_that_is_meant_for_the_figures_is_one_problem(tmp_path, save, text):
    found = problems(save(tmp_path, given(text)))
    assert only(found, REFUSED[text]), found


def with_column(table, title, cell):
    content = tables()
    content[table] = [[*row, cell if at else title] for at, row in enumerate(content[table])]
    return content


@pytest.mark.parametrize(
    ("table", "title"),
    [("dcs", "fixed_cost ($/mo)"), ("dcs", "Fixed costs [kEUR]"), ("firms", "site_cost (per qtr)"),
     ("firms", "unit_cost (pence)"), ("firms", "inbound_per_distance ($/km)"), ("firms", "max_distance (min)")],
)  # fmt: skip
def test_the_optional_columns_are_checked_too(tmp_path, table, title):
    assert only(problems(folder(tmp_path, with_column(table, title, "1"))), f"{table}.csv, row 1:  …  is given in")


WARNED = {
    "parameters=parameter,value,note\ntransport_per_distance,0.1,per km": 'parameters.csv, row 2 says "km"',
    f"demand=firm,zone,demand,(in thousands)\n{LONG}": 'demand.csv, row 1 says "thousands"',
    f"demand=Weekly volumes\nzone,A,B,C\n{WIDE}": 'demand.csv, row 1 says "Weekly"',
    f"demand=Unit:,k cases\nfirm,zone,demand\n{LONG}": 'demand.csv, row 1 says "k cases"',
    f"demand=Demand for Q1\nzone,A,B,C\n{WIDE}": 'demand.csv, row 1 says "Q1"',
    f"demand=zone,A,B,C\n{WIDE}\n\nAll figures in thousands": 'demand.csv, row 5 says "thousands"',
    f"demand=zone,A,B,C,,\n{WIDE},,per month": 'demand.csv, row 3 says "per month"',
    f"demand=zone,Monthly demand,,\n,A,B,C\n{WIDE}": 'demand.csv, row 1 says "Monthly"',
    f"demand=firm,zone,Demand (Jan)\n{LONG}": 'demand is given in "jan", but demand is for a year',
    f"demand=Sales ($),A,B,C\n{WIDE}": "demand counts goods, not money",
    f"outbound=Cost study for Acme\ndc,{LANES}": 'row 1 says "Cost study for Acme", but … read as "distance"',
    f"outbound=Cost per mile\ndc,{LANES}": 'row 1 says "Cost per mile", but … read as "distance"',
    f"outbound=Round trip miles,{LANES}": "a distance is for one way",
    f"outbound=CO2,{LANES}": "the figures were read as distances",
    f"outbound_costs=Rates per mile\ndc,{LANES}": "cost does not grow with distance",
    f"outbound_costs=$ per truck,{LANES}": "Divide it by the units in a load",
    "parameters=All distances in km\nparameter,value\nnear_distance,90": 'parameters.csv, row 1 says "km"',
}


@both_formats
@pytest.mark.parametrize("text", WARNED)
def test_words_that_may_be_meant_for_the_figures_are_one_warning(tmp_path, save, text):
    found = [w for w in warnings_of(save(tmp_path, given(text))) if "loses money" not in w]
    assert only(found, WARNED[text]), found


@both_formats
@pytest.mark.parametrize("title", ["costs", "Freight rates 2026", "Lane costs ($ per case)", "EUR", "Cost matrix"])
def test_a_title_that_says_costs_makes_a_matrix_one_of_costs(tmp_path, save, title):
    network = dpsc.read(save(tmp_path, tables(outbound=f"{title}\ndc,{LANES}")))
    assert network == dpsc.read(folder(tmp_path, tables(outbound_costs=f"dc,{LANES}")))
    assert says(network.warnings, f'outbound.csv, row 1 says "{title}", so the figures were read as "cost"')


@pytest.mark.parametrize(
    "text",
    [
        f"outbound=Road miles\ndc,{LANES}",
        f"outbound=Cost study\ndistance,{LANES}",
        f"outbound=Export time,10:30\ndc,{LANES}",
        f"outbound=Transit depot,{LANES}",
        f"outbound=From,Ann,To,Bo\ndc,{LANES}",
        f"outbound=O/D,{LANES}",
        f"demand=Annual demand from monthly sales\nzone,A,B,C\n{WIDE}",
        f"demand=Exported 1 May 2026\nzone,A,B,C\n{WIDE}",
        f"demand=zone,A,B,C\n(name),cases,cases,cases\n{WIDE}",
        "parameters=parameter,value\nunit,pallet\nnear_distance,100",
    ],
)
def test_what_agrees_with_the_network_draws_nothing(tmp_path, text):
    network = dpsc.read(folder(tmp_path, given(text)))
    assert not network.warnings and network.demand.equals(example("tiny").demand)
    assert ("unit,pallet" in text) == (network.unit == "pallet")


def counted_in(demand, *edits):
    return edited("tiny", f"demand: zone -> zone ({demand})", *edits)


@pytest.mark.parametrize(
    "edit", ["dcs: capacity -> capacity (lbs)", "firms: price -> price ($/t)", "parameters: + unit,tonne"]
)
def test_two_measures_of_goods_are_refused(tmp_path, edit):
    (problem,) = problems(folder(tmp_path, counted_in("kg", edit)))
    assert '"zone (kg)"' in problem and "Nothing is converted" in problem


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ("dcs: capacity -> capacity (pallets)", '"pallets"; but … "zone (cases)"'),
        ("dcs: holding_cost -> holding_cost ($/pallet/year)", '"zone (cases)"; but … "$/pallet/year"'),
        ("dcs: capacity -> capacity (sq ft)", "not room for stock"),
        ("firms: order_cost -> order_cost ($/case)", "order_cost is one sum"),
        ("dcs: capacity -> capacity (cartons/yr)", ""),
        ("firms: price -> price ($/unit)", ""),
    ],
)
def test_two_ways_of_counting_goods_are_warned_of(tmp_path, edit, expected):
    found = warnings_of(folder(tmp_path, counted_in("cases", edit)))
    assert only(found, expected) if expected else not found, found


def test_a_wrong_unit_is_not_blamed_on_the_capacity(tmp_path):
    content = counted_in("kg", "dcs: capacity -> capacity (t)", "dcs: 0,0,400 -> 0,0,0.4")
    assert only(problems(folder(tmp_path, content)), "Nothing is converted")


def test_a_dataframe_with_a_header_of_two_rows():
    tiny = example("tiny")

    def with_units(unit):
        titles = [(title, unit if title == "capacity" else "") for title in tiny.dcs]
        return tiny.replace(dcs=tiny.dcs.set_axis(pd.MultiIndex.from_tuples(titles), axis=1))

    assert with_units("cases") == tiny
    with pytest.raises(dpsc.InputError, match='capacity is given in "per week"'):
        with_units("per week")
    lanes = pd.DataFrame({"dc": ["West", "East"], "zone": ["Bay", "Cape"], "cost": [1.0, 2.0]})
    assert tiny.replace(outbound=lanes.pivot(index="dc", columns="zone")).outbound.equals(lanes)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("outbound costs 2026", "there is no outbound_costs table"),
        ("distances_km", 'there is no outbound table. … says "km"'),
        ("outbound transit times", '"outbound transit times.csv" holds figures and is not used'),
    ],
)
def test_the_hint_for_a_file_heeds_its_name(tmp_path, name, expected):
    assert only(warnings_of(folder(tmp_path, tables() | {name: f"dc,{LANES}"})), expected)
