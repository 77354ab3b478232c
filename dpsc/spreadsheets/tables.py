"""From a sheet to named columns: finding the header, and the names that a column defines or refers to."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

import numpy as np

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import TOTAL, key, split_title
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, Unreadable
from dpsc.support.arrays import Ints
from dpsc.support.errors import InputError, suggestion
from dpsc.support.words import counted, listed

HEADER_DEPTH = 50
SUGGESTIONS = 20  # for each column; finding one is slow
LONGEST_NAME = 1000
_SAVED_INDEX = re.compile(r"(unnamed\d*|index|level\d|\d?)")
SLIP = 0.8  # how like a column's name a title must be, to pass for a misspelling of it
_NUMBER = re.compile(r"-?\d[\d.,]*")
AS_THEY_STAND = "Figures are taken as they stand, for one year: convert any that are in another unit."
_TITLE_UNIT = re.compile(r"\b(km|kilomet\w+|thousands|millions|000s|monthly|weekly|per (month|week))\b", re.I)
_SPLIT_NUMBER = re.compile(r"(^|,)\D?\d{1,3},\d{3}(\.\d+)?,")


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of one column, and the rows in which they stand."""

    sheet: Sheet
    field: Field
    cells: list[Cell]
    rows: list[int]
    unit: str = ""
    heading: str = ""  # of a matrix column
    header_place: str = ""

    @property
    def name(self) -> str:
        return self.field.name

    def place(self, at: int) -> str:
        column = f', column "{self.heading}"' if self.heading else ""
        return f"{self.sheet.label}, row {self.rows[at]}{column}" if self.rows else self.sheet.label


@dataclass(frozen=True)
class HeadedSheet:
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

    def column(self, at: int, field: Field | str, heading: str = "") -> Cells:
        """The cells below the header. A name alone stands for a column of plain amounts."""
        field = Field(field) if isinstance(field, str) else field
        cells = [row[at] if at < len(row) else None for row in self.sheet.rows[self.top + 1 :]]
        unit = split_title(self.header[at])[1] if at < len(self.header) else ""
        return Cells(self.sheet, field, cells, self.sheet.numbers[self.top + 1 :], unit, heading, self.place)

    def find(self, field: Field) -> int | None:
        """Where the column stands, under any of its spellings."""
        keys = [split_title(cell)[0] for cell in self.header]
        places = [at for at, k in enumerate(keys) if k == key(field.name)]
        return self.only(places or [at for at, k in enumerate(keys) if k in field.spellings], field)

    def only(self, places: list[int], field: Field) -> int | None:
        """The first of the places that could hold a column. Copies are harmless, but rivals are refused."""
        if len({tuple(self.column(at, field).cells) for at in places}) > 1:
            titles = listed(f'"{self.header[at]}"' for at in places)
            raise InputError(f'{self.place}: {titles} could each be "{field.name}". Keep one, or rename the others.')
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


def find_table(sheet: Sheet, knows: Callable[[Cell], object], expected: str) -> HeadedSheet:
    """Take as the header the first row with the most cells that `knows` accepts."""
    if not sheet.rows:
        raise empty_error(sheet, expected)
    scores = [len({cell for cell in row if cell is not None and knows(cell)}) for row in sheet.rows[:HEADER_DEPTH]]
    if not max(scores):
        first = ", ".join(str(cell) for cell in sheet.rows[0] if cell is not None)[:80]
        raise InputError(f'{sheet.label} has no header row: it starts "{first}". Add one with {expected}.')
    return HeadedSheet(sheet, scores.index(max(scores)))


def empty_error(sheet: Sheet, expected: str) -> InputError:
    return InputError(f"{sheet.label} is empty. It needs the columns {expected}.")


def check_shape(table: HeadedSheet, found: Findings) -> None:
    _check_above(table, found)
    _check_widths(table, found)


def _check_above(table: HeadedSheet, found: Findings) -> None:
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
                "their unit, then delete the row."
            )
    if table.top:
        found.notes.append(f"{sheet.label}: the header is in row {sheet.numbers[table.top]}.")


def _check_widths(table: HeadedSheet, found: Findings) -> None:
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


def is_column(cell: Cell, fields: Sequence[Field]) -> bool:
    title = split_title(cell)[0]
    return bool(title) and any(title in field.spellings for field in fields)


