"""All the options of a run, as one frozen object that is checked when it is made."""

# ruff: noqa: RUF009  `_option` makes a dataclass field

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from dpsc.coalition.costs import COST_LINES, CostLine
from dpsc.coalition.method import ASSIGNMENTS, METHODS, Extension, Method
from dpsc.game.rules import RULES, SIDE_PAYMENTS, Rule, name_of, sharings
from dpsc.planning.parcels import Parcel
from dpsc.solvers.settings import Solver, as_solver
from dpsc.support.errors import InputError, choose, suggestion, whole
from dpsc.support.formatting import listed
from dpsc.support.output import as_path

STABILITIES = ("none", "individual", "internal", "core")


def _option(default: Any, check: Callable[[Any], Any] | None = None, *, kept: bool = False, shown: bool = True) -> Any:
    """`check` cleans a given value. A game remembers an option that is `kept`, and reports list one that is `shown`."""
    return field(default=default, metadata={"check": check or (lambda value: value), "kept": kept, "shown": shown})


def fraction(option: str, value: object, plain_below: float = 1) -> float:
    """A fraction, or text such as "1%". A plain number from `plain_below` up may be meant as a percentage."""
    text = re.fullmatch(r"\s*(\d+[.,]?\d*|[.,]\d+)([eE]-?\d+)?\s*(%?)\s*", value) if isinstance(value, str) else None
    if text and text[3]:
        return float(text[1].replace(",", ".") + f"e{int((text[2] or 'e0')[1:]) - 2}")
    share = float(text[0].replace(",", ".")) if text else value
    if not isinstance(share, Real) or isinstance(share, bool) or not 0 <= float(share) < math.inf:
        raise InputError(f'{option} is {value!r}. Give a share of 0 or more, such as 0.01 or "1%".')
    if (share := float(share)) >= (1 if text else plain_below):
        raise InputError(
            f"{option} is {share:g}, which is ambiguous: it could mean {share:g}% or {100 * share:g}%. "
            f'Write "{share:g}%" or {share / 100:g} for the first, or "{100 * share:g}%" for the second.'
        )
    return share


def budget_seconds(value: object, option: str = "budget") -> float | None:
    if not isinstance(value, Real) or isinstance(value, bool) or not float(value) > 0:
        raise InputError(f"{option} is {value!r}. Give the seconds that the run may take, above 0, or leave it out.")
    return None if value == math.inf else float(value)


def _extend(value: Any) -> Any:
    if not callable(value):
        raise InputError(f"extend is {value!r}. Give a function that takes a Pyomo model and adds rows to it.")
    return value


def _callback(value: Any) -> Any:
    if not callable(value):
        raise InputError(f"callback is {value!r}. Give a function that takes the run's present answer.")
    return value


def _reference(value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"reference is {value!r}. Give False to leave the paper's algorithm (CWA) out, or True.")
    return bool(value)


def _sharing(value: object) -> str:
    return name_of(value) if isinstance(value, Rule) else choose("sharing", value, sharings())


def _stability(value: object) -> str:
    """Guajardo and Rönnqvist call "core" a strong equilibrium."""
    return "core" if str(value).strip().lower() == "strong" else choose("stability", value, STABILITIES)


def _cost_lines(value: object) -> dict[str, CostLine]:
    if isinstance(value, Mapping) and all(isinstance(n, str) and isinstance(c, CostLine) for n, c in value.items()):
        return dict(value)
    raise InputError(
        f"cost_lines is {value!r}. Give a dict of lines by name, as in "
        '{"handling": dpsc.CostLine("handling", per_unit=...)}.'
    )


