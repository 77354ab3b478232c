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
