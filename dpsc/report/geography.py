"""Where things go on a map: sites, the frame around them, and circles of a given distance."""

from dataclasses import dataclass

import numpy as np

from dpsc.network.data import Data
from dpsc.support.arrays import Floats

MARGIN = 0.08
FLATTEST, TALLEST = 0.5, 1.0
BEARINGS = np.linspace(0, 2 * np.pi, 61)


@dataclass(frozen=True, eq=False)
class Frame:
    """Sites are (x, y) or (lon, lat), and NaN where not given."""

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


def located(sites: Floats) -> Floats:
    return sites[~np.isnan(sites).any(axis=1)]


def has_map(data: Data) -> bool:
    return bool(len(located(data.dc_site)) and len(located(data.zone_site)))


def frame_of(data: Data) -> Frame:
    sites = np.vstack([data.dc_site, data.zone_site])
    if data.geographic:
        west = _western_edge(located(sites)[:, 0])
        sites[:, 0] += 360 * np.ceil((west - sites[:, 0]) / 360)
    dcs, zones = np.split(sites, [len(data.dcs)])
    known = located(sites)
    # There is room for the circles, but only so much that they do not dwarf the network.
    reach = min(data.parameters.mid_distance, float(data.between(known[:1], known).max()) / 8 or np.inf)
    points = np.vstack([known, *(circle(data, site, reach) for site in located(dcs))])
    middle, size = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0)
    aspect = 1 / max(float(np.cos(np.radians(middle[1]))), 0.1) if data.geographic else 1.0
    width, height = size * [1, aspect] + MARGIN * max(size * [1, aspect])
    size = np.array([max(width, height / TALLEST), max(height, width * FLATTEST) / aspect])
    return Frame(dcs, zones, middle - size / 2, middle + size / 2, aspect)


def _western_edge(longitudes: Floats) -> float:
    """The map is cut at the widest gap, so that a network across the date line stays in one piece."""
    ordered = longitudes[np.argsort(longitudes % 360)]
    return float(ordered[np.diff(ordered % 360, prepend=ordered[-1] % 360 - 360).argmax()])


def circle(data: Data, site: Floats, distance: float) -> Floats:
    """The points at this distance from a site: on the sphere, for lat and lon."""
    if not data.geographic:
        return np.column_stack([site[0] + distance * np.sin(BEARINGS), site[1] + distance * np.cos(BEARINGS)])
    arc, centre = min(distance / data.earth_radius, np.pi), np.radians(site[1])
    sine = np.clip(np.sin(centre) * np.cos(arc) + np.cos(centre) * np.sin(arc) * np.cos(BEARINGS), -1, 1)
    east = np.arctan2(np.sin(BEARINGS) * np.sin(arc) * np.cos(centre), np.cos(arc) - np.sin(centre) * sine)
    return np.column_stack([site[0] + np.degrees(east), np.degrees(np.arcsin(sine))])
