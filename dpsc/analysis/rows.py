"""What the tables of several runs have in common."""

from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from dpsc.api.result import Result
from dpsc.planning.workers import Workers
from dpsc.support.errors import NO_ROOM, InputError
from dpsc.support.progress import progress_bar

Values = dict[str, Any]
Job = TypeVar("Job")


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


def each_row(
    function: Callable[[Job, int], Values], job: Job, count: int, workers: Workers, progress: bool | None, unit: str
) -> list[Values]:
    """`function(job, 0)`, `function(job, 1)` and so on, in that order whichever finishes first."""
    rows: dict[int, Values] = {}
    with progress_bar(progress, count, unit) as bar, closing(workers.map(function, job, range(count))) as finished:
        for at, row in finished:
            rows[at] = row
            bar.update()
    return [rows[at] for at in range(count)]
