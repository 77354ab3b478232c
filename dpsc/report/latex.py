"""A table as LaTeX."""

import math
from numbers import Integral, Real

import numpy as np
import pandas as pd

from dpsc.support.errors import InputError, whole

# Under LaTeX's default fonts | < > print as other signs, and a [ or * that starts a row is read as part of the \\.
ESCAPES = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}", "\n": " "}
)


def latex_table(table: pd.DataFrame, *, digits: int = 3, caption: str | None = None, label: str | None = None) -> str:
    r"""Write any table as LaTeX for the booktabs package. Text is escaped, and a missing figure becomes a dash.

    Parameters
    ----------
    table
        Such as `dpsc.shifted_means` gives. An index that only numbers the rows is left out.
    digits
        The significant digits of each column's largest number. No number loses a digit before its point.
    caption, label
        LaTeX of your own. With either, the `tabular` is put in a `table` float.

    Returns
    -------
    str

    Examples
    --------
    >>> print(latex_table(pd.DataFrame({"solver": ["highs", "scip"], "cpu_seconds": [12.34, None]})))
    \begin{tabular}{lr}
    \toprule
    solver & cpu\_seconds \\
    \midrule
    highs & 12.3 \\
    scip & -- \\
    \bottomrule
    \end{tabular}
    """
    if not isinstance(table, pd.DataFrame):
        if isinstance(table, pd.Series):
            raise InputError("table is a Series. Give table.to_frame().")
        raise InputError(f"table is {table!r:.80}. Give a pandas DataFrame.")
    digits, index = whole("digits", digits), table.index
    levels = [] if index.names == [None] and index.dtype.kind in "iu" else range(index.nlevels)
    columns = [(index.names[at], index.get_level_values(at).tolist()) for at in levels]
    columns += [(name, column.tolist()) for name, column in table.items()]
    sides = "".join("r" if any(map(_is_number, cells)) else "l" for _, cells in columns)
    texts = ([_text(name), *_cells(cells, digits)] for name, cells in columns)
    head, *rows = [" & ".join(row) + r" \\" for row in zip(*texts)] or [""]
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]
    if titles := [rf"\{command}{{{text}}}" for command, text in (("caption", caption), ("label", label)) if text]:
        lines = [r"\begin{table}", r"\centering", *titles, *lines, r"\end{table}"]
    return "\n".join(lines)


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool) and not math.isnan(cell)


def _cells(cells: list[object], digits: int) -> list[str]:
    """The numbers of a column get the same decimals, so that their points line up."""
    numbers = {at: float(cell) for at, cell in enumerate(cells) if isinstance(cell, Real) and _is_number(cell)}
    largest = max((abs(number) for number in numbers.values() if math.isfinite(number)), default=0)
    counts = all(isinstance(cells[at], Integral) for at in numbers)
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 0) if largest and not counts else 0

    def written(at: int, cell: object) -> str:
        if at not in numbers:
            return "--" if pd.api.types.is_scalar(cell) and pd.isna(cell) else _text(cell)
        return f"{numbers[at]:z,.{decimals}f}".replace("-", "$-$").replace("inf", r"$\infty$")

    return [written(at, cell) for at, cell in enumerate(cells)]


def _text(cell: object) -> str:
    if isinstance(cell, tuple):
        return ", ".join(filter(None, map(_text, cell)))
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    return "" if cell is None else str(cell).translate(ESCAPES)
