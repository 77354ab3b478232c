"""How much time a column of dates covers."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np

DAY, MONTH, YEAR = 1.0, 365.25 / 12, 365.25
# Each way to write a date, and the days that one such date stands for.
_FORMS = {
    form: length
    for length, forms in (
        (DAY, "%Y-%m-%d %d-%m-%Y %m-%d-%Y %d-%m-%y %m-%d-%y %d-%b-%Y %d-%b-%y %b-%d-%Y"),
        (MONTH, "%Y-%m %m-%Y %b-%Y %Y-%b %b-%y %b"),
    )
    for form in forms.split()
}
_DIGITS = {4: ("%Y", YEAR), 6: ("%Y%m", MONTH), 8: ("%Y%m%d", DAY)}
_MONTH_NAME = re.compile(
    r"\b(january|february|march|april|june|july|august|sept(ember)?|october|november|december)\b", re.IGNORECASE
)
_TIME = re.compile(r"[ T]\d\d?:\d\d.*")
_DATE = r"\d{4}-\d\d(?:-\d\d)?\b|\d\d?[./]\d\d?[./]\d{4}|[a-z]{3,9} \d{4}|20\d\d"
_RANGE = re.compile(rf"\b(?:from )?({_DATE}) ?(?:-|–|to|until) ?({_DATE})\b", re.IGNORECASE)
_FIRST_SERIAL = date(1899, 12, 30)  # from which a spreadsheet counts days


def days_of(texts: Collection[str]) -> list[tuple[dict[str, int], float]]:
    """Each way to read all the texts as dates: the day number of each, and the days that each stands for."""
    plain = {text: _TIME.sub("", text) for text in texts}
    dates = set(plain.values())
    first = min(dates, default="")
    if all(text.isdigit() and len(text) == 5 and text[0] in "45" for text in dates) and dates:
        return [({text: (_FIRST_SERIAL + timedelta(int(day))).toordinal() for text, day in plain.items()}, DAY)]
    is_digits = re.fullmatch(r"20\d\d(\d\d){0,2}", first)
    readings = []
    for form, length in ([_DIGITS[len(first)]] if is_digits else _FORMS.items()) if dates else ():
        with suppress(ValueError):
            days = {text: datetime.strptime(_tidy(text), form).toordinal() for text in dates}
            readings.append(({text: days[day] for text, day in plain.items()}, length))
    return readings


def readings_of(texts: Collection[str]) -> list[tuple[list[int], float]]:
    """The same, with the different day numbers in order."""
    return [(sorted(set(days.values())), length) for days, length in days_of(texts)]


def _tidy(text: str) -> str:
    return re.sub(r"\W+", "-", _MONTH_NAME.sub(lambda name: name[0][:3], text))


def other_than_a_year(texts: Collection[str]) -> str:
    """The time that the dates cover, in words; or "" if they may cover a year, or are no dates.

    >>> other_than_a_year(["2026-01", "2026-02"]), other_than_a_year([f"01/{month}/2026" for month in range(1, 13)])
    ('2 months', '')
    """
    return _in_words(_covered(days, length) for days, length in readings_of(texts))


def other_range(start: str, end: str) -> str:
    """The same for a first and a last date. Two years in a row may name one financial year."""
    spans = [(days[-1] - days[0], length) for days, length in readings_of([start, end])]
    return _in_words(YEAR if length == YEAR and span <= 366 else span + length for span, length in spans)


def other_range_in(text: str) -> tuple[str, str]:
    """A range such as "2023 to 2025" that is no year, and the time that it covers."""
    match = _RANGE.search(text)
    return (match[0], other_range(match[1], match[2])) if match else ("", "")


def _covered(days: list[int], length: float) -> float:
    if length > DAY or len(days) == 1:
        span = days[-1] - days[0] + length
        return span if span > YEAR + 7 else len(days) * length
    gaps, span = np.diff(days), days[-1] - days[0] + 1
    # Each of evenly spaced dates stands for a week, a month or a quarter.
    if len(days) > 2 and (set(gaps) == {7} or (gaps.min() >= 28 and gaps.max() - gaps.min() <= 3)):
        return float(span - 1 + gaps.mean())
    # Scattered dates seldom fall on the first and the last day of their year.
    return YEAR if span < YEAR < span + 2 * gaps.mean() + 14 else span


def _in_words(spans: Iterable[float]) -> str:
    """The reading that comes nearest to a year decides. One of 53 weeks is a year too."""
    days = min(spans, key=lambda days: abs(days - YEAR), default=YEAR)
    if YEAR - 14 <= days <= YEAR + 7:
        return ""
    unit, length = ("year", YEAR) if days > 1.9 * YEAR else ("month", MONTH) if days > 27 else ("day", DAY)
    if unit == "month" and round(days / length) == 12:
        unit, length = "day", DAY
    return f"{(count := round(days / length))} {unit}{'s' * (count != 1)}"
