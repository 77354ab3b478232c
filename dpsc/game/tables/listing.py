"""A user's table of coalitions as plain columns, whether it came as a dict, a Series, a DataFrame or a CSV file."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from dpsc.game.tables.notation import groups_of, is_group, label
from dpsc.network.columns import FIRM
from dpsc.spreadsheets.csvfiles import read_csv_files
from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import split_title
from dpsc.spreadsheets.layout import check_above, trimmed
from dpsc.spreadsheets.measures import period_in, plain, scale_in
from dpsc.spreadsheets.names import name_of
from dpsc.spreadsheets.numerals import numeral, read_numbers
from dpsc.spreadsheets.qualifiers import MONEY, YEAR, named, not_understood, words_of
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, check_cells, check_rows, frame_sheet
from dpsc.spreadsheets.sides import not_used, sorts_rows, spare_columns
from dpsc.spreadsheets.spills import check_widths
from dpsc.spreadsheets.tables import Cells, HeadedSheet, find_table
from dpsc.support.errors import InputError
from dpsc.support.output import as_path

SAMPLED = 1000
KINDS = ("profit", "cost")
FIGURES = ("payoff", "profit", "cost", "value", "saving")
TITLES = {
    **{title + ending: title for title in ("coalition", *FIGURES) for ending in ("", "s")},
    **dict.fromkeys([*FIRM.spellings, "player", "member"], "firm"),
}
# Columns of numbers that say nothing of a coalition's worth.
COUNTS = frozenset({"id", "no", "nr", "n", "number", "index", "row", "mask", "size", "coalitionsize", "members"})
GAINS = frozenset({"profit", "saving", "gain", "benefit", "surplus"})
COSTS = re.compile(r"\b(cost|expense)s?\b(?! (saving|reduction))")
AS_COSTS = 'If they are costs, give --kind cost (kind="cost"), or head them "cost". If not, head them "profit".'
SHAPES = 'It needs the columns "coalition" and "profit" or "cost"; or "coalition", "firm" and "payoff".'


@dataclass(frozen=True, eq=False)
class Listing:
    """Each line has a coalition and a figure, as the user wrote them. Neither has been checked yet."""

    source: str  # how a message names the table
    coalitions: list[Any]
    figures: list[Any]
    firms: list[Any] | None  # whose payoff each figure is, or None in a table of totals
    line: Callable[[int], str]  # how a message names a line, as in "row 4"
    kind: str | None = None  # if a header states it
    likely_kind: str | None = None  # if a header such as "Value (cost)" suggests it
    doubt: str = ""  # a warning for when nothing gives the kind, if the figures may be costs

    def place(self, at: int) -> str:
        return f"{self.source}, {self.line(at)}" if self.source else self.line(at)


def listing_of(table: Any, decimal: str | None, encoding: str | None, found: Findings) -> Listing:
    """`table` is a dict or Series by coalition, a DataFrame, or the path of a CSV file."""
    if isinstance(table, Mapping | pd.Series):
        name = str(table.name) if isinstance(table, pd.Series) else ""
        doubt = f'The Series is called "{name}", but its figures were read as profits. {AS_COSTS}'
        return replace(_from_mapping(table), doubt=doubt if COSTS.search(plain(name)) else "")
    return _from_sheet(_sheet(table, encoding, found), decimal, found)


def _from_mapping(table: Any) -> Listing:
    check_rows("The table", len(table))
    keys = coalitions = list(table.keys())
    figures = table.tolist() if isinstance(table, pd.Series) else list(table.values())
    if isinstance(table, pd.Series) and table.index.nlevels > 1:  # pandas fills short keys with NaN
        coalitions = [tuple(filter(pd.notna, key)) for key in keys]
    if not any(issubclass(kind, Mapping | pd.Series) for kind in set(map(type, figures))):
        return Listing("", coalitions, figures, None, lambda at: f"key {keys[at]!r}")
    lines: list[tuple[Any, ...]] = []
    for key, coalition, figure in zip(keys, coalitions, figures):
        by_member = isinstance(figure, Mapping | pd.Series) and (len(figure) or not coalition)
        lines += [(key, coalition, *payoff) for payoff in (figure.items() if by_member else [(None, figure)])]
    keys, coalitions, firms, figures = ([line[column] for line in lines] for column in range(4))
    return Listing("", coalitions, figures, _if_any(firms), lambda at: f"key {keys[at]!r}")


def _if_any(firms: list[Any]) -> list[Any] | None:
    return firms if any(firm is not None for firm in firms) else None


def _sheet(table: Any, encoding: str | None, found: Findings) -> Sheet:
    if isinstance(table, pd.DataFrame):
        check_rows("table", len(table))
        check_cells("table", *table.shape)
        frame = table.reset_index() if "coalition" in table.index.names and "coalition" not in table else table
        return frame_sheet("table", frame.map(lambda cell: label(map(name_of, cell)) if is_group(cell) else cell))
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"The table is a {type(table).__name__}. Give a dict by coalition, a DataFrame or a CSV file.")
    sheet = read_csv_files({"table": as_path(table)}, encoding, found, TITLES)["table"]
    if sheet is None:
        raise found.error()
    return sheet


def _from_sheet(sheet: Sheet, decimal: str | None, found: Findings) -> Listing:
    table = find_table(sheet, lambda cell: split_title(cell)[0] in TITLES, "coalition, and profit or cost")
    titles = [TITLES.get(split_title(cell)[0]) for cell in table.header]
    figures = [title for title in titles if title is not None and title in FIGURES]
    if titles.count("coalition") != 1 or len(figures) != 1 or titles.count("firm") > 1:
        columns = ", ".join(str(cell) for cell in table.header if cell is not None)
        raise InputError(f"{table.place}: the columns are {columns}. {SHAPES}")
    _refuse_data_above(table, titles.index("coalition"), titles.index(figures[0]))
    check_above(table, found)
    read = {at: Field(t, required=True, form="amount" if t in FIGURES else "text") for at, t in enumerate(titles) if t}
    table = trimmed(table, read, [titles.index("coalition")], found)
    check_widths(table, read, found)
    told = _warn_of_unused(table, [at for at, title in enumerate(titles) if title is None], figures[0], found)
    for column in spare_columns(table, read, told):
        if split_title(column.title)[0] not in COUNTS and not column.told and sorts_rows(column):
            found.warnings.append(
                f"{not_used(column)} every row counts, and its figure is taken as it stands. Leave out a coalition "
                "that cannot form. If the column is only a note, delete it."
            )
    coalitions, values = (table.column(titles.index(name), name) for name in ("coalition", figures[0]))
    numbers = read_numbers([values], decimal, found)[values].tolist()
    _warn_of_titles(values, found)
    likely_kind = _kind_by_qualifier(values, found)
    return Listing(
        source=sheet.label,
        coalitions=coalitions.cells,
        figures=numbers,
        firms=_if_any(table.column(titles.index("firm"), "firm").cells) if "firm" in titles else None,
        line=lambda at: f"row {coalitions.rows[at]}",
        kind=figures[0] if figures[0] in KINDS else None,
        likely_kind=likely_kind if min(numbers, default=0) >= 0 else None,
        doubt="" if likely_kind == "profit" else _sign_of_costs(values, coalitions, numbers),
    )


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(numeral(cell).readings))


def _refuse_data_above(table: HeadedSheet, coalition: int, figure: int) -> None:
    """A row above the header is a title, and is left out, unless it gives a figure for firms of this table."""
    sheet = table.sheet
    above = [
        (number, row[coalition])
        for number, row in zip(sheet.numbers, sheet.rows[: table.top])
        if len(row) > max(coalition, figure) and _is_number(row[figure])
    ]
    if not above:
        return
    groups = groups_of([cell for _, cell in above] + table.column(coalition, "coalition").cells)
    known = {name for at, group in enumerate(groups) if group[1:] or at >= len(above) for name in group}
    for (number, cell), group in zip(above, groups):
        if group and known.issuperset(group):
            raise InputError(
                f'{sheet.label}, row {number}: "{cell}" is data above the header, which is in row '
                f"{sheet.numbers[table.top]}. Move the header to the top, or delete the row."
            )


def _kind_by_qualifier(values: Cells, found: Findings) -> str | None:
    """The kind that the header's brackets or a row of units state. Words that are not understood are named."""
    is_open = values.name in ("value", "payoff")
    kinds = {"cost"} if values.name == "cost" else {"cost", *GAINS} if is_open else GAINS
    known = {MONEY, YEAR, *kinds, "total", "joint", "net", "coalition", "payoff", "v", "c", "s", "k", "m"}
    kind = None
    for caption in (caption for caption in values.captions if caption.kind in ("unit", "format")):
        # Any one scale or period will do, since it then holds of the answer too.
        text = plain(caption.text)
        harmless = words_of(f"{scale_in(text)} {period_in(text, is_unit=True)}")
        if unknown := not_understood(text, " ".join([*known, *harmless])):
            meaning = "cost" if values.name == "cost" else "profit"
            mend = (
                f"unless kind says otherwise. {AS_COSTS}"
                if is_open
                else "as it stands. If that is meant, delete the words."
            )
            start = f"{caption.place}: {named(unknown, caption.text)}"
            found.warnings.append(f"{start} Each figure is read as one {meaning}, {mend}")
            kind = "profit"  # the warning has said so
        elif is_open and any(word.removesuffix("s") in GAINS for word in words_of(text)):
            kind = "profit"
        elif is_open and COSTS.search(text):
            kind = "cost"
    return kind


