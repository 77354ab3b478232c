"""Figures and lists as they appear in sentences."""

import math
import re
from collections.abc import Iterable, Sequence


def amount(value: float, scale: float | None = None, *, signed: bool = False) -> str:
    """Money or units, with as many decimals as a figure the size of `scale` needs.

    >>> amount(1234567.8), amount(0.01234567), amount(2.5, signed=True)
    ('1,234,568', '0.012346', '+2.5')
    """
    if math.isnan(value):
        return "-"
    decimals, shown = decimals_for(value if scale is None else scale), rounded(value, scale)
    text = f"{shown:{'+' if signed and shown else ''},.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def decimals_for(scale: float) -> int:
    """Figures are shown in whole units, or with five digits if they are smaller than that."""
    return max(0, 4 - math.floor(math.log10(abs(scale)))) if 0 < abs(scale) < math.inf else 0


def rounded(value: float, scale: float | None = None) -> float:
    """The number that `amount` shows."""
    return round(value, decimals_for(value if scale is None else scale)) + 0.0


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
    shown = round(fraction, 3) + 0.0
    return f"{shown:{'+' if signed and shown else ''}.1%}"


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


def few(names: Sequence[str], most: int = 8) -> str:
    """The names in a sentence, cut short if they are many.

    >>> few(list("ABCDE"), 3)
    'A, B and 3 more'
    """
    return listed(names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def partition(structure: Iterable[Iterable[object]]) -> str:
    """
    >>> partition([("A", "C"), ("B",)])
    'A + C | B'
    """
    return " | ".join(" + ".join(map(str, coalition)) for coalition in structure)
