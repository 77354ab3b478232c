"""The tariff as a strategy: all the firms join or none do, and prices prove how little any group could gain."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import pandas as pd

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.sorted_network import Members
from dpsc.game.family import MAX_COALITIONS, Family, family_with
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.table import EQUAL_WITHIN, UPPER
from dpsc.structure.certificate import Certificate
from dpsc.structure.master_strategy import beside_cwa
from dpsc.structure.outcome import Outcome, Structure
from dpsc.structure.provisional import Doubt
from dpsc.structure.settlement import judged_with_payments
from dpsc.structure.strategy import Judgement, Strategy
from dpsc.support import progress
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError, LimitError
from dpsc.support.formatting import listed
from dpsc.tariff.bills import price_list, tariff_payments
from dpsc.tariff.pricing import Pricing, Tariff

# The tariff may have hundreds of firms, so it keeps back a part of the budget for the result's tables.
SECONDS_FOR_EACH_FIRM, SHARE_FOR_THE_TABLES = 0.04, 0.1


class TariffStrategy(Strategy):
    oracle: NetworkOracle
    proof: Tariff | None
    splits_quickly = False

    def __init__(self, oracle: NetworkOracle, proof: Tariff | None = None) -> None:
        for name in (name for name in ("max_size", "forbid", "min_gain") if getattr(oracle.options, name)):
            raise InputError(
                f'{name} cannot be used with sharing "tariff", which prices one coalition of all the firms. '
                f'Leave {name} out, or use another rule, such as "nucleolus".'
            )
        super().__init__(oracle, proof)
        self.everyone = tuple(range(len(oracle.firms)))
        self.listable = 2 ** len(oracle.firms) - 1 <= MAX_COALITIONS
        self.pricing = Pricing(oracle.planner, self.everyone)
        self.together: bool | None = None  # set if the structure is given, and is only priced and judged

    @property
    def coalitions(self) -> list[Members]:
        return (self.oracle.family if self.listable else family_with(len(self.everyone), [self.everyone])).coalitions

    @property
    def seconds(self) -> float | None:
        seconds = self.oracle.options.budget
        return seconds and seconds - min(SECONDS_FOR_EACH_FIRM * len(self.everyone), SHARE_FOR_THE_TABLES * seconds)

    def work(self, *, reference: bool = True, forgone: bool = True, strike_out: bool = True) -> None:
        names = list(self.pricing.steps)
        with progress.progress_bar(self.oracle.options.progress, len(names), "steps") as bar:

            def report(name: str) -> None:
                bar.set_postfix_str(name, refresh=False)
                bar.update(max(names.index(name) - bar.n, 0))

            self.pricing.run(report)
            bar.update(len(names) - bar.n)
        self.proof = self.pricing.tariff(self.together)
        self.outcome = self._judged(self.proof)
        if reference and self.listable and self.together is None:
            self.reference = beside_cwa(self.oracle, self.outcome, strike_out)

    def present(self) -> tuple[Structure, float]:
        known = self.oracle.stopped()
        alone, totals = [known.value((firm,)) or 0.0 for firm in self.everyone], [known.value(self.everyone)]
        if (joint := vars(self.pricing).get("joint")) and joint.rounded:  # the work may not have come that far
            totals.append(accounts_of(joint.instance, joint.rounded).profit)
        best = max(total for total in [*totals, sum(alone)] if total is not None)
        together = best > sum(alone) + EQUAL_WITHIN * max(map(abs, alone))
        return self._structure(together), best if together else sum(alone)

    def conclude(self, seconds: float) -> Outcome:
        tariff = self.proof = self.proof or self.pricing.tariff(self.together)
        self.doubts = [Doubt(self.oracle.named(members), reason, amount) for members, reason, amount in tariff.doubts]
        return self.outcome or self._bounded(tariff)

    def certificate(self, outcome: Outcome) -> Certificate:
        """The claims bound every group, and so every structure. The plans' own bounds may be tighter."""
        tariff, singles = self.proof, [(firm,) for firm in self.everyone]
        assert tariff is not None
        bounds = self.oracle.sure_bounds(family_with(len(singles), [self.everyone]))
        totals = bounds.totals[UPPER]
        best = min(
            max(totals[bounds.family.singles].sum(), totals[bounds.family.index[self.everyone]]), tariff.claims.sum()
        )
        gain = float(best - outcome.total_profit)
        return Certificate(gain if gain > tariff.tolerance else 0.0, tariff.shortfall if self.asks_stability else None)

    @property
    def asks_stability(self) -> bool:
        return self.oracle.options.stability in ("core", "internal")

    def judge(self, structure: Structure, family: Family | None = None) -> Judgement | str:
        """The prices are found anew, within the budget. Where there are several coalitions, each has its own."""
        if 1 < len(structure) < len(self.everyone) or family is not None:
            return self.obstacle(structure) or self.judge_payoffs(structure, self._priced_apart(structure), family)
        self.oracle, self.together = self.oracle.changed(stability="core"), len(structure) < len(self.everyone)
        outcome, tariff = self.run(), self.proof
        if self.interrupted:
            raise KeyboardInterrupt
        assert tariff is not None
        if self.together and not tariff.together:
            if self.oracle.is_final(self.everyone):
                return self.cannot_form(self.everyone)
            return "The budget ran out before the firms had a plan together."
        alone = self._by_name(tariff.alone, self.everyone)
        rational = bool((outcome.payoffs >= alone - tariff.tolerance).all())
        return Judgement(outcome, alone, rational, complete=not self.stopped and not self.doubts)

    def _priced_apart(self, structure: Structure) -> Floats:
        """Each firm's payoff. A coalition that earns no more than its members alone shares its loss equally."""
        oracle = self.oracle
        paid = oracle.alone()
        for group in map(list, structure):
            members = oracle.names.places(group)
            gain = (oracle.value(members) or 0.0) - paid[group].sum()
            paid[group] = self.payoffs(members) if gain > 0 and group[1:] else paid[group] + gain / len(group)
        ordered: Floats = paid[list(oracle.names.names)].to_numpy()
        return ordered

    def ranked(self) -> Generator[Outcome, None, None]:
        """The tariff knows only two structures: all the firms together, and each alone."""
        stability, found = self.oracle.options.stability, []
        for structure in dict.fromkeys(map(self._structure, (False, True))):
            judged = TariffStrategy(self.oracle).judge(structure)
            if isinstance(judged, str) or not judged.rational:
                continue
            outcome, has_groups = judged.outcome, len(structure) < len(self.everyone)
            if stability == "core" or (stability == "internal" and has_groups):
                if outcome.stable is None:
                    raise LimitError(
                        "The groups are too many to prove a structure stable under the tariff. dpsc.solve gives a "
                        "bound on what any of them could gain."
                    )
                if not outcome.stable:
                    continue
            found.append(outcome if stability == "core" else replace(outcome, stable=None, epsilon=None, blocking=None))
        gains = found[1:] and found[1].total_profit > found[0].total_profit + found[1].tolerance
        yield from reversed(found) if gains else found

    def model(self, epsilon: float) -> Any:
        raise InputError(
            'sharing "tariff" has no master, since all the firms form one coalition. Its LP is the relaxation of '
            'dpsc.assignment_model for all the firms. For a master with side payments, use "epm" or "nucleolus".'
        )

    def payoffs(self, members: Members) -> pd.Series | None:
        oracle, pricing = self.oracle, Pricing(self.oracle.planner, members)
        if (value := oracle.value(members)) is None:
            return None
        pricing.run()
        tariff = pricing.tariff()
        if (loss := tariff.alone.sum() - value) > tariff.tolerance:
            raise InputError(
                f"Together {listed(oracle.named(members))} do {oracle.wording.money(loss)} worse than apart, so no "
                "tariff leaves each as well off as alone. Ask for another group, or use a rule without side payments."
            )
        return self._by_name(tariff.payoffs, members)

    def tables(self, outcome: Outcome, due: pd.Series) -> dict[str, pd.DataFrame]:
        assert self.proof is not None
        prices = price_list(self.oracle, self.proof)
        return {"payments": tariff_payments(self.oracle, self.proof, prices, due), "tariff": prices}

    def caveats(self) -> tuple[str, ...]:
        """Why all stay alone, where that is not for want of a gain."""
        found = self.oracle.planner.known.get(self.everyone)
        if not found or not found.final or found.figures:
            return ()
        why = self.oracle.why_unable(self.everyone)
        return (f"The tariff needs one coalition of all the firms, and that cannot form: {why}. Try another rule.",)

    def promise(self, members: Members) -> str | None:
        if self.proof is None:
            return None
        most = max(float((self.proof.claims - self.proof.payoffs)[list(members)].sum()), 0.0)
        words = self.oracle.wording
        return f"by the tariff's prices it could {words.to_gain} at most {words.money(most)}"

    def _structure(self, together: bool) -> Structure:
        return (self.oracle.firms,) if together else tuple((firm,) for firm in self.oracle.firms)

    def _by_name(self, figures: Floats, members: Members) -> pd.Series:
        names = [self.oracle.names.names[firm] for firm in members]
        return pd.Series(figures + 0.0, names, name="payoff")[list(self.oracle.named(members))].rename_axis("firm")

    def _bounded(self, tariff: Tariff) -> Outcome:
        """With the proved bound as its epsilon, and no word on whether it is stable."""
        structure, payoffs = self._structure(tariff.together), self._by_name(tariff.payoffs, self.everyone)
        total, bound = float(tariff.payoffs.sum()), tariff.shortfall
        return Outcome(structure, total, payoffs, None, bound, None, self.oracle.wording, tariff.tolerance)

    def _judged(self, tariff: Tariff) -> Outcome:
        """If stability is asked for and the coalitions can be listed, with what the most tempted group would gain."""
        outcome, options = self._bounded(tariff), self.oracle.options
        if not self.listable or not self.asks_stability:
            return outcome
        # Where all stay alone, there is no group inside a coalition.
        if options.stability == "internal" and not tariff.together:
            return outcome
        if not tariff.shortfall and not options.exhaustive:
            return replace(outcome, stable=True)
        with self.oracle.table() as table:
            return judged_with_payments(table, outcome, tariff.payoffs)
