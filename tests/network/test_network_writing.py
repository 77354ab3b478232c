"""A network written and read again is equal, and writing loses nobody's work."""

import csv
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from saving import example, folder, tables, workbook

import dpsc
from dpsc.network.network import check_network_target
from dpsc.support import output

FORMATS = Path(__file__).parents[1] / "formats"
both_targets = pytest.mark.parametrize("target", ["network", "network.xlsx"])
HOSTILE = [
    "=1+1", "+SUM(A1)", "-5", "@cmd", "'=quoted", '="007"', "'plain", "#N/A", "<b>bold</b>", "[red]x[/red]",
    "$x^2$", "a,b", "a;b;c", "a|b", 'say "hi"', "_x000D_", "&amp;", "007", "1.0", "1,234", "TRUE", "NA",
    "sep=;", "zone", "firm", "demand", "Total", "Łódź 東京 🚚", "back\\slash",
]  # fmt: skip


def named(names):
    """A network whose firms, DCs and zones all have these names, and which has no coordinates."""
    pairs = [(one, other) for one in names for other in names[:2]] + [(names[0], name) for name in names[2:]]
    matrix = pd.DataFrame(1.234, index=names, columns=names)
    return dpsc.Network(
        firms={"firm": names, "price": 100 / 3 + 100, "order_cost": 1.234},
        dcs={
            "dc": names,
            "firm": names,
            "capacity": 1e22,
            "holding_cost": 1e-7,
            "warehousing_cost": 0.1 + 0.2,
        },
        zones={"zone": names},
        demand=[{"firm": firm, "zone": zone, "demand": 12.345} for firm, zone in pairs],
        outbound=matrix.rename_axis("dc").stack().rename("distance").rename_axis(["dc", "zone"]),
        inbound=matrix.rename_axis("dc").stack().rename("distance").rename_axis(["firm", "dc"]),
    )


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


@both_targets
@pytest.mark.parametrize(
    "make",
    [
        example,
        lambda: example("tiny").replace(orders_per_year={"B": None}, parameters={"distance_unit": "km"}),
        lambda: example("tiny").replace(demand={"firm": [], "zone": [], "demand": []}),
        lambda: dpsc.generate(3, 5, seed=7, scale_exponent=1 / 3),
        lambda: named(HOSTILE),
        lambda: named(["a;b", "c;d"]),
    ],
    ids=["us-retail", "partly given", "no demand", "generated", "hostile names", "semicolons"],
)
def test_written_and_read_again(tmp_path, target, make):
    network = make()
    network.write(tmp_path / "new" / target)
    again = dpsc.read(tmp_path / "new" / target)
    assert again == network
    assert (again.defaults, len(again.warnings)) == (network.defaults, len(network.warnings))


def test_no_name_is_written_as_a_formula_or_markup(tmp_path):
    network = named(HOSTILE)
    network.write(tmp_path / "network")
    network.write(tmp_path / "network.xlsx")
    assert network.firms["firm"].tolist() == HOSTILE
    for file in (tmp_path / "network").glob("*.csv"):
        rows = csv.reader(file.read_text(encoding="utf-8-sig").splitlines())
        assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "network.xlsx")["firms"]["A"]} == {"s"}
    assert "<b>bold" not in network.replace(price=0)._repr_html_()


def test_unusual_numbers_give_sound_files(tmp_path):
    frame = pd.DataFrame({"value": pd.Series([np.float64(0.5), np.inf, np.nan, -3], dtype=object), "n": 1})
    output.write_file(tmp_path / "out.xlsx", output.workbook_bytes("result", {"sheet": frame}))
    column = openpyxl.load_workbook(tmp_path / "out.xlsx")["sheet"]["A"]
    assert [cell.value for cell in column] == ["value", 0.5, "inf", None, -3]
    assert output.csv_bytes(frame).split() == [b"value,n", b"0.5,1", b"inf,1", b",1", b"-3,1"]


