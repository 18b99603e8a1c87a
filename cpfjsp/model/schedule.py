"""Where and when each step runs."""

from typing import Self

from pydantic import Field, model_validator

from cpfjsp.model.values import Frozen, Moment, Name, Needs


class ScheduledStep(Frozen):
    """`step` counts from 1. Times are in the instance's unit.

    `needs` are those of the chosen way, and `changeover_start` is when the changeover before the step begins.
    Each may be None where it leaves no doubt: with one way on the machine, or a changeover that needs nobody.
    """

    order: Name
    step: int = Field(ge=1)
    machine: Name
    start: Moment
    end: Moment
    needs: Needs | None = None
    changeover_start: Moment | None = None


class Schedule(Frozen):
    """One row a step, in any order. Only `check` says whether it is valid for an instance."""

    steps: tuple[ScheduledStep, ...]


class Actual(Frozen):
    """What really happened to a step. Without a `machine` it is the planned one.

    A step without a `start` has not started, and one without an `end` is still running. An `end` that is
    yet to come is when the step is expected to end.
    """

    order: Name
    step: int = Field(ge=1)
    machine: Name | None = None
    start: Moment | None = None
    end: Moment | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end is not None and (self.start is None or self.end < self.start):
            raise ValueError("an actual end needs an actual start that is not after it")
        return self
