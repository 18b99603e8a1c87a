"""Sorts the steps that an old schedule has as started into those that stand and those that must run again."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from cpfjsp.analysis.replan.results import Rerun
from cpfjsp.analysis.times import number_text, time_text
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Machine, Schedule, ScheduledStep, Step
from cpfjsp.model.timeline import downtime_by_machine, first_fit
from cpfjsp.model.values import Exact, Number, exact, plain

StepKey = tuple[str, int]


def key(row: ScheduledStep) -> StepKey:
    return row.order, row.step


def label(row: ScheduledStep) -> str:
    return f"{row.order} step {row.step}"


def in_running_order(rows: Iterable[ScheduledStep]) -> list[ScheduledStep]:
    return sorted(rows, key=lambda row: (row.start, row.end, row.step))


def lasting(row: ScheduledStep, duration: Number) -> ScheduledStep:
    return row.model_copy(update={"end": plain(exact(row.start) + exact(duration))})


def recipe_steps(instance: Instance) -> dict[StepKey, Step]:
    recipes = instance.recipes()
    return {(o.name, at): step for o in instance.orders for at, step in enumerate(recipes[o.product], 1)}


def step_families(instance: Instance) -> dict[StepKey, str]:
    products = {order.name: order.product for order in instance.orders}
    return {name: step.family or products[name[0]] for name, step in recipe_steps(instance).items()}


def with_machines_of(instance: Instance, rows: Iterable[ScheduledStep]) -> Instance:
    """The plant with the machines that `rows` name and it lacks. No recipe can use them."""
    missing = sorted({row.machine for row in rows} - {machine.name for machine in instance.machines})
    machines = (*instance.machines, *(Machine(name=name) for name in missing))
    return instance.model_copy(update={"machines": machines}) if missing else instance


@dataclass
class Past:
    """`abandoned` steps occupied their machine, up to their `end`, but are no part of the new schedule."""

    kept: dict[StepKey, ScheduledStep] = field(default_factory=dict)
    rerun: list[Rerun] = field(default_factory=list)
    abandoned: list[ScheduledStep] = field(default_factory=list)


def read_past(instance: Instance, schedule: Schedule, now: Number, redo: set[StepKey]) -> Past:
    """A finished step keeps its recorded end, and a running one takes the plant's duration."""
    started = in_running_order(row for row in schedule.steps if row.start < now)
    reasons = dict.fromkeys(redo, "is run again, as asked")
    while True:
        reader = _Reader(instance, started, now, reasons)
        for row in started:
            reader.place(row)
        # Giving up one batch may free a machine for another, so those that queue go one at a time.
        if not (lost := dict(reader.lost_batches({})) or dict(islice(reader.lost_batches(reader.busy), 1))):
            return reader.past
        reasons |= lost


