"""Where what is read is not what a user sees: figures that are left unused, and hidden ones that are used."""

import re
from collections.abc import Collection, Iterable

from dpsc.spreadsheets.headers import split_title
from dpsc.spreadsheets.names import name_of
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, cell_at, is_figure
from dpsc.spreadsheets.tables import HeadedSheet
from dpsc.support.formatting import listed

SHOWN = 6
SAMPLED = 200
# Titles of numbers that only label or describe a row.
_LABELS = re.compile(
    r"(.*[\W_])?(id|no|nr|code|zip|zipcode|postcode|plz|fips|phone|tel|telephone|fax|index|rank|date|sku)\W*|#|n|row|"
    r"((row|line|order|invoice|shipment|store|site|account|phone|customer|zone|dc)[\W_]*)?(number|id|#)|year|"
    r"population",
    re.IGNORECASE,
)


def some(items: Iterable[object]) -> str:
    """The first few of a list that may be long.

    >>> some(range(9))
    '0, 1, 2, 3, 4, 5 and 3 more'
    """
    texts = list(map(str, items))
    return listed(texts if len(texts) <= SHOWN + 1 else [*texts[:SHOWN], f"{len(texts) - SHOWN:,} more"])


def holds_figures(sheet: Sheet) -> bool:
    """Whether a sheet is more than notes, which may have a number too."""
    return sum(is_figure(cell) for row in sheet.rows[:SAMPLED] for cell in row) >= 2


def counts_rows(cells: Iterable[Cell], start: int = 0) -> bool:
    return all(name_of(cell) == str(number) for number, cell in enumerate(cells, start))


def warn_of_unused(table: HeadedSheet, used: Collection[int], found: Findings) -> list[int]:
    """Name and return the further columns that hold figures: one may be another month, or a cost that should count."""
    unused = [at for at in range(table.width) if at not in used and _has_figures(table, at, used)]
    if not unused:
        return []
    holds, it = ("hold figures and are", "them") if unused[1:] else ("holds figures and is", "it")
    found.warnings.append(
        f"{table.place}: {some(_called(table, at) for at in unused)} {holds} not used. If the figures should count, "
        f"work them into a column that is read. If not, delete {it} or ignore this."
    )
    return unused


def _has_figures(table: HeadedSheet, at: int, used: Collection[int]) -> bool:
    title, cells = cell_at(table.header, at), table.cells(at)
    filled = [cell for cell in cells if cell is not None][:SAMPLED]
    if not filled or 2 * sum(map(is_figure, filled)) < len(filled) or _LABELS.fullmatch(str(title or "")):
        return False
    is_index = at < min(used, default=0) and at in table.unnamed() and all(name_of(c).isdigit() for c in filled)
    is_copy = any(split_title(title) == split_title(cell_at(table.header, u)) and cells == table.cells(u) for u in used)
    return not is_index and not is_copy


def _called(table: HeadedSheet, at: int) -> str:
    if (title := cell_at(table.header, at)) is not None:
        return f'the column "{name_of(title)}"'
    above = cell_at(table.sheet.rows[table.top - 1], at) if table.top else None
    return f"column {at + 1}" + (f' (under "{above}")' if isinstance(above, str) else "")


def warn_of_hidden(table: HeadedSheet, used: Collection[int], found: Findings) -> None:
    """Hiding or filtering does not take a row out, though it looks so."""
    sheet = table.sheet
    if rows := sorted(sheet.hidden_rows.intersection(sheet.numbers[table.top + 1 :])) if sheet.hidden_rows else []:
        start = f"rows {some(rows)}: these rows are" if rows[1:] else f"row {rows[0]}: this row is"
        found.warnings.append(
            f"{sheet.label}, {start} hidden or filtered out, but read like any other. Show what should count, and "
            "delete what should not."
        )
    if columns := sorted(sheet.hidden_columns.intersection(used)):
        found.warnings.append(
            f"{table.place}: {some(_called(table, at) for at in columns)} {'are' if columns[1:] else 'is'} hidden, "
            "but read like any other. Show what should count, and delete what should not."
        )
