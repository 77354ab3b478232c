"""The public `result.plot`: checks what was asked for, and finds axes to draw it on."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, overload

import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine

from dpsc.report import year
from dpsc.report.pictures import charts, maps, pairs, periods
from dpsc.report.pictures.geography import frame_of, has_map
from dpsc.report.pictures.interactive import InteractiveMap
from dpsc.report.pictures.lettering import SIZE, legend_columns
from dpsc.report.record import MOST_PAIRED, Record
from dpsc.report.rendering import map_page
from dpsc.spreadsheets.names import Names
from dpsc.support.errors import InputError, choose

# In inches.
CHART_WIDTH, PANEL_WIDTH = 7.5, 5.5
FIRM_ROW, DC_ROW, LEGEND_ROW = 0.27, 0.36, 0.19
YEAR_PANEL = (3.3, 1.7)


@dataclass(frozen=True, repr=False)
class Plots:
    """The pictures of a result. They show every firm's figures, and so are for the broker alone."""

    result: Any
    """The result that the pictures are of."""
    _record: Record

    @overload
    def map(self, ax: Axes, *, firm: str | None = None) -> Axes: ...
    @overload
    def map(
        self, ax: Sequence[Axes] | None = None, *, firm: str | None = None, against: str = "alone"
    ) -> tuple[Axes, Axes]: ...
    def map(
        self, ax: Axes | Sequence[Axes] | None = None, *, firm: str | None = None, against: str = "alone"
    ) -> Axes | tuple[Axes, Axes]:
        """Draw the DCs, zones and flows, with coasts and borders if the sites have lat and lon.

        Parameters
        ----------
        ax : a pair of matplotlib Axes, or one, optional
            A pair shows alone beside together, and a single one only together. By default, a pair on a new figure.
        firm : str, optional
            Show only this firm's zones and flows.
        against : str
            What the first of a pair shows: "alone", or "today" if the network has `current_dc`.

        Returns
        -------
        Axes, or a pair
            The axes that were drawn on.
        """
        record, firm = self._mapped("map"), self._firm(firm)
        if (against := choose("against", against, ("alone", "today"))) not in record.sides:
            raise InputError('There is no today to draw. Give the demand table a column "current_dc".')
        if isinstance(ax, Axes):
            maps.draw_panel(ax, record, firm, "together")
            maps.draw_key(ax, record, firm, owners=True, symbols=True)
            return ax
        if ax is None:
            key = max(_legend_height([name for _, name in maps.owner_key(record, firm)]), 3 * LEGEND_ROW)
            ax = _subplots(2 * PANEL_WIDTH + 1.1, PANEL_WIDTH * frame_of(record).shape + 0.95 + key, columns=2)
        pair = np.ravel(np.asarray(ax, dtype=object)).tolist()
        if len(pair) != 2 or not all(isinstance(panel, Axes) for panel in pair):
            raise InputError('ax must be one matplotlib Axes, or a pair. For one firm, write map(firm="name").')
        for panel, side in zip(pair, (against, "together")):
            maps.draw_panel(panel, record, firm, side)
            maps.draw_key(panel, record, firm, owners=side == against, symbols=side != against)
        return pair[0], pair[1]

    def interactive(self, *, firm: str | None = None) -> InteractiveMap:
        """Make a map for a notebook that can be zoomed, hovered over, and switched between alone and together.

        Parameters
        ----------
        firm : str, optional
            The firm whose deliveries are shown first. The map holds every firm's, so it is not one to hand out.

        Returns
        -------
        InteractiveMap
            A notebook shows it if it is the last value of a cell. Its `html` is a page of its own.
        """
        return InteractiveMap(map_page(self._mapped("interactive"), self._firm(firm)))

    def gains(self, ax: Axes | None = None) -> Axes:
        """Draw what each firm gains or saves over standing alone, coalition by coalition.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new pyplot figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        ax = _axes(ax, 1.2 + FIRM_ROW * len(self._record.firms))
        charts.draw_gains(ax, self._record)
        return ax

    def pairs(self, ax: Axes | None = None) -> Axes:
        """Draw who fits whom: a heat map of what each pair would gain by itself, in the order of the structure.

        It solves nothing, so a pair that the run did not need is shown as not solved. To solve them all
        first, call `dpsc.master(result.game, max_size=2, exhaustive=True)`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new pyplot figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        if self._record.pairs.empty:
            raise InputError(f"This result has no pairs to draw. They are kept for 2 to {MOST_PAIRED} firms.")
        ax = _axes(ax, 6.5)
        pairs.draw_pairs(ax, self._record)
        return ax

    def breakdown(self, ax: Axes | None = None, *, firm: str | None = None) -> Axes:
        """Draw the steps from the profit or cost alone to that together: revenue and each cost.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new pyplot figure.
        firm : str, optional
            Show this firm's steps, with any side payments, in place of the sum over all firms.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        self._network("breakdown")
        firm, ax = self._firm(firm), _axes(ax, 3.4)
        charts.draw_breakdown(ax, self._record, firm)
        return ax

    def capacity(self, ax: Axes | None = None, *, firm: str | None = None) -> Axes:
        """Draw each DC's load by firm, alone and together.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new pyplot figure.
        firm : str, optional
            Show only the DCs that this firm owns or uses.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        record, firm = self._network("capacity"), self._firm(firm)
        rows = min(len(charts.capacity_rows(self._record, firm)), charts.MOST_DCS)
        ax = _axes(ax, 1.5 + DC_ROW * rows + _legend_height(record.names))
        charts.draw_capacity(ax, self._record, firm)
        return ax

    def periods(
        self, ax: Axes | Sequence[Axes] | None = None, *, firm: str | None = None, dc: str | None = None
    ) -> tuple[Axes, ...]:
        """Draw each DC's load and stock through the year, alone and together, against its limits.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            One for each panel: a DC has one for its load if there are seasons, and then one for its stock if there is
            any. By default, a grid on a new pyplot figure.
        firm : str, optional
            Show only the DCs that this firm owns or uses.
        dc : str, optional
            Show only this DC. Without it, the 12 fullest are shown.

        Returns
        -------
        tuple of Axes
            The panels, DC by DC.
        """
        record, firm = self._network("periods"), self._firm(firm)
        if not (measures := year.measures(record)):
            raise InputError("plot.periods needs seasons or stock, and this network has neither. Use plot.capacity.")
        if dc is None:
            dcs = year.fullest(record, charts.capacity_rows(record, firm)["dc"], periods.MOST_DCS)
        else:
            dcs = [record.dcs["dc"].iloc[Names("DC", list(record.dcs["dc"])).place(dc)]]
        if not dcs:
            raise InputError(f"{firm or 'This network'} has no DC in use, so plot.periods has nothing to draw.")
        count = len(dcs) * len(measures)
        panels = _year_grid(count, len(measures)) if ax is None else np.ravel(np.asarray(ax, dtype=object)).tolist()
        if len(panels) != count or not all(isinstance(panel, Axes) for panel in panels):
            raise InputError(
                f"ax must hold {count} matplotlib Axes: {len(measures)} for each DC that is shown. "
                'To show fewer, write periods(dc="name") or periods(firm="name").'
            )
        for panel, (name, measure) in zip(panels, product(dcs, measures)):
            periods.draw_periods(panel, record, name, measure)
        return tuple(panels)

    def service(self, ax: Axes | None = None, *, firm: str | None = None) -> Axes:
        """Draw the share of base demand that is served from within each distance, alone and together.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new pyplot figure.
        firm : str, optional
            Count only this firm's demand.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        record, firm = self._network("service"), self._firm(firm)
        ax = _axes(ax, 4.0)
        charts.draw_service(ax, record, firm)
        return ax

    def __repr__(self) -> str:
        return "<Plots: call map(), interactive(), gains(), pairs(), breakdown(), capacity(), periods() or service()>"

    def _network(self, picture: str) -> Record:
        if not self._record.has_network:
            raise InputError(f"plot.{picture} needs a network, and this game came from a table. Use plot.gains.")
        return self._record

    def _mapped(self, picture: str) -> Record:
        if not has_map(self._network(picture)):
            raise InputError("A map needs coordinates. Give the DCs and the zones x and y, or lat and lon.")
        return self._record

    def _firm(self, firm: str | None) -> str | None:
        names = self._record.names
        return None if firm is None else names[Names("firm", names).place(firm)]


def _axes(ax: object, height: float) -> Axes:
    ax = _subplots(CHART_WIDTH, height) if ax is None else ax
    if not isinstance(ax, Axes):
        hint = " For one firm, name the argument: firm=…" if isinstance(ax, str) else ""
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.{hint}")
    return ax


def _year_grid(count: int, per_dc: int) -> list[Axes]:
    """A DC's panels stand side by side, and the key below them all."""
    columns = min(count, 4 if count > 8 else 2 if per_dc == 2 else 3)
    rows, (width, height) = -(-count // columns), YEAR_PANEL
    grid = np.ravel(_subplots(max(width * columns, PANEL_WIDTH), height * rows + 0.5, columns, rows)).tolist()
    for spare in grid[count:]:
        spare.remove()
    grid[0].figure.legend(*zip(*periods.key()), loc="outside lower left", ncols=4, fontsize=SIZE, frameon=False)
    return list(grid[:count])


def _subplots(width: float, height: float, columns: int = 1, rows: int = 1) -> Any:
    # pyplot picks a backend, so it is left alone until a figure of its own is needed.
    from matplotlib import pyplot

    layout = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1)
    return pyplot.subplots(rows, columns, figsize=(width, height), layout=layout)[1]


def _legend_height(labels: Sequence[str]) -> float:
    return LEGEND_ROW * -(-len(labels) // legend_columns(labels, 0.8 * PANEL_WIDTH)) if labels else 0
