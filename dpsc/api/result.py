"""The public `Result`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from dpsc.api.explain import Explanation, explain
from dpsc.api.game import Game
from dpsc.coalition.plans import Plan
from dpsc.network.network import Network
from dpsc.report import exports
from dpsc.report.summary import summary
from dpsc.structure.comparison import Comparison
from dpsc.structure.outcome import Blocking, Structure
from dpsc.support.layout import as_html, as_text
from dpsc.support.output import PathLike

if TYPE_CHECKING:
    from dpsc.report.plots import Plots


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Who joins whom, and what it brings. Printing it gives the summary; docs/api.md lists the tables' columns."""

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

    @property
    def network(self) -> Network | None:
        return self.game.network

    @property
    def sharing(self) -> str | None:
        return self.game.sharing

    @property
    def payoffs(self) -> pd.Series:
        return self.firms.set_index("firm")["profit"]

    @property
    def total_alone(self) -> float:
        return float(self.firms["alone"].sum())

    @property
    def gain(self) -> float | None:
        """Equation 26, as a fraction. None if the stand-alone profits sum to 0."""
        return float(self.firms["change"].sum()) / abs(self.total_alone) if self.total_alone else None

    @property
    def proven(self) -> bool:
        """False once a gap or a time limit has left any doubt about the structure."""
        return not self.stats["worst_gap"]

    @property
    def plans(self) -> tuple[Plan, ...]:
        """One for each coalition of the structure."""
        return tuple(map(self.game.plan, self.structure)) if self.network else ()

    @property
    def plot(self) -> "Plots":
        """`map`, `gains`, `breakdown`, `capacity` and `service`."""
        from dpsc.report.plots import Plots

        return Plots(self)

    def explain(self, firms: str | Iterable[str], *, count: int = 5) -> Explanation:
        """For a list of firms, who would refuse that coalition. For one name, its `count` best alternatives.

        >>> import dpsc
        >>> dpsc.solve(dpsc.example("tiny")).explain(["A", "C"]).refusers
        ('A', 'C')
        """
        return explain(self, firms, count)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for `json.dump`."""
        return exports.to_dict(self)

    def write(self, path: PathLike, *, force: bool = False) -> None:
        """Save as .html, .xlsx or .json, or else as a folder of CSV files.

        Only `force` overwrites the input, or anything else that is not an earlier result.
        """
        exports.write(self, path, force)

    def __repr__(self) -> str:
        return as_text(summary(self))

    def _repr_html_(self) -> str:
        return as_html(summary(self))
