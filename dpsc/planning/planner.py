"""All that is known of a network's coalitions. It holds no sharing rule, so every rule can use it."""

import logging
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.evaluator import (
    Alones,
    Evaluation,
    Evaluator,
    Plain,
    first_plan,
    require_distances,
    tied_evaluation,
)
from dpsc.coalition.instance import Instance, instance_of
from dpsc.coalition.method import Method
from dpsc.coalition.search.evaluator import Fast
from dpsc.coalition.search.running import is_compiled
from dpsc.coalition.sorted_network import Members
from dpsc.coalition.ties import Alone, alone_by
from dpsc.planning.cache import Cache, Keys, keys_of
from dpsc.planning.workers import Workers
from dpsc.support import budget

log = logging.getLogger(__name__)

Task = tuple[Sequence[Members], int, Sequence[Evaluation | None], Alones]


def evaluator_for(costs: CostModel, method: Method) -> Evaluator:
    require_distances(costs, method)
    return Plain(costs, method) if method.plain else Fast(costs, method)


@dataclass(eq=False)
class Planner:
    evaluator: Evaluator
    workers: Workers = field(default_factory=Workers)
    cache: Cache | None = None
    known: dict[Members, Evaluation] = field(default_factory=dict)
    alones: dict[int, Alone] = field(default_factory=dict)  # by firm, for those whose plan alone is final

    @property
    def costs(self) -> CostModel:
        return self.evaluator.costs

    def instance(self, members: Members) -> Instance:
        return instance_of(self.costs, members, split=self.evaluator.method.split)

    def is_final(self, members: Members) -> bool:
        return members in self.known and self.known[members].final

    def solved(self, members: Members) -> Evaluation:
        """The coalition's final evaluation. It climbs effort by effort, so its plan is the same in any run."""
        self.finish([members])
        return self.known[members]

    def finish(self, coalitions: Sequence[Members], tick: Callable[[Members], object] = len) -> None:
        """Make these coalitions' plans final."""
        while todo := [members for members in coalitions if not self.is_final(members)]:
            self.evaluate(todo, min(map(self._effort, todo)) + 1, tick, eager=True)

    def plan_each_firm(self) -> None:
        """Make sure that every firm has some plan alone, whatever the budget."""
        for members in ((firm,) for firm in range(len(self.costs.network.firms))):
            if members not in self.known or self.known[members].figures is None:
                self.known[members] = first_plan(self.costs, self.evaluator.method, members)

    def evaluate(
        self,
        coalitions: Sequence[Members],
        effort: int,
        tick: Callable[[Members], object] = len,
        *,
        eager: bool = False,
    ) -> None:
        """Take these coalitions to this effort. `eager` says that they will all be taken to the end."""
        alone = self.alones_of(coalitions, tick) if effort >= self.evaluator.top else {}
        todo = [members for members in coalitions if not self.is_final(members) and self._effort(members) < effort]
        budget.check()
        # The rows that a user adds cannot be told from their function, so their plans are not cached.
        cache = None if self.evaluator.method.extend else self.cache
        keys = self._recall(cache, todo, effort, eager, tick) if cache else {}
        if unchecked := [members for members in todo if self._effort(members) >= effort and not self.is_final(members)]:
            self.evaluate(unchecked, self.evaluator.top, tick)
        todo = [members for members in todo if not self.is_final(members)]
        if not todo:
            return
        log.debug("%d coalitions at effort %d", len(todo), effort)
        # Long solves start with the largest, so that none is left to run alone at the end.
        todo = sorted(todo, key=len, reverse=True) if effort > 1 else todo
        size = self.evaluator.batch_size(todo, effort)
        batches = [todo[at : at + size] for at in range(0, len(todo), size)]
        tasks = [(batch, effort, [self.known.get(members) for members in batch], alone) for batch in batches]
        native = isinstance(self.evaluator, Fast) and self.evaluator.is_native(effort)
        with closing(self.workers.map(_work, self.evaluator, tasks, is_compiled if native else None)) as finished:
            for (batch, *_), evaluations in finished:
                for members, found in zip(batch, evaluations):
                    self.known[members] = replace(found, cached=True) if self._was_cached(members) else found
                if cache:
                    cache.put({keys[members]: found for members, found in zip(batch, evaluations)})
                for members in batch:
                    tick(members)
        if any(self._effort(members) < effort and not self.is_final(members) for members in todo):
            raise budget.OutOfTime

    def alones_of(self, coalitions: Sequence[Members], tick: Callable[[Members], object] = len) -> Alones:
        """Ties between a coalition's plans are broken by its members' gains, so their own plans come first."""
        firms = {firm for members in coalitions if members[1:] for firm in members}
        singles = [(firm,) for firm in sorted(firms - self.alones.keys())]
        self.finish(singles, tick)
        for single in singles:
            solution = self.known[single].solution
            assert solution and solution.flows
            self.alones[single[0]] = alone_by(self.instance(single), solution.flows)
        return self.alones

    def _was_cached(self, members: Members) -> bool:
        return members in self.known and self.known[members].cached

    def _effort(self, members: Members) -> int:
        return self.known[members].effort if members in self.known else 0

    def _recall(
        self, cache: Cache, todo: list[Members], effort: int, eager: bool, tick: Callable[[Members], object]
    ) -> dict[Members, Keys]:
        """Take what the cache has, and give every coalition's keys."""
        method, top = self.evaluator.method, self.evaluator.top
        keys = {members: keys_of(self.instance(members), method) for members in todo}
        # A plan waits until the effort that found it is asked for. A second run then takes the path of the first.
        stored = cache.get(keys).items()
        due = {members: plan for members, (plan, needed) in stored if eager or effort >= min(needed, top)}
        final = [members for members, plan in due.items() if not plan.tied]
        found = dict(zip(final, self.evaluator.priced(final, [due[members] for members in final], effort)))
        for members, plan in due.items():
            if members in found or not (members in self.known and self.known[members].tied):
                known = found.get(members) or tied_evaluation(self.instance(members), plan, top - 1)
                self.known[members] = replace(known, cached=True)
                tick(members)
        return keys


def _work(evaluator: Evaluator, task: Task) -> list[Evaluation]:
    return evaluator.evaluate(*task)
