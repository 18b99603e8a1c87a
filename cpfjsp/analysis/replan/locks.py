"""Steps that have not started, and that the planner wants to stay where they are."""

from bisect import bisect_right
from collections import defaultdict
from typing import Self

from pydantic import Field, model_validator

from cpfjsp.analysis.names import find_machines, find_orders
from cpfjsp.analysis.replan.steps import Kept, StepKey, Steps, in_running_order, key
from cpfjsp.analysis.times import When, plant_time, time_text
from cpfjsp.errors import InputError, Problem
from cpfjsp.model import Instance, Schedule, ScheduledStep
from cpfjsp.model.ticks import Option, Task
from cpfjsp.model.values import Frozen, Name, Number
from cpfjsp.model.words import step_words


class Lock(Frozen):
    """Holds the steps that match all of its fields on their machine and at their start.

    `machine` is a machine or a stage, and `until` matches the steps that start before it. Where a step
    cannot stay, a lock that names its order is an error, and any other lets the step go, with a note.
    """

    order: Name | None = None
    step: int | None = Field(default=None, ge=1)
    machine: Name | None = None
    until: When | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if all(value is None for _, value in self):
            raise ValueError("a lock needs an order, a step, a machine or a time")
        return self


def matching(instance: Instance, schedule: Schedule, lock: Lock) -> list[ScheduledStep]:
    rows = list(schedule.steps)
    if lock.order is not None:
        orders = find_orders(lock.order, [order.name for order in instance.orders])
        rows = [row for row in rows if row.order in orders]
    if lock.step is not None:
        rows = [row for row in rows if row.step == lock.step]
    if not rows:
        step = "" if lock.step is None else f"step {lock.step}"
        raise InputError(f"the schedule has no {' of '.join(filter(None, (step, lock.order)))}")
    if lock.machine is not None:
        machines = find_machines(instance, lock.machine)
        rows = [row for row in rows if row.machine in machines]
    if lock.until is not None:
        until = plant_time(instance, lock.until, "the end of the lock")
        rows = [row for row in rows if row.start < until]
    return rows


def locked_steps(
    plant: Instance, schedule: Schedule, now: Number, kept: Kept, locks: list[Lock], cautious: bool = False
) -> tuple[list[ScheduledStep], list[str]]:
    """The locked steps, with the plant's lengths, and why others could not stay.

    If `cautious`, a lock that names no order also lets go of the steps that wait for one that is let go.
    """
    if not locks:
        return [], []
    wanted = [(lock, set(map(key, matching(plant, schedule, lock)))) for lock in locks]
    asked = {name for _, names in wanted for name in names}
    firm = {name for lock, names in wanted if lock.order is not None for name in names}
    steps = Steps(plant, [*schedule.steps, *kept.values()], now)
    coming = in_running_order(r for r in schedule.steps if r.start >= now and key(r) in steps.tasks)
    fixed, locked, released, refused = _Fixed(steps, kept, coming), [], [], []
    loose = steps.tasks.keys() - kept.keys() - set(map(key, coming))  # new, or to be run again
    for row in coming:
        before = steps.predecessors(key(row)) if cautious else ()
        if awaited := next((name for name in before if name in loose), None):
            loose.add(key(row))
        if key(row) not in asked:
            fixed.skip(row)
        elif awaited and key(row) not in firm:
            fixed.skip(row)
            released.append(f"{steps.label(row)} (it waits for {step_words(plant, *awaited)})")
        elif not (obstacle := fixed.obstacle(row)):
            locked.append(fixed.add(row))
        elif key(row) in firm:
            place = f"{steps.label(row)} cannot stay on {row.machine} at {time_text(plant, row.start)}"
            refused.append(Problem(f"{place}, as {obstacle}", remedy="Remove its lock"))
        else:
            loose.add(key(row))
            released.append(f"{steps.label(row)} ({obstacle})")
    if refused:
        raise InputError(refused)
    return locked, released


