"""Text on a picture: names kept as plain text, short figures, titles and legends."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any
from unicodedata import east_asian_width

from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

SIZE = 9
LONGEST_NAME = 26
MUTED = "#6B7280"
Entry = tuple[Artist, str]


def plain(text: str, size: float = SIZE) -> dict[str, Any]:
    """Keywords under which matplotlib draws this text as it stands, in a font that has its letters."""
    fallbacks = {_font_with(letter) for letter in text if not letter.isascii()} - {""}
    family = [*rcParams["font.family"], *sorted(fallbacks)]
    return {"parse_math": False, "usetex": False, "fontsize": size, "fontfamily": family}


@lru_cache(maxsize=4096)
def _font_with(letter: str) -> str:
    """The name of an installed font with this letter, or "" if there is none."""
    upright = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400]
    for font in sorted(upright, key=lambda font: (font.name != "DejaVu Sans", "Sans" not in font.name, font.name)):
        try:
            # Last Resort claims every letter, and draws a box for it.
            if "Last Resort" not in font.name and font_manager.get_font(font.fname).get_char_index(ord(letter)):
                return font.name
        except (OSError, RuntimeError):  # matplotlib's list can outlive a font
            continue
    return ""


def shortened(name: str) -> str:
    """Cut in the middle, since long names often differ only at the end.

    >>> shortened("Consolidated Wholesale Grocers, North")
    'Consolidated Wh…ers, North'
    """
    name = " ".join(name.split())
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 11]}…{name[-10:]}"


def compact(value: float, *, signed: bool = False, digits: int = 3) -> str:
    """
    >>> compact(7465129, signed=True), compact(-35572), compact(999_999), compact(0.25), compact(0, signed=True)
    ('+7.47M', '-35.6k', '1M', '0.25', '0')
    """
    value = float(f"{value:.{digits}g}") + 0.0
    unit, suffix = next((u for u in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")) if abs(value) >= u[0]), (1, ""))
    return f"{value / unit:{'+' if signed and value else ''}.{max(digits, 6)}g}{suffix}"


def width_of(text: str) -> float:
    """Roughly, in points: enough to lay out columns before there is a renderer."""
    return SIZE * sum(1.15 if east_asian_width(c) in "WF" else 0.75 if c.isupper() or c in "%+" else 0.6 for c in text)


def set_title(ax: Axes, title: str, subtitle: str = "", *, pad: float = 6) -> None:
    ax.set_title(title, loc="left", pad=pad + 13 * bool(subtitle), fontweight="bold", **plain(title, SIZE + 2))
    if subtitle:
        offset: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        ax.annotate(subtitle, (0, 1), (0, pad), color=MUTED, **offset, **plain(subtitle))


def legend_columns(labels: Sequence[str], inches: float) -> int:
    """As few as fill the fewest rows, so that the last row is not left with one entry."""
    most = max(1, int(inches * 72 // (max(map(width_of, labels)) + 3 * SIZE)))
    return math.ceil(len(labels) / math.ceil(len(labels) / most))


def legend_below(ax: Axes, entries: Sequence[Entry], drop: float, *, overhang: float = 0) -> None:
    """In points, `drop` is the room to leave for the axis, and `overhang` the room to the right of the axes."""
    if not entries:
        return
    handles, labels = zip(*entries)
    # The labels are set afterwards, because matplotlib leaves out any that starts with an underscore.
    legend = ax.legend(
        handles,
        ["-"] * len(labels),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop / 72, ax.figure.dpi_scale_trans),
        ncols=legend_columns(labels, ax.bbox.width / ax.figure.dpi + overhang / 72),
        fontsize=SIZE,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        columnspacing=1.0,
        handlelength=1.5,
        handletextpad=0.5,
    )
    for text, label in zip(legend.get_texts(), labels):
        text.set(text=label, **plain(label))
