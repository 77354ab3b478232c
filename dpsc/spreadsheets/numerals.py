"""Numbers as people write them: 1,234.5 and 1.234,5, $12, 20%."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import keyword
from dpsc.spreadsheets.sheets import Cell, Findings, Unreadable
from dpsc.spreadsheets.tables import Cells
from dpsc.support.arrays import Floats
from dpsc.support.formatting import listed

LARGEST = 1e30  # products of a few such numbers stay finite
PERCENT = ("%", "percent")
AMOUNT = Field("amount")

# The two forms that fill large tables have short cuts: 1.234, which could be either, and plain numbers.
_EITHER = re.compile(r"(-?[1-9][0-9]{0,2})([.,])([0-9]{3})")
_PLAIN = re.compile(r"(?!-?[1-9][0-9]{0,2}[.,][0-9]{3}$)-?[0-9]+(?:([.,])[0-9]+)?")
_CURRENCY = re.compile(
    r"(?:US|R|C|A)?[$¢£¤¥֏฿₠-₿]|(?<![A-Z])(?:USD|EUR|GBP|CHF|SEK|NOK|DKK|PLN|CZK|HUF|JPY|CNY|INR|KR\.?|ZŁ)(?![A-Z])",
    re.IGNORECASE,
)
_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "PLN": "ZŁ", "JPY": "¥", "CNY": "¥", "INR": "₹"}
_STYLES = {
    decimal: re.compile(
        rf"[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:([{group} '])(?:[0-9]{{2}}\1)*[0-9]{{3}}(?:\1[0-9]{{3}})*))"
        rf"(?:[{decimal}][0-9]*)?(?<=[0-9{decimal}])(?:[eE][+-]?[0-9]+)?"
    )
    for decimal, group in (".,", ",.")
}


@dataclass(frozen=True)
class Numeral:
    """What a cell is worth under each decimal mark that could explain it."""

    readings: dict[str, float]
    currency: str = ""

    @property
    def ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


def numeral(text: str, field: Field = AMOUNT, unit: str = "") -> Numeral:
    """
    >>> numeral("$1,234").readings, numeral("1.234,5").readings
    ({'.': 1234.0, ',': 1.234}, {',': 1234.5})
    """
    never_thousands = field.in_degrees or field.size == "small"
    if not never_thousands and field.form != "fraction" and (either := _EITHER.fullmatch(text)):
        small, large = float(f"{either[1]}.{either[3]}"), float(either[1] + either[3])
        return Numeral({mark: small if mark == either[2] else large for mark in ".,"})
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").lstrip("'")
    currency = currency_in(text)
    text = _CURRENCY.sub("", text, count=1).strip()
    divisor = 1
    if field.form == "fraction" and (text.endswith("%") or unit in PERCENT):
        text, divisor = text.removesuffix("%"), 100
    if field.in_degrees and (compass := re.fullmatch(r"([0-9.,]+) ?°? ?([NSEW])", text)):
        if (compass[2] in "NS") == (field.form == "latitude"):
            text = ("-" if compass[2] in "SW" else "") + compass[1]
    elif field.in_degrees:
        text = text.removesuffix("°")
    text = re.sub(r"^\((.*)\)$|^- +(.*)|^(.+)-$", r"-\1\2\3", text.strip())
    readings = {}
    for decimal, style in _STYLES.items():
        if style.fullmatch(text) and re.search("[0-9]", text.lower().partition("e")[0]):
            digits = re.sub(rf"[^0-9eE+\-{decimal}]", "", text).replace(",", ".")
            readings[decimal] = float(digits) / divisor
    if never_thousands:
        readings = {mark: value for mark, value in readings.items() if abs(value) < 1000} or readings
    return Numeral(readings, currency)


def currency_in(text: str) -> str:
    sign = match[0].upper().rstrip(".") if (match := _CURRENCY.search(text)) else ""
    return _SAME_CURRENCY.get(sign, sign)


def read_numbers(
    columns: Sequence[Cells], decimal: str | None, found: Findings, currency: Cells | None = None
) -> dict[Cells, Floats]:
    """The columns' values. An empty cell is NaN; one whose problem has been noted is infinite.

    `currency` is a cell that names the currency, with which every sign of one must then agree.
    """
    values = {}
    texts: dict[Cells, dict[int, Numeral]] = {}
    marks: dict[Cells, dict[str, int]] = {}  # each decimal mark that a column proves, and where first
    for column in columns:
        values[column], texts[column], marks[column] = _first_pass(column, found)
    by_file: dict[str, set[str]] = defaultdict(set)
    by_delimiter: dict[str, set[str]] = defaultdict(set)
    for column in columns:
        # Coordinates are often pasted in with their points, whatever the style of the rest.
        if not column.field.is_coordinate or column.sheet.delimiter == ",":
            by_file[column.sheet.file].update(marks[column])
        by_delimiter[column.sheet.delimiter].update(marks[column])
    told = set()
    for column in columns:
        sheet = column.sheet
        if len(marks[column]) > 1:
            point, comma = marks[column]["."], marks[column][","]
            found.problems.append(
                f'{column.place(comma)}: "{column.cells[comma]}" has a decimal comma, but '
                f'"{column.cells[point]}" in row {column.rows[point]} has a point. Write them alike.'
            )
        own = set(marks[column]) or set(decimal or "") or by_file[sheet.file]
        for at, cell in texts[column].items():
            mark = next(iter(cell.readings))
            if cell.ambiguous:
                mark = _only(own) or decimal or _inferred(column, at, own, by_delimiter[sheet.delimiter])
                usual = mark == "." and _plainly_decimal(column, at)
                if not (_only(own) or decimal or usual or (sheet.file, mark) in told):
                    told.add((sheet.file, mark))
                    _tell(column, at, cell, mark, found)
            values[column][at] = cell.readings.get(mark, math.inf)
    _check_currencies(texts, currency, found)
    return values


def _check_currencies(texts: Mapping[Cells, Mapping[int, Numeral]], named: Cells | None, found: Findings) -> None:
    currencies = {currency_in(str(named.cells[0])): named.place(0)} if named else {}
    for column, cells in texts.items():
        currencies.setdefault(currency_in(column.unit), column.header_place)
        for at, cell in cells.items():
            if cell.currency not in currencies:
                currencies[cell.currency] = column.place(at)
    currencies.pop("", None)
    found.currencies |= currencies
    check_one_currency(currencies, found)


def check_one_currency(currencies: dict[str, str], found: Findings) -> None:
    """`currencies` has the place at which each is named."""
    if currencies.keys() & {"SEK", "NOK", "DKK"}:  # each of these is written kr
        currencies.pop("KR", None)
    if len(currencies) > 1:
        places = listed(f"{currency} ({place})" for currency, place in currencies.items())
        found.problems.append(f"Money is given in {places}. Convert it all to one currency.")


def _first_pass(column: Cells, found: Findings) -> tuple[Floats, dict[int, Numeral], dict[str, int]]:
    """Read the cells that need no style, and gather the others."""
    values = np.full(len(column.cells), np.nan)
    texts: dict[int, Numeral] = {}
    marks: dict[str, int] = {}
    faults: dict[str, list[int]] = defaultdict(list)  # cells that differ only in their digits have one cause
    field = column.field
    in_percent = field.form == "fraction" and column.unit in PERCENT
    for at, cell in enumerate(column.cells):
        if cell is None:
            continue
        value = math.inf
        if isinstance(cell, int | float):
            if cell == math.inf and cell in field.words.values():
                values[at] = cell
                continue
            # A spreadsheet stores 20% as 0.2, whatever the header says.
            value = cell / 100 if in_percent and cell >= 1 else float(cell)
        elif isinstance(cell, str):
            if not in_percent and (plain := _PLAIN.fullmatch(cell)):
                value = float(cell.replace(",", "."))
                if plain[1]:
                    marks.setdefault(plain[1], at)
            elif (word := keyword(cell)) in field.words:
                values[at] = field.words[word]
                continue
            elif (text := numeral(cell, field, column.unit)).readings:
                value = max(text.readings.values(), key=abs)
                if abs(value) < LARGEST:
                    texts[at] = text
                if len(text.readings) == 1:
                    marks.setdefault(next(iter(text.readings)), at)
        if abs(value) >= LARGEST:
            faults[cell.reason if isinstance(cell, Unreadable) else re.sub(r"[\d.,]+", "0", str(cell))].append(at)
            value = math.inf
        values[at] = value
    for at, *repeats in faults.values():
        fault = _fault(column.cells[at], field)
        found.problems.append(f"{column.place(at)}: {column.name} {fault}.{column.likewise(repeats)}")
    return values, texts, marks


def _fault(cell: Cell, field: Field) -> str:
    if isinstance(cell, Unreadable):
        return cell.reason
    if not isinstance(cell, str) or numeral(cell).readings or cell.lower().lstrip("+-") in ("inf", "infinity"):
        mend = field.mend if math.inf in field.words.values() else "Give a finite number"
        return f"is {cell}, which is infinite or too large. {mend}"
    if cell.startswith("="):
        return f'"{cell}" is a formula with no stored value. Replace it with its value'
    if field.form == "switch":
        return f'"{cell[:60]}" is neither yes nor no. {field.mend}'
    has_unit = field.form != "fraction" and re.fullmatch(r"\W?\d[\d.,]* ?/?[^\W\d][\w /.]*", cell)
    convert = ". A unit in a cell is not applied, so convert the figure if others are in another" if has_unit else ""
    return f'"{cell[:60]}" is not a number. {field.mend}{convert}'


def _only(marks: set[str]) -> str:
    return next(iter(marks)) if len(marks) == 1 else ""


def _inferred(column: Cells, at: int, own: set[str], siblings: set[str]) -> str:
    """The decimal mark for a file that shows none itself, where what surrounds it leaves little doubt."""
    if own:
        return ""
    delimiter = column.sheet.delimiter
    if _plainly_decimal(column, at) and delimiter in (",", "") and "," not in siblings:
        return "."
    # Files with one delimiter in one folder were very likely saved alike.
    return _only(siblings) if delimiter else ""


def _plainly_decimal(column: Cells, at: int) -> bool:
    """A point in a column where three decimals are usual."""
    return "." in str(column.cells[at]) and column.field.size != "large"


def _tell(column: Cells, at: int, cell: Numeral, mark: str, found: Findings) -> None:
    either = " or ".join(f"{value:.12g}" for value in cell.readings.values())
    start = f'{column.place(at)}: {column.name} "{column.cells[at]}" could be {either}'
    mend = 'name the decimal mark with --decimal "." or "," (decimal= in Python).'
    if mark:
        found.warnings.append(
            f"{start}. It was read as {cell.readings[mark]:.12g}, in the style of other columns, "
            f"and so were those like it. If that is wrong, {mend}"
        )
    else:
        found.problems.append(f"{start}, and nothing else tells which. Drop the thousands separators, or {mend}")
