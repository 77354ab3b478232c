"""The sharing rules side by side."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from dpsc.allocation.methods import METHODS, shares
from dpsc.analysis.rows import Values, figures_of
from dpsc.api.game import Game, oracle_of, oracle_to_solve
from dpsc.api.solving import result_of
from dpsc.api.strategies import strategy_of
from dpsc.api.totals import as_totals, weights_of
from dpsc.game.given_oracle import OwnOracle
from dpsc.game.players import with_players
from dpsc.game.rules import TARIFF, sharings
from dpsc.game.table import LOWER, Table
from dpsc.game.tables.given import label
from dpsc.network.network import Network
from dpsc.structure.criteria import Criteria
from dpsc.structure.master import best_structure
from dpsc.structure.outcome import named_structure
from dpsc.structure.settlement import payment_tolerance
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import InputError, LimitError, choose
from dpsc.support.formatting import partition

NO_RULES = "sharing is an empty list. Name the rules to compare, or leave it out."


def compare_rules(network_or_game: Network | Game, *, tariff: bool = False, **options: Any) -> pd.DataFrame:
    """Solve a network under each sharing rule, or split a game of totals by each method of `dpsc.allocate`.

    No plan is solved twice, and no total is asked for twice.

    Parameters
    ----------
    network_or_game
        A network, or any game but one of given payoffs.
    tariff
        Whether to add a last row for the tariff.
    **options
        Those of `dpsc.solve`. A `budget` is for each rule. `sharing` may be a list of the rules to compare.
        A game of totals takes `weights` and `least_core` as `dpsc.allocate` does, and no budget or `min_gain`.

    Returns
    -------
    DataFrame
        A row for each rule: sharing, structure, total_profit, gain, stable, proven, mips_solved, and a column with
        each firm's profit. A network of costs has total_cost too, and its profits are costs with their sign reversed.

        For a game of totals, each method splits the total of all the firms. If they may not all join, it splits each
        coalition of the best structure. In place of proven and mips_solved there are excess, the most that any other
        group would gain by leaving; group, which is that group; and problem, which says why a method is undefined.

    Examples
    --------
    >>> import dpsc
    >>> compare_rules(dpsc.example("tiny"))["sharing"].tolist()
    ['egalitarian', 'proportional', 'shapley', 'epm', 'nucleolus']
    """
    if isinstance(network_or_game, Game) and isinstance(oracle_of(network_or_game), OwnOracle):
        return _compare_methods(network_or_game, tariff, options)
    if options.pop("weights", None) is not None or options.pop("least_core", False):
        raise InputError("The weights and the least core are for a game of totals, and not a network. Leave them out.")
    rules = _listed(options.pop("sharing", [rule for rule in sharings() if rule != TARIFF]))
    # The game's own rule may refuse a stability that the rules in the list take.
    base = oracle_to_solve(network_or_game, **options | {"stability": None})
    oracles, rows = [base.changed(sharing=rule, stability=options.get("stability")) for rule in rules], []
    if tariff and not any(oracle.options.sharing == TARIFF for oracle in oracles):
        oracles.append(base.changed(sharing=TARIFF, stability=options.get("stability")))
    if not oracles:
        raise InputError(NO_RULES)
    for oracle in oracles:
        strategy_of(oracle)  # a rule that refuses the options does so before any work
    for oracle in oracles:
        result = result_of(oracle)
        row = {"sharing": result.sharing, "structure": partition(result.structure)}
        row |= figures_of(result)
        row["mips_solved"] = result.stats["mips_solved"]
        rows.append(_with_firms(row, result.payoffs))
    return pd.DataFrame(rows)


def _listed(rules: Any) -> list[Any]:
    if isinstance(rules, str) or not isinstance(rules, Iterable):
        raise InputError("compare_rules tries every rule. Give no sharing, or a list of the rules to compare.")
    return list(rules)


def _with_firms(row: Values, payoffs: pd.Series) -> dict[Any, Any]:
    """A firm may be called "gain", and must not take that column's place."""
    return row | {f"{firm} (firm)" if firm in row else firm: profit for firm, profit in payoffs.items()}


def _compare_methods(game: Game, tariff: bool, options: dict[str, Any]) -> pd.DataFrame:
    if game.sharing is None:
        raise InputError(
            "This game has given payoffs, and no rule. To compare splits of its totals, give a table of those, or "
            'game.with_sharing("epm") in Python.'
        )
    methods = [choose("sharing", method, METHODS) for method in _listed(options.pop("sharing", METHODS))]
    if not methods:
        raise InputError(NO_RULES)
    weights, least_core = options.pop("weights", None), bool(options.pop("least_core", False))
    if weights is not None and "proportional" not in methods:
        raise InputError('weights are for the method "proportional". Add it to the list, or leave them out.')
    oracle = as_totals(oracle_to_solve(game, **options))
    weights, asked = weights_of(oracle, weights), oracle.options
    unfit = {
        "tariff": tariff,
        "budget": asked.budget,
        "min_gain": asked.min_gain,
        "stability": asked.stability != "core",
    }
    for name in filter(unfit.get, unfit):
        raise InputError(f"The methods that split a game of totals take no {name}. Leave it out.")
    with oracle.table() as table:
        everyone = table.family.index.get(tuple(range(table.family.firms)))
        highest_total = Criteria("none", asked.exact_solver, asked.sharing)
        structure = best_structure(table, highest_total)[0] if everyone is None else np.array([everyone])
        groups, total = [table.family.coalitions[c] for c in structure], float(table.totals[LOWER, structure].sum())
        alone, rows = float(table.alone.sum()), []
        for method in methods:
            paid, problem = np.zeros(table.family.firms), None
            try:
                for members in groups:
                    paid[list(members)] = shares(table, members, method, asked.exact_solver, weights, least_core)
            except (InputError, LimitError) as error:
                paid[:], problem = np.nan, str(error)
            row = {"sharing": method, "structure": partition(named_structure(table, structure)), "total_profit": total}
            row |= {"total_cost": 0 - total} if oracle.kind == "cost" else {}
            row |= {"gain": (total - alone) / abs(alone) if alone else None}
            row |= _largest_excess(table, structure, paid) | {"problem": problem}
            rows.append(_with_firms(row, with_players(table.series(paid), oracle)))
    return pd.DataFrame(rows).astype({"stable": "boolean"})


def _largest_excess(table: Table, structure: Ints, paid: Floats) -> Values:
    """Among the groups that do not form. Of several that tie, the first by name is given."""
    if np.isnan(paid).any():
        return {"stable": None, "excess": np.nan, "group": None}
    if len(table.family) == len(structure):
        return {"stable": True, "excess": np.nan, "group": None}
    excess, tolerance = table.pooled_excess(LOWER, paid), payment_tolerance(table, structure)
    excess[structure] = -np.inf
    most = float(excess.max())
    group = table.named(table.family.coalitions[(excess >= most - tolerance).argmax()])
    return {"stable": most <= tolerance, "excess": most if abs(most) > tolerance else 0.0, "group": label(group)}
