"""What the reports of several runs have in common."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from dpsc.support.errors import NO_ROOM
from dpsc.support.formatting import counted, percent
from dpsc.support.layout import Block, Grid
from dpsc.support.wording import Wording

GAIN_OF = "gain:"  # with a firm's name, it heads the column of that firm's gain
NOT_REACHED = "The run was stopped before this row."
FRACTIONS = ("gain", "forecast", "lowest", "median", "highest")
MOST_COLUMNS = 7  # of runs; with more runs than these and than firms, each run gets a row


@dataclass(frozen=True, eq=False)
class Runs:
    """What a picture shows."""

    subject: str  # what differs between the runs
    gains: pd.DataFrame  # as fractions: a row for each run, by its label, and a column for each firm
    total: Sequence[float] | None = None  # the gain of all the firms
    places: Sequence[float] | None = None  # of the runs along an axis, if they differ in one number
    forecast: pd.Series | None = None  # each firm's gain on the forecast, if the runs are random draws


def stop_line(stopped: str | None, done: int, count: int, noun: str) -> list[str]:
    how = "The budget ran out" if stopped == "budget" else "The run was interrupted"
    return [f"{how} after {done:,} of {counted(count, noun)}."] if stopped else []


def in_brief(problem: str) -> str:
    """Without the place in the input and the mend, which are of no use for a network that was only supposed."""
    return (
        " ".join(re.findall(rf'firm "[^"]*" {NO_ROOM}.*?\.(?= [A-Z]|$)', problem)).replace('firm "', 'Firm "')
        or problem
    )


def yes_or_no(value: Any) -> str:
    return "-" if pd.isna(value) else "yes" if value else "no"


def is_fraction(column: str) -> bool:
    return column in FRACTIONS or column.startswith(GAIN_OF)


def firms_grid(runs: Runs, words: Wording) -> Block:
    """Each firm's gain in each run."""
    return by_firm_grid(runs.gains, words.gain, runs.subject, partial(percent, signed=True))


def by_firm_grid(figures: pd.DataFrame, figure: str, subject: str, as_text: Callable[[float], str]) -> Block:
    """`figures` has a row for each run and a column for each firm. A run without an answer is left out."""
    if (figures := figures.dropna(how="all")).empty:
        return []
    is_long = len(figures) > max(MOST_COLUMNS, len(figures.columns))
    shown, corner = (figures, f"{figure} by {subject}") if is_long else (figures.T, f"{figure} of")
    rows = [[name, *map(as_text, row)] for name, row in zip(shown.index, shown.to_numpy())]
    return Grid([[corner, *shown.columns], *rows]).evened()
