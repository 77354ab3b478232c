"""The pictures as SVG for the page, drawn without pyplot and whatever the user's matplotlib style."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dpsc.report import year
from dpsc.report.pictures import charts, maps, pairs, periods
from dpsc.report.pictures.geography import frame_of, has_map
from dpsc.report.plots import DC_ROW, FIRM_ROW
from dpsc.report.record import Record

# Of the axes, in inches. With its labels a picture takes half a page, and is still legible on a phone.
MAP_WIDTH, CURVE_WIDTH, BARS_WIDTH = 4.8, 4.4, 2.7
PAIRS_WIDTH = 3.4
# Of one DC through the year. Three fit side by side on a page, and one fills a phone.
YEAR_WIDTH, YEAR_HEIGHT, YEAR_GAP = 2.8, 0.9, 0.5
# Text stays text, so that the browser finds a font for any script. The salt makes the same result give the same file.
SVG = {"svg.fonttype": "none", "svg.hashsalt": "dpsc"}


@dataclass(frozen=True)
class Picture:
    address: str
    description: str


def gains_picture(record: Record) -> Picture:
    height = FIRM_ROW * min(max(len(record.firms), 3), charts.MOST_FIRMS)
    description = f"A bar for each firm's {record.wording.gain} over standing alone"
    return picture_of(lambda ax: charts.draw_gains(ax, record, charts.MOST_FIRMS), BARS_WIDTH, height, description)


def pairs_picture(record: Record) -> Picture:
    description = f"A heat map of the {record.wording.gain} of each pair of firms"
    return picture_of(lambda ax: pairs.draw_pairs(ax, record), PAIRS_WIDTH, PAIRS_WIDTH, description)


def breakdown_picture(record: Record, firm: str | None = None) -> Picture:
    description = f"Steps from the {record.wording.figure} of {firm or 'all firms'} alone to that together"
    # The page names the firm. A long name in the title would widen the picture, and so shrink its type on a phone.
    return picture_of(lambda ax: charts.draw_breakdown(ax, record, firm, named=False), BARS_WIDTH, 1.8, description)


def capacity_picture(record: Record) -> Picture:
    height = DC_ROW * min(len(record.dcs), charts.MOST_DCS)
    return picture_of(
        lambda ax: charts.draw_capacity(ax, record, None),
        BARS_WIDTH,
        height,
        "Each DC's use by firm, alone and together",
    )


def periods_picture(record: Record, dc: str) -> Picture:
    """One DC's load, with its stock below."""
    measures = year.measures(record)

    def draw(ax: Axes) -> None:
        for row, measure in enumerate(measures):
            panel = ax.figure.add_axes((0, -row * (1 + YEAR_GAP / YEAR_HEIGHT), 1, 1)) if row else ax
            periods.draw_periods(panel, record, dc, measure, titled=not row)

    what = " and ".join(measure.column for measure in measures)
    return picture_of(draw, YEAR_WIDTH, YEAR_HEIGHT, f"The {what} of {dc} in each period, alone and together")


def service_picture(record: Record) -> Picture:
    return picture_of(
        lambda ax: charts.draw_service(ax, record, None),
        CURVE_WIDTH,
        2.0,
        "The share of demand within each distance of its DC",
    )


def map_pictures(record: Record, firm: str | None = None, sides: Sequence[str] = ()) -> list[Picture]:
    """A picture for each panel, so that they can stack on a narrow screen."""

    def panel(side: str) -> Picture:
        def draw(ax: Axes) -> None:
            maps.draw_panel(ax, record, firm, side)
            if any(layer.get_gid() == "land" for layer in ax.collections):
                ax.set(xticks=[], yticks=[])  # the coasts say where this is
            maps.draw_key(ax, record, firm, owners=side == "alone", symbols=side == "together")

        description = f"A map of the deliveries of {firm or 'all firms'}, {side}"
        return picture_of(draw, MAP_WIDTH, MAP_WIDTH * frame_of(record).shape, description)

    return list(map(panel, sides or record.sides)) if has_map(record) else []


def save_picture(
    draw: Callable[[Axes], object], width: float, height: float, file: IO[Any], form: str, metadata: Mapping[str, Any]
) -> None:
    """Draw on axes of this size, and save them with their labels as "svg" or "png"."""
    with style.context(["default", SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure((width, height))
        draw(figure.add_axes((0, 0, 1, 1)))
        # Measured here, since bbox_inches="tight" would draw everything twice.
        figure.savefig(file, format=form, dpi=200, bbox_inches=figure.get_tightbbox().padded(0.05), metadata=metadata)


def picture_of(draw: Callable[[Axes], object], width: float, height: float, description: str) -> Picture:
    svg = io.StringIO()
    save_picture(draw, width, height, svg, "svg", dict.fromkeys(("Creator", "Date", "Format", "Type")))
    text = svg.getvalue()
    text = re.sub(r"\s*\n\s*", " ", text[text.index("<svg") :])
    # A tenth of a point is finer than the eye can see.
    text = re.sub(r' d="[^"<>]*"(?=[^<>]*/>)', lambda path: re.sub(r"(?<=\.\d)\d+", "", path[0]), text)
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(text.encode()).decode()}", description)
