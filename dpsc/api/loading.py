"""`load`: from a saved file to a result."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from dpsc.api.deal import Deal
from dpsc.api.game import game_of, options_among
from dpsc.api.recording import Origin
from dpsc.api.result import Result
from dpsc.api.saving import RECORD, RUN, SavedRun, UnsolvableGame, has_own_rule
from dpsc.coalition.costs import CostLine
from dpsc.game.given_oracle import given_oracle
from dpsc.game.network_oracle import NetworkOracle, network_oracle
from dpsc.game.options import Options
from dpsc.game.oracle import Oracle
from dpsc.game.rules import OWN_SHARES, RULES, Rule
from dpsc.game.tables.given import Given
from dpsc.network.network import Network, require_network
from dpsc.report.exports import check_record
from dpsc.report.record import Record
from dpsc.saving import archive
from dpsc.saving.inputs import COALITIONS, NETWORK, SavedNetwork, given_from
from dpsc.saving.plans import PLANS, ROWS, costs_agree, known_from
from dpsc.saving.values import from_json
from dpsc.solvers.catalogue import version
from dpsc.solvers.settings import Solver
from dpsc.support.errors import InputError
from dpsc.support.formatting import listed
from dpsc.support.output import PathLike, as_path


class _Lacking(Exception):
    """Its arguments say what the game needs before it can be solved on."""


def load(
    path: PathLike,
    *,
    sharing: Rule | None = None,
    extend: Callable[[Any], object] | None = None,
    cost_lines: Mapping[str, CostLine] | None = None,
    solver: str | Solver | None = None,
) -> Result:
    """Open a result that `Result.save` or `--save` wrote. Nothing in the file is run, and nothing is solved.

    A file holds no code. So a result that was made with your own code gives every report without it, but needs it
    again to `explain`, to show its `plans` or to be solved on. Until it has that, each of those says what it needs.

    Parameters
    ----------
    path
        The file.
    sharing, extend, cost_lines
        Your own rule, function and cost lines, as the run had them. Entries in `RULES` and `COST_LINES` are found.
    solver
        The solver for further work. Give it if the run's is not installed here, or had options of its own.

    Returns
    -------
    Result
        It gives the same reports as the one that was saved. `dpsc.solve(result.game)` reuses its plans.

    Raises
    ------
    InputError
        If the file is damaged, is not a saved result, or is in a later release's format.

    Examples
    --------
    >>> import dpsc, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dpsc.solve(dpsc.example("tiny")).save(pathlib.Path(folder, "deal.dpsc"))
    ...     load(pathlib.Path(folder, "deal.dpsc")).structure
    (('A', 'B', 'C'),)
    """
    given = {name: value for name, value in options_among(locals()).items() if value is not None}
    Options().changed(**given)  # so that a bad argument is not taken for a fault of the file
    place = as_path(path)
    parts = archive.read(place)
    with archive.reading(place):
        record, run = from_json(parts[RECORD], Record), from_json(parts[RUN], SavedRun)
        check_record(record)
        network, unknown = _network(parts, place) if record.has_network else (None, [])
        table = given_from(parts[COALITIONS]) if COALITIONS in parts else None
        if not (record.has_network or table):
            unknown = ["its game, which came from a function or from several networks: make it again, and solve it"]
    _check_wanted(given, record, run, place)
    try:
        oracle = _oracle(network or table, record, run, given, unknown)
        if isinstance(oracle, NetworkOracle):
            _take_plans(oracle, parts, run, place)
    except _Lacking as lacking:
        needs = (
            f"{place} gives every report as it is. To explain, to show its plans or to be solved on, it needs "
            f"{'; and '.join(lacking.args)}."
        )
        return _result(record, run, place, game=UnsolvableGame(record, network, needs, parts))
    deal = Deal(oracle.stopped() if record.stopped or record.searched else oracle, run.outcome, run.tariff)
    return _result(record, run, place, game=game_of(oracle), _deal=deal)


def result_from(deal: object) -> Result:
    """A deal that is given as a result, or as the file in which one was saved."""
    if isinstance(deal, str | os.PathLike):
        return load(deal)
    if not isinstance(deal, Result):
        raise InputError(f"A deal is needed, not a {type(deal).__name__}. Give a result, or the file that it saved.")
    return deal


def _result(record: Record, run: SavedRun, path: Path, **own: Any) -> Result:
    """Each field of a result comes from the field or the option of the same name in the record."""
    known = {**record.options, **vars(record), "reference": run.reference, "forgone": run.forgone}
    known["co2"] = record.co2 if len(record.co2.columns) else None
    values = {field.name: known[field.name] for field in fields(Result) if field.name in known}
    return Result(**values, **own, _origin=Origin(path.resolve(), record))


def _network(parts: archive.Parts, path: Path) -> tuple[Network | None, list[str]]:
    """The network, and what it lacks here. The reports rest on the record alone, so they do not wait on it."""
    saved = from_json(parts[NETWORK], SavedNetwork)
    needs = [
        f'the column "{name}" of {table}: add it to COLUMNS before dpsc.load, or upgrade dpsc'
        for table, name in saved.unknown()
    ]
    try:
        return saved.network(path.resolve()), needs
    except InputError as error:
        return None, needs or [_acceptance(error)]


def _acceptance(error: InputError) -> str:
    """Another release may have choices that this one lacks, or accept a network that this one refuses."""
    return f"a dpsc that accepts its input and options. This one says: {str(error).rstrip('.')}"


def _check_wanted(given: dict[str, Any], record: Record, run: SavedRun, path: Path) -> None:
    """The plans and the outcome would not hold under code that the run did not have."""
    used = {"sharing": run.own_rule, "extend": record.options.get("extend"), "cost_lines": record.has_network}
    for name in (name for name in given if not used.get(name, True)):
        raise InputError(
            f"{path} was not made with your own {name}. Leave {name} out here, and give it to dpsc.solve with the "
            "loaded result's game."
        )


def _check_needs(given: dict[str, Any], record: Record, run: SavedRun, needs: list[str]) -> None:
    options = record.options
    if options.get("extend") and "extend" not in given:
        needs.append(f'the function "{options["extend"]}": give it to dpsc.load as extend')
    listed_rule = RULES.get(options.get("sharing", ""))
    if run.own_rule and "sharing" not in given and not (listed_rule and listed_rule.shares not in OWN_SHARES):
        needs.append(f'the rule "{options["sharing"]}": give it to dpsc.load as sharing')
    name = options.get("solver")
    if "solver" not in given and run.solver_options:  # some options make a solver write files
        shown = listed(f"{option}={value}" for option, value in run.solver_options.items())
        needs.append(f"a solver, since the run's {name} had options of its own ({shown}): give one to dpsc.load")
    elif "solver" not in given and version(_solver(record).name) is None:
        needs.append(f'the solver "{name}": install it, or give another to dpsc.load as solver')
    if needs:
        raise _Lacking(*needs)


def _solver(record: Record) -> Solver:
    return Solver(*(record.options.get(name, "") for name in ("solver", "gap", "time_limit")))


def _oracle(
    source: Network | Given | None, record: Record, run: SavedRun, given: dict[str, Any], needs: list[str]
) -> Oracle:
    """With the run's options, and no plans yet."""
    # Only the options that reports show are taken, so a file can name no cache and no workers.
    shown = Options().shown().keys() - {"extend", "cost_lines"}
    options = options_among({name: value for name, value in record.options.items() if name in shown})
    try:
        _check_needs(given, record, run, needs)
        options |= given if "solver" in given else {"solver": _solver(record)} | given
        if isinstance(source, Given):
            return given_oracle(source, options.pop("sharing", None)).changed(**options)
        return network_oracle(require_network(source), **options)
    except InputError as error:
        raise _Lacking(_acceptance(error)) from error


def _take_plans(oracle: NetworkOracle, parts: archive.Parts, run: SavedRun, path: Path) -> None:
    """Give the oracle the saved plans, if its rule and its cost lines are those of the run."""
    if has_own_rule(oracle) and not run.own_rule:
        raise _Lacking(f'dpsc\'s own rule "{oracle.options.sharing}", which has been replaced in RULES: put it back')
    lines = oracle.planner.costs.lines
    if missing := [f'"{name}"' for name in run.lines if name not in lines]:
        raise _Lacking(f"the cost line{'s' * (len(missing) > 1)} {listed(missing)}: give cost_lines to dpsc.load")
    with archive.reading(path):
        oracle.planner.known.update(known_from(parts[PLANS], parts[ROWS], oracle.planner))
    if not costs_agree(oracle.planner):
        added = "".join(f', and "{name}" is new' for name in lines if name not in run.lines)
        raise _Lacking(
            f"the cost lines as the run had them. Those here give its plans other costs{added}. Give the run's to "
            "dpsc.load as cost_lines, or solve its network afresh"
        )
