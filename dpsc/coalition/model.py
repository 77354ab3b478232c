"""The assignment MIP in Pyomo. models/assignment.md has its mathematics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from dpsc.coalition.packing import Packing


def packing_model(packing: Packing, pairs: Sequence[tuple[Any, Any]], dcs: Sequence[Any]) -> Any:
    """`pairs` and `dcs` label the rows and the columns of the packing's matrices."""
    routes = [(*pairs[k], dcs[j]) for k, j in np.argwhere(packing.allowed).tolist()]
    value = dict(zip(routes, packing.value[packing.allowed].tolist()))
    load = dict(zip(routes, packing.load[packing.allowed].tolist()))
    limit = dict(zip(dcs, packing.capacity.tolist()))

    model = pyo.ConcreteModel("assignment")
    model.pairs = pyo.Set(initialize=pairs, dimen=2)
    model.dcs = pyo.Set(initialize=dcs)
    model.routes = pyo.Set(initialize=routes, dimen=3)
    model.serve = pyo.Var(model.routes, domain=pyo.Binary)

    @model.Objective(sense=pyo.maximize)
    def total(model: Any) -> Any:
        return pyo.quicksum(value[route] * model.serve[route] for route in routes)

    @model.Constraint(model.pairs)
    def served(model: Any, firm: Any, zone: Any) -> Any:
        """A firm's demand in a zone comes whole from one DC."""
        return pyo.quicksum(model.serve[firm, zone, dc] for dc in dcs if (firm, zone, dc) in load) == 1

    @model.Constraint(model.dcs)
    def capacity(model: Any, dc: Any) -> Any:
        """Equation 5: a year's flow fits the DC."""
        flow = [load[*pair, dc] * model.serve[*pair, dc] for pair in pairs if (*pair, dc) in load]
        return pyo.quicksum(flow) <= limit[dc] if flow else pyo.Constraint.Skip

    model.limits = pyo.ConstraintList()
    for weight, most in packing.limits:
        weights = zip(weight[packing.allowed].tolist(), routes)
        terms = [w * model.serve[route] for w, route in weights if w]
        if terms:
            model.limits.add(pyo.quicksum(terms) <= most)
    return model
