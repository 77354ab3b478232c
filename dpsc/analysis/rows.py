"""What the tables of several runs have in common."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from dpsc.api.result import Result
from dpsc.game.options import budget_seconds
from dpsc.planning.workers import Workers
from dpsc.support import budget, numba_cache
from dpsc.support.errors import NO_ROOM, InputError, Interrupted
from dpsc.support.progress import progress_bar

Values = dict[str, Any]
Job = TypeVar("Job")
Answer = TypeVar("Answer")
LEAST_SECONDS = 0.001  # a budget must be above 0


def figures_of(result: Result) -> dict[str, Any]:
    """A result's main figures, for a row of a table that compares several."""
    costs = {"total_cost": 0 - result.total_profit} if result.game.kind == "cost" else {}
    verdicts = {name: getattr(result, name) for name in ("gain", "stable", "proven")}
    return {"total_profit": result.total_profit} | costs | verdicts


def no_room(error: InputError) -> Values:
    """The row for a firm that cannot stand alone. Any other fault is raised."""
    if not all(NO_ROOM in problem for problem in error.problems):
        raise error
    return {"problem": " ".join(error.problems)}


def seconds_for_a_row(seconds: float | None) -> float | None:
    """A row's own budget, cut to what is left of the whole table's. A run heeds only the budget in its options."""
    left = max(budget.remaining(), LEAST_SECONDS)
    return seconds if left == math.inf else min(left, seconds or left)


def each_row(
    function: Callable[[Job, int], Values],
    job: Job,
    count: int,
    workers: Workers,
    progress: bool | None,
    unit: str,
    seconds: float | None = None,
) -> tuple[dict[int, Values], str | None]:
    """`function(job, 0)`, `function(job, 1)` and so on, by number and in that order whichever finishes first.

    If the `seconds` run out or Ctrl-C comes, it gives the rows so far, and with them "budget" or "interrupt".
    """
    rows, stopped = dict[int, Values](), None
    try:
        with (
            budget.limited(seconds),
            progress_bar(progress, count, unit) as bar,
            closing(workers.map(function, job, range(count))) as finished,
        ):
            for at, row in finished:
                rows[at] = row
                bar.update()
    except budget.OutOfTime:
        stopped = "budget"
    except KeyboardInterrupt:
        stopped = "interrupt"
        numba_cache.end_at_exit()
    return dict(sorted(rows.items())), stopped


def handed_over(answer: Answer, stopped: str | None) -> Answer:
    """After Ctrl-C the answer comes inside an exception, as that of `solve` does, so that a script still stops."""
    if stopped == "interrupt":
        raise Interrupted(answer)
    return answer


def total_seconds(value: object) -> float | None:
    """The argument `total_budget`, checked."""
    return None if value is None else budget_seconds(value, "total_budget")
