"""Showing a run's present answer, beside the progress bar and to the user's callback."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from dpsc.game.oracle import Oracle
from dpsc.game.players import with_players
from dpsc.structure.outcome import Structure
from dpsc.support import budget, numba_cache, progress
from dpsc.support.formatting import partition, percent
from dpsc.support.layout import as_html

SECONDS_BETWEEN_ANSWERS = 1.0
SHARE_FOR_ANSWERS = 0.05  # of the run's time, at most, goes on working out the present answer


@dataclass(frozen=True)
class Progress:
    """The best answer that a run has found so far. `dpsc.solve` gives it to its `callback`.

    Attributes
    ----------
    structure
        The coalitions, as tuples of names in input order. Every one of them can form.
    total_profit, total_alone
        The sum of the firms' profits in that structure, and with each firm on its own. Costs are negative profits.
    seconds
        The time since the run began.
    """

    structure: Structure
    total_profit: float
    total_alone: float
    seconds: float

    @property
    def gain(self) -> float | None:
        """What working together adds, as a fraction of `total_alone`. None if that is 0."""
        return (self.total_profit - self.total_alone) / abs(self.total_alone) if self.total_alone else None

    def _repr_html_(self) -> str:
        gain = "" if self.gain is None else f", which gains {percent(self.gain)}"
        return as_html([[f"The best structure after {self.seconds:.1f} s is {partition(self.structure)}{gain}."]])


class Halt(BaseException):
    """The callback asked for a stop, or raised the error that is this one's cause.

    Like Ctrl-C, it passes every handler for a solver's failure or for a step that is out of time.
    """


class Watcher:
    """It is called at each of the budget's checks. Now and then it asks `present` for a structure and its total."""

    def __init__(self, oracle: Oracle, present: Callable[[], tuple[Structure, float]]) -> None:
        self.oracle, self.present, self.callback = oracle, present, oracle.options.callback
        self.began = time.monotonic()
        self.due = self.began + (0 if self.callback else SECONDS_BETWEEN_ANSWERS)

    def __call__(self) -> None:
        progress.redraw()
        now, oracle = time.monotonic(), self.oracle
        if now < self.due or not (self.callback or progress.is_shown()):
            return
        if not all(oracle.is_final((firm,)) for firm in range(len(oracle.firms))):
            return
        with budget.limited(None):
            answer = self.answer()
            pause = max(SECONDS_BETWEEN_ANSWERS, (time.monotonic() - now) / SHARE_FOR_ANSWERS)
            progress.announce(_remark(answer, of_costs=oracle.kind == "cost"))
            try:
                stop = bool(self.callback and self.callback(answer))
            except Exception as error:
                raise Halt from error
        if stop:
            raise Halt from None
        self.due = time.monotonic() + pause

    def answer(self) -> Progress:
        alone = sum(self.oracle.value((firm,)) or 0.0 for firm in range(len(self.oracle.firms)))
        return with_players(Progress(*self.present(), alone, time.monotonic() - self.began), self.oracle)


def _remark(answer: Progress, *, of_costs: bool) -> str:
    share = answer.gain
    gain = "" if share is None else f"{percent(share)} saved: " if of_costs else f"{percent(share, signed=True)} "
    groups = partition(group for group in answer.structure if group[1:]) or "all alone"
    return f"{'compiling; ' * numba_cache.is_at_work()}so far {gain}{groups}"
