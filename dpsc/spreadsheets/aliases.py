"""A table that defines names may have a second column of them, such as IDs, which the other tables use."""

from collections.abc import Callable, Sequence
from itertools import islice, product
from typing import TypeVar

from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.sheets import Findings, Sheet, SpareColumn
from dpsc.spreadsheets.sides import is_label
from dpsc.support.errors import InputError

SAMPLED, MOST_TRIED = 200, 9
Read = TypeVar("Read")


def by_any_name(
    read: Callable[[Sequence[Names], Findings], Read], sheet: Sheet, axes: Sequence[Names], found: Findings
) -> Read:
    """Read the sheet by the names. If that has problems, take the other columns of names under which it has fewest."""
    # What went wrong before stays in view of each trial, as the readers then hold back their warnings.
    best: tuple[float, Findings, Read | InputError, tuple[SpareColumn | None, ...]] | None = None
    for choice in islice(product(*([None, *_aliases(names, sheet, found)] for names in axes)), MOST_TRIED):
        trial, names = Findings(problems=list(found.problems)), list(axes)
        for at, column in ((at, column) for at, column in enumerate(choice) if column):
            names[at] = Names(axes[at].kind, column.texts, f"{column.called} of {column.label}")
            told = f"{sheet.label}: each {axes[at].kind} was matched by {names[at].source}."
            (trial.notes if is_label(column) else trial.warnings).append(told)
        try:
            outcome: Read | InputError = read(names, trial)
            faults: float = len(trial.problems) - len(found.problems)
        except InputError as error:
            outcome, faults = error, float("inf")
        if best is None or faults < best[0]:
            best = faults, trial, outcome, choice
        if not faults:
            break
    assert best is not None
    _, trial, outcome, choice = best
    untrue = tuple(f"{column.place}: {column.called} holds figures" for column in choice if column)
    found.warnings[:] = [warning for warning in found.warnings if not warning.startswith(untrue)]
    found.problems[:] = trial.problems
    found.warnings += trial.warnings
    found.notes += trial.notes
    found.spare += trial.spare
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _aliases(names: Names, sheet: Sheet, found: Findings) -> list[SpareColumn]:
    """The columns that give each name another, of which the sheet has some."""
    columns = [
        column
        for column in found.spare
        if column.label == names.source and column.title and len(column.words) == len(column.texts) == len(names.names)
    ]
    cells = {cell for row in sheet.rows[:SAMPLED] for cell in row[:SAMPLED]} - {None} if columns else set()
    return [column for column in columns if any(map(Names(names.kind, column.texts).matches, cells))]
