"""`solve`, which runs a strategy and makes a result of what it found."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from dpsc.api.caveats import caveats_of, doubts_table
from dpsc.api.deal import Deal
from dpsc.api.game import Game, game_of, options_among, oracle_to_solve
from dpsc.api.renewal import Renewal, renewal_of
from dpsc.api.result import Result
from dpsc.api.stages import Rivals
from dpsc.api.strategies import strategy_of
from dpsc.api.tables import tables_of
from dpsc.coalition.costs import CostLine
from dpsc.coalition.evaluator import Evaluation
from dpsc.coalition.sorted_network import Members
from dpsc.game.expected_oracle import networks_of
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.oracle import Oracle
from dpsc.game.players import with_players
from dpsc.game.rules import Rule
from dpsc.network.network import Network
from dpsc.solvers.settings import Solver
from dpsc.structure.certificate import Certificate
from dpsc.structure.outcome import Outcome
from dpsc.structure.strategy import Strategy
from dpsc.structure.watching import Progress
from dpsc.support.errors import Interrupted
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
    signed: Result | PathLike | None = None,
    budget: float | None = None,
    method: str | None = None,
    extend: Callable[[Any], object] | None = None,
    cost_lines: Mapping[str, CostLine] | None = None,
    solver: str | Solver | None = None,
    workers: int | None = None,
    executor: Any = None,
    cache: PathLike | None = None,
    exhaustive: bool = False,
    reference: bool = True,
    progress: bool | None = None,
    callback: Callable[[Progress], object] | None = None,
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
        "core", or "strong": under the rule, no group of firms could all do better by leaving.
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
    signed
        A deal to renew: an earlier result, or the file in which it was saved. Its plan is taken as today's, and
        `firms` gets a column `signed`: what that deal would give each firm on this demand. Under "epm" and
        "nucleolus" that is a floor.
    budget
        The seconds that the run may take. When they run out, the result is the best structure known, and its
        `doubts` say what could still change it.
    method
        "fast" (the default) solves only what can matter, by dpsc's own search. "plain" hands every coalition's Pyomo
        model, and the Pyomo master, to the solver. Both give the same answer. "search" takes any number of firms: it
        looks only at promising coalitions, and the result says how much it has checked.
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
    reference
        False leaves the CWA out, with the plans that only it needs. The answer is the same, and the result's
        `reference` is None.
    progress
        Whether to show a bar. By default it shows on a terminal and in a notebook.
    callback
        A function that is given the present answer, as a `Progress`, about once a second and when the run finishes.
        If it returns true, the run stops as it would at the end of a budget, and the result's `stopped` is "callback".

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
    oracle = oracle_to_solve(network_or_game, **options_among(locals()))
    renewal = None if signed is None else renewal_of(oracle, signed)
    return result_of(renewal.oracle if renewal else oracle, renewal)


def result_of(oracle: Oracle, renewal: Renewal | None = None) -> Result:
    began, strategy = time.perf_counter(), strategy_of(oracle)
    strategy.check_size()
    earlier = [{members for members, found in _known(part).items() if found.final} for part in _sources(oracle)]
    try:
        outcome = strategy.run()
    finally:
        oracle.leave_executor()
    result = strategy.despite_interrupt(lambda: _result(strategy, outcome, earlier, began, renewal))
    result = with_players(result, oracle)
    if strategy.interrupted:
        raise Interrupted(result)
    return result


def _sources(oracle: Oracle) -> tuple[Oracle, ...]:
    """The oracles that do the work: one for each network, or else the game's own."""
    return networks_of(oracle) or (oracle,)


def _known(oracle: Oracle) -> dict[Members, Evaluation]:
    return oracle.planner.known if isinstance(oracle, NetworkOracle) else {}


def _result(
    run: Strategy, outcome: Outcome, earlier: list[set[Members]], began: float, renewal: Renewal | None
) -> Result:
    oracle, options = run.oracle, run.oracle.options
    after = replace(oracle, options=replace(options, exhaustive=False, callback=None))
    # A run that was stopped goes on answering from the plans that it has.
    deal = Deal(after.stopped() if run.is_unfinished else after, outcome, run.proof, renewal.evicted if renewal else ())
    tables = tables_of(deal, renewal.running if renewal else None)
    if renewal:
        tables["firms"]["signed"] = renewal.signed.to_numpy()
    result = Result(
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
        options={"kind": oracle.kind} | options.shown() | ({} if networks_of(oracle) else {"assignment": None}),
        stopped=run.stopped,
        checked_size=outcome.checked_size,
        doubts=doubts_table(oracle, outcome.structure, run.doubts),
        caveats=(renewal.caveats(outcome, deal.alone, bool(run.stopped and run.doubts)) if renewal else ())
        + caveats_of(deal, tables),
        forgone=run.forgone,
        **tables,
        stats=_stats(run, earlier) | {"seconds": time.perf_counter() - began},
        _deal=deal,
    )
    asked = options.stability not in ("none", "individual")
    certain = Certificate(0.0, outcome.epsilon if asked else None)
    return replace(result, certificate=certain if result.proven else run.certificate(outcome))


def _stats(run: Strategy, earlier: list[set[Members]]) -> dict[str, Any]:
    """With several networks, the counts of plans are summed over them."""
    first, *others = (_work(run, *source) for source in zip(_sources(run.oracle), earlier))
    for other in others:
        summed = {name: first[name] + other[name] for name in first.keys() - {"coalitions", "worst_gap", "search_off"}}
        first |= summed | {"worst_gap": max(first["worst_gap"], other["worst_gap"])}
        first["search_off"] = first["search_off"] or other["search_off"]
    return first


def _work(run: Strategy, oracle: Oracle, earlier: set[Members]) -> dict[str, Any]:
    coalitions, known = run.coalitions, _known(oracle)
    solved = (m for m in coalitions if m in known and (known[m].final or known[m].tied))
    solutions = {members: solution for members in solved if (solution := known[members].solution)}
    mips = [members for members, solution in solutions.items() if solution.mip]
    fresh = [members for members in mips if members not in earlier and not known[members].cached]
    chosen = (
        [known[oracle.names.places(group)].solution for group in run.outcome.structure] if run.outcome and known else []
    )
    place = {name: at for at, name in enumerate(oracle.names.names)}.__getitem__
    doubtful = {tuple(sorted(map(place, doubt.coalition))) for doubt in run.doubts} - solutions.keys()
    if run.outcome and run.outcome.checked_size is not None and run.doubts:  # a search lists few of its doubts
        doubtful = set(coalitions) - solutions.keys()
    return {
        "coalitions": len(coalitions),
        "settled_by_bound": len(coalitions) - len(solutions) - len(doubtful) if known else 0,
        "settled_without_solver": len(solutions) - len(mips),
        "mips_solved": len(fresh),
        "quick_mips": sum(solutions[members].quick for members in fresh),
        "reused": len(mips) - len(fresh),
        "worst_gap": max((solution.gap for solution in [*solutions.values(), *chosen] if solution), default=0.0),
        "search_off": oracle.planner.evaluator.search_off if isinstance(oracle, NetworkOracle) else None,
    }
