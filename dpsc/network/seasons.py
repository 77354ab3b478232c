"""The year's periods, from the demand table or from the seasons table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpsc.network.columns import FIRM, PERIOD, PRODUCT, columns_of
from dpsc.network.keys import glance, optional
from dpsc.network.matrices import matrices_of
from dpsc.network.products import Shippers, firms_in, scopes_in
from dpsc.network.values import Numbers
from dpsc.spreadsheets.measures import period_in
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.pairs import PairCells
from dpsc.spreadsheets.periods import NoPeriod, grouped, periods_of
from dpsc.spreadsheets.records import named_columns
from dpsc.spreadsheets.references import no_name
from dpsc.spreadsheets.sheets import Findings, Sheet, Unreadable
from dpsc.spreadsheets.tables import Cells
from dpsc.spreadsheets.unseen import some
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError

_UNITS = {4: "q|trim", 12: "m", 52: "w|sem", 53: "w|sem"}  # how a header may start the name of so many periods


def with_periods(pairs: Sequence[PairCells], group_by: str, found: Findings) -> tuple[list[PairCells], tuple[str, ...]]:
    """The cells with each one's period as its layer, and the periods. Without a key `period`, the headings say."""
    first, column = pairs[0].values, pairs[0].keys.get("period")
    texts, codes = column.distinct() if column else ([pair.values.heading for pair in pairs], np.zeros(0, np.intp))
    for at, cell in enumerate(column.cells if column and ("" in texts or not texts) else ()):
        if column and (cell is None or isinstance(cell, Unreadable)):
            raise InputError(no_name(column, at))
    if not texts:
        raise InputError(f"{first.sheet.label} has no rows under its header. Fill it in.")
    try:
        periods = grouped(texts, group_by) if group_by else periods_of(texts, column.title if column else "")
    except NoPeriod as fault:
        place = column.place(int((codes == texts.index(fault.text)).argmax())) if column else first.header_place
        raise InputError(f'{place}: period "{fault.text}" {fault.reason}') from None
    places = [periods.places[text] for text in texts]
    for at in (at for at, place in enumerate(places) if not column and place in places[:at]):
        raise InputError(f'{first.header_place}: period "{texts[at]}" has two columns. Merge them, or keep one year.')
    if missing := [label for at, label in enumerate(periods.labels) if at not in places]:
        # Demand for half the periods or fewer is more likely a part of the year's data than a short season.
        is_part = first.name == "demand" and 2 * len(missing) >= len(periods.labels)
        (found.problems if is_part else found.warnings).append(
            f"{first.header_place}: there is nothing for {some(missing)}, so that part of the year would have no "
            "demand. Give a whole year, with a 0 for a period that has none."
        )
    if (unit := period_in(f"{first.unit} {first.title.replace('ly', 'ly ')}", is_unit=True)) and not re.search(
        rf"\b({_UNITS.get(len(periods.labels), '$^')})", unit
    ):
        raise InputError(
            f'{first.header_place}: {first.name} is given in "{unit}", but the year has {len(periods.labels)} periods. '
            "Give the whole amount for each period."
        )
    layers = [np.array(places)[codes]] * len(pairs) if column else [np.full(len(first.cells), at) for at in places]
    return [replace(pair, layer=layer) for pair, layer in zip(pairs, layers)], periods.labels


def season_cells(sheet: Sheet, firms: Names, found: Findings) -> list[PairCells]:
    """The shares of the seasons table, by firm. They are only weights, so no unit in a header changes them."""
    share, keys = columns_of("seasons")["share"], [FIRM, optional(PRODUCT)]
    by_period = glance(sheet, [*keys, PERIOD, share]).period_columns(keys, share)
    fields = keys if by_period else [*keys, PERIOD, share]
    columns = named_columns(sheet, fields, found, headed=dict.fromkeys(by_period, share))
    if any(field.required and field.name not in columns for field in fields):
        return []
    firm = firms_in(columns["firm"], firms, found)
    further: dict[str, Cells] = {name: columns[name] for name in ("product", "period") if name in columns}
    shares = [replace(cells, captions=(), title="") for cells in columns.values() if cells.field is share]
    return [PairCells(cells, firm, np.zeros_like(firm), further) for cells in shares]


def season_weights(
    pairs: Sequence[PairCells], periods: Sequence[str], shippers: Shippers, numbers: Numbers, found: Findings
) -> Floats:
    """Shipper × period, with NaN for one that is not listed. A row with no product is for the firm's other products."""
    cells, firm = pairs[0].values, pairs[0].first
    typed, places = scopes_in(firm, pairs[0].keys.get("product"), shippers, found)
    scopes = list(dict.fromkeys(scope for scope in typed if scope and scope[0] >= 0))
    rows = np.array([scopes.index(scope) if scope in scopes else -1 for scope in typed], dtype=np.intp)[places]
    names = Names("firm", [shippers.firms.names[firm] + f" ({product})" * bool(product) for firm, product in scopes])
    listed = [PairCells(pair.values, rows, pair.layers) for pair in pairs]
    weights = matrices_of(listed, [names, Names("period", periods)], numbers, found)["share"][:, :, 0]
    is_named = np.isin(np.arange(len(periods)), [pair.layers for pair in pairs])
    for at, own in enumerate(weights):
        start = f'{cells.sheet.row(cells.rows[int((rows == at).argmax())])}: firm "{names.names[at]}"'
        if not np.nan_to_num(own).any():
            found.problems.append(f"{start} has shares that are all 0. Give some, or delete them for a flat year.")
        elif not cells.heading and (gaps := np.isnan(own) & is_named).any():
            found.warnings.append(
                f"{start} has no share for {some(np.array(periods)[gaps])}, and so no demand then. If that is meant, "
                "give a share of 0."
            )
    result = np.full((len(shippers.scopes), len(periods)), np.nan)
    for at, scope in enumerate(shippers.scopes):
        if own_scope := next((each for each in (scope, (scope[0], "")) if each in scopes), None):
            result[at] = np.nan_to_num(weights[scopes.index(own_scope)])
    return result
