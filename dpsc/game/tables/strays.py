"""Lines that pass for a firm but may be none: a total, a word for everyone, or a coalition written another way.

Only a name that has no partner anywhere in the table is in doubt. "Total" in "Shell + Total" is a firm.
"""

import math
import re
from collections.abc import Collection
from typing import Any

from dpsc.game.tables.listing import Listing
from dpsc.game.tables.notation import EVERYONE, label
from dpsc.spreadsheets.headers import TOTAL
from dpsc.spreadsheets.sheets import Findings

MOST_JUDGED = 10  # each takes a pass over the table
SHOWN_FIRMS = 8
SUMMARY = re.compile(r"average|avg|mean|median|min(imum)?|max(imum)?|check(sum)?", re.IGNORECASE)
TOGETHER = re.compile(r"n|gc|grand|both|(joint|together|combined|pool|merged|alliance|consortium)\w*", re.IGNORECASE)
JOINER = re.compile(r"\s+(?:and|und|et|y|with|plus)\s+|\s*[,;&|/∪_-]\s*|\s+")


def check_strays(listing: Listing, groups: list[list[str]], found: Findings) -> None:
    """Refuse a line that is surely no firm, and warn of one that may be none."""
    partners = {name for group in groups if group[1:] for name in group}
    alone = {group[0]: at for at, group in enumerate(groups) if len(group) == 1}
    strays = [name for name in alone if name not in partners]
    odd = {n: None for n in strays if EVERYONE.fullmatch(n) or TOTAL.fullmatch(n) or _made_of(n, alone)}
    firms = [name for name in alone if name not in odd]
    # Many plain names without a partner are simply firms that join no one.
    for name in strays if len(strays) <= MOST_JUDGED else list(odd)[:MOST_JUDGED]:
        at, others = alone[name], [firm for firm in firms if firm != name]
        start, mend = f'{listing.place(at)}: "{name}"', _mend_for_everyone(others, groups)
        adds_up = _adds_up(listing, groups, at)
        doubt = ""
        if EVERYONE.fullmatch(name) and len(others) > 1:
            found.problems.append(f"{start} is no firm. {mend or 'Delete the row: that coalition is listed already.'}")
        elif TOTAL.fullmatch(name) and (adds_up or (partners and at == len(groups) - 1)):
            advice = f"{mend} If not, delete the row." if mend and not adds_up else "Delete the row."
            found.problems.append(f"{start} looks like a sum. {advice}")
        elif parts := _made_of(name, alone):
            doubt = f"If it is a coalition, write {label(parts)}."
        elif TOTAL.fullmatch(name) or SUMMARY.fullmatch(name):
            doubt = f"If it sums up other rows, delete the row. {mend}".strip()
        elif partners and (TOGETHER.fullmatch(name) or _lacks_only_everyone(others, groups)) and mend:
            doubt = mend
        elif partners and adds_up:
            doubt = "Its figure is the sum of other rows: if it is a total, delete the row."
        if doubt:
            found.warnings.append(f"{start} was read as a firm that joins no one. {doubt}")
    if not partners and len(firms) > 1 and not found.problems:
        found.warnings.append(
            f"{listing.source or 'The table'} lists no coalition of two or more, so each of its {len(alone):,} "
            f"names was read as a firm. Write a coalition with +, as in {label(firms[:2])}."
        )


def _made_of(name: str, firms: Collection[str]) -> list[str]:
    """The other firms that the name is made of, as in "A and B" or "AB", if any. Firm 12 is not 1 + 2."""
    for parts in (list(filter(None, JOINER.split(name))), list(name)):
        if len(set(parts)) == len(parts) > 1 and all(part in firms for part in parts) and not name.isdigit():
            return parts
    return []


def _mend_for_everyone(firms: list[str], groups: list[list[str]]) -> str:
    """How to write the coalition of all these firms, or nothing if it is listed already."""
    if len(firms) < 2 or any(len(group) >= len(firms) for group in groups):
        return ""
    everyone = label(firms) if len(firms) <= SHOWN_FIRMS else f"{label(firms[:2])} + … + {label(firms[-1:])}"
    return f"If it stands for all firms together, write {everyone} in its place."


def _lacks_only_everyone(firms: list[str], groups: list[list[str]]) -> bool:
    listed = set(map(frozenset, filter(set(firms).issuperset, groups))) - {frozenset()}
    return bool(len(listed) == 2 ** len(firms) - 2)


def _adds_up(listing: Listing, groups: list[list[str]], at: int) -> bool:
    """Whether this line's figure is the sum of two or more others: all of them, those above it, or the firms alone."""
    figures = list(map(_as_float, listing.figures))
    others = [line for line in range(len(figures)) if line != at]
    choices = others, others[:at], [line for line in others if len(groups[line]) == 1]
    return bool(figures[at]) and any(
        len(lines) > 1 and math.isclose(figures[at], sum(figures[line] for line in lines), rel_tol=1e-6)
        for lines in choices
    )


def _as_float(figure: Any) -> float:
    """A figure that is no number adds up to nothing here, and is refused later."""
    try:
        return float(figure)
    except (TypeError, ValueError, OverflowError):
        return math.nan
