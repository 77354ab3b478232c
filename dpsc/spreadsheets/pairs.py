"""Figures for pairs of names, from a long table or a matrix."""

import re
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from dataclasses import field as attribute
from functools import partial
from itertools import permutations

import numpy as np

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import REMARKS, TOTAL, split_title, without_unit
from dpsc.spreadsheets.layout import check_above, joined_header, trimmed, with_header
from dpsc.spreadsheets.measures import plain
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.qualifiers import CARRIAGE, GOODS, LENGTH, MONEY, SITES, not_understood
from dpsc.spreadsheets.records import named_columns
from dpsc.spreadsheets.references import SUGGESTIONS, lost_zeros, refer
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, Unreadable, as_name, cell_at, is_figure
from dpsc.spreadsheets.sides import spare_columns
from dpsc.spreadsheets.spills import check_widths
from dpsc.spreadsheets.squares import wanted_lanes
from dpsc.spreadsheets.tables import HEADER_DEPTH, Caption, Cells, HeadedSheet, empty_error, find_table, is_column
from dpsc.spreadsheets.unseen import some, warn_of_hidden, warn_of_unused
from dpsc.support.arrays import Ints
from dpsc.support.errors import InputError
from dpsc.support.formatting import listed

# A title made of these words, and of what it mentions, speaks of the figures and of nothing else.
_PLAIN = f"{SITES} {CARRIAGE} {GOODS} {LENGTH} {MONEY}"

Axes = Mapping[Field, Names]  # the two columns of names, and the names that each may hold


@dataclass(frozen=True)
class PairCells:
    """A column of values, and the pair of names that each belongs to."""

    values: Cells
    first: Ints
    second: Ints
    keys: Mapping[str, Cells] = attribute(default_factory=dict)  # further columns that say what each row is about
    layer: Ints | None = None  # each cell's place along a third axis, which the caller makes of those

    @property
    def layers(self) -> Ints:
        return np.zeros_like(self.first) if self.layer is None else self.layer


def read_pairs(
    sheet: Sheet,
    axes: Axes,
    values: Sequence[Field],
    found: Findings,
    keys: Sequence[Field] = (),
    headed: Sequence[int] = (),
) -> list[PairCells]:
    """The columns of figures in a long table, or in a matrix either way up.

    A long table may have any of `values`, or the first of them in each of the columns `headed`. A matrix holds the
    first, unless its corner mentions another. Either may have `keys`, further columns of names.
    """
    long = [*axes, *([] if headed else values)]
    expected = ", ".join(field.name for field in [*axes, values[0]])
    if not sheet.rows:
        raise empty_error(sheet, expected)
    if all(axis.stand_ins for axis in axes):  # the two ends of lanes
        sheet = wanted_lanes(sheet, axes, found)
    if not headed:
        if matrix := _stacked_matrix(sheet, axes) or _plain_matrix(sheet, axes, values, expected):
            return _matrix(*matrix, axes, values, keys, found)
        table = joined_header(find_table(sheet, lambda cell: is_column(cell, long), expected), long)
        if not any(is_column(cell, values) for cell in table.header):
            _refuse_other_figures(table, values)
            long[len(axes)] = replace(values[0], required=True)
    columns = named_columns(sheet, [*long, *keys], found, headed=dict.fromkeys(headed, values[0]))
    if any(field.required and field.name not in columns for field in [*long, *keys]):
        return []
    _refuse_swapped(columns, axes)
    first, second = (refer(columns[axis.name], names, found) for axis, names in axes.items())
    further = {field.name: columns[field.name] for field in keys if field.name in columns}
    figures = [cells for field in values for cells in columns.values() if cells.name == field.name]
    return [PairCells(cells, first, second, further) for cells in figures]


def _plain_matrix(
    sheet: Sheet, axes: Axes, values: Sequence[Field], expected: str
) -> tuple[HeadedSheet, Field, int] | None:
    """How the sheet is a matrix, or None if it is a long table."""
    titled = [row for row in sheet.rows[:HEADER_DEPTH] if sum(is_column(c, [*axes, *values]) for c in set(row)) >= 2]
    both = [row for row in titled if all(any(is_column(cell, [axis]) for cell in row) for axis in axes)]
    if not both and (not titled or any(_heads(cell, names) for cell in titled[0] for names in axes.values())):
        return _orient(sheet, axes, expected)
    # A line such as "From, May, To, June" or "Distance, Cost" above a matrix looks like the header of a long table.
    if not any(is_column(cell, values) for row in both for cell in row):
        with suppress(InputError):
            table, down, side = _orient(sheet, axes, expected)
            if all(table.header is not row for row in titled) and not _heads(table.header[side], axes[down]):
                return table, down, side
    return None


