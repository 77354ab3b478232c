"""From sheets to checked data, noting every problem on the way.

The steps are: find each table's columns, read all numbers in one style, check the cells, make the arrays, check
what spans the tables, and warn of what is suspect.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpsc.network.checks import check_lanes, check_rates, check_standing_alone
from dpsc.network.columns import NAME_TABLES, PAIR_TABLES, TABLES, Column, columns_of, known_titles
from dpsc.network.data import Data
from dpsc.network.distances import LANE_TABLES, lane_suspicions
from dpsc.network.matrices import gather_closures, matrices_of, places_of
from dpsc.network.parameters import make_parameters, parameter_cells
from dpsc.network.suppliers import is_for_information, read_suppliers
from dpsc.network.suspicions import suspicions
from dpsc.network.units import check_units
from dpsc.network.unread import unread_columns, with_storage
from dpsc.network.values import (
    Columns,
    Numbers,
    check_coordinates,
    check_lots,
    check_prices,
    check_range,
    check_totals,
    warn_of_giants,
)
from dpsc.spreadsheets.aliases import by_any_name
from dpsc.spreadsheets.headers import keyword
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.numerals import read_numbers
from dpsc.spreadsheets.pairs import PairCells, read_pairs
from dpsc.spreadsheets.records import named_columns
from dpsc.spreadsheets.references import define, no_name, refer
from dpsc.spreadsheets.sheets import Findings, Sheet, Unreadable
from dpsc.spreadsheets.tables import Cells
from dpsc.support.arrays import Bools
from dpsc.support.errors import InputError, LimitError
from dpsc.support.formatting import listed

MAX_ROUTES = 20_000_000  # firms × zones × DCs
KINDS = {"firms": "firm", "dcs": "DC", "zones": "zone"}


@dataclass
class Located:
    """The cells of each table, before any number is read."""

    columns: dict[str, dict[str, Cells]]  # of the tables that are not about pairs
    pairs: dict[str, list[PairCells]]
    parameters: dict[str, Cells] = field(default_factory=dict)
    names: dict[str, Names] = field(default_factory=dict)  # by the table that defines them
    kept: dict[str, list[int]] = field(default_factory=dict)  # the rows that count; all, if nothing is wrong

    def all_cells(self) -> list[Cells]:
        plain = [cells for columns in self.columns.values() for cells in columns.values()]
        return [*plain, *(pair.values for pairs in self.pairs.values() for pair in pairs), *self.parameters.values()]

    def axes(self, table: str) -> list[Names]:
        """The names that a table of pairs refers to, or nothing if they could not be read."""
        defining = [f"{axis.name}s" for axis in TABLES[table].keys]
        return [self.names[name] for name in defining] if self.names.keys() >= set(defining) else []

    def place(self, table: str, at: int) -> str:
        """Where a table's nth name is defined."""
        return self.columns[table][TABLES[table].keys[0].name].place(self.kept[table][at])


