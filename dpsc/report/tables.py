"""The columns of a result's tables, and figures drawn from them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dpsc.report.record import Record
from dpsc.support.formatting import decimals_for, rounded

# The lines of a breakdown that come of buying and selling the goods. All the others are logistics.
TRADE_LINES = ("revenue", "goods")
# A solver keeps to a limit only within its tolerance.
OVER_BY = 1e-6


def rows_of(table: pd.DataFrame, firm: str | None) -> pd.DataFrame:
    """One firm's rows, or all of them if `firm` is None."""
    return table if firm is None else table[table["firm"] == firm]


def owner_text(firm: object) -> str:
    """What a table says of a DC's owner."""
    return firm if isinstance(firm, str) and firm else "for rent"


def firm_loads(record: Record) -> pd.DataFrame:
    """Each firm's load at each DC, over all its products: firm, dc, load_alone and load."""
    return record.loads.groupby(["firm", "dc"], sort=False, as_index=False)[["load_alone", "load"]].sum()


def is_over(figure: Any, limit: Any) -> Any:
    """Whether a figure, or each of several, is above its limit by more than rounding."""
    return figure > limit * (1 + OVER_BY)


def dc_counts(loads: pd.DataFrame) -> pd.DataFrame:
    """By firm, how many DCs it uses `alone` and `together`."""
    used = loads.groupby(["firm", "dc"], sort=False)[["load_alone", "load"]].sum() > 0
    return used.groupby("firm", sort=False).sum().set_axis(["alone", "together"], axis=1)


def overall_service(service: pd.DataFrame) -> pd.Series:
    """The mean of each figure over all firms' demand. It is NaN if it is not known for some of that demand."""
    service = service[service["base_demand"] > 0]
    figures, weight = service.drop(columns=["firm", "base_demand"]), service["base_demand"]
    return figures.mul(weight, axis=0).sum(skipna=False) / (weight.sum() or np.nan)


def line_sums(record: Record, firm: str | None) -> pd.DataFrame:
    """Each line today if that is known, alone and together, for one firm or for all, whose payments cancel out."""
    table = record.breakdown
    table = table[table["line"] != "payment"] if firm is None else rows_of(table, firm)
    today = ["today"] * ("today" in table and bool(table["today"].notna().all()))
    return without_empty_lines(table).groupby("line", sort=False)[[*today, "alone", "together", "change"]].sum()


def money_scale(record: Record) -> float:
    """The size of the firms' figures, which sets the decimals of every sum that is read beside them."""
    if record.firms.empty:  # the joint record has no figure of any firm
        return 0.0
    return float(record.firms[["alone", "profit"]].abs().max().max())


def net_receipts(record: Record) -> pd.Series:
    """By firm, what it receives less what it pays."""
    received, paid = (record.payments.groupby(side)["amount"].sum() for side in ("payee", "payer"))
    return received.sub(paid, fill_value=0).reindex(record.firms["firm"], fill_value=0).astype(float)


def shows_payments(record: Record) -> bool:
    """Whether the firms' table has columns for the payments."""
    return "payment" in record.firms and not record.payments.empty


def without_empty_lines(breakdown: pd.DataFrame) -> pd.DataFrame:
    """A network often leaves a cost out, and a line of zeros would only puzzle its readers."""
    used = breakdown["line"][breakdown.filter(["today", "alone", "together"]).any(axis=1)]
    return breakdown[breakdown["line"].isin(used)].reset_index(drop=True) if len(used) else breakdown


def closing(dcs: pd.DataFrame) -> pd.DataFrame:
    """The DCs that are in use today, or else when the firms stand alone, and close in the recommended structure."""
    return dcs[dcs["closes"].astype(bool)]


def fate(dc: Mapping[Hashable, Any]) -> str:
    """What becomes of the DC in this row, or "" if it goes on as it was."""
    return next((name.replace("_", " ") for name in ("closes", "kept_empty", "opens") if dc.get(name)), "")


def logistics_alone(breakdown: pd.DataFrame) -> pd.Series:
    """What each firm spends on logistics when it stands alone: every cost but that of the goods themselves."""
    costs = breakdown[~breakdown["line"].isin(TRADE_LINES)]
    return 0.0 - costs.groupby("firm", sort=False)["alone"].sum().astype(float)


def owners_loads(record: Record, column: str) -> pd.Series:
    """By DC, the part of its "load", "load_alone" or "load_today" that is its owner's."""
    dcs, loads = record.dcs.set_index("dc"), record.loads
    if column == "load_today":
        loads = deliveries(record, "_today").rename(columns={"demand": column})
    rows = loads[loads["firm"] == loads["dc"].map(dcs["firm"])].groupby("dc")[column]
    own, count = (figures.reindex(dcs.index, fill_value=0).astype(float) for figures in (rows.sum(), rows.size()))
    # In a firm's record each product's load is rounded. What they then lack of the whole is not a guest's.
    slack = (count > 1) * (count + 1) / 2 * 10.0 ** -dcs[column].fillna(0).map(decimals_for).astype(float)
    return own.mask((dcs[column] - own).abs() <= slack, dcs[column])


def hosting(record: Record) -> pd.DataFrame:
    """A firm's own DCs, with the load that is its own and the load that it hosts for all its partners together."""
    dcs = rows_of(record.dcs, record.firm)
    own = dcs["dc"].map(owners_loads(record, "load")).astype(float)
    hosted = [rounded(load - part, load) for load, part in zip(dcs["load"], own)]
    return dcs.assign(own=own, hosted=np.maximum(hosted, 0.0))


def deliveries(record: Record, suffix: str) -> pd.DataFrame:
    """What each DC delivers to each firm's zones: firm, zone, dc and demand. `suffix` is one of `Record.sides`."""
    if suffix == "_alone" and len(record.split_alone):
        return record.split_alone
    rows = record.assignments
    return rows[["firm", "zone"]].assign(dc=rows[f"dc{suffix}"], demand=rows[f"demand{suffix}"]).dropna(subset="dc")


def moves(assignments: pd.DataFrame) -> pd.DataFrame:
    """One firm's rows for the zones whose deliveries change from today, or else from alone, largest first.

    Of a zone that is split alone, only the main DC is known. So a zone counts as changed if that DC's share changes.
    """
    if assignments.empty:
        return assignments
    before = "_today" if "dc_today" in assignments else "_alone"
    kept = assignments["share"].where(assignments["dc"] == assignments[f"dc{before}"], 0.0)
    pairs = [assignments[name] for name in ("product", "zone") if name in assignments]
    changed = (kept.groupby(pairs).transform("sum") - assignments.get(f"share{before}", 1)).abs() > 1e-6
    return assignments[changed].sort_values("base_demand", ascending=False, kind="stable")
