"""Joining the firms' files, and the broker's, into one network.

A file with one firm is that firm's, and its rates hold for nobody else. Any other file is the broker's, and holds for
all. The rows of all files are joined into sheets whose rows keep their places, and `build` checks those as one network.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from dpsc.network.agreement import agree_on_distances, agree_on_parameters, agree_on_periods, joined_rows
from dpsc.network.columns import FORMAT, NAME_TABLES, TABLES, columns_of
from dpsc.network.parts import Entry, Part, defined_names, open_part, read_part
from dpsc.network.values import check_coordinates
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.sheets import Findings, Row, Sheet
from dpsc.spreadsheets.unseen import some
from dpsc.support.errors import InputError
from dpsc.support.formatting import listed

Spellings = dict[str, dict[str, str]]  # by table: the network's name for each name that one file defines
DEFINED_IN = {"firm": "firms", "dc": "dcs", "current_dc": "dcs", "zone": "zones"}
READ_AS = "was taken for"  # in the note that says whose a file is
OF_ONE_FILE = ("demand", "products", "seasons", "suppliers")  # a firm's rows in two files would count twice


def merged_sheets(
    paths: Sequence[Path], decimal: str | None, encoding: str | None, found: Findings
) -> dict[str, Sheet | None]:
    """The tables of all these files as those of one network. It raises what is wrong in a file or between two."""
    _refuse_repeats(paths)
    parts = [open_part(path, encoding) for path in paths]
    for part in parts:
        _refuse_unfilled(part)
    _stop_at_problems(parts, found)
    _need_tables(parts, found)
    # The broker's spelling and coordinates of a zone come first.
    own = {part: defined_names(part) for part in parts}
    ranked = sorted(parts, key=lambda part: len(own[part].get("firms", ())) == 1)
    names, spellings = _match_names(ranked, own)
    for part in parts:
        read_part(part, names, decimal)
    _stop_at_problems(parts, found)
    for part in parts:
        _respell(part, spellings[part])
        _keep_to_its_firm(part)
    parameters = agree_on_parameters(ranked, found)
    sites = {f"{part.path} {table}": columns for part in parts for table, columns in part.located.columns.items()}
    check_coordinates(sites, {cells: v for part in parts for cells, v in part.numbers.items()}, found)
    _refuse_a_firm_twice(parts, found)
    _stop_at_problems(parts, found)
    agree_on_periods(parts, found)
    agree_on_distances(ranked, found)
    _list_all_products(parts)
    tables = {
        table: joined_rows(table, [e for p in (ranked if table == "zones" else parts) for e in p.entries[table]], found)
        for table in TABLES
        if table != "parameters"
    }
    tables["dcs"].sort(key=lambda entry: "firm" not in entry.cells)  # sites for rent come last
    _tell_of_lacking_columns(parts, found)
    found.warnings += _twin_zones(ranked)
    _stop_at_problems(parts, found)
    _gather(parts, found)
    tables["parameters"] = [Entry("", "", {"parameter": "format", "value": FORMAT}), *parameters]
    return {table: _sheet(table, rows, parts) for table, rows in tables.items() if rows or TABLES[table].required}


def _refuse_repeats(paths: Sequence[Path]) -> None:
    if not paths:
        raise InputError("The list of files is empty. Give the path of each firm's file.")
    for one, other in combinations([path for path in paths if path.exists()], 2):
        if one.samefile(other):
            start = f"{one} is given twice" if one == other else f"{one} and {other} are the same file"
            raise InputError(f"{start}. Give each file once.")


def _refuse_unfilled(part: Part) -> None:
    if part.form == "firm" and part.sheets.keys().isdisjoint(("dcs", "demand")):
        part.found.problems.append(
            f'{part.path} is a form that was not filled in: its sheets "dcs" and "demand" have no rows. Ask the firm '
            "for the filled one, or leave it out."
        )


def _need_tables(parts: Sequence[Part], found: Findings) -> None:
    for table, schema in TABLES.items():
        if schema.required and not any(table in part.sheets for part in parts):
            files = some(part.path for part in parts)
            found.problems.append(f"{files}: there is no {table} table. Add it, or give the file that has it too.")
    _stop_at_problems(parts, found)


def _stop_at_problems(parts: Sequence[Part], found: Findings) -> None:
    if found.problems or any(part.found.problems for part in parts):
        _gather(parts, found)
        raise found.error()


def _gather(parts: Sequence[Part], found: Findings) -> None:
    """Put what each file turned up before what lies between them."""
    for part in reversed(parts):
        found.problems[:0], found.warnings[:0] = part.found.problems, part.found.warnings
        found.notes[:0] = part.found.notes


def _match_names(
    parts: Sequence[Part], own: Mapping[Part, Mapping[str, Sequence[str]]]
) -> tuple[dict[str, list[str]], dict[Part, Spellings]]:
    """All the names of each table. One that an earlier file defines, whatever its case and spaces, is that one."""
    names: dict[str, list[str]] = {table: [] for table in NAME_TABLES}
    spellings: dict[Part, Spellings] = {part: {table: {} for table in NAME_TABLES} for part in parts}
    for part in parts:
        for table, defined in own[part].items():
            known, taken = Names(table, names[table]), set(defined)
            for name in defined:
                places = (matches := known.matches(name)) or known.but_for_zeros(name)
                if len(places) != 1 or (other := known.names[places[0]]) in taken - {name}:
                    names[table].append(name)  # two names of one file stay apart, however alike
                    continue
                spellings[part][table][name] = other
                taken.add(other)
                if not matches:
                    part.found.warnings.append(
                        f'{_label(part, table)}: "{name}" was taken for "{other}" of another file. A spreadsheet drops '
                        "a leading zero: to keep it, format the names as text."
                    )
    return names, spellings


def _label(part: Part, table: str) -> str:
    return sheet.label if (sheet := part.sheets.get(table)) else str(part.path)


def _respell(part: Part, spellings: Spellings) -> None:
    for cells in (entry.cells for entries in part.entries.values() for entry in entries):
        for name in cells.keys() & DEFINED_IN.keys():
            cells[name] = spellings[DEFINED_IN[name]].get(cells[name], cells[name])


def _keep_to_its_firm(part: Part) -> None:
    """If the file is one firm's, make its rates and lanes that firm's own, and refuse any row for a rival."""
    first = part.entries["firms"] or part.entries["demand"]
    firms = {entry.cells.get("firm") for entry in (first[:1] if part.form == "firm" else first)}
    if len(firms) != 1 or part.form == "broker":
        part.found.notes.append(f"{part.path} {READ_AS} the broker's file: its rates and lanes hold for every firm.")
        return
    part.firm = firm = str(*firms)
    part.found.notes.append(f'{part.path} {READ_AS} the file of "{firm}": its rates and lanes hold for that firm.')
    for entries in part.entries.values():
        for entry in [entry for entry in entries if entry.cells.get("firm", firm) != firm][:1]:
            part.found.problems.append(
                f'{entry.place}: this row is for firm "{entry.cells["firm"]}", but the file is that of "{firm}". '
                "Move the row to that firm's file, or to the broker's."
            )
    for entry in (*part.entries["outbound"], *part.entries["outbound_costs"]):
        entry.cells["firm"] = firm
    rates = [entry for entry in part.entries["parameters"] if entry.cells["parameter"] in columns_of("firms")]
    part.entries["parameters"] = [entry for entry in part.entries["parameters"] if entry not in rates]
    if rates and not part.entries["firms"]:
        part.entries["firms"].append(Entry(rates[0].place, rates[0].sheet, {"firm": firm}))
    for entry in rates:
        part.entries["firms"][0].cells.setdefault(entry.cells["parameter"], entry.cells["value"])


def _refuse_a_firm_twice(parts: Sequence[Part], found: Findings) -> None:
    """One problem for each firm: the likely cause is an older copy of its file, which repeats every table."""
    told = set()
    for table in ("firms", *OF_ONE_FILE):
        first: dict[str, Entry] = {}
        for entry in (entry for part in parts if table in part.sheets for entry in part.entries[table]):
            firm = entry.cells.get("firm", "")
            if first.setdefault(firm, entry).sheet != entry.sheet and firm not in told:
                told.add(firm)
                found.problems.append(
                    f'{entry.place}: firm "{firm}" is also in {first[firm].place}. If one file is a copy or an older '
                    "version, leave it out. If these are two firms, give each its own name."
                )


def _list_all_products(parts: Sequence[Part]) -> None:
    """A products table must list every product, but only some firms may have sent one."""
    have = {entry.cells.get("firm") for part in parts for entry in part.entries["products"]}
    for part in parts if have else ():
        rows = {(e.cells["firm"], e.cells["product"]): e for e in part.entries["demand"] if "product" in e.cells}
        part.entries["products"] += [
            Entry(entry.place, entry.sheet, {"firm": firm, "product": product})
            for (firm, product), entry in rows.items()
            if firm not in have
        ]


def _tell_of_lacking_columns(parts: Sequence[Part], found: Findings) -> None:
    """A firm that left out a cost looks cheaper than its rivals. If it left the column empty, a note will do."""
    for table in ("firms", "dcs"):
        columns = [name for name, c in columns_of(table).items() if not c.is_coordinate and c.form != "switch"]
        columns = [name for name in columns if name not in columns_of("parameters")]
        filled = {p: {name for e in p.entries[table] for name in e.cells} for p in parts if p.entries[table]}
        givers = {name: part for name in columns for part in reversed(filled) if name in filled[part]}
        for part in filled:
            lacking = [name for name in givers if name not in filled[part]]
            seen = [name for name in lacking if part.form or name in part.located.columns[table]]
            for names, told in ((seen, found.notes), ([name for name in lacking if name not in seen], found.warnings)):
                if names:
                    taken = listed(f"{name} as {_when_empty(table, name)}" for name in names)
                    told.append(
                        f"{_label(part, table)}: there is nothing for {listed(names)}, though "
                        f"{givers[names[0]].path} gives {names[0]}. It takes {taken}. If that is wrong, fill it in."
                    )


def _when_empty(table: str, name: str) -> str:
    default = columns_of(table)[name].default
    return "unlimited" if name.endswith("capacity") else "0" if default == 0 else "none"


def _twin_zones(parts: Sequence[Part]) -> Iterator[str]:
    """Zones of two files whose names differ, but only in accents and punctuation, or that lie at one spot."""
    first: dict[Any, Entry] = {}
    known: set[str] = set()
    for part in parts:
        own, twins = {entry.cells["zone"] for entry in part.entries["zones"]}, []
        for entry in (entry for entry in part.entries["zones"] if entry.cells["zone"] not in known):
            letters = re.sub(r"\W", "", unicodedata.normalize("NFKD", entry.cells["zone"].casefold()))
            spot = tuple(round(entry.cells[axis], 2) for axis in ("x", "y", "lat", "lon") if axis in entry.cells)
            others = [first.setdefault(mark, entry) for mark in (letters, spot) if mark]
            twins += [(entry, other) for other in others if other.cells["zone"] not in own][:1]
        known |= own
        for entry, other in twins[:1]:
            more = f" Likewise {some(e.cells['zone'] for e, _ in twins[1:])}." if twins[1:] else ""
            yield (
                f'{entry.place}: zone "{entry.cells["zone"]}" looks like the same place as "{other.cells["zone"]}" in '
                f"{other.place}, but they were kept as two zones. If they are one, give them one name.{more}"
            )


def _sheet(table: str, entries: Sequence[Entry], parts: Sequence[Part]) -> Sheet:
    """A column that one file lacks has its default there, spelt out where an empty cell would be refused."""
    # Without the column for shares, a table of suppliers may pass for a mere list.
    always = [key.name for key in TABLES[table].keys] + [n for n in columns_of(table) if n in ("share", "demand")]
    if table == "demand" and any("product" in e.cells for p in parts for rows in p.entries.values() for e in rows):
        always.append("product")  # or a row for a product that nobody ships would hold for all goods
    header = list(dict.fromkeys([*always, *(name for entry in entries for name in entry.cells)]))
    defaults = {name: column.default for name, column in columns_of(table).items() if not column.may_be_empty}
    rows = [[entry.cells.get(name, defaults.get(name)) for name in header] for entry in entries]
    label = f"the {table} table of {some(part.path for part in parts if part.entries[table]) or 'these files'}"
    numbers = [Row(at, entry.place) for at, entry in enumerate(entries, 1)]
    return Sheet(label, label, [list(header), *rows], [-1, *numbers])
