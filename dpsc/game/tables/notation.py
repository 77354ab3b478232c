"""How a coalition is written in one cell or key: `A + B`, `("A", "B")`, `A, B` or `AB`."""

import csv
import math
import re
from collections.abc import Callable, Iterable
from functools import cache
from itertools import accumulate
from typing import Any

import pandas as pd

from dpsc.spreadsheets.headers import TOTAL
from dpsc.spreadsheets.names import name_of

MARKS = (",", ";", "&", "|", "/", "-", " ")  # what people write for +
SPECIAL = re.compile(r"""[+,;"'(){}\[\]]""")  # a name that holds one of these is written in quotes
# What people call the coalition of all firms.
EVERYONE = re.compile(
    r"(the\W+)?((grand|grande|gran|große|grosse|full|whole)[\W_]*[ck]oal\w*\.?(\W.*)?|every(one|body)|altogether"
    r"|all([\W_]+(the|of|them|firms|companies|players|members|partners|together|combined|three|four|five|six|\d+))*)",
    re.IGNORECASE,
)


def label(names: Iterable[str]) -> str:
    """A coalition as one cell.

    >>> label(["A", "B+C"])
    'A + "B+C"'
    """
    return " + ".join('"' + name.replace('"', '""') + '"' if SPECIAL.search(name) else name for name in names)


def is_group(cell: object) -> bool:
    """Whether the cell holds its names apart, so that there is no text to split."""
    return isinstance(cell, tuple | list | set | frozenset)


def groups_of(cells: list[Any]) -> list[list[str]]:
    """The names in each cell. A cell is split at +, and at another mark only if the table as a whole uses it.

    >>> groups_of(["A", "B", "A B", "A + A B"])
    [['A'], ['B'], ['A B'], ['A', 'A B']]
    >>> groups_of(["A", "B", "A B"])[-1], groups_of(["A", "B", "AB"])[-1]
    (['A', 'B'], ['A', 'B'])
    """
    clean = cache(name_of)
    groups = [[*map(clean, cell if is_group(cell) else pieces(cell))] for cell in cells]
    partners = {name for group in groups if group[1:] for name in group}
    # A name in quotes or in a tuple is whole, and so is one that has a partner somewhere.
    loose = {
        at: group[0]
        for at, (cell, group) in enumerate(zip(cells, groups))
        if len(group) == 1 and not is_group(cell) and '"' not in str(cell) and group[0] not in partners
    }
    texts = set(loose.values()) | partners
    # A row such as "Total" must neither be split, nor hide that the others are spelt with letters.
    words = {text for text in texts if _sums_up(text, texts)}
    split = _splitter(texts, words, MARKS[:2] if partners else MARKS, letters=not partners)
    return [split(loose[at]) if at in loose and loose[at] not in words else group for at, group in enumerate(groups)]


def _sums_up(text: str, texts: set[str]) -> bool:
    """Whether the text is a word for a total or for all firms, and is not made of others, as "Shell & Total" is."""
    if not (EVERYONE.fullmatch(text) or TOTAL.fullmatch(text)):
        return False
    return not (texts.issuperset(text) or any(_splits_into(texts, text, mark) for mark in MARKS))


def pieces(cell: Any) -> list[str]:
    """Split at +, or at the commas of a list in brackets."""
    text = "" if cell is None or cell is pd.NA or (isinstance(cell, float) and math.isnan(cell)) else name_of(cell)
    bracketed = text[:1] + text[-1:] in ("()", "{}", "[]")
    if bracketed and "+" in text:  # in "(old) A + B (UK)" the first bracket closes early, and belongs to a name
        bracketed = all(accumulate((letter == text[0]) - (letter == text[-1]) for letter in text[:-1]))
    text = text[1:-1] if bracketed else text
    if not bracketed or ("+" in text and "," not in text):
        return next(csv.reader([text], delimiter="+", skipinitialspace=True), [])
    quote = "'" if text.startswith("'") else '"'
    return [piece for piece in next(csv.reader([text], quotechar=quote, skipinitialspace=True), []) if piece]


def _splitter(texts: set[str], words: set[str], marks: Iterable[str], *, letters: bool) -> Callable[[str], list[str]]:
    """A mark is in use if it splits some text into others. With `letters`, "AB" may stand for A + B."""
    for mark in marks:
        if any(_splits_into(texts, text, mark) for text in texts):
            return lambda text: _parts(text, mark)
    spelt = letters and all(texts.issuperset(text) and len(set(text)) == len(text) for text in texts - words)
    return list if spelt else lambda text: [text]


def _splits_into(texts: set[str], text: str, mark: str) -> bool:
    parts = _parts(text, mark)
    return len(parts) > 1 and texts.issuperset(parts)


def _parts(text: str, mark: str) -> list[str]:
    return [part.strip() for part in text.split(mark) if part.strip()] or [text]
