"""A plant's steps, ways and arcs as arrays. Each recipe is read once, and spread over its orders."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from operator import attrgetter
from typing import TypeVar

import numpy as np

from cpfjsp.errors import InputError
from cpfjsp.model import Order
from cpfjsp.model.ticks import Option, Plant, Task
from cpfjsp.model.values import Needs
from metaheuristics.core.building import arc_table, plain_arcs
from metaheuristics.core.shop import AVOID, NEED, NEVER, PAUSE, RUN, WAY, Ints, Records, offsets, ranges

Key = TypeVar("Key", bound=Hashable)

_OFF_SHIFT: dict[object, int] = {"pause": PAUSE, "run": RUN, "avoid": AVOID}
LARGEST_TIME = NEVER // 4  # ticks


def ints(values: Sequence[object]) -> Ints:
    try:
        array = np.array(values, np.int64)
    except OverflowError:
        array = np.array([LARGEST_TIME])
    if ((np.abs(array) >= LARGEST_TIME) & (array != NEVER)).any():
        raise InputError(
            "a time is too large for the plant's finest times. Use a larger `resolution` or time unit"
        )
    return array


def in_turn(predecessors: Mapping[Key, Iterable[Key]]) -> list[Key]:
    """The keys in their order if each comes after its predecessors, or else in an order in which it does."""
    place = {key: at for at, key in enumerate(predecessors)}
    if all(place[other] < place[key] for key, own in predecessors.items() for other in own):
        return list(predecessors)
    return list(TopologicalSorter(predecessors).static_order())


class Users:
    """Numbers the calendars and the lists of needs. A machine's own calendar has the machine's number."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.resources = {name: at for at, name in enumerate(plant.capacity)}
        self.calendars: dict[tuple[str, Needs], int] = {
            (name, ()): at for at, name in enumerate(plant.machines)
        }
        self._timed = {name for name in plant.capacity if not plant.calendar(name).is_always_open}
        self._needs: list[tuple[int, int]] = []
        self._ranges: dict[Needs, tuple[int, int]] = {(): (0, 0)}

    def number(self, machine: str, needs: Needs) -> tuple[int, int, int]:
        """The calendar, and the range of the needs."""
        if needs not in self._ranges:
            self._ranges[needs] = len(self._needs), len(self._needs) + len(needs)
            self._needs += [(self.resources[name], count) for name, count in needs]
        timed = tuple((name, 1) for name, _ in needs if name in self._timed)
        return self.calendars.setdefault((machine, timed), len(self.calendars)), *self._ranges[needs]

    def needs(self) -> Records:
        return np.array(self._needs, NEED)


