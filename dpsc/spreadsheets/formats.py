"""The number formats of a workbook that say something: zeros that pad a name, or a unit."""

import re
from dataclasses import dataclass
from xml.etree import ElementTree

BUILT_IN = dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$#,##0")  # the currency of the user's country
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(General|.)', re.DOTALL | re.IGNORECASE)


@dataclass(frozen=True)
class NumberFormat:
    parts: tuple[str | None, ...]  # text, and None for each digit; empty if it is the format of an amount
    unit: str

    def name(self, value: float) -> str:
        """A whole number as it is shown, or "" if that is no other name."""
        if not self.parts or value < 0 or value != value // 1 or value > 1e15:
            return ""
        count = self.parts.count(None)
        digits = str(int(value)).zfill(count)
        spare = len(digits) - count  # further digits go before the first
        places = iter([digits[: spare + 1], *digits[spare + 1 :]])
        text = "".join(next(places) if part is None else part for part in self.parts)
        return "" if text.strip() == str(int(value)) else text


def number_format(code: str) -> NumberFormat:
    """
    >>> number_format("00000").name(2138), number_format('"Z"00-0').name(57), number_format('#,##0 "km"').unit
    ('02138', 'Z05-7', 'km')
    """
    parts: list[str | None] = []
    signs = ""
    for quoted, escaped, currency, sign in _TOKEN.findall(code.split(";")[0]):
        if sign == "0":
            parts.append(None)
        elif sign and sign not in "-/ ()$€£¥":
            signs += sign
        else:
            parts.append(quoted + escaped + currency + sign)
    unit = "".join(part or "" for part in parts).strip(" -/()")
    # A comma after the digits shows thousands, and its "k" says nothing of the stored number.
    if re.search(r"[0#],+(?![0#,])", code) or re.search("[dmyhs]", signs, re.IGNORECASE):
        unit = ""
    is_name = None in parts and not signs and not re.search("[$€£¥]", unit)
    return NumberFormat(tuple(parts) if is_name and parts != [None] else (), unit)


def telling_formats(styles: bytes) -> dict[bytes, NumberFormat]:
    """The formats that pad a name or show a unit, by the number of the cell style that has them."""
    root = ElementTree.fromstring(styles)
    codes = BUILT_IN | {f.get("numFmtId", ""): f.get("formatCode", "") for f in root.iterfind("{*}numFmts/{*}numFmt")}
    formats = {identity: number_format(code) for identity, code in codes.items()}
    return {
        str(at).encode(): found
        for at, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        if (found := formats.get(style.get("numFmtId", ""))) and (found.parts or found.unit)
    }
