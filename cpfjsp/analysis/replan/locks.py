"""Steps that have not started, and that the planner wants to stay where they are."""

from typing import Self

from pydantic import Field, model_validator

from cpfjsp.analysis.names import find_machines, find_orders
from cpfjsp.analysis.replan.past import (
    StepKey,
    in_running_order,
    key,
    label,
    lasting,
    recipe_steps,
    step_families,
)
from cpfjsp.analysis.times import When, number_text, plant_time, time_text
from cpfjsp.errors import InputError, Problem
from cpfjsp.model import Instance, Schedule, ScheduledStep
from cpfjsp.model.timeline import ChangeoverTable, downtime_by_machine, first_fit
from cpfjsp.model.values import Exact, Frozen, Name, Number, exact, plain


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
    plant: Instance, schedule: Schedule, now: Number, kept: dict[StepKey, ScheduledStep], locks: list[Lock]
) -> tuple[list[ScheduledStep], list[str]]:
    """The locked steps, with the plant's durations, and why others could not stay."""
    if not locks:
        return [], []
    wanted = [(lock, set(map(key, matching(plant, schedule, lock)))) for lock in locks]
    asked = {name for _, names in wanted for name in names}
    firm = {name for lock, names in wanted if lock.order is not None for name in names}
    fixed, locked, released, refused = _Fixed(plant, now, kept), [], [], []
    for row in in_running_order(r for r in schedule.steps if r.start >= now and key(r) in fixed.steps):
        if key(row) not in asked:
            fixed.skip(row)
        elif not (obstacle := fixed.obstacle(row)):
            locked.append(fixed.add(row))
        elif key(row) in firm:
            place = f"{label(row)} cannot stay on {row.machine} at {time_text(plant, row.start)}"
            refused.append(Problem(f"{place}, as {obstacle}", remedy="Remove its lock"))
        else:
            released.append(f"{label(row)} ({obstacle})")
    if refused:
        raise InputError(refused)
    return locked, released


class _Fixed:
    """The steps fixed so far, in running order."""

    def __init__(self, plant: Instance, now: Number, kept: dict[StepKey, ScheduledStep]) -> None:
        self.plant, self.now, self.rows = plant, now, dict(kept)
        self.steps, self.family = recipe_steps(plant), step_families(plant)
        self.orders = {order.name: order for order in plant.orders}
        self.table, self.downtime = ChangeoverTable(plant), downtime_by_machine(plant)
        self.last = {row.machine: row for row in in_running_order(kept.values())}
        # What a machine holds, unless a free step may come first.
        self.holds = {machine.name: machine.initial_product for machine in plant.machines}
        self.holds |= {machine: self.family[key(row)] for machine, row in self.last.items()}

    def skip(self, row: ScheduledStep) -> None:
        self.holds[row.machine] = None

    def add(self, old: ScheduledStep) -> ScheduledStep:
        row = lasting(old, self.plant.eligible(self.steps[key(old)])[old.machine])
        self.rows[key(row)] = self.last[row.machine] = row
        self.holds[row.machine] = self.family[key(row)]
        return row

    def obstacle(self, row: ScheduledStep) -> str | None:
        duration, start = self.plant.eligible(self.steps[key(row)]).get(row.machine), exact(row.start)
        if duration is None:
            return f"{row.machine} can no longer run it"
        downtime, last = self.downtime[row.machine], self.last.get(row.machine)
        if first_fit(start, exact(duration), downtime) != start:
            return f"{row.machine} is not available then"
        if last and last.end > row.start:
            return f"{label(last)} runs until {number_text(last.end)}"
        if (ready := self._ready(row.order, row.step)) > start:
            return f"the batch cannot be ready before {number_text(plain(ready))}"
        cleaning = self.table.between(row.machine, self.holds[row.machine], self.family[key(row)])
        if isinstance(cleaning, str):
            return f"it may not follow {self.holds[row.machine]}"
        free = exact(last.end) if last else 0
        if cleaning and first_fit(free, exact(cleaning), downtime) + exact(cleaning) > start:
            return f"there is no room for its changeover of {number_text(cleaning)}"
        return None

    def _ready(self, order: str, number: int) -> Exact:
        """The earliest start of a step, if the free steps before it had the plant to themselves."""
        ready = exact(max(self.now, self.orders[order].release))
        for earlier in range(1, number):
            step = self.steps[order, earlier]
            if row := self.rows.get((order, earlier)):
                end = exact(row.end)
            else:
                options = ((self.downtime[m], exact(d)) for m, d in self.plant.eligible(step).items())
                end = min(first_fit(ready, duration, periods) + duration for periods, duration in options)
            ready = max(ready, end + exact(step.min_wait))
        return ready
