"""A network's MIPs and its master as files, with an index of their optima."""

import re
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.analysis.rows import Values
from dpsc.analysis.solver_runs import mips_of, model_of, require_single_mips, size_of
from dpsc.analysis.solver_table import COUNT, REAL, TEXT
from dpsc.api.game import options_among
from dpsc.api.stages import Rivals, check_alone
from dpsc.api.strategies import strategy_of
from dpsc.coalition.costs import CostLine
from dpsc.coalition.sorted_network import Members
from dpsc.game.network_oracle import NetworkOracle, network_oracle
from dpsc.game.rules import Rule
from dpsc.game.tables.given import label
from dpsc.network.network import Network, require_network
from dpsc.planning.planner import Planner
from dpsc.solvers.checked import solve_checked
from dpsc.solvers.settings import Solver, Status
from dpsc.support import signals
from dpsc.support.errors import LimitError, choose
from dpsc.support.output import (
    PathLike,
    as_path,
    check_target,
    is_signed,
    write_file,
    write_files,
    write_folder,
)
from dpsc.support.progress import progress_bar

KIND, INDEX = "export", "index"
FILE_NAME = re.compile(r"(master|coalition-\d+)\.(mps|lp)")
COLUMNS = {
    "file": TEXT, "coalition": TEXT, "variables": COUNT, "integers": COUNT, "rows": COUNT, "nonzeros": COUNT,
    "status": TEXT, "optimum": REAL, "offset": REAL, "scale": REAL, "objective": REAL, "bound": REAL,
    "nodes": COUNT, "threads": COUNT,
}  # fmt: skip


def export(
    network: Network,
    folder: PathLike,
    format: str = "mps",
    *,
    master: bool = True,
    sharing: str | Rule | None = None,
    stability: str = "core",
    assignment: str = "profit",
    max_size: int | None = None,
    forbid: Rivals = None,
    min_gain: float | str = 0.0,
    extend: Callable[[Any], object] | None = None,
    cost_lines: Mapping[str, CostLine] | None = None,
    solver: str | Solver = "highs",
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    force: bool = False,
) -> pd.DataFrame:
    """Write each coalition's MIP and the master as files for any solver, and index.csv with their optima.

    The MIPs are those that `dpsc.compare_solvers` hands to a solver, scaled in the same way.

    Parameters
    ----------
    network, folder
        The network, and where to write. An earlier export in that folder is replaced.
    format
        "mps" or "lp".
    master
        False leaves the master out, which needs every coalition's plan.
    sharing, stability, max_size, forbid, min_gain, extend, cost_lines, workers, executor, progress
        As for `dpsc.solve`.
    assignment
        "profit" or "split".
    solver
        The name or `Solver` that finds the optima.
    force
        Whether to overwrite files that an earlier export did not write.

    Returns
    -------
    DataFrame
        The index. Each file is a minimum, with this `optimum`. In money that is `offset` + `scale` × `optimum`.
        HiGHS takes the listed `nodes` on a file only with the listed `threads`, and with both its gaps at 0.
    """
    oracle = network_oracle(require_network(network), **options_among(locals()), exhaustive=True)
    path, ending = as_path(folder), choose("format", format, ("mps", "lp"))
    require_single_mips(oracle.options.assignment, "export")
    check_target(path, KIND, folder=True, tables=[INDEX], force=force)
    strategy_of(oracle).check_size()
    check_alone(network, oracle.options.assignment)
    coalitions = mips_of(oracle, every=extend is not None)
    width = len(str(len(coalitions)))
    names = {members: f"coalition-{at:0{width}}.{ending}" for at, members in enumerate(coalitions, 1)}
    for name in [*names.values(), *[f"master.{ending}"] * bool(master)]:
        check_target(path / name, KIND, folder=False, tables=(), force=force)
    whole = _master(oracle, ending == "mps") if master else None

    # The files may be too many to hold at once, so they are written one by one. The index lists those that are there.
    rows: dict[str, Values] = {}

    def write(name: str, row: Values, content: bytes) -> None:
        with signals.held():
            write_file(path / name, content)
            rows[name] = {"file": name} | row

    def index() -> pd.DataFrame:
        cells = {name: [rows[file].get(name) for file in sorted(rows)] for name in COLUMNS}
        return pd.DataFrame({name: pd.Series(cells[name], dtype=kind) for name, kind in COLUMNS.items()})

    # Workers need no plans, and cannot be sent an executor.
    bare = replace(oracle, options=replace(oracle.options, executor=None), planner=Planner(oracle.planner.evaluator))
    try:
        write_files(path, {}, _earlier_files(path))
        if whole:
            write(f"master.{ending}", *whole)
        with (
            progress_bar(progress, len(coalitions), "MIPs") as bar,
            closing(oracle.planner.workers.map(_coalition, _Job(bare, ending == "mps"), coalitions)) as finished,
        ):
            for members, (row, content) in finished:
                write(names[members], row | {"coalition": label(oracle.named(members))}, content)
                bar.update()
    finally:
        with signals.held():
            write_folder(path, KIND, {INDEX: index()}, [INDEX])
    return index()


@dataclass(frozen=True, eq=False)
class _Job:
    oracle: NetworkOracle
    mps: bool


def _earlier_files(folder: Path) -> list[Path]:
    ours = [file for file in folder.glob("*") if FILE_NAME.fullmatch(file.name) and file.is_file()]
    return [*(file for file in ours if is_signed(file, KIND)), folder / f"{INDEX}.csv"]


def _coalition(job: _Job, members: Members) -> tuple[Values, bytes]:
    options = job.oracle.options
    return _solved(model_of(job.oracle, members, options.extend), options.solver, job.mps)


def _master(oracle: NetworkOracle, mps: bool) -> tuple[Values, bytes]:
    """Where nothing is stable, it is the master that allows the least temptation."""
    strategy = strategy_of(oracle)
    try:
        model = strategy.model(0.0)
    except LimitError as error:
        raise LimitError(f"{error} Or leave the master out, with --no-master (master=False in Python).") from None
    if epsilon := strategy.finish().epsilon:
        model = strategy.model(epsilon)
    model.foreign_rows = True  # with side payments its rows are in money
    return _solved(model, replace(oracle.options.solver, gap=0.0), mps)


def _solved(model: Any, solver: Solver, mps: bool) -> tuple[Values, bytes]:
    """A model's row of the index, and its file."""
    from dpsc.solvers.lpfiles import model_bytes
    from dpsc.solvers.models import scaled

    given = scaled(model, solver)
    ending, values = solve_checked(given.program, solver)
    cost = float(given.program.cost @ values) if ending.solved else None
    row = size_of(given.program) | {
        "status": str(ending.status),
        "optimum": cost if ending.status is Status.OPTIMAL else None,
        "offset": given.offset,
        "scale": given.scale,
        "objective": given.unscaled(cost),
        "bound": given.unscaled(ending.dual_bound),
        "nodes": ending.nodes,
        "threads": None if any("thread" in name.lower() for name in solver.options) else 1,
    }
    return row, model_bytes(given.matrix, given.program, 1, KIND, mps=mps)
