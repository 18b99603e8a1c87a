"""The changes that a `Scenario` or `replan` can make to a plant. `Change` is the type of any of them."""

from cpfjsp.analysis.scenarios.changes import (
    AddMachine,
    AddOrder,
    CancelOrder,
    Change,
    ChangeDuration,
    ChangeObjective,
    ChangeSpeed,
    RedateOrder,
    RemoveMachine,
    ScaleChangeovers,
    TakeDown,
)

__all__ = [
    "AddMachine",
    "AddOrder",
    "CancelOrder",
    "Change",
    "ChangeDuration",
    "ChangeObjective",
    "ChangeSpeed",
    "RedateOrder",
    "RemoveMachine",
    "ScaleChangeovers",
    "TakeDown",
]
