"""All that is known of a network's coalitions. It holds no sharing rule, so every rule can use it."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

from dpsc.coalition import bounds
from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.assign import Method, Solution, begin, solution_of, without_solver
from dpsc.coalition.bounds import Estimate
from dpsc.coalition.problem import Market, Members, Problem, problem_of
from dpsc.game.cache import Cache, key_of
from dpsc.game.workers import Workers

log = logging.getLogger(__name__)

CELLS_IN_A_TASK = 25_000  # pairs × DCs; about a tenth of a second of bounding
MOST_IN_A_TASK = 64


@dataclass(frozen=True, eq=False)
class Finding:
    """A coalition's plan and exact figures, or bounds alone, or nothing if no quick plan was found."""

    estimate: Estimate | None
    solution: Solution | None = None
    cached: bool = False


@dataclass(eq=False)
class Planner:
    market: Market
    method: Method
    workers: Workers = field(default_factory=Workers)
    cache: Cache | None = None
    known: dict[Members, Finding] = field(default_factory=dict)

    def solution(self, members: Members) -> Solution | None:
        return self.known[members].solution if members in self.known else None

    def solved(self, members: Members) -> Solution:
        self.learn([members], exact=True, tick=len)
        solution = self.solution(members)
        assert solution is not None
        return solution

    def learn(self, coalitions: Iterable[Members], *, exact: bool, tick: Callable[[Members], object]) -> None:
        """Solve these coalitions, or if not `exact` give each the quick look that solves or bounds it."""
        todo = [m for m in coalitions if (self.solution(m) is None if exact else m not in self.known)]
        keys = self._recall(todo, exact, tick) if self.cache else {}
        todo = [m for m in todo if m in keys] if self.cache else todo
        if not todo:
            return
        log.debug("%s %d coalitions", "solving" if exact else "bounding", len(todo))
        tasks = [(self.method, batch, exact) for batch in self._batches(todo, exact)]
        with closing(self.workers.map(_work, self.market, tasks)) as finished:
            for (_, batch, _), findings in finished:
                if self.cache:
                    self.cache.put({keys[m]: f.solution for m, f in zip(batch, findings) if f.solution})
                for members, finding in zip(batch, findings):
                    self.known[members] = finding
                    tick(members)

    def _recall(self, todo: list[Members], exact: bool, tick: Callable[[Members], object]) -> dict[Members, bytes]:
        """Take what the cache has, and give the keys of the rest."""
        assert self.cache is not None
        keys = {members: key_of(problem_of(self.market, members), self.method) for members in todo}
        stored = self.cache.get(list(keys.values())) if keys else {}
        for members in todo:
            solution = stored.get(keys[members])
            # A slow plan waits until it is asked for. A second run then takes the path of the first.
            if solution and (exact or solution.quick):
                self.known[members] = replace(_priced(problem_of(self.market, members), solution), cached=True)
                del keys[members]
                tick(members)
        return keys

    def _batches(self, todo: list[Members], exact: bool) -> list[Sequence[Members]]:
        if exact and self.method.assignment != "nearest":
            # The largest go first, so that no long solve is left to run alone at the end.
            return [[members] for members in sorted(todo, key=len, reverse=True)]
        market = self.market
        cells = max(map(len, todo)) ** 2 * len(market.zones) * max(len(market.dcs) / len(market.firms), 1)
        size = max(1, min(int(CELLS_IN_A_TASK / cells), MOST_IN_A_TASK, len(todo) // 8))
        return [todo[at : at + size] for at in range(0, len(todo), size)]


def _work(market: Market, task: tuple[Method, Sequence[Members], bool]) -> list[Finding]:
    method, batch, exact = task
    return [_examine(problem_of(market, members), method, exact) for members in batch]


def _examine(problem: Problem, method: Method, exact: bool) -> Finding:
    found = solution_of(problem, method) if exact else without_solver(problem, method) or begin(problem, method)
    if isinstance(found, Solution):
        return _priced(problem, found)
    return Finding(bounds.from_draft(problem, found, by_profit=method.assignment == "profit"))


def _priced(problem: Problem, solution: Solution) -> Finding:
    return Finding(bounds.exact(accounts_of(problem, solution.choice)), solution)
