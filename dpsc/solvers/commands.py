"""Running a solver that is a program of its own."""

import math
import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from dpsc.solvers.interrupt import watched
from dpsc.solvers.lptext import numbered_text
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver
from dpsc.support import budget
from dpsc.support.output import temporary_folder_error

# A program that is killed leaves no solution. So it gets the run's budget as its own time limit, and is killed
# only if it overruns that by this many seconds.
GRACE_SECONDS = 2.0
SHORTEST_LIMIT = 0.01


def seconds_allowed(solver: Solver) -> float:
    """The solver's time limit or what is left of the run's budget, whichever is less. It may be infinite."""
    return min(solver.time_limit or math.inf, max(budget.remaining(), SHORTEST_LIMIT))


@contextmanager
def folder_with(program: Program) -> Iterator[Path]:
    """A temporary folder that holds the program as model.lp."""
    with ExitStack() as stack:
        try:
            # Windows may hold the files of a killed program for a moment longer.
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="dpsc-", ignore_cleanup_errors=True)))
            (folder / "model.lp").write_bytes(numbered_text(program).encode("ascii"))
        except OSError as error:
            raise temporary_folder_error("The solver gets its model", error) from error
        yield folder


def run(name: str, arguments: Sequence[str], folder: Path | None = None) -> str | None:
    """All that it printed, or None if it was stopped."""
    executable = shutil.which(name)
    if executable is None:
        raise FileNotFoundError(f"{name} is not on the PATH")
    with subprocess.Popen(
        [Path(executable).absolute(), *arguments],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        stopped = []

        def stop() -> None:
            stopped.append(True)
            process.kill()

        output, _ = watched(process.communicate, stop, GRACE_SECONDS)
    return None if stopped else output.decode(errors="replace").replace("\r\n", "\n")


def flag(name: str, value: object) -> list[str]:
    """An option as arguments. True, None and "" give the name alone, and False gives nothing."""
    if value is False:
        return []
    return [name] if value is True or value is None or value == "" else [name, str(value)]


def last(pattern: str, log: str | None) -> str | None:
    found = re.findall(pattern, log or "", re.MULTILINE)
    return found[-1] if found else None


def tail(log: str) -> str:
    return " ".join(log.splitlines()[-3:])
