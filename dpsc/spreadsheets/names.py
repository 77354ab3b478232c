"""Names are text. A reference finds its definition whatever its case and spaces."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

from dpsc.spreadsheets.sheets import Shown
from dpsc.support.errors import InputError, suggestion
from dpsc.support.formatting import listed

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_BLANKS = re.compile(r"[\x00-\x1f\x7f-\xa0\u2007\u2028\u2029\u202f\ud800-\udfff\ufffe\uffff]+")
_OPPOSITES = [{"east", "west"}, {"north", "south"}, {"inbound", "outbound"}, {"min", "max"}, {"upper", "lower"}]
_OPPOSITES += [{"currency", "current"}]  # no opposites, but neither is a slip for the other
SLIP = 0.8  # how like a name a word must be, to pass for a misspelling of it


def name_of(value: object) -> str:
    """
    >>> name_of(12.0), name_of(" 007 ")
    ('12', '007')
    """
    if isinstance(value, Shown):
        return value.text.strip()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    text = unicodedata.normalize("NFC", str(value).translate(_INVISIBLE))
    return _BLANKS.sub(" ", text).strip()


def loose(name: str) -> str:
    """A name without its case and spaces."""
    # A table that went through floating point has zone 12 as "12.0".
    return re.sub(r"^(\d+)\.0$", r"\1", "".join(name.casefold().split()))


def _without_zeros(name: str) -> str:
    return re.sub(r"^0+(?=[\d-]+$)", "", loose(name))


def are_distinct(one: str, other: str) -> bool:
    """Whether two similar names differ as neighbours in a list do, and not as a slip makes them.

    >>> are_distinct("DC 12", "DC 13"), are_distinct("Portland OR", "Portland ME"), are_distinct("Bostn", "Boston")
    (True, True, False)
    """
    ones, others = (set(re.findall(r"[^\W\d_]+|[1-9]\d*", name.casefold())) for name in (one, other))
    apart = ones ^ others
    return (
        any(word.isdigit() for word in apart)
        or all(any(len(word) <= 2 for word in words) for words in (ones - others, others - ones))
        or any(all(any(side in word for word in apart) for side in pair) for pair in _OPPOSITES)
    )


class Names:
    """The defined names of one kind, in order. `stored` has the number behind each name that a format changed."""

    def __init__(
        self, kind: str, names: Iterable[str], source: str = "", stored: Mapping[str, list[int]] | None = None
    ) -> None:
        self.kind, self.names, self.source, self._stored = kind, tuple(names), source, stored or {}
        self._exact = {name: place for place, name in enumerate(self.names)}
        self._loose: dict[str, list[int]] = defaultdict(list)
        for name, place in self._exact.items():
            self._loose[loose(name)].append(place)

    def plus(self, others: Iterable[str]) -> "Names":
        """These names, and then those of other files that match none of them."""
        if not (new := [name for name in others if not self.matches(name)]):
            return self
        return Names(self.kind, [*self.names, *new], f"{self.source}, nor in another file", self._stored)

    def matches(self, value: object) -> list[int]:
        name = name_of(value)
        if name in self._exact:
            return [self._exact[name]]
        found = self._loose.get(loose(name)) or self._stored.get(name, [])
        return self.matches(float(value)) if not found and isinstance(value, Shown) else found

    def but_for_zeros(self, value: object) -> list[int]:
        """The names that differ only in leading zeros, which a spreadsheet drops from a postcode."""
        return self._unpadded.get(_without_zeros(name_of(value)), [])

    @cached_property
    def _unpadded(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for place, name in enumerate(self.names):
            places[_without_zeros(name)].append(place)
        return places

    def _misspelt(self, name: str) -> str:
        """A question, if the name looks like a slip for a defined one. To follow a wrong one moves figures."""
        by_case = {defined.casefold(): defined for defined in self.names}
        typed = name.casefold()
        for near in difflib.get_close_matches(typed, by_case):
            alike = difflib.SequenceMatcher(None, typed, near).ratio() >= SLIP or sorted(typed) == sorted(near)
            if (alike or typed in near or near in typed) and not are_distinct(typed, near):
                return f' Did you mean "{by_case[near]}"? If not, add it there.'
        return ""

    def complaint(self, value: object, *, suggest: bool = True) -> str:
        """Why this value matches no single name."""
        places = self.matches(value) or self.but_for_zeros(value)
        name, options = name_of(value), [f'"{self.names[place]}"' for place in places]
        if len(options) > 1:
            return f'{self.kind} "{name}" could be any of {listed(options)}. Spell it as one of them.'
        if self.source:
            near = self._misspelt(name) if suggest else ""
            return f'{self.kind} "{name}" is not in {self.source}.{near or " Add it there, or correct it."}'
        near = f" Did you mean {options[0]}?" if options else suggestion(name, self.names) if suggest else ""
        if len(parts := re.split("[+,]", name)) > 1 and all(map(self.matches, parts)):
            near = f" Give several as a list: {[part.strip() for part in parts]}."
        return f'{self.kind} "{name}" is not one of: {", ".join(self.names)}.{near}'

    def place(self, value: object) -> int:
        found = self.matches(value)
        if len(found) != 1:
            raise InputError(self.complaint(value))
        return found[0]

    def is_one(self, value: object) -> bool:
        """Whether this is one name and not a group. A player may be a tuple, but a tuple of players is a group."""
        if isinstance(value, str) or not isinstance(value, Iterable):
            return True
        return isinstance(value, Hashable) and name_of(value) in self._exact and not all(map(self.matches, value))

    def places(self, group: Any) -> tuple[int, ...]:
        """The sorted places of a group of names, or of one name."""
        members = [group] if self.is_one(group) else list(group)
        places = sorted(self.place(member) for member in members)
        if not places:
            raise InputError(f"The coalition is empty. Name at least one {self.kind}.")
        for place, following in pairwise(places):
            if place == following:
                raise InputError(f'{self.kind} "{self.names[place]}" is named twice. Name each once.')
        return tuple(places)
