"""A schedule on its plant: each step's way, when it leaves its machine, and the changeover before it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, chain, pairwise
from operator import attrgetter

from cpfjsp.model.instance import Instance
from cpfjsp.model.schedule import Schedule, ScheduledStep
from cpfjsp.model.ticks.bulk import remembered
from cpfjsp.model.ticks.calendar import Calendar
from cpfjsp.model.ticks.plant import Option, Plant, Task, plant_of
from cpfjsp.model.values import Needs, Number


class Slot:
    """A scheduled step. Times are in ticks."""

    __slots__ = (
        *("row", "task", "option", "calendar", "start", "end", "leaves", "previous", "rank"),
        *("changeover", "changeover_start", "changeover_end", "is_forbidden"),
    )

    def __init__(
        self, row: ScheduledStep, task: Task, option: Option, calendar: Calendar, start: int, end: int
    ) -> None:
        self.row, self.task = row, task
        self.option = option  # the way that fits the row best; it is none of the task's if none fits
        self.calendar = calendar  # of its machine and needs together
        self.start, self.end = start, end
        self.leaves = end  # later, if the batch is held in its machine
        self.previous: Slot | None = None  # on the machine; always None on an unlimited one
        self.rank = 0  # its place in `Timeline.ranked`
        self.changeover = 0  # its work, without pauses
        # Where the row has it, or else its earliest place. In an invalid schedule it may end after `start`.
        self.changeover_start = self.changeover_end = 0
        self.is_forbidden = False

    @property
    def passes_on(self) -> int:
        """When its next steps may start, but for `min_wait`."""
        if self.option.lead == self.option.length:
            return self.end
        return self.calendar.end(self.start, self.option.lead, self.task.off_shift)


class Timeline:
    """Every row must name a step that the plant plans, once, and a known machine. Rows may be missing."""

    def __init__(self, plant: Plant, schedule: Schedule) -> None:
        self.plant, self.grid = plant, plant.grid
        self.orders: dict[str, dict[int, Slot]] = {name: {} for name in plant.orders}  # by step number
        self.queues: dict[str, list[Slot]] = {name: [] for name in plant.machines}  # in running order
        self._calendars = {name: plant.calendar(name) for name in plant.machines}
        self.slots = [self._slot(row) for row in schedule.steps]  # in the schedule's order
        # In the order of the orders, and of their steps. So run those that start and leave at one instant.
        self.ranked = [own[number] for own in self.orders.values() for number in sorted(own)]
        for rank, slot in enumerate(self.ranked):
            slot.rank = rank
            self.queues[slot.option.machine].append(slot)
            if slot.task.step.holds:
                slot.leaves = max([slot.end, *(follower.start for follower in self.followers(slot))])
        for name, queue in self.queues.items():
            queue.sort(key=attrgetter("start", "leaves"))
            for previous, slot in () if plant.machines[name].unlimited else pairwise(queue):
                slot.previous = previous
        self._place_changeovers()

    def followers(self, slot: Slot) -> list[Slot]:
        """The steps that follow it directly in its recipe."""
        return [own for own in self.orders[slot.row.order].values() if slot.task.number in own.task.after]

    def uses(self) -> dict[str, list[tuple[int, int, int, Slot]]]:
        """By resource: from when to when how many are kept, and by which step or its changeover."""
        uses = defaultdict(list)
        for slot in self.slots if self.plant.capacity else ():
            for start, end, needs in self._claims(slot):
                for name, count in needs if start < end else ():
                    uses[name].append((start, end, count, slot))
        return {name: uses[name] for name in self.plant.capacity}

    def _claims(self, slot: Slot) -> Iterator[tuple[int, int, Needs]]:
        yield slot.start, slot.end, slot.option.needs
        if slot.changeover:
            crew = self.plant.machines[slot.row.machine].changeover_needs
            yield slot.changeover_start, min(slot.start, slot.changeover_end), crew

    def _slot(self, row: ScheduledStep) -> Slot:
        order, number, machine, ticks = row.order, row.step, row.machine, self.grid.ticks
        tasks = self.plant.tasks[order]
        task, start, end = tasks[number - tasks[0].number], ticks(row.start), ticks(row.end)
        for option in task.options:
            if option.machine == machine:
                break
        if option.machine != machine or task.step.ways or row.needs not in (None, option.needs):
            option = self._best_option(task, row, start, end)
        calendar = self.plant.calendar(machine, option.needs) if option.needs else self._calendars[machine]
        slot = self.orders[order][number] = Slot(row, task, option, calendar, start, end)
        return slot

    def _best_option(self, task: Task, row: ScheduledStep, start: int, end: int) -> Option:
        options = options_for(task, row)
        if len(options) > 1:
            ending = [option for option in options if self.end_of(task, option, start) == end]
            options = (
                [option for option in ending if self.may_start(task, option, start)] or ending or options
            )
        return options[0] if options else Option(row.machine, end - start, end - start, 0, ())

    def end_of(self, task: Task, option: Option, start: int) -> int:
        return self.plant.calendar(option.machine, option.needs).end(start, option.length, task.off_shift)

    def may_start(self, task: Task, option: Option, start: int) -> bool:
        """As far as shifts and downtime go."""
        calendar = self.plant.calendar(option.machine, option.needs)
        attended = option.length if task.off_shift == "avoid" else min(1, option.length)
        is_down = calendar.first_downtime(start, self.end_of(task, option, start))
        return calendar.on_shift(start, start + attended) == attended and not is_down

    def _place_changeovers(self) -> None:
        plant, has_rows = self.plant, bool(self.plant.instance.changeovers)
        calendars = {name: plant.calendar(name, own.changeover_needs) for name, own in plant.machines.items()}
        for slot in self.slots:
            previous, option = slot.previous, slot.option
            start, length, calendar = previous.leaves if previous else 0, 0, calendars[option.machine]
            if has_rows or option.setup:
                needed = plant.changeover(previous.task if previous else None, slot.task, option)
                slot.is_forbidden, length = needed is None, needed or 0
            slot.changeover = length
            if length and (given := slot.row.changeover_start) is not None:
                start = self.grid.ticks(given)
            elif length and not calendar.is_always_open:
                start = calendar.earliest_start(start, length)
            slot.changeover_start = start
            slot.changeover_end = calendar.finish(start, length) if calendar.rotas else start + length


def options_for(task: Task, row: ScheduledStep) -> list[Option]:
    """The ways that the row may mean."""
    machine, needs = row.machine, row.needs
    return [own for own in task.options if own.machine == machine and (needs is None or own.needs == needs)]


def load_profile(uses: list[tuple[int, int, int, Slot]]) -> list[tuple[int, int]]:
    """The times at which a resource's load changes, from 0 on, each with the new load."""
    changes: dict[int, int] = defaultdict(int, {0: 0})
    for start, end, count, _ in uses:
        changes[start] += count
        changes[end] -= count
    times = sorted(changes)
    return list(zip(times, accumulate(changes[time] for time in times), strict=True))


def times_of(schedule: Schedule) -> list[Number]:
    """Those that are not whole, and so may lie between ticks."""
    times = chain.from_iterable(map(attrgetter("start", "end", "changeover_start"), schedule.steps))
    return [time for time in times if type(time) is float]


@remembered
def timeline_of(instance: Instance, schedule: Schedule) -> Timeline:
    """On the plant's grid, or on a finer one if the schedule has times between its ticks."""
    return Timeline(plant_of(instance, times_of(schedule)), schedule)
