"""What a printed network says of itself, so that a user can see what was understood."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dpsc.network.columns import columns_of
from dpsc.network.data import PRICES, STOCK_COLUMNS, Data
from dpsc.support.arrays import Floats
from dpsc.support.formatting import amount, counted, few, listed
from dpsc.support.layout import Block, Grid

_STOCK = (*STOCK_COLUMNS, "carrying_cost")


def size(data: Data) -> str:
    counts = {"firm": len(data.firms), "DC": len(data.dcs), "zone": len(data.zones)}
    counts |= {"product": sum(map(bool, data.products)), "period": len(data.periods)}
    return ", ".join(counted(count, noun) for noun, count in counts.items() if count)


def settings_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {value if isinstance(value, str) else f'{value:g}'}" for name, value in values.items())


def overview(data: Data, warnings: Sequence[str]) -> list[Block]:
    """Tables of the firms and the DCs, and the facts below them."""
    given = data.parameters.given
    defaults = {name: value for name, value in data.parameters.in_use().items() if name not in given}
    if not data.has_prices:  # there can be no uplift
        defaults = {name: value for name, value in defaults.items() if not name.startswith(("near_", "mid_"))}
    facts = [
        *_labels(data),
        *_year(data),
        *_guests_today(data),
        *_distances(data),
        *_inbound_rates(data),
        *_lanes(data),
        *([f"Parameters: {settings_text(given).removesuffix('.')}."] if given else []),
        *([f"Defaults used: {settings_text(defaults)}."] if defaults else []),
        *(f"Warning: {warning}" for warning in warnings),
    ]
    return [_firms(data), *_products(data), *_dcs(data), facts]


def _firms(data: Data) -> Grid:
    def by_owner(values: Floats) -> list[str]:
        return _amounts(np.bincount(data.owner[~data.for_rent], values[~data.for_rent], len(data.firms)))

    demand = data.by_firm().demand
    texts = {
        "DCs": by_owner(np.ones(len(data.dcs))),
        "zones": _amounts((demand > 0).sum(axis=1)),
        "demand": _amounts(demand.sum(axis=1)),
        "capacity": by_owner(data.capacity),
    }
    texts |= {} if data.has_products else _money(data)
    if "fixed_cost" in data.given["dcs"]:
        texts["fixed_cost"] = by_owner(data.column("dcs", "fixed_cost"))
    texts |= {} if data.has_products else _goods(data)
    return _grid({"firm": data.firms}, texts)


def _products(data: Data) -> Iterator[Grid]:
    if data.has_products:
        names = {"firm": [data.firms[firm] for firm in data.firm_of], "product": data.products}
        yield _grid(names, {"demand": _amounts(data.demand.sum(axis=1))} | _money(data) | _goods(data))


def _money(data: Data) -> dict[str, list[str]]:
    given = [name for name in ("price", "unit_cost", "site_cost", "setup_cost") if data.gives("firms", name)]
    return {name: _amounts(data.column("firms", name)) for name in given}


def _goods(data: Data) -> dict[str, list[str]]:
    """Each shipper's storage, stock and busiest period."""
    texts = {name: [f"{v:,g}" for v in data.column("firms", name)] for name in _STOCK if data.gives("firms", name)}
    if data.gives("firms", "storage"):
        texts = {"storage": [text or "any" for text in data.storage_texts("firms")]} | texts
    if data.periods:
        texts["peak"] = [
            "flat" if np.allclose(own, own[0]) else f"{own.max() / own.sum():.0%} in {data.periods[own.argmax()]}"
            for own in data.demand_by_period()
        ]
    return texts


def _dcs(data: Data) -> Iterator[Grid]:
    """What cannot be summed by owner, if any of it is given."""
    given, texts = data.given["dcs"], {}
    if "warehousing_cost" in given:
        texts["warehousing_cost"] = [f"{cost:,g}" for cost in given["warehousing_cost"]]
    if "storage" in given:
        texts["storage"] = [text or "none" for text in given["storage"].tolist()]
    if data.for_rent.any():  # no owner's sum has their figures
        texts |= {name: _amounts(data.column("dcs", name)) for name in ("fixed_cost", "capacity") if name in given}
    texts |= {
        name: _amounts(data.column("dcs", name)) for name in ("closing_cost", "storage_capacity") if name in given
    }
    for price in (price for price in PRICES.values() if price in given):
        texts[price] = ["none" if np.isnan(cost) else f"{cost:,g}" for cost in given[price]]
    if texts or data.for_rent.any():
        owners = [data.firms[firm] if firm >= 0 else "for rent" for firm in data.owner]
        yield _grid({"DC": data.dcs, "owner": owners}, texts)


def _amounts(values: Iterable[float]) -> list[str]:
    return ["unlimited" if np.isinf(value) else amount(value) for value in values]


