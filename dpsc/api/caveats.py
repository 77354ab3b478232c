"""What a broker should know before relying on a result: its doubts, and what its rule or linear rates may hide."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dpsc.api.deal import Deal
from dpsc.api.tables import Plans, plans_of
from dpsc.coalition.figures import ESTIMATE
from dpsc.coalition.plans import wording_of
from dpsc.coalition.screen import screen
from dpsc.coalition.sorted_network import Members
from dpsc.game.expected_oracle import networks_of
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.oracle import Oracle
from dpsc.game.tables.given import label
from dpsc.network.data import Data
from dpsc.network.network import data_of
from dpsc.report.summary import NOT_COUNTED, OUTSIDE_CORE, OVERBOOKED
from dpsc.report.tables import dc_counts, is_over
from dpsc.report.year import LOAD, STOCK
from dpsc.structure.outcome import Structure
from dpsc.structure.provisional import Doubt
from dpsc.structure.settlement import outside_core
from dpsc.support.formatting import counted, few, listed

LOOSE_BOUND = 0.1  # of the gain


def doubts_table(oracle: Oracle, structure: Structure, doubts: list[Doubt]) -> pd.DataFrame:
    """The doubts of a stopped run, and the plans that a gap or a time limit left short of optimal."""
    rows = {doubt.coalition: (doubt.reason, doubt.amount) for doubt in doubts}
    for part in networks_of(oracle):
        for members, found in part.planner.known.items():
            if found.final and found.solution and found.solution.gap and found.figures and oracle.scope.admits(members):
                short = found.solution.gap * abs(found.solution.bound or found.figures.total[ESTIMATE])
                rows.setdefault(oracle.named(members), ("its MIP stopped at a gap or a limit", float(short)))
        for members, amount in _open_ties(part, structure).items():
            rows.setdefault(oracle.named(members), ("the choice among its best plans was cut short", amount))
    table = pd.DataFrame(
        [(label(names) or "any other group", *row) for names, row in rows.items()],
        columns=["coalition", "reason", "amount"],
    )
    return table.astype({"amount": float}).sort_values("amount", ascending=False, kind="stable", ignore_index=True)


def _open_ties(oracle: NetworkOracle, structure: Structure) -> dict[Members, float]:
    """The coalitions whose tied plans can matter, with the most by which a member's earnings could move."""
    planner = oracle.planner
    chosen, totals_tie = set(map(oracle.names.places, structure)), planner.costs.is_linear
    return {
        members: float(np.ptp(screen(planner.costs, np.array([members])).earnings, axis=0).max())
        for members, found in planner.known.items()
        if found.tied and oracle.scope.admits(members)
        if members in chosen or (found.final and not (oracle.options.side_payments and totals_tie))
    }


def caveats_of(deal: Deal, tables: Mapping[str, pd.DataFrame]) -> tuple[str, ...]:
    oracle = deal.oracle
    if not isinstance(oracle, NetworkOracle):
        return *_outside_the_core(deal), *(f"Warning: {warning}" for warning in oracle.warnings)
    not_counted = _not_counted(data_of(oracle.network), tables["loads"])
    return *not_counted, *overbooked_in(oracle, deal.outcome.structure), *_loose_bound(deal), *deal.strategy.caveats()


def unpriced_firms(data: Data) -> tuple[str, ...]:
    """In a network of costs, the firms that have neither a `site_cost` nor stock that grows with their DCs."""
    per_dc = sum(data.column("firms", name) for name in ("site_cost", "safety_weeks", "site_stock"))
    priced = set(data.firm_of[per_dc > 0])
    return () if data.has_prices else tuple(firm for at, firm in enumerate(data.firms) if at not in priced)


def _not_counted(data: Data, loads: pd.DataFrame) -> tuple[str, ...]:
    if not (unpriced := unpriced_firms(data)):
        return ()
    counts = dc_counts(loads)
    spread = counts[counts.index.isin(unpriced) & (counts["together"] > counts["alone"])]
    if spread.empty:
        return ()
    firms = few([f"{firm} ({alone} to {together})" for firm, alone, together in spread.itertuples()], 4)
    return (
        f"{NOT_COUNTED}: the plan raises the number of DCs for {firms}. The saving leaves out the stock and the "
        "work that each further DC takes. To count them, give safety_weeks and carrying_cost, or site_cost.",
    )


def overbooked_in(oracle: NetworkOracle, structure: Structure) -> tuple[str, ...]:
    """`overbooked`, for a structure whose plans the oracle has."""
    data = data_of(oracle.network)
    return overbooked(data, plans_of(oracle, structure)) if data.for_rent.any() and structure[1:] else ()


def overbooked(data: Data, plans: Plans) -> tuple[str, ...]:
    """A sentence for each site for rent that several coalitions overfill, since each is planned as if it had it all."""
    coalition = plans.group.index.to_series().groupby(plans.group).transform(label)
    volume, found = wording_of(data).volume, []
    for at in np.flatnonzero(data.for_rent):
        dc, excesses = data.dcs[at], []
        users = plans.loads[(plans.loads["dc"] == dc) & (plans.loads["load"] > 0)]
        if len(groups := list(coalition[users["firm"]].unique())) < 2:
            continue
        # With neither seasons nor stock, the one limit is on the year's load.
        rows = plans.periods[plans.periods["dc"] == dc] if len(plans.periods) else users.assign(period="", stock=0.0)
        sums = rows.groupby("period", sort=False)[[LOAD.column, STOCK.column]].sum()
        for measure, parts in ((LOAD, len(sums)), (STOCK, 1)):
            figure, limit = sums[measure.column].max(), data.column("dcs", measure.limit)[at] / parts
            if is_over(figure, limit):
                when = f" in {sums[measure.column].idxmax()}" if len(sums) > 1 else ""
                need, room = volume(figure, 10 * figure), volume(limit, 10 * figure)
                excesses.append(f"their {measure.column} is {need}{when}, against a limit of {room}")
        if excesses:
            found.append(
                f"{OVERBOOKED}: {few(groups)} each count on all of {dc}. Together {', and '.join(excesses)}. "
                "Ask the landlord for more room before relying on these figures."
            )
    return tuple(found)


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
    if not oracle.splits_by_shapley:
        return ()
    first, tempted = outside_core(oracle.bounds(deal.strategy.family), outcome)
    if first is None:
        return ()
    group, words = first.coalition, oracle.wording
    how = "in all by leaving, if they were free to share as they liked" if group[1:] else "by standing alone"
    others = f" {counted(tempted - 1, 'other group')} could {words.to_gain} too." * (tempted > 1)
    most = words.difference(sum(first.gains.values()), outcome.payoffs.abs().max())
    return (f"{OUTSIDE_CORE}: {listed(group)} could {words.to_gain} {most} {how}.{others}",)
