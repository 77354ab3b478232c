"""Demand and distances: a value for each pair of names, from a long table or a matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np

from dpsc.spreadsheets.headers import TOTAL, split_title, without_unit
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, Unreadable
from dpsc.spreadsheets.tables import (
    HEADER_DEPTH,
    SUGGESTIONS,
    Column,
    Table,
    check_shape,
    empty_error,
    find_table,
    is_column,
    named_columns,
    refer,
)
from dpsc.support.arrays import Ints
from dpsc.support.errors import InputError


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
        raise empty_error(sheet, expected)
    titled = [row for row in sheet.rows[:HEADER_DEPTH] if sum(is_column(cell, long) for cell in row) >= 2]
    if any(all(any(is_column(cell, [axis]) for cell in row) for axis in axes) for row in titled):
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


def _matrix(sheet: Sheet, axes: Mapping[str, Names], value: str, expected: str, found: Findings) -> list[Block]:
    table, down, side = _orient(sheet, axes, expected)
    check_shape(table, found)
    across = next(axis for axis in axes if axis != down)
    rows = refer(table.column(side, down), axes[down], found)
    unnamed, side_cells = table.unnamed(), table.column(side, down).cells
    seen: set[int] = set()
    blocks = []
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
