"""Checks that span the tables: every lane can be costed, and every firm can serve its zones alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dpsc.network.data import CAPACITY_ROUNDING, Data
from dpsc.spreadsheets.sheets import Findings
from dpsc.support.arrays import Bools, Floats
from dpsc.support.errors import NO_ROOM
from dpsc.support.formatting import amount, counted, listed

GROUPS_TRIED = 200  # of a firm's DCs, for room; the solver finds what these miss
NOUNS = {"firms": "the supplier of firm", "dcs": "DC", "zones": "zone", "suppliers": "supplier"}
RATES = ("transport_fixed", "transport_per_distance")

Place = Callable[[str, int], str]  # where a table's nth name is defined


def check_lanes(data: Data, place: Place, found: Findings) -> None:
    """A lane that may be used needs a cost or a distance. An uplift or max_distance needs the distance itself."""
    permitted = data.permitted_routes()
    no_cost = {table: np.isnan(data.as_given(table, "cost")) for table in ("inbound", "outbound")}
    needed: Any = permitted.any(axis=2) & data.has_suppliers & no_cost["inbound"]
    _need_distances(data, "inbound", needed, "distances or costs to the inbound table", place, found)
    needed = permitted.any(axis=0) & no_cost["outbound"]
    _need_distances(data, "outbound", needed, "distances or costs to the outbound table", place, found)
    if data.parameters.near_uplift or data.parameters.mid_uplift:
        needed, why = permitted.any(axis=0), "the uplift needs them, unless near_uplift and mid_uplift are 0"
    else:
        needed, why = (
            permitted[np.isfinite(data.column("firms", "max_distance"))].any(axis=0),
            "max_distance needs them",
        )
    _need_distances(
        data, "outbound", needed & ~no_cost["outbound"], f"distances to the outbound table: {why}", place, found
    )


def _need_distances(data: Data, lanes: str, needed: Bools, mend: str, place: Place, found: Findings) -> None:
    """Name each site without coordinates that lies at the end of a needed lane with no given distance."""
    ends = ("firms", "dcs") if lanes == "inbound" else ("dcs", "zones")
    unknown = needed & np.isnan(data.as_given(lanes, "distance"))
    nowhere: dict[str, Any] = {table: np.isnan(data.sites(table)).all(axis=1) for table in ends}
    if lanes == "inbound":
        nowhere["firms"][data.supplied[data.supplied >= 0]] = False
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
    no_cost = np.isnan(data.as_given("outbound", "cost"))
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
            f'{place("firms", int(firm))}: firm "{data.firms[firm]}" has no transport rate, and the lane from DC '
            f'"{data.dcs[dc]}" to zone "{data.zones[zone]}" has no cost, so delivery there is free '
            f"({counted(int(free.any(axis=0).sum()), 'such lane')}). Give a rate or a cost, or close the lane."
        )


def check_standing_alone(data: Data, place: Place, found: Findings) -> None:
    """Each firm needs a DC, a way to each of its zones, and room for its demand.

    Whether whole zones pack into the DCs depends on the assignment, and is left to the solver.
    """
    uplift, capacity = data.uplift(), data.capacity
    routes = data.open_routes()
    for i, firm in enumerate(data.firms):
        own, served = np.flatnonzero(data.owner == i), np.flatnonzero(data.demand[i] > 0)
        if not len(own):
            found.problems.append(
                f'{place("firms", i)}: firm "{firm}" has no DC. Add one to the dcs table, or remove the firm.'
            )
            continue
        reach = routes[i][np.ix_(own, served)]
        if len(cut_off := served[~reach.any(axis=0)]):
            found.problems.append(f"{place('firms', i)}: {_no_way(data, i, cut_off.tolist())}")
        elif len(served):
            usable = reach & (capacity[own] > 0)[:, None]
            factors = np.where(np.where(usable.any(axis=0), usable, reach), uplift[np.ix_(own, served)], np.inf)
            base = data.demand[i, served]
            if short := _shortage(reach, base * factors.min(axis=0), capacity[own]):
                dcs, zones, need = short
                room, holders = capacity[own[dcs]].sum(), listed(f'"{data.dcs[j]}"' for j in own[dcs])
                where = (
                    ""
                    if zones.all()
                    else f' in {counted(int(zones.sum()), "zone")}, such as "{data.zones[served[zones][0]]}",'
                )
                uplifted = f" with the uplift ({amount(base[zones].sum())} without)" if data.has_prices else ""
                found.problems.append(
                    f'{place("dcs", int(own[dcs][0]))}: firm "{firm}" {NO_ROOM}: its demand{where} is '
                    f"{amount(need, need / 100)} a year{uplifted}, and its own DCs "
                    f"{'' if dcs.all() else f'that may serve it ({holders}) '}hold {amount(room, room / 100)}. "
                    "Raise their capacity, or lower the demand."
                )


def _shortage(reach: Bools, loads: Floats, capacity: Floats) -> tuple[Bools, Bools, float] | None:
    """A group of DCs too small for the zones that only they reach: the DCs, the zones and their load."""
    for dcs in [reach.any(axis=1), *np.unique(reach.T, axis=0)[:GROUPS_TRIED]]:
        zones = ~reach[~dcs].any(axis=0)
        if capacity[dcs].sum() * (1 + CAPACITY_ROUNDING) < (need := float(loads[zones].sum())) < np.inf:
            return np.asarray(dcs), np.asarray(zones), need
    return None


def _no_way(data: Data, firm: int, zones: list[int]) -> str:
    """Why a firm cannot reach these zones from its own DCs."""
    own, can_store = data.owner == firm, data.can_store()[firm]
    more = f", nor {counted(len(zones) - 1, 'other zone')}," if zones[1:] else ""
    start = f'firm "{data.firms[firm]}" {NO_ROOM}: it cannot reach zone "{data.zones[zones[0]]}"{more} from its own DCs'
    if not (own & can_store).any():
        needs = " + ".join(sorted(data.storage("firms")[firm]))
        return f'{start}, as none of them offers the storage "{needs}". Add that to one of them, or change the firm\'s.'
    causes = [
        f'"{data.dcs[dc]}" '
        + (
            "lacks its storage"
            if not can_store[dc]
            else "has its lane closed in the outbound table"
            if data.allowed("inbound")[firm, dc]
            else "is barred in the inbound table"
        )
        for dc in np.flatnonzero(own)[:5]
    ]
    return f"{start}: {listed(causes)}. Open one of these ways, or remove that demand."
