"""The record: all that a report shows, as plain data. Every field is empty unless it is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dpsc.structure.certificate import Certificate
from dpsc.structure.outcome import Blocking, Structure
from dpsc.support.layout import Block
from dpsc.support.wording import Wording

# The tables that every result has, though a game from a table of coalitions fills only the first.
TABLES = ("firms", "dcs", "loads", "assignments", "breakdown", "service")
# The tables that only some runs have rows for.
OCCASIONAL_TABLES = ("payments", "tariff", "co2", "doubts", "periods", "rentals", "invoices")
# The tables of a settled year.
SETTLED_TABLES = ("firms", "invoices", "breakdown", "rentals", "broken", "new_pairs")
# The parameters that only label figures.
LABELS = ("currency", "unit", "distance_unit")
# What stands for the owner of a site for rent. No firm has an empty name.
LANDLORD = ""
# What may be known of a pair of firms. Only the first two come with a gain.
SOLVED, NOT_PROVEN = "solved", "best plan so far"
NOT_SOLVED, CANNOT_FORM, NOT_ALLOWED = "not solved", "cannot form", "not allowed"
MOST_PAIRED = 500  # the pairs of more firms than this are not recorded


@dataclass(frozen=True, eq=False)
class Sites:
    """Where the DCs and zones are. x and y are longitude and latitude on a globe, and NaN where they were not given."""

    dcs: pd.DataFrame
    """firm, x, y, indexed by the DC's name. A site for rent has no firm."""
    zones: pd.DataFrame
    """x, y, indexed by the zone's name."""
    earth_radius: float | None
    """In the network's unit of distance. None if the sites lie on a plane."""
    given_distances: bool
    """Whether the figures use distances from the input, which the lines on a map do not show."""

    @property
    def geographic(self) -> bool:
        """Whether x and y are longitude and latitude."""
        return self.earth_radius is not None

    @property
    def owners(self) -> pd.Series:
        """Each DC's firm, and LANDLORD for a site for rent."""
        return self.dcs["firm"].astype(object).where(self.dcs["firm"].notna(), LANDLORD)


@dataclass(frozen=True)
class Reference:
    """What the paper's algorithm (CWA) found, and in `reason` how that compares with the recommendation."""

    structure: Structure
    total_profit: float
    verdict: str | None
    difference: float
    stable: bool | None
    blocking: Blocking | None
    max_profitability: bool
    reason: str


@dataclass(frozen=True)
class Forgone:
    """A structure with a better total, which is not recommended because it would not last."""

    structure: Structure
    total_profit: float
    blocking: Blocking | None
    reason: str


