"""Warnings of given distances and lane costs that cannot well be what they say."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dpsc.network.data import KM_PER_UNIT, Data
from dpsc.spreadsheets.unseen import some
from dpsc.support.arrays import Bools, Floats
from dpsc.support.formatting import amount, counted

LANE_TABLES = ("outbound", "inbound")
TO_CLOSE = 'If there is no way, write "no route" in its place.'
NO_ROAD = 1e10  # a figure this large can only mean that there is none
# What route planners and spreadsheets write for no route: nines, the largest integers, and round millions.
MARKS = np.array(
    [*(10.0**n - 1 for n in range(3, 10)), *(2.0**n - 1 for n in (15, 16, 31, 32)), *(10.0**n for n in range(4, 10))]
)
ROUND_THE_EARTH_KM = 40_000
NEARLY_ALL = 0.75
OTHER_UNITS = {"metres": 0.001, "feet": 0.0003048}  # in km

LanePlaces = Callable[[str, str, Bools], list[tuple[str, int, int, int]]]
"""The cells of a table's column for these lanes, in the order of the rows: the place, the row and the two ends."""


def typical(values: Floats) -> float:
    """The lower median of the positive values that are no marks, or 0."""
    plain = values[(values > 0) & (values < NO_ROAD)]
    plain = plain[~np.isin(plain, MARKS)]
    return float(np.quantile(plain, 0.5, method="lower")) if len(plain) else 0.0


def stands_for_no_route(name: str, values: Floats) -> Bools:
    """Figures so large that they would drown the rest in rounding. A cost may be large in a small currency."""
    huge = np.isfinite(values) & (values >= NO_ROAD)
    return huge & (values > 1e6 * typical(values)) if name == "cost" and huge.any() else huge


def lane_suspicions(data: Data, places: LanePlaces, stated: dict[str, Bools]) -> Iterator[str]:
    """`stated` has the lanes for which a table gives anything at all."""
    for (table, *_), own in data.own_lanes.items():
        if "cost" in own:
            whole = replace(data.by_firm(), given={**data.by_firm().given, table: own})
            yield from _Lanes(whole, table, places).marks("cost", _marked(own["cost"], np.nan))
    has_own_costs = any("cost" in own for own in data.own_lanes.values())
    data = data.by_firm()
    for table in LANE_TABLES:
        lanes, odd = _Lanes(data, table, places), list[str]()
        if "cost" in data.given[table]:
            yield from lanes.marks("cost", _marked(data.given[table]["cost"], np.nan))
        if "distance" in data.given[table]:
            yield from (odd := list(_distances(data, lanes)))
        if table == "outbound" and not odd and not has_own_costs and (unfilled := _unfilled(data, lanes)):
            yield unfilled
        if table in stated:
            yield from _gaps(data, lanes, stated[table])


class _Lanes:
    """The wording of warnings about one table of lanes."""

    def __init__(self, data: Data, table: str, places: LanePlaces) -> None:
        self.data, self.table, self.places = data, table, places

    def between(self, first: int, second: int) -> str:
        origins, targets = self.data.names(self.table)
        start = f'DC "{origins[first]}" to zone' if self.table == "outbound" else f'firm "{origins[first]}" to DC'
        return f'from {start} "{targets[second]}"'

    def first(self, name: str, lanes: Bools) -> tuple[str, tuple[int, int], str]:
        """The place and the ends of the first of these lanes, and a sentence on the others."""
        (place, row, *ends), *others = self.places(self.table, name, lanes)
        rows = sorted({other[1] for other in others})
        where = f", in row{'s' * (len(rows) > 1)} {some(rows)}" if rows != [row] else ""
        return place, (ends[0], ends[1]), f" Likewise {counted(len(others), 'more lane')}{where}." if others else ""

    def marks(self, name: str, marked: Bools) -> Iterator[str]:
        if (marked := marked & self.data.allowed(self.table)).any():
            place, lane, others = self.first(name, marked)
            yield (
                f"{place}: the {name} {self.between(*lane)} is {self.data.given[self.table][name][lane]:,.0f}. That "
                f"looks like a mark for no route, but was read as a true {name}. {TO_CLOSE}{others}"
            )


