"""Costs without prices, lane rates, closed routes and suppliers. The figures are worked out by hand.

West, Centre and East stand at 0, 200 and 400 on a line, and the zones Bay and Cape at its ends.
"""

import json
import math

import numpy as np
import pandas as pd
import pytest
from saving import both_formats, example, folder, problems, says, tables

import dpsc
from dpsc.network.network import data_of, notes_of

SMALLEST = {
    "dcs": "dc,firm,x,y\nWest,A,0,0\nCentre,A,200,0\nEast,B,400,0",
    "zones": "zone,x,y\nBay,0,0\nCape,400,0",
    "demand": "zone,A,B\nBay,10,20\nCape,30,40",
    "parameters": "parameter,value\ntransport_per_distance,0.5",
}
NO_SITES = {"dcs": "dc,firm\nWest,A\nCentre,A\nEast,B", "zones": "zone\nBay\nCape", "parameters": "parameter,value"}
COSTS = "Bay,Cape\nWest,1,2\nCentre,3,no route\nEast,5,6"
COSTS_ONLY = NO_SITES | {"outbound": "cost,Bay,Cape\nWest,1,2\nCentre,3,4\nEast,5,6"}
STORED = "dc,firm,x,y,storage\nWest,A,0,0,Ambient + Chilled\nCentre,A,200,0,\nEast,B,400,0,ambient"
SUPPLIERS = "firm,supplier,share,x,y\nA,Mill,25%,0,0\nA,Port,75%,400,0\nB,Mill,,0,0"


def content(**texts):
    texts = SMALLEST | texts
    return {table: rows for table, rows in tables(**texts).items() if table in texts}


def dcs(title, *cells):
    return "\n".join(f"{row},{cell}" for row, cell in zip(SMALLEST["dcs"].split("\n"), [title, *cells]))


def more(*rows):
    return "\n".join([SMALLEST["parameters"], *rows])


@pytest.fixture(params=["again", "again.xlsx"])
def read(request, tmp_path):
    """Reads the smallest network with these tables, and sees that it survives copying and writing."""

    def read(**texts):
        network = dpsc.read(folder(tmp_path, content(**texts)))
        network.write(tmp_path / request.param)
        for twin in (dpsc.read(tmp_path / request.param), network.replace()):
            assert twin == network and twin.defaults == network.defaults
            assert len(twin.warnings) == len(network.warnings)
        json.dumps(network.parameters, allow_nan=False)
        return network

    return read


def closed(network):
    data = data_of(network)
    return {f"{data.firms[i]} {data.dcs[j]} {data.zones[z]}" for i, j, z in np.argwhere(~data.open_routes())}


def test_the_smallest_network(read):
    network = read()
    data = data_of(network)
    assert (data.firms, data.has_prices, network.warnings) == (("A", "B"), False, ())
    assert data.outbound_rate().tolist() == [[[0, 200], [100, 100], [200, 0]]]
    assert (data.uplift() == 1).all() and not data.inbound_rate().any() and not closed(network)
    assert not any(data.firm_columns[name].any() for name in ("price", "unit_cost", "site_cost", "order_cost"))
    assert not any(data.dc_columns[name].any() for name in ("warehousing_cost", "fixed_cost"))
    assert np.isinf(data.dc_columns["capacity"]).all() and np.isnan(data.dc_columns["holding_cost"]).all()
    assert (network.currency, network.unit, network.co2_per_unit_distance) == ("", "", None)
    assert "A network of costs" in str(network) and "unlimited" in str(network) and "price " not in str(network)


def test_the_defaults_follow_the_prices(read):
    costs = read()
    priced = costs.replace(price=500)
    assert [costs.defaults[name] for name in ("transport_fixed", "near_uplift", "mid_uplift")] == [0, 0, 0]
    assert [priced.defaults[name] for name in ("transport_fixed", "near_uplift", "mid_uplift")] == [20, 0.2, 0.1]
    assert priced.replace(price=None) == costs == read(firms="firm,price\nA,\nB,")
    assert list(costs.parameters) == list(example("tiny").parameters)


