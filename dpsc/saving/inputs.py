"""What a game was made from, as it is saved: a network's tables, or a table of coalitions."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dpsc.game.tables.given import Given
from dpsc.network.columns import FIRM, INSTRUCTIONS, PERIOD, PRODUCT, TABLES, columns_of
from dpsc.network.frames import tables_of
from dpsc.network.network import Network, data_of
from dpsc.saving.values import from_json, to_json

NETWORK, COALITIONS = "network.json", "coalitions.json"


@dataclass(frozen=True)
class SavedNetwork:
    """The arguments of `Network`, so whatever table a network has is saved."""

    tables: Mapping[str, pd.DataFrame]
    parameters: Mapping[str, Any]
    warnings: tuple[str, ...] = ()

    def unknown(self) -> list[tuple[str, str]]:
        """The columns that `COLUMNS` lacks here, each with its table. A script had added them."""
        names = {table: list(frame.columns) for table, frame in self.tables.items()}
        return [
            (table, name)
            for table, columns in (names | {"parameters": list(self.parameters)}).items()
            for name in columns
            if table not in TABLES or name not in _titles(table)
        ]

    def network(self, source: Path) -> Network:
        """Checked as any network is, and without the unknown columns."""
        unknown = set(self.unknown())
        tables = {
            table: frame[[name for name in frame if (table, name) not in unknown]]
            for table, frame in self.tables.items()
            if table in TABLES
        }
        parameters = {name: value for name, value in self.parameters.items() if ("parameters", name) not in unknown}
        network = Network(**tables, parameters=parameters)
        vars(network).update(warnings=self.warnings, _source=source)
        return network


def _titles(table: str) -> list[str]:
    """The columns that a table may have here: its figures, and those that say whom and when a row is for."""
    others = (
        INSTRUCTIONS if table == "parameters" else [key.name for key in (*TABLES[table].keys, FIRM, PRODUCT, PERIOD)]
    )
    return [*columns_of(table), *others]


@dataclass(frozen=True)
class SavedCoalitions:
    """The fields of a `Given`, with its figures as two lists."""

    firms: tuple[str, ...]
    kind: str
    by_member: bool
    coalitions: list[Any]  # each as ascending places among the sorted firms
    figures: list[Any]
    warnings: tuple[str, ...] = ()


def parts_of_network(network: Network) -> dict[str, bytes]:
    tables = tables_of(data_of(network))
    parameters = tables.pop("parameters")
    return {NETWORK: to_json(SavedNetwork(tables, parameters, network.warnings))}


def parts_of_given(given: Given) -> dict[str, bytes]:
    figures = list(given.figures), list(given.figures.values())
    return {COALITIONS: to_json(SavedCoalitions(given.firms, given.kind, given.by_member, *figures, given.warnings))}


def given_from(content: bytes) -> Given:
    saved = from_json(content, SavedCoalitions)
    figures, firms = dict(zip(saved.coalitions, saved.figures, strict=True)), set(range(len(saved.firms)))
    for members, figure in figures.items():
        shape = (len(members),) if saved.by_member else ()
        if not members or members != tuple(sorted(firms.intersection(members))) or np.shape(figure) != shape:
            raise ValueError("a coalition does not match its firms or its figures")
    if any((firm,) not in figures for firm in firms) or not np.isfinite(np.hstack(saved.figures)).all():
        raise ValueError("the table of coalitions lacks a figure")
    return Given(saved.firms, figures, saved.kind, saved.by_member, saved.warnings)
