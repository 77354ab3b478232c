"""The same MIPs handed to several solvers, with a row for each run. docs/solvers.md describes the columns."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from dpsc.api.solving import result_of
from dpsc.api.strategies import strategy_of
from dpsc.coalition.costs import CostLine
from dpsc.coalition.evaluator import Plain
from dpsc.coalition.solution import FINISHED, SolverWork
from dpsc.game.network_oracle import network_oracle
from dpsc.game.rules import Rule
from dpsc.game.table import EQUAL_WITHIN
from dpsc.network.example import example, read_or_example
from dpsc.network.network import Network, data_of, require_network
from dpsc.planning.planner import Planner
from dpsc.planning.workers import Workers
from dpsc.solvers.catalogue import available_solvers, require, version
from dpsc.solvers.settings import Solver, Status
from dpsc.support.errors import Error, InputError, whole
from dpsc.support.formatting import partition
from dpsc.support.output import PathLike
from dpsc.support.progress import progress_bar

Source = Network | PathLike
RunRecord = dict[str, Any]

# The types can hold a missing value, so that a failed run does not turn counts into floats.
COLUMNS = {
    "network": "string", "firms": "Int64", "zones": "Int64", "solver": "string", "version": "string",
    "repeat": "Int64", "status": "string", "mips": "Int64", "variables": "Int64", "rows": "Int64",
    "build_seconds": "float64", "solve_seconds": "float64", "nodes": "Int64", "statuses": "string",
    "worst_gap": "float64", "total_profit": "float64", "structure": "string", "agrees": "boolean",
    "agrees_with_cwa": "boolean", "verdict": "string", "error": "string",
}  # fmt: skip


def compare_solvers(
    networks: Source | Iterable[Source] | Mapping[str, Source],
    solvers: str | Solver | Iterable[str | Solver] | Mapping[str, str | Solver] | None = None,
    repeats: int = 1,
    *,
    sharing: str | Rule = "proportional",
    assignment: str = "profit",
    stability: str = "core",
    max_size: int | None = None,
    cost_lines: Mapping[str, CostLine] | None = None,
    gap: float = 0.0,
    time_limit: float | None = 120.0,
    progress: bool | None = None,
    callback: Callable[[pd.DataFrame], object] | None = None,
) -> pd.DataFrame:
    """A row for each network, solver and repeat. A solver that is missing, fails or times out is a row too.

    Every solver gets every coalition's MIP whole, on one thread, with no cache and no starting plan.

    Parameters
    ----------
    networks
        A network, a path or an example's name; a list of those; or a dict of them by name.
    solvers
        A name or a `Solver`; a list of those; or a dict by label. By default, all that are installed.
    repeats
        The runs of each solver on each network.
    sharing, assignment, stability, max_size, cost_lines, progress
        As for `dpsc.solve`.
    gap, time_limit
        For solvers given by name. A `Solver` keeps its own.
    callback
        Called after each run with the table so far.

    Returns
    -------
    DataFrame
        Each run's status, its counts of MIPs, variables, rows and nodes, its seconds to build and to solve, its
        answer, and whether that `agrees` with the other solvers'.

    Examples
    --------
    >>> compare_solvers("tiny", ["highs"])[["network", "solver", "status", "structure"]]
      network solver   status  structure
    0    tiny  highs  optimal  A + B + C
    """
    cases = _named("networks", networks, lambda source: "network" if isinstance(source, Network) else str(source))
    cases = {name: _network(source) for name, source in cases.items()}
    settings = Solver(gap=gap, time_limit=time_limit)
    chosen = _solvers(available_solvers() if solvers is None else solvers, settings)
    repeats = whole("repeats", repeats)
    # A fault in the options is no solver's, so it is raised before anything runs.
    options: dict[str, Any] = {"sharing": sharing, "assignment": assignment, "stability": stability}
    options |= {"max_size": max_size, "cost_lines": cost_lines}
    for network in cases.values():
        strategy_of(network_oracle(network, **options)).check_size()

    for solver in chosen.values():
        with suppress(Error):  # loading Pyomo, the solver and its licence is not part of any run
            _measure(example("tiny"), solver, stability="none")
    rows: list[RunRecord] = []
    with progress_bar(progress, len(cases) * repeats * len(chosen), "runs") as bar:
        # Solvers take turns, so that a slow spell of the machine falls on all of them.
        for (name, network), repeat, (label, solver) in product(cases.items(), range(repeats), chosen.items()):
            bar.set_postfix_str(f"{name}, {label}")
            row = {"network": name, "firms": len(data_of(network).firms), "zones": len(data_of(network).zones)}
            row |= {"solver": label, "version": version(solver.name), "repeat": repeat + 1}
            try:
                row |= _measure(network, solver, **options)
            except Error as error:
                row |= {"status": "error" if row["version"] else "missing", "error": str(error)}
            rows.append(row)
            if callback:
                callback(_table(rows))
            bar.update()
    return _table(rows)


def _named(option: str, given: Any, name_of: Callable[[Any], str]) -> dict[str, Any]:
    """One item, a list or a dict, as a dict. Items of the same name are numbered."""
    if isinstance(given, Mapping):
        pairs = [(str(name), item) for name, item in given.items()]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame)
        pairs = [(name_of(item), item) for item in (given if several else [given])]
    if not pairs:
        raise InputError(f"{option} is empty. Give at least one.")
    named, counts = dict[str, Any](), Counter(name for name, _ in pairs)
    for name, item in pairs:
        numbered = (f"{name} {number}" for number in range(1, len(pairs) + 1))
        named[name if counts[name] == 1 else next(n for n in numbered if n not in named and n not in counts)] = item
    return named


def _network(source: object) -> Network:
    return read_or_example(source) if isinstance(source, str | os.PathLike) else require_network(source)


def _solvers(given: object, settings: Solver) -> dict[str, Solver]:
    def full(solver: str | Solver) -> Solver:
        return solver if isinstance(solver, Solver) else replace(settings, name=solver)

    return {label: full(item) for label, item in _named("solvers", given, lambda item: full(item).name).items()}


def _measure(network: Network, solver: Solver, **options: Any) -> RunRecord:
    require(solver.name)
    oracle = network_oracle(network, **options, solver=solver, exhaustive=True, workers=1, progress=False)
    # The plain evaluator, but for the coalitions in which every pair's best DC has room: those would time nothing.
    planner = Planner(Plain(oracle.planner.costs, replace(oracle.options.planning, plain=True)), Workers(1))
    result = result_of(replace(oracle, planner=planner))
    assert result.reference is not None
    mips = [found.solution for found in planner.known.values() if found.solution and found.solution.mip]
    work, endings = sum((mip.work for mip in mips), SolverWork()), Counter(mip.status for mip in mips)
    seen = [status for status in Status if endings[status]]  # from the best ending to the worst
    return {
        "status": str(seen[-1] if seen else Status.OPTIMAL),
        "mips": len(mips),
        **vars(work),
        "statuses": ", ".join(f"{endings[status]} {status}" for status in seen),
        "worst_gap": result.stats["worst_gap"],
        "total_profit": result.total_profit,
        "structure": partition(result.structure),
        "agrees_with_cwa": result.structure == result.reference.structure,
        "verdict": result.reference.verdict,
    }


def _table(rows: list[RunRecord]) -> pd.DataFrame:
    judged = [row | {"agrees": _agrees(row, rows)} for row in rows]
    return pd.DataFrame(
        {name: pd.Series([row.get(name) for row in judged], dtype=kind) for name, kind in COLUMNS.items()}
    )


def _agrees(row: RunRecord, rows: list[RunRecord]) -> bool | None:
    """With every other solver that finished this network. None if there is nothing to compare."""
    others = [
        other
        for other in rows
        if other["network"] == row["network"] and other["solver"] != row["solver"] and other["status"] in FINISHED
    ]
    if not others or "structure" not in row:
        return None
    return all(
        other["structure"] == row["structure"]
        and math.isclose(other["total_profit"], row["total_profit"], rel_tol=EQUAL_WITHIN)
        for other in others
    )
