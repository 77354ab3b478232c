"""The public `Network`: checked when built, and unchangeable afterwards."""

from collections.abc import Mapping, Set
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from dpsc.network.build import build
from dpsc.network.data import PARAMETERS, Data
from dpsc.network.files import read_sheets, refuse_rivals
from dpsc.spreadsheets.headers import REQUIRED_TABLES, TABLES
from dpsc.spreadsheets.names import Names
from dpsc.spreadsheets.sheets import Findings, Sheet, frame_sheet
from dpsc.support import output
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError, choose, suggestion
from dpsc.support.layout import Grid, as_html, as_text
from dpsc.support.words import amount, counted

# The table that holds each column which `replace` can set.
COLUMN_TABLES = dict.fromkeys(("price", "order_cost", "orders_per_year"), "firms") | dict.fromkeys(
    ("capacity", "holding_cost", "warehousing_cost"), "dcs"
)


class Network:
    """Firms, their DCs, customer zones and demand.

    Each table is a DataFrame; the network's parameters are keywords, or a `parameters` table.
    The properties of the same names return copies, and `replace` makes a changed network.

    >>> import dpsc
    >>> network = dpsc.example("tiny")
    >>> network.replace(scale_exponent=0.5, warehousing_cost=20).dcs["warehousing_cost"].tolist()
    [20.0, 20.0, 20.0]
    """

    _data: Data
    _given: frozenset[str]
    _notes: tuple[str, ...]
    _source: Path | None
    warnings: tuple[str, ...]
    """What is legal in the input, but suspect."""

    def __init__(
        self,
        firms: pd.DataFrame,
        dcs: pd.DataFrame,
        zones: pd.DataFrame,
        demand: pd.DataFrame,
        *,
        outbound: pd.DataFrame | None = None,
        inbound: pd.DataFrame | None = None,
        parameters: pd.DataFrame | Mapping[str, Any] | None = None,
        **settings: float | str,
    ) -> None:
        if isinstance(parameters, Mapping | pd.Series):
            settings = {**parameters, **settings}
            parameters = None
        tables = dict(zip(TABLES, (firms, dcs, zones, demand, parameters, outbound, inbound)))
        sheets = {
            name: frame_sheet(name, table)
            for name, table in tables.items()
            if table is not None or name in REQUIRED_TABLES
        }
        self._load(dict(sheets), settings, Findings())

    def _load(
        self,
        sheets: dict[str, Sheet | None],
        settings: dict[str, Any],
        found: Findings,
        decimal: str | None = None,
        source: Path | None = None,
    ) -> None:
        data, given = build(sheets, settings, found, decimal)
        vars(self).update(
            _data=data,
            _given=given,
            _notes=tuple(found.notes),
            _source=source,
            warnings=tuple(found.warnings),
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A Network cannot be changed. network.replace({name}=...) makes a changed copy.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __getattr__(self, name: str) -> Any:
        if name in PARAMETERS:
            return getattr(self._data.parameters, name)
        raise AttributeError(f"A Network has no {name!r}.")

    def __eq__(self, other: object) -> bool:
        return self._data == other._data if isinstance(other, Network) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._data)

    @property
    def firms(self) -> pd.DataFrame:
        data = self._data
        columns = {"firm": data.firms, "price": data.price, "order_cost": data.order_cost}
        columns |= self._coordinates(data.supplier_site, "supplier_")
        if not np.isnan(data.orders_per_year).all():
            columns["orders_per_year"] = data.orders_per_year
        return pd.DataFrame(columns)

    @property
    def dcs(self) -> pd.DataFrame:
        data = self._data
        return pd.DataFrame(
            {"dc": data.dcs, "firm": [data.firms[i] for i in data.owner]}
            | self._coordinates(data.dc_site)
            | {name: getattr(data, name) for name, table in COLUMN_TABLES.items() if table == "dcs"}
        )

    @property
    def zones(self) -> pd.DataFrame:
        return pd.DataFrame({"zone": self._data.zones} | self._coordinates(self._data.zone_site))

    @property
    def demand(self) -> pd.DataFrame:
        """Base demand: a row for each firm and zone that has any."""
        data = self._data
        positive = np.where(data.demand > 0, data.demand, np.nan)
        return _long(positive, data.firms, data.zones, ["firm", "zone", "demand"])

    @property
    def outbound(self) -> pd.DataFrame | None:
        """The DC-to-zone distances that were given, if any were."""
        data = self._data
        table = _long(data.given_outbound, data.dcs, data.zones, ["dc", "zone", "distance"])
        return table if len(table) else None

    @property
    def inbound(self) -> pd.DataFrame | None:
        """The supplier-to-DC distances that were given, if any were."""
        data = self._data
        table = _long(data.given_inbound, data.firms, data.dcs, ["firm", "dc", "distance"])
        return table if len(table) else None

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PARAMETERS}

    @property
    def defaults(self) -> dict[str, Any]:
        """The parameters that were not given, with the values used."""
        return {name: value for name, value in self.parameters.items() if name not in self._given}

    def _coordinates(self, sites: Floats, prefix: str = "") -> dict[str, Any]:
        if np.isnan(sites).all():
            return {}
        x, y = sites.T
        return {f"{prefix}lat": y, f"{prefix}lon": x} if self._data.geographic else {f"{prefix}x": x, f"{prefix}y": y}

    def _tables(self) -> dict[str, Any]:
        tables = {name: getattr(self, name) for name in TABLES}
        tables["parameters"] = {n: value for n, value in self.parameters.items() if n in self._given}
        return tables

    def replace(self, **changes: Any) -> "Network":
        """A copy with other tables, parameters or columns.

        A column such as `capacity` takes one number for all rows, one for each, or a dict by name.
        """
        known = [*TABLES, *PARAMETERS, *COLUMN_TABLES]
        for name in changes.keys() - known:
            near = suggestion(name, known) or f" It has {', '.join(known)}."
            raise InputError(f'A network has no "{name}" to replace.{near}')
        arguments = self._tables() | {n: value for n, value in changes.items() if n not in COLUMN_TABLES}
        columns = {name: value for name, value in changes.items() if name in COLUMN_TABLES}
        if any(COLUMN_TABLES[name] in changes for name in columns):
            arguments = Network(**arguments)._tables()  # so that the new table has its usual headers
        for name, value in columns.items():
            _set_column(arguments[COLUMN_TABLES[name]], name, value)
        changed = Network(**arguments)
        vars(changed)["_source"] = self._source
        return changed

    def write(self, path: output.PathLike, *, force: bool = False) -> None:
        """Save as a workbook if the path ends in .xlsx, else as a folder of CSV files.

        Only `force` overwrites files that dpsc did not write, or that were edited since.
        """
        path = output.as_path(path)
        check_network_target(path, force=force)
        tables = self._tables()
        tables["parameters"] = pd.DataFrame(tables["parameters"].items(), columns=["parameter", "value"])
        frames = {name: table for name, table in tables.items() if table is not None}
        if path.suffix.lower() == ".xlsx":
            output.write_file(path, output.workbook_bytes("network", frames))
        else:
            output.write_folder(path, "network", frames, TABLES)

    def _overview(self) -> Grid:
        data = self._data
        columns = {
            "DCs": np.bincount(data.owner, minlength=len(data.firms)),
            "zones": (data.demand > 0).sum(axis=1),
            "demand": data.demand.sum(axis=1),
            "capacity": np.bincount(data.owner, data.capacity),
            "price": data.price,
        }
        rows = zip(data.firms, *([amount(figure) for figure in column] for column in columns.values()))
        return Grid([["firm", *columns], *rows])

    def _facts(self) -> list[str]:
        data = self._data
        given = sum(int((~np.isnan(table)).sum()) for table in (data.given_inbound, data.given_outbound))
        computed = data.given_inbound.size + data.given_outbound.size - given
        way = "great-circle, from lat and lon" if data.geographic else "straight-line, from x and y"
        sources = [f"{count:,} {how}" for count, how in ((given, "given"), (computed, way)) if count]
        given_values = self._tables()["parameters"]
        return [
            f"Distances in {self.distance_unit}: {'; '.join(sources)}.",
            *([f"Parameters: {settings_text(given_values)}."] if given_values else []),
            *([f"Defaults used: {settings_text(self.defaults)}."] if self.defaults else []),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]

    def _size(self) -> str:
        data = self._data
        return ", ".join(
            counted(len(names), noun) for names, noun in ((data.firms, "firm"), (data.dcs, "DC"), (data.zones, "zone"))
        )

    def __repr__(self) -> str:
        return f"<Network: {self._size()}>"

    def __str__(self) -> str:
        return as_text([[self._size()], self._overview(), self._facts()])

    def _repr_html_(self) -> str:
        return as_html([[f"Network: {self._size()}"], self._overview(), self._facts()])


