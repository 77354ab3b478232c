"""The stages of `solve`, each on its own: one plan, the master, the CWA, and their models."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from dpsc.api.game import Game, options_among, oracle_to_solve
from dpsc.api.strategies import strategy_of
from dpsc.api.today import today_of
from dpsc.coalition.cost_model import cost_model
from dpsc.coalition.costs import CostLine
from dpsc.coalition.evaluator import first_plan
from dpsc.coalition.plans import Plan, wording_of
from dpsc.game.network_oracle import network_oracle
from dpsc.game.oracle import Oracle
from dpsc.game.players import with_players
from dpsc.network.network import Network, data_of, require_network
from dpsc.report.today import check_blocks
from dpsc.solvers.settings import Solver
from dpsc.structure.comparison import Comparison
from dpsc.structure.cwa import cwa_structure
from dpsc.structure.outcome import Outcome, outcome_of
from dpsc.structure.settlement import outside_core
from dpsc.support.errors import InputError, choose, number
from dpsc.support.layout import Block

Rivals = Iterable[Iterable[str]] | None


def plan(
    network: Network,
    firms: Iterable[str],
    *,
    assignment: str = "profit",
    solver: str | Solver = "highs",
    method: str = "fast",
    extend: Callable[[Any], object] | None = None,
    cost_lines: Mapping[str, CostLine] | None = None,
) -> Plan:
    """Plan one coalition: which DC serves each member's zones, and what that earns.

    Parameters
    ----------
    network, firms
        The network, and the names of the coalition's members.
    assignment, solver, method, extend, cost_lines
        As for `dpsc.solve`.

    Returns
    -------
    Plan

    Examples
    --------
    >>> import dpsc
    >>> plan(dpsc.example("tiny"), ["A", "B"]).assignments["dc"].tolist()
    ['West', 'East', 'West', 'East']
    """
    oracle = network_oracle(require_network(network), **options_among(locals()))
    members = oracle.names.places(firms)
    if extend is not None:  # the function need suit this coalition only, so gains are measured without it
        unextended = network_oracle(
            network, assignment=assignment, solver=solver, method=method, cost_lines=cost_lines
        ).planner
        oracle.planner.alones.update(unextended.alones_of([members]))
    return oracle.plan(members)


def assignment_model(
    network: Network,
    firms: Iterable[str],
    *,
    assignment: str = "profit",
    extend: Callable[[Any], object] | None = None,
    cost_lines: Mapping[str, CostLine] | None = None,
) -> Any:
    """Build one coalition's MIP, to print, change or solve yourself.

    Parameters
    ----------
    network, firms
        The network, and the names of the coalition's members.
    assignment
        "profit", "distance" or "split". The other two choices are no single MIP.
    extend, cost_lines
        As for `dpsc.solve`.

    Returns
    -------
    pyomo.ConcreteModel
        In the network's own names and units. `serve[firm, zone, dc]` is the share of the firm's zone that the DC
        serves, and `total` is the objective. A firm's product stands in the firm's place, as "Acme (chilled)".
    """
    import pyomo.environ  # noqa: F401  the model's own `write` needs it

    from dpsc.coalition.model import named_labels, problem_model

    assignment = choose("assignment", assignment, ("profit", "distance", "split"))
    oracle = network_oracle(require_network(network), assignment=assignment, extend=extend, cost_lines=cost_lines)
    instance = oracle.planner.instance(oracle.names.places(firms))
    problem = instance.distance_problem if assignment == "distance" else instance.problem
    model = problem_model(replace(problem, allowed=instance.open), named_labels(instance))
    if extend is not None:
        extend(model)
    return model


def check_alone(network: Network, assignment: str = "profit") -> None:
    """Name every firm whose zones cannot be packed into its own DCs."""
    planner, problems = network_oracle(network, assignment=assignment).planner, list[str]()
    for firm in range(len(planner.costs.network.firms)):
        try:
            first_plan(planner.costs, planner.evaluator.method, (firm,))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


def check_today(network: Network) -> list[Block]:
    """Each firm's cost of today by the model, beside its `actual_cost`. Nothing, without `current_dc`."""
    if not (data := data_of(network)).has_today:
        return []
    today, title = today_of(data, cost_model(data)), wording_of(data).in_money("logistics cost today")
    return check_blocks(today.lines, pd.Series(data.actual_costs(), list(data.firms)), today.breaks, title)


