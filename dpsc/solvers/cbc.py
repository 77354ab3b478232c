"""CBC, through its command line."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from dpsc.solvers.commands import flag, last, run, tail
from dpsc.solvers.lptext import numbered_text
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
COMPLAINT = re.compile(r"No match|Short match|Multiple matches|valid range|illegal|options for|has value", re.I)
BOUND_ROUNDING = 5e-4  # the log gives three decimals


def version() -> str:
    return last(r"^Version: (\S+)", run("cbc", ["-quit"])) or "unknown"


def solve(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    with TemporaryDirectory(prefix="dpsc-") as name:
        folder = Path(name)
        (folder / "model.lp").write_text(numbered_text(program))
        # The text solution has the status but only 8 digits, so the values come from the binary one.
        steps = ["-solve", "-solution", "status.txt", "-saveSolution", "values.bin", "-quit"]
        log = run("cbc", ["-import", "model.lp", *_arguments(solver, folder), *steps], folder)
        if log is None:
            return Termination(Status.OTHER_LIMIT, False), np.empty(0)
        if not (folder / "values.bin").exists():
            raise RuntimeError(tail(log))
        said = (folder / "status.txt").read_text().partition("\n")[0]
        values = _values((folder / "values.bin").read_bytes())
    status = next((status for start, status in STATUSES.items() if said.startswith(start)), Status.ERROR)
    # An LP out of time stops "on iterations", and a MIP out of time in its preprocessing is "infeasible".
    seconds = float(last(r"Wallclock seconds\):\s+(\S+)", log) or 0)
    if status in (Status.OTHER_LIMIT, Status.INFEASIBLE) and seconds + 0.01 >= (solver.time_limit or np.inf):
        status = Status.TIME_LIMIT
    # With no solution in whole numbers, CBC writes that of the LP.
    solved = said.startswith(("Optimal", "Stopped")) and "no integer solution" not in said
    lower, nodes = last(r"^Lower bound:\s+(\S+)", log), last(r"^Enumerated nodes:\s+(\d+)", log)
    bound = float(lower) - BOUND_ROUNDING if lower else None
    if said.startswith("Optimal -"):
        bound = float(program.cost @ values)
    return Termination(status, solved, bound, int(nodes) if nodes else None), values


def _arguments(solver: Solver, folder: Path) -> list[str]:
    # By default a new solution must be better by 1e-5, and the clock counts processor time.
    arguments = ["-ratioGap", str(solver.gap_of_larger), "-allowableGap", "0", "-increment", "1e-9"]
    if solver.time_limit:
        arguments += ["-timeMode", "elapsed", "-seconds", str(solver.time_limit)]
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
