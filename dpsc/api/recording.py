"""From a result to its record, which is all that the reports see."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from dpsc.api.caveats import unpriced_firms
from dpsc.api.deal import Deal
from dpsc.api.explain import blocks_of
from dpsc.api.game import Game, oracle_of
from dpsc.coalition.costs import breakdown_name
from dpsc.coalition.method import ASSIGNMENTS
from dpsc.game.expected_oracle import networks_of
from dpsc.game.family import scope_of
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.players import with_names
from dpsc.game.table import ROUNDING
from dpsc.network.network import Network, data_of, size_of, source_of
from dpsc.report import audiences, exports, handout
from dpsc.report.handout import Report
from dpsc.report.record import (
    CANNOT_FORM,
    MOST_PAIRED,
    NOT_ALLOWED,
    NOT_PROVEN,
    NOT_SOLVED,
    OCCASIONAL_TABLES,
    SOLVED,
    TABLES,
    Forgone,
    Record,
    Reference,
    Sites,
)
from dpsc.structure.comparison import Comparison
from dpsc.support import budget
from dpsc.support.formatting import counted
from dpsc.support.output import PathLike

# How many of each firm's alternatives a page shows.
ALTERNATIVES = 3
# What a record takes from a result as it is.
COPIED = (
    *("structure", "total_profit", "total_alone", "gain", "stable", "epsilon", "blocking", "proven", "stopped"),
    *("caveats", "stats", "certificate", "checked_size"),
)
# A page may spend this long on plans that the run did not need. After that it goes by the plans in hand.
SECONDS_FOR_ALTERNATIVES = 4
# And this long on the pairs, unless they are so many that it would reach only a few.
SECONDS_FOR_PAIRS, MOST_PAIRS_TO_SOLVE = 2, 500


class Recordable(Protocol):
    """A `Result`. That class imports this module, and so cannot be named here."""

    @property
    def game(self) -> Game: ...
    @property
    def options(self) -> dict[str, Any]: ...
    @property
    def reference(self) -> Comparison | None: ...
    @property
    def forgone(self) -> Any: ...
    @property
    def assignments(self) -> pd.DataFrame: ...
    def explain(self, firms: str, *, count: int) -> Any: ...


@dataclass(frozen=True, eq=False)
class Origin:
    """The file from which a result was loaded, and the record in it."""

    path: Path
    record: Record


def record_of(result: Recordable) -> Record:
    """All that a report shows but the firms' alternatives and the pairs. Making it solves nothing."""
    result = by_names(result)
    forgone, options, origin = result.forgone, result.options, _origin(result)
    tables = {name: getattr(result, name) for name in (*TABLES, *OCCASIONAL_TABLES)}
    return replace(
        origin.record if origin else _setting(result),
        reference=_reference(result.reference),
        forgone=forgone and Forgone(forgone.structure, forgone.total_profit, forgone.blocking, vars(forgone)["_text"]),
        options=options,
        restricted=bool(options.get("max_size") or options.get("forbid")),
        alternatives={},
        pairs=pd.DataFrame(),
        **{name: getattr(result, name) for name in COPIED},
        **{name: table for name, table in tables.items() if table is not None},
    )


def by_names(result: Recordable) -> Recordable:
    """Reports and files call each player by its name."""
    deal = vars(result).get("_deal")
    return with_names(result, deal.oracle) if deal else result


def _setting(result: Recordable) -> Record:
    """The part of the record that comes from the game. A loaded result has it from its file, and needs no game."""
    game = result.game
    lines = dict(oracle_of(game).options.cost_lines)
    return Record(
        kind=game.kind,
        names=oracle_of(game).firms,
        side_payments=game.side_payments,
        meanings=_meanings(game),
        shares_by_volume=_shares_by_volume(game),
        split_alone=_split_alone(result),
        evicted_firms=getattr(vars(result).get("_deal"), "evicted_firms", ()),
        line_labels={breakdown_name(name): line.label for name, line in lines.items()} | {"payment": "side payments"},
        pooled_lines=tuple(breakdown_name(name) for name, line in lines.items() if line.pooled),
        **(_network(game.network) if game.network else _table(game)),
    )


def record_with_pairs(result: Recordable) -> Record:
    """The record for the pictures, with what is known of each pair by now. Making it solves nothing."""
    record = record_of(result)
    if origin := _origin(result):
        return replace(record, pairs=origin.record.pairs)
    if len(record.names) > MOST_PAIRED:
        return record
    oracle = oracle_of(result.game).stopped()
    scope = scope_of(oracle.names, record.options.get("max_size"), record.options.get("forbid"))
    names, alone, rows = oracle.names.names, dict(zip(record.names, record.firms["alone"])), []
    for pair in combinations(range(len(names)), 2):
        first, second = names[pair[0]], names[pair[1]]
        if not scope.admits(pair):
            gain, state = np.nan, NOT_ALLOWED
        elif (total := oracle.value(pair)) is None:
            gain, state = np.nan, CANNOT_FORM if oracle.is_final(pair) else NOT_SOLVED
        else:
            gain, state = total - alone[first] - alone[second], SOLVED if oracle.is_final(pair) else NOT_PROVEN
            gain = gain if abs(gain) > ROUNDING * abs(total) else 0.0
        rows.append((first, second, gain, state))
    return replace(record, pairs=pd.DataFrame(rows, columns=["first", "second", "gain", "state"]))