def _unfilled(data: Data, lanes: _Lanes) -> str:
    """A warning if nothing tells one lane from another, as where an export or a formula failed."""
    is_open, costs = data.allowed("outbound"), data.as_given("outbound", "cost")
    distances = data.outbound()[is_open & np.isnan(costs)]
    if is_open.sum() < 4:
        return ""
    if (costs[is_open] == 0).all():
        name, value = "cost", 0.0
    elif len(distances) == is_open.sum() and (distances == distances[0]).all():
        name, value = "distance", float(distances[0])
    else:
        return ""
    if not (cells := lanes.places("outbound", name, is_open)):
        return "" if value else "The DCs and zones all have the same coordinates, so every distance is 0. Check them."
    return f"{cells[0][0]}: every {name} is {amount(value)}, so no DC is nearer than another. Check the figures."


def _marked(values: Floats, straight: Floats | float) -> Bools:
    """Figures far beyond the rest, or marks that are well beyond them. A mark may also be a true figure."""
    usual = typical(values)
    is_mark = np.isin(np.floor(values), MARKS)
    others = values[~is_mark & (values > 0)]
    beyond = np.where(np.isnan(straight), 3 * others.max() if len(others) else 9998, 2 * straight + 200)
    marked: Bools = is_mark & (values > beyond)
    return marked | (values > max(1e4 * usual, 1e5)) if usual else marked


def _distances(data: Data, lanes: _Lanes) -> Iterator[str]:
    unit, given = data.parameters.distance_unit, data.given[lanes.table]["distance"]
    straight = _straight(data, lanes.table)
    marked = _marked(given, straight)
    yield from lanes.marks("distance", marked)
    given = np.where(marked | ~data.allowed(lanes.table), np.nan, given)
    if cause := _other_unit(data, given, straight):
        place, _, _ = lanes.first("distance", given > 0)
        yield f"{place}: {cause} Nothing is converted: give distances and coordinates in {unit}, or set distance_unit."
        return
    short = (given < straight / 3) & (straight - given > 25)
    for wrong, mend in ((short, "Check it and the coordinates."), (given > 3 * straight + 200, "Check it.")):
        if wrong.any():
            place, lane, others = lanes.first("distance", wrong)
            yield (
                f"{place}: the distance {lanes.between(*lane)} is {amount(given[lane])} {unit}, but the straight line "
                f"is {straight[lane]:,.0f} {unit}. {mend} {TO_CLOSE}{others}"
            )
    unchecked = np.where(np.isnan(straight), given, np.nan)
    if (far := unchecked * KM_PER_UNIT[unit] > ROUND_THE_EARTH_KM).any():
        place, lane, others = lanes.first("distance", far)
        yield (
            f"{place}: the distance {lanes.between(*lane)} is {amount(given[lane])} {unit}, which is more than round "
            f"the earth. If it is in metres, convert it. {TO_CLOSE}{others}"
        )
    if lanes.table == "outbound" and (zeros := _impossible_zeros(unchecked)).any():
        place, lane, others = lanes.first("distance", zeros)
        yield (
            f"{place}: the distance {lanes.between(*lane)} is 0, and so is that from a DC that lies elsewhere. "
            f"{TO_CLOSE}{others}"
        )
    elif lanes.table == "outbound" and (zeros := _impossible_zeros(unchecked.T).T).any():
        place, lane, others = lanes.first("distance", zeros)
        yield (
            f"{place}: the distance {lanes.between(*lane)} is 0, and so is that to a zone that lies elsewhere. "
            f"{TO_CLOSE}{others}"
        )


