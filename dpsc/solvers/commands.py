"""Running a solver that is a program of its own."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from dpsc.solvers.interrupt import watched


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

        output, _ = watched(process.communicate, stop)
    return None if stopped else output.decode(errors="replace")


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
