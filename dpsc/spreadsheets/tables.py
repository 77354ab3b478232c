"""From a sheet to named columns: finding the header, and the names that a column defines or refers to."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dpsc.spreadsheets.headers import SPELLINGS, TOTAL, key, split_title
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, Unreadable
from dpsc.support.arrays import Ints
from dpsc.support.errors import InputError, suggestion
from dpsc.support.words import counted, listed

HEADER_DEPTH = 50
SUGGESTIONS = 20  # for each column; finding one is slow
LONGEST_NAME = 1000
_SAVED_INDEX = re.compile(r"(unnamed\d*|index|level\d|\d?)")
_SITE_TITLES = frozenset().union(*(SPELLINGS[c] for c in ("x", "lat", "lon", "supplier_x", "supplier_lat")))
_NUMBER = re.compile(r"-?\d[\d.,]*")
AS_THEY_STAND = "Figures are taken as they stand, for one year: convert any that are in another unit."
_TITLE_UNIT = re.compile(r"\b(km|kilomet\w+|thousands|millions|000s|monthly|weekly|per (month|week))\b", re.I)
_SPLIT_NUMBER = re.compile(r"(^|,)\D?\d{1,3},\d{3}(\.\d+)?,")


@dataclass(frozen=True, eq=False)
class Column:
    sheet: Sheet
    name: str
    cells: list[Cell]
    rows: list[int]
    unit: str = ""
    heading: str = ""  # of a matrix column
    header_place: str = ""

    def place(self, at: int) -> str:
        column = f', column "{self.heading}"' if self.heading else ""
        return f"{self.sheet.label}, row {self.rows[at]}{column}" if self.rows else self.sheet.label


@dataclass(frozen=True)
class Table:
    """A sheet below its header."""

    sheet: Sheet
    top: int

    @property
    def header(self) -> list[Cell]:
        return self.sheet.rows[self.top]

    @property
    def place(self) -> str:
        number = self.sheet.numbers[self.top]
        return f"{self.sheet.label}, row {number}" if number > 0 else self.sheet.label

    def column(self, at: int, name: str, heading: str = "") -> Column:
        cells = [row[at] if at < len(row) else None for row in self.sheet.rows[self.top + 1 :]]
        unit = split_title(self.header[at])[1] if at < len(self.header) else ""
        return Column(self.sheet, name, cells, self.sheet.numbers[self.top + 1 :], unit, heading, self.place)

    def find(self, name: str) -> int | None:
        """Where the column stands, under any of its spellings."""
        keys = [split_title(cell)[0] for cell in self.header]
        places = [at for at, k in enumerate(keys) if k == key(name)]
        places = places or [at for at, k in enumerate(keys) if k in SPELLINGS[name]]
        # Geocoders put a prefix before lat and lon. That counts only where nothing else gives a site.
        if name in ("lat", "lon") and _SITE_TITLES.isdisjoint(keys):
            last_words = [re.split(r"[\W_]+", str(cell).lower())[-1] for cell in self.header]
            if not any(SPELLINGS[axis].isdisjoint(last_words) for axis in ("lat", "lon")):
                places = [at for at, word in enumerate(last_words) if word in SPELLINGS[name]]
        if len({tuple(self.column(at, name).cells) for at in places}) > 1:
            titles = listed(f'"{self.header[at]}"' for at in places)
            raise InputError(f'{self.place}: {titles} could each be "{name}". Keep one, or rename the others.')
        return places[0] if places else None

    def unnamed(self) -> list[int]:
        """The filled columns that have no header, or that of a saved index."""
        width = max(map(len, self.sheet.rows[self.top :]))
        titles = [*self.header, *[None] * (width - len(self.header))]
        return [
            at
            for at, title in enumerate(titles)
            if (title is None or (isinstance(title, str) and _SAVED_INDEX.fullmatch(key(title))))
            and any(cell is not None for cell in self.column(at, "").cells)
        ]


def find_table(sheet: Sheet, knows: Callable[[Cell], object], expected: str) -> Table:
    """Take as the header the first row with the most cells that `knows` accepts."""
    if not sheet.rows:
        raise empty_error(sheet, expected)
    scores = [len({cell for cell in row if cell is not None and knows(cell)}) for row in sheet.rows[:HEADER_DEPTH]]
    if not max(scores):
        first = ", ".join(str(cell) for cell in sheet.rows[0] if cell is not None)[:80]
        raise InputError(f'{sheet.label} has no header row: it starts "{first}". Add one with {expected}.')
    return Table(sheet, scores.index(max(scores)))


def empty_error(sheet: Sheet, expected: str) -> InputError:
    return InputError(f"{sheet.label} is empty. It needs the columns {expected}.")


def check_shape(table: Table, found: Findings) -> None:
    _check_above(table, found)
    _check_widths(table, found)


def _check_above(table: Table, found: Findings) -> None:
    """Rows above the header are left out, which is wrong if they are data or state a unit."""
    sheet = table.sheet
    titled = sum(cell is not None for cell in table.header)
    for number, row in zip(sheet.numbers, sheet.rows[: table.top]):
        filled = [cell for cell in row if cell is not None]
        start = f"{sheet.label}, row {number}: this row is above the header, and was left out"
        # Sorting a sheet with its header moves the header down among the data.
        if len(filled) >= min(titled, 3) and any(_NUMBER.fullmatch(str(cell)) for cell in filled):
            found.warnings.append(f"{start}. If it is data, move the header to the top.")
            return
        if unit := _TITLE_UNIT.search(" ".join(map(str, filled))):
            found.warnings.append(
                f'{start}, but it says "{unit[0]}". Nothing is converted: check the numbers and '
                "distance_unit, then delete the row."
            )
    if table.top:
        found.notes.append(f"{sheet.label}: the header is in row {sheet.numbers[table.top]}.")


def _check_widths(table: Table, found: Findings) -> None:
    sheet, width = table.sheet, len(table.header)
    titled = max(at for at, cell in enumerate(table.header) if cell is not None) + 1
    rows = list(zip(sheet.numbers, sheet.rows))[table.top + 1 :]
    shortest = max(width, min((len(row) for _, row in rows), default=0))
    for number, row in rows if sheet.delimiter else ():
        # An unquoted 1,234 spills into the next cell, and would be read as 1.
        spilt = len(row) > width and any(cell is not None for cell in row[titled:])
        if spilt or (len(row) > shortest and _SPLIT_NUMBER.search(sheet.delimiter.join(map(str, row)))):
            found.problems.append(
                f"{sheet.label}, row {number}: {len(row)} cells under {width} headers. "
                f'Put quotes round any value that has a "{sheet.delimiter}" in it.'
            )
    if sheet.delimiter and len(rows) > 1 and len(rows[-1][1]) < titled <= min(len(r) for _, r in rows[:-1]):
        found.warnings.append(
            f"{sheet.label}, row {rows[-1][0]}: the last row stops short, and the rest was read as empty. "
            "If the file was cut off, save it again."
        )


def is_column(cell: Cell, names: Sequence[str]) -> bool:
    title = split_title(cell)[0]
    return bool(title) and any(title in SPELLINGS[name] for name in names)


def named_columns(sheet: Sheet, required: Sequence[str], optional: Sequence[str], found: Findings) -> dict[str, Column]:
    """The columns of a plain table. The first required one holds the names."""
    wanted = [*required, *optional]
    table = find_table(sheet, lambda cell: is_column(cell, wanted), ", ".join(required))
    check_shape(table, found)
    places = {name: at for name in wanted if (at := table.find(name)) is not None}
    if required[0] not in places:
        called_name = [at for at, cell in enumerate(table.header) if split_title(cell)[0] == "name"]
        if candidates := called_name or _name_like(table):
            places[required[0]] = candidates[0]
    spare = [str(c) for at, c in enumerate(table.header) if c is not None and at not in places.values()]
    for name in wanted:
        near = suggestion(name, spare) if name not in places else ""
        if name in required and name not in places:
            add = " Add it, or rename the one that holds it." if spare else " Add it."
            mend = f"{near} Rename it." if near else add
            found.problems.append(f'{table.place}: the column "{name}" is missing.{mend}')
        elif near and name == "orders_per_year":
            found.warnings.append(f'{table.place}: there is no column "{name}".{near} If so, rename it.')
    for name, at in places.items():
        if split_title(table.header[at] if at < len(table.header) else None)[0] != key(name):
            found.notes.append(f'{sheet.label}: column {at + 1} is read as "{name}".')
    for title in (title for title in spare if split_title(title)[0] in ("unit", "uom", "unitofmeasure", "period")):
        found.warnings.append(f'{table.place}: the column "{title}" is not used. {AS_THEY_STAND}')
    if spare:
        found.notes.append(f"{sheet.label}: not used: {', '.join(spare)}.")
    return {name: table.column(at, name) for name, at in places.items()}


def _name_like(table: Table) -> list[int]:
    """The leading columns with no header, but for one that only counts the rows from 0."""
    leading = [at for at in table.unnamed() if at < 2]
    return [at for at in leading if not _counts_rows(table.column(at, "").cells)]


def _counts_rows(cells: Sequence[Cell]) -> bool:
    return [name_of(cell) for cell in cells] == [str(n) for n in range(len(cells))]


def define(column: Column, kind: str, found: Findings) -> tuple[Names, list[int]]:
    """The names that a column defines, and the position of each in the column."""
    first: dict[str, int] = {}
    for at, cell in enumerate(column.cells):
        name = "" if cell is None else name_of(cell)
        if isinstance(cell, Unreadable) or not name:
            found.problems.append(no_name(column, at))
        elif len(name) > LONGEST_NAME:
            found.problems.append(f"{column.place(at)}: the name has over {LONGEST_NAME:,} characters. Shorten it.")
        elif name in first:
            found.problems.append(
                f'{column.place(at)}: {kind} "{name}" is also in row {column.rows[first[name]]}. '
                "Give each its own name, or delete one row."
            )
        else:
            first[name] = at
    if not column.cells:
        raise InputError(f"{column.sheet.label} has no rows. Add at least one {kind}.")
    return Names(kind, first, column.sheet.label), list(first.values())


def refer(column: Column, names: Names, found: Findings) -> Ints:
    """The place of each cell among the defined names, or -1 where a problem was noted."""
    places: dict[Cell, int] = {}
    for cell in set(column.cells):
        matches = [] if cell is None or isinstance(cell, Unreadable) else names.matches(cell)
        places[cell] = matches[0] if len(matches) == 1 else -1
    result = np.array([places[cell] for cell in column.cells], dtype=np.intp)
    unknown: dict[Cell, list[int]] = defaultdict(list)
    for at in np.flatnonzero(result < 0).tolist():
        unknown[column.cells[at]].append(at)
    # One misspelt name in a long table must not bury the other problems.
    for count, (cell, (at, *repeats)) in enumerate(unknown.items()):
        if cell is None or isinstance(cell, Unreadable):
            problem = no_name(column, at)
        elif TOTAL.fullmatch(name_of(cell)):
            problem = totals_row(column, at)
        else:
            problem = f"{column.place(at)}: {names.complaint(cell, suggest=count < SUGGESTIONS)}"
        if repeats:
            problem += f" Likewise in {counted(len(repeats), 'more row')}, from row {column.rows[repeats[0]]}."
        found.problems.append(problem)
    return result


def totals_row(column: Column, at: int) -> str:
    return f'{column.place(at)}: "{column.cells[at]}" looks like a totals row. Delete the row.'


def no_name(column: Column, at: int) -> str:
    cell = column.cells[at]
    if isinstance(cell, Unreadable):
        return f"{column.place(at)}: {column.name} {cell.reason}."
    return f"{column.place(at)}: {column.name} is empty. Fill it in, or delete a row of totals or units."
