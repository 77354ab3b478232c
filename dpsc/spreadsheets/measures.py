"""What a header, a title or a note says of the figures: their scale, their period and what they measure.

Each function gives the words that it found, or "".
"""

import re
import unicodedata
from functools import lru_cache

from dpsc.spreadsheets.headers import LONGEST_TITLE

LENGTHS = dict.fromkeys(("mi", "mile", "miles"), "mi") | dict.fromkeys(
    ("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), "km"
)
# Units of goods, each with its spellings. No two measures are the same, but a firm's box may well be its pallet.
MEASURES = {
    "kg": "kgs?|kilos?|kilogram(me)?s?",
    "tonnes": "t|mt|tons?|tonnes?|tonnen|tkm",
    "kilotonnes": "kt|kilotonnes?",
    "grams": "g|grams?",
    "pounds": "lbs?",
    "hundredweights": "cwt",
    "cubic metres": "cbm",
    "cubic feet": "cuft",
    "litres": "l|ltrs?|lit(re|er)s?",
    "hectolitres": "hl|hectolit(re|er)s?",
    "gallons": "gal|gallons?",
}
VEHICLES = {"containers": "containers?|teus?|feus?", "trucks": "trucks?|truckloads?|lorry|lorries|trailers?|ftl|loads?"}
TRIPS = {"trips": "trips?|shipments?|deliver(y|ies)|drops?"}
COUNTS = {
    "pallets": "pallets?|plts?|pal|palett?en?|palettes",
    "cases": "cases?|cs|cartons?|ctns?|box|boxes",
    "dozens": "dozens?|doz",
    "pieces": "pieces?|pcs?|eaches|bottles?",
    "units": "units?|items?",
}
GOODS = MEASURES | VEHICLES | TRIPS | COUNTS


def _word(pattern: str) -> str:
    return rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])"


_ANY_GOODS = "|".join(GOODS.values())
_CURRENCY = (
    "[$€£¥₹]|usd|eur|gbp|chf|sek|nok|dkk|pln|czk|huf|ron|cad|aud|nzd|brl|mxn|zar|inr|jpy|cny|kr|zł|euros?|dollars?"
)
_THOUSAND = r"(?:1[,. ']?000(?:[,. ']?000)?|1e\+?0?[369]|10\^[369])(?:'?s)?(?![\d,.]\d|\d)"
_SCALE = re.compile(
    "|".join(
        [
            _word("thousands?|[mb]illions?|hundreds|lakhs?|crores?|tausend|millionen|milliers?|millones"),
            _word("tsd|thous|thsd|ths|mio|mln|mn|bn|mrd|[tkm](eur|usd|gbp|chf|sek)|(?<!per )cents?|pence|¢"),
            r"(?<![\d,.])(?<!\d )000(?!\d)|\b10*00'?s\b",
            rf"(?:^|[(\[x×*]|\bin) ?{_THOUSAND}|{_THOUSAND}(?= ?(?:[)\]]|{_word(_ANY_GOODS)}))",
            r"(?:\bper|/) ?10+\b",
            # A lone k or m is a scale only next to what it scales.
            r"(?:^|(?<=[(\[])|\bin )(?:k|m|mm|mil|mill)\.?(?=$|[)\],/])",
            _word(rf"(?:k|m|mm|mil|mill)[ .-]?(?:{_CURRENCY}|(?=[a-z]{{3}})(?:{_ANY_GOODS}))|(?:k|mm) (?:t|kg|l)"),
            _word(
                rf"(?:{_CURRENCY})[ ,]*(?:k|m|mm|b)|(?:{_ANY_GOODS}|demand|capacity|costs?|price|qty)[ ,]+(?:k|m|mm)"
            ),
        ]
    )
)
_YEAR = re.compile(
    r"\b(?:(?:12|twelve)[ -]?(?:months?|mos?|mths?)|5[23][ -]?(?:weeks?|wks?)|36[56][ -]?days?|(?:4|four) quarters"
    r"|jan\w*(?: \d+)? ?(?:-|–|to) ?dec\w*|q1 ?(?:-|–|to) ?q4)\b"
)
_SPANS = (
    "months?|mos?|mths?|mnths?|mon|weeks?|wks?|(?:work(?:ing)? ?|business )?days?|quarters?|qtrs?|fortnights?|"
    "half[ -]?years?|half|monat|woche|quartal|mois|semaine|jour|trimestre|mes|semana|d[ií]a|maand"
)
_PERIOD = re.compile(
    "|".join(
        [
            _word("(?:bi-?)?(?:month|week|dai|quarter|hour|fortnight|half-?year|mth|wk|qtr)ly|semi-?annual(?:ly)?|pcm"),
            _word(r"monatlich\w*|wöchentlich\w*|täglich\w*|mensuel\w*|mensual\w*|hebdomadaire|semanal|diari[oa]"),
            rf"(?:\b(?:per|a|each|every|by|one|pro|par|por|al)[ -]|/ ?|\b\d{{1,3}}[ -]?)(?:{_SPANS})\b",
            r"(?:\bper |\bpro |/ ?)(?:hours?|hrs?|shifts?|seasons?|tag)\b",
            r"(?<!\bo)/ ?[mwdqh]\b|\b(?:[2-9]|10|two|three|five)[ -](?:years?|yrs?)\b(?! (?:av|mean))",
        ]
    )
)
_BARE_PERIOD = re.compile(r"(?!mon\b|half\b(?!.year))" + _word(rf"{_SPANS}|p\.?[mw]\.?"))
_PART_OF_YEAR = re.compile(
    _word(
        "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|"
        r"dec(ember)?|q[1-4]|h[12]|(w|wk|week|month) ?\d\d?(?!\d)|ytd|year to date"
    )
    + r"|^20\d\d[-/](0[1-9]|1[0-2])\b"
)
_DATED = re.compile(r"\b(as (of|at)|since|end(ing|ed)?|to|updated|exported|printed|revised|created|annual|yearly)\b")
_OTHER_LENGTH = re.compile(_word("met(re|er)s?|mtrs?|f(ee|oo)?t|yards?|yds?|nmi?|nautical miles?"))
_TIME = re.compile(
    _word(
        "min(ute)?s|h(ou)?rs|sec(ond)?s|days|weeks|duration|(transit|lead|driv(e|ing)|travel|journey|delivery) ?times?"
    )
    + r"|^(transit|times?|hour|hr|day|minute)( ?[(\[]|$)"
)
_BARE = re.compile(r"(?:^|[(\[]|\b(?:in|dist|distances?) )(m|h|hr|s|d|min|sec|second|hh:mm)(?:$|[)\],])")
_MONEY = re.compile(rf"[$€£¥₹]|{_word(_CURRENCY)}")
_GOODS = {name: re.compile(rf"(?<![\w'’&-])(?:{spellings})(?![\w'’&])") for name, spellings in GOODS.items()}


