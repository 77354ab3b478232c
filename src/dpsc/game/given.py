"""Reading the user's own table of coalitions: a value for each, or a payoff for each member."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.coalition.problem import Members
from dpsc.errors import InputError, choose
from dpsc.network.csvfiles import read_csv_files
from dpsc.network.headers import split_title
from dpsc.network.names import Names, name_of
from dpsc.network.numerals import read_numbers
from dpsc.network.sheets import Findings, Sheet, frame_sheet
from dpsc.network.tables import find_table

KINDS = ("profit", "cost")
FIGURES = ("payoff", "profit", "cost", "value")
SHAPES = 'It needs the columns "coalition" and "profit" or "cost"; or "coalition", "firm" and "payoff".'
_SPECIAL = re.compile(r"""[+,;"'(){}\[\]]""")


@dataclass(frozen=True)
class Row:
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
    found, stated = Findings(), None
    if isinstance(table, Mapping | pd.Series):
        rows = list(_mapping_rows(table))
    elif isinstance(table, str | Path):
        sheet = read_csv_files({"table": Path(table).expanduser()}, encoding, found)["table"]
        if sheet is None:
            raise found.error()
        rows, stated = _sheet_rows(sheet, decimal, found)
    elif isinstance(table, pd.DataFrame):
        frame = table.reset_index() if "coalition" in table.index.names else table
        frame = frame.map(lambda cell: label(map(name_of, cell)) if _is_group(cell) else cell)
        rows, stated = _sheet_rows(frame_sheet("table", frame), decimal, found)
    else:
        raise InputError(f"The table is a {type(table).__name__}. Give a dict by coalition, or a DataFrame.")
    kind = choose("kind", kind or stated or "profit", KINDS)
    if stated not in (None, kind):
        found.problems.append(f'kind is "{kind}", but the table has a column "{stated}". Change one of them.')
    if found.problems:
        raise found.error()
    return _given(rows, kind, found)


def totals_of(given: Given) -> Given:
    totals = {members: math.fsum(figures) for members, figures in given.figures.items() if given.by_member}
    return replace(given, figures=totals, by_member=False) if totals else given


def _is_group(cell: object) -> bool:
    return isinstance(cell, tuple | list | set | frozenset)


def _mapping_rows(table: Any) -> Iterator[Row]:
    for coalition, figure in table.items():
        if isinstance(figure, Mapping | pd.Series):
            yield from (Row(f"key {coalition!r}", coalition, firm, payoff) for firm, payoff in figure.items())
            if not len(figure) and coalition:
                yield Row(f"key {coalition!r}", coalition, None, figure)
        else:
            yield Row(f"key {coalition!r}", coalition, None, figure)


def _sheet_rows(sheet: Sheet, decimal: str | None, found: Findings) -> tuple[list[Row], str | None]:
    wanted = ("coalition", "firm", *FIGURES)
    table = find_table(sheet, lambda cell: split_title(cell)[0] in wanted, "coalition, and profit or cost")
    titles = [split_title(cell)[0] for cell in table.header]
    figures = [title for title in titles if title in FIGURES]
    if titles.count("coalition") != 1 or len(figures) != 1:
        raise InputError(f"{table.place}: the columns are {', '.join(filter(None, titles))}. {SHAPES}")
    for number, row in list(zip(sheet.numbers, sheet.rows))[table.top + 1 :]:
        if any(cell is not None for cell in row[len(titles) :]):
            found.problems.append(f"{sheet.label}, row {number}: too many cells. Join the names with +, as in A+B.")
    coalitions, values = (table.column(titles.index(name), name) for name in ("coalition", figures[0]))
    firms = table.column(titles.index("firm"), "firm").cells if "firm" in titles else [None] * len(values.cells)
    numbers = read_numbers([values], decimal, found)[values].tolist()
    rows = [Row(coalitions.place(at), *cells) for at, cells in enumerate(zip(coalitions.cells, firms, numbers))]
    return rows, figures[0] if figures[0] in KINDS else None


def split_names(cell: Any, known: frozenset[str]) -> list[str]:
    """The names in a cell, joined by + or, where every part is a known name, by commas, semicolons or spaces."""
    if _is_group(cell):
        return [name_of(name) for name in cell]
    text = "" if cell is None else name_of(cell)
    bare = text[1:-1] if text[:1] + text[-1:] in ("()", "{}", "[]") else text
    if "+" in text or '"' in text:
        pieces = next(csv.reader([bare], delimiter="+", skipinitialspace=True), [])
        return [name_of(piece) for piece in pieces]
    for mark in (",", ";", None):
        parts = [part.strip(" '") for part in bare.split(mark) if part.strip()]
        if (bare != text and mark == ",") or (len(parts) > 1 and (bare != text or known.issuperset(parts))):
            return parts
    return [text] if text else []


def _given(rows: list[Row], kind: str, found: Findings) -> Given:
    cells = frozenset(name_of(row.coalition) for row in rows if not _is_group(row.coalition))
    groups = [split_names(row.coalition, cells) for row in rows]
    firms = tuple(dict.fromkeys(group[0] for group in groups if len(group) == 1))
    if not firms:
        raise InputError("The table lists no firm on its own. Add each firm's stand-alone figure.")
    names, sign = Names("firm", sorted(firms)), -1 if kind == "cost" else 1
    by_member = any(row.firm is not None for row in rows)
    places: dict[Members, str] = {}
    figures: dict[Members, dict[int | None, float]] = {}
    for row, group in zip(rows, groups):
        try:
            if group or row.figure != 0:  # the empty coalition, worth 0, says nothing
                members = _members(names, group)
                firm = _member(names, members, row.firm) if by_member else None
                if firm in figures.setdefault(members, {}):
                    raise InputError(f"{label(group)} is also in {places[members]}. List it once.")
                places.setdefault(members, row.place)
                figures[members][firm] = sign * _figure(row.figure) + 0.0
        except InputError as error:
            found.problems.append(f"{row.place}: {error}")
    for members, payoffs in figures.items() if by_member and not found.problems else ():
        for firm in set(members) - payoffs.keys():
            found.problems.append(f'{places[members]}: there is no payoff for "{names.names[firm]}". Add it.')
    if found.problems:
        raise found.error()
    ordered = {m: tuple(f[firm] for firm in m) if by_member else f[None] for m, f in sorted(figures.items())}
    return Given(firms, ordered, kind, by_member)


def _members(names: Names, group: list[str]) -> Members:
    for name in group:
        if not names.matches(name):
            raise InputError(f"{names.complaint(name)} Every firm needs a row of its own.")
    return names.places(group)


def _member(names: Names, members: Members, firm: Any) -> int:
    if firm is None:
        raise InputError("no firm is named for this figure. Give a payoff for each member.")
    if names.place(firm) not in members:
        raise InputError(f'firm "{firm}" is not in this coalition. Give payoffs for its members only.')
    return names.place(firm)


def _figure(value: Any) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    shown = "empty" if isinstance(value, float) and math.isnan(value) else repr(value)
    raise InputError(f"the figure is {shown}. Give a finite number, or leave out a coalition that cannot form.")
