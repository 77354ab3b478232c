"""The heat map of who fits whom: what each pair of firms would gain by itself."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dpsc.report.pictures.lettering import MUTED, SIZE, Entry, compact, legend_below, plain, set_title, shortened
from dpsc.report.pictures.palette import NEUTRAL
from dpsc.report.record import CANNOT_FORM, NOT_ALLOWED, NOT_PROVEN, NOT_SOLVED, SOLVED, Record
from dpsc.support.arrays import Floats

# With more firms than these, there is no room for a figure in each cell, or for the names.
MOST_FIGURES, MOST_NAMES = 8, 30
# Losses are orange and gains are blue. No shade between them is grey, which stands for a missing figure.
SHADES = (0, "#B93A0A"), (0.3, "#F6A860"), (0.5, "#FFF9CC"), (0.62, "#A8E0B8"), (0.78, "#3FA9D0"), (1, "#08458A")
GAINS = LinearSegmentedColormap.from_list("gains", SHADES)
WITHOUT_GAIN = {NOT_SOLVED: "#CFD2D6", CANNOT_FORM: "#B07AA1", NOT_ALLOWED: "#3F3F46"}
OUTLINE = "#111827"


def draw_pairs(ax: Axes, record: Record) -> None:
    """A cell for each pair. The firms stand coalition by coalition, so each coalition is a square on the diagonal."""
    structure = sorted(record.structure, key=lambda members: len(members) == 1)
    firms = [firm for members in structure for firm in members]
    place, count, words = {firm: at for at, firm in enumerate(firms)}, len(firms), record.wording
    first, second = (record.pairs[column].map(place).to_numpy() for column in ("first", "second"))

    def square(figures: object) -> Floats:
        cells = np.full((count, count), np.nan)
        cells[first, second] = cells[second, first] = figures
        return cells

    states, gains = record.pairs["state"], square(record.pairs["gain"])
    missing = square(states.map({state: at for at, state in enumerate(WITHOUT_GAIN)}))
    ax.imshow(missing, ListedColormap(list(WITHOUT_GAIN.values())), Normalize(0, 2), interpolation="none")
    _draw_gains(ax, gains, words.in_money(f"{words.gain} of the pair"))
    entries: list[Entry] = [(Patch(color=c), state) for state, c in WITHOUT_GAIN.items() if (states == state).any()]
    unproven = square(states == NOT_PROVEN) == 1
    if count <= MOST_FIGURES:
        _write_figures(ax, gains)
    if unproven.any() and count <= MOST_NAMES:
        rows, columns = np.nonzero(unproven)
        dot: dict[str, Any] = {"marker": "o", "ms": 2.5, "mfc": "white", "mec": OUTLINE, "mew": 0.5, "ls": ""}
        entries.append((ax.plot(columns + 0.3, rows - 0.3, gid="unproven", **dot)[0], NOT_PROVEN))
    start, width = -0.5, 1.3 if count <= MOST_NAMES else 0.5
    for size in (len(members) for members in structure if members[1:]):
        ax.add_patch(Rectangle((start, start), size, size, fill=False, ec=OUTLINE, lw=width, clip_on=False, zorder=3))
        start += size
    if len(structure) < count:
        entries.insert(0, (Line2D([], [], marker="s", ms=8, mfc="none", mec=OUTLINE, ls=""), "a coalition"))
    _name_firms(ax, firms)
    solved = int(states.isin([SOLVED, CANNOT_FORM]).sum())
    allowed = int((states != NOT_ALLOWED).sum())
    set_title(ax, "Who fits whom", f"{solved:,} of {allowed:,} pairs were solved to the end" * (solved < allowed))
    legend_below(ax, entries, 22)


def _draw_gains(ax: Axes, gains: Floats, label: str) -> None:
    known = gains[np.isfinite(gains)]
    largest = float(np.abs(known).max(initial=0)) or 1
    image = ax.imshow(gains, GAINS, Normalize(-largest, largest), interpolation="none", gid="gains")
    if known.any():
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.035, 1)), ticks=MaxNLocator(5))
        bar.ax.set_ylim(min(known.min(), 0), max(known.max(), 0))
        bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: compact(value)))
        bar.ax.tick_params(labelsize=SIZE - 1, color=NEUTRAL, labelcolor=MUTED)
        bar.ax.spines[:].set_visible(False)
        bar.set_label(label, color=MUTED, **plain(label))


def _write_figures(ax: Axes, gains: Floats) -> None:
    for row, column in np.argwhere(np.isfinite(gains)):
        dark = abs(gains[row, column]) > 0.6 * np.nanmax(np.abs(gains))
        text = compact(gains[row, column], digits=2)
        ax.text(column, row, text, ha="center", va="center", color="white" if dark else OUTLINE, **plain("", SIZE - 1))


def _name_firms(ax: Axes, firms: list[str]) -> None:
    """The columns are numbered, since names there would have to stand on end."""
    count, style = len(firms), plain("".join(firms), SIZE if len(firms) <= MOST_NAMES / 2 else SIZE - 2)
    if count <= MOST_NAMES:
        ax.set_yticks(range(count), [f"{shortened(firm)}  {at}" for at, firm in enumerate(firms, 1)], **style)
        shown = range(0, count, 1 if count <= MOST_NAMES / 2 else 2)
        ax.set_xticks(shown, [str(at + 1) for at in shown], **style)
    else:
        ax.set(xticks=[], yticks=[])
        ax.set_xlabel(f"{count:,} firms, coalition by coalition", color=MUTED, **plain(""))
    ax.set(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5))
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
