"""Whether each firm can get through the year alone, as far as sums can tell. The solver finds what they miss."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dpsc.network.checks import Place
from dpsc.network.data import CAPACITY_ROUNDING, Data
from dpsc.spreadsheets.sheets import Findings
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import NO_ROOM
from dpsc.support.formatting import amount, counted, listed

GROUPS_TRIED = 200  # of a firm's DCs, for room
PRICE_IT = (
    "To let a DC go over its limits at a price, give it an overtime_cost for capacity and an overflow_cost for "
    "storage_capacity."
)


@dataclass(frozen=True)
class _Shortage:
    """A group of DCs that is too small for what can go nowhere else."""

    dcs: Bools
    loads: Bools
    period: int  # the worst
    need: float
    room: float


def check_standing_alone(data: Data, place: Place, found: Findings) -> None:
    """Each firm needs a DC of its own or for rent, a way to each of its zones, and room in every period."""
    routes, uplift = data.open_routes(), data.uplift()
    base = data.demand[:, :, None] * data.season_shares()
    for i, firm in enumerate(data.firms):
        own, shippers = np.flatnonzero((data.owner == i) | data.for_rent), np.flatnonzero(data.firm_of == i)
        if not len(own):
            found.problems.append(
                f'{place("firms", int(shippers[0]))}: firm "{firm}" has no DC. Add one to the dcs table, or remove '
                "the firm."
            )
            continue
        cut_off = {s: np.flatnonzero((data.demand[s] > 0) & ~routes[s, own].any(axis=0)) for s in shippers.tolist()}
        problems = [f"{place('firms', s)}: {_no_way(data, s, own, z)}" for s, z in cut_off.items() if len(z)]
        found.problems += problems or _no_room(data, i, own, routes, uplift, base, place)


def _no_room(
    data: Data, firm: int, own: Ints, routes: Bools, uplift: Floats, base: Floats, place: Place
) -> Iterator[str]:
    shipper, zone = np.nonzero((data.demand > 0) & (data.firm_of == firm)[:, None])
    if not len(zone):
        return
    reach, capacity = routes[shipper[None, :], own[:, None], zone[None, :]], data.hard_limit("capacity")[own]
    usable = reach & (capacity > 0)[:, None]
    factors = np.where(np.where(usable.any(axis=0), usable, reach), uplift[np.ix_(own, zone)], np.inf).min(axis=0)
    loads = base[shipper, zone] * factors[:, None]  # the least that each pair can be, in each period

    def told(short: _Shortage, what: str, limit: str, mend: str) -> str:
        holders = listed(f'"{data.dcs[j]}"' for j in own[short.dcs])
        dcs = "its own DCs" + " and the sites for rent" * bool(data.for_rent[own[short.dcs]].any())
        dcs += f" that may serve it ({holders})" if not short.dcs.all() else f" ({holders})" * bool(limit)
        return (
            f'{place("dcs", int(own[short.dcs][0]))}: firm "{data.firms[firm]}" {NO_ROOM}: {what}, and {dcs} hold '
            f"{amount(short.room, short.room / 100)}{limit}. {mend} {PRICE_IT}"
        )

    def when(short: _Shortage) -> str:
        return f' in period "{data.periods[short.period]}"' if data.periods else ""

    if short := _shortage(reach, loads, capacity / loads.shape[1]):
        zones = np.unique(zone[short.loads])
        where = f' in {counted(len(zones), "zone")}, such as "{data.zones[zones[0]]}",' * (not short.loads.all())
        without = base[shipper, zone, short.period][short.loads].sum()
        uplifted = f" with the uplift ({amount(without)} without)" * data.has_prices
        what = f"its demand{where} is {amount(short.need, short.need / 100)}{when(short) or ' a year'}{uplifted}"
        yield told(short, what, " in one period" * bool(data.periods), "Raise their capacity, or lower the demand.")
    if np.isfinite(room := data.hard_limit("storage_capacity")[own]).any():
        # Each shipper keeps the stock of one site at least, at some DC that reaches one of its zones.
        shippers = np.unique(shipper)
        stock = np.vstack([loads * data.stock_per_load()[shipper, None], data.stock_per_site()[shippers]])
        sites = np.column_stack([reach, *(reach[:, shipper == s].any(axis=1) for s in shippers)])
        if short := _shortage(sites, stock, room):
            what = f"its stock is at least {amount(short.need, short.need / 100)}{when(short)}"
            yield told(short, what, " in stock", "Raise their storage_capacity, or lower the stock.")


def _shortage(reach: Bools, loads: Floats, room: Floats) -> _Shortage | None:
    """`reach` is DC × load, and `loads` is load × period."""
    if np.isinf(room).all():
        return None
    for dcs in [reach.any(axis=1), *np.unique(reach.T, axis=0)[:GROUPS_TRIED]]:
        confined = ~reach[~dcs].any(axis=0)
        need = loads[confined].sum(axis=0)
        if room[dcs].sum() * (1 + CAPACITY_ROUNDING) < need.max() < np.inf:
            worst = int(need.argmax())
            return _Shortage(np.asarray(dcs), np.asarray(confined), worst, float(need[worst]), float(room[dcs].sum()))
    return None


def _no_way(data: Data, shipper: int, own: Ints, zones: Ints) -> str:
    """Why a shipper cannot reach these zones from the DCs that it has alone."""
    can_store = data.can_store()[shipper]
    more = f", nor {counted(len(zones) - 1, 'other zone')}," if len(zones) > 1 else ""
    start = f'firm "{data.shippers[shipper]}" {NO_ROOM}: it cannot reach zone "{data.zones[zones[0]]}"{more}'
    start += " from its own DCs" + " or a site for rent" * bool(data.for_rent.any())
    if not can_store[own].any():
        needs = " + ".join(sorted(data.storage("firms")[shipper]))
        return f'{start}, as none of them offers the storage "{needs}". Add that to one of them, or change the firm\'s.'
    causes = [
        f'"{data.dcs[dc]}" '
        + (
            "lacks its storage"
            if not can_store[dc]
            else "has its lane closed in the outbound table"
            if data.allowed("inbound")[shipper, dc]
            else "is barred in the inbound table"
        )
        for dc in own[:5]
    ]
    return f"{start}: {listed(causes)}. Open one of these ways, or remove that demand."
