"""Tells firms with whom to share their distribution centres.

>>> import dpsc
>>> dpsc.solve(dpsc.example("tiny")).structure
(('A', 'B', 'C'),)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dpsc.support.errors import Error, InputError, Interrupted, LimitError, SolverError
from dpsc.version import __version__

if TYPE_CHECKING:
    from dpsc import study
    from dpsc.analysis.conditions import accepts
    from dpsc.analysis.export import export
    from dpsc.analysis.performance import performance_profile, plot_profile, shifted_means
    from dpsc.analysis.rule_comparison import compare_rules
    from dpsc.analysis.settling import Settlement, settle
    from dpsc.analysis.solver_comparison import compare_solvers
    from dpsc.analysis.stress import Stress, stress
    from dpsc.analysis.sweep import sweep
    from dpsc.api.checks import Check
    from dpsc.api.explain import Explanation
    from dpsc.api.game import Game
    from dpsc.api.judging import evaluate, structures
    from dpsc.api.loading import load
    from dpsc.api.result import Result
    from dpsc.api.solving import solve
    from dpsc.api.splits import allocate, epm, nucleolus, shapley
    from dpsc.api.stages import assignment_model, compare, cwa, master, master_model, plan
    from dpsc.coalition.costs import CostLine
    from dpsc.coalition.plans import Plan
    from dpsc.game.rules import Rule
    from dpsc.network.example import example
    from dpsc.network.generate import generate
    from dpsc.network.network import Network, read
    from dpsc.report.handout import Report
    from dpsc.report.latex import latex_table
    from dpsc.solvers.catalogue import available_solvers
    from dpsc.solvers.lpfiles import write_lp
    from dpsc.solvers.settings import Solver, Status
    from dpsc.structure.certificate import Certificate
    from dpsc.structure.comparison import Comparison
    from dpsc.structure.forgone import Forgone
    from dpsc.structure.outcome import Blocking, Outcome
    from dpsc.structure.watching import Progress

# Each name is imported when first used, since pandas and Pyomo take over a second to load.
_MODULES = {
    "api.solving": "solve",
    "analysis.rule_comparison": "compare_rules",
    "analysis.conditions": "accepts",
    "coalition.costs": "CostLine",
    "coalition.plans": "Plan",
    "game.rules": "Rule",
    "api.stages": "assignment_model compare cwa master master_model plan",
    "api.game": "Game",
    "api.splits": "allocate epm nucleolus shapley",
    "api.judging": "evaluate structures",
    "api.checks": "Check",
    "network.example": "example",
    "network.generate": "generate",
    "network.network": "Network read",
    "api.explain": "Explanation",
    "api.result": "Result",
    "api.loading": "load",
    "analysis.solver_comparison": "compare_solvers",
    "analysis.export": "export",
    "analysis.performance": "performance_profile plot_profile shifted_means",
    "report.handout": "Report",
    "report.latex": "latex_table",
    "solvers.catalogue": "available_solvers",
    "solvers.lpfiles": "write_lp",
    "solvers.settings": "Solver Status",
    "structure.certificate": "Certificate",
    "structure.comparison": "Comparison",
    "structure.forgone": "Forgone",
    "structure.outcome": "Blocking Outcome",
    "structure.watching": "Progress",
    "analysis.stress": "Stress stress",
    "analysis.settling": "Settlement settle",
    "analysis.sweep": "sweep",
}

__all__ = [
    "Blocking", "Certificate", "Check", "Comparison", "CostLine", "Error", "Explanation", "Forgone", "Game",
    "InputError", "Interrupted", "LimitError", "Network", "Outcome", "Plan", "Progress", "Report", "Result", "Rule",
    "Settlement", "Solver", "SolverError", "Status", "Stress", "__version__", "accepts", "allocate", "assignment_model",
    "available_solvers", "compare", "compare_rules", "compare_solvers", "cwa", "epm", "evaluate", "example", "export",
    "generate", "latex_table", "load", "master", "master_model", "nucleolus", "performance_profile", "plan",
    "plot_profile", "read", "settle", "shapley", "shifted_means", "solve", "stress", "structures", "study", "sweep",
    "write_lp",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "study":
            return import_module("dpsc.study")
        for module, names in _MODULES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"dpsc.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'dpsc' has no attribute {name!r}")

    def __dir__():
        return __all__
