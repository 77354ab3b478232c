"""The pictures as SVG for the page, drawn without pyplot and whatever the user's matplotlib style."""

import base64
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dpsc.network.data import Data
from dpsc.report import charts, maps
from dpsc.report.geography import frame_of, has_map
from dpsc.report.plots import DC_ROW, FIRM_ROW

if TYPE_CHECKING:
    from dpsc.api.result import Result

# Of the axes, in inches. With its labels a picture takes half a page, and is still legible on a phone.
MAP_WIDTH, CURVE_WIDTH, BARS_WIDTH = 4.8, 4.4, 2.7
# Text stays text, so that the browser finds a font for any script. The salt makes the same result give the same file.
SVG = {"svg.fonttype": "none", "svg.hashsalt": "dpsc"}


@dataclass(frozen=True)
class Picture:
    address: str
    description: str


def gains_picture(result: "Result") -> Picture:
    height = FIRM_ROW * max(len(result.firms), 3)
    return _picture(result.plot.gains, BARS_WIDTH, height, "A bar for each firm's gain over standing alone")


def breakdown_picture(result: "Result", firm: str | None = None) -> Picture:
    description = f"Steps from the profit of {firm or 'all firms'} alone to the profit together"
    return _picture(lambda ax: result.plot.breakdown(ax, firm=firm), BARS_WIDTH, 1.8, description)


def capacity_picture(result: "Result") -> Picture:
    height = DC_ROW * min(len(result.dcs), charts.MOST_DCS)
    return _picture(result.plot.capacity, BARS_WIDTH, height, "Each DC's use by firm, alone and together")


def service_picture(result: "Result") -> Picture:
    return _picture(result.plot.service, CURVE_WIDTH, 2.0, "The share of demand within each distance of its DC")


def map_pictures(result: "Result", data: Data, firm: str | None = None) -> list[Picture]:
    """A picture for each panel, so that they can stack on a narrow screen."""

    def panel(together: bool) -> Picture:
        def draw(ax: Axes) -> None:
            maps.draw_panel(ax, result, data, firm, together=together)
            maps.draw_key(ax, result, data, firm, owners=not together, symbols=together)

        description = f"A map of the deliveries of {firm or 'all firms'}, {'together' if together else 'alone'}"
        return _picture(draw, MAP_WIDTH, MAP_WIDTH * frame_of(data).shape, description)

    return [panel(False), panel(True)] if has_map(data) else []


def _picture(draw: Callable[[Axes], object], width: float, height: float, description: str) -> Picture:
    svg = io.StringIO()
    with style.context(["default", SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure((width, height))
        draw(figure.add_axes((0, 0, 1, 1)))
        bare = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        # Measured here, since bbox_inches="tight" would draw everything twice.
        figure.savefig(svg, format="svg", bbox_inches=figure.get_tightbbox().padded(0.05), metadata=bare)
    text = svg.getvalue()
    text = re.sub(r"\s*\n\s*", " ", text[text.index("<svg") :])
    # A hundredth of a point is finer than any printer.
    text = re.sub(r' d="[^"<>]*"(?=[^<>]*/>)', lambda path: re.sub(r"(\.\d\d)\d+", r"\1", path[0]), text)
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(text.encode()).decode()}", description)