def test_each_rate_comes_from_the_first_place_that_gives_it(read):
    firms = "firm,supplier_x,supplier_y,transport_fixed,transport_per_distance,inbound_fixed\nA,0,0,3,2,\nB,0,0,,,7"
    network = read(firms=firms, parameters=more("transport_fixed,1"))
    assert data_of(network).outbound_rate()[:, 1].tolist() == [[403, 403], [101, 101]]
    assert data_of(network).inbound_rate().tolist() == [[3, 403, 803], [7, 107, 207]]
    network = network.replace(inbound_fixed=5, inbound_per_distance=0.25)
    assert data_of(network).inbound_rate().tolist() == [[5, 55, 105], [7, 57, 107]]


def test_circuity_stretches_computed_distances_for_every_use(read):
    network = read(outbound="dc,zone,distance\nCentre,Bay,200", parameters=more("circuity,1.500", "max_distance,250"))
    assert data_of(network).outbound().tolist() == [[0, 600], [200, 300], [600, 0]]
    assert data_of(network.replace(price=999)).uplift()[1].tolist() == [1.1, 1]
    assert "B Centre Cape" in closed(network) and "A Centre Bay" not in closed(network)


@pytest.mark.parametrize(
    "lanes",
    [
        {"outbound": f"dc (cost),{COSTS}"},
        {"outbound": f"Freight Costs ($/case),{COSTS}"},
        {"outbound": "EUR,West,Centre,East\nBay,1,3,5\nCape,2,inf,6"},
        {"outbound_costs": f"dc,{COSTS}"},
        {"outbound": "allowed,Bay,Cape\nCentre,yes,NO", "outbound_costs": f"dc,{COSTS.replace('no route', '')}"},
        {
            "outbound": "dc,zone,cost,allowed\nWest,Bay,1,y\nWest,Cape,2\n"
            "Centre,Bay,3\nCentre,Cape,,0\nEast,Bay,5\nEast,Cape,6"
        },
    ],
)
def test_lane_costs_need_no_distances(read, lanes):
    network = read(**NO_SITES, **lanes)
    assert data_of(network).outbound_rate().tolist() == [[[1, 2], [3, 0], [5, 6]]]
    assert closed(network) == {"A Centre Cape", "B Centre Cape"}
    assert np.isnan(data_of(network).outbound()).all() and network.warnings == ()


def test_a_corner_is_taken_for_costs_only_if_it_says_so(read):
    assert "distance" in read(outbound=f"Costco depots,{COSTS}").outbound
    assert says(notes_of(read(outbound=f"Rates,{COSTS}")), 'the corner says "Rates", so the figures are read as "cost"')


def test_a_cost_replaces_both_rates_but_not_the_distance(read):
    network = read(
        outbound="dc,Bay\nEast,50",
        outbound_costs="dc,Bay\nEast,9",
        inbound="firm,dc,cost\nB,West,4",
        parameters=more("transport_fixed,1"),
    )
    data = data_of(network)
    assert (data.outbound()[2].tolist(), data.outbound_rate()[0, 2].tolist()) == ([50, 0], [9, 1])
    assert data.inbound_rate().tolist() == [[0, 0, 0], [4, 0, 0]]
    changed = network.replace(outbound_costs=pd.DataFrame({"Bay": [8]}, index=["East"]))
    assert changed.outbound.to_numpy().tolist() == [["East", "Bay", 50, 8]]


@pytest.mark.parametrize("cells", ["inf,", "No Route.,", "ｉｎｆ,", "∞,yes", ",no", "12,FALSE"])
def test_ways_to_close_a_lane(read, cells):
    network = read(outbound=f"dc,zone,distance,allowed\nWest,Bay,{cells}")
    assert closed(network) == {"A West Bay", "B West Bay"} and network.outbound["allowed"].tolist() == [False]
    assert np.isfinite(data_of(network).outbound_rate()).all()


