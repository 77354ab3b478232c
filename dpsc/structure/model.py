"""The masters in Pyomo. models/master.md and models/side-payments.md have their mathematics."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any

import pyomo.core as pyo

from dpsc.support.budget import check, expired


def _in_time(rule: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Skip the rows once the budget has run out. A `check` must follow: one inside a rule would be logged by Pyomo."""

    @wraps(rule)
    def row(model: Any, index: Any) -> Any:
        return pyo.Constraint.Skip if expired() else rule(model, index)

    return row


def partition_model(
    members: Mapping[Any, Sequence[Any]], value: Mapping[Any, float], content: Mapping[Any, Sequence[Any]]
) -> Any:
    """`content` lists, for each group that might block, the coalitions that keep one of its firms content."""
    joined: dict[Any, list[Any]] = {}
    for coalition, firms in members.items():
        for firm in firms:
            joined.setdefault(firm, []).append(coalition)

    model = pyo.ConcreteModel("master")
    model.firms = pyo.Set(initialize=list(joined))
    model.coalitions = pyo.Set(initialize=list(members))
    model.members = pyo.Param(model.coalitions, initialize=members, within=pyo.Any)
    model.form = pyo.Var(model.coalitions, domain=pyo.Binary)

    @model.Objective(sense=pyo.maximize)
    def total(model: Any) -> Any:
        return pyo.quicksum(value[coalition] * model.form[coalition] for coalition in members)

    @model.Constraint(model.firms)
    @_in_time
    def once(model: Any, firm: Any) -> Any:
        """Each firm is in exactly one coalition."""
        return pyo.quicksum(model.form[coalition] for coalition in joined[firm]) == 1

    @model.Constraint(list(content))
    @_in_time
    def unblocked(model: Any, group: Any) -> Any:
        """Some firm of the group would gain nothing by leaving with it."""
        return pyo.quicksum(model.form[coalition] for coalition in content[group]) >= 1

    check()
    return model


def add_payments(
    model: Any,
    members: Mapping[Any, Sequence[Any]],
    earned: Mapping[Any, float],
    claimed: Mapping[Any, float],
    threshold: Mapping[Any, float],
    stability: str,
    epsilon: float = 0.0,
) -> None:
    """Let a partition model choose the payments too. Gains are never negative, so no row needs a big M.

    `earned` and `claimed` are each group's gain over its members alone: at most, and at least.
    """
    groups = [group for group in members if claimed[group] > 0]
    model.gain = pyo.Var(model.firms, domain=pyo.NonNegativeReals)

    def gain_of(group: Any) -> Any:
        return pyo.quicksum(model.gain[firm] for firm in members[group])

    @model.Constraint()
    def budget(model: Any) -> Any:
        """The firms gain what the coalitions that form earn."""
        total = pyo.quicksum(earned[coalition] * model.form[coalition] for coalition in model.coalitions)
        return pyo.quicksum(model.gain.values()) == total

    @model.Constraint(groups)
    @_in_time
    def claim(model: Any, group: Any) -> Any:
        """A group gets what it would leave for: always, when it stays together, or when it is the coalition."""
        asked = claimed[group] - sum(threshold[firm] for firm in members[group])
        if stability == "core":
            return gain_of(group) >= asked - epsilon
        around = [c for c in members if set(members[group]) <= set(members[c])] if stability == "internal" else [group]
        return gain_of(group) >= asked * pyo.quicksum(model.form[coalition] for coalition in around)

    gives_way = any(threshold.values()) or (stability == "core" and epsilon)

    @model.Constraint([group for group in groups if gives_way and group in model.coalitions])
    @_in_time
    def kept(model: Any, group: Any) -> Any:
        """Even when claims give way, a coalition that forms keeps its own gain."""
        return gain_of(group) >= claimed[group] * model.form[group]

    @model.Constraint([firm for firm in model.firms if threshold[firm]])
    @_in_time
    def signs(model: Any, firm: Any) -> Any:
        """A firm that does not stay alone gains its threshold."""
        alone = pyo.quicksum(model.form[c] for c in model.coalitions if tuple(members[c]) == (firm,))
        return model.gain[firm] >= threshold[firm] * (1 - alone)

    check()
