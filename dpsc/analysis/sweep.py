"""How the answer moves when a parameter does."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dpsc.analysis.rows import Values, each_row, figures_of, no_room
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
        If a parameter gives way to the firms' own column, or to the lanes' own figures; or if a column has no effect.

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
    if options.get("callback") is not None:
        raise InputError("callback watches one run, and a sweep's runs may be in other processes. Leave it out.")
    points = _points(network, changes)
    job = _Sweep(network, points, _checked(network, options), workers)
    rows = each_row(_solve_point, job, len(points), pool, progress, "values")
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
            subjects = [IDLE_AS.get(name, f"{name} has no effect") for name in point]
            idle |= dict.fromkeys(w for w in changed.warnings if any(subject in w for subject in subjects))
        except InputError as error:
            no_room(error)
    for warning in idle:
        warnings.warn(warning, stacklevel=3)
    return points


def _checked(network: Network, options: Values) -> Options:
    """The options of `solve`, checked as it would, and fit to be used more than once."""
    oracle = oracle_of(network, **options)
    strategy_of(oracle).check_size()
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
        return no_room(error)
    return {
        "structure": partition(result.structure),
        "coalitions": len(result.structure),
        "collaborating": sum(len(coalition) for coalition in result.structure if len(coalition) > 1),
        **figures_of(result),
        "verdict": result.reference and result.reference.verdict,
    }
