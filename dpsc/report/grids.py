"""The small tables of a report, as ready-made text."""

import math
from functools import partial

import numpy as np
import pandas as pd

from dpsc.game.tables.notation import label
from dpsc.report.record import SOLVED, Record
from dpsc.report.tables import (
    fate,
    line_sums,
    money_scale,
    net_receipts,
    overall_service,
    owner_text,
    rows_of,
    shows_payments,
)
from dpsc.support.arrays import ratio
from dpsc.support.formatting import amount, percent
from dpsc.support.layout import Grid

Rows = list[list[str]]
LONGEST_LABEL = 100


def firms_grid(record: Record, most: int | None = None) -> Grid:
    """Each firm's profit or cost, alone and together. If not all are shown, those that gain most are."""
    table, words = record.firms, record.wording
    payments = {"before": "before payments", "net": "receives, net"} if shows_payments(record) else {}
    if payments:
        # The money that changes hands. The table's own `payment` leaves out what partners owe for the DCs.
        net = net_receipts(record).to_numpy()
        table = table.assign(before=table["profit"] - net, net=net)
    titles = {"alone": f"{words.figure} alone", **payments, "profit": "together", "change": words.gain}
    scale = money_scale(record)
    numbers = {firm: str(at) for at, members in enumerate(record.structure, 1) for firm in members}

    def cell(name: str, figure: float) -> str:
        return amount(figure, scale, signed=True) if name in ("change", "net") else amount(words.sign * figure, scale)

    rows = [
        [firm["firm"], numbers[firm["firm"]]]
        + [cell(name, firm[name]) for name in titles]
        + [percent(firm["gain"], signed=True)]
        for firm in table.loc[table["change"].nlargest(most or len(table)).index].sort_index().to_dict("records")
    ]
    first, *others = titles.values()
    header = ["firm", "coalition", words.in_money(first), *others, "%"]
    return Grid([header, *rows, *left_out(table, most, len(header))], names=2).evened()


def pairs_grid(record: Record, most: int) -> Grid:
    """The pairs that would gain most. Among many firms, the heat map has no room for their names."""
    words, best = record.wording, record.pairs.dropna().nlargest(most, "gain")
    rows = [
        [
            label([first, second]),
            "yes" if second in record.partners_of(first) else "no",
            amount(gain, money_scale(record), signed=True) + " so far" * (state != SOLVED),
        ]
        for first, second, gain, state in best.itertuples(index=False)
    ]
    return Grid([["the best pairs", "partners", words.in_money(words.gain)], *rows], names=2)


def lines_grid(record: Record, firm: str | None = None) -> Grid:
    """Revenue and each cost, alone and together. Where there are only costs, they are shown as positive."""
    sums, words = line_sums(record, firm), record.wording
    scale = sums.abs().max().max()
    rows = [
        [
            record.line_labels.get(line, line),
            *(amount(words.sign * figure, scale) for figure in figures),
            amount(change, scale, signed=True),
        ]
        for line, *figures, change in sums.itertuples()
    ]
    header = [
        words.in_money(f"where the {words.gain} comes from"),
        *sums.columns[:-1],
        words.gain + " on alone" * ("today" in sums),
    ]
    return Grid([header, *rows]).evened()


def service_grid(record: Record, firm: str | None = None) -> Grid | None:
    """How far goods travel, and the CO2 of that. None if neither is known."""
    mean, unit = overall_service(rows_of(record.service, firm)), record.wording.distance_unit
    rows, sides = [], record.sides
    if mean[["distance_alone", "distance"]].notna().any():
        rows.append([f"mean distance, {unit}", *(amount(mean[f"distance{end}"], 1e3) for end in sides.values())])
    if rows and record.has_uplift:
        rows += [
            [
                f"demand within {amount(record.parameters[f'{name}_distance'])} {unit}",
                *(percent(mean[name + end]) for end in sides.values()),
            ]
            for name in ("near", "mid")
        ]
    if len(record.co2):
        kilograms = rows_of(record.co2, firm)[["alone", "together"]].sum(skipna=False)
        rows.append(["CO2, kg", *["-"] * record.has_today, *(amount(figure, kilograms.max()) for figure in kilograms)])
    return Grid([["delivery", *sides], *rows]) if rows else None


def dcs_grid(record: Record, most: int | None = None) -> Grid:
    """How full each DC is. If some have no limit, their loads say more than their use."""
    table, words = record.dcs, record.wording
    limited, any_fate = np.isfinite(table["capacity"]), any(map(fate, table.to_dict("records")))
    today = ["load_today"] * record.has_today
    scale = max([*table["capacity"][limited], *table["load"], *table["load_alone"]], default=0)
    loads, uses = (
        [f"{name}_alone", name] * bool(on) for name, on in (("load", today or not limited.all()), ("use", any(limited)))
    )
    header = [
        "DC",
        "owner",
        words.in_units("capacity"),
        *["load today"] * len(today),
        *["load alone", "together"] * bool(loads),
    ]
    header += ["use alone", "together"] * bool(uses) + [""] * any_fate
    rows = [
        [
            dc["dc"],
            owner_text(dc["firm"]),
            capacity_text(dc["capacity"], scale),
            *(amount(dc[name], scale) for name in today + loads),
            *(percent(dc[name] if 0 < dc["capacity"] < math.inf else None) for name in uses),
            *[fate(dc)] * any_fate,
        ]
        for dc in table[:most].to_dict("records")
    ]
    return Grid([header, *rows, *left_out(table, most, len(header))], names=2).evened()


