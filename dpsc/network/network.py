"""The public `Network`: checked when built, and unchangeable afterwards."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn, cast

import pandas as pd

from dpsc.network.build import build
from dpsc.network.columns import COLUMNS, INSTRUCTIONS, TABLES, adopt, columns_of, tables_with, variable_names
from dpsc.network.data import Data
from dpsc.network.files import read_sheets, refuse_rivals, tables_at
from dpsc.network.frames import (
    for_writing,
    frame_of,
    has_table,
    is_one_value,
    set_column,
    set_products,
    tables_of,
    with_current_dc,
)
from dpsc.network.merge import merged_sheets
from dpsc.network.overrides import overridden
from dpsc.network.overview import overview, size
from dpsc.network.parts import form_of
from dpsc.network.pickles import tables_of_pickle
from dpsc.spreadsheets.sheets import Findings, Sheet, frame_sheet
from dpsc.support import output
from dpsc.support.errors import InputError, choose, suggestion
from dpsc.support.layout import as_html, as_text


class Network:
    """Firms, their DCs, customer zones and demand. It is checked when built, and cannot be changed.

    Each table is a DataFrame, or what makes one. The properties of the same names return copies, each parameter
    is an attribute, and `replace` makes a changed network. The page on network files describes every column.

    Parameters
    ----------
    firms
        `firm`, and any of `price`, `unit_cost`, `order_cost`, `orders_per_year`, `site_cost`, `storage`,
        `max_distance`, transport rates, the supplier's coordinates, `cover_weeks`, `safety_weeks`, `site_stock`,
        `carrying_cost`, `setup_cost` and `actual_cost`. Without prices, this is a network of costs. With None, the
        firms are the owners of the DCs.
    dcs
        `dc`, `firm`, coordinates, and any of `capacity`, `holding_cost`, `warehousing_cost`, `fixed_cost`,
        `storage`, `storage_capacity`, `overtime_cost`, `overflow_cost`, `closing_cost` and `for_rent`.
    zones
        `zone` and coordinates, which are `x, y` or `lat, lon` in all tables.
    demand
        `firm, zone, demand`, for a year; or a matrix. It may also be by `product` and by `period`, and name
        the `current_dc` that serves each row today.
    outbound, inbound
        Lanes by `dc, zone` and by `firm, dc`, with any of `distance`, `cost` and `allowed`; or a matrix of
        distances. A row may be for one `firm` or `product`.
    outbound_costs, inbound_costs
        The cost of one unit on each lane, as a matrix or as rows. They become part of `outbound` and `inbound`.
    suppliers
        `firm, supplier, share` and coordinates, for firms with several suppliers.
    products
        `firm, product`, and any column of `firms`, which replaces the firm's value for that product.
    seasons
        `firm, period, share`, and perhaps `product`: how each yearly demand is spread over the year.
    parameters
        A table of `parameter, value`, or a dict.
    **settings
        Parameters as keywords, such as `transport_per_distance=0.1`. They win over `parameters`.

    Raises
    ------
    InputError
        With every problem in the tables, each with its place and its mend.

    Examples
    --------
    >>> import dpsc
    >>> network = dpsc.example("tiny")
    >>> network.replace(scale_exponent=0.5, warehousing_cost=20).dcs["warehousing_cost"].tolist()
    [20.0, 20.0, 20.0]
    """

    _data: Data
    _notes: tuple[str, ...]
    _source: Path | None
    warnings: tuple[str, ...]
    """What is legal in the input, but suspect."""

    def __init__(
        self,
        firms: pd.DataFrame | None,
        dcs: pd.DataFrame,
        zones: pd.DataFrame,
        demand: pd.DataFrame,
        *,
        outbound: pd.DataFrame | None = None,
        inbound: pd.DataFrame | None = None,
        parameters: pd.DataFrame | Mapping[str, Any] | None = None,
        suppliers: pd.DataFrame | None = None,
        outbound_costs: pd.DataFrame | None = None,
        inbound_costs: pd.DataFrame | None = None,
        products: pd.DataFrame | None = None,
        seasons: pd.DataFrame | None = None,
        **settings: float | str | None,
    ) -> None:
        if isinstance(parameters, Mapping | pd.Series):
            settings = {**parameters, **settings}
            parameters = None
        frames = (firms, dcs, zones, demand, parameters, outbound, inbound, suppliers, outbound_costs, inbound_costs)
        sheets = {
            name: frame_sheet(name, frame)
            for name, frame in zip(TABLES, (*frames, products, seasons), strict=True)
            if frame is not None or TABLES[name].required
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
        vars(self).update(
            _data=build(sheets, settings, found, decimal),
            _notes=tuple(dict.fromkeys(found.notes)),
            _source=source,
            warnings=tuple(dict.fromkeys(found.warnings)),
        )

    def __getstate__(self) -> tuple[Any, ...]:
        # The columns that a script has added travel with the network, so that a worker process knows them too.
        return vars(self), COLUMNS

    def __setstate__(self, state: tuple[Any, ...] | dict[str, Any]) -> None:
        if isinstance(state, dict):
            vars(self).update(vars(Network(**tables_of_pickle(state))), _source=state["_source"])
        else:
            vars(self).update(state[0])
            adopt(state[1])

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A Network cannot be changed. network.replace({name}=...) makes a changed copy.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __getattr__(self, name: str) -> Any:
        if name in columns_of("parameters"):
            return getattr(self._data.parameters, name)
        raise AttributeError(f"A Network has no {name!r}.")

    def __eq__(self, other: object) -> bool:
        return self._data == other._data if isinstance(other, Network) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._data)

    @property
    def firms(self) -> pd.DataFrame:
        """A row for each firm, with the columns that were given."""
        return frame_of(self._data, "firms")

    @property
    def dcs(self) -> pd.DataFrame:
        """A row for each DC, with its owner and the columns that were given. An unlimited capacity is infinite."""
        return frame_of(self._data, "dcs")

    @property
    def zones(self) -> pd.DataFrame:
        """A row for each zone, with its coordinates if any were given."""
        return frame_of(self._data, "zones")

    @property
    def demand(self) -> pd.DataFrame:
        """Base demand: a row for each firm and zone that has any, by product and period if it was given so."""
        return frame_of(self._data, "demand")

    @property
    def outbound(self) -> pd.DataFrame | None:
        """The DC-to-zone lanes that have a `distance` or a `cost`, or are not `allowed`; None if there are none."""
        return self._optional("outbound")

    @property
    def inbound(self) -> pd.DataFrame | None:
        """The supplier-to-DC lanes that have a `distance` or a `cost`, or are not `allowed`; None if there are none."""
        return self._optional("inbound")

    @property
    def suppliers(self) -> pd.DataFrame | None:
        """A row for each firm and supplier, with its share and coordinates; None if there is no such table."""
        return frame_of(self._data, "suppliers") if self._data.suppliers else None

    @property
    def products(self) -> pd.DataFrame | None:
        """A row for each product of each firm, with the columns that were given; None if there are no products."""
        return self._optional("products")

    @property
    def seasons(self) -> pd.DataFrame | None:
        """The `share` of each firm or product in each period, as given; None if there is no such table."""
        return self._optional("seasons")

    @property
    def periods(self) -> tuple[str, ...]:
        """The periods, in the order of the year; none without seasons."""
        return self._data.periods

    def _optional(self, table: str) -> pd.DataFrame | None:
        return frame_of(self._data, table) if has_table(self._data, table) else None

    @property
    def parameters(self) -> dict[str, Any]:
        """The paper's eight parameters, and any others that were given, as plain numbers and text."""
        return self._data.parameters.in_use()

    @property
    def defaults(self) -> dict[str, Any]:
        """Those of `parameters` that were not given, with the values used."""
        return {name: value for name, value in self.parameters.items() if name not in self._data.parameters.given}

    def replace(self, **changes: Any) -> "Network":
        """A copy with other tables, parameters or columns.

        Parameters
        ----------
        **changes
            A table or a parameter, as `Network` takes it; or a column of the firms or the DCs, such as `capacity`.
            A column takes one value for all rows, one for each, a dict by name, or None to leave it out.
            Where a name is both a parameter and a column of the firms, as `max_distance` is, one value sets the
            parameter and leaves the firms' own, with a line in `warnings`; a list or a dict sets the firms'.
            `storage` takes a dict by the names of firms and DCs. A firm's new value holds for all its products;
            in a dict, a pair such as `("A", "chilled")` names one product. `current_dc` takes None, or a name for each
            row of `demand`.

        Returns
        -------
        Network
            Checked as a new one is. A parameter that was not given takes the default that suits the copy.
        """
        known = [*TABLES, *variable_names(), *INSTRUCTIONS, "current_dc"]
        for name in changes.keys() - known:
            near = suggestion(name, known) or f" It has {', '.join(known)}."
            raise InputError(f'A network has no "{name}" to replace.{near}')
        if "current_dc" in changes:
            today = changes.pop("current_dc")
            changed = self.replace(**changes) if "demand" in changes else self
            return changed.replace(**changes | {"demand": with_current_dc(changed.demand, today)})
        columns = {
            name: value
            for name, value in changes.items()
            if tables_with(name) and not (name in columns_of("parameters") and is_one_value(value))
        }
        arguments = tables_of(self._data)
        for lanes in (TABLES[name].part_of for name in changes.keys() & TABLES.keys()):
            if lanes in arguments:  # new costs take the place of the old
                arguments[lanes] = arguments[lanes].assign(cost=None)
                if not any(self._data.gives(lanes, name) for name in ("distance", "allowed")):
                    del arguments[lanes]
        if "demand" in changes and not self._data.given["products"] and self._data.demand.any(axis=1).all():
            arguments.pop("products", None)  # it only lists the products of the old demand
        arguments |= {name: value for name, value in changes.items() if name not in columns}
        if any(table in changes for name in columns for table in tables_with(name)):
            arguments = tables_of(Network(**arguments)._data)  # so that the new table has its usual headers
        for name, value in columns.items():
            if "products" in arguments and "firms" in tables_with(name):
                value = set_products(arguments, name, value)
            set_column({table: arguments[table] for table in tables_with(name)}, name, value)
        changed = Network(**arguments)
        before, after = self._data.parameters.given, changed._data.parameters.given
        named = [name for name in after if (name in changes and name not in columns) or after[name] != before.get(name)]
        idle = overridden(changed._data, named)
        vars(changed).update(_source=self._source, warnings=(*changed.warnings, *idle))
        return changed

    def write(self, path: output.PathLike, *, force: bool = False) -> None:
        """Save the network, so that `read` gives an equal one.

        Parameters
        ----------
        path
            A workbook if it ends in .xlsx, else a folder of CSV files.
        force
            Overwrite files that dpsc did not write, or that were edited since.

        Returns
        -------
        None
        """
        path = output.as_path(path)
        frames = for_writing(self._data)
        check_network_target(path, force=force, written=frames)
        if path.suffix.lower() == ".xlsx":
            output.write_file(path, output.workbook_bytes("network", frames))
        else:
            output.write_folder(path, "network", frames, tables_at(path, frames))

    def _size(self) -> str:
        return size(self._data)

    def __repr__(self) -> str:
        return f"<Network: {size(self._data)}>"

    def __str__(self) -> str:
        return as_text([[size(self._data)], *overview(self._data, self.warnings)])

    def _repr_html_(self) -> str:
        return as_html([[f"Network: {size(self._data)}"], *overview(self._data, self.warnings)])


