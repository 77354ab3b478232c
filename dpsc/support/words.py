"""Figures and lists as they appear in sentences."""

import math
import re
from collections.abc import Iterable


def amount(value: float, scale: float | None = None, *, signed: bool = False) -> str:
    """Money or units, with as many decimals as a figure the size of `scale` needs.

    >>> amount(1234567.8), amount(0.01234567), amount(2.5, signed=True)
    ('1,234,568', '0.012346', '+2.5')
    """
    if math.isnan(value):
        return "-"
    size = abs(value if scale is None else scale)
    decimals = max(0, 4 - math.floor(math.log10(size))) if 0 < size < math.inf else 0
    rounded = round(value, decimals) + 0.0
    text = f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def evened(figures: Iterable[str]) -> list[str]:
    """A column of amounts, each with as many decimals as the longest. Other text is left as it is.

    >>> evened(["1,207", "526.7", "-"])
    ['1,207.0', '526.7', '-']
    """
    parts = [(text, re.fullmatch(r"([+-]?[\d,]+)(?:\.(\d+))?", text)) for text in figures]
    decimals = max((len(match[2] or "") for _, match in parts if match), default=0)
    return [f"{match[1]}.{match[2] or '':0<{decimals}}" if match and decimals else text for text, match in parts]


def percent(fraction: float | None, *, signed: bool = False) -> str:
    if fraction is None or math.isnan(fraction):
        return "-"
    rounded = round(fraction, 3) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''}.1%}"


def share_text(fraction: float) -> str:
    """A share that the user gave, with all its digits.

    >>> share_text(0.01), share_text(0.00025)
    ('1%', '0.025%')
    """
    return f"{100 * fraction:.6g}%"


def listed(items: Iterable[str]) -> str:
    """
    >>> listed("ABC")
    'A, B and C'
    """
    *rest, last = list(items) or [""]
    return f"{', '.join(rest)} and {last}" if rest else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def partition(structure: Iterable[Iterable[str]]) -> str:
    """
    >>> partition([("A", "C"), ("B",)])
    'A + C | B'
    """
    return " | ".join(" + ".join(coalition) for coalition in structure)
