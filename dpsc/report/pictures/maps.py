"""One panel of the map: DCs, zones, flows and service distances, today, alone or together."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dpsc.report.pictures.geography import Frame, circle, frame_of, reaches
from dpsc.report.pictures.labels import Labels, Spot
from dpsc.report.pictures.lettering import MUTED, SIZE, Entry, legend_below, set_title, shortened
from dpsc.report.pictures.palette import (
    BORDER,
    COAST,
    COLOURS,
    FAINT,
    LAND,
    MARKERS,
    NEUTRAL,
    SEA,
    STATE,
    Look,
    owner_looks,
)
from dpsc.report.record import Record
from dpsc.report.tables import deliveries, overall_service, owner_text, rows_of
from dpsc.support.formatting import amount, counted, percent

# Flows are drawn boldly until their lengths add up to this many widths of the map. More would be a tangle.
BOLD_LENGTH = 11
MOST_FAINT_FLOWS = 600
# Flows bend to one side by this share of their length, so that those along one line do not hide each other.
BEND = 0.07
MOST_NAMED_DCS = 60
NAMED_ZONES = 5
# Beyond this many zones, a vector picture holds them as one image, since each dot would take half a kilobyte.
MOST_VECTOR_ZONES = 400
OUTLINE_DETAIL = 300
OUTLINE_STYLES = {
    "land": (LAND, COAST, 0.4),
    "lakes": (SEA, COAST, 0.3),
    "states": ("none", STATE, 0.4),
    "borders": ("none", BORDER, 0.5),
}


def draw_panel(ax: Axes, record: Record, firm: str | None, side: str) -> None:
    """Draw the deliveries of one firm or of all, in one of the record's `sides`."""
    frame, looks, suffix = frame_of(record), owner_looks(record.owners), record.sides[side]
    flows = flows_of(record, frame, firm, suffix)
    # All the panels share one scale of widths.
    volumes = [volume for each in record.sides.values() for volume in flows_of(record, frame, firm, each)["demand"]]
    _draw_land(ax, frame)
    _draw_flows(ax, flows, frame, looks, max(volumes, default=1))
    owners, serving = frame.sites.owners, set(flows["dc"])
    capacity = record.dcs.set_index("dc")["capacity"].reindex(owners.index).fillna(0).to_numpy(float)
    dcs = [
        dc
        for dc in np.argsort(-capacity, kind="stable").tolist()
        if not np.isnan(frame.dcs[dc]).any() and (firm in (None, owners.iloc[dc]) or dc in serving)
    ]
    # A firm's own DC may hold none of its goods, and yet be full of its partners'.
    loaded = set(record.dcs["dc"][record.dcs[f"load{suffix}"] > 0])
    used = [dc for dc in dcs if dc in serving or owners.index[dc] in loaded]
    _draw_rings(ax, frame, [dc for dc in dcs if dc in serving], reaches(record))
    zones = _draw_zones(ax, frame, rows_of(record.assignments, firm), flows, looks)
    ax.add_artist(Labels(ax, [*_draw_dcs(ax, frame, dcs, used, looks), *zones]))
    _draw_frame(ax, frame)
    set_title(ax, f"{shortened(firm)}, {side}" if firm else side.capitalize(), _reach(record, firm, suffix))


def draw_key(ax: Axes, record: Record, firm: str | None, *, owners: bool, symbols: bool) -> None:
    """Put a legend under a panel: of the firms' colours, of the symbols, or of both."""
    legend_below(ax, [*owner_key(record, firm) * owners, *_symbol_key(record, firm) * symbols], 20)


