"""Products, seasons, stock, priced limits and sites for rent, from the tables to the arrays and back."""

import pickle
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from saving import both_formats, example, folder, only, problems, says, tables

import dpsc
from dpsc.network.locate import check_routes
from dpsc.network.network import data_of, notes_of
from dpsc.spreadsheets.periods import NoPeriod, periods_of

TESTS = Path(__file__).parents[1]
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
PLAIN = {
    "firms": "firm\nA\nB",
    "dcs": "dc,firm,x,y\nWest,A,0,0\nEast,B,400,0",
    "zones": "zone,x,y\nBay,0,0\nCape,400,0",
    "demand": "firm,zone,demand\nA,Bay,100\nA,Cape,20\nB,Cape,60",
    "parameters": "parameter,value\ntransport_per_distance,0.1",
}
PRODUCTS = "firm,product,zone,demand\nA,dry,Bay,100\nA,cold,Bay,40\nA,cold,Cape,12\nB,,Cape,60"
EVERYTHING = {
    "firms": "firm,supplier_x,supplier_y,storage,cover_weeks,carrying_cost\n"
    "A,0,300,chilled,2,50\nB,400,30,,1,40\nC,0,0,,,",
    "dcs": "dc,firm,x,y,storage,capacity,storage_capacity,overtime_cost,overflow_cost,for_rent\n"
    "West,A,0,0,chilled,900,90,3,,\nNorth,A,0,400,,unlimited,,,,no\nEast,B,400,0,,500,50,,70,\n"
    "Hub,,200,0,any,800,80,,,yes",
    "products": "firm,product,storage,cover_weeks,safety_weeks,site_stock,transport_fixed\n"
    "A,dry,any,,3,5,\nA,cold,,1,6,,2",
    "demand": f"{PRODUCTS}\nC,,Bay,8",
    "seasons": "firm,product,period,share\n" + "".join(f"A,cold,Q{q},{w}\n" for q, w in enumerate([1, 1, 2, 0], 1)),
    "suppliers": "firm,product,supplier,share,x,y\nA,cold,Dairy,1,0,100",
    "outbound": "dc,zone,firm,product,cost,allowed\n"
    "East,Bay,,,9,no\nEast,Bay,B,,7,yes\nWest,Cape,A,,5,\nWest,Cape,A,cold,6,",
    "inbound": "firm,dc,product,cost\nA,Hub,dry,4",
}


def content(**texts):
    given = tables(**PLAIN | texts)
    return {name: given[name] for name in PLAIN | texts}


def setting(**values):
    return PLAIN["parameters"] + "".join(f"\n{name},{value}" for name, value in values.items())


@pytest.fixture
def read(tmp_path_factory):
    return lambda **texts: dpsc.read(folder(tmp_path_factory.mktemp("year"), content(**texts)))


def by_period(labels, title="period"):
    return f"firm,zone,{title},demand\n" + "".join(f"A,Bay,{p},{n}\nB,Cape,{p},5\n" for n, p in enumerate(labels, 1))


@both_formats
def test_everything_becomes_arrays_by_shipper(tmp_path, save):
    network = dpsc.read(save(tmp_path, content(**EVERYTHING)))
    data = data_of(network)
    assert not network.warnings
    assert (data.firm_of.tolist(), data.products) == ([0, 0, 1, 2], ("dry", "cold", "", ""))
    assert data.owner.tolist() == [0, 0, 1, -1] and data.for_rent.tolist() == [False, False, False, True]
    assert data.demand.tolist() == [[100, 0], [40, 12], [0, 60], [8, 0]]
    assert data.season_shares()[:, 0].tolist() == [[0.25] * 4, [0.25, 0.25, 0.5, 0], [0.25] * 4, [0.25] * 4]
    assert data.firm_columns["cover_weeks"].tolist() == [2, 1, 1, 0]
    assert data.dc_columns["overtime_cost"].tolist() == [3, np.inf, np.inf, np.inf]
    assert data.can_store()[:2].tolist() == [[True] * 4, [True, False, False, True]]
    assert data.inbound()[:2, 0].tolist() == [300, 100] and data.inbound_rate()[0, 3] == 4 != data.inbound_rate()[1, 3]
    assert data.outbound_rate()[:, 0, 1].tolist() == [5, 6, 40, 40]
    assert data.outbound_rate()[:, 2, 0].tolist() == [9, 9, 7, 9]
    assert data.outbound_rate()[:, 3, 0].tolist() == [20, 22, 20, 20]
    assert data.open_routes()[:, 2, 0].tolist() == [False, False, True, False]