def named_columns(
    sheet: Sheet, fields: Sequence[Field], found: Findings, titles: Container[str] = ()
) -> dict[str, Cells]:
    """The columns of a plain table, by name. The first field holds the rows' names.

    `titles` are the keys of headers that mean something in other tables, and so are not guessed at here.
    """
    expected = ", ".join(field.name for field in fields if field.required)
    table = find_table(sheet, lambda cell: is_column(cell, fields), expected)
    check_shape(table, found)
    places = {field: at for field in fields if (at := table.find(field)) is not None}
    if not any(field.is_coordinate for field in places):
        places |= _geocoded(table, fields, titles)
    if fields[0] not in places:
        called_name = [at for at, cell in enumerate(table.header) if split_title(cell)[0] == "name"]
        if candidates := called_name or _name_like(table):
            places[fields[0]] = candidates[0]
    spare = [str(c) for at, c in enumerate(table.header) if c is not None and at not in places.values()]
    for field in fields:
        if field not in places and not field.is_coordinate:
            _note_absence(table, field, spare, titles, found)
    for field, at in places.items():
        if split_title(table.header[at] if at < len(table.header) else None)[0] != key(field.name):
            found.notes.append(f'{sheet.label}: column {at + 1} is read as "{field.name}".')
    for title in (title for title in spare if split_title(title)[0] in ("unit", "uom", "unitofmeasure", "period")):
        found.warnings.append(f'{table.place}: the column "{title}" is not used. {AS_THEY_STAND}')
    if spare:
        found.notes.append(f"{sheet.label}: not used: {', '.join(spare)}.")
    return {field.name: table.column(at, field) for field, at in places.items()}


def _geocoded(table: HeadedSheet, fields: Sequence[Field], titles: Container[str]) -> dict[Field, int]:
    """Geocoders put a prefix before lat and lon, as in geo_lat."""
    endings = ["" if split_title(c)[0] in titles else re.split(r"[\W_]+", str(c).lower())[-1] for c in table.header]
    matches = {f: [at for at, word in enumerate(endings) if word in f.spellings] for f in fields if f.in_degrees}
    if len({field.form for field, places in matches.items() if places}) < 2:
        return {}
    return {field: at for field, places in matches.items() if (at := table.only(places, field)) is not None}


def _note_absence(table: HeadedSheet, field: Field, spare: list[str], titles: Container[str], found: Findings) -> None:
    """A column that may be left out must not be lost to a slip in its title."""
    missing = f'{table.place}: the column "{field.name}" is missing.'
    if field.required:
        add = " Add it, or rename the one that holds it." if spare else " Add it."
        near = suggestion(field.name, spare)
        found.problems.append(f"{missing}{near} Rename it." if near else missing + add)
        return
    unknown = {split_title(title)[0]: title for title in spare if split_title(title)[0] not in titles}
    alike = difflib.get_close_matches(key(field.name), unknown, n=1, cutoff=SLIP)
    if alike and field.usual:
        found.problems.append(f'{missing} Did you mean "{unknown[alike[0]]}"? Rename it, or remove it.')
        return
    if field.usual:
        alike = [k for k in unknown if key(field.name) in k] or difflib.get_close_matches(key(field.name), unknown, 1)
    if alike:
        found.warnings.append(
            f'{table.place}: there is no column "{field.name}". Did you mean "{unknown[alike[0]]}"? If so, rename it.'
        )


def _name_like(table: HeadedSheet) -> list[int]:
    """The leading columns with no header, but for one that only counts the rows from 0."""
    leading = [at for at in table.unnamed() if at < 2]
    return [at for at in leading if not _counts_rows(table.column(at, "").cells)]


def _counts_rows(cells: Sequence[Cell]) -> bool:
    return [name_of(cell) for cell in cells] == [str(n) for n in range(len(cells))]


def define(column: Cells, kind: str, found: Findings) -> tuple[Names, list[int]]:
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


def refer(column: Cells, names: Names, found: Findings) -> Ints:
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


def totals_row(column: Cells, at: int) -> str:
    return f'{column.place(at)}: "{column.cells[at]}" looks like a totals row. Delete the row.'


def no_name(column: Cells, at: int) -> str:
    cell = column.cells[at]
    if isinstance(cell, Unreadable):
        return f"{column.place(at)}: {column.name} {cell.reason}."
    return f"{column.place(at)}: {column.name} is empty. Fill it in, or delete a row of totals or units."
