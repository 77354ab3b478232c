"""GLPK, through its command line, glpsol."""

import math
from pathlib import Path

import numpy as np

from dpsc.solvers.commands import flag, folder_with, last, run, seconds_allowed, tail
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status, Termination, bad_option
from dpsc.support.arrays import Floats

# By words in the log, since the solution file says "feasible" at the gap and at the time limit alike.
STATUSES = {
    "RELATIVE MIP GAP TOLERANCE REACHED": Status.OPTIMAL,
    "TIME LIMIT EXCEEDED": Status.TIME_LIMIT,
    "LIMIT EXCEEDED": Status.OTHER_LIMIT,
    "NO PRIMAL FEASIBLE": Status.INFEASIBLE,
    "NO INTEGER FEASIBLE": Status.INFEASIBLE,
    "NO FEASIBLE": Status.INFEASIBLE,
    "NO DUAL FEASIBLE": Status.UNBOUNDED,
    "UNBOUNDED": Status.UNBOUNDED,
}
LONGEST = 2_000_000  # seconds; GLPK counts milliseconds in 32 bits


def version() -> str:
    return last(r"Solver,? v?(\d\S*)", run("glpsol", ["--version"])) or "unknown"


def solve(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    with folder_with(program) as folder:
        log = run("glpsol", ["--lp", "model.lp", *_arguments(solver, folder), "--write", "values.txt"], folder)
        if log is None:
            return Termination(Status.OTHER_LIMIT, False), np.empty(0)
        if not (folder / "values.txt").exists():
            raise RuntimeError(tail(log))
        lines = [line.split() for line in (folder / "values.txt").read_text("latin-1").splitlines() if line]
    _, kind, _, _, *marks, value = next(line for line in lines if line[0] == "s")
    values = np.array([float(line[3 if kind == "bas" else 2]) for line in lines if line[0] == "j"])
    # A line of progress ends "mip = 12 >= 10 16.7% (open nodes; closed nodes)".
    counts, lower = last(r"^\+.*\((\d+; \d+)\)$", log), last(r"^\+.*>=\s+(-?\d\S*)", log)
    nodes = sum(map(int, counts.split(";"))) if counts else None
    if marks in (["o"], ["f", "f"]):  # optimal; or feasible, and so is the dual
        return Termination(Status.OPTIMAL, True, float(value), nodes), values
    status = next((status for words, status in STATUSES.items() if words in log), Status.ERROR)
    bound = float(lower) - 1e-9 * abs(float(lower)) if lower else None  # the log gives ten digits
    return Termination(status, marks[0] == "f", bound, nodes), values


def _arguments(solver: Solver, folder: Path) -> list[str]:
    arguments = ["--mipgap", str(solver.gap)]
    if (limit := seconds_allowed(solver)) < math.inf:
        arguments += ["--tmlim", str(min(math.ceil(limit), LONGEST))]
    for name, value in solver.options.items():
        option = flag(f"--{name.lstrip('-')}", value)
        # With good options and no model, this is all that glpsol can object to.
        if "No input problem file" not in (run("glpsol", ["--check", *option], folder) or "No input problem file"):
            raise bad_option("glpk", name, value)
        arguments += option
    return arguments