def test_safety_stock_is_as_given_today_and_doubles_with_four_times_the_dcs(read):
    data = data_of(read(**EVERYTHING))
    assert data.dcs_today().tolist() == [2, 1, 1, 1]
    # Dry goods sell 100 / 52 a week. They keep 2 weeks of cover, 3 of safety stock, and 5 units at each DC.
    for dcs, weeks in ((2, 2 + 3), (8, 2 + 6)):
        stock = data.stock_per_load()[0] * 25 + dcs * data.stock_per_site()[0]
        assert stock == pytest.approx([100 / 52 * weeks + 5 * dcs] * 4)
    # Cold goods sell 1, 1, 2 and 0 a week, and keep 1 + 6 weeks of that in their one DC.
    assert data.stock_per_load()[1] * np.array([13, 13, 26, 0]) + data.stock_per_site()[1] == pytest.approx(
        [7, 7, 14, 0]
    )


@pytest.mark.parametrize("name", ["seasons", "hard-peaks", "for-rent"])
def test_the_cases_are_read_without_a_warning(name):
    network, rows = dpsc.read(TESTS / "cases" / name), pd.read_csv(TESTS / "cases" / name / "demand.csv")
    assert not network.warnings and network.periods == tuple(MONTHS)
    assert data_of(network).demand_by_period().sum() == pytest.approx(rows["demand"].sum())


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
@pytest.mark.parametrize(
    "texts",
    [
        EVERYTHING,
        EVERYTHING | {"suppliers": "firm,supplier,share,x,y\nA,Dairy,,0,100"},
        {"demand": by_period(range(1, 6))},
        {"demand": by_period([date(2025, 7, 7) + timedelta(7 * week) for week in range(53)])},
        {"demand": by_period([f"2026-{month:02}-01" for month in (2, 5, 8, 11)])},
        {
            "demand": "firm,product,zone,demand\nA,dry,Bay,0\nA,cold,Cape,5\nB,dry,Bay,1",
            "parameters": setting(format=2),
        },
        {"outbound": "dc,zone,firm,cost\nWest,Cape,B,3", "parameters": setting(format=2)},
    ],
)
def test_a_written_network_is_equal_and_states_its_format(tmp_path, read, texts, name):
    network = read(**texts)
    network.write(tmp_path / name)
    again = dpsc.read(tmp_path / name)
    assert again == network == pickle.loads(pickle.dumps(network)) == network.replace()
    assert len(again.warnings) == len(network.warnings) and "format" not in again.parameters
    if name == "copy":
        assert "format,2" in (tmp_path / name / "parameters.csv").read_text()


def test_a_network_without_these_stays_format_1(tmp_path):
    example("tiny").write(tmp_path / "tiny")
    assert "format" not in (tmp_path / "tiny" / "parameters.csv").read_text()


@pytest.mark.parametrize("name", ["network-v2", "network-v2.xlsx"])
def test_format_2_opens(read, name):
    assert dpsc.read(TESTS / "formats" / name) == read(**EVERYTHING)


def test_the_tables_of_a_network_make_it_again(read):
    network = read(**EVERYTHING)
    names = ["firms", "dcs", "zones", "demand", "products", "seasons", "suppliers", "outbound", "inbound"]
    assert dpsc.Network(**{name: getattr(network, name) for name in names}, transport_per_distance=0.1) == network


