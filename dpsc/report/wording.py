"""The words that depend on the run: profits or costs, and the labels of money and volume."""

import math
import re
from dataclasses import dataclass

from dpsc.report.record import Record
from dpsc.support.words import amount

IN_COSTS = {"most profit": "least cost", "profits": "costs", "profit": "cost", "gains": "savings", "gain": "saving"}
# Units that take an s in the plural. Any other label, such as kg, is shown as it was given.
COUNTED_UNITS = ("unit", "pallet", "case", "crate", "carton", "parcel", "container", "tonne", "ton", "litre", "liter")


@dataclass(frozen=True)
class Wording:
    """`sign` turns a profit into the figure that is shown: itself, or the cost that it stands for."""

    sign: int
    figure: str
    """"profit" or "cost"."""
    gain: str
    """"gain" or "saving"."""
    to_gain: str
    """"gain" or "save"."""
    currency: str
    unit: str
    distance_unit: str

    def money(self, value: float, scale: float | None = None, *, signed: bool = False) -> str:
        """A sum with its currency: a symbol goes before the figure, and a name after it."""
        text = amount(value, scale, signed=signed)
        if not self.currency or math.isnan(value):
            return text
        if len(self.currency) == 1 and not self.currency.isalpha():
            digits = text.lstrip("+-")
            return f"{text.removesuffix(digits)}{self.currency}{digits}"
        return f"{text} {self.currency}"

    @property
    def units(self) -> str:
        """The unit of volume after a figure, as in "40 pallets"."""
        return f"{self.one_unit}s" if self.one_unit in COUNTED_UNITS else self.unit

    @property
    def one_unit(self) -> str:
        """The unit of volume in a rate, as in "per pallet"."""
        return self.unit[:-1] if self.unit.endswith("s") and self.unit[:-1] in COUNTED_UNITS else self.unit or "unit"

    def in_money(self, title: str) -> str:
        """The title of a table or an axis whose figures are money."""
        return f"{title}, {self.currency}" if self.currency else title

    def in_units(self, title: str) -> str:
        """The title of a column or an axis whose figures are volumes."""
        return f"{title}, {self.units}" if self.unit else title

    def adapted(self, phrase: str) -> str:
        """A fixed phrase about profits and gains, as it reads in this run. It must hold no name from the input."""
        if self.sign > 0:
            return phrase
        return re.sub(rf"\b({'|'.join(IN_COSTS)})\b", lambda word: IN_COSTS[word[0]], phrase)


def wording_of(record: Record) -> Wording:
    """The words for this record."""
    currency, unit, distance = (str(record.parameters.get(n) or "") for n in ("currency", "unit", "distance_unit"))
    if record.of_costs:
        return Wording(-1, "cost", "saving", "save", currency, unit, distance)
    return Wording(1, "profit", "gain", "gain", currency, unit, distance)


def share_text(fraction: float) -> str:
    """A share that the user gave, with all its digits.

    >>> share_text(0.01), share_text(0.00025)
    ('1%', '0.025%')
    """
    return f"{100 * fraction:.6g}%"
