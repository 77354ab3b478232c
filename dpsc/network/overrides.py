"""A parameter gives way to the firms' own column and to the lanes' own figures. Whoever changes it must be told."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from dpsc.network.columns import columns_of
from dpsc.network.data import Data, Parameters
from dpsc.spreadsheets.unseen import some


def overridden(data: Data, names: Iterable[str]) -> Iterator[str]:
    """A warning for each of these parameters that does not hold for every firm, or holds for no lane."""
    for name in (name for name in names if name in data.parameters.given):
        column = columns_of("firms").get(name)
        own = ~np.isnan(data.as_given("firms", name))
        example = data.firms[data.firm_of[own.argmax()]]
        mend = f"To set the firms' own, give a list or a dict, as in {name}={{{example!r}: ...}}."
        if own.all():
            yield f"The parameter {name} changes nothing, as every firm has its own. {mend}"
        elif own.any():
            firms = some(f'"{data.shippers[firm]}"' for firm in np.flatnonzero(own))
            yield f"The parameter {name} does not hold for the firms that have their own: {firms}. {mend}"
        elif (name == "circuity" or (column and column.unit.startswith("money"))) and _no_lane_uses(data, name):
            figure = "distance or cost" if name == "circuity" else "cost"
            yield f"The parameter {name} changes nothing, as each lane has its own {figure}. Change those in its place."


def _no_lane_uses(data: Data, name: str) -> bool:
    """Whether the lanes have figures of their own, and another value leaves every open one as it is."""
    tables = ["inbound"] if name.startswith("inbound") else ["inbound", "outbound"]
    if not any(data.gives(table, figure) for table in tables for figure in ("cost", "distance")):
        return False
    given = {**data.parameters.given, name: 2 * getattr(data.parameters, name) + 1}
    other, routes = replace(data, parameters=Parameters(given, data.has_prices)), data.open_routes()
    changed = (data.inbound_rate() != other.inbound_rate())[:, :, None] | (
        data.outbound_rate() != other.outbound_rate()
    )
    is_seen = name == "circuity" and (data.outbound() < other.outbound())  # by the uplifts, the limits and CO2
    return not ((changed | is_seen) & routes).any()
