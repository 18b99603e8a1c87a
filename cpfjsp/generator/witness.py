"""A plain schedule that shows a generated plant to be feasible. It shares no code with the solvers.

It relies on what the generator makes: a recipe visits a stage at most once and lists its steps in running
order, an order follows only orders with earlier dates, and no shift lowers a capacity.
"""

from bisect import bisect_right, insort
from collections import defaultdict, deque
from itertools import count, islice
from typing import NamedTuple

from cpfjsp.model import Instance, Order, Schedule, ScheduledStep
from cpfjsp.model.ticks import Option, Task, plant_of
from cpfjsp.model.values import Needs

Ban = tuple[str, str, str]  # machine, from, to

_LOOK_AHEAD = 30
_TRIES = 12  # to keep an order's waits, before they are made longer


class _Pools:
    """For each resource, the sorted times from which its units are free for good."""

    def __init__(self, free: dict[str, list[int]]) -> None:
        self.free = {name: list(times) for name, times in free.items()}

    def ready(self, needs: Needs) -> int:
        return max((self.free[name][units - 1] for name, units in needs), default=0)

    def take(self, needs: Needs, start: int, end: int) -> None:
        for name, units in needs:
            for _ in range(units):
                self.free[name].pop(bisect_right(self.free[name], start) - 1)
                insort(self.free[name], end)


class _Place(NamedTuple):
    """A step's machine, and when the changeover before it starts and ends."""

    option: Option
    changeover_start: int
    ready: int


class _Times(NamedTuple):
    start: int
    passes_on: int
    end: int