def owner_key(record: Record, firm: str | None) -> list[Entry]:
    """A legend entry for each firm whose DCs are on the map."""
    assert record.sites is not None
    owners, serving = record.sites.owners, [*rows_of(record.loads, firm)["dc"]]
    serving += [*rows_of(record.assignments, firm).get("dc_today", [])]
    shown = {firm, *owners[owners.index.isin(serving)]} if firm else {*record.names, *owners}
    if len(shown) > len(COLOURS) * len(MARKERS):  # the looks then repeat, and a key could not tell the firms apart
        return []
    return [
        (Line2D([], [], color=look.colour, marker=look.marker, mec="black", mew=0.6, ms=7), shortened(owner_text(name)))
        for name, look in owner_looks(record.owners).items()
        if name in shown
    ]


def _symbol_key(record: Record, firm: str | None) -> list[Entry]:
    assert record.sites is not None
    marker = partial(Line2D, [], [], ls="none", mec=MUTED, mew=0.6, ms=7)
    entries: list[Entry] = [
        (marker(marker="s", mfc=MUTED), "DC, by owner"),
        (marker(marker="o", mfc=NEUTRAL), "zone, by demand"),
        (Line2D([], [], color=MUTED, lw=2), "flow, by volume"),
    ]
    if (rows_of(record.dcs, firm).filter(["load", "load_alone", "load_today"]) == 0).any(axis=None):
        entries.append((marker(marker="s", mfc="none", mew=1.4), "DC not used"))
    if record.has_uplift:
        unit = record.wording.distance_unit
        near, mid = (f"within {amount(record.parameters[f'{name}_distance'])} {unit}" for name in ("near", "mid"))
        entries += [(Patch(color=MUTED, alpha=0.2, lw=0), near), (Line2D([], [], color=MUTED, lw=0.8, ls="--"), mid)]
    if missing := sum(table["x"].isna().sum() for table in (record.sites.dcs, record.sites.zones)):
        entries.append((marker(), f"{counted(missing, 'site')} not located"))
    return entries


def flows_of(record: Record, frame: Frame, firm: str | None, suffix: str) -> pd.DataFrame:
    """What each DC delivers to each zone, both by number, largest first."""
    rows, sites = rows_of(deliveries(record, suffix), firm), frame.sites
    dc, zone = sites.dcs.index.get_indexer(rows["dc"]), sites.zones.index.get_indexer(rows["zone"])
    flows = pd.DataFrame({"dc": dc, "zone": zone, "demand": rows["demand"].to_numpy(float)})
    flows = flows.groupby(["dc", "zone"], as_index=False).sum()
    flows["owner"] = sites.owners.to_numpy()[flows["dc"]]
    flows["length"] = np.hypot(*((frame.dcs[flows["dc"]] - frame.zones[flows["zone"]]) * [1, frame.aspect]).T)
    return flows.sort_values("demand", ascending=False, kind="stable")


def _draw_land(ax: Axes, frame: Frame) -> None:
    if not (layers := frame.outlines(margin=0.02, detail=OUTLINE_DETAIL)):
        return
    (west, south), (east, north) = frame.low, frame.high
    sea = [[(west, south), (east, south), (east, north), (west, north)]]
    ax.add_collection(PolyCollection(sea, facecolors=SEA, linewidths=0, zorder=0.5, gid="sea"), autolim=False)
    for name, (fill, edge, width) in OUTLINE_STYLES.items():
        # One path for a whole layer is quick to draw, and a ring inside another, as the Caspian Sea is, makes a hole.
        path = Path.make_compound_path(*map(Path, layers[name]))
        layer = PathCollection([path], facecolors=fill, edgecolors=edge, linewidths=width, zorder=0.5, gid=name)
        ax.add_collection(layer, autolim=False)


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