@pytest.mark.parametrize(
    ("texts", "title", "first", "count", "places"),
    [
        (["March", "jan", "Sept.", "Dez"], "", "Jan", 12, [2, 0, 8, 11]),
        (["Jul-25", "Jun-26"], "", "Jul 2025", 12, [0, 11]),
        (["2026-03", "202601", "12/2026"], "", "Jan 2026", 12, [2, 0, 11]),
        (["1", "12"], "month", "Jan", 12, [0, 11]),
        (["FY26 Q2", "Q1-26", "Quarter 4 2026"], "", "Q1 2026", 4, [1, 0, 3]),
        (["Week 2", "W53", "KW 1"], "", "W01", 53, [1, 52, 0]),
        (["2025-W40", "2026-W39"], "", "W40 2025", 52, [0, 51]),
        (["Winter", "Fall"], "", "Spring", 4, [3, 2]),
        (["P2", "P1", "P3"], "", "P1", 3, [1, 0, 2]),
        (["2026-01-31", "2026-02-28", "2026-04-30"], "", "Jan 2026", 12, [0, 1, 3]),
        ([f"01/{month:02}/2026" for month in range(1, 13)], "", "Jan 2026", 12, list(range(12))),
        (["2026-01-05", "2026-02-02 00:00:00", "2026-03-30"], "", "2026-01-05", 13, [0, 1, 3]),
    ],
)
def test_periods_as_people_name_them(texts, title, first, count, places):
    periods = periods_of(texts, title)
    assert (periods.labels[0], len(periods.labels), [periods.places[text] for text in texts]) == (first, count, places)
    assert periods_of(periods.labels).labels == periods.labels


@pytest.mark.parametrize(
    ("texts", "reason"),
    [
        (["Jan", "Fbe"], "not known"),
        (["W1", "W54"], "not known"),
        (["Jan", "Feb", "Q2"], "another length"),
        (["Jan", "Feb", "Mar 2026"], "year of every period"),
        (["Jan 2025", "Jan 2026"], "more than a year"),
        (["2025-01-06", "2026-01-12"], "more than a year"),
        (list(map(str, range(1, 55))), "more than a year"),
        (["2025", "2026"], "whole year"),
        (["P1", "P3"], "no period 2"),
        (["2026-01-05", "2026-01-08"], "differ in length"),
    ],
)
def test_what_is_no_year_of_equal_periods(texts, reason):
    with pytest.raises(NoPeriod) as caught:
        periods_of(texts)
    assert reason in caught.value.reason


@both_formats
@pytest.mark.parametrize(
    "texts",
    [
        {"demand": by_period(MONTHS)},
        {"demand": by_period(range(1, 13), "Month").replace("demand", "Demand (units/month)")},
        {"demand": f"firm,zone,{','.join(MONTHS)}\nA,Bay,1,2,3,4,5,6,7,8,9,10,11,12\nB,Cape{',5' * 12}"},
        {"demand": "zone,month,A,B\n" + "".join(f"Bay,{m},{n},\nCape,{m},,5\n" for n, m in enumerate(MONTHS, 1))},
        {
            "demand": "firm,zone,Ship date,demand_to_add\n"
            + "".join(f"A,Bay,2026-{n:02}-{day:02},1\n" for n in range(1, 13) for day in range(1, n + 1))
            + "".join(f"B,Cape,2026-{n:02}-20,5\n" for n in range(1, 13)),
            "parameters": setting(group_by="month"),
        },
        {
            "demand": "firm,zone,demand\nA,Bay,78\nB,Cape,60",
            "seasons": f"firm,{','.join(MONTHS)}\nA,{','.join(f'{n}%' for n in range(1, 13))}",
        },
    ],
)
def test_each_way_to_give_seasons(tmp_path, save, texts):
    network = dpsc.read(save(tmp_path, content(**texts)))
    assert not network.warnings and network.periods == tuple(MONTHS)
    assert data_of(network).demand_by_period() == pytest.approx(np.array([range(1, 13), [5] * 12]))


@pytest.mark.parametrize(("length", "rule"), [("week", "7D"), ("quarter", "QS")])
def test_shipments_are_grouped_as_pandas_groups_them(read, length, rule):
    random = np.random.RandomState(1)
    lines = pd.DataFrame({"firm": "A", "zone": "Bay", "date": pd.date_range("2026-01-01", "2026-12-31").repeat(2)})
    lines["demand_to_add"] = random.randint(0, 9, len(lines))
    grouped = data_of(read().replace(demand=lines, group_by=length)).demand_by_period()[0]
    assert grouped == pytest.approx(lines.resample(rule, on="date")["demand_to_add"].sum().to_numpy())


