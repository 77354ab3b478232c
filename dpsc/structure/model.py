"""The masters in Pyomo. models/master.md and models/side-payments.md have their mathematics."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.core as pyo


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
    def once(model: Any, firm: Any) -> Any:
        """Each firm is in exactly one coalition."""
        return pyo.quicksum(model.form[coalition] for coalition in joined[firm]) == 1

    @model.Constraint(list(content))
    def unblocked(model: Any, group: Any) -> Any:
        """Some firm of the group would gain nothing by leaving with it."""
        return pyo.quicksum(model.form[coalition] for coalition in content[group]) >= 1

    return model


def side_payment_model(
    members: Mapping[str, Sequence[str]], value: Mapping[str, float], stability: str, epsilon: float
) -> Any:
    """The structure and the payments together. Gains are never negative, so no row needs a big M."""
    model = partition_model(members, value, {})
    model.name = "side payments"
    alone = {firms[0]: value[coalition] for coalition, firms in members.items() if len(firms) == 1}
    extra = {coalition: value[coalition] - sum(alone[firm] for firm in members[coalition]) for coalition in members}
    groups = [coalition for coalition in members if extra[coalition] > 0]
    model.gain = pyo.Var(model.firms, domain=pyo.NonNegativeReals)

    def gain_of(group: str) -> Any:
        return pyo.quicksum(model.gain[firm] for firm in members[group])

    @model.Constraint()
    def budget(model: Any) -> Any:
        """The firms gain what the coalitions that form earn."""
        earned = pyo.quicksum(extra[coalition] * model.form[coalition] for coalition in members)
        return pyo.quicksum(model.gain.values()) == earned

    @model.Constraint(groups)
    def claim(model: Any, group: str) -> Any:
        """A group gets what it could earn: always, when it stays together, or when it is the coalition."""
        if stability == "core":
            return gain_of(group) >= extra[group] - epsilon
        around = [c for c in members if set(members[group]) <= set(members[c])] if stability == "internal" else [group]
        return gain_of(group) >= extra[group] * pyo.quicksum(model.form[coalition] for coalition in around)

    @model.Constraint(groups if stability == "core" and epsilon else [])
    def kept(model: Any, group: str) -> Any:
        """Even when claims give way, a coalition that forms keeps its own gain."""
        return gain_of(group) >= extra[group] * model.form[group]

    return model
