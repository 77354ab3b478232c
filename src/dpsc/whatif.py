"""How the answer moves when a parameter does, and how it holds up when demand is not as forecast."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dpsc.api import solve
from dpsc.errors import NO_ROOM, InputError, number, suggestion, whole
from dpsc.game.game import Game
from dpsc.game.workers import Workers
from dpsc.network.data import PARAMETERS
from dpsc.network.network import COLUMN_TABLES, Network, require_network
from dpsc.progress import progress_bar
from dpsc.report.layout import Block, Grid, as_html, as_text
from dpsc.report.result import Result
from dpsc.structure.master import judge
from dpsc.words import counted, partition, percent

OPTIONS = ("sharing", "stability", "assignment", "max_size", "forbid", "solver", "cache", "exhaustive")
SWEEP_COLUMNS = "structure coalitions collaborating total_profit gain stable proven verdict problem"
Row = dict[str, Any]


def sweep(
    network: Network,
    *,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **changes: Any,
) -> pd.DataFrame:
    """Solve for each value of a parameter or column, or for each combination of several.

    A value is anything that `Network.replace` takes. The options of `solve` may be given too.

    >>> import dpsc
    >>> sweep(dpsc.example("tiny"), warehousing_cost=[5, 10])["collaborating"].tolist()
    [3, 3]
    """
    network, options = (
        require_network(network),
        {name: changes.pop(name) for name in OPTIONS if name in changes},
    )
    known = [*PARAMETERS, *COLUMN_TABLES]
    for name, values in changes.items():
        if name not in known:
            raise InputError(f'"{name}" cannot be swept. Choose from {", ".join(known)}.{suggestion(name, known)}')
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{name} is {values!r}. Give a list of the values to try.")
    points = [dict(zip(changes, values)) for values in product(*changes.values())]
    if not changes or not points:
        raise InputError("There is nothing to sweep. Give some values, as in warehousing_cost=[5, 10, 20].")
    rows = _each(_solve_point, (network, options), points, Workers(workers, executor), progress, "values")
    table = pd.DataFrame([point | row for point, row in zip(points, rows)], columns=[*changes, *SWEEP_COLUMNS.split()])
    return table.astype({"coalitions": "Int64", "collaborating": "Int64", "stable": "boolean", "proven": "boolean"})


def _solve_point(shared: tuple[Network, Row], point: Row) -> Row:
    network, options = shared
    try:
        result = solve(network.replace(**point), **options, workers=1, progress=False)
    except InputError as error:
        return _no_room(error)
    return {
        "structure": partition(result.structure),
        "coalitions": len(result.structure),
        "collaborating": sum(len(coalition) for coalition in result.structure if len(coalition) > 1),
        **{name: getattr(result, name) for name in ("total_profit", "gain", "stable", "proven")},
        "verdict": result.reference and result.reference.verdict,
    }


@dataclass(frozen=True, eq=False, repr=False)
class Stress:
    """How a structure fares under other demand. `feasible`, `rational` and `stable` are shares of all draws."""

    feasible: float
    rational: float
    stable: float
    samples: pd.DataFrame
    """sample, feasible, rational, stable, epsilon, gain, proven, problem"""
    gains: pd.DataFrame
    """sample, firm, alone, profit, gain: for the feasible draws"""
    firms: pd.DataFrame
    """firm, and its gain: forecast, lowest, median, highest"""

    def _blocks(self) -> list[Block]:
        shares = [f"{name} in {percent(getattr(self, name))}" for name in ("feasible", "rational", "stable")]
        lines = [f"Over {counted(len(self.samples), 'draw')} of demand, the structure is {', '.join(shares)}."]
        if failed := self.samples["problem"].notna().sum():
            lines.append(f"{counted(failed, 'draw')} left a firm unable to stand alone, or a coalition to form.")
        rows = [[firm, *(percent(g, signed=True) for g in gains)] for firm, *gains in self.firms.to_numpy()]
        return [lines, Grid([["gain of", *self.firms.columns[1:]], *rows])]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def stress(
    network: Network,
    result: Result,
    *,
    demand_error: float = 0.1,
    samples: int = 100,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Stress:
    """Keep the result's structure, rules and capacities, and draw demand afresh.

    Each firm's demand in each zone is multiplied by its own log-normal factor, with a mean of 1 and a standard
    deviation of `demand_error`. Each coalition then plans anew, and so does each firm alone.
    """
    network = require_network(network)
    if not isinstance(result, Result) or result.network is None or set(result.game.firms) != set(network._data.firms):
        raise InputError("stress needs the result of a network with these firms. Give dpsc.solve(network).")
    spread = np.sqrt(np.log1p(number("demand_error", demand_error) ** 2))
    draws = [(whole("seed", seed, least=0), sample, spread) for sample in range(whole("samples", samples))]
    game = result.game
    rules = {"sharing": game.sharing, "assignment": game.assignment, "solver": game.solver}
    shared = network, rules, result.structure, result.stability, result.max_size, result.forbid
    rows = _each(_judge_draw, shared, draws, Workers(workers, executor), progress, "draws")
    gains = pd.DataFrame(
        [(sample, *firm) for sample, row in enumerate(rows) for firm in row.pop("firms", ())],
        columns=["sample", "firm", "alone", "profit"],
    ).astype({"alone": float, "profit": float})
    gains["gain"] = (gains["profit"] - gains["alone"]) / gains["alone"].abs().where(gains["alone"] != 0)
    columns = ["feasible", "rational", "stable", "epsilon", "gain", "proven", "problem"]
    table = pd.DataFrame(rows, columns=columns).rename_axis("sample").reset_index()
    ranges = gains.groupby("firm")["gain"].agg(lowest="min", median="median", highest="max")
    firms = result.firms[["firm", "gain"]].rename(columns={"gain": "forecast"}).join(ranges, on="firm")
    feasible, rational, stable = (float(table[name].mean()) for name in columns[:3])
    return Stress(feasible, rational, stable, table, gains, firms)


def _judge_draw(shared: tuple[Any, ...], draw: tuple[int, int, float]) -> Row:
    (network, rules, structure, stability, max_size, forbid), (seed, sample, spread) = shared, draw
    demand = network.demand.sort_values(["firm", "zone"])
    demand["demand"] *= np.random.default_rng([seed, sample]).lognormal(-(spread**2) / 2, spread, len(demand))
    failed = dict.fromkeys(("feasible", "rational", "stable"), False)
    try:
        game = Game(network.replace(demand=demand), **rules, workers=1, progress=False)
        alone = game.alone
    except InputError as error:
        return failed | _no_room(error)
    for coalition in (coalition for coalition in structure if game.value(coalition) is None):
        return failed | {"problem": f"{partition([coalition])} cannot form: its nearest zones overflow a DC."}
    outcome, rational = judge(game, structure, stability, game._scope(max_size, forbid))
    return {
        "feasible": True,
        "rational": rational,
        "stable": bool(outcome.stable),
        "epsilon": outcome.epsilon,
        "gain": (outcome.total_profit - alone.sum()) / (abs(alone.sum()) or np.nan),
        "proven": not (game._planner and any(f.solution.gap for f in game._planner.known.values() if f.solution)),
        "firms": list(zip(alone.index, alone, outcome.payoffs)),
    }


def _no_room(error: InputError) -> Row:
    if not all(NO_ROOM in problem for problem in error.problems):
        raise error
    return {"problem": " ".join(error.problems)}


def _each(
    function: Callable[[Any, Any], Row],
    shared: Any,
    tasks: Sequence[Any],
    workers: Workers,
    progress: bool | None,
    unit: str,
) -> list[Row]:
    rows: dict[int, Row] = {}
    with (
        progress_bar(progress, len(tasks), unit) as bar,
        closing(workers.map(_numbered, (function, shared), list(enumerate(tasks)))) as finished,
    ):
        for (at, _), row in finished:
            rows[at] = row
            bar.update()
    return [rows[at] for at in range(len(tasks))]


def _numbered(shared: tuple[Callable[[Any, Any], Row], Any], task: tuple[int, Any]) -> Row:
    return shared[0](shared[1], task[1])
