"""Where and when each step runs."""

from pydantic import Field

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
