"""The equal periods of one year, from their names or from dates."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from dpsc.spreadsheets.dates import DAY, MONTH, days_of, other_than_a_year
from dpsc.spreadsheets.measures import plain

MOST_PERIODS = 53
PERIOD_LENGTHS = ("week", "month", "quarter")  # into which dates can be grouped
ONE_YEAR = "Keep the rows of one year."

# The periods of each kind, in the order of the year.
_LABELS = {
    "month": ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
    "quarter": ["Q1", "Q2", "Q3", "Q4"],
    "half-year": ["H1", "H2"],
    "week": [f"W{week:02}" for week in range(1, MOST_PERIODS + 1)],
    "season": ["Spring", "Summer", "Autumn", "Winter"],
}
_WORDS = {
    "month": (
        "january januar janvier enero, february februar février febrero, march märz mrz mars marzo, april avril abril, "
        "may mai mayo, june juni juin junio, july juli juillet julio, august août agosto, "
        "september septembre septiembre, october oktober octobre octubre, november novembre noviembre, "
        "december dezember décembre diciembre"
    ),
    "season": "spring, summer, autumn fall, winter",
}
_PREFIXES = {"month": "m|mo|mth|month", "quarter": "q|qtr|quarter", "half-year": "h|half", "week": "w|wk|week|[kc]w"}
_YEAR = re.compile(r"(?:fy ?)?(?<!\d)(20\d\d)(?=(?:\d\d)?(?!\d))|(?:fy ?|(?<=\d)[ /'-]+(?=\d\d$))(\d\d)(?!\d)")


class NoPeriod(ValueError):
    """A text that is none of a year's periods. `reason` follows the text in a message."""

    def __init__(self, text: str, reason: str) -> None:
        self.text, self.reason = text, reason


@dataclass(frozen=True)
class Periods:
    labels: tuple[str, ...]  # in the order of the year, with those that no text names
    places: Mapping[str, int]  # of each text among the labels


class _Named(NamedTuple):
    year: int  # 0 if none is given
    number: int
    kind: str  # one of _LABELS, or else the word before the number


def is_period(text: str) -> bool:
    return bool(_named(text, "") or _dated([text]))


def periods_of(texts: Sequence[str], title: str = "") -> Periods:
    """The periods that these different texts name. `title` heads them, and says what a bare number counts.

    >>> periods_of(["2026 Q1", "Q3 2025", "Q4 2025"]).labels
    ('Q3 2025', 'Q4 2025', 'Q1 2026', 'Q2 2026')
    """
    if readings := _dated(texts):
        faults = []
        for days in sorted(readings, key=lambda days: min(days.values()) - max(days.values())):  # the longest first
            try:
                return _evenly_spaced(days)
            except NoPeriod as fault:
                faults.append(fault)
        raise faults[0]
    named = {text: name for text in texts if (name := _named(text, title))}
    for text in sorted((text for text in texts if text not in named), key=is_period):
        if re.fullmatch(r"(fy ?)?(20)?\d\d([/-]\d\d)?", plain(text)):
            raise NoPeriod(text, f"is a whole year, and no part of one. {ONE_YEAR}")
        raise NoPeriod(text, "is not known. Name all periods alike, as Jan, Q1, W01, P1 or a date such as 2026-01-05.")
    kinds = {text: (name.kind, bool(name.year)) for text, name in named.items()}
    usual = Counter(kinds.values()).most_common(1)[0][0]
    example = next(text for text in texts if kinds[text] == usual)
    for text in (text for text in texts if kinds[text] != usual):
        if kinds[text][0] == usual[0]:
            raise NoPeriod(text, f'is not named like "{example}". Give the year of every period, or of none.')
        raise NoPeriod(text, f'is of another length than "{example}". Give periods of one length.')
    return _of_the_calendar(named, usual[0]) if usual[0] in _LABELS else _numbered(named)