@pytest.mark.parametrize(
    "texts",
    [
        {"demand": "firm,product,zone,demand_to_add\nA,x,Bay,70\nA,y,Bay,30\nA,y,Cape,20\nB,x,Cape,60"},
        {"demand": "firm,zone,month,demand_to_add\nA,Bay,Jan,70\nA,Bay,Feb,30\nA,Cape,Jan,20\nB,Cape,Jan,60"},
        {"demand": "firm,product,zone,demand\nA,x,Bay,100\nA,y,Cape,20\nB,,Cape,60"},
        {"demand": "firm,zone,period,demand\nA,Bay,2026,100\nA,Cape,2026,20\nB,Cape,2026,60"},
        {"demand": "firm,zone,demand,Jan,Feb\nA,Bay,100,1,2\nA,Cape,20,1,2\nB,Cape,60,1,2"},
        {"products": "sku,weight\nx,1\ny,2"},
        {"products": "firm,product,price\nA,x,1\nA,y,2"},
        {"seasons": "season,starts\nSummer,June"},
    ],
)
def test_a_table_of_format_1_keeps_its_meaning(read, texts):
    assert read(**texts) == read()


def test_some_other_list_of_products_is_neither_read_nor_overwritten(tmp_path, read):
    path = folder(tmp_path, content(products="name,colour\nx,red"))
    assert not dpsc.read(path).warnings
    read().write(path, force=True)
    with pytest.raises(dpsc.InputError, match=r"products\.csv exists and would be lost"):
        read(demand=PRODUCTS).write(path)
    assert (path / "products.csv").read_text() == "name,colour\nx,red\n"
    read(**EVERYTHING).write(path, force=True)
    read().write(path)
    assert not (path / "products.csv").exists() and dpsc.read(path) == read()


def test_a_firm_in_the_lanes_of_format_1_is_named_with_its_mend(read):
    lanes = "dc,zone,firm,cost\nWest,Cape,A,3"
    network = read(outbound=lanes)
    assert data_of(network).outbound_rate()[:, 0, 1].tolist() == [3] and only(network.warnings, "format to 2")
    assert data_of(read(outbound=lanes, parameters=setting(format=2))).outbound_rate()[:, 0, 1].tolist() == [3, 40]
    assert data_of(read(outbound=f"{lanes}\nWest,Cape,,8")).outbound_rate()[:, 0, 1].tolist() == [3, 8]