def _draw_rings(ax: Axes, frame: Frame, dcs: list[int], distances: list[float]) -> None:
    """The more of the map the circles cover, the fainter they are."""
    if not distances:
        return
    near, mid = ([circle(frame.sites, frame.dcs[dc], distance) for dc in dcs] for distance in distances)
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
    ax: Axes, frame: Frame, assignments: pd.DataFrame, flows: pd.DataFrame, looks: dict[str, Look]
) -> list[Spot]:
    """A zone has the colour of the firm whose DCs deliver over half of it, and is grey if there is none."""
    demand = assignments.groupby("zone")["base_demand"].sum().reindex(frame.sites.zones.index).to_numpy(float)
    zones = [z for z in np.argsort(-demand, kind="stable") if demand[z] > 0 and not np.isnan(frame.zones[z]).any()]
    if not zones:
        return []
    delivered = flows.groupby(["zone", "owner"])["demand"].sum()
    leading = delivered[delivered > delivered.groupby("zone").transform("sum") / 2]
    colours = {zone: to_rgba(looks[owner].colour) for zone, owner in leading.index}
    shares = demand[zones] / demand[zones].max()
    areas = np.maximum(shares * min(240, 2000 / shares.sum()), 3)
    fills = np.array([colours.get(zone) or to_rgba(NEUTRAL) for zone in zones])
    x, y = frame.zones[zones].T
    many = len(zones) > MOST_VECTOR_ZONES
    rims = 0.15 if many else np.minimum(areas / 20, 0.6)  # matplotlib is slow with thousands of widths
    dots = ax.scatter(x, y, areas, fills, edgecolors=ax.get_facecolor(), linewidths=rims)
    dots.set(alpha=0.9, zorder=4, gid="zones", rasterized=many)
    names = [frame.sites.zones.index[zone] if rank < NAMED_ZONES else None for rank, zone in enumerate(zones)]
    # Labels keep clear of the largest dots only. Among thousands there would be no room for any.
    return [Spot(*spot, False) for spot in zip(x, y, np.sqrt(areas) / 2, names[:MOST_VECTOR_ZONES])]


def _draw_dcs(ax: Axes, frame: Frame, dcs: list[int], used: list[int], looks: dict[str, Look]) -> list[Spot]:
    size, spots, owners = 8 if len(dcs) <= 12 else 6, [], frame.sites.owners
    for rank, dc in enumerate(dcs):
        look, (x, y) = looks[owners.iloc[dc]], frame.dcs[dc]
        face, edge, line = (look.colour, "black", 0.8) if dc in used else (ax.get_facecolor(), look.colour, 1.4)
        # A DC in use goes on top of an idle one at the same site.
        ax.plot(
            x, y, marker=look.marker, ms=size, color=look.colour, mfc=face, mec=edge, mew=line, zorder=5 + (dc in used)
        )
        spots.append(Spot(x, y, size * 0.6, frame.sites.dcs.index[dc] if rank < MOST_NAMED_DCS else None, True))
    return spots


def _draw_frame(ax: Axes, frame: Frame) -> None:
    ax.set(xlim=(frame.low[0], frame.high[0]), ylim=(frame.low[1], frame.high[1]), aspect=frame.aspect, anchor="N")
    for axis, sides in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if frame.sites.geographic:
            axis.set_major_formatter(FuncFormatter(partial(_degrees, sides)))
    ax.grid(False)
    ax.tick_params(labelsize=SIZE - 2, length=2, color=NEUTRAL, labelcolor=MUTED)
    ax.spines[:].set(visible=True, color=FAINT)


def _degrees(sides: str, value: float, _: object) -> str:
    value = round((value + 180) % 360 - 180, 6)
    if sides == "SN" and abs(value) > 90:
        return ""
    return f"{abs(value):g}°{sides[int(value > 0)] if value % 180 else ''}"


def _reach(record: Record, firm: str | None, suffix: str) -> str:
    mean, unit = overall_service(rows_of(record.service, firm)), record.wording.distance_unit
    if np.isnan(distance := mean[f"distance{suffix}"]):
        return "no demand" if rows_of(record.assignments, firm).empty else ""
    text = f"mean delivery {amount(distance, 100 * distance)} {unit}"
    if record.has_uplift:
        text += f"; {percent(mean[f'mid{suffix}'])} of demand within {amount(record.parameters['mid_distance'])} {unit}"
    return text
