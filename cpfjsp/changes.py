"""The changes that a `Scenario` or `replan` can make to a plant. `Change` is the type of any of them."""

from cpfjsp.analysis.scenarios.changes import (
    AddMachine,
    AddOrder,
    AddShift,
    CancelOrder,
    Change,
    ChangeCapacity,
    ChangeDuration,
    ChangeObjective,
    ChangeQuantity,
    ChangeSpeed,
    RedateOrder,
    RemoveMachine,
    RemoveShift,
    ScaleChangeovers,
    TakeDown,
)

__all__ = [
    "AddMachine",
    "AddOrder",
    "AddShift",
    "CancelOrder",
    "Change",
    "ChangeCapacity",
    "ChangeDuration",
    "ChangeObjective",
    "ChangeQuantity",
    "ChangeSpeed",
    "RedateOrder",
    "RemoveMachine",
    "RemoveShift",
    "ScaleChangeovers",
    "TakeDown",
]
