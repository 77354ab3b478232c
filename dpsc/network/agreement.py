"""Where two files speak of the same thing, they must agree: on parameters, units, places, lanes and periods."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpsc.network.columns import TABLES
from dpsc.network.data import Parameters
from dpsc.network.distances import NO_ROAD
from dpsc.network.parts import Entry, Part
from dpsc.network.products import Shippers
from dpsc.network.seasons import season_weights
from dpsc.network.units import check_units
from dpsc.spreadsheets.measures import LENGTHS, goods_in
from dpsc.spreadsheets.names import loose
from dpsc.spreadsheets.numerals import check_one_currency, currency_in
from dpsc.spreadsheets.sheets import Findings
from dpsc.spreadsheets.unseen import some
from dpsc.support.formatting import counted, listed

UNITS = ("currency", "unit", "distance_unit")
# How far two files may differ, and still mean one place or one lane. A tenth of a degree is 11 km at most.
ROUNDING = {"lat": 0.1, "lon": 0.1, "x": 0.5, "y": 0.5, "distance": 0.5}
UNTOLD = 0.1  # the part of that which is not worth a warning


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else f'"{value}"'


def _are_alike(name: str, one: Any, other: Any) -> bool:
    """Whether two values of a parameter say the same: € is EUR, and pallet is Pallets. But k€ is not EUR."""
    if name not in UNITS:
        return bool(one == other)
    ones, others = (str(value).lower() for value in (one, other))
    if name == "distance_unit":
        return LENGTHS.get(ones, ones) == LENGTHS.get(others, others)
    if name == "currency":
        ones, others = (re.sub(r"^euros?$", "eur", text) for text in (ones, others))
        sign, code = sorted((ones, others), key=len)
        return sign == code or (code.isalpha() and len(code) == 3 and currency_in(code) == sign.upper())
    # A known word is too little to go by where more is said, as in "pallet of 40 cases".
    ones, others = (goods_in(text) or text if text.isalpha() else text for text in (ones, others))
    return loose(ones).removesuffix("s") == loose(others).removesuffix("s")


def agree_on_parameters(parts: Sequence[Part], found: Findings) -> list[Entry]:
    """The network's parameters. It also sets the units in each file's headers and cells against them."""
    given: dict[str, list[tuple[Part, Entry]]] = {}
    for part in parts:
        for entry in part.entries["parameters"]:
            given.setdefault(entry.cells["parameter"], []).append((part, entry))
    chosen = {name: each[0][1] for name, each in given.items()}
    if "credit" in given:  # each source keeps its credit
        chosen["credit"].cells["value"] = " ".join(dict.fromkeys(str(e.cells["value"]) for _, e in given.pop("credit")))
    for name, each in given.items():
        first, mend = (
            chosen[name],
            "It holds for the whole network, so give one value, best in the broker's file alone.",
        )
        if name in UNITS:
            mend = "Nothing is converted: convert the figures of one file, and name the same unit in both."
        found.problems += [
            f"{entry.place}: {name} is {_shown(entry.cells['value'])}, but {_shown(first.cells['value'])} in "
            f"{first.place}. {mend}"
            for _, entry in each
            if not _are_alike(name, entry.cells["value"], first.cells["value"])
        ]
        givers = [part for part, _ in each]
        if name not in UNITS and all(part.firm for part in givers) and any(p.firm and p not in givers for p in parts):
            found.warnings.append(
                f"{first.place}: {name} holds for every firm, though not all of them gave it. If that is meant, move "
                "it to the broker's file."
            )
    for part in (part for part in parts if part.firm):
        if unsaid := [name for name in UNITS if name in given and all(giver is not part for giver, _ in given[name])]:
            found.warnings.append(
                f"{part.path} does not give its {listed(unsaid)}, so its figures were taken to be in "
                f"{listed(str(chosen[name].cells['value']) for name in unsaid)}, as in {chosen[unsaid[0]].place}. If "
                "they are, say so in its parameters. If not, convert them."
            )
    if not found.problems:
        _check_stated_units(parts, chosen, found)
    return list(chosen.values())


def _check_stated_units(parts: Sequence[Part], chosen: dict[str, Entry], found: Findings) -> None:
    check_one_currency({sign: place for p in parts[::-1] for sign, place in p.found.currencies.items()}, found)
    labels = {name: str(chosen[name].cells["value"]) for name in UNITS if name in chosen}
    labels["distance_unit"] = LENGTHS.get(labels.get("distance_unit", "").lower(), "mi")
    stated = Findings()
    check_units([cells for part in parts for cells in part.figures()], Parameters(labels, True), stated)
    for told, kept in ((stated.problems, found.problems), (stated.warnings, found.warnings)):
        for line in told:  # the parameter may be in another file than the header
            if "distance_unit" in chosen:
                line = line.replace("distance_unit is", f"in {chosen['distance_unit'].place}, distance_unit is")
            kept.append(line.replace("the parameters:", f"{chosen['unit'].place}:") if "unit" in chosen else line)


def joined_rows(table: str, entries: Sequence[Entry], found: Findings) -> list[Entry]:
    """Rows of two files about one thing become one row. Repeats within a sheet are left for `build` to refuse."""
    if table in ("demand", "products", "seasons", "suppliers"):
        return list(entries)
    keys = ["dc"] if table == "dcs" else [key.name for key in TABLES[table].keys]
    is_lane = len(keys) > 1
    first: dict[tuple[Any, ...], Entry] = {}
    kept, rounded = [], []
    for entry in entries:
        scope = (entry.cells.get("firm"), loose(str(entry.cells.get("product", "")))) if is_lane else ()
        twin = first.setdefault((*(entry.cells[name] for name in keys), *scope), entry)
        if twin.sheet == entry.sheet:
            kept.append(entry)
            continue
        start = f"{entry.place}: " + " and ".join(f'{name.replace("dc", "DC")} "{entry.cells[name]}"' for name in keys)
        if table == "dcs" and entry.cells.get("firm") != twin.cells.get("firm"):
            found.problems.append(
                f"{start} is also in {twin.place}, with another owner. Give each DC its own name, as by adding the "
                "firm's. If it is one building that they share, give each firm its part as a DC."
            )
            continue
        gaps = {name: _gap(name, value, twin.cells[name]) for name, value in entry.cells.items() if name in twin.cells}
        if (gap := gaps[name := max(gaps, key=gaps.__getitem__)]) > UNTOLD:
            told = f"{start}: {name} is {_shown(entry.cells[name])}, but {_shown(twin.cells[name])} in {twin.place}."
            if gap <= 1:
                rounded.append(f"{told} They are near, so the second was taken for both.")
            elif name in ROUNDING and not is_lane:
                found.problems.append(f"{told} If these are two places, give each its own name. If not, correct one.")
            else:
                found.problems.append(f"{told} Correct one, or delete it.")
        twin.cells = entry.cells | twin.cells
    found.warnings += [told + _likewise(len(rounded) - 1) for told in rounded[:1]]
    return kept


def _gap(name: str, one: Any, other: Any) -> float:
    """How far two cells differ, where 1 is the most that can pass for rounding."""
    if one == other or (isinstance(one, str) and loose(one) == loose(str(other))):
        return 0
    return float(abs(one - other) / ROUNDING[name]) if name in ROUNDING else np.inf


def _likewise(count: int) -> str:
    return f" Likewise in {counted(count, 'more row')}." if count else ""


def agree_on_distances(parts: Sequence[Part], found: Findings) -> None:
    """A lane has one distance, whoever gives it. A firm that opens a lane which the broker closed draws a warning."""
    lanes = [entry for part in parts for entry in part.entries["outbound"]]
    first: dict[tuple[str, str], Entry] = {}
    differing = []
    for entry in (entry for entry in lanes if entry.cells.get("distance", NO_ROAD) < NO_ROAD):
        twin = first.setdefault((entry.cells["dc"], entry.cells["zone"]), entry)
        if twin.sheet != entry.sheet:
            if _gap("distance", entry.cells["distance"], twin.cells["distance"]) > 1:
                differing.append(
                    f'{entry.place}: the distance from DC "{entry.cells["dc"]}" to zone "{entry.cells["zone"]}" is '
                    f"{_shown(entry.cells['distance'])}, but {_shown(twin.cells['distance'])} in {twin.place}. A "
                    "distance is the same for every firm. Correct one, or delete it."
                )
            entry.cells["distance"] = twin.cells["distance"]
    found.problems += [told + _likewise(len(differing) - 1) for told in differing[:1]]
    closed = {
        (entry.cells["dc"], entry.cells["zone"]): entry
        for entry in (*lanes, *(entry for part in parts for entry in part.entries["outbound_costs"]))
        if "firm" not in entry.cells and (entry.cells.get("allowed") == 0 or np.inf in entry.cells.values())
    }
    for part in (part for part in parts if part.firm):
        opened = [(e, closed.get((e.cells["dc"], e.cells["zone"]))) for e in part.entries["outbound"]]
        found.warnings += [
            f'{entry.place}: allowed is yes, which opens for "{part.firm}" the lane that {shut.place} closes. To keep '
            "it closed, leave this cell empty."
            for entry, shut in opened
            if shut and entry.cells.get("allowed")
        ][:1]


def agree_on_periods(parts: Sequence[Part], found: Findings) -> None:
    """Give every file the same periods, and its seasons in the same way."""
    seasonal = [part for part in parts if part.located.periods]
    if not seasonal:
        return
    model = max(seasonal, key=lambda part: len(part.located.periods[0]))  # one that names the years, if any does
    periods = model.located.periods
    # Jan stands for Jan 2026, but Jan 2025 does not.
    labels = {label.split()[0]: label for label in periods} | {label: label for label in periods}
    for part in seasonal:
        if sorted(labels.get(label, "") for label in part.located.periods) != sorted(periods):
            (place, own), (other, usual) = _year_of(part), _year_of(model)
            found.problems.append(f"{place}: the year has {own}, but in {other} it has {usual}. Give the same periods.")
            continue
        for cells in (e.cells for e in (*part.entries["demand"], *part.entries["seasons"]) if "period" in e.cells):
            cells["period"] = labels[cells["period"]]
    if not found.problems and any(part.has_demand_by_period for part in parts):
        _spread_yearly_demand(parts, labels, found)


def _year_of(part: Part) -> tuple[str, str]:
    periods, pairs = part.located.periods, part.located.pairs
    place = (pairs["seasons"] or pairs["demand"])[0].values.header_place
    return place, f"{counted(len(periods), 'period')}, {periods[0]} to {periods[-1]}"


def _spread_yearly_demand(parts: Sequence[Part], labels: dict[str, str], found: Findings) -> None:
    """A network has its seasons in one way. Shares can be turned into demand by period, but not the reverse."""
    by_period = {e.cells["firm"]: e for part in parts for e in part.entries["demand"] if "period" in e.cells}
    yearly = [entry for part in parts for entry in part.entries["demand"] if "period" not in entry.cells]
    shippers = list(dict.fromkeys((entry.cells["firm"], entry.cells.get("product", "")) for entry in yearly))
    shares: dict[tuple[str, str], dict[str, float]] = {}
    for part in (part for part in parts if part.entries["seasons"]):
        for entry in [entry for entry in part.entries["seasons"] if entry.cells["firm"] in by_period][:1]:
            found.problems.append(
                f'{entry.place}: the seasons of firm "{entry.cells["firm"]}" are given both here and by the periods in '
                f"{by_period[entry.cells['firm']].place}. Delete these rows, or give the demand for a whole year."
            )
        firms, located = part.located.names["firms"], part.located
        own = [shipper for shipper in shippers if firms.matches(shipper[0])]
        scopes = tuple((firms.matches(firm)[0], product) for firm, product in own)
        weights = season_weights(
            located.pairs["seasons"], located.periods, Shippers(firms, scopes, (), "its demand"), part.numbers, found
        )
        periods = [labels[label] for label in located.periods]
        shares |= {s: dict(zip(periods, (w / w.sum()).tolist())) for s, w in zip(own, weights) if w.sum() > 0}
        part.entries["seasons"] = []
    flat = dict.fromkeys(labels.values(), 1 / len(set(labels.values())))
    for part in (part for part in parts if not part.has_demand_by_period):
        entries = [(e, shares.get((e.cells["firm"], e.cells.get("product", "")))) for e in part.entries["demand"]]
        if even := [entry for entry, known in entries if not known and entry.cells["demand"]]:
            firms_named = some(dict.fromkeys(f'"{entry.cells["firm"]}"' for entry in even))
            found.warnings.append(
                f"{even[0].place}: the demand of {firms_named} is for a year, and was spread evenly over the periods "
                f"of {next(iter(by_period.values())).sheet}. If it has seasons, give them in a seasons table."
            )
        part.entries["demand"] = [
            replace(entry, cells=entry.cells | {"period": period, "demand": entry.cells["demand"] * share})
            for entry, known in entries
            for period, share in (known or flat).items()
        ]