def read(path: output.PathLike, *, decimal: str | None = None, encoding: str | None = None) -> Network:
    """Read a folder of CSV files or an .xlsx workbook.

    `decimal` ("." or ",") and `encoding` settle what the files themselves leave open.
    """
    path, found = output.as_path(path), Findings()
    if decimal is not None:
        decimal = choose("decimal", decimal, (".", ","))
    network = Network.__new__(Network)
    network._load(read_sheets(path, encoding, found), {}, found, decimal, path.resolve())
    return network


def data_of(network: Network) -> Data:
    """The network as arrays, for the package's other layers."""
    return require_network(network)._data


def source_of(network: Network) -> Path | None:
    """Where the network was read, so that no result is written over it."""
    return network._source


def notes_of(network: Network) -> tuple[str, ...]:
    """What the reader understood, for `dpsc check`."""
    return network._notes


def size_of(network: Network) -> str:
    """The numbers of firms, DCs and zones, in words."""
    return network._size()


def require_network(network: object) -> Network:
    if isinstance(network, Network):
        return network
    raise InputError(
        f"A network is needed, not a {type(network).__name__}. Make one with dpsc.read, dpsc.example, "
        "dpsc.generate or dpsc.Network."
    )


def settings_text(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} {value if isinstance(value, str) else f'{value:g}'}" for name, value in values.items())


