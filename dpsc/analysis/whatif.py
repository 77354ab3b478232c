"""How the answer moves when a parameter does, and how it holds up when demand is not as forecast."""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from dpsc.api.game import oracle_of, oracle_to_solve
from dpsc.api.result import Result
from dpsc.api.running import run_tariff
from dpsc.api.solving import figures_of, result_of
from dpsc.api.stages import criteria_of
from dpsc.game.options import OPTIONS, Options, fraction
from dpsc.game.oracle import Oracle, network_oracle
from dpsc.game.table import LOWER
from dpsc.network.columns import variable_names
from dpsc.network.frames import is_one_value
from dpsc.network.network import Network, data_of, require_network
from dpsc.network.overrides import overridden
from dpsc.planning.workers import Workers
from dpsc.structure.master import outcome_for
from dpsc.structure.outcome import Outcome, Structure
from dpsc.support.errors import NO_ROOM, InputError, suggestion, whole
from dpsc.support.formatting import counted, partition, percent, share_text
from dpsc.support.layout import Block, Grid, as_html, as_text
from dpsc.support.progress import progress_bar
from dpsc.support.wording import Wording

SWEEP_COLUMNS = {
    "structure": object,
    "coalitions": "Int64",
    "collaborating": "Int64",
    "total_profit": float,
    "gain": float,
    "stable": "boolean",
    "proven": "boolean",
    "verdict": object,
    "problem": object,
}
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
Values = dict[str, Any]
Job = TypeVar("Job")


@dataclass(frozen=True)
class _Sweep:
    network: Network
    points: list[Values]  # the changes to the network, for each row
    options: Options
    workers: int | None


def sweep(
    network: Network,
    *,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **changes: Any,
) -> pd.DataFrame:
    """Solve for each value of a parameter or column, or for each combination of several.

    Parameters
    ----------
    network
        The network to vary.
    workers, executor, progress
        As for `dpsc.solve`.
    **changes
        For each parameter or column to vary, a list of values. A value is anything that `Network.replace` takes.
        The options of `dpsc.solve` may be given too, with one value each. A `budget` is for each row.

    Returns
    -------
    DataFrame
        A row for each combination: its values, structure, coalitions, collaborating, total_profit, gain, stable,
        proven and verdict. A network of costs has total_cost too. Where a firm cannot stand alone, `problem` says so
        and the figures are missing.

    Warns
    -----
    UserWarning
        If a parameter gives way to the firms' own column, or to the lanes' own figures.

    Examples
    --------
    >>> import dpsc
    >>> sweep(dpsc.example("tiny"), warehousing_cost=[5, 10])["collaborating"].tolist()
    [3, 3]
    """
    network, pool = require_network(network), Workers(workers, executor)
    options = {name: changes.pop(name) for name in OPTIONS if name in changes}
    for name in (name for name in options if name != "forbid" and isinstance(options[name], list | tuple | range)):
        raise InputError(f"{name} is an option, and cannot be swept. Give one value, and a sweep for each.")
    points = _points(network, changes)
    job = _Sweep(network, points, _checked(network, options), workers)
    rows = _each(_solve_point, job, len(points), pool, progress, "values")
    table = pd.DataFrame([point | row for point, row in zip(points, rows)], columns=[*changes, *SWEEP_COLUMNS])
    if not data_of(network).has_prices:
        costs = [row.get("total_cost", np.nan) for row in rows]
        table.insert(list(table).index("gain"), "total_cost", costs)
    return table.astype(SWEEP_COLUMNS)


def _points(network: Network, changes: Values) -> list[Values]:
    """Every combination of the values, each tried on the network so that a bad one stops the sweep at once."""
    known = list(variable_names())
    for name, values in changes.items():
        if name not in known:
            near = suggestion(name, [*known, *OPTIONS])
            raise InputError(f'"{name}" cannot be swept. Choose from {", ".join(known)}.{near}')
        if isinstance(values, str | Mapping) or not np.iterable(values):
            raise InputError(f"{name} is {values!r}. Give a list of the values to try.")
    points = [dict(zip(changes, values)) for values in product(*changes.values())]
    if not changes or not points:
        raise InputError("There is nothing to sweep. Give some values, as in warehousing_cost=[5, 10, 20].")
    idle: dict[str, None] = {}
    for point in points:
        try:
            changed = network.replace(**point)
            idle |= dict.fromkeys(overridden(data_of(changed), [name for name in point if is_one_value(point[name])]))
            idle |= dict.fromkeys(w for w in changed.warnings for name in point if f"{name} has no effect" in w)
        except InputError as error:
            _no_room(error)
    for warning in idle:
        warnings.warn(warning, stacklevel=3)
    return points


def _checked(network: Network, options: Values) -> Options:
    """The options of `solve`, checked as it would, and fit to be used more than once."""
    oracle = oracle_of(network, **options)
    oracle.check_size()
    return oracle.options