def capacity_text(capacity: float, scale: float) -> str:
    """A capacity, which may be without limit."""
    return "unlimited" if math.isinf(capacity) else amount(capacity, scale)


def payments_grid(record: Record, most: int | None = None) -> Grid | None:
    """Who pays whom, and for which DC if the rule says so. If not all are shown, the largest are."""
    table = record.payments
    if table.empty:
        return None
    by_dc, scale = bool(table["dc"].notna().any()), max(table["amount"].abs().max(), money_scale(record))
    shown = table if most is None else table.loc[table["amount"].nlargest(most).index].sort_index()
    rows = [
        [row.payer, row.payee, *["balance" if pd.isna(row.dc) else row.dc] * by_dc, amount(row.amount, scale)]
        for row in shown.itertuples()
    ]
    header = ["who pays", "whom", *["for"] * by_dc, record.wording.in_money("amount")]
    return Grid([header, *rows, *left_out(table, most, len(header))], names=2 + by_dc).evened()


def tariff_grid(record: Record, most: int | None = None) -> Grid | None:
    """The price list, dearest first. Only the broker's has the guests' bills. DCs that earn nothing share one row."""
    table, words = record.tariff, record.wording
    if table.empty or len(record.structure) == len(record.names):
        return None
    table = table.dropna(subset="firm")  # a landlord is paid its costs, and not by the tariff
    if table.empty:
        return None
    titles = {"rent": words.in_money(f"rent per {words.one_unit}")}
    if "billed" in table:
        table = table.assign(bill=ratio(table["billed"].to_numpy(float), table["hosted"].to_numpy(float)))
        titles |= {"hosted": f"guests' {words.units}", "bill": f"mean bill per {words.one_unit}"}
    figures = table[list(titles)].sort_values(list(titles)[-1], ascending=False, kind="stable")
    cells = figures.apply(lambda column: column.map(partial(amount, scale=100 * column.max())))
    earning = table[["dc", "firm"]].join(cells[cells.ne("0").any(axis=1)], how="right")
    rows = earning[:most].to_numpy().tolist() + left_out(earning, most, earning.shape[1])
    if len(earning) < len(table):
        rest = ("every other DC" if rows else "every DC") + " that you own or use" * (record.audience == "firm")
        rows.append([rest, "", "0", *[""] * (len(titles) - 1)])
    return Grid([["price list", "owner", *titles.values()], *rows], names=2).evened()


def rentals_grid(record: Record, most: int | None = None) -> Grid | None:
    """What each firm puts through each site for rent, and pays its landlord."""
    table, words = record.rentals, record.wording
    if table.empty:
        return None
    names = ["dc", "firm"] if record.firm is None else ["dc"]
    volume, money = 10 * table[["load_alone", "load"]].to_numpy().max(), money_scale(record)
    rows = [
        [
            *(row[name] for name in names),
            *(amount(row[name], volume) for name in ("load_alone", "load")),
            *(amount(row[name], money) for name in ("paid_alone", "paid")),
        ]
        for row in table[:most].to_dict("records")
    ]
    header = [*["site for rent", "firm"][: len(names)], words.in_units("load alone"), "together"]
    header += [words.in_money("paid alone"), "together"]
    return Grid([header, *rows, *left_out(table, most, len(header))], names=len(names)).evened()


def doubts_grid(record: Record, most: int | None = None) -> Grid | None:
    """The coalitions that could still change the answer, those that could matter most first."""
    table = record.doubts
    if table.empty:
        return None
    scale = table["amount"][np.isfinite(table["amount"])].max()
    rows = [
        [
            _cut_short(record, row.coalition),
            row.reason,
            amount(row.amount, scale) if math.isfinite(row.amount) else "not known",
        ]
        for row in table[:most].itertuples()
    ]
    header = ["still in doubt", "why", record.wording.in_money("by at most")]
    return Grid([header, *rows, *left_out(table, most, 3)], names=2).evened()


def _cut_short(record: Record, coalition: str) -> str:
    """A coalition's label, unless it would make the whole table too wide to read."""
    if len(coalition) <= LONGEST_LABEL:
        return coalition
    if coalition == label(record.names):
        return f"all {len(record.names):,} firms"
    first, *others = coalition.split(" + ")
    return f"{first} and {len(others):,} more" if others else first


def left_out(table: pd.DataFrame, most: int | None, width: int) -> Rows:
    """A last row that counts the rows beyond the `most` that are shown, if there are any."""
    if most is None or len(table) <= most:
        return []
    return [[f"and {len(table) - most:,} more", *[""] * (width - 1)]]
