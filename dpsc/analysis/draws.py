"""One row of a stress test: demand that is drawn or given, and how the deal fares under it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpsc.analysis.changes import demand_arguments, with_demand_times
from dpsc.analysis.rows import Values, no_room, seconds_for_a_row
from dpsc.analysis.scenarios import Scenario
from dpsc.api.caveats import overbooked, overbooked_in
from dpsc.api.signed import Signed, year_of
from dpsc.api.strategies import strategy_of
from dpsc.game.network_oracle import NetworkOracle, network_oracle
from dpsc.game.options import Options
from dpsc.game.table import EQUAL_WITHIN
from dpsc.network.data import Data
from dpsc.network.network import Network, data_of
from dpsc.structure.outcome import Structure
from dpsc.support import budget
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError
from dpsc.support.formatting import counted, partition

TESTS = ("feasible", "rational", "stable")


@dataclass(frozen=True)
class Errors:
    """The standard deviations of three factors, which multiply: a zone's, its firm's and the whole market's."""

    zone: float
    firm: float = 0.0
    market: float = 0.0
    seed: int = 0

    def factors(self, data: Data, sample: int) -> Floats:
        """Shipper × zone × 1. They rest on the seed and the draw's number, and not on the workers or the input's order.

        All periods of a pair take one factor, so that it keeps its seasons.
        """
        random = np.random.default_rng([self.seed, sample])

        def drawn(error: float, count: int) -> Floats:
            variance = np.log1p(error**2)
            return random.lognormal(-variance / 2, np.sqrt(variance), count)

        shipper, zone = np.nonzero(data.demand > 0)
        firms = np.array(data.firms)
        order = np.lexsort((np.array(data.zones)[zone], np.array(data.products)[shipper], firms[data.firm_of[shipper]]))
        factors = np.ones(data.demand.shape)
        # The zones come first, so that a seed gives them the same factors whatever the other two errors are.
        factors[shipper[order], zone[order]] = drawn(self.zone, len(order))
        by_firm = drawn(self.firm, len(firms))[firms.argsort().argsort()] * drawn(self.market, 1)
        return factors[:, :, None] * by_firm[data.firm_of, None, None]


@dataclass(frozen=True)
class Trial:
    """What every row has in common."""

    network: Network
    cases: Errors | list[Scenario]
    structure: Structure
    options: Options | None  # for planning anew, if any is done
    signed: Signed | None  # if the routes are held fixed
    recommend: bool
    workers: int | None


def judge(trial: Trial, at: int) -> Values:
    """The row for one draw or scenario."""
    data = data_of(trial.network)
    case = trial.cases.factors(data, at) if isinstance(trial.cases, Errors) else trial.cases[at]
    data = data_of(case) if isinstance(case, Network) else with_demand_times(data, case)
    row: Values = dict.fromkeys(TESTS, False)
    if trial.signed:
        row |= _on_signed_routes(trial.signed, data)
    try:
        if trial.options:
            network = case if isinstance(case, Network) else trial.network.replace(**demand_arguments(data))
            oracle = network_oracle(network, trial.options, workers=trial.workers, progress=False)
            if not trial.signed:
                row |= _planned_anew(oracle, trial.structure)
            if trial.recommend:
                row |= _recommendation(oracle, trial.structure, row.get("proven", True))
    except InputError as error:
        problem = no_room(error)
        # Signed routes may still carry a firm that cannot stand alone. The row then lacks only a recommendation.
        row |= {} if trial.signed else problem
    budget.check()  # a row that the whole test's budget cut short must not count
    return row


def _in_time(oracle: NetworkOracle) -> NetworkOracle:
    return oracle.changed(budget=seconds_for_a_row(oracle.options.budget))


def _planned_anew(oracle: NetworkOracle, structure: Structure) -> Values:
    judged = strategy_of(_in_time(oracle)).judge(structure)
    if isinstance(judged, str):
        return {"problem": judged}
    if crowded := overbooked_in(oracle, structure):
        return {"problem": " ".join(crowded)}
    outcome = judged.outcome
    return _figures(judged.alone, outcome.payoffs, outcome.total_profit) | {
        "rational": judged.rational,
        "stable": outcome.stable,
        "epsilon": outcome.epsilon,
        "proven": judged.complete and _has_no_gaps(oracle),
    }


def _on_signed_routes(signed: Signed, data: Data) -> Values:
    """No group's best plan is sought, so nothing is known of stability."""
    year, volume = year_of(signed, data), signed.record.wording.volume
    problems = []
    for (dc, limit), rows in year.broken.groupby(["dc", "limit"], sort=False):
        worst = rows.iloc[rows["used"].argmax()]
        when = f" in {worst['period']}" * bool(data.periods)
        others = f", and is over it in {counted(len(rows) - 1, 'other period')}" * (len(rows) > 1)
        used, room = (volume(worst[figure], 10 * worst["used"]) for figure in ("used", "room"))
        problems.append(f"On the signed routes {dc} has {used}{when}, against a {limit} of {room}{others}.")
    # A site for rent whose limits have a price is not among those that are broken.
    if problems := problems or list(overbooked(data, year.after)):
        return {"stable": None, "problem": " ".join(problems)}
    partners = [firm for members in signed.structure if members[1:] for firm in members]
    least = year.alone + signed.record.options.get("min_gain", 0) * year.alone.abs()
    rational = (year.profit >= least - EQUAL_WITHIN * year.alone.abs().max())[partners].all()
    figures = _figures(year.alone, year.profit, year.profit.sum())
    return figures | {"rational": bool(rational), "stable": None, "proven": True}


def _figures(alone: pd.Series, profit: pd.Series, total: float) -> Values:
    return {
        "feasible": True,
        "gain": (total - alone.sum()) / (abs(alone.sum()) or np.nan),
        "firms": list(zip(alone.index, alone, profit[alone.index])),
    }


def _recommendation(oracle: NetworkOracle, structure: Structure, proven: bool) -> Values:
    """What `solve` would recommend. It reuses the plans that judged the deal."""
    strategy = strategy_of(_in_time(oracle).changed(reference=False))
    best = strategy.run().structure
    if strategy.interrupted:
        raise KeyboardInterrupt
    return {
        "recommended": partition(best),
        "changed": set(map(frozenset, best)) != set(map(frozenset, structure)),
        "proven": proven and not strategy.doubts and _has_no_gaps(oracle),
    }


def _has_no_gaps(oracle: NetworkOracle) -> bool:
    return not any(found.final and found.solution and found.solution.gap for found in oracle.planner.known.values())