def read(
    path: output.PathLike | Iterable[output.PathLike], *, decimal: str | None = None, encoding: str | None = None
) -> Network:
    """Read a network from files.

    Parameters
    ----------
    path
        A folder of CSV files, or an .xlsx workbook with a sheet for each table. Or a list of them, to be joined: a
        file for each firm, and any of the broker's own.
    decimal
        "." or ",": the decimal mark, where the files leave open what 1,234 means.
    encoding
        The code page of CSV files that are not Unicode, such as "cp1250". It is guessed if not given.

    Returns
    -------
    Network
        Its `warnings` tell of what is legal but suspect.

    Raises
    ------
    InputError
        With every problem in the files, each with its place and its mend.
    """
    is_list = isinstance(path, Iterable) and not isinstance(path, str | bytes)
    paths, found = [output.as_path(each) for each in cast(Any, path if is_list else [path])], Findings()
    if decimal is not None:
        decimal = choose("decimal", decimal, (".", ","))
    sheets = read_sheets(paths[0], encoding, found) if len(paths) == 1 else {}
    if len(paths) != 1 or form_of(sheets):
        found = Findings()
        sheets = merged_sheets(paths, decimal, encoding, found)
    network = Network.__new__(Network)
    network._load(sheets, {}, found, decimal, paths[0].resolve())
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
    return size(data_of(network))


def require_network(network: object) -> Network:
    if isinstance(network, Network):
        return network
    raise InputError(
        f"A network is needed, not a {type(network).__name__}. Make one with dpsc.read, dpsc.example, "
        "dpsc.generate or dpsc.Network."
    )


def check_network_target(path: Path, *, force: bool, reuse: bool = True, written: Collection[str] = ()) -> None:
    suffix = path.suffix.lower()
    if suffix in (".csv", ".xls", ".xlsm", ".ods", ".json", ".html") and not path.is_dir():
        raise InputError(f"{path}: a network is written as a folder or as .xlsx. Change or drop the ending.")
    tables = tables_at(path, written)
    output.check_target(path, "network", folder=suffix != ".xlsx", tables=tables, force=force, reuse=reuse)
    if path.is_dir():
        refuse_rivals(path, tables)