def _refuse_swapped(columns: Mapping[str, Cells], axes: Axes) -> None:
    """Else every name would be unknown, with the advice to add it to the wrong table."""
    one, other = axes
    if columns[one.name].cells and all(
        _heads(cell, axes[opposite]) and not _heads(cell, axes[axis])
        for axis, opposite in ((one, other), (other, one))
        for cell in columns[axis.name].cells[:SUGGESTIONS]
    ):
        raise InputError(
            f"{columns[one.name].header_place}: the column for the {axes[one].kind} holds {axes[other].kind}s, and the "
            "other way round. Swap their headers."
        )


def _heads(cell: Cell, names: Names) -> list[int]:
    if (cell := as_name(cell)) is None or isinstance(cell, Unreadable):
        return []
    return names.matches(cell) or names.matches(without_unit(str(cell))) or names.but_for_zeros(cell)


def _mentioned(text: str, values: Sequence[Field]) -> list[Field]:
    return [field for field in values if field.mentions and re.search(field.mentions, plain(text))]


def _refuse_other_figures(table: HeadedSheet, values: Sequence[Field]) -> None:
    """Told only that distances are missing, a user might give that name to a column of costs."""
    for title in table.header:
        if others := [field for field in _mentioned(str(title), values) if field is not values[0]]:
            raise InputError(
                f"{table.place}: there is none of the columns {', '.join(field.name for field in values)}. "
                f'If "{title}" is the {others[0].name} for one unit over the whole lane, rename it {others[0].name}.'
            )


def _figures_of(table: HeadedSheet, side: int, values: Sequence[Field], found: Findings) -> Field:
    """What the figures of a matrix are, by its corner or else by its title."""
    corner = str(table.header[side] or "")
    if len(mentioned := _mentioned(corner, values)) > 1:
        options = listed(field.name for field in mentioned)
        raise InputError(f'{table.place}: the corner "{corner}" speaks of both {options}. Make it name one.')
    if not mentioned:
        return _figures_by_title(table, values, found)
    if mentioned[0] is not values[0]:
        found.notes.append(
            f'{table.sheet.label}: the corner says "{corner}", so the figures are read as "{mentioned[0].name}".'
        )
    return mentioned[0]


def _figures_by_title(table: HeadedSheet, values: Sequence[Field], found: Findings) -> Field:
    """A title may be the same on every sheet, so one that speaks of other figures than the usual draws a warning."""
    titles = [(title, _mentioned(title.text, values)) for title in [*table.captions, *_formats(table)]]
    titles = [(title, named) for title, named in titles if named and title.kind != "above"]
    clear = {
        named[0]: title
        for title, named in titles
        if len(named) == 1 and title.kind == "title" and _is_plain(title.text, named[0])
    }
    if len(clear) > 1:
        options = listed(field.name for field in clear)
        raise InputError(f"{table.place}: the titles speak of both {options}. Write one of them in the corner.")
    chosen = next(iter(clear), values[0])
    doubts = [(clear[chosen], [chosen])] if clear else titles
    for title, named in [(title, named) for title, named in doubts if named != [values[0]]][:1]:
        found.warnings.append(
            f'{title.place} says "{title.text}", {"so" if clear else "but"} the figures were read as "{chosen.name}". '
            f"To leave no doubt, write {values[0].name} or {named[-1].name} in the corner of the matrix."
        )
    return chosen


def _formats(table: HeadedSheet) -> list[Caption]:
    return [
        Caption(text, f"{table.sheet.label}: the number format", "format") for text in table.sheet.format_units.values()
    ]


def _is_plain(title: str, field: Field) -> bool:
    """Whether a title such as "Freight costs in $ per pallet" says no more than what the figures are."""
    return not not_understood(re.sub(field.mentions, " ", plain(title)), _PLAIN)


def _matrix(
    whole: HeadedSheet,
    down: Field,
    side: int,
    axes: Axes,
    values: Sequence[Field],
    keys: Sequence[Field],
    found: Findings,
) -> list[PairCells]:
    across = next(axis for axis in axes if axis != down)
    further = {
        at: field
        for field in keys
        if (at := whole.find(field)) is not None and not _heads(whole.header[at], axes[across])
    }
    headed = _headings(whole, side, further, across, axes[across], found)
    any_value = Field("figure", words={word: value for field in values for word, value in field.words.items()})
    table = trimmed(whole, {side: down} | dict.fromkeys(headed, any_value), [side], found)
    value = _figures_of(table, side, values, found)
    check_above(table, found)
    used = {side: down} | further | dict.fromkeys(headed, value)
    check_widths(table, used, found)
    headless = _headless(table, side, used)
    found.problems += [f"{table.place}: column {at + 1} has no header. Name its {across.name}." for at in headless]
    if not found.problems:
        found.spare += spare_columns(table, used, warn_of_unused(whole, used, found))
    warn_of_hidden(table, used, found)
    if isinstance(corner := table.header[side], str):
        table = replace(table, captions=(*table.captions, Caption(corner, table.place, "corner")))
    rows = refer(table.column(side, down), axes[down], found)
    columns, named = [], {field.name: table.column(at, field) for at, field in further.items()}
    for at, place in headed.items():
        title = as_name(table.header[at])
        # Where the name is matched whole, any brackets belong to it.
        column = table.column(at, value, name_of(title), has_unit=not axes[across].matches(title))
        same = np.full(len(rows), place)
        first, second = (rows, same) if down == next(iter(axes)) else (same, rows)
        columns.append(PairCells(column, first, second, named))
    return columns


