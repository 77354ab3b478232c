"""`solve`, which joins all the stages, and the rules side by side."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from dpsc.api.caveats import caveats_of, doubts_table
from dpsc.api.deal import Deal
from dpsc.api.game import Game, game_of, options_among, oracle_to_solve
from dpsc.api.result import Result
from dpsc.api.running import Run, despite_interrupt, run_stages
from dpsc.api.stages import Rivals
from dpsc.api.tables import tables_of
from dpsc.api.tariff import tariff_caveats
from dpsc.coalition.costs import CostLine
from dpsc.coalition.sorted_network import Members
from dpsc.game.oracle import Oracle
from dpsc.game.rules import TARIFF, Rule, sharings
from dpsc.network.network import Network
from dpsc.planning.workers import Workers
from dpsc.solvers.settings import Solver
from dpsc.support.errors import InputError, Interrupted
from dpsc.support.formatting import partition
from dpsc.support.output import PathLike


def solve(
    network_or_game: Network | Game,
    *,
    sharing: str | Rule | None = None,
    stability: str = "core",
    assignment: str | None = None,
    max_size: int | None = None,
    forbid: Rivals = None,
    min_gain: float | str = 0.0,
    budget: float | None = None,
    method: str | None = None,
    extend: Callable[[Any], object] | None = None,
    cost_lines: Mapping[str, CostLine] | None = None,
    solver: str | Solver | None = None,
    workers: int | None = None,
    executor: Any = None,
    cache: PathLike | None = None,
    exhaustive: bool = False,
    progress: bool | None = None,
) -> Result:
    """Find the best stable structure, and run the paper's algorithm (CWA) beside it.

    Parameters
    ----------
    network_or_game
        A `Network`, or a `Game`. A game keeps its plans, and its own sharing, assignment, method, extend,
        cost lines, solver, workers and cache unless others are given.
    sharing
        How a coalition shares its warehousing: "proportional" (the default), "egalitarian" or "shapley". Or how it
        splits its whole profit, with side payments: "epm" or "nucleolus". Or "tariff": all the firms join, and guests
        pay their hosts by a price list. It lists no coalitions, so it takes any number of firms, and it proves a
        bound on what any group could gain by leaving. It takes no `max_size`, `forbid` or `min_gain`.
        Or a `Rule` of your own.
    stability
        "core": under the rule, no group of firms could all do better by leaving.
        "individual": no firm does worse than alone.
        "none": the best total. With side payments also "internal": no group inside a coalition could do better.
    assignment
        How zones go to DCs: "profit" (the default), "distance", "nearest", "split" to let DCs share a zone, or
        "exact" to optimise the true ordering and warehousing costs in place of linear rates.
    max_size
        The most firms in one coalition.
    forbid
        Groups of rivals, as in `[("A", "B")]`. No two of a group share a coalition.
    min_gain
        No firm signs, or walks out, for less than this share of what it makes alone. Give 0.01 or "1%".
    budget
        The seconds that the run may take. When they run out, the result is the best structure known, and its
        `doubts` say what could still change it.
    method
        "fast" (the default) solves only what can matter, by dpsc's own search. "plain" hands every coalition's Pyomo
        model, and the Pyomo master, to the solver. Both give the same answer.
    extend
        A function that is given each coalition's Pyomo model before it is solved, to add rows to it. It implies the
        plain method. A coalition that it makes infeasible cannot form.
    cost_lines
        Further lines of the accounts, as a dict of `CostLine` by name. They are added to those of `COST_LINES`, or to
        the game's, and a line takes the place of one of the same name.
    solver
        A name such as "highs" (the default), or a `Solver` with a gap and a time limit for each MIP.
    workers, executor
        How many cores to use, by default all; or a `concurrent.futures.Executor` or Dask client to work on.
    cache
        A file in which solved plans are kept, and from which they are reused.
    exhaustive
        Whether to solve every coalition, even those that a bound rules out.
    progress
        Whether to show a bar. By default it shows on a terminal and in a notebook.

    Returns
    -------
    Result

    Raises
    ------
    Interrupted
        On Ctrl-C. Its `result` is the best structure known.

    Examples
    --------
    >>> import dpsc
    >>> result = solve(dpsc.example("tiny"), sharing="egalitarian")
    >>> result.stable, result.proven, result.reference.verdict
    (True, True, 'match')
    """
    return result_of(oracle_to_solve(network_or_game, **options_among(locals())))


def result_of(oracle: Oracle) -> Result:
    began, planner = time.perf_counter(), oracle.planner
    oracle.check_size()
    earlier = {members for members, found in planner.known.items() if found.final} if planner else set()
    try:
        run = run_stages(oracle)
    finally:
        if planner and planner.workers.executor is not None:  # the result may outlive it
            planner.workers = Workers(planner.workers.count)
    result = despite_interrupt(run, lambda: _result(run, earlier, began))
    if run.interrupted:
        raise Interrupted(result)
    return result


def _result(run: Run, earlier: set[Members], began: float) -> Result:
    oracle, outcome, options, planner = run.oracle, run.outcome, run.oracle.options, run.oracle.planner
    assert outcome is not None
    # A run that was stopped goes on answering from the plans that it has.
    after = replace(oracle, options=replace(options, exhaustive=False), frozen=bool(run.stopped))
    deal = Deal(after, outcome, run.tariff)
    return Result(
        structure=outcome.structure,
        total_profit=outcome.total_profit,
        stable=outcome.stable,
        epsilon=outcome.epsilon,
        blocking=outcome.blocking,
        reference=run.reference,
        game=game_of(oracle),
        stability=options.stability,
        max_size=options.max_size,
        forbid=options.forbid,
        options={"kind": oracle.kind} | options.shown() | ({} if planner else {"assignment": None}),
        stopped=run.stopped,
        doubts=doubts_table(oracle, outcome.structure, run.doubts),
        caveats=caveats_of(deal) + (tariff_caveats(oracle) if run.tariff else ()),
        forgone=run.forgone,
        **tables_of(deal),
        stats=_stats(run, earlier) | {"seconds": time.perf_counter() - began},
        _deal=deal,
    )


def _stats(run: Run, earlier: set[Members]) -> dict[str, Any]:
    oracle = run.oracle
    coalitions, known = oracle.coalitions, oracle.planner.known if oracle.planner else {}
    solved = (m for m in coalitions if m in known and (known[m].final or known[m].tied))
    solutions = {members: solution for members in solved if (solution := known[members].solution)}
    mips = [members for members, solution in solutions.items() if solution.mip]
    fresh = [members for members in mips if members not in earlier and not known[members].cached]
    chosen = (
        [known[oracle.names.places(group)].solution for group in run.outcome.structure] if run.outcome and known else []
    )
    place = {name: at for at, name in enumerate(oracle.names.names)}.__getitem__
    doubtful = {tuple(sorted(map(place, doubt.coalition))) for doubt in run.doubts} - solutions.keys()
    return {
        "coalitions": len(coalitions),
        "settled_by_bound": len(coalitions) - len(solutions) - len(doubtful) if oracle.planner else 0,
        "settled_without_solver": len(solutions) - len(mips),
        "mips_solved": len(fresh),
        "quick_mips": sum(solutions[members].quick for members in fresh),
        "reused": len(mips) - len(fresh),
        "worst_gap": max((solution.gap for solution in [*solutions.values(), *chosen] if solution), default=0.0),
        "search_off": oracle.planner.evaluator.search_off if oracle.planner else None,
    }


def figures_of(result: Result) -> dict[str, Any]:
    """A result's main figures, for a row of a table that compares several."""
    costs = {"total_cost": 0 - result.total_profit} if result.game.kind == "cost" else {}
    verdicts = {name: getattr(result, name) for name in ("gain", "stable", "proven")}
    return {"total_profit": result.total_profit} | costs | verdicts


