"""Workbooks. Calamine reads the values; the XML tells which blank cells are not really blank."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from dpsc.spreadsheets.csvfiles import read_bytes
from dpsc.spreadsheets.sheets import Sheet, Unreadable, check_cells, make_sheet
from dpsc.support.errors import Error, InputError, LimitError

MAX_UNPACKED_BYTES = 400_000_000

CELL = re.compile(rb"<(?:\w+:)?c((?:\s[^>]*)?)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
CELL_START = re.compile(rb"<(?:\w+:)?c[\s>/]")
ROW_START = re.compile(rb"""<(?:\w+:)?row\b(?:[^>]*\sr=["'](\d+))?""")
FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
ERROR_TYPE = re.compile(rb"""t=["']e["']""")
VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^>]*)?>([^<]+)<")
MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')


def read_workbook(path: Path, select: Callable[[list[str]], dict[str, str]]) -> dict[str, Sheet | None]:
    """The sheets that `select` picks from the sheet names, by table."""
    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise LimitError(
                    f"{path.name} unpacks to {unpacked:,} bytes; the limit is {MAX_UNPACKED_BYTES:,}. "
                    "Copy the sheets that are needed to a new workbook."
                )
            # Reading to the end checks each part against its stated size, which Calamine does not.
            if archive.testzip():
                raise zipfile.BadZipFile
            parts = _sheet_parts(archive)
            uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            return {
                table: _sheet(path.name, name, book, archive.read(parts[name]), uncalculated)
                for table, name in select(list(parts)).items()
            }
    except (Error, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows in many ways, among them a panic in Rust
        raise InputError(
            f"{path.name} cannot be opened as a workbook: it is damaged, has a password, or is of another "
            "kind. Open it in a spreadsheet and save it as .xlsx."
        ) from error


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]) for link in links}
    return {
        sheet.attrib["name"]: posixpath.normpath(targets[link]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id")
    }


def _sheet(file: str, name: str, book: CalamineWorkbook, xml: bytes, uncalculated: bool) -> Sheet:
    label = f'{file}, sheet "{name}"'
    height, width = _extent(xml)
    check_cells(label, height, width)
    grid: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False) if width else []

    def put(row: int, column: int, value: object) -> None:
        grid.extend([] for _ in range(row + 1 - len(grid)))
        grid[row].extend([None] * (column + 1 - len(grid[row])))
        grid[row][column] = value

    if FORMULA.search(xml) or ERROR_TYPE.search(xml):
        for attributes, body in CELL.findall(xml):
            if fault := _fault(attributes, body, uncalculated):
                if not (place := FILLED_CELL.search(attributes + b">")):
                    raise InputError(f"{label}: a cell {fault.reason}.")
                put(int(place[2]) - 1, _column(place[1]), fault)
    for left, top, right, bottom in MERGED.findall(xml):
        row, column = int(top) - 1, _column(left)
        value = grid[row][column] if row < len(grid) and column < len(grid[row]) else None
        # A name merged down over its rows belongs to each. A merged number could be each or a total.
        if isinstance(value, float | int):
            put(row, column, Unreadable("is merged with other cells. Unmerge them and fill in each"))
        elif value and left == right:
            for below in range(row + 1, min(int(bottom), len(grid))):
                put(below, column, value)
    return make_sheet(label, file, enumerate(grid, 1))


def _extent(xml: bytes) -> tuple[int, int]:
    """The rows and columns that Calamine would make room for."""
    if filled := FILLED_CELL.findall(xml):
        return max(int(row) for _, row in filled), max(map(_column, {letters for letters, _ in filled})) + 1
    # Cells need not state their place, and then follow one another.
    pieces = ROW_START.split(xml)
    numbers, rows = pieces[1::2], pieces[2::2]
    height = max([len(rows), *(int(number) for number in numbers if number)])
    return height, max((len(CELL_START.findall(row)) for row in rows), default=0)


def _fault(attributes: bytes, body: bytes, uncalculated: bool) -> Unreadable | None:
    value = VALUE.search(body)
    if ERROR_TYPE.search(attributes):
        return Unreadable(f"is the error {value[1].decode() if value else ''}. Mend the formula")
    # Some libraries store 0 for every formula, and ask the spreadsheet to work it out on opening.
    missing = (uncalculated and value[1] == b"0") if value else (uncalculated or b't="str"' not in attributes)
    if missing and FORMULA.search(body):
        return Unreadable("is a formula with no stored value. Open the workbook in a spreadsheet and save it")
    return None


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
