"""Checks that span the tables, and warnings of what is legal but suspect."""

from collections.abc import Callable, Iterator

import numpy as np

from dpsc.network.data import CAPACITY_ROUNDING, KM_PER_UNIT, Data
from dpsc.spreadsheets.sheets import Findings
from dpsc.support.arrays import Floats
from dpsc.support.errors import NO_ROOM
from dpsc.support.words import amount, counted

ISOLATED_KM = 3200
ASTRAY_KM = 800
OUTLIERS_TRIED = 200

Place = Callable[[str, int], str]  # where a table's nth name is defined


def _sites(data: Data) -> list[tuple[str, str, tuple[str, ...], Floats]]:
    return [
        ("firms", "the supplier of firm", data.firms, data.supplier_site),
        ("dcs", "DC", data.dcs, data.dc_site),
        ("zones", "zone", data.zones, data.zone_site),
    ]


def check_distances(data: Data, place: Place, found: Findings) -> None:
    """Every pair needs a given distance, or coordinates at both ends."""
    suppliers, dcs, zones = _sites(data)
    for route, given, ends in (
        ("inbound", data.given_inbound, (suppliers, dcs)),
        ("outbound", data.given_outbound, (dcs, zones)),
    ):
        for missing, (table, kind, names, sites), (_, other_kind, others, _) in (
            (np.isnan(given), *ends),
            (np.isnan(given).T, *ends[::-1]),
        ):
            lost = np.flatnonzero(np.isnan(sites).all(axis=1) & missing.any(axis=1))
            whole_table = len(lost) == len(names) > 1
            for at in lost[:1] if whole_table else lost:
                count = int(missing.sum() if whole_table else missing[at].sum())
                prefix = "supplier_" if table == "firms" else ""
                found.problems.append(
                    f'{place(table, at)}: {kind} "{names[at]}" has no coordinates, and no distance to '
                    f'{other_kind} "{others[missing[at].argmax()]}" ({counted(count, "such pair")}). Give '
                    f"{prefix}x, {prefix}y or {prefix}lat, {prefix}lon, "
                    f"or add the distances to the {route} table."
                )


def check_standing_alone(data: Data, place: Place, found: Findings) -> None:
    """Each firm needs a DC, and room for its demand. Whether its zones pack into several DCs is a MIP."""
    uplift = data.parameters.uplift(data.outbound())
    for i, firm in enumerate(data.firms):
        own = data.owner == i
        if not own.any():
            if (data.owner >= 0).all():
                found.problems.append(
                    f'{place("firms", i)}: firm "{firm}" has no DC. Add one to the dcs table, or remove the firm.'
                )
            continue
        usable = own & (data.capacity > 0)
        loads = data.demand[i] * uplift[usable if usable.any() else own].min(axis=0)
        need, room = loads.sum(), data.capacity[own].sum()
        if not np.isfinite(need + room) or (data.capacity[own] < 0).any() or (data.owner < 0).any():
            continue
        start = f'{place("dcs", int(own.argmax()))}: firm "{firm}" {NO_ROOM}:'
        largest = data.capacity[own].max()
        if need > room * (1 + CAPACITY_ROUNDING):
            found.problems.append(
                f"{start} its demand is {amount(need, need / 100)} a year with the uplift "
                f"({amount(data.demand[i].sum())} without), and its own DCs hold {amount(room, room / 100)}. "
                "Raise their capacity, or lower the demand."
            )
        elif loads.max(initial=0) > largest * (1 + CAPACITY_ROUNDING):
            found.problems.append(
                f'{start} zone "{data.zones[loads.argmax()]}" needs {amount(loads.max())} a year '
                f"from one DC, and its largest holds {amount(largest)}. "
                "Raise that capacity, or split the zone."
            )


def suspicions(data: Data, place: Place) -> list[str]:
    idle = [
        f'{place("firms", i)}: firm "{data.firms[i]}" has no demand. If it should, add it to the demand table.'
        for i in np.flatnonzero(~data.demand.any(axis=1)).tolist()
    ]
    idle = idle if data.demand.any() else ["No firm has any demand. Check the demand table."]
    return [*idle, *_degrees_as_plane(data), *_odd_sites(data, place), *_losses(data, place)]


def _degrees_as_plane(data: Data) -> Iterator[str]:
    """Mapping programs call longitude x and latitude y."""
    points = np.vstack([sites for *_, sites in _sites(data)])
    points = points[~np.isnan(points).any(axis=1)]
    if data.geographic or not len(points) or not np.isnan(data.given_outbound).any():
        return
    in_range = (np.abs(points) <= (180, 90)).all()
    fine = (points != points.round(2)).mean() > 0.5
    if in_range and fine and data.outbound().max() < data.parameters.near_distance:
        yield (
            f"x and y look like degrees, but were read as {data.parameters.distance_unit}, which puts every "
            "zone near every DC. If they are degrees, rename x to lon and y to lat."
        )


def _odd_sites(data: Data, place: Place) -> Iterator[str]:
    unit = data.parameters.distance_unit
    sites = [
        (table, kind, names[at], at, points[at])
        for table, kind, names, points in _sites(data)
        for at in np.flatnonzero(~np.isnan(points).any(axis=1))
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


def _losses(data: Data, place: Place) -> Iterator[str]:
    parameters = data.parameters
    inbound, outbound = parameters.transport(data.inbound()), parameters.transport(data.outbound())
    storage = data.warehousing_cost * (parameters.scale_exponent == 1)
    for i, firm in enumerate(data.firms):
        own, served = data.owner == i, data.demand[i] > 0
        if served.any():
            cheapest = ((inbound[i] + storage)[own, None] + outbound[own][:, served]).min()
            if data.price[i] < cheapest:
                yield (
                    f'{place("firms", i)}: firm "{firm}" loses money on every unit: its price is '
                    f"{amount(data.price[i])}, and its cheapest delivery costs {amount(cheapest)}. "
                    "Check the price and the transport costs."
                )
