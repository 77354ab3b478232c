"""How a structure holds up when demand is not as forecast."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from dpsc.analysis.draws import TESTS, Errors, Trial, judge
from dpsc.analysis.rows import Values, each_row, handed_over, total_seconds
from dpsc.analysis.scenarios import scenarios_of
from dpsc.api.game import oracle_to_solve
from dpsc.api.result import Result
from dpsc.api.signed import signed_deal
from dpsc.coalition.plans import wording_of
from dpsc.game.options import Options, fraction
from dpsc.network.network import Network, data_of, require_network
from dpsc.planning.workers import Workers
from dpsc.report.stress import Setting, stress_blocks
from dpsc.support.errors import InputError, whole
from dpsc.support.formatting import partition, share_text
from dpsc.support.layout import as_html, as_text

DRAW_COLUMNS = {
    "feasible": bool,
    "rational": bool,
    "stable": bool,
    "epsilon": float,
    "gain": float,
    "proven": "boolean",
    "problem": object,
}
RECOMMENDATION_COLUMNS = {"recommended": object, "changed": "boolean"}
LARGEST_ERROR = 10


@dataclass(frozen=True, eq=False, repr=False)
class Stress:
    """How a structure fares under other demand. With scenarios, each counts as a draw.

    Attributes
    ----------
    feasible, rational, stable
        The shares of all draws in which the structure can form, in which besides no firm would rather be alone, and
        in which no group could do better by leaving. `stable` is NaN with fixed routes, and where the tariff left
        some group unchecked.
    samples
        A row for each draw: sample, feasible, rational, stable, epsilon, gain, proven, problem. With scenarios it has
        `scenario` too, and with `recommend` it has `recommended` and `changed`.
    gains
        A row for each firm in each feasible draw: sample, firm, alone, profit, gain; and any `scenario`.
    firms
        Each firm's gain or saving as a fraction: forecast, lowest, median, highest.
    changed
        With `recommend`, the share of draws in which `solve` would recommend another structure, among those in which
        every firm can stand alone. Otherwise NaN.
    stopped
        "budget" or "interrupt" if the test was cut short. All the figures are then of the draws that were finished.
    """

    feasible: float
    rational: float
    stable: float
    samples: pd.DataFrame
    gains: pd.DataFrame
    firms: pd.DataFrame
    _: KW_ONLY
    changed: float = math.nan
    stopped: str | None = None
    _setting: Setting = field(default_factory=Setting)

    def __repr__(self) -> str:
        return as_text(stress_blocks(self, self._setting))

    def _repr_html_(self) -> str:
        return as_html(stress_blocks(self, self._setting))


def setting_of(found: Stress) -> Setting:
    """What was asked, for the reports."""
    return found._setting  # noqa: SLF001


def stress(
    network: Network,
    result: Result,
    *,
    demand_error: float | str = 0.1,
    firm_error: float | str = 0.0,
    market_error: float | str = 0.0,
    samples: int = 100,
    seed: int = 0,
    scenarios: Any = None,
    fixed_routes: bool = False,
    recommend: bool = False,
    total_budget: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Stress:
    """Keep the result's structure, rules and capacities, and try other demand: drawn at random, or your own.

    A draw multiplies demand by three log-normal factors, each with a mean of 1. All periods take the same ones, so the
    seasons keep their shape. Each coalition then plans anew, and so does each firm alone. Under the tariff each draw is
    priced anew, within the result's `budget` if it had one.

    Parameters
    ----------
    network, result
        The network, and what `dpsc.solve` or `dpsc.load` gave for it.
    demand_error
        The standard deviation of the factor that each firm and product has in each zone. Give 0.1 or "10%".
        These errors are independent, and so mostly cancel within a firm.
    firm_error, market_error
        The standard deviations of one factor for all of a firm's demand, and of one for all firms at once.
    samples, seed
        The number of draws, and the seed that fixes them.
    scenarios
        Cases of your own, in place of the draws. Either a dict by name, whose values are a change such as "+20%", a
        dict of changes by firm, or a changed `Network`; or a DataFrame, CSV file or workbook with the columns
        scenario and change, and any of firm, product, zone and period.
    fixed_routes
        Whether to keep the signed routes and shares of the gain, as a settlement does, and plan nothing anew.
    recommend
        Whether also to solve each draw, to see how often another structure would be recommended.
    total_budget
        The seconds that the whole test may take. It then gives the draws so far.
    workers, executor, progress
        As for `dpsc.solve`.

    Returns
    -------
    Stress

    Raises
    ------
    Interrupted
        On Ctrl-C. Its `result` is the `Stress` of the draws so far.
    """
    data, pool = data_of(require_network(network)), Workers(workers, executor)
    if not isinstance(result, Result) or result.network is None or set(result.game.firms) != set(data.firms):
        raise InputError("stress needs the result of a network with these firms. Give dpsc.solve(network).")
    errors, count = checked_draws(demand_error, firm_error, market_error, samples, seed)
    if scenarios is not None and (errors, count) != (Errors(0.1), 100):
        raise InputError("scenarios take the place of the draws. Leave out the errors, samples and seed.")
    named = {} if scenarios is None else scenarios_of(data, scenarios)
    trial = Trial(
        network=network,
        cases=list(named.values()) or errors,
        structure=result.structure,
        options=_options(result) if recommend or not fixed_routes else None,
        signed=signed_deal(result) if fixed_routes else None,
        recommend=recommend,
        workers=workers,
    )
    count, unit = (len(named), "scenarios") if named else (count, "draws")
    rows, stopped = each_row(judge, trial, count, pool, progress, unit, total_seconds(total_budget))

    unchecked = fixed_routes or any(row["stable"] is None for row in rows.values())
    columns = DRAW_COLUMNS | ({"stable": "boolean"} if unchecked else {})
    columns |= RECOMMENDATION_COLUMNS if recommend else {}
    table, gains = pd.DataFrame(list(rows.values()), columns=list(columns)).astype(columns), _gains(rows)
    table.insert(0, "sample", np.array(list(rows), dtype=int))
    for each in (table, gains) if named else ():
        each.insert(1, "scenario", np.array(list(named), dtype=object)[each["sample"]])
    ranges = gains.groupby("firm")["gain"].agg(lowest="min", median="median", highest="max")
    feasible, rational, stable = (float(table[name].astype(float).mean()) for name in TESTS)
    found = Stress(
        feasible,
        rational,
        np.nan if unchecked else stable,
        table,
        gains,
        result.firms[["firm", "gain"]].rename(columns={"gain": "forecast"}).join(ranges, on="firm"),
        changed=float(table["changed"].astype(float).mean()) if recommend else np.nan,
        stopped=stopped,
        _setting=Setting(
            wording_of(data),
            partition(result.structure),
            count,
            None if named else (errors.zone, errors.firm, errors.market),
            fixed_routes,
        ),
    )
    return handed_over(found, stopped)


def checked_draws(zone: object, firm: object, market: object, samples: object, seed: object) -> tuple[Errors, int]:
    """The errors and the number of draws, from the arguments of `stress`."""
    errors = _error("demand_error", zone), _error("firm_error", firm), _error("market_error", market)
    return Errors(*errors, whole("seed", seed, least=0)), whole("samples", samples)


def _error(name: str, value: object) -> float:
    if (error := fraction(name, value, plain_below=math.inf if name == "demand_error" else 1)) >= LARGEST_ERROR:
        meant = f'"{error:g}%" if that is meant' if error <= 100 and not isinstance(value, str) else '0.1 or "10%"'
        raise InputError(f"{name} is {value!r}, an error of {share_text(error)}, which is too large. Give {meant}.")
    return error


def _options(result: Result) -> Options:
    """Those of the run that gave the result."""
    options = oracle_to_solve(
        result.game,
        stability=result.stability,
        max_size=result.max_size,
        forbid=result.forbid,
        min_gain=f"{100 * result.options.get('min_gain', 0):.15g}%",
        budget=result.options.get("budget"),
    ).options
    return replace(options, executor=None, cache=None)


def _gains(draws: dict[int, Values]) -> pd.DataFrame:
    rows = [(sample, *firm) for sample, draw in draws.items() for firm in draw.get("firms", ())]
    gains = pd.DataFrame(rows, columns=["sample", "firm", "alone", "profit"])
    gains = gains.astype({"sample": int, "alone": float, "profit": float})
    return gains.assign(gain=(gains["profit"] - gains["alone"]) / gains["alone"].abs().where(gains["alone"] != 0))
