"""The tariff as a result: its outcome, how stable that is, its price list and its payments."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dpsc.game.oracle import Oracle
from dpsc.network.network import data_of
from dpsc.structure.outcome import Outcome
from dpsc.structure.provisional import Doubt
from dpsc.structure.settlement import judged_with_payments
from dpsc.support import budget, progress
from dpsc.tariff.pricing import Pricing, Tariff


def pricing_of(oracle: Oracle) -> Pricing:
    """The work on the tariff of all the firms, not yet begun."""
    assert oracle.planner is not None
    return Pricing(oracle.planner, tuple(range(len(oracle.firms))))


def run_pricing(oracle: Oracle, pricing: Pricing) -> None:
    """Take the steps under a progress bar, which names the one in hand."""
    names = list(pricing.steps)
    with progress.progress_bar(oracle.options.progress, len(names), "steps") as bar:

        def report(name: str) -> None:
            bar.update(max(names.index(name) - bar.n, 0))
            progress.announce(name)

        def redraw() -> None:
            bar.update(0)

        with budget.limited(budget.remaining(), redraw):
            pricing.run(report, redraw)
        bar.update(len(names) - bar.n)


def finished_outcome(oracle: Oracle) -> Outcome:
    """The outcome of a tariff that is carried to its end."""
    pricing = pricing_of(oracle)
    run_pricing(oracle, pricing)
    return judged(oracle, pricing.tariff())


def bounded_outcome(oracle: Oracle, tariff: Tariff) -> Outcome:
    """With the proved bound as its epsilon, and no word on whether it is stable."""
    payoffs = pd.Series(tariff.payoffs + 0.0, list(oracle.names.names), name="payoff")[list(oracle.firms)]
    structure = (oracle.firms,) if tariff.together else tuple((firm,) for firm in oracle.firms)
    total, bound = float(tariff.payoffs.sum()), tariff.shortfall
    return Outcome(structure, total, payoffs.rename_axis("firm"), None, bound, None, oracle.wording, tariff.tolerance)


def judged(oracle: Oracle, tariff: Tariff) -> Outcome:
    """Where stability is asked for and the coalitions can be listed, with what the most tempted group would gain."""
    outcome = bounded_outcome(oracle, tariff)
    if not oracle.listable or oracle.options.stability not in ("core", "internal"):
        return outcome
    # Where all stay alone, there is no group inside a coalition.
    if oracle.options.stability == "internal" and not tariff.together:
        return outcome
    if not tariff.shortfall and not oracle.options.exhaustive:
        return replace(outcome, stable=True)
    with oracle.table() as table:
        return judged_with_payments(table, outcome, tariff.payoffs)


def doubts_of(oracle: Oracle, tariff: Tariff) -> list[Doubt]:
    """With each coalition by name."""
    return [
        Doubt(tuple(firm for firm in oracle.firms if oracle.names.place(firm) in members), reason, amount)
        for members, reason, amount in tariff.doubts
    ]


def tariff_caveats(oracle: Oracle) -> tuple[str, ...]:
    """Why all stay alone, where that is not for want of a gain."""
    assert oracle.planner is not None
    found = oracle.planner.known.get(tuple(range(len(oracle.firms))))
    if not found or not found.final or found.figures:
        return ()
    why = "the added rows leave it no plan" if oracle.options.extend else "its nearest zones would overflow a DC"
    return (f"The tariff needs one coalition of all the firms, and that cannot form: {why}. Try another rule.",)


def price_list(oracle: Oracle, tariff: Tariff) -> pd.DataFrame:
    """A row for each DC, in input order: its rent, its guests' units, and the sum of their bills."""
    assert oracle.network is not None and oracle.planner is not None
    data, columns = data_of(oracle.network), {"rent": tariff.rent, "hosted": tariff.hosted}
    figures = pd.DataFrame(columns | {"billed": tariff.bills.sum(axis=0)}, list(oracle.planner.costs.network.dcs))
    table = pd.DataFrame({"dc": data.dcs, "firm": [data.firms[owner] for owner in data.owner]})
    return table.join(figures.reindex(data.dcs, fill_value=0.0), on="dc")


def tariff_payments(oracle: Oracle, tariff: Tariff, due: pd.Series) -> pd.DataFrame:
    """From guest to host, DC by DC, and then one further line for each firm, so that each gets what it is `due`.

    The further lines hold the shortfall and the difference between exact and linear costs. They sum to 0, and are
    settled with the host that is paid most.
    """
    assert oracle.planner is not None
    firms, least = list(oracle.firms), tariff.tolerance / 1e3
    host = price_list(oracle, tariff).set_index("dc")["firm"]
    bills = pd.DataFrame(tariff.bills, list(oracle.names.names), list(oracle.planner.costs.network.dcs))
    bills = bills.reindex(index=firms, columns=host.index, fill_value=0.0)
    bills = bills.where(bills > least, 0.0)
    amounts = bills.to_numpy()
    rows = [(firms[i], host.iloc[j], host.index[j], amounts[i, j]) for i, j in np.argwhere(amounts)]
    received = bills.sum().groupby(host).sum().reindex(firms, fill_value=0.0)
    rest, clearer = due[firms] - received + bills.sum(axis=1), received.idxmax()
    rows += [
        (clearer, firm, None, owed) if owed > 0 else (firm, clearer, None, -owed)
        for firm, owed in rest.drop(clearer).items()
        if abs(owed) > least
    ]
    table = pd.DataFrame(rows, columns=["payer", "payee", "dc", "amount"], dtype=object)
    return table.astype({"payer": str, "payee": str, "amount": float})
