"""CBC, through its command line."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dpsc.solvers.commands import flag, folder_with, last, run, seconds_allowed, tail
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status, Termination, bad_option
from dpsc.support.arrays import Floats

# By how the solution file starts. The first that fits holds.
STATUSES = {
    "Optimal": Status.OPTIMAL,
    "Infeasible": Status.INFEASIBLE,
    "Integer infeasible": Status.INFEASIBLE,
    "Unbounded": Status.UNBOUNDED,
    "Stopped on time": Status.TIME_LIMIT,
    "Stopped on difficulties": Status.ERROR,
    "Stopped": Status.OTHER_LIMIT,
}
# What CBC 2.10 and the later builds print for an option that they do not take.
COMPLAINT = re.compile(
    r"No match|Short match|Multiple matches|Unrecognized|Unable to open|valid range|illegal|options for|has value",
    re.IGNORECASE,
)


def version() -> str:
    """CBC 2.10 prints "Version: 2.10.8". Later builds start with "CBC 3.0.1" or "CBC devel (git:4e30be6)"."""
    banner = run("cbc", ["-quit"])
    return last(r"^Version: (\S+)", banner) or last(r"^CBC v?(\S+(?: \(git:\w+\))?)", banner) or "unknown"


def solve(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    limit = seconds_allowed(solver)
    with folder_with(_with_an_entry(program)) as folder:
        # The text solution has the status but only 8 digits, so the values come from the binary one.
        steps = ["-solve", "-solution", "status.txt", "-saveSolution", "values.bin", "-quit"]
        log = run("cbc", ["-import", "model.lp", *_arguments(solver, limit, folder), *steps], folder)
        if log is None:
            return Termination(Status.OTHER_LIMIT, False), np.empty(0)
        if not (folder / "values.bin").exists():
            raise RuntimeError(tail(log))
        said = (folder / "status.txt").read_text("latin-1").partition("\n")[0]
        values = _values((folder / "values.bin").read_bytes())[: len(program.cost)]
    status = next((status for start, status in STATUSES.items() if said.startswith(start)), Status.ERROR)
    # An LP out of time stops "on iterations", and a MIP out of time in its preprocessing is "infeasible".
    seconds = float(last(r"Wallclock seconds\):\s+(\S+)", log) or 0)
    if status in (Status.OTHER_LIMIT, Status.INFEASIBLE) and seconds + 0.01 >= limit:
        status = Status.TIME_LIMIT
    # With no solution in whole numbers, CBC writes that of the LP.
    solved = said.startswith(("Optimal", "Stopped")) and "no integer solution" not in said
    lower, nodes = last(r"^Lower bound:\s+(\S+)", log), last(r"^Enumerated nodes:\s+(\d+)", log)
    bound = _rounded_down(lower) if lower else None
    if said.startswith("Optimal -"):
        bound = float(program.cost @ values)
    after_cuts = last(r"^Cuts at root node changed objective from \S+ to (\S+)", log)
    root = _rounded_down(after_cuts, in_six_digits=True) if after_cuts else None
    return Termination(status, solved, bound, int(nodes) if nodes else None, root_bound=root), values


def _with_an_entry(program: Program) -> Program:
    """Builds after 2.10 crash if all rows are empty. Such a program gets a spare last column, in a row of its own."""
    limited = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    if program.entry[limited[program.row]].any():
        return program
    spare = {"cost": 0.0, "lower": 0.0, "upper": 1.0, "row_lower": -np.inf, "row_upper": 1.0, "entry": 1.0}
    spare |= {"row": len(program.row_upper), "column": len(program.cost)}
    longer = {name: np.append(getattr(program, name), value) for name, value in spare.items()}
    return replace(program, **longer, integer=np.append(program.integers, False))


def _rounded_down(printed: str, *, in_six_digits: bool = False) -> float:
    """The least that a bound in the log may stand for. CBC 2.10 prints three decimals, and later builds six digits."""
    value = float(printed)
    return value - (5e-4 if re.search(r"\.\d{3}$", printed) and not in_six_digits else 5e-6 * abs(value))


def _arguments(solver: Solver, limit: float, folder: Path) -> list[str]:
    # By default a new solution must be better by 1e-5, and the clock counts processor time.
    arguments = ["-ratioGap", str(solver.gap_of_larger), "-allowableGap", "0", "-increment", "1e-9"]
    if limit < math.inf:
        arguments += ["-timeMode", "elapsed", "-seconds", str(limit)]
    for name, value in solver.options.items():
        option = flag(f"-{name.lstrip('-')}", ("on" if value else "off") if isinstance(value, bool) else value)
        # CBC would complain and carry on, so each is tried alone first.
        if COMPLAINT.search(run("cbc", [*option, "-quit"], folder) or ""):
            raise bad_option("cbc", name, value)
        arguments += option
    return arguments


def _values(content: bytes) -> Floats:
    """The file holds the two sizes, the objective, two numbers for each row, and then the columns' values."""
    rows, columns = np.frombuffer(content, np.intc, 2).tolist()
    return np.frombuffer(content, np.float64, columns, offset=16 + 16 * rows)
