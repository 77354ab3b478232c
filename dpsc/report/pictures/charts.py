"""The charts of a result. Figures stand in columns beside the bars, where they cannot collide."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from dpsc.report.pictures.lettering import (
    MUTED,
    SIZE,
    Entry,
    compact,
    legend_below,
    plain,
    set_title,
    shortened,
    width_of,
)
from dpsc.report.pictures.palette import EVERYONE, FAINT, NEUTRAL, looks_of
from dpsc.report.record import Record
from dpsc.report.tables import firm_loads, line_sums, overall_service, rows_of
from dpsc.support.formatting import amount, percent

MOST_DCS = MOST_FIRMS = 40
AXIS_ROOM = 36


def draw_gains(ax: Axes, record: Record, most: int | None = None) -> None:
    """A bar for what each firm gains, coalition by coalition. If not all are shown, those that gain most are."""
    shown = set(record.firms.nlargest(most or len(record.firms), "change")["firm"])
    structure = sorted(enumerate(record.structure, 1), key=lambda numbered: len(numbered[1]) == 1)
    numbers = {firm: str(at) if members[1:] else "alone" for at, members in structure for firm in members}
    numbers = {firm: number for firm, number in numbers.items() if firm in shown}
    table, looks = record.firms.set_index("firm").loc[list(numbers)], looks_of(record.names)
    for row, (firm, change) in enumerate(table["change"].items()):
        ax.barh(row, change, 0.68, **looks[firm].fill)
    groups = list(numbers.values())
    for row in range(1, len(groups)):
        if groups[row] != groups[row - 1]:
            ax.axhline(row - 0.5, color=NEUTRAL, lw=0.6)
    words = record.wording
    columns = {
        words.gain: [compact(change, signed=True) for change in table["change"]],
        "%": [percent(gain, signed=True) for gain in table["gain"]],
    }
    name_rows(ax, list(numbers), columns | ({"coalition": groups} if len(structure) > 1 else {}))
    value_axis(ax, words.in_money(f"{words.gain} over standing alone"))
    if not table["change"].any():
        ax.set(xlim=(0, 1), xticks=[0])
    ax.axvline(0, color=MUTED, lw=0.8)
    some = f"The {len(shown)} of {len(record.firms):,} firms that {words.to_gain} most"
    set_title(ax, f"What each firm {words.to_gain}s" if len(shown) == len(record.firms) else some)


def draw_breakdown(ax: Axes, record: Record, firm: str | None, *, named: bool = True) -> None:
    """The steps from the profit or cost alone to that together, one for each line."""
    sums, words, colour = line_sums(record, firm), record.wording, _colour(record, firm)
    alone, together = words.sign * rows_of(record.firms, firm)[["alone", "profit"]].sum()
    gains = sums["change"].where(sums["change"].abs() > 1e-12 * sums["alone"].abs().max(), 0.0)  # else it is rounding
    lines = words.sign * gains
    levels = alone + np.cumsum([0, *lines])
    rows = np.arange(len(levels))
    ax.use_sticky_edges = False
    ax.barh(rows[1:], lines, 0.62, levels[:-1], color=[colour if change > 0 else NEUTRAL for change in gains])
    ax.vlines(levels, rows - 0.31 * (rows > 0), rows + 1 + 0.31 * (rows < rows[-1]), color=MUTED, lw=0.7)
    ax.vlines(alone, 0, len(levels), color=MUTED, lw=0.7, linestyles="dotted")
    # Points and not bars, so that the axis need not start at 0 and a gain of 1 % still shows.
    ax.plot([alone, together], [0, len(levels)], "D", color=colour, ms=7)
    digits = 3 + int(np.clip(np.log10(abs(alone / (together - alone))), 0, 4)) if alone and together != alone else 3
    ends = [compact(total, digits=digits + 1) for total in (alone, together)]
    figures = [ends[0], *(_step(change, words.of_costs) for change in lines), ends[1]]
    labels = [record.line_labels.get(line, line) for line in lines.index]
    name_rows(ax, [f"{words.figure} alone", *labels, f"{words.figure} together"], {"": figures})
    for end in (0, -1):
        ax.get_yticklabels()[end].set_fontweight("bold")
    value_axis(ax, words.in_money(words.figure))
    set_title(ax, _titled(f"Where the {words.gain} comes from", firm if named else None))


def _step(change: float, of_costs: bool) -> str:
    """A change in cost is put in words, since the table beside the chart gives a saving the plus sign."""
    if of_costs and change:
        return f"{compact(abs(change))} {'more' if change > 0 else 'less'}"
    return compact(change, signed=True)


def capacity_rows(record: Record, firm: str | None) -> pd.DataFrame:
    """Every DC, or those that a firm owns or uses."""
    dcs = record.dcs
    return dcs if firm is None else dcs[(dcs["firm"] == firm) | dcs["dc"].isin(rows_of(record.loads, firm)["dc"])]


def draw_capacity(ax: Axes, record: Record, firm: str | None) -> None:
    """Two bars for each DC, alone and together, made up of the firms' loads."""
    every = capacity_rows(record, firm)
    # A DC without a limit has no spare room to draw, and its load stands for its size.
    capacity = every["capacity"].replace(np.inf, 0)
    dcs = every.loc[np.maximum(capacity, every["load"]).nlargest(MOST_DCS).index].sort_index()
    capacity = capacity[dcs.index]
    rows, entries = np.arange(len(dcs)), list[Entry]()
    sides = {"load_alone": (-0.24, 0.2), "load": (0.12, 0.42)}
    for offset, height in sides.values():
        ax.barh(rows + offset, capacity, height, color=FAINT)
    filled, by_firm = {side: np.zeros(len(dcs)) for side in sides}, firm_loads(record)
    for name, look in looks_of(record.names).items():
        loads = rows_of(by_firm, name).set_index("dc").reindex(dcs["dc"])[list(sides)].astype(float).fillna(0.0)
        for side, (offset, height) in sides.items():
            load = loads[side].to_numpy()
            if (at := load > 0).any():
                ax.barh(rows[at] + offset, load[at], height, filled[side][at], gid=side, **look.fill)
            filled[side] += load
        if loads.any(axis=None):
            entries.append((Patch(**look.fill), shortened(name)))
    columns = {
        side: [
            percent(use) if limit else compact(load)
            for use, load, limit in zip(dcs[f"use{suffix}"], dcs[f"load{suffix}"], capacity)
        ]
        for side, suffix in (("alone", "_alone"), ("together", ""))
    }
    name_rows(ax, list(dcs["dc"]), columns)
    value_axis(ax, record.wording.in_units("load a year"))
    ax.set_xlim(left=0)
    title = "Who uses each DC" if len(dcs) == len(every) else f"The {len(dcs)} largest of {len(every):,} DCs"
    set_title(ax, _titled(title, firm), "thin bar: alone; thick bar: together")
    legend_below(ax, [*entries, *[(Patch(color=FAINT), "spare")] * bool(capacity.any())], AXIS_ROOM, overhang=100)


