"""One coalition's MIP as plain data, and its plans. The Pyomo model, the arrays for HiGHS and the tariff read it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from dpsc.network.data import CAPACITY_ROUNDING
from dpsc.support.arrays import Bools, Floats, Ints

# Values closer than this share of the objective's size are equal: the rest is rounding.
VALUE_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Flows:
    """A plan, as rows of a pair, a DC that serves it, and the share that it serves. The rows are sorted by pair."""

    pair: Ints
    dc: Ints
    share: Floats

    def total(self, by_cell: Floats) -> float:
        """The sum over the plan of a figure given by pair and DC."""
        return float(self.of(by_cell).sum())

    def of(self, by_cell: Floats) -> Floats:
        """Each row's part of a figure given by pair and DC."""
        parts: Floats = by_cell[self.pair, self.dc] * self.share
        return parts


def whole_flows(dc: Ints) -> Flows:
    """The plan in which pair k is served whole from `dc[k]`."""
    pair, share = _whole_rows(len(dc))
    return Flows(pair, dc, share)


@lru_cache(maxsize=256)
def _whole_rows(pairs: int) -> tuple[Ints, Floats]:
    """Thousands of plans are kept, so those of one size share these two columns."""
    return np.arange(pairs), np.broadcast_to(1.0, pairs)


@dataclass(frozen=True, eq=False)
class Limits:
    """Further rows of each DC, one for each kind of limit and period."""

    names: tuple[tuple[str, str], ...]  # the kind and the period of each
    per_load: Floats  # pair × limit: what one unit of the pair's load takes up
    per_site: Floats  # member × limit: what the member takes up at each DC that it uses
    room: Floats  # DC × limit; infinite where the DC has no such row
    price: Floats  # DC × limit, for each unit above the room; infinite where the limit is hard

    @property
    def priced(self) -> Bools:
        priced: Bools = np.isfinite(self.room) & np.isfinite(self.price)
        return priced


@dataclass(frozen=True, eq=False)
class AssignmentProblem:
    """Serve each pair from allowed DCs, within their limits, for the highest value less charges and excesses.

    A member is a shipper of the coalition. The problem does not know which firm it belongs to.
    """

    value: Floats  # pair × DC
    load: Floats  # pair × DC
    capacity: Floats  # the hard limit on a DC's whole load; infinite where there is none
    allowed: Bools  # pair × DC
    member: Ints  # by pair
    site_charge: Floats  # member × DC, paid if any pair of the member is served there
    dc_charge: Floats  # by DC, paid if any pair is served there
    split: bool = False  # whether a pair may be shared between DCs
    rows: tuple[tuple[Floats, float], ...] = ()  # further rows, as weights by pair and DC, and an upper bound
    limits: Limits | None = None
    for_rent: Bools | bool = False  # by DC; only the tariff's LP reads it, and may open such a DC more than once
    constant: float = 0.0  # a cost of every plan

    @property
    def switched(self) -> Bools:
        """Member × DC: where using the DC at all has a charge or takes up room, and so needs a binary."""
        switched: Bools = self.site_charge > 0
        return switched | (self.limits.per_site @ np.isfinite(self.limits.room).T > 0) if self.limits else switched

    @property
    def has_charges(self) -> bool:
        return bool(self.switched.any() or self.dc_charge.any())

    @property
    def best(self) -> Floats:
        """What each pair would be worth if capacity were free."""
        best: Floats = np.where(self.allowed, self.value, -np.inf).max(axis=1)
        return best

    @property
    def ideal(self) -> float:
        """The objective if each pair had its best DC, and no charge were set off. No plan is better."""
        return float(self.best.sum()) - self.constant

    @property
    def regret(self) -> Floats:
        """How far each cell's value is below its pair's best."""
        return np.where(self.allowed, self.best[:, None] - self.value, 0.0)

    @property
    def largest_loads(self) -> Floats:
        """Member × DC: the most that a member could send through a DC."""
        loads = np.zeros(self.site_charge.shape)
        np.add.at(loads, self.member, self.load * self.allowed)
        return np.minimum(loads, with_rounding(self.capacity))

    @cached_property
    def rounding(self) -> float:
        """Plans whose values are closer than this are tied."""
        values = np.abs(np.where(self.allowed, self.value, 0)).max(axis=1, initial=0).sum()
        return VALUE_ROUNDING * float(values + self.dc_charge.sum())

    def loads(self, flows: Flows) -> Floats:
        """Member × DC."""
        loads = np.zeros(self.site_charge.shape)
        np.add.at(loads, (self.member[flows.pair], flows.dc), flows.of(self.load))
        return loads

    def usage(self, flows: Flows, per_load: Floats, per_site: Floats) -> Floats:
        """DC × limit: what a plan takes up, by weights as in `Limits`."""
        usage: Floats = (self.loads(flows) > 0).T @ per_site
        np.add.at(usage, flows.dc, flows.of(self.load)[:, None] * per_load[flows.pair])
        return usage

    def excess_cost(self, flows: Flows) -> float:
        """What the plan pays for passing the limits that have a price."""
        if (limits := self.limits) is None:
            return 0.0
        excess = (self.usage(flows, limits.per_load, limits.per_site) - limits.room).clip(0)
        return float(excess[limits.priced] @ limits.price[limits.priced])

    def objective(self, flows: Flows) -> float:
        used = self.loads(flows) > 0
        charges = float(self.site_charge[used].sum() + self.dc_charge[used.any(axis=0)].sum())
        return flows.total(self.value) - charges - self.excess_cost(flows) - self.constant

    def overfull(self, flows: Flows, slack: float = 0.0) -> Bools:
        """By DC: whether the plan passes a hard limit, by more than this share of it."""
        flow = np.bincount(flows.dc, flows.of(self.load), len(self.capacity))
        overfull: Bools = flow > with_rounding(self.capacity * (1 + slack))
        if limits := self.limits:
            usage = self.usage(flows, limits.per_load, limits.per_site)
            overfull |= ((usage > with_rounding(limits.room * (1 + slack))) & ~limits.priced).any(axis=1)
        return overfull


def plain_problem(value: Floats, load: Floats, capacity: Floats) -> AssignmentProblem:
    """The textbook problem, with no charges. A cell is allowed if its load fits the DC."""
    pairs, dcs = load.shape
    allowed, member = load <= with_rounding(capacity), np.zeros(pairs, dtype=np.intp)
    return AssignmentProblem(value, load, capacity, allowed, member, np.zeros((1, dcs)), np.zeros(dcs))


def with_rounding(capacity: Floats) -> Floats:
    """The largest load that counts as fitting."""
    return capacity * (1 + CAPACITY_ROUNDING)
