"""The game of a network, in which a coalition is worth what its plan earns."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.cost_model import cost_model
from dpsc.coalition.evaluator import Evaluation, reopened
from dpsc.coalition.plans import Plan, plan_of, why_unable, wording_of
from dpsc.coalition.screen import ceilings
from dpsc.coalition.sorted_network import Members, by_name
from dpsc.game.family import Family, family_of, family_with, subsets
from dpsc.game.options import Options, default_options
from dpsc.game.oracle import StoppableOracle
from dpsc.game.planned import PlannedTable
from dpsc.game.table import ESTIMATE, Table
from dpsc.network.network import Network, data_of
from dpsc.planning.cache import Cache
from dpsc.planning.planner import Planner, evaluator_for
from dpsc.planning.workers import Workers
from dpsc.support.arrays import Floats
from dpsc.support.kernels import Kernel
from dpsc.support.progress import progress_bar
from dpsc.support.wording import Wording

MANY_COALITIONS = 2_000  # more than Python could search in the time that Numba takes to load


@dataclass(frozen=True, eq=False)
class NetworkOracle(StoppableOracle):
    network: Network
    planner: Planner

    @cached_property
    def wording(self) -> Wording:
        return wording_of(data_of(self.network))

    @cached_property
    def family(self) -> Family:
        return family_of(len(self.firms), self.scope)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.network.warnings

    @cached_property
    def ceilings(self) -> Floats:
        return ceilings(self.planner.costs)

    def looked_at(self) -> Collection[Members]:
        return self.planner.known

    def around(self, members: Members) -> Family:
        rule = self.options.rule
        return family_with(len(self.firms), [members] if rule and not rule.needs_subsets else subsets(members))

    def bounds(self, family: Family, bar: Any = None) -> PlannedTable:
        table = PlannedTable(self.planner, by_name(self.firms), family, self.options.rule, bar)
        table.wording, table.min_gain = self.wording, self.options.min_gain
        return table

    def sure_bounds(self, family: Family | None = None) -> Table:
        known = {members: reopened(found) for members, found in self.planner.known.items()}
        return replace(self, planner=replace(self.planner, known=known)).bounds(family or self.family)

    @contextmanager
    def table(self, family: Family | None = None) -> Iterator[Table]:
        everything, family = family is None, family or self.family
        if self.frozen:
            yield self.bounds(family).known()
            return
        if len(family) > MANY_COALITIONS:
            Kernel.much_work = True
        # A few coalitions get a bar only if they turn out to be slow.
        progress, many = self.options.progress, len(family) > len(self.firms) + 1
        with progress_bar(progress if many or not progress else None, len(family), "coalitions") as bar:
            table = self.bounds(family, bar)
            table.prepare(exhaustive=self.options.exhaustive and everything)
            yield table
            bar.update(len(family) - bar.n)  # the rest were settled by a bound

    def evaluation(self, members: Members) -> Evaluation | None:
        """The coalition's final evaluation. If the oracle is frozen, whatever is known of it."""
        return self.planner.known.get(members) if self.frozen else self.planner.solved(members)

    def value(self, members: Members) -> float | None:
        found = self.evaluation(members)
        return float(found.figures.total[ESTIMATE]) if found and found.figures else None

    def plan(self, members: Members) -> Plan:
        found = self.evaluation(members)
        assert found and found.solution
        return plan_of(data_of(self.network), self.planner.instance(members), found.solution, bool(self.options.extend))

    def exact_total(self, members: Members) -> tuple[float, float]:
        solution = self.planner.known[members].solution
        assert solution and solution.flows
        accounts = accounts_of(self.planner.instance(members), solution.flows)
        lines = [*accounts.own.values(), *accounts.pooled.values()]
        return accounts.profit, float(sum(abs(amounts).sum() for amounts in lines))

    def why_unable(self, members: Members) -> str:
        solution, extended = self.planner.known[members].solution, bool(self.options.extend)
        return why_unable(data_of(self.network), self.planner.instance(members), solution, extended)

    def for_cwa(self) -> Self:
        return self.changed(sharing="proportional", stability="core") if self.options.side_payments else self

    def changed(self, **given: Any) -> Self:
        """It keeps its plans if they still hold."""
        oracle, planner = super().changed(**given), self.planner
        options = oracle.options
        # Workers and an executor are two ways to say where the work runs, so giving either replaces both.
        moved = given.get("workers") is not None or given.get("executor") is not None
        same_lines = options.cost_lines == self.options.cost_lines
        same = same_lines and options.planning == self.options.planning
        costs = planner.costs if same_lines else cost_model(data_of(self.network), options.cost_lines)
        planner = Planner(
            planner.evaluator if same else evaluator_for(costs, options.planning),
            Workers(given.get("workers"), given.get("executor")) if moved else planner.workers,
            Cache(options.cache) if options.cache and given.get("cache") is not None else planner.cache,
            planner.known if same else {},
        )
        return replace(oracle, planner=planner)

    def up_to_date(self) -> Self:
        return replace(self, options=self.options.up_to_date())

    def is_final(self, members: Members) -> bool:
        return self.planner.is_final(members)

    def finish(self, coalitions: Sequence[Members]) -> None:
        self.planner.finish(coalitions)

    def value_each_firm(self) -> None:
        self.planner.plan_each_firm()

    def leave_executor(self) -> None:
        self.planner.workers = self.planner.workers.without_executor()


def network_oracle(network: Network, base: Options | None = None, /, **given: Any) -> NetworkOracle:
    """With the options of `base`, or else the defaults, and those that are given in their place."""
    data = data_of(network)
    options = (base or default_options()).changed(cost_lines=given.pop("cost_lines", None))
    planner = Planner(evaluator_for(cost_model(data, options.cost_lines), options.planning))
    kind = "profit" if data.has_prices else "cost"
    return NetworkOracle(data.firms, kind, options, network, planner).changed(**given)
