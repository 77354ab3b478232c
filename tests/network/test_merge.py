"""Joining the files of several firms."""

from pathlib import Path

import pytest
from saving import only, problems, says

import dpsc
from dpsc.network.network import data_of, notes_of

UNITS = "parameter,value\ncurrency,EUR\nunit,pallet\ndistance_unit,km"
FILES = {
    "a": {
        "firms": "firm\nAcme",
        "dcs": "dc,firm,x,y\nWest,Acme,0,0",
        "zones": "zone,x,y\nBay,0,0\nCape Town,400,0",
        "demand": "firm,zone,demand\nAcme,Bay,100\nAcme,Cape Town,200",
        "parameters": UNITS,
    },
    "b": {
        "dcs": "dc,firm,x,y\nEast,Birch,400,0",
        "zones": "zone,x,y\nCape Town,400,0\nDune,300,50",
        "demand": "firm,zone,demand\nBirch,Cape Town,30\nBirch,Dune,40",
        "parameters": UNITS,
    },
    "own": {"parameters": "parameter,value\ntransport_per_distance,0.1"},
}
QUARTERS = "firm,zone,Q1,Q2,Q3,Q4\nAcme,Bay,10,20,30,40"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(**changes):
    """The three folders, with other tables for some, as in b_dcs="…". None leaves a table out."""
    files = {name: dict(tables) for name, tables in FILES.items()}
    for where, text in changes.items():
        name, table = where.split("_", 1)
        files.setdefault(name, {})[table] = text
    for name, tables in files.items():
        Path(name).mkdir(exist_ok=True)
        for table, text in tables.items():
            if text is not None:
                Path(name, f"{table}.csv").write_text(text, encoding="utf-8")
    return list(files)


def merged(**changes):
    return dpsc.read(written(**changes))


def slashed(messages):
    return tuple(message.replace("\\", "/") for message in messages)


def test_the_files_give_the_network_that_one_would_type():
    network = merged()
    assert not network.warnings
    assert network == dpsc.Network(
        None,
        {"dc": ["West", "East"], "firm": ["Acme", "Birch"], "x": [0, 400], "y": 0},
        {"zone": ["Bay", "Cape Town", "Dune"], "x": [0, 400, 300], "y": [0, 0, 50]},
        {"zone": ["Bay", "Cape Town", "Dune"], "Acme": [100, 200, 0], "Birch": [0, 30, 40]},
        parameters={"currency": "EUR", "unit": "pallet", "distance_unit": "km", "transport_per_distance": 0.1},
    )
    assert says(notes_of(network), 'b was taken for the file of "Birch"') and says(notes_of(network), "own … broker's")


@pytest.mark.parametrize(
    "changes",
    [
        {"b_zones": "zone,x,y\nCAPETOWN,400.04,0\nDune,300,50"},
        {"b_zones": "zone,x,y\nDune,300,50"},
        {"b_zones": "zone\nCape Town\nDune", "c_zones": FILES["a"]["zones"] + "\nDune,300,50"},
        {"b_demand": "Customer;Birch\ncape town;30,0\nDune;40,0"},
        {"b_demand": "firm,zone,demand_to_add\nbirch,Dune,15\nBirch,Cape Town,30\nBirch,Dune,25"},
        {
            "b_demand": "firm,zone,demand\nBirch,7,30\nBirch,8,40",
            "b_zones": "zone,ID,x,y\nCape Town,7,400,0\nDune,8,300,50",
        },
        {"b_parameters": "parameter,value\ncurrency,€\nunit,Pallets\ndistance_unit,kilometres"},
        {
            "b_parameters": "value,parameter\nEUR,currency\npallet,unit\nkm,distance_unit\nfirm,form",
            "b_seasons": "firm",
        },
        {"b_dcs": "dc,firm\nEast,Birch", "c_dcs": "dc,firm,x,y\nWest,Acme,0,0\nEast,Birch,400,0"},
    ],
)
def test_other_ways_to_say_the_same(changes, tmp_path, monkeypatch):
    expected = merged()
    (tmp_path / "other").mkdir()
    monkeypatch.chdir(tmp_path / "other")
    network = merged(**changes)
    assert network == expected and not network.warnings


