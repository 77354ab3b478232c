"""Rows of a CSV file that do not fit their header. An unquoted 1,200 is two cells, and would be read as 1."""

import re
import statistics
from collections.abc import Mapping
from dataclasses import dataclass

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import REMARKS, split_title
from dpsc.spreadsheets.sheets import Cell, Findings, cell_at, is_figure
from dpsc.spreadsheets.tables import HeadedSheet
from dpsc.support.errors import InputError

_SPLIT_NUMBER = re.compile(r"(^|,)\D?\d{1,3},\d{3}(\.\d+)?,")
_THOUSANDS = re.compile(r"\D?[1-9]\d{0,2}")
_REST = re.compile(r"\d{3}(\.\d+)?")
ROWS_TRIED = 1000
ROWS_COMPARED = 20


@dataclass(frozen=True)
class Spill:
    rows: list[int]  # of the table's body
    column: int  # where the first of them has the start of the number
    sure: bool


def check_widths(table: HeadedSheet, columns: Mapping[int, Field], found: Findings) -> None:
    """Refuse a table whose cells may have slipped into other columns. `columns` are those that are read."""
    sheet, rows = table.sheet, table.body
    if not sheet.delimiter:
        return
    titled = max(at for at, cell in enumerate(table.header) if cell is not None) + 1
    _refuse_long_rows(table, titled)
    _check_split_numbers(table, columns, found)
    if len(rows) > 1 and len(rows[-1]) < titled <= min(map(len, rows[:-1])):
        found.warnings.append(
            f"{sheet.label}, row {sheet.numbers[-1]}: the last row stops short, and the rest was read as empty. "
            "If the file was cut off, save it again."
        )


def _refuse_long_rows(table: HeadedSheet, titled: int) -> None:
    sheet, width = table.sheet, len(table.header)
    rows, numbers = table.body, sheet.numbers[table.top + 1 :]
    shortest = max(width, min(map(len, rows), default=0))
    long = [
        at
        for at, row in enumerate(rows)
        if len(row) > width
        and (
            _spills(row, titled) or (len(row) > shortest and _SPLIT_NUMBER.search(sheet.delimiter.join(map(str, row))))
        )
    ]
    if long:
        raise InputError(
            f"{sheet.label}, row {numbers[long[0]]}: {len(rows[long[0]])} cells under {width} headers. "
            f'Put quotes round any value that has a "{sheet.delimiter}" in it.' + table.column(0, "").likewise(long[1:])
        )


def _spills(row: list[Cell], titled: int) -> bool:
    """Whether something stands past the last title, other than a note set apart from the table."""
    return row[titled] is not None or any(map(is_figure, row[titled:]))


def _check_split_numbers(table: HeadedSheet, columns: Mapping[int, Field], found: Findings) -> None:
    """Look for a number that spilt into a last column which had room for it."""
    figures = [at for at, field in columns.items() if field.is_numeric]
    amounts = [at for at in figures if not columns[at].in_degrees]
    if table.sheet.delimiter != "," or not amounts:
        return
    last = max(figures)
    spill = _into_spare_column(table, columns, amounts, last) or _into_empty_figure(table.body, amounts, last)
    if spill and spill.sure:
        raise InputError(_message(table, spill))
    if spill:
        found.warnings.append(_message(table, spill))


def _into_spare_column(table: HeadedSheet, columns: Mapping[int, Field], amounts: list[int], last: int) -> Spill | None:
    """Rows whose last figure seems pushed into the next column."""
    rows, cells, field = table.body, table.cells(last + 1), columns.get(last + 1)
    landed = [] if field and field.required else [at for at, cell in enumerate(cells) if cell and is_figure(cell)]
    if not landed:
        return None
    title, first, in_all = cell_at(table.header, last + 1), rows[landed[0]], len(landed) == len(rows)
    is_for_words = title is None or field is not None or bool(REMARKS.fullmatch(split_title(title)[0]))
    if last in amounts and all(_is_cut(rows[at], last) and not any(rows[at][last + 2 :]) for at in landed):
        if in_all:
            return Spill(landed, last, True) if is_for_words else None
        stands_out = any(len(row) <= last + 1 for row in rows) or any(cell and not is_figure(cell) for cell in cells)
        whole = [row for row, cell in zip(rows, cells) if not is_figure(cell)]
        is_small = len(str(first[last])) == 1 or _is_small(first, last, whole, 3)
        return Spill(landed, last, _has_zeros(first, last) or (is_small and (is_for_words or stands_out)))
    if in_all:
        return None
    # The cut may be further left, and have moved all that follows.
    if (cut := _likeliest_cut(first, rows, amounts)) is not None and all(
        any(_is_cut(rows[row], at) for at in amounts) for row in landed
    ):
        return Spill(landed, cut, is_for_words or _has_zeros(first, cut))
    # A decimal comma cuts a number too, but 12,5 looks less like one than 1,200 does.
    digits = last in amounts and all(f"{rows[at][last]}{cells[at]}".isdigit() for at in landed)
    return Spill(landed, last, False) if digits and is_for_words and title is not None else None


def _into_empty_figure(rows: list[list[Cell]], amounts: list[int], last: int) -> Spill | None:
    """The same where rows leave off their empty cells, so that the spill may fill a column that is read."""
    shortest = min(map(len, rows), default=0)
    longer = [at for at, row in enumerate(rows) if len(row) > shortest] if shortest <= last else []
    cuts = {at: cut for at in longer[:ROWS_TRIED] if (cut := _likeliest_cut(rows[at], rows, amounts[:50])) is not None}
    return next((Spill(list(cuts), cut, _has_zeros(rows[at], cut)) for at, cut in cuts.items()), None)


def _is_cut(row: list[Cell], at: int) -> bool:
    return bool(_THOUSANDS.fullmatch(str(cell_at(row, at))) and _REST.fullmatch(str(cell_at(row, at + 1))))


def _has_zeros(row: list[Cell], at: int) -> bool:
    """No figure but the rest of a larger one is written 000."""
    return str(row[at + 1]).startswith("00")


def _is_small(row: list[Cell], at: int, rows: list[list[Cell]], times: float) -> bool:
    """Whether a cell is so many times smaller than its column is in the other rows."""
    cells = (cell_at(other, at) for other in rows[:ROWS_COMPARED] if other is not row)
    others = [float(cell) for cell in cells if isinstance(cell, str) and re.fullmatch(r"[0-9]+(\.[0-9]+)?", cell)]
    return bool(others) and statistics.median(others) > times * float(re.sub(r"\D", "", str(row[at])))


def _likeliest_cut(row: list[Cell], rows: list[list[Cell]], amounts: list[int]) -> int | None:
    cuts = (at for at in amounts if _is_cut(row, at))
    return next((at for at in cuts if _has_zeros(row, at) or _is_small(row, at, rows, 30)), None)


def _message(table: HeadedSheet, spill: Spill) -> str:
    row, at = table.body[spill.rows[0]], spill.column
    column, number = table.column(at, ""), f"{row[at]},{row[at + 1]}"
    return (
        f"{column.place(spill.rows[0])}: {number} {'looks like' if spill.sure else 'may be'} one number cut in two by "
        f'its comma, which leaves {row[at]} under "{cell_at(table.header, at)}". If so, put quotes round it: '
        f'"{number}". If not, give every row the same number of cells, and each column a header that says what it is.'
        + column.likewise(spill.rows[1:])
    )
