"""The interactive map: an empty Bokeh figure, and the data with which templates/map.js fills it in the browser."""

import base64
import hashlib
import json
import re
from dataclasses import dataclass
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from dpsc.report.pictures import palette
from dpsc.report.pictures.geography import Frame, frame_of
from dpsc.report.record import Record
from dpsc.report.tables import deliveries, owners_loads
from dpsc.support.arrays import Floats

# Positions are whole numbers, with this many to the width of the frame.
WIDTH = 20_000
OUTLINE_DETAIL, OUTLINE_MARGIN = 2500, 0.6
# Of each plan. More would make the page too large to mail.
MOST_FLOWS = 80_000


@dataclass(frozen=True, repr=False)
class InteractiveMap:
    """A map that shows itself in a notebook. `html` is a whole page that needs nothing from outside."""

    html: str

    def _repr_html_(self) -> str:
        # In a frame of its own, it cannot clash with the notebook's scripts or with another map.
        style = "width: 100%; height: 680px; border: 0"
        return f'<iframe title="Map" sandbox="allow-scripts" style="{style}" srcdoc="{escape(self.html)}"></iframe>'

    def __repr__(self) -> str:
        return "<InteractiveMap: show it in a notebook, or save its html>"


@dataclass(frozen=True)
class Script:
    """JavaScript to put in a page."""

    code: str

    @property
    def digest(self) -> str:
        """The hash by which the page's security policy lets this script run."""
        return f"sha256-{base64.b64encode(hashlib.sha256(self.code.encode()).digest()).decode()}"


@cache
def scripts() -> tuple[Script, ...]:
    """Bokeh's JavaScript, from the installed package, and our own."""
    from bokeh.resources import Resources

    bokeh = Resources(mode="inline", minified=True, log_level="warn", components=["bokeh"]).js_raw
    ours = (files("dpsc.report") / "templates" / "map.js").read_text(encoding="utf-8")
    # A browser turns each line end into \n before it takes the hash.
    return tuple(Script(re.sub(r"\r\n?", "\n", code)) for code in (*bokeh, ours))


def map_data(record: Record, firm: str | None) -> dict[str, Any]:
    """All that the map shows, as plain values. Firms, DCs and zones are referred to by their places in their lists.

    The owner of a site for rent is -1.
    """
    frame, names = frame_of(record), pd.Index(record.names)
    flows = {side: _flows(record, frame, suffix) for side, suffix in record.sides.items()}
    by_firm = all(len(table) <= MOST_FLOWS for table in flows.values())
    if not by_firm and firm is not None:
        flows = {side: table[table["firm"] == names.get_loc(firm)] for side, table in flows.items()}
    elif not by_firm:
        flows = {side: table.groupby(["dc", "zone"], as_index=False)["volume"].sum() for side, table in flows.items()}
    dcs, zones, owners = frame.sites.dcs, frame.sites.zones, record.owners
    return {
        "figure": json.loads(_figure()),
        "width": WIDTH,
        "height": round(WIDTH * frame.shape),
        "outlines": {
            layer: [np.diff(_placed(frame, line), axis=0, prepend=0).T.astype(int).tolist() for line in lines]
            for layer, lines in _outlines(frame).items()
        },
        "firms": {"name": owners, "colour": [look.colour for look in palette.looks_of(owners).values()]},
        "dcs": {
            "name": list(dcs.index),
            "owner": pd.Index(owners).get_indexer(frame.sites.owners).tolist(),
            **_xy(frame, frame.dcs),
        },
        "loads": {side: _loads(record, dcs.index, suffix) for side, suffix in record.sides.items()},
        "zones": {"name": list(zones.index), **_xy(frame, frame.zones)},
        "flows": {side: _columns(table.nlargest(MOST_FLOWS, "volume")) for side, table in flows.items()},
        "partial": any(len(table) > MOST_FLOWS for table in flows.values()),
        "firm": None if firm is None else record.names.index(firm),
        "choices": list(range(len(names))) if by_firm and record.audience == "broker" else [],
        "unit": record.wording.units,
        "mostInKey": len(palette.COLOURS),
        "neutral": palette.NEUTRAL,
        "rented": palette.RENTED,
        "sea": palette.SEA,
    }


