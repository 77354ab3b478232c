"""From bytes to text: Unicode where a file is, and else the likeliest Windows code page."""

import codecs
import re
import unicodedata
from collections.abc import Mapping

from dpsc.spreadsheets.sheets import Findings
from dpsc.support.errors import InputError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 932, 936, 949, 950, 874)]
# Of older Macs, DOS and Unix. They are too rare to guess, and are taken only where names then match another file's.
RARE_PAGES = ["mac_roman", "cp850", "cp437", "cp852", "iso8859_2", "iso8859_15", "mac_latin2", "cp866", "koi8_r"]
FOREIGN_WORD = re.compile(r"[^\s,;\"|\x80-\U0010ffff]{0,40}[^\x00-\x7f][^\s,;\"|]*")
SAVE_AGAIN = 'Save it as "CSV UTF-8".'


def decode_files(raw: Mapping[str, bytes], encoding: str | None, found: Findings) -> dict[str, str]:
    """The text of each file, by its name. A file whose problem was noted is left out."""
    if encoding is not None:
        _check_encoding(encoding)
    texts = {name: text for name, content in raw.items() if (text := _unicode(content)) is not None}
    legacy = {name: content for name, content in raw.items() if name not in texts}
    for name, content in list(legacy.items()):
        if damage := _damage(name, content, named=encoding is not None):
            found.problems.append(damage)
            del legacy[name]
    if not legacy:
        return texts
    known = _foreign_words("\n".join(texts.values()))
    usual = encoding or _code_page(b"\n".join(legacy.values()), known)
    for name, content in legacy.items():
        page = encoding or _matching_page(content, known, usual)
        try:
            texts[name] = content.decode(page)
        except UnicodeError:
            found.problems.append(f"{name} is neither UTF-8 nor {page}. {SAVE_AGAIN}")
            continue
        if not encoding and (word := FOREIGN_WORD.search(texts[name])) and _foreign_words(texts[name]) - known:
            found.warnings.append(
                f'{name} is not UTF-8, and was read as {page}, which gives "{word[0][:60]}". '
                'If that is wrong, save it as "CSV UTF-8" or pass --encoding (encoding= in Python).'
            )
    return texts


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f'encoding "{encoding}" is not known. Give one such as cp1252.') from error


def _unicode(content: bytes) -> str | None:
    encoding = next((name for mark, name in MARKS.items() if content.startswith(mark)), "utf-8")
    head = content[:400].rstrip(b"\x00")
    if encoding == "utf-8" and head.count(0) > len(head) / 5:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None


def _damage(name: str, content: bytes, *, named: bool) -> str:
    """Why no code page can be right for a file that is not valid Unicode."""
    if content.startswith(tuple(MARKS)):
        return f"{name} is marked as Unicode but is damaged. {SAVE_AGAIN}"
    if b"\x00" in content.rstrip(b"\x00"):
        return f"{name} is not a text file. {SAVE_AGAIN}"
    text = content.decode("utf-8", "replace")
    # In a code page an accent within a Latin word is hardly ever valid UTF-8 by chance.
    if not named and re.search(r"[A-Za-z][À-ÿ][a-z]|[A-Za-z]{2}[À-ÿ]|[À-ÿ][a-z]{2}", text):
        row = len(text[: text.index("\ufffd") + 1].splitlines())
        return f"{name}, row {row}: a letter here is not UTF-8, though others are. Type it again."
    return ""


def _foreign_words(text: str) -> set[str]:
    lines = "\n".join(line for line in text.split("\n") if not line.isascii())
    return set(FOREIGN_WORD.findall(unicodedata.normalize("NFC", lines).casefold()))


def _sample(content: bytes) -> bytes:
    words = re.split(rb"[\r\n,;\t\"]+", content)
    return b" ".join(list(dict.fromkeys(word for word in words if not word.isascii()))[:5000])


def _readings(sample: bytes, pages: list[str]) -> dict[str, str]:
    return {page: text for page in pages if "\ufffd" not in (text := sample.decode(page, "replace"))}


def _matching_page(content: bytes, known: set[str], usual: str) -> str:
    """The code page under which one file has the most of the known words. A tie goes to the usual one."""
    readings = _readings(_sample(content), [usual, *CODE_PAGES, *RARE_PAGES]) if known else {}
    shared = {page: len(known & _foreign_words(text)) for page, text in readings.items()}
    return max(shared, key=shared.__getitem__) if any(shared.values()) else usual


def _code_page(content: bytes, known: set[str]) -> str:
    """The code page that gives the words known from the Unicode files, or else the likeliest text."""
    from charset_normalizer import from_bytes

    sample = _sample(content)
    readings = _readings(sample, CODE_PAGES)
    shared = {page: len(known & _foreign_words(text)) for page, text in readings.items()}
    pages = [page for page in readings if shared[page] == max(shared.values())]
    # A few short names are too little for statistics, so their look comes first.
    if not pages or (pages[0] == "cp1252" and _looks_western(readings["cp1252"])):
        return "cp1252"
    pages = [page for page in pages if _looks_capitalised(readings[page])] or pages
    best = from_bytes(sample, cp_isolation=pages, threshold=1.0).best()
    return best.encoding if best else pages[0]


def _looks_western(text: str) -> bool:
    run_of_accents = r"[^\x00-\x7f\s]{3}"
    sign_in_a_word = r"[^\W\d][¡-¬®-³µ¶¸-¿×÷]+[^\W\d]|[£¥¯¹³][a-zà-ÿ]"
    return not re.search(f"{run_of_accents}|{sign_in_a_word}", text)


def _looks_capitalised(text: str) -> bool:
    """Whether the text reads as Cyrillic or Greek names: each word a capital, then small letters."""
    if re.search(r"[A-Za-z][^\x00-\x7f]|[^\x00-\x7f][A-Za-z]", text):
        return False
    words = re.findall(r"[^\x00-\x7f]+", text)
    return all(re.fullmatch(r"[Ѐ-ЯҐ]?[а-џґ]*|[Ά-Ϋ]?[ά-ώ]*", word) for word in words) and text != text.lower()
