"""The sharing rules side by side."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from dpsc.analysis.rows import figures_of
from dpsc.api.game import Game, oracle_to_solve
from dpsc.api.solving import result_of
from dpsc.api.strategies import strategy_of
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.rules import TARIFF, sharings
from dpsc.network.network import Network
from dpsc.support.errors import InputError
from dpsc.support.formatting import partition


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
    # The game's own rule may refuse a stability that the rules in the list take.
    base = oracle_to_solve(network_or_game, **options | {"stability": None})
    if not isinstance(base, NetworkOracle) or isinstance(rules, str) or not isinstance(rules, Iterable):
        raise InputError("compare_rules tries every rule on a network. Give a network, and no sharing, or a list.")
    oracles, rows = [base.changed(sharing=rule, stability=options.get("stability")) for rule in rules], []
    if tariff and not any(oracle.options.sharing == TARIFF for oracle in oracles):
        oracles.append(base.changed(sharing=TARIFF, stability=options.get("stability")))
    if not oracles:
        raise InputError("sharing is an empty list. Name the rules to compare, or leave it out.")
    for oracle in oracles:
        strategy_of(oracle)  # a rule that refuses the options does so before any work
    for oracle in oracles:
        result = result_of(oracle)
        row = {"sharing": result.sharing, "structure": partition(result.structure)}
        row |= figures_of(result)
        row["mips_solved"] = result.stats["mips_solved"]
        # A firm may be called "gain", and must not take that column's place.
        rows.append(row | {firm + " (firm)" * (firm in row): profit for firm, profit in result.payoffs.items()})
    return pd.DataFrame(rows)
