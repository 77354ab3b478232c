"""How a structure holds up when demand is not as forecast."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from dpsc.analysis.rows import Values, each_row, no_room
from dpsc.api.game import oracle_of, oracle_to_solve
from dpsc.api.result import Result
from dpsc.api.strategies import strategy_of
from dpsc.game.network_oracle import network_oracle
from dpsc.game.options import Options, fraction
from dpsc.network.network import Network, data_of, require_network
from dpsc.planning.workers import Workers
from dpsc.structure.outcome import Structure
from dpsc.support.errors import InputError, whole
from dpsc.support.formatting import counted, percent, share_text
from dpsc.support.layout import Block, Grid, as_html, as_text
from dpsc.support.wording import Wording

DRAW_COLUMNS = {
    "feasible": bool,
    "rational": bool,
    "stable": bool,
    "epsilon": float,
    "gain": float,
    "proven": "boolean",
    "problem": object,
}
LARGEST_ERROR = 10
TESTS = ("feasible", "rational", "stable")


@dataclass(frozen=True, eq=False, repr=False)
class Stress:
    """How a structure fares under other demand.

    Attributes
    ----------
    feasible, rational, stable
        The shares of all draws in which the structure can form, in which besides no firm would rather be alone, and
        in which no group could do better by leaving. `stable` is NaN where the tariff left some group unchecked.
    samples
        A row for each draw: sample, feasible, rational, stable, epsilon, gain, proven, problem.
    gains
        A row for each firm in each feasible draw: sample, firm, alone, profit, gain.
    firms
        Each firm's gain or saving as a fraction: forecast, lowest, median, highest.
    """

    feasible: float
    rational: float
    stable: float
    samples: pd.DataFrame
    gains: pd.DataFrame
    firms: pd.DataFrame
    _wording: Wording = field(default_factory=Wording)
    _error: float | None = None

    def _blocks(self) -> list[Block]:
        shares = [f"{name} in {percent(getattr(self, name))}" for name in TESTS if not np.isnan(getattr(self, name))]
        lines = [f"Over {counted(len(self.samples), 'draw')} of demand, the structure is {', '.join(shares)}."]
        if (error := self._error) is not None:
            doubt = f' For {error:g}%, give demand_error="{error:g}%".' * (error >= 1)
            lines.append(f"The error in demand has a standard deviation of {share_text(error)}.{doubt}")
        if np.isnan(self.stable):
            verb, most = self._wording.to_gain, self._wording.money(self.samples["epsilon"].max())
            lines.append(f"Not every group was checked, but in no draw could one {verb} more than {most} by leaving.")
        if failed := self.samples["problem"].notna().sum():
            lines.append(f"{counted(failed, 'draw')} left a firm or a coalition with no plan: see `samples`.")
        rows = [[firm, *(percent(g, signed=True) for g in gains)] for firm, *gains in self.firms.to_numpy()]
        return [lines, Grid([[f"{self._wording.gain} of", *self.firms.columns[1:]], *rows])]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


@dataclass(frozen=True)
class _Trial:
    """What every draw has in common."""

    network: Network
    structure: Structure
    options: Options
    error: float
    seed: int
    workers: int | None

    def drawn(self, sample: int) -> Network:
        """A draw rests on the seed and its own number only, so not on the workers or on the order of rows."""
        demand = self.network.demand
        # All periods of a pair take one factor, so that it keeps its seasons.
        pair = demand.groupby([name for name in ("firm", "product", "zone") if name in demand]).ngroup()
        variance = np.log1p(self.error**2)
        random = np.random.default_rng([self.seed, sample])
        demand["demand"] *= random.lognormal(-variance / 2, np.sqrt(variance), pair.nunique())[pair.to_numpy()]
        return self.network.replace(demand=demand)


def stress(
    network: Network,
    result: Result,
    *,
    demand_error: float | str = 0.1,
    samples: int = 100,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Stress:
    """Keep the result's structure, rules and capacities, and draw demand afresh.

    Each firm's demand in each zone is multiplied by its own log-normal factor, with a mean of 1 and a standard
    deviation of `demand_error`. Each product has its own factors, and all periods take the same one, so the seasons
    keep their shape. Each coalition then plans anew, and so does each firm alone. Under the tariff each draw is priced
    anew, within the result's `budget` if it had one.

    Parameters
    ----------
    network, result
        The network, and what `dpsc.solve` gave for it.
    demand_error
        The standard deviation of the factors. Give 0.1 or "10%".
    samples, seed
        The number of draws, and the seed that fixes them.
    workers, executor, progress
        As for `dpsc.solve`.

    Returns
    -------
    Stress
    """
    network = require_network(network)
    if (
        not isinstance(result, Result)
        or result.network is None
        or set(result.game.firms) != set(data_of(network).firms)
    ):
        raise InputError("stress needs the result of a network with these firms. Give dpsc.solve(network).")
    options = oracle_to_solve(
        result.game,
        stability=result.stability,
        max_size=result.max_size,
        forbid=result.forbid,
        min_gain=f"{100 * result.options.get('min_gain', 0):.15g}%",
        budget=result.options.get("budget"),
    ).options
    trial = _Trial(
        network=network,
        structure=result.structure,
        options=replace(options, executor=None, cache=None),
        error=_demand_error(demand_error),
        seed=whole("seed", seed, least=0),
        workers=workers,
    )
    rows = each_row(_judge_draw, trial, whole("samples", samples), Workers(workers, executor), progress, "draws")
    unchecked = any(row["stable"] is None for row in rows)
    columns = DRAW_COLUMNS | ({"stable": "boolean"} if unchecked else {})
    table = pd.DataFrame(rows, columns=list(columns)).astype(columns).rename_axis("sample").reset_index()
    gains = _gains(rows)
    ranges = gains.groupby("firm")["gain"].agg(lowest="min", median="median", highest="max")
    firms = result.firms[["firm", "gain"]].rename(columns={"gain": "forecast"}).join(ranges, on="firm")
    feasible, rational, stable = (float(table[name].astype(float).mean()) for name in TESTS)
    wording = oracle_of(result.game).wording
    return Stress(feasible, rational, np.nan if unchecked else stable, table, gains, firms, wording, trial.error)


def _demand_error(value: object) -> float:
    if (error := fraction("demand_error", value, plain_below=math.inf)) >= LARGEST_ERROR:
        meant = f'"{error:g}%" if that is meant' if error <= 100 and not isinstance(value, str) else '0.1 or "10%"'
        raise InputError(
            f"demand_error is {value!r}, an error of {share_text(error)}, which is too large. Give {meant}."
        )
    return error


def _judge_draw(trial: _Trial, sample: int) -> Values:
    failed = dict.fromkeys(TESTS, False)
    try:
        oracle = network_oracle(trial.drawn(sample), trial.options, workers=trial.workers, progress=False)
        judged = strategy_of(oracle).judge(trial.structure)
    except InputError as error:
        return failed | no_room(error)
    if isinstance(judged, str):
        return failed | {"problem": judged}
    outcome, alone = judged.outcome, judged.alone
    plans = [found for found in oracle.planner.known.values() if found.final]
    return {
        "feasible": True,
        "rational": judged.rational,
        "stable": outcome.stable,
        "epsilon": outcome.epsilon,
        "gain": (outcome.total_profit - alone.sum()) / (abs(alone.sum()) or np.nan),
        "proven": judged.complete and not any(found.solution and found.solution.gap for found in plans),
        "firms": list(zip(alone.index, alone, outcome.payoffs[alone.index])),
    }


def _gains(draws: list[Values]) -> pd.DataFrame:
    rows = [(sample, *firm) for sample, draw in enumerate(draws) for firm in draw.get("firms", ())]
    gains = pd.DataFrame(rows, columns=["sample", "firm", "alone", "profit"])
    gains = gains.astype({"sample": int, "alone": float, "profit": float})
    return gains.assign(gain=(gains["profit"] - gains["alone"]) / gains["alone"].abs().where(gains["alone"] != 0))
