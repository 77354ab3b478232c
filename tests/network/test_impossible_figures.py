"""Legal figures that cannot be true. West, Centre and East stand at 0, 200 and 400; Bay and Cape at the ends."""

import numpy as np
import pytest
from saving import both_formats, edited, example, folder, only, says, tables

import dpsc
from dpsc.network.network import data_of

ROADS = "dc,Bay,Cape\nWest,5,450\nEast,460,6\nCentre,210,220"


def doubts(network):
    return tuple(warning for warning in network.warnings if "loses money" not in warning)


@both_formats
@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ({"outbound": ROADS.replace("450", "9999")}, 'row 2, column "Cape" … 9,999 … mark for no route'),
        ({"outbound": ROADS.replace("450", "4294967295")}, "4,294,967,295 … mark for no route"),
        ({"outbound": ROADS.replace("450", "1e6").replace("460", "1e6")}, "1,000,000 … 1 more lane, in row 3"),
        ({"outbound_costs": ROADS.replace("450", "99999")}, "outbound_costs.csv, row 2 … cost … mark for no route"),
        ({"outbound": ROADS.replace("450", "4500")}, "is 4,500 mi, but the straight line is 400 mi"),
        ({"outbound": ROADS.replace("450", "45")}, "is 45 mi, but the straight line is 400 mi"),
        ({"inbound": "firm,dc,distance\nA,West,0"}, 'inbound.csv, row 2 … firm "A" to DC "West" is 0 mi … 200 mi'),
        ({"outbound": ROADS.replace("450", "")}, 'row 2, column "Cape" … is empty … 400 mi … "no route"'),
        ({"outbound_costs": ROADS.replace("450", "")}, "the cost … is empty … at the transport rates"),
        (
            {"outbound": "dc,zone,distance\nWest,Bay,5\nEast,Bay,460\nEast,Cape,6\nCentre,Bay,210\nCentre,Cape,220"},
            'outbound.csv has most lanes, but not that from DC "West" to zone "Cape"',
        ),
    ],
)
def test_a_lane_that_cannot_be(tmp_path, save, texts, expected):
    found = doubts(dpsc.read(save(tmp_path, tables(**texts))))
    assert only(found, expected), found


@pytest.mark.parametrize(
    "outbound",
    [
        ROADS,
        ROADS.replace("450", "999"),
        "dc,zone,distance,cost\nWest,Bay,,3\nEast,Bay,470,",
    ],
)
def test_a_lane_that_can_be(tmp_path, outbound):
    assert not dpsc.read(folder(tmp_path, tables(outbound=outbound))).warnings


def with_roads(network, factor):
    distance = data_of(network).outbound() * factor
    return network.replace(outbound={"dc": network.dcs["dc"]} | dict(zip(network.zones["zone"], distance.T)))


@pytest.mark.parametrize(
    ("unit", "factor", "guess"),
    [("mi", 1.2 * 1609, "metres"), ("km", 1200, "metres"), ("mi", 6000, "feet"), ("mi", 1.2 * 1.609, "in km"),
     ("km", 1.2 / 1.609, "in miles"), ("mi", 1 / 50, "times or costs")],
)  # fmt: skip
def test_distances_in_another_unit_are_one_warning(unit, factor, guess):
    network = with_roads(example().replace(distance_unit=unit, capacity=1e9), factor)
    assert only(doubts(network), f"times the straight lines … {guess}"), network.warnings


def test_true_road_distances_draw_nothing():
    factors = np.random.RandomState(0).uniform(1, 1.5, (6, 30))
    assert not with_roads(example(), factors).warnings


@pytest.mark.parametrize(
    ("lanes", "expected"),
    [
        ("West,5,99999\nEast,460,6", "mark for no route"),
        ("West,5000,450000\nEast,460000,6000", "more than round the earth"),
        ("West,0,450\nEast,0,6", "is 0, and so is that from a DC that lies elsewhere"),
    ],
)
def test_without_coordinates(tmp_path, lanes, expected):
    content = {"dcs": "dc,firm\nWest,A\nEast,B", "zones": "zone\nBay\nCape", "demand": "zone,A,B\nBay,1,2\nCape,3,4"}
    content |= {"parameters": "parameter,value\ntransport_per_distance,1", "outbound": f"dc,Bay,Cape\n{lanes}"}
    assert only(dpsc.read(folder(tmp_path, content)).warnings, expected)


@pytest.mark.parametrize("table", ["outbound", "outbound_costs"])
def test_a_figure_that_would_drown_the_rest_closes_its_lane(tmp_path, table):
    network = dpsc.read(
        folder(
            tmp_path, tables(**{table: ROADS.replace("220", "1e20")}) | {"demand": "zone,A,B,C\nBay,1,1,1\nCape,1,1,"}
        )
    )
    assert only(doubts(network), "1e+20, which is too large to be true, so the lane was closed")
    assert data_of(network).allowed("outbound").tolist() == [[True, True], [True, True], [True, False]]


@pytest.mark.parametrize(
    "change", [{"fixed_cost": {"East": 1e15}}, {"warehousing_cost": {"East": 999_999}}, {"price": {"B": 1e12}}]
)
def test_a_giant_in_another_column(change):
    assert only(doubts(example("tiny").replace(**change)), f"{next(iter(change))} is  … may drown the others")


def test_large_figures_that_are_in_scale_draw_nothing():
    assert not example("tiny").replace(capacity=1e15, price=[2e10, 3e10, 1e10], fixed_cost=[4e9, 0, 5e9]).warnings


@pytest.mark.parametrize(
    ("name", "decimals", "x", "y"),
    [("us-retail", 0, "lon", "lat"), ("us-retail", 1, "lat", "lon"), ("europe-food", 2, "lon", "lat")],
)
def test_degrees_under_x_and_y(name, decimals, x, y):
    network, plane = example(name), {x: "x", y: "y", f"supplier_{x}": "x", f"supplier_{y}": "y"}
    changes = {table: getattr(network, table).rename(columns=plane) for table in ("firms", "dcs", "zones")}
    changes = {table: frame.round({"x": decimals, "y": decimals}) for table, frame in changes.items()}
    assert says(network.replace(**changes, capacity=1e9).warnings, f"look like degrees … rename x to {x} and y to {y}")


def test_generated_networks_draw_nothing():
    for seed in range(20):
        assert not [w for w in dpsc.generate(3, 4, seed).warnings if "loses money" not in w]


def test_a_dc_and_a_zone_at_zero_do_not_vouch_for_each_other(tmp_path):
    content = edited("us-retail", "zones: 40.71427,-74.00597 -> 0,0", "dcs: 40.60843,-75.49018 -> 0,0")
    assert only(
        doubts(dpsc.read(folder(tmp_path, content))), 'DC "Allentown PA" and zone "New York City NY" are at 0, 0'
    )
