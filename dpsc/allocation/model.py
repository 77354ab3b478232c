"""One stage of the EPM or the nucleolus, and its dual, in Pyomo. models/payments.md has the mathematics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from dpsc.support.arrays import Floats

Rows = tuple[Floats, Floats]  # weights by row and firm, and each row's target


def _weighted(weights: Floats, variables: Sequence[Any]) -> Any:
    return pyo.quicksum(float(weights[at]) * variables[at] for at in np.flatnonzero(weights).tolist())


def stage_model(fixed: Rows, hard: Rows, soft: Rows, firms: Sequence[Any], labels: Sequence[Sequence[Any]]) -> Any:
    """Raise the least surplus of the soft rows. `labels` name the fixed, the hard and the soft rows."""
    model = pyo.ConcreteModel("payments")
    model.firms = pyo.Set(initialize=firms)
    model.gain = pyo.Var(model.firms)
    model.level = pyo.Var()
    gains = list(model.gain.values())
    settled, floors, surpluses = (
        {name: _weighted(weights, gains) - float(target) for name, weights, target in zip(names, *rows)}
        for names, rows in zip(labels, (fixed, hard, soft))
    )

    @model.Objective(sense=pyo.maximize)
    def least(model: Any) -> Any:
        return model.level

    @model.Constraint(list(settled))
    def split(model: Any, row: Any) -> Any:
        """Each coalition hands out its whole gain, and what earlier stages settled stays so."""
        return settled[row] == 0

    @model.Constraint(list(floors))
    def floor(model: Any, row: Any) -> Any:
        """No firm, or group that could leave, gets less than it must."""
        return floors[row] >= 0

    @model.Constraint(list(surpluses))
    def surplus(model: Any, row: Any) -> Any:
        return surpluses[row] >= model.level

    return model


def dual_model(fixed: Rows, hard: Rows, soft: Rows) -> Any:
    """The stage's dual, since not every solver's interface reports duals."""
    weights, targets = (np.concatenate(parts) for parts in zip(fixed, hard, soft))
    model = pyo.ConcreteModel("duals")
    model.dual = pyo.Var(range(len(targets)), bounds=lambda _, row: (None if row < len(fixed[1]) else 0, None))
    duals = list(model.dual.values())
    model.least = pyo.Objective(expr=_weighted(-targets, duals) + pyo.quicksum(duals[-len(soft[1]) :]))
    model.level = pyo.Constraint(expr=pyo.quicksum(duals[-len(soft[1]) :]) == 1)
    model.gain = pyo.Constraint(range(weights.shape[1]), rule=lambda _, i: _weighted(weights[:, i], duals) == 0)
    return model
