"""One of several files that make up a network, read into plain rows that remember where they stood.

Each file is read in its own layout and number style. It may lack tables, and refer to names that other files define.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dpsc.network.build import demand_in
from dpsc.network.columns import FORM, NAME_TABLES, TABLES, Column
from dpsc.network.distances import LANE_TABLES
from dpsc.network.files import read_sheets
from dpsc.network.locate import Located, locate
from dpsc.network.products import firms_in, shippers_in
from dpsc.network.unread import unread_columns
from dpsc.network.values import Numbers, check_range, check_totals
from dpsc.spreadsheets.headers import key
from dpsc.spreadsheets.names import name_of
from dpsc.spreadsheets.numerals import read_numbers
from dpsc.spreadsheets.sheets import Findings, Sheet, Unreadable
from dpsc.spreadsheets.tables import Cells
from dpsc.support.errors import InputError


@dataclass
class Entry:
    """A row of a table, with only its filled cells, under the columns' own names."""

    place: str
    sheet: str  # the label
    cells: dict[str, Any]


@dataclass(eq=False)
class Part:
    """A file, and what has been read from it so far."""

    path: Path
    sheets: dict[str, Sheet | None]
    found: Findings
    form: str = ""  # "firm" or "broker", if it began as a form
    located: Located = field(init=False)
    numbers: Numbers = field(init=False)
    entries: dict[str, list[Entry]] = field(init=False)  # by table
    firm: str = ""  # whose file it is; "" for the broker's

    def figures(self) -> list[Cells]:
        return [c for c in self.located.all_cells() if isinstance(c.field, Column) and c.field.is_numeric]

    @property
    def has_demand_by_period(self) -> bool:
        return bool(self.located.periods and not self.located.pairs["seasons"])


def form_of(sheets: Mapping[str, Sheet | None]) -> tuple[str, int] | None:
    """Whose form these sheets are, and the row of the parameters that says so."""
    for at, row in enumerate(sheet.rows if (sheet := sheets.get("parameters")) else ()):
        words = {key(str(cell)) for cell in row}
        if FORM in words and (whose := words & {"firm", "broker"}):
            return max(whose), at
    return None


def open_part(path: Path, encoding: str | None) -> Part:
    """The file's sheets. Their labels have the path, since two firms' files are often named alike."""
    found, start = Findings(), path if path.is_dir() else path.parent

    def with_path(told: str) -> str:
        if told.startswith(str(path)):
            return told
        return str(path) + told[len(path.name) :] if told.startswith(path.name) else f"{path}: {told}"

    try:
        sheets = read_sheets(path, encoding, found, is_whole=False)
    except InputError as error:
        sheets, found.problems = {}, [*found.problems, *error.problems]
    for told in (found.problems, found.warnings, found.notes):
        told[:] = map(with_path, told)
    sheets = {table: sheet and replace(sheet, label=str(start / sheet.label)) for table, sheet in sheets.items()}
    if not ((form := form_of(sheets)) and (parameters := sheets["parameters"])):
        return Part(path, sheets, found)
    sheets["parameters"] = parameters.without([form[1]])
    found.notes[:] = [note for note in found.notes if not note.endswith(": Not used: read me.")]
    # A form has a sheet for every table, and most firms leave some with only their header.
    return Part(path, {t: sheet for t, sheet in sheets.items() if not sheet or sheet.rows[1:]}, found, form[0])


def defined_names(part: Part) -> dict[str, Sequence[str]]:
    """The firms, DCs and zones that the file defines. Its problems are left for `read_part` to tell."""
    sheets = {table: sheet for table, sheet in part.sheets.items() if table in NAME_TABLES}
    return {table: names.names for table, names in locate(sheets, {}, Findings(), elsewhere={}).names.items()}


def read_part(part: Part, elsewhere: Mapping[str, Sequence[str]], decimal: str | None) -> None:
    """Read its cells, and check those that need no other file. `elsewhere` has the names that all the files define."""
    # A file may refer to its own zones by another column, such as an ID. That is found only among its own names.
    lacking = {table: names for table, names in elsewhere.items() if table not in part.sheets}
    trials = []
    for names in (elsewhere, lacking):
        trial = replace(part.found, **{name: kind.copy() for name, kind in vars(part.found).items()})
        trials.append((locate(part.sheets, {}, trial, elsewhere=names), trial))
        if not trial.problems:
            break
    part.located, part.found = located, found = trials[0] if trials[-1][1].problems else trials[-1]
    found.warnings += unread_columns(part.sheets, located.names.get("firms"), located.pairs["demand"], found)
    if part.form:  # it lists parameters that need not be given
        located.parameters = {name: cells for name, cells in located.parameters.items() if cells.cells[0] is not None}
    part.numbers = read_numbers(part.figures(), decimal, found, located.parameters.get("currency"))
    for table in NAME_TABLES:
        check_totals(table, located.columns[table], part.numbers, found)
    for cells in part.figures():
        check_range(cells, part.numbers[cells], found)
    part.entries = {table: [] for table in TABLES}
    if located.shippers and not found.problems:
        for table, entry in (*_plain_entries(part), *_demand_entries(part), *_other_entries(part)):
            part.entries[table].append(entry)