def _sign_of_costs(values: Cells, coalitions: Cells, figures: list[float]) -> str:
    """A warning, if mere "values" seem to be costs: by a title, or because sharing lowers them."""
    if values.name not in ("value", "payoff"):
        return ""
    said = [
        (f'{caption.place} says "{caption.text}"', caption.text) for caption in values.captions + coalitions.captions
    ]
    for start, text in [*said, (f"The file is called {values.sheet.label}", values.sheet.label)]:
        if COSTS.search(plain(text)) and min(figures, default=0) >= 0:
            return f"{start}, but the figures were read as profits. {AS_COSTS}"
    groups = groups_of(coalitions.cells[:SAMPLED])
    alone = {group[0]: figure for group, figure in zip(groups, figures) if len(group) == 1}
    gains = [
        figure - sum(alone[name] for name in group)
        for group, figure in zip(groups, figures)
        if group[1:] and alone.keys() >= set(group)
    ]
    if values.name == "value" and gains and min(figures) >= 0 and min(gains) < 0 and max(gains) <= 0:
        return f"{values.header_place}: read as profits, no coalition is worth more than its firms alone. {AS_COSTS}"
    return ""


def _warn_of_titles(values: Cells, found: Findings) -> None:
    for title in (title for title in values.captions if title.kind == "title"):
        if words := scale_in(title.text) or period_in(title.text):
            found.warnings.append(
                f'{title.place} says "{words}". Nothing is converted, so that holds of the answer too.'
            )


def _warn_of_unused(table: HeadedSheet, spare: list[int], used: str, found: Findings) -> list[int]:
    """Name and return the further columns of figures. One may be another year, or a part of the cost."""
    told = []
    width = max(map(len, table.sheet.rows[table.top :]))
    for at in [*spare, *range(len(table.header), width)]:
        title = table.header[at] if at < len(table.header) else None
        cells = [cell for cell in table.column(at, "").cells if cell is not None]
        counts = split_title(title)[0] in COUNTS or (at == 0 and at in table.unnamed())
        if cells and not counts and all(map(_is_number, cells[:100])):
            name = f"column {at + 1}" if title is None else f'the column "{title}"'
            found.warnings.append(
                f'{table.place}: {name} holds figures and is not used. Only "{used}" is: add them to it if they count.'
            )
            told.append(at)
    return told
