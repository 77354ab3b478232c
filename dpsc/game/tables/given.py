"""The user's own game, read and checked: a total for each coalition, or a payoff for each member."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any

from dpsc.coalition.sorted_network import Members
from dpsc.game.tables.listing import KINDS, Listing, listing_of
from dpsc.game.tables.masks import MaskedGame, masked_game
from dpsc.game.tables.notation import groups_of
from dpsc.game.tables.notation import label as label
from dpsc.game.tables.strays import check_strays
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.sheets import Findings
from dpsc.support.errors import InputError, LimitError, choose
from dpsc.support.formatting import counted

MAX_PLACES = 50_000_000  # coalitions × the members of the largest: the size of the arrays that hold a game
MOST_FAULTS = 100  # of different kinds; reading stops there


@dataclass(frozen=True, eq=False)
class Given:
    firms: tuple[str, ...]  # in the order in which they are listed alone
    figures: dict[Members, Any]  # sorted. A total, or a tuple of payoffs; costs are held as negative profits
    kind: str
    by_member: bool
    warnings: tuple[str, ...] = ()  # what may have been misread


def read_given(table: Any, kind: str | None = None, decimal: str | None = None, encoding: str | None = None) -> Given:
    """`table` is a dict or Series by coalition, a DataFrame, or the path of a CSV file."""
    listing, kind, found = open_listing(table, kind, decimal, encoding)
    return given_of(listing, kind, found, masked_game(listing))


def open_listing(
    table: Any, kind: str | None, decimal: str | None, encoding: str | None
) -> tuple[Listing, str, Findings]:
    """The first half of `read_given`: the table's lines, the kind of game, and the warnings so far."""
    found = Findings()
    listing = listing_of(table, decimal and choose("decimal", decimal, (".", ",")), encoding, found)
    kind = kind or listing.kind or listing.likely_kind
    if not kind and listing.doubt:
        found.warnings.append(listing.doubt)
    kind = choose("kind", kind or "profit", KINDS)
    if listing.kind not in (None, kind):
        found.problems.append(f'kind is "{kind}", but the table has a column "{listing.kind}". Change one of them.')
    if found.problems:
        raise found.error()
    return listing, kind, found


def given_of(listing: Listing, kind: str, found: Findings, masked: MaskedGame | None) -> Given:
    """The second half of `read_given`. If the table could not be `masked`, it is read line by line."""
    sign = -1 if kind == "cost" else 1
    figures: dict[Members, Any]
    if masked:
        firms, figures = masked.firms, replace(masked, figures=sign * masked.figures + 0.0).by_members()
    else:
        firms, figures = _line_by_line(listing, sign, found)
    if len(figures) * len(firms) > MAX_PLACES and len(figures) * (largest := max(map(len, figures))) > MAX_PLACES:
        raise LimitError(
            f"{listing.source or 'The table'} has {len(figures):,} coalitions, of up to {largest:,} firms; the limit "
            f"on their product is {MAX_PLACES:,}. Leave out the largest coalitions, or the firms that join no one."
        )
    return Given(firms, figures, kind, listing.firms is not None, tuple(found.warnings))


def totals_of(given: Given) -> Given:
    """The same game with one figure for each coalition."""
    if not given.by_member:
        return given
    return replace(given, figures={c: math.fsum(payoffs) for c, payoffs in given.figures.items()}, by_member=False)


class _Faults:
    """The lines at fault, gathered by what is wrong with them, so that one cause makes one problem."""

    def __init__(self, listing: Listing, found: Findings) -> None:
        self.listing, self.found = listing, found
        self.lines: dict[str, list[int]] = defaultdict(list)

    def note(self, at: int, fault: str) -> None:
        self.lines[fault].append(at)
        if len(self.lines) >= MOST_FAULTS:
            self.lines["reading stopped here. Mend these first."].append(at)
            self.raise_any()

    def raise_any(self) -> None:
        for fault, (first, *repeats) in self.lines.items():
            problem = f"{self.listing.place(first)}: {fault}"
            if repeats:
                span = " to ".join(dict.fromkeys(map(self.listing.line, (repeats[0], repeats[-1]))))
                problem += f" Likewise in {counted(len(repeats), 'more row')}: {span}."
            self.found.problems.append(problem)
        if self.found.problems:
            raise self.found.error()


