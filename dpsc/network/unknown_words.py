"""The words about a column's figures that are not known to be true of them. Each is named once."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from dpsc.network.columns import TABLES, Column
from dpsc.network.data import Parameters
from dpsc.spreadsheets.measures import goods_in, money_in, plain
from dpsc.spreadsheets.qualifiers import (
    CARRIAGE,
    GOODS,
    LENGTH,
    MONEY,
    SITES,
    YEAR,
    named,
    not_understood,
    senses_of,
    words_of,
)
from dpsc.spreadsheets.sheets import Findings
from dpsc.spreadsheets.tables import Caption, Cells

# What a header may say of a column, by what the column measures.
_TRUE_OF = {
    "money": f"{MONEY} money currency cost rate variable handling handled net value",
    "money per distance": f"{MONEY} {LENGTH} money currency cost rate",
    "distance": f"{LENGTH} distance way straight line",
    "degrees": "deg degree decimal dd wgs wgs84 84 n north e east",
    "units": f"{GOODS} goods qty quantity volume sales throughput flow max maximum metric no",
    "stock": f"{GOODS} goods qty quantity max maximum no position place space slot",
    "weeks": "week wk demand stock",
    "kg": f"{GOODS} {LENGTH} co2e kgco2 kgco2e",
    "yes or no": "yes no y n true false",
    "": "% fraction share percent ratio factor count",
}
ONCE = "once off time oneoff onetime capex"
_MEANINGS = {
    "unit": "is for one unit of goods",
    "year": "is for one unit of goods and one year",
    "whole": "is one sum that is paid each year, whatever the amount of goods",
    "order": "is one sum that is paid for each order, whatever the amount of goods",
    "once": "is one sum that is paid only once, for one DC",
}


def unknown_words(captions: Iterable[tuple[Cells, Column, Caption]], parameters: Parameters, found: Findings) -> None:
    """One warning for each set of words, and no more than one for a column."""
    first: dict[tuple[str, Column], tuple[str, Caption]] = {}
    for cells, column, caption in captions:
        if (cells.sheet.label, column) not in first and (odd := _unknown(cells, column, caption, parameters)):
            first[cells.sheet.label, column] = " ".join(odd), caption
    by_words: dict[str, list[tuple[Column, Caption]]] = defaultdict(list)
    for (_, column), (words, caption) in first.items():
        if not any(told.startswith(caption.place) and f'says "{caption.text}"' in told for told in found.warnings):
            by_words[words].append((column, caption))
    for words, uses in by_words.items():
        caption = uses[0][1]
        readings = " And ".join(f"{column.name} {_meaning(column)}." for column, _ in uses)
        labels = [name for name, kind in (("unit", GOODS), ("currency", MONEY)) if kind in _known(uses[0][0])]
        label = f"; a label for the {' or the '.join(labels)} belongs in the parameters" * bool(labels)
        start = f"{caption.place}: {named(words.split(), caption.text)}"
        if uses[0][0].basis == "whole" and not set(words.split()).isdisjoint(ONCE.split()):
            readings += " A sum that is paid only once is setup_cost or closing_cost."
        found.warnings.append(f"{start} Here {readings} If that is meant, delete the words{label}.")


def _meaning(column: Column) -> str:
    if column.meaning:
        return column.meaning
    if column.unit.startswith("money"):
        return _MEANINGS[column.basis] + " and one distance_unit" * (column.unit != "money")
    return "is in distance_unit" if column.unit == "distance" else "is taken as it stands"


def _known(column: Column) -> set[str]:
    known = {*column.name.split("_"), *column.spellings, *_TRUE_OF[column.unit].split(), *SITES.split()}
    if column.unit.startswith("money") and column.basis in ("unit", "year"):
        known.add(GOODS)
    if column.basis in ("year", "whole") or not known.isdisjoint(("year", "years", "discount")):
        known.add(YEAR)
    if column.basis in ("whole", "order") or column.unit == "units":
        known.add("total")
    if column.basis == "period":
        known |= {"period", "week", "wk", "weekly", "month", "mo", "monthly", "quarter", "qtr", "quarterly"}
    if column.basis == "once":
        known |= set(ONCE.split())
    if column.basis == "whole":
        known.add("rent")
    return known | (set(CARRIAGE.split()) if column.unit != "units" and column.table != "dcs" else set())


def _unknown(cells: Cells, column: Column, caption: Caption, parameters: Parameters) -> list[str]:
    known, text = _known(column), plain(caption.text)
    for label, kind in ((parameters.unit, GOODS), (parameters.currency, MONEY)):
        known |= {sense for word in words_of(label) for sense in (word, f"{word}es", word[:-1]) if kind in known}
    if caption.kind == "corner":
        known |= {"value", "index", "unnamed"}  # as pandas heads a matrix
    unknown = not_understood(text, " ".join(known))
    words = [word for word in unknown if not (column.mentions and re.fullmatch(column.mentions, word))]
    words += [word for word in _odd_divisors(text, column, caption) if word not in words]
    if caption.kind == "corner" and re.fullmatch(r"[^\W\d]+ (dc|depot|warehouse|customer|zone)s?", text):
        return [word for word in words if senses_of(word) & {"total", YEAR}]  # "Acme depots" says what the rows are
    if caption.kind == "above":  # over its own column, and not the start or the rest of a title
        row = next(row for at, row in enumerate(cells.sheet.rows) if cells.sheet.place(at) == caption.place)
        is_header = row[0] is None and len(text.split()) <= 3 and not cells.heading and not column.is_coordinate
        return words if is_header else []
    return _meant_by_title(words, text, cells, column) if caption.kind == "title" else words


def _odd_divisors(text: str, column: Column, caption: Caption) -> list[str]:
    """Known words in the wrong place: a cost for each lane is not for each unit, nor is demand for each delivery."""
    if caption.kind == "corner":  # where a stroke may part the rows from the columns, as in "DC / zone"
        text = re.sub(r"(\w+) ?/", lambda before: before[0] if money_in(before[1]) else f"{before[1]} ", text)
    divisors = [word for before, word in pairwise(words_of(text)) if before in ("per", "each")]
    if column.unit.startswith("money") and column.basis in ("unit", "year"):
        return [] if goods_in(text) else [word for word in divisors if word in SITES.split()]
    if column.basis == "once" or (column.unit != "units" and column.basis == "unit"):
        return []
    rows = {"site", "location"}.union(*(axis.spellings for axis in TABLES[column.table].keys))
    return [word for word in divisors if word not in rows and (word in SITES.split() or goods_in(word))]


def _meant_by_title(words: list[str], text: str, cells: Cells, column: Column) -> list[str]:
    """A title may say anything. Its words count only where they qualify the name of this column."""
    name = column.name.replace("_", " ")
    if column.table == "parameters" or column.is_coordinate or not re.search(rf"\b{name}s?\b", text):
        return []
    if re.match(rf"\W*(\w+: )?(the |all )?{name}s? (is|are)\b", text):
        return [word for word in words if word not in ("note", "is", "are", "all")]
    before = re.findall(rf"(\w+) (?:\w+ )?{name}|(\w+) {name}", text)
    after = re.findall(rf"{name}s?,? (\(.*?\)|(?:per|of each) \w+)", text)
    close = {word for part in after for word in words_of(part)}
    close |= {word for pair in before for word in pair if senses_of(word) & {"total", YEAR}}
    return [word for word in words if word in close]