def check_network_target(path: Path, *, force: bool, reuse: bool = True) -> None:
    suffix = path.suffix.lower()
    if suffix in (".csv", ".xls", ".xlsm", ".ods", ".json", ".html") and not path.is_dir():
        raise InputError(f"{path}: a network is written as a folder or as .xlsx. Change or drop the ending.")
    output.check_target(path, "network", folder=suffix != ".xlsx", tables=TABLES, force=force, reuse=reuse)
    if path.is_dir():
        refuse_rivals(path)


def _long(matrix: Floats, rows: tuple[str, ...], columns: tuple[str, ...], titles: list[str]) -> pd.DataFrame:
    r, c = np.nonzero(~np.isnan(matrix))
    values = (np.array(rows, dtype=object)[r], np.array(columns, dtype=object)[c], matrix[r, c])
    return pd.DataFrame(dict(zip(titles, values)))


def _set_column(table: pd.DataFrame, column: str, value: Any) -> None:
    names = Names(table.columns[0], table.iloc[:, 0])
    # A Series is by name, unless it carries the table's own row numbers.
    if isinstance(value, pd.Series) and not (value.index.is_unique and set(value.index) == set(table.index)):
        value = value.to_dict()
    if isinstance(value, Mapping):
        changed = {names.place(name): item for name, item in value.items()}
        value = [changed.get(at, old) for at, old in enumerate(table.get(column, [None] * len(table)))]
    if np.asarray(value, dtype=object).shape not in ((), (len(table),)) or isinstance(value, Set):
        raise InputError(f"{column} needs one value, or {len(table)}: one for each {names.kind}.")
    table[column] = value
