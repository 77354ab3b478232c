"""The values of the user's own function: each is asked for once, when it is first needed."""

import hashlib
import math
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from dpsc.coalition.sorted_network import Members
from dpsc.game.family import MAX_COALITIONS
from dpsc.game.tables.given import label
from dpsc.planning.cache import Cache
from dpsc.planning.parcels import Parcel
from dpsc.planning.workers import Workers
from dpsc.support import budget
from dpsc.support.errors import InputError

SECONDS_BETWEEN_WRITES = 0.5  # a write to the cache can take longer than a quick function
# Where the calls are very many, quick ones go to the workers in batches of about this length, and so many in a round.
SECONDS_A_BATCH, BATCHES_A_ROUND = 0.02, 256


@dataclass(frozen=True, eq=False)
class Function:
    """The user's function with its players, as the workers get it."""

    parcel: Parcel  # holds the function
    players: dict[str, Hashable]  # by name, in input order
    name: str | None  # tells its values from those of other functions in a cache

    @cached_property
    def sorted_names(self) -> list[str]:
        return sorted(self.players)

    def named(self, members: Members) -> list[str]:
        """The members' names, in input order."""
        names = {self.sorted_names[player] for player in members}
        return [name for name in self.players if name in names]

    def key(self, members: Members) -> bytes:
        return hashlib.sha256(repr(("value", self.name, self.sorted_names, members)).encode()).digest()

    @cached_property
    def can_be_sent(self) -> bool:
        """A function that holds a lock or a solver's session cannot go to another process."""
        import cloudpickle

        try:
            cloudpickle.dumps(self)
        except Exception:
            return False
        return True


def _values(function: Function, batch: tuple[Members, ...]) -> list[float]:
    """The values of the first coalitions: as many as come before an error, or before the batch has taken too long.

    The rest are asked for again, so an error is raised once its coalition is the first of a batch.
    """
    values, began = list[float](), time.monotonic()
    with budget.limited(None):  # the function may call dpsc itself, and must not be stopped half way
        for members in batch:
            try:
                values.append(_value(function, members))
            except InputError:
                if not values:
                    raise
                return values
            if time.monotonic() - began > 5 * SECONDS_A_BATCH:
                break
    return values


def _value(function: Function, members: Members) -> float:
    names = function.named(members)
    try:
        found: Any = function.parcel.content(tuple(map(function.players.__getitem__, names)))
    except Exception as error:
        raise InputError(f"The function failed for {label(names)}, with {type(error).__name__}: {error}") from error
    number = found.item() if isinstance(found, np.ndarray) and not found.ndim else found
    if isinstance(number, (float, Real, Decimal)) and not isinstance(number, bool):
        with suppress(OverflowError, ValueError):
            if math.isfinite(number):
                return float(number)
    raise InputError(
        f"The function gave {found!r:.60} for {label(names)}. It must give a finite number. To keep a coalition "
        "from forming, use max_size or forbid."
    )


@dataclass(eq=False)
class Valuer:
    """It is to a function what the planner is to a network. Copies with other workers share `known`."""

    function: Function
    workers: Workers = field(default_factory=Workers)
    cache: Cache | None = None
    known: dict[Members, float] = field(default_factory=dict)  # as the function gave them

    def ask(self, coalitions: Iterable[Members], tick: Callable[[], object] = int) -> None:
        """Make these values known, the smallest coalitions first. What is found is kept, however the work ends."""
        todo = sorted(dict.fromkeys(members for members in coalitions if members not in self.known), key=len)
        if self.cache and todo:
            keys = {self.function.key(members): members for members in todo}
            self.known |= {keys[key]: value for key, value in self.cache.get_values(keys).items()}
            todo = [members for members in todo if members not in self.known]
        spreads = self.workers.executor is not None or not todo[1:] or self.function.can_be_sent
        workers, size = self.workers if spreads else Workers(1), 1
        most = BATCHES_A_ROUND if len(todo) > MAX_COALITIONS else len(todo)
        while todo:
            part, before, began = todo[: most * size], len(self.known), time.monotonic()
            self._ask(workers, [tuple(part[at : at + size]) for at in range(0, len(part), size)], tick)
            todo[: len(part)] = [members for members in part if members not in self.known]
            pace = (time.monotonic() - began) / max(len(self.known) - before, 1)
            size = 1 + int(SECONDS_A_BATCH / max(pace, 1e-5))

    def _ask(self, workers: Workers, batches: list[tuple[Members, ...]], tick: Callable[[], object]) -> None:
        unwritten, written = list[Members](), time.monotonic()
        try:
            with closing(workers.map(_values, self.function, batches)) as finished:
                for batch, values in finished:
                    self.known.update(zip(batch, values))
                    unwritten += batch[: len(values)]
                    if time.monotonic() - written > SECONDS_BETWEEN_WRITES:
                        self._write(unwritten)
                        unwritten, written = [], time.monotonic()
                    for _ in values:
                        tick()
        finally:
            self._write(unwritten)

    def _write(self, coalitions: list[Members]) -> None:
        if self.cache:
            self.cache.put_values({self.function.key(members): self.known[members] for members in coalitions})
