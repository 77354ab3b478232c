"""Real sizes and real files load; what is far past them is refused."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from saving import example, folder, problems, says, tables, workbook

import dpsc
from dpsc.spreadsheets import sheets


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


PAST_THE_LIMITS = r"""
import resource, sys
from pathlib import Path
import dpsc
import dpsc.spreadsheets.workbooks
dpsc.example("tiny")
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 200 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        dpsc.read(path)
    except dpsc.LimitError as error:
        print(error)
"""


def with_sheet(place, pieces):
    """The tiny workbook, with these pieces of XML as the rows of its first sheet."""
    with zipfile.ZipFile(workbook(place, tables())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    start, _, _ = parts.pop("xl/worksheets/sheet1.xml").partition(b"<sheetData>")
    with zipfile.ZipFile(place / "network.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for piece in (start, b"<sheetData>", *pieces, b"</sheetData></worksheet>"):
                sheet.write(piece)
    return place / "network.xlsx"


def cut_to(path, size):
    os.truncate(path, size)
    return path


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_past_each_limit_comes_a_refusal_under_a_cap_on_memory(tmp_path):
    cell, names = b"<c><v>1</v></c>", "\n".join(map(str, range(300)))
    many = {"firms": f"firm\n{names}", "dcs": f"dc\n{names}", "zones": f"zone\n{names}", "demand": "firm,zone,demand"}
    cases = [
        ("100,000,000", lambda place: cut_to(folder(place, tables()) / "dcs.csv", 100_000_001).parent),
        ("2,000,000", lambda place: folder(place, tables() | {"dcs": "a\n" * 2_000_001})),
        ("20,000,000 cells", lambda place: folder(place, tables() | {"dcs": "," * 10_000 + "\na" * 2_000})),
        ("20,000,000.", lambda place: folder(place, tables(**many))),
        ("100,000,000", lambda place: cut_to(workbook(place, tables()), 100_000_001)),
        ("400,000,000", lambda place: with_sheet(place, [b" " * 1_000_000] * 400)),
        ("2,000,000", lambda place: with_sheet(place, [b'<row r="2000001"><c r="A2000001"><v>1</v></c></row>'])),
        ("20,000,000 cells", lambda place: with_sheet(place, [b'<row r="9999"><c r="XFD9999"><v>1</v></c></row>'])),
        # Its XML alone would take most of the memory that is allowed.
        (
            "20,000,000 cells",
            lambda place: with_sheet(
                place, [b"<row>%b</row>" % (cell * 16_000), *[b"<row>%b</row>" % (cell * 100) * 1000] * 80]
            ),
        ),
        ("20,000,000.", lambda place: workbook(place, tables(**many))),
    ]
    paths = []
    for number, (_, make) in enumerate(cases):
        (tmp_path / str(number)).mkdir()
        paths.append(make(tmp_path / str(number)))
    run = subprocess.run([sys.executable, "-c", PAST_THE_LIMITS, *paths], capture_output=True, text=True)
    assert len(run.stdout.splitlines()) == len(cases), run.stdout + run.stderr
    for line, (limit, _) in zip(run.stdout.splitlines(), cases):
        assert f"the limit is {limit}" in line


def test_too_many_rows_to_write_as_a_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr("dpsc.support.output.SHEET_ROWS", 100)
    with pytest.raises(dpsc.LimitError, match="demand has 180 rows, too many for a sheet"):
        example().write(tmp_path / "network.xlsx")
    assert not list(tmp_path.iterdir())
