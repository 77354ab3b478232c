"""Columns of words that say where goods may go, and what `check` shows of rates and storage."""

import pytest
from saving import both_formats, example, folder, only, problems, says, tables

import dpsc
from dpsc.network.network import data_of, notes_of

NEEDS, OFFERS = ["chilled", "", "ambient"], ["chilled + ambient", "ambient", "ambient"]
MAY_STORE = [[True, False, False], [True, True, True], [True, True, True]]


def with_columns(**columns):
    content = tables()
    for table, cells in columns.items():
        content[table] = [[*row, cell] for row, cell in zip(content[table], cells, strict=True)]
    return content


@both_formats
@pytest.mark.parametrize("titles", [("Temperature",) * 2, ("Temp. zone", "Temperature regime"), ("storage", "Temp")])
def test_temperature_is_read_as_storage(tmp_path, save, titles):
    network = dpsc.read(save(tmp_path, with_columns(firms=[titles[0], *NEEDS], dcs=[titles[1], *OFFERS])))
    assert data_of(network).can_store().tolist() == MAY_STORE
    assert only(network.warnings, f'"{titles[1]}" … was read as storage')
    assert not says(notes_of(network), "not used")


@pytest.mark.parametrize(
    ("firms", "dcs"),
    [
        (["Temperature", "cold", "", ""], ["Temperature", *OFFERS]),  # A could not stand alone
        (["Temperature", "must be kept cool at all times of the year", "", ""], ["Temperature", *OFFERS]),
        (["Temperature", "2 to 8 C", "", ""], ["Temperature", "2 to 8 C", "dry", "dry"]),
    ],
)
def test_words_that_are_not_surely_storage_are_left_with_a_warning(tmp_path, firms, dcs):
    network = dpsc.read(folder(tmp_path, with_columns(firms=firms, dcs=dcs)))
    assert network == example("tiny")
    assert only(network.warnings, f'"{firms[0]}" … is not used … head both "storage"')


def test_kinds_under_other_titles_are_each_named(tmp_path):
    network = dpsc.read(folder(tmp_path, with_columns(firms=["Needs", *NEEDS], dcs=["Offers", *OFFERS])))
    assert network == example("tiny") and len(network.warnings) == 2
    assert all(says(network.warnings, f'"{title}" is not used … "storage"') for title in ("Needs", "Offers"))


@pytest.mark.parametrize("column", [["Country", "DE", "FR", "DE"], ["Sector", "food", "food", "food"]])
def test_words_that_only_describe_draw_no_warning(tmp_path, column):
    assert not dpsc.read(folder(tmp_path, with_columns(firms=column, dcs=column))).warnings


@both_formats
@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (tables(outbound="dc,zone,cost,closed\nWest,Cape,60,yes\nEast,Bay,60,no"), '"closed" … headed "allowed"'),
        (tables(inbound="firm,dc,cost,Status\nA,East,60,blocked"), '"Status" … bar a firm'),
        (tables(outbound="dc,zone,cost,firm\nWest,Cape,60,A"), '"firm" … holds for every firm'),
        (tables(outbound_costs="dc,zone,cost,Shipper\nWest,Cape,60,B"), '"Shipper" … holds for every firm'),
        (with_columns(dcs=["Active", "TRUE", "FALSE", "TRUE"]), '"Active" … leave a DC out'),
    ],
)
def test_a_condition_that_is_not_read_draws_a_warning(tmp_path, save, content, warning):
    assert only(dpsc.read(save(tmp_path, content)).warnings, warning)


def test_the_warning_reaches_the_summary_and_explains_an_error(tmp_path):
    lanes = "firm,dc,zone,cost\nA,West,Cape,60"
    result = dpsc.solve(dpsc.read(folder(tmp_path, tables(outbound=lanes))), workers=1, method="plain")
    assert 'the column "firm" is not used' in str(result)
    assert says(problems(folder(tmp_path, tables(outbound=f"{lanes}\nB,West,Bay,-1"))), "holds for every firm")


def test_any_storage():
    network = example("tiny").replace(storage={"A": "chilled", "B": "Any", "West": "any", "East": "ambient"})
    assert data_of(network).can_store().tolist() == MAY_STORE and not network.warnings
    rows = [line.split() for line in str(network).splitlines()]
    assert ["East", "B", "10", "ambient"] in rows and ["Centre", "C", "10", "none"] in rows


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({}, "inbound_fixed 7 (by default, the same as transport_fixed), inbound_per_distance 0.3 (by default,"),
        ({"inbound_per_distance": 0.02}, "the same as transport_fixed), inbound_per_distance 0.02.\n"),
        ({"inbound_fixed": {"A": 1}}, "inbound_fixed 1 to 7 (by default for 2 firms,"),
    ],
)
def test_the_inbound_rates_in_force_are_shown(changes, shown):
    assert shown in str(example("tiny").replace(transport_fixed=7, transport_per_distance=0.3, **changes))


def test_messages_name_the_true_problem(tmp_path):
    content = tables(outbound="dc,zone,allowed\nWest,Cape,closed")
    assert only(problems(folder(tmp_path, content)), '"closed" is neither yes nor no')
    suppliers = {"firm": ["A", "B"], "supplier": ["Mill", "Farm"], "x": 0, "y": 0}
    with pytest.raises(dpsc.InputError, match=r'firm "C".*Add a row for the firm to the suppliers table'):
        example("tiny").replace(firms=example("tiny").firms[["firm", "price"]], suppliers=suppliers)
