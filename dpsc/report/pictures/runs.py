"""The firms' gains over several runs: along an axis, run by run, or as a cloud of random draws."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from dpsc.report.pictures.charts import AXIS_ROOM, name_rows, value_axis
from dpsc.report.pictures.lettering import MUTED, SIZE, Entry, legend_below, plain, set_title, shortened
from dpsc.report.pictures.palette import EVERYONE, FAINT, looks_of
from dpsc.report.runs import Runs
from dpsc.support.formatting import percent
from dpsc.support.wording import Wording

MOST_ROWS, MOST_NAMED, MOST_TICKS = 40, 24, 7
# Of the axes, in inches. With its labels a picture is still legible on a phone.
CURVES, ROWS_WIDTH, ROW = (4.2, 2.6), 3.0, 0.34


def size_of(runs: Runs) -> tuple[float, float]:
    rows = len(runs.gains) if runs.forecast is None else len(runs.forecast)
    return CURVES if runs.places else (ROWS_WIDTH, ROW * min(max(rows, 3), MOST_ROWS))


def draw_runs(ax: Axes, runs: Runs, words: Wording) -> None:
    if runs.gains.empty:
        ax.set_axis_off()
        ax.text(0.5, 0.5, "no answer", ha="center", color=MUTED, size=SIZE)
        entries, rows = list[Entry](), 0
    elif runs.forecast is not None:
        entries, rows = _draws(ax, runs, words), len(runs.forecast)
    elif runs.places:
        entries, rows = _curves(ax, runs, words), 0
    else:
        entries, rows = _rows(ax, runs, words), len(runs.gains)
    part = f"the first {MOST_ROWS} of {rows:,}" * (rows > MOST_ROWS)
    set_title(ax, f"What each firm {words.to_gain}s", part, pad=6 if runs.places else 18)
    legend_below(ax, entries, AXIS_ROOM, overhang=70)


def _firm_key(runs: Runs) -> list[Entry]:
    looks = looks_of(list(runs.gains))
    key = [(Line2D([], [], color=look.colour, marker=look.marker, ls=""), shortened(n)) for n, look in looks.items()]
    return list[Entry](key) if len(key) <= MOST_NAMED else []


def _curves(ax: Axes, runs: Runs, words: Wording) -> list[Entry]:
    """Every run has a marker, since the structure may change anywhere between two of them."""
    places = np.array(runs.places)
    order = places.argsort()
    # Each firm's markers are smaller than the last one's, so that equal gains do not hide each other.
    looks = looks_of(list(runs.gains))
    for size, (firm, look) in zip(np.linspace(min(3 + 1.7 * len(looks), 11), 4, len(looks)), looks.items()):
        ax.plot(places[order], runs.gains[firm].iloc[order], color=look.colour, marker=look.marker, ms=size, lw=1.2)
    (total,) = ax.plot(places[order], np.array(runs.total)[order], color=EVERYONE, lw=2, ls="--", marker="o", ms=3)
    ax.axhline(0, color=MUTED, lw=0.8)
    value_axis(ax, runs.subject)
    margin = 0.04 * np.ptp(places)
    ax.set_xlim(places.min() - margin, places.max() + margin)
    if np.diff(places[order]).min() >= np.ptp(places) / MOST_TICKS:
        ax.set_xticks(places, list(runs.gains.index))
    elif runs.gains.index[0].endswith("%"):
        ax.xaxis.set_major_formatter("{x:+g}%")
    for place in places[np.isnan(np.array(runs.total))]:
        where = ax.get_xaxis_transform()
        ax.text(place, 0.5, "no answer", rotation=90, ha="center", va="center", color=MUTED, transform=where, size=SIZE)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(_percentage)
    ax.set_ylabel(f"{words.gain} over standing alone", color=MUTED, **plain(""))
    ax.tick_params(axis="y", length=0, labelsize=SIZE - 1, labelcolor=MUTED)
    ax.grid(True, axis="y", color=FAINT, lw=0.6)
    return [(total, "all firms"), *_firm_key(runs)]


def _rows(ax: Axes, runs: Runs, words: Wording) -> list[Entry]:
    """Each firm has its own height within a row, so that equal gains do not hide each other."""
    gains, looks = runs.gains[:MOST_ROWS], looks_of(list(runs.gains))
    rows, total = np.arange(len(gains)), list(runs.total or ())[:MOST_ROWS]
    ax.use_sticky_edges = False  # or the bars would end the axis at 0, and cut the markers there in half
    if total:
        ax.barh(rows, total, 0.76, color=FAINT)
    for offset, (firm, look) in zip(np.linspace(-0.36, 0.36, len(looks) + 2)[1:], looks.items()):
        ax.plot(gains[firm], rows + offset, color=look.colour, marker=look.marker, ms=4.5, ls="")
    for row in rows[gains.isna().all(axis=1)]:
        ax.text(
            0.5, row, "no answer", ha="center", va="center", color=MUTED, size=SIZE, transform=ax.get_yaxis_transform()
        )
    columns = {"all firms": total} if total else {"lowest": gains.min(axis=1)}
    name_rows(ax, list(gains.index), {name: [percent(g, signed=True) for g in own] for name, own in columns.items()})
    ax.annotate(
        shortened(runs.subject),
        (0, 1),
        (-4, 4),
        "axes fraction",
        "offset points",
        color=MUTED,
        ha="right",
        **plain(runs.subject),
    )
    _gain_axis(ax, words)
    return [*[(Patch(color=FAINT), "all firms")] * bool(total), *_firm_key(runs)]


def _draws(ax: Axes, runs: Runs, words: Wording) -> list[Entry]:
    assert runs.forecast is not None
    forecast, looks = runs.forecast[:MOST_ROWS], looks_of(list(runs.gains))
    gains = runs.gains[forecast.index].dropna(how="all")
    spread = np.linspace(-0.28, 0.28, len(gains) + 2)[1:-1]
    for row, firm in enumerate(forecast.index):
        ax.plot(gains[firm], row + spread, "o", color=looks[firm].colour, ms=3.5, mew=0, alpha=0.6)
    (mark,) = ax.plot(forecast, range(len(forecast)), "|", color=EVERYONE, ms=17, mew=2)
    name_rows(ax, list(forecast.index), {"lowest": [percent(gain, signed=True) for gain in gains.min()]})
    _gain_axis(ax, words)
    dot = Line2D([], [], color=MUTED, marker="o", ms=3.5, ls="")
    return [(mark, "forecast"), (dot, f"feasible draws: {len(gains):,} of {len(runs.gains):,}")]


def _gain_axis(ax: Axes, words: Wording) -> None:
    value_axis(ax, f"{words.gain} over standing alone")
    ax.xaxis.set_major_formatter(_percentage)
    ax.axvline(0, color=MUTED, lw=0.8)


def _percentage(fraction: float, _: object) -> str:
    return f"{round(100 * fraction, 6) + 0.0:g}%"
