"""Writing a Pyomo model as an LP or MPS file, under labels that people and solvers can both read."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

from dpsc.solvers.lptext import lp_text
from dpsc.solvers.matrix import Matrix, matrix_of, with_constant
from dpsc.solvers.mpstext import mps_text
from dpsc.solvers.program import Program
from dpsc.support.errors import InputError
from dpsc.support.output import PathLike, as_path, check_target, signature, write_file

KIND = "model"
# A solver picks its reader by the ending, and could not read LP text under one of these.
OTHER_FORMATS = re.compile(r"\.(nl|gms|bar|osil|sav|cip|rew|mod|mps\.(gz|bz2|xz|zip|7z))$", re.IGNORECASE)
LONGEST_NAME = 24
LONGEST_LABEL = 84  # CBC takes 100 characters, and suffixes may follow
# The format's own words, and starts that a reader would take for a number.
RESERVED = re.compile(
    r"(min|max)(imi[sz]e|imum)?$|(st|subject|such|bounds?|free|end|bin(ary|aries)?|gen(erals?)?|int(egers?)?"
    r"|semis?|sos)$|inf|nan|e(\d|$)|\d",
    re.IGNORECASE,
)
# Latin letters that are not a plain letter with an accent.
_SPELT = "ß ss æ ae Æ AE œ oe Œ OE ø o Ø O ł l Ł L đ d Đ D ð d Ð D þ th Þ Th ı i".split()  # noqa: SIM905
SPELLINGS = dict(zip(_SPELT[::2], _SPELT[1::2]))


def write_lp(model: Any, path: PathLike, *, force: bool = False) -> None:
    """Write a linear Pyomo model as an LP or MPS file, with labels such as `serve(Acme,Sao_Paulo,DC_1)`.

    Labels are ASCII: accents are dropped, other scripts become code points (`u6771`), long names are cut,
    and names that then read alike get `~2`, `~3`. The same model always gives the same bytes.

    Parameters
    ----------
    model : pyomo.core.ConcreteModel
        A model with one active objective and linear rows, such as `dpsc.assignment_model` makes.
    path : str or path
        The file to write, whole or not at all. If it ends in .mps, it gets the free MPS format. There a maximum
        is written as the minimum of its negative, since not every solver reads a sense from such a file.
    force : bool, default False
        Whether to overwrite a file that dpsc did not write.

    Raises
    ------
    InputError
        If the file would be lost or cannot be written, if its ending names another format, or if the format cannot
        hold a part of the model: a nonlinear term, a domain with holes, or a component such as a Disjunction that
        was not transformed.
    """
    target = as_path(path)
    if ending := OTHER_FORMATS.search(target.name):
        raise InputError(f"{target}: write_lp does not write {ending[0]} files. End the name in .lp or .mps.")
    check_target(target, KIND, folder=False, tables=(), force=force)
    matrix = matrix_of(model)
    program = with_constant(matrix.program, matrix.sign * matrix.constant)
    write_file(target, model_bytes(matrix, program, matrix.sign, KIND, mps=target.suffix.lower() == ".mps"))


def model_bytes(matrix: Matrix, program: Program, sign: int, kind: str, *, mps: bool) -> bytes:
    """The program as a file, under the names of the model that it came from. With `sign` −1 it stands for a maximum."""
    parts = [(_path(part), _index(part)) for part in (matrix.objective, *matrix.constraints, *matrix.variables)]
    objective, *labels = _labels([*parts, ("constant", ())])
    rows, columns = labels[: len(program.row_upper)], labels[len(program.row_upper) :]
    mark = f'"generator": "{signature(kind)}"'
    if mps:
        note = "* The model is a maximum. Its objective is written here with the sign reversed.\n" * (sign < 0)
        text = f"* {mark}\n{note}" + mps_text(program, objective, columns, rows)
    else:
        text = f"\\ {mark}\n\n" + lp_text(program, objective, columns, rows, sign)
    return text.encode("ascii")


def _path(part: Any) -> str:
    return str(part.parent_component().getname(fully_qualified=True))


def _index(part: Any) -> tuple[str, ...]:
    index = part.index()
    return () if index is None else tuple(map(str, index if isinstance(index, tuple) else [index]))


def _labels(parts: list[tuple[str, tuple[str, ...]]]) -> list[str]:
    # A name reads the same in every label, and one that needs no cleaning stays as it is.
    names = sorted({name for _, index in parts for name in index}, key=lambda name: (_cut(name) != name, name))
    short = dict(zip(names, _unique(map(_cut, names))))
    stems = {stem: _stem(stem) for stem in {stem for stem, _ in parts}}
    return _unique(
        f"{stems[stem]}({','.join(short[name] for name in index)}"[:LONGEST_LABEL] + ")" if index else stems[stem]
        for stem, index in parts
    )


def _stem(name: str) -> str:
    stem = _cut(name)
    return f"_{stem}" if RESERVED.match(stem) else stem


def _cut(name: str) -> str:
    letters = "".join(map(_ascii, unicodedata.normalize("NFKD", name)))
    return re.sub("_+", "_", letters).strip("_")[:LONGEST_NAME] or "_"


def _ascii(letter: str) -> str:
    if unicodedata.combining(letter):
        return ""
    if not letter.isalnum():
        return "_"
    return letter if letter.isascii() else SPELLINGS.get(letter, f"u{ord(letter):04x}")


def _unique(labels: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for label in labels:
        seen[label] += 1
        unique.append(label if seen[label] == 1 else f"{label}~{seen[label]}")
    return unique
