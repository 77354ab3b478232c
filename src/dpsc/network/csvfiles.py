"""CSV files: their encoding and their delimiter."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from pathlib import Path

from dpsc.errors import InputError, LimitError
from dpsc.network.headers import VOCABULARY, split_title
from dpsc.network.sheets import MAX_FILE_BYTES, Findings, Sheet, check_rows, make_sheet
from dpsc.output import FORMULA_START

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 932, 936, 949, 950, 874)]
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
FOREIGN_WORD = re.compile(r"[^\s,;\"|]*[^\x00-\x7f][^\s,;\"|]*")


def read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if size > MAX_FILE_BYTES:
            raise LimitError(f"{path.name} has {size:,} bytes; the limit is {MAX_FILE_BYTES:,}. Merge zones.")
        if not path.is_file():
            raise InputError(f"{path} is not a plain file. Give a CSV file or a workbook.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from error


def read_csv_files(
    paths: Mapping[str, Path], encoding: str | None, found: Findings
) -> dict[str, Sheet | None]:
    """A sheet for each file, or None where a problem was noted."""
    raw = {table: read_bytes(path) for table, path in paths.items()}
    unicode = {table: _unicode(content) for table, content in raw.items()}
    sure = unicodedata.normalize("NFC", "\n".join(text for text in unicode.values() if text))
    legacy = b"\n".join(raw[table] for table, text in unicode.items() if text is None)
    page = encoding or (_code_page(legacy, sure) if legacy else "")
    sheets: dict[str, Sheet | None] = dict.fromkeys(paths)
    for table, path in paths.items():
        try:
            text = unicode[table]
            if text is None:
                text = _decode(path.name, raw[table], page)
                if not encoding and (word := FOREIGN_WORD.search(text)):
                    found.warnings.append(
                        f'{path.name} is not UTF-8, and was read as {page}, which gives "{word[0]}". '
                        'If that is wrong, save it as "CSV UTF-8" or pass --encoding.'
                    )
            sheets[table] = _parse(path.name, text)
        except InputError as error:
            found.problems += error.problems
    return sheets


def _unicode(content: bytes) -> str | None:
    encoding = next((name for mark, name in MARKS.items() if content.startswith(mark)), "utf-8")
    head = content[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 5:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None


def _decode(label: str, content: bytes, encoding: str) -> str:
    try:
        if content.startswith(tuple(MARKS)):
            raise InputError(f'{label} is marked as Unicode but is damaged. Save it again as "CSV UTF-8".')
        return content.decode(encoding)
    except UnicodeError as error:
        raise InputError(f'{label} is neither UTF-8 nor {encoding}. Save it as "CSV UTF-8".') from error
    except LookupError as error:
        raise InputError(f'encoding "{encoding}" is not known. Give one such as cp1252.') from error


def _code_page(content: bytes, sure: str) -> str:
    """The code page that gives the names seen in the Unicode files, or else the likeliest text."""
    from charset_normalizer import from_bytes

    words = re.split(rb"[\r\n,;\t\"]+", content[:1_000_000])
    sample = b" ".join(dict.fromkeys(word for word in words if not word.isascii()))
    readings = {page: text for page in CODE_PAGES if "\ufffd" not in (text := sample.decode(page, "replace"))}
    known = set(FOREIGN_WORD.findall(sure))
    shared = {page: len(known.intersection(FOREIGN_WORD.findall(text))) for page, text in readings.items()}
    pages = [page for page in readings if shared[page] == max(shared.values())]
    # A few short names are too little for statistics, so plausible western text is taken as such.
    if not pages or (pages[0] == "cp1252" and _looks_western(readings["cp1252"])):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=pages, threshold=1.0).best()
    return best.encoding if best else pages[0]


def _looks_western(text: str) -> bool:
    run_of_accents = r"[^\x00-\x7f\s]{3}"
    sign_in_a_word = r"[^\W\d][¡-¬®-³µ¶¸-¿×÷]+[^\W\d]|[£¥¯¹³][a-zà-ÿ]"
    return not re.search(f"{run_of_accents}|{sign_in_a_word}", text)


def _parse(label: str, text: str) -> Sheet:
    if text.startswith("PK\x03\x04") or "\x00" in text.rstrip("\x00"):
        raise InputError(f'{label} is not a text file. Save it as "CSV UTF-8".')
    text = re.sub(r"\r+\n?", lambda ends: "\n" * (1 if "\n" in ends[0] else len(ends[0])), text)
    text = text.rstrip("\x00\x1a")
    check_rows(label, text.count("\n"))
    if declared := re.match(r'"?sep=([^\n"])"?[;,\t]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda candidate: _fitness(text[:200_000], candidate))
    rows: list[tuple[int, list[str]]] = []
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
        for row in reader:
            rows.append((len(rows) + 1, row))
    except csv.Error as error:
        raise _open_quote(label, len(rows) + 1) from error
    for number, row in rows if reader.line_num > len(rows) else ():
        # A stray quote swallows the rows below it. A real line break in a cell is followed by prose.
        for cell in row:
            if any(line.count(delimiter) >= max(len(row) - 1, 1) for line in cell.split("\n")[1:]):
                raise _open_quote(label, number)
    if "'" in text or "=" in text:
        rows = [(number, [_unguard(cell) for cell in row]) for number, row in rows]
    return make_sheet(label, label, rows, delimiter)


def _fitness(text: str, delimiter: str) -> tuple[int, int]:
    """How many known headers this delimiter brings out, and how many rows it splits alike."""
    try:
        rows = list(islice(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 60))
    except csv.Error:
        return 0, 0
    known = max((sum(split_title(cell)[0] in VOCABULARY for cell in row) for row in rows), default=0)
    return known, max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def _unguard(cell: str) -> str:
    """Undo the two ways of keeping a spreadsheet from changing a cell: '=text and ="007"."""
    if cell.startswith("'") and FORMULA_START.match(cell):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _open_quote(label: str, row: int) -> InputError:
    return InputError(f'{label}, row {row}: a quote (") opens here and is not closed. Close or remove it.')
