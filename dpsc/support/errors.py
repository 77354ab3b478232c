"""What can go wrong, and the checks on options that every layer needs."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

SHOWN_PROBLEMS = 30
# The one fault of input that a sweep or a stress test reports as a row, and goes on.
NO_ROOM = "cannot stand alone"


class Error(Exception):
    """The base of every error that dpsc raises."""


class InputError(Error, ValueError):
    """The input is wrong. `problems` has a line for each fault, with its place and its mend."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"{len(self.problems):,} problems:", *(f"- {p}" for p in self.problems[:SHOWN_PROBLEMS])]
        if len(self.problems) > SHOWN_PROBLEMS:
            lines.append(f"... and {len(self.problems) - SHOWN_PROBLEMS:,} more; `dpsc check` lists all.")
        return "\n".join(lines)


class SolverError(Error):
    """A solver is missing, refused the model or gave no usable answer, or a worker was lost."""


class LimitError(Error):
    """A file or a job is past a stated limit on size."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the work, and `result` is what was known by then.

    From `dpsc.solve` that is the best structure, with its `doubts`, and from `sweep`, `stress` and `compare_solvers`
    it is what they return, with the rows so far.
    """

    def __init__(self, result: Any) -> None:
        super().__init__("the run was stopped; this exception's `result` is what was known by then")
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return Interrupted, (self.result,)


class Hindrance(UserWarning):
    """Something on this machine costs the run time, or keeps its work from being stored. The run goes on."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing if none is near."""
    by_case = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(word).casefold(), by_case, n=1)
    return f' Did you mean "{by_case[near[0]]}"?' if near else ""


def choose(option: str, value: object, choices: Collection[str]) -> str:
    """The value of an option, which must be one of the choices."""
    if isinstance(value, str) and value.strip().lower() in choices:
        return value.strip().lower()
    raise InputError(f'{option} "{value}" is not one of: {", ".join(choices)}.{suggestion(value, choices)}')


def whole(option: str, value: object, least: int = 1) -> int:
    """The value of an option, which must be a whole number."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise InputError(f"{option} is {value!r}. Give a whole number of {least} or more.")


def number(option: str, value: object, least: float = 0, below: float = math.inf) -> float:
    """The value of an option, which must be a finite number in a range."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) < below:
        return float(value)
    upper = f", and under {below:g}" if below < math.inf else ""
    raise InputError(f"{option} is {value!r}. Give a number of {least:g} or more{upper}.")


def internal_error(breach: str) -> Error:
    return Error(f"Internal error: {breach}. No answer is given; please report this with the input.")