def _solve_point(job: _Sweep, at: int) -> Values:
    try:
        result = result_of(
            network_oracle(
                job.network.replace(**job.points[at]),
                job.options,
                workers=job.workers,
                progress=False,
                cache=job.options.cache,
            )
        )
    except InputError as error:
        return _no_room(error)
    return {
        "structure": partition(result.structure),
        "coalitions": len(result.structure),
        "collaborating": sum(len(coalition) for coalition in result.structure if len(coalition) > 1),
        **figures_of(result),
        "verdict": result.reference and result.reference.verdict,
    }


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
        demand = self.network.demand.sort_values(["firm", "zone"])
        variance = np.log1p(self.error**2)
        random = np.random.default_rng([self.seed, sample])
        demand["demand"] *= random.lognormal(-variance / 2, np.sqrt(variance), len(demand))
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
    deviation of `demand_error`. Each coalition then plans anew, and so does each firm alone. Under the tariff
    each draw is priced anew, within the result's `budget` if it had one.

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
        stability="core" if oracle_of(result.game).options.by_tariff else result.stability,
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
    rows = _each(_judge_draw, trial, whole("samples", samples), Workers(workers, executor), progress, "draws")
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
    try:
        oracle = network_oracle(trial.drawn(sample), trial.options, workers=trial.workers, progress=False)
        row = (_judge_tariff if oracle.options.by_tariff else _judge_structure)(oracle, trial.structure)
    except InputError as error:
        row = _no_room(error)
    return dict.fromkeys(TESTS, False) | row


def _judge_structure(oracle: Oracle, structure: Structure) -> Values:
    alone, groups = oracle.alone(), [oracle.names.places(coalition) for coalition in structure]
    for coalition, members in zip(structure, groups):
        if oracle.value(members) is None:
            return _cannot_form(oracle, coalition)
    with oracle.table() as table:
        chosen = np.array([table.family.index[members] for members in groups])
        outcome = outcome_for(table, chosen, criteria_of(oracle), judged=True)
        signed = table.solvent(LOWER) if oracle.options.side_payments else table.rational(LOWER)
    return _feasible(oracle, outcome, alone, rational=bool(signed[chosen].all()))


def _judge_tariff(oracle: Oracle, structure: Structure) -> Values:
    together = len(structure) < len(oracle.firms)
    run = run_tariff(oracle, together)
    if run.interrupted:
        raise KeyboardInterrupt
    assert run.tariff and run.outcome and oracle.planner
    if together and not run.tariff.together:
        if oracle.planner.is_final(oracle.names.places(oracle.firms)):
            return _cannot_form(oracle, structure[0])
        return {"problem": "The budget ran out before the firms had a plan together."}
    alone = pd.Series(run.tariff.alone, list(oracle.names.names))[list(oracle.firms)]
    rational = bool((run.outcome.payoffs >= alone - run.tariff.tolerance).all())
    row = _feasible(oracle, run.outcome, alone, rational=rational)
    return row | {"proven": row["proven"] and not run.stopped and not run.doubts}


def _cannot_form(oracle: Oracle, coalition: tuple[str, ...]) -> Values:
    why = "the added rows leave no plan" if oracle.options.extend else "its nearest zones overflow a DC"
    return {"problem": f"{partition([coalition])} cannot form: {why}."}


def _feasible(oracle: Oracle, outcome: Outcome, alone: pd.Series, *, rational: bool) -> Values:
    """The row of a draw in which the structure can form."""
    assert oracle.planner is not None
    plans = [found for found in oracle.planner.known.values() if found.final]
    return {
        "feasible": True,
        "rational": rational,
        "stable": outcome.stable,
        "epsilon": outcome.epsilon,
        "gain": (outcome.total_profit - alone.sum()) / (abs(alone.sum()) or np.nan),
        "proven": not any(found.solution and found.solution.gap for found in plans),
        "firms": list(zip(alone.index, alone, outcome.payoffs[alone.index])),
    }


def _gains(draws: list[Values]) -> pd.DataFrame:
    rows = [(sample, *firm) for sample, draw in enumerate(draws) for firm in draw.get("firms", ())]
    gains = pd.DataFrame(rows, columns=["sample", "firm", "alone", "profit"])
    gains = gains.astype({"sample": int, "alone": float, "profit": float})
    return gains.assign(gain=(gains["profit"] - gains["alone"]) / gains["alone"].abs().where(gains["alone"] != 0))


def _no_room(error: InputError) -> Values:
    """The row for a firm that cannot stand alone. Any other fault is raised."""
    if not all(NO_ROOM in problem for problem in error.problems):
        raise error
    return {"problem": " ".join(error.problems)}


def _each(
    function: Callable[[Job, int], Values], job: Job, count: int, workers: Workers, progress: bool | None, unit: str
) -> list[Values]:
    """`function(job, 0)`, `function(job, 1)` and so on, in that order whichever finishes first."""
    rows: dict[int, Values] = {}
    with progress_bar(progress, count, unit) as bar, closing(workers.map(function, job, range(count))) as finished:
        for at, row in finished:
            rows[at] = row
            bar.update()
    return [rows[at] for at in range(count)]
