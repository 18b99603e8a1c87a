"""What a replan returns. All of it can be pickled, and dumped to JSON and read back."""

from cpfjsp.model import Instance, Result, Schedule, ScheduledStep
from cpfjsp.model.explanation import step_label
from cpfjsp.model.values import Frozen, Name, Number, Time


class Move(Frozen):
    """A step that has another machine or another start than before."""

    old: ScheduledStep
    new: ScheduledStep


def moves_between(old: Schedule, new: Schedule | None) -> tuple[Move, ...]:
    """In the order of their old starts. A step that only one of the two has is no move."""
    rows = {(row.order, row.step): row for row in (new.steps if new else ())}
    pairs = ((was, rows.get((was.order, was.step), was)) for was in sorted(old.steps, key=lambda r: r.start))
    return tuple(
        Move(old=was, new=row) for was, row in pairs if (was.machine, was.start) != (row.machine, row.start)
    )


class Rerun(Frozen):
    """A step that the old schedule has as started, and why it is planned again."""

    old: ScheduledStep
    reason: str
    new: ScheduledStep | None = None
    name: str | None = None  # the step's, in its recipe

    def __str__(self) -> str:
        return f"{step_label(self.old.order, self.old.step, self.name)} {self.reason}"


class Leftover(Frozen):
    """A step that no schedule shows has used `machine` up to `until`, and left it dirty with `product`.

    Without a `product`, the longest changeovers are allowed for.
    """

    machine: Name
    product: Name | None = None
    until: Time


class Present(Frozen):
    """A schedule that has been carried out up to `now`. What has started stays, and nothing else goes before.

    `previous` is the plant that the schedule was made for, if that has changed since.
    """

    schedule: Schedule
    now: Time
    leftovers: tuple[Leftover, ...] = ()
    previous: Instance | None = None


class Replan(Frozen):
    """A new schedule in `result`, valid for `instance`, and how it differs from the old one.

    `kept` counts the steps that had started and `locked` those that the user held in place. `added` and
    `cancelled` name orders. The status and the bound hold among the schedules that keep all of these.
    `leftovers` are what the next replan must know and the new schedule cannot tell it.
    """

    result: Result
    instance: Instance
    now: Number
    kept: int
    locked: int
    moved: tuple[Move, ...]
    rerun: tuple[Rerun, ...]
    added: tuple[str, ...]
    cancelled: tuple[str, ...]
    leftovers: tuple[Leftover, ...] = ()

    @property
    def present(self) -> Present | None:
        """For the solves and studies that go on from here. None without a schedule."""
        if (schedule := self.result.schedule) is None:
            return None
        return Present(schedule=schedule, now=self.now, leftovers=self.leftovers)