def _straight(data: Data, table: str) -> Floats:
    """Each lane's straight line, or NaN. Latitude 0, longitude 0 is no place, and has its own warning."""
    ends = ("dcs", "zones") if table == "outbound" else ("firms", "dcs")
    origins, targets = (data.sites(end) for end in ends)
    for sites in (origins, targets) if data.geographic else ():
        sites[(sites == 0).all(axis=1)] = np.nan
    if table == "inbound":
        origins[data.supplied] = np.nan  # those firms have several sources
    return data.between(origins, targets)


def _other_unit(data: Data, given: Floats, straight: Floats) -> str:
    """A sentence, if the distances as a whole are out of scale with the coordinates."""
    known = (given > 0) & (straight > 0)
    if known.sum() < 2:
        return ""
    low, ratio, high = np.quantile(given[known] / straight[known], [0.1, 0.5, 0.9])
    unit, alike = data.parameters.distance_unit, high < 3 * low
    per_unit = {name: KM_PER_UNIT[unit] / km for name, km in OTHER_UNITS.items()}
    fitting = [name for name, factor in per_unit.items() if 0.9 * factor < ratio < 2 * factor]
    if alike and fitting:
        guess = f"Are they in {fitting[0]}?"
    elif alike and 30 < ratio < 200 and not data.geographic:
        guess = "Are x and y degrees? Then call them lon and lat."
    elif low > 3 or high < 1 / 3:
        guess = "Are they times or costs, or in another unit?"
    elif known.sum() >= 4 and unit == "mi" and low > 1.6 and np.median(straight[known]) > 50:
        guess = "Are they in km?"
    elif known.sum() >= 4 and high < 0.95:
        guess = "Are they in miles?" if unit == "km" else "Are the coordinates in km?"
    else:
        return ""
    times = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2g}"
    return f"the distances are about {times} times the straight lines between the coordinates. {guess}"


def _impossible_zeros(distance: Floats) -> Bools:
    """Two DCs that are both at one zone must be as far from every other."""
    zeros: Bools = distance == 0
    wrong = np.zeros_like(zeros)
    for zone in np.flatnonzero(zeros.sum(axis=0) > 1)[:20]:
        rows = distance[zeros[:, zone]]
        if (np.fmax.reduce(rows) - np.fmin.reduce(rows) > 50).any():
            wrong[:, zone] = zeros[:, zone]
    return wrong


def _gaps(data: Data, lanes: _Lanes, stated: Bools) -> Iterator[str]:
    """A route planner leaves a lane empty, or leaves it out, where it finds no road. Here it is filled in."""
    table, unit = lanes.table, data.parameters.distance_unit
    name = next((name for name in ("distance", "cost") if name in data.given[table]), "")
    if not name:
        return
    routes = data.open_routes() & (data.demand > 0)[:, None, :]
    gaps = routes.any(axis=0 if table == "outbound" else 2) & ~stated
    filled = data.outbound() if table == "outbound" else data.inbound()
    if not (gaps := gaps & np.isfinite(filled)).any():
        return
    if lanes.places(table, name, gaps):
        place, lane, others = lanes.first(name, gaps)
        start, mend = f"{place}: the {name} {lanes.between(*lane)} is empty", TO_CLOSE
    elif stated.mean() >= NEARLY_ALL:
        lane = tuple(np.argwhere(gaps)[0].tolist())
        label = lanes.places(table, name, stated)[0][0].rpartition(", row")[0] or table
        others = f" Likewise {counted(int(gaps.sum()) - 1, 'more lane')}." if gaps.sum() > 1 else ""
        start = f"{label} has most lanes, but not that {lanes.between(*lane)}"
        mend = 'If there is no way, add the lane with "no route".'
    else:
        return
    rates = "" if name == "distance" else " at the transport rates"
    used = f"{filled[lane]:,.0f} {unit} by the coordinates was used{rates}"
    yield f"{start}, so the lane is open, and {used}. {mend}{others}"