class _Reader:
    def __init__(
        self, instance: Instance, started: list[ScheduledStep], now: Number, redo: dict[StepKey, str]
    ) -> None:
        self.instance, self.now, self.redo = instance, now, redo
        self.steps = recipe_steps(instance)
        self.machines = {machine.name for machine in instance.machines}
        self.downtime = downtime_by_machine(with_machines_of(instance, started))
        self.overrunning = self._overrunning(started)
        self.past = Past()
        self.undone: set[str] = set()  # orders with a step that never finished, so that no later one began
        self.redone: set[str] = set()
        self.blocking: dict[str, ScheduledStep] = {}  # by machine, a step that is overrunning
        self.busy: dict[str, Exact] = {}  # by machine, the end of what has started

    def place(self, old: ScheduledStep) -> None:
        row, duration = old, self._duration(old)
        if duration is not None and (old.end > self.now or key(old) in self.overrunning):
            row = lasting(old, duration)
        if reason := self._never_started(row):
            self.undone.add(row.order)
            self._again(old, reason)
        elif (down := self._breakdown(row)) is not None:
            self.undone.add(row.order)
            self._abandon(row, min(plain(down), self.now))
            self._again(old, f"is cut off, as {row.machine} is down from {self._time(down)}")
        elif key(row) not in self.steps:
            self._abandon(row, row.end)
        elif row.machine not in self.machines and row.end > self.now:
            self.undone.add(row.order)
            self._again(old, f"is cut off, as {row.machine} is no longer in the plant")
        elif key(row) in self.redo or row.order in self.redone:
            self.redone.add(row.order)
            self._abandon(row, min(row.end, self.now))
            self._again(old, self.redo.get(key(row), f"is run again after step {row.step - 1}"))
        else:
            self._keep(row)

    def lost_batches(self, busy: Mapping[str, Exact]) -> Iterator[tuple[StepKey, str]]:
        """Kept steps whose batch waits too long for machines that are down, or `busy` until some time."""
        for (order, number), row in self.past.kept.items():
            step, following = self.steps[order, number], self.steps.get((order, number + 1))
            if step.max_wait is None or following is None or (order, number + 1) in self.past.kept:
                continue
            ready = max(exact(self.now), exact(row.end) + exact(step.min_wait))
            options = self.instance.eligible(following).items()
            soonest = min(
                first_fit(max(ready, busy.get(m, 0)), exact(d), self.downtime[m]) for m, d in options
            )
            if soonest > exact(row.end) + exact(step.max_wait):
                wait = f"its batch may wait only {number_text(step.max_wait)}"
                blocked = f"step {number + 1} cannot start before {self._time(soonest)}"
                yield (key(row), f"is run again, as {wait} and {blocked}")

    def _duration(self, row: ScheduledStep) -> Number | None:
        step = self.steps.get(key(row))
        return None if step is None else self.instance.eligible(step).get(row.machine)

    def _overrunning(self, started: list[ScheduledStep]) -> set[StepKey]:
        """Steps that should have finished, but that the plant says are still running.

        That reading is safe only if the new durations are about these very batches: no other order
        shares their recipes, and no other finished step has changed.
        """
        changed = [
            new
            for row in started
            if row.end <= self.now and (duration := self._duration(row)) is not None
            if (new := lasting(row, duration)).end != row.end
        ]
        demand = Counter(order.product for order in self.instance.orders)
        unique = {order.name for order in self.instance.orders if demand[order.product] == 1}
        safe = all(row.order in unique and row.end >= self.now for row in changed)
        return set(map(key, changed)) if safe else set()

    def _never_started(self, row: ScheduledStep) -> str | None:
        before = row.order, row.step - 1
        if row.order in self.undone or (before in self.overrunning and before in self.past.kept):
            return f"cannot have started, as step {row.step - 1} had not finished"
        if blocker := self.blocking.get(row.machine):
            return f"cannot have started, as {label(blocker)} is still running on {row.machine}"
        if (down := self._breakdown(row)) is not None and down <= exact(row.start):
            return f"cannot have started, as {row.machine} is down from {self._time(down)}"
        return None

    def _breakdown(self, row: ScheduledStep) -> Exact | None:
        start, end = exact(row.start), exact(row.end)
        return next((down for down, up in self.downtime[row.machine] if down < end and start < up), None)

    def _keep(self, row: ScheduledStep) -> None:
        if row.step > 1 and (row.order, row.step - 1) not in self.past.kept:
            raise InputError(
                f"the schedule starts {label(row)} at {self._time(row.start)}, but not step {row.step - 1} "
                "before it. Correct the schedule, or run the order again with --redo"
            )
        self.past.kept[key(row)] = row
        self.busy[row.machine] = exact(row.end)
        if key(row) in self.overrunning:
            self.blocking[row.machine] = row

    def _abandon(self, row: ScheduledStep, until: Number) -> None:
        if row.machine in self.machines:
            self.past.abandoned.append(row.model_copy(update={"end": until}))
            self.busy[row.machine] = exact(until)

    def _again(self, old: ScheduledStep, reason: str) -> None:
        if key(old) in self.steps:
            self.past.rerun.append(Rerun(old=old, reason=reason))

    def _time(self, time: Number | Exact) -> str:
        return time_text(self.instance, time if isinstance(time, float) else plain(time))
