"""A plant and its orders, in the user's own names and time unit."""

from datetime import datetime
from typing import Self

from pydantic import model_validator

from cpfjsp.model.clock import LocalClock
from cpfjsp.model.parts import Step, Tables
from cpfjsp.model.references import broken_references
from cpfjsp.model.values import Number


class Instance(Tables):
    """Everything that a solve needs.

    `start` is the date and time of 0, on the clock of `timezone`. Computed lengths are rounded up to
    `resolution`, and if it is given, all other times are rounded to it too. `due_time` is the time of day
    of a due date that is typed as a date alone. `notes` say how the input was read. They pass into each
    result, and do not count when instances are compared.
    """

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        if causes := broken_references(self):
            raise ValueError("; ".join(causes))
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return {**vars(self), "notes": ()} == {**vars(other), "notes": ()}

    def replace(self, **fields: object) -> "Instance":
        """A validated copy with some fields changed."""
        return Instance.model_validate({**dict(self), **fields})

    def eligible(self, step: Step) -> dict[str, Number]:
        """The step's `duration` on each machine that can run it, before quantities and speeds."""
        if step.durations:
            return step.durations
        stage = [m.name for m in self.machines if m.stage == step.stage]
        ways = sorted(step.all_ways(), key=lambda way: -way.duration)
        return {name: way.duration for way in ways for name in ([way.machine] if way.machine else stage)}

    def local_clock(self) -> LocalClock | None:
        """Converts between dates and the plant's times, or None without a `start`."""
        return LocalClock.of(self)

    def calendar_time(self, time: Number) -> datetime | None:
        """The date and time of `time`, or None without a `start` or beyond the year 9999."""
        clock = self.local_clock()
        return None if clock is None else clock.date(time)
