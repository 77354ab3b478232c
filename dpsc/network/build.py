"""From sheets to checked data, noting every problem on the way.

The steps are: find each table's columns, read all numbers in one style, check the cells, make the arrays, check
what spans the tables, and warn of what is suspect.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpsc.network.alone import check_standing_alone
from dpsc.network.checks import check_lanes, check_rates
from dpsc.network.columns import NAME_TABLES, TABLES, Column
from dpsc.network.data import Data
from dpsc.network.distances import LANE_TABLES, lane_suspicions
from dpsc.network.lanes import ALL, read_lanes
from dpsc.network.locate import KINDS, Located, locate
from dpsc.network.matrices import matrices_of, places_of
from dpsc.network.parameters import make_parameters
from dpsc.network.products import Shippers, by_shipper, firms_in, shippers_in
from dpsc.network.seasons import season_weights
from dpsc.network.suppliers import read_suppliers
from dpsc.network.suspicions import suspicions
from dpsc.network.today import check_years, current_dcs, today_suspicions
from dpsc.network.units import check_units
from dpsc.network.unread import unread_columns, with_storage
from dpsc.network.values import (
    Columns,
    Numbers,
    check_coordinates,
    check_limit_prices,
    check_lots,
    check_prices,
    check_range,
    check_totals,
    complain,
    warn_of_giants,
)
from dpsc.spreadsheets.headers import keyword
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.numerals import read_numbers
from dpsc.spreadsheets.references import no_name
from dpsc.spreadsheets.sheets import Findings, Sheet, Unreadable
from dpsc.support.arrays import Floats, Ints


def build(
    sheets: Mapping[str, Sheet | None], overrides: Mapping[str, object], found: Findings, decimal: str | None
) -> Data:
    """The network in these sheets. A sheet of None has been complained of, and `overrides` are parameters."""
    located = locate(sheets, overrides, found)
    columns, names, shippers = located.columns, located.names, located.shippers
    found.warnings += unread_columns(sheets, names.get("firms"), located.pairs["demand"], found)
    numeric = [c for c in located.all_cells() if isinstance(c.field, Column) and c.field.is_numeric]
    numbers = read_numbers(numeric, decimal, found, located.parameters.get("currency"))
    for table in NAME_TABLES:
        check_totals(table, columns[table], numbers, found)
    goods = columns["firms"]
    if shippers and columns["products"]:
        goods, numbers = by_shipper(goods, located.kept["firms"], columns["products"], shippers, numbers)
    # Prices that could not be read must not make the uplifts wrong too.
    unread = "firms" not in names or any('"price" is missing' in problem for problem in found.problems)
    has_prices = check_prices(goods, numbers, found) or unread
    parameters = make_parameters(located.parameters, numbers, has_prices, found)
    check_units(numeric, parameters, found)
    for cells in numeric:
        warn_of_giants(cells, numbers[cells], found)
        if cells not in located.parameters.values():
            check_range(cells, numbers[cells], found)
    check_lots(goods, columns["dcs"], numbers, found)
    check_limit_prices(columns["dcs"], numbers, found)
    check_years(numeric, numbers, located.parameters, found)
    geographic = check_coordinates(columns, numbers, found)
    if not shippers:
        raise found.error()
    by_period, today = demand_in(located, shippers, numbers, found)
    lanes = {t: read_lanes(t, located.pairs[t], located.axes(t), shippers, numbers, found) for t in LANE_TABLES}
    if "firm" not in columns["dcs"]:
        raise found.error()
    owners = _owners(columns["dcs"], names["firms"], numbers, found)
    suppliers, supplied, supplied_products = read_suppliers(columns["suppliers"], shippers, numbers, found)
    located.kept |= {"suppliers": list(range(len(suppliers))), "products": list(shippers.rows)}
    if len(names) < len(KINDS):
        raise found.error()
    given = {table: _arrays(columns[table], located.kept[table], numbers, found) for table in columns}
    given |= {table: lanes[table].columns.pop(ALL, {}) for table in lanes} | {"demand": {}, "seasons": {}}
    given["dcs"].pop("for_rent", None)  # the owners say it
    if any(supplied_products):
        given["suppliers"]["product"] = np.array(supplied_products)
    if located.pairs["seasons"]:
        given["seasons"]["share"] = season_weights(located.pairs["seasons"], located.periods, shippers, numbers, found)
    elif located.periods:
        given["demand"]["demand"] = by_period
    if today is not None:
        given["demand"]["current_dc"] = today
    data = Data(
        firms=names["firms"].names,
        dcs=names["dcs"].names,
        zones=names["zones"].names,
        owner=owners[located.kept["dcs"]],
        suppliers=suppliers,
        supplied=supplied,
        given=given,
        demand=by_period.sum(axis=2),
        geographic=bool(geographic),
        parameters=parameters,
        firm_of=shippers.firm_of,
        products=shippers.products,
        periods=located.periods,
        own_lanes={(table, *scope): own for table in lanes for scope, own in lanes[table].columns.items()},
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
    stated = {table: each.stated for table, each in lanes.items() if each.stated is not None}
    found.warnings += lane_suspicions(data, lambda table, *lanes: places_of(located.pairs[table], *lanes), stated)
    if data.holding_cost_is_uncharged:
        found.notes.append("holding_cost only sets lot sizes, and is never charged. Stock is charged by carrying_cost.")
    found.warnings += suspicions(data, located.place)
    found.warnings += today_suspicions(data, located.place)
    return data


def _is_blamed(sheets: Mapping[str, Sheet | None], found: Findings) -> bool:
    """Whether a table of lanes has a problem."""
    lanes = [sheet for table, sheet in sheets.items() if (TABLES[table].part_of or table) in LANE_TABLES]
    return any(sheet is None or any(told.startswith(sheet.label) for told in found.problems) for sheet in lanes)


def demand_in(located: Located, shippers: Shippers, numbers: Numbers, found: Findings) -> tuple[Floats, Floats | None]:
    """Shipper × zone × period, with one period unless the demand table has them; and any DCs of today."""
    zones = located.names.get("zones", Names("zone", ()))
    pairs, whose = [], dict[int, Ints]()
    for pair in located.pairs["demand"]:
        if id(pair.first) not in whose:  # the columns of a long table share its rows
            whose[id(pair.first)] = shippers_in(pair.first, pair.keys.get("product"), shippers, found)
        pairs.append(replace(pair, first=whose[id(pair.first)]))
    periods = [f', in period "{label}",' for label in located.periods if not located.pairs["seasons"]] or [""]
    arrays = matrices_of(pairs, [shippers.names, zones], numbers, found, periods, adds_up=bool(located.group_by))
    demand = arrays.get("demand", np.zeros((len(shippers.scopes), len(zones.names), len(periods))))
    return np.where(np.isnan(demand), 0.0, demand), current_dcs(pairs, located.names, shippers, numbers, found)


def _owners(dcs: Columns, firms: Names, numbers: Numbers, found: Findings) -> Ints:
    """The owner in each row, or -1 for a site for rent."""
    cells = dcs["firm"]
    is_empty = np.array([cell is None for cell in cells.cells], dtype=bool)
    for_rent = numbers[dcs["for_rent"]] > 0 if "for_rent" in dcs else np.zeros_like(is_empty)
    mend = "Fill it in, or delete a row of totals or units. A site with no owner needs for_rent = yes."
    complain(cells, is_empty & ~for_rent, mend, found)
    if len(both := np.flatnonzero(for_rent & ~is_empty).tolist()):
        found.warnings.append(
            f"{cells.place(both[0])}: for_rent has no effect, as the DC has an owner. To open it to every coalition, "
            f"leave its firm empty.{cells.likewise(both[1:])}"
        )
    return firms_in(cells, firms, found, may_be_empty=True)


def _arrays(columns: Columns, kept: Sequence[int], numbers: Numbers, found: Findings) -> dict[str, NDArray[Any]]:
    """The columns of a plain table that hold anything, without its keys. Row -1 stands for an empty one."""
    arrays: dict[str, NDArray[Any]] = {}
    for name, cells in columns.items():
        if cells in numbers and not np.isnan(values := np.append(numbers[cells], np.nan)[list(kept)]).all():
            arrays[name] = values
        elif isinstance(cells.field, Column) and cells.field.unit == "text":
            own = [cells.cells[at] if at >= 0 else None for at in kept]
            found.problems += [no_name(cells, at) for at, cell in zip(kept, own) if isinstance(cell, Unreadable)]
            texts = ["" if cell is None else name_of(cell) for cell in own]
            if any(texts := ["" if keyword(text) in cells.field.words else text for text in texts]):
                arrays[name] = np.array(texts)
    return arrays
