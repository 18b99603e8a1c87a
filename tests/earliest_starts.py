"""Every way to give a tiny plant's steps their machines and sequences, and the rules that then delay them."""

from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise, permutations, product
from typing import NamedTuple

from cpfjsp.model import Order, Schedule, ScheduledStep
from cpfjsp.model.ticks import Task
from cpfjsp.model.ticks.calendar import FOREVER


class PlannedStep(NamedTuple):
    """Other steps are named by their place in `steps_of`. `options` are those that a pin leaves."""

    order: Order
    task: Task
    options: list
    pinned_start: int | None
    after: list[int]
    after_orders: list[int]
    held_for: list[int]


def steps_of(plant):
    rows = [(order, task) for order in plant.instance.orders for task in plant.tasks[order.name]]
    pins = {(pin.order, pin.step): pin for pin in plant.instance.pins}
    steps = []
    for order, task in rows:
        own = [(at, other) for at, (owner, other) in enumerate(rows) if owner is order]
        pin = pins.get((order.name, task.number))
        steps.append(
            PlannedStep(
                order,
                task,
                [option for option in task.options if not pin or pin.machine in (None, option.machine)],
                plant.grid.up(pin.start) if pin and pin.start is not None else None,
                [at for at, other in own if other.number in task.after],
                [at for at, (owner, _) in enumerate(rows) if owner.name in order.after],
                [at for at, other in own if task.step.holds and task.number in other.after],
            )
        )
    return steps


def horizon_of(plant):
    """In ticks: from the last date in the plant, the time for all steps in a row, each in its slowest way."""
    steps, names = steps_of(plant), [*plant.machines, *plant.capacity]
    time = max(
        *(
            max(plant.release(step.order), plant.due(step.order) or 0, step.pinned_start or 0)
            for step in steps
        ),
        *(end for name in names for _, end in plant.calendar(name).downtime),
        *(rota.regular_from for name in names if (rota := plant.rota(name))),
        0,
    )
    for step in steps:
        ends = [_slowest_end(plant, steps, step.task, option, time) for option in step.task.options]
        time = max([time, *(end for end in ends if end < FOREVER)]) + step.task.min_wait + 1
    return time


def _slowest_end(plant, steps, task, option, time):
    changeover = max(plant.changeover(old, task, option) or 0 for old in [None, *(s.task for s in steps)])
    crew = plant.calendar(option.machine, plant.machines[option.machine].changeover_needs)
    ready = crew.finish(time, changeover)
    calendar = plant.calendar(option.machine, option.needs)
    ready = ready if ready < FOREVER else time
    # A step that must not pause is given the room of one that may, twice.
    return calendar.finish(ready, option.length * (2 if calendar.rotas and task.off_shift == "avoid" else 1))


def schedule_of(plant, steps, options, starts, changeover_starts):
    time = plant.grid.time
    return Schedule(
        steps=[
            ScheduledStep(
                order=step.order.name,
                step=step.task.number,
                machine=way.machine,
                start=time(start),
                end=time(plant.calendar(way.machine, way.needs).end(start, way.length, step.task.off_shift)),
                needs=way.needs,
                changeover_start=None if begun is None else time(begun),
            )
            for step, way, start, begun in zip(steps, options, starts, changeover_starts, strict=True)
        ]
    )


def layouts(plant, horizon):
    steps = steps_of(plant)
    for options in product(*(step.options for step in steps)):
        used = [name for name, machine in plant.machines.items() if not machine.unlimited]
        loads = ([at for at, option in enumerate(options) if option.machine == name] for name in used)
        for queues in product(*map(permutations, loads)):
            previous = {new: old for queue in queues for old, new in pairwise([None, *queue])}
            changeovers = {
                new: plant.changeover(None if old is None else steps[old].task, steps[new].task, options[new])
                for new, old in previous.items()
            }
            if None not in changeovers.values():
                yield Layout(plant, horizon, steps, options, previous, changeovers)


