"""The quick way to read a large, cleanly written table of totals: each coalition becomes a mask of bits.

No Python code runs for each name. At the first thing that is unusual or wrong it gives up, and the table is read line
by line, so every message and every guess at a meaning has one home.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import repeat
from operator import iconcat, itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpsc.game.tables.listing import Listing
from dpsc.game.tables.notation import SPECIAL
from dpsc.spreadsheets.names import name_of
from dpsc.support.arrays import Floats, Ints

MOST_FIRMS = 62
BATCH = 256  # coalitions
TEXTS, WHOLE_NUMBERS = frozenset({str, np.str_}), frozenset({int, np.int32, np.int64})
NUMBERS = WHOLE_NUMBERS | {float, np.float32, np.float64}
GROUPS = frozenset({tuple, frozenset})


@dataclass(frozen=True, eq=False)
class MaskedGame:
    firms: tuple[str, ...]  # in the order in which they are listed alone
    masks: Ints  # for each coalition. Bit i stands for the i-th of the sorted names
    figures: Floats

    def by_members(self) -> dict[tuple[int, ...], float]:
        """Each coalition's figure, in the order of the sorted coalitions."""
        count = len(self.firms)
        members, mirrored = np.empty(len(self.masks), dtype=object), np.zeros_like(self.masks)
        members.fill(())
        for first in range(0, count, 8):  # a byte of each mask at a time, from a table of its 256 values
            parts = [tuple(f for f in range(first, min(first + 8, count)) if b >> f - first & 1) for b in range(256)]
            byte = self.masks >> first & 255
            members += np.fromiter(parts, dtype=object)[byte]
            mirrored += np.array([sum(1 << count - 1 - firm for firm in part) for part in parts])[byte]
        # With firm 0 as the highest bit, this is a coalition's place among all sorted subsets, less a constant.
        order = np.argsort(np.bitwise_count(mirrored) - mirrored - (mirrored & -mirrored))
        return dict(zip(members[order].tolist(), self.figures[order].tolist()))


def masked_game(listing: Listing) -> MaskedGame | None:
    """The game, or None if the table has to be read line by line."""
    if listing.firms is not None or not listing.figures or not NUMBERS.issuperset(map(type, listing.figures)):
        return None
    try:
        return _masked(listing.coalitions, np.fromiter(listing.figures, float, len(listing.figures)))
    except (KeyError, TypeError, OverflowError):  # a name that is not listed alone, or a huge whole number
        return None


def _masked(cells: list[Any], figures: Floats) -> MaskedGame | None:
    kinds = set(map(type, cells))
    if not kinds <= TEXTS | GROUPS | WHOLE_NUMBERS:
        return None
    as_text = kinds <= TEXTS
    groups = cells if as_text or kinds <= GROUPS else list(map(_group, cells))
    counts = map(str.count, cells, repeat("+")) if as_text else map(len, groups)
    sizes = np.fromiter(counts, int, len(cells)) + as_text  # a text has one name more than it has signs
    alone = [next(iter(_group(cells[at]))) for at in np.flatnonzero(sizes == 1).tolist()]
    firms = tuple(map(name_of, alone))
    if not _plain(alone, firms, in_text=bool(kinds & TEXTS)):
        return None
    places = _places(_mentions(groups, as_text=as_text), alone, firms)
    listed = sizes > 0  # the empty coalition says nothing, if it is worth 0
    masks = np.bitwise_or.reduceat(np.left_shift(1, places, dtype=np.int64), (sizes.cumsum() - sizes)[listed])
    sound = (
        np.isfinite(figures).all()
        and not figures[~listed].any()
        and (np.bitwise_count(masks) == sizes[listed]).all()  # no firm is named twice
        and np.diff(np.sort(masks)).all()  # no coalition is listed twice
        # A name that has no partner may be no firm at all, but "AB" or "Total".
        and np.bitwise_or.reduce(masks[sizes[listed] > 1]) == 2 ** len(firms) - 1
    )
    return MaskedGame(firms, masks, figures[listed]) if sound else None


def _group(cell: Any) -> Any:
    return cell if type(cell) in GROUPS else cell.split("+") if type(cell) in TEXTS else (cell,)


def _mentions(groups: list[Any], *, as_text: bool) -> Iterator[list[Any]]:
    """All the names in a row, a batch at a time, so that they are looked up while the processor still has them."""
    for start in range(0, len(groups), BATCH):
        batch = groups[start : start + BATCH]
        yield "+".join(batch).split("+") if as_text else reduce(iconcat, batch, [])


def _places(batches: Iterator[list[Any]], alone: list[Any], firms: tuple[str, ...]) -> NDArray[np.uint8]:
    """Each name's place among the sorted firms. A name that is not listed `alone` raises KeyError."""
    place = {name: at for at, name in enumerate(sorted(firms))}
    lookup = {text: at for name, at in place.items() for text in (name, f" {name}", f"{name} ", f" {name} ")}
    lookup |= {firm: place[name] for firm, name in zip(alone, firms)}
    numbered, places = not TEXTS.issuperset(map(type, alone)), bytearray()
    for names in batches:
        if numbered and not (TEXTS | WHOLE_NUMBERS).issuperset(map(type, names)):
            raise KeyError  # True would pass for the firm 1
        places += bytes(itemgetter(*names)(lookup) if len(names) > 1 else [lookup[name] for name in names])
    return np.frombuffer(places, dtype=np.uint8)


def _plain(alone: list[Any], firms: tuple[str, ...], *, in_text: bool) -> bool:
    """Whether the names need no cleaning, and no quotes where a coalition is written as text."""
    return 1 < len(firms) <= MOST_FIRMS and all(
        name and str(firm) == name and not (in_text and SPECIAL.search(name)) for firm, name in zip(alone, firms)
    )
