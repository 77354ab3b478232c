"""`settle`: a signed deal on the year's actual demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from dpsc.allocation.invoices import invoices_of, repriced
from dpsc.api.loading import result_from
from dpsc.api.recording import source_file
from dpsc.api.result import Result
from dpsc.api.signed import Signed, Year, signed_deal, without_uplift, year_of
from dpsc.api.tables import COLUMNS, own_bills, own_lines, rentals_of, visits_of
from dpsc.coalition.costs import breakdown_name
from dpsc.coalition.routes import PAIR
from dpsc.game.table import EQUAL_WITHIN
from dpsc.network.actual import actual_data, sheet_of, with_zones
from dpsc.network.data import Data
from dpsc.network.network import data_of
from dpsc.report import audiences, exports, handout
from dpsc.report.handout import Report
from dpsc.report.record import LABELS, SETTLED_TABLES, SettledYear
from dpsc.spreadsheets.periods import PERIOD_LENGTHS
from dpsc.spreadsheets.sheets import Findings
from dpsc.structure.outcome import Structure
from dpsc.support.errors import InputError, choose
from dpsc.support.formatting import few
from dpsc.support.layout import as_html, as_text
from dpsc.support.output import PathLike

Source: TypeAlias = PathLike | pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Settlement:
    """What a signed deal comes to on the year's actual demand. `dpsc.settle` makes it, and printing it sums it up.

    It shows every firm's figures. In a network of costs, a profit is a cost with its sign reversed.

    Attributes
    ----------
    structure : tuple of tuples of str
        The signed coalitions.
    firms : DataFrame
        A row for each firm: coalition; alone, profit, change and gain, as in a `Result`; forecast (the change that was
        signed), signed_share, receives (the net sum of its invoices), volume and volume_forecast.
    invoices : DataFrame
        payer, payee, dc, units, price and amount. The prices are the signed ones, and a balancing line has no DC.
    breakdown : DataFrame
        What each line adds to each firm's profit: firm, line, alone, together and change. The line "pooled" is the
        bills of its own DCs and its rent, and "payment" its invoices.
    rentals : DataFrame
        What each firm owes the landlord of each site for rent, as in a `Result`.
    broken : DataFrame
        Each hard limit that the signed routes break: dc, firm (its owner), limit, period, used and room.
    new_pairs : DataFrame
        The demand that had no signed route: firm, any product, zone, demand, and the dc from which it was priced.
    warnings : tuple of str
        What is suspect in the actual demand, or qualifies the figures.
    """

    structure: Structure
    firms: pd.DataFrame
    invoices: pd.DataFrame
    breakdown: pd.DataFrame
    rentals: pd.DataFrame
    broken: pd.DataFrame
    new_pairs: pd.DataFrame
    warnings: tuple[str, ...]
    _record: SettledYear
    _source: Path | None

    def for_firm(self, name: str) -> Report:
        """Make one firm's statement, which holds no figure of its rivals but its invoices with them.

        Parameters
        ----------
        name : str
            The firm.

        Returns
        -------
        Report
            Print it, or use its `write` and `to_dict`.
        """
        return Report(audiences.statement_for(self._record, name), self._source)

    def to_dict(self) -> dict[str, Any]:
        """Give the whole settlement as plain values.

        Returns
        -------
        dict
            What `dpsc settle --json` prints.
        """
        return exports.to_dict(self._record)

    def write(self, path: PathLike, *, force: bool = False) -> None:
        """Write the broker's settlement, which shows every firm's figures.

        Parameters
        ----------
        path : str or Path
            A page if it ends in .html, a workbook if in .xlsx, JSON if in .json, and else a folder of CSV files.
        force : bool
            Whether to overwrite anything that is not an earlier settlement. The deal's file is never overwritten.
        """
        if self._source and exports.overwrites(place := exports.checked_target(path, None, True), self._source):
            raise InputError(f"{place} would overwrite the deal. Choose another path.")
        Report(self._record).write(path, force=force)

    def write_statements(self, folder: PathLike, *, force: bool = False) -> None:
        """Write each firm's statement, as a page and a workbook that are named after it.

        Parameters
        ----------
        folder : str or Path
            Statements from an earlier settlement are removed from it.
        force : bool
            Whether to overwrite other files, and to allow a folder that holds the broker's.
        """
        handout.write_statements(self._record, folder, self._source, force)

    def __repr__(self) -> str:
        return as_text(exports.blocks_of(self._record))

    def _repr_html_(self) -> str:
        return as_html(exports.blocks_of(self._record))


def settle(
    deal: Result | PathLike,
    demand: Source | Sequence[Source],
    *,
    zones: Source | None = None,
    group_by: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Settlement:
    """Settle a year: price the signed routes on the actual demand, and share the real gain as was signed.

    Nothing is planned again, and the deal is not changed.

    Parameters
    ----------
    deal
        A result of `dpsc.solve` on a network, or the file in which it was saved.
    demand
        What was delivered, uplift included: a CSV file, a workbook or a DataFrame, in any layout of a network's
        demand table. Or a list of those, such as one from each firm.
    zones
        A table with the coordinates of any zones that the deal does not have.
    group_by
        "week", "month" or "quarter", if the rows are dated shipments to be added up into the deal's periods.
    decimal, encoding
        As for `dpsc.read`.

    Returns
    -------
    Settlement

    Raises
    ------
    InputError
        If the demand leaves out a firm, or has a firm, a product, a zone or periods that the deal does not.

    Examples
    --------
    >>> import dpsc
    >>> deal = dpsc.solve(dpsc.example("tiny"))
    >>> year = settle(deal, deal.assignments[["firm", "zone", "demand"]])
    >>> bool((year.firms["profit"] - deal.firms["profit"]).abs().max() < 1e-6)
    True
    """
    result, found = result_from(deal), Findings()
    signed, decimal = signed_deal(result), decimal and choose("decimal", decimal, (".", ","))
    network, group_by = signed.network, group_by and choose("group_by", group_by, PERIOD_LENGTHS)
    if zones is not None:
        network = with_zones(network, sheet_of("zones", zones, encoding, found), decimal, found)
    sources = demand if isinstance(demand, list | tuple) and not any(isinstance(d, dict) for d in demand) else [demand]
    if not sources:
        raise InputError("demand is an empty list. Give the table of the year's actual demand.")
    sheets = [sheet_of("demand", source, encoding, found) for source in sources]
    routed, data = without_uplift(signed, actual_data(data_of(network), sheets, group_by, decimal, found))
    record = _record(signed, data, year_of(routed, data), found.warnings)
    tables = {name: getattr(record, name).copy() for name in SETTLED_TABLES}
    source = source_file(result)
    return Settlement(signed.structure, **tables, warnings=record.warnings, _record=record, _source=source)


def _record(signed: Signed, data: Data, year: Year, warnings: list[str]) -> SettledYear:
    deal, costs = signed.record, year.costs
    before = deal.firms.set_index("firm")
    firms = before[["coalition"]].assign(alone=year.alone, profit=year.profit, change=year.profit - year.alone)
    firms["gain"] = firms["change"] / year.alone.abs().where(year.alone != 0)
    if deal.of_costs:
        firms["cost_alone"], firms["cost"] = 0 - year.alone, 0 - year.profit
    due, tolerance = year.profit - own_bills(costs, year.after), EQUAL_WITHIN * (year.alone.abs().max() or 1)
    firms = firms.assign(
        forecast=before["change"],
        signed_share=year.share,
        receives=due.where(due.abs() > tolerance / 1e3, 0.0),
        volume=year.after.firms.set_index("firm")["demand"],
        volume_forecast=deal.loads.groupby("firm")["load"].sum().reindex(before.index, fill_value=0.0).astype(float),
    )
    visits = repriced(visits_of(costs, year.after), deal.invoices)
    labels = {breakdown_name(name): line.label for name, line in signed.lines.items()}
    if overfull := list(year.broken_alone["dc"].unique()):
        warnings.append(
            f"Alone, the year's volumes would have broken a hard limit at {few(overfull)}. "
            "That has no price, so the figures alone may be too good."
        )
    return SettledYear(
        audience="settlement",
        kind=deal.kind,
        names=deal.names,
        structure=deal.structure,
        total_profit=float(year.profit.sum()),
        total_alone=float(year.alone.sum()),
        firms=firms.reset_index(),
        invoices=invoices_of(visits, deal.structure, due, tolerance, deal.tariff),
        breakdown=_breakdown(year, firms["receives"]),
        rentals=rentals_of(data, costs, year.before, year.after)[COLUMNS["rentals"].split()],
        broken=year.broken,
        new_pairs=_new_pairs(signed, year),
        line_labels=labels | {"pooled": "own DCs and rent", "payment": "invoices, net"},
        has_network=True,
        options={"sharing": deal.options["sharing"]},
        parameters={name: value for name, value in deal.parameters.items() if name in (*LABELS, "credit")},
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _breakdown(year: Year, receives: pd.Series) -> pd.DataFrame:
    """Each firm's own bills and its invoices, which is what its books show."""
    sides = {}
    for side, plans, payment in (("alone", year.before, 0.0), ("together", year.after, receives)):
        lines = own_lines(year.costs, plans).rename(columns=breakdown_name)
        sides[side] = lines.assign(pooled=own_bills(year.costs, plans) - lines.sum(axis=1), payment=payment).stack()
    table = pd.DataFrame(sides)
    return table.assign(change=table["together"] - table["alone"]).rename_axis(["firm", "line"]).reset_index()


def _new_pairs(signed: Signed, year: Year) -> pd.DataFrame:
    rows = year.after.assignments
    keys = [name for name in PAIR if name in rows]
    is_new = ~pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(signed.together[keys]))
    return rows.loc[is_new, [*keys, "demand", "dc"]].reset_index(drop=True)
