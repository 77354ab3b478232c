"""Warnings of what is legal but suspect. They are drawn from the finished arrays."""

import difflib
from collections.abc import Iterator

import numpy as np

from dpsc.network.checks import NOUNS, Place
from dpsc.network.data import KM_PER_UNIT, Data
from dpsc.spreadsheets.unseen import some
from dpsc.support.arrays import Floats
from dpsc.support.formatting import amount, counted

ISOLATED_KM = 3200
ASTRAY_KM = 800
OUTLIERS_TRIED = 200


def _sites(data: Data) -> list[tuple[str, str, tuple[str, ...], Floats]]:
    return [(table, noun, data.names(table)[0], data.sites(table)) for table, noun in NOUNS.items()]


def suspicions(data: Data, place: Place) -> list[str]:
    """Every warning, those of a cause before those of what follows from it."""
    kinds = (
        _no_demand,
        _degrees_as_plane,
        _at_zero,
        _odd_sites,
        _storage,
        _no_supplier,
        _uncounted_co2,
        _losses,
        _idle_stock,
    )
    return [warning for kind in kinds for warning in kind(data, place)]


def _no_demand(data: Data, place: Place) -> Iterator[str]:
    if not data.demand.any():
        yield "No firm has any demand. Check the demand table."
        return
    for i in np.flatnonzero(~data.demand.any(axis=1)).tolist():
        yield f'{place("firms", i)}: firm "{data.shippers[i]}" has no demand. If it should, add it to the demand table.'


def _degrees_as_plane(data: Data, place: Place) -> Iterator[str]:
    """Mapping programs call longitude x and latitude y."""
    points = np.vstack([sites for *_, sites in _sites(data)])
    points = points[~np.isnan(points).any(axis=1)]
    if data.geographic or not len(points) or not np.isnan(data.as_given("outbound", "distance")).any():
        return
    sizes = np.abs(points)
    if sizes.max() > 180 or sizes.max(axis=0).min() > 90:
        return
    longest = np.nan_to_num(data.between(data.dc_site, data.zone_site)).max()
    fine = (points != points.round(2)).mean() > 0.5 and longest < data.parameters.near_distance
    # A made-up plane starts near 0 and has round figures. A country lies well off the equator or the meridian.
    aside = sizes.min(axis=0) >= np.maximum(10, 0.75 * np.ptp(points, axis=0))
    is_round = (points == points.round()).mean() >= 0.5
    if fine or (aside.any() and len(np.unique(points, axis=0)) > 2 and (not is_round or (points[:, aside] < 0).any())):
        table = "zones" if np.isfinite(data.zone_site).any() else "dcs"
        x, y = ("lat", "lon") if sizes[:, 1].max() > 90 else ("lon", "lat")
        yield (
            f"{place(table, 0)}: x and y look like degrees, but were read as {data.parameters.distance_unit}, which "
            f"puts every zone near every DC. If they are degrees, rename x to {x} and y to {y}"
            + (", or the reverse if x is the latitude." if sizes.max() <= 90 else ".")
        )


def _lost(data: Data) -> list[tuple[str, int]]:
    """The sites at 0, 0, where a failed search for an address puts them. On a plane it may well be a true place."""
    at_zero = [
        (table, int(at)) for table, *_, points in _sites(data) for at in np.flatnonzero((points == 0).all(axis=1))
    ]
    if data.geographic or not at_zero:
        return at_zero
    points = np.vstack([sites for *_, sites in _sites(data)])
    others = np.unique(points[np.abs(points).sum(axis=1) > 0], axis=0)
    is_apart = len(others) > 3 and np.hypot(*others.T).min() > 5 * np.hypot(*np.ptp(others, axis=0))
    return at_zero if is_apart and all(table == "zones" for table, _ in at_zero) else []


def _at_zero(data: Data, place: Place) -> Iterator[str]:
    if lost := _lost(data):
        names = some(f'{NOUNS[table]} "{data.names(table)[0][at]}"' for table, at in lost)
        yield (
            f"{place(*lost[0])}: {names} {'are' if lost[1:] else 'is'} at 0, 0, as when an address was not found. "
            "Give the true coordinates."
        )


