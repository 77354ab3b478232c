"""The CWA beside the master: the verdict, its reason, and two facts that must hold."""

from dataclasses import dataclass, field, replace

from dpsc.game.table import Table
from dpsc.structure.criteria import Criteria
from dpsc.structure.cwa import cwa_structure, is_max_profitable
from dpsc.structure.outcome import Blocking, Outcome, Structure, outcome_of
from dpsc.support.errors import internal_error
from dpsc.support.formatting import partition
from dpsc.support.layout import as_html


@dataclass(frozen=True, eq=False)
class Comparison:
    """The paper's algorithm (CWA) beside the master. Printing it gives the reason for any difference.

    Attributes
    ----------
    master, cwa
        The `Outcome` of each.
    verdict
        "match", "tie", "cwa_blocked" or "master_better". None with side payments, which the CWA lacks.
        Beside the search it may also be "cwa_better", and it holds for the coalitions that were looked at.
    max_profitability
        Whether the CWA's structure is of maximum profitability, in the paper's sense.
    """

    master: Outcome
    cwa: Outcome
    verdict: str | None
    max_profitability: bool
    _on_pool: bool = field(default=False, repr=False)

    @property
    def structure(self) -> Structure:
        """The CWA's structure."""
        return self.cwa.structure

    @property
    def total_profit(self) -> float:
        """The total of the CWA's structure."""
        return self.cwa.total_profit

    @property
    def stable(self) -> bool | None:
        """Whether the CWA's structure is stable. None unless `stability` is "core"."""
        return self.cwa.stable

    @property
    def blocking(self) -> Blocking | None:
        """The group that is most tempted to leave the CWA's structure, if any is."""
        return self.cwa.blocking

    @property
    def difference(self) -> float:
        """The master's total less the CWA's."""
        return self.master.total_profit - self.cwa.total_profit

    def _repr_html_(self) -> str:
        return as_html([[str(self)]])

    def __str__(self) -> str:
        who = "On the coalitions that the search looked at, the" if self._on_pool else "The"
        other = f"{who} paper's algorithm (CWA) finds {partition(self.structure)}"
        words, scale = self.master.wording, max(abs(self.difference), abs(self.total_profit) / 1e3)
        size, cost, behind = words.money(abs(self.difference), scale), words.of_costs, self.difference > 0
        same = size == words.money(0)
        totals = f"{size} {'less' if behind else 'more'} {'saved ' if cost else ''}in total"
        totals = "the same total" if same else totals
        if self.verdict == "match":
            return f"{who} paper's algorithm (CWA) finds the same structure."
        if self.verdict == "tie":
            return f"{other}, which is just as good: the two tie."
        if self.verdict == "cwa_blocked":
            worse = "it is less stable" if self.master.blocking else "it would not last"
            link = "and" if behind and not same else "but"
            return f"{other}, with {totals}, {link} {worse}: {self.blocking} would leave it."
        if self.verdict == "cwa_better":
            return f"{other}, with {totals}. It ranks higher on those, but was not examined as the search's own was."
        if self.verdict == "master_better":
            return f"{other}, with {totals}: it accepts coalitions one by one, and never looks at the total."
        if same:
            return f"{other} under the proportional rule. Side payments add nothing to its total."
        # The CWA may miss the best structure even without side payments, so the difference need not be due to them.
        verb = "saves" if cost else "earns"
        lead = f"{verb} a further {size}" if behind else f"{verb} {size} less"
        return f"{other} under the proportional rule. This deal, with side payments, {lead}."


def beside_payments(fixed: Table, best: Outcome, core: bool, strike_out: bool) -> Comparison:
    """The CWA has no side payments. It runs on a table of fixed payoffs, and there is no verdict."""
    structure = cwa_structure(fixed, strike_out)
    reference = outcome_of(fixed, structure, judged=core)
    return Comparison(best, reference, None, is_max_profitable(fixed, structure, fixed.tolerance))


def on_pool(known: Table, best: Outcome, criteria: Criteria, strike_out: bool) -> Comparison:
    """The CWA beside the search, on a table of fixed payoffs. Either may do better, and neither is proved stable."""
    found = beside_payments(known, best, criteria.core, strike_out)
    cwa, tolerance = found.cwa, known.tolerance
    unrest = (cwa.epsilon or 0) - (best.epsilon or 0)
    if cwa.structure == best.structure:
        verdict = "match"
    elif abs(unrest) > tolerance:
        verdict = "cwa_blocked" if unrest > 0 else "cwa_better"
    else:
        lead = found.difference
        verdict = "tie" if abs(lead) <= tolerance else "master_better" if lead > 0 else "cwa_better"
    cwa = replace(cwa, stable=None, epsilon=cwa.epsilon or None)
    if criteria.payments:
        return replace(found, cwa=cwa, _on_pool=True)
    return replace(found, cwa=best if verdict == "match" else cwa, verdict=verdict, _on_pool=True)


def compared(table: Table, best: Outcome, epsilon: float, core: bool, strike_out: bool) -> Comparison:
    """The CWA on the master's table. `epsilon` is the gain up to which the master let firms be tempted."""
    structure, tolerance = cwa_structure(table, strike_out), table.tolerance
    reference = outcome_of(table, structure, judged=core)
    lead = best.total_profit - reference.total_profit
    if reference.structure == best.structure:
        verdict = "match"
    elif (reference.epsilon or 0) > epsilon:
        verdict = "cwa_blocked"
    else:
        verdict = "master_better" if lead > tolerance else "tie"
        # The master may give up one tolerance for a tie; the second is for rounding.
        if lead < -2 * tolerance or (reference.epsilon or 0) < (best.epsilon or 0) - 3 * tolerance:
            raise internal_error("the CWA's structure meets the master's rows and beats its answer")
    best_for_all = is_max_profitable(table, structure, tolerance)
    must_match = core and best_for_all and not table.min_gain
    if must_match and verdict != "match" and is_max_profitable(table, structure, -2 * tolerance):
        raise internal_error("the CWA's structure is of maximum profitability, yet the master chose another")
    return Comparison(best, reference, verdict, best_for_all)
