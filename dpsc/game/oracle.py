"""What the other layers need of a game: what any coalition is worth, under one set of options."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dpsc.allocation.payments import split_alone
from dpsc.coalition.cost_model import cost_model
from dpsc.coalition.evaluator import Evaluation
from dpsc.coalition.plans import Plan, plan_of, wording_of
from dpsc.coalition.sorted_network import Members, by_name
from dpsc.game.family import MAX_COALITIONS, Family, Scope, family_of, family_with, scope_of, subsets
from dpsc.game.options import Options, default_options
from dpsc.game.planned import PlannedTable
from dpsc.game.rules import TARIFF, shapley_shares
from dpsc.game.table import ESTIMATE, LOWER, Table, given_table, require_coalitions
from dpsc.game.tables.given import Given, totals_of
from dpsc.network.network import Network, data_of
from dpsc.planning.cache import Cache
from dpsc.planning.planner import Planner, evaluator_for
from dpsc.planning.workers import Workers
from dpsc.solvers.catalogue import require
from dpsc.spreadsheets.names import Names
from dpsc.support.errors import InputError, choose
from dpsc.support.formatting import listed
from dpsc.support.progress import progress_bar
from dpsc.support.wording import Wording
from dpsc.tariff.pricing import Pricing

VALUE_SHARINGS = ("epm", "nucleolus", "shapley")


@dataclass(frozen=True, eq=False)
class Oracle:
    """Its figures come from a network and its planner, or else were given."""

    firms: tuple[str, ...]  # in input order
    kind: str
    options: Options
    network: Network | None = None
    planner: Planner | None = None
    given: Given | None = None
    frozen: bool = False  # it solves nothing more, and answers from the plans found so far

    @cached_property
    def names(self) -> Names:
        return Names("firm", sorted(self.firms))

    @cached_property
    def wording(self) -> Wording:
        return wording_of(data_of(self.network)) if self.network else Wording(self.kind)

    @cached_property
    def scope(self) -> Scope:
        return scope_of(self.names, self.options.max_size, self.options.forbid)

    @cached_property
    def family(self) -> Family:
        """The coalitions that the options allow."""
        if self.given:
            return family_with(len(self.firms), filter(self.scope.admits, self.given.figures))
        return family_of(len(self.firms), self.scope)

    @property
    def listable(self) -> bool:
        """False where the tariff does without the list of coalitions. Under other rules, too long a list is refused."""
        return not self.options.by_tariff or bool(2 ** len(self.firms) - 1 <= MAX_COALITIONS)

    @property
    def coalitions(self) -> list[Members]:
        """Those that a run may plan."""
        firms = len(self.firms)
        return (self.family if self.listable else family_with(firms, [tuple(range(firms))])).coalitions

    def check_size(self) -> None:
        """Refuse too many coalitions now, rather than at the first use."""
        len(self.coalitions)

    def changed(self, **given: Any) -> "Oracle":
        """With those options that are not None. It keeps its plans if they still hold."""
        figures = self.given
        if figures and given.get("sharing") is not None:
            value_sharing(given["sharing"])
            figures = totals_of(figures)
        if figures and given.get("extend") is not None:
            raise InputError("extend adds rows to a network's MIPs, and this game came from a table. Leave it out.")
        if figures and given.get("cost_lines") is not None:
            raise InputError("cost_lines are charged on a network, and this game came from a table. Leave them out.")
        options = self.options.changed(**given)
        options = replace(options, forbid=scope_of(self.names, None, options.forbid).named_rivals(self.names))
        for name in (
            name for name in ("max_size", "forbid", "min_gain") if options.by_tariff and getattr(options, name)
        ):
            raise InputError(
                f'{name} cannot be used with sharing "tariff", which prices one coalition of all the firms. '
                f'Leave {name} out, or use another rule, such as "nucleolus".'
            )
        require(options.solver.name)
        # Workers and an executor are two ways to say where the work runs, so giving either replaces both.
        moved = given.get("workers") is not None or given.get("executor") is not None
        workers, planner = Workers(given.get("workers"), given.get("executor")), self.planner
        if planner:
            same_lines = options.cost_lines == self.options.cost_lines
            assert self.network is not None
            costs = planner.costs if same_lines else cost_model(data_of(self.network), options.cost_lines)
            same = same_lines and options.planning == self.options.planning
            planner = Planner(
                planner.evaluator if same else evaluator_for(costs, options.planning),
                workers if moved else planner.workers,
                Cache(options.cache) if options.cache and given.get("cache") is not None else planner.cache,
                planner.known if same else {},
            )
        return replace(self, options=options, planner=planner, given=figures)

    def up_to_date(self) -> "Oracle":
        """For a game that is used again, when the global tables may have changed."""
        return replace(self, options=self.options.up_to_date()) if self.network else self

    def between_runs(self) -> "Oracle":
        """Without the options of one run, and free to solve."""
        return replace(self, options=self.options.kept(), frozen=False)

    @contextmanager
    def table(self, family: Family | None = None) -> Iterator[Table]:
        """A table over these coalitions, or over all that the options allow, with a progress bar while it is used."""
        everything, family = family is None, family or self.family
        if self.frozen:
            yield self.bounds(family).known()
            return
        # A few coalitions get a bar only if they turn out to be slow.
        progress, many = self.options.progress, self.planner and len(family) > len(self.firms) + 1
        with progress_bar(progress if many or not progress else None, len(family), "coalitions") as bar:
            table = self.bounds(family, bar)
            if isinstance(table, PlannedTable):
                table.prepare(exhaustive=self.options.exhaustive and everything)
            yield table
            bar.update(len(family) - bar.n)  # the rest were settled by a bound

    def bounds(self, family: Family, bar: Any = None) -> Table:
        """The table as it stands, with nothing more solved."""
        rank, sharing = by_name(self.firms), self.options.sharing
        if self.planner:
            table: Table = PlannedTable(self.planner, rank, family, self.options.rule, bar)
        else:
            assert self.given is not None
            table = given_table(self.names.names, rank, family, self.given.figures)
            if sharing == "shapley":
                parts = (m[:at] + m[at + 1 :] for m in family.coalitions for at in range(len(m)) if m[1:])
                require_coalitions(table, parts, "Shapley value")
                table.payoffs = shapley_shares(table.totals, family)
        table.wording, table.min_gain = self.wording, self.options.min_gain
        return table

    def alone(self) -> pd.Series:
        with self.table(family_with(len(self.firms), [])) as table:
            return table.series(table.alone, name="alone")

    def value(self, members: Members) -> float | None:
        """The coalition's whole profit, or None if it cannot form."""
        if self.given:
            return float(np.sum(self.given.figures[members])) if members in self.given.figures else None
        found = self.evaluation(members)
        return float(found.figures.total[ESTIMATE]) if found and found.figures else None

    def payoffs(self, members: Members) -> pd.Series | None:
        """What the rule gives each member if the coalition forms, or None if it cannot."""
        if self.value(members) is None:
            return None
        if self.options.by_tariff:
            return self._tariff_payoffs(members)
        sharing = self.options.sharing or ""
        with replace(self, options=self.options.kept()).table(self._around(members)) as table:
            at = table.family.index[members]
            if self.options.side_payments:
                return table.series(split_alone(table, at, sharing, self.options.exact_solver), members)
            table.settle([at])
            return table.series(table.payoffs[LOWER, at], members)

    def evaluation(self, members: Members) -> Evaluation | None:
        """The coalition's final evaluation. If the oracle is frozen, whatever is known of it."""
        if self.planner is None:
            raise InputError("A game from a table has no plans. Make the game from a network.")
        return self.planner.known.get(members) if self.frozen else self.planner.solved(members)

    def plan(self, members: Members) -> Plan:
        found = self.evaluation(members)
        assert found and found.solution and self.network and self.planner
        return plan_of(data_of(self.network), self.planner.instance(members), found.solution)

    def _tariff_payoffs(self, members: Members) -> pd.Series:
        assert self.planner is not None
        pricing, value = Pricing(self.planner, members), self.value(members)
        pricing.run()
        tariff, names = pricing.tariff(), [self.names.names[firm] for firm in members]
        group = [firm for firm in self.firms if firm in names]
        if value is not None and (loss := tariff.alone.sum() - value) > tariff.tolerance:
            raise InputError(
                f"Together {listed(group)} do {self.wording.money(loss)} worse than apart, so no tariff leaves each as "
                "well off as alone. Ask for another group, or use a rule without side payments."
            )
        return pd.Series(tariff.payoffs + 0.0, names, name="payoff")[group].rename_axis("firm")

    def _around(self, members: Members) -> Family:
        """The coalitions on which one coalition's payoffs rest."""
        if self.given:
            return family_with(len(self.firms), filter(set(members).issuperset, self.given.figures))
        rule = self.options.rule
        return family_with(len(self.firms), [members] if rule and not rule.needs_subsets else subsets(members))


def value_sharing(sharing: object) -> str:
    """A rule for a game from a table."""
    if str(sharing).strip().lower() == TARIFF:
        raise InputError(
            'sharing "tariff" prices the DCs of a network, and this game came from a table. Give a network, or use '
            f"one of: {', '.join(VALUE_SHARINGS)}."
        )
    return choose("sharing", sharing, VALUE_SHARINGS)


def network_oracle(network: Network, base: Options | None = None, /, **given: Any) -> Oracle:
    """With the options of `base`, or else the defaults, and those that are given in their place."""
    data = data_of(network)
    options = (base or default_options()).changed(cost_lines=given.pop("cost_lines", None))
    planner = Planner(evaluator_for(cost_model(data, options.cost_lines), options.planning))
    return Oracle(data.firms, "profit" if data.has_prices else "cost", options, network, planner).changed(**given)


def given_oracle(given: Given, sharing: str | None) -> Oracle:
    return Oracle(given.firms, given.kind, Options(sharing=None).changed(sharing=sharing), given=given)
