"""The first step of reading: finding each table's cells, and the names that the tables define."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

from dpsc.network.columns import (
    COMMON_NAMES,
    NAME_TABLES,
    PAIR_TABLES,
    PRODUCT,
    TABLES,
    Column,
    columns_of,
    demand_by_period,
    known_titles,
)
from dpsc.network.data import ONE_OFF_COLUMNS, STOCK_COLUMNS
from dpsc.network.keys import demand_keys, is_ours, lane_keys, optional
from dpsc.network.parameters import parameter_cells, take_instructions
from dpsc.network.products import Shippers, define_shippers
from dpsc.network.seasons import season_cells, with_periods
from dpsc.network.suppliers import is_for_information
from dpsc.spreadsheets.aliases import by_any_name
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.pairs import PairCells, read_pairs
from dpsc.spreadsheets.records import named_columns
from dpsc.spreadsheets.references import define
from dpsc.spreadsheets.sheets import Findings, Sheet
from dpsc.spreadsheets.tables import Cells
from dpsc.spreadsheets.unseen import holds_figures
from dpsc.support.errors import InputError, LimitError
from dpsc.support.formatting import listed

MAX_ROUTES = 20_000_000  # shippers × zones × DCs
MAX_ROUTES_IN_PERIODS = 100_000_000  # and × periods
KINDS = {"firms": "firm", "dcs": "DC", "zones": "zone"}
_NEW_COLUMNS = {*STOCK_COLUMNS, *ONE_OFF_COLUMNS, "for_rent"}


@dataclass
class Located:
    """The cells of each table, before any number is read."""

    columns: dict[str, dict[str, Cells]]  # of the tables that are not about pairs
    pairs: dict[str, list[PairCells]]
    parameters: dict[str, Cells] = field(default_factory=dict)
    names: dict[str, Names] = field(default_factory=dict)  # by the table that defines them
    kept: dict[str, list[int]] = field(default_factory=dict)  # the rows that count; all, if nothing is wrong
    shippers: Shippers | None = None  # None if the firms could not be read
    periods: tuple[str, ...] = ()
    group_by: str = ""

    def all_cells(self) -> list[Cells]:
        plain = [cells for columns in self.columns.values() for cells in columns.values()]
        return [*plain, *(pair.values for pairs in self.pairs.values() for pair in pairs), *self.parameters.values()]

    def axes(self, table: str) -> list[Names]:
        """The names that a table of pairs refers to, or nothing if they could not be read."""
        defining = [f"{axis.name}s" for axis in TABLES[table].keys]
        return [self.names[name] for name in defining] if self.names.keys() >= set(defining) else []

    def place(self, table: str, at: int) -> str:
        """Where a table's nth name is defined. Those of "firms" are the shippers."""
        if table == "firms" and self.shippers:
            if self.shippers.rows[at] >= 0:
                return self.columns["products"]["product"].place(self.shippers.rows[at])
            at = int(self.shippers.firm_of[at])
        return self.columns[table][TABLES[table].keys[0].name].place(self.kept[table][at])


