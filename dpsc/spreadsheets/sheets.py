"""The one form that CSV files, worksheets and DataFrames all take before they are understood."""

import math
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dpsc.support.errors import InputError, LimitError

MAX_FILE_BYTES = 100_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000

_SIGN = r"(?:[$€£¥%]|USD|EUR|GBP|CHF)?\s?"
_FIGURE = re.compile(rf"[-+−(]?{_SIGN}[-−]?[.,]?\d+(?:[.,\s'’]\d{{2,3}})*(?:[.,]\d*)?(?:[eE][-+]?\d+)?\s?{_SIGN}\)?")
_DATE = re.compile(r"\d\d?\.\d\d\.\d{4}")


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no value, but must not pass for an empty one."""

    reason: str


@dataclass(frozen=True)
class Merged(Unreadable):
    """A number merged over several cells. As a name it belongs to each; as a figure it could be each or their sum."""

    value: str | int | float


class Shown(float):
    """A number whose format changes it as a name: 2138 shown as 02138."""

    text: str

    def __new__(cls, value: float, text: str) -> "Shown":
        number = super().__new__(cls, value)
        number.text = text
        return number

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shown) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)


class Row(int):
    """The number of a row in a sheet that was joined from several. A message shows where the row first stood."""

    place: str

    def __new__(cls, number: int, place: str) -> "Row":
        row = super().__new__(cls, number)
        row.place = place
        return row

    def __str__(self) -> str:
        label, _, number = self.place.rpartition(", row ")
        return f"{number} of {label}"


Cell = str | int | float | Unreadable | None


@dataclass(frozen=True, eq=False)
class Sheet:
    label: str  # how a message names it
    file: str  # the sheets of one file share a number style
    rows: list[list[Cell]]  # without the empty ones
    numbers: list[int]  # each row's number, as the user sees it
    delimiter: str = ""  # of a CSV file
    hidden_rows: frozenset[int] = frozenset()  # by number
    hidden_columns: frozenset[int] = frozenset()  # by place, from 0
    format_units: Mapping[int, str] = field(default_factory=dict)  # what a column's number format adds, as $ or km

    def place(self, row: int) -> str:
        """How a message names one of `rows`. A DataFrame's header has no number."""
        return self.row(self.numbers[row]) if self.numbers[row] > 0 else self.label

    def row(self, number: int) -> str:
        """How a message names the row with this number."""
        return number.place if isinstance(number, Row) else f"{self.label}, row {number}"

    def without(self, dropped: Container[int]) -> "Sheet":
        """The sheet without some of `rows`."""
        kept = [at for at in range(len(self.rows)) if at not in dropped]
        return replace(self, rows=[self.rows[at] for at in kept], numbers=[self.numbers[at] for at in kept])


@dataclass(frozen=True)
class SpareColumn:
    """A column that is not read."""

    label: str  # of its sheet
    place: str  # of its header
    title: str  # "" if it has none
    texts: list[str]  # "" for an empty cell
    called: str = ""  # how a message names it
    told: bool = False  # whether a warning or a problem names it already

    @cached_property
    def words(self) -> list[str]:
        """Its different texts, in order."""
        return [text for text in dict.fromkeys(self.texts) if text]


@dataclass
class Findings:
    """What a reading turns up. It goes on past a problem, so that one pass finds them all."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    spare: list[SpareColumn] = field(default_factory=list)
    currencies: dict[str, str] = field(default_factory=dict)  # each that was met, and where first

    def error(self) -> InputError:
        # A warning often explains a problem: an uplift of 20 overfills every DC.
        suspect = (f"Also suspect: {warning}" for warning in self.warnings)
        return InputError(*dict.fromkeys([*self.problems, *suspect]))


def make_sheet(label: str, file: str, rows: Iterable[tuple[int, Sequence[Any]]], delimiter: str = "") -> Sheet:
    sheet = Sheet(label, file, [], [], delimiter)
    for number, raw in rows:
        row = [value.strip() or None if type(value) is str else _cell(value) for value in raw]
        if row.count(None) < len(row):
            sheet.rows.append(row)
            sheet.numbers.append(number)
    return sheet


def check_rows(label: str, count: int) -> None:
    if count > MAX_ROWS:
        raise LimitError(f"{label} has {count:,} rows; the limit is {MAX_ROWS:,}. Use fewer rows.")


def check_cells(label: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise LimitError(
            f"{label} spans {rows:,} rows and {columns:,} columns; the limit is {MAX_CELLS:,} cells. "
            "Delete what lies outside the table."
        )


def frame_sheet(label: str, table: object) -> Sheet:
    """A DataFrame, or what makes one. Its index counts as columns unless it only counts the rows."""
    try:
        frame = table.to_frame() if isinstance(table, pd.Series) else pd.DataFrame(table)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{label} is a {type(table).__name__}, not a table. Pass a DataFrame, or use dpsc.read for files."
        ) from error
    check_rows(label, len(frame))
    check_cells(label, *frame.shape)
    index = frame.index
    numbered = index.nlevels == 1 and index.name is None and pd.api.types.is_integer_dtype(index)
    # An unnamed index of whole numbers may yet hold names, so it stays, as a column with no header.
    depth = frame.columns.nlevels
    headers = [
        [*(index.names if level == depth - 1 else [None] * index.nlevels), *_titles(frame.columns, level)]
        for level in range(depth)
    ]
    columns = [index.get_level_values(level).tolist() for level in range(index.nlevels)]
    columns += [frame.iloc[:, c].tolist() for c in range(frame.shape[1])]
    if isinstance(index, pd.RangeIndex) and numbered and index.start == 0:
        headers, columns = [header[1:] for header in headers], columns[1:]
    numbers = index.tolist() if numbered else range(len(frame))
    return make_sheet(label, label, [*((-1, header) for header in headers), *zip(numbers, zip(*columns))])


def _titles(columns: pd.Index, level: int) -> list[Any]:
    """One row of a DataFrame's header, without the titles that pandas makes up for gaps in a header of several."""
    titles = [title[-1] if isinstance(title, tuple) else title for title in columns.get_level_values(level)]
    return [None if re.fullmatch(r"Unnamed: \d+_level_\d+", str(title)) else title for title in titles]


def as_name(cell: Cell) -> Cell:
    return cell.value if isinstance(cell, Merged) else cell


def cell_at(row: Sequence[Cell], at: int) -> Cell:
    return row[at] if at < len(row) else None


def is_figure(cell: Cell) -> bool:
    """Whether a cell looks like a number, in any style."""
    if isinstance(cell, str):
        return len(cell) < 50 and _FIGURE.fullmatch(cell) is not None and not _DATE.fullmatch(cell)
    return isinstance(cell, int | float | Merged)


def _cell(value: Any) -> Cell:
    if type(value) is float:
        return None if math.isnan(value) else value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, Unreadable | Shown):
        return value
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, int | np.integer):
        return int(value) if abs(int(value)) < 1e300 else math.inf
    if isinstance(value, Real | Decimal):
        return _cell(float(value))
    return str(value).strip() or None