def _flows(record: Record, frame: Frame, suffix: str) -> pd.DataFrame:
    rows = deliveries(record, suffix).query("demand > 0")
    rows = rows.groupby(["firm", "zone", "dc"], sort=False, as_index=False).sum()  # over a firm's products
    return pd.DataFrame(
        {
            "firm": pd.Index(record.names).get_indexer(rows["firm"]),
            "dc": frame.sites.dcs.index.get_indexer(rows["dc"]),
            "zone": frame.sites.zones.index.get_indexer(rows["zone"]),
            "volume": rows["demand"].to_numpy(float),
        }
    )


def _columns(flows: pd.DataFrame) -> dict[str, Any]:
    return {**flows.to_dict("list"), "volume": list(map(_shortened, flows["volume"]))}


def _loads(record: Record, dcs: pd.Index, suffix: str) -> list[list[float | None]]:
    """For each DC, its whole load and the part that is its owner's. A firm's record has them only for its own DCs."""
    column, table = f"load{suffix}", record.dcs.set_index("dc")
    own = owners_loads(record, column)
    known = table[column].dropna()
    return [[_shortened(known[dc]), _shortened(own[dc])] if dc in known.index else [None, None] for dc in dcs]


def _shortened(volume: float) -> float:
    """The map shows whole units, or three digits of a small volume. One more digit keeps its sums right."""
    return round(float(volume), 1) if volume >= 1000 else float(f"{volume:.4g}")


def _outlines(frame: Frame) -> dict[str, list[Floats]]:
    """A patch in Bokeh has no holes, so water that the land encloses is drawn over it, as a lake."""
    layers = frame.outlines(OUTLINE_MARGIN, OUTLINE_DETAIL)
    if not layers:
        return {}
    rings = layers["land"]
    # The ring around a hole runs anticlockwise, which gives it a positive area.
    holes = [np.sum(ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]) > 0 for ring in rings]
    land, water = ([ring for ring, hole in zip(rings, holes) if hole == wanted] for wanted in (False, True))
    return layers | {"land": land, "lakes": layers["lakes"] + water}


def _placed(frame: Frame, points: Floats) -> Floats:
    """From the lower left corner of the frame, with both axes at one scale."""
    placed: Floats = np.rint((points - frame.low) * [1, frame.aspect] * WIDTH / (frame.high - frame.low)[0])
    return placed


def _xy(frame: Frame, points: Floats) -> dict[str, list[int | None]]:
    return {
        axis: [None if np.isnan(value) else int(value) for value in values]
        for axis, values in zip("xy", _placed(frame, points).T)
    }


@cache
def _figure() -> str:
    """The figure as JSON. It holds no data, and so is the same for every page.

    It has none of Bokeh's tools, which answer neither a tap nor a key, and keep a finger from scrolling the page.
    """
    from bokeh import models
    from bokeh.embed import json_item

    plot = models.Plot(x_range=models.Range1d(0, 1), y_range=models.Range1d(0, 1), sizing_mode="stretch_both")
    plot.update(toolbar_location=None, min_border=0, outline_line_color=None, background_fill_color=palette.LAND)

    def layer(name: str, columns: str, glyph: Any) -> None:
        source = models.ColumnDataSource({column: [] for column in columns.split()}, name=name)
        plot.add_glyph(source, glyph)

    for name, colour in (("land", palette.LAND), ("lakes", palette.SEA)):
        layer(name, "xs ys", models.Patches(fill_color=colour, line_color=palette.COAST, line_width=0.7))
    for name, colour in (("states", palette.STATE), ("borders", palette.BORDER)):
        layer(name, "xs ys", models.MultiLine(line_color=colour, line_width=0.8))
    curves = models.Quadratic(line_color="colour", line_width="width", line_alpha="alpha")
    layer("flows", "x0 y0 x1 y1 cx cy colour width alpha", curves)
    dots = models.Scatter(size="size", fill_color="colour", fill_alpha=0.9, line_color="white", line_width=0.6)
    squares = models.Scatter(marker="square", size=12, fill_color="fill", line_color="line", line_width=1.4)
    names = models.Text(y_offset=-9, text_align="center", text_font_size="12px", text_color="#1f2937", padding=1)
    names.update(background_fill_color="white", background_fill_alpha=0.8, border_radius=3)
    layer("zones", "x y colour size", dots)
    layer("names", "x y text", names)
    layer("dcs", "x y fill line", squares)
    return _renumbered(json.dumps(json_item(plot)))


def _renumbered(figure: str) -> str:
    """Bokeh numbers its objects through the whole process. Starting afresh makes the same result give the same page."""
    numbers: dict[str, int] = {}
    return re.sub(r'(?<=id": ")[\w-]+', lambda found: f"m{numbers.setdefault(found[0], len(numbers))}", figure)