def test_each_file_has_its_own_decimal_mark():
    network = merged(
        a_demand='firm,zone,demand\nAcme,Bay,"1,200"\nAcme,Cape Town,2.5',
        b_demand="firm;zone;demand\nBirch;Cape Town;1,200\nBirch;Dune;2,5",
    )
    assert network.demand["demand"].tolist() == [1200, 2.5, 1.2, 2.5]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"b_zones": "zone,x,y\nDune,300,50\ncape town,700,0"},
            'b/zones.csv, row 3: zone "Cape Town": x is 700, but 400 in a/zones.csv, row 3. If these are two places',
        ),
        (
            {"b_parameters": UNITS.replace("EUR", "USD")},
            'b/parameters.csv, row 2: currency is "USD", but "EUR" in a/parameters.csv, row 2. Nothing is converted',
        ),
        ({"b_parameters": UNITS.replace("EUR", "kEUR")}, 'b/parameters.csv, row 2: currency is "kEUR" … a/param'),
        ({"b_parameters": UNITS.replace("EUR", "k€")}, 'b/parameters.csv, row 2: currency is "k€" … a/param'),
        ({"b_parameters": UNITS.replace("pallet", "case")}, 'b/parameters.csv, row 3: unit is "case" … a/param'),
        ({"b_parameters": UNITS.replace("km", "mi")}, 'b/parameters.csv, row 4: distance_unit is "mi" … a/param'),
        (
            {"b_parameters": None, "b_outbound": "dc,zone,distance (miles)\nEast,Dune,90"},
            "b/outbound.csv, row 1: distance is given in … a/parameters.csv, row 4, distance_unit is km",
        ),
        (
            {"b_parameters": None, "b_dcs": "dc,firm,x,y,fixed_cost\nEast,Birch,400,0,$50"},
            "Money is given in … $ (b/dcs.csv, row 2) … € (a/parameters.csv, row 2)",
        ),
        (
            {"a_parameters": UNITS + "\ncircuity,1.2", "own_parameters": "parameter,value\ncircuity,1.3"},
            "a/parameters.csv, row 5: circuity is 1.2, but 1.3 in own/parameters.csv, row 2",
        ),
        (
            {"b_dcs": "dc,firm,x,y\nwest,Birch,0,0"},
            'b/dcs.csv, row 2: DC "West" is also in a/dcs.csv, row 2, with another owner',
        ),
        (
            {f"c_{table}": text for table, text in FILES["a"].items()},
            'c/firms.csv, row 2: firm "Acme" is also in a/firms.csv, row 2. If one file is a copy',
        ),
        ({"c_demand": FILES["b"]["demand"]}, 'c/demand.csv, row 2: firm "Birch" is also in b/demand.csv, row 2'),
        (
            {"b_inbound": "firm,dc,allowed\nAcme,East,no"},
            'b/inbound.csv, row 2: this row is for firm "Acme", but the file is that of "Birch"',
        ),
        (
            {"b_dcs": "dc,firm,lat,lon\nEast,Birch,40,4"},
            "a/dcs.csv, row 1: the coordinates are x, y, but those of b/dcs.csv, row 1 are lat, lon",
        ),
        (
            {"b_demand": "firm,zone,demand\nBirch,Dune,1\nBirch,Bai,1"},
            'b/demand.csv, row 3: zone "Bai" is not in b/zones.csv, nor in another file',
        ),
        ({"b_demand": "firm,zone,demand\nBirch,Dune,-1"}, "b/demand.csv, row 2: demand is -1"),
        ({"b_demand": 'firm,zone,demand\n"Birch,Dune,1'}, "b: demand.csv, row 2: a quote"),
        ({"a_zones": None, "b_zones": None}, "a, b and own: there is no zones table"),
        (
            {"b_outbound": "dc,zone,distance\nEast,Bay,450", "own_outbound": "dc,zone,distance\nEast,Bay,470"},
            "b/outbound.csv, row 2: the distance … is 450, but 470 in own/outbound.csv, row 2",
        ),
        (
            {"b_outbound": "dc,zone,cost\nEast,Bay,4", "own_outbound": "dc,zone,firm,cost\nEast,Bay,Birch,5"},
            'own/outbound.csv, row 2: DC "East" and zone "Bay": cost is 5, but 4 in b/outbound.csv, row 2',
        ),
        (
            {"a_demand": QUARTERS, "b_seasons": "firm,H1,H2\nBirch,1,2"},
            "b/seasons.csv, row 1: the year has 2 periods, H1 to H2, but in a/demand.csv, row 1 it has 4",
        ),
        (
            {"a_seasons": "firm,H1 2025,H2 2025\nAcme,1,2", "b_seasons": "firm,H1 2026,H2 2026\nBirch,1,2"},
            "b/seasons.csv, row 1: the year has … H1 2026 … a/seasons.csv, row 1 … H1 2025",
        ),
        (
            {"a_demand": QUARTERS, "own_seasons": "firm,Q1,Q2,Q3,Q4\nAcme,1,1,1,2"},
            'own/seasons.csv, row 2 … "Acme" are given both here and by the periods in a/demand.csv, row 2',
        ),
        # These are found only in the whole network, and still name the row of the file.
        ({"a_firms": "firm,price\nAcme,90"}, "b/dcs.csv, row 2: price is empty. Give a price for every firm"),
        ({"b_dcs": "\n\ndc,firm,x,y,capacity\nEast,Birch,400,0,5"}, 'b/dcs.csv, row 4: firm "Birch" cannot stand'),
        ({"b_zones": "zone\nCape Town\nDune"}, 'b/zones.csv, row 3: zone "Dune" has no coordinates'),
        ({"own_outbound": "dc,zone,product,cost\nEast,Bay,ice,2"}, 'own/outbound.csv, row 2: product "ice" is not in'),
        ({"a_firms": "firm,setup_cost\nAcme,90"}, "a/firms.csv, row 2: setup_cost is paid once"),
        (
            {"b_outbound": "dc,zone,cost\nEast,Bay,4\nEast,Bay,5"},
            "b/outbound.csv, row 3: cost for … is also in row 2 of b/outbound.csv",
        ),
        (
            {"b_demand": "firm,zone,demand,current_dc\nBirch,Dune,1,North"},
            'b/demand.csv, row 2: current_dc "North" is not in b/dcs.csv',
        ),
    ],
)
def test_what_is_refused(changes, expected):
    found = [problem for problem in slashed(problems(written(**changes))) if not problem.startswith("Also suspect")]
    assert only(found, expected), found


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"b_zones": "zone,x,y\nCape Town,400.3,0\nDune,300,50"},
            'b/zones.csv, row 2: zone "Cape Town": x is 400.3, but 400 in a/zones.csv, row 3. They are near',
        ),
        (
            {"b_zones": "zone,x,y\nDune,300,50\nKaapstad,400,0"},
            'b/zones.csv, row 3: zone "Kaapstad" looks like the same place as "Cape Town" in a/zones.csv, row 3',
        ),
        ({"b_zones": "zone,x,y\nDune,300,50\nCapé-Town,390,9"}, 'row 3: zone "Capé-Town" looks like the same place'),
        ({"b_parameters": None}, "b does not give its currency, unit and distance_unit … a/parameters.csv, row 2"),
        ({"b_parameters": UNITS + "\ncircuity,1.2"}, "b/parameters.csv, row 5: circuity holds for every firm"),
        (
            {"a_dcs": "dc,firm,x,y,capacity,warehousing_cost\nWest,Acme,0,0,900,4"},
            "b/dcs.csv: there is nothing for capacity and warehousing_cost … capacity as unlimited … as 0",
        ),
        ({"a_demand": QUARTERS}, 'b/demand.csv, row 2: the demand of "Birch" is for a year, and was spread evenly'),
        (
            {"own_outbound": "dc,zone,allowed\nWest,Dune,no", "b_outbound": "dc,zone,allowed\nWest,Dune,yes"},
            "b/outbound.csv, row 2: allowed is yes, which opens … own/outbound.csv, row 2 closes",
        ),
        ({"b_outbound": "dc,zone,distance\nEast,Dune,110\nEast,Bay,5"}, "b/outbound.csv, row 3: the distance from"),
        ({"b_zones": FILES["b"]["zones"] + "\nFar,9000,0"}, 'b/zones.csv, row 4: zone "Far" is 8,600 km'),
        (
            {"a_demand": "firm,zone,demand,current_dc\nAcme,Bay,1,west\nAcme,Cape Town,1,East"},
            'b/dcs.csv, row 2: firm "Birch" has no current_dc',
        ),
    ],
)
def test_what_draws_a_warning(changes, expected):
    found = slashed(merged(**changes).warnings)
    assert only(found, expected), found


