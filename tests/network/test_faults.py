"""The inputs in tests/faults, through the command. Each was once misread, refused or badly explained."""

import json
import shutil
from pathlib import Path

import pytest
from saving import says

import dpsc
from dpsc import cli

FAULTS = Path(__file__).parents[1] / "faults"

REFUSED = {
    "empty-names.csv": "empty-names.csv, row 2 … coalition … row 3 to row 8",
    "formula-without-value.xlsx": 'sheet "demand", row 2: demand is a formula with no stored value',
    "grand-coalition.csv": "grand-coalition.csv, row 8 … A + B + C",
    "merged-text-number.xlsx": 'sheet "demand", row 2: demand is merged',
    "monthly-in-corner": 'demand.csv, row 1 says "Monthly", but demand is for a year',
    "row-above-header.csv": "row-above-header.csv, row 1 … data above the header",
    "shipment-lines": "demand.csv, row 8 … 6 rows repeat … demand_to_add",
    "thousands-in-header": 'demand.csv, row 1: demand is given in "k cases"',
    "tonnes-and-kg": 'dcs.csv, row 1: capacity is in "tonnes" … demand.csv, row 1: demand is in "kg"',
    "total-row.csv": "total-row.csv, row 5 … a sum",
    "units-per-mo": 'demand.csv, row 1: demand is given in "units/mo" … for a year',
    "volume-and-quantity": 'demand.csv, row 1: "Qty" and "Volume (m3)" could each be "demand"',
}
WARNED = {
    "degrees-as-xy": "x and y look like degrees",
    "freight-as-miles": 'outbound.csv, row 1: cost is in "Freight Costs ($/Container)" … cost for one unit',
    "hidden-sheet.xlsx": 'the sheet "demand" is hidden … "Demand 2026"',
    "huge-distance": "outbound.csv, row 2: distance is 1e+15 … closed",
    "metres-as-miles": "outbound.csv, row 3 … 1,609 times … metres",
    "months": 'column 4 (under "Feb") and column 5 (under "Mar") hold figures and are not used',
    "no-route": 'outbound.csv, row 5 … 30 mi … "no route"',
    "no-route-marker": 'outbound.csv, row 4 … 2,147,483,647 … "no route"',
    "postcodes": 'demand.csv, row 2: zone "2138" was read as "02138" … leading zero',
    "two-sites-at-zero": 'zones.csv, row 4: zone "lost0" and zone "lost1" are at 0, 0',
    "zero-distance": "outbound.csv, row 2 … 400 mi … in row 3",
    "header-only": "outbound.csv has no figures under its header",
    "one-off-cost": 'dcs.csv, row 1 … "capex" … fixed_cost … each year … setup_cost or closing_cost',
    "several-years": 'demand.csv, row 1 … "Order Date" … 3 years',
    "status-exclude": 'dcs.csv, row 1: the column "Status" is not used … "Exclude"',
    "total-lane-cost": 'outbound.csv, row 1 … "total", "all" and "demand" … one unit',
    "unit-column": 'demand.csv, row 1: the column "Quantity UOM" is not used … "KG"',
    "yearly-warehousing": 'dcs.csv, row 1 … "year" … one unit … fixed_cost',
    "zero-distances": "outbound.csv … every distance is 0",
}
# The total profit together, by a separate implementation.
READ = {
    "costs-as-profit.csv": -78,
    "game-units-row.csv": -30,
    "id-and-name": -1_000,
    "square-matrix": -2_100,
    "huge-distance": 32_354,
    "mac-roman": 108_840,
    "merged-numeric-name.xlsx": 108_840,
    "note-beside-table.xlsx": 108_840,
    "origin-destination": 68_018,
    "plan-worse-than-alone": 202_212,
    "postcode-format.xlsx": 31_200,
    "postcodes": 31_200,
    "two-row-matrix-header.xlsx": 108_840,
    "units-row": 108_840,
}


@pytest.fixture
def run(capfd):
    def run(*arguments, code=0):
        assert cli.run(list(map(str, arguments))) == code
        return "".join(capfd.readouterr())

    return run


@pytest.fixture
def total(run):
    return lambda path, *more: round(json.loads(run("solve", path, "--json", "--method=plain", *more))["total_profit"])


def test_every_input_is_tested():
    assert {path.name for path in FAULTS.iterdir()} == {*REFUSED, *WARNED, *READ}


@pytest.mark.parametrize("name", REFUSED)
def test_refused_with_one_problem(run, name):
    for command in ("solve", "check"):
        lines = run(command, FAULTS / name, code=2).splitlines()
        problems = [
            line for line in lines if "Also suspect" not in line and not line.endswith(("problem:", "problems:"))
        ]
        assert len(problems) == 1 and REFUSED[name].split(" … ")[0] in problems[0], lines
        assert all(part in problems[0] for part in REFUSED[name].split(" … ")), lines


@pytest.mark.parametrize("name", WARNED)
def test_warned_of_by_both_commands(run, name):
    for command in (["solve", "--method=plain"], ["check"]):
        assert says([" ".join(run(*command, FAULTS / name).split())], f"Warning:  … {WARNED[name]}")


@pytest.mark.parametrize("name", READ)
def test_read_as_it_is_meant(run, total, name):
    assert total(FAULTS / name) == READ[name]
    assert ("Warning" in run("check", FAULTS / name)) == (name in WARNED)


@pytest.fixture
def mended(tmp_path):
    def mended(name, *changes):
        path = shutil.copytree(FAULTS / name, tmp_path / name)
        for file in path.iterdir():
            text = file.read_text(encoding="utf-8")
            for old, new in changes:
                text = text.replace(old, new)
            file.write_text(text, encoding="utf-8")
        return path

    return mended


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("degrees-as-xy", [("x,y", "lon,lat"), ("supplier_x,supplier_y", "supplier_lon,supplier_lat")], 59_294),
        ("no-route", [("Main,Isle,", "Main,Isle,no route")], 24_040),
        ("shipment-lines", [("demand", "demand_to_add")], 108_840),
        ("zero-distance", [("W,Cape,0", "W,Cape,400"), ("E,Bay,0", "E,Bay,400")], 93_600),
    ],
)
def test_following_the_hint_gives_the_right_answer(total, mended, name, changes, expected):
    path = mended(name, *changes)
    assert total(path) == expected and not dpsc.read(path).warnings


def test_a_closed_lane_that_a_firm_needs_alone(run, mended):
    path = mended("no-route-marker", ("2147483647", "no route"))
    assert 'firm "B" cannot stand alone: it cannot reach zone "Bay"' in run("solve", path, code=2)


def test_freight_is_read_as_costs():
    lanes = dpsc.read(FAULTS / "freight-as-miles").outbound
    assert "distance" not in lanes and lanes["cost"].tolist() == [0, 900, 900, 0, 500, 500]
