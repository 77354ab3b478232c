"""The forms: blank, cut from a network, and merged again."""

import re
import zipfile
from pathlib import Path

import brute_network
import openpyxl
import pandas as pd
import pytest
from drawn_years import seeds, year
from saving import only, problems

import dpsc
from dpsc.cli import run
from dpsc.network.columns import COLUMNS, Column, columns_of
from dpsc.network.forms import write_form
from dpsc.network.frames import tables_of
from dpsc.network.network import data_of


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drawn(seed):
    """With products, seasons, a site for rent and lanes for one firm; every other one also has a today."""
    tables, parameters = year(seed).tables, year(seed).parameters
    if seed % 2:
        tables, parameters = brute_network.with_today(tables, parameters, seed)
    try:
        return dpsc.Network(**brute_network.as_arguments(tables, parameters))
    except dpsc.InputError:  # fewer DCs today mean more safety stock, for which there may be no room
        return year(seed).network


def cut(network):
    paths = {firm: Path(f"form {at}.xlsx") for at, firm in enumerate([None, *network.firms["firm"]])}
    for firm, path in paths.items():
        write_form(path, firm, data_of(network), force=False)
    return list(paths.values())


def rows_of(network):
    """Every table but the parameters, whatever the order of its rows."""
    tables = tables_of(data_of(network))
    return {
        name: sorted(frame.to_csv(index=False).splitlines()) for name, frame in tables.items() if name != "parameters"
    }


@pytest.mark.parametrize("seed", seeds(2, 8))
def test_the_forms_of_a_network_merge_into_it_again(seed):
    network = drawn(seed)
    paths = cut(network)
    assert rows_of(dpsc.read(paths[::-1])) == rows_of(network)
    again = dpsc.read(paths)
    assert rows_of(again) == rows_of(network) and again.parameters == network.parameters
    assert len(again.warnings) == len(network.warnings)
    assert all(re.match(r'form \d\.xlsx, sheet "\w+"', warning) for warning in again.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 5])
