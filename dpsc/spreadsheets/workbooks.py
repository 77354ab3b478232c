"""Workbooks. Calamine reads the values; the XML tells which blank cells are not really blank."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from dpsc.spreadsheets.csvfiles import read_bytes
from dpsc.spreadsheets.formats import NumberFormat, telling_formats
from dpsc.spreadsheets.sheets import Merged, Sheet, Shown, Unreadable, check_cells, check_rows, is_figure, make_sheet
from dpsc.spreadsheets.unseen import holds_figures
from dpsc.support.errors import Error, InputError, LimitError

MAX_UNPACKED_BYTES = 400_000_000
PIECE_BYTES = 2_000_000
MOST_COLUMNS = 16_384

CELL = re.compile(rb"<(?:\w+:)?c((?:\s[^>]*)?)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
CELL_START = re.compile(rb"<(?:\w+:)?c[\s>/]")
ROW_START = re.compile(rb"""<(?:\w+:)?row\b(?:[^>]*\sr=["'](\d+))?""")
FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
ERROR_TYPE = re.compile(rb"""t=["']e["']""")
VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^>]*)?>([^<]+)<")
EMPTY_VALUE = re.compile(rb"<(?:\w+:)?v[\s>/]")
MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
# Each starts with fixed text, which makes the search of a large sheet quick.
HIDING = [re.compile(p) for p in (rb"""hidden=["'](1|true)""", rb' ht="0(\.0*)?"', rb' width="0(\.0*)?"')]
ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
IS_MERGED = "is merged with other cells. Unmerge them and fill in each"


@dataclass(frozen=True)
class Workbook:
    """An open workbook, from which a caller picks its sheets."""

    file: str
    archive: zipfile.ZipFile
    values: CalamineWorkbook
    parts: dict[str, str]  # the XML file of each sheet, by the sheet's name
    hidden: frozenset[str]
    formats: dict[bytes, NumberFormat]
    uncalculated: bool

    def holds_figures(self, name: str) -> bool:
        """A large sheet is taken to, without being read."""
        try:
            return self.archive.getinfo(self.parts[name]).file_size > PIECE_BYTES or holds_figures(_sheet(self, name))
        except (Error, KeyError):
            return True


def read_workbook(path: Path, select: Callable[[Workbook], dict[str, str]]) -> dict[str, Sheet | None]:
    """The sheets that `select` picks by name, for each table."""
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
            book = _open(path.name, archive, content)
            return {table: _sheet(book, name) for table, name in select(book).items()}
    except (Error, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # damage shows in many ways, among them a panic in Rust
        raise InputError(
            f"{path.name} cannot be opened as a workbook: it is damaged, has a password, or is of another "
            "kind. Open it in a spreadsheet and save it as .xlsx."
        ) from error


def _open(file: str, archive: zipfile.ZipFile, content: bytes) -> Workbook:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]) for link in links}
    index = archive.read("xl/workbook.xml")
    sheets = ElementTree.fromstring(index).findall(".//{*}sheet")
    parts = {
        sheet.attrib["name"]: posixpath.normpath(targets[link]).lstrip("/")
        for sheet in sheets
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id")
    }
    return Workbook(
        file=file,
        archive=archive,
        values=CalamineWorkbook.from_filelike(io.BytesIO(content)),
        parts=parts,
        hidden=frozenset(sheet.attrib["name"] for sheet in sheets if sheet.get("state", "visible") != "visible"),
        formats=telling_formats(archive.read("xl/styles.xml")) if "xl/styles.xml" in archive.namelist() else {},
        uncalculated=b'fullCalcOnLoad="1"' in index,
    )


