"""The net payments as a finance department needs them: units at a price, DC by DC, and then balancing lines."""

from collections.abc import Iterable, Sequence, Sized

import pandas as pd

from dpsc.allocation.clearing import cleared, cleared_by_host, still_due

INVOICES = {"payer": str, "payee": str, "dc": object, "units": float, "price": float, "amount": float}


def invoices_of(
    visits: pd.DataFrame, structure: Iterable[Sequence[str]], due: pd.Series, tolerance: float, price_list: Sized
) -> pd.DataFrame:
    """`visits` has payer, payee, dc, units and price for each guest at each DC. Each firm ends with what it is `due`.

    The balancing lines have no DC. Under a price list they go through one host, and else from payers to receivers.
    """
    bills = visits.assign(amount=visits["units"] * visits["price"])
    if len(price_list):
        balances = cleared_by_host(bills, due, tolerance)
    else:
        balances = cleared(structure, still_due(bills, due).to_dict(), tolerance)
    rows = [*bills.to_dict("records"), *balances.to_dict("records")]
    return pd.DataFrame(rows, columns=list(INVOICES), dtype=object).astype(INVOICES)


def repriced(visits: pd.DataFrame, agreed: pd.DataFrame) -> pd.DataFrame:
    """The visits at the `price` that was agreed for that payer and DC, where there is one."""
    prices = visits[["payer", "dc"]].merge(agreed.dropna(subset="dc").astype({"dc": visits["dc"].dtype}), "left")
    return visits.assign(price=prices["price"].fillna(visits["price"]))
