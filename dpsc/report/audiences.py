"""What a firm may see, and what all firms may see together.

Both are filters on the broker's record. They copy what is listed here into an empty record, so a new field, table,
column, option or parameter stays secret until someone adds it. Every figure is then rounded.
docs/reports.md gives the reasons for each choice.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dpsc.report.record import LABELS, Record, SettledYear, Sites
from dpsc.report.rounding import largest_sum, rounded_table
from dpsc.report.tables import logistics_alone, rows_of, without_empty_lines
from dpsc.spreadsheets.names import Names
from dpsc.structure.certificate import Certificate
from dpsc.support.formatting import rounded

# What everyone may see.
FIELDS = (
    *("kind", "stable", "proven", "stopped", "side_payments", "restricted", "has_network"),
    *("meanings", "shares_by_volume", "has_periods", "checked_size"),
)
OPTIONS = ("kind", "sharing", "assignment", "stability", "max_size", "min_gain")

# What a firm may also see. Of each table it gets only its own rows.
PARAMETERS = (
    *(*LABELS, "credit", "near_distance", "near_uplift", "mid_distance", "mid_uplift", "circuity"),
    *("years", "discount_rate"),
)
OWN_COLUMNS = {
    "firms": "firm coalition alone profit change gain cost_alone cost operations payment signed one_off",
    "dcs": "dc firm capacity load_alone load use_alone use closes fixed_cost_saved kept_empty closing_cost",
    # A firm's lot at a partner's DC would give away that DC's holding cost.
    "loads": "firm product dc load_alone load",
    "assignments": (
        "firm product zone dc share demand base_demand distance dc_alone share_alone demand_alone distance_alone"
    ),
    "split_alone": "firm zone dc demand",
    "breakdown": "firm line alone together change",
    "service": "firm base_demand distance_alone distance near_alone near mid_alone mid",
    "co2": "firm alone together saved",
    "rentals": "dc firm load_alone load paid_alone paid",
}
# Only if it has a figure for today. Empty columns would say that a rival has one.
TODAY_COLUMNS = (
    "today cost_today payback today_breaks actual_cost load_today opens dc_today demand_today distance_today "
    "near_today mid_today"
)
# Of its own DCs only, and summed over all who use them. The rows of a site for rent would show other coalitions.
PERIOD_COLUMNS = "dc period load_alone load stock_alone stock capacity storage_capacity"
PAYMENT_COLUMNS, TARIFF_COLUMNS = "payer payee dc amount", "dc firm rent"
INVOICE_COLUMNS = "payer payee dc units price amount"
POOLED_LINE, POOLED_LABEL = "pooled", "all costs of DCs"
# In a statement. With its own gain, a firm's signed share would give the gain of its whole coalition.
SETTLED_COLUMNS = {
    "firms": "firm coalition alone profit change gain cost_alone cost forecast receives volume volume_forecast",
    "breakdown": OWN_COLUMNS["breakdown"],
    "rentals": OWN_COLUMNS["rentals"],
    "broken": "dc firm limit period used room",
    "new_pairs": "firm product zone demand dc",
}

# A reader knows its own part of a sum. With three parts, what is left still mixes two rivals.
FEWEST_IN_A_SUM = 3
# Without its two largest parts, a sum must keep this share of the largest. Else the second could work out the first.
LEAST_REST = 0.01
ROUNDING = 1e-9
SUM_COLUMNS = ["firms", "alone", "profit", "change", "logistics_alone", "co2_saved"]


def for_firm(record: Record, name: object) -> Record:
    """The record of one firm's part in the deal, with no figure of any other firm."""
    firm = record.names[Names("firm", record.names).place(name)]
    coalition = next(members for members in record.structure if firm in members)
    has_today = "today" in record.firms and rows_of(record.firms, firm)["today"].notna().all()
    tables = {
        table: _copy(rows_of(frame, firm), f"{columns} {TODAY_COLUMNS if has_today else ''}")
        for table, columns in OWN_COLUMNS.items()
        if "firm" in (frame := getattr(record, table))
    }
    # A line that is empty for this firm would say that some rival has that cost.
    tables["breakdown"] = without_empty_lines(_with_one_pooled_line(tables["breakdown"], record.pooled_lines))
    used = {*tables["dcs"]["dc"], *tables["loads"]["dc"]}
    used_today = set(tables["assignments"]["dc_today"]) if has_today else set()
    if len(payments := record.payments):
        tables["payments"] = _copy(payments[payments[["payer", "payee"]].eq(firm).any(axis=1)], PAYMENT_COLUMNS)
    if len(record.invoices):
        tables["invoices"] = _own_invoices(record.invoices, firm)
    if len(periods := record.periods):
        tables["periods"] = _copy(periods[periods["dc"].isin(tables["dcs"]["dc"])], PERIOD_COLUMNS)
    if len(tariff := record.tariff):
        tables["tariff"] = _copy(tariff[tariff["dc"].isin(used) & tariff["firm"].notna()], TARIFF_COLUMNS)
    scale = largest_sum(tables["firms"], tables["breakdown"])
    tables = {name: rounded_table(table, None if name == "co2" else scale) for name, table in tables.items()}
    return Record(
        audience="firm",
        firm=firm,
        names=coalition,
        structure=(coalition,),
        unpriced_firms=(firm,) * (firm in record.unpriced_firms),
        evicted_firms=(firm,) * (firm in record.evicted_firms),
        sites=record.sites and _own_sites(record.sites, used | used_today, tables["assignments"]["zone"]),
        parameters=_only(record.parameters, PARAMETERS),
        line_labels=_only({**record.line_labels, POOLED_LINE: POOLED_LABEL}, tables["breakdown"]["line"].unique()),
        **_public(record),
        **tables,
    )


