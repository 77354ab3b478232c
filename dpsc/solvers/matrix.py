"""Reading a linear Pyomo model into arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from dpsc.solvers.program import Program
from dpsc.support import budget
from dpsc.support.errors import InputError

# The kinds of component that are read, or that restrict no solution by themselves. Any other would be dropped.
UNDERSTOOD = frozenset(
    {"Block", "Var", "Constraint", "Objective", "Expression", "Param", "Set", "SetOf", "RangeSet"}
    | {"BooleanVar", "BuildAction", "BuildCheck", "ExternalFunction", "Port", "Connector"}
)
TERMS_BETWEEN_CHECKS = 5_000  # a smaller model is read whole, however little of the budget is left


@dataclass(frozen=True, eq=False)
class Matrix:
    """The model's objective is sign · cost·x + constant."""

    program: Program
    sign: int
    constant: float
    objective: Any
    variables: list[Any]  # by column: those that are used and not fixed
    constraints: list[Any]  # by row


def matrix_of(model: Any) -> Matrix:
    """It raises `OutOfTime` if the budget runs out while a large model is read."""
    objective = objective_of(model)
    _check_components(model)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    forms, variables, bounds, whole, columns, place = [], list[Any](), [], [], [], dict[int, int]()
    for form in _forms(objective, constraints):
        keys = list(map(id, form.linear_vars))
        for key, variable in zip(keys, form.linear_vars):
            if key not in place:
                place[key] = len(variables)
                variables.append(variable)
                bounds.append(variable.bounds)
                whole.append(variable.is_integer())
        forms.append(form)
        columns.append(np.array([place[key] for key in keys], dtype=int))
    goal, *rows = forms
    _check_domains(variables)
    sign = 1 if objective.is_minimizing() else -1
    cost = np.zeros(len(variables))
    cost[: len(goal.linear_coefs)] = goal.linear_coefs
    lower, upper = _limits(bounds)
    row_lower, row_upper = _limits([(row.lb, row.ub) for row in constraints]) - [form.constant for form in rows]
    integer = np.array(whole, dtype=bool)
    program = Program(
        cost=sign * cost,
        # GLPK refuses an integer variable with a fractional bound.
        lower=np.where(integer, np.ceil(lower - 1e-9), lower),
        upper=np.where(integer, np.floor(upper + 1e-9), upper),
        row_lower=row_lower,
        row_upper=row_upper,
        row=np.repeat(np.arange(len(rows)), [len(form.linear_vars) for form in rows]),
        column=np.concatenate(columns)[len(goal.linear_vars) :],
        entry=np.array([entry for form in rows for entry in form.linear_coefs], dtype=float),
        integer=integer,
    )
    return Matrix(program, sign, float(goal.constant), objective, variables, constraints)


def with_constant(program: Program, constant: float) -> Program:
    """The constant becomes the cost of a last column, fixed at 1. A program without columns gets it too."""
    if not constant and len(program.cost):
        return program
    return replace(
        program,
        cost=np.append(program.cost, constant),
        lower=np.append(program.lower, 1.0),
        upper=np.append(program.upper, 1.0),
        integer=np.append(program.integers, False),
    )


def objective_of(model: Any) -> Any:
    """The model's one active objective."""
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError(f"model is {model!r:.80}. Give a Pyomo model, such as dpsc.assignment_model makes.")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"model has {len(objectives)} active objectives. Give it exactly one.")
    return objectives[0]


def _check_components(model: Any) -> None:
    for component in model.component_objects(active=True):
        if _would_be_dropped(component):
            raise InputError(
                f"model: {component.name} ({component.ctype.__name__}) is not a linear row. Write it with binary "
                "variables, or apply a Pyomo transformation that does, such as gdp.bigm for a Disjunction."
            )


def _would_be_dropped(component: Any) -> bool:
    """Pyomo's transformations deactivate what they have rewritten, so a transformed model passes."""
    kind = component.ctype.__name__
    if kind == "Suffix":  # a hint to the solver, but for the one that declares special ordered sets
        return component.local_name == "sosno" and len(component) > 0
    if kind == "ContinuousSet":
        return not component.get_discretization_info()
    if kind in UNDERSTOOD:
        return False
    return not component.is_indexed() or any(getattr(part, "active", True) for part in component.values())


def _check_domains(variables: list[Any]) -> None:
    """A domain with holes, such as {0, 5, 10}, would be read as all that lies between its ends."""
    for variable in {id(variable.domain): variable for variable in variables}.values():
        lower, upper = variable.domain.bounds()
        if not (variable.is_integer() or variable.is_continuous() or (lower is not None and lower == upper)):
            raise InputError(
                f"model: the domain of {variable.name} is not an interval of real or whole numbers. "
                "Write the choice with binary variables."
            )


def _forms(objective: Any, constraints: list[Any]) -> Iterator[Any]:
    """The linear form of the objective, and then of each row."""
    terms = 0
    for part in (objective, *constraints):
        if terms >= TERMS_BETWEEN_CHECKS:
            terms = 0
            if budget.expired():
                raise budget.OutOfTime
        yield (form := _linear(part, part.expr if part is objective else part.body))
        terms += len(form.linear_vars)


def _linear(part: Any, expression: Any) -> Any:
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise InputError(f"model: {part.name} is not linear. Only linear models are taken.")
    # A solver would call such a model infeasible.
    if not np.isfinite([form.constant, *form.linear_coefs]).all():
        raise InputError(f"model: {part.name} holds a number that is missing or infinite. Check its data.")
    return form


def _limits(pairs: list[tuple[float | None, float | None]]) -> Any:
    filled = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in pairs]
    limits = np.array(filled, dtype=float).reshape(-1, 2).T
    if np.isnan(limits).any():
        raise InputError("model: the limit of a row or a variable is not a number. Check its data.")
    return limits
