"""From the cells of a table of pairs to a matrix for each of its columns."""

from collections.abc import Sequence

import numpy as np

from dpsc.network.columns import TO_ADD
from dpsc.network.values import Numbers
from dpsc.spreadsheets.headers import key
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.pairs import PairCells
from dpsc.spreadsheets.sheets import Findings
from dpsc.support.arrays import Bools, Floats
from dpsc.support.formatting import counted, listed


def matrices_of(
    pairs: Sequence[PairCells],
    axes: Sequence[Names],
    numbers: Numbers,
    found: Findings,
    layers: Sequence[str] = ("",),
    *,
    adds_up: bool = False,
) -> dict[str, Floats]:
    """For each column, an array by the two axes and the layer, with NaN where it is empty.

    `layers` has the words that name each layer in a message.
    """
    matrices: dict[str, Floats] = {}
    seen: list[PairCells] = []
    for pair in pairs:
        first, second = axes
        cells, known = pair.values, np.flatnonzero(_is_known(pair))
        if cells.name not in matrices:
            matrices[cells.name] = np.full((len(first.names), len(second.names), len(layers)), np.nan)
        filled = known[~np.isnan(numbers[cells][known])]
        matrix, at = matrices[cells.name], (pair.first[filled], pair.second[filled], pair.layers[filled])
        if adds_up or (cells.title == key(TO_ADD) and not cells.heading):
            matrix[at] = 0
            np.add.at(matrix, at, numbers[cells][filled])
            by = listed(["firm", *(name for name in pair.keys if name != "current_dc"), "zone"])
            found.notes.append(f"{cells.sheet.label}: {counted(len(filled), 'row')} added up, by {by}.")
            continue
        if not any(earlier.values.sheet is cells.sheet for earlier in seen):  # a sheet's columns share its rows
            _check_repeats(pair, first, second, layers, found)
            seen.append(pair)
        if len(seen) > 1 and (clash := ~np.isnan(matrix[at]) & (matrix[at] != numbers[cells][filled])).any():
            found.problems.append(
                f"{cells.place(int(filled[clash.argmax()]))}: this lane has another {cells.name} in "
                f"{seen[0].values.sheet.label}. Keep one."
            )
        matrix[at] = numbers[cells][filled]
    return matrices


def _is_known(pair: PairCells) -> Bools:
    return (pair.first >= 0) & (pair.second >= 0) & (pair.layers >= 0)


def _check_repeats(pair: PairCells, first: Names, second: Names, layers: Sequence[str], found: Findings) -> None:
    cells, known = pair.values, np.flatnonzero(_is_known(pair))
    codes = (pair.first[known] * len(second.names) + pair.second[known]) * len(layers) + pair.layers[known]
    _, earliest, inverse = np.unique(codes, return_index=True, return_inverse=True)
    twins = known[earliest[inverse]]
    if not len(repeats := np.flatnonzero(known != twins)):
        return
    at, twin = known[repeats[0]], twins[repeats[0]]
    one, other = first.names[pair.first[at]], second.names[pair.second[at]]
    count = f" In all, {len(repeats):,} rows repeat an earlier one." if len(repeats) > 1 else ""
    mend = "Keep one row for each lane." if cells.name not in ("demand", "share") else "Merge the rows, or delete one."
    if "period" in pair.keys and not cells.heading:
        mend += " If they are shipments within the periods, set the parameter group_by to week, month or quarter."
    elif cells.name == "demand" and not cells.heading:
        mend = (
            f"If the rows are parts of one year's demand, as shipments or months are, head the column {TO_ADD}, and "
            "they are added up. If they are copies, other years or other scenarios, keep only one."
        )
    found.problems.append(
        f'{cells.sheet.row(cells.rows[at])}: {cells.name} for {first.kind} "{one}" and {second.kind} '
        f'"{other}"{layers[pair.layers[at]]} is also in row {cells.rows[twin]}.{count} {mend}'
    )


def places_of(pairs: Sequence[PairCells], name: str, lanes: Bools) -> list[tuple[str, int, int, int]]:
    """The cells of a column for these lanes, in the order of the rows: the place, the row and the two ends.

    `lanes` may have a third axis, to tell the layers apart.
    """
    cells = [
        (pair.values.place(at), pair.values.rows[at], int(pair.first[at]), int(pair.second[at]))
        for pair in pairs
        if pair.values.name == name
        for at in np.flatnonzero(lanes[(pair.first, pair.second, pair.layers)[: lanes.ndim]] & _is_known(pair)).tolist()
    ]
    return sorted(cells, key=lambda cell: cell[1])