class Steps:
    """Arrays are by step unless noted. Orders, and the steps of each, come after those that they follow."""

    def __init__(self, plant: Plant, users: Users) -> None:
        self.plant, self.users = plant, users
        self.orders: list[Order] = list(plant.instance.orders)
        if any(order.after for order in self.orders):
            self.orders = [
                plant.orders[name] for name in in_turn({own.name: own.after for own in self.orders})
            ]
        self.options: list[Option] = []  # by way
        self.tasks: list[Task] = []  # of all recipes
        self._first_way: dict[int, int] = {}
        self._arcs: list[tuple[int, int]] = []  # places in `tasks`

        known: dict[int, tuple[int, int, int, int]] = {}
        spans = []
        for order in self.orders:
            tasks = plant.tasks[order.name]
            spans.append(known.get(id(tasks)) or known.setdefault(id(tasks), self._add_recipe(tasks)))
        first, stop, self._first_arc, self._stop_arc = np.array(spans, np.int64).T
        self._shift = offsets(stop - first)[:-1] - first  # by order: from a place in `tasks` to its step
        self.first_step, self.task = offsets(stop - first), ranges(first, stop)
        self.order_of = np.repeat(np.arange(len(self.orders)), stop - first)
        options = list(map(attrgetter("options"), self.tasks))
        self.first_way = self.spread(map(self._first_way.__getitem__, map(id, options)))
        self.stop_way = self.first_way + self.spread(map(len, options))
        self.number = self.column("number")

    def spread(self, by_task: Iterable[int]) -> Ints:
        return ints(list(by_task))[self.task]

    def column(self, field: str, meanings: Mapping[object, int] | None = None) -> Ints:
        """A field of the tasks, with `meanings` in place of some values. No Python runs for each task."""
        values = list(map(attrgetter(field), self.tasks))
        return self.spread(map(meanings.get, values, values) if meanings else values)

    def is_set(self, field: str) -> Ints:
        return self.spread(map(bool, map(attrgetter(field), self.tasks)))

    def off_shift(self) -> Ints:
        return self.column("step.off_shift", _OFF_SHIFT)

    def _add_recipe(self, tasks: Sequence[Task]) -> tuple[int, int, int, int]:
        first, first_arc = len(self.tasks), len(self._arcs)
        if any(task.step.after for task in tasks):
            tasks = [
                tasks[number - tasks[0].number]
                for number in in_turn({own.number: own.after for own in tasks})
            ]
        place: dict[int, int] = {}
        for at, task in enumerate(tasks, first):
            place[task.number] = at
            for number in task.after:
                self._arcs.append((place[number], at))
            if id(task.options) not in self._first_way:
                self._first_way[id(task.options)] = len(self.options)
                self.options += task.options
        self.tasks += tasks
        return first, len(self.tasks), first_arc, len(self._arcs)

    def ways(self) -> Records:
        """Without their tables."""
        machines = {name: at for at, name in enumerate(self.plant.machines)}
        names, lengths, leads, setups, needs = zip(*self.options, strict=True)
        ways = np.zeros(len(names), WAY)
        ways["machine"] = ways["calendar"] = [machines[name] for name in names]
        is_limited = np.array([not machine.unlimited for machine in self.plant.machines.values()])
        ways["length"], ways["lead"], ways["setup"] = (
            ints(lengths),
            ints(leads),
            ints(setups) * is_limited[ways["machine"]],
        )
        if any(needs):
            numbers = np.array(list(map(self.users.number, names, needs)))
            ways["calendar"], ways["first_need"], ways["stop_need"] = numbers.T
        return ways

    def arcs(self) -> dict[str, Records]:
        """The shop's fields by arc."""
        recipe_arcs = np.array(self._arcs, np.int64).reshape(-1, 2)[ranges(self._first_arc, self._stop_arc)]
        source, target = (recipe_arcs + np.repeat(self._shift, self._stop_arc - self._first_arc)[:, None]).T
        arcs = plain_arcs(target)
        arcs["max_wait"] = self.column("max_wait", {None: NEVER})[source]
        arcs["overlaps"] = self.is_set("step.overlap")[source]
        arcs["holds"] = self.is_set("step.holds")[source]
        min_wait = self.column("min_wait")[source]
        earlier, later = self._links(source, target)
        links = plain_arcs(later)
        links["links_orders"] = 1
        columns = (
            np.append(source, earlier),
            np.append(min_wait, 0 * earlier),
            np.concatenate([arcs, links], dtype=arcs.dtype),
        )
        return arc_table(len(self.task), len(self.plant.machines), *columns)

    def _links(self, source: Ints, target: Ints) -> Ints:
        """From each step that may end an order to each that may begin one that follows it."""
        pairs = []
        if any(order.after for order in self.orders):
            index, steps = {order.name: at for at, order in enumerate(self.orders)}, np.arange(len(self.task))
            sinks, sources = (
                np.split(own, np.searchsorted(own, self.first_step[1:-1]))
                for own in (np.setdiff1d(steps, source), np.setdiff1d(steps, target))
            )
            for at, order in enumerate(self.orders):
                pairs += [
                    (a, b)
                    for name in dict.fromkeys(order.after)
                    for a in sinks[index[name]]
                    for b in sources[at]
                ]
        return np.array(pairs, np.int64).reshape(-1, 2).T
