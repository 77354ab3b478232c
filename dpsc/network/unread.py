"""Columns of words that are not read, though they seem to say where goods may go."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from dpsc.network.checks import Place, check_standing_alone
from dpsc.network.columns import FIRM, TABLES, columns_of
from dpsc.network.data import ANY_STORAGE, Data, kinds_in
from dpsc.spreadsheets.headers import REMARKS, keyword, split_title
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.records import note_as_read
from dpsc.spreadsheets.sheets import Findings, Sheet, SpareColumn

MOST_KINDS, LONGEST_KIND = 8, 30
_SWITCH = re.compile(
    "yes|no|y|n|true|false|x|✓|ja|nein|oui|non|s[ií]|open|closed|(in)?active|(not )?allowed|blocked|forbidden|barred"
)
_SWITCH_TITLE = re.compile("(is)?(open|closed|(in)?active|(in|ex)cluded?|enabled|disabled|allowed|used?|status)")
_STORAGE_TITLE = re.compile(
    "(storage)?temp(erature?)?(zone|regime|class|range|band|type|requirement)?s?|"
    "storage(zone|regime|class|kind|condition|need|requirement)s?"
)
_DESCRIPTION = re.compile(f"{REMARKS.pattern}|country(code)?|state|province|city|town|address|contact|currency|name")
_SWITCH_MENDS = {
    "outbound": 'To close a lane, write "no" in a column headed "allowed".',
    "inbound": 'To bar a firm from a DC, write "no" in a column headed "allowed".',
    "firms": 'To leave a firm out, delete its rows. For what its goods need, use a column "storage".',
    "dcs": 'To leave a DC out, delete its rows. To keep firms out of it, use "storage" or the inbound table.',
}

Sheets = Mapping[str, Sheet | None]


def _spare(sheets: Sheets, table: str, found: Findings) -> list[SpareColumn]:
    sheet = sheets.get(table)
    return [column for column in found.spare if sheet and column.label == sheet.label and any(column.texts)]


def unread_conditions(sheets: Sheets, firms: Names | None, found: Findings) -> Iterator[str]:
    """Warnings of columns of yes and no, and of firms in a table whose lanes are for all firms."""
    for table in (table for table in TABLES if table != "parameters"):
        whole = TABLES[table].part_of or table
        for column in _spare(sheets, table, found):
            title, words = split_title(column.title)[0], set(column.texts) - {""}
            start = f'{column.place}: the column "{column.title}" is not used'
            if whole == "outbound" and (title in FIRM.spellings or (firms and all(map(firms.matches, words)))):
                yield (
                    f"{start}, so each row holds for every firm. For one firm's rates, give transport_fixed or "
                    'transport_per_distance in the firms table; to bar it from a DC, give allowed = "no" in the '
                    "inbound table. If the rows are for all firms, delete the column."
                )
            elif all(_SWITCH.fullmatch(keyword(word)) for word in words) and (
                whole in _SWITCH_MENDS or _SWITCH_TITLE.fullmatch(title)
            ):
                mend = _SWITCH_MENDS.get(whole, "To leave a row out, delete it.")
                where = f" That column belongs in the {whole} table." * (whole != table)
                yield f"{start}, so it rules nothing out. {mend}{where} If it is only a note, delete it."


def with_storage(data: Data, sheets: Sheets, place: Place, found: Findings) -> Data:
    """Look for storage under other titles. It is read where that is beyond doubt, and there is a warning either way."""
    sides = [_candidates(data, sheets, table, found) for table in ("firms", "dcs")]
    pairs = [pair for pair in product(*sides) if any(c.place for c in pair) and _would_restrict(*pair)]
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


def _candidates(data: Data, sheets: Sheets, table: str, found: Findings) -> list[SpareColumn]:
    """The columns of a few short words. The table's own storage, if it has any, is among them with no place."""
    nothing = columns_of(table)["storage"].words
    columns = [
        replace(column, texts=["" if keyword(text) in nothing else text for text in column.texts])
        for column in _spare(sheets, table, found)
        if not _DESCRIPTION.fullmatch(split_title(column.title)[0])
    ]
    columns = [column for column in columns if _may_be_kinds(column)]
    if "storage" in data.given[table]:
        columns.append(SpareColumn("", "", "storage", data.given[table]["storage"].tolist()))
    return columns


def _kinds(column: SpareColumn) -> frozenset[str]:
    return frozenset().union(*map(kinds_in, column.texts))


def _may_be_kinds(column: SpareColumn) -> bool:
    if all(map(_SWITCH.fullmatch, kinds := _kinds(column))):
        return False
    is_brief = len(kinds) <= MOST_KINDS and max(map(len, kinds)) <= LONGEST_KIND
    return is_brief or bool(_STORAGE_TITLE.fullmatch(split_title(column.title)[0]))


def _is_storage(column: SpareColumn) -> bool:
    """Figures such as 2-8 °C are ranges, which do not match as words do."""
    has_title = _STORAGE_TITLE.fullmatch(split_title(column.title)[0])
    return not column.place or bool(has_title and not re.search(r"\d", "".join(column.texts)))


def _would_restrict(needs: SpareColumn, offers: SpareColumn) -> bool:
    """Whether the two columns are about one thing, and some DC lacks what some firm has."""
    titles, needed, offered = {split_title(c.title)[0] for c in (needs, offers)}, _kinds(needs), _kinds(offers)
    related = (
        all(title == "storage" or _STORAGE_TITLE.fullmatch(title) for title in titles)
        or needed <= offered
        or (len(titles) == 1 and not needed.isdisjoint(offered))
    )
    return related and any(not needed <= kinds and ANY_STORAGE not in kinds for kinds in map(kinds_in, offers.texts))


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
