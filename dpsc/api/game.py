"""The public `Game`: what every coalition would pay its members."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dpsc.api.checks import Check, check_convex, check_core, check_in_core, check_superadditive
from dpsc.api.strategies import strategy_of
from dpsc.coalition.costs import CostLine
from dpsc.coalition.plans import Plan
from dpsc.game.expected_oracle import ExpectedOracle, expected_oracle, networks_of
from dpsc.game.function_oracle import FunctionOracle, function_oracle
from dpsc.game.given_oracle import GivenOracle, given_oracle, value_sharing
from dpsc.game.network_oracle import NetworkOracle, network_oracle
from dpsc.game.options import OPTIONS
from dpsc.game.oracle import Oracle
from dpsc.game.players import with_players
from dpsc.game.rules import Rule
from dpsc.game.table import LOWER
from dpsc.game.tables.given import Given, label, read_given, totals_of
from dpsc.network.network import Network, require_network
from dpsc.solvers.settings import Solver
from dpsc.support.errors import InputError
from dpsc.support.formatting import counted, listed
from dpsc.support.layout import as_html
from dpsc.support.output import PathLike


class Game:
    """The payoffs of a network's coalitions under one sharing rule. Each plan is solved when first needed, and kept.

    `Game.from_values` and `Game.from_payoffs` make a game from a table of your own, `Game.from_function` from a
    function, and `Game.from_networks` from several networks.

    Parameters
    ----------
    network
        From `dpsc.read`, `dpsc.example`, `dpsc.generate` or `dpsc.Network`.
    sharing, assignment, method, extend, cost_lines, solver, workers, executor, cache, progress
        As for `dpsc.solve`, which keeps these unless it is given others.

    Examples
    --------
    >>> import dpsc
    >>> game = Game(dpsc.example("tiny"), sharing="egalitarian")
    >>> game.payoffs(["A", "B"]).round().to_dict()
    {'A': 45800.0, 'B': 45800.0}
    """

    def __init__(
        self,
        network: Network,
        *,
        sharing: str | Rule = "proportional",
        assignment: str = "profit",
        method: str = "fast",
        extend: Callable[[Any], object] | None = None,
        cost_lines: Mapping[str, CostLine] | None = None,
        solver: str | Solver = "highs",
        workers: int | None = None,
        executor: Any = None,
        cache: PathLike | None = None,
        progress: bool | None = None,
    ) -> None:
        self._oracle: Oracle = network_oracle(require_network(network), **options_among(locals()))

    @classmethod
    def from_payoffs(
        cls, payoffs: Any, *, kind: str | None = None, decimal: str | None = None, encoding: str | None = None
    ) -> "Game":
        """Make a game from each member's payoff in each coalition. A coalition that is not listed cannot form.

        Parameters
        ----------
        payoffs
            A dict of dicts, as in `{("A", "B"): {"A": 3, "B": 2}}`, or a DataFrame or CSV file with the columns
            coalition, firm and payoff. Every firm needs an entry of its own.
        kind
            "cost" if the figures are what each member pays. A column called cost says so too.
        decimal, encoding
            The decimal mark and the encoding of a file that leaves them open.

        Returns
        -------
        Game
        """
        given = read_given(payoffs, kind, decimal, encoding)
        if not given.by_member:
            raise InputError(
                'The table has one figure for each coalition. Give each member\'s, as in {("A", "B"): '
                '{"A": 3, "B": 2}}, or use Game.from_values.'
            )
        return game_of(given_oracle(given, None), cls)

    @classmethod
    def from_values(
        cls,
        values: Any,
        *,
        kind: str | None = None,
        sharing: str = "epm",
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> "Game":
        """Make a game with side payments from each coalition's total. A coalition that is not listed cannot form.

        Parameters
        ----------
        values
            A dict, as in `{("A", "B"): 40}`, or a DataFrame or CSV file with the columns coalition and profit (or
            cost). Every firm needs an entry of its own.
        kind
            "cost" or "profit". Unless this or the column says so, the values are profits.
        sharing
            "epm", "nucleolus" or "shapley".
        decimal, encoding
            The decimal mark and the encoding of a file that leaves them open.

        Returns
        -------
        Game
        """
        given = totals_of(read_given(values, kind, decimal, encoding))
        return game_of(given_oracle(given, value_sharing(sharing)), cls)

    @classmethod
    def from_function(
        cls,
        players: Iterable[Hashable],
        function: Callable[[tuple[Any, ...]], float],
        *,
        kind: str = "profit",
        sharing: str = "epm",
        workers: int | None = None,
        executor: Any = None,
        cache: PathLike | None = None,
        name: str | None = None,
        progress: bool | None = None,
    ) -> "Game":
        """Make a game from a function that gives each coalition's total. It is asked once, when the total is needed.

        Parameters
        ----------
        players
            Names, numbers or other objects. The function and the results get them as they are. Reports call each by
            its text, so no two may have the same.
        function
            It takes a tuple of players, in their order, and gives a finite number. If it raises an error or gives
            anything else, an `InputError` names the coalition, and the totals found so far are kept.
        kind
            "cost" if the totals are costs.
        sharing
            "epm", "nucleolus" or "shapley".
        workers, executor, progress
            As for `dpsc.solve`. A slow function is called in other processes, unless `workers` is 1.
        cache, name
            A file that keeps the totals for later runs, and the name under which they are kept. Change the name
            whenever the function or its data change.

        Returns
        -------
        Game

        Examples
        --------
        >>> runway = Game.from_function([800, 1500, 2400], max, kind="cost", sharing="shapley")
        >>> runway.payoffs([800, 1500]).to_dict()
        {800: -400.0, 1500: -1100.0}
        """
        return game_of(function_oracle(players, function, kind, name, **options_among(locals())), cls)

    @classmethod
    def from_networks(
        cls, networks: Iterable[Network], weights: Iterable[float] | None = None, **options: Any
    ) -> "Game":
        """Make the game of expected payoffs over several networks of the same firms, such as forecasts of demand.

        The structure is chosen once. Each coalition then plans, and shares, in whichever network comes true. A
        coalition that cannot form in one of them cannot form at all.

        Parameters
        ----------
        networks
            A list of networks.
        weights
            How likely each is, in any unit. By default all are alike.
        **options
            Those of `Game`. Every rule but the tariff may be used.

        Returns
        -------
        Game
        """
        for option in options.keys() & (set(OPTIONS) - inspect.signature(Game).parameters.keys()):
            raise InputError(f"{option} belongs to one run, and not to a game. Give it to dpsc.solve.")
        return game_of(expected_oracle(networks, weights, **options), cls)

    def with_sharing(self, sharing: str | Rule) -> "Game":
        """Give the same game under another `sharing` rule. The two share every plan that either solves."""
        return game_of(self._oracle.changed(sharing=sharing if isinstance(sharing, Rule) else str(sharing)), type(self))

    @property
    def firms(self) -> tuple[Any, ...]:
        """The firms' names, in input order. A game from a function has its players as they were given."""
        return tuple(self._oracle.players.values()) or self._oracle.firms

    @property
    def network(self) -> Network | None:
        """The network, or None for a game that was not made from one network."""
        return self._oracle.network if isinstance(self._oracle, NetworkOracle) else None

    @property
    def kind(self) -> str:
        """Either "profit" or "cost". In a game of costs, a payoff is a cost with its sign reversed."""
        return self._oracle.kind

    @property
    def sharing(self) -> str | None:
        """The sharing rule, or None if the payoffs were given."""
        return self._oracle.options.sharing

    @property
    def assignment(self) -> str | None:
        """How zones go to DCs, or None for a game from a table or a function."""
        return self._oracle.options.assignment if networks_of(self._oracle) else None

    @property
    def solver(self) -> Solver:
        """The solver, with its gap and time limit."""
        return self._oracle.options.solver

    @property
    def side_payments(self) -> bool:
        """Whether the rule splits a coalition's whole profit, so that firms pay each other."""
        return self._oracle.options.side_payments

    @property
    def alone(self) -> pd.Series:
        """Each firm's profit on its own, by name."""
        return with_players(self._oracle.up_to_date().alone(), self._oracle)

    def payoffs(self, firms: Iterable[str]) -> pd.Series | None:
        """Give what each of these `firms` gets in their coalition, as a Series by name, or None if it cannot form.

        With side payments, the rule is applied to this coalition as if there were no other firms.
        """
        oracle = self._oracle.up_to_date()
        return with_players(strategy_of(oracle).payoffs(oracle.names.places(firms)), oracle)

    def value(self, firms: Iterable[str]) -> float | None:
        """Give the whole profit of the coalition of these `firms`, or None if it cannot form."""
        return self._oracle.up_to_date().value(self._oracle.names.places(firms))

    def plan(self, firms: Iterable[str]) -> Plan:
        """Give the `Plan` of the coalition of these `firms`, as `dpsc.plan` does, but solve it at most once."""
        if not isinstance(self._oracle, NetworkOracle):
            raise InputError("This game has no plans of its own. Make the game from one network.")
        return self._oracle.up_to_date().plan(self._oracle.names.places(firms))

    def to_frame(self, *, max_size: int | None = None) -> pd.DataFrame:
        """Solve every coalition of at most `max_size` firms, and list those that can form.

        Returns
        -------
        DataFrame
            A table for `from_payoffs`, or with side payments for `from_values`. Costs are positive in it.
        """
        oracle = self._oracle.up_to_date().changed(max_size=max_size, exhaustive=True)
        with oracle.table() as table:
            coalitions, totals = table.family.coalitions, table.totals[LOWER]
        ids = sorted(np.flatnonzero(np.isfinite(totals)), key=lambda c: table.place(coalitions[c]))
        labels, sign = [label(table.named(coalitions[c])) for c in ids], -1 if self.kind == "cost" else 1
        if self.side_payments or oracle.splits_by_shapley:
            return pd.DataFrame({"coalition": labels, self.kind: sign * totals[ids] + 0.0})
        rows = [
            (name, firm, sign * payoff + 0.0)
            for name, c in zip(labels, ids)
            for firm, payoff in table.by_name(table.payoffs[LOWER, c], coalitions[c]).items()
        ]
        return pd.DataFrame(rows, columns=["coalition", "firm", "cost" if sign < 0 else "payoff"])

    def is_superadditive(self) -> Check:
        """Test that no two groups without a common firm do better apart than together. Costs are then subadditive.

        Returns
        -------
        Check
            Its witness is the two groups that lose most by joining.
        """
        return check_superadditive(self._oracle.up_to_date())

    def is_convex(self) -> Check:
        """Test that no firm adds less to a group than to a part of that group. Costs are then concave.

        Returns
        -------
        Check
            Its witness is two groups whose totals are better than those of their union and their common part.
        """
        return check_convex(self._oracle.up_to_date())

    def has_core(self) -> Check:
        """Test that some split of the total of all firms leaves no group better off on its own.

        Returns
        -------
        Check
            Its witness is groups with weights that add up to 1 for each firm, and whose weighted totals are better
            than that of all firms.
        """
        return check_core(self._oracle.up_to_date())

    def in_core(self, split: Any) -> Check:
        """Test that a split hands out the total of all firms, and leaves no group better off on its own.

        Parameters
        ----------
        split
            A dict or Series by firm, or a list in the firms' order. Costs may be positive, or negative profits.

        Returns
        -------
        Check
            Its witness is the group that would gain most, or all the firms if the split does not add up.
        """
        return check_in_core(self._oracle.up_to_date(), split)

    def __repr__(self) -> str:
        return f"<Game: {facts_of(self)}>"

    def _repr_html_(self) -> str:
        return as_html([[f"Game: {facts_of(self)}.", f"Firms: {listed(self._oracle.firms)}."]])


