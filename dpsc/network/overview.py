"""What a printed network says of itself, so that a user can see what was understood."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dpsc.network.columns import columns_of
from dpsc.network.data import Data
from dpsc.support.arrays import Floats
from dpsc.support.formatting import amount, counted, listed
from dpsc.support.layout import Block, Grid

_LABELS = {"firms": "firm", "dcs": "DC", "zones": "zone"}


def size(data: Data) -> str:
    return ", ".join(counted(len(data.names(table)[0]), noun) for table, noun in _LABELS.items())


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
        *_distances(data),
        *_inbound_rates(data),
        *_lanes(data),
        *([f"Parameters: {settings_text(given)}."] if given else []),
        *([f"Defaults used: {settings_text(defaults)}."] if defaults else []),
        *(f"Warning: {warning}" for warning in warnings),
    ]
    return [_firms(data), *_dcs(data), facts]


def _firms(data: Data) -> Grid:
    def by_owner(values: Floats) -> Floats:
        return np.bincount(data.owner, values, len(data.firms)).astype(float)

    figures = {
        "DCs": by_owner(np.ones(len(data.dcs))),
        "zones": (data.demand > 0).sum(axis=1),
        "demand": data.demand.sum(axis=1),
        "capacity": by_owner(data.capacity),
    }
    figures |= {n: data.column("firms", n) for n in ("price", "unit_cost", "site_cost") if n in data.given["firms"]}
    if "fixed_cost" in data.given["dcs"]:
        figures["fixed_cost"] = by_owner(data.column("dcs", "fixed_cost"))
    texts = {name: ["unlimited" if np.isinf(v) else amount(v) for v in values] for name, values in figures.items()}
    if "storage" in data.given["firms"]:
        texts["storage"] = [text or "any" for text in data.given["firms"]["storage"].tolist()]
    return Grid([["firm", *(name.replace("_", " ") for name in texts)], *zip(data.firms, *texts.values())])


def _dcs(data: Data) -> Iterator[Grid]:
    """What cannot be summed by owner, if any of it is given."""
    given, texts = data.given["dcs"], {}
    if "warehousing_cost" in given:
        texts["warehousing cost"] = [f"{cost:,g}" for cost in given["warehousing_cost"]]
    if "storage" in given:
        texts["storage"] = [text or "none" for text in given["storage"].tolist()]
    if texts:
        owners = [data.firms[firm] for firm in data.owner]
        yield Grid([["DC", "owner", *texts], *zip(data.dcs, owners, *texts.values())], names=2)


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
        unused = np.isfinite(data.sites("firms")[data.supplied]).any()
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
    rates = [name for name in data.given["firms"] if hasattr(data.parameters, name)]
    if rates:
        yield f"Set for single firms: {', '.join(rates)}."
    routes = data.open_routes()
    causes = {
        "closed outbound lanes": not data.allowed("outbound").all(),
        "barred DCs": not data.allowed("inbound").all(),
        "storage": not data.can_store().all(),
        "max_distance": (routes != data.permitted_routes()).any(),
    }
    if not routes.all():
        by = listed(cause for cause, closes in causes.items() if closes)
        yield f"Closed: {int((~routes).sum()):,} of {routes.size:,} routes (firm, DC and zone), by {by}."


def _count(data: Data, table: str, name: str) -> int:
    return int(np.isfinite(data.as_given(table, name)).sum())
