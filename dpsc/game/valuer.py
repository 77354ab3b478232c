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
from dpsc.game.tables.given import label
from dpsc.planning.cache import Cache
from dpsc.planning.parcels import Parcel
from dpsc.planning.workers import Workers
from dpsc.support import budget
from dpsc.support.errors import InputError

SECONDS_BETWEEN_WRITES = 0.5  # a write to the cache can take longer than a quick function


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


def _value(function: Function, members: Members) -> float:
    names = function.named(members)
    try:
        with budget.limited(None):  # the function may call dpsc itself, and must not be stopped half way
            found: Any = function.parcel.content(tuple(function.players[name] for name in names))
    except Exception as error:
        raise InputError(f"The function failed for {label(names)}, with {type(error).__name__}: {error}") from error
    number = found.item() if isinstance(found, np.ndarray) and not found.ndim else found
    if isinstance(number, Real | Decimal) and not isinstance(number, bool):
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
        unwritten, written = list[Members](), time.monotonic()
        try:
            with closing((self.workers if spreads else Workers(1)).map(_value, self.function, todo)) as finished:
                for members, value in finished:
                    self.known[members] = value
                    unwritten.append(members)
                    if time.monotonic() - written > SECONDS_BETWEEN_WRITES:
                        self._write(unwritten)
                        unwritten, written = [], time.monotonic()
                    tick()
        finally:
            self._write(unwritten)

    def _write(self, coalitions: list[Members]) -> None:
        if self.cache:
            self.cache.put_values({self.function.key(members): self.known[members] for members in coalitions})
