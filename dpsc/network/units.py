"""The units that headers state. Nothing is converted, so one that changes what the numbers mean is refused."""

import re

from dpsc.network.columns import Column
from dpsc.spreadsheets.numerals import PERCENT
from dpsc.spreadsheets.sheets import Findings
from dpsc.spreadsheets.tables import Cells

DISTANCE_UNITS = dict.fromkeys(("mi", "mile", "miles"), "mi") | dict.fromkeys(
    ("km", "kilometre", "kilometres", "kilometer", "kilometers"), "km"
)
_SCALED = re.compile(r"thousand|million|000|^(k|m|mn|mio)$|^k[$€£]|[$€£][km]\b|\bk ?(units|eur|usd)|\bcents?\b")
_NOT_YEARLY = re.compile(r"\b(month|week|day|daily|quarter)")
_NOT_A_DISTANCE = re.compile(r"\b(met(re|er)s?|f(ee)?t|min(ute)?s?|h(ou)?rs?|h|sec(ond)?s?|deg(ree)?s?)\b|°")
_NOT_KG = re.compile(r"^(g|grams?|t|tonnes?|tons?|lbs?)(\b|co2)")


def check_unit(cells: Cells, distance_unit: str, found: Findings) -> None:
    """Set the unit in a header against what its column measures."""
    column = cells.field
    assert isinstance(column, Column)
    start = f'{cells.header_place}: {cells.name} is given in "{cells.unit}"'
    stated = {DISTANCE_UNITS[word] for word in re.findall(r"[a-z]+", cells.unit) if word in DISTANCE_UNITS}
    if stated and column.unit == "money":
        found.problems.append(
            f"{start}, but it does not grow with distance. Give the whole amount; a rate for each "
            f"{stated.pop()} is transport_per_distance."
        )
    elif stated and distance_unit not in stated:
        found.problems.append(
            f"{start}, but distance_unit is {distance_unit}. Nothing is converted: set distance_unit to "
            f"{stated.pop()} in the parameters, or convert the column."
        )
    elif column.unit == "distance" and _NOT_A_DISTANCE.search(cells.unit):
        found.problems.append(f"{start}. Give it in {distance_unit}; degrees belong under lat and lon.")
    elif column.unit == "kg" and _NOT_KG.search(cells.unit):
        found.problems.append(f"{start}. Give it in kg.")
    elif column.form != "fraction" and cells.unit.startswith(PERCENT):
        found.problems.append(f"{start}. Give the amount itself, not a share of something else.")
    elif _SCALED.search(cells.unit) or _NOT_YEARLY.search(cells.unit):
        found.problems.append(
            f"{start}, but numbers are taken as they stand, and for a year. Convert the column, "
            "or drop the unit from the header if all tables agree with it."
        )