def _odd_sites(data: Data, place: Place) -> Iterator[str]:
    unit, lost = data.parameters.distance_unit, set(_lost(data))
    sites = [
        (table, kind, names[at], at, points[at])
        for table, kind, names, points in _sites(data)
        for at in np.flatnonzero(~np.isnan(points).any(axis=1)).tolist()
        if (table, at) not in lost
    ]
    if len(sites) < 3:
        return
    points = np.array([site[-1] for site in sites])
    is_zone = np.array([site[0] == "zones" for site in sites])
    centre = np.median(points[is_zone] if is_zone.any() else points, axis=0)
    from_centre = data.between(centre[None], points)[0]
    for s in sorted(np.argsort(-from_centre)[:OUTLIERS_TRIED].tolist()):
        table, kind, name, at, (x, y) = sites[s]
        start = f'{place(table, at)}: {kind} "{name}"'
        others = np.arange(len(sites)) != s
        # Measured to the zones, so that a whole table of swapped sites cannot vouch for itself.
        anchors = points[others & is_zone] if (others & is_zone).any() else points[others]
        away, flipped, swapped = data.between(np.array([[x, y], [-x, y], [y, x]]), anchors).min(axis=1)
        nearest = data.between(points[s][None], points[others]).min()
        astray = data.geographic and away * KM_PER_UNIT[unit] > ASTRAY_KM
        far = f"{start} is {away:,.0f} {unit} from the nearest zone"
        if astray and flipped < away / 4:
            yield f"{far}, but {flipped:,.0f} at longitude {-x:g}. Has a longitude lost its sign?"
        elif astray and abs(x) <= 90 and swapped < away / 4:
            yield f"{far}, but {swapped:,.0f} at latitude {x:g}. Are latitude and longitude swapped?"
        elif nearest * KM_PER_UNIT[unit] > ISOLATED_KM:
            yield f"{start} is {nearest:,.0f} {unit} from every other site. Check its coordinates."


def _storage(data: Data, place: Place) -> Iterator[str]:
    having = [table for table in ("firms", "dcs") if data.gives(table, "storage")]
    if len(having) == 1:
        other = "dcs" if having == ["firms"] else "firms"
        first = int(np.argmax([text != "" for text in data.storage_texts(having[0])]))
        yield (
            f"{place(having[0], first)}: storage has no effect, as the {other} table gives none. "
            "Give the kind that each firm needs and the kinds that each DC offers."
        )
    needed = frozenset().union(*data.storage("firms"))
    for dc, offered in enumerate(data.storage("dcs")):
        for kind in sorted(offered - needed):
            for near in difflib.get_close_matches(kind, sorted(needed - offered), n=1, cutoff=0.8):
                yield f'{place("dcs", dc)}: no firm needs the storage "{kind}". Did you mean "{near}"?'


def _no_supplier(data: Data, place: Place) -> Iterator[str]:
    rates = {"inbound_fixed", "inbound_per_distance"} & {
        *data.parameters.given,
        *data.given["firms"],
        *data.given["products"],
    }
    if rates and not data.has_suppliers:
        yield (
            f"{place('firms', 0)}: there are no suppliers and no inbound distances, so {min(rates)} has no effect. "
            "Give the suppliers' coordinates, or a cost for each lane in the inbound table."
        )


def _uncounted_co2(data: Data, place: Place) -> Iterator[str]:
    if data.parameters.co2_per_unit_distance is None:
        return
    if (unknown := np.isnan(data.outbound()) & data.open_routes().any(axis=0)).any():
        dc, zone = np.argwhere(unknown)[0].tolist()
        yield (
            f'{place("dcs", dc)}: the lane from DC "{data.dcs[dc]}" to zone "{data.zones[zone]}" has no distance, so '
            f"its CO2 cannot be counted ({counted(int(unknown.sum()), 'such lane')}). Give coordinates or distances."
        )


def _idle_stock(data: Data, place: Place) -> Iterator[str]:
    """Stock counts only by its cost or against a limit, and those count only where there is stock."""
    keeps, is_charged = data.keeps_stock(), data.column("firms", "carrying_cost") > 0
    is_limited = np.isfinite(data.column("dcs", "storage_capacity"))
    give_stock = "Give cover_weeks, safety_weeks or site_stock."
    if len(free := np.flatnonzero(keeps & ~is_charged)) and not is_limited.any():
        names = some(f'"{data.shippers[shipper]}"' for shipper in free)
        yield (
            f"{place('firms', int(free[0]))}: the stock of {names} has no effect, as it has no carrying_cost and no DC "
            "has a storage_capacity. Give either."
        )
    if is_charged.any() and not keeps.any():
        yield f"{place('firms', int(is_charged.argmax()))}: carrying_cost has no effect without stock. {give_stock}"
    if is_limited.any() and not keeps.any():
        yield f"{place('dcs', int(is_limited.argmax()))}: storage_capacity has no effect without stock. {give_stock}"


def _losses(data: Data, place: Place) -> Iterator[str]:
    if not data.has_prices:
        return
    price, unit_cost = data.column("firms", "price"), data.column("firms", "unit_cost")
    warehousing = data.column("dcs", "warehousing_cost") * (data.parameters.scale_exponent == 1)
    before_delivery, routes = data.inbound_rate() + warehousing, data.open_routes()
    outbound = np.broadcast_to(data.outbound_rate(), routes.shape)
    for i, firm in enumerate(data.shippers):
        own = (data.owner == data.firm_of[i]) | data.for_rent
        costs = (before_delivery[i, own, None] + outbound[i, own])[routes[i, own] & (data.demand[i] > 0)]
        if len(costs) and price[i] - unit_cost[i] < costs.min():
            goods = f" its goods cost {amount(unit_cost[i])}," if unit_cost[i] else ""
            yield (
                f'{place("firms", i)}: firm "{firm}" loses money on every unit: its price is '
                f"{amount(price[i])},{goods} and its cheapest delivery costs {amount(costs.min())}. "
                "Check the price and the transport costs."
            )
