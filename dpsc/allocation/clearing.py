"""Who pays whom, so that each firm ends with its payoff."""

from collections.abc import Iterable, Sequence

import pandas as pd


def cleared(structure: Iterable[Sequence[str]], due: dict[str, float], tolerance: float) -> pd.DataFrame:
    """In each coalition, every net payer pays the net receivers in proportion to what they are due."""
    rows, least = [], tolerance / 1e3
    for members in structure:
        receivers = {firm: due[firm] for firm in members if due[firm] > least}
        total = sum(receivers.values())
        rows += [
            (payer, payee, None, -due[payer] * receives / total)
            for payer in members
            if due[payer] < -least
            for payee, receives in receivers.items()
        ]
    return pd.DataFrame(rows, columns=["payer", "payee", "dc", "amount"]).astype({"amount": float})


def still_due(bills: pd.DataFrame, due: pd.Series) -> pd.Series:
    """What each firm is due once these bills are paid."""
    paid, received = (
        bills.groupby(side)["amount"].sum().reindex(due.index, fill_value=0.0) for side in ("payer", "payee")
    )
    return due - received + paid


def cleared_by_host(bills: pd.DataFrame, due: pd.Series, tolerance: float) -> pd.DataFrame:
    """After the bills of one coalition, a line for each firm. All settle with the host that is paid most."""
    host = bills.groupby("payee")["amount"].sum().reindex(due.index, fill_value=0.0).idxmax()
    rows = [
        (host, firm, None, owed) if owed > 0 else (firm, host, None, -owed)
        for firm, owed in still_due(bills, due).drop(host).items()
        if abs(owed) > tolerance / 1e3
    ]
    return pd.DataFrame(rows, columns=["payer", "payee", "dc", "amount"]).astype({"amount": float})
