"""A year's actual demand, read against the network of a signed deal.

The readers are those of any demand table. The checks differ: the year is past, so it need not fit the DCs.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from dpsc.network.build import demand_in
from dpsc.network.columns import FORMAT, TO_ADD, Column
from dpsc.network.data import Data
from dpsc.network.files import read_table
from dpsc.network.frames import frame_of
from dpsc.network.locate import Located, locate
from dpsc.network.network import Network, data_of
from dpsc.network.products import shippers_in
from dpsc.network.units import check_units
from dpsc.network.unread import unread_columns
from dpsc.network.values import Numbers, check_range, complain, warn_of_giants
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.numerals import read_numbers
from dpsc.spreadsheets.sheets import Findings, Sheet, frame_sheet
from dpsc.support.arrays import Bools, Floats
from dpsc.support.errors import InputError
from dpsc.support.formatting import amount, counted, few, listed
from dpsc.support.output import as_path

DEAL = "the deal"
FAR_OFF = 2  # a volume this many times the forecast, or this part of it, may be a slip in the units
# The usual mend is to add a name to its table, which a signed deal rules out.
MENDS = {
    "firm": "correct it, or delete its rows. A firm can join when the deal is renewed",
    "product": "correct it, or count it as one of the firm's products in the deal",
    "zone": "correct it, or give a new zone's coordinates in a table of zones (--zones, or zones= in Python)",
}


def sheet_of(table: str, source: Any, encoding: str | None, found: Findings) -> Sheet:
    """A table from a file or a DataFrame."""
    if not isinstance(source, str | PathLike):
        return frame_sheet(table, source)
    if (sheet := read_table(as_path(source), table, encoding, found)) is None:
        raise found.error()
    return sheet


def with_zones(network: Network, sheet: Sheet, decimal: str | None, found: Findings) -> Network:
    """The network with the new zones of this table. A zone that the deal has keeps its place."""
    data, zones = data_of(network), network.zones
    located = locate(_names_of(data) | {"zones": sheet}, {}, found)
    numbers = _numbers(located, data, sheet, decimal, found)
    axes, columns = list(zones.columns[1:]), located.columns["zones"]
    if not axes:
        raise InputError(
            f"{sheet.label}: the deal's zones have no coordinates, so a new zone cannot be placed among them. Count "
            "its demand in a zone of the deal."
        )
    if "zones" in located.names and not columns.keys() >= set(axes):
        found.problems.append(f"{sheet.label}: the deal's zones have {listed(axes)}. Give those columns here too.")
    if found.problems:
        raise found.error()
    names, known = located.names["zones"].names, Names("zone", data.zones)
    is_new = np.array([not (known.matches(name) or known.but_for_zeros(name)) for name in names])
    for axis in axes:
        complain(columns[axis], is_new & np.isnan(numbers[columns[axis]]), "A new zone needs a place.", found)
    if found.problems:
        raise found.error()
    rows = pd.DataFrame({"zone": names} | {axis: numbers[columns[axis]] for axis in axes})[is_new]
    wider = network.replace(zones=pd.concat([zones, rows], ignore_index=True))
    found.warnings += [told for told in wider.warnings if any(f'"{name}"' in told for name in rows["zone"])]
    return wider


def actual_data(
    data: Data, sheets: Sequence[Sheet], group_by: str | None, decimal: str | None, found: Findings
) -> Data:
    """The deal's data with the demand of these tables. Each shipper must be in one of them at most."""
    demand, source = np.zeros((*data.demand.shape, len(data.periods) or 1)), dict[int, str]()
    for sheet in sheets:
        own = Findings()
        try:
            volumes, is_listed = _volumes(data, sheet, group_by, decimal, own)
            demand += volumes
            for shipper in np.flatnonzero(is_listed).tolist():
                if shipper in source:
                    own.problems.append(
                        f'{sheet.label}: firm "{data.shippers[shipper]}" is also in {source[shipper]}. Give it once.'
                    )
                source[shipper] = sheet.label
        except InputError as error:
            own.problems += error.problems
        found.problems += map(_reworded, own.problems)
        found.warnings += map(_reworded, own.warnings)
    if not found.problems:
        _check_shippers(data, demand.sum(axis=(1, 2)), source, listed(sheet.label for sheet in sheets), found)
    if found.problems:
        raise found.error()
    return with_demand(data, demand)