@contextmanager
def _noting(found: Findings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        found.problems += error.problems


def build(
    sheets: Mapping[str, Sheet | None], overrides: Mapping[str, object], found: Findings, decimal: str | None
) -> Data:
    """The network in these sheets. A sheet of None has been complained of, and `overrides` are parameters."""
    located = _locate(_without_empty(sheets, found), overrides, found)
    columns, names = located.columns, located.names
    found.warnings += unread_columns(sheets, names.get("firms"), located.pairs["demand"], found)
    numeric = [c for c in located.all_cells() if isinstance(c.field, Column) and c.field.is_numeric]
    numbers = read_numbers(numeric, decimal, found, located.parameters.get("currency"))
    for table in NAME_TABLES:
        check_totals(table, columns[table], numbers, found)
    # Prices that could not be read must not make the uplifts wrong too.
    unread = "firms" not in names or any('"price" is missing' in problem for problem in found.problems)
    has_prices = check_prices(columns["firms"], numbers, found) or unread
    parameters = make_parameters(located.parameters, numbers, has_prices, found)
    check_units(numeric, parameters, found)
    for cells in numeric:
        warn_of_giants(cells, numbers[cells], found)
        if cells not in located.parameters.values():
            check_range(cells, numbers[cells], found)
    check_lots(columns["firms"], columns["dcs"], numbers, found)
    geographic = check_coordinates(columns, numbers, found)
    given, stated = _pair_arrays(located, numbers, found)
    if "firms" not in names or "firm" not in columns["dcs"]:
        raise found.error()
    owned, firms = columns["dcs"]["firm"], names["firms"]
    owners = by_any_name(lambda axes, found: refer(owned, axes[0], found), owned.sheet, [firms], found)
    suppliers, supplied = by_any_name(
        lambda axes, found: read_suppliers(columns["suppliers"], axes[0], numbers, found),
        sheets.get("suppliers") or owned.sheet,
        [firms],
        found,
    )
    located.kept["suppliers"] = list(range(len(suppliers)))
    if len(names) < len(KINDS):
        raise found.error()
    given |= {table: _arrays(columns[table], located.kept[table], numbers, found) for table in columns}
    demand = given["demand"].pop("demand", np.zeros((len(names["firms"].names), len(names["zones"].names))))
    data = Data(
        firms=names["firms"].names,
        dcs=names["dcs"].names,
        zones=names["zones"].names,
        owner=owners[located.kept["dcs"]],
        suppliers=suppliers,
        supplied=supplied,
        given=given,
        demand=np.where(np.isnan(demand), 0.0, demand),
        geographic=bool(geographic),
        parameters=parameters,
    )
    with np.errstate(all="ignore"):  # cells that have been complained of are infinite
        # A table that could not be read would be blamed again here, for what it seems to lack.
        lanes_were_read = not _is_blamed(sheets, found)
        if not found.problems:
            check_standing_alone(data, located.place, found)
        if lanes_were_read:
            check_lanes(data, located.place, found)
        if not found.problems:
            check_rates(data, located.place, found)
    if found.problems:
        raise found.error()
    data = with_storage(data, sheets, located.place, found)
    found.warnings += lane_suspicions(data, lambda table, *lanes: places_of(located.pairs[table], *lanes), stated)
    found.warnings += suspicions(data, located.place)
    return data


def _is_blamed(sheets: Mapping[str, Sheet | None], found: Findings) -> bool:
    """Whether a table of lanes has a problem."""
    lanes = [sheet for table, sheet in sheets.items() if (TABLES[table].part_of or table) in LANE_TABLES]
    return any(sheet is None or any(told.startswith(sheet.label) for told in found.problems) for sheet in lanes)


def _pair_arrays(
    located: Located, numbers: Numbers, found: Findings
) -> tuple[dict[str, dict[str, NDArray[Any]]], dict[str, Bools]]:
    """The matrices that hold anything, by table and column; and the lanes of which each table says anything."""
    given, stated = {}, {}
    for table, pairs in located.pairs.items():
        matrices = matrices_of(pairs, located.axes(table), numbers, found)
        if table in LANE_TABLES and matrices:
            stated[table] = np.logical_or.reduce([~np.isnan(matrix) for matrix in matrices.values()])
            gather_closures(matrices, pairs, found)
        given[table] = {name: matrix for name, matrix in matrices.items() if not np.isnan(matrix).all()}
    return given, stated


def _without_empty(sheets: Mapping[str, Sheet | None], found: Findings) -> dict[str, Sheet | None]:
    """An optional table may be blank, but so is one whose export failed."""
    kept = dict(sheets)
    for table, sheet in sheets.items():
        if sheet and not sheet.rows and not TABLES[table].required and table != "firms":
            found.warnings.append(f"{sheet.label} is empty, and was left out. Fill it in, or delete it.")
            del kept[table]
    return kept


def _locate(sheets: Mapping[str, Sheet | None], overrides: Mapping[str, object], found: Findings) -> Located:
    located = Located({table: {} for table in (*NAME_TABLES, "suppliers")}, {table: [] for table in PAIR_TABLES})
    for table in located.columns:
        with _noting(found):
            if (sheet := sheets.get(table)) and not (table == "suppliers" and _is_aside(sheet, sheets, located, found)):
                fields = [*TABLES[table].keys, *columns_of(table).values()]
                located.columns[table] = _used(table, named_columns(sheet, fields, found, known_titles()), found)
    if "firms" not in sheets and (owners := located.columns["dcs"].get("firm")) and owners.cells:
        located.columns["firms"] = {"firm": _first_mentions(owners)}
        found.notes.append(f"There is no firms table, so the firms are the owners in {owners.sheet.label}.")
    for table, kind in KINDS.items():
        with _noting(found):
            if cells := located.columns[table].get(TABLES[table].keys[0].name):
                located.names[table], located.kept[table] = define(cells, kind, found)
    check_routes(*(len(located.names[t].names) if t in located.names else 1 for t in ("firms", "zones", "dcs")))
    for table, schema in TABLES.items():
        whole = schema.part_of or table
        with _noting(found):
            if whole in PAIR_TABLES and (sheet := sheets.get(table)) and (axes := located.axes(whole)):
                located.pairs[whole] += by_any_name(partial(_pairs, table, sheet), sheet, axes, found)
    if (listed_suppliers := located.columns["suppliers"].get("supplier")) and not listed_suppliers.cells:
        found.warnings.append(f"{listed_suppliers.sheet.label} has no rows under its header. Fill it in, or delete it.")
    with _noting(found):
        located.parameters = parameter_cells(sheets.get("parameters"), overrides, found)
    return located


def _pairs(table: str, sheet: Sheet, axes: Sequence[Names], found: Findings) -> list[PairCells]:
    pairs = read_pairs(sheet, dict(zip(TABLES[table].keys, axes)), list(columns_of(table).values()), found)
    if pairs and not TABLES[table].required and all(cell is None for pair in pairs for cell in pair.values.cells):
        figures = "costs" if TABLES[table].part_of else "figures"
        found.warnings.append(f"{sheet.label} has no {figures} under its header. Fill it in, or delete it.")
    return pairs


def _is_aside(suppliers: Sheet, sheets: Mapping[str, Sheet | None], located: Located, found: Findings) -> bool:
    """A network that has its sources elsewhere may keep a list of suppliers that is no table of ours."""
    elsewhere = "inbound" in sheets or any(name.startswith("supplier_") for name in located.columns["firms"])
    if aside := elsewhere and is_for_information(suppliers):
        found.warnings.append(
            f"{suppliers.label} was left out. To use it, give it the columns firm, supplier, share and coordinates; "
            "if it is only for information, rename it."
        )
    return aside


def _first_mentions(owners: Cells) -> Cells:
    """The cells in which each firm is first named, whatever the case and spaces of later ones."""
    first: dict[str, int] = {}
    for at, cell in enumerate(owners.cells):
        first.setdefault("".join(name_of(cell).casefold().split()), at)
    kept = list(first.values())
    return replace(owners, cells=[owners.cells[at] for at in kept], rows=[owners.rows[at] for at in kept])


def _used(table: str, columns: dict[str, Cells], found: Findings) -> dict[str, Cells]:
    """Without empty coordinate columns. A firm's own site counts only in place of its supplier's."""
    site = {name: cells for name, cells in columns.items() if cells.field.is_coordinate}
    used = {name: cells for name, cells in columns.items() if name not in site}
    if table == "firms" and site:
        suppliers = {name: cells for name, cells in site.items() if name.startswith("supplier_")}
        if not suppliers:
            found.notes.append(f"{next(iter(site.values())).sheet.label}: the coordinates are read as the suppliers'.")
        elif unused := [name for name, cells in site.items() if name not in suppliers and any(cells.cells)]:
            found.warnings.append(
                f"{site[unused[0]].header_place}: the figures under {listed(unused)} are not used. Goods come from the "
                "supplier's coordinates."
            )
        site = suppliers or {f"supplier_{name}": cells for name, cells in site.items()}
    return used | {name: cells for name, cells in site.items() if any(cell is not None for cell in cells.cells)}


def check_routes(firms: int, zones: int, dcs: int) -> None:
    if max(firms, 1) * max(zones, 1) * max(dcs, 1) > MAX_ROUTES:
        raise LimitError(
            f"{firms:,} firms × {zones:,} zones × {dcs:,} DCs is {firms * zones * dcs:,} routes; "
            f"the limit is {MAX_ROUTES:,}. Merge neighbouring zones."
        )


def _arrays(columns: Columns, kept: list[int], numbers: Numbers, found: Findings) -> dict[str, NDArray[Any]]:
    """The columns of a plain table that hold anything, without its keys."""
    arrays: dict[str, NDArray[Any]] = {}
    for name, cells in columns.items():
        if cells in numbers and not np.isnan(numbers[cells][kept]).all():
            arrays[name] = numbers[cells][kept]
        elif isinstance(cells.field, Column) and cells.field.unit == "text":
            found.problems += [no_name(cells, at) for at in kept if isinstance(cells.cells[at], Unreadable)]
            texts = ["" if (cell := cells.cells[at]) is None else name_of(cell) for at in kept]
            if any(texts := ["" if keyword(text) in cells.field.words else text for text in texts]):
                arrays[name] = np.array(texts)
    return arrays