def _line_by_line(listing: Listing, sign: int, found: Findings) -> tuple[tuple[str, ...], dict[Members, Any]]:
    groups, faults = groups_of(listing.coalitions), _Faults(listing, found)
    firms = _firms(listing, groups, faults)
    names = Names("firm", sorted(firms))
    members_of = _members_finder(names)
    first_line: dict[Members, int] = {}
    figures: dict[Members, dict[int | None, float]] = {}
    for at, (group, written) in enumerate(zip(groups, listing.figures)):
        try:
            figure = sign * _figure(written) + 0.0
            if not group:
                continue
            members = members_of(group)
            firm = None if listing.firms is None else _member(names, members, listing.firms[at])
            if firm in figures.setdefault(members, {}):
                raise InputError(f"{label(group)} is also in {listing.place(first_line[members])}. List it once.")
            first_line.setdefault(members, at)
            figures[members][firm] = figure
        except InputError as error:
            faults.note(at, str(error))
    faults.raise_any()
    if listing.firms is None:
        return firms, {members: figures[members][None] for members in sorted(figures)}
    for members, payoffs in figures.items():
        for firm in (firm for firm in members if firm not in payoffs):
            faults.note(first_line[members], f'there is no payoff for "{names.names[firm]}". Add it.')
    faults.raise_any()
    return firms, {members: tuple(map(figures[members].get, members)) for members in sorted(figures)}


def _firms(listing: Listing, groups: list[list[str]], faults: _Faults) -> tuple[str, ...]:
    """Those that are listed alone."""
    for at, (group, figure) in enumerate(zip(groups, listing.figures)):
        # The empty coalition, worth 0, says nothing.
        if not any(group) and (group or not isinstance(figure, Real | Decimal) or figure):
            column = 'the column "coalition"' if listing.source else "the coalition"
            faults.note(at, f"{column} is empty. Name its firms, as in A + B, or delete a row of totals or notes.")
    faults.raise_any()
    firms = tuple(dict.fromkeys(group[0] for group in groups if len(group) == 1))
    if firms:
        check_strays(listing, groups, faults.found)
    else:
        source = listing.source or "The table"
        faults.found.problems.append(f"{source} lists no firm on its own. Add each firm's stand-alone figure.")
    faults.raise_any()
    return firms


def _members_finder(names: Names) -> Callable[[list[str]], Members]:
    exact, complaint = {name: place for place, name in enumerate(names.names)}, cache(names.complaint)

    def members_of(group: list[str]) -> Members:
        members = {exact.get(name, -1) for name in group}
        if len(members) == len(group) and -1 not in members:  # the usual case, and far quicker than loose matching
            return tuple(sorted(members))
        for name in group:
            if not names.matches(name):
                raise InputError(f"{complaint(name)} Every firm needs a row of its own.")
        return names.places(group)

    return members_of


def _member(names: Names, members: Members, firm: Any) -> int:
    if firm is None:
        raise InputError("no firm is named for this figure. Give a payoff for each member.")
    if (place := names.place(firm)) not in members:
        raise InputError(f'firm "{firm}" is not in this coalition. Give payoffs for its members only.')
    return place


def _figure(value: Any) -> float:
    if isinstance(value, float | Real | Decimal) and not isinstance(value, bool):
        with suppress(OverflowError):
            if math.isfinite(value):
                return float(value)
    shown = "empty" if isinstance(value, float) and math.isnan(value) else f"{value!r:.60}"
    raise InputError(f"the figure is {shown}. Give a finite number, or leave out a coalition that cannot form.")
