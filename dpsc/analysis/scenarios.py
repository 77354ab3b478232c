"""The user's own scenarios for `stress`: from a dict, a table or a file."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dpsc.analysis.changes import demand_factors
from dpsc.network.columns import FIRM, PERIOD, PRODUCT, ZONE
from dpsc.network.data import Data
from dpsc.network.keys import optional
from dpsc.network.network import Network, data_of
from dpsc.network.values import complain
from dpsc.spreadsheets.csvfiles import read_csv_files
from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import key
from dpsc.spreadsheets.names import Names, loose, name_of
from dpsc.spreadsheets.numerals import PERCENT, read_numbers
from dpsc.spreadsheets.periods import NoPeriod, periods_of
from dpsc.spreadsheets.records import named_columns
from dpsc.spreadsheets.references import no_name
from dpsc.spreadsheets.sheets import Findings, Sheet, Unreadable, frame_sheet
from dpsc.spreadsheets.tables import Cells
from dpsc.spreadsheets.workbooks import Workbook, read_workbook
from dpsc.support.arrays import Bools, Floats
from dpsc.support.errors import InputError, choose
from dpsc.support.output import as_path

Scenario = Floats | Network  # factors for `with_demand_times`, or a network that takes the forecast's place

SCOPES = tuple(map(optional, (FIRM, PRODUCT, ZONE, PERIOD)))
FIELDS = (
    Field("scenario", synonyms="scenarios scenarioname", required=True, form="text"),
    *SCOPES,
    Field(
        "change", synonyms="demandchange changeindemand", required=True, form="fraction", mend="Give one such as +30%"
    ),
    Field("note", synonyms="notes comment comments remark remarks description", form="text"),
)


def scenarios_of(
    data: Data, given: Any, decimal: str | None = None, encoding: str | None = None
) -> dict[str, Scenario]:
    """Each scenario by its name. `dpsc.stress` says what may be given."""
    if isinstance(given, Mapping):
        scenarios = {str(name): _from_value(data, str(name), value) for name, value in given.items()}
    else:
        found = Findings()
        is_file = isinstance(given, str | os.PathLike)
        sheet = _sheet_at(as_path(given), encoding, found) if is_file else frame_sheet("scenarios", given)
        scenarios = _from_sheet(data, sheet, decimal and choose("decimal", decimal, (".", ",")), found)
        for warning in found.warnings:
            warnings.warn(warning, stacklevel=3)
    if not scenarios:
        raise InputError('There are no scenarios. Give some, as in {"boom": "+20%"}, or leave them out.')
    return scenarios


def _from_value(data: Data, name: str, value: object) -> Scenario:
    if isinstance(value, np.ndarray) and value.ndim == 3:  # it has been through `scenarios_of` before
        return value
    if not isinstance(value, Network):
        return demand_factors(data, f'scenario "{name}"', value)
    if set(data_of(value).firms) != set(data.firms) or data_of(value).has_prices != data.has_prices:
        raise InputError(f'scenario "{name}" has other firms, or differs in having prices. Make it with replace.')
    return value


def _sheet_at(path: Path, encoding: str | None, found: Findings) -> Sheet:
    def select(book: Workbook) -> dict[str, str]:
        names = [name for name in book.parts if key(name) in FIELDS[0].spellings] or list(book.parts)
        if len(names) != 1:
            raise InputError(f'{path.name} has several sheets. Call the one that is meant "scenarios".')
        return {"scenarios": names[0]}

    if path.suffix.lower() in (".xlsx", ".xlsm"):
        sheets = read_workbook(path, select)
    else:
        titles = frozenset().union(*(field.spellings for field in FIELDS))
        sheets = read_csv_files({"scenarios": path}, encoding, found, titles)
    if (sheet := sheets["scenarios"]) is None:
        raise found.error()
    return sheet


def _from_sheet(data: Data, sheet: Sheet, decimal: str | None, found: Findings) -> dict[str, Scenario]:
    """A row changes the demand that it names, and an empty cell means all. Rows that overlap multiply."""
    columns = named_columns(sheet, FIELDS, found)
    # A column that narrows a row, such as a region, must not be passed over: the row would then change all demand.
    found.problems += [
        f'{spare.place}: the column "{spare.title}" is not known. Call it firm, product, zone, period or note, or '
        "remove it."
        for spare in found.spare
    ]
    if found.problems:
        raise found.error()
    names, changes = columns["scenario"], _changes(columns["change"], decimal, found)
    scopes = [columns[field.name] for field in SCOPES if field.name in columns]
    demand = data.demand[:, :, None] * data.season_shares()
    scenarios, spellings, first = dict[str, Any](), dict[str, str](), dict[tuple[Any, ...], int]()
    for at, cell in enumerate(names.cells):
        try:
            if cell is None or isinstance(cell, Unreadable):
                raise InputError(no_name(names, at))
            meant = np.ones((1, 1, 1), dtype=bool)
            for cells in scopes:
                meant = meant & _meant(data, cells, at)
        except InputError as error:
            found.problems += error.problems
            continue
        name = spellings.setdefault(loose(name_of(cell)), name_of(cell))
        if not (demand * meant).any():
            found.problems.append(f"{names.place(at)}: the forecast has no such demand. Correct the row, or delete it.")
        elif (earlier := first.setdefault((name, meant.shape, meant.tobytes()), at)) != at:
            found.problems.append(f"{names.place(at)} changes the same demand as row {names.rows[earlier]}. Keep one.")
        scenarios[name] = scenarios.get(name, 1.0) * np.where(meant, 1 + changes[at], 1.0)
    if found.problems:
        raise found.error()
    return scenarios


def _changes(cells: Cells, decimal: str | None, found: Findings) -> Floats:
    changes = read_numbers([cells], decimal, found)[cells]
    is_plain = np.array([cells.unit not in PERCENT and "%" not in str(cell) for cell in cells.cells], dtype=bool)
    is_read = np.isfinite(changes)
    complain(cells, np.isnan(changes), "Give one such as +30% or -10%.", found)
    unclear = "It could be a percentage or a factor. Write it with a % sign: in a workbook, as text, such as '+150%."
    complain(cells, is_read & is_plain & ((changes >= 1) | (changes < -1)), unclear, found)
    complain(cells, is_read & ~is_plain & (changes < -1), "Demand cannot fall by more than 100%.", found)
    return np.where(is_read, changes, 0.0)


def _meant(data: Data, cells: Cells, at: int) -> Bools:
    """The shippers, zones or periods that one cell names, along their own axis of three."""
    cell, kind = cells.cells[at], cells.name
    if cell is None:
        return np.ones((1, 1, 1), dtype=bool)
    if isinstance(cell, Unreadable):
        raise InputError(no_name(cells, at))
    firms = [data.firms[firm] for firm in data.firm_of]
    axes = {"firm": (0, firms), "product": (0, data.products), "zone": (1, data.zones), "period": (2, data.periods)}
    axis, labels = axes[kind]
    names = Names(kind, dict.fromkeys(filter(None, labels)))
    if not names.names:
        raise InputError(f"{cells.place(at)}: the network has no {kind}s. Leave the {kind} empty.")
    places = names.matches(cell) or names.but_for_zeros(cell)
    if not places and kind == "period":
        places = _same_period(name_of(cell), cells.title, names)
    if len(places) != 1:
        raise InputError(f"{cells.place(at)}: {names.complaint(cell)}")
    return np.array([label == names.names[places[0]] for label in labels]).reshape(np.roll([-1, 1, 1], axis))


def _same_period(text: str, title: str, periods: Names) -> list[int]:
    """The place of a period that is written in another way, as July is for Jul."""
    try:
        read = periods_of([text], title)
    except NoPeriod:
        return []
    return periods.matches(read.labels[read.places[text]])