@both_targets
def test_its_own_output_is_replaced_whole(tmp_path, target):
    example("tiny").replace(inbound={"firm": ["A"], "dc": ["West"], "distance": [1]}).write(tmp_path / target)
    example().write(tmp_path / target)
    assert dpsc.read(tmp_path / target) == example()
    assert not list(tmp_path.rglob("*.tmp"))
    with pytest.raises(dpsc.InputError, match="would be lost"):
        check_network_target(tmp_path / target, force=False, reuse=False)


def edited_folder(place):
    example("tiny").write(place / "network")
    return folder(place, {"zones": "zone,x,y\nBay,0,0\nCape,401,0"})


def edited_workbook(place):
    example("tiny").write(place / "network.xlsx")
    openpyxl.load_workbook(place / "network.xlsx").save(place / "network.xlsx")
    return place / "network.xlsx"


@pytest.mark.parametrize(
    "make",
    [
        lambda place: folder(place, tables()),
        lambda place: folder(place, {"Outbound.CSV": "mine"}),
        lambda place: workbook(place, tables()),
        edited_folder,
        edited_workbook,
    ],
)
def test_other_work_is_overwritten_only_by_force(tmp_path, make):
    path = make(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(dpsc.InputError, match=r"would be lost.*--force"):
        example().write(path)
    assert contents(tmp_path) == before
    example().write(path, force=True)
    assert dpsc.read(path) == example()


def test_unrelated_files_in_the_folder_stay(tmp_path):
    example().write(folder(tmp_path, {"notes.txt": "mine"}), force=True)
    assert (tmp_path / "network" / "notes.txt").read_text() == "mine"


def test_a_table_under_another_name_would_be_read_along_so_it_stops_the_writing(tmp_path):
    with pytest.raises(dpsc.InputError, match=r"Rename it to outbound\.csv, move it"):
        example().write(folder(tmp_path, {"outbound distances.txt": "mine"}), force=True)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("file", "is a file, and a folder is needed"),
        ("folder.xlsx", "is a folder, and a file is needed"),
        ("file/below", "cannot write in"),
        ("network.csv", "as a folder or as .xlsx"),
        ("nul\0", "not a usable path"),
        ("long" * 100, "path"),
    ],
    ids=lambda text: ascii(text[:12]),
)
def test_a_path_that_cannot_be_written(tmp_path, target, message):
    (tmp_path / "file").touch()
    (tmp_path / "folder.xlsx").mkdir()
    with pytest.raises(dpsc.InputError, match=message):
        example().write(tmp_path / target, force=True)


@pytest.mark.parametrize(("target", "failing"), [("network.xlsx", 1), ("network", 3), ("network", 9)])
def test_a_write_that_fails_midway_changes_nothing(tmp_path, monkeypatch, target, failing):
    example("tiny").write(tmp_path / target)
    before, moves, move = contents(tmp_path), [], Path.replace

    def locked(source, destination):
        moves.append(source)
        if len(moves) == failing:
            raise PermissionError(13, "Permission denied")
        return move(source, destination)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(dpsc.InputError, match="Close it if it is open"):
        example().write(tmp_path / target)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["network-v1", "network-v1.xlsx"])
def test_format_1_still_opens(name):
    """The stored files are never written again: every release must read them as they are."""
    network = dpsc.read(FORMATS / name)
    assert network == dpsc.Network(
        firms={
            "firm": ["Åby", "=B"], "price": [200, 150.5], "order_cost": [50, 0],
            "orders_per_year": [None, 12], "supplier_lat": [59.3, 55.7], "supplier_lon": [18.1, 12.6],
        },
        dcs={
            "dc": ["North", "South"], "firm": ["Åby", "=B"], "lat": [59.9, 55.6], "lon": [10.8, 13],
            "capacity": [4000, 500], "holding_cost": [2, 1.234], "warehousing_cost": [10, 8],
        },
        zones={"zone": ["007", "NA"], "lat": [57.7, 56.2], "lon": [12, 10.2]},
        demand={"zone": ["007", "NA"], "Åby": [1000, 200], "=B": [0, 80]},
        outbound={"dc": ["North"], "zone": ["007"], "distance": [293]},
        inbound={"firm": ["=B"], "dc": ["South"], "distance": [42.5]},
        scale_exponent=0.5,
        distance_unit="km",
    )  # fmt: skip
