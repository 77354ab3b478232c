"""The public `Result`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from dpsc.api.deal import Deal
from dpsc.api.explain import Explanation, explain
from dpsc.api.game import Game, oracle_of
from dpsc.api.recording import Origin, firm_report, joint_report, record_of, record_with_pairs, write_result
from dpsc.api.saving import UnsolvableGame, save_result
from dpsc.api.tables import COLUMNS
from dpsc.coalition.plans import Plan
from dpsc.game.players import with_players
from dpsc.network.network import Network
from dpsc.report import exports
from dpsc.report.handout import Report
from dpsc.report.summary import summary
from dpsc.structure.certificate import Certificate
from dpsc.structure.comparison import Comparison
from dpsc.structure.forgone import Forgone
from dpsc.structure.outcome import Blocking, Outcome, Structure
from dpsc.support.layout import as_html, as_text
from dpsc.support.output import PathLike

if TYPE_CHECKING:
    from dpsc.report.plots import Plots


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Who joins whom, and what that brings each firm. `dpsc.solve` makes it, and printing it gives the summary.

    Money and volumes are for one year. Where the game is one of costs, a profit is a cost with its sign reversed.
    A column that ends in `_alone` gives the same figure with every firm on its own. For a game from a table of
    coalitions, the tables about the network have no rows.

    Attributes
    ----------
    structure : tuple of tuples of str
        The recommended coalitions, with names in input order. A firm that stays alone is a coalition of one.
    total_profit : float
        The sum of all firms' profits in that structure.
    stable : bool or None
        Whether no group of firms could all do better by leaving, under the chosen rule. None if that was not asked,
        or is not known.
    epsilon : float or None
        What the most tempted group would gain by leaving: the least of its members' gains or, with side payments,
        their sum. It is 0 if the structure is stable. Under the tariff with `stable` None, it is a proved bound.
    blocking : Blocking or None
        If the structure is not stable, the group that is most tempted to leave it.
    reference : Comparison or None
        What the paper's algorithm (CWA) finds. None for a game of totals, under the tariff with over 16 firms, with
        `reference=False`, or if the run was stopped first.
    stats : dict
        The work done: how many coalitions were settled in each way, the worst gap, and the seconds taken.
    game : Game
        The game that was solved. It keeps its plans, so solving it again with other options is quick.
    stability : str
        The kind of stability that was asked for.
    max_size : int or None
        The most firms that a coalition could have.
    forbid : tuple of tuples of str
        The groups of firms that could not be together.
    firms : DataFrame
        A row for each firm: coalition, alone, profit, change (in money) and gain (as a fraction). A game of
        costs adds cost_alone and cost; a rule with side payments adds operations and payment; a renewal adds signed.
        A network with `current_dc` adds today (with the sign of alone), one_off (paid once), payback (in years) and
        today_breaks; and the next tables get columns that end in `_today`. docs/today.md describes them.
    dcs : DataFrame
        A row for each DC: firm (its owner), coalition, capacity, load and use; whether it closes, and
        fixed_cost_saved. A site for rent has no firm and no coalition.
    loads : DataFrame
        A row for each firm and DC that it uses: load and lot. With products, this table and the next have a column
        `product`, and rows for each.
    assignments : DataFrame
        A row for each firm and zone: dc, demand, base_demand and distance. Where a zone is split between DCs,
        a row for each part, with its share.
    breakdown : DataFrame
        A row for each firm and line of revenue or cost: what it adds to profit alone and together, and the change.
    service : DataFrame
        A row for each firm: its mean distance, and the shares of its demand served from near and from mid range.
    options : dict
        The options of the run, as plain values.
    stopped : str or None
        "budget", "interrupt" or "callback" if the run was cut short.
    doubts : DataFrame
        The coalitions that could still change the answer: coalition, reason, and amount, the most by which it
        could matter. The largest comes first.
    certificate : Certificate
        What more time could change at most: by how much the total could improve, and what any group could gain by
        leaving.
    caveats : tuple of str
        What the broker should know before relying on the figures.
    payments : DataFrame
        Who pays whom: payer, payee, dc (under the tariff) and amount. With each firm's own bills, they add up to
        its profit.
    tariff : DataFrame
        Under the tariff, a row for each DC: firm (its owner), rent (for each unit), hosted (its guests' units)
        and billed (what they pay there).
    forgone : Forgone or None
        A structure with a better total that would not last, if the difference matters. It has `structure`,
        `total_profit` and `blocking`, and printing it says what would unlock it.
    co2 : DataFrame or None
        If the network says what transport emits, a row for each firm: alone, together and saved, in kg.
    periods : DataFrame
        In a network with seasons or stock, a row for each DC and period: load and stock, and their limits for that
        period, capacity and storage_capacity. A site for rent shows all who rent it together.
    rentals : DataFrame
        A row for each site for rent and firm that uses it: load, and paid, which is what the firm pays the landlord.
        That is among the firm's own bills, and not in `payments`.
    invoices : DataFrame
        The payments as a finance department needs them: payer, payee, dc, units, price and amount for each guest at
        each DC, and then balancing lines, which have no DC. Each firm's lines add up to its net payment.
    checked_size : int or None
        Under `method="search"`: no group of up to this many firms could gain more than `epsilon` by leaving, or
        anything if that is None. `epsilon` and `blocking` are then those of the most tempted group that was found.
        Unless `stability` is "core", it is the size up to which every coalition was looked at.
    """

    structure: Structure
    total_profit: float
    stable: bool | None
    epsilon: float | None
    blocking: Blocking | None
    reference: Comparison | None
    stats: dict[str, Any]
    game: Game
    stability: str
    max_size: int | None
    forbid: tuple[tuple[str, ...], ...]
    firms: pd.DataFrame
    dcs: pd.DataFrame
    loads: pd.DataFrame
    assignments: pd.DataFrame
    breakdown: pd.DataFrame
    service: pd.DataFrame
    options: dict[str, Any] = field(default_factory=dict)
    stopped: str | None = None
    doubts: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["coalition", "reason", "amount"]))
    caveats: tuple[str, ...] = ()
    payments: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["payer", "payee", "dc", "amount"]))
    tariff: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["dc", "firm", "rent", "hosted", "billed"])
    )
    forgone: Forgone | None = None
    co2: pd.DataFrame | None = None
    periods: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS["periods"].split()))
    certificate: Certificate | None = None
    rentals: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS["rentals"].split()))
    invoices: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS["invoices"].split()))
    checked_size: int | None = None
    _deal: Deal | None = None
    _origin: Origin | None = None

    @property
    def network(self) -> Network | None:
        """The network that was solved, or None for a game from a table of coalitions."""
        return self.game.network

    @property
    def sharing(self) -> str | None:
        """The rule by which coalitions share, or None if the payoffs were given."""
        return self.game.sharing

    @property
    def payoffs(self) -> pd.Series:
        """Each firm's profit in the recommended structure, by name."""
        return self.firms.set_index("firm")["profit"]

    @property
    def total_alone(self) -> float:
        """The sum of all firms' profits if each stays alone."""
        return float(self.firms["alone"].sum())

    @property
    def gain(self) -> float | None:
        """What working together adds, as a fraction of `total_alone` (equation 26). None if that is 0."""
        return float(self.firms["change"].sum()) / abs(self.total_alone) if self.total_alone else None

    @property
    def proven(self) -> bool:
        """Whether no other structure can do better. False once a gap, a time limit or a stop has left any doubt."""
        return not self.stats["worst_gap"] and self.doubts.empty

    @property
    def plans(self) -> tuple[Plan, ...]:
        """The plan of each coalition of the structure. A game from a table has none."""
        return self._the_deal().plans

    @property
    def plot(self) -> "Plots":
        """The pictures: `map`, `gains`, `pairs`, `breakdown`, `capacity`, `periods`, `service` and `interactive`."""
        from dpsc.report.plots import Plots

        return Plots(self, record_with_pairs(self))

    def explain(self, firms: str | Iterable[str], *, count: int = 5) -> Explanation:
        """Say why some other coalition does not form.

        Parameters
        ----------
        firms : str or list of str
            A list of firms, to learn who would refuse that coalition; or one name, for its best alternatives.
        count : int
            How many alternatives to give for one firm.

        Returns
        -------
        Explanation
            What each member would get there, against what it gets now.

        Examples
        --------
        >>> import dpsc
        >>> dpsc.solve(dpsc.example("tiny")).explain(["A", "C"]).refusers
        ('A', 'C')
        """
        deal = self._the_deal()
        return with_players(explain(deal, firms, count), deal.oracle)

    def for_firm(self, name: str) -> Report:
        """Make the report for one firm, which holds no figure of its rivals.

        Parameters
        ----------
        name : str
            The firm.

        Returns
        -------
        Report
            Print it, or use its `write` and `to_dict`. docs/reports.md says what it holds, and what can be inferred.
        """
        return firm_report(self, name)

    def joint(self) -> Report:
        """Make the report that all the firms may read: who joins whom, and sums over three firms or more.

        Returns
        -------
        Report
            Print it, or use its `write` and `to_dict`.
        """
        return joint_report(self)

    def to_dict(self) -> dict[str, Any]:
        """Give the whole result as plain values.

        Returns
        -------
        dict
            What `--json` prints, ready for `json.dump`. A figure that is missing or infinite is None.
        """
        return exports.to_dict(record_of(self))

    def write(self, path: PathLike, *, force: bool = False) -> None:
        """Write the broker's report, which shows every firm's figures.

        Parameters
        ----------
        path : str or Path
            A page if it ends in .html, a workbook if in .xlsx, JSON if in .json, and else a folder of CSV files.
        force : bool
            Whether to overwrite the input, or anything else that is not an earlier result.
        """
        write_result(self, path, force)

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Save the whole result, with its network and its plans, for `dpsc.load` and `dpsc report`.

        The file shows every firm's figures. It is written whole or not at all, and never over the network's files.

        Parameters
        ----------
        path : str or Path
            The file. Its usual ending is .dpsc.
        force : bool
            Whether to overwrite the file that this result was loaded from, or one that is not a saved result.
        """
        save_result(self, None if isinstance(self.game, UnsolvableGame) else self._the_deal(), path, force)

    def _the_deal(self) -> Deal:
        """A result that was put together by hand has none of its own."""
        if self._deal:
            return self._deal
        oracle = oracle_of(self.game, stability=self.stability, max_size=self.max_size, forbid=self.forbid)
        return Deal(oracle, Outcome(self.structure, self.total_profit, self.payoffs, self.stable))

    def __repr__(self) -> str:
        return as_text(summary(record_of(self)))

    def _repr_html_(self) -> str:
        return as_html(summary(record_of(self)))
