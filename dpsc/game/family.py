"""The coalitions that may form, numbered so that tables over them are plain arrays."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, combinations, islice
from math import comb
from typing import Any

import numpy as np

from dpsc.coalition.sorted_network import Members as Members
from dpsc.spreadsheets.names import Names
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import InputError, LimitError, whole

MAX_COALITIONS = 100_000
MOST_PLAYERS = 20  # a game of totals with this many may have all its coalitions, since they need no plans
FEWEST_DENSE = 17  # with fewer firms, no family is large enough to need masks


@dataclass(frozen=True)
class Scope:
    """Which coalitions count: none above a size, and none with two rivals."""

    max_size: int
    rivals: frozenset[tuple[int, int]] = frozenset()

    def admits(self, members: Members) -> bool:
        return len(members) <= self.max_size and (not self.rivals or self.rivals.isdisjoint(combinations(members, 2)))

    def named_rivals(self, names: Names) -> tuple[tuple[str, str], ...]:
        return tuple((names.names[first], names.names[second]) for first, second in sorted(self.rivals))


def scope_of(names: Names, max_size: int | None, forbid: Iterable[Iterable[str]] | None) -> Scope:
    rivals: set[tuple[int, int]] = set()
    groups: Any = getattr(forbid, "to_numpy", lambda: () if forbid is None else forbid)()  # a DataFrame's rows
    for group in groups if isinstance(groups, Iterable) and not isinstance(groups, str) else [groups]:
        places = names.places(group) if isinstance(group, Iterable) and not isinstance(group, str) else ()
        if len(places) < 2:
            raise InputError(
                f"forbid has {group!r}, which is not two or more firms. Give pairs of rivals, as in "
                '--forbid A,B or forbid=[("A", "B")].'
            )
        rivals.update(combinations(places, 2))
    count = len(names.names)
    return Scope(count if max_size is None else min(whole("max_size", max_size), count), frozenset(rivals))


@dataclass(frozen=True, eq=False)
class Family:
    """Coalitions in the order of their sorted names."""

    firms: int
    coalitions: list[Members]

    def __len__(self) -> int:
        return len(self.coalitions)

    @property
    def dense(self) -> bool:
        """Whether it is large, and yet an array with a place for every set of firms is the best way to work on it."""
        return FEWEST_DENSE <= self.firms <= MOST_PLAYERS and len(self) >= 2**self.firms / 64

    @cached_property
    def index(self) -> dict[Members, int]:
        return {members: at for at, members in enumerate(self.coalitions)}

    @cached_property
    def sizes(self) -> Ints:
        return np.fromiter(map(len, self.coalitions), int, len(self))

    @cached_property
    def filled(self) -> Bools:
        return np.arange(self.sizes.max()) < self.sizes[:, None]

    @cached_property
    def members(self) -> Ints:
        """Coalition × member, padded with the number of firms, which is one past the last firm."""
        members = np.full(self.filled.shape, self.firms)
        members[self.filled] = np.fromiter(chain.from_iterable(self.coalitions), int, self.sizes.sum())
        return members

    @cached_property
    def singles(self) -> Ints:
        return np.flatnonzero(self.sizes == 1)

    @cached_property
    def without(self) -> Ints:
        """Coalition × member: the coalition that is left when that member goes, or one past the last."""
        without, none = np.full(self.filled.shape, len(self)), len(self)
        if self.dense:
            id_of = np.full(2**self.firms, none)
            id_of[self.masks] = np.arange(len(self))
            for place, filled in enumerate(self.filled.T):
                without[filled, place] = id_of[self.masks[filled] - (1 << self.members[filled, place])]
            return without
        without[self.filled] = [
            self.index.get(members[:place] + members[place + 1 :], none)
            for members in self.coalitions
            for place in range(len(members))
        ]
        return without

    @cached_property
    def masks(self) -> Ints:
        """A bit for each member. For up to 62 firms."""
        masks: Ints = (self.filled << self.members).sum(axis=1)
        return masks

    def followed_by(self, coalitions: list[Members]) -> "Family":
        """A larger family in which these keep their numbers, and which is thus no longer in the order of names."""
        more, whole = Family(self.firms, coalitions), Family(self.firms, self.coalitions + coalitions)
        members = np.full((len(whole), max(self.sizes.max(), more.sizes.max())), self.firms)
        members[: len(self), : self.sizes.max()], members[len(self) :, : more.sizes.max()] = self.members, more.members
        index = self.index | {added: at for at, added in enumerate(coalitions, len(self))}
        vars(whole).update(members=members, sizes=np.append(self.sizes, more.sizes), index=index)  # quicker than anew
        return whole

    def sums(self, by_firm: Floats, ids: Ints | slice = slice(None)) -> Floats:
        """For each coalition, or each of these, the sum of a figure over its members."""
        if self.dense:  # looked up for each half of a mask
            half, masks = self.firms // 2, self.masks[ids]
            low, high = _sums_by_mask(by_firm[:half]), _sums_by_mask(by_firm[half:])
            return np.asarray(low[masks & 2**half - 1] + high[masks >> half])
        sums: Floats = np.append(by_firm, 0)[self.members[ids]].sum(axis=1)
        return sums

    def inside(self, firms: Collection[int]) -> Bools:
        """Which coalitions have none but these firms."""
        if self.dense:
            return np.asarray(self.masks & ~sum(1 << int(firm) for firm in firms) == 0)
        present = np.zeros(self.firms + 1, dtype=bool)
        present[[*firms, self.firms]] = True
        inside: Bools = np.asarray(present[self.members].all(axis=1))
        return inside


def _sums_by_mask(figures: Floats) -> Floats:
    sums = np.zeros(1)
    for figure in figures:
        sums = np.concatenate([sums, sums + figure])
    return sums


def family_of(firms: int, scope: Scope, *, tariff: bool = True) -> Family:
    """`tariff` says whether that rule is open to this game, as a way round the limit."""
    totals = list(accumulate(comb(firms, size) for size in range(1, scope.max_size + 1)))
    fits = totals[-1] <= MAX_COALITIONS
    coalitions = list(islice(_grown((), firms, scope), MAX_COALITIONS + 1)) if fits or scope.rivals else []
    if not 0 < len(coalitions) <= MAX_COALITIONS:
        size = size_within(firms, scope.max_size, MAX_COALITIONS)
        count = f"{totals[-1]:,}" if totals[-1] < 1e18 else f"about 10^{len(str(totals[-1])) - 1}"
        other_way = (
            ' The tariff lists no coalitions, and takes any number of firms: sharing="tariff" (--sharing tariff), '
            "best with a budget."
        )
        raise LimitError(
            f"{firms} firms have {'up to ' if scope.rivals else ''}{count} coalitions; the limit is "
            f"{MAX_COALITIONS:,}. With max_size={size} (--max-size {size}) there are {totals[size - 1]:,}. "
            'To search among them all without listing them, solve with method="search" (--method search).'
            + other_way
            * tariff
        )
    return Family(firms, coalitions)


def size_within(firms: int, max_size: int, count: int) -> int:
    """The largest size, from 1, up to which there are at most this many coalitions."""
    return max(sum(total <= count for total in accumulate(comb(firms, size) for size in range(1, max_size + 1))), 1)


def family_of_totals(firms: int, scope: Scope) -> Family:
    """As `family_of`, for coalitions that need no plans. Up to `MOST_PLAYERS`, they may be any number."""
    if firms > MOST_PLAYERS:
        return family_of(firms, scope, tariff=False)
    return Family(firms, list(_grown((), firms, scope)))


def family_with(firms: int, coalitions: Iterable[Members]) -> Family:
    """These coalitions, and every firm alone."""
    return Family(firms, sorted({*coalitions, *((firm,) for firm in range(firms))}))


def subsets(members: Members, limit: int = MAX_COALITIONS) -> list[Members]:
    if 2 ** len(members) - 1 > limit:
        raise LimitError(
            f"This rule needs all {2 ** len(members) - 1:,} parts of a coalition of {len(members)}; the limit is "
            f"{limit:,}. Ask for at most {limit.bit_length() - 1} firms."
        )
    return [part for size in range(1, len(members) + 1) for part in combinations(members, size)]


def _grown(members: Members, firms: int, scope: Scope) -> Iterator[Members]:
    for firm in range(members[-1] + 1 if members else 0, firms):
        if not scope.rivals or scope.rivals.isdisjoint((member, firm) for member in members):
            yield (*members, firm)
            if len(members) + 1 < scope.max_size:
                yield from _grown((*members, firm), firms, scope)
