"""CSV files: their delimiter and their quotes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Container, Mapping
from itertools import islice
from pathlib import Path

from dpsc.spreadsheets.decoding import SAVE_AGAIN, decode_files
from dpsc.spreadsheets.headers import split_title
from dpsc.spreadsheets.sheets import MAX_FILE_BYTES, Findings, Sheet, check_cells, check_rows, make_sheet
from dpsc.support.errors import InputError, LimitError
from dpsc.support.output import FORMULA_START

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
PEEK_BYTES = 20_000


def read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if size > MAX_FILE_BYTES:
            raise LimitError(f"{path.name} has {size:,} bytes; the limit is {MAX_FILE_BYTES:,}. Use fewer rows.")
        if not path.is_file():
            raise InputError(f"{path} is not a plain file. Give a CSV file or a workbook.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from error


def read_csv_files(
    paths: Mapping[str, Path], encoding: str | None, found: Findings, titles: Container[str]
) -> dict[str, Sheet | None]:
    """A sheet for each file, or None where a problem was noted.

    `titles` are the keys of the headers to expect. The delimiter is the one that brings out most of them.
    """
    texts = decode_files({path.name: read_bytes(path) for path in paths.values()}, encoding, found)
    sheets: dict[str, Sheet | None] = dict.fromkeys(paths)
    for table, path in paths.items():
        try:
            if path.name in texts:
                sheets[table] = _parse(path.name, texts[path.name], titles)
        except InputError as error:
            found.problems += error.problems
    return sheets


def peek_csv(path: Path) -> Sheet:
    """The start of a file that is no table of ours, roughly split. It is empty if the file cannot be read."""
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            text = file.read(PEEK_BYTES).replace(b"\x00", b"").decode("utf-8", "replace")
    except OSError:
        text = ""
    # A comma before a space is prose.
    rows = ([cell.strip('"') for cell in re.split(r"[;\t|]|,(?! \D)", line)] for line in text.splitlines())
    return make_sheet(path.name, path.name, enumerate(rows, 1))


def _parse(label: str, text: str, titles: Container[str]) -> Sheet:
    text = text.rstrip("\x00\x1a")
    if text.startswith("PK\x03\x04") or "\x00" in text:
        raise InputError(f"{label} is not a text file. {SAVE_AGAIN}")
    text = re.sub(r"\r+\n?", lambda ends: "\n" * (1 if "\n" in ends[0] else len(ends[0])), text)
    check_rows(label, text.count("\n"))
    if declared := re.match(r'"?sep=([^\n"])"?[;,\t]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda candidate: _fitness(text[:100_000], candidate, titles))
    lines = text.split("\n")
    check_cells(label, len(lines), max(line.count(delimiter) for line in lines) + 1)
    rows = _split(label, text, delimiter)
    if "'" in text or "=" in text:
        rows = [[_unguard(cell) for cell in row] for row in rows]
    return make_sheet(label, label, enumerate(rows, 1), delimiter)


def _split(label: str, text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    shared: dict[str, str] = {}  # a long table repeats its names, and one copy of each halves the memory
    # The added empty line comes out as an empty row, unless a quote is still open at the end.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=delimiter != " ")
    try:
        for row in reader:
            rows.append(list(map(shared.setdefault, row, row)))
    except csv.Error as error:
        raise _open_quote(label, len(rows) + 1) from error
    for number, row in enumerate(rows if reader.line_num > len(rows) else (), 1):
        # A stray quote swallows the rows below it. A real line break in a cell is followed by prose.
        for cell in row:
            if any(line.count(delimiter) >= max(len(row) - 1, 1) for line in cell.split("\n")[1:]):
                raise _open_quote(label, number)
    if rows[-1]:
        raise _open_quote(label, len(rows))
    return rows


def _fitness(text: str, delimiter: str, titles: Container[str]) -> tuple[int, int]:
    """How many known headers this delimiter brings out, and how many rows it splits alike."""
    rows = list(islice(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 60))
    known = [sum(split_title(cell)[0] in titles for cell in row) for row in rows]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if any(known):
        return max(known), widths[len(rows[known.index(max(known))])]
    return 0, max(widths.values(), default=0)


def _unguard(cell: str) -> str:
    """Undo the two ways of keeping a spreadsheet from changing a cell: '=text and ="007"."""
    if cell.startswith("'") and FORMULA_START.match(cell):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _open_quote(label: str, row: int) -> InputError:
    return InputError(f'{label}, row {row}: a quote (") opens here and is not closed. Close or remove it.')