def record_with_alternatives(result: Recordable) -> Record:
    """The record for the broker's page. The alternatives and the pairs may take plans that the run did not need.

    They are found once, since they depend on the clock, and every page and saved file of a result must agree.
    """
    if origin := _origin(result):
        return replace(record_with_pairs(result), alternatives=origin.record.alternatives)
    if "_alternatives" not in vars(result):
        firms = oracle_of(result.game).firms
        with budget.limited(SECONDS_FOR_ALTERNATIVES):
            found = {firm: blocks_of(result.explain(firm, count=ALTERNATIVES)) for firm in firms}
        _solve_pairs(vars(result)["_deal"])
        vars(result).update(_alternatives=found, _pairs=record_with_pairs(result).pairs)
    return replace(record_of(result), alternatives=vars(result)["_alternatives"], pairs=vars(result)["_pairs"])


def _solve_pairs(deal: Deal | None) -> None:
    """Bounds rule out most pairs unsolved, which would leave the heat map empty. A stopped run solves nothing more."""
    if deal and not deal.oracle.is_stopped and comb(len(deal.oracle.firms), 2) <= MOST_PAIRS_TO_SOLVE:
        pairs = combinations(range(len(deal.oracle.firms)), 2)
        with suppress(budget.OutOfTime), budget.limited(SECONDS_FOR_PAIRS):
            deal.oracle.finish(list(filter(deal.oracle.scope.admits, pairs)))


def write_result(result: Recordable, path: PathLike, force: bool) -> None:
    """Write the broker's report, in the format that the path's ending asks for."""
    path = exports.checked_target(path, source_file(result), force)
    exports.write(record_with_alternatives(result) if exports.is_page(path) else record_of(result), path)


def firm_report(result: Recordable, name: str) -> Report:
    """The report for one firm, which holds no figure of its rivals."""
    return Report(audiences.for_firm(record_of(result), name), source_file(result))


def joint_report(result: Recordable) -> Report:
    """The report that all the firms may read."""
    return Report(audiences.joint(record_of(result)), source_file(result))


def write_firm_reports(result: Recordable, folder: PathLike, force: bool) -> None:
    """Write a page and a workbook for each firm, and the joint ones. This solves nothing."""
    handout.write_folder(record_of(result), folder, source_file(result), force)


def source_file(result: Recordable) -> Path | None:
    """Where the result or its network was read, so that nothing is written over it."""
    if origin := _origin(result):
        return origin.path
    return source_of(result.game.network) if result.game.network else None


def _origin(result: Recordable) -> Origin | None:
    return vars(result).get("_origin")


def _meanings(game: Game) -> dict[str, str]:
    sharing = {"sharing": meaning} if (meaning := oracle_of(game).options.sharing_meaning) is not None else {}
    meanings = sharing | ({"assignment": ASSIGNMENTS[game.assignment]} if game.assignment else {})
    if (count := len(networks_of(oracle_of(game)))) > 1:
        meanings["figures"] = f"expected values over {count:,} networks"
    return meanings


def _shares_by_volume(game: Game) -> bool:
    """A firm that orders economic quantities has NaN for its number of orders, which equals no other."""
    oracle = oracle_of(game)
    return isinstance(oracle, NetworkOracle) and bool(np.ptp(oracle.planner.costs.network.fixed_orders) == 0)


def _split_alone(result: Recordable) -> pd.DataFrame:
    deal = vars(result)["_deal"]
    if deal is None or not (result.assignments["share_alone"] < 1).any():
        return pd.DataFrame()
    plans = (deal.oracle.plan((firm,)).assignments for firm in range(len(result.game.firms)))
    return pd.concat([rows.drop(columns=["base_demand", "distance"]) for rows in plans if len(rows)], ignore_index=True)


def _reference(cwa: Comparison | None) -> Reference | None:
    if cwa is None:
        return None
    figures = cwa.structure, cwa.total_profit, cwa.verdict, cwa.difference, cwa.stable, cwa.blocking
    return Reference(*figures, cwa.max_profitability, str(cwa))


def _table(game: Game) -> dict[str, Any]:
    return {"size": counted(len(game.firms), "firm"), "warnings": oracle_of(game).warnings}


def _network(network: Network) -> dict[str, Any]:
    data = data_of(network)
    dcs = pd.DataFrame(data.dc_site, index=list(data.dcs), columns=["x", "y"])
    dcs["firm"] = data.owners
    zones = pd.DataFrame(data.zone_site, index=list(data.zones), columns=["x", "y"])
    given_distances = bool(pd.notna(data.given_outbound).any())
    return {
        "has_network": True,
        "has_periods": len(data.periods) > 1 or bool(data.keeps_stock().any()),
        "unpriced_firms": unpriced_firms(data),
        "holding_cost_is_uncharged": data.holding_cost_is_uncharged,
        "sites": Sites(dcs, zones, data.earth_radius if data.geographic else None, given_distances),
        "size": size_of(network),
        "parameters": network.parameters,
        "defaults": network.defaults,
        "warnings": network.warnings,
    }
