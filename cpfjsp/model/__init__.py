"""The problem, its answers and the checker. Nothing here knows a solver or a file format."""

from cpfjsp.model.checker import Fault, Report, check
from cpfjsp.model.instance import Instance
from cpfjsp.model.objective import FIGURES, Figures, Objective
from cpfjsp.model.parts import (
    Changeover,
    Downtime,
    Holiday,
    Machine,
    Order,
    Pin,
    Product,
    Resource,
    Shift,
    Step,
    Way,
)
from cpfjsp.model.result import Conflict, OperatorStatistics, Progress, Result
from cpfjsp.model.schedule import Schedule, ScheduledStep

__all__ = [
    "FIGURES",
    "Changeover",
    "Conflict",
    "Downtime",
    "Fault",
    "Figures",
    "Holiday",
    "Instance",
    "Machine",
    "Objective",
    "OperatorStatistics",
    "Order",
    "Pin",
    "Product",
    "Progress",
    "Report",
    "Resource",
    "Result",
    "Schedule",
    "ScheduledStep",
    "Shift",
    "Step",
    "Way",
    "check",
]