def draw_service(ax: Axes, record: Record, firm: str | None) -> None:
    """The share of demand that is served from within each distance."""
    rows, mean = rows_of(record.assignments, firm), overall_service(rows_of(record.service, firm))
    limits = [record.parameters[f"{name}_distance"] for name in ("near", "mid") if record.has_uplift]
    unit, unknown = record.wording.distance_unit, np.isnan(mean["distance"] + mean["distance_alone"])
    set_title(ax, _titled("Demand within each distance", firm))
    if rows.empty or unknown:
        why = "no demand" if rows.empty else "some lanes have no distance"
        ax.text(0.5, 0.5, why, ha="center", color=MUTED, fontsize=SIZE, transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return
    farthest = 1.04 * (float(rows[["distance", "distance_alone"]].max(axis=None)) or 1)
    farthest = max([farthest, *(1.04 * limit for limit in limits if limit < 2 * farthest)])
    entries: list[Entry] = []
    for side, suffix, colour, style in (("alone", "_alone", MUTED, "--"), ("together", "", _colour(record, firm), "-")):
        demand = rows.groupby(f"distance{suffix}")["base_demand"].sum()
        x, y = [0, *demand.index, farthest], [0, *demand.cumsum() / demand.sum(), 1]
        (line,) = ax.step(x, y, where="post", color=colour, ls=style, lw=1.3 if suffix else 2, gid=side)
        shares = [mean[f"near{suffix}"], mean[f"mid{suffix}"]][: len(limits)]
        ax.plot(limits, shares, "o", color=colour, ms=4.5)
        within = (f"{percent(share)} within {amount(limit)} {unit}" for share, limit in zip(shares, limits))
        average = f"{amount(mean[f'distance{suffix}'], 1e3)} {unit} on average"
        entries.append((line, f"{side}: {', '.join(within) or average}"))
    ax.vlines(limits, 0, 1.03, color=MUTED, lw=0.7, linestyles="dotted")
    value_axis(ax, f"distance from the DC, {unit}")
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.set(xlim=(0, farthest), ylim=(0, 1.03), yticks=np.linspace(0, 1, 5))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.tick_params(axis="y", length=0, labelsize=SIZE - 1, labelcolor=MUTED)
    ax.grid(False, axis="x")
    ax.grid(True, axis="y", color=FAINT, lw=0.6)
    legend_below(ax, entries[::-1], AXIS_ROOM)


def _colour(record: Record, firm: str | None) -> str:
    return EVERYONE if firm is None else looks_of(record.names)[firm].colour


def _titled(title: str, firm: str | None) -> str:
    return title if firm is None else f"{shortened(firm)}: {title[0].lower()}{title[1:]}"


def name_rows(ax: Axes, names: Sequence[str], columns: Mapping[str, Sequence[str]]) -> None:
    """Name the rows on the left, from the top, and set the columns of figures on the right."""
    ax.set_yticks(range(len(names)), list(map(shortened, names)), **plain("".join(names)))
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    edge = 0.0
    for header, cells in columns.items():
        edge += 12 + max(map(width_of, [header, *cells]))
        style = {"textcoords": "offset points", "ha": "right", **plain("")}
        ax.annotate(header, (1, 1), (edge, 4), "axes fraction", color=MUTED, **style)
        for row, cell in enumerate(cells):
            ax.annotate(cell, (1, row), (edge, 0), ("axes fraction", "data"), va="center", **style)


def value_axis(ax: Axes, label: str) -> None:
    ax.set_xlabel(label, color=MUTED, **plain(label))
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(_tick))
    ax.tick_params(axis="x", labelsize=SIZE - 1, color=NEUTRAL, labelcolor=MUTED)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(NEUTRAL)
    ax.grid(True, axis="x", color=FAINT, lw=0.6)
    ax.set_axisbelow(True)


def _tick(value: float, _: object) -> str:
    return compact(value, digits=9)
