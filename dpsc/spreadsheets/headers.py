"""Titles as people write them: in any case and spacing, and perhaps with a unit."""

import re
import unicodedata

from dpsc.spreadsheets.sheets import Cell

LONGEST_TITLE = 200

TOTAL = re.compile(r"((grand|sub) ?-?)?(total[se]?|totaal|sum|summe|suma|somme|gesamt)\b.*|.*\btotal|all", re.I)
REMARKS = re.compile(r"(note|remark|comment|description|memo|info|source)s?")
_DIGITS = re.compile(r"[0-9.,]+")
_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^()\[\]]*)[)\]]|(?:[\s_]+in)?[\s_]+(km|mi|miles|%|units))\W*", re.DOTALL | re.I)


def key(text: str) -> str:
    """A title without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def keyword(text: str) -> str:
    """A word such as "no route", without its case, its spare spaces and a full stop after it."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")


def split_title(cell: Cell) -> tuple[str, str]:
    """A header's key and the unit that it states.

    >>> split_title(" Holding Cost ($/unit)")
    ('holdingcost', '$/unit')
    """
    if not isinstance(cell, str) or len(cell) > LONGEST_TITLE or _DIGITS.fullmatch(cell):
        return "", ""
    match = _UNIT.fullmatch(cell.lower())
    return (key(match[1]), (match[2] or match[3] or "").strip()) if match else (key(cell), "")


def without_unit(title: str) -> str:
    match = None if len(title) > LONGEST_TITLE or _DIGITS.fullmatch(title) else _UNIT.fullmatch(title)
    return match[1] if match else title
