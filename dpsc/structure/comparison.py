"""The CWA beside the master: the verdict, its reason, and two facts that must hold."""

from dataclasses import dataclass

from dpsc.api.game import Game, require_game
from dpsc.game.table import Table
from dpsc.structure.cwa import cwa_structure, fixed_payoffs, is_max_profitable
from dpsc.structure.master import Rivals, solve_table, stability_for
from dpsc.structure.outcome import Blocking, Outcome, Structure, outcome_of
from dpsc.support.errors import internal_error
from dpsc.support.layout import as_html
from dpsc.support.words import amount, partition


@dataclass(frozen=True, eq=False)
class Comparison:
    """`structure`, `total_profit`, `stable` and `blocking` are the CWA's."""

    master: Outcome
    cwa: Outcome
    verdict: str | None
    """"match", "tie", "cwa_blocked" or "master_better". None with side payments, which the CWA lacks."""
    max_profitability: bool
    """Whether the CWA's structure is of maximum profitability, in the paper's sense."""

    @property
    def structure(self) -> Structure:
        return self.cwa.structure

    @property
    def total_profit(self) -> float:
        return self.cwa.total_profit

    @property
    def stable(self) -> bool | None:
        return self.cwa.stable

    @property
    def blocking(self) -> Blocking | None:
        return self.cwa.blocking

    @property
    def difference(self) -> float:
        """The master's total less the CWA's. With side payments, what they add."""
        return self.master.total_profit - self.cwa.total_profit

    def _repr_html_(self) -> str:
        return as_html([[str(self)]])

    def __str__(self) -> str:
        other = f"The paper's algorithm (CWA) finds {partition(self.structure)}"
        size = amount(abs(self.difference), max(abs(self.difference), abs(self.total_profit) / 1e3))
        totals = "the same total" if size == "0" else f"{size} {'less' if self.difference > 0 else 'more'} in total"
        if self.verdict == "match":
            return "The paper's algorithm (CWA) finds the same structure."
        if self.verdict == "tie":
            return f"{other}, which is just as good: the two tie."
        if self.verdict == "cwa_blocked":
            worse = "it is less stable" if self.master.stable is False else "it would not last"
            link = "and" if "less" in totals else "but"
            return f"{other}, with {totals}, {link} {worse}: {self.blocking} would leave it."
        if self.verdict == "master_better":
            return f"{other}, with {totals}: it accepts coalitions one by one, and never looks at the total."
        added = "add nothing to its total" if size == "0" else f"{'add' if self.difference > 0 else 'cost'} {size}"
        return f"{other} under the proportional rule. Side payments {added}."


def compare(
    game: Game,
    *,
    stability: str = "core",
    max_size: int | None = None,
    forbid: Rivals = None,
    strike_out: bool = True,
    exhaustive: bool = False,
) -> Comparison:
    """Run the master and the CWA on the same game.

    >>> import dpsc
    >>> compare(dpsc.Game(dpsc.example("tiny"))).verdict
    'master_better'
    """
    game = require_game(game)
    stability, fixed = stability_for(game, stability), fixed_payoffs(game)
    family = game._family(game._scope(max_size, forbid))
    with game._table(family, exhaustive=exhaustive) as table:
        best, limit = solve_table(game, table, stability)
        if fixed is game:
            return _judged(table, best, limit, stability == "core", strike_out)
    with fixed._table(family) as table:
        structure = cwa_structure(table, strike_out)
        reference = outcome_of(table, structure, judged=stability == "core")
        return Comparison(best, reference, None, is_max_profitable(table, structure, table.tolerance))


def _judged(table: Table, best: Outcome, limit: float, core: bool, strike_out: bool) -> Comparison:
    structure, tolerance = cwa_structure(table, strike_out), table.tolerance
    reference = outcome_of(table, structure, judged=core)
    lead = best.total_profit - reference.total_profit
    if reference.structure == best.structure:
        verdict = "match"
    elif (reference.epsilon or 0) > limit:
        verdict = "cwa_blocked"
    else:
        verdict = "master_better" if lead > tolerance else "tie"
        # The master may give up one tolerance for a tie; the second is for rounding.
        if lead < -2 * tolerance or (reference.epsilon or 0) < (best.epsilon or 0) - 3 * tolerance:
            raise internal_error("the CWA's structure meets the master's rows and beats its answer")
    best_for_all = is_max_profitable(table, structure, tolerance)
    if core and verdict != "match" and best_for_all and is_max_profitable(table, structure, -2 * tolerance):
        raise internal_error("the CWA's structure is of maximum profitability, yet the master chose another")
    return Comparison(best, reference, verdict, best_for_all)
