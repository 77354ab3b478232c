"""Tells firms with whom to share their distribution centres.

>>> import dpsc
>>> dpsc.solve(dpsc.example("tiny")).structure
(('A', 'B', 'C'),)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dpsc.support.errors import Error, InputError, LimitError, SolverError
from dpsc.version import __version__

if TYPE_CHECKING:
    from dpsc.api.explain import Explanation
    from dpsc.api.game import Game
    from dpsc.api.result import Result
    from dpsc.api.solver_comparison import compare_solvers
    from dpsc.api.solving import compare_rules, solve
    from dpsc.api.splits import epm, nucleolus, shapley
    from dpsc.api.whatif import Stress, stress, sweep
    from dpsc.coalition.conditions import accepts
    from dpsc.coalition.plans import Plan, assignment_model, plan
    from dpsc.network.example import example
    from dpsc.network.generate import generate
    from dpsc.network.network import Network, read
    from dpsc.solvers.catalogue import available_solvers
    from dpsc.solvers.lpfiles import write_lp
    from dpsc.solvers.settings import Solver, Status
    from dpsc.structure.comparison import Comparison, compare
    from dpsc.structure.cwa import cwa
    from dpsc.structure.master import master, master_model
    from dpsc.structure.outcome import Blocking, Outcome

# Each name is imported when first used, since pandas and Pyomo take over a second to load.
_MODULES = {
    "api.solving": "compare_rules solve",
    "coalition.conditions": "accepts",
    "coalition.plans": "Plan assignment_model plan",
    "api.game": "Game",
    "api.splits": "epm nucleolus shapley",
    "network.example": "example",
    "network.generate": "generate",
    "network.network": "Network read",
    "api.explain": "Explanation",
    "api.result": "Result",
    "api.solver_comparison": "compare_solvers",
    "solvers.catalogue": "available_solvers",
    "solvers.lpfiles": "write_lp",
    "solvers.settings": "Solver Status",
    "structure.comparison": "Comparison compare",
    "structure.cwa": "cwa",
    "structure.master": "master master_model",
    "structure.outcome": "Blocking Outcome",
    "api.whatif": "Stress stress sweep",
}

__all__ = [
    "Blocking", "Comparison", "Error", "Explanation", "Game", "InputError", "LimitError", "Network",
    "Outcome", "Plan", "Result", "Solver", "SolverError", "Status", "Stress", "__version__", "accepts",
    "assignment_model", "available_solvers", "compare", "compare_rules", "compare_solvers", "cwa", "epm",
    "example", "generate", "master", "master_model", "nucleolus", "plan", "read", "shapley", "solve",
    "stress", "sweep", "write_lp",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name):
        for module, names in _MODULES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"dpsc.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'dpsc' has no attribute {name!r}")

    def __dir__():
        return __all__