def with_demand(data: Data, demand: Floats) -> Data:
    """`demand` is shipper × zone × period. The DCs of today stay as they were, whichever pairs now have demand."""
    given = {**data.given, "demand": {**data.given["demand"], "demand": demand}} if data.periods else data.given
    return replace(data, demand=demand.sum(axis=2), given=given, signed_sites=data.sites_today())


def places_of_periods(ours: Sequence[str], theirs: Sequence[str]) -> list[int] | None:
    """Where each of our periods is among theirs, which may be of another year. None if they are other periods."""
    mine, others = ([re.sub(r" \d{4}$", "", label).casefold() for label in labels] for labels in (ours, theirs))
    if sorted(mine) == sorted(others):
        return [others.index(label) for label in mine]
    is_dated = any(re.match(r"\d{4}-", label) for label in (*mine, *others))
    return list(range(len(mine))) if is_dated and len(mine) == len(others) else None


def _names_of(data: Data) -> dict[str, Sheet | None]:
    """The deal's tables, with only the columns that define names."""
    keys = {"firms": ["firm"], "dcs": ["dc", "firm"], "zones": ["zone"]}
    keys |= {"products": ["firm", "product"]} if data.has_products else {}
    return {table: frame_sheet(DEAL, frame_of(data, table)[columns]) for table, columns in keys.items()}


def _numbers(located: Located, data: Data, sheet: Sheet, decimal: str | None, found: Findings) -> Numbers:
    numeric = [c for c in located.all_cells() if isinstance(c.field, Column) and c.field.is_numeric]
    numbers = read_numbers(numeric, decimal, found, None)
    check_units(numeric, data.parameters, found)
    for cells in numeric:
        warn_of_giants(cells, numbers[cells], found)
        check_range(cells, numbers[cells], found)
    return numbers


def _volumes(
    data: Data, sheet: Sheet, group_by: str | None, decimal: str | None, found: Findings
) -> tuple[Floats, Bools]:
    """One table's demand by the deal's shipper, zone and period; and by shipper, whether it has any figure there."""
    if not sheet.rows:
        raise InputError(f"{sheet.label} is empty. Give the columns firm, zone and demand.")
    # Under format 1 a column "product" that tells no rows apart is passed over, as it may have been in the forecast.
    sheets, settings = _names_of(data) | {"demand": sheet}, {"format": FORMAT if data.has_products else 1}
    located = locate(sheets, settings | ({"group_by": group_by} if group_by else {}), found)
    # Where goods went in the year does not matter: the signed routes are priced.
    pairs = located.pairs["demand"] = [
        replace(pair, keys={name: cells for name, cells in pair.keys.items() if name != "current_dc"})
        for pair in located.pairs["demand"]
    ]
    found.warnings[:] = [told for told in found.warnings if not told.startswith(DEAL)]
    found.warnings += unread_columns({"demand": sheet}, located.names["firms"], pairs, found)
    numbers, shippers = _numbers(located, data, sheet, decimal, found), located.shippers
    assert shippers is not None
    volumes = demand_in(located, shippers, numbers, found)[0]
    if located.periods:
        if (order := places_of_periods(data.periods, located.periods)) is None:
            raise InputError(_other_periods(data, pairs[0].values.header_place, located.periods))
        volumes = volumes[:, :, order]

    demand, is_listed = np.zeros((*data.demand.shape, volumes.shape[2])), np.zeros(len(data.demand), dtype=bool)
    first_row: dict[int, str] = {}
    for pair in pairs:
        whose = shippers_in(pair.first, pair.keys.get("product"), shippers, Findings())
        filled = np.flatnonzero((whose >= 0) & ~np.isnan(numbers[pair.values]))
        # In a matrix a gap is usual, but a row without its figure may be one that is still to come.
        if not pair.values.heading and (gaps := np.flatnonzero(np.isnan(numbers[pair.values])).tolist()):
            place, more = pair.values.place(gaps[0]), pair.values.likewise(gaps[1:])
            found.warnings.append(f"{place}: demand is empty, and counts as 0. Fill it in.{more}")
        for shipper, at in zip(*np.unique(whose[filled], return_index=True)):
            first_row.setdefault(int(shipper), f"{sheet.label}, row {pair.values.rows[filled[at]]}")
    for shipper, place in first_row.items():
        firm, product = shippers.scopes[shipper]
        own = [at for at in np.flatnonzero(data.firm_of == firm).tolist() if product in ("", data.products[at])]
        if len(own) == 1:
            demand[own[0]], is_listed[own[0]] = volumes[shipper], True
        elif own:
            products = listed(f'"{data.products[at]}"' for at in own)
            found.problems.append(
                f'{place}: firm "{data.firms[firm]}" has the products {products} in the deal. Add a column "product".'
            )
        else:
            found.problems.append(
                f'{place}: product "{product}" is not in the deal, which has no products. Delete that column. If a '
                f"zone then has several rows, head the demand {TO_ADD}, and they are added up."
            )
    if data.periods and not located.periods and is_listed.any() and not found.problems:
        found.warnings.append(
            f"{sheet.label} has no periods, so its demand was spread over the year as the forecast was."
        )
        demand = demand * forecast_seasons(data)
    return demand, is_listed


