"""Where things go on a map: sites, the frame around them, and circles of a given distance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpsc.report.pictures import atlas
from dpsc.report.record import Record, Sites
from dpsc.support.arrays import Floats

MARGIN = 0.08
FLATTEST, TALLEST = 0.5, 1.0
BEARINGS = np.linspace(0, 2 * np.pi, 61)


@dataclass(frozen=True, eq=False)
class Frame:
    """The rows of `dcs` and `zones` are (x, y) or (lon, lat), and NaN where not given."""

    sites: Sites
    dcs: Floats
    zones: Floats
    low: Floats
    high: Floats
    aspect: float
    """The length on the page of one unit of y, in units of x."""

    @property
    def shape(self) -> float:
        """Height over width, on the page."""
        width, height = self.high - self.low
        return float(height * self.aspect / width)

    def outlines(self, margin: float, detail: int) -> dict[str, list[Floats]]:
        """Coasts and borders, to `margin` times the frame's size beyond it, at `detail` steps to its width."""
        size = self.high - self.low
        if not self.sites.geographic or size[0] < atlas.NARROWEST:
            return {}
        return atlas.outlines(self.low - margin * size, self.high + margin * size, size[0] / detail)


def located(sites: Floats) -> Floats:
    return sites[~np.isnan(sites).any(axis=1)]


def has_map(record: Record) -> bool:
    """Whether some DC and some zone have coordinates."""
    sites = record.sites
    return sites is not None and all(len(located(_points(table))) for table in (sites.dcs, sites.zones))


def _points(table: pd.DataFrame) -> Floats:
    points: Floats = table[["x", "y"]].to_numpy(float)
    return points


def reaches(record: Record) -> list[float]:
    """How far, in a straight line, demand counts as near and as at mid range. Empty if it never grows."""
    circuity = record.parameters.get("circuity") or 1
    return [record.parameters[f"{name}_distance"] / circuity for name in ("near", "mid") if record.has_uplift]


def frame_of(record: Record) -> Frame:
    """The frame that holds all the record's sites."""
    sites = record.sites
    assert sites is not None
    points = np.vstack([_points(sites.dcs), _points(sites.zones)])
    if sites.geographic:
        west = _western_edge(located(points)[:, 0])
        points[:, 0] += 360 * np.ceil((west - points[:, 0]) / 360)
    dcs, zones = np.split(points, [len(sites.dcs)])
    known = located(points)
    span = float(np.hypot(*np.ptp(known, axis=0))) * (np.radians(sites.earth_radius) if sites.earth_radius else 1)
    # There is room for the circles, but only so much that they do not dwarf the network.
    reach = min(max(reaches(record), default=span / 30), span / 10 or np.inf) or 100.0
    points = np.vstack([known, *(circle(sites, site, reach) for site in located(dcs))])
    middle, size = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0)
    aspect = 1 / max(float(np.cos(np.radians(middle[1]))), 0.1) if sites.geographic else 1.0
    width, height = size * [1, aspect] + MARGIN * max(size * [1, aspect])
    size = np.array([max(width, height / TALLEST), max(height, width * FLATTEST) / aspect])
    return Frame(sites, dcs, zones, middle - size / 2, middle + size / 2, aspect)


def _western_edge(longitudes: Floats) -> float:
    """The map is cut at the widest gap, so that a network across the date line stays in one piece."""
    ordered = longitudes[np.argsort(longitudes % 360)]
    return float(ordered[np.diff(ordered % 360, prepend=ordered[-1] % 360 - 360).argmax()])


def circle(sites: Sites, site: Floats, distance: float) -> Floats:
    """The points at this distance from a site: on the sphere, for lat and lon."""
    if sites.earth_radius is None:
        return np.column_stack([site[0] + distance * np.sin(BEARINGS), site[1] + distance * np.cos(BEARINGS)])
    arc, centre = min(distance / sites.earth_radius, np.pi), np.radians(site[1])
    sine = np.clip(np.sin(centre) * np.cos(arc) + np.cos(centre) * np.sin(arc) * np.cos(BEARINGS), -1, 1)
    east = np.arctan2(np.sin(BEARINGS) * np.sin(arc) * np.cos(centre), np.cos(arc) - np.sin(centre) * sine)
    return np.column_stack([site[0] + np.degrees(east), np.degrees(np.arcsin(sine))])
