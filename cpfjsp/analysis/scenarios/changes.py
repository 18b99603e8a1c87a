"""The changes that a scenario can make to a plant. `str` of a change describes it in words.

Where a change names an order, the name of an order of several batches stands for all of them.
A time is a number in the plant's unit or, in a plant with a `start`, a date and time.
"""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from cpfjsp.analysis.times import When
from cpfjsp.model import Objective
from cpfjsp.model.values import Amount, Frozen, Name, Number

NO_DATE = "none"


def _positive(value: Number) -> Number:
    if value <= 0:
        raise ValueError("must be above 0")
    return value


class AddMachine(Frozen):
    """More machines `like` a machine, or like the worst of a stage in every duration and changeover.

    They start clean, and share only the downtime of the whole stage or plant.
    """

    change: Literal["add_machine"] = "add_machine"
    like: Name
    name: Name | None = None
    count: int = Field(default=1, ge=1, le=100)

    def __str__(self) -> str:
        return f"add {'a machine' if self.count == 1 else f'{self.count} machines'} like {self.like}"


class RemoveMachine(Frozen):
    """The plant without `machine`."""

    change: Literal["remove_machine"] = "remove_machine"
    machine: Name

    def __str__(self) -> str:
        return f"remove {self.machine}"


class ChangeSpeed(Frozen):
    """A machine, a stage or (None) the plant works `factor` times as fast: 2 halves the durations."""

    change: Literal["change_speed"] = "change_speed"
    machine: Name | None = None
    factor: Annotated[Amount, AfterValidator(_positive)]

    def __str__(self) -> str:
        return f"run {self.machine or 'every machine'} at {self.factor} times the speed"


class TakeDown(Frozen):
    """A machine, a stage or (None) the plant cannot work from `start` to `end`."""

    change: Literal["take_down"] = "take_down"
    machine: Name | None = None
    start: When
    end: When

    def __str__(self) -> str:
        return f"take {self.machine or 'the plant'} down from {_text(self.start)} to {_text(self.end)}"


class AddOrder(Frozen):
    """A new order. Several `batches` become the orders `order`-1, `order`-2 and so on."""

    change: Literal["add_order"] = "add_order"
    order: Name
    product: Name
    batches: int = Field(default=1, ge=1, le=10_000)
    release: When = 0
    due: When | None = None
    deadline: When | None = None
    weight: Amount = 1

    def __str__(self) -> str:
        batches = f"{self.batches} batches of " if self.batches > 1 else ""
        return f"add order {self.order} for {batches}{self.product}"


class CancelOrder(Frozen):
    """The plant without `order`."""

    change: Literal["cancel_order"] = "cancel_order"
    order: Name

    def __str__(self) -> str:
        return f"cancel {self.order}"


class RedateOrder(Frozen):
    """New dates for an order. A date that is left out stays as it is, and "none" removes it."""

    change: Literal["redate_order"] = "redate_order"
    order: Name
    release: When | None = None
    due: When | None = None
    deadline: When | None = None

    @field_validator("release", "due", "deadline", mode="wrap")
    @classmethod
    def _or_none(cls, value: object, as_time: ValidatorFunctionWrapHandler) -> object:
        return NO_DATE if isinstance(value, str) and value.strip().lower() == NO_DATE else as_time(value)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.dates():
            raise ValueError("give a new release, due or deadline")
        return self

    def dates(self) -> dict[str, When]:
        """The dates that change."""
        dates = {"release": self.release, "due": self.due, "deadline": self.deadline}
        return {name: when for name, when in dates.items() if when is not None}

    def __str__(self) -> str:
        return f"give {self.order} " + ", ".join(f"{name} {_text(at)}" for name, at in self.dates().items())


class ChangeDuration(Frozen):
    """One step of one order takes `duration` on any of its machines. Other orders keep the recipe."""

    change: Literal["change_duration"] = "change_duration"
    order: Name
    step: int = Field(ge=1)
    duration: Amount

    def __str__(self) -> str:
        return f"let {self.order} step {self.step} take {self.duration}"


class ScaleChangeovers(Frozen):
    """Changeovers on a machine, a stage or (None) everywhere take `factor` times as long."""

    change: Literal["scale_changeovers"] = "scale_changeovers"
    machine: Name | None = None
    factor: Amount

    def __str__(self) -> str:
        return f"scale changeovers{f' on {self.machine}' if self.machine else ''} by {self.factor}"


class ChangeObjective(Frozen):
    """Minimise something else, written as for `solve`."""

    change: Literal["change_objective"] = "change_objective"
    objective: Annotated[str, AfterValidator(lambda text: str(Objective.parse(text)))]

    def __str__(self) -> str:
        return f"minimise {self.objective}"


Change = Annotated[
    AddMachine
    | RemoveMachine
    | ChangeSpeed
    | TakeDown
    | AddOrder
    | CancelOrder
    | RedateOrder
    | ChangeDuration
    | ScaleChangeovers
    | ChangeObjective,
    Field(discriminator="change"),
]


def _text(when: When) -> str:
    return f"{when:%Y-%m-%d %H:%M}" if isinstance(when, datetime) else str(when)