def master(
    game: Game,
    *,
    stability: str = "core",
    max_size: int | None = None,
    forbid: Rivals = None,
    min_gain: float | str = 0.0,
    exhaustive: bool = False,
) -> Outcome:
    """Find the structure of the highest total that meets `stability`, or the least unstable one if none does.

    Parameters
    ----------
    game
        A `Game`, or a network for its game under the default rule.
    stability, max_size, forbid, min_gain, exhaustive
        As for `dpsc.solve`.

    Returns
    -------
    Outcome

    Examples
    --------
    >>> import dpsc
    >>> master(dpsc.Game(dpsc.example("tiny"))).stable
    True
    """
    oracle = oracle_to_solve(game, **options_among(locals()))
    return presented(oracle, [strategy_of(oracle).finish()])[0]


def presented(oracle: Oracle, outcomes: list[Outcome]) -> list[Outcome]:
    """With the user's own players, and a word on any Shapley split that lies outside the core."""
    if oracle.splits_by_shapley:
        with oracle.table(strategy_of(oracle).family) as table:
            outcomes = [replace(outcome, outside_core=outside_core(table, outcome)[0]) for outcome in outcomes]
    return [with_players(outcome, oracle) for outcome in outcomes]


def cwa(
    game: Game,
    *,
    max_size: int | None = None,
    forbid: Rivals = None,
    min_gain: float | str = 0.0,
    strike_out: bool = True,
    exhaustive: bool = False,
) -> Outcome:
    """Run the paper's collaborative warehousing algorithm, and say whether its structure is stable.

    Parameters
    ----------
    game
        A `Game`, or a network. With side payments, the CWA runs under the proportional rule.
    max_size, forbid, min_gain, exhaustive
        As for `dpsc.solve`.
    strike_out
        If false, a rejected coalition goes on vetoing others, as in the paper's figure 4.

    Returns
    -------
    Outcome
    """
    strategy = strategy_of(oracle_to_solve(game, **options_among(locals())))
    with strategy.oracle.for_cwa().table() as table:
        outcome = strategy.checked(outcome_of(table, cwa_structure(table, strike_out), judged=True))
    return presented(strategy.oracle, [outcome])[0]


def compare(
    game: Game,
    *,
    stability: str = "core",
    max_size: int | None = None,
    forbid: Rivals = None,
    min_gain: float | str = 0.0,
    strike_out: bool = True,
    exhaustive: bool = False,
) -> Comparison:
    """Run the master and the CWA on the same game. The parameters are those of `dpsc.master` and `dpsc.cwa`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import dpsc
    >>> compare(dpsc.Game(dpsc.example("tiny"))).verdict
    'master_better'
    """
    oracle = oracle_to_solve(game, **options_among(locals()))
    strategy = strategy_of(oracle)
    strategy_of(oracle.for_cwa()).check_size()  # a table of totals, or too many coalitions, is refused before any work
    strategy.finish(reference=True, strike_out=strike_out)
    assert strategy.reference is not None
    best, reference = presented(oracle, [strategy.reference.master, strategy.reference.cwa])
    return replace(strategy.reference, master=best, cwa=reference)


def master_model(
    game: Game,
    *,
    stability: str = "core",
    max_size: int | None = None,
    forbid: Rivals = None,
    min_gain: float | str = 0.0,
    epsilon: float = 0.0,
) -> Any:
    """Solve every coalition, and build the master with every row written out.

    Parameters
    ----------
    game, stability, max_size, forbid, min_gain
        As for `dpsc.master`.
    epsilon
        How much a group may be tempted. Where nothing is stable, the model is infeasible without the result's.

    Returns
    -------
    pyomo.ConcreteModel
        `form["A + B"]` is 1 if that coalition forms, and `total` is the objective.
    """
    oracle, epsilon = oracle_to_solve(game, **options_among(locals()), exhaustive=True), number("epsilon", epsilon)
    return strategy_of(oracle).model(epsilon)
