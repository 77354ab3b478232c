"""Shippers: the products of each firm, and the rows of other tables that name them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dpsc.network.data import shipper_labels
from dpsc.network.values import Columns, Numbers
from dpsc.spreadsheets.aliases import by_any_name
from dpsc.spreadsheets.names import Names, loose, name_of
from dpsc.spreadsheets.references import no_name, refer
from dpsc.spreadsheets.sheets import Findings, Unreadable
from dpsc.spreadsheets.tables import Cells
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import suggestion

Scope = tuple[int, str]  # whom a row is for: a firm or -1 for all, and a product or "" for all


@dataclass(frozen=True)
class Shippers:
    """In the order of the firms. A firm without products is one shipper, whose product is ""."""

    firms: Names
    scopes: tuple[Scope, ...]
    rows: tuple[int, ...]  # of each in the products table, or -1
    source: str  # the table that defines the products

    @cached_property
    def firm_of(self) -> Ints:
        return np.array([firm for firm, _ in self.scopes], dtype=np.intp)

    @cached_property
    def products(self) -> tuple[str, ...]:
        return tuple(product for _, product in self.scopes)

    @cached_property
    def names(self) -> Names:
        return Names("firm", shipper_labels(self.firms.names, self.firm_of, self.products))


def firms_in(cells: Cells, firms: Names, found: Findings, *, may_be_empty: bool = False) -> Ints:
    """The firm that each cell names, or -1."""
    filled = [at for at, cell in enumerate(cells.cells) if cell is not None or not may_be_empty]
    places = np.full(len(cells.cells), -1, dtype=np.intp)
    places[filled] = by_any_name(
        lambda axes, found: refer(cells.only(filled), axes[0], found), cells.sheet, [firms], found
    )
    return places


def _distinct(firm: Ints, products: Cells | None) -> tuple[list[Scope], Ints, Ints]:
    """The different pairs of a firm and a product as they come, the first row of each, and the pair of each row."""
    texts, codes = products.distinct() if products else ([""], np.zeros_like(firm))
    _, first, inverse = np.unique((firm + 1) * len(texts) + codes, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return [(int(firm[at]), texts[codes[at]]) for at in first[order]], first[order], np.argsort(order)[inverse]


def define_shippers(firms: Names, table: Columns, demand: Sequence[tuple[Ints, Cells]], found: Findings) -> Shippers:
    """From the products table, or else from the firms and the products in the rows of demand."""
    spelt: dict[str, str] = {}  # a product has one spelling, whoever ships it
    rows: dict[Scope, int] = {}
    source = demand[0][1].sheet.label if demand else "the demand table"
    if {"firm", "product"} <= table.keys():
        cells, source = table["product"], table["product"].sheet.label
        for at, (firm, cell) in enumerate(zip(firms_in(table["firm"], firms, found).tolist(), cells.cells)):
            if cell is None or isinstance(cell, Unreadable):
                found.problems.append(no_name(cells, at))
                continue
            product = spelt.setdefault(loose(name_of(cell)), name_of(cell))
            if firm >= 0 and (twin := rows.setdefault((firm, product), at)) != at:
                found.problems.append(
                    f'{cells.place(at)}: product "{product}" of firm "{firms.names[firm]}" is also in row '
                    f"{cells.rows[twin]}. Merge the rows, or delete one."
                )
    else:
        for firm, text in (scope for each in demand for scope in _distinct(*each)[0]):
            if firm >= 0 and text:
                rows[firm, spelt.setdefault(loose(text), text)] = -1
    rows |= {(firm, ""): -1 for firm in set(range(len(firms.names))) - {firm for firm, _ in rows}}
    scopes = sorted(rows, key=lambda scope: scope[0])
    return Shippers(firms, tuple(scopes), tuple(rows[scope] for scope in scopes), source)


def scopes_in(
    firm: Ints, products: Cells | None, shippers: Shippers, found: Findings
) -> tuple[list[Scope | None], Ints]:
    """Whom the rows are for: each scope, or None where a problem was noted; and the place of each row among those."""
    spelt = {loose(product): product for product in shippers.products}
    typed, first, places = _distinct(firm, products)
    scopes: list[Scope | None] = []
    for (whose, text), at in zip(typed, first.tolist()):
        own = [product for firm, product in shippers.scopes if whose in (firm, -1) and product]
        product = spelt.get(loose(text), text)
        if products and isinstance(products.cells[at], Unreadable):
            found.problems.append(no_name(products, at))
        elif products and text and product not in own:
            of_firm = f' of firm "{shippers.firms.names[whose]}"' if whose >= 0 else ""
            found.problems.append(
                f'{products.place(at)}: product "{text}"{of_firm} is not in {shippers.source}.'
                + (suggestion(text, own) or " Add it there, or correct it.")
            )
        else:
            scopes.append((whose, product))
            continue
        scopes.append(None)
    return scopes, places


def shippers_in(firm: Ints, products: Cells | None, shippers: Shippers, found: Findings) -> Ints:
    """The shipper of each row of demand, or -1 where a problem was noted."""
    known = np.flatnonzero(firm >= 0)
    if products and len(known) < len(firm):
        products = products.only(known.tolist())
    scopes, places = scopes_in(firm[known], products, shippers, found)
    shipper = {scope: at for at, scope in enumerate(shippers.scopes)}
    for at, scope in enumerate(scopes):
        if products and scope and scope not in shipper:
            row, *repeats = np.flatnonzero(places == at).tolist()
            found.problems.append(
                f'{products.place(row)}: product is empty, but firm "{shippers.firms.names[scope[0]]}" has products. '
                f"Name one.{products.likewise(repeats)}"
            )
    result = np.full(len(firm), -1, dtype=np.intp)
    result[known] = np.array([shipper.get(scope, -1) if scope else -1 for scope in scopes], dtype=np.intp)[places]
    return result


@dataclass(frozen=True, eq=False)
class _Gathered(Cells):
    """Cells from several tables."""

    places: list[str] = field(default_factory=list)

    def place(self, at: int) -> str:
        return self.places[at]


def by_shipper(
    firms: Columns, kept: Sequence[int], products: Columns, shippers: Shippers, numbers: Numbers
) -> tuple[dict[str, Cells], dict[Cells, Floats]]:
    """The firms' numeric columns with a cell for each shipper: the product's own, or else its firm's."""
    columns, values = dict[str, Cells](), dict(numbers)
    for name, either in ({**firms, **products}).items():
        if either not in numbers:
            continue
        own, wider = products.get(name), firms.get(name)
        sources = [
            (own, row)
            if own and row >= 0 and not (wider and np.isnan(numbers[own][row]))
            else (wider or firms["firm"], kept[firm])
            for firm, row in zip(shippers.firm_of, shippers.rows)
        ]
        columns[name] = _Gathered(
            either.sheet,
            either.field,
            [cells.cells[at] if cells in numbers else None for cells, at in sources],
            [cells.rows[at] for cells, at in sources],
            places=[cells.place(at) for cells, at in sources],
        )
        values[columns[name]] = np.array([numbers[cells][at] if cells in numbers else np.nan for cells, at in sources])
    return columns, values
