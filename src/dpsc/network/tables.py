"""From a sheet to named columns: finding the header, and unfolding a matrix into rows."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np

from dpsc.arrays import Ints
from dpsc.errors import InputError, suggestion
from dpsc.network.headers import SPELLINGS, TOTAL, key, split_title, without_unit
from dpsc.network.names import Names, name_of
from dpsc.network.sheets import Cell, Findings, Sheet, Unreadable
from dpsc.words import listed

HEADER_DEPTH = 50
SUGGESTIONS = 20  # for each column; finding one is slow
LONGEST_NAME = 1000
_SAVED_INDEX = re.compile(r"(unnamed\d*|index|level\d|\d?)")
_SITE_TITLES = frozenset().union(*(SPELLINGS[c] for c in ("x", "lat", "lon", "supplier_x", "supplier_lat")))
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
            raise InputError(
                f'{self.place}: {titles} could each be "{name}". Keep one, or rename the others.'
            )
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
        raise _empty(sheet, expected)
    scores = [
        len({cell for cell in row if cell is not None and knows(cell)}) for row in sheet.rows[:HEADER_DEPTH]
    ]
    if not max(scores):
        first = ", ".join(str(cell) for cell in sheet.rows[0] if cell is not None)[:80]
        raise InputError(f'{sheet.label} has no header row: it starts "{first}". Add one with {expected}.')
    return Table(sheet, scores.index(max(scores)))


def _empty(sheet: Sheet, expected: str) -> InputError:
    return InputError(f"{sheet.label} is empty. It needs the columns {expected}.")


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


def _is_column(cell: Cell, names: Sequence[str]) -> bool:
    title = split_title(cell)[0]
    return bool(title) and any(title in SPELLINGS[name] for name in names)


def named_columns(
    sheet: Sheet, required: Sequence[str], optional: Sequence[str], found: Findings
) -> dict[str, Column]:
    """The columns of a plain table. The first required one holds the names."""
    wanted = [*required, *optional]
    table = find_table(sheet, lambda cell: _is_column(cell, wanted), ", ".join(required))
    _check_widths(table, found)
    places = {name: at for name in wanted if (at := table.find(name)) is not None}
    if required[0] not in places:
        called_name = [at for at, cell in enumerate(table.header) if split_title(cell)[0] == "name"]
        if candidates := called_name or _name_like(table):
            places[required[0]] = candidates[0]
    spare = [str(c) for at, c in enumerate(table.header) if c is not None and at not in places.values()]
    for name in wanted:
        near = suggestion(name, spare) if name not in places else ""
        if name in required and name not in places:
            mend = f"{near} Rename it." if near else " Add it."
            found.problems.append(f'{table.place}: the column "{name}" is missing.{mend}')
        elif near and name == "orders_per_year":
            found.warnings.append(f'{table.place}: there is no column "{name}".{near} If so, rename it.')
    for name, at in places.items():
        if split_title(table.header[at] if at < len(table.header) else None)[0] != key(name):
            found.notes.append(f'{sheet.label}: column {at + 1} is read as "{name}".')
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
            found.problems.append(
                f"{column.place(at)}: the name has over {LONGEST_NAME:,} characters. Shorten it."
            )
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
    for count, at in enumerate(np.flatnonzero(result < 0).tolist()):
        cell = column.cells[at]
        if cell is None or isinstance(cell, Unreadable):
            found.problems.append(no_name(column, at))
        elif TOTAL.fullmatch(name_of(cell)):
            found.problems.append(totals_row(column, at))
        else:
            found.problems.append(f"{column.place(at)}: {names.complaint(cell, suggest=count < SUGGESTIONS)}")
    return result


def totals_row(column: Column, at: int) -> str:
    return f'{column.place(at)}: "{column.cells[at]}" looks like a totals row. Delete the row.'


def no_name(column: Column, at: int) -> str:
    cell = column.cells[at]
    if isinstance(cell, Unreadable):
        return f"{column.place(at)}: {column.name} {cell.reason}."
    return f"{column.place(at)}: {column.name} is empty. Fill it in, or delete a row of totals or units."


@dataclass(frozen=True)
class Block:
    """A column of values, and the pair of names that each belongs to."""

    values: Column
    first: Ints
    second: Ints


def pair_blocks(sheet: Sheet, axes: Mapping[str, Names], value: str, found: Findings) -> list[Block]:
    """A value for pairs of names: as a long table, or as a matrix either way up."""
    long = [*axes, value]
    expected = ", ".join(long)
    if not sheet.rows:
        raise _empty(sheet, expected)
    titled = [row for row in sheet.rows[:HEADER_DEPTH] if sum(_is_column(cell, long) for cell in row) >= 2]
    if any(all(any(_is_column(cell, [axis]) for cell in row) for axis in axes) for row in titled):
        columns = named_columns(sheet, long, [], found)
        if len(columns) < len(long):
            return []
        first, second = (refer(columns[axis], names, found) for axis, names in axes.items())
        return [Block(columns[value], first, second)]
    if titled and not any(_heads(cell, names) for cell in titled[0] for names in axes.values()):
        named_columns(sheet, long, [], found)  # says which column is missing
        return []
    return _matrix(sheet, axes, value, expected, found)


def _heads(cell: Cell, names: Names) -> list[int]:
    if cell is None or isinstance(cell, Unreadable):
        return []
    return names.matches(cell) or names.matches(without_unit(str(cell)))


def _matrix(
    sheet: Sheet, axes: Mapping[str, Names], value: str, expected: str, found: Findings
) -> list[Block]:
    table, down, side = _orient(sheet, axes, expected)
    _check_widths(table, found)
    across = next(axis for axis in axes if axis != down)
    rows = refer(table.column(side, down), axes[down], found)
    unnamed = table.unnamed()
    seen: set[int] = set()
    blocks = []
    for at in range(max(len(table.header), max(unnamed, default=0) + 1)):
        title = table.header[at] if at < len(table.header) else None
        matches = _heads(title, axes[across])
        if (
            at == side
            or (not matches and at < side and at in unnamed)
            or (title is None and at not in unnamed)
        ):
            continue
        if title is None or isinstance(title, Unreadable):
            found.problems.append(f"{table.place}: column {at + 1} has no header. Name its {across}.")
        elif len(matches) != 1:
            total = TOTAL.fullmatch(name_of(title))
            complaint = axes[across].complaint(title, suggest=at < SUGGESTIONS)
            found.problems.append(
                f'{table.place}: "{title}" looks like a totals column. Delete the column.'
                if total
                else f"{table.place}, column {at + 1}: {complaint}"
            )
        elif matches[0] in seen:
            found.problems.append(f'{table.place}: {across} "{name_of(title)}" has two columns. Merge them.')
        else:
            seen.add(matches[0])
            column = table.column(at, value, name_of(title))
            if axes[across].matches(title):  # then any brackets belong to the name
                column = replace(column, unit=split_title(table.header[side])[1])
            same = np.full(len(rows), matches[0])
            blocks.append(Block(column, *((rows, same) if down == next(iter(axes)) else (same, rows))))
    return blocks


def _orient(sheet: Sheet, axes: Mapping[str, Names], expected: str) -> tuple[Table, str, int]:
    """A matrix's header, the axis that runs down its side, and the column that holds that axis."""
    corners = [
        (sum(bool(_heads(cell, axes[across])) for cell in row), Table(sheet, top), down, side)
        for top, row in enumerate(sheet.rows[:HEADER_DEPTH])
        for down, across in permutations(axes)
        if sum(cell is not None for cell in row) > 1 and (side := Table(sheet, top).find(down)) is not None
    ]
    # A line above the header may look like a corner too, as "Company: Acme" does.
    corner = max(corners, key=lambda reading: reading[0], default=None)
    if corner and corner[0]:
        return corner[1:]
    # The corner does not say, so the names must.
    readings = []
    for down, across in permutations(axes):
        names = axes[across]
        try:
            table = find_table(sheet, partial(_heads, names=names), expected)
        except InputError:
            continue
        side = next(at for at, cell in enumerate(table.header) if _heads(cell, names)) - 1
        if side >= 0:
            score = sum(bool(_heads(cell, names)) for cell in table.header)
            score += sum(bool(_heads(cell, axes[down])) for cell in table.column(side, down).cells)
            readings.append((score, table, down, side))
    readings.sort(key=lambda reading: -reading[0])
    if corner and not readings:
        return corner[1:]
    if not readings or (len(readings) == 2 and readings[0][0] == readings[1][0]):
        raise InputError(
            f"{sheet.label}: cannot tell what the rows and columns are. Use the columns {expected}; "
            f"or, for a matrix, head the first column {' or '.join(axes)}."
        )
    return readings[0][1:]
