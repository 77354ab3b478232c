"""Reading the user's own table of coalitions: a value for each, or a payoff for each member."""

import csv
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from dpsc.coalition.problem import Members
from dpsc.spreadsheets.csvfiles import read_csv_files
from dpsc.spreadsheets.headers import SPELLINGS, TOTAL, split_title
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.numerals import read_numbers
from dpsc.spreadsheets.sheets import Findings, Sheet, frame_sheet
from dpsc.spreadsheets.tables import check_shape, find_table
from dpsc.support.errors import InputError, choose
from dpsc.support.output import as_path

KINDS = ("profit", "cost")
FIGURES = ("payoff", "profit", "cost", "value", "saving")
TITLES = {
    **{title + ending: title for title in ("coalition", *FIGURES) for ending in ("", "s")},
    **dict.fromkeys([*SPELLINGS["firm"], "player", "member"], "firm"),
}
SHAPES = 'It needs the columns "coalition" and "profit" or "cost"; or "coalition", "firm" and "payoff".'
MARKS = (",", ";", "&", "|", "/", "-", " ")  # what people write for +
_SPECIAL = re.compile(r"""[+,;"'(){}\[\]]""")


class Row(NamedTuple):
    place: str
    coalition: Any
    firm: Any  # None in a table of values
    figure: Any


@dataclass(frozen=True, eq=False)
class Given:
    firms: tuple[str, ...]  # in the order in which they are listed alone
    figures: dict[Members, Any]  # a total, or a tuple of payoffs; costs are held as negative profits
    kind: str
    by_member: bool


def label(names: Iterable[str]) -> str:
    """A coalition as one cell.

    >>> label(["A", "B+C"])
    'A + "B+C"'
    """
    return " + ".join('"' + name.replace('"', '""') + '"' if _SPECIAL.search(name) else name for name in names)


def read_given(table: Any, kind: str | None = None, decimal: str | None = None, encoding: str | None = None) -> Given:
    """`table` is a dict or Series by coalition, a DataFrame, or the path of a CSV file."""
    found = Findings()
    if isinstance(table, Mapping | pd.Series):
        rows, stated = list(_mapping_rows(table)), None
    else:
        rows, stated = _sheet_rows(_sheet(table, encoding, found), decimal, found)
    kind = choose("kind", kind or stated or "profit", KINDS)
    if stated not in (None, kind):
        found.problems.append(f'kind is "{kind}", but the table has a column "{stated}". Change one of them.')
    if found.problems:
        raise found.error()
    return _given(rows, kind, found)


def totals_of(given: Given) -> Given:
    """The same game with one figure for each coalition."""
    if not given.by_member:
        return given
    return replace(given, figures={c: math.fsum(payoffs) for c, payoffs in given.figures.items()}, by_member=False)


def _is_group(cell: object) -> bool:
    return isinstance(cell, tuple | list | set | frozenset)


def _mapping_rows(table: Any) -> Iterator[Row]:
    padded = isinstance(table, pd.Series) and table.index.nlevels > 1  # pandas fills short keys with NaN
    for key, figure in table.items():
        place, coalition = f"key {key!r}", tuple(filter(pd.notna, key)) if padded else key
        if isinstance(figure, Mapping | pd.Series) and (len(figure) or not coalition):
            yield from (Row(place, coalition, firm, payoff) for firm, payoff in figure.items())
        else:
            yield Row(place, coalition, None, figure)


def _sheet(table: Any, encoding: str | None, found: Findings) -> Sheet:
    if isinstance(table, pd.DataFrame):
        frame = table.reset_index() if "coalition" in table.index.names and "coalition" not in table else table
        return frame_sheet("table", frame.map(lambda cell: label(map(name_of, cell)) if _is_group(cell) else cell))
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"The table is a {type(table).__name__}. Give a dict by coalition, a DataFrame or a CSV file.")
    sheet = read_csv_files({"table": as_path(table)}, encoding, found)["table"]
    if sheet is None:
        raise found.error()
    return sheet


def _sheet_rows(sheet: Sheet, decimal: str | None, found: Findings) -> tuple[list[Row], str | None]:
    """The rows, and the kind of game if the header states it."""
    table = find_table(sheet, lambda cell: split_title(cell)[0] in TITLES, "coalition, and profit or cost")
    titles = [TITLES.get(split_title(cell)[0]) for cell in table.header]
    figures = [title for title in titles if title is not None and title in FIGURES]
    if titles.count("coalition") != 1 or len(figures) != 1 or titles.count("firm") > 1:
        columns = ", ".join(str(cell) for cell in table.header if cell is not None)
        raise InputError(f"{table.place}: the columns are {columns}. {SHAPES}")
    check_shape(table, found)
    coalitions, values = (table.column(titles.index(name), name) for name in ("coalition", figures[0]))
    firms = table.column(titles.index("firm"), "firm").cells if "firm" in titles else [None] * len(values.cells)
    numbers = read_numbers([values], decimal, found)[values].tolist()
    rows = [Row(coalitions.place(at), *cells) for at, cells in enumerate(zip(coalitions.cells, firms, numbers))]
    return rows, figures[0] if figures[0] in KINDS else None


