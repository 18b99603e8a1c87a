"""A plant's steps by order and number, and what the plant says about the rows of an old schedule."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from cpfjsp.analysis.times import time_text
from cpfjsp.model import Instance, Machine, Schedule, ScheduledStep
from cpfjsp.model.ticks import Calendar, Option, Task, Timeline, plant_of
from cpfjsp.model.ticks.timeline import options_for, times_of
from cpfjsp.model.values import Needs, Number
from cpfjsp.model.words import duration, step_name, step_words

StepKey = tuple[str, int]
Kept = dict[StepKey, ScheduledStep]


def key(row: ScheduledStep) -> StepKey:
    return row.order, row.step


def label(instance: Instance, row: ScheduledStep) -> str:
    return step_words(instance, row.order, row.step)


def in_running_order(rows: Iterable[ScheduledStep]) -> list[ScheduledStep]:
    return sorted(rows, key=lambda row: (row.start, row.end, row.step))


def step_families(instance: Instance) -> dict[StepKey, str]:
    """Also of the steps that are done."""
    recipes = instance.recipes()
    return {
        (order.name, number): step.family or order.product
        for order in instance.orders
        for number, step in enumerate(recipes[order.product], 1)
    }


def with_machines_of(instance: Instance, rows: Iterable[ScheduledStep]) -> Instance:
    """The plant with the machines that `rows` name and it lacks. No recipe can use them."""
    known, queues = {machine.name for machine in instance.machines}, defaultdict(list)
    for row in in_running_order(row for row in rows if row.machine not in known):
        queues[row.machine].append(row)
    missing = [
        Machine(name=name, unlimited=any(later.start < row.end for row, later in pairwise(queue)))
        for name, queue in sorted(queues.items())
    ]
    return instance.model_copy(update={"machines": (*instance.machines, *missing)}) if missing else instance


class Steps:
    """The plant with the machines of `rows`, on a grid that also has their times, `now` and `others`."""

    def __init__(
        self, instance: Instance, rows: Iterable[ScheduledStep], now: Number, *others: Number
    ) -> None:
        schedule = Schedule(steps=tuple(rows))
        self.instance = instance
        self.plant = plant_of(with_machines_of(instance, schedule.steps), [now, *others, *times_of(schedule)])
        self.ticks, self.time = self.plant.grid.ticks, self.plant.grid.time
        self.now = self.ticks(now)
        self.tasks = {(order, task.number): task for order, own in self.plant.tasks.items() for task in own}
        self.followers: dict[StepKey, list[StepKey]] = defaultdict(list)  # in the recipe
        for (order, number), task in self.tasks.items():
            for earlier in task.after:
                self.followers[order, earlier].append((order, number))

    def label(self, row: ScheduledStep) -> str:
        return label(self.instance, row)

    def within_order(self, name: StepKey) -> str:
        """For a sentence that has named the order."""
        return step_name(self.instance, *name) or f"step {name[1]}"

    def moment(self, time: Number) -> str:
        return time_text(self.instance, time)

    def length(self, ticks: int) -> str:
        return duration(self.instance, self.time(ticks), exact=True)

    def predecessors(self, name: StepKey) -> list[StepKey]:
        """In the recipe, or for a first step, the last steps of the orders that it waits for."""
        if after := self.tasks[name].after:
            return [(name[0], number) for number in after]
        parts = self.plant.orders[name[0]].after
        steps = ((part, task.number) for part in parts for task in self.plant.tasks[part])
        return [step for step in steps if not self.followers.get(step)]

    def way(self, row: ScheduledStep) -> Option | None:
        """The way that the row means, or None if the plant does not plan its step like that."""
        if (task := self.tasks.get(key(row))) is None:
            return None
        if len(options := options_for(task, row)) < 2:
            return options[0] if options else None
        start, end = self.ticks(row.start), self.ticks(row.end)

        def misfit(option: Option) -> tuple[int, bool]:
            return abs(self.end(task, option, start) - end), self.earliest_start(task, option, start) != start

        return min(options, key=misfit)

    def needs(self, row: ScheduledStep) -> Needs:
        """What the row keeps of the plant's resources."""
        if not self.plant.capacity:
            return ()
        needs = option.needs if (option := self.way(row)) else row.needs or ()
        return tuple(need for need in needs if need[0] in self.plant.capacity)

    def calendar(self, option: Option) -> Calendar:
        return self.plant.calendar(option.machine, option.needs)

    def end(self, task: Task, option: Option, start: int) -> int:
        return self.calendar(option).end(start, option.length, task.off_shift)

    def earliest_start(self, task: Task, option: Option, ready: int) -> int:
        return self.calendar(option).earliest_start(ready, option.length, task.off_shift)

    def passes_on(self, row: ScheduledStep) -> int:
        """When the row's next steps may start, but for `min_wait`."""
        option = self.way(row)
        if option is None or option.lead == option.length:
            return self.ticks(row.end)
        return self.calendar(option).end(self.ticks(row.start), option.lead, self.tasks[key(row)].off_shift)

    def starts_off_shift(self, row: ScheduledStep) -> bool:
        if not (self.instance.shifts or self.instance.holidays):
            return False
        start = self.ticks(row.start)
        calendar = self.plant.calendar(row.machine, self.needs(row))
        return row.start < row.end and not calendar.on_shift(start, start + 1)

    def retimed(self, row: ScheduledStep) -> ScheduledStep:
        """The row with the end that the plant gives it, if the plant lets it start like that."""
        if (option := self.way(row)) is None or self.starts_off_shift(row):
            return row
        end = self.time(self.end(self.tasks[key(row)], option, self.ticks(row.start)))
        return row if end == row.end else row.model_copy(update={"end": end})

    def spelt_out(self, row: ScheduledStep) -> ScheduledStep:
        """The row with its needs, and with times that compare as their ticks do."""
        times = {"start": row.start, "end": row.end, "changeover_start": row.changeover_start}
        update: dict[str, object] = {
            name: on_grid
            for name, time in times.items()
            if type(time) is float and (on_grid := self.time(self.ticks(time))) != time
        }
        if row.needs is None and self.plant.capacity and (option := self.way(row)):
            has_choice = len(options_for(self.tasks[key(row)], row)) > 1
            update |= {"needs": option.needs} if option.needs or has_choice else {}
        return row.model_copy(update=update) if update else row

    def up(self, time: Number) -> int:
        """One of the `others`, rounded up as the plant's `resolution` would."""
        return self.ticks(time) if self.instance.resolution is None else self.plant.grid.up(time)

    def typable(self, ticks: int) -> int:
        """Rounded down to a time that the plant's `resolution` leaves as it is."""
        return ticks if self.instance.resolution is None else self.plant.grid.down(self.time(ticks))

    def timeline(self, rows: Iterable[ScheduledStep]) -> Timeline:
        return Timeline(self.plant, Schedule(steps=tuple(rows)))