def test_and_give_the_same_answer_in_any_order(seed):
    network = drawn(seed)
    one, other = (dpsc.solve(each, workers=1) for each in (network, dpsc.read(cut(network)[::-1])))
    assert set(map(frozenset, one.structure)) == set(map(frozenset, other.structure))
    pd.testing.assert_frame_equal(*(r.firms.set_index("firm")[["alone", "profit"]].sort_index() for r in (one, other)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["us-seasons", "europe-food"])
def test_an_example_comes_back_equal(name):
    assert dpsc.read(cut(dpsc.example(name))) == dpsc.example(name)


def test_a_form_has_no_name_and_no_figure_of_a_rival():
    """Every rival's name has "rival" in it, and every figure that is not the firm's own has 77."""
    network = dpsc.Network(
        {"firm": ["Mine", "Rival"], "price": [500, 771], "transport_fixed": [2, 7.72], "site_cost": [None, 773]},
        {"dc": ["Home", "Rivalville", "Rival let"], "firm": ["Mine", "Rival", None], "for_rent": [0, 0, 1]}
        | {"x": [1, 774, 775], "y": 0, "capacity": [900, 7760, 7770]},
        {"zone": ["Both", "Rivalton"], "x": [5, 778], "y": 0},
        {"firm": ["Mine", "Rival", "Rival"], "product": [None, "rivalware", "rivalware"]}
        | {"zone": ["Both", "Both", "Rivalton"], "demand": [123, 779, 770]}
        | {"current_dc": ["Home", "Home", "Rivalville"]},
        outbound={"dc": ["Home", "Home", "Home", "Home", "Rivalville"], "zone": ["Both"] * 3 + ["Rivalton", "Both"]}
        | {"firm": ["Mine", "Rival", None, "Mine", "Mine"], "cost": [4.5, 7.77, 17.77, 27.77, 37.77]},
        inbound={"firm": ["Mine", "Rival", "Mine"], "dc": ["Home", "Home", "Rivalville"], "cost": [6.5, 1.77, 2.77]},
        suppliers={"firm": ["Mine", "Rival"], "supplier": ["Mill", "Rival mill"], "share": 1, "x": [3, 177], "y": 0},
        seasons={"firm": ["Mine", "Rival"], "H1": [1, 277], "H2": [2, 377]},
        transport_per_distance=0.177,
    )

    def found(path):
        with zipfile.ZipFile(path) as archive:
            parts = [archive.read(name).decode() for name in archive.namelist() if "docProps" not in name]
        return {
            match for part in parts if "<a:theme" not in part for match in re.findall(r"(?i)rival|>[^<>]*7\.?7", part)
        }

    broker, mine, rival = paths = cut(network)
    assert not found(mine) and found(rival) and found(broker)
    assert [row[-2] for row in openpyxl.load_workbook(mine)["outbound"].values] == ["cost", 4.5]
    assert rows_of(dpsc.read(paths)) == rows_of(network)
    write_form(Path("new.xlsx"), "Newcomer", data_of(network), force=False)
    assert not found("new.xlsx")


def notes(path):
    book = openpyxl.load_workbook(path)
    cells = {s.title: s["A"][1:-2] if s.title == "parameters" else s[1] for s in book.worksheets[1:]}
    return {(sheet, cell.value): cell.comment and cell.comment.text for sheet in cells for cell in cells[sheet]}


def test_every_column_has_a_note_and_so_has_one_that_a_script_adds():
    COLUMNS.append(Column("toll", "dcs", unit="money", basis="whole", default=3, meaning="is paid to the town"))
    try:
        assert run(["init", "firm.xlsx", "--firm", "Acme", "--from", "europe-food"]) == 0
        assert run(["init", "broker.xlsx", "--broker"]) == 0
        said = notes("broker.xlsx") | notes("firm.xlsx")
        wanted = {(c.table, c.name) for c in COLUMNS if not c.is_coordinate}
    finally:
        COLUMNS.pop()
    assert wanted <= said.keys() and all(said.values()) and "toll" not in columns_of("dcs")
    assert said["dcs", "toll"] == "toll is paid to the town. In EUR, for one year. If empty, it is 3."


def fill(path, **sheets):
    book = openpyxl.load_workbook(path)
    for name, rows in sheets.items():
        sheet = book[name]
        titles = [cell.value for cell in sheet[1]]
        for at, row in enumerate(rows, 2):
            for title, value in row.items():
                sheet.cell(at, titles.index(title) + 1, value)
    book.save(path)


def test_from_blank_forms_to_an_answer(capfd):
    for firm, lon in (("Acme", 2), ("Birch", 6)):
        assert run(["init", f"{firm}.xlsx", "--firm", firm]) == 0
        assert only(problems(f"{firm}.xlsx"), f"{firm}.xlsx is a form that was not filled in")
        fill(
            f"{firm}.xlsx",
            parameters=[{"value": unit} for unit in ("EUR", "pallet", "km")],
            firms=[{"transport_per_distance": 0.1}],
            dcs=[{"dc": f"{firm} DC", "firm": firm, "lat": 48, "lon": lon, "capacity": 900, "warehousing_cost": 4}],
            zones=[{"zone": "West", "lat": 48, "lon": 2}, {"zone": "East", "lat": 48 + lon / 1000, "lon": 6}],
            demand=[{"firm": firm, "zone": zone, "demand": 100} for zone in ("West", "East")],
        )
        assert not dpsc.read(f"{firm}.xlsx").warnings
    assert run(["init", "own.xlsx", "--broker"]) == 0
    forms = ["own.xlsx", "Acme.xlsx", "Birch.xlsx"]
    assert run(["merge", *forms, "--out", "all"]) == run(["check", *forms]) == 0
    assert dpsc.read("all") == dpsc.read(forms) and not dpsc.read(forms).warnings
    capfd.readouterr()
    assert run(["solve", *forms, "--workers", "1"]) == 0 and "Acme and Birch share" in capfd.readouterr().out

    before = Path("Birch.xlsx").read_bytes()
    for command, error in [
        (["merge", *forms, "--out", "./Birch.xlsx", "--force"], "would overwrite the input"),
        (["merge", *forms, "--out", "all"], "exists and would be lost"),
        (["solve", *forms, "--out", "Birch.xlsx"], "would overwrite the input"),
        (["init", "Birch.xlsx", "--firm", "Birch"], "exists and would be lost"),
        (["init", "Birch.xlsx", "--firm", "Birch", "--from", "Birch.xlsx", "--force"], "would overwrite the input"),
        (["init", "form", "--firm", "Birch"], "a form is a workbook"),
        (["init", "x.xlsx", "--firm", " "], "--firm is empty"),
        (["init", "x.xlsx", "--from", "all"], "add --firm NAME or --broker"),
        (["init", "x.xlsx", "--firm", "A", "--broker"], "Give one of them"),
        (["init", "x.xlsx", "--firm", "A", "--example", "tiny"], "give --from tiny"),
    ]:
        assert run(command) == 2 and error in capfd.readouterr().err, command
    assert Path("Birch.xlsx").read_bytes() == before
    assert run(["init", "x.xlsx", "--firm", "Birsh", "--from", "all"]) == 0
    assert 'has no such firm. Did you mean "Birch"?' in capfd.readouterr().out
    fill("Birch.xlsx", firms=[{}, {"firm": "Cedar"}])
    assert only(problems(forms), 'Birch.xlsx, sheet "firms", row 3: this row is for firm "Cedar", but the file is')
