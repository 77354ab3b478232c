"""Checks that span the tables: every lane can be costed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dpsc.network.data import Data
from dpsc.spreadsheets.sheets import Findings
from dpsc.support.arrays import Bools
from dpsc.support.formatting import counted

NOUNS = {"firms": "the supplier of firm", "dcs": "DC", "zones": "zone", "suppliers": "supplier"}
RATES = ("transport_fixed", "transport_per_distance")

Place = Callable[[str, int], str]  # where a table's nth name is defined


def check_lanes(data: Data, place: Place, found: Findings) -> None:
    """A lane that may be used needs a cost or a distance. An uplift or max_distance needs the distance itself."""
    permitted = data.permitted_routes()
    needed: Any = permitted.any(axis=2) & data.has_suppliers & np.isnan(data.as_given("inbound", "cost"))
    _need_distances(data, "inbound", needed, "distances or costs to the inbound table", place, found)
    no_cost: Any = (permitted & np.isnan(data.outbound_as_given("cost"))).any(axis=0)
    _need_distances(data, "outbound", no_cost, "distances or costs to the outbound table", place, found)
    if data.parameters.near_uplift or data.parameters.mid_uplift:
        needed, why = permitted.any(axis=0), "the uplift needs them, unless near_uplift and mid_uplift are 0"
    else:
        needed, why = (
            permitted[np.isfinite(data.column("firms", "max_distance"))].any(axis=0),
            "max_distance needs them",
        )
    _need_distances(data, "outbound", needed & ~no_cost, f"distances to the outbound table: {why}", place, found)


def _need_distances(data: Data, lanes: str, needed: Bools, mend: str, place: Place, found: Findings) -> None:
    """Name each site without coordinates that lies at the end of a needed lane with no given distance."""
    ends = ("firms", "dcs") if lanes == "inbound" else ("dcs", "zones")
    unknown = needed & np.isnan(data.as_given(lanes, "distance"))
    nowhere: dict[str, Any] = {table: np.isnan(data.sites(table)).all(axis=1) for table in ends}
    if lanes == "inbound":
        nowhere["firms"][data.sources().any(axis=1)] = False
    for missing, table, other in ((unknown, *ends), (unknown.T, *ends[::-1])):
        (names,), (others,) = data.names(table), data.names(other)
        lost = np.flatnonzero(nowhere[table] & missing.any(axis=1))
        whole_table = nowhere[table].all()
        for at in lost[:1] if whole_table else lost:
            count = int(missing.sum() if whole_table else missing[at].sum())
            prefix = "supplier_" if table == "firms" else ""
            locate = f"Give {prefix}x, {prefix}y or {prefix}lat, {prefix}lon"
            if table == "firms" and data.suppliers:
                locate = "Add a row for the firm to the suppliers table"
            found.problems.append(
                f'{place(table, at)}: {NOUNS[table]} "{names[at]}" has no coordinates, and no distance to '
                f'{NOUNS[other]} "{others[missing[at].argmax()]}" ({counted(count, "such pair")}). '
                f"{locate}, or add the {mend}."
                + (" A lane that cannot be used takes allowed = no." if "costs" in mend else "")
            )
        if whole_table and len(lost):
            return  # the other end would tell of the same lanes


def check_rates(data: Data, place: Place, found: Findings) -> None:
    """A network of costs has no default rates, so it must say what transport costs."""
    if data.has_prices or not data.parameters.given.keys().isdisjoint(RATES):
        return
    no_rate: Any = np.isnan([data.as_given("firms", name) for name in RATES]).all(axis=0)
    no_cost = np.isnan(data.outbound_as_given("cost"))
    if no_rate.all() and no_cost.all():
        found.problems.append(
            "parameters: there is no transport rate and no lane cost, and a network without prices has no default. "
            "Give transport_per_distance or transport_fixed, or a cost for each lane in the outbound table."
        )
        return
    free = data.open_routes() & no_cost & (no_rate[:, None] & (data.demand > 0))[:, None, :]
    if free.any():
        firm, dc, zone = np.unravel_index(free.argmax(), free.shape)
        found.warnings.append(
            f'{place("firms", int(firm))}: firm "{data.shippers[firm]}" has no transport rate, and the lane from DC '
            f'"{data.dcs[dc]}" to zone "{data.zones[zone]}" has no cost, so delivery there is free '
            f"({counted(int(free.any(axis=0).sum()), 'such lane')}). Give a rate or a cost, or close the lane."
        )