def test_a_firm_may_be_barred_from_a_dc(read):
    network = read(inbound="firm,dc,allowed\nB,West,no")
    assert closed(network) == {"B West Bay", "B West Cape"}
    assert closed(network.replace(inbound={"firm": ["B"], "dc": ["West"], "distance": math.inf})) == closed(network)


def test_storage(read):
    network = read(firms="firm,storage\nA,chilled\nB,-", dcs=STORED)
    assert closed(network) == {"A Centre Bay", "A Centre Cape", "A East Bay", "A East Cape"}
    assert closed(network.replace(storage={"East": "chilled", "Centre": "frozen/ Chilled."})) == set()
    assert network.replace(storage=None) == read(firms="firm\nA\nB", dcs=SMALLEST["dcs"])
    for value, message in (("chilled", "Give a dict by name"), ({"Eastt": "dry"}, 'Did you mean "East"')):
        with pytest.raises(dpsc.InputError, match=message):
            network.replace(storage=value)


def test_max_distance_gives_way_to_a_firms_own_nearest_permitted_dc(read):
    network = read(parameters=more("max_distance,100"))
    far = {"A Centre Bay", "A East Bay", "B West Cape", "B Centre Cape"}
    assert closed(network) == far | {"A West Cape"}
    assert closed(network.replace(outbound={"dc": ["Centre"], "zone": ["Cape"], "allowed": False})) == far | {
        "A Centre Cape"
    }
    assert closed(network.replace(capacity={"Centre": 0})) == far
    assert closed(read(firms="firm,max_distance\nA,unlimited\nB,")) == set()
    assert closed(network.replace(max_distance={"A": math.inf})) == {"B West Cape", "B Centre Cape"}
    assert closed(network.replace(max_distance=math.inf)) == closed(network.replace(max_distance=None)) == set()


def test_suppliers_are_weighted_by_their_shares(read):
    network = read(suppliers=SUPPLIERS, inbound="firm,dc,distance\nB,East,7", parameters=more("circuity,2"))
    assert data_of(network).inbound().tolist() == [[600, 400, 200], [0, 400, 7]]
    tables = (None, network.dcs, network.zones, network.demand)
    assert dpsc.Network(*tables, suppliers=network.suppliers, inbound=network.inbound, **network.parameters) == network


def test_unlimited_capacity_and_a_zone_too_large_for_one_dc(read):
    assert data_of(read(dcs=dcs("capacity", 20, 20, "Unlimited"))).capacity.tolist() == [20, 20, math.inf]


def test_labels_and_co2(read):
    network = read(parameters=more("currency,EUR", "unit,pallet", "co2_per_unit_distance (kg/mi),0.04"))
    assert (network.currency, network.unit, network.parameters["co2_per_unit_distance"]) == ("EUR", "pallet", 0.04)
    assert "Money is in EUR" in str(network) and "currency" not in read(parameters=more()).parameters


