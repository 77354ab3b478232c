"""The suppliers table, which gives a firm several sources."""

import numpy as np

from dpsc.network.columns import FIRM, columns_of
from dpsc.network.products import Scope, Shippers, firms_in, scopes_in
from dpsc.network.values import Columns, Numbers, complain
from dpsc.spreadsheets.names import Names, name_of
from dpsc.spreadsheets.references import no_name
from dpsc.spreadsheets.sheets import Findings, Sheet, Unreadable
from dpsc.spreadsheets.tables import HEADER_DEPTH, is_column
from dpsc.support.arrays import Ints

SHARE_ROUNDING = 0.0015  # three times 33.3% will do


def is_for_information(sheet: Sheet) -> bool:
    """Whether a sheet of that name is a mere list, as of addresses, that gives no firm a share."""
    wanted = (FIRM, columns_of("suppliers")["share"])
    return not any(
        all(any(is_column(c, [field]) for c in row) for field in wanted) for row in sheet.rows[:HEADER_DEPTH]
    )


def read_suppliers(
    columns: Columns, shippers: Shippers, numbers: Numbers, found: Findings
) -> tuple[tuple[str, ...], Ints, list[str]]:
    """Each row's supplier, its firm and any product. Two firms may each have a supplier of one name."""
    if not {"firm", "supplier"} <= columns.keys():
        return (), np.zeros(0, dtype=np.intp), []
    cells, firms = columns["supplier"], shippers.firms
    supplied = firms_in(columns["firm"], firms, found)
    typed, places = scopes_in(supplied, columns.get("product"), shippers, found)
    scopes = [typed[at] or (-1, "") for at in places]
    names = tuple("" if cell is None or isinstance(cell, Unreadable) else name_of(cell) for cell in cells.cells)
    first: dict[tuple[int, str, str], int] = {}
    for at, ((firm, product), name) in enumerate(zip(scopes, names)):
        if not name:
            found.problems.append(no_name(cells, at))
        elif firm >= 0 and (twin := first.setdefault((firm, product, name), at)) != at:
            found.problems.append(
                f'{cells.place(at)}: supplier "{name}" of firm "{firms.names[firm]}" is also in row '
                f"{cells.rows[twin]}. Merge the rows, or delete one."
            )
    axes = [column for column in columns.values() if column.field.is_coordinate]
    if axes:
        nowhere = np.logical_and.reduce([np.isnan(numbers[axis]) for axis in axes])
        complain(axes[0], nowhere, "Give the supplier's coordinates.", found)
    elif names:
        found.problems.append(f"{cells.header_place}: the suppliers have no coordinates. Add x, y or lat, lon.")
    if all(firm >= 0 for firm, _ in scopes):  # else a share is missing for a reason that has been told
        _check_shares(columns, scopes, firms, numbers, found)
    return names, supplied, [product for _, product in scopes]


def _check_shares(columns: Columns, scopes: list[Scope], firms: Names, numbers: Numbers, found: Findings) -> None:
    shares = numbers[columns["share"]] if "share" in columns else np.full(len(scopes), np.nan)
    for firm, product in sorted(set(scopes)):
        rows = np.flatnonzero([scope == (firm, product) for scope in scopes])
        own, whose = shares[rows], f'product "{product}" of ' * bool(product) + f'firm "{firms.names[firm]}"'
        if len(rows) > 1 and np.isnan(own).any():
            place = columns["firm"].place(int(rows[np.isnan(own).argmax()]))
            found.problems.append(f"{place}: there is no share, but {whose} has several suppliers. Give each a share.")
        elif ((own >= 0) & (own <= 1)).all() and abs(own.sum() - 1) > SHARE_ROUNDING:
            found.problems.append(
                f"{columns['firm'].place(int(rows[0]))}: the shares of the suppliers of {whose} add up to "
                f"{own.sum():g}. Make them add up to 1."
            )
