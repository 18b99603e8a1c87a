"""Production scheduling for flexible job shops with sequence-dependent changeovers.

Only the names in `__all__` are public. They are imported on first use, so that `import cpfjsp` and
`cpfjsp --help` load no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cpfjsp import changes
    from cpfjsp.analysis.explain.explanation import explain
    from cpfjsp.analysis.progress import StudyProgress
    from cpfjsp.analysis.replan.locks import Lock
    from cpfjsp.analysis.replan.replanning import replan
    from cpfjsp.analysis.replan.results import Leftover, Present, Replan
    from cpfjsp.analysis.scenarios.scenario import Scenario, read_scenario, write_scenario
    from cpfjsp.analysis.studies.bottlenecks import bottleneck
    from cpfjsp.analysis.studies.comparison import what_if
    from cpfjsp.analysis.studies.promises import promise
    from cpfjsp.analysis.studies.results import BottleneckStudy, Comparison, Promise, Tradeoff
    from cpfjsp.analysis.studies.tradeoffs import tradeoff
    from cpfjsp.api import solve
    from cpfjsp.errors import CpfjspError, InputError, InputWarning, Problem, SolverError, UnsupportedError
    from cpfjsp.examples import example_names, example_path
    from cpfjsp.formats import read, read_schedule, write
    from cpfjsp.model import (
        Changeover,
        Conflict,
        Downtime,
        Fault,
        Figures,
        Holiday,
        Instance,
        Machine,
        Objective,
        Order,
        Pin,
        Product,
        Progress,
        Report,
        Resource,
        Result,
        Schedule,
        ScheduledStep,
        Shift,
        Step,
        Way,
        check,
    )
    from cpfjsp.model.explanation import Explanation
    from cpfjsp.model.schedule import Actual
    from cpfjsp.outputs import write_schedule

__version__ = "0.1.0"

__all__ = [
    "Actual",
    "BottleneckStudy",
    "Changeover",
    "Comparison",
    "Conflict",
    "CpfjspError",
    "Downtime",
    "Explanation",
    "Fault",
    "Figures",
    "Holiday",
    "InputError",
    "InputWarning",
    "Instance",
    "Leftover",
    "Lock",
    "Machine",
    "Objective",
    "Order",
    "Pin",
    "Present",
    "Problem",
    "Product",
    "Progress",
    "Promise",
    "Replan",
    "Report",
    "Resource",
    "Result",
    "Scenario",
    "Schedule",
    "ScheduledStep",
    "Shift",
    "SolverError",
    "Step",
    "StudyProgress",
    "Tradeoff",
    "UnsupportedError",
    "Way",
    "bottleneck",
    "changes",
    "check",
    "example_names",
    "example_path",
    "explain",
    "promise",
    "read",
    "read_scenario",
    "read_schedule",
    "replan",
    "solve",
    "tradeoff",
    "what_if",
    "write",
    "write_scenario",
    "write_schedule",
]

# A public name that is not listed here is the model's.
_HOMES = {
    "analysis.studies.bottlenecks": ("bottleneck",),
    "analysis.studies.comparison": ("what_if",),
    "analysis.explain.explanation": ("explain",),
    "analysis.replan.locks": ("Lock",),
    "analysis.replan.replanning": ("replan",),
    "analysis.progress": ("StudyProgress",),
    "analysis.replan.results": ("Leftover", "Present", "Replan"),
    "analysis.studies.promises": ("promise",),
    "model.schedule": ("Actual",),
    "analysis.studies.results": ("BottleneckStudy", "Comparison", "Promise", "Tradeoff"),
    "analysis.scenarios.scenario": ("Scenario", "read_scenario", "write_scenario"),
    "analysis.studies.tradeoffs": ("tradeoff",),
    "api": ("solve",),
    "errors": ("CpfjspError", "InputError", "InputWarning", "Problem", "SolverError", "UnsupportedError"),
    "examples": ("example_names", "example_path"),
    "formats": ("read", "read_schedule", "write"),
    "model.explanation": ("Explanation",),
    "outputs": ("write_schedule",),
}

if not TYPE_CHECKING:  # a type checker that saw `__getattr__` would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'cpfjsp' has no attribute {name!r}")
        if name == "changes":
            return import_module("cpfjsp.changes")
        home = next((module for module, names in _HOMES.items() if name in names), "model")
        globals()[name] = getattr(import_module(f"cpfjsp.{home}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
