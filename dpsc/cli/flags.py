"""The flags that say how to solve. They are stated once here, for every command that solves a network."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import dpsc
from dpsc.cli.console import say
from dpsc.cli.inputs import firms_in
from dpsc.support.errors import InputError

if TYPE_CHECKING:
    from dpsc import Game

CONNECT_SECONDS = 10
Command = Callable[..., None]


def seconds(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a number of seconds. For a minute, give 60.') from None


@dataclass(frozen=True)
class Flags:
    """A field that has the name of an option of `dpsc.solve` is passed on to it."""

    sharing: Annotated[
        str | None,
        Option(
            help="proportional (the default), egalitarian, shapley; with side payments epm, nucleolus, or tariff for "
            "any number of firms."
        ),
    ] = None
    stability: Annotated[str, Option(help="core or strong, individual, none; with side payments internal.")] = "core"
    assignment: Annotated[str, Option(help="How zones go to DCs: profit, split, exact, distance or nearest.")] = (
        "profit"
    )
    max_size: Annotated[int | None, Option(help="The most firms in one coalition.")] = None
    forbid: Annotated[list[str] | None, Option(metavar="A,B", help="Rivals who never join. May repeat.")] = None
    min_gain: Annotated[
        str | None, Option(metavar="1%", help="No firm moves for less than this share of what it makes alone.")
    ] = None
    budget: Annotated[
        float | None, Option(metavar="SECONDS", parser=seconds, help="Answer by then, with the best structure known.")
    ] = None
    method: Annotated[
        str, Option(help="fast; search, for many firms; or plain, to hand every model whole to the solver.")
    ] = "fast"
    solver: Annotated[str, Option(help="highs, scip, cbc, glpk, gurobi, cplex or xpress.")] = "highs"
    gap: Annotated[float, Option(help="The relative gap at which a MIP may stop.")] = 0.0
    time_limit: Annotated[
        float, Option(metavar="SECONDS", parser=seconds, help="Seconds for one MIP; inf for no limit.")
    ] = 120.0
    workers: Annotated[int | None, Option(help="How many cores to use. By default, all.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to work on.")] = None
    cache: Annotated[Path | None, Option(metavar="FILE", help="Keep solved plans here, and reuse them.")] = None
    exhaustive: Annotated[bool, Option("--exhaustive", help="Solve every coalition.")] = False
    no_cwa: Annotated[
        bool, Option("--no-cwa", help="Leave out the comparison with the paper's algorithm, to save time.")
    ] = False
    progress: Annotated[bool | None, Option(help="Show a bar. By default, on a terminal.", show_default=False)] = None

    def options(self, game: "Game") -> dict[str, Any]:
        """As keywords for `dpsc.solve`, all but the executor."""
        from dpsc.api.game import options_among

        solver = dpsc.Solver(self.solver, self.gap, self.time_limit)
        forbid = [firms_in(game, text) for text in self.forbid or ()]
        return options_among(vars(self)) | {"solver": solver, "forbid": forbid, "reference": not self.no_cwa}

    def executor(self) -> AbstractContextManager[Any]:
        """A client of the scheduler, or None if there is no scheduler."""
        return _client(self.scheduler)


def with_flags(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Put the fields of `Flags` in the place of a command's parameter `flags`, which then receives their values."""
    shared = {name: flag for name, flag in inspect.signature(Flags).parameters.items() if name not in without}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            flags = Flags(**{name: given.pop(name) for name in shared})
            command(flags=flags, **given)

        parameters = [
            each.replace(kind=each.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for each in (shared.values() if name == "flags" else [own])
        ]
        # Typer reads both of these.
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():
        raise InputError("--scheduler is empty. Give an address, such as tcp://127.0.0.1:8786.")
    try:
        from distributed import Client

        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ImportError as error:
        raise InputError('--scheduler needs Dask. To get it: pip install "distributed".') from error
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Start one, or correct the address.") from error
    with client:
        if not client.nthreads():
            say(sys.stderr, f"Waiting for a worker. To start one: dask worker {address} --nthreads 1")
        yield client
