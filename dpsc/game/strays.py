"""Lines that pass for a firm but may be none: a total, a word for everyone, or a coalition written another way.

Only a name that has no partner anywhere in the table is in doubt. "Total" in "Shell + Total" is a firm.
"""

import math
import re
from collections.abc import Iterator
from numbers import Real

from dpsc.game.listing import Listing
from dpsc.game.notation import EVERYONE, label
from dpsc.spreadsheets.headers import TOTAL
from dpsc.spreadsheets.sheets import Findings

MOST_STRAYS = 10  # more are simply firms that join no one
SHOWN_FIRMS = 8
SUMMARY = re.compile(r"average|avg|mean|median|min(imum)?|max(imum)?|check(sum)?", re.IGNORECASE)
TOGETHER = re.compile(r"n|gc|grand|both|(joint|together|combined|pool|merged|alliance|consortium)\w*", re.IGNORECASE)
JOINER = re.compile(r"\s+(?:and|und|et|y|with|plus|x|u)\s+|\s*[,;&|/∪_-]\s*|\s+", re.IGNORECASE)


def check_strays(listing: Listing, groups: list[list[str]], found: Findings) -> None:
    """Refuse a line that is surely no firm, and warn of one that may be none."""
    partners = {name for group in groups if group[1:] for name in group}
    alone = {group[0]: at for at, group in enumerate(groups) if len(group) == 1}
    strays = [name for name in alone if name not in partners]
    worded = [name for name in strays if EVERYONE.fullmatch(name) or TOTAL.fullmatch(name)]
    firms = [name for name in alone if (name in partners if partners else name not in worded)]
    everyone = label(firms) if len(firms) <= SHOWN_FIRMS else f"{label(firms[:2])} + … + {label(firms[-1:])}"
    missing = len(firms) > 1 and not any(len(group) >= len(firms) for group in groups)
    for name in strays if len(strays) <= MOST_STRAYS else worded[:MOST_STRAYS]:
        at = alone[name]
        start = f'{listing.place(at)}: "{name}"'
        mend = f"If it stands for all firms together, write {everyone} in its place." if missing else ""
        adds_up = _adds_up(listing, groups, at)
        if EVERYONE.fullmatch(name) and len(firms) > 1:
            found.problems.append(f"{start} is no firm. {mend or f'Delete the row: {everyone} is listed already.'}")
        elif TOTAL.fullmatch(name) and (adds_up or (partners and at == len(groups) - 1)):
            found.problems.append(f"{start} looks like a sum. Delete the row. {'' if adds_up else mend}".strip())
        elif doubt := next(_doubts(name, firms, groups, adds_up, mend, bool(partners)), None):
            found.warnings.append(f"{start} was read as a firm that joins no one. {doubt}")
    if not partners and len(firms) > 1 and not found.problems:
        found.warnings.append(
            f"{listing.source or 'The table'} lists no coalition of two or more, so each of its {len(alone):,} "
            f"names was read as a firm. Write a coalition with +, as in {label(firms[:2])}."
        )


def _doubts(
    name: str, firms: list[str], groups: list[list[str]], adds_up: bool, mend: str, any_partners: bool
) -> Iterator[str]:
    """What else the name could be, with the mend for each, the likeliest first."""
    others = set(firms) - {name}
    for parts in (list(filter(None, JOINER.split(name))), list(name)):
        if len(set(parts)) == len(parts) > 1 and others.issuperset(parts) and not name.isdigit():
            yield f"If it is a coalition, write {label(parts)}."
    if any_partners and adds_up:
        yield "Its figure is the sum of other rows: if it is a total, delete the row."
    if TOTAL.fullmatch(name) or SUMMARY.fullmatch(name):
        yield f"If it sums up other rows, delete the row. {mend}".strip()
    lacks_only_everyone = len({frozenset(g) for g in groups if g and others.issuperset(g)}) == 2 ** len(firms) - 2
    if mend and any_partners and (TOGETHER.fullmatch(name) or lacks_only_everyone):
        yield mend


def _adds_up(listing: Listing, groups: list[list[str]], at: int) -> bool:
    """Whether this line's figure is the sum of two or more others: all of them, those above it, or the firms alone."""
    figures = [float(f) if isinstance(f, Real) and abs(f) < 1e300 else math.nan for f in listing.figures]
    others = [line for line in range(len(figures)) if line != at]
    choices = others, others[:at], [line for line in others if len(groups[line]) == 1]
    return bool(figures[at]) and any(
        len(lines) > 1 and math.isclose(figures[at], sum(figures[line] for line in lines), rel_tol=1e-6)
        for lines in choices
    )
