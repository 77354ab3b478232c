"""The small tables of a report, as ready-made text."""

import math

import numpy as np
import pandas as pd

from dpsc.report.record import Record
from dpsc.report.tables import closing, line_sums, overall_service, rows_of
from dpsc.support.layout import Grid
from dpsc.support.words import amount, percent

Rows = list[list[str]]


def firms_grid(record: Record) -> Grid:
    """Each firm's profit or cost, alone and together."""
    table, words = record.firms, record.wording
    titles = {"cost_alone": "cost alone", "cost": "together"} if record.of_costs else {"alone": "profit alone"}
    if "payment" in table:
        titles |= {"payment": "after receiving"} if record.of_costs else {"operations": "operations"}
        titles.setdefault("payment", "receives")
    titles |= {"change": "saving"} if record.of_costs else {"profit": "together", "change": "gain"}
    scale = table[["alone", "profit"]].abs().max().max()
    numbers = {firm: str(at) for at, members in enumerate(record.structure, 1) for firm in members}
    rows = [
        [firm["firm"], numbers[firm["firm"]]]
        + [amount(firm[name], scale, signed=name in ("change", "payment")) for name in titles]
        + [percent(firm["gain"], signed=True)]
        for firm in table.to_dict("records")
    ]
    first, *others = titles.values()
    return Grid([["firm", "coalition", words.in_money(first), *others, "%"], *rows], names=2)


def lines_grid(record: Record, firm: str | None = None) -> Grid:
    """Revenue and each cost, alone and together. Where there are only costs, they are shown as positive."""
    sums, words = line_sums(record, firm), record.wording
    scale = sums.abs().max().max()
    rows = [
        [
            record.line_labels.get(line, line),
            *(amount(words.sign * figure, scale) for figure in (alone, together)),
            amount(change, scale, signed=True),
        ]
        for line, alone, together, change in sums.itertuples()
    ]
    return Grid([[words.in_money(f"where the {words.gain} comes from"), "alone", "together", words.gain], *rows])


def service_grid(record: Record, firm: str | None = None) -> Grid | None:
    """How far goods travel, and the CO2 of that. None if neither is known."""
    mean, unit = overall_service(rows_of(record.service, firm)), record.wording.distance_unit
    rows = []
    if mean[["distance_alone", "distance"]].notna().any():
        rows.append([f"mean distance, {unit}", *(amount(mean[n], 1e3) for n in ("distance_alone", "distance"))])
    if rows and record.has_uplift:
        rows += [
            [
                f"demand within {amount(record.parameters[f'{name}_distance'])} {unit}",
                *(percent(mean[column]) for column in (f"{name}_alone", name)),
            ]
            for name in ("near", "mid")
        ]
    if len(record.co2):
        kilograms = rows_of(record.co2, firm)[["alone", "together"]].sum(skipna=False)
        rows.append(["CO2, kg", *(amount(figure, kilograms.max()) for figure in kilograms)])
    return Grid([["delivery", "alone", "together"], *rows]) if rows else None


def dcs_grid(record: Record, most: int | None = None) -> Grid:
    """How full each DC is. If some have no limit, their loads say more than their use."""
    table, words = record.dcs, record.wording
    limited, closed = np.isfinite(table["capacity"]), set(closing(table)["dc"])
    scale = max([*table["capacity"][limited], *table["load"], *table["load_alone"]], default=0)
    loads, uses = (
        [f"{name}_alone", name] * bool(on) for name, on in (("load", not limited.all()), ("use", any(limited)))
    )
    header = ["DC", "owner", words.in_units("capacity"), *["load alone", "together"] * bool(loads)]
    header += ["use alone", "together"] * bool(uses) + [""] * bool(closed)
    rows = [
        [
            dc["dc"],
            dc["firm"],
            capacity_text(dc["capacity"], scale),
            *(amount(dc[name], scale) for name in loads),
            *(percent(dc[name] if 0 < dc["capacity"] < math.inf else None) for name in uses),
            *["closes" if dc["dc"] in closed else ""] * bool(closed),
        ]
        for dc in table[:most].to_dict("records")
    ]
    return Grid([header, *rows, *_left_out(table, most, len(header))], names=2)


def capacity_text(capacity: float, scale: float) -> str:
    """A capacity, which may be without limit."""
    return "unlimited" if math.isinf(capacity) else amount(capacity, scale)


def payments_grid(record: Record, most: int | None = None) -> Grid | None:
    """Who pays whom, and for which DC if the rule says so. If not all are shown, the largest are."""
    table = record.payments
    if table.empty:
        return None
    by_dc, scale = bool(table["dc"].notna().any()), table["amount"].abs().max()
    shown = table if most is None else table.loc[table["amount"].nlargest(most).index].sort_index()
    rows = [
        [row.payer, row.payee, *["balance" if pd.isna(row.dc) else row.dc] * by_dc, amount(row.amount, scale)]
        for row in shown.itertuples()
    ]
    header = ["who pays", "whom", *["for"] * by_dc, record.wording.in_money("amount")]
    return Grid([header, *rows, *_left_out(table, most, len(header))], names=2 + by_dc)


def tariff_grid(record: Record, most: int | None = None) -> Grid | None:
    """The price list: what each DC earns on a unit, dearest first. DCs without a rent share one row."""
    table, words = record.tariff, record.wording
    if table.empty:
        return None
    scale = 100 * table["rent"].max()
    charged = np.array([amount(rent, scale) != "0" for rent in table["rent"]])
    dear = table[charged].sort_values("rent", ascending=False, kind="stable")
    rows = [[dc.dc, dc.firm, amount(dc.rent, scale)] for dc in dear[:most].itertuples()] + _left_out(dear, most, 3)
    rows += [["every other DC" if rows else "every DC", "", "0"]] * (not charged.all())
    return Grid([["price list", "owner", words.in_money(f"rent per {words.one_unit}")], *rows], names=2)


def doubts_grid(record: Record, most: int | None = None) -> Grid | None:
    """The coalitions that could still change the answer, those that could matter most first."""
    table = record.doubts
    if table.empty:
        return None
    scale = table["amount"][np.isfinite(table["amount"])].max()
    rows = [
        [row.coalition, row.reason, amount(row.amount, scale) if math.isfinite(row.amount) else "not known"]
        for row in table[:most].itertuples()
    ]
    header = ["still in doubt", "why", record.wording.in_money("by at most")]
    return Grid([header, *rows, *_left_out(table, most, 3)], names=2)


def _left_out(table: pd.DataFrame, most: int | None, width: int) -> Rows:
    if most is None or len(table) <= most:
        return []
    return [[f"and {len(table) - most:,} more", *[""] * (width - 1)]]
