"""The network's parameters, from their table or from arguments."""

import math
import re
from collections.abc import Mapping
from typing import Any

from dpsc.network.data import PARAMETERS, Parameters
from dpsc.spreadsheets.headers import key, split_title
from dpsc.spreadsheets.names import name_of
from dpsc.spreadsheets.numerals import PERCENT
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, Unreadable, make_sheet
from dpsc.spreadsheets.tables import Column, named_columns, no_name
from dpsc.support.arrays import Floats
from dpsc.support.errors import suggestion

UNITS = dict.fromkeys(("mi", "mile", "miles"), "mi") | dict.fromkeys(
    ("km", "kilometre", "kilometres", "kilometer", "kilometers"), "km"
)


def parameter_cells(sheet: Sheet | None, overrides: Mapping[str, object], found: Findings) -> dict[str, Column]:
    """Each given parameter, as a column of one cell."""
    by_key = {key(name): name for name in PARAMETERS}
    given: dict[str, Column] = {}
    columns = named_columns(sheet, ["parameter", "value"], ["unit"], found) if sheet else {}
    for at, title in enumerate(columns["parameter"].cells if {"parameter", "value"} <= set(columns) else ()):
        values = columns["value"]
        spelling, unit = split_title(title)
        if "unit" in columns:
            unit = unit or str(columns["unit"].cells[at] or "").lower()
        name = by_key.get(spelling)
        if title is None or isinstance(title, Unreadable):
            found.problems.append(no_name(columns["parameter"], at))
        elif name is None:
            found.problems.append(f"{values.place(at)}: {_unknown(name_of(title))}")
        elif name in given:
            found.problems.append(f"{values.place(at)}: {name} is also in row {given[name].rows[0]}. Keep one.")
        else:
            cells, rows = [values.cells[at]], [values.rows[at]]
            given[name] = Column(values.sheet, name, cells, rows, unit, header_place=values.place(at))
    for name, value in overrides.items():
        if name in PARAMETERS:
            argument = make_sheet("parameters", "arguments", [(0, [name, value])])
            given[name] = Column(argument, name, argument.rows[0][1:], [])
        else:
            found.problems.append(_unknown(name))
    return given


def _unknown(name: object) -> str:
    near = suggestion(name, PARAMETERS) or f" The parameters are {', '.join(PARAMETERS)}."
    return f'parameter "{name}" is not known.{near}'


def make_parameters(given: Mapping[str, Column], numbers: Mapping[Column, Floats], found: Findings) -> Parameters:
    """The parameters, with the default in place of any that has a problem."""
    values: dict[str, Any] = {}
    for name, column in given.items():
        cell = column.cells[0]
        if cell is None:
            mend = "Give a value, or leave the parameter out for its default."
        elif name == "distance_unit":
            cell = "unreadable" if isinstance(cell, Unreadable) else cell
            value: Any = UNITS.get(str(cell).lower())
            mend = "" if value else "Give mi or km."
        elif math.isinf(value := float(numbers[column][0])):
            continue
        elif name == "scale_exponent":
            mend = "" if 0 < value <= 1 else "Give a number above 0 and at most 1."
        else:
            mend = "" if value >= 0 else "Give a number of 0 or more."
        if mend:
            found.problems.append(f"{column.place(0)}: {name} is {'empty' if cell is None else cell}. {mend}")
        else:
            values[name] = value
    parameters = Parameters(**values)
    both_read = all(name in values or name not in given for name in ("near_distance", "mid_distance"))
    if both_read and parameters.near_distance >= parameters.mid_distance:
        column = given.get("near_distance") or given["mid_distance"]
        found.problems.append(
            f"{column.place(0)}: near_distance is {parameters.near_distance:g} and mid_distance is "
            f"{parameters.mid_distance:g}. Make near_distance the smaller."
        )
    for name in ("near_uplift", "mid_uplift"):
        if (uplift := values.get(name, 0)) >= 1:
            found.warnings.append(
                f"{given[name].place(0)}: {name} is {uplift:g}, which adds {uplift:.0%} to demand. "
                f"For {uplift:g}%, write {uplift / 100:g}."
            )
        elif uplift and given[name].unit in PERCENT and _bare_fraction(given[name].cells[0]):
            found.warnings.append(
                f"{given[name].place(0)}: {name} is {given[name].cells[0]} with the unit %, and was read as "
                f"{uplift * 100:g}%. To leave no doubt, drop the unit and give a fraction, as 0.2 for 20%."
            )
    return parameters


def _bare_fraction(cell: Cell) -> bool:
    return re.fullmatch(r"0?[.,]\d+", str(cell)) is not None
