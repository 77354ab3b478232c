"""The words of a header that are not understood.

No list could hold every word that changes what figures mean. So the lists here hold those that do not, and the caller
names the rest. A word that is missing from them costs a needless warning, and never a wrong answer.
"""

import re

from dpsc.spreadsheets.measures import LENGTHS, goods_in, money_in, with_whole_years
from dpsc.spreadsheets.unseen import some

MONEY, GOODS, LENGTH, YEAR = "<money>", "<goods>", "<length>", "<year>"
# What the rows and columns of a table may stand for.
SITES = (
    "dc zone customer warehouse depot firm company supplier origin destination o d site town city region store lane "
    "route distribution centre center location name id code postcode zip"
)
CARRIAGE = "freight delivery transport transportation shipping haulage road driving inbound outbound"
_NEUTRAL = (
    "a an the and of for from to by in on at per each one 0 1 matrix table figure amount number "
    "last past base actual forecast plan planned estimate estimated est expected average avg mean approx optional"
)
_YEARLY = re.compile("years?|yrs?|y|pa|annum|annual(ly)?|yearly")
# Words that only date the figures, or say how they were found.
_ASIDES = re.compile(
    r"\bas (of|at) [^,;)]*|\b\d-year (average|mean)\b|\bbase case\b|\bfy ?\d\d(/\d\d)?\b|\b(us|r|c|a)(?= ?\$| dollar)"
    r"|\b(before|ex\w*\.?|net of) (\d+ ?% )?vat\b"
)
_YEARS = re.compile(r"(?:\bfy ?|\b)20(\d\d)(?: ?(?:[/–-]|to) ?(?:20)?(\d\d))?\b")
_WORD = re.compile(r"[^\W\d]\w*|\d+|[$€£¥₹%/]")


def words_of(text: str) -> list[str]:
    """
    >>> words_of("EUR/pallet p.a., FY2026")
    ['eur', 'per', 'pallet', 'year']
    """
    text = re.sub(r"\bp\. ?a\b\.?|(?<=/)a\b", "year", with_whole_years(text))
    # One year only dates the figures, and so do two in a row, which name a financial year.
    text = _YEARS.sub(lambda years: years[0] if years[2] and int(years[2]) != int(years[1]) + 1 else " ", text)
    return ["per" if word == "/" else word for word in _WORD.findall(_ASIDES.sub(" ", text))]


def senses_of(word: str) -> set[str]:
    """The word, its singular, and what it measures if it is a unit."""
    kinds = {MONEY: money_in(word), GOODS: goods_in(word), LENGTH: word in LENGTHS, YEAR: _YEARLY.fullmatch(word)}
    return {word, word.removesuffix("s"), *(kind for kind, fits in kinds.items() if fits)}


def named(words: list[str], text: str) -> str:
    """The sentence that names them.

    >>> named(["once"], "EUR, once")
    '"once" in "EUR, once" was not understood.'
    """
    if words == words_of(text):
        return f'"{text[:80]}" was not understood.'
    quoted = some(f'"{word}"' for word in dict.fromkeys(words))
    return f'{quoted} in "{text[:80]}" {"were" if len(set(words)) > 1 else "was"} not understood.'


def not_understood(text: str, known: str) -> list[str]:
    """The words that are not known to be true of the figures. `known` has the senses that are, with spaces between.

    >>> not_understood("EUR a year, one-off", MONEY)
    ['year', 'off']
    """
    senses = {*known.split(), *_NEUTRAL.split()}
    return [word for word in words_of(text) if senses.isdisjoint(senses_of(word))]