def test_a_file_is_given_once():
    assert only(problems([*written(), "a"]), "a is given twice")
    assert only(problems([*written(), Path("a").resolve()]), "are the same file")
    assert only(problems([]), "The list of files is empty")


def test_a_firms_rates_and_closed_lanes_do_not_spread_to_its_rivals():
    data = data_of(
        merged(
            a_parameters=UNITS + "\ntransport_per_distance,0.5",
            a_outbound="dc,zone,distance,cost\nWest,Bay,,7\nWest,Dune,no route,\nEast,Bay,410,",
            own_outbound="dc,zone,cost\nEast,Dune,3",
        )
    )
    acme, birch = data.outbound_rate()
    assert acme[:, :2].tolist() == [[7, 200], [205, 0]] and birch[:, :2].tolist() == [[0, 40], [41, 0]]
    assert acme[1, 2] == birch[1, 2] == 3
    assert data.open_routes()[:, 0, 2].tolist() == [False, True]


def test_a_newcomer_joins_a_network_and_takes_its_rates():
    written(b_zones="zone,x,y\nCape,400,0", b_demand="zone,Birch\nCape,5", b_parameters=None)
    tiny = dpsc.example("tiny").replace(price=None, near_uplift=0, mid_uplift=0, order_cost=None, transport_fixed=3)
    tiny.replace(dcs=tiny.dcs.assign(dc=["P", "Q", "R"])).write("old")
    Path("b/firms.csv").write_text("firm,supplier_x,supplier_y\nBirch,0,0")
    data = data_of(dpsc.read(["old", "b"]))
    assert data.firms == ("A", "B", "C", "Birch") and data.column("firms", "transport_fixed").tolist() == [3] * 4