def _values(part: Part, cells: Cells) -> list[Any]:
    """A column as numbers or as text, with None for an empty cell. A firm is spelt as the file defines it."""
    if cells in part.numbers:
        return [None if math.isnan(value) else value for value in part.numbers[cells].tolist()]
    if cells.name == "firm":
        firms = part.located.names["firms"]
        return [None if at < 0 else firms.names[at] for at in firms_in(cells, firms, part.found, may_be_empty=True)]
    return [cell if cell is None or isinstance(cell, Unreadable) else name_of(cell) for cell in cells.cells]


def _entry(cells: Cells, at: int, values: Mapping[str, Any]) -> Entry:
    return Entry(cells.place(at), cells.sheet.label, {name: v for name, v in values.items() if v is not None})


def _plain_entries(part: Part) -> Iterator[tuple[str, Entry]]:
    for table, columns in part.located.columns.items():
        values = {name: _values(part, cells) for name, cells in columns.items()}
        for at, row in enumerate(zip(*values.values())):
            yield table, _entry(columns[TABLES[table].keys[0].name], at, dict(zip(values, row)))
    for name, cells in part.located.parameters.items():
        if (value := _values(part, cells)[0]) is not None:
            yield "parameters", _entry(cells, 0, {"parameter": name, "value": value})


def _demand_entries(part: Part) -> Iterator[tuple[str, Entry]]:
    """One for each shipper, zone and period. Shipments that were added up keep the place of the first."""
    located, shippers = part.located, part.located.shippers
    if not (shippers and located.pairs["demand"]):
        return
    demand, today = demand_in(located, shippers, part.numbers, part.found)
    if part.found.problems:
        return
    periods = located.periods if part.has_demand_by_period else [None]
    zones, dcs, seen = located.names["zones"].names, located.names["dcs"].names, set()
    for pair in located.pairs["demand"]:
        whose = shippers_in(pair.first, pair.keys.get("product"), shippers, part.found)
        for at, cell in enumerate(zip(whose.tolist(), pair.second.tolist(), pair.layers.tolist())):
            if cell not in seen:
                seen.add(cell)
                firm, product = shippers.scopes[cell[0]]
                dc = math.nan if today is None else today[cell[:2]]
                values = {"firm": shippers.firms.names[firm], "product": product or None, "zone": zones[cell[1]]}
                figures = {"period": periods[cell[2]], "demand": float(demand[cell])}
                current = {"current_dc": None if math.isnan(dc) else dcs[int(dc)]}
                yield "demand", _entry(pair.values, at, values | figures | current)


def _other_entries(part: Part) -> Iterator[tuple[str, Entry]]:
    """Those of lanes and seasons. A lane's cost is kept apart from its distance, which another file may give."""
    located, entries = part.located, dict[tuple[str, str], Entry]()
    for table in (*LANE_TABLES, "seasons"):
        for pair in located.pairs[table]:
            columns = {name: _values(part, cells) for name, cells in pair.keys.items() if name != "period"}
            columns[pair.values.name] = figures = _values(part, pair.values)
            if table == "seasons":
                columns["firm"] = [located.names["firms"].names[at] for at in pair.first]
                columns["period"] = [located.periods[at] for at in pair.layers]
            elif any(figure is not None for figure in figures):
                for axis, names, places in zip(TABLES[table].keys, located.axes(table), (pair.first, pair.second)):
                    columns[axis.name] = [names.names[at] for at in places]
            else:
                continue
            target = f"{table}_costs" if pair.values.name == "cost" else table
            for at, row in enumerate(zip(*columns.values())):
                entry = _entry(pair.values, at, dict(zip(columns, row)))
                entries.setdefault((target, entry.place), entry).cells.update(entry.cells)
    return ((table, entry) for (table, _), entry in entries.items())
