"""One DC through the year, alone and together, against its limit."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dpsc.report.pictures.lettering import MUTED, SIZE, Entry, compact, plain, set_title, shortened, width_of
from dpsc.report.pictures.palette import EVERYONE, FAINT, LIMIT, NEUTRAL, OVER, WITHIN
from dpsc.report.record import Record
from dpsc.report.tables import is_over, owner_text
from dpsc.report.year import Measure

MOST_DCS = 12
# Steps between the periods that are named on the axis. The larger ones are quarters and halves of a year.
STEPS = (1, 2, 3, 4, 6, 13, 26, 53)


def draw_periods(ax: Axes, record: Record, dc: str, measure: Measure, *, titled: bool = True) -> None:
    """Together as a filled area, with any part above the limit set off, and alone as a dashed line."""
    rows = record.periods[record.periods["dc"] == dc]
    alone, together = (rows[measure.column + suffix].to_numpy(float) for suffix in ("_alone", ""))
    limit, edges = float(rows[measure.limit].iloc[0]), np.arange(len(rows) + 1) - 0.5
    ax.stairs(together, edges, fill=True, color=WITHIN, lw=0, gid="together")
    if is_over(together, limit).any():
        ax.stairs(np.maximum(together, limit), edges, baseline=limit, fill=True, color=OVER, lw=0, gid="over")
    ax.stairs(alone, edges, baseline=None, color=EVERYONE, lw=1.2, ls=(0, (3, 1.5)), gid="alone", clip_on=False)
    if math.isfinite(limit):
        ax.axhline(limit, color=LIMIT, lw=1.1, gid="limit")
    top = max(alone.max(), together.max(), limit if math.isfinite(limit) else 0) or 1
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.06 * top))
    _axes(ax, list(rows["period"]))
    owner = owner_text(record.dcs.set_index("dc")["firm"][dc])
    label = record.wording.in_units(measure.column)
    if titled:
        set_title(ax, shortened(dc), label if record.audience == "firm" else f"{shortened(owner)}; {label}", pad=4)
    else:
        ax.set_title(label, loc="left", pad=4, color=MUTED, **plain(label))


def key() -> list[Entry]:
    return [
        (Patch(color=WITHIN, lw=0), "together"),
        (Line2D([], [], color=EVERYONE, lw=1.2, ls=(0, (3, 1.5))), "alone"),
        (Line2D([], [], color=LIMIT, lw=1.1), "limit"),
        (Patch(color=OVER, lw=0), "over the limit"),
    ]


def _axes(ax: Axes, periods: list[str]) -> None:
    """Name as many periods as there is room for."""
    names = list(map(shortened, periods))
    room = 72 * ax.bbox.width / ax.figure.dpi / len(names)
    step = next((step for step in STEPS if step * room >= max(map(width_of, names)) + SIZE / 2), len(names))
    ax.set_xticks(range(0, len(names), step), names[::step], **plain("".join(names), SIZE - 1))
    ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: compact(value, digits=9)))
    ax.tick_params(labelsize=SIZE - 1, color=NEUTRAL, labelcolor=MUTED, length=2)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(NEUTRAL)
    ax.grid(False, axis="x")
    ax.grid(True, axis="y", color=FAINT, lw=0.6)
    ax.set_axisbelow(True)