def grouped(texts: Sequence[str], length: str) -> Periods:
    """The week, month or quarter in which each date falls. Weeks count from the first date.

    >>> grouped(["2026-02-28", "2026-11-03"], "quarter").places
    {'2026-02-28': 0, '2026-11-03': 3}
    """
    readings = [days for days, each in days_of(texts) if each == DAY or (each == MONTH and length != "week")]
    if not readings:
        if all(_named(text, length) for text in texts):
            periods = periods_of(texts, length)
            if periods.labels[0].split()[0] in _LABELS[length]:
                return periods
        odd = next((text for text in texts if not days_of([texts[0], text])), texts[0])
        raise NoPeriod(odd, f"is no date that falls in one {length}. Write all dates alike, as 2026-01-31.")
    if any(days != readings[0] for days in readings):
        readings = [d for d in readings if not other_than_a_year([str(date.fromordinal(day)) for day in d.values()])]
        if not readings or any(days != readings[0] for days in readings):
            raise NoPeriod(texts[0], "may have the day or the month first. Write the dates as 2026-01-31.")
    days = readings[0]
    first, last = min(days, key=days.__getitem__), max(days, key=days.__getitem__)
    is_daily = bool(_dated(texts))
    if days[last] - days[first] >= (7 * MOST_PERIODS if is_daily else 365):
        raise NoPeriod(last, f'is more than a year after "{first}". {ONE_YEAR}')
    if length == "week":
        return _evenly_spaced({text: day - (day - days[first]) % 7 for text, day in days.items()}, 7)
    months = 12 // len(_LABELS[length])
    return Periods(
        tuple(_LABELS[length]), {text: (date.fromordinal(day).month - 1) // months for text, day in days.items()}
    )


def _dated(texts: Sequence[str]) -> list[dict[str, int]]:
    return [days for days, length in days_of(texts) if length == DAY]


def _named(text: str, title: str) -> _Named | None:
    rest, year = plain(text), 0
    if found := _YEAR.search(rest):
        rest, year = rest.replace(found[0], " ", 1), int(found[1] or f"20{found[2]}")
    if not (parts := re.fullmatch(r"\W*([^\W\d]*)\W*(\d\d?)?\W*", rest)):
        return None
    word, digits = parts.groups()
    for kind, words in _WORDS.items() if len(word) > 2 else ():
        numbers = [n for n, names in enumerate(words.split(","), 1) if any(w.startswith(word) for w in names.split())]
        if len(numbers) == 1 and not (year and digits):
            return _Named(2000 + int(digits) if digits else year, numbers[0], kind)
    if not digits:
        return None
    kind = next((kind for kind, prefix in _PREFIXES.items() if re.fullmatch(prefix, word or title)), word)
    kind = kind or ("month" if year else "")
    return None if kind in _LABELS and not 0 < int(digits) <= len(_LABELS[kind]) else _Named(year, int(digits), kind)


def _of_the_calendar(named: Mapping[str, _Named], kind: str) -> Periods:
    """A year that runs over New Year starts with its first period."""
    labels, count = _LABELS[kind], len(_LABELS[kind])
    serial = {text: name.year * count + name.number - 1 for text, name in named.items()}
    first, last = min(serial, key=serial.__getitem__), max(serial, key=serial.__getitem__)
    if serial[last] - serial[first] >= count:
        raise NoPeriod(last, f'makes more than a year, with "{first}". {ONE_YEAR}')
    start = serial[first] if named[first].year < named[last].year else named[first].year * count
    slots = [s for s in range(start, start + count) if s % count < MOST_PERIODS - 1 or s in serial.values()]
    return Periods(
        tuple(labels[s % count] + f" {s // count}" * (s >= count) for s in slots),
        {text: slots.index(s) for text, s in serial.items()},
    )


def _numbered(named: Mapping[str, _Named]) -> Periods:
    """Periods such as P1 to P13. Only their count says how long they are, so none may be left out."""
    order = sorted(set(named.values()))
    labels = [next(text for text in named if named[text] == name) for name in order]
    numbers = [name.number for name in order]
    for at, number in enumerate(numbers):
        if at == MOST_PERIODS or number in numbers[:at]:
            raise NoPeriod(labels[at], f"makes more than a year, which has at most {MOST_PERIODS} periods. {ONE_YEAR}")
        if number > 1 and number - 1 not in numbers:
            raise NoPeriod(labels[at], f"follows no period {number - 1}. Give every period a row, if only with 0.")
    return Periods(tuple(labels), {text: order.index(name) for text, name in named.items()})


def _evenly_spaced(days: Mapping[str, int], step: int = 0) -> Periods:
    """Dates that each stand for a period: they lie whole months apart, or whole weeks."""
    first, last = min(days, key=days.__getitem__), max(days, key=days.__getitem__)
    dates = {text: date.fromordinal(day) for text, day in days.items()}
    months = {text: 12 * day.year + day.month - 1 for text, day in dates.items()}
    is_monthly = len({min(day.day, 28) for day in dates.values()}) == 1
    if not step and is_monthly and len(set(months.values())) == len(set(days.values())):
        step = math.gcd(12, *(month - months[first] for month in months.values()))
        if step in (1, 12) or months[last] - months[first] >= 12:
            return _of_the_calendar({t: _Named(d.year, d.month, "month") for t, d in dates.items()}, "month")
        starts = range(months[first], months[first] + 12, step)
        labels = tuple(str(date(month // 12, month % 12 + 1, 1)) for month in starts)
        return Periods(labels, {text: starts.index(month) for text, month in months.items()})
    for text in (text for text in days if (days[text] - days[first]) % 7):
        raise NoPeriod(
            text,
            f'is not whole weeks or months after "{first}", so the periods differ in length. Give evenly spaced '
            "dates; or, for shipments, set the parameter group_by to week, month or quarter.",
        )
    step = step or math.gcd(364, *(day - days[first] for day in days.values()))
    places = {text: (day - days[first]) // step for text, day in days.items()}
    if places[last] >= 7 * MOST_PERIODS // step:
        raise NoPeriod(last, f'makes more than a year, with "{first}". {ONE_YEAR}')
    count = max(364 // step, places[last] + 1)
    return Periods(tuple(str(date.fromordinal(days[first] + step * at)) for at in range(count)), places)