def compare_rules(network_or_game: Network | Game, *, tariff: bool = False, **options: Any) -> pd.DataFrame:
    """Solve a network under each sharing rule. No plan is solved twice.

    Parameters
    ----------
    network_or_game
        A network, or a game made from one.
    tariff
        Whether to add a last row for the tariff.
    **options
        Those of `dpsc.solve`. A `budget` is for each rule. `sharing` may be a list of the rules to compare.

    Returns
    -------
    DataFrame
        A row for each rule: sharing, structure, total_profit, gain, stable, proven, mips_solved, and a column with
        each firm's profit. A network of costs has total_cost too, and its profits are costs with their sign reversed.

    Examples
    --------
    >>> import dpsc
    >>> compare_rules(dpsc.example("tiny"))["sharing"].tolist()
    ['egalitarian', 'proportional', 'shapley', 'epm', 'nucleolus']
    """
    rules = options.pop("sharing", [rule for rule in sharings() if rule != TARIFF])
    # The game's own rule is set aside, since it may refuse options that the rules in the list take.
    neutral = {"stability": None} | ({"sharing": "epm"} if getattr(network_or_game, "network", None) else {})
    base = oracle_to_solve(network_or_game, **options | neutral)
    if base.network is None or isinstance(rules, str) or not isinstance(rules, Iterable):
        raise InputError("compare_rules tries every rule on a network. Give a network, and no sharing, or a list.")
    oracles, rows = [base.changed(sharing=rule, stability=options.get("stability")) for rule in rules], []
    if tariff and not any(oracle.options.by_tariff for oracle in oracles):
        oracles.append(base.changed(sharing=TARIFF, stability=options.get("stability")))
    if not oracles:
        raise InputError("sharing is an empty list. Name the rules to compare, or leave it out.")
    for oracle in oracles:
        result = result_of(oracle)
        row = {"sharing": result.sharing, "structure": partition(result.structure)}
        row |= figures_of(result)
        row["mips_solved"] = result.stats["mips_solved"]
        # A firm may be called "gain", and must not take that column's place.
        rows.append(row | {firm + " (firm)" * (firm in row): profit for firm, profit in result.payoffs.items()})
    return pd.DataFrame(rows)