def _sheet(book: Workbook, name: str) -> Sheet:
    label = f'{book.file}, sheet "{name}"'
    is_filled = _check_extent(label, _pieces(book.archive, book.parts[name]))
    xml = book.archive.read(book.parts[name])
    grid: list[list[Any]] = book.values.get_sheet_by_name(name).to_python(skip_empty_area=False) if is_filled else []

    def put(row: int, column: int, value: object) -> None:
        grid.extend([] for _ in range(row + 1 - len(grid)))
        grid[row].extend([None] * (column + 1 - len(grid[row])))
        grid[row][column] = value

    units = _apply_formats(xml, book.formats, grid)
    if FORMULA.search(xml) or ERROR_TYPE.search(xml):
        for attributes, body in CELL.findall(xml):
            if fault := _fault(attributes, body, book.uncalculated):
                if not (place := FILLED_CELL.search(attributes + b">")):
                    raise InputError(f"{label}: a cell {fault.reason}.")
                put(int(place[2]) - 1, _column(place[1]), fault)
    for left, top, _, bottom in MERGED.findall(xml):
        row, column = int(top) - 1, _column(left)
        value = grid[row][column] if row < len(grid) and column < len(grid[row]) else None
        if value not in (None, ""):
            # A name merged down over its rows belongs to each.
            value = Merged(IS_MERGED, value) if is_figure(value.strip() if isinstance(value, str) else value) else value
            for below in range(row, min(int(bottom), len(grid))):
                put(below, column, value)
    rows, columns = _hidden(xml)
    sheet = make_sheet(label, book.file, enumerate(grid, 1))
    return replace(sheet, hidden_rows=rows, hidden_columns=columns, format_units=units)


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML, cut between its tags."""
    rest = b""
    with archive.open(part) as stream:
        while piece := stream.read(PIECE_BYTES):
            whole, bracket, rest = (rest + piece).rpartition(b">")
            yield whole + bracket


def _check_extent(label: str, pieces: Iterator[bytes]) -> bool:
    """Refuse a sheet for which Calamine would make too much room, before it is in memory. Tell whether it has cells."""
    height = width = rows = in_row = 0
    states_places = False
    for xml in pieces:
        if filled := FILLED_CELL.findall(xml):
            if not states_places:
                states_places, height, width = True, 0, 0
            letters, numbers = (set(map(itemgetter(part), filled)) for part in (0, 1))
            height, width = max(height, *map(int, numbers)), max(width, max(map(_column, letters)) + 1)
        elif not states_places:  # cells need not state their place, and then follow one another
            split = ROW_START.split(xml)
            counts = [len(CELL_START.findall(row)) for row in split[::2]]
            counts[0] += in_row
            rows, in_row = rows + len(counts) - 1, counts[-1]
            height = max([height, rows, *(int(number) for number in split[1::2] if number)])
            width = max(width, *counts)
        check_cells(label, height, width)
        check_rows(label, height)
    return width > 0


def _apply_formats(xml: bytes, formats: dict[bytes, NumberFormat], grid: list[list[Any]]) -> dict[int, str]:
    """Put in the numbers that are shown as other names. It returns the unit that each column's format shows."""
    units: dict[int, str] = {}
    if not formats:
        return units
    for match in re.finditer(rb"""<(?:\w+:)?c\s[^>]*?(?<=\s)s=["'](%b)["'][^>]*(?<!/)>""" % b"|".join(formats), xml):
        if place := FILLED_CELL.search(match[0]):
            row, column, style = int(place[2]) - 1, _column(place[1]), formats[match[1]]
            value = grid[row][column] if row < len(grid) and column < len(grid[row]) else None
            if type(value) in (int, float) and value is not None:
                if style.unit:
                    units.setdefault(column, style.unit)
                if text := style.name(value):
                    grid[row][column] = Shown(value, text)
    return units


def _hidden(xml: bytes) -> tuple[frozenset[int], frozenset[int]]:
    """The numbers of the hidden rows, and the places of the hidden columns."""
    rows, columns = set(), set[int]()
    for match in (match for pattern in HIDING for match in pattern.finditer(xml)):
        tag = xml[xml.rfind(b"<", 0, match.start()) : xml.find(b">", match.end())]
        kind, attributes = tag[1:].split()[0].rpartition(b":")[2], dict(ATTRIBUTE.findall(tag))
        if kind == b"row" and b"r" in attributes:
            rows.add(int(attributes[b"r"]))
        elif kind == b"col":
            columns.update(range(int(attributes[b"min"]) - 1, min(int(attributes[b"max"]), MOST_COLUMNS)))
    return frozenset(rows), frozenset(columns)


def _fault(attributes: bytes, body: bytes, uncalculated: bool) -> Unreadable | None:
    value = VALUE.search(body)
    if ERROR_TYPE.search(attributes):
        return Unreadable(f"is the error {value[1].decode() if value else ''}. Mend the formula")
    # Some libraries store 0 for every formula, and ask the spreadsheet to work it out on opening.
    is_empty_text = b't="str"' in attributes and EMPTY_VALUE.search(body) and not uncalculated
    missing = (uncalculated and value[1] == b"0") if value else not is_empty_text
    if missing and FORMULA.search(body):
        return Unreadable("is a formula with no stored value. Open the workbook in a spreadsheet and save it")
    return None


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
