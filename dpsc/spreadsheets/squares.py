"""A route planner's table from all sites to all sites, cut down to the lanes that are wanted."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet
from dpsc.spreadsheets.tables import HEADER_DEPTH, HeadedSheet, is_column


def wanted_lanes(sheet: Sheet, axes: Mapping[Field, Names], found: Findings) -> Sheet:
    """The sheet without the lanes between two sites of one kind, and without the ways back."""
    (start, origins), (end, targets) = axes.items()
    for top, row in enumerate(sheet.rows[:HEADER_DEPTH]):
        table = HeadedSheet(sheet, top)
        ends = [at for axis in axes for at, cell in enumerate(row) if is_column(cell, [axis])]
        named = [at for at, c in enumerate(row) if c is not None and (origins.matches(c) or targets.matches(c))]
        if len(ends) == 2 and not named:
            cut = _of_rows(table, ends, origins, targets)
        elif len(named) > 1 and named[0] > 0:
            turned = is_column(row[named[0] - 1], [end])
            cut = _of_matrix(table, named[0] - 1, *((end, targets, origins) if turned else (start, origins, targets)))
        else:
            continue
        if cut is not sheet:
            found.notes.append(f"{sheet.label}: only the lanes from a {origins.kind} to a {targets.kind} are read.")
        return cut
    return sheet


def _surplus(cells: Collection[Cell], opposite: Collection[Cell], own: Names, other: Names) -> set[Cell]:
    """The names at one end that belong at the other. One or two may be a slip, so all of those must be there."""
    names = set(cells) - {None}
    here, across = ({at for cell in end - {None} for at in other.matches(cell)} for end in (names, set(opposite)))
    surplus = {cell for cell in names if not own.matches(cell) and other.matches(cell)}
    return surplus if across and across <= here and any(map(own.matches, names)) else set()


def _of_rows(table: HeadedSheet, ends: list[int], origins: Names, targets: Names) -> Sheet:
    starts, stops = map(table.cells, ends)
    wrong_starts, wrong_stops = _surplus(starts, stops, origins, targets), _surplus(stops, starts, targets, origins)
    if not wrong_starts and not wrong_stops:
        return table.sheet
    lanes = list(zip(starts, stops))
    given = set(lanes)
    dropped = {
        at
        for at, (start, stop) in enumerate(lanes, table.top + 1)
        if start in wrong_starts or stop in wrong_stops
        # A lane that is only given backwards stays, to be complained of.
        if (stop, start) in given or not (targets.matches(start) and origins.matches(stop))
    }
    return table.sheet.without(dropped)


def _of_matrix(table: HeadedSheet, side: int, axis: Field, down: Names, across: Names) -> Sheet:
    labels, titles = table.cells(side), table.header[side + 1 :]
    wrong_labels, wrong_titles = _surplus(labels, titles, down, across), _surplus(titles, labels, across, down)
    if not wrong_labels and not wrong_titles:
        return table.sheet
    # The columns are emptied and not taken out, so that a message gives the others their true numbers.
    emptied = {at for at, title in enumerate(table.header) if at > side and title in wrong_titles}
    rows = [[None if at in emptied else cell for at, cell in enumerate(row)] for row in table.sheet.rows[table.top :]]
    beside = next(at for at, title in enumerate(rows[0]) if at > side and title is not None) - 1
    rows[0][side] = rows[0][side] or axis.name
    for row in (row for row in rows if len(row) > side):  # the labels move up to the first column that is left
        row += [None] * (beside + 1 - len(row))
        row[side], row[beside] = row[beside], row[side]
    sheet = replace(table.sheet, rows=[*table.sheet.rows[: table.top], *rows])
    return sheet.without({at for at, label in enumerate(labels, table.top + 1) if label in wrong_labels})
