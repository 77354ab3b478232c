"""From sheets to checked data, noting every problem on the way."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from dpsc.network.checks import check_distances, check_standing_alone, suspicions
from dpsc.network.data import Data
from dpsc.network.parameters import UNITS, make_parameters, parameter_cells
from dpsc.spreadsheets.headers import REQUIRED_TABLES, TOTAL
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.numerals import FRACTIONS, PERCENT, read_numbers
from dpsc.spreadsheets.pairs import Block, pair_blocks
from dpsc.spreadsheets.sheets import Findings, Sheet
from dpsc.spreadsheets.tables import Column, define, named_columns, refer, totals_row
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError, LimitError

MAX_ROUTES = 20_000_000  # firms × zones × DCs

_SITE = ["x", "y", "lon", "lat"]
COLUMNS = {
    "firms": (
        ["firm", "price", "order_cost"],
        ["orders_per_year", *(f"supplier_{c}" for c in _SITE), *_SITE],
    ),
    "dcs": (["dc", "firm", "capacity", "holding_cost", "warehousing_cost"], _SITE),
    "zones": (["zone"], _SITE),
}
KINDS = {"firm": "firm", "dc": "DC", "zone": "zone"}
PAIRS = {
    "demand": ("firm", "zone", "demand"),
    "outbound": ("dc", "zone", "distance"),
    "inbound": ("firm", "dc", "distance"),
}
POSITIVE = ("holding_cost", "orders_per_year")
_SCALED = re.compile(r"thousand|million|000|^(k|m|mn|mio)$|^k[$€£]|[$€£][km]\b|\bk ?units|\bcents?\b")
_NOT_YEARLY = re.compile(r"\b(month|week|day|daily|quarter)")
_NOT_A_DISTANCE = re.compile(r"\b(met(re|er)s?|f(ee)?t|min(ute)?s?|h(ou)?rs?|h|sec(ond)?s?|deg(ree)?s?)\b|°")
DISTANCES = ("distance", "x", "y", "supplier_x", "supplier_y", "near_distance", "mid_distance")

Numbers = Mapping[Column, Floats]


@contextmanager
def _noting(found: Findings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        found.problems += error.problems


def build(
    sheets: Mapping[str, Sheet | None], overrides: Mapping[str, object], found: Findings, decimal: str | None
) -> tuple[Data, frozenset[str]]:
    """The data and the names of the parameters that were given. A sheet of None has been complained of."""
    sheets = _without_empty(sheets, found)
    tables: dict[str, dict[str, Column]] = {table: {} for table in COLUMNS}
    names: dict[str, Names] = {}
    kept: dict[str, list[int]] = {}  # the rows that define a name; all of them, if nothing is wrong
    for table, (required, optional) in COLUMNS.items():
        with _noting(found):
            if sheet := sheets.get(table):
                tables[table] = _used(named_columns(sheet, required, optional, found), found)
                if column := tables[table].get(required[0]):
                    names[required[0]], kept[table] = define(column, KINDS[required[0]], found)
    _check_size(names)
    blocks: dict[str, list[Block]] = {table: [] for table in PAIRS}
    for table, (first, second, value) in PAIRS.items():
        with _noting(found):
            if (sheet := sheets.get(table)) and first in names and second in names:
                blocks[table] = pair_blocks(sheet, {first: names[first], second: names[second]}, value, found)
    settings: dict[str, Column] = {}
    with _noting(found):
        settings = parameter_cells(sheets.get("parameters"), overrides, found)

    numeric = [column for columns in tables.values() for name, column in columns.items() if name not in KINDS]
    numeric += [block.values for table in blocks.values() for block in table]
    numbers = read_numbers([*numeric, *(c for n, c in settings.items() if n != "distance_unit")], decimal, found)
    parameters = make_parameters(settings, numbers, found)
    for column in [*numeric, *settings.values()]:
        _check_unit(column, parameters.distance_unit, found)
    for table, columns in tables.items():
        _check_values(columns, COLUMNS[table][0], numbers, found)
    geographic = _check_sites(tables, numbers, found)
    owners = None
    if "firm" in names and "firm" in tables["dcs"]:
        owners = refer(tables["dcs"]["firm"], names["firm"], found)
    matrices = {
        table: _fill(blocks[table], names[first], names[second], numbers, found)
        for table, (first, second, _) in PAIRS.items()
        if first in names and second in names
    }
    if owners is None or len(names) < len(KINDS):
        raise found.error()

    def values(table: str, *columns: str) -> Floats:
        column = next((tables[table][name] for name in columns if name in tables[table]), None)
        return numbers[column][kept[table]] if column else np.full(len(kept[table]), np.nan)

    def sites(table: str) -> Floats:
        axes = (("lon", "x"), ("lat", "y"))
        return np.column_stack([values(table, *axis, *(f"supplier_{c}" for c in axis)) for axis in axes])

    scalars: dict[str, Any] = {c: values("firms", c) for c in ("price", "order_cost", "orders_per_year")}
    scalars |= {c: values("dcs", c) for c in ("capacity", "holding_cost", "warehousing_cost")}
    data = Data(
        firms=names["firm"].names,
        dcs=names["dc"].names,
        zones=names["zone"].names,
        owner=owners[kept["dcs"]],
        demand=np.where(np.isnan(matrices["demand"]), 0.0, matrices["demand"]),
        supplier_site=sites("firms"),
        dc_site=sites("dcs"),
        zone_site=sites("zones"),
        geographic=bool(geographic),
        given_inbound=matrices["inbound"],
        given_outbound=matrices["outbound"],
        parameters=parameters,
        **scalars,
    )

    def place(table: str, at: int) -> str:
        return tables[table][COLUMNS[table][0][0]].place(kept[table][at])

    with np.errstate(all="ignore"):  # cells that have been complained of are infinite
        check_distances(data, place, found)
        if geographic is not None:
            check_standing_alone(data, place, found)
    if found.problems:
        raise found.error()
    found.warnings += suspicions(data, place)
    return data, frozenset(settings)


def _without_empty(sheets: Mapping[str, Sheet | None], found: Findings) -> dict[str, Sheet | None]:
    """An optional table may be blank, but so is one whose export failed."""
    kept = dict(sheets)
    for table, sheet in sheets.items():
        if sheet and not sheet.rows and table not in REQUIRED_TABLES:
            found.warnings.append(f"{sheet.label} is empty, and was left out. Fill it in, or delete it.")
            del kept[table]
    return kept


def _used(columns: dict[str, Column], found: Findings) -> dict[str, Column]:
    """Without empty coordinate columns, and without a firm's own site where its supplier's is given."""
    supplier = any(name.startswith("supplier_") for name in columns)
    if "price" in columns and not supplier and not columns.keys().isdisjoint(_SITE):
        found.notes.append(f"{columns['price'].sheet.label}: the coordinates are read as the suppliers'.")
    return {
        name: column
        for name, column in columns.items()
        if name.removeprefix("supplier_") not in _SITE
        or (any(cell is not None for cell in column.cells) and not (supplier and name in _SITE))
    }


def _check_size(names: Mapping[str, Names]) -> None:
    check_routes(*(len(names[kind].names) if kind in names else 1 for kind in ("firm", "zone", "dc")))


def check_routes(firms: int, zones: int, dcs: int) -> None:
    if max(firms, 1) * max(zones, 1) * max(dcs, 1) > MAX_ROUTES:
        raise LimitError(
            f"{firms:,} firms × {zones:,} zones × {dcs:,} DCs is {firms * zones * dcs:,} routes; "
            f"the limit is {MAX_ROUTES:,}. Merge neighbouring zones."
        )


def _check_unit(column: Column, distance_unit: str, found: Findings) -> None:
    """A unit in a header is no decoration where it changes what the numbers mean."""
    start = f'{column.header_place}: {column.name} is given in "{column.unit}"'
    stated = {UNITS[word] for word in re.findall(r"[a-z]+", column.unit) if word in UNITS}
    if stated and distance_unit not in stated:
        found.problems.append(
            f"{start}, but distance_unit is {distance_unit}. Nothing is converted: set distance_unit to "
            f"{stated.pop()} in the parameters, or convert the column."
        )
    elif column.name in DISTANCES and _NOT_A_DISTANCE.search(column.unit):
        found.problems.append(f"{start}. Give it in {distance_unit}; degrees belong under lat and lon.")
    elif column.name not in FRACTIONS and column.unit.startswith(PERCENT):
        found.problems.append(f"{start}. Give the amount itself, not a share of something else.")
    elif _SCALED.search(column.unit) or _NOT_YEARLY.search(column.unit):
        found.problems.append(
            f"{start}, but numbers are taken as they stand, and for a year. Convert the column, "
            "or drop the unit from the header if all tables agree with it."
        )


def _complain(column: Column, wrong: Any, message: str, found: Findings) -> None:
    for at in np.flatnonzero(wrong).tolist():
        shown = "empty" if column.cells[at] is None else name_of(column.cells[at])
        found.problems.append(f"{column.place(at)}: {column.name} is {shown}. {message}")


def _check_values(columns: Mapping[str, Column], required: list[str], numbers: Numbers, found: Findings) -> None:
    amounts = {name: numbers[c] for name, c in columns.items() if c in numbers}
    if names := columns.get(required[0]):
        for at, cell in enumerate(names.cells):
            if isinstance(cell, str) and TOTAL.fullmatch(cell) and _sums_up(amounts, required, at):
                found.problems.append(totals_row(names, at))
                for values in amounts.values():
                    values[at] = math.inf
    for name, values in amounts.items():
        if name in required:
            _complain(columns[name], np.isnan(values), "Give a number.", found)
        if name in POSITIVE:
            _complain(columns[name], values <= 0, "Give a number above 0.", found)
        elif name in required:
            _complain(columns[name], values < 0, "Give a number of 0 or more.", found)
    if "order_cost" in amounts:
        free = (amounts["order_cost"] == 0) & np.isnan(amounts.get("orders_per_year", np.nan))
        _complain(columns["order_cost"], free, "Give a number above 0, or give orders_per_year.", found)


def _sums_up(amounts: Mapping[str, Floats], required: list[str], at: int) -> bool:
    """Whether a row called Total is one: a firm may well have that name."""
    if amounts and all(np.isnan(values[at]) for values in amounts.values()):
        return True
    return any(
        (name in required and np.isnan(values[at]))
        or (at > 1 and values[at] != 0 and math.isclose(values[at], np.nansum(values[:at]), rel_tol=1e-4))
        for name, values in amounts.items()
    )


def _check_sites(tables: Mapping[str, dict[str, Column]], numbers: Numbers, found: Findings) -> bool | None:
    """Whether the coordinates are latitudes and longitudes; None if they are mixed."""
    systems: dict[bool, str] = {}
    for columns in tables.values():
        site = {name.removeprefix("supplier_"): column for name, column in columns.items()}
        for geographic, axes in ((False, ("x", "y")), (True, ("lat", "lon"))):
            for axis, other in (axes, axes[::-1]):
                if axis not in site:
                    continue
                systems.setdefault(geographic, site[axis].header_place)
                if other not in site:
                    found.problems.append(f'{site[axis].header_place}: there is "{axis}" but no "{other}". Add it.')
                else:
                    half = np.isnan(numbers[site[axis]]) & np.isfinite(numbers[site[other]])
                    _complain(site[axis], half, f"Give it, as {other} is given.", found)
        for axis, limit in (("lat", 90), ("lon", 180)):
            if axis in site:
                size = np.abs(numbers[site[axis]])
                mend = f"It must lie between -{limit} and {limit}. Are latitude and longitude swapped?"
                _complain(site[axis], (size > limit) & np.isfinite(size), mend, found)
    if len(systems) > 1:
        found.problems.append(
            f"{systems[False]}: the coordinates are x, y, but those of {systems[True]} are lat, lon. "
            "Use one kind in every table."
        )
        return None
    return True in systems


def _fill(blocks: list[Block], first: Names, second: Names, numbers: Numbers, found: Findings) -> Floats:
    matrix = np.full((len(first.names), len(second.names)), np.nan)
    for block in blocks:
        column, values = block.values, numbers[block.values]
        _complain(column, values < 0, "Give a number of 0 or more.", found)
        known = np.flatnonzero((block.first >= 0) & (block.second >= 0))
        pairs = block.first[known] * len(second.names) + block.second[known]
        _, earliest, inverse = np.unique(pairs, return_index=True, return_inverse=True)
        for at, twin in zip(known.tolist(), known[earliest[inverse]].tolist()):
            if at != twin and block is blocks[0]:
                one, other = first.names[block.first[at]], second.names[block.second[at]]
                pair = f'{first.kind} "{one}" and {second.kind} "{other}"'
                found.problems.append(
                    f"{column.sheet.label}, row {column.rows[at]}: {column.name} for {pair} is also in row "
                    f"{column.rows[twin]}. Merge the rows, or delete one."
                )
        matrix[block.first[known], block.second[known]] = values[known]
    return matrix