@lru_cache(maxsize=256)
def plain(text: str) -> str:
    """In lower case, and with one spelling for the units whose m or ft means something else alone."""
    text = text[: 2 * LONGEST_TITLE].replace("10³", "1000").replace("10⁶", "1000000").replace("_", " ")
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    text = re.sub(r"\b(m\^?3|cu(\.|bic)? ?m(et(re|er)s?)?)\b", "cbm", text)
    text = re.sub(r"\b(ft\^?3|cu(\.|bic)? ?f(ee|oo)?t)\b", "cuft", text)
    return re.sub(r"\b((m|ft)\^?2|sq(\.|uare)? ?(m(et(re|er)s?)?|f(ee|oo)?t))\b", "area", text)


def _found(pattern: re.Pattern[str], text: str) -> str:
    return match[0].strip("([ ") if (match := pattern.search(plain(text))) else ""


def scale_in(text: str) -> str:
    """
    >>> [scale_in(text) for text in ("k cases", "$'000", "MM units", "km", "m³", "Plan for 2000")]
    ['k cases', '000', 'mm units', '', '', '']
    """
    return _found(_SCALE, text)


def with_whole_years(text: str) -> str:
    """The plain text, with "year" for "12 months" and the like."""
    return _YEAR.sub("year", plain(text))


def period_in(text: str, *, is_unit: bool = False) -> str:
    """A period other than a year. In a unit, the bare word "month" is one too.

    >>> [period_in(text) for text in ("units/mo", "Weekly demand", "last 12 months", "per year")]
    ['/mo', 'weekly', '', '']
    """
    text = with_whole_years(text)
    return _found(_PERIOD, text) or (_found(_BARE_PERIOD, text) if is_unit else "")


def part_of_year_in(text: str) -> str:
    """A month or a quarter by its name, unless it only dates the figures."""
    text = _YEAR.sub("yearly", plain(text))
    return "" if _DATED.search(text.replace("year to date", "ytd")) else _found(_PART_OF_YEAR, text)


def lengths_in(text: str) -> set[str]:
    """Which of mi and km are named."""
    words = re.findall(r"[^\W\d]+", plain(text).replace("nautical mile", ""))
    return {LENGTHS[word] for word in words if word in LENGTHS}


def other_length_in(text: str) -> str:
    return _found(_OTHER_LENGTH, text) or ("m" if "m" in _BARE.findall(plain(text)) else "")


def time_in(text: str) -> str:
    return _found(_TIME, text) or next((word for word in _BARE.findall(plain(text)) if word != "m"), "")


def money_in(text: str) -> str:
    return _found(_MONEY, text)


def goods_in(text: str) -> str:
    """The usual name of the first unit of goods in the text. "Units" gives way to any other.

    >>> goods_in("$/t"), goods_in("pallets of 40 cases"), goods_in("unit: kg")
    ('tonnes', 'pallets', 'kg')
    """
    text = plain(text)
    starts = {name: match.start() for name, pattern in _GOODS.items() if (match := pattern.search(text))}
    return min(starts, key=lambda name: (name == "units", starts[name]), default="")


def caution(title: str) -> str:
    """What to add to the advice to rename something, where that would drop a unit from its name."""
    if words := scale_in(title) or period_in(title, is_unit=True) or part_of_year_in(title):
        return f' But "{title}" says "{words}": first convert its figures to single units and a whole year.'
    if words := other_length_in(title) or min(lengths_in(title), default=""):
        return f' But "{title}" says "{words}": first convert its figures, unless that is the distance_unit.'
    if goods_in(title) in MEASURES:
        return " Keep its unit, in brackets, so that it can be checked against the other tables."
    return ""