class Witness:
    """Puts one order after another at the ends of the machines' queues.

    A forbidden pair that no order gets around is taken out of `bans`. Shifts, people and parallel steps can
    make a `max_wait` impossible, so unless it `keeps_waits`, `longer_waits` has those that must grow.
    """

    def __init__(self, instance: Instance, bans: set[Ban], keeps_waits: bool) -> None:
        self.plant = plant_of(instance)
        self.grid, self.bans, self._keeps_waits = self.plant.grid, set(bans), keeps_waits
        self.ends: dict[str, int] = {}
        self.longer_waits: dict[str, dict[int, int]] = defaultdict(dict)  # by product and step
        self._last: dict[str, Task] = {}
        self._free = dict.fromkeys(self.plant.machines, 0)
        self._pools = _Pools({name: [0] * units for name, units in self.plant.capacity.items()})

        rows = []
        waiting = deque(sorted(instance.orders, key=lambda order: (order.release, order.due or 0)))
        while waiting:
            order = next(filter(self._admits, islice(waiting, _LOOK_AHEAD)), waiting[0])
            waiting.remove(order)
            rows += self._place(order)
        self.schedule = Schedule(steps=tuple(rows))

    def _admits(self, order: Order) -> bool:
        has_parts = all(part in self.ends for part in order.after)
        return has_parts and all(map(self._allowed, self.plant.tasks[order.name]))

    def _pair(self, machine: str, task: Task) -> Ban:
        last = self._last.get(machine)
        return (
            machine,
            last.family if last else self.plant.machines[machine].initial_product or "",
            task.family,
        )

    def _allowed(self, task: Task) -> list[Option]:
        return [
            own for own in task.options if not self.bans or self._pair(own.machine, task) not in self.bans
        ]

    def _prepared(self, task: Task, option: Option) -> _Place:
        machine, free = option.machine, self._free[option.machine]
        if not (length := self.plant.changeover(self._last.get(machine), task, option)):
            return _Place(option, free, free)
        crew = self.plant.machines[machine].changeover_needs
        calendar = self.plant.calendar(machine, crew)
        start = calendar.earliest_start(max(free, self._pools.ready(crew)), length)
        return _Place(option, start, calendar.finish(start, length))

    def _choose(self, task: Task) -> _Place:
        places = (self._prepared(task, option) for option in self._allowed(task) or task.options)
        place = min(places, key=lambda place: max(place.ready, self._pools.ready(place.option.needs)))
        if place.changeover_start < place.ready:
            crew = self.plant.machines[place.option.machine].changeover_needs
            self._pools.take(crew, place.changeover_start, place.ready)
        return place

    def _place(self, order: Order) -> list[ScheduledStep]:
        tasks, time, rows = self.plant.tasks[order.name], self.grid.time, []
        places = {task.number: self._choose(task) for task in tasks}
        times = self._timed(order, places)
        self.ends[order.name] = max(own.end for own in times.values())
        for task in tasks:
            (option, changeover_start, ready), (start, _, end) = places[task.number], times[task.number]
            machine = self.plant.machines[option.machine]
            self.bans.discard(self._pair(machine.name, task))
            if not machine.unlimited:
                self._last[machine.name] = task
                self._free[machine.name] = _leaves(task, tasks, times)
            has_crew = machine.changeover_needs and changeover_start < ready
            row = ScheduledStep(
                order=order.name,
                step=task.number,
                machine=machine.name,
                start=time(start),
                end=time(end),
                needs=option.needs or None,
                changeover_start=time(changeover_start) if has_crew else None,
            )
            rows.append(row)
        return rows

    def _timed(self, order: Order, places: dict[int, _Place]) -> dict[int, _Times]:
        """Starts only move later: a step whose batch would wait too long is put off, and all try anew."""
        tasks = {task.number: task for task in self.plant.tasks[order.name]}
        release = max([self.plant.release(order), *(self.ends[part] for part in order.after)])
        earliest = {number: max(release, place.ready) for number, place in places.items()}
        tries = count()
        while True:
            pools, times = _Pools(self._pools.free), dict[int, _Times]()
            for number, task in tasks.items():
                earlier = [(tasks[other], times[other]) for other in task.after]
                times[number] = self._soonest(task, places[number].option, earliest[number], earlier, pools)
            may_wait_longer = not self._keeps_waits and next(tries) >= _TRIES
            if not (later := self._put_off(order.product, tasks, places, times, may_wait_longer)):
                self._pools = pools
                return times
            earliest |= later

    def _soonest(
        self, task: Task, option: Option, ready: int, earlier: list[tuple[Task, _Times]], pools: _Pools
    ) -> _Times:
        calendar, kind = self.plant.calendar(option.machine, option.needs), task.off_shift
        for other, times in earlier:
            ready = max(ready, times.passes_on + other.min_wait)
            if other.step.overlap:
                ends_too_soon = calendar.latest_start(times.end + other.min_wait - 1, option.length, kind)
                ready = max(ready, ends_too_soon + 1)
        start = calendar.earliest_start(max(ready, pools.ready(option.needs)), option.length, kind)
        end = calendar.end(start, option.length, kind)
        pools.take(option.needs, start, end)
        return _Times(start, calendar.end(start, option.lead, kind), end)

    def _put_off(
        self,
        product: str,
        tasks: dict[int, Task],
        places: dict[int, _Place],
        times: dict[int, _Times],
        may_wait_longer: bool,
    ) -> dict[int, int]:
        """Later starts for the steps whose batch waits too long, or stays in a machine that goes down."""
        later = {}
        for task in tasks.values():
            for number in task.after:
                earlier, option, (start, _, end) = tasks[number], places[number].option, times[number]
                taken_over = times[task.number].start
                if earlier.step.holds and (
                    down := self.plant.calendar(option.machine).first_downtime(start, taken_over)
                ):
                    later[number] = down[1]
                if earlier.max_wait is None:
                    continue
                most = self.longer_waits[product].get(number, earlier.max_wait)
                if taken_over - end > most and may_wait_longer:
                    self.longer_waits[product][number] = taken_over - end
                elif taken_over - end > most:
                    calendar = self.plant.calendar(option.machine, option.needs)
                    too_soon = calendar.latest_start(taken_over - most - 1, option.length, earlier.off_shift)
                    later[number] = max(later.get(number, 0), too_soon + 1)
        return later


def _leaves(task: Task, tasks: tuple[Task, ...], times: dict[int, _Times]) -> int:
    takers = (other for other in tasks if task.number in other.after) if task.step.holds else ()
    return max([times[task.number].end, *(times[other.number].start for other in takers)])