def groups_of(cells: list[Any]) -> list[list[str]]:
    """The names in each cell. A cell is split at +, and at another mark only if the table as a whole uses it.

    >>> groups_of(["A", "B", "A B", "A + A B"])
    [['A'], ['B'], ['A B'], ['A', 'A B']]
    >>> groups_of(["A", "B", "A B"])[-1], groups_of(["A", "B", "AB"])[-1]
    (['A', 'B'], ['A', 'B'])
    """
    clean = cache(name_of)
    groups = [[*map(clean, cell if _is_group(cell) else _pieces(cell))] for cell in cells]
    partners = {name for group in groups if group[1:] for name in group}
    # A name in quotes or in a tuple is whole, and so is one that has a partner somewhere.
    loose = {
        at: group[0]
        for at, (cell, group) in enumerate(zip(cells, groups))
        if len(group) == 1 and not _is_group(cell) and '"' not in str(cell) and group[0] not in partners
    }
    split = _splitter(set(loose.values()) | partners, MARKS[:2] if partners else MARKS, letters=not partners)
    return [split(loose[at]) if at in loose else group for at, group in enumerate(groups)]


def _pieces(cell: Any) -> list[str]:
    """Split at +, or at the commas of a list in brackets."""
    text = "" if cell is None else name_of(cell)
    bracketed = text[:1] + text[-1:] in ("()", "{}", "[]")
    text = text[1:-1] if bracketed else text
    if not bracketed or ("+" in text and "," not in text):
        return next(csv.reader([text], delimiter="+", skipinitialspace=True), [])
    quote = "'" if text.startswith("'") else '"'
    return [piece for piece in next(csv.reader([text], quotechar=quote, skipinitialspace=True), []) if piece]


def _splitter(texts: set[str], marks: Iterable[str], *, letters: bool) -> Callable[[str], list[str]]:
    """A mark is in use if it splits some text into others. With `letters`, "AB" may stand for A + B."""

    def parts(text: str, mark: str) -> list[str]:
        return [part.strip() for part in text.split(mark) if part.strip()] or [text]

    for mark in marks:
        if any(parts(text, mark)[1:] and texts.issuperset(parts(text, mark)) for text in texts):
            return lambda text: parts(text, mark)
    spelt = letters and all(texts.issuperset(text) and len(set(text)) == len(text) for text in texts)
    return list if spelt else lambda text: [text]


def _given(rows: list[Row], kind: str, found: Findings) -> Given:
    groups = groups_of([row.coalition for row in rows])
    firms = _firms(rows, groups)
    names, sign = Names("firm", sorted(firms)), -1 if kind == "cost" else 1
    by_member = any(row.firm is not None for row in rows)
    places: dict[Members, str] = {}
    figures: dict[Members, dict[int | None, float]] = {}
    exact = {name: place for place, name in enumerate(names.names)}
    for row, group in zip(rows, groups):
        try:
            figure = sign * _figure(row.figure) + 0.0
            if not group and not figure:  # the empty coalition, worth 0, says nothing
                continue
            members = _members(names, exact, group)
            firm = _member(names, members, row.firm) if by_member else None
            if firm in figures.setdefault(members, {}):
                raise InputError(f"{label(group)} is also in {places[members]}. List it once.")
            places.setdefault(members, row.place)
            figures[members][firm] = figure
        except InputError as error:
            found.problems.append(f"{row.place}: {error}")
    if by_member and not found.problems:
        found.problems += [
            f'{places[members]}: there is no payoff for "{names.names[firm]}". Add it.'
            for members, payoffs in figures.items()
            for firm in members
            if firm not in payoffs
        ]
    if found.problems:
        raise found.error()
    ordered = {c: tuple(map(figures[c].get, c)) if by_member else figures[c][None] for c in sorted(figures)}
    return Given(firms, ordered, kind, by_member)


def _firms(rows: list[Row], groups: list[list[str]]) -> tuple[str, ...]:
    """Those that are listed alone."""
    places = {group[0]: row.place for row, group in zip(rows, groups) if len(group) == 1}
    if not places:
        raise InputError("The table lists no firm on its own. Add each firm's stand-alone figure.")
    last, partners = list(places)[-1], {name for group in groups if group[1:] for name in group}
    if groups[-1] == [last] and TOTAL.fullmatch(last) and partners and last not in partners:
        raise InputError(f'{places[last]}: "{last}" looks like a sum. Delete the row, or name the firms.')
    return tuple(places)


def _members(names: Names, exact: dict[str, int], group: list[str]) -> Members:
    members = {exact.get(name, -1) for name in group}
    if len(members) == len(group) > 0 and -1 not in members:  # the usual case, and far quicker than loose matching
        return tuple(sorted(members))
    for name in group:
        if not names.matches(name):
            raise InputError(f"{names.complaint(name)} Every firm needs a row of its own.")
    return names.places(group)


def _member(names: Names, members: Members, firm: Any) -> int:
    if firm is None:
        raise InputError("no firm is named for this figure. Give a payoff for each member.")
    if (place := names.place(firm)) not in members:
        raise InputError(f'firm "{firm}" is not in this coalition. Give payoffs for its members only.')
    return place


def _figure(value: Any) -> float:
    if isinstance(value, float | Real | Decimal) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    shown = "empty" if isinstance(value, float) and math.isnan(value) else repr(value)
    raise InputError(f"the figure is {shown}. Give a finite number, or leave out a coalition that cannot form.")