def _grid(names: Mapping[str, Sequence[str]], texts: Mapping[str, Sequence[str]]) -> Grid:
    titles = [*names, *(name.replace("_", " ") for name in texts)]
    return Grid([titles, *zip(*names.values(), *texts.values())], names=len(names))


def _year(data: Data) -> Iterator[str]:
    if data.periods:
        source = "the seasons table" if data.given["seasons"] else "the demand table"
        span = f"{data.periods[0]} to {data.periods[-1]}"
        yield f"The year has {counted(len(data.periods), 'equal period')}, {span}, from {source}."


def _guests_today(data: Data) -> Iterator[str]:
    """It is rare, and so may be a slip."""
    foreign = data.sites_today() & (data.owner != data.firm_of[:, None]) & ~data.for_rent
    if uses := [f"{data.shippers[shipper]} at {data.dcs[dc]}" for shipper, dc in np.argwhere(foreign)]:
        yield f"At another firm's DC today: {few(uses)}."


def _labels(data: Data) -> Iterator[str]:
    if not data.has_prices:
        yield "A network of costs: there are no prices, so the answer is in costs and savings."
    labels = {"money is in": data.parameters.currency, "the unit of demand and capacity is the": data.parameters.unit}
    if sentence := ", and ".join(f"{words} {label}" for words, label in labels.items() if label):
        yield f"{sentence[0].upper()}{sentence[1:]}."


def _distances(data: Data) -> Iterator[str]:
    given = sum(_count(data, table, "distance") for table in ("inbound", "outbound"))
    computed = int(np.isfinite(data.inbound()).sum() + np.isfinite(data.outbound()).sum()) - given
    way = "great-circle, from lat and lon" if data.geographic else "straight-line, from x and y"
    way += f", times {data.parameters.circuity:g}" if data.parameters.circuity != 1 else ""
    sources = [f"{count:,} {how}" for count, how in ((given, "given"), (computed, way)) if count]
    yield f"Distances in {data.parameters.distance_unit}: {'; '.join(sources)}." if sources else "No distances."
    if data.suppliers:
        firms = counted(len(set(data.supplied.tolist())), "firm")
        unused = np.isfinite(data.sites("firms")[data.sources().any(axis=1)]).any()
        yield (
            f"{counted(len(data.suppliers), 'supplier')} for {firms}, weighted by their shares"
            f"{', in place of the supplier in the firms table' if unused else ''}."
        )
    elif not data.has_suppliers:
        but = ", but on lanes with a cost" if _count(data, "inbound", "cost") else ""
        yield f"No suppliers, so no inbound cost{but}."


def _inbound_rates(data: Data) -> Iterator[str]:
    """The rates in force, since an outbound rate stands in for one that is not given."""
    if not data.has_suppliers or not np.isnan(data.as_given("inbound", "cost")).any():
        return
    parts = []
    for name in ("inbound_fixed", "inbound_per_distance"):
        rates = data.column("firms", name)
        span = f"{rates.min():g}" + f" to {rates.max():g}" * bool(np.ptp(rates))
        lacking = 0 if name in data.parameters.given else int(np.isnan(data.as_given("firms", name)).sum())
        whose = f" for {counted(lacking, 'firm')}" * (lacking < len(rates))
        default = f" (by default{whose}, the same as {columns_of('firms')[name].fallback})"
        parts.append(f"{name} {span}{default * bool(lacking)}")
    yield f"Inbound rates: {', '.join(parts)}."


def _lanes(data: Data) -> Iterator[str]:
    costed = [f"{count:,} {table}" for table in ("outbound", "inbound") if (count := _count(data, table, "cost"))]
    if costed:
        yield f"Lanes with a cost of their own: {listed(costed)}."
    if data.own_lanes:
        count = sum(int((~np.isnan(list(own.values()))).any(axis=0).sum()) for own in data.own_lanes.values())
        yield f"Rows of lanes that hold only for a firm or a product: {count:,}."
    for table in ("firms", "products"):
        if rates := [name for name in data.given[table] if hasattr(data.parameters, name)]:
            yield f"Set for single {table}: {', '.join(rates)}."
    routes = data.open_routes()
    causes = {
        "closed outbound lanes": (data.outbound_as_given("allowed") == 0).any(),
        "barred DCs": not data.allowed("inbound").all(),
        "storage": not data.can_store().all(),
        "max_distance": (routes != data.permitted_routes()).any(),
    }
    if not routes.all():
        shipper = "product" if data.has_products else "firm"
        by = listed(cause for cause, closes in causes.items() if closes)
        yield f"Closed: {int((~routes).sum()):,} of {routes.size:,} routes ({shipper}, DC and zone), by {by}."


def _count(data: Data, table: str, name: str) -> int:
    return int(np.isfinite(data.as_given(table, name)).sum())
