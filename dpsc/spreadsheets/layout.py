"""What stands round a table and is no part of it: titles, a second row of header, a row of units, and notes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import keyword, split_title
from dpsc.spreadsheets.measures import goods_in, lengths_in, money_in, period_in, plain, scale_in
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, cell_at, is_figure
from dpsc.spreadsheets.tables import Caption, HeadedSheet, is_column
from dpsc.support.errors import InputError

LONGEST_UNIT = 40
_NUMBER = re.compile(r"-?\d[\d.,]*")
_NO_NAME = re.compile(r"\W*(units?( of measure)?|uom|text|string|name|id|code|n/?a|)\W*|[(\[].*[)\]]", re.IGNORECASE)
_RULE = re.compile(r"[-=_`~]{3,}")
_NOTE = re.compile(r"(\*+|# |(notes?|sources?|remarks?|comments?|nb|n\.b\.|units?) ?:|all (figures|values) ).*", re.I)
_PROSE = re.compile(r"(\S+\s+){4}.*|(.* )?(in|per) \S+.*|.*: .*", re.DOTALL)


def check_above(table: HeadedSheet, found: Findings) -> None:
    """Rows above the header are left out, which is wrong if they are data."""
    sheet = table.sheet
    titled = sum(cell is not None for cell in table.header)
    for at, row in enumerate(sheet.rows[: table.top]):
        filled = [cell for cell in row if cell is not None]
        # Sorting a sheet with its header moves the header down among the data.
        if len(filled) >= min(titled, 3) and any(_NUMBER.fullmatch(str(cell)) for cell in filled):
            found.warnings.append(
                f"{sheet.place(at)}: this row is above the header, and was left out. If it is data, move the header "
                "to the top."
            )
            return
    if table.top and sheet.numbers[table.top] > 0:
        found.notes.append(f"{sheet.label}: the header is in row {sheet.numbers[table.top]}.")


def titles_of(table: HeadedSheet) -> list[Caption]:
    """The words above the header: each row as a title, and each cell of the last for the column that it stands over."""
    sheet, captions = table.sheet, []
    for at, row in enumerate(sheet.rows[: table.top]):
        texts = {column: cell for column, cell in enumerate(row) if isinstance(cell, str)}
        if at == table.top - 1:
            captions += [Caption(text, sheet.place(at), "above", column) for column, text in texts.items()]
        if texts:
            captions.append(Caption(" ".join(dict.fromkeys(texts.values())), sheet.place(at), "title"))
    return captions


def with_header(sheet: Sheet, at: int, header: list[Cell]) -> Sheet:
    return replace(sheet, rows=[*sheet.rows[:at], header, *sheet.rows[at + 1 :]])


def joined_header(table: HeadedSheet, fields: Sequence[Field]) -> HeadedSheet:
    """Make one header of two rows, if that names more of the columns: Location over x and y, Holding over cost."""

    def known(row: Sequence[Cell]) -> int:
        return sum(any(is_column(cell, [field]) for cell in row) for field in fields)

    rows = table.sheet.rows
    for top in (top for top in (table.top, table.top - 1) if 0 <= top < len(rows) - 1):
        upper, lower = rows[top], rows[top + 1]
        pairs = [(cell_at(upper, at), cell_at(lower, at)) for at in range(max(len(upper), len(lower)))]
        # Under the title of the names, a row of data would have a name.
        is_data = top == table.top and any(is_column(u, fields[:1]) and low not in (None, u) for u, low in pairs)
        if is_data or any(map(is_figure, [*upper, *lower])) or sum(cell is not None for cell in upper) < 2:
            continue
        header = [_joined(*pair, fields) for pair in pairs]
        if known(header) > known(table.header):
            return HeadedSheet(with_header(table.sheet, top + 1, header), top + 1)
    return table


def _joined(upper: Cell, lower: Cell, fields: Sequence[Field]) -> Cell:
    if upper is None or lower is None or upper == lower:
        return upper if lower is None else lower
    with_unit = f"{upper} ({str(lower).strip('()[]')})"
    return next((title for title in (f"{upper} {lower}", lower, with_unit) if is_column(title, fields)), lower)


def trimmed(table: HeadedSheet, columns: Mapping[int, Field], keys: Sequence[int], found: Findings) -> HeadedSheet:
    """The table with only its rows of data, and with what the others say as captions.

    `columns` are those that are read, and `keys` those among them that name a row.
    """
    sheet, header, first = table.sheet, table.header, table.top + 1
    captions, dropped = titles_of(table), set()
    if first < len(sheet.rows) and (units := _units(sheet.rows[first], header, columns, keys)) is not None:
        captions += [Caption(text, sheet.place(first), "unit", at) for at, text in units.items()]
        found.notes.append(f"{sheet.place(first)} is read as a row of units, not of data.")
        dropped.add(first)
    elif first < len(sheet.rows):
        _refuse_words(table, columns, keys)
    lead = keys[0] if keys else 0
    unnamed = (None, cell_at(header, lead))
    for at in (at for at, cell in enumerate(table.cells(lead), first) if cell in unnamed):
        # The header comes again where files were joined.
        is_header = sheet.rows[at] == header and len(columns) > 1
        if is_header or all(cell_at(sheet.rows[at], column) is None for column in columns):
            dropped.add(at)
    dropped |= _footnotes(table, dropped, keys)
    beside = [at for at in range(table.width) if at not in columns and cell_at(header, at) is None]
    for at in sorted(dropped.union(range(first, min(first + 20, len(sheet.rows)))))[:100]:
        row = sheet.rows[at]
        is_note = at in dropped and row != header and not any(c.place == sheet.place(at) for c in captions)
        for cell in row if is_note else [cell_at(row, column) for column in beside]:
            if isinstance(cell, str) and not is_figure(cell):
                captions.append(Caption(cell, sheet.place(at), "title"))
        if is_note:
            found.notes.append(f"{sheet.place(at)} has only a note, and is not used.")
    for at, title in enumerate(header):  # a note in the header's own row has nothing under it
        if at not in columns and isinstance(title, str) and not any(table.cells(at)):
            captions.append(Caption(title, table.place, "title"))
    return HeadedSheet(sheet.without(dropped) if dropped else sheet, table.top, (*table.captions, *captions))


def _units(
    row: list[Cell], header: list[Cell], columns: Mapping[int, Field], keys: Sequence[int]
) -> dict[int, str] | None:
    """The units by column, if this is a row of them: it has no name and no number, but words where numbers belong."""
    cells = {at: cell for at in columns if (cell := cell_at(row, at)) not in (None, cell_at(header, at))}
    names = [cell for at, cell in cells.items() if at in keys]
    figures = {at: cell for at, cell in cells.items() if at not in keys and columns[at].is_numeric}
    if not keys or any(field.form == "mixed" for field in columns.values()):
        return None
    if not all(isinstance(cell, str) and len(cell) <= LONGEST_UNIT for cell in cells.values()):
        return None
    if not figures:  # pandas writes the name of a pivot table's index in a row of its own
        is_title = len(cells) == len(keys) == 1 and is_column(cells.get(keys[0]), [columns[keys[0]]])
        return {} if is_title and split_title(cell_at(header, keys[0]))[0] not in columns[keys[0]].spellings else None
    if (
        (all(_NO_NAME.fullmatch(str(name)) for name in names) or _are_units(list(map(str, figures.values()))))
        and not any(_has_amount(str(cell)) for cell in figures.values())
        and (not names or any(keyword(str(cell)) not in columns[at].words for at, cell in figures.items()))
    ):
        return {at: re.sub(r"^[(\[](.*)[)\]]$", r"\1", str(cell)) for at, cell in figures.items()}
    return None


def _has_amount(text: str) -> bool:
    """Whether there is a number in the text, as in "5 km", that is not part of a unit, as in "m3" or "$/100 km"."""
    return bool(re.search(r"\d", plain(text))) and (bool(re.fullmatch(r"\W?[1-9][\d,. ]*", text)) or not scale_in(text))


def _are_units(texts: list[str]) -> bool:
    known = [lengths_in(text) or money_in(text) or goods_in(text) or period_in(text) for text in texts]
    return len(texts) > 1 and all(known) and not any(re.search(r"\d", plain(text)) for text in texts)


def _refuse_words(table: HeadedSheet, columns: Mapping[int, Field], keys: Sequence[int]) -> None:
    """A first row that describes the columns is one problem, and not one for each of them."""
    row = table.sheet.rows[table.top + 1]
    figures = {at: cell_at(row, at) for at, field in columns.items() if field.is_numeric and at not in keys}
    words = {cell for at, cell in figures.items() if isinstance(cell, str) and keyword(cell) not in columns[at].words}
    if len(words) > 1 and words >= set(figures.values()) - {None} and not any(re.search(r"\d", w) for w in words):
        raise InputError(
            f"{table.sheet.place(table.top + 1)}: this row has words where its figures belong. If it describes the "
            "columns, delete it, and put any unit in brackets after its header. If it is data, give numbers."
        )


def _footnotes(table: HeadedSheet, dropped: set[int], keys: Sequence[int]) -> set[int]:
    """The last rows, if each is one cell of words that is marked as a note, or is prose below an empty row."""
    sheet, start = table.sheet, len(table.sheet.rows)

    def filled(at: int) -> list[Cell]:
        return [cell for cell in sheet.rows[at] if cell is not None]

    while start > table.top + 2 and (start - 1 in dropped or [type(cell) for cell in filled(start - 1)] == [str]):
        start -= 1
    for at in (at for at in range(start, len(sheet.rows)) if at not in dropped):
        text, apart = str(filled(at)[0]), sheet.numbers[at] > sheet.numbers[at - 1] + 1
        # In a table whose rows may be bare names, prose may be a name.
        bare_names = len(keys) == 1 and any(len(filled(row)) == 1 for row in range(table.top + 1, min(start, 1000)))
        is_note = _NOTE.fullmatch(text) or _RULE.fullmatch(text) or (apart and _PROSE.fullmatch(text))
        if is_note and not bare_names:
            return set(range(at, len(sheet.rows)))
    return set()