@contextmanager
def _noting(found: Findings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        found.problems += error.problems


def _without_unused(sheets: Mapping[str, Sheet | None], found: Findings) -> dict[str, Sheet | None]:
    """An optional table may be blank, but so is one whose export failed. Some other list may have its name."""
    kept = dict(sheets)
    for table, sheet in sheets.items():
        if sheet and sheet.rows and table in COMMON_NAMES and not is_ours(table, sheet):
            _leave_out(sheet, f"give it the columns {COMMON_NAMES[table]}", found)
            del kept[table]
        elif sheet and not sheet.rows and not TABLES[table].required and table != "firms":
            found.warnings.append(f"{sheet.label} is empty, and was left out. Fill it in, or delete it.")
            del kept[table]
    return kept


def _leave_out(sheet: Sheet, mend: str, found: Findings) -> None:
    (found.warnings if holds_figures(sheet) else found.notes).append(
        f"{sheet.label} was left out. To use it, {mend}; if it is only for information, rename it."
    )


def locate(
    sheets: Mapping[str, Sheet | None],
    overrides: Mapping[str, object],
    found: Findings,
    elsewhere: Mapping[str, Sequence[str]] | None = None,
) -> Located:
    """For one of several files, `elsewhere` has the names that the others define, by table. They may have products."""
    is_part = elsewhere is not None
    sheets = _without_unused(sheets, found)
    located = Located(
        {table: {} for table in (*NAME_TABLES, "products", "suppliers")},
        {table: [] for table in (*PAIR_TABLES, "seasons")},
    )
    with _noting(found):
        located.parameters = parameter_cells(sheets.get("parameters"), overrides, found)
    is_new, located.group_by = take_instructions(located.parameters, found)
    is_new |= is_part or "products" in sheets or "seasons" in sheets
    keys, by_period = list[Column](), list[int]()
    if (demand := sheets.get("demand")) and demand.rows:
        keys, by_period = demand_keys(demand, is_new=is_new, is_grouped=bool(located.group_by))
    has_products = any(key.name == "product" for key in keys)
    if not has_products and demand and (products := sheets.pop("products", None)):
        _leave_out(products, f'give {demand.label} a column "product"', found)
    has_products |= is_part
    _locate_names(located, sheets, has_products, is_part, found)
    for table, others in (elsewhere or {}).items():
        if table in located.names:
            located.names[table] = located.names[table].plus(others)
        elif others and table not in sheets:
            located.names[table] = Names(KINDS[table], others, f"the {table} table of any file")
    is_new |= bool(keys or by_period) or not _NEW_COLUMNS.isdisjoint(
        [*located.columns["firms"], *located.columns["dcs"]]
    )
    for table, schema in TABLES.items():
        whole = schema.part_of or table
        with _noting(found):
            if whole in PAIR_TABLES and (sheet := sheets.get(table)) and (axes := located.axes(whole)):
                if table == "demand":
                    read = partial(_pairs, table, sheet, keys, by_period)
                else:
                    further = lane_keys(table, sheet, is_new=is_new, has_products=has_products)
                    read = partial(_pairs, table, sheet, further, [])
                located.pairs[whole] += by_any_name(read, sheet, axes, found)
    if (listed_suppliers := located.columns["suppliers"].get("supplier")) and not listed_suppliers.cells:
        found.warnings.append(f"{listed_suppliers.sheet.label} has no rows under its header. Fill it in, or delete it.")
    if firms := located.names.get("firms"):
        named = [(pair.first, pair.keys["product"]) for pair in located.pairs["demand"] if "product" in pair.keys]
        located.shippers = define_shippers(firms, located.columns["products"], named, found)
        _locate_periods(located, sheets.get("seasons"), bool(by_period), found)
        _check_size(located)
    return located


def _locate_periods(located: Located, seasons: Sheet | None, is_by_column: bool, found: Findings) -> None:
    demand = located.pairs["demand"]
    if demand and (is_by_column or "period" in demand[0].keys):
        located.pairs["demand"] = []  # rows whose periods cannot be read would all seem to be repeats
        with _noting(found):
            located.pairs["demand"], located.periods = with_periods(demand, located.group_by, found)
        if seasons:
            found.problems.append(
                f"{seasons.label}: the seasons are given both here and by the periods of the demand table. "
                "Delete this table, or give the demand for a whole year."
            )
    elif demand and located.group_by:
        found.problems.append(
            f'{demand[0].values.header_place}: there is no column of dates for group_by. Add a column "date".'
        )
    elif seasons:
        with _noting(found):
            if shares := season_cells(seasons, located.names["firms"], found):
                located.pairs["seasons"], located.periods = with_periods(shares, "", found)


def _check_size(located: Located) -> None:
    firms, zones, dcs = (len(located.names[t].names) if t in located.names else 1 for t in ("firms", "zones", "dcs"))
    shippers = len(located.shippers.scopes) if located.shippers else firms
    check_routes(shippers, zones, dcs, len(located.periods), "firms" if shippers == firms else "products")


def _locate_names(
    located: Located, sheets: Mapping[str, Sheet | None], has_products: bool, is_part: bool, found: Findings
) -> None:
    for table in located.columns:
        with _noting(found):
            if (sheet := sheets.get(table)) and not (table == "suppliers" and _is_aside(sheet, sheets, located, found)):
                fields = [*TABLES[table].keys, *columns_of(table).values()]
                fields += [optional(PRODUCT)] * (table == "suppliers" and has_products)
                if table == "products":  # here "any" must differ from an empty cell, which is the firm's storage
                    fields = [
                        replace(f, words=columns_of("dcs")[f.name].words) if f.name == "storage" else f for f in fields
                    ]
                located.columns[table] = _used(table, named_columns(sheet, fields, found, known_titles()), found)
    owners = located.columns["dcs"].get("firm")
    # A broker's file may have only sites for rent.
    if "firms" not in sheets and owners and any(cell is not None or not is_part for cell in owners.cells):
        located.columns["firms"] = {"firm": _first_mentions(owners, "for_rent" in located.columns["dcs"])}
        found.notes.append(f"There is no firms table, so the firms are the owners in {owners.sheet.label}.")
    for table, kind in KINDS.items():
        with _noting(found):
            if cells := located.columns[table].get(TABLES[table].keys[0].name):
                located.names[table], located.kept[table] = define(cells, kind, found)
    _check_size(located)


def _pairs(
    table: str, sheet: Sheet, keys: Sequence[Column], by_period: Sequence[int], axes: Sequence[Names], found: Findings
) -> list[PairCells]:
    has_periods = by_period or any(key.name == "period" for key in keys)
    columns = columns_of(table).values()
    values = [demand_by_period()] if has_periods else [column for column in columns if column.is_numeric]
    keys = [*keys, *(column for column in columns if not column.is_numeric)]
    pairs = read_pairs(sheet, dict(zip(TABLES[table].keys, axes)), values, found, keys, by_period)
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


def _first_mentions(owners: Cells, may_be_empty: bool) -> Cells:
    """The cells in which each firm is first named, whatever the case and spaces of later ones."""
    first: dict[str, int] = {}
    for at, cell in enumerate(owners.cells):
        if cell is not None or not may_be_empty:
            first.setdefault("".join(name_of(cell).casefold().split()), at)
    return owners.only(list(first.values()))


def _used(table: str, columns: dict[str, Cells], found: Findings) -> dict[str, Cells]:
    """Without empty coordinate columns. A firm's own site counts only in place of its supplier's."""
    site = {name: cells for name, cells in columns.items() if cells.field.is_coordinate}
    used = {name: cells for name, cells in columns.items() if name not in site}
    if table in ("firms", "products") and site:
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


def check_routes(shippers: int, zones: int, dcs: int, periods: int = 0, noun: str = "firms") -> None:
    routes = max(shippers, 1) * max(zones, 1) * max(dcs, 1)
    start = f"{shippers:,} {noun} × {zones:,} zones × {dcs:,} DCs"
    mend = "Merge neighbouring zones" + ", or like products" * (noun != "firms")
    if routes > MAX_ROUTES:
        raise LimitError(f"{start} is {routes:,} routes; the limit is {MAX_ROUTES:,}. {mend}.")
    if routes * periods > MAX_ROUTES_IN_PERIODS:
        raise LimitError(
            f"{start} × {periods} periods is {routes * periods:,}; the limit is {MAX_ROUTES_IN_PERIODS:,}. {mend}, or "
            "take longer periods."
        )