def options_among(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a function's arguments that are options. A new option then needs only its place in the signature."""
    return {name: value for name, value in arguments.items() if name in OPTIONS}


def game_of(oracle: Oracle, kind: type[Game] = Game) -> Game:
    game = kind.__new__(kind)
    vars(game)["_oracle"] = oracle.between_runs()
    return game


def game_from_table(given: Given) -> Game:
    """For a file that may hold either totals or each member's payoffs."""
    return game_of(given_oracle(given, None if given.by_member else "epm"))


def oracle_of(game: object, **options: Any) -> Oracle:
    """The oracle of a game or of a network, with those options that are not None."""
    if isinstance(game, Network):
        return network_oracle(game, **options)
    if isinstance(game, Game):
        return game._oracle.changed(**options)  # noqa: SLF001
    raise InputError(
        f"A network or a game is needed, not a {type(game).__name__}. Make one with dpsc.read, dpsc.example, "
        "dpsc.Game.from_values or dpsc.Game.from_payoffs."
    )


def oracle_to_solve(game: object, **options: Any) -> Oracle:
    """`oracle_of`, for new work: it refuses a game whose plans lack a line that `COST_LINES` has gained since."""
    return oracle_of(game, **options).up_to_date()


def facts_of(game: Game) -> str:
    oracle = oracle_of(game)
    facts = [counted(len(game.firms), "firm"), f"{game.sharing} sharing" if game.sharing else "given payoffs"]
    if isinstance(oracle, ExpectedOracle):
        facts.append(f"expected over {counted(len(oracle.parts), 'network')}")
    if isinstance(oracle, FunctionOracle):
        facts.append(f"{game.kind}s from a function, {counted(len(oracle.valuer.known), 'coalition')} valued")
    if parts := networks_of(oracle):
        solved = sum(found.final for part in parts for found in part.planner.known.values())
        aim = "least-cost" if game.kind == "cost" and game.assignment == "profit" else game.assignment
        facts += [f"{aim} assignment", f"{counted(solved, 'plan')} solved"]
    if isinstance(oracle, GivenOracle):
        facts.append(f"the {game.kind}s of {counted(len(oracle.given.figures), 'coalition')}")
    return ", ".join(facts)
