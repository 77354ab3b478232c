"""Columns beside those that are read. One of a few repeated words sorts the rows into kinds, which may matter."""

import re
from collections.abc import Collection

from dpsc.spreadsheets.headers import REMARKS, keyword, split_title, without_unit
from dpsc.spreadsheets.measures import goods_in, lengths_in, money_in, period_in, scale_in
from dpsc.spreadsheets.names import name_of
from dpsc.spreadsheets.sheets import SpareColumn, cell_at, is_figure
from dpsc.spreadsheets.tables import HeadedSheet
from dpsc.spreadsheets.unseen import some

TOO_FEW_TO_REPEAT, MOST_KINDS, LONGEST_KIND = 3, 12, 30
SWITCH = re.compile(
    "yes|no|y|n|true|false|x|✓|ja|nein|oui|non|s[ií]|open|closed|(in)?active|(not )?allowed|blocked|forbidden|barred|"
    "(in|ex)cluded?|existing|potential|candidate|planned"
)
_LABEL = re.compile(r"(^|\W)(id|code|name|no|nr|number|ref|key)\W*$|#$")
_SORTS = re.compile(r"\b(status|phase|scenario|type|unit|uom|period)\b")  # even if no word repeats
# The last words of titles that only say where or who. One that is missing here costs a needless warning.
_DESCRIBES = re.compile(
    "(^| )(country|state|province|county|region|territory|district|city|town|location|address|street|zip|zipcode|"
    "post(al|code)?|plz|fips|population|sector|industry|contact|manager|phone|tel|telephone|fax|e ?mail|url|website|"
    "supplier|carrier|order|invoice|shipment|line|label|by|updated|modified|created|exported|as of)( (on|at))?$"
)


def spare_columns(table: HeadedSheet, read: Collection[int], told: Collection[int]) -> list[SpareColumn]:
    """The filled columns that are neither read nor copies of those. A message already names those in `told`."""
    columns, unnamed = [], table.unnamed()
    for at in (at for at in range(table.width) if at not in read):
        title, cells = cell_at(table.header, at), table.cells(at)
        names = {cell: name_of(cell) for cell in set(cells) - {None}}
        if names and not any(title == cell_at(table.header, u) and cells == table.cells(u) for u in read):
            texts = [names.get(cell, "") for cell in cells]
            called = f"column {at + 1}" if at in unnamed else f'the column "{name_of(title)}"'
            title = "" if at in unnamed else name_of(title)
            columns.append(SpareColumn(table.sheet.label, table.place, title, texts, called, at in told))
    return columns


def _title_words(column: SpareColumn) -> str:
    return re.sub(r"[\s_.-]+", " ", re.sub("(?<=[a-z])(?=[A-Z])", " ", without_unit(column.title))).lower().strip()


def is_label(column: SpareColumn) -> bool:
    """Whether the title is such as "ID" or "Site code"."""
    return bool(_LABEL.search(_title_words(column)))


def describes(column: SpareColumn) -> bool:
    """Whether the title is that of an address, a note or the like, and no cell belies it."""
    words = [word for word in column.words if len(word) <= LONGEST_KIND and word.count(" ") < 3]
    if REMARKS.fullmatch(split_title(column.title)[0]):
        if 1 < len(column.words) <= sum(map(bool, column.texts)) / 2 and all(map(str.isalpha, column.words)):
            return False  # notes do not repeat like that
        return not any(SWITCH.fullmatch(keyword(word)) or (word.count(" ") < 2 and _is_unit(word)) for word in words)
    if split_title(column.title)[0] == "currency":
        return len(column.words) == 1 and not scale_in(column.words[0])
    title = _LABEL.sub("", _title_words(column))
    return bool(_DESCRIBES.search(title)) and not any(len(w) > 2 and SWITCH.fullmatch(keyword(w)) for w in words)


def sorts_rows(column: SpareColumn) -> bool:
    """Whether the column may say something of the figures, and is more than a name or a note for each row."""
    words, filled = column.words, len(column.texts) - column.texts.count("")
    if describes(column):
        return False
    if len(words) < filled:
        return len(words) <= max(MOST_KINDS, filled / 2)
    if not column.title or len(words) > MOST_KINDS:
        return False
    if _SORTS.search(_title_words(column)) or 2 * sum(map(_is_telling, words)) > filled:
        return True
    return len(words) <= TOO_FEW_TO_REPEAT and not is_label(column) and not all(map(is_figure, words))


def _is_unit(text: str) -> bool:
    return bool(goods_in(text) or lengths_in(text) or money_in(text) or period_in(text) or scale_in(text))


def _is_telling(text: str) -> bool:
    return bool(SWITCH.fullmatch(keyword(text))) or _is_unit(text)


def not_used(column: SpareColumn) -> str:
    """The start of a warning."""
    words = some(f'"{word[:LONGEST_KIND]}{"…" * (len(word) > LONGEST_KIND)}"' for word in column.words)
    return f"{column.place}: {column.called} is not used. It says {words}, but"