FAULTS = [
    ({"firms": "firm,price\nA,900\nB,"}, "firms.csv, row 3: price is empty. Give a price for every firm, or for none"),
    ({"firms": "firm,prize\nA,900\nB,900"}, 'firms.csv, row 1: the column "price" is missing. Did you mean "prize"?'),
    ({"firms 2026": "firm,price\nA,9\nB,9"}, 'there is no … If "firms 2026 … is meant, rename it.'),
    (
        {"parameters": more("mid_uplift,0.1")},
        "parameters.csv, row 3: mid_uplift is 0.1, but there are no prices … Set it to 0",
    ),
    (
        {"parameters": "parameter,value\ninbound_fixed,2"},
        "there is no transport rate and no lane cost … Give transport_per",
    ),
    ({"parameters": more("circuity,0")}, "parameters.csv, row 3: circuity is 0. Give a number above 0."),
    ({"parameters": more("unit,1000")}, "parameters.csv, row 3: unit is 1000 … Give a short label"),
    (
        {"parameters": more("co2_per_unit_distance (g/mi),40")},
        'row 3: co2_per_unit_distance is given in "g/mi" … Give it in kg.',
    ),
    (
        {"parameters": more("currency,EUR"), "dcs": dcs("fixed_cost", "$5", "", "")},
        "Money is given in € … and $ (dcs.csv, row 2)",
    ),
    ({"dcs": dcs("fixed_cost", 1, -5, "")}, "dcs.csv, row 3: fixed_cost is -5. Give a number of 0 or more."),
    ({"dcs": dcs("capacity", 99, "", 99)}, 'dcs.csv, row 3: capacity is empty. Give a number, or "unlimited".'),
    (
        {"firms": "firm,order_cost\nA,5\nB,5"},
        'dcs.csv, row 1: the column "holding_cost" is missing … (firms.csv, row 2)',
    ),
    ({"outbound": "dc,zone,cost\nWest,Bay,-1"}, "outbound.csv, row 2: cost is -1. Give a number of 0 or more."),
    ({"outbound": "dc,zone,allowed\nEast,Bay,maybe"}, 'outbound.csv, row 2: allowed "maybe" … Give yes or no.'),
    ({"outbound": "dc,zone,allowed\nEast,Bay,2"}, "outbound.csv, row 2: allowed is 2. Give yes or no."),
    ({"outbound": "dc,zone,distance\nEast,Bay,far"}, 'outbound.csv, row 2: distance "far" … or "no route".'),
    (
        {"outbound": "dc,zone,cost ($/mi)\nEast,Bay,2"},
        'outbound.csv, row 1: cost is given in "$/mi" … Give the whole amount',
    ),
    ({"outbound": f"Cost per mile,{COSTS}"}, 'outbound.csv, row 1: the corner "Cost per mile" speaks of both'),
    ({"outbound": "dc,zone,cost,allowed\nWest,Bay,1,\nWest,Bay,,no"}, "outbound.csv, row 3: … is also in row 2."),
    (
        {"outbound": "dc,zone,cost\nWest,Bay,7", "outbound_costs": f"dc,{COSTS}"},
        'outbound_costs.csv, row 2, column "Bay": this lane has another cost in outbound.csv. Keep one.',
    ),
    (
        {"outbound": "dc,zone,allowed\nEast,Bay,no"},
        'dcs.csv, row 4: firm "B" cannot stand alone: it cannot reach zone "Bay" … "East" has its lane closed … Open',
    ),
    ({"inbound": "firm,dc,allowed\nB,East,no"}, 'firm "B" … zone "Bay", nor 1 other zone, … "East" is barred'),
    (
        {"firms": "firm,storage\nA,\nB,chilled", "dcs": STORED},
        'firms.csv, row 3: firm "B" … "Bay" … storage "chilled". Add',
    ),
    (
        {"dcs": dcs("capacity", 99, 20, 99), "outbound": "dc,zone,allowed\nWest,Cape,no"},
        'dcs.csv, row 3: firm "A" cannot stand alone: … "Cape", is 30 a year … ("Centre") hold 20. Raise',
    ),
    (
        NO_SITES | {"outbound": f"cost,{COSTS.replace('no route', '')}"},
        'dcs.csv, row 3: DC "Centre" has no coordinates, and no distance to zone "Cape" (1 such pair). … or costs',
    ),
    (COSTS_ONLY | {"firms": "firm,price\nA,9\nB,9"}, "dcs.csv, row 2: … no distance … the uplift needs them"),
    (COSTS_ONLY | {"parameters": more("max_distance,9")}, "dcs.csv, row 2: … no distance … max_distance needs them"),
    ({"suppliers": SUPPLIERS.replace("75%", "70%")}, 'suppliers.csv, row 2: … of firm "A" add up to 0.95. Make them'),
    ({"suppliers": SUPPLIERS.replace("75%", "")}, 'suppliers.csv, row 3: there is no share, but firm "A" has several'),
    ({"suppliers": SUPPLIERS.replace("75%", "75")}, "suppliers.csv, row 3: share is 75. Give a fraction"),
    ({"suppliers": SUPPLIERS.replace("Port", "Mill")}, 'suppliers.csv, row 3: supplier "Mill" … is also in row 2.'),
    (
        {"suppliers": SUPPLIERS.replace("400,0", ",")},
        "suppliers.csv, row 3: x is empty. Give the supplier's coordinates.",
    ),
    ({"suppliers": SUPPLIERS + "\nC,Mill,1,0,0"}, 'suppliers.csv, row 5: firm "C" is not in dcs.csv.'),
    (
        {"suppliers": SUPPLIERS.rpartition("\n")[0]},
        'the supplier of firm "B" has no coordinates, and no distance to DC',
    ),
]


