"""One run of the stages, which can stop at any moment and still give an answer."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from dpsc.api.stages import beside_cwa, best_outcome, comparison, criteria_of
from dpsc.api.tariff import bounded_outcome, doubts_of, judged, pricing_of, run_pricing
from dpsc.game.oracle import Oracle
from dpsc.game.table import LOWER
from dpsc.structure.comparison import Comparison
from dpsc.structure.forgone import Forgone, forgone_by
from dpsc.structure.outcome import Outcome, named_structure
from dpsc.structure.provisional import Doubt, best_known, choice_among
from dpsc.support import budget, numba_cache, progress
from dpsc.support.formatting import partition, percent
from dpsc.tariff.pricing import Tariff

T = TypeVar("T")

FIRST_ANSWER_SECONDS = 1.0
SHARE_FOR_THE_BAR = 0.05  # of the run's time, at most, goes on working out the answer that the bar shows
# The tariff may have hundreds of firms, so it keeps back a part of the budget for the result's tables.
SECONDS_FOR_EACH_FIRM, SHARE_FOR_THE_TABLES = 0.04, 0.1


@dataclass
class Run:
    """What the stages have given so far."""

    oracle: Oracle
    outcome: Outcome | None = None
    reference: Comparison | None = None
    forgone: Forgone | None = None
    doubts: list[Doubt] = field(default_factory=list)
    stopped: str | None = None  # "budget" or "interrupt"
    tariff: Tariff | None = None
    interrupted: bool = False  # whether Ctrl-C came, even if only once the stages had ended


def run_stages(oracle: Oracle) -> Run:
    """The run has an outcome, however it ends."""
    if oracle.options.by_tariff:
        return run_tariff(oracle)
    run, began = Run(oracle), time.monotonic()
    with _stoppable(run), budget.limited(oracle.options.budget, _Commentator(run)), oracle.table() as table:
        run.outcome, limit = best_outcome(oracle, table)
        if oracle.network or oracle.options.sharing is None:
            run.reference = comparison(oracle, table, run.outcome, limit)
        run.forgone = forgone_by(table, run.outcome, criteria_of(oracle))

    def choose() -> tuple[Outcome, list[Doubt]]:
        if oracle.planner:
            oracle.planner.plan_each_firm()
        return best_known(oracle.bounds(oracle.family), criteria_of(oracle), time.monotonic() - began)

    if run.outcome is None:
        run.outcome, run.doubts = despite_interrupt(run, choose)
    return run


def run_tariff(oracle: Oracle, together: bool | None = None) -> Run:
    """With `together`, the structure is given and is only priced and judged."""
    run, pricing = Run(oracle), pricing_of(oracle)
    if (seconds := oracle.options.budget) is not None:
        seconds -= min(SECONDS_FOR_EACH_FIRM * len(oracle.firms), SHARE_FOR_THE_TABLES * seconds)
    with _stoppable(run), budget.limited(seconds):
        run_pricing(oracle, pricing)
        run.tariff = pricing.tariff(together)
        run.outcome = judged(oracle, run.tariff)
        if oracle.listable and together is None:
            run.reference = beside_cwa(oracle, run.outcome)

    def conclude() -> None:
        run.tariff = run.tariff or pricing.tariff(together)
        run.outcome = run.outcome or bounded_outcome(oracle, run.tariff)
        run.doubts = doubts_of(oracle, run.tariff)

    despite_interrupt(run, conclude)
    return run


def despite_interrupt(run: Run, work: Callable[[], T]) -> T:
    """Do work without which there is no answer. The run's first Ctrl-C only starts it again, and a second ends it."""
    try:
        return work()
    except KeyboardInterrupt:
        if run.interrupted:
            raise
        run.interrupted = True
        numba_cache.end_at_exit()
        return work()


@contextmanager
def _stoppable(run: Run) -> Iterator[None]:
    """If the budget or Ctrl-C ends the block, note that in the run, and go on after it."""
    try:
        yield
    except budget.OutOfTime:
        run.stopped = "budget"
    except KeyboardInterrupt:
        run.stopped, run.interrupted = "interrupt", True
        numba_cache.end_at_exit()


class _Commentator:
    """Now and then, puts beside the progress bar the answer that stopping would give."""

    def __init__(self, run: Run) -> None:
        self.run, self.due = run, time.monotonic() + FIRST_ANSWER_SECONDS

    def __call__(self) -> None:
        oracle, began = self.run.oracle, time.monotonic()
        if began < self.due or not progress.is_shown():
            return
        if oracle.planner and not all(oracle.planner.is_final((firm,)) for firm in range(len(oracle.firms))):
            return
        with budget.limited(None):
            known = oracle.bounds(oracle.family).known()
            if self.run.outcome:
                structure, total = self.run.outcome.structure, self.run.outcome.total_profit
            else:
                chosen = choice_among(known, criteria_of(oracle)).structure
                structure, total = named_structure(known, chosen), known.totals[LOWER, chosen].sum()
        alone = known.alone.sum()
        share, saved = (total - alone) / (abs(alone) or 1), oracle.kind == "cost"
        gain = "" if not alone else f"{percent(share)} saved: " if saved else f"{percent(share, signed=True)} "
        groups = partition(group for group in structure if group[1:]) or "all alone"
        progress.announce(f"{'compiling; ' * numba_cache.is_at_work()}so far {gain}{groups}")
        self.due = time.monotonic() + max(FIRST_ANSWER_SECONDS, (time.monotonic() - began) / SHARE_FOR_THE_BAR)
