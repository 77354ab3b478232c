"""A result as JSON, a workbook and a folder."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import dpsc
from dpsc.report.exports import plain
from dpsc.report.record import TABLES
from dpsc.report.sheets import MEANINGS

FORMAT_1 = Path(__file__).parents[1] / "formats" / "result-v1.json"
NAMES = {"A": "=SUM(1,2)", "B": "007", "C": "Żabka <b>&"}


@pytest.fixture(scope="module")
def result():
    return dpsc.solve(dpsc.example("tiny"), forbid=[["A", "C"]])


@pytest.fixture(scope="module")
def hostile():
    tiny = dpsc.example("tiny")
    tables = {name: getattr(tiny, name).replace({"firm": NAMES}) for name in ("firms", "dcs", "demand")}
    return dpsc.solve(tiny.replace(**tables), sharing="epm")


@pytest.fixture(scope="module")
def book(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "result.xlsx"
    result.write(path)
    return openpyxl.load_workbook(path)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def shape(value, place=""):
    """Every key, at any depth, with the kind of its value."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in shape(item, f"{place}.{key}")} | {(place, dict)}
    if isinstance(value, list):
        return {found for item in value for found in shape(item, f"{place}[]")} | {(place, list)}
    return {(place, float if type(value) is int else type(value))}


def test_format_1_is_still_produced(tmp_path):
    dpsc.solve(dpsc.example("tiny")).write(tmp_path / "result.json")
    old, new = (strict(path.read_bytes()) for path in (FORMAT_1, tmp_path / "result.json"))
    assert shape(old) <= shape(new)
    assert (new["format"], new["structure"]) == (1, old["structure"])
    assert new["total_profit"] == pytest.approx(old["total_profit"])


def test_json_is_the_dict(hostile, tmp_path):
    hostile.write(tmp_path / "result.json")
    assert strict((tmp_path / "result.json").read_bytes()) == hostile.to_dict()


def test_json_is_strict_where_figures_are_missing():
    game = dpsc.Game.from_values(
        {"A": 0, "B": 0, "C": 0, "A+B": 6, "A+C": 6, "B+C": 6, "A+B+C": 6}, sharing="nucleolus"
    )
    content = dpsc.solve(game, solver=dpsc.Solver(time_limit=float("inf"))).to_dict()
    assert strict(json.dumps(content)) == content
    assert content["gain"] is content["firms"][0]["gain"] is content["options"]["time_limit"] is None
    assert content["stable"] is False and len(content["blocking"]["coalition"]) == 2
    assert plain({"a": (float("-inf"), [float("nan")])}) == {"a": [None, [None]]}


def test_the_workbook_and_the_folder_hold_the_tables(result, book, tmp_path):
    result.write(tmp_path / "out")
    sheets = ["summary", *TABLES, *["payments"] * bool(len(result.payments)), "invoices", "settings", "columns"]
    assert book.sheetnames == sheets
    assert {file.stem for file in (tmp_path / "out").glob("*.csv")} == set(sheets)
    for name in TABLES:
        header, *rows = book[name].values
        for table in (pd.DataFrame(rows, columns=header), pd.read_csv(tmp_path / "out" / f"{name}.csv")):
            pd.testing.assert_frame_equal(table, getattr(result, name), check_dtype=False)


def test_long_lines_wrap(tmp_path):
    dpsc.solve(dpsc.example("tiny")).write(tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["summary"]
    long = [cell for cell in sheet["A"] if len(cell.value) > sheet.column_dimensions["A"].width]
    assert long and all(cell.alignment.wrap_text for cell in long)


def test_the_workbook_is_laid_out(book):
    sheet = book["firms"]
    columns = {cells[0].value: cells for cells in sheet.columns}
    assert (sheet.auto_filter.ref, sheet.freeze_panes) == (sheet.dimensions, "A2")
    assert [columns[name][0].alignment.horizontal for name in ("firm", "profit")] == ["left", "right"]
    assert [columns[name][1].number_format for name in ("profit", "gain")] == ["#,##0", "0.0%"]


def test_the_workbook_explains_itself(result, book):
    settings, meanings = dict(book["settings"].values), dict(book["columns"].values)
    assert settings.items() >= (result.network.parameters | {"sharing": "proportional", "forbid": "A + C"}).items()
    assert "fraction" in meanings["gain"] and "money" in meanings["change"] and "payment" not in meanings
    columns = {column.removesuffix("_alone") for name in TABLES for column in getattr(result, name)}
    assert columns - MEANINGS.keys() == {"firm", "dc", "zone"}


def test_names_stay_text(hostile, tmp_path):
    hostile.write(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [cell.value for cell in book["firms"]["A"][1:]] == list(NAMES.values())
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    hostile.write(tmp_path / "out")
    for file in (tmp_path / "out").glob("*.csv"):
        assert not pd.read_csv(file, dtype=str).stack().str.startswith("=").any()
    assert pd.read_csv(tmp_path / "out" / "firms.csv", dtype=str)["firm"].tolist() == ["'=SUM(1,2)", "007", NAMES["C"]]


def test_a_game_from_a_table_replaces_the_whole_of_an_earlier_result(result, tmp_path):
    result.write(tmp_path)
    (tmp_path / "notes.csv").write_text("mine")
    given = dpsc.solve(dpsc.Game.from_values({"A": 5, "B": 5, "A+B": 8}, kind="cost"))
    given.write(tmp_path)
    assert {file.stem for file in tmp_path.glob("*.csv")} == {"summary", "firms", "settings", "columns", "notes"}
    given.write(tmp_path / "out.xlsx")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames == ["summary", "firms", "settings", "columns"]


@pytest.mark.parametrize(("name", "file"), [("r.json", "r.json"), ("r.xlsx", "r.xlsx"), ("r", "r/firms.csv")])
def test_only_an_earlier_result_is_replaced_without_force(result, tmp_path, name, file):
    result.write(tmp_path / name)
    result.write(tmp_path / name)
    (tmp_path / file).write_text("mine")
    with pytest.raises(dpsc.InputError, match="would be lost"):
        result.write(tmp_path / name)
    assert (tmp_path / file).read_text() == "mine"
    result.write(tmp_path / name, force=True)
    assert (tmp_path / file).read_bytes() != b"mine"


@pytest.mark.parametrize("name", ["r.json", "r.xlsx", "r"])
@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()], ids=["full", "ctrl-c"])
def test_a_write_is_whole_or_not_at_all(result, hostile, tmp_path, monkeypatch, name, fault):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def half(path, content):
        with path.open("wb") as file:
            file.write(content[:10])
        raise fault

    result.write(tmp_path / name)
    before = contents()
    monkeypatch.setattr(Path, "write_bytes", half)
    for target in (name, f"new-{name}"):
        with pytest.raises((dpsc.InputError, KeyboardInterrupt)):
            hostile.write(tmp_path / target)
    assert contents() == before


@pytest.mark.parametrize("name", ["r.csv", "r.pdf", "r\0.json", "r" * 300 + ".json"], ids=lambda name: repr(name[-6:]))
def test_a_path_that_cannot_be_used(result, tmp_path, name):
    with pytest.raises(dpsc.InputError):
        result.write(tmp_path / name)
    assert not any(tmp_path.iterdir())
