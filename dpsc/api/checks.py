"""The tests of a game and of a split, each with the witness of a "no"."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from dpsc.allocation.methods import totals_of
from dpsc.allocation.payments import LP_ROUNDING
from dpsc.allocation.properties import Breach, balance_breach, convexity_breach, superadditivity_breach
from dpsc.api.totals import as_profits, as_totals, table_within
from dpsc.game.oracle import Oracle
from dpsc.game.players import with_players
from dpsc.game.table import LOWER, UPPER, Table
from dpsc.game.tables.given import label
from dpsc.structure.outcome import Structure, highest
from dpsc.support.formatting import listed
from dpsc.support.layout import as_html


@dataclass(frozen=True, repr=False)
class Check:
    """The answer to a test of a game or of a split. It counts as true or false, and printing it says why.

    Attributes
    ----------
    holds
        Whether the test is passed.
    witness
        If it is not, the coalitions that prove so, as tuples of firms.
    amount
        By how much money they break the condition. It is 0 if the test is passed.
    weights
        For an empty core, the weight of each coalition of the witness.
    """

    holds: bool
    witness: Structure = ()
    amount: float = 0.0
    weights: tuple[float, ...] = ()
    _text: str = field(default="", compare=False)

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return as_html([[self._text]])


def check_superadditive(oracle: Oracle) -> Check:
    name = "subadditive in costs" if oracle.kind == "cost" else "superadditive"
    with table_within(as_totals(oracle), _everyone(oracle)) as table:
        breach = superadditivity_breach(table)
    if breach.amount <= table.tolerance:
        return Check(True, _text=f"The game is {name}: no two groups do better apart than together.")
    pair, size = listed(_labels(table, breach)), table.wording.money(breach.amount)
    return _failed(oracle, table, breach, f"The game is not {name}: {pair} do {size} better apart than together.")


def check_convex(oracle: Oracle) -> Check:
    name, gain = "concave in costs" if oracle.kind == "cost" else "convex", oracle.wording.gain
    with table_within(as_totals(oracle), _everyone(oracle)) as table:
        breach = convexity_breach(table)
    if breach.amount <= table.tolerance:
        return Check(True, _text=f"The game is {name}: no firm adds less to the {gain} when it joins a larger group.")
    first, second = breach.coalitions
    ((firm,), common) = set(first) - set(second), tuple(set(first) & set(second))
    smaller = f"when it joins {label(table.named(common))}" if common else "by itself"
    text = (
        f"The game is not {name}: {table.names[firm]} adds {table.wording.money(breach.amount)} less to the {gain} "
        f"when it joins {label(table.named(second))} than {smaller}."
    )
    return _failed(oracle, table, breach, text)


def check_core(oracle: Oracle) -> Check:
    with table_within(as_totals(oracle), _everyone(oracle)) as table:
        breach = balance_breach(table)
    if breach.amount <= table.tolerance:
        return Check(True, _text="The core is not empty: some split leaves no group better off on its own.")
    parts = (
        f"{name} with weight {Fraction(weight).limit_denominator(10**5)}"
        for name, weight in zip(_labels(table, breach), breach.weights)
    )
    text = (
        f"The core is empty. Take {listed(parts)}: each firm's weights add up to 1, and the weighted totals are "
        f"{table.wording.money(breach.amount)} better than that of all together."
    )
    return _failed(oracle, table, breach, text)


def check_in_core(oracle: Oracle, split: Any) -> Check:
    everyone, words = _everyone(oracle), oracle.wording
    paid = as_profits(oracle, split, "The split", [everyone])
    with table_within(as_totals(oracle), everyone) as table:
        (total,) = totals_of(table, [everyone], "test of the core")
        tolerance = table.tolerance + LP_ROUNDING * abs(table.gains(LOWER)[table.family.index[everyone]])
        if (off := float(abs(paid.sum() - total))) > tolerance:
            text = (
                f"The split is not in the core: it adds up to {words.sign * paid.sum():,.12g}, and the {words.figure} "
                f"of all together is {words.sign * total:,.12g}."
            )
            return _failed(oracle, table, Breach(off, (everyone,)), text)
        tempted = highest(table, lambda: table.pooled_excess(UPPER, paid), above=tolerance)
    if not tempted:
        return Check(True, _text="The split is in the core: no group would be better off on its own.")
    breach = Breach(float(table.pooled_excess(LOWER, paid)[tempted[0]]), (table.family.coalitions[tempted[0]],))
    better = f"would {words.to_gain} {words.money(breach.amount)} on its own"
    return _failed(oracle, table, breach, f"The split is not in the core: {_labels(table, breach)[0]} {better}.")


def _everyone(oracle: Oracle) -> tuple[int, ...]:
    return tuple(range(len(oracle.firms)))


def _labels(table: Table, breach: Breach) -> list[str]:
    return [label(table.named(members)) for members in breach.coalitions]


def _failed(oracle: Oracle, table: Table, breach: Breach, text: str) -> Check:
    witness = tuple(map(table.named, breach.coalitions))
    return with_players(Check(False, witness, breach.amount, breach.weights, text), oracle)
