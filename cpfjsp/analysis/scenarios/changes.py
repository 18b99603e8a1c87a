"""The changes that a scenario can make to a plant. `str` of a change describes it in words.

Where a change names an order, the name of an order of several batches stands for all of them.
A time is a number in the plant's unit or, in a plant with a `start`, a date and time.
"""

from datetime import datetime, time
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from cpfjsp.analysis.times import Days, DueWhen, TimeOfDay, When, days_text
from cpfjsp.model import Objective
from cpfjsp.model.values import Amount, Count, Factor, Frozen, Name, Number

NO_DATE = "none"


def _positive(value: Number) -> Number:
    if value <= 0:
        raise ValueError("must be above 0")
    return value


class AddMachine(Frozen):
    """More machines `like` a machine, or like the worst of a stage in every time, its speed and its shifts.

    They start clean, and share only the downtime of the whole stage or plant.
    """

    change: Literal["add_machine"] = "add_machine"
    like: Name
    name: Name | None = None
    count: int = Field(default=1, ge=1, le=100)

    def __str__(self) -> str:
        return f"add {'a machine' if self.count == 1 else f'{self.count} machines'} like {self.like}"


class RemoveMachine(Frozen):
    """The plant without `machine`. Steps that were pinned to it may run on any other."""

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
    """A machine, a stage, a resource or (None) the plant cannot work from `start` to `end`."""

    change: Literal["take_down"] = "take_down"
    machine: Name | None = None
    start: When
    end: When

    def __str__(self) -> str:
        return f"take {self.machine or 'the plant'} down from {_text(self.start)} to {_text(self.end)}"


class AddShift(Frozen):
    """One more shift for a machine, a stage, a resource, or (None) all machines and resources.

    `days` is like `Mon-Thu; Sat`, and a date in it is overtime. The shifts that they work today stay.
    `capacity` is for a resource.
    """

    change: Literal["add_shift"] = "add_shift"
    machine: Name | None = None
    days: Days
    start: TimeOfDay
    end: TimeOfDay
    capacity: Annotated[Count, Field(ge=1)] | None = None

    def __str__(self) -> str:
        kind = "a shift" if any(isinstance(day, str) for day in self.days) else "overtime"
        who = f"{self.capacity} x {self.machine}" if self.capacity and self.machine else self.machine
        return f"add {kind} for {who or 'the plant'} on {days_text(self.days)}{_hours(self.start, self.end)}"


class RemoveShift(Frozen):
    """A machine, a stage, a resource or (None) the plant no longer works from `start` to `end` on `days`.

    Without times, the shifts that start on those days go. A date then becomes a holiday.
    """

    change: Literal["remove_shift"] = "remove_shift"
    machine: Name | None = None
    days: Days
    start: TimeOfDay | None = None
    end: TimeOfDay | None = None

    @model_validator(mode="after")
    def _both_times_or_none(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError("give both a start and an end, or neither")
        return self

    def __str__(self) -> str:
        when = f"{days_text(self.days)}{_hours(self.start, self.end)}"
        return f"take {self.machine or 'the plant'} off shift on {when}"


class ChangeCapacity(Frozen):
    """A resource has this `capacity` in each of its shifts, or `by` so many more; fewer if it is negative."""

    change: Literal["change_capacity"] = "change_capacity"
    resource: Name
    capacity: Count | None = None
    by: int = 0

    @model_validator(mode="after")
    def _one_of_both(self) -> Self:
        if (self.capacity is None) == (self.by == 0):
            raise ValueError("give either a new capacity, or by how many it changes")
        return self

    def __str__(self) -> str:
        if self.capacity is not None:
            return f"give {self.resource} a capacity of {self.capacity}"
        return f"{'raise' if self.by > 0 else 'lower'} the capacity of {self.resource} by {abs(self.by)}"


class AddOrder(Frozen):
    """A new order. Several `batches` become the orders `order`-1, `order`-2 and so on, each of `quantity`.

    It starts once the orders in `after` have ended.
    """

    change: Literal["add_order"] = "add_order"
    order: Name
    product: Name
    batches: int = Field(default=1, ge=1, le=10_000)
    release: When = 0
    due: DueWhen | None = None
    deadline: DueWhen | None = None
    weight: Amount = 1
    quantity: Factor | None = None
    after: tuple[Name, ...] | None = None

    def __str__(self) -> str:
        batches = f"{self.batches} batches of " if self.batches > 1 else ""
        quantity = f"{self.quantity} x " if self.quantity else ""
        return f"add order {self.order} for {batches}{quantity}{self.product}"


class CancelOrder(Frozen):
    """The plant without `order` and its pins. Orders that came after it no longer wait for it."""

    change: Literal["cancel_order"] = "cancel_order"
    order: Name

    def __str__(self) -> str:
        return f"cancel {self.order}"


class RedateOrder(Frozen):
    """New dates for an order. A date that is left out stays as it is, and "none" removes it."""

    change: Literal["redate_order"] = "redate_order"
    order: Name
    release: When | None = None
    due: DueWhen | None = None
    deadline: DueWhen | None = None

    @field_validator("release", "due", "deadline", mode="wrap")
    @classmethod
    def _or_none(cls, value: object, as_time: ValidatorFunctionWrapHandler) -> object:
        return NO_DATE if isinstance(value, str) and value.strip().lower() == NO_DATE else as_time(value)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.dates():
            raise ValueError("give a new release, due or deadline")
        return self

    def dates(self) -> dict[str, DueWhen]:
        """The dates that change."""
        dates = {"release": self.release, "due": self.due, "deadline": self.deadline}
        return {name: when for name, when in dates.items() if when is not None}

    def __str__(self) -> str:
        return f"give {self.order} " + ", ".join(f"{name} {_text(at)}" for name, at in self.dates().items())


class ChangeQuantity(Frozen):
    """One order, or one of its batches, makes `quantity`."""

    change: Literal["change_quantity"] = "change_quantity"
    order: Name
    quantity: Factor

    def __str__(self) -> str:
        return f"give {self.order} a quantity of {self.quantity}"


class ChangeDuration(Frozen):
    """One step of one order takes `duration`, whatever its quantity and its machine's speed.

    Other orders keep the recipe.
    """

    change: Literal["change_duration"] = "change_duration"
    order: Name
    step: int = Field(ge=1)
    duration: Amount

    def __str__(self) -> str:
        return f"let {self.order} step {self.step} take {self.duration}"


class ScaleChangeovers(Frozen):
    """Changeovers and set-ups on a machine, a stage or (None) everywhere take `factor` times as long."""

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
    | AddShift
    | RemoveShift
    | ChangeCapacity
    | AddOrder
    | CancelOrder
    | RedateOrder
    | ChangeQuantity
    | ChangeDuration
    | ScaleChangeovers
    | ChangeObjective,
    Field(discriminator="change"),
]


def version_of(change: Change) -> int:
    """The oldest format version that holds it."""
    if isinstance(change, AddOrder):
        return 1 if change.quantity is None and change.after is None else 2
    return 2 if isinstance(change, AddShift | RemoveShift | ChangeCapacity | ChangeQuantity) else 1


def _hours(start: time | None, end: time | None) -> str:
    return "" if start is None or end is None else f" from {start:%H:%M} to {end:%H:%M}"


def _text(when: DueWhen) -> str:
    return f"{when:%Y-%m-%d %H:%M}" if isinstance(when, datetime) else str(when)