@both_formats
@pytest.mark.parametrize(("texts", "expected"), FAULTS)
def test_a_fault_is_one_problem_with_its_place_and_mend(tmp_path, save, texts, expected):
    found = problems(save(tmp_path, content(**texts)))
    assert len(found) == 1 and says(found, expected), found


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ({"outbound_costs": "dc,Bay,Cape"}, "outbound_costs.csv has no costs under its header."),
        ({"dcs": STORED}, "dcs.csv, row 2: storage has no effect, as the firms table gives none."),
        ({"firms": "firm,storage\nA,\nB,dry"}, "firms.csv, row 3: storage has no effect"),
        (
            {"firms": "firm,storage\nA,chilled\nB,", "dcs": STORED.replace("0,ambient", "0,chiled")},
            'dcs.csv, row 4: … "chiled". Did you mean "chilled"?',
        ),
        (
            {"dcs": dcs("fixd cost", 1, 1, 1)},
            'dcs.csv, row 1: there is no column "fixed_cost". Did you mean "fixd cost"?',
        ),
        ({"dcs": dcs("Maximum capacity", 1, 1, 1)}, 'there is no column "capacity". Did you mean "Maximum capacity"?'),
        ({"firms": "firm,order_cost,orders_per_year\nA,5,12\nB,,"}, "firms.csv, row 3: order_cost is empty"),
        ({"parameters": more("circuity,20")}, "parameters.csv, row 3: circuity is 20 … write 1.2."),
        ({"parameters": more("inbound_fixed,2")}, "there are no suppliers … so inbound_fixed has no effect."),
        (
            {"parameters": "parameter,value", "outbound": "dc,zone,cost\nWest,Bay,1"},
            'zone "Cape" has no cost, so delivery there is free (5',
        ),
        (COSTS_ONLY | {"parameters": more("co2_per_unit_distance,1")}, "its CO2 cannot be counted (6 such lanes)"),
        (
            {"firms": "firm,price,unit_cost\nA,900,890\nB,900,0"},
            'firm "A" loses money … its goods cost 890, and its cheapest delivery costs 20.',
        ),
        ({"firms": "firm,x,y\nA,0,0\nB,0,0", "suppliers": "name,phone\nMill,123"}, "suppliers.csv was left out."),
    ],
)
def test_what_is_suspect_is_one_warning(tmp_path, texts, expected):
    warnings = dpsc.read(folder(tmp_path, content(**texts))).warnings
    assert len(warnings) == 1 and says(warnings, expected), warnings


def test_the_european_example_keeps_chilled_goods_out_of_ambient_dcs():
    network = example("europe-food")
    data = data_of(network)
    usable = [dc for dc, routes in zip(data.dcs, data.open_routes()[0]) if routes.any()]
    assert usable == ["Le Mans", "Metz", "Verona", "Bremen", "Erfurt"]
    assert (data.has_prices, network.currency, network.distance_unit) == (False, "EUR", "km")
    # Paris is about 185 km from Le Mans as the crow flies.
    assert data.outbound()[0, 0] == pytest.approx(1.25 * 185, rel=0.01)
