"""The units that headers, corners, titles and rows of units state, set against what each column measures.

Nothing is converted. Words that are surely meant for the figures are refused if they change their meaning. A title
may speak of something else, and so only draws a warning. Words that are not understood are left to `unknown_words`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dpsc.network.columns import Column
from dpsc.network.data import Parameters
from dpsc.network.unknown_words import unknown_words
from dpsc.spreadsheets import measures
from dpsc.spreadsheets.dates import other_range_in
from dpsc.spreadsheets.measures import (
    MEASURES,
    TRIPS,
    VEHICLES,
    goods_in,
    lengths_in,
    money_in,
    part_of_year_in,
    plain,
)
from dpsc.spreadsheets.numerals import PERCENT, numeral
from dpsc.spreadsheets.sheets import Findings, is_figure
from dpsc.spreadsheets.tables import Caption, Cells

CELLS_SAMPLED = 20
_NOT_KG = re.compile(r"^(g|grams?|t|tonnes?|tons?|lbs?)(\b|co2)")
_DEGREES = re.compile(r"\bdeg(ree)?s?\b|°")
_PER_LENGTH = re.compile(r"(\bper |/ ?)(\w+[ -])?(km|mi|miles?|kilomet\w+)\b")
_BOTH_WAYS = re.compile(r"\b(round|return)[ -]?trip")
_COUNTED_IN = re.compile(r"(\bin|\bunits?:?|\() ?\w+\)?$")
_WHOLE_YEAR = re.compile(r"\b(annual\w*|yearly|per year|a year)\b")
_AS_COSTS = "If these are the costs of one unit, write cost as their header, or in the corner of a matrix."


@dataclass(frozen=True)
class Fault:
    words: str  # those of the caption that are at odds with the column
    mend: str  # the rest of the sentence, from "but"
    sure: bool = True


def check_units(columns: Sequence[Cells], parameters: Parameters, found: Findings) -> None:
    told, faulted, sound = set(), set(), []
    for cells, column, caption in _captions(columns):
        if fault := next(_faults(column, caption, bool(cells.heading), parameters.distance_unit), None):
            faulted.add((caption.place, column))
            cause = (caption.place, cells.name) if caption.kind == "unit" else (cells.sheet.label, fault.words)
            is_meant = caption.kind in ("unit", "corner") or _names_a_time(caption, cells)
            if (cause, is_meant) not in told:
                told.add((cause, is_meant))
                (found.problems if fault.sure and is_meant else found.warnings).append(_message(caption, cells, fault))
        else:
            sound.append((cells, column, caption))
    unknown_words([each for each in sound if (each[2].place, each[1]) not in faulted], parameters, found)
    with_signs = set()  # a matrix has many columns, and one cause
    for cells in columns:
        if cells.field not in with_signs and _check_signs(cells, found):
            with_signs.add(cells.field)
    _check_goods(columns, parameters, found)


def _column(cells: Cells) -> Column:
    assert isinstance(cells.field, Column)
    return cells.field


def _captions(columns: Sequence[Cells]) -> list[tuple[Cells, Column, Caption]]:
    """Each caption of each column, and only once for all the columns of a matrix."""
    first: dict[tuple[Column, str, str, str], tuple[Cells, Column, Caption]] = {}
    for cells in columns:
        for caption in cells.captions:
            column = _column(cells)
            first.setdefault((column, caption.text, caption.place, caption.kind), (cells, column, caption))
    return list(first.values())


def _message(caption: Caption, cells: Cells, fault: Fault) -> str:
    if caption.kind == "unit":
        return f'{caption.place}: {cells.name} is given in "{caption.text}", but {fault.mend}'
    if caption.kind == "format":
        return f'{caption.place}: {cells.name} has a number format that shows "{caption.text}", but {fault.mend}'
    typed = re.search(re.escape(fault.words), caption.text, re.IGNORECASE)
    start = f'{caption.place} says "{typed[0] if typed else caption.text[:80]}", but {fault.mend}'
    return start if caption.kind == "corner" else f"{start} If those words are not about the figures, delete them."


def _names_a_time(caption: Caption, cells: Cells) -> bool:
    """A short title such as "Transit days" is all that says what a matrix holds."""
    if not (caption.kind == "title" and cells.heading and cells.name == "distance"):
        return False
    has_unit = any(other.kind in ("unit", "corner") and _says_distance(other.text) for other in cells.captions)
    is_short = len(caption.text.split()) <= 4 and not re.search(r"\b\d{1,3}\b", caption.text)
    return is_short and bool(measures.time_in(caption.text)) and not has_unit


def _says_distance(text: str) -> bool:
    return bool(lengths_in(text)) or "distance" in plain(text)


def _faults(column: Column, caption: Caption, in_matrix: bool, distance_unit: str) -> Iterator[Fault]:
    """What is wrong if the caption is true of the column. The first is the one to tell."""
    text, is_title = caption.text, caption.kind == "title"
    if is_title and column.unit not in ("units", "money", "money per distance", "distance"):
        return
    if column.unit == "distance":
        yield from _not_a_distance(column, caption, in_matrix, distance_unit)
    elif column.unit == "money":
        yield from _not_a_cost(column, caption, in_matrix)
    stated = lengths_in(text)
    if column.unit in ("distance", "money per distance", "kg") and stated and distance_unit not in stated:
        other = min(stated)
        yield Fault(
            other,
            f"distance_unit is {distance_unit}. Nothing is converted: convert the figures, or set distance_unit to "
            f"{other} in the parameters and give every distance and rate in {other}.",
        )
    if column.unit == "kg" and _NOT_KG.search(plain(text)):
        yield Fault(text, "CO2 is counted in kg. Give it in kg.")
    if column.form != "fraction" and plain(text).startswith(PERCENT) and not is_title:
        yield Fault(text, "it is no share of something else. Give the amount itself.")
    if words := measures.scale_in(text):
        yield Fault(words, "numbers are taken as they stand. Convert the figures to single units, and drop the scale.")
    if column.unit == "weeks":
        if (words := measures.period_in(text, is_unit=True)) and not re.search(r"\bw", words):
            yield Fault(words, f"{column.name} is in weeks. Convert the figures.")
    elif column.basis == "once":
        if not is_title and (words := measures.period_in(text, is_unit=True)):
            yield Fault(words, f"{column.name} is paid once. Give the whole sum.")
    elif column.unit != "distance" and not column.in_degrees and column.basis != "period":
        yield from _not_yearly(column, caption)


def _not_yearly(column: Column, caption: Caption) -> Iterator[Fault]:
    text, is_title = caption.text, caption.kind == "title"
    if is_title and (column.basis == "unit" or _WHOLE_YEAR.search(plain(text))):
        return
    subject = column.name + " is" if column.unit == "units" else "all figures are"
    mend = f"{subject} for a year. Convert the figures to a year's."
    if words := measures.period_in(text, is_unit=caption.kind == "unit"):
        yield Fault(words, mend)
    # A month in a title is most often its date.
    if column.unit == "units" and (not is_title or column.name in plain(text)) and (words := part_of_year_in(text)):
        yield Fault(words, mend, sure=False)
    if column.name == "demand" and (dates := other_range_in(text))[1]:
        yield Fault(dates[0], f"that covers {dates[1]}, and {mend}", sure=False)


def _not_a_cost(column: Column, caption: Caption, in_matrix: bool) -> Iterator[Fault]:
    text, is_title = plain(caption.text), caption.kind == "title"
    is_rate = _PER_LENGTH.search(text)
    if (
        column.name == "cost"
        and in_matrix
        and _says_distance(text)
        and not (is_rate or re.search(column.mentions, text))
    ):
        yield Fault(text, f"this table holds costs. Distances belong in the {column.table} table.")
    if (stated := lengths_in(text)) and (not is_title or (is_rate and column.name == "cost")):
        rate = f"a rate for each {min(stated)} is transport_per_distance"
        yield Fault(text, f"{column.name} does not grow with distance. Give the whole amount; {rate}.")


def _not_a_distance(column: Column, caption: Caption, in_matrix: bool, distance_unit: str) -> Iterator[Fault]:
    text, is_title = plain(caption.text), caption.kind == "title"
    is_lane, give = column.name == "distance", f"Give it in {distance_unit}"
    if (words := measures.other_length_in(text)) and distance_unit not in lengths_in(text):
        yield Fault(words, f"distance_unit is {distance_unit}, and nothing is converted. {give}.")
    if _DEGREES.search(text) and (column.is_coordinate or not is_title):
        yield Fault(text, f"{column.name} is a length. {give}; degrees belong under lat and lon.")
    if is_lane and _BOTH_WAYS.search(text):
        yield Fault(text, "a distance is for one way. Halve it, unless the rates are for both ways too.", sure=False)
    # In a long table, the header has said what the figures are.
    if _says_distance(text) or (is_title and not in_matrix):
        return
    if measures.time_in(text):
        yield Fault(text, f"a time is no distance. {give}.")
    # A title or a format that speaks of money has been weighed in choosing what a matrix holds.
    if money_in(text) and (caption.kind == "unit" or not in_matrix):
        yield Fault(text, f"money is no distance. {_AS_COSTS if is_lane else give + '.'}")


def _check_signs(cells: Cells, found: Findings) -> bool:
    """Figures with a currency sign are money, whatever their header says. It tells whether they have one."""
    if _column(cells).unit not in ("distance", "units"):
        return False
    for at, cell in enumerate(cells.cells[:CELLS_SAMPLED]):
        if isinstance(cell, str) and not cell.replace(".", "").isdigit() and numeral(cell).currency and is_figure(cell):
            start = f'{cells.place(at)}: {cells.name} "{cell}" is money'
            if cells.name == "distance":
                found.problems.append(f"{start}. {_AS_COSTS}")
            else:
                found.warnings.append(f"{start}, but was read as a plain number. Check that this is the right column.")
            return True
    return False


def _per(text: str) -> str:
    """What follows the first "per" or stroke."""
    return "".join(re.split(r"/|\bper\b", plain(text), maxsplit=1)[1:]).strip()


@dataclass(frozen=True)
class Counted:
    """A statement of the unit in which goods are counted."""

    goods: str
    where: str  # the place, the column and its words
    is_rate: bool
    sure: bool


def _stated_goods(columns: Sequence[Cells]) -> Iterator[Counted]:
    for cells, column, caption in _captions(columns):
        is_rate = column.unit in ("money", "money per distance", "kg") and column.basis in ("unit", "year")
        if caption.kind == "title":  # it counts where it is plainly about this column
            said = plain(caption.text)
            about = column.name in said or bool(cells.heading and column.name == "cost")
            about |= column.unit == "units" and _COUNTED_IN.search(said) is not None
            text = caption.text if about and len(caption.text.split()) <= 8 else ""
        else:
            text = caption.text
        goods = goods_in(_per(text)) if is_rate else goods_in(text) if column.unit in ("units", "stock") else ""
        if goods and not (is_rate and goods == "units"):  # "per unit" is true of any unit
            where = f'{caption.place}: {column.name} is in "{caption.text}"'
            yield Counted(goods, where, is_rate, caption.kind in ("unit", "corner"))


def _check_goods(columns: Sequence[Cells], parameters: Parameters, found: Findings) -> None:
    """Demand, capacity and every cost for one unit must count goods alike."""
    stated = sorted(_stated_goods(columns), key=lambda counted: counted.is_rate)
    if (named := goods_in(parameters.unit)) and named != "units":
        where = f'the parameters: the unit is "{parameters.unit}"'
        stated = [*(counted for counted in stated if counted.goods != "units"), Counted(named, where, False, True)]
    one_unit = "Nothing is converted: give demand, capacity, prices and costs for one and the same unit."
    for other in [counted for counted in stated if counted.goods != stated[0].goods][:1]:
        sure = all(counted.sure and counted.goods in MEASURES for counted in (stated[0], other))
        (found.problems if sure else found.warnings).append(f"{stated[0].where}; but {other.where}. {one_unit}")
        return
    if stated and stated[0].is_rate and stated[0].goods in VEHICLES | TRIPS and not named:
        found.warnings.append(
            f"{stated[0].where}, and was read as the cost for one unit of demand. Divide it by the units in a load; "
            f"or, if demand is counted in {stated[0].goods}, say so in the parameter unit."
        )
