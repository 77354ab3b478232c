"""The same MIPs handed to several solvers, in several formulations."""

import hashlib
import math
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.analysis import solver_runs
from dpsc.analysis.rows import Values
from dpsc.analysis.solver_runs import SEARCH, Entrant
from dpsc.analysis.solver_table import COLUMNS, MISSING, PENDING, UNSUPPORTED, Key, earlier_rows, key_of, table_of
from dpsc.api.stages import check_alone
from dpsc.api.strategies import strategy_of
from dpsc.coalition.costs import CostLine
from dpsc.coalition.method import Extension
from dpsc.coalition.sorted_network import Members
from dpsc.game.network_oracle import NetworkOracle, network_oracle
from dpsc.game.options import Options
from dpsc.game.rules import Rule
from dpsc.game.tables.given import label
from dpsc.network.example import read_or_example
from dpsc.network.network import Network, data_of, require_network
from dpsc.planning.cache import keys_of
from dpsc.planning.planner import Planner
from dpsc.planning.workers import Workers
from dpsc.solvers.catalogue import available_solvers
from dpsc.solvers.clocks import timed_task
from dpsc.solvers.settings import SOLVERS, Solver, Status
from dpsc.support import budget as run_budget
from dpsc.support import numba_cache, signals
from dpsc.support.errors import Error, InputError, Interrupted, choose, whole
from dpsc.support.output import PathLike, csv_bytes, write_file
from dpsc.support.progress import progress_bar

Source = Network | PathLike

STANDARD = "standard"
EARLY_SECONDS = 1.0  # CBC and GLPK get the budget as their own limit, and may heed it a little before it ends
SECONDS_BETWEEN_SAVES = 1.0


def compare_solvers(
    networks: Source | Iterable[Source] | Mapping[str, Source],
    solvers: str | Solver | Iterable[str | Solver] | Mapping[str, str | Solver] | None = None,
    repeats: int = 1,
    *,
    formulations: Mapping[str, Extension | None] | None = None,
    per: str = "run",
    sharing: str | Rule = "proportional",
    assignment: str = "profit",
    stability: str = "core",
    max_size: int | None = None,
    cost_lines: Mapping[str, CostLine] | None = None,
    gap: float = 0.0,
    time_limit: float | None = 120.0,
    budget: float | None = None,
    resume: pd.DataFrame | PathLike | None = None,
    workers: int = 1,
    executor: Any = None,
    progress: bool | None = None,
    callback: Callable[[pd.DataFrame], object] | None = None,
) -> pd.DataFrame:
    """Time solvers and formulations on the coalitions' MIPs. A solver that is missing, fails or times out is a row too.

    Every solver gets every MIP whole, on one thread, with no cache and no starting plan.

    Parameters
    ----------
    networks
        A network, a path or an example's name; a list of those; or a dict of them by name.
    solvers
        A name or a `Solver`; a list of those; or a dict by label. By default, all that are installed.
        The name "dpsc" is dpsc's own search.
    repeats
        How often each solver solves each problem.
    formulations
        Functions such as `dpsc.solve` takes as `extend`, by name. None in place of a function is the model as it is.
    per
        "run" gives a row for each network, formulation, solver and repeat, and "mip" one for each of its MIPs.
    sharing, assignment, stability, max_size, cost_lines, progress
        As for `dpsc.solve`.
    gap, time_limit
        For each MIP, and for solvers given by name. A `Solver` keeps its own.
    budget
        The seconds that the comparison may take. The rows that it did not finish have the status "pending".
    resume
        An earlier table, or the path of a CSV file. Its finished rows are not run again. A file need not exist yet,
        and gets the new rows as they come.
    workers, executor
        How many rows are worked on at once, or a `concurrent.futures.Executor` or Dask client to work on.
    callback
        Called with the finished rows: after each run, or about once a second with `per="mip"`.

    Returns
    -------
    DataFrame
        Each row's status, size, nodes, seconds and answer, and whether that `agrees` with the other solvers'.

    Raises
    ------
    Interrupted
        On Ctrl-C. Its `result` is the table, from which `resume` goes on.

    Examples
    --------
    >>> compare_solvers("tiny", ["highs"])[["network", "solver", "status", "structure"]]
      network solver   status  structure
    0    tiny  highs  optimal  A + B + C
    """
    began, per = time.monotonic(), choose("per", per, COLUMNS)
    cases = _named("networks", networks, lambda source: "network" if isinstance(source, Network) else str(source))
    options: dict[str, Any] = {"sharing": sharing, "assignment": assignment, "stability": stability}
    options |= {"max_size": max_size, "cost_lines": cost_lines, "exhaustive": True, "workers": 1, "progress": False}
    bench = _Bench(
        {name: network_oracle(_network(source), **options) for name, source in cases.items()},
        _formulations(formulations),
        _entrants(available_solvers() if solvers is None else solvers, Solver(gap=gap, time_limit=time_limit)),
    )
    seconds, pool = Options().changed(budget=budget, callback=callback).budget, Workers(workers, executor)
    planned = bench.tasks(per, whole("repeats", repeats))
    log = _Log(per, planned, *earlier_rows(resume, per), callback)
    todo = log.todo()
    try:
        try:
            with (
                suppress(run_budget.OutOfTime),
                run_budget.limited(seconds and seconds - (time.monotonic() - began)),
                progress_bar(progress, len(todo), "runs" if per == "run" else "MIPs") as bar,
                closing(pool.map(_measured, bench, todo)) as finished,
            ):
                for task, figures in finished:
                    if figures is not None:
                        log.add(planned[task] | figures)
                        bar.set_postfix_str(f"{task.network}, {task.solver}", refresh=False)
                        bar.update()
        finally:
            log.save()
    except KeyboardInterrupt:
        numba_cache.end_at_exit()
        log.tell()
        raise Interrupted(log.table()) from None
    log.tell()
    return log.table()


