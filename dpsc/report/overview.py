"""The joint record in words: what all the firms may read together."""

import pandas as pd

from dpsc.report import summary
from dpsc.report.record import Record
from dpsc.report.summary import Headline
from dpsc.support.formatting import amount, few, percent
from dpsc.support.layout import Block, Grid

NOTICE = "For all the firms. It holds no figure of any single firm."
WITHHELD = (
    "A sum is given only where three firms or more add to it, and no two of them make up nearly all of it. "
    "Otherwise a firm could subtract its own figure and learn a rival's. Each firm's own report has its figures."
)


def overview(record: Record) -> list[Block]:
    """What printing the joint report shows."""
    opening = [*summary.who_joins(record), *benefit(record), *summary.standing(record)]
    blocks: list[Block] = [[NOTICE], opening, *sums_grids(record), [WITHHELD], summary.rules(record)]
    return [block for block in blocks if block]


def benefit(record: Record) -> list[str]:
    """What the firms gain together, as far as that may be said."""
    if record.sums.empty:
        return []
    total, words, counted_in = _total(record), record.wording, record.sums["firms"].map(len).sum()
    if counted_in == _joined(record):
        who = f"Together these {counted_in:,} firms" if counted_in < len(record.names) else "Together they"
    else:
        who = f"The {counted_in:,} firms whose sums are given below"
    share = _share(record, total)
    against = f", which is {percent(share)} of their {_base(record)}" if pd.notna(share) else ""
    change = words.money(total["change"], 10 * total["change"])
    return [f"{who} {words.to_gain} {change}{' a year' * record.has_network}{against}."]


def headlines(record: Record) -> list[Headline]:
    """The few figures that stand out at the top of the page, each with its meaning."""
    found = []
    if len(record.sums):
        total = _total(record)
        change = record.wording.money(total["change"], 10 * total["change"])
        found.append(Headline(change, ("saved" if record.of_costs else "gained") + " a year" * record.has_network))
        if pd.notna(share := _share(record, total)):
            found.append(Headline(percent(share), f"of their {_base(record)}"))
        if abs(co2 := total["co2_saved"]) > 0:
            found.append(summary.co2_headline(f"{amount(abs(co2))} kg", co2))
    joined = _joined(record)
    return [*found, Headline(f"{joined} of {len(record.names)}", "firms collaborate")] if joined else []


def sums_grids(record: Record) -> list[Grid]:
    """A small table for each group of firms whose sums may be shown."""
    words, grids = record.wording, []
    for _, sums in record.sums.iterrows():
        scale = sums[["alone", "profit", "change"]].abs().max()
        rows = [
            [f"{words.figure} alone", words.money(words.sign * sums["alone"], scale)],
            [f"{words.figure} together", words.money(words.sign * sums["profit"], scale)],
            [words.gain, words.money(sums["change"], scale)],
            [f"as a share of their {_base(record)}", percent(_share(record, sums))],
            ["change in CO2, kg", amount(-sums["co2_saved"], signed=True)],
        ]
        title = few(sums["firms"]) + ("" if sums["firms"] in record.structure else ", in pairs")
        grids.append(Grid([[title, "sum"], *(row for row in rows if row[1] != "-")]))
    return grids


def _joined(record: Record) -> int:
    return sum(len(members) for members in record.structure if members[1:])


def _total(record: Record) -> pd.Series:
    return record.sums.drop(columns="firms").astype(float).sum(skipna=False)


def _base(record: Record) -> str:
    return "logistics costs" if record.has_network else f"{record.wording.figure}s alone"


def _share(record: Record, sums: pd.Series) -> float:
    base = sums["logistics_alone"] if record.has_network else abs(sums["alone"])
    return float(sums["change"] / base) if base > 0 else float("nan")
