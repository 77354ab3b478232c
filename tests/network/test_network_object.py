"""The Network as a value: building, changing, pickling, and the networks that dpsc supplies."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from saving import edited, example, folder, tables

import dpsc
from dpsc.network.generate import firm_sizes


@pytest.mark.parametrize("name", ["tiny", "us-retail", "europe-food", "us-seasons"])
def test_the_examples_are_clean_and_rebuild_from_their_frames(name):
    network = example(name)
    assert network.warnings == ()
    rest = {"products": network.products, "seasons": network.seasons, **network.parameters}
    assert dpsc.Network(network.firms, network.dcs, network.zones, network.demand, **rest) == network


@pytest.mark.parametrize("clone", [lambda n: pickle.loads(pickle.dumps(n)), copy.deepcopy, dpsc.Network.replace])
def test_a_copy_is_equal(clone):
    network = example("tiny").replace(price=1, parameters={"scale_exponent": 0.5})
    twin = clone(network)
    assert (twin, hash(twin), twin.defaults) == (network, hash(network), network.defaults)
    assert twin.warnings == network.warnings != ()
    assert twin != example("tiny")


def test_an_error_pickles_with_its_problems():
    assert pickle.loads(pickle.dumps(dpsc.InputError("one", "two"))).problems == ("one", "two")


def test_a_network_cannot_be_changed():
    dcs = example("tiny").dcs
    network = example("tiny").replace(dcs=dcs)
    with pytest.raises(AttributeError, match=r"network\.replace\(scale_exponent="):
        network.scale_exponent = 0.5
    with pytest.raises(AttributeError):
        del network.warnings
    for frame in (dcs, network.firms, network.dcs, network.zones, network.demand):
        frame.iloc[0, -1] = 99.0
    network.parameters["near_uplift"] = 99
    assert network == dpsc.example("tiny")


@pytest.mark.parametrize(
    ("capacity", "expected"),
    [
        (900, [900, 900, 900]),
        ([700, 800, 900], [700, 800, 900]),
        (np.array([700, 800, 900]), [700, 800, 900]),
        ({"east": 800}, [400, 800, 250]),
        (pd.Series({"Centre": 900, "West": 700}), [700, 500, 900]),
        (pd.Series({2: 900, 0: 700, 1: 800}), [700, 800, 900]),
    ],
)
def test_replace_sets_a_column(capacity, expected):
    assert example("tiny").replace(capacity=capacity).dcs["capacity"].tolist() == expected


def test_replace_takes_a_table_a_column_and_a_parameter_together():
    network = example("tiny")
    dcs = network.dcs.rename(columns={"dc": "Warehouse"}).assign(holding_cost=3).set_index("Warehouse")
    changed = network.replace(dcs=dcs, capacity={"West": 999}, mid_uplift="5%")
    assert changed.dcs.loc[0, ["capacity", "holding_cost"]].tolist() == [999, 3]
    assert changed.mid_uplift == 0.05
    assert changed._source == network._source


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capcity": 1}, 'Did you mean "capacity"'),
        ({"capacity": [1, 2]}, "one value, or 3: one for each dc"),
        ({"capacity": [900, [900], 900]}, "is not a number"),
        ({"capacity": {"Wst": 1}}, 'Did you mean "West"'),
        ({"capacity": 1}, "cannot stand alone"),
        ({"orders_per_year": pd.Series({1: 5, 2: 5, 3: 5})}, 'firm "1" is not one of'),
        ({"scale_exponent": float("nan")}, "scale_exponent is empty"),
        ({"scale_exponent": True}, "is not a number"),
        ({"parameters": {"alpha": 1}}, "The parameters are scale_exponent"),
    ],
)
def test_replace_checks_the_result(changes, message):
    with pytest.raises(dpsc.InputError, match=message):
        example("tiny").replace(**changes)


@pytest.mark.parametrize(
    ("content", "size"),
    [
        (tables(demand="zone,A,B\nBay,1,1"), "3 firms, 3 DCs"),
        (edited("tiny", "dcs: + Shut,A,1,1,0,2,10"), "3 firms, 4 DCs"),
        (edited("tiny", "firms: A,200 -> A,0"), "3 firms, 3 DCs"),
        (edited("tiny", "firms: A,200,50 -> A,200,0"), "3 firms, 3 DCs"),
        (edited("tiny", "dcs: 0,0,400 -> 0,0,320"), "3 firms, 3 DCs"),
        ({table: rows[:2] for table, rows in tables(demand="zone,A\nBay,1").items()}, "1 firm, 1 DC"),
    ],
    ids=["firm without demand", "DC without room", "loss", "free fixed orders", "exactly full", "one firm"],
)
def test_unusual_networks_are_valid(tmp_path, content, size):
    assert size in repr(dpsc.read(folder(tmp_path, content)))


def test_the_description_names_each_default():
    network = example("tiny").replace(parameters={"near_distance": 50})
    assert "Parameters: near_distance 50." in str(network)
    assert "Defaults used: scale_exponent 1, transport_fixed 20," in str(network)
    assert set(network.defaults) == set(network.parameters) - {"near_distance"}


@pytest.mark.parametrize(("unit", "quarter"), [("km", 10007.557), ("mi", 6218.408)])
def test_great_circle_distances(unit, quarter):
    network = example().replace(distance_unit=unit)
    targets = np.array([[0, 90], [-90, 0], [180, 0], [0, 0]])
    distances = network._data.between(np.zeros((1, 2)), targets)[0]
    assert distances == pytest.approx([quarter, quarter, 2 * quarter, 0])


def test_a_seed_always_gives_the_same_network():
    network = dpsc.generate(firms=4, zones=8, seed=1)
    assert network == dpsc.generate(4, 8, 1) != dpsc.generate(4, 8, 2)
    assert network.firms["price"].tolist() == [651, 715, 761, 645]
    assert network.dcs["capacity"].tolist() == [6646, 14913, 29446, 13841]


def test_the_generator_options_leave_the_rest_alone():
    tight, roomy = dpsc.generate(mu=1), dpsc.generate(mu=2, scale_exponent=0.5)
    assert roomy.dcs["capacity"].tolist() == pytest.approx(2 * tight.dcs["capacity"], abs=2)
    assert roomy.replace(capacity=tight.dcs["capacity"], scale_exponent=1) == tight
    assert dpsc.generate(mix="large").firms.equals(tight.firms)


@pytest.mark.parametrize(("mix", "counts"), [("small", [3, 5, 2]), ("large", [2, 3, 5])])
def test_the_mixes_of_firm_sizes(mix, counts):
    assert np.unique(firm_sizes(10, mix), return_counts=True)[1].tolist() == counts


@pytest.mark.parametrize(("firms", "zones"), [(1, 1), (2, 50), (26, 3), (27, 3)])
def test_any_size_can_be_generated(firms, zones):
    network = dpsc.generate(firms, zones, mu=1)
    assert (len(network.dcs), len(network.demand), network.warnings) == (firms, firms * zones, ())


@pytest.mark.parametrize(
    "option", [{"firms": 0}, {"zones": 2.5}, {"seed": -1}, {"mu": 0.9}, {"scale_exponent": 2}, {"mix": "big"}]
)
def test_a_bad_generator_option_is_named(option):
    with pytest.raises(dpsc.InputError, match=next(iter(option))):
        dpsc.generate(**option)


def test_a_misspelt_example_lists_the_choices():
    with pytest.raises(dpsc.InputError, match=r'tiny, us-retail, europe-food, us-seasons\. Did you mean "us-retail"'):
        dpsc.example("us_retail")
