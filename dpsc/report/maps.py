"""One panel of the map: DCs, zones, flows and service distances, alone or together."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dpsc.network.data import Data
from dpsc.report.geography import Frame, circle, frame_of, located
from dpsc.report.labels import Labels, Spot
from dpsc.report.lettering import MUTED, SIZE, Entry, legend_below, set_title, shortened
from dpsc.report.palette import FAINT, NEUTRAL, Look, looks_of
from dpsc.report.tables import overall_service
from dpsc.support.words import amount, counted, percent

if TYPE_CHECKING:
    from dpsc.api.result import Result

# Flows are drawn boldly until their lengths add up to this many widths of the map. More would be a tangle.
BOLD_LENGTH = 11
MOST_FAINT_FLOWS = 600
# Flows bend to one side by this share of their length, so that those along one line do not hide each other.
BEND = 0.07
MOST_NAMED_DCS = 60
NAMED_ZONES = 5


def draw_panel(ax: Axes, result: "Result", data: Data, firm: str | None, *, together: bool) -> None:
    frame, looks, suffix = frame_of(data), looks_of(data.firms), "" if together else "_alone"
    flows = _flows(result, data, frame, firm, suffix)
    # Both panels share one scale of widths.
    other = _flows(result, data, frame, firm, "_alone" if together else "")
    _draw_flows(ax, flows, frame, looks, max([*flows["demand"], *other["demand"]], default=1))
    dcs = [
        dc
        for dc in np.argsort(-data.capacity, kind="stable").tolist()
        if not np.isnan(frame.dcs[dc]).any()
        and (firm in (None, data.firms[data.owner[dc]]) or dc in flows["dc"].to_numpy())
    ]
    used = [dc for dc in dcs if dc in flows["dc"].to_numpy()]
    _draw_rings(ax, data, frame, used)
    zones = _draw_zones(ax, data, frame, flows, looks, firm)
    ax.add_artist(Labels(ax, [*_draw_dcs(ax, data, frame, dcs, used, looks), *zones]))
    _draw_frame(ax, data, frame)
    side = "together" if together else "alone"
    set_title(ax, f"{shortened(firm)}, {side}" if firm else side.capitalize(), _reach(result, data, firm, suffix))


def draw_key(ax: Axes, result: "Result", data: Data, firm: str | None, *, owners: bool, symbols: bool) -> None:
    legend_below(ax, [*owner_key(result, data, firm) * owners, *symbol_key(result, data, firm) * symbols], 20)


def owner_key(result: "Result", data: Data, firm: str | None) -> list[Entry]:
    serving = result.assignments["dc"][result.assignments["firm"] == firm]
    shown = {firm, *result.dcs["firm"][result.dcs["dc"].isin(serving)]} if firm else set(data.firms)
    return [
        (Line2D([], [], color=look.colour, marker=look.marker, mec="black", mew=0.6, ms=7), shortened(name))
        for name, look in looks_of(data.firms).items()
        if name in shown
    ]


def symbol_key(result: "Result", data: Data, firm: str | None) -> list[Entry]:
    parameters, marker = data.parameters, partial(Line2D, [], [], ls="none", mec=MUTED, mew=0.6, ms=7)
    entries: list[Entry] = [
        (marker(marker="s", mfc=MUTED), "DC, by owner"),
        (marker(marker="o", mfc=NEUTRAL), "zone, by demand"),
        (Line2D([], [], color=MUTED, lw=2), "flow, by volume"),
    ]
    dcs = result.dcs if firm is None else result.dcs[result.dcs["firm"] == firm]
    if (dcs[["load", "load_alone"]] == 0).any(axis=None):
        entries.append((marker(marker="s", mfc="none", mew=1.4), "DC not used"))
    near, mid = (
        f"within {amount(d)} {parameters.distance_unit}" for d in (parameters.near_distance, parameters.mid_distance)
    )
    entries += [(Patch(color=MUTED, alpha=0.2, lw=0), near), (Line2D([], [], color=MUTED, lw=0.8, ls="dashed"), mid)]
    if missing := sum(len(sites) - len(located(sites)) for sites in (data.dc_site, data.zone_site)):
        entries.append((marker(), f"{counted(missing, 'site')} not located"))
    return entries


def _flows(result: "Result", data: Data, frame: Frame, firm: str | None, suffix: str) -> pd.DataFrame:
    """What each DC delivers to each zone, both by number, largest first."""
    rows = result.assignments if firm is None else result.assignments[result.assignments["firm"] == firm]
    dc, zone = pd.Index(data.dcs).get_indexer(rows[f"dc{suffix}"]), pd.Index(data.zones).get_indexer(rows["zone"])
    flows = pd.DataFrame({"dc": dc, "zone": zone, "demand": rows[f"demand{suffix}"].to_numpy(float)})
    flows = flows.groupby(["dc", "zone"], as_index=False).sum()
    flows["owner"] = [data.firms[owner] for owner in data.owner[flows["dc"]]]
    flows["length"] = np.hypot(*((frame.dcs[flows["dc"]] - frame.zones[flows["zone"]]) * [1, frame.aspect]).T)
    return flows.sort_values("demand", ascending=False, kind="stable")


def _draw_flows(ax: Axes, flows: pd.DataFrame, frame: Frame, looks: dict[str, Look], largest: float) -> None:
    flows = flows.dropna()
    # DCs take turns, so that a small firm's main flows are not crowded out by a large firm's minor ones.
    flows = flows.iloc[np.argsort(flows.groupby("dc").cumcount().to_numpy(), kind="stable")]
    # Flows from a single DC never cross, so there is room for more.
    room = BOLD_LENGTH * (4 if flows["dc"].nunique() == 1 else 1)
    fits = flows["length"].cumsum() <= room * (frame.high - frame.low)[0]
    bold, faint = flows[fits], flows[~fits][:MOST_FAINT_FLOWS]
    for name, part, widths, alpha in (
        ("minor flows", faint, 0.4, min(0.2, 3 / np.sqrt(len(faint) + 1))),
        ("flows", bold, 0.7 + 2.5 * bold["demand"].to_numpy() / largest, 0.7),
    ):
        starts, ends = frame.dcs[part["dc"]], frame.zones[part["zone"]]
        bends = (starts + ends) / 2 + BEND * (ends - starts)[:, ::-1] * [-frame.aspect, 1 / frame.aspect]
        curves = [
            Path(points, [Path.MOVETO, Path.CURVE3, Path.CURVE3]) for points in np.stack([starts, bends, ends], 1)
        ]
        colours = [looks[owner].colour for owner in part["owner"]]
        lines = PathCollection(curves, facecolors="none", edgecolors=colours, linewidths=widths, alpha=alpha)
        lines.set(zorder=3, gid=name)
        ax.add_collection(lines, autolim=False)


def _draw_rings(ax: Axes, data: Data, frame: Frame, dcs: list[int]) -> None:
    """The more of the map the circles cover, the fainter they are."""
    near, mid = (
        [circle(data, frame.dcs[dc], distance) for dc in dcs]
        for distance in (data.parameters.near_distance, data.parameters.mid_distance)
    )
    near_cover, mid_cover = (
        sum(float((np.ptp(ring, axis=0) / (frame.high - frame.low)).clip(0, 1).prod()) for ring in rings)
        for rings in (near, mid)
    )
    discs = PolyCollection(near, facecolors=MUTED, linewidths=0, alpha=0.15 / (1 + 2 * near_cover), gid="near")
    rims = PolyCollection(mid, facecolors="none", edgecolors=MUTED, linewidths=0.6, linestyles="dashed", gid="mid")
    rims.set_alpha(max(0.9 / (1 + mid_cover / 2), 0.08))
    for rings in (discs, rims):
        ax.add_collection(rings, autolim=False)


def _draw_zones(
    ax: Axes, data: Data, frame: Frame, flows: pd.DataFrame, looks: dict[str, Look], firm: str | None
) -> list[Spot]:
    """A zone has the colour of the firm whose DCs deliver over half of it, and is grey if there is none."""
    demand = data.demand.sum(axis=0) if firm is None else data.demand[data.firms.index(firm)]
    zones = [z for z in np.argsort(-demand, kind="stable") if demand[z] > 0 and not np.isnan(frame.zones[z]).any()]
    if not zones:
        return []
    delivered = flows.groupby(["zone", "owner"])["demand"].sum()
    leading = delivered[delivered > delivered.groupby("zone").transform("sum") / 2]
    colours = {zone: looks[owner].colour for zone, owner in leading.index}
    shares = demand[zones] / demand[zones].max()
    areas = np.maximum(shares * min(240, 2000 / shares.sum()), 3)
    fills = [colours.get(zone, NEUTRAL) for zone in zones]
    x, y = frame.zones[zones].T
    ax.scatter(x, y, areas, fills, edgecolors=ax.get_facecolor(), linewidths=0.6, alpha=0.9, zorder=4, gid="zones")
    names = [data.zones[zone] if rank < NAMED_ZONES else None for rank, zone in enumerate(zones)]
    return [Spot(*spot, False) for spot in zip(x, y, np.sqrt(areas) / 2, names)]


def _draw_dcs(
    ax: Axes, data: Data, frame: Frame, dcs: list[int], used: list[int], looks: dict[str, Look]
) -> list[Spot]:
    size, spots = 8 if len(dcs) <= 12 else 6, []
    for rank, dc in enumerate(dcs):
        look, (x, y) = looks[data.firms[data.owner[dc]]], frame.dcs[dc]
        face, edge, line = (look.colour, "black", 0.8) if dc in used else (ax.get_facecolor(), look.colour, 1.4)
        # A DC in use goes on top of an idle one at the same site.
        ax.plot(
            x, y, marker=look.marker, ms=size, color=look.colour, mfc=face, mec=edge, mew=line, zorder=5 + (dc in used)
        )
        spots.append(Spot(x, y, size * 0.6, data.dcs[dc] if rank < MOST_NAMED_DCS else None, True))
    return spots


def _draw_frame(ax: Axes, data: Data, frame: Frame) -> None:
    ax.set(xlim=(frame.low[0], frame.high[0]), ylim=(frame.low[1], frame.high[1]), aspect=frame.aspect, anchor="N")
    for axis, sides in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if data.geographic:
            axis.set_major_formatter(FuncFormatter(partial(_degrees, sides)))
    ax.grid(False)
    ax.tick_params(labelsize=SIZE - 2, length=2, color=NEUTRAL, labelcolor=MUTED)
    ax.spines[:].set(visible=True, color=FAINT)


def _degrees(sides: str, value: float, _: object) -> str:
    value = round((value + 180) % 360 - 180, 6)
    if sides == "SN" and abs(value) > 90:
        return ""
    return f"{abs(value):g}°{sides[int(value > 0)] if value % 180 else ''}"


def _reach(result: "Result", data: Data, firm: str | None, suffix: str) -> str:
    mean = overall_service(result.service if firm is None else result.service[result.service["firm"] == firm])
    if np.isnan(mean["distance"]):
        return "no demand"
    unit = data.parameters.distance_unit
    return (
        f"mean delivery {amount(mean[f'distance{suffix}'], 100 * mean[f'distance{suffix}'])} {unit}; "
        f"{percent(mean[f'mid{suffix}'])} of demand within {amount(data.parameters.mid_distance)} {unit}"
    )
