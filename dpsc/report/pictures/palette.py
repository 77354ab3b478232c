"""The look of each firm, which follows from its place in the input and so is the same in every picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dpsc.report.record import LANDLORD

# Six of Okabe and Ito's colours, then six more that stay apart from them under each kind of colour blindness.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#332288", "#DDBB77", "#662200", "#9988FF", "#553355", "#AA5533"),
)
# Nobody can tell more colours apart, so each further dozen of firms gets another marker and hatching.
MARKERS = ("s", "D", "^", "v", "P")
HATCHES = (None, "////", "xxxx", "\\" * 4, "||||")
EVERYONE, NEUTRAL, FAINT = "#334155", "#B8BCC2", "#E6E8EB"
RENTED = "#6B7280"
# Of what a DC has within its limit and above it, and of the limit itself.
WITHIN, OVER, LIMIT = "#A9CBE6", "#F2935C", "#B93A0A"
SEA, LAND, COAST, BORDER, STATE = "#E4EEF5", "#FCFBF8", "#B4C5D1", "#B3B0AA", "#E0DDD6"


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str
    hatch: str | None

    @property
    def fill(self) -> dict[str, Any]:
        """Keywords for a bar."""
        return {"facecolor": self.colour, "hatch": self.hatch, "edgecolor": "white", "linewidth": 0}


def looks_of(firms: Sequence[str]) -> dict[str, Look]:
    looks = {}
    for place, firm in enumerate(firms):
        turn, colour = divmod(place, len(COLOURS))
        looks[firm] = Look(COLOURS[colour], MARKERS[turn % len(MARKERS)], HATCHES[turn % len(HATCHES)])
    return looks


def owner_looks(firms: Sequence[str]) -> dict[str, Look]:
    """The firms' looks, and last that of the sites for rent."""
    return looks_of(firms) | {LANDLORD: Look(RENTED, "h", None)}
