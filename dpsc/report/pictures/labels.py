"""Labels for the points of a map, placed so that none covers another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.transforms import IdentityTransform

from dpsc.report.pictures.lettering import MUTED, SIZE, plain, shortened
from dpsc.support.arrays import Floats

ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225, 20, 160, 340, 200, 70, 110, 290, 250])
DIRECTIONS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
# In points, from the edge of the marker. Beyond the first, a label gets a line to its point.
GAPS = np.array([2.5, 9, 16, 25, 36, 50, 70, 95])
PADDING = 1.5
# A label this close to another major marker could be taken for that one's.
CLEARANCE = 10


@dataclass(frozen=True)
class Spot:
    """A marker of this radius, in points. A `major` one is never covered, and its label may move far to find room."""

    x: float
    y: float
    radius: float
    name: str | None
    major: bool


class Labels(Artist):
    """Places the labels whenever the axes are drawn, since only then is their size known.

    Earlier spots choose first. A label that finds no room is hidden.
    """

    def __init__(self, ax: Axes, spots: Sequence[Spot]) -> None:
        super().__init__()
        self.ax, self.spots = ax, spots
        self.texts = {
            at: ax.annotate(
                shortened(spot.name),
                (spot.x, spot.y),
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                zorder=7,
                in_layout=False,
                bbox={"boxstyle": "round,pad=0.12", "fc": ax.get_facecolor(), "ec": "none", "alpha": 0.8},
                color=None if spot.major else MUTED,
                **plain(spot.name, SIZE - 0.5 if spot.major else SIZE - 2),
            )
            for at, spot in enumerate(spots)
            if spot.name
        }
        self.leaders = LineCollection([], colors=MUTED, linewidths=0.7, zorder=4.5, transform=IdentityTransform())
        ax.add_collection(self.leaders, autolim=False)
        self.set(zorder=0, in_layout=False)  # so that it runs before the labels are drawn

    def draw(self, renderer: RendererBase) -> None:
        point = self.ax.figure.dpi / 72
        centres = self.ax.transData.transform([(spot.x, spot.y) for spot in self.spots])
        radii = np.array([[spot.radius * point] for spot in self.spots])
        markers, major = np.hstack([centres - radii, centres + radii]), np.array([spot.major for spot in self.spots])
        taken, placed, leaders = markers[major], np.empty((0, 4)), []
        for at, text in self.texts.items():
            text.set_visible(True)
            half = np.array(text.get_window_extent(renderer).size) / 2 + PADDING * point
            gaps = np.repeat(GAPS if major[at] else GAPS[:3], len(DIRECTIONS))
            directions = np.resize(DIRECTIONS, (len(gaps), 2))
            ends = centres[at] + directions * (radii[at] + gaps[:, None] * point)
            middles = ends + half * directions / np.abs(directions).max(axis=1, keepdims=True)
            boxes = np.hstack([middles - half, middles + half])
            frame = self.ax.bbox.extents
            free = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(axis=1)
            free &= _covered(boxes, taken) == 0
            covered = _covered(boxes, markers[~major]) / point**2
            free &= major[at] | (covered < 4)
            routes = np.linspace(centres[at], ends, 12, axis=1)
            dots = np.concatenate([routes - point, routes + point], axis=2)
            crosses = _covered(dots.reshape(-1, 4), placed).reshape(len(gaps), -1).any(axis=1)
            free &= major[at] | ~crosses
            rivals = markers[major & (np.arange(len(major)) != at)] + CLEARANCE * point * np.array([-1, -1, 1, 1])
            text.set_visible(bool(free.any()))
            if free.any():
                cost = gaps + (covered + _covered(boxes, rivals) / point**2) / 8 + GAPS[-1] * crosses
                best = np.where(free, cost, np.inf).argmin()
                text.set_position(tuple((middles[best] - centres[at]) / point))
                taken, placed = np.vstack([taken, boxes[best]]), np.vstack([placed, boxes[best]])
                if gaps[best] > GAPS[0]:
                    leaders.append([centres[at], ends[best]])
                    taken = np.vstack([taken, dots[best]])
        self.leaders.set_segments(leaders)


def _covered(boxes: Floats, others: Floats) -> Floats:
    """The area that each box (left, bottom, right, top) shares with the others."""
    sides = np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2])
    area: Floats = sides.clip(0).prod(axis=2).sum(axis=1)
    return area
