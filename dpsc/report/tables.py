"""The columns of a result's tables, and figures drawn from them."""

import numpy as np
import pandas as pd

NETWORK_TABLES = {
    "dcs": "dc firm coalition capacity load_alone load use_alone use",
    "loads": "firm dc load_alone load lot_alone lot",
    "assignments": "firm zone dc demand base_demand distance dc_alone demand_alone distance_alone",
    "breakdown": "firm line alone together change",
    "service": "firm base_demand distance_alone distance near_alone near mid_alone mid",
}


def rows_of(table: pd.DataFrame, firm: str | None) -> pd.DataFrame:
    """One firm's rows, or all of them if `firm` is None."""
    return table if firm is None else table[table["firm"] == firm]


def overall_service(service: pd.DataFrame) -> pd.Series:
    """The mean of each figure over all firms' demand. It is NaN if it is not known for some of that demand."""
    service = service[service["base_demand"] > 0]
    figures, weight = service.drop(columns=["firm", "base_demand"]), service["base_demand"]
    return figures.mul(weight, axis=0).sum(skipna=False) / (weight.sum() or np.nan)


def line_sums(breakdown: pd.DataFrame, firm: str | None) -> pd.DataFrame:
    """Each line alone and together, for one firm or summed over all. Over all firms, payments cancel out."""
    table = breakdown[breakdown["line"] != "payment"] if firm is None else rows_of(breakdown, firm)
    return table.groupby("line", sort=False)[["alone", "together", "change"]].sum()


def closing(dcs: pd.DataFrame) -> pd.DataFrame:
    """The DCs that are in use when the firms stand alone, and close in the recommended structure."""
    return dcs[dcs["closes"].eq(True)] if "closes" in dcs else dcs[:0]
