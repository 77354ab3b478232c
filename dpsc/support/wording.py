"""The words that depend on the run: profits or costs, and the labels of money and volume."""

import math
import re
from dataclasses import dataclass

from dpsc.support.formatting import amount

IN_COSTS = {"most profit": "least cost", "profits": "costs", "profit": "cost", "gains": "savings", "gain": "saving"}
# Any other unit, such as kg or m3, is shown as it was given.
REGULAR = (
    "unit item piece pallet case crate carton parcel bag sack drum barrel container truckload tonne ton litre liter"
)
PLURALS = {unit: f"{unit}s" for unit in REGULAR.split()} | {"box": "boxes"}


@dataclass(frozen=True)
class Wording:
    """How to speak of one game's figures. The default is for profits without labels."""

    figure: str = "profit"  # or "cost"
    currency: str = ""
    unit: str = ""
    distance_unit: str = ""

    @property
    def of_costs(self) -> bool:
        return self.figure == "cost"

    @property
    def sign(self) -> int:
        """It turns a profit into the figure that is shown: itself, or the cost that it stands for."""
        return -1 if self.of_costs else 1

    @property
    def gain(self) -> str:
        return "saving" if self.of_costs else "gain"

    @property
    def to_gain(self) -> str:
        return "save" if self.of_costs else "gain"

    def money(self, value: float, scale: float | None = None, *, signed: bool = False) -> str:
        """A sum with its currency: a symbol goes before the figure, and a name after it.

        >>> Wording(currency="€").money(-1200), Wording(currency="EUR").money(1200, signed=True)
        ('-€1,200', '+1,200 EUR')
        """
        text = amount(value, scale, signed=signed)
        if not self.currency or math.isnan(value):
            return text
        if len(self.currency) == 1 and not self.currency.isalpha():
            digits = text.lstrip("+-")
            return f"{text.removesuffix(digits)}{self.currency}{digits}"
        return f"{text} {self.currency}"

    def difference(self, value: float, scale: float) -> str:
        """A sum as a table of figures the size of `scale` shows it, unless that would round it to 0.

        >>> Wording().difference(196.56, 250_000), Wording().difference(0.25, 250_000)
        ('197', '0.25')
        """
        return self.money(value, None if amount(value, scale) == "0" else max(scale, abs(value)))

    def volume(self, value: float, scale: float | None = None) -> str:
        """A volume with its unit.

        >>> Wording(unit="pallet").volume(30060), Wording(unit="Euro boxes").volume(1), Wording(unit="kg").volume(2)
        ('30,060 pallets', '1 Euro box', '2 kg')
        """
        text = amount(value, scale)
        return f"{text} {self.one_unit if text == '1' else self.units}"

    @property
    def units(self) -> str:
        """The unit of volume in the plural, as in "pallets a year"."""
        return self._unit_as(PLURALS)

    @property
    def one_unit(self) -> str:
        """The unit of volume in a rate, as in "per pallet"."""
        return self._unit_as({plural: one for one, plural in PLURALS.items()})

    def _unit_as(self, forms: dict[str, str]) -> str:
        def changed(last: re.Match[str]) -> str:
            word = last[0]
            form = forms.get(word.lower(), word)
            return form.upper() if word.isupper() else word[0] + form[1:]

        return re.sub(r"\w+$", changed, self.unit or "unit")

    def in_money(self, title: str) -> str:
        """The title of a table or an axis whose figures are money."""
        return f"{title}, {self.currency}" if self.currency else title

    def in_units(self, title: str) -> str:
        """The title of a column or an axis whose figures are volumes."""
        return f"{title}, {self.units}" if self.unit else title

    def adapted(self, phrase: str) -> str:
        """A fixed phrase about profits and gains, as it reads in this run. It must hold no name from the input."""
        if not self.of_costs:
            return phrase
        return re.sub(rf"\b({'|'.join(IN_COSTS)})\b", lambda word: IN_COSTS[word[0]], phrase)
