"""The network's parameters, from their table or from arguments."""

import math
import re
from collections.abc import Iterator, Mapping

from dpsc.network.columns import FORMAT, INSTRUCTIONS, PARAMETER_FIELDS, columns_of
from dpsc.network.data import Parameters
from dpsc.network.values import Numbers
from dpsc.spreadsheets.headers import split_title
from dpsc.spreadsheets.measures import LENGTHS, caution
from dpsc.spreadsheets.names import are_distinct, name_of
from dpsc.spreadsheets.numerals import PERCENT
from dpsc.spreadsheets.periods import PERIOD_LENGTHS
from dpsc.spreadsheets.records import named_columns
from dpsc.spreadsheets.references import no_name
from dpsc.spreadsheets.sheets import Cell, Findings, Sheet, Unreadable, make_sheet
from dpsc.spreadsheets.tables import Caption, Cells
from dpsc.support.errors import suggestion
from dpsc.support.formatting import listed

LONGEST_LABEL = 40
USUAL_CIRCUITY = (1, 3)


def parameter_cells(sheet: Sheet | None, overrides: Mapping[str, object], found: Findings) -> dict[str, Cells]:
    """Each given parameter, as a column of one cell."""
    known = columns_of("parameters") | INSTRUCTIONS
    by_key = {spelling: name for name, column in known.items() for spelling in column.spellings}
    given: dict[str, Cells] = {}
    columns = named_columns(sheet, PARAMETER_FIELDS, found) if sheet else {}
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
            own = [Caption(unit, values.place(at), "unit")] if unit else []
            # A note beside a value is often its unit.
            row = values.sheet.rows[len(values.sheet.rows) - len(values.cells) + at]
            notes = [cell for cell in row if isinstance(cell, str) and cell not in (title, values.cells[at])]
            own += [Caption(note, values.place(at), "title") for note in notes if note.lower() != unit]
            captions = (*own, *_titles(values))
            cells, rows = [values.cells[at]], [values.rows[at]]
            given[name] = Cells(values.sheet, known[name], cells, rows, captions, header_place=values.place(at))
    for name, value in overrides.items():
        if name in known:
            argument = make_sheet("parameters", "arguments", [(0, [name, value])])
            given[name] = Cells(argument, known[name], argument.rows[0][1:], [])
        else:
            found.problems.append(_unknown(name))
    return given


def take_instructions(given: dict[str, Cells], found: Findings) -> tuple[bool, str]:
    """Take out and return whether the newest format is stated, and the periods into which to group dates, if any."""
    cells = {name: given.pop(name) for name in INSTRUCTIONS if name in given}
    texts = {name: name_of(each.cells[0]).lower() for name, each in cells.items() if each.cells[0] is not None}
    if (stated := texts.get("format", "1").removesuffix(".0")) not in map(str, range(1, FORMAT + 1)):
        found.problems.append(
            f"{cells['format'].place(0)}: format is {stated}, and this release reads formats up to {FORMAT}. "
            "Upgrade dpsc."
        )
        raise found.error()
    length = texts.get("group_by", "").removesuffix("s").removesuffix("ly")
    if length and length not in PERIOD_LENGTHS:
        found.problems.append(f"{cells['group_by'].place(0)}: group_by is {length}. Give week, month or quarter.")
    return stated == str(FORMAT), length if length in PERIOD_LENGTHS else ""


def _titles(values: Cells) -> list[Caption]:
    """What is said of the whole table, and not beside one value."""
    rows = {values.place(at) for at in range(len(values.cells))}
    return [caption for caption in values.captions if caption.kind == "title" and caption.place not in rows]


def _unknown(name: object) -> str:
    known = columns_of("parameters") | INSTRUCTIONS
    near = suggestion(name, [other for other in known if not are_distinct(str(name), other)])
    near = near + caution(str(name)) if near else f" The parameters are {', '.join(known)}."
    return f'parameter "{name}" is not known.{near}'


def make_parameters(given: Mapping[str, Cells], numbers: Numbers, has_prices: bool, found: Findings) -> Parameters:
    """The parameters, with the default in place of any that has a problem."""
    values = {
        name: value
        for name in columns_of("parameters")
        if name in given and (value := _value(given[name], numbers, found)) is not None
    }
    if uplifts := [name for name in ("near_uplift", "mid_uplift") if values.get(name) and not has_prices]:
        stated = listed(f"{name} is {values.pop(name):g}" for name in uplifts)
        found.problems.append(
            f"{given[uplifts[0]].place(0)}: {stated}, but there are no prices, so more demand would only count as "
            f"more cost. Set {'both' if uplifts[1:] else 'it'} to 0, or give every firm a price."
        )
    parameters = Parameters(values, has_prices)
    both_read = all(name in values or name not in given for name in ("near_distance", "mid_distance"))
    if both_read and parameters.near_distance >= parameters.mid_distance:
        cells = given.get("near_distance") or given["mid_distance"]
        found.problems.append(
            f"{cells.place(0)}: near_distance is {parameters.near_distance:g} and mid_distance is "
            f"{parameters.mid_distance:g}. Make near_distance the smaller."
        )
    found.warnings += _suspicions(parameters, given)
    return parameters


def _value(cells: Cells, numbers: Numbers, found: Findings) -> float | str | None:
    """None if there is a problem, or if the cell says that the parameter does not apply."""
    column, cell = columns_of("parameters")[cells.name], cells.cells[0]
    value: float | str | None = None
    if cell is None:
        mend = "" if column.may_be_empty else "Give a value, or leave the parameter out for its default."
    elif column.is_numeric:
        value = float(numbers[cells][0]) if math.isfinite(numbers[cells][0]) else None
        mend = column.range.mend if column.range.excludes(numbers[cells])[0] else ""
    elif isinstance(cell, Unreadable):
        found.problems.append(no_name(cells, 0))
        return None
    elif column.name == "credit":
        value, mend = name_of(cell), ""
    elif column.name == "distance_unit":
        value = LENGTHS.get(str(cell).lower())
        mend = "" if value else "Give mi or km."
    else:
        value = name_of(cell)
        mend = (
            ""
            if not re.fullmatch(r"[\d.,]+", value) and len(value) <= LONGEST_LABEL
            else "Give a short label, as EUR or pallet."
        )
    if mend:
        found.problems.append(f"{cells.place(0)}: {cells.name} is {'empty' if cell is None else name_of(cell)}. {mend}")
    return None if mend else value


def _suspicions(parameters: Parameters, given: Mapping[str, Cells]) -> Iterator[str]:
    for name in (name for name in ("near_uplift", "mid_uplift") if name in parameters.given):
        if (uplift := getattr(parameters, name)) >= 1:
            yield (
                f"{given[name].place(0)}: {name} is {uplift:g}, which adds {uplift:.0%} to demand. "
                f"For {uplift:g}%, write {uplift / 100:g}."
            )
        elif uplift and given[name].unit in PERCENT and _bare_fraction(given[name].cells[0]):
            yield (
                f"{given[name].place(0)}: {name} is {given[name].cells[0]} with the unit %, and was read as "
                f"{uplift * 100:g}%. To leave no doubt, drop the unit and give a fraction, as 0.2 for 20%."
            )
    if not USUAL_CIRCUITY[0] <= parameters.circuity <= USUAL_CIRCUITY[1]:
        yield (
            f"{given['circuity'].place(0)}: circuity is {parameters.circuity:g}, and multiplies every computed "
            "distance. For roads 20% longer than the straight line, write 1.2."
        )


def _bare_fraction(cell: Cell) -> bool:
    return re.fullmatch(r"0?[.,]\d+", str(cell)) is not None
