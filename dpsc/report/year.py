"""The DCs through the year: when and where the peaks are, and what going over a limit costs."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpsc.report.grids import capacity_text, left_out
from dpsc.report.record import Record
from dpsc.report.tables import is_over, line_sums
from dpsc.support.formatting import amount, few, percent
from dpsc.support.layout import Grid


@dataclass(frozen=True)
class Measure:
    """Something that a DC has a limit on in each period."""

    column: str  # of the table `periods`, as is `limit`
    limit: str
    limit_name: str
    line: str  # of the breakdown: what going over the limit costs


LOAD = Measure("load", "capacity", "capacity", "overtime")
STOCK = Measure("stock", "storage_capacity", "storage", "overflow")


def measures(record: Record) -> list[Measure]:
    """The load if there are seasons, and the stock if there is any."""
    if (rows := record.periods).empty:
        return []
    return [LOAD] * has_seasons(record) + [STOCK] * bool(rows[["stock_alone", "stock"]].any(axis=None))


def has_seasons(record: Record) -> bool:
    """Whether the record has figures for several periods."""
    return bool(len(record.periods) and record.periods["period"].nunique() > 1)


def peaks(record: Record, measure: Measure) -> pd.DataFrame:
    """By DC that is ever used: its limit, and alone and together its peak, when that is, and the periods over."""
    rows = record.periods
    found = pd.DataFrame({"limit": rows.groupby("dc", sort=False)[measure.limit].first()})
    for suffix in ("_alone", ""):
        figures = rows[measure.column + suffix]
        peak = figures.groupby(rows["dc"]).transform("max")
        # Rounding must not choose among equal periods, and a DC that is as full all year has no peak to name.
        at_peak = ~is_over(peak, figures)
        first = rows["period"][at_peak].groupby(rows["dc"]).first()
        found[f"peak{suffix}"] = peak.groupby(rows["dc"]).first()
        found[f"when{suffix}"] = first.where(~at_peak.groupby(rows["dc"]).all(), "")
        found[f"use{suffix}"] = found[f"peak{suffix}"] / found["limit"].replace([0, np.inf], np.nan)
        found[f"over{suffix}"] = is_over(figures, rows[measure.limit]).groupby(rows["dc"]).sum()
    return found[found[["peak_alone", "peak"]].any(axis=1)]


def fullest(record: Record, dcs: pd.Series, most: int) -> list[str]:
    """Those of these DCs that are ever used, in input order. Of too many, those that come nearest to a limit."""
    if not (tables := [peaks(record, measure) for measure in measures(record)]):
        return []
    ranked = pd.concat(tables).sort_values(["use", "peak"], ascending=False, kind="stable").index.unique()
    chosen = set(ranked[ranked.isin(dcs)][:most])
    return [dc for dc in dcs if dc in chosen]


def peaks_grids(record: Record, most: int | None = None) -> list[Grid]:
    """A table of the DCs' peaks for each measure. If not all DCs are shown, the fullest are."""
    return [_peaks_grid(record, measure, most) for measure in measures(record) if len(peaks(record, measure))]


def _peaks_grid(record: Record, measure: Measure, most: int | None) -> Grid:
    table, seasons = peaks(record, measure), has_seasons(record)
    kept = table.sort_values(["use", "peak"], ascending=False, kind="stable").index[:most]
    scale, limited = 10 * table[["peak_alone", "peak"]].to_numpy().max(), bool(np.isfinite(table["limit"]).any())
    over = seasons and bool(table["over"].any())

    def cell(peak: float, when: str) -> str:
        return amount(peak, scale) + f" in {when}" * bool(when)

    rows = [
        [
            dc,
            cell(row["peak_alone"], row["when_alone"]),
            cell(row["peak"], row["when"]),
            *[capacity_text(row["limit"], scale), percent(row["use"])] * limited,
            *[str(row["over"] or "")] * over,
        ]
        for dc, row in table[table.index.isin(kept)].iterrows()
    ]
    header = [record.wording.in_units("peak " * seasons + measure.column), "alone", "together"]
    header += ["limit", "use"] * limited + ["periods over"] * over
    return Grid([header, *rows, *left_out(table, most, len(header))])


def sentences(record: Record) -> list[str]:
    """Where the DCs are fullest, and what going over their limits costs. A firm is told only that it is counted."""
    lines = [line for measure in measures(record) for line in _peak(record, measure)]
    if record.audience == "broker":
        return lines + _costs(record)
    over = any(peaks(record, measure)["over"].any() for measure in measures(record))
    return lines + ["The figures above already count what going over a limit costs."] * over


def _peak(record: Record, measure: Measure) -> list[str]:
    # The rows of a site that several coalitions rent are their sum, and each has the limits to itself.
    every = peaks(record, measure)
    table = every.drop(_rented_by_several(record), errors="ignore")
    if (table := table[table["peak"] > 0]).empty:
        return []
    dc = table.sort_values(["use", "peak"], ascending=False, kind="stable").index[0]
    top, words = table.loc[dc], record.wording
    where = f"at {dc}" + f" in {top['when']}" * bool(top["when"])
    volume = words.volume(top["peak"], 10 * top["peak"])
    by = "peak" if math.isnan(top["use"]) else "use"
    fuller = list(every.index[every[by] > top[by]])
    subject = f"Apart from {few(fuller)}, the {measure.column}" if fuller else f"The {measure.column}"
    if by == "peak":
        return [f"{subject} is highest {where}, with {volume}."]
    lines = [f"{subject} peaks {where}, with {volume}: {percent(top['use'])} of its {measure.limit_name}."]
    others = [name for name in table.index[table["over"] > 0] if name != dc]
    return lines + [f"It also goes over the limit at {few(others)}."] * bool(others)


def summed_rentals(record: Record) -> list[str]:
    """Why a site for rent may look overfull: several rent it separately, alone or in the structure."""
    if record.rentals.empty:
        return []
    alone = record.rentals["dc"][record.rentals["load_alone"] > 0]
    sites = dict.fromkeys([*alone[alone.duplicated()], *_rented_by_several(record)])
    note = "shows the sum of separate rentals, each with the site's limits to itself. So its use may pass 100%."
    return [f"{'Each of ' * (len(sites) > 1)}{few(list(sites))} {note}"] if sites else []


def _rented_by_several(record: Record) -> list[str]:
    if record.rentals.empty:
        return []
    rows = record.rentals[record.rentals["load"] > 0]
    coalitions = rows["firm"].map(record.firms.set_index("firm")["coalition"]).groupby(rows["dc"]).nunique()
    return list(coalitions.index[coalitions > 1])


def _costs(record: Record) -> list[str]:
    sums, money = line_sums(record, None), record.wording.money
    lines = []
    for line in (LOAD.line, STOCK.line):
        if line in sums.index and line in record.pooled_lines:
            alone, together = 0 - sums.loc[line, ["alone", "together"]]
            scale, label = max(alone, together), record.line_labels[line].capitalize()
            against = f", against {money(alone, scale)} alone" * (len(record.structure) < len(record.names))
            lines.append(f"{label} costs {money(together, scale)} a year{against}.")
    return lines
