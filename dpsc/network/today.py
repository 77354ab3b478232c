"""The checks on what a network says of today: `current_dc`, and the costs of moving away from it."""

from collections.abc import Mapping, Sequence

import numpy as np

from dpsc.network.checks import Place
from dpsc.network.data import ONE_OFF_COLUMNS, Data
from dpsc.network.products import Shippers
from dpsc.network.values import Numbers
from dpsc.spreadsheets.headers import keyword
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.pairs import PairCells
from dpsc.spreadsheets.references import refer
from dpsc.spreadsheets.sheets import Findings
from dpsc.spreadsheets.tables import Cells
from dpsc.support.arrays import Floats

UNKNOWN = -2  # a name that has been complained of; an empty cell is −1


def current_dcs(
    pairs: Sequence[PairCells], names: Mapping[str, Names], shippers: Shippers, numbers: Numbers, found: Findings
) -> Floats | None:
    """Shipper × zone: the place of the DC that serves it today, or NaN. None if no row with demand names one.

    `pairs` are the columns of demand, by shipper and zone.
    """
    if not (pairs and "current_dc" in pairs[0].keys and {"dcs", "zones"} <= names.keys()):
        return None
    cells, dcs, zones = pairs[0].keys["current_dc"], names["dcs"], names["zones"].names
    # A dash stands for an empty cell, unless a DC has that name.
    empty = {
        cell for cell in set(cells.cells) if keyword(str(cell)) in cells.field.words and not dcs.matches(str(cell))
    }
    filled = [at for at, cell in enumerate(cells.cells) if cell is not None and cell not in empty]
    by_row = np.full(len(cells.cells), -1)
    unknown = Findings()
    by_row[filled] = [UNKNOWN if dc < 0 else dc for dc in refer(cells.only(filled), dcs, unknown)]
    found.problems += [problem.replace(': DC "', ': current_dc "', 1) for problem in unknown.problems]
    found.warnings += unknown.warnings

    row = np.tile(np.arange(len(by_row)), len(pairs))
    shipper, zone, demand = map(np.concatenate, zip(*((p.first, p.second, numbers[p.values]) for p in pairs)))
    counts = (shipper >= 0) & (zone >= 0) & (demand > 0)
    row, shipper, zone, demand = row[counts], shipper[counts], zone[counts], demand[counts]
    named = by_row[row] >= 0
    # Rows for one pair, such as its shipments, may name several DCs. The one with the most demand is written last.
    routes, which = np.unique(np.array([shipper, zone, by_row[row]])[:, named], axis=1, return_inverse=True)
    routes = routes[:, np.argsort(np.bincount(which.ravel(), demand[named]), kind="stable")]
    today = np.full((len(shippers.scopes), len(zones)), np.nan)
    today[routes[0], routes[1]] = routes[2]

    def whose(at: int) -> str:
        return f'firm "{shippers.names.names[shipper[at]]}"'

    chosen = today[shipper, zone]
    for at in np.flatnonzero(named & (by_row[row] != chosen))[:1]:
        found.warnings.append(
            f'{cells.place(row[at])}: the rows of {whose(at)} and zone "{zones[zone[at]]}" name more than one '
            f'current_dc. A zone has one DC, so "{dcs.names[int(chosen[at])]}" was taken, which has the most demand. '
            "To keep the parts apart, make them two zones."
        )
    missing = (by_row[row] == -1) & np.isnan(chosen) & ~np.isnan(today).all(axis=1)[shipper]
    for each in np.unique(shipper[missing]):
        own = np.flatnonzero(missing & (shipper == each))
        first, *others = np.unique(row[own]).tolist()
        found.problems.append(
            f"{cells.place(first)}: current_dc is empty, though other zones of {whose(own[0])} have one. Name the DC "
            f"that serves it today, or leave the column empty for all its zones.{cells.likewise(others)}"
        )
    return today if named.any() else None


def check_years(columns: Sequence[Cells], numbers: Numbers, parameters: Mapping[str, Cells], found: Findings) -> None:
    """A cost that is paid once cannot be set against yearly ones without the length of the contract."""
    if "years" in parameters and parameters["years"].cells[0] is not None:
        return
    for cells in (cells for cells in columns if cells.name in ONE_OFF_COLUMNS and (numbers[cells] > 0).any()):
        found.problems.append(
            f"{cells.place(int((numbers[cells] > 0).argmax()))}: {cells.name} is paid once, and there is no parameter "
            '"years" over which to spread it. Add the length of the contract to the parameters, as years = 3.'
        )


def today_suspicions(data: Data, place: Place) -> list[str]:
    rented = data.for_rent & data.sites_today().any(axis=0) & (data.column("dcs", "closing_cost") > 0)
    warnings = [
        f'{place("dcs", dc)}: closing_cost has no effect, as DC "{data.dcs[dc]}" is for rent, and a tenant may leave. '
        "If a firm must pay to leave it, make that firm its owner."
        for dc in np.flatnonzero(rented).tolist()
    ]
    if data.gives("firms", "actual_cost") and not data.has_today:
        warnings.append(
            f"{place('firms', 0)}: actual_cost is not used. To set it beside the model's cost of today, give the "
            'demand table a column "current_dc".'
        )
    unknown = ~data.knows_today()
    for firm in np.flatnonzero(unknown)[:1] if data.has_today else ():
        shipper = int(((data.firm_of == firm) & data.lacks_today()).argmax())
        others = f" Likewise for {unknown.sum() - 1} more." * bool(unknown.sum() > 1)
        warnings.append(
            f'{place("firms", shipper)}: firm "{data.shippers[shipper]}" has no current_dc, though others do. It is '
            f"taken to use all its own DCs, and gets no cost of today. To get one, fill the column in.{others}"
        )
    return warnings