@dataclass(frozen=True)
class Options:
    """`dpsc.solve` describes each option. `default_options` gives them with the tables' lines and rule filled in."""

    sharing: str | None = _option("proportional", _sharing, kept=True)
    assignment: str = _option("profit", partial(choose, "assignment", choices=ASSIGNMENTS), kept=True)
    stability: str = _option("core", _stability)
    max_size: int | None = _option(None, partial(whole, "max_size"))
    forbid: Any = _option(())  # as pairs of names, once a game has checked them
    min_gain: float = _option(0.0, partial(fraction, "min_gain"))
    solver: Solver = _option(Solver(), as_solver, kept=True)
    method: str = _option("fast", partial(choose, "method", choices=METHODS), kept=True)
    extend: Extension | None = _option(None, _extend, kept=True)
    cost_lines: Any = _option((), _cost_lines, kept=True)  # all of the run's lines, by name
    budget: float | None = _option(None, budget_seconds)
    callback: Callable[[Any], object] | None = _option(None, _callback, shown=False)
    reference: bool = _option(True, _reference)  # whether the CWA runs beside the master
    exhaustive: bool = _option(False, bool, shown=False)
    workers: int | None = _option(None, partial(whole, "workers"), kept=True, shown=False)
    executor: Any = _option(None, kept=True, shown=False)
    cache: Path | None = _option(None, as_path, kept=True, shown=False)
    progress: bool | None = _option(None, kept=True, shown=False)

    # These follow from the options above.
    rule: Rule | None = None  # the one that `sharing` names, unless there are side payments or given payoffs
    rule_is_given: bool = False  # whether it came as an argument, and not from `RULES`
    default_lines: Mapping[str, CostLine] = field(default_factory=dict)  # `COST_LINES` when the game was made
    floors: Mapping[str, float] = field(default_factory=dict)  # at a renewal, the least that each firm should get

    def changed(self, **given: Any) -> "Options":
        """These options, with those that are given and are not None in their place."""
        checks = {option.name: option.metadata["check"] for option in fields(self) if option.metadata}
        for name in given.keys() - checks.keys():
            raise InputError(f'There is no option "{name}".{suggestion(name, checks)}')
        values = {name: checks[name](value) for name, value in given.items() if value is not None}
        if "cost_lines" in values:
            values["cost_lines"] = dict(self.cost_lines) | values["cost_lines"]
        if isinstance(given.get("sharing"), Rule):
            values |= {"rule": given["sharing"], "rule_is_given": True}
        elif "sharing" in values:
            values |= {"rule": RULES.get(values["sharing"]), "rule_is_given": False}
        options = replace(self, **values)
        if options.stability == "internal" and not options.side_payments:
            raise InputError(
                'stability "internal" needs side payments. Use sharing "epm" or "nucleolus", or a stability of '
                "none, individual or core."
            )
        # The compiled search knows nothing of the user's rows.
        return replace(options, method="plain") if options.extend and options.method == "fast" else options

    def kept(self) -> "Options":
        """What a game remembers. The rest belong to one run, and go back to their defaults."""
        reset: dict[str, Any] = {f.name: f.default for f in fields(self) if not f.metadata.get("kept", True)}
        return replace(self, **reset, floors={})

    def up_to_date(self) -> "Options":
        """For a game that is used again. It takes up a changed entry of `RULES`, since no plan rests on the rule.

        Its plans do rest on its cost lines, so a change to `COST_LINES` is refused, unless an argument overrides it.
        """
        late = [
            f'"{name}"'
            for name, line in COST_LINES.items()
            if line != self.default_lines.get(name) and self.cost_lines.get(name) is self.default_lines.get(name)
        ]
        if late:
            raise InputError(
                f"COST_LINES got {listed(late)} after this game was made, and the game's plans do not count that. "
                "Make the game again from its network, or give the line to dpsc.solve as cost_lines."
            )
        return self if self.rule_is_given else replace(self, rule=RULES.get(self.sharing or "", self.rule))

    def shown(self) -> dict[str, Any]:
        """For reports, as plain values."""
        values = {option.name: getattr(self, option.name) for option in fields(self) if option.metadata.get("shown")}
        solver = {"solver": self.solver.name, "gap": self.solver.gap, "time_limit": self.solver.time_limit}
        extend = getattr(self.extend, "__name__", "a function") if self.extend else None
        return values | solver | {"extend": extend, "cost_lines": tuple(self.cost_lines) or None}

    def __getstate__(self) -> dict[str, Any]:
        """Lines and rules may hold lambdas. A copy of a line equals no original, and an executor has no copy."""
        left_behind: dict[str, Any] = {"default_lines": {}, "executor": None}
        return vars(self) | {"cost_lines": Parcel(self.cost_lines), "rule": Parcel(self.rule)} | left_behind

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, cost_lines=state["cost_lines"].content, rule=state["rule"].content)

    @property
    def sharing_meaning(self) -> str | None:
        """The rule in a phrase, for the summary."""
        return self.rule.meaning if self.rule else SIDE_PAYMENTS.get(self.sharing or "")

    @property
    def side_payments(self) -> bool:
        return self.sharing in SIDE_PAYMENTS

    @property
    def planning(self) -> Method:
        """The options that decide a coalition's plan."""
        plain = self.method == "plain" or self.extend is not None
        return Method(self.assignment, self.solver, plain, self.extend, solve_obvious=plain)

    @property
    def exact_solver(self) -> Solver:
        """For the master and the payments, which no gap, limit or option of the user's may cut short."""
        return Solver(self.solver.name, time_limit=None)


OPTIONS = tuple(option.name for option in fields(Options) if option.metadata)


def default_options() -> Options:
    """The options for a network, with the cost lines and the rule as the global tables have them now."""
    return Options(cost_lines=dict(COST_LINES), default_lines=dict(COST_LINES), rule=RULES["proportional"])