def forecast_seasons(data: Data) -> Floats:
    """Shipper × zone × period: the forecast's shares. A pair that is new takes those of its whole shipper."""
    shares, by_period = data.season_shares(), data.demand_by_period()
    whole = by_period.sum(axis=1, keepdims=True)
    is_new = (data.demand == 0) & (whole > 0)
    return np.where(is_new[:, :, None], (by_period / np.where(whole, whole, 1))[:, None], shares)


def _other_periods(data: Data, place: str, periods: Sequence[str]) -> str:
    whole = f"head the demand {TO_ADD}, and its rows are added up for the year"
    start = f"{place}: the demand is for {_span(periods)}, and the deal has"
    if not data.periods:
        return f"{start} none. Give each zone's demand for the whole year, or {whole}."
    return f"{start} {_span(data.periods)}. Give the deal's periods, or {whole}."


def _span(periods: Sequence[str]) -> str:
    return f"{counted(len(periods), 'period')} ({periods[0]} to {periods[-1]})"


def _check_shippers(data: Data, volume: Floats, source: dict[int, str], files: str, found: Findings) -> None:
    """A firm that is left out by mistake would change every partner's bill."""
    forecast, has_rows = data.demand.sum(axis=1), {data.firm_of[shipper] for shipper in source}
    missing = {
        data.firms[data.firm_of[at]]: None for at in np.flatnonzero(forecast) if data.firm_of[at] not in has_rows
    }
    if missing:
        names = few([f'"{firm}"' for firm in missing])
        found.problems.append(
            f"{files}: there is no demand for {names}. Add the rows. For a firm that shipped nothing, give one with 0."
        )
        return
    for at in np.flatnonzero((volume > FAR_OFF * forecast) | (FAR_OFF * volume < forecast)).tolist():
        found.warnings.append(
            f'{source.get(at, files)}: firm "{data.shippers[at]}" has {amount(volume[at])} in all, against a forecast '
            f"of {amount(forecast[at])}. Check that this is one whole year, in the deal's unit."
        )


def _reworded(message: str) -> str:
    """A reader's message, with mends that fit a signed deal."""
    kind = re.search(rf'(firm|product|zone) "[^"]*"(?: of firm "[^"]*")? is not in {DEAL}', message)
    if kind and (mend := MENDS[kind[1]]):
        message = re.sub(r"Add it there, or correct it", mend[0].upper() + mend[1:], message)
        message = message.replace("If not, add it there", f"If not, {mend.removeprefix('correct it, or ')}")
    return re.sub(r"set the parameter group_by to", "give --group-by (group_by= in Python) as", message)
