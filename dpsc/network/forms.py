"""The workbook that one firm fills in, and the broker's own. Each is blank, or cut from a network.

A firm's form has only its own rows. Whatever names a rival's DC, a zone that only rivals serve, or a rate that rivals
pay too, is the broker's. So the broker's form and those of all the firms, merged, give the network again.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.network.agreement import UNITS
from dpsc.network.columns import FORM, FORMAT, TABLES, columns_of
from dpsc.network.data import Data
from dpsc.network.form_notes import note_on
from dpsc.network.frames import for_writing
from dpsc.support import output
from dpsc.support.errors import InputError

Frames = dict[str, pd.DataFrame]

FIRM_SHEETS = ("firms", "dcs", "zones", "demand", "products", "seasons", "suppliers", "outbound", "inbound")
BROKER_SHEETS = ("zones", "dcs", "outbound", "inbound")
_FURTHER_KEYS = {
    "demand": ["firm", "product", "zone", "period"],
    "seasons": ["firm", "product", "period"],
    "suppliers": ["firm", "supplier", "product"],
    "outbound": ["dc", "zone", "firm", "product"],
    "inbound": ["firm", "dc", "product"],
}
_NOTES_SHOW = "Point at a column's title to see its note. Leave empty whatever you do not have, and keep the titles."
_READ_ME = {
    "firm": [
        "This form is for the broker alone. Do not send it to the other firms.",
        _NOTES_SHOW,
        "parameters: your currency, the unit in which you count goods, and mi or km. Nothing is converted.",
        "firms: one row, with what holds for your whole firm.",
        "dcs: a row for each of your distribution centres (DCs).",
        "zones: a row for each place to which you deliver, unless the broker has given you a list of them.",
        "demand: a row for each zone, with what you deliver there in a year.",
        "The other sheets may stay empty.",
        "products: a row for each product in demand, if some differ from what holds for the whole firm.",
        "seasons: how a year's demand is spread over the year.",
        "suppliers: where your goods come from, if from several places.",
        "outbound: lanes from a DC to a zone that have a cost or a distance of their own, or are closed to you.",
        "inbound: the same for lanes from your suppliers to a DC.",
    ],
    "broker": [
        "This form is the broker's own, and what it says holds for every firm. Merge it with the firms' forms.",
        _NOTES_SHOW,
        "parameters: the units, the rates for firms that give none, and the terms of the deal.",
        "zones: the agreed names and places. They come before those in the firms' forms.",
        "dcs: sites for rent, with firm empty and for_rent = yes.",
        "outbound, inbound: distances, costs and closed lanes. A row that names a firm holds only for that firm.",
    ],
}


def write_form(path: Path, firm: str | None, data: Data | None, *, force: bool) -> None:
    """The form of this firm, or with None the broker's. A firm that the network lacks gets only the network's units."""
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: a form is a workbook, since a CSV file has no place for notes. End it in .xlsx.")
    output.check_target(path, FORM, folder=False, tables=(), force=force, reuse=False)
    frames = form_frames(firm, data)
    stated = dict(frames["parameters"].dropna().itertuples(index=False))
    labels = {name: stated[name] for name in UNITS if name in stated}

    def add_notes(book: Any) -> None:
        from openpyxl.comments import Comment

        for sheet in book.worksheets[1:]:
            for cell in sheet["A"][1:] if sheet.title == "parameters" else sheet[1]:
                if note := note_on(sheet.title, cell.value, labels):
                    cell.comment = Comment(note, "dpsc", width=340, height=130)
                if cell.row == 1 and cell.value in ("firm", "dc", "zone", "product", "supplier", "current_dc"):
                    sheet.column_dimensions[cell.column_letter].number_format = "@"  # a postcode keeps its zeros

    output.write_file(path, output.workbook_bytes(FORM, frames, finish=add_notes))


def form_frames(firm: str | None, data: Data | None) -> Frames:
    kind = "broker" if firm is None else "firm"
    whole = for_writing(data) if data else {}
    if data and (firm is None or firm in data.firms):
        rows = _cut(whole, firm)
    else:
        rows = {"firms": pd.DataFrame({"firm": [firm]})}
    frames = {"read me": pd.DataFrame({"How to fill this in": _READ_ME[kind]}), "parameters": _parameters(kind, data)}
    for table in BROKER_SHEETS if firm is None else FIRM_SHEETS:
        own = rows.get(table, pd.DataFrame())
        frames[table] = own.reindex(columns=_titles(table, kind, own, data))
    return frames


def _cut(whole: Frames, firm: str | None) -> Frames:
    """The rows that are this firm's, or with None the broker's."""
    owner = dict(zip(whole["dcs"]["dc"], whole["dcs"]["firm"]))
    served = set(zip(whole["demand"]["firm"], whole["demand"]["zone"]))
    rows = {}
    for table in whole.keys() - {"parameters"}:
        frame = whole[table]
        if table == "zones":
            kept = [firm is None or (firm, zone) in served for zone in frame["zone"]]
        else:
            whose = frame["firm"] if "firm" in frame else [None] * len(frame)
            whose = [name if isinstance(name, str) and name else None for name in whose]
            if table in ("outbound", "inbound"):
                whose = [name if name == owner[dc] else None for name, dc in zip(whose, frame["dc"])]
            if table == "outbound":
                whose = [name if (name, zone) in served else None for name, zone in zip(whose, frame["zone"])]
            kept = [name == firm for name in whose]
        rows[table] = frame.loc[kept]
    return rows


def _titles(table: str, kind: str, rows: pd.DataFrame, data: Data | None) -> list[str]:
    """Every column that this form may fill, with one kind of coordinates."""
    is_plane = data is not None and not data.geographic and any(data.gives(t, "x") for t in ("dcs", "zones"))
    titles = list(_FURTHER_KEYS.get(table) or [key.name for key in TABLES[table].keys])
    for name, column in columns_of(table).items():
        if name in rows and rows[name].notna().any():
            is_wanted = True
        elif column.is_coordinate:
            is_site = name.startswith("supplier_") or table not in ("firms", "products")
            is_wanted = is_site and column.in_degrees != is_plane
        else:  # a column that may not be empty would have the network's own rows refused
            is_wanted = column.may_be_empty or rows.empty
        titles += [name] * is_wanted
    needless = {"dcs": "for_rent", "outbound": "firm"}.get(table) if kind == "firm" else None
    return [title for title in titles if title != needless]


def _parameters(kind: str, data: Data | None) -> pd.DataFrame:
    given = {**data.parameters.given, "distance_unit": data.parameters.distance_unit} if data else {}
    names = [
        *UNITS,
        *(name for name in columns_of("parameters") if kind == "broker" or name in given.keys() & {"credit"}),
    ]
    values = {name: given.get(name) for name in names} | {FORM: kind, "format": FORMAT}
    return pd.DataFrame(values.items(), columns=["parameter", "value"], dtype=object)
