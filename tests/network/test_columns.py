"""The table of columns is the one place that knows them: a new entry needs nothing else."""

import math
import pickle
import re
from pathlib import Path

import pytest
from saving import edited, example, folder, problems, says, tables

import dpsc
from dpsc.network.columns import COLUMNS, POSITIVE, Column, variable_names
from dpsc.network.network import data_of
from dpsc.spreadsheets.csvfiles import read_csv_files
from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.numerals import read_numbers
from dpsc.spreadsheets.records import named_columns
from dpsc.spreadsheets.sheets import Findings

ROOT = Path(__file__).parents[2]


@pytest.fixture
def add():
    before = list(COLUMNS)
    yield COLUMNS.append
    COLUMNS[:] = before


def with_handling(title, *cells):
    content = tables()
    content["dcs"] = [[*row, cell] for row, cell in zip(content["dcs"], [title, *cells])]
    return content


def test_a_new_column_is_read_checked_replaced_and_written(tmp_path, add):
    path = folder(tmp_path, with_handling("Handling ($)", "1.5", "", "$2"))
    assert "handling_cost" not in dpsc.read(path).dcs
    add(Column("handling_cost", "dcs", synonyms="handling", unit="money", range=POSITIVE, default=7))
    network = dpsc.read(path)
    assert data_of(network).dc_columns["handling_cost"].tolist() == [1.5, 7, 2]
    assert data_of(example("tiny")).dc_columns["handling_cost"].tolist() == [7, 7, 7]
    changed = network.replace(handling_cost={"East": 3})
    assert changed.dcs["handling_cost"].tolist() == [1.5, 3, 2] and changed != network
    for target in ("again", "again.xlsx"):
        changed.write(tmp_path / target)
        assert dpsc.read(tmp_path / target) == changed
    assert "handling_cost" in variable_names()
    found = problems(folder(tmp_path, with_handling("handling (cents)", "1", "0", "1")))
    assert says(found, "dcs.csv, row 3: handling_cost is 0. Give a number above 0.")
    assert says(found, 'dcs.csv, row 1: handling_cost is given in "cents"')


@pytest.mark.parametrize(
    ("table", "edit", "expected"),
    [
        ("zones", "zones: y\nBay,0,0\nCape,400,0 -> y,toll\nBay,0,0,\nCape,400,0,4", [1, 4]),
        ("outbound", "outbound: + dc,zone,toll\nEast,Bay,4", [[1, 1], [4, 1], [1, 1]]),
        ("outbound", "outbound: + toll,Bay,Cape\nEast,4,", [[1, 1], [4, 1], [1, 1]]),
    ],
)
def test_so_is_one_of_another_table(tmp_path, add, table, edit, expected):
    add(Column("toll", table, default=1, mentions="toll"))
    network = dpsc.read(folder(tmp_path, edited("tiny", edit)))
    assert data_of(network).column(table, "toll").tolist() == expected
    network.write(tmp_path / "again")
    assert dpsc.read(tmp_path / "again") == network == network.replace()


def test_a_new_parameter_stands_in_for_a_firms_column_of_its_name(tmp_path, add):
    add(Column("tax", "parameters", form="fraction", default=0.1))
    add(Column("tax", "firms", form="fraction"))
    assert example("tiny").tax == 0.1 and "tax" not in example("tiny").parameters
    network = dpsc.read(folder(tmp_path, edited("tiny", "parameters: + Tax,20%"))).replace(tax={"B": 0.3})
    assert data_of(network).firm_columns["tax"].tolist() == [0.2, 0.3, 0.2]
    network.write(tmp_path / "again")
    assert dpsc.read(tmp_path / "again").parameters["tax"] == 0.2


def test_a_new_column_travels_to_a_process_that_lacks_it(add):
    add(Column("handling_cost", "dcs", default=0))
    sent = pickle.dumps(example("tiny").replace(handling_cost=2))
    COLUMNS.pop()
    assert pickle.loads(sent).replace(price=300).dcs["handling_cost"].tolist() == [2, 2, 2]


def test_every_column_is_in_the_manual():
    quoted = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / "files.md").read_text(encoding="utf-8")))
    assert {column.name for column in COLUMNS} <= set(re.findall(r"\w+", quoted))


def test_the_readers_serve_a_table_that_is_no_network(tmp_path):
    (tmp_path / "trees.csv").write_text("Orchard\nKind;Height (m);Ripe\nPear, red;2,5;20%\nPlum;tall;0,5\n")
    fields = [Field("tree", synonyms="kind"), Field("height", words={"tall": math.inf}), Field("ripe", form="fraction")]
    found = Findings()
    sheet = read_csv_files({"trees": tmp_path / "trees.csv"}, None, found, {"kind", "height"})["trees"]
    trees, *figures = named_columns(sheet, fields, found).values()
    assert trees.cells == ["Pear, red", "Plum"]
    assert [values.tolist() for values in read_numbers(figures, None, found).values()] == [[2.5, math.inf], [0.2, 0.5]]
    assert not found.problems
