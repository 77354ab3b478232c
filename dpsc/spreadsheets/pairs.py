"""Figures for pairs of names, from a long table or a matrix."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import TOTAL, split_title, without_unit
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, Unreadable
from dpsc.spreadsheets.tables import (
    HEADER_DEPTH,
    SUGGESTIONS,
    Cells,
    HeadedSheet,
    check_shape,
    empty_error,
    find_table,
    is_column,
    named_columns,
    refer,
)
from dpsc.support.arrays import Ints
from dpsc.support.errors import InputError
from dpsc.support.words import listed

Axes = Mapping[Field, Names]  # the two columns of names, and the names that each may hold


@dataclass(frozen=True)
class PairCells:
    """A column of values, and the pair of names that each belongs to."""

    values: Cells
    first: Ints
    second: Ints


def read_pairs(sheet: Sheet, axes: Axes, values: Sequence[Field], found: Findings) -> list[PairCells]:
    """The columns of figures in a long table, or in a matrix either way up.

    A long table may have any of `values`. A matrix holds the first, unless its corner mentions another.
    """
    long = [*axes, *values]
    expected = ", ".join(field.name for field in [*axes, values[0]])
    if not sheet.rows:
        raise empty_error(sheet, expected)
    titled = [row for row in sheet.rows[:HEADER_DEPTH] if sum(is_column(cell, long) for cell in row) >= 2]
    has_both_axes = any(all(any(is_column(cell, [axis]) for cell in row) for axis in axes) for row in titled)
    if not has_both_axes and (not titled or any(_heads(cell, names) for cell in titled[0] for names in axes.values())):
        return _matrix(sheet, axes, values, expected, found)
    if not any(is_column(cell, values) for row in titled for cell in row):
        long[len(axes)] = replace(values[0], required=True)
    columns = named_columns(sheet, long, found)
    if any(field.required and field.name not in columns for field in long):
        return []
    first, second = (refer(columns[axis.name], names, found) for axis, names in axes.items())
    return [PairCells(columns[field.name], first, second) for field in values if field.name in columns]


def _heads(cell: Cell, names: Names) -> list[int]:
    if cell is None or isinstance(cell, Unreadable):
        return []
    return names.matches(cell) or names.matches(without_unit(str(cell)))


def _figures_of(table: HeadedSheet, side: int, values: Sequence[Field], found: Findings) -> Field:
    """What the figures of a matrix are, by its corner."""
    corner = str(table.header[side] or "")
    mentioned = [field for field in values if field.mentions and re.search(field.mentions, corner, re.IGNORECASE)]
    if len(mentioned) > 1:
        options = listed(field.name for field in mentioned)
        raise InputError(f'{table.place}: the corner "{corner}" speaks of both {options}. Make it name one.')
    if mentioned and mentioned[0] is not values[0]:
        found.notes.append(
            f'{table.sheet.label}: the corner says "{corner}", so the figures are read as "{mentioned[0].name}".'
        )
    return (mentioned or values)[0]


def _matrix(sheet: Sheet, axes: Axes, values: Sequence[Field], expected: str, found: Findings) -> list[PairCells]:
    table, down, side = _orient(sheet, axes, expected)
    check_shape(table, found)
    value = _figures_of(table, side, values, found)
    across = next(axis for axis in axes if axis != down)
    rows = refer(table.column(side, down), axes[down], found)
    unnamed, side_cells = table.unnamed(), table.column(side, down).cells
    seen: set[int] = set()
    columns = []
    for at in range(max(len(table.header), max(unnamed, default=0) + 1)):
        title = table.header[at] if at < len(table.header) else None
        matches = _heads(title, axes[across])
        if (
            at == side
            or (not matches and title == table.header[side] and table.column(at, down).cells == side_cells)
            or (not matches and at < side and at in unnamed)
            or (title is None and at not in unnamed)
        ):
            continue
        if title is None or isinstance(title, Unreadable):
            found.problems.append(f"{table.place}: column {at + 1} has no header. Name its {across.name}.")
        elif len(matches) != 1:
            total = TOTAL.fullmatch(name_of(title))
            complaint = axes[across].complaint(title, suggest=at < SUGGESTIONS)
            found.problems.append(
                f'{table.place}: "{title}" looks like a totals column. Delete the column.'
                if total
                else f"{table.place}, column {at + 1}: {complaint}"
            )
        elif matches[0] in seen:
            found.problems.append(f'{table.place}: {across.name} "{name_of(title)}" has two columns. Merge them.')
        else:
            seen.add(matches[0])
            column = table.column(at, value, name_of(title))
            if axes[across].matches(title):  # then any brackets belong to the name
                column = replace(column, unit=split_title(table.header[side])[1])
            same = np.full(len(rows), matches[0])
            columns.append(PairCells(column, *((rows, same) if down == next(iter(axes)) else (same, rows))))
    return columns


def _orient(sheet: Sheet, axes: Axes, expected: str) -> tuple[HeadedSheet, Field, int]:
    """A matrix's header, the axis that runs down its side, and the column that holds that axis."""
    corners = [
        (sum(bool(_heads(cell, axes[across])) for cell in row), HeadedSheet(sheet, top), down, side)
        for top, row in enumerate(sheet.rows[:HEADER_DEPTH])
        for down, across in permutations(axes)
        if sum(cell is not None for cell in row) > 1 and (side := HeadedSheet(sheet, top).find(down)) is not None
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
            f"or, for a matrix, head the first column {' or '.join(axis.name for axis in axes)}."
        )
    return readings[0][1:]
