"""The tariff's price list and payments, as tables with the network's names."""

import numpy as np
import pandas as pd

from dpsc.allocation.clearing import cleared_by_host
from dpsc.game.network_oracle import NetworkOracle
from dpsc.network.network import data_of
from dpsc.tariff.pricing import Tariff


def price_list(oracle: NetworkOracle, tariff: Tariff) -> pd.DataFrame:
    """A row for each DC, in input order: its rent, its guests' units, and the sum of their bills."""
    data, columns = data_of(oracle.network), {"rent": tariff.rent, "hosted": tariff.hosted}
    figures = pd.DataFrame(columns | {"billed": tariff.bills.sum(axis=0)}, list(oracle.planner.costs.network.dcs))
    table = pd.DataFrame({"dc": data.dcs, "firm": data.owners})
    return table.join(figures.reindex(data.dcs, fill_value=0.0), on="dc")


def tariff_payments(oracle: NetworkOracle, tariff: Tariff, prices: pd.DataFrame, due: pd.Series) -> pd.DataFrame:
    """From guest to host, DC by DC, and then one further line for each firm, so that each gets what it is `due`.

    The further lines hold the shortfall and the difference between exact and linear costs. They sum to 0, and are
    settled with the host that is paid most.
    """
    firms, least = list(oracle.firms), tariff.tolerance / 1e3
    host = prices.set_index("dc")["firm"]
    bills = pd.DataFrame(tariff.bills, list(oracle.names.names), list(oracle.planner.costs.network.dcs))
    bills = bills.reindex(index=firms, columns=host.index, fill_value=0.0)
    bills = bills.where(bills > least, 0.0)
    amounts = bills.to_numpy()
    rows = [(firms[i], host.iloc[j], host.index[j], amounts[i, j]) for i, j in np.argwhere(amounts)]
    table = pd.DataFrame(rows, columns=["payer", "payee", "dc", "amount"], dtype=object).astype({"amount": float})
    rows += cleared_by_host(table, due[firms], tariff.tolerance).itertuples(index=False)
    return pd.DataFrame(rows, columns=table.columns, dtype=object).astype({"payer": str, "payee": str, "amount": float})