def test_the_broker_adds_a_site_for_rent_and_its_spelling_of_a_zone_wins():
    network = merged(own_dcs="dc,firm,for_rent,x,y\nHub,,yes,200,0", own_zones="zone,x,y\nCAPE TOWN,400.01,0")
    assert data_of(network).owners == ["Acme", "Birch", None]
    assert network.zones.values.tolist()[0] == ["CAPE TOWN", 400.01, 0] and len(network.zones) == 3


def test_a_postcode_that_lost_its_zero_is_the_same_zone():
    network = merged(a_zones=FILES["a"]["zones"] + "\n02138,9,9", b_zones=FILES["b"]["zones"] + "\n2138,9,9")
    assert "2138" not in set(network.zones["zone"]) and only(network.warnings, '"2138" was taken for "02138"')


def test_shares_become_demand_by_period_beside_a_firm_that_gives_periods():
    network = merged(
        a_demand="firm,zone,Q3 2025,Q4 2025,Q1 2026,Q2 2026\nAcme,Bay,10,20,30,40",
        b_demand="firm,product,zone,demand\nBirch,dry,Dune,40\nBirch,cold,Dune,100",
        b_seasons="firm,product,Q1,Q2,Q3,Q4\nBirch,,1,1,1,5\nBirch,cold,1,0,0,0",
    )
    assert network.periods == ("Q3 2025", "Q4 2025", "Q1 2026", "Q2 2026") and not network.warnings
    assert data_of(network).demand_by_period().tolist() == [[10, 20, 30, 40], [5, 25, 5, 5], [0, 0, 100, 0]]


def test_only_some_firms_have_products_or_a_table_of_them():
    network = merged(
        a_demand="firm,product,zone,demand\nAcme,Dry,Bay,1\nAcme,Cold,Bay,2",
        a_products="firm,product,site_cost\nAcme,Dry,5\nAcme,Cold,6",
        b_demand="firm,product,zone,demand\nBirch,cold,Dune,3",
        c_dcs="dc,firm,x,y\nNorth,Cedar,0,90",
        c_demand="firm,zone,demand\nCedar,Bay,4",
        own_outbound="dc,zone,product,cost\nEast,Bay,cold,2",
    )
    data = data_of(network)
    assert data.shippers == ("Acme (Dry)", "Acme (Cold)", "Birch (Cold)", "Cedar")
    assert data.column("firms", "site_cost").tolist() == [5, 6, 0, 0]
    assert data.outbound_rate()[:, 1, 0].tolist() == [40, 2, 2, 40]