DCS = "dc,firm,x,y,{}\nWest,A,0,0,{}\nEast,B,400,0,{}".format
SEASONS = "firm,period,share\nA,H1,{}\nA,H2,{}".format
STOCK = "firm,cover_weeks,site_stock\nA,13,4\nB,0,0"
REFUSED = [
    ({"demand": by_period([*MONTHS[:11], "Dce"])}, 'demand.csv, row 24: period "Dce" is not known'),
    ({"demand": by_period([*MONTHS, "January"])}, 'row 26 … in period "Jan" … also in row 2'),
    ({"demand": by_period([*MONTHS, ""])}, "row 26: period is empty"),
    ({"demand": by_period(MONTHS[:6])}, "nothing for Jul … whole year"),
    ({"demand": by_period(MONTHS).replace("demand", "demand (per week)")}, '"per week" … 12 periods'),
    ({"demand": "firm,zone,H1,H2,Half 2\nA,Bay,1,2,3"}, '"Half 2" has two columns'),
    ({"demand": "firm,zone,Q1,Qq,Q3,Q4\nA,Bay,1,2,3,4"}, 'row 1: period "Qq" is not known'),
    ({"demand": by_period(MONTHS), "seasons": SEASONS(1, 2)}, "seasons.csv … both"),
    ({"seasons": SEASONS(0, 0)}, 'seasons.csv, row 2: firm "A" has shares that are all 0'),
    ({"seasons": SEASONS(1, -1)}, "seasons.csv, row 3: share is -1"),
    ({"seasons": SEASONS(1, 2) + "\nA,H2,1"}, "seasons.csv, row 4 … also in row 3"),
    ({"seasons": SEASONS(1, 2) + "\nZ,H2,1"}, 'seasons.csv, row 4: firm "Z" is not in'),
    ({"seasons": "firm,product,H1,H2\nA,dry,1,2"}, 'row 2: product "dry" of firm "A" is not in'),
    ({"parameters": setting(group_by="month")}, 'demand.csv … "period" is missing'),
    ({"parameters": setting(group_by="day")}, "row 3: group_by is day"),
    ({"parameters": setting(format=3)}, "row 3: format is 3 … Upgrade"),
    (
        {"demand": by_period(["2025-01-20", "2026-03-20"], "date"), "parameters": setting(group_by="month")},
        'row 4: period "2026-03-20" is more than a year',
    ),
    ({"demand": PRODUCTS, "products": "firm,product\nA,dry\nA,colt"}, 'row 3: product "cold" … products.csv … "colt"'),
    ({"demand": PRODUCTS, "products": "firm,product\nA,dry\nA,cold\nA,Dry"}, "products.csv, row 4 … also in row 2"),
    ({"demand": PRODUCTS + "\nA,,Cape,1"}, 'row 6: product is empty, but firm "A" has products'),
    ({"demand": PRODUCTS, "products": "firm,product,price\nA,dry,9\nA,cold,9"}, "firms.csv, row 3: price is empty"),
    (
        {"demand": PRODUCTS, "products": "firm,product,order_cost\nA,dry,9\nA,cold,"},
        "holding_cost … products.csv, row 2",
    ),
    ({"demand": PRODUCTS, "inbound": "firm,dc,product,cost\nB,West,dry,1"}, 'row 2: product "dry" of firm "B"'),
    ({"demand": PRODUCTS, "outbound": "dc,zone,product,allowed\nWest,Cape,cold,no"}, '"A (cold)" cannot stand alone'),
    (
        {"demand": PRODUCTS, "outbound": "dc,zone,firm,product,cost\nWest,Cape,A,,1\nWest,Cape,,dry,2"},
        "outbound.csv, row 2 … Add a row that names both",
    ),
    ({"outbound": "dc,zone,firm,distance\nWest,Cape,A,410\nWest,Cape,B,420"}, "row 3 … the same for every firm"),
    ({"dcs": DCS("overtime_cost", 5, "")}, "dcs.csv, row 2: overtime_cost is 5 … no such limit"),
    ({"dcs": DCS("storage_capacity,overflow_cost", "9,1", "unlimited,1")}, "row 3: overflow_cost is 1 … no such limit"),
    ({"dcs": PLAIN["dcs"] + "\nHub,,9,9"}, "dcs.csv, row 4: firm is empty … for_rent"),
    ({"firms": "firm,cover_weeks (days)\nA,9\nB,9"}, "cover_weeks is in weeks"),
    (
        {"dcs": DCS("capacity", 170, 99), "seasons": SEASONS(1, 3)},
        'row 2: firm "A" cannot stand alone … 90 in period "H2" … "West" … 85 … overtime_cost … overflow_cost',
    ),
    (
        {"dcs": DCS("storage_capacity", 48, 1), "firms": STOCK, "seasons": SEASONS(1, 3)},
        'row 2: firm "A" cannot stand alone … 49 in period "H2" … "West" … 48 … overtime_cost … overflow_cost',
    ),
    ({"dcs": DCS("capacity", 150, 99), "demand": PRODUCTS}, 'firm "A" cannot stand alone: its demand is 152'),
]


@both_formats
@pytest.mark.parametrize(("texts", "message"), REFUSED, ids=[message[:40] for _, message in REFUSED])
def test_bad_input_is_named_with_its_place(tmp_path, save, texts, message):
    assert says(problems(save(tmp_path, content(**texts))), message)


@pytest.mark.parametrize(
    "texts",
    [
        {"dcs": DCS("capacity", 180, 99)},
        {"dcs": DCS("capacity,overtime_cost", "0,2", "99,")},
        {"dcs": DCS("capacity,for_rent", "170,", "99,") + "\nHub,,9,9,10,yes"},
        {"dcs": DCS("storage_capacity", 49, 1), "firms": STOCK},
        {"dcs": DCS("storage_capacity,overflow_cost", "1,5", "1,"), "firms": STOCK},
    ],
)
def test_just_enough_room_a_price_or_a_site_for_rent_will_do(read, texts):
    assert not read(seasons=SEASONS(1, 3), **texts).warnings


@pytest.mark.parametrize(
    ("texts", "warning"),
    [
        ({"firms": STOCK}, 'firms.csv, row 2: the stock of "A" has no effect'),
        ({"firms": "firm,carrying_cost\nA,\nB,4"}, "row 3: carrying_cost has no effect"),
        ({"dcs": DCS("storage_capacity", 5, 5)}, "storage_capacity has no effect"),
        ({"dcs": DCS("for_rent", "", "yes")}, "row 3: for_rent has no effect"),
        ({"demand": by_period(MONTHS[1:])}, "nothing for Jan"),
        ({"seasons": SEASONS(1, 2) + "\nB,H1,1"}, 'row 4: firm "B" has no share for H2'),
        ({"outbound": "dc,zone,firm,cost\nWest,Cape,,5\nWest,Cape,B,99999"}, "mark for no route"),
    ],
)
def test_what_is_suspect(read, texts, warning):
    assert only(read(**texts).warnings, warning)


