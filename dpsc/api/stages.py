"""The stages of `solve`, each on its own: one plan, the master, the CWA, and their models."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from dpsc.api.game import Game, options_among, oracle_to_solve
from dpsc.api.tariff import finished_outcome
from dpsc.coalition.costs import CostLine
from dpsc.coalition.evaluator import first_plan
from dpsc.coalition.plans import Plan
from dpsc.game.oracle import Oracle, network_oracle
from dpsc.game.table import Table
from dpsc.game.tables.given import label
from dpsc.network.network import Network, require_network
from dpsc.solvers.settings import Solver
from dpsc.structure.comparison import Comparison, beside_payments, compared
from dpsc.structure.criteria import Criteria
from dpsc.structure.cwa import cwa_structure
from dpsc.structure.master import best_structure, outcome_for, whole_master
from dpsc.structure.outcome import Outcome, outcome_of
from dpsc.support.errors import InputError, LimitError, choose, number

MOST_ENTRIES = 20_000_000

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
        assert oracle.planner and unextended
        oracle.planner.alones.update(unextended.alones_of([members]))
    return oracle.plan(members)


def assignment_model(
    network: Network,
    firms: Iterable[str],
    *,
    assignment: str = "profit",
    cost_lines: Mapping[str, CostLine] | None = None,
) -> Any:
    """Build one coalition's MIP, to print, change or solve yourself.

    Parameters
    ----------
    network, firms
        The network, and the names of the coalition's members.
    assignment
        "profit", "distance" or "split". The other two choices are no single MIP.
    cost_lines
        As for `dpsc.solve`.

    Returns
    -------
    pyomo.ConcreteModel
        In the network's own names and units. `serve[firm, zone, dc]` is the share of the firm's zone that the DC
        serves, and `total` is the objective.
    """
    import pyomo.environ  # noqa: F401  the model's own `write` needs it

    from dpsc.coalition.model import named_labels, problem_model

    assignment = choose("assignment", assignment, ("profit", "distance", "split"))
    oracle = network_oracle(require_network(network), assignment=assignment, cost_lines=cost_lines)
    assert oracle.planner is not None
    instance = oracle.planner.instance(oracle.names.places(firms))
    problem = instance.distance_problem if assignment == "distance" else instance.problem
    return problem_model(replace(problem, allowed=instance.open), named_labels(instance))


def check_alone(network: Network, assignment: str = "profit") -> None:
    """Name every firm whose zones cannot be packed into its own DCs."""
    planner, problems = network_oracle(network, assignment=assignment).planner, list[str]()
    assert planner is not None
    for firm in range(len(planner.costs.network.firms)):
        try:
            first_plan(planner.costs, planner.evaluator.method, (firm,))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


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
    if oracle.options.by_tariff:
        return finished_outcome(oracle)
    with oracle.table() as table:
        return best_outcome(oracle, table)[0]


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
    with fixed_payoffs(oracle_to_solve(game, **options_among(locals()))).table() as table:
        return outcome_of(table, cwa_structure(table, strike_out), judged=True)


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
    fixed_payoffs(oracle)  # refuses a table of totals before any work
    if oracle.options.by_tariff:
        len(oracle.family)  # the CWA needs the list of coalitions, so too many are refused before any work
        return beside_cwa(oracle, finished_outcome(oracle), strike_out)
    with oracle.table() as table:
        return comparison(oracle, table, *best_outcome(oracle, table), strike_out)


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
    if oracle.options.by_tariff:
        raise InputError(
            'sharing "tariff" has no master, since all the firms form one coalition. Its LP is the relaxation of '
            'dpsc.assignment_model for all the firms. For a master with side payments, use "epm" or "nucleolus".'
        )
    criteria, count = criteria_of(oracle), len(oracle.family)
    if criteria.stability == ("internal" if criteria.payments else "core") and count**2 > MOST_ENTRIES:
        raise LimitError(
            f"Written out, the rows of {count:,} coalitions may have {count**2:,} entries; the "
            f"limit is {MOST_ENTRIES:,}. Give a max_size, or use dpsc.master, which adds rows as it needs them."
        )
    import pyomo.environ  # noqa: F401  the model's own `write` needs it

    with oracle.table() as table:
        return whole_master(table, criteria, [label(table.named(c)) for c in table.family.coalitions], epsilon)


def criteria_of(oracle: Oracle) -> Criteria:
    options = oracle.options
    payments = options.sharing if options.side_payments else None
    return Criteria(options.stability, options.exact_solver, payments, options.method == "plain")


def best_outcome(oracle: Oracle, table: Table) -> tuple[Outcome, float]:
    """The master's outcome, and the gain up to which it let a coalition's members be tempted."""
    criteria = criteria_of(oracle)
    structure, limit = best_structure(table, criteria)
    if oracle.planner and not oracle.frozen:  # with side payments, ties between plans may have been left until now
        oracle.planner.finish([table.family.coalitions[chosen] for chosen in structure])
    return outcome_for(table, structure, criteria, judged=criteria.core), limit


def comparison(oracle: Oracle, table: Table, best: Outcome, limit: float, strike_out: bool = True) -> Comparison:
    if oracle.options.side_payments:
        return beside_cwa(oracle, best, strike_out)
    return compared(table, best, limit, oracle.options.stability == "core", strike_out)


def beside_cwa(oracle: Oracle, best: Outcome, strike_out: bool = True) -> Comparison:
    """An outcome with side payments, beside what the CWA finds without them."""
    with fixed_payoffs(oracle).table() as fixed:
        return beside_payments(fixed, best, oracle.options.stability == "core", strike_out)


def fixed_payoffs(oracle: Oracle) -> Oracle:
    """The game that the CWA runs on."""
    if not oracle.options.side_payments:
        return oracle
    if oracle.network is None:
        raise InputError("The CWA needs each member's payoff, and this game has totals. Use Game.from_payoffs.")
    return oracle.changed(sharing="proportional", stability="core")