def statement_for(year: SettledYear, name: object) -> SettledYear:
    """One firm's part of a settled year. Of the broken limits it has those of its own DCs."""
    firm = year.names[Names("firm", year.names).place(name)]
    coalition = next(members for members in year.structure if firm in members)
    tables = {table: _copy(rows_of(getattr(year, table), firm), columns) for table, columns in SETTLED_COLUMNS.items()}
    tables["breakdown"] = without_empty_lines(tables["breakdown"])
    tables["invoices"] = _own_invoices(year.invoices, firm)
    scale = largest_sum(tables["firms"], tables["breakdown"])
    return SettledYear(
        audience="statement",
        firm=firm,
        names=coalition,
        structure=(coalition,),
        options=_only(year.options, OPTIONS),
        parameters=_only(year.parameters, (*LABELS, "credit")),
        line_labels=_only(year.line_labels, tables["breakdown"]["line"].unique()),
        **{name: getattr(year, name) for name in ("kind", "has_network")},
        **{name: rounded_table(table, scale) for name, table in tables.items()},
    )


def _own_invoices(invoices: pd.DataFrame, firm: str) -> pd.DataFrame:
    return _copy(invoices[invoices[["payer", "payee"]].eq(firm).any(axis=1)], INVOICE_COLUMNS)


def joint(record: Record) -> Record:
    """The record that every firm may see: who joins whom, and sums from which no firm's figure can be worked out."""
    return Record(
        audience="joint",
        names=record.names,
        structure=record.structure,
        parameters=_only(record.parameters, (*LABELS, "credit")),
        sums=_sums(record),
        **_public(record),
    )


def _public(record: Record) -> dict[str, Any]:
    # Elsewhere epsilon is what one firm or one group would gain. Here it is a bound made of every firm's figures.
    is_bound = record.options["sharing"] == "tariff" and record.stable is None
    bound = record.epsilon if is_bound and len(record.names) > FEWEST_IN_A_SUM else None
    return {
        **{name: getattr(record, name) for name in FIELDS},
        "options": _only(record.options, OPTIONS),
        "epsilon": None if bound is None else rounded(bound),
        "certificate_shares": _certificate_shares(record),
    }


def _certificate_shares(record: Record) -> Certificate | None:
    """In whole percent, and only while the result is in doubt. A proven excess is what one group would gain."""
    gain, found = record.total_profit - record.total_alone, record.certificate
    if found is None or record.proven or not gain > 0 or math.isinf(found.gain + (found.excess or 0)):
        return None
    more, excess = (amount and math.ceil(100 * amount / gain) / 100 for amount in (found.gain, found.excess))
    return Certificate(more or 0.0, excess)