def test_a_holding_cost_that_is_never_charged_is_noted_without_a_warning():
    tiny = example("tiny")
    assert data_of(tiny).holding_cost_is_uncharged and says(notes_of(tiny), "never charged") and not tiny.warnings
    assert not data_of(tiny.replace(cover_weeks=2, carrying_cost=5)).holding_cost_is_uncharged


def test_a_site_for_rent_does_not_close_a_firms_own_lane(read):
    network = read(dcs=DCS("for_rent", "", "") + "\nHub,,390,0,yes", firms="firm\nA\nB\nC").replace(max_distance=50)
    routes = data_of(network).open_routes()
    assert routes[0, :, 1].all() and routes[2, :, 0].tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (9, [9, 9, 9, 9]),
        ([7, 8, 9], [7, 7, 8, 9]),
        ({"B": 9}, [2, 1, 9, 0]),
        ({"a": 9}, [9, 9, 1, 0]),
        ({("A", "dry"): 9}, [9, 1, 1, 0]),
        (None, [0, 0, 0, 0]),
    ],
)
def test_replace_reaches_the_products(read, value, expected):
    assert data_of(read(**EVERYTHING).replace(cover_weeks=value)).firm_columns["cover_weeks"].tolist() == expected


def test_new_demand_brings_its_own_products_and_periods(read):
    network = read(demand=PRODUCTS)
    assert network.replace(demand=network.demand.replace("dry", "wet")).products["product"].tolist() == ["wet", "cold"]
    assert (
        network.replace(demand=read().demand) == read() == read(demand=by_period(MONTHS)).replace(demand=read().demand)
    )
    assert read(seasons=SEASONS(1, 2)).replace(seasons=None) == read()


@pytest.mark.parametrize("seed", range(4))
def test_damaged_tables_are_refused_or_come_back_equal(tmp_path, seed):
    random = np.random.RandomState(seed)
    wide = "firm,product,zone,H1,H2\nA,dry,Bay,1,2\nA,cold,Cape,3,0\nB,,Bay,5,6"
    layouts = [EVERYTHING, {name: text for name, text in EVERYTHING.items() if name != "seasons"} | {"demand": wide}]
    outcomes = set()
    for _ in range(30):
        given = content(**layouts[seed % 2])
        rows = given[random.choice(sorted(given))]
        row, column = random.randint(len(rows)), random.randint(len(rows[0]))
        if random.rand() < 0.8:
            rows[row][column] = random.choice(["", "", "0", "-1", "A", "B", "dry", "no", "Q2", "no route", "1e12"])
        else:
            del rows[row : row + random.randint(1, 9)]
        try:
            network = dpsc.read(folder(tmp_path, given))
        except dpsc.InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert network.replace() == network and str(network)
    assert outcomes == {"refused", "read"}


def test_what_check_shows(read):
    network = read(**EVERYTHING)
    rows = [" ".join(line.split()) for line in str(network).splitlines()]
    assert rows[0] == "3 firms, 4 DCs, 2 zones, 2 products, 4 periods"
    assert {"A cold 52 chilled 1 6 0 50 50% in Q3", "Hub for rent any 800 80 none none"} <= set(rows)


def test_the_limit_on_size_counts_products_and_periods():
    check_routes(60, 300, 78, 52)
    dcs, zones = {"dc": range(200), "firm": "A"}, {"zone": range(2000)}
    with pytest.raises(dpsc.LimitError, match="51 products × 2,000 zones × 200 DCs is"):
        dpsc.Network(None, dcs, zones, {"firm": "A", "product": range(51), "zone": 0, "demand": 1})
    demand = pd.MultiIndex.from_product([range(5), range(1, 53)], names=["product", "week"]).to_frame(index=False)
    with pytest.raises(dpsc.LimitError, match="× 52 periods is 104,000,000"):
        dpsc.Network(None, dcs, zones, demand.assign(firm="A", zone=0, demand=1))
