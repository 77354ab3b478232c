"""`solve`, which joins all the stages, and the rules side by side."""

import time
from typing import Any

import pandas as pd

from dpsc.api.game import Game, require_game
from dpsc.api.result import Result
from dpsc.api.tables import tables_of
from dpsc.coalition.problem import Members
from dpsc.game.rules import SHARINGS
from dpsc.game.workers import Workers
from dpsc.network.network import Network
from dpsc.solvers.settings import Solver
from dpsc.structure.comparison import compare
from dpsc.structure.master import Rivals, master, stability_for
from dpsc.support.errors import InputError
from dpsc.support.output import PathLike
from dpsc.support.words import partition


def solve(
    network_or_game: Network | Game,
    *,
    sharing: str | None = None,
    stability: str = "core",
    assignment: str | None = None,
    max_size: int | None = None,
    forbid: Rivals = None,
    solver: str | Solver | None = None,
    workers: int | None = None,
    executor: Any = None,
    cache: PathLike | None = None,
    exhaustive: bool = False,
    progress: bool | None = None,
) -> Result:
    """Find the best stable structure, and run the paper's CWA beside it.

    A game keeps its own `sharing`, `assignment` and `solver` unless they are given. A network gets
    "proportional", "profit" and "highs". docs/api.md describes each option.

    >>> import dpsc
    >>> result = solve(dpsc.example("tiny"), sharing="egalitarian")
    >>> result.stable, result.proven, result.reference.verdict
    (True, True, 'match')
    """
    began = time.perf_counter()
    game = require_game(network_or_game)
    game = game if sharing is None else game.with_sharing(sharing)
    stability, scope = stability_for(game, stability), game._scope(max_size, forbid)
    coalitions, forbid = game._family(scope).coalitions, scope.named_rivals(game._names)
    game = game._with(assignment, solver, workers, executor, cache, progress)
    earlier = {members for members in coalitions if game._planner and game._planner.solution(members)}
    options: dict[str, Any] = {
        "stability": stability,
        "max_size": max_size,
        "forbid": forbid,
        "exhaustive": exhaustive,
    }
    reference = compare(game, **options) if game.network or game.sharing is None else None
    outcome = reference.master if reference else master(game, **options)
    tables = tables_of(game, outcome)
    if game._planner and game._planner.workers.executor is not None:  # the result may outlive it
        game._planner.workers = Workers(game._planner.workers.count)
    return Result(
        structure=outcome.structure,
        total_profit=outcome.total_profit,
        stable=outcome.stable,
        epsilon=outcome.epsilon,
        blocking=outcome.blocking,
        reference=reference,
        stats=_stats(game, coalitions, earlier) | {"seconds": time.perf_counter() - began},
        game=game,
        stability=stability,
        max_size=None if max_size is None else int(max_size),
        forbid=forbid,
        **tables,
    )


def _stats(game: Game, coalitions: list[Members], earlier: set[Members]) -> dict[str, Any]:
    known = game._planner.known if game._planner else {}
    solutions = {m: solution for m in coalitions if m in known and (solution := known[m].solution)}
    mips = [members for members, solution in solutions.items() if solution.mip]
    fresh = [members for members in mips if members not in earlier and not known[members].cached]
    return {
        "coalitions": len(coalitions),
        "settled_by_bound": len(coalitions) - len(solutions) if game.network else 0,
        "settled_without_solver": len(solutions) - len(mips),
        "mips_solved": len(fresh),
        "quick_mips": sum(solutions[members].quick for members in fresh),
        "reused": len(mips) - len(fresh),
        "worst_gap": max((solution.gap for solution in solutions.values()), default=0.0),
    }


def compare_rules(network_or_game: Network | Game, **options: Any) -> pd.DataFrame:
    """A row for each sharing rule, with each firm's profit. It takes `solve`'s options, and solves no plan twice.

    >>> import dpsc
    >>> compare_rules(dpsc.example("tiny"))["sharing"].tolist()
    ['egalitarian', 'proportional', 'shapley', 'epm', 'nucleolus']
    """
    game = require_game(network_or_game)
    if "sharing" in options or game.network is None:
        raise InputError("compare_rules tries every rule on a network. Give a network, and no sharing.")
    means = ("assignment", "solver", "workers", "executor", "cache", "progress")
    game, rows = game._with(*(options.pop(name, None) for name in means)), []
    # Read once, since an iterator would be spent by the first rule.
    options["forbid"] = game._scope(None, options.get("forbid")).named_rivals(game._names)
    for sharing in SHARINGS:
        result = solve(game, sharing=sharing, **options)
        row = {"sharing": sharing, "structure": partition(result.structure)}
        row |= {name: getattr(result, name) for name in ("total_profit", "gain", "stable", "proven")}
        row["mips_solved"] = result.stats["mips_solved"]
        # A firm may be called "gain", and must not take that column's place.
        rows.append(row | {firm + " (firm)" * (firm in row): profit for firm, profit in result.payoffs.items()})
    return pd.DataFrame(rows)
