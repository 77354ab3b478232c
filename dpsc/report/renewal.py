"""A renewed deal beside what the signed one would give on the same demand."""

import math

from dpsc.report.record import Record
from dpsc.report.tables import money_scale
from dpsc.support.formatting import amount
from dpsc.support.layout import Grid


def firms_grid(record: Record) -> Grid | None:
    """For the broker. A firm that was not in the signed deal has no row."""
    if "signed" not in record.firms or (table := record.firms.dropna(subset="signed")).empty:
        return None
    words, scale = record.wording, money_scale(record)
    rows = [
        [
            row.firm,
            *(amount(words.sign * figure, scale) for figure in (row.signed, row.profit)),
            amount(row.profit - row.signed, scale, signed=True),
        ]
        for row in table.itertuples()
    ]
    return Grid([["renewal", words.in_money(f"{words.figure} as signed"), "as renewed", words.gain], *rows]).evened()


def own(record: Record) -> list[str]:
    """For one firm."""
    firm, words, scale = record.firms.iloc[0], record.wording, money_scale(record)
    if math.isnan(signed := firm.get("signed", math.nan)):
        return []
    change = firm["profit"] - signed
    effect = f"{words.money(abs(change), scale)} a year {'better' if change > 0 else 'worse'} off"
    return [
        f"On this demand, the deal that you signed would make your {words.figure} "
        f"{words.money(words.sign * signed, scale)}.",
        f"This one leaves you {'as well off' if amount(change, scale) == '0' else effect}.",
    ]
