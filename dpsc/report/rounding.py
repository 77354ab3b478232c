"""The figures that go to the firms, cut to the digits that a page shows.

The further digits of a share can give away the whole: 818381.1382901436 is the quotient of just one likely sum of the
rivals' bills and volumes, while 818381 fits thousands.
"""

from functools import partial

import numpy as np
import pandas as pd

from dpsc.support.formatting import rounded

# These columns are rounded alike, to suit the size of the reader's figures.
MONEY = (
    *("alone", "profit", "together", "change", "cost_alone", "cost", "operations", "payment", "amount"),
    *("logistics_alone", "paid_alone", "paid", "forecast", "receives", "signed"),
    *("today", "cost_today", "one_off", "closing_cost", "actual_cost"),
)
# These are shown to a tenth of a per cent.
FRACTIONS = ("gain", "use_alone", "use", "near_alone", "near", "mid_alone", "mid", "near_today", "mid_today")


def rounded_table(table: pd.DataFrame, money_scale: float | None = None) -> pd.DataFrame:
    """Any other figure, and any in a table that is not of money, keeps whole units or five digits."""

    def cut(column: pd.Series) -> pd.Series:
        if column.name in FRACTIONS:
            return column.round(3) + 0.0
        if column.name == "rent":
            return column.map(partial(_rounded, scale=100 * column.max()))
        return column.map(partial(_rounded, scale=money_scale if column.name in MONEY else None))

    return table.assign(**{name: cut(table[name]).astype(float) for name in table.select_dtypes("float")})


def largest_sum(*tables: pd.DataFrame) -> float:
    """The size of the sums of money in these tables."""
    sums = [np.nan_to_num(table[name].to_numpy(float)) for table in tables for name in MONEY if name in table]
    return float(np.abs(np.concatenate([[0.0], *sums])).max())


def _rounded(value: float, scale: float | None) -> float:
    # Two figures that differ only in their last bits must not be rounded apart.
    return rounded(float(f"{value:.12g}"), scale)
