"""A sheet as a table: its header, its columns, and what is written round them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import key, split_title
from dpsc.spreadsheets.names import name_of
from dpsc.spreadsheets.sheets import Cell, Sheet, Unreadable, as_name, cell_at
from dpsc.support.arrays import Ints
from dpsc.support.errors import InputError
from dpsc.support.formatting import counted, listed

HEADER_DEPTH = 50
_SAVED_INDEX = re.compile(r"(unnamed\d*|index|level\d|\d?)")


@dataclass(frozen=True)
class Caption:
    """Words that may say what figures are in.

    A "unit" is in a header's brackets or a row of units, and a "corner" heads a matrix: both are meant for the figures.
    The rest only may be: the cell "above" a header, a number "format", and a "title" or a note on the whole table.
    """

    text: str
    place: str
    kind: Literal["unit", "corner", "above", "format", "title"]
    column: int | None = None  # None for all


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of one column, and the rows in which they stand."""

    sheet: Sheet
    field: Field
    cells: list[Cell]
    rows: list[int]
    captions: tuple[Caption, ...] = ()
    heading: str = ""  # of a matrix column
    header_place: str = ""
    title: str = ""  # the key of its header

    @property
    def name(self) -> str:
        return self.field.name

    @property
    def unit(self) -> str:
        return next((caption.text.lower() for caption in self.captions if caption.kind in ("unit", "corner")), "")

    def place(self, at: int) -> str:
        column = f', column "{self.heading}"' if self.heading else ""
        return self.sheet.row(self.rows[at]) + column if self.rows else self.sheet.label

    def only(self, kept: Sequence[int]) -> "Cells":
        return replace(self, cells=[self.cells[at] for at in kept], rows=[self.rows[at] for at in kept])

    def distinct(self) -> tuple[list[str], Ints]:
        """The different names as they come, with "" for none, and the place of each cell among them."""
        texts: dict[str, int] = {}
        places = {
            cell: texts.setdefault("" if cell is None or isinstance(cell, Unreadable) else name_of(cell), len(texts))
            for cell in dict.fromkeys(self.cells)
        }
        return list(texts), np.array([places[cell] for cell in self.cells], dtype=np.intp)

    def likewise(self, repeats: Sequence[int]) -> str:
        """The end of a message, for the further cells with the same fault."""
        return f" Likewise in {counted(len(repeats), 'more row')}, from row {self.rows[repeats[0]]}." if repeats else ""


@dataclass(frozen=True)
class HeadedSheet:
    """A sheet below its header."""

    sheet: Sheet
    top: int
    captions: tuple[Caption, ...] = ()

    @property
    def header(self) -> list[Cell]:
        return self.sheet.rows[self.top]

    @property
    def body(self) -> list[list[Cell]]:
        return self.sheet.rows[self.top + 1 :]

    @property
    def width(self) -> int:
        return max(map(len, self.sheet.rows[self.top :]))

    @property
    def place(self) -> str:
        return self.sheet.place(self.top)

    def cells(self, at: int) -> list[Cell]:
        return [row[at] if at < len(row) else None for row in self.body]

    def column(self, at: int, field: Field | str, heading: str = "", *, has_unit: bool = True) -> Cells:
        """The cells below the header. A name alone stands for a column of plain amounts."""
        field = Field(field) if isinstance(field, str) else field
        cells = self.cells(at) if field.is_numeric or self.sheet.delimiter else list(map(as_name, self.cells(at)))
        title, unit = split_title(cell_at(self.header, at))
        captions = [Caption(unit, self.place, "unit")] if unit and has_unit else []
        captions += [caption for caption in self.captions if caption.column in (at, None)]
        if shown := self.sheet.format_units.get(at):
            captions.append(Caption(shown, self.sheet.label, "format"))
        rows = self.sheet.numbers[self.top + 1 :]
        return Cells(self.sheet, field, cells, rows, tuple(captions), heading, self.place, title)

    def find(self, field: Field) -> int | None:
        """Where the column stands, under any of its spellings."""
        keys = [split_title(cell)[0] for cell in self.header]
        for wanted in ({key(field.name)}, field.spellings, field.stand_ins.split()):
            if places := [at for at, k in enumerate(keys) if k in wanted]:
                return self.only(places, field)
        return None

    def only(self, places: list[int], field: Field) -> int | None:
        """The first of the places that could hold a column. Copies are harmless, but rivals are refused."""
        if places[1:] and len({tuple(self.cells(at)) for at in places}) > 1:
            titles = listed(f'"{self.header[at]}"' for at in places)
            raise InputError(f'{self.place}: {titles} could each be "{field.name}". Keep one, or rename the others.')
        return places[0] if places else None

    def unnamed(self) -> list[int]:
        """The filled columns that have no header, or that of a saved index."""
        titles = [cell_at(self.header, at) for at in range(self.width)]
        return [
            at
            for at, title in enumerate(titles)
            if (title is None or (isinstance(title, str) and _SAVED_INDEX.fullmatch(key(title))))
            and any(cell is not None for cell in self.cells(at))
        ]


def find_table(sheet: Sheet, knows: Callable[[Cell], object], expected: str) -> HeadedSheet:
    """Take as the header the first row with the most cells that `knows` accepts."""
    if not sheet.rows:
        raise empty_error(sheet, expected)
    scores = [len({cell for cell in row if cell is not None and knows(cell)}) for row in sheet.rows[:HEADER_DEPTH]]
    if not max(scores):
        first = ", ".join(str(cell) for cell in sheet.rows[0] if cell is not None)[:80]
        raise InputError(f'{sheet.label} has no header row: it starts "{first}". Add one with {expected}.')
    return HeadedSheet(sheet, scores.index(max(scores)))


def empty_error(sheet: Sheet, expected: str) -> InputError:
    return InputError(f"{sheet.label} is empty. It needs the columns {expected}.")


def is_column(cell: Cell, fields: Sequence[Field]) -> bool:
    title = split_title(cell)[0]
    return bool(title) and any(title in field.spellings or title in field.stand_ins.split() for field in fields)