class Layout:
    """Steps with their ways and sequences. Times are each step's start, and then each changeover's start.

    A time is only ever raised where every valid timing at or behind the present one has it raised.
    """

    def __init__(self, plant, horizon, steps, options, previous, changeovers):
        self.plant, self.horizon, self.steps, self.options = plant, horizon, steps, options
        self.previous, self.count = previous, len(steps)
        self.changeovers = {at: length for at, length in changeovers.items() if length}
        self.crews = [plant.machines[option.machine].changeover_needs for option in options]
        self.calendars = [plant.calendar(option.machine, option.needs) for option in options]
        self.lowest = (*(max(plant.release(s.order), s.pinned_start or 0) for s in steps), *[0] * self.count)

    def schedule(self, times):
        begun = [times[self.count + at] if at in self.changeovers else None for at in range(self.count)]
        return schedule_of(self.plant, self.steps, self.options, times[: self.count], begun)

    def costs(self, times):
        """The changeovers' sum and each order's end, with which six of the figures rise."""
        ends = {}
        for at, step in enumerate(self.steps):
            ends[step.order.name] = max(ends.get(step.order.name, 0), self._end(at, times[at]))
        return sum(self.changeovers.values()), *ends.values()

    def settled(self, times):
        """The first times from these on that keep the rules which leave no choice, or None."""
        times, before = list(times), None
        while times != before:
            before = list(times)
            for at, step in enumerate(self.steps):
                self._follow_recipe(at, times)
                self._follow_machine(at, times)
                if not self._find_room(at, times) or step.pinned_start not in (None, times[at]):
                    return None
        return tuple(times)

    def ways_out(self, times):
        """Delays of which a valid timing makes at least one, or None if these times need none."""
        for new, old in self.previous.items():
            if old is not None and old > new and self._leaves(new, times) == times[old]:
                return [(at, times[old] + 1) for at in (new, *self.steps[new].held_for)]
        return min(self._overloads(times), key=len, default=None)

    def _overloads(self, times):
        """For each stretch in which too many are needed, the fewest users that are too many together."""
        for name in self.plant.capacity:
            uses = [use for use in self._uses(name, times) if use[1] < use[2]]
            levels = self.plant.levels(name, max((end for _, _, end, _ in uses), default=0))
            moments = sorted({t for _, start, end, _ in uses for t in (start, end)} | dict(levels).keys())
            for moment, following in pairwise(moments):
                users = sorted(((n, at) for at, start, end, n in uses if start <= moment < end), reverse=True)
                capacity = [size for time, size in levels if time <= moment][-1]
                fitting = bisect_right(list(accumulate(count for count, _ in users)), capacity)
                if capacity and fitting < len(users):
                    yield [(at, following) for _, at in users[: fitting + 1]]

    def _uses(self, name, times):
        for at, option in enumerate(self.options):
            if count := dict(option.needs).get(name):
                yield at, times[at], self._end(at, times[at]), count
            if at in self.changeovers and (count := dict(self.crews[at]).get(name)):
                begun = times[self.count + at]
                crew = self.plant.calendar(option.machine, self.crews[at])
                yield self.count + at, begun, crew.finish(begun, self.changeovers[at]), count

    def _end(self, at, start):
        return self.calendars[at].end(start, self.options[at].length, self.steps[at].task.off_shift)

    def _leaves(self, at, times):
        return max([self._end(at, times[at]), *(times[later] for later in self.steps[at].held_for)])

    def _end_no_sooner(self, at, end, times):
        if self._end(at, times[at]) < end:
            times[at] = bisect_left(range(end + 1), end, key=lambda start: self._end(at, start))

    def _follow_recipe(self, at, times):
        for other in self.steps[at].after_orders:
            times[at] = max(times[at], min(self.horizon + 1, self._end(other, times[other])))
        for other in self.steps[at].after:
            rule = self.steps[other].task
            if (end := self._end(other, times[other])) > self.horizon:
                continue  # it fails in its own turn
            passes_on = self.calendars[other].end(times[other], self.options[other].lead, rule.off_shift)
            times[at] = max(times[at], passes_on + rule.min_wait)
            self._end_no_sooner(at, end + rule.min_wait, times)
            if rule.max_wait is not None:
                self._end_no_sooner(other, times[at] - rule.max_wait, times)

    def _follow_machine(self, at, times):
        old = self.previous.get(at)
        free = 0 if old is None else min(self.horizon + 1, self._leaves(old, times))
        if length := self.changeovers.get(at):
            crew = self.plant.calendar(self.options[at].machine, self.crews[at])
            begun = crew.earliest_start(max(free, times[self.count + at]), length)
            times[self.count + at] = begun
            free = crew.finish(begun, length) if begun <= self.horizon else self.horizon + 1
        times[at] = max(times[at], free)

    def _find_room(self, at, times):
        """Whether the step can still end by the horizon and its deadline."""
        step, option, calendar = self.steps[at], self.options[at], self.calendars[at]
        stay = times[at], self._leaves(at, times)
        if step.held_for and (down := self.plant.calendar(option.machine).first_downtime(*stay)):
            times[at] = down[1]
        deadline = self.plant.deadline(step.order)
        last = self.horizon if deadline is None else min(deadline, self.horizon)
        while times[at] <= last:
            # By hand, since the calendar would look through 200 years for a step that fits no shift.
            start = times[at] = calendar.earliest_start(times[at], min(1, option.length))
            if (end := self._end(at, start) if start <= last else FOREVER) > last:
                break
            is_split = step.task.off_shift == "avoid" and calendar.on_shift(start, end) < option.length
            if down := calendar.first_downtime(start, end):
                times[at] = down[1]
            elif is_split:
                times[at] += 1
            else:
                return True
        return False
