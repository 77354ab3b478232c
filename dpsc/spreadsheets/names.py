"""Names are text. A reference finds its definition whatever its case and spaces."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from dpsc.support.errors import InputError, suggestion
from dpsc.support.words import listed

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_BLANKS = re.compile(r"[\x00-\x1f\x7f-\xa0\u2007\u2028\u2029\u202f\ud800-\udfff\ufffe\uffff]+")


def name_of(value: object) -> str:
    """
    >>> name_of(12.0), name_of(" 007 ")
    ('12', '007')
    """
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    text = unicodedata.normalize("NFC", str(value).translate(_INVISIBLE))
    return _BLANKS.sub(" ", text).strip()


def _loose(name: str) -> str:
    # A table that went through floating point has zone 12 as "12.0".
    return re.sub(r"^(\d+)\.0$", r"\1", "".join(name.casefold().split()))


class Names:
    """The defined names of one kind, in order."""

    def __init__(self, kind: str, names: Iterable[str], source: str = "") -> None:
        self.kind, self.names, self.source = kind, tuple(names), source
        self._exact = {name: place for place, name in enumerate(self.names)}
        self._loose: dict[str, list[int]] = defaultdict(list)
        for name, place in self._exact.items():
            self._loose[_loose(name)].append(place)

    def matches(self, value: object) -> list[int]:
        name = name_of(value)
        return [self._exact[name]] if name in self._exact else self._loose.get(_loose(name), [])

    def complaint(self, value: object, *, suggest: bool = True) -> str:
        """Why this value matches no single name."""
        name, options = name_of(value), [f'"{self.names[place]}"' for place in self.matches(value)]
        if options:
            return f'{self.kind} "{name}" could be any of {listed(options)}. Spell it as one of them.'
        near = suggestion(name, self.names) if suggest else ""
        if self.source:
            return f'{self.kind} "{name}" is not in {self.source}.{near or " Add it there, or correct it."}'
        if len(parts := re.split("[+,]", name)) > 1 and all(map(self.matches, parts)):
            near = f" Give several as a list: {[part.strip() for part in parts]}."
        return f'{self.kind} "{name}" is not one of: {", ".join(self.names)}.{near}'

    def place(self, value: object) -> int:
        found = self.matches(value)
        if len(found) != 1:
            raise InputError(self.complaint(value))
        return found[0]

    def places(self, group: object) -> tuple[int, ...]:
        """The sorted places of a group of names, or of one name."""
        members = [group] if isinstance(group, str) or not isinstance(group, Iterable) else list(group)
        places = sorted(self.place(member) for member in members)
        if not places:
            raise InputError(f"The coalition is empty. Name at least one {self.kind}.")
        for place, following in pairwise(places):
            if place == following:
                raise InputError(f'{self.kind} "{self.names[place]}" is named twice. Name each once.')
        return tuple(places)
