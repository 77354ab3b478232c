"""What a broker should know before relying on a result: its doubts, and what its rule or linear rates may hide."""

import numpy as np
import pandas as pd

from dpsc.api.deal import Deal
from dpsc.coalition.figures import ESTIMATE
from dpsc.coalition.screen import screen
from dpsc.coalition.sorted_network import Members
from dpsc.game.given_oracle import GivenOracle
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.oracle import Oracle
from dpsc.game.tables.given import label
from dpsc.report.summary import OUTSIDE_CORE
from dpsc.structure.outcome import Structure
from dpsc.structure.provisional import Doubt
from dpsc.support.formatting import counted, listed

LOOSE_BOUND = 0.1  # of the gain


def doubts_table(oracle: Oracle, structure: Structure, doubts: list[Doubt]) -> pd.DataFrame:
    """The doubts of a stopped run, and the plans that a gap or a time limit left short of optimal."""
    rows = {doubt.coalition: (doubt.reason, doubt.amount) for doubt in doubts}
    for members, found in oracle.planner.known.items() if isinstance(oracle, NetworkOracle) else ():
        if found.final and found.solution and found.solution.gap and found.figures and oracle.scope.admits(members):
            short = found.solution.gap * abs(found.solution.bound or found.figures.total[ESTIMATE])
            rows.setdefault(oracle.named(members), ("its MIP stopped at a gap or a limit", float(short)))
    for members, amount in _open_ties(oracle, structure).items():
        rows.setdefault(oracle.named(members), ("the choice among its best plans was cut short", amount))
    table = pd.DataFrame(
        [(label(names), *row) for names, row in rows.items()], columns=["coalition", "reason", "amount"]
    )
    return table.astype({"amount": float}).sort_values("amount", ascending=False, kind="stable", ignore_index=True)


def _open_ties(oracle: Oracle, structure: Structure) -> dict[Members, float]:
    """The coalitions whose tied plans can matter, with the most by which a member's earnings could move."""
    if not isinstance(oracle, NetworkOracle):
        return {}
    planner = oracle.planner
    chosen, totals_tie = set(map(oracle.names.places, structure)), planner.costs.is_linear
    return {
        members: float(np.ptp(screen(planner.costs, np.array([members])).earnings, axis=0).max())
        for members, found in planner.known.items()
        if found.tied and oracle.scope.admits(members)
        if members in chosen or (found.final and not (oracle.options.side_payments and totals_tie))
    }


def caveats_of(deal: Deal) -> tuple[str, ...]:
    oracle = deal.oracle
    if isinstance(oracle, GivenOracle):
        return *_outside_the_core(deal), *(f"Warning: {warning}" for warning in oracle.warnings)
    return *_loose_bound(deal), *deal.strategy.caveats()


def _loose_bound(deal: Deal) -> tuple[str, ...]:
    oracle = deal.oracle
    if not isinstance(oracle, NetworkOracle) or oracle.options.assignment not in ("profit", "split"):
        return ()
    # What the linear rates may have cost each solved coalition. A gap's part in that is among the doubts.
    missed = {
        members: solution.bound - solution.gap * abs(solution.bound) - found.figures.total[ESTIMATE]
        for members, found in oracle.planner.known.items()
        if found.final and found.figures and (solution := found.solution) and solution.bound is not None
        if oracle.scope.admits(members)
    }
    worst = max(sorted(missed), key=missed.__getitem__, default=None)
    gain = deal.outcome.total_profit - deal.alone.sum()
    if worst is None or missed[worst] <= max(LOOSE_BOUND * gain, deal.outcome.tolerance):
        return ()
    words = oracle.wording
    most, whole = words.money(missed[worst]), words.money(gain, missed[worst] + abs(gain))
    better = f"cost up to {most} less" if words.of_costs else f"earn up to {most} more"
    return (
        "The plans are the best for linear ordering and warehousing rates. By the exact costs, another plan for "
        f"{listed(oracle.named(worst))} might {better}, against a {words.gain} of {whole}. "
        'To settle that, give --assignment exact (assignment="exact").',
    )


def _outside_the_core(deal: Deal) -> tuple[str, ...]:
    """The Shapley rule holds a group that leaves to its own Shapley split, which asks less than the core does."""
    oracle, outcome = deal.oracle, deal.outcome
    if oracle.options.sharing != "shapley":
        return ()
    family, paid = oracle.family, outcome.payoffs[list(oracle.names.names)].to_numpy()
    excess = np.array([oracle.value(members) for members in family.coalitions]) - family.sums(paid)
    if not (tempted := int((excess > outcome.tolerance).sum())):
        return ()
    first = int((excess >= excess.max() - outcome.tolerance).argmax())
    group, words = oracle.named(family.coalitions[first]), oracle.wording
    how = "in all by leaving, if they were free to share as they liked" if group[1:] else "by standing alone"
    others = f" {counted(tempted - 1, 'other group')} could {words.to_gain} too." * (tempted > 1)
    most = words.difference(excess[first], np.abs(paid).max())
    return (f"{OUTSIDE_CORE}: {listed(group)} could {words.to_gain} {most} {how}.{others}",)
