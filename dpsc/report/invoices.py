"""Invoices as small tables, for an offer, the broker's page and a settled year."""

import pandas as pd

from dpsc.report.grids import left_out
from dpsc.support.formatting import amount
from dpsc.support.layout import Grid
from dpsc.support.wording import Wording

BALANCE = 'A "balance" brings a firm to its agreed share.'
SAME_MONEY = f"Invoices come to the same as the payments, so use one or the other. {BALANCE}"


def invoice_grids(
    invoices: pd.DataFrame, words: Wording, scale: float, firm: str | None = None, most: int | None = None
) -> list[Grid]:
    """One table of all the lines; or, for one firm, those that it pays and those that it is paid, each with its sum.

    `scale` is the size of the figures beside which they are read.
    """
    if invoices.empty:
        return []
    if firm is None:
        return [_grid(invoices, {"payer": "who pays", "payee": "whom"}, words, scale, most)]
    sides = (("payer", {"payee": "you pay"}), ("payee", {"payer": "you bill"}))
    own = [(rows, names) for role, names in sides if len(rows := invoices[invoices[role] == firm])]
    return [_grid(rows, names, words, scale, most) for rows, names in own]


def _grid(table: pd.DataFrame, names: dict[str, str], words: Wording, scale: float, most: int | None) -> Grid:
    """If not all the lines are shown, the largest are."""
    shown = table if most is None else table.loc[table["amount"].nlargest(most).index].sort_index()
    volume, price = table["units"].max(), table["price"].max()
    rows = [
        [
            *(row[name] for name in names),
            *(
                ["balance", "", ""]
                if pd.isna(row["dc"])
                else [row["dc"], amount(row["units"], volume), amount(row["price"], price)]
            ),
            amount(row["amount"], scale),
        ]
        for row in shown.to_dict("records")
    ]
    header = [*names.values(), "for", words.units, "price", words.in_money("amount")]
    total = [["in all", "", "", "", amount(table["amount"].sum(), scale)]] * (len(names) == 1 < len(table))
    lines = [header, *rows, *left_out(table, most, len(header)), *total]
    if len(names) > 1:  # a phone has no room for all six columns, and the amount must be in view
        lines = [[*line[:3], line[5], *line[3:5]] for line in lines]
    return Grid(lines, names=len(names) + 1).evened()
