"""Checks on the cells of a table, made while each still knows its row."""

import math
from collections.abc import Mapping

import numpy as np

from dpsc.network.columns import TABLES, Column, columns_of
from dpsc.network.data import PRICES
from dpsc.network.distances import typical
from dpsc.spreadsheets.headers import TOTAL, keyword
from dpsc.spreadsheets.names import name_of
from dpsc.spreadsheets.references import totals_row
from dpsc.spreadsheets.sheets import Findings
from dpsc.spreadsheets.tables import Cells
from dpsc.support.arrays import Bools, Floats

NINES = [10.0**n - 1 for n in range(5, 13)]

Numbers = Mapping[Cells, Floats]  # NaN for an empty cell, and infinite for one that has been complained of
Columns = Mapping[str, Cells]  # those of one table, by name


def complain(cells: Cells, wrong: Bools, mend: str, found: Findings) -> None:
    """One problem for all the wrong cells of a column, which mostly have one cause."""
    if wrong.any():
        at, *repeats = np.flatnonzero(wrong).tolist()
        shown = "empty" if cells.cells[at] is None else name_of(cells.cells[at])
        found.problems.append(f"{cells.place(at)}: {cells.name} is {shown}. {mend}{cells.likewise(repeats)}")


def check_range(cells: Cells, values: Floats, found: Findings) -> None:
    column = cells.field
    assert isinstance(column, Column)
    if not column.may_be_empty:
        complain(cells, np.isnan(values), f"{column.mend.replace('plain ', '')}.", found)
    if column.unit == "yes or no":
        complain(cells, np.isfinite(values) & (values != 0) & (values != 1), f"{column.mend}.", found)
    complain(cells, column.range.excludes(values), column.range.mend, found)


def warn_of_giants(cells: Cells, values: Floats, found: Findings) -> None:
    """A huge cost, put in to rule something out, counts as true and drowns the other figures in rounding."""
    column = cells.field
    assert isinstance(column, Column)
    if column.unit not in ("money", "money per distance", "units") or math.inf in column.words.values():
        return
    finite = np.where(np.isfinite(values), values, 0)
    if finite.max(initial=0) < 99_999:
        return
    usual = typical(finite)
    giants = (finite >= max(1e9, 1e6 * usual)) if usual else finite >= 1e12
    giants |= np.isin(finite, NINES) & (finite > 100 * usual)
    if giants.any():
        at, *repeats = np.flatnonzero(giants).tolist()
        rule_out = ' To keep a firm out of a DC, give allowed = "no" in the inbound table.' * (column.table == "dcs")
        found.warnings.append(
            f"{cells.place(at)}: {cells.name} is {finite[at]:,.0f}, which counts as a true figure and may drown the "
            f"others in rounding. Check it.{rule_out}{cells.likewise(repeats)}"
        )


def check_totals(table: str, columns: Columns, numbers: Numbers, found: Findings) -> None:
    """Refuse a row of totals, and keep its figures from drawing further complaints."""
    amounts = {name: numbers[cells] for name, cells in columns.items() if cells in numbers}
    names = columns.get(TABLES[table].keys[0].name)
    for at, cell in enumerate(names.cells if names else ()):
        if names and isinstance(cell, str) and TOTAL.fullmatch(cell) and _sums_up(table, amounts, at):
            found.problems.append(totals_row(names, at))
            for values in amounts.values():
                values[at] = math.inf


def _sums_up(table: str, amounts: Mapping[str, Floats], at: int) -> bool:
    """Whether a row called Total is one: a firm may well have that name."""
    if amounts and all(np.isnan(values[at]) for values in amounts.values()):
        return True
    return any(
        (columns_of(table)[name].usual and np.isnan(values[at]) and not np.isnan(values).all())
        or (
            at > 1 and 0 < abs(values[at]) < math.inf and math.isclose(values[at], np.nansum(values[:at]), rel_tol=1e-4)
        )
        for name, values in amounts.items()
    )


def check_prices(firms: Columns, numbers: Numbers, found: Findings) -> bool:
    """Whether the network has prices. Profits and costs cannot be compared, so all firms have one or none does."""
    if "price" not in firms or np.isnan(numbers[firms["price"]]).all():
        return False
    mend = "Give a price for every firm, or for none: a network without prices compares costs."
    complain(firms["price"], np.isnan(numbers[firms["price"]]), mend, found)
    return True


def check_lots(firms: Columns, dcs: Columns, numbers: Numbers, found: Findings) -> None:
    """An economic lot needs both an order cost and a holding cost."""
    if "order_cost" not in firms:
        return
    cells, cost = firms["order_cost"], numbers[firms["order_cost"]]
    no_count = np.isnan(numbers[firms["orders_per_year"]] if "orders_per_year" in firms else np.nan)
    mend = "Give a number above 0, leave it empty if ordering costs nothing, or give orders_per_year."
    complain(cells, (cost == 0) & no_count, mend, found)
    if np.isnan(cost).any() and not np.isnan(cost).all():
        found.warnings.append(
            f"{cells.place(int(np.isnan(cost).argmax()))}: order_cost is empty, so this firm orders for nothing, "
            "though others pay. Fill it in if that is wrong."
        )
    if not (economic := (cost > 0) & no_count).any():
        return
    example = cells.place(int(economic.argmax()))
    why = f"it sets the lot size of a firm with an order_cost and no orders_per_year ({example})."
    if "holding_cost" in dcs:
        complain(dcs["holding_cost"], np.isnan(numbers[dcs["holding_cost"]]), f"Give a number: {why}", found)
    elif dcs and not any('"holding_cost" is missing' in problem for problem in found.problems):
        place = next(iter(dcs.values())).header_place
        found.problems.append(f'{place}: the column "holding_cost" is missing. Add it: {why}')


def check_limit_prices(dcs: Columns, numbers: Numbers, found: Findings) -> None:
    """A price is for going over a limit, so there must be one."""
    for limit, price in ((limit, price) for limit, price in PRICES.items() if price in dcs):
        unlimited = np.ones(len(dcs[price].cells), dtype=bool)
        if cells := dcs.get(limit):  # the numbers would not do: a cell that could not be read is infinite too
            unlimited[:] = [c in (None, math.inf) or keyword(str(c)) in cells.field.words for c in cells.cells]
        mend = f"It is the price of going over {limit}, and this DC has no such limit. Give one, or leave this empty."
        complain(dcs[price], unlimited & np.isfinite(numbers[dcs[price]]), mend, found)


def check_coordinates(tables: Mapping[str, Columns], numbers: Numbers, found: Findings) -> bool | None:
    """Whether the coordinates are latitudes and longitudes; None if they are mixed."""
    systems: dict[bool, str] = {}
    for columns in tables.values():
        site = {name.removeprefix("supplier_"): cells for name, cells in columns.items()}
        for geographic, axes in ((False, ("x", "y")), (True, ("lat", "lon"))):
            for axis, other in (axes, axes[::-1]):
                if axis not in site:
                    continue
                systems.setdefault(geographic, site[axis].header_place)
                if other not in site:
                    found.problems.append(f'{site[axis].header_place}: there is "{axis}" but no "{other}". Add it.')
                else:
                    half = np.isnan(numbers[site[axis]]) & np.isfinite(numbers[site[other]])
                    complain(site[axis], half, f"Give it, as {other} is given.", found)
    if len(systems) > 1:
        found.problems.append(
            f"{systems[False]}: the coordinates are x, y, but those of {systems[True]} are lat, lon. "
            "Use one kind in every table."
        )
        return None
    return True in systems
