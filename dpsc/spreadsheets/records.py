"""A plain table, with a row for each record, as named columns."""

import difflib
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import TOTAL, key, split_title
from dpsc.spreadsheets.layout import check_above, joined_header, trimmed
from dpsc.spreadsheets.measures import caution, part_of_year_in, time_in
from dpsc.spreadsheets.names import SLIP, are_distinct, name_of
from dpsc.spreadsheets.references import no_name, totals_row
from dpsc.spreadsheets.sheets import Findings, Sheet, SpareColumn, as_name, cell_at
from dpsc.spreadsheets.sides import spare_columns
from dpsc.spreadsheets.spills import check_widths
from dpsc.spreadsheets.tables import HEADER_DEPTH, Cells, HeadedSheet, find_table, is_column
from dpsc.spreadsheets.unseen import counts_rows, some, warn_of_hidden, warn_of_unused
from dpsc.support.errors import InputError, suggestion


def named_columns(
    sheet: Sheet,
    fields: Sequence[Field],
    found: Findings,
    titles: Container[str] = (),
    headed: Mapping[int, Field] | None = None,
) -> dict[str, Cells]:
    """The columns of a plain table, by name. The first field holds the rows' names.

    `titles` are the keys of headers that mean something in other tables, and so are not guessed at here.
    `headed` has further columns by their places, whose titles are headings, as months are. They come last.
    """
    expected = ", ".join(field.name for field in fields if field.required)
    # A table of nothing but names may have no title of its own kind, as in "ID, Name".
    is_bare = not any(is_column(cell, fields) for row in sheet.rows[:HEADER_DEPTH] for cell in row)
    heads = [Field("name")] if is_bare else fields
    whole = joined_header(find_table(sheet, lambda cell: is_column(cell, heads), expected), fields)
    places = _places(whole, fields, titles)
    columns = {at: field for field, at in places.items()} | dict(headed or {})
    keys = [at for field, at in places.items() if field is fields[0] or (field.required and not field.is_numeric)]
    table = trimmed(whole, columns, keys, found)
    check_above(table, found)
    check_widths(table, columns, found)
    spare = {at: name_of(cell) for at, cell in enumerate(table.header) if cell is not None and at not in columns}
    told = _note_spare(table, fields, places, spare, titles, found)
    if all(field in places for field in fields if field.required):
        told += warn_of_unused(whole, [*columns, *told], found)
    warn_of_hidden(table, columns, found)
    if fields[0] in places:
        table = _without_nameless(table, columns, keys, found)
    found.spare += spare_columns(table, columns, told)
    return {field.name: table.column(at, field) for field, at in places.items()} | {
        f"column {at + 1}": table.column(at, field, name_of(as_name(table.header[at])))
        for at, field in (headed or {}).items()
    }


def _places(table: HeadedSheet, fields: Sequence[Field], titles: Container[str]) -> dict[Field, int]:
    places = {field: at for field in fields if (at := table.find(field)) is not None}
    if not any(field.is_coordinate for field in places):
        places |= _geocoded(table, fields, titles)
    if fields[0] not in places:
        called_name = [at for at, cell in enumerate(table.header) if split_title(cell)[0] == "name"]
        # Else a leading column with no header, but for one that only counts the rows from 0.
        if candidates := called_name or [at for at in table.unnamed() if at < 2 and not counts_rows(table.cells(at))]:
            places = {fields[0]: candidates[0]} | places
    return places


def _geocoded(table: HeadedSheet, fields: Sequence[Field], titles: Container[str]) -> dict[Field, int]:
    """Geocoders put a prefix before lat and lon, as in geo_lat."""
    endings = ["" if split_title(c)[0] in titles else re.split(r"[\W_]+", str(c).lower())[-1] for c in table.header]
    matches = {f: [at for at, word in enumerate(endings) if word in f.spellings] for f in fields if f.in_degrees}
    if len({field.form for field, places in matches.items() if places}) < 2:
        return {}
    return {field: at for field, places in matches.items() if (at := table.only(places, field)) is not None}


