"""A sweep, or a comparison of the sharing rules, in words and tables."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from dpsc.report.runs import (
    GAIN_OF,
    NOT_REACHED,
    Runs,
    by_firm_grid,
    firms_grid,
    in_brief,
    is_fraction,
    stop_line,
    yes_or_no,
)
from dpsc.report.whatif import WhatIf
from dpsc.support.formatting import amount, listed, partition, percent
from dpsc.support.layout import Block, Grid
from dpsc.support.wording import Wording


def sweep_report(
    table: pd.DataFrame, swept: list[str], firms: Sequence[str], words: Wording, stopped: str | None
) -> WhatIf:
    """From the table of `dpsc.sweep` with `by_firm`. `swept` names the columns that vary."""
    values = pd.DataFrame({name: list(map(_value_text, table[name])) for name in swept})
    labels = [", ".join(row) for row in values.to_numpy()]
    runs = _runs(table, ", ".join(swept), labels, firms, None if swept[1:] else _places(labels))
    shown, key = _with_key(table[["structure", f"total_{words.figure}", "gain", "stable", "proven"]], "row")
    grid = _grid(shown, words)
    rows = [[*own, *rest] for own, rest in zip([swept, *values.to_numpy()], grid.rows)]
    reached = table["problem"] != NOT_REACHED
    problems = [
        f"At {', '.join(map(' '.join, zip(swept, own)))}: {in_brief(problem)}"
        for own, problem in zip(values[reached].to_numpy(), table["problem"][reached])
        if pd.notna(problem)
    ]
    lines = [*stop_line(stopped, reached.sum(), len(table), "row"), *key]
    blocks: list[Block] = [lines, Grid(rows, len(swept) + grid.names), problems, firms_grid(runs, words)]
    written = table.assign(**{name: values[name] for name in swept if name == "forbid"})
    facts = {"swept": swept, "stopped": stopped}
    return WhatIf(f"A sweep of {listed(swept)}", blocks, {"rows": written}, facts, runs, words)


def rules_report(table: pd.DataFrame, alone: pd.Series, count: int, words: Wording, stopped: str | None) -> WhatIf:
    """From the table of `dpsc.compare_rules`, with any columns. `count` is the number of rules that were asked for."""
    lines = stop_line(stopped, len(table), count, "rule")
    # A firm that has the name of another column is told from it by a suffix.
    columns = {firm: f"{firm} (firm)" if f"{firm} (firm)" in table else firm for firm in alone.index}
    gains = {GAIN_OF + firm: (table[own] - alone[firm]) / (abs(alone[firm]) or np.nan) for firm, own in columns.items()}
    told = table.reindex(columns=["sharing", "problem"]).dropna()
    problems = [f"{rule}: {problem}" for rule, problem in told.to_numpy()]
    hidden = [*columns.values(), *table.columns.intersection(["problem", *["total_profit"] * ("total_cost" in table)])]
    shown, key = _with_key(table.drop(columns=hidden), "rule")
    table = table.join(pd.DataFrame(gains))
    runs = _runs(table, "rule", list(table.iloc[:, 0]), list(alone.index))
    paid = table[list(columns.values())].set_axis(runs.gains.columns, axis=1).set_axis(runs.gains.index)
    figures = words.sign * pd.concat([alone.to_frame("alone").T, paid]).astype(float)
    amounts = by_firm_grid(figures, words.figure, "rule", partial(amount, scale=figures.abs().max().max()))
    grid: Block = _grid(shown, words) if len(shown) else []
    blocks: list[Block] = [[*lines, *key], grid, problems, firms_grid(runs, words), amounts]
    return WhatIf("The sharing rules side by side", blocks, {"rows": table}, {"stopped": stopped}, runs, words)


def _with_key(table: pd.DataFrame, noun: str) -> tuple[pd.DataFrame, list[str]]:
    """A structure is too long for a cell. So each gets a number, and lines that say what the numbers stand for."""
    answered = table["structure"].dropna()
    numbers = {structure: str(number) for number, structure in enumerate(answered.unique(), 1)}
    if len(numbers) < 2:
        which = f"Every {noun}{' with an answer' * (len(answered) < len(table))}"
        return table.drop(columns="structure"), [f"{which} has the structure {structure}." for structure in numbers]
    key = [f"Structure {number}: {structure}" for structure, number in numbers.items()]
    lead = f"The {noun}s have {len(numbers)} different structures. Firms joined by + work together."
    return table.assign(structure=table["structure"].map(numbers)), [lead, *key]


def _runs(
    table: pd.DataFrame, subject: str, labels: list[str], firms: Sequence[str], places: Sequence[float] | None = None
) -> Runs:
    gains = table[[GAIN_OF + firm for firm in firms]].set_axis(firms, axis=1).set_axis(labels)
    return Runs(subject, gains.astype(float), table["gain"].astype(float).tolist(), places)


def _places(labels: list[str]) -> list[float] | None:
    """The values as numbers, if there are three or more, and either all or none are percentages."""
    if len(set(labels)) < 3 or len({label.endswith("%") for label in labels}) > 1:
        return None
    try:
        places = [float(label.removesuffix("%").replace(",", "." if label.endswith("%") else "")) for label in labels]
    except ValueError:
        return None
    return places if np.isfinite(places).all() else None


def _value_text(value: object) -> str:
    if isinstance(value, float | np.floating | int | np.integer) and not pd.isna(value):
        return f"{value:,.12g}"
    if isinstance(value, list | tuple):  # groups of rivals
        return partition(value) or "none"
    return "none" if pd.isna(value) else str(value)


def _grid(table: pd.DataFrame, words: Wording) -> Grid:
    """Any table of runs. Its columns of text come first."""
    texts, figures = dict[str, list[str]](), dict[str, list[str]]()
    for name, cells in table.items():
        known, title = cells.dropna().tolist(), words.gain if name == "gain" else name.replace("_", " ")
        if any(isinstance(cell, str) for cell in known):
            texts[title] = ["-" if pd.isna(cell) else str(cell) for cell in cells]
        elif all(isinstance(cell, bool | np.bool_) for cell in known):
            figures[title] = list(map(yes_or_no, cells))
        elif is_fraction(name):
            figures[title] = [percent(cell, signed=True) for cell in cells.astype(float)]
        else:
            scale = max(map(abs, known))
            title = words.in_money(title) if name.startswith("total") else title
            figures[title] = [amount(cell, scale) for cell in cells.astype(float)]
    columns: Mapping[str, list[str]] = texts | figures
    return Grid([list(columns), *zip(*columns.values())], len(texts)).evened()
