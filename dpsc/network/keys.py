"""Which of the columns `product`, `period` and `firm` say what a row is about.

Earlier releases passed over these columns, and a table that they read must keep its meaning. So such a column is read
only where they would have refused the table, where it changes nothing, or where the network shows itself to be newer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dpsc.network.columns import DC, FIRM, LANE_FIRM, PERIOD, PRODUCT, TABLES, TO_ADD, ZONE, Column, columns_of
from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import key, split_title
from dpsc.spreadsheets.names import name_of
from dpsc.spreadsheets.periods import is_period
from dpsc.spreadsheets.sheets import Cell, Sheet, as_name
from dpsc.spreadsheets.tables import HEADER_DEPTH, HeadedSheet, is_column

FIRST_ROWS = 5000


@dataclass(frozen=True)
class Glance:
    """A look at a table's header and cells before it is read."""

    table: HeadedSheet

    def place(self, field: Field) -> int | None:
        return next((at for at, title in enumerate(self.table.header) if is_column(title, [field])), None)

    def has(self, *fields: Field) -> bool:
        return all(self.place(field) is not None for field in fields)

    def rows(self, fields: Sequence[Field]) -> set[tuple[Cell, ...]]:
        """The different rows of those of these columns that are there, where the first is filled."""
        columns = [self.table.cells(at) for field in fields if (at := self.place(field)) is not None]
        return {row for row in set(zip(*columns)) if row[0] is not None and row[0] not in self.table.header}

    def tells_apart(self, keys: Sequence[Field], column: Field) -> bool:
        """Whether two rows that agree in the keys differ in this column."""
        if not self.has(column) or not any(map(self.has, keys)):
            return False
        sheet = self.table.sheet  # the first rows of a long table mostly show it
        start = Glance(replace(self.table, sheet=replace(sheet, rows=sheet.rows[:FIRST_ROWS])))
        samples = (seen.rows([*keys, column]) for seen in (start, self))
        return any(len({row[:-1] for row in rows}) < len(rows) for rows in samples)

    def period_columns(self, keys: Sequence[Field], value: Field) -> list[int]:
        """The places of the periods, in a table that has a column for each in place of `value`."""
        if self.has(value) or not self.has(*(field for field in keys if field.required)):
            return []
        titles = {at: as_name(c) for at, c in enumerate(self.table.header) if c is not None and not is_column(c, keys)}
        known = [at for at, title in titles.items() if is_period(name_of(title))]
        # A title among them that is no period is a slip, to be complained of.
        return [at for at in titles if known[0] <= at <= known[-1]] if known[1:] else []


def glance(sheet: Sheet, fields: Sequence[Field]) -> Glance:
    scores = [sum(any(is_column(c, [field]) for c in row) for field in fields) for row in sheet.rows[:HEADER_DEPTH]]
    return Glance(HeadedSheet(sheet, scores.index(max(scores))))


def is_ours(table: str, sheet: Sheet) -> bool:
    """Whether a sheet called "products" or "seasons" is that table, and not some other list."""
    if table == "products":
        return glance(sheet, [FIRM, PRODUCT]).has(FIRM, PRODUCT)
    share = columns_of("seasons")["share"]
    seen = glance(sheet, [FIRM, PRODUCT, PERIOD, share])
    return seen.has(FIRM, PERIOD, share) or bool(seen.period_columns([FIRM, optional(PRODUCT)], share))


def optional(column: Column) -> Column:
    return replace(column, required=False)


def demand_keys(sheet: Sheet, *, is_new: bool, is_grouped: bool) -> tuple[list[Column], list[int]]:
    """The further keys of the demand table, and the places of its columns if it has one for each period."""
    demand = columns_of("demand")["demand"]
    seen = glance(sheet, [FIRM, ZONE, PRODUCT, PERIOD, demand])
    is_added = is_grouped or any(split_title(title)[0] == key(TO_ADD) for title in seen.table.header)
    by_period = seen.period_columns([FIRM, ZONE, optional(PRODUCT)], demand)
    keys: list[Column] = []
    if seen.has(PRODUCT):
        is_wanted = is_new or is_grouped or bool(by_period)
        if is_wanted or (not is_added and (seen.tells_apart([FIRM, ZONE], PRODUCT) or _is_one_each(seen))):
            keys.append(optional(PRODUCT))
    if is_grouped:
        dates = [k for title in seen.table.header if (k := split_title(title)[0]).endswith(("date", "day"))]
        # The finest column decides: a month beside a date cannot be grouped into weeks.
        keys.append(replace(PERIOD, synonyms=" ".join(dates)) if dates else PERIOD)
    elif not (is_added or by_period) and (
        seen.tells_apart([FIRM, ZONE, *keys], PERIOD) or (is_new and len(seen.rows([PERIOD])) > 1)
    ):
        keys.append(PERIOD)
    return keys, by_period


def _is_one_each(seen: Glance) -> bool:
    """Whether every firm has one product, and so is one shipper either way."""
    return (
        seen.has(FIRM) and not seen.tells_apart([FIRM], PRODUCT) and all(row[1] for row in seen.rows([FIRM, PRODUCT]))
    )


def lane_keys(table: str, sheet: Sheet, *, is_new: bool, has_products: bool) -> list[Column]:
    """The further keys of a table of lanes."""
    keys, ends = [optional(PRODUCT)] * has_products, TABLES[table].keys
    if ends[0].name == DC.name and (is_new or glance(sheet, [*ends, LANE_FIRM]).tells_apart(ends, LANE_FIRM)):
        keys.append(LANE_FIRM)
    return keys