class _Fixed:
    """The steps fixed so far, in running order. An obstacle is one that no placing of the others removes."""

    def __init__(self, steps: Steps, kept: Kept, coming: list[ScheduledStep]) -> None:
        self.steps, self.plant, self.rows = steps, steps.plant, dict(kept)
        timeline = steps.timeline(kept.values())
        self.last = {name: queue[-1].row for name, queue in timeline.queues.items() if queue}
        self.passed: set[str] = set()  # machines on which a free step may come first
        self.uses = {name: [use[1:3] for use in uses] for name, uses in timeline.uses().items()}  # end, units
        until = 2 * max((steps.ticks(row.end) for row in coming), default=0)
        self.levels = {name: self.plant.levels(name, until) for name in self.plant.capacity}
        self.pins = {(pin.order, pin.step): pin for pin in self.plant.instance.pins}
        self.pinned: dict[str, list[tuple[StepKey, int, int]]] = defaultdict(list)  # by machine
        for name, pin in self.pins.items():
            task = steps.tasks[name]
            if pin.start is not None and (options := [o for o in task.options if o.machine == pin.machine]):
                start = self.plant.grid.up(pin.start)
                end = min(steps.end(task, option, start) for option in options)
                self.pinned[options[0].machine].append((name, start, end))
        self._times: dict[StepKey, tuple[int, int, int]] = {}

    def skip(self, row: ScheduledStep) -> None:
        self.passed.add(row.machine)

    def add(self, old: ScheduledStep) -> ScheduledStep:
        row, option = self.steps.retimed(old), self.steps.way(old)
        assert option is not None
        if row.changeover_start is not None and self._changeover_obstacle(row, option, row.changeover_start):
            row = row.model_copy(update={"changeover_start": None})
        self.rows[key(row)] = self.last[row.machine] = row
        self.passed.discard(row.machine)
        self._times.pop(key(row), None)
        for name, units in option.needs:
            self.uses[name].append((self.steps.ticks(row.end), units))
        return row

    def obstacle(self, row: ScheduledStep) -> str | None:
        steps, task, start = self.steps, self.steps.tasks[key(row)], self.steps.ticks(row.start)
        if (option := steps.way(row)) is None:
            has_machine = any(own.machine == row.machine for own in task.options)
            return "its needs have changed" if has_machine else f"{row.machine} can no longer run it"
        if steps.earliest_start(task, option, start) != start:
            return f"{self._unavailable(task, option, start)} is not available then"
        end = steps.end(task, option, start)
        return (
            self._pin_obstacle(row, start, end)
            or self._machine_obstacle(row, start)
            or self._recipe_obstacle(key(row), start, end)
            or self._changeover_obstacle(row, option)
            or self._resource_obstacle(option, start, end)
        )

    def _unavailable(self, task: Task, option: Option, start: int) -> str:
        for name in (option.machine, *(name for name, _ in option.needs)):
            if self.plant.calendar(name).earliest_start(start, option.length, task.off_shift) != start:
                return name
        return option.machine

    def _pin_obstacle(self, row: ScheduledStep, start: int, end: int) -> str | None:
        if pin := self.pins.get(key(row)):
            if pin.machine not in (None, row.machine):
                return f"it is pinned to {pin.machine}"
            if pin.start is not None and self.plant.grid.up(pin.start) != start:
                return f"it is pinned to {self.steps.moment(pin.start)}"
        for (order, number), begins, ends in self.pinned[row.machine]:
            is_in_the_way = (order, number) != key(row) and begins < end and start < ends
            if is_in_the_way and not self.plant.machines[row.machine].unlimited:
                return f"{step_words(self.steps.instance, order, number)} is pinned there"
        return None

    def _machine_obstacle(self, row: ScheduledStep, start: int) -> str | None:
        last = self.last.get(row.machine)
        if last is None or self.plant.machines[row.machine].unlimited:
            return None
        if last.end > row.start:
            return f"{self.steps.label(last)} runs until {self.steps.moment(last.end)}"
        if (leaves := self._leaves(last)) > start:
            return f"the batch of {self.steps.label(last)} cannot leave before {self._text(leaves)}"
        return None

    def _recipe_obstacle(self, name: StepKey, start: int, end: int) -> str | None:
        if (ready := self._ready(name)) > start:
            return f"the batch cannot be ready before {self._text(ready)}"
        for number in self.steps.tasks[name].after:
            earlier, task = self.rows.get((name[0], number)), self.steps.tasks[name[0], number]
            if earlier is None:
                continue
            after = f"after {self.steps.within_order(key(earlier))}"
            if task.max_wait is not None and start > self.steps.ticks(earlier.end) + task.max_wait:
                return f"the batch may wait only {self.steps.length(task.max_wait)} {after}"
            if end < self.steps.ticks(earlier.end) + task.min_wait:
                return f"it would end too soon {after}"
        return None

    def _changeover_obstacle(self, row: ScheduledStep, option: Option, earliest: Number = 0) -> str | None:
        if row.machine in self.passed:
            return None
        last, machine = self.last.get(row.machine), self.plant.machines[row.machine]
        old = self.steps.tasks[key(last)] if last else None
        length = self.plant.changeover(old, self.steps.tasks[key(row)], option)
        if length is None:
            return f"it may not follow {old.family if old else machine.initial_product}"
        calendar = self.plant.calendar(row.machine, machine.changeover_needs)
        free = max(self.steps.ticks(earliest), self._leaves(last) if last else 0)
        if length and calendar.finish(calendar.earliest_start(free, length), length) > self.steps.ticks(
            row.start
        ):
            return f"there is no room for its changeover of {self.steps.length(length)}"
        return None

    def _resource_obstacle(self, option: Option, start: int, end: int) -> str | None:
        """Nothing that is fixed starts later, so the load can only fall from `start` on."""
        for name, units in option.needs if start < end else ():
            self.uses[name] = uses = [use for use in self.uses[name] if use[0] > start]
            levels = self.levels[name]
            first = max(0, bisect_right(levels, start, key=lambda level: level[0]) - 1)
            for moment, capacity in levels[first : bisect_right(levels, end - 1, key=lambda level: level[0])]:
                load = units + sum(taken for until, taken in uses if until > moment)
                if load > capacity and (capacity or not self.plant.rota(name)):
                    return f"there is no {name} free for it"
        return None

    def _leaves(self, row: ScheduledStep) -> int:
        takers = self.steps.followers[key(row)] if self.steps.tasks[key(row)].step.holds else ()
        return max([self.steps.ticks(row.end), *(self._soonest(name)[0] for name in takers)])

    def _ready(self, name: StepKey) -> int:
        ready = max(self.steps.now, self.plant.release(self.plant.orders[name[0]]))
        for other in self.steps.predecessors(name):
            _, passes_on, end = self._soonest(other)
            ready = max(ready, passes_on + self.steps.tasks[other].min_wait if other[0] == name[0] else end)
        return ready

    def _soonest(self, name: StepKey) -> tuple[int, int, int]:
        """A step's start, handover and end. For a free one, the earliest if it had the plant to itself."""
        steps, pending = self.steps, [name]
        while pending:  # a chain of orders can be too long for recursion
            own = pending[-1]
            if own in self._times:
                pending.pop()
            elif row := self.rows.get(own):
                self._times[own] = steps.ticks(row.start), steps.passes_on(row), steps.ticks(row.end)
            elif unknown := [other for other in steps.predecessors(own) if other not in self._times]:
                pending += unknown
            else:
                task, ready = steps.tasks[own], self._ready(own)
                starts = [(option, steps.earliest_start(task, option, ready)) for option in task.options]
                self._times[own] = (
                    min(start for _, start in starts),
                    min(steps.calendar(o).end(start, o.lead, task.off_shift) for o, start in starts),
                    min(steps.end(task, option, start) for option, start in starts),
                )
        return self._times[name]

    def _text(self, ticks: int) -> str:
        return self.steps.moment(self.steps.time(ticks))