def _headless(table: HeadedSheet, side: int, used: Mapping[int, Field]) -> list[int]:
    """The columns with figures and no header. Past a gap, they are something else beside the table."""
    end = max(used) + 1
    while end < table.width and any(cell is not None for cell in table.cells(end)):
        end += 1
    return [
        at for at in range(side + 1, end) if cell_at(table.header, at) is None and any(map(is_figure, table.cells(at)))
    ]


def _headings(
    table: HeadedSheet, side: int, keys: Container[int], across: Field, names: Names, found: Findings
) -> dict[int, int]:
    """The columns of a matrix, and the place of each among the names."""
    headed: dict[int, int] = {}
    seen: set[int] = set()
    padded: list[Cell] = []
    twice = []
    for at, title in enumerate(map(as_name, table.header)):
        matches = _heads(title, names)
        if at == side or at in keys or title is None or (not matches and _is_aside(table, at, side)):
            continue
        if isinstance(title, Unreadable):
            found.problems.append(f"{table.place}: the header of column {at + 1} {title.reason}.")
        elif len(matches) != 1:
            found.problems.append(
                f'{table.place}: "{title}" looks like a totals column. Delete the column.'
                if TOTAL.fullmatch(name_of(title))
                else f"{table.place}, column {at + 1}: {names.complaint(title, suggest=at < SUGGESTIONS)}"
            )
        elif matches[0] in seen:
            twice.append(name_of(title))
        else:
            headed[at] = matches[0]
            seen.add(matches[0])
            padded += [title] * (not names.matches(title) and bool(names.but_for_zeros(title)))
    if twice:
        others = f" Likewise {some(dict.fromkeys(twice[1:]))}." if twice[1:] else ""
        found.problems.append(f'{table.place}: {across.name} "{twice[0]}" has two columns. Merge them.{others}')
    if padded:
        found.warnings.append(lost_zeros(table.place, padded, names))
    return headed


def _is_aside(table: HeadedSheet, at: int, side: int) -> bool:
    """Whether a column that no known name heads is no part of the matrix: a saved index, a copy, or notes."""
    title, cells = table.header[at], table.cells(at)
    if (title == table.header[side] and cells == table.cells(side)) or (at < side and at in table.unnamed()):
        return True
    after_gap = at > side + 1 and table.header[at - 1] is None
    return (after_gap or bool(REMARKS.fullmatch(split_title(title)[0]))) and not any(map(is_figure, cells))


def _stacked_matrix(sheet: Sheet, axes: Axes) -> tuple[HeadedSheet, Field, int] | None:
    """A matrix whose header has two rows: the corner and a title in the first, and the names in the second."""
    for top, (upper, lower) in enumerate(zip(sheet.rows[:HEADER_DEPTH], sheet.rows[1 : HEADER_DEPTH + 1])):
        for down, across in permutations(axes):
            side = next((at for at, cell in enumerate(upper[:HEADER_DEPTH]) if is_column(cell, [down])), None)
            if side is None or cell_at(lower, side) not in (None, upper[side]):
                continue
            others = [cell for cell in lower[side + 1 :] if cell is not None]
            titles = {cell for cell in upper[side + 1 :] if cell is not None}
            names = axes[across]
            if (
                len(titles) == 1
                and not _heads(titles.pop(), names)
                and 2 * sum(bool(_heads(c, names)) for c in others) > len(others)
            ):
                header = [*lower[:side], upper[side], *lower[side + 1 :]]
                return HeadedSheet(with_header(sheet, top + 1, header), top + 1), down, side
    return None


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
            score += sum(bool(_heads(cell, axes[down])) for cell in table.cells(side))
            readings.append((score, table, down, side))
    readings.sort(key=lambda reading: -reading[0])
    if corner and not readings:
        return corner[1:]
    if not readings or (len(readings) == 2 and readings[0][0] == readings[1][0]):
        raise InputError(
            f"{sheet.label}: cannot tell what the rows and columns are. Use the columns {expected}; "
            f"or, for a matrix, head the first column {' or '.join(axis.name for axis in axes)}."
        )
    _, table, down, side = readings[0]
    # With zones named 1, 2 and 3, a row of data such as W,1,3 looks like a header.
    if _heads(table.header[side], axes[down]) and not is_column(table.header[side], [down]):
        titles = [at for at, row in enumerate(sheet.rows[: table.top]) if sum(cell is not None for cell in row) > 1]
        first = ", ".join(name_of(cell) for cell in sheet.rows[max(titles, default=0)] if cell is not None)[:80]
        raise InputError(
            f'{sheet.place(max(titles, default=0))}: "{first}" is no header that says which column is which. '
            f"Head the columns {expected}; or, for a matrix, put {down.name} in the corner."
        )
    return table, down, side
