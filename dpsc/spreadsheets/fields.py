"""What a caller tells the readers about a column that it wants."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal

from dpsc.spreadsheets.headers import key


@dataclass(frozen=True, eq=False)
class Field:
    """How a column may be headed, and how its numbers may be written.

    Parameters
    ----------
    name
        The column's own title, which wins over its synonyms.
    synonyms
        Other titles, with spaces between them and none within.
    stand_ins
        Vaguer titles, which count only where the table has no other for the column.
    required
        Whether a table without the column is refused.
    usual
        Whether most tables have it, so that a title which resembles it is probably a slip.
    form
        A fraction may be written as 20%, and a latitude or longitude as 75.5° W. A "mixed" column has
        both numbers and words, and a "switch" has yes and no.
    size
        Whether 1.234 may well mean a thousand and more ("large"), or never does ("small").
    words
        Words in lower case that stand for a number. NaN stands for an empty cell.
    mend
        What to ask for in place of a cell that cannot be read.
    mentions
        A pattern. Found in the corner of a matrix, it says that the figures are of this column.
    """

    name: str
    _: KW_ONLY
    synonyms: str = ""
    stand_ins: str = ""
    required: bool = False
    usual: bool = False
    form: Literal["amount", "fraction", "coordinate", "latitude", "longitude", "text", "mixed", "switch"] = "amount"
    size: Literal["small", "any", "large"] = "any"
    words: Mapping[str, float] = field(default_factory=dict)
    mend: str = "Give a plain number"
    mentions: str = ""

    @cached_property
    def spellings(self) -> frozenset[str]:
        """The keys of all its titles."""
        return frozenset(map(key, [self.name, *self.synonyms.split()]))

    @property
    def is_numeric(self) -> bool:
        return self.form != "text"

    @property
    def in_degrees(self) -> bool:
        return self.form in ("latitude", "longitude")

    @property
    def is_coordinate(self) -> bool:
        return self.in_degrees or self.form == "coordinate"