@dataclass(frozen=True)
class _Task:
    """The work for one row. Without `members`, it is all of a network's MIPs."""

    network: str
    members: Members | None
    repeat: int
    formulation: str
    solver: str


@dataclass(frozen=True, eq=False)
class _Bench:
    """What the tasks share. Each worker gets it once."""

    oracles: dict[str, NetworkOracle]
    formulations: dict[str, Extension | None]
    entrants: dict[str, Entrant]
    planners: dict[tuple[str, str], Planner] = field(default_factory=dict)  # the search's, by network and solver

    @property
    def every(self) -> bool:
        """If one formulation needs a MIP for every coalition then all get one, so that they do the same work."""
        return any(extend is not None for extend in self.formulations.values())

    def tasks(self, per: str, repeats: int) -> dict[_Task, Values]:
        """Each task, with the start of its row. A fault in the input is no solver's, so it is raised here."""
        tasks = {}
        for name, oracle in self.oracles.items():
            strategy_of(oracle).check_size()
            coalitions: list[Members | None] = [None]
            if per == "mip":
                solver_runs.require_single_mips(oracle.options.assignment, 'per="mip"')
                check_alone(oracle.network, oracle.options.assignment)
                coalitions = [*solver_runs.mips_of(oracle, self.every)]
            start = {"network": name, "firms": len(oracle.firms), "zones": len(data_of(oracle.network).zones)}
            prints = self._fingerprints(oracle, per)
            # Solvers take turns, so that a slow spell of the machine falls on all of them.
            for parts in product(coalitions, range(1, repeats + 1), self.formulations, self.entrants):
                task = _Task(name, *parts)
                row = start | {"formulation": task.formulation, "solver": task.solver, "repeat": task.repeat}
                if task.members:
                    row |= {"coalition": label(oracle.named(task.members)), "members": len(task.members)}
                tasks[task] = row | {"status": PENDING, "fingerprint": prints[task.formulation, task.solver]}
        return tasks

    def _fingerprints(self, oracle: NetworkOracle, per: str) -> dict[tuple[str, str], str]:
        """By formulation and solver: a digest of the data and the settings. It cannot see into a function."""
        options, everyone = oracle.options, oracle.planner.instance(tuple(range(len(oracle.firms))))
        shared: list[object] = [oracle.firms, keys_of(everyone, options.planning).chosen.hex()]
        shared += [options.sharing, options.stability, options.max_size, self.every] if per == "run" else []
        prints = {}
        for (formulation, extend), (name, entrant) in product(self.formulations.items(), self.entrants.items()):
            solver = entrant.solver
            settings = [entrant.name, solver.gap, solver.time_limit, sorted(solver.options.items()), extend is None]
            # The letter keeps a spreadsheet from taking it for a number.
            prints[formulation, name] = "f" + hashlib.sha256(repr(shared + settings).encode()).hexdigest()[:11]
        return prints

    def measure(self, task: _Task) -> Values:
        oracle, extend = self.oracles[task.network], self.formulations[task.formulation]
        entrant = self.entrants[task.solver]
        if entrant.searches and extend is not None:
            return {"status": UNSUPPORTED, "error": "dpsc's search takes no added rows."}
        solver_runs.load(entrant)
        if not entrant.searches:
            if task.members:
                return solver_runs.solver_on_mip(oracle, task.members, entrant.solver, extend)
            return solver_runs.solver_on_network(oracle, entrant.solver, extend, self.every)
        if (key := (task.network, task.solver)) not in self.planners:
            self.planners[key] = solver_runs.search_planner(oracle, entrant.solver)
        if task.members:
            return solver_runs.search_on_mip(oracle, task.members, self.planners[key])
        return solver_runs.search_on_network(oracle, self.planners[key], solver_runs.mips_of(oracle, self.every))