def _without_nameless(
    table: HeadedSheet, columns: Mapping[int, Field], keys: list[int], found: Findings
) -> HeadedSheet:
    """A row with no name, as one of totals is, is one problem, however many of its cells are empty."""
    sheet, names = table.sheet, table.column(keys[0], columns[keys[0]])
    if names.cells and names.cells.count(None) == len(names.cells):
        raise InputError(f'{table.place}: the column "{names.name}" is empty. Give every row a name.')
    lacking = [at for at, cell in enumerate(table.cells(keys[-1])) if cell is None]
    nameless = [at for at in lacking if names.cells[at] is None]
    totals = [at for at in lacking if TOTAL.fullmatch(str(names.cells[at]))]
    if not (dropped := {table.top + 1 + at for at in nameless + totals}) or len(dropped) == len(names.cells):
        return table
    found.problems += [no_name(names, at) + names.likewise(nameless[1:]) for at in nameless[:1]]
    found.problems += [totals_row(names, at) + names.likewise(totals[1:]) for at in totals[:1]]
    return replace(table, sheet=sheet.without(dropped))


def _note_spare(
    table: HeadedSheet,
    fields: Sequence[Field],
    places: Mapping[Field, int],
    spare: Mapping[int, str],
    titles: Container[str],
    found: Findings,
) -> list[int]:
    """Tell how the headers were understood. It returns the spare columns that a warning or a problem names."""
    label, before = table.sheet.label, (len(found.problems), len(found.warnings))
    for field in fields:
        if field not in places and not field.is_coordinate:
            _note_absence(table, field, list(spare.values()), titles, found)
    for field, at in places.items():
        if split_title(cell_at(table.header, at))[0] != key(field.name):
            found.notes.append(f'{label}: column {at + 1} is read as "{field.name}".')
    if spare:
        found.notes.append(f"{label}: not used: {', '.join(spare.values())}.")
    said = " ".join([*found.problems[before[0] :], *found.warnings[before[1] :]])
    return [at for at, title in spare.items() if f'"{title}"' in said]


def note_as_read(column: SpareColumn, name: str, found: Findings) -> None:
    """Correct the notes, for a spare column that is read after all."""
    start = f"{column.label}: not used: "
    at = next(at for at, note in enumerate(found.notes) if note.startswith(start))
    rest = f", {found.notes[at][len(start) : -1]}, ".replace(f", {column.title}, ", ", ", 1)[2:-2]
    found.notes[at : at + 1] = [
        f'{column.label}: "{column.title}" is read as "{name}".',
        *[f"{start}{rest}."] * bool(rest),
    ]


def _note_absence(table: HeadedSheet, field: Field, spare: list[str], titles: Container[str], found: Findings) -> None:
    """A column that may be left out must not be lost to a slip in its title."""
    missing = f'{table.place}: the column "{field.name}" is missing.'
    if field.required:
        found.problems.append(f"{missing} {_mend(field, spare)}")
        return
    unknown = {
        split_title(title)[0]: title
        for title in spare
        if split_title(title)[0] not in titles and not _is_opposite(title, field.name)
    }
    alike = difflib.get_close_matches(key(field.name), unknown, n=1, cutoff=SLIP)
    if alike and field.usual:
        title = unknown[alike[0]]
        found.problems.append(f'{missing} Did you mean "{title}"? Rename it, or remove it.{_caution(title, field)}')
    elif alike := alike or [k for k in unknown if field.is_numeric and key(field.name) in k]:
        title = unknown[alike[0]]
        found.warnings.append(
            f'{table.place}: there is no column "{field.name}". Did you mean "{title}"? If so, rename it.'
            + _caution(title, field)
        )


def _caution(title: str, field: Field) -> str:
    """To rename "Annual warehousing cost" would hide the word that says it is something else."""
    has_more = key(field.name) in split_title(title)[0]
    return caution(title) or " Keep its other words, in brackets after the name, so that they are checked." * has_more


def _is_opposite(title: str, name: str) -> bool:
    return are_distinct(re.sub(r"\d", "", title), name)


def _mend(field: Field, spare: list[str]) -> str:
    """How to supply a column that is needed, without losing what the title of its stand-in says."""
    periods = [title for title in spare if part_of_year_in(title)]
    if field.is_numeric and periods[1:]:
        return f"The columns {some(periods)} are parts of a year. Add it, with the sum for a whole year."
    spare = [
        title for title in spare if not (field.is_numeric and time_in(title) and key(field.name) not in key(title))
    ]
    named = [title for title in spare if key(field.name) in key(title)]
    if near := named[:1] or [title for title in spare if suggestion(field.name, [title])][:1]:
        return f'Did you mean "{near[0]}"? Rename it.{_caution(near[0], field) if field.is_numeric else ""}'
    cautions = "".join(map(caution, spare[:3])) if field.is_numeric else ""
    return f"Add it, or rename the one that holds it.{cautions}" if spare else "Add it."
