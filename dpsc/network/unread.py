"""Columns that are not read, though they may say where goods can go or what the figures are."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from dpsc.network.alone import check_standing_alone
from dpsc.network.checks import Place
from dpsc.network.columns import DC, FIRM, FORMAT, PRODUCT, TABLES, TO_ADD, columns_of
from dpsc.network.data import ANY_STORAGE, Data, kinds_in
from dpsc.spreadsheets.dates import DAY, other_range, other_than_a_year, readings_of
from dpsc.spreadsheets.headers import REMARKS, key, keyword, split_title
from dpsc.spreadsheets.measures import period_in
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.pairs import PairCells
from dpsc.spreadsheets.records import note_as_read
from dpsc.spreadsheets.sheets import Findings, Sheet, SpareColumn
from dpsc.spreadsheets.sides import SWITCH, describes, is_label, not_used, sorts_rows
from dpsc.spreadsheets.tables import is_column

ENOUGH_ROWS = 12  # to tell how much time one firm's rows cover
_STORAGE_TITLE = re.compile(
    "(storage)?temp(erature?)?(zone|regime|class|range|band|type|requirement)?s?|"
    "storage(zone|regime|class|kind|condition|need|requirement)s?"
)
_TODAY = re.compile("current|today")
_MENDS = {
    "outbound": 'To close a lane, write "no" in a column headed "allowed".',
    "inbound": 'To bar a firm from a DC, write "no" in a column headed "allowed".',
    "firms": 'To leave a firm out, delete its rows. For what its goods need, use a column "storage".',
    "dcs": 'To leave a DC out, delete its rows. To keep firms out of it, use "storage" or the inbound table.',
}

Sheets = Mapping[str, Sheet | None]


def _spare(sheets: Sheets, table: str, found: Findings) -> list[SpareColumn]:
    sheet = sheets.get(table)
    return [column for column in found.spare if sheet and column.label == sheet.label and not column.told]


def unread_columns(sheets: Sheets, firms: Names | None, demand: Sequence[PairCells], found: Findings) -> list[str]:
    """A warning for each further column that is not understood, and for dates of demand that cover no year."""
    warnings = []
    for table, schema in TABLES.items():
        whole, columns = schema.part_of or table, _spare(sheets, table, found)
        columns = [column for column in columns if not is_column(column.title, schema.keys)]
        if table == "demand" and demand and firms:
            dated = [column for column in columns if not is_label(column) and readings_of(column.words)]
            warnings += list(_odd_dates([column for column in dated if not describes(column)], demand[0], firms))[:1]
            columns = [column for column in columns if column not in dated]
        for column in columns:
            is_firm = is_column(column.title, [FIRM]) or (firms and all(map(firms.matches, column.words)))
            if whole == "outbound" and is_firm:
                warnings.append(
                    f"{column.place}: {column.called} is not used, so each row holds for every firm. If a row is only "
                    f'for the firm that it names, head the column "firm" and set the parameter format to {FORMAT}. If '
                    "the rows are for all firms, delete the column."
                )
            elif table == "parameters" and REMARKS.fullmatch(split_title(column.title)[0]):
                continue  # a note is weighed with the value beside it
            elif sorts_rows(column) or (table == "demand" and _may_be_dates(column)):
                mend = _MENDS.get(whole, "To leave a row out, delete it.")
                if table == "demand" and is_column(column.title, [PRODUCT]):
                    mend = "To plan each product by itself, list them in a products table."
                elif table == "demand" and (is_column(column.title, [DC]) or _TODAY.search(key(column.title))):
                    mend = 'If it names the DC that serves each row today, head it "current_dc".'
                where = f" That column belongs in the {whole} table." * (whole != table)
                warnings.append(
                    f"{not_used(column)} every row counts, and its figures are taken as they stand, in one unit and "
                    f"for one year. {mend}{where} If the column is only a note, delete it."
                )
    return warnings


def _may_be_dates(column: SpareColumn) -> bool:
    """Dates in a form that is not known may differ in every row."""
    is_plain = not column.title or is_label(column) or describes(column)
    return not is_plain and all(re.search(r"\d\W\w|\w\W?\d", word) and not word.isdigit() for word in column.words)


def _odd_dates(columns: list[SpareColumn], demand: PairCells, firms: Names) -> Iterator[str]:
    """Dates that cover more or less than a year, for all firms together or for one."""
    mend = "but demand is for one year, and every row counts. Keep one year's rows, or scale the figures to a year."
    by_day = [column for column in columns if readings_of(column.words)[0][1] == DAY]
    fixed = [column for column in by_day if len(column.words) == 1]
    if len(fixed) == len(by_day) == 2:  # a start and an end
        if span := other_range(*(column.words[0] for column in fixed)):
            yield f'{fixed[0].place}: "{fixed[0].title}" to "{fixed[1].title}" is {span}, {mend}'
        return
    # One date on every row says when the table was made, unless the rows are shipments or it names their period.
    varying = [column for column in by_day if column not in fixed]
    is_added = demand.values.title == key(TO_ADD)
    periods = [c for c in fixed if is_added or "period" in key(c.title) or period_in(c.title, is_unit=True)]
    for column in varying or [column for column in columns if column not in by_day] or periods:
        if span := other_than_a_year(column.words):
            yield f"{column.place}: {column.called} covers {span}, {mend}"
        texts = np.array(column.texts, dtype=object)
        for at, firm in enumerate(firms.names):
            own = texts[(demand.first == at) & (texts != "")]
            if len(own) >= ENOUGH_ROWS and (span := other_than_a_year(set(own))):
                yield f'{column.place}: {column.called} of firm "{firm}" covers {span}, {mend}'


def with_storage(data: Data, sheets: Sheets, place: Place, found: Findings) -> Data:
    """Look for storage under other titles. It is read where that is beyond doubt, and there is a warning either way."""
    sides = [_candidates(data, sheets, table, found) for table in ("firms", "dcs")]
    pairs = [pair for pair in product(*sides) if any(column.place for column in pair)]
    # These columns are understood here, or get a warning that says more than the general one.
    general = tuple(not_used(c) for table in ("firms", "dcs") for c in _titled(sheets, table, found))
    found.warnings[:] = [warning for warning in found.warnings if not (pairs and warning.startswith(general))]
    pairs = [pair for pair in pairs if _would_restrict(*pair)]
    clear = [pair for pair in pairs if all(map(_is_storage, pair))]
    for pair in pairs:
        unread = [column for column in pair if column.place]
        subject = f'{unread[0].place}: the column "{unread[0].title}"'
        subject += f', like "{unread[1].title}" in {unread[1].label},' if unread[1:] else ""
        rename = f'head {"both" if unread[1:] else "it"} "storage"'
        if clear == [pair] and (stored := _stored(data, pair, place)):
            data = stored
            for column in unread:
                note_as_read(column, "storage", found)
            found.warnings.append(
                f"{subject} was read as storage, so a firm uses only the DCs that offer its kind. To leave no doubt, "
                f"{rename}. If that is not meant, delete it."
            )
        else:
            found.warnings.append(
                f"{subject} is not used, so it keeps no firm out of any DC. If it says what storage a firm needs and "
                f"a DC offers, {rename}. If it is only a note, delete it."
            )
    return data


def _titled(sheets: Sheets, table: str, found: Findings) -> list[SpareColumn]:
    return [c for c in _spare(sheets, table, found) if _STORAGE_TITLE.fullmatch(split_title(c.title)[0])]


def _candidates(data: Data, sheets: Sheets, table: str, found: Findings) -> list[SpareColumn]:
    """The columns titled as storage. The table's own storage, if it has any, is among them with no place."""
    nothing = columns_of(table)["storage"].words
    columns = [
        replace(column, texts=["" if keyword(text) in nothing else text for text in column.texts])
        for column in _titled(sheets, table, found)
    ]
    if "storage" in data.given[table]:
        columns.append(SpareColumn("", "", "storage", data.given[table]["storage"].tolist()))
    return columns


def _is_storage(column: SpareColumn) -> bool:
    """Figures such as 2-8 °C are ranges, which do not match as words do, and yes and no name no kind."""
    is_vague = re.search(r"\d", "".join(column.words)) or all(SWITCH.fullmatch(keyword(w)) for w in column.words)
    return not column.place or not is_vague


def _would_restrict(needs: SpareColumn, offers: SpareColumn) -> bool:
    """Whether some DC lacks what some firm has."""
    needed = frozenset().union(*map(kinds_in, needs.words))
    return any(not needed <= kinds and ANY_STORAGE not in kinds for kinds in map(kinds_in, offers.texts))


def _stored(data: Data, pair: Sequence[SpareColumn], place: Place) -> Data | None:
    """The network with this storage. A guess must not replace the true column, or get a valid network refused."""
    given, trial = dict(data.given), Findings()
    for table, column in zip(("firms", "dcs"), pair):
        if column.place and "storage" in given[table]:
            return None
        given[table] = {**given[table], "storage": np.array(column.texts)}
    stored = replace(data, given=given)
    check_standing_alone(stored, place, trial)
    return None if trial.problems else stored
