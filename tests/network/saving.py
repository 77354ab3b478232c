"""Tables as rows of text, and the ways to put them on disk."""

import csv
import io
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

import openpyxl
import pytest

import dpsc
from dpsc.network.example import FOLDER

Rows = list[list]
example = cache(dpsc.example)


def tables(name: str = "tiny", **texts: str) -> dict[str, Rows]:
    """An example's tables, with others in place of some."""
    files = {file.stem: file.read_text(encoding="utf-8") for file in sorted((FOLDER / name).glob("*.csv"))}
    return {table: list(csv.reader(io.StringIO(text))) for table, text in (files | texts).items()}


def edited(name: str, *edits: str) -> dict[str, Rows]:
    """An example after edits such as "dcs: West,A -> West,B", or "zones: + Dune,5,5" for a new row."""
    result = tables(name)
    for edit in edits:
        table, _, change = edit.partition(": ")
        text = as_csv(result.get(table, []))
        if change.startswith("+ "):
            text += change[2:]
        else:
            old, new = change.split(" -> ")
            assert old in text
            text = text.replace(old, new, 1)
        result[table] = list(csv.reader(io.StringIO(text)))
    return result


def as_csv(rows: Rows, delimiter: str = ",", **options) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n", **options).writerows(rows)
    return text.getvalue()


def is_number(cell: object) -> bool:
    return isinstance(cell, str) and re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", cell) is not None


def numbers(rows: Rows, change: Callable[[str], object]) -> Rows:
    return [[change(cell) if is_number(cell) else cell for cell in row] for row in rows]


def folder(place: Path, content: dict[str, Rows | str | bytes]) -> Path:
    path = place / "network"
    path.mkdir(exist_ok=True)
    for name, table in content.items():
        text = as_csv(table) if isinstance(table, list) else table
        file = path / (name if "." in name else f"{name}.csv")
        file.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def workbook(place: Path, content: dict[str, Rows], *, number: Callable = float) -> Path:
    book = openpyxl.Workbook(write_only=True)
    for name, rows in content.items():
        sheet = book.create_sheet(name)
        for row in numbers(rows, number):
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(place / "network.xlsx")
    return place / "network.xlsx"


both_formats = pytest.mark.parametrize("save", [folder, workbook])


def problems(path: Path, **options) -> tuple[str, ...]:
    with pytest.raises(dpsc.InputError) as caught:
        dpsc.read(path, **options)
    return caught.value.problems


def says(messages: tuple[str, ...], pattern: str) -> bool:
    """Whether a message has the parts of the pattern, in order. "dcs.csv" also stands for that sheet."""
    plain = [re.sub(r'network\.xlsx, sheet "(\w+)"', r"\1.csv", message) for message in messages]
    return any(re.search(".*".join(map(re.escape, pattern.split(" … "))), message) for message in plain)


def only(messages: tuple[str, ...], pattern: str) -> bool:
    """Whether there is one message, and it fits the pattern."""
    return len(messages) == 1 and says(messages, pattern)
