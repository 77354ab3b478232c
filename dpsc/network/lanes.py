"""The arrays of a table of lanes, whose rows may be for one firm or product."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dpsc.network.distances import stands_for_no_route
from dpsc.network.matrices import matrices_of, places_of
from dpsc.network.products import Scope, Shippers, firms_in, scopes_in
from dpsc.network.values import Numbers
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.pairs import PairCells
from dpsc.spreadsheets.sheets import Findings
from dpsc.support.arrays import Bools, Floats
from dpsc.support.formatting import counted

ALL: Scope = (-1, "")


@dataclass
class Lanes:
    columns: dict[Scope, dict[str, Floats]] = field(default_factory=dict)  # the matrices that hold anything
    stated: Bools | None = None  # the lanes of which the table says anything


def read_lanes(
    table: str, pairs: Sequence[PairCells], axes: Sequence[Names], shippers: Shippers, numbers: Numbers, found: Findings
) -> Lanes:
    """Each scope's matrices. An outbound distance is the same for everyone, whichever row gives it."""
    pairs, scopes = _with_scopes(table, pairs, shippers, found)
    whom = [_whom(scope, shippers) for scope in scopes]
    matrices = matrices_of(pairs, axes, numbers, found, whom)
    if not matrices:
        return Lanes()
    stated = np.logical_or.reduce([~np.isnan(matrix).all(axis=2) for matrix in matrices.values()])
    _gather_closures(matrices, pairs, found)
    if table == "outbound" and scopes[1:]:
        _share_distances(matrices, pairs, found)
        _refuse_rivals(matrices, pairs, scopes, shippers, found)
    columns = {
        scope: {
            name: matrix[:, :, at].copy() for name, matrix in matrices.items() if not np.isnan(matrix[:, :, at]).all()
        }
        for at, scope in enumerate(scopes)
    }
    return Lanes({scope: own for scope, own in columns.items() if own}, stated)


def _whom(scope: Scope, shippers: Shippers) -> str:
    firm, product = scope
    return f', for firm "{shippers.firms.names[firm]}"' * (firm >= 0) + f', for product "{product}"' * bool(product)


def _with_scopes(
    table: str, pairs: Sequence[PairCells], shippers: Shippers, found: Findings
) -> tuple[list[PairCells], list[Scope]]:
    """The cells with each one's scope as its layer, and the scopes."""
    scopes, layered = {ALL: 0}, []
    for pair in pairs:
        if pair.keys:
            firm, named = np.full(len(pair.first), -1), pair.keys.get("firm")
            if table == "inbound" or named:
                firm = firms_in(named, shippers.firms, found, may_be_empty=True) if named else pair.first
            typed, places = scopes_in(firm, pair.keys.get("product"), shippers, found)
            # An inbound lane starts at its firm, so there the scope is only the product.
            typed = [scope and (scope[0] if table == "outbound" else -1, scope[1]) for scope in typed]
            layer = np.array([scopes.setdefault(s, len(scopes)) if s else -1 for s in typed], dtype=np.intp)[places]
            if named:
                layer[(firm < 0) & np.array([cell is not None for cell in named.cells], dtype=bool)] = -1
            pair = replace(pair, layer=layer)
        layered.append(pair)
    return layered, list(scopes)


def _gather_closures(matrices: dict[str, Floats], pairs: Sequence[PairCells], found: Findings) -> None:
    """However a lane was closed, `allowed` comes to say so, and no figure stays infinite."""
    allowed = matrices.get("allowed", np.full_like(next(iter(matrices.values())), np.nan))
    allowed[:, :, 0][allowed[:, :, 0] != 0] = np.nan  # a yes matters only where it overrules a wider row
    for name in sorted(matrices.keys() & {"distance", "cost"}):
        if (huge := stands_for_no_route(name, matrices[name])).any():
            (place, _, *lane), *others = places_of(pairs, name, huge)
            found.warnings.append(
                f"{place}: {name} is {matrices[name][tuple(lane)][huge[tuple(lane)]][0]:g}, which is too large to be "
                f"true, so the lane was closed{', and ' + counted(len(others), 'other') + ' like it' if others else ''}"
                '. To leave no doubt, write "no route".'
            )
        barred = huge | np.isinf(matrices[name])
        allowed[barred], matrices[name][barred] = 0, np.nan
    matrices["allowed"] = allowed


def _share_distances(matrices: dict[str, Floats], pairs: Sequence[PairCells], found: Findings) -> None:
    if (distance := matrices.get("distance")) is None:
        return
    shortest = np.fmin.reduce(distance, axis=2)
    if (longer := distance > shortest[:, :, None]).any():
        place, _, *lane = places_of(pairs, "distance", longer)[0]
        found.problems.append(
            f"{place}: another row gives this lane the distance {shortest[tuple(lane)]:g}, and a distance is the same "
            "for every firm and product. Give one distance; a cost may differ."
        )
    distance[:] = np.nan
    distance[:, :, 0] = shortest


def _refuse_rivals(
    matrices: dict[str, Floats], pairs: Sequence[PairCells], scopes: list[Scope], shippers: Shippers, found: Findings
) -> None:
    """Neither a row for a firm nor one for a product is the more specific."""
    for firm, product in shippers.scopes:
        if not {(firm, ""), (-1, product)} <= set(scopes) or not product:
            continue
        for name, matrix in matrices.items():
            by_firm, by_product = (matrix[:, :, scopes.index(scope)] for scope in ((firm, ""), (-1, product)))
            clash = np.abs(by_firm - by_product) > 0
            if (firm, product) in scopes:
                clash &= np.isnan(matrix[:, :, scopes.index((firm, product))])
            if clash.any():
                cells = clash[:, :, None] & (np.arange(len(scopes)) == scopes.index((firm, "")))
                place = min((c for p in pairs for c in places_of([p], p.values.name, cells)), key=lambda c: c[1])[0]
                found.problems.append(
                    f'{place}: this row for firm "{shippers.firms.names[firm]}" and a row for product "{product}" '
                    f"differ in {name}, and both hold for that firm's product. Add a row that names both."
                )
