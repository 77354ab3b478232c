"""How the answer moves when a parameter, demand or an option does."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dpsc.analysis.changes import replacements
from dpsc.analysis.rows import Values, each_row, figures_of, handed_over, no_room, seconds_for_a_row, total_seconds
from dpsc.api.game import oracle_of
from dpsc.api.solving import result_of
from dpsc.api.strategies import strategy_of
from dpsc.game.network_oracle import network_oracle
from dpsc.game.options import OPTIONS, Options
from dpsc.network.columns import variable_names
from dpsc.network.data import STOCK_COLUMNS
from dpsc.network.frames import is_one_value
from dpsc.network.network import Network, data_of, require_network
from dpsc.network.overrides import overridden
from dpsc.planning.workers import Workers
from dpsc.report.runs import GAIN_OF, NOT_REACHED
from dpsc.report.summary import OVERBOOKED
from dpsc.support.errors import InputError, suggestion
from dpsc.support.formatting import partition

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
# The words of the network's warning that a column has no effect, where that warning does not name the column.
IDLE_AS = dict.fromkeys(STOCK_COLUMNS, "the stock of ") | {"overflow_cost": "storage_capacity has no effect"}


@dataclass(frozen=True)
class _Sweep:
    network: Network
    points: list[tuple[Values, Options]]  # for each row, the changes to the network and the options
    workers: int | None


def sweep(
    network: Network,
    *,
    by_firm: bool = False,
    total_budget: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **changes: Any,
) -> pd.DataFrame:
    """Solve for each value of a parameter, a column, demand or an option, or for each combination of several.

    Parameters
    ----------
    network
        The network to vary.
    by_firm
        Whether to add each firm's gain as a fraction, in columns such as "gain:A".
    total_budget
        The seconds that the whole sweep may take. A row that they do not reach says so in `problem`.
    workers, executor, progress
        As for `dpsc.solve`.
    **changes
        For each parameter or column to vary, a list of values. A value is anything that `Network.replace` takes, or
        a relative change such as "+20%". `demand` takes relative changes, for all firms or in a dict by firm. A name
        such as "capacity:West" varies one DC or firm. An option of `dpsc.solve` takes one value, or a list to try.
        A `budget` is for each row.

    Returns
    -------
    DataFrame
        A row for each combination: its values, structure, coalitions, collaborating, total_profit, gain, stable,
        proven and verdict. A network of costs has total_cost too. Where a firm cannot stand alone, `problem` says so
        and the figures are missing.

    Raises
    ------
    Interrupted
        On Ctrl-C. Its `result` is the table, with the rows so far filled in.

    Warns
    -----
    UserWarning
        If a parameter gives way to the firms' own column, or to the lanes' own figures; or if a column has no effect.

    Examples
    --------
    >>> import dpsc
    >>> sweep(dpsc.example("tiny"), warehousing_cost=[5, "+20%"])["collaborating"].tolist()
    [3, 3]
    """
    network, pool, seconds = require_network(network), Workers(workers, executor), total_seconds(total_budget)
    fixed = {name: changes.pop(name) for name in OPTIONS if name in changes and not _is_swept(name, changes[name])}
    if fixed.get("callback") is not None or "callback" in changes:
        raise InputError("callback watches one run, and a sweep's runs may be in other processes. Leave it out.")
    points, data = _points(changes), data_of(network)
    edits = [{name: value for name, value in point.items() if name not in OPTIONS} for point in points]
    _try_each(network, edits)
    job = _Sweep(network, list(zip(edits, _options(network, fixed, points))), workers)
    done, stopped = each_row(_solve_point, job, len(points), pool, progress, "values", seconds)
    rows = [done.get(at, {"problem": NOT_REACHED}) for at in range(len(points))]
    columns = SWEEP_COLUMNS | {f"{GAIN_OF}{firm}": float for firm in data.firms if by_firm}
    table = pd.DataFrame([point | row for point, row in zip(points, rows)], columns=[*changes, *columns])
    for name in changes.keys() & set(OPTIONS):  # or max_size=[2, None] would show as 2.0 and NaN
        table[name] = pd.Series([point[name] for point in points], dtype=object)
    if not data.has_prices:
        costs = [row.get("total_cost", np.nan) for row in rows]
        table.insert(list(table).index("gain"), "total_cost", costs)
    return handed_over(table.astype(columns), stopped)


def _is_swept(option: str, value: Any) -> bool:
    """Whether an option is given as a list of values. One value of `forbid` is itself a list, of groups of names."""
    if not isinstance(value, list | tuple | range | np.ndarray):
        return False
    if option != "forbid":
        return True
    return len(value) > 0 and all(
        rivals is None or (isinstance(rivals, list | tuple) and not any(map(is_one_value, rivals))) for rivals in value
    )


def _points(changes: Values) -> list[Values]:
    """Every combination of the values."""
    known = [*variable_names(), "demand"]
    for name, values in changes.items():
        if name not in OPTIONS and (column := name.partition(":")[0]) not in known:
            near = suggestion(column, [*known, *OPTIONS])
            raise InputError(f'"{name}" cannot be swept. Choose from {", ".join(known)}, or an option.{near}')
        if isinstance(values, str | Mapping | pd.DataFrame) or not np.iterable(values):
            raise InputError(f"{name} is {values!r}. Give a list of the values to try.")
    points = [dict(zip(changes, values)) for values in product(*changes.values())]
    if not changes or not points:
        raise InputError("There is nothing to sweep. Give some values, as in warehousing_cost=[5, 10, 20].")
    return points


def _try_each(network: Network, edits: list[Values]) -> None:
    """Make each changed network, so that a bad value stops the sweep at once, and warn of what has no effect."""
    idle: dict[str, None] = {}
    for edit in {tuple(map(id, edit.values())): edit for edit in edits}.values():  # rows may differ only in options
        arguments, doubts = replacements(data_of(network), edit)
        idle |= dict.fromkeys(doubts)
        try:
            changed = network.replace(**arguments)
            idle |= dict.fromkeys(overridden(data_of(changed), [n for n in arguments if is_one_value(arguments[n])]))
            subjects = [IDLE_AS.get(name, f"{name} has no effect") for name in arguments]
            idle |= dict.fromkeys(w for w in changed.warnings if any(subject in w for subject in subjects))
        except InputError as error:
            no_room(error)
    for warning in idle:
        warnings.warn(warning, stacklevel=3)


def _options(network: Network, fixed: Values, points: list[Values]) -> list[Options]:
    """Each row's options, checked as `solve` would, and fit to be used more than once."""
    if "forbid" in fixed:  # it may be an iterator, which can be read only once
        fixed = fixed | {"forbid": oracle_of(network, forbid=fixed["forbid"]).options.forbid}
    checked: dict[tuple[int, ...], Options] = {}
    options = []
    for point in points:
        own = {name: value for name, value in point.items() if name in OPTIONS}
        if (key := tuple(map(id, own.values()))) not in checked:
            oracle = oracle_of(network, **fixed, **own)
            strategy_of(oracle).check_size()
            checked[key] = oracle.options
        options.append(checked[key])
    return options


def _solve_point(job: _Sweep, at: int) -> Values:
    edit, options = job.points[at]
    try:
        result = result_of(
            network_oracle(
                job.network.replace(**replacements(data_of(job.network), edit)[0]),
                options,
                workers=job.workers,
                progress=False,
                cache=options.cache,
                budget=seconds_for_a_row(options.budget),
            )
        )
    except InputError as error:
        return no_room(error)
    return {
        "structure": partition(result.structure),
        "coalitions": len(result.structure),
        "collaborating": sum(len(coalition) for coalition in result.structure if len(coalition) > 1),
        **figures_of(result),
        "verdict": result.reference and result.reference.verdict,
        "problem": " ".join(caveat for caveat in result.caveats if caveat.startswith(OVERBOOKED)) or np.nan,
        **{f"{GAIN_OF}{firm}": gain for firm, gain in zip(result.firms["firm"], result.firms["gain"])},
    }