@dataclass(frozen=True, eq=False)
class Record:
    """A finished run. The fields that `dpsc.Result` also has mean the same here."""

    audience: str = "broker"
    """Whom it is for: the "broker", who sees all; one "firm"; or all the firms, in a "joint" report."""
    firm: str | None = None
    """The firm that it is for, if it is for one."""
    kind: str = "profit"
    """In a run of "cost", each profit is a cost with its sign reversed."""
    names: tuple[str, ...] = ()
    """The firms in input order, which gives each its colour."""
    structure: Structure = ()
    total_profit: float = float("nan")
    total_alone: float = float("nan")
    gain: float | None = None
    stable: bool | None = None
    epsilon: float | None = None
    blocking: Blocking | None = None
    certificate: Certificate | None = None
    certificate_shares: Certificate | None = None
    """In a record for the firms, in its place: the same figures as shares of the gain, rounded up."""
    checked_size: int | None = None
    proven: bool = False
    stopped: str | None = None
    side_payments: bool = False
    restricted: bool = False
    """Whether max_size or forbid ruled out some coalitions."""
    reference: Reference | None = None
    forgone: Forgone | None = None
    alternatives: Mapping[str, tuple[Block, ...]] = field(default_factory=dict)
    """For each firm, whether it could do better elsewhere. Only a page needs this, and it may take long to find."""

    firms: pd.DataFrame = field(default_factory=pd.DataFrame)
    dcs: pd.DataFrame = field(default_factory=pd.DataFrame)
    loads: pd.DataFrame = field(default_factory=pd.DataFrame)
    assignments: pd.DataFrame = field(default_factory=pd.DataFrame)
    breakdown: pd.DataFrame = field(default_factory=pd.DataFrame)
    service: pd.DataFrame = field(default_factory=pd.DataFrame)
    payments: pd.DataFrame = field(default_factory=pd.DataFrame)
    invoices: pd.DataFrame = field(default_factory=pd.DataFrame)
    tariff: pd.DataFrame = field(default_factory=pd.DataFrame)
    co2: pd.DataFrame = field(default_factory=pd.DataFrame)
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    rentals: pd.DataFrame = field(default_factory=pd.DataFrame)
    doubts: pd.DataFrame = field(default_factory=pd.DataFrame)
    split_alone: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows of the firms' plans alone, if a zone is then split. `assignments` has only its main DC."""
    pairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    """first, second, gain and state for every two firms: what they would gain as a coalition of their own."""
    sums: pd.DataFrame = field(default_factory=pd.DataFrame)
    """In a joint record, the figures of groups of firms."""

    has_network: bool = False
    """False for a game from a table of coalitions."""
    has_periods: bool = False
    """Whether the network has seasons or stock, so that an owner is shown its DCs through the year."""
    unpriced_firms: tuple[str, ...] = ()
    """In a network of costs, the firms for which a further DC costs nothing, in stock or as a site_cost."""
    evicted_firms: tuple[str, ...] = ()
    """At a renewal, the firms whose signed routes use a DC that has left, and whose plan of today is without it."""
    holding_cost_is_uncharged: bool = False
    sites: Sites | None = None
    size: str = ""
    """How many firms, DCs and zones there are, in words."""
    options: Mapping[str, Any] = field(default_factory=dict)
    meanings: Mapping[str, str] = field(default_factory=dict)
    """What the chosen "sharing" and "assignment" mean, in words."""
    shares_by_volume: bool = False
    """Whether all firms order equally often, or have no ordering costs. A share of stock is then a share of volume."""
    line_labels: Mapping[str, str] = field(default_factory=dict)
    """What to call each line of the breakdown."""
    pooled_lines: tuple[str, ...] = ()
    """The lines that a coalition pays as a whole and shares out."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """The parameters that the input did not give."""
    warnings: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    stats: Mapping[str, Any] = field(default_factory=dict)

    @property
    def of_costs(self) -> bool:
        """Whether reports speak of costs and savings, rather than of profits and gains."""
        return self.kind == "cost"

    @property
    def wording(self) -> Wording:
        """The words and labels for this record's figures."""
        return Wording(self.kind, *(self.parameters.get(name) or "" for name in LABELS))

    @property
    def cut_short(self) -> bool:
        """Whether the run stopped with doubts left. A firm may then be alone only because no partner was tried."""
        return bool(self.stopped) and not self.proven

    @property
    def searched(self) -> bool:
        """Whether the answer comes from the search for many firms, and no proof went with it."""
        return self.checked_size is not None and not self.proven

    @property
    def has_today(self) -> bool:
        """Whether some firm of this record has a figure for today."""
        return "today" in self.firms and bool(self.firms["today"].notna().any())

    @property
    def sides(self) -> dict[str, str]:
        """The plans that a map shows, each with the ending of its columns."""
        return ({"today": "_today"} if self.has_today else {}) | {"alone": "_alone", "together": ""}

    @property
    def owners(self) -> tuple[str, ...]:
        """The firms, and then any other whose DC is on the map. A firm may use a DC today that is no partner's."""
        return tuple(dict.fromkeys([*self.names, *(self.sites.dcs["firm"].dropna() if self.sites else ())]))

    @property
    def has_uplift(self) -> bool:
        """Whether demand grows near a DC. If not, near_distance and mid_distance mean little."""
        return any(self.parameters.get(name) for name in ("near_uplift", "mid_uplift"))

    def adapted(self, phrase: str) -> str:
        """A fixed phrase about profits, gains and stock, as it reads in this run."""
        phrase = phrase.replace("proportion to stock", "proportion to volume") if self.shares_by_volume else phrase
        return self.wording.adapted(phrase)

    def partners_of(self, firm: str) -> tuple[str, ...]:
        """The other members of a firm's coalition."""
        return tuple(other for members in self.structure if firm in members for other in members if other != firm)


@dataclass(frozen=True, eq=False)
class SettledYear(Record):
    """A signed deal on a year's actual demand. Its audience is the broker's "settlement", or one firm's "statement"."""

    broken: pd.DataFrame = field(default_factory=pd.DataFrame)
    new_pairs: pd.DataFrame = field(default_factory=pd.DataFrame)