def _only(values: Mapping[str, Any], allowed: Iterable[str]) -> dict[str, Any]:
    return {name: values[name] for name in allowed if name in values}


def _copy(rows: pd.DataFrame, allowed: str) -> pd.DataFrame:
    """A table built afresh. A slice would keep the row numbers, and might keep the other rows behind it."""
    columns = [column for column in rows if column in allowed.split()]
    return pd.DataFrame(rows[columns].to_dict("list")).astype(rows.dtypes[columns])


def _with_one_pooled_line(breakdown: pd.DataFrame, pooled_lines: tuple[str, ...]) -> pd.DataFrame:
    """A known fraction of the pooled fixed costs would give away a partner's fixed cost, so the lines are summed."""
    pooled = breakdown["line"].isin(pooled_lines)
    if pooled.sum() < 2:
        return breakdown
    merged = breakdown.assign(line=breakdown["line"].mask(pooled, POOLED_LINE))
    return merged.groupby(["firm", "line"], sort=False, as_index=False).sum()


def _own_sites(sites: Sites, dcs: set[str], zones: pd.Series) -> Sites:
    own_dcs = sites.dcs.loc[[dc for dc in sites.dcs.index if dc in dcs], ["x", "y", "firm"]]
    own_zones = sites.zones.loc[list(zones.unique()), ["x", "y"]]
    return Sites(own_dcs, own_zones, sites.earth_radius, sites.given_distances)


def _sums(record: Record) -> pd.DataFrame:
    """A row for each coalition of three or more, and one for all the pairs. A figure that is not safe is NaN.

    The rows do not overlap, and there is none for all firms, so no difference of rows leaves a pair or a single firm.
    """
    figures = record.firms.set_index("firm")[["alone", "profit", "change"]].assign(
        logistics_alone=logistics_alone(record.breakdown),
        co2_saved=record.co2.set_index("firm")["saved"] if len(record.co2) else np.nan,
    )
    groups = [members for members in record.structure if len(members) >= FEWEST_IN_A_SUM]
    if pairs := [members for members in record.structure if len(members) == 2]:
        gains = pd.Series([figures["change"][list(pair)].sum() for pair in pairs])
        if not _may_halve_gains(record) or _hides_its_parts(gains):
            groups.append(tuple(firm for pair in pairs for firm in pair))
    rows = [{"firms": members, **_safe_sums(figures.loc[list(members)].astype(float))} for members in groups]
    sums = pd.DataFrame([row for row in rows if pd.notna(row["change"])], columns=SUM_COLUMNS)
    return rounded_table(sums, largest_sum(sums))


def _may_halve_gains(record: Record) -> bool:
    """Whether the rule may tell a firm its one partner's gain. A whole pair then counts as one part of a sum."""
    return record.side_payments or (record.options["sharing"] == "shapley" and not record.has_network)


def _safe_sums(parts: pd.DataFrame) -> pd.Series:
    """Each column's sum over some firms, or NaN if it, or its difference from another, would give a firm away."""
    safe = parts.apply(_hides_its_parts)
    # With the change known, each of these two gives the other.
    safe[["alone", "profit"]] = safe["alone"] and safe["profit"]
    # What is left without logistics is revenue less the cost of goods, which perhaps only one or two firms gave.
    trade = parts["alone"] + parts["logistics_alone"]
    if safe["alone"] and (trade.abs() > ROUNDING * parts["alone"].abs()).any() and not _hides_its_parts(trade):
        safe[["alone", "profit"]] = False
    return parts.sum().where(safe)


def _hides_its_parts(parts: pd.Series) -> bool:
    """Whether enough firms add enough to a sum. One that adds nothing, or next to nothing, hides nobody."""
    sizes = np.sort(parts.abs().to_numpy())[::-1]
    return len(sizes) >= FEWEST_IN_A_SUM and bool(sizes[FEWEST_IN_A_SUM - 1 :].sum() > LEAST_REST * sizes[0])
