"""Rows of a CSV file that do not fit their header. An unquoted 1,200 is two cells, and would be read as 1."""

import re
import statistics
from collections.abc import Mapping

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import REMARKS, split_title
from dpsc.spreadsheets.sheets import Cell, Findings, cell_at, is_figure
from dpsc.spreadsheets.tables import HeadedSheet
from dpsc.support.errors import InputError

_SPLIT_NUMBER = re.compile(r"(^|,)\D?\d{1,3},\d{3}(\.\d+)?,")
_THOUSANDS = re.compile(r"\D?[1-9]\d{0,2}")
_REST = re.compile(r"\d{3}(\.\d+)?")
ROWS_COMPARED = 1000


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
    spilt, sure = _into_spare_column(table, columns, amounts, max(figures))
    if not spilt:
        spilt, sure = _into_empty_figure(table.body, amounts, max(figures))
    if sure:
        raise InputError(_message(table, spilt, amounts, "looks like"))
    if spilt:
        found.warnings.append(_message(table, spilt, amounts, "may be"))


def _into_spare_column(
    table: HeadedSheet, columns: Mapping[int, Field], amounts: list[int], last: int
) -> tuple[list[int], bool]:
    """The rows whose last figure seems pushed into the next column, and whether that is beyond doubt."""
    rows, cells, field = table.body, table.cells(last + 1), columns.get(last + 1)
    landed = [] if field and field.required else [at for at, cell in enumerate(cells) if cell and is_figure(cell)]
    if not landed or any(_split_at(rows[at], amounts) is None for at in landed):
        return [], False
    title = cell_at(table.header, last + 1)
    is_for_words = title is None or field is not None or bool(REMARKS.fullmatch(split_title(title)[0]))
    at_the_end = all(_split_at(rows[at], [last]) is not None and not any(rows[at][last + 2 :]) for at in landed)
    if len(landed) == len(rows):
        return (landed, True) if is_for_words and at_the_end else ([], False)
    stands_out = any(len(row) <= last + 1 for row in rows) or any(cell and not is_figure(cell) for cell in cells)
    fits = at_the_end or _fits_better_joined(rows, landed[0], amounts)
    if not (fits or is_for_words):
        return [], False
    return landed, fits and (is_for_words or stands_out or _has_zeros(rows[landed[0]], amounts))


def _into_empty_figure(rows: list[list[Cell]], amounts: list[int], last: int) -> tuple[list[int], bool]:
    """The same where rows leave off their empty cells, so that the spill may fill a column that is read."""
    shortest = min(map(len, rows), default=0)
    longer = [at for at, row in enumerate(rows) if len(row) > shortest] if shortest <= last else []
    spilt = [at for at in longer[:ROWS_COMPARED] if _fits_better_joined(rows, at, amounts)]
    return spilt, bool(spilt) and _has_zeros(rows[spilt[0]], amounts)


def _split_at(row: list[Cell], amounts: list[int]) -> int | None:
    """The likeliest column at which a number was cut in two: that with the fewest digits before the comma."""
    cuts = [
        at
        for at in amounts
        if _THOUSANDS.fullmatch(str(cell_at(row, at))) and _REST.fullmatch(str(cell_at(row, at + 1)))
    ]
    return min(cuts, key=lambda at: (str(row[at + 1])[0] != "0", len(str(row[at]))), default=None)


def _has_zeros(row: list[Cell], amounts: list[int]) -> bool:
    """No figure but the rest of a larger one is written 000."""
    return (at := _split_at(row, amounts)) is not None and str(row[at + 1]).startswith("00")


def _fits_better_joined(rows: list[list[Cell]], row: int, amounts: list[int]) -> bool:
    """Whether the first part is far smaller than the rest of its column."""
    if (at := _split_at(rows[row], amounts)) is None:
        return False
    cells = (cell_at(other, at) for other in rows[:50] if other is not rows[row])
    others = [float(cell) for cell in cells if isinstance(cell, str) and re.fullmatch(r"[0-9]+(\.[0-9]+)?", cell)]
    first = float(re.sub(r"\D", "", str(rows[row][at])))
    return _has_zeros(rows[row], amounts) or (bool(others) and statistics.median(others) > 30 * first)


def _message(table: HeadedSheet, spilt: list[int], amounts: list[int], verb: str) -> str:
    row = table.body[spilt[0]]
    at = _split_at(row, amounts) or 0
    column, number = table.column(at, ""), f"{row[at]},{row[at + 1]}"
    return (
        f"{column.place(spilt[0])}: {number} {verb} one number cut in two by its comma, which leaves {row[at]} under "
        f'"{cell_at(table.header, at)}". If so, put quotes round it: "{number}". If not, give every row the same '
        f"number of cells, and each column a header that says what it is.{column.likewise(spilt[1:])}"
    )