def _measured(bench: _Bench, task: _Task) -> Values | None:
    """A row's figures. There are none if the budget cut the work short, since its time would then mean nothing."""
    with timed_task() as timing:
        version = bench.entrants[task.solver].version
        try:
            figures = bench.measure(task)
        except run_budget.OutOfTime:
            return None
        except Error as error:
            figures = {"status": "error" if version else MISSING, "error": str(error)}
    if run_budget.remaining() <= (EARLY_SECONDS if figures["status"] == Status.TIME_LIMIT else 0):
        return None
    return figures | {"version": version} | ({} if timing.alone else {"cpu_seconds": None})


@dataclass(eq=False)
class _Log:
    """The finished rows. A file may hold rows that this comparison does not ask for, and they stay in it."""

    per: str
    planned: dict[_Task, Values]
    rows: dict[Key, Values]
    path: Path | None
    callback: Callable[[pd.DataFrame], object] | None
    unsaved: bool = False
    untold: bool = False
    due: float = -math.inf

    def todo(self) -> list[_Task]:
        """A row that failed is tried again, since its solver or its licence may be there by now."""
        todo = []
        for task, row in self.planned.items():
            earlier = self.rows.get(key_of(row))
            if earlier is None or earlier["status"] in (MISSING, "error"):
                todo.append(task)
            elif earlier["fingerprint"] != row["fingerprint"]:
                raise InputError(
                    f'{self.path or "resume"}: its rows for "{task.solver}" on "{task.network}" were made with other '
                    "data or settings. Use the same as then, give the network or the solver a new name, or start anew."
                )
        return todo

    def add(self, row: Values) -> None:
        self.rows[key_of(row)], self.unsaved, self.untold = row, True, True
        if self.per == "run" or time.monotonic() >= self.due:
            now = time.monotonic()
            self.save()
            self.tell()
            # A long table is slow to make, and must not take the time from the solvers.
            self.due = time.monotonic() + max(SECONDS_BETWEEN_SAVES, 10 * (time.monotonic() - now))

    def save(self) -> None:
        if self.path and self.unsaved:
            with signals.held():
                write_file(self.path, csv_bytes(table_of(self.rows.values(), self.per)))
                self.unsaved = False

    def tell(self) -> None:
        if self.callback and self.untold:
            self.untold, table = False, self.table()
            self.callback(table[table["status"] != PENDING].reset_index(drop=True))

    def table(self) -> pd.DataFrame:
        return table_of((self.rows.get(key_of(row), row) for row in self.planned.values()), self.per)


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


def _formulations(given: object) -> dict[str, Extension | None]:
    if given is None:
        return {STANDARD: None}
    if not isinstance(given, Mapping) or not all(extend is None or callable(extend) for extend in given.values()):
        raise InputError(
            f"formulations is {given!r:.80}. Give a dict of functions that each take a Pyomo model, as in "
            '{"standard": None, "mine": add_rows}.'
        )
    return _named("formulations", given, str)


def _entrants(given: object, settings: Solver) -> dict[str, Entrant]:
    def entrant(solver: str | Solver) -> Entrant:
        if isinstance(solver, Solver):
            return Entrant(solver)
        name = choose("solver", solver, (*SOLVERS, SEARCH))
        return Entrant(settings, searches=True) if name == SEARCH else Entrant(replace(settings, name=name))

    return {name: entrant(item) for name, item in _named("solvers", given, lambda item: entrant(item).name).items()}
