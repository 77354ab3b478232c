"""Real sizes and real files load; what is far past them is refused."""

import os
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from saving import example, folder, problems, says, tables, workbook

import dpsc
from dpsc.spreadsheets import sheets, workbooks


def test_a_national_chain_loads(tmp_path):
    random = np.random.RandomState(0)
    firms = example().firms["firm"].tolist()

    def sites(count):
        return {"lat": random.uniform(30, 45, count), "lon": random.uniform(-120, -75, count)}

    costs = {"capacity": 1e6, "holding_cost": 2, "warehousing_cost": 10}
    network = example().replace(
        dcs={"dc": range(78), "firm": firms * 13} | sites(78) | costs,
        zones={"zone": range(3173)} | sites(3173),
        demand={"zone": range(3173)} | {firm: random.randint(1, 999, 3173) for firm in firms},
    )
    network.write(tmp_path / "network")
    assert repr(network) == "<Network: 6 firms, 78 DCs, 3,173 zones>"
    assert dpsc.read(tmp_path / "network") == network


def test_too_large_a_file(tmp_path):
    path = folder(tmp_path, tables())
    os.truncate(path / "demand.csv", sheets.MAX_FILE_BYTES + 1)
    with pytest.raises(dpsc.LimitError, match=r"demand\.csv has 100,000,001 bytes"):
        dpsc.read(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: "a\n" * (sheets.MAX_ROWS + 1), "has 2,000,001 rows"),
        (lambda: "zone,A" + "," * 10_000 + "\nBay,1" * 3000, "spans 3,001 rows and 10,002 columns"),
    ],
)
def test_too_many_rows_or_cells(tmp_path, text, message):
    with pytest.raises(dpsc.LimitError, match=message):
        dpsc.read(folder(tmp_path, tables() | {"demand": text()}))


def test_too_many_routes():
    with pytest.raises(dpsc.LimitError, match="is 1,000,000,000 routes"):
        dpsc.generate(firms=1000, zones=1000)
    with pytest.raises(dpsc.LimitError, match="300 firms × 300 zones × 300 DCs"):
        dpsc.Network({"firm": range(300)}, {"dc": range(300)}, {"zone": range(300)}, {})


def test_a_workbook_that_unpacks_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1_000_000)
    path = workbook(tmp_path, tables())
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(1_000_000))
    with pytest.raises(dpsc.LimitError, match="unpacks to"):
        dpsc.read(path)


def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path):
    path = workbook(tmp_path, tables())
    book = openpyxl.load_workbook(path)
    book["zones"]["XFD1048576"] = "x"
    book.save(path)
    with pytest.raises(dpsc.LimitError, match="Delete what lies outside the table"):
        dpsc.read(path)


@pytest.fixture
def with_zones(tmp_path):
    """Makes a folder whose zones are a published file of coordinates, with one header renamed."""
    if "DPSC_REFERENCE_DATA" not in os.environ:
        pytest.skip("DPSC_REFERENCE_DATA is not set")

    def make(file, name_column=None):
        content = (Path(os.environ["DPSC_REFERENCE_DATA"]) / "geo" / file).read_bytes()
        zones = content.replace(name_column.encode(), b"zone", 1) if name_column else content
        return folder(tmp_path, tables("us-retail", demand="firm,zone,demand") | {"zones": zones})

    return make


@pytest.mark.parametrize(
    ("file", "name_column", "count", "first"),
    [
        ("amazon_warehouses.csv", "Warehouse Name", 6, ["SLC1", 40.785983, -112.029294]),
        ("city1990.csv", "city", 88, ["New York", 40.670543, -73.945478]),
    ],
)
def test_published_coordinates_serve_as_zones(with_zones, file, name_column, count, first):
    zones = dpsc.read(with_zones(file, name_column)).zones
    assert (len(zones), zones.iloc[0].tolist()) == (count, first)


@pytest.mark.parametrize(
    ("file", "name_column", "expected"),
    [
        ("walmart.csv", "st.address", "zones.csv, row … is also in row … Give each its own name"),
        ("amazon_fulfillment_coordinates.csv", "code", "zones.csv, row 2: zone is empty."),
        ("sortcap.grt", None, "zones.csv has no header row"),
        ("city1990.csv", None, 'zones.csv, row 1: the column "zone" is missing.'),
    ],
)
def test_or_the_message_says_what_is_wrong_in_them(with_zones, file, name_column, expected):
    assert says(problems(with_zones(file, name_column)), expected)
