"""The names that a column defines, and those that it refers to."""

from collections import defaultdict

import numpy as np

from dpsc.spreadsheets.headers import TOTAL
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.sheets import Cell, Findings, Shown, Unreadable
from dpsc.spreadsheets.tables import Cells
from dpsc.support.arrays import Ints
from dpsc.support.errors import InputError
from dpsc.support.formatting import counted

SUGGESTIONS = 20  # for each column; finding one is slow
LONGEST_NAME = 1000


def define(column: Cells, kind: str, found: Findings) -> tuple[Names, list[int]]:
    """The names that a column defines, and the position of each in the column."""
    first: dict[str, int] = {}
    stored: dict[str, list[int]] = defaultdict(list)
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
            if isinstance(cell, Shown):
                stored[name_of(float(cell))].append(len(first))
            first[name] = at
    if not column.cells:
        raise InputError(f"{column.sheet.label} has no rows. Add at least one {kind}.")
    return Names(kind, first, column.sheet.label, stored), list(first.values())


def refer(column: Cells, names: Names, found: Findings) -> Ints:
    """The place of each cell among the defined names, or -1 where a problem was noted."""
    places: dict[Cell, int] = {}
    padded: list[Cell] = []
    for cell in dict.fromkeys(column.cells):
        matches = []
        if cell is not None and not isinstance(cell, Unreadable) and not (matches := names.matches(cell)):
            matches = names.but_for_zeros(cell)
            padded += [cell] * (len(matches) == 1)
        places[cell] = matches[0] if len(matches) == 1 else -1
    if padded:
        found.warnings.append(lost_zeros(column.place(column.cells.index(padded[0])), padded, names))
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
        found.problems.append(problem + column.likewise(repeats))
    return result


def lost_zeros(place: str, cells: list[Cell], names: Names) -> str:
    """The warning for names that matched only without their leading zeros."""
    more = f", and likewise {counted(len(cells) - 1, 'other name')}" if cells[1:] else ""
    return (
        f'{place}: {names.kind} "{name_of(cells[0])}" was read as "{names.names[names.but_for_zeros(cells[0])[0]]}" '
        f"of {names.source}{more}. A spreadsheet drops a leading zero: to keep it, format the names as text."
    )


def totals_row(column: Cells, at: int) -> str:
    return f'{column.place(at)}: "{column.cells[at]}" looks like a totals row. Delete the row.'


def no_name(column: Cells, at: int) -> str:
    cell = column.cells[at]
    if isinstance(cell, Unreadable):
        return f"{column.place(at)}: {column.name} {cell.reason}."
    return f"{column.place(at)}: {column.name} is empty. Fill it in, or delete a row of totals or units."
