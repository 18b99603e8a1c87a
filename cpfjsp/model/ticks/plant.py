"""An instance in ticks: each order's steps with their lengths, and each machine's and resource's calendar."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from cpfjsp.model.clock import LocalClock
from cpfjsp.model.instance import Instance
from cpfjsp.model.parts import OffShift, Order, Step, Way
from cpfjsp.model.ticks.bulk import remembered
from cpfjsp.model.ticks.calendar import Calendar, Period
from cpfjsp.model.ticks.changeovers import ChangeoverTable
from cpfjsp.model.ticks.grid import Grid, choose_grid, resolution_of, span_of, steps_of_resolution
from cpfjsp.model.ticks.rota import Rota, calendar_denominator
from cpfjsp.model.values import Needs, Number, exact, plain

# One call for several fields, since each of a pydantic model's is slow to get.
_LINKS = attrgetter("family", "after", "min_wait", "max_wait")
_WAYS = attrgetter("stage", "duration", "ways", "setup", "needs", "overlap", "per_unit")


class Option(NamedTuple):
    """One way to run a step on one machine. `lead` is the work done before the next steps may start."""

    machine: str
    length: int
    lead: int
    setup: int
    needs: Needs


class Task(NamedTuple):
    """A step as it is planned. Orders of one product and quantity share their tasks."""

    number: int  # its place in the recipe, from 1
    options: tuple[Option, ...]  # in the order of the machines
    family: str  # the key of its changeovers
    after: tuple[int, ...]  # the numbers of the planned steps that it follows directly
    min_wait: int  # towards each step that follows it directly, as is the next
    max_wait: int | None
    step: Step

    @property
    def off_shift(self) -> OffShift:
        return self.step.off_shift


class Plant:
    """Get one from `plant_of`. It is shared, so nothing in it may be changed."""

    def __init__(self, instance: Instance, grid: Grid | None = None) -> None:
        self.instance = instance
        self.machines = {machine.name: machine for machine in instance.machines}
        self.orders = {order.name: order for order in instance.orders}
        self.capacity = {resource.name: resource.capacity for resource in instance.resources}
        self._products = {product.name: product for product in instance.products}
        self._members: dict[str | None, list[str]] = defaultdict(list)  # by stage
        for machine in instance.machines:
            self._members[machine.stage].append(machine.name)
        self._place = {name: at for at, name in enumerate(self.machines)}
        self._resolution = float(resolution_of(instance))
        self._has_speeds = any(machine.speed != 1 for machine in instance.machines)
        self.grid = grid or self._choose_grid()

        self._options: dict[object, tuple[Option, ...]] = {}
        self._calendars: dict[tuple[str, Needs], Calendar] = {}
        self._alike: dict[object, Calendar] = {}
        self._rotas: dict[object, Rota] = {}
        recipes: dict[tuple[str, Number, int], tuple[Task, ...]] = {}
        self.tasks: dict[str, tuple[Task, ...]] = {}  # by order, in the recipe's order
        for order in instance.orders:
            key = order.product, order.quantity, order.from_step
            self.tasks[order.name] = recipes[key] = recipes.get(key) or self._recipe(order)

    def task(self, order: str, number: int) -> Task | None:
        """None for a step that the plant lacks, or that is done."""
        tasks = self.tasks.get(order)
        at = number - tasks[0].number if tasks else -1
        return tasks[at] if tasks and 0 <= at < len(tasks) else None

    def release(self, order: Order) -> int:
        return self.grid.up(order.release)

    def due(self, order: Order) -> int | None:
        return None if order.due is None else self.grid.down(order.due)

    def deadline(self, order: Order) -> int | None:
        return None if order.deadline is None else self.grid.down(order.deadline)

    def changeover(self, old: Task | None, new: Task, option: Option) -> int | None:
        """Before `new`, its set-up included, or None if forbidden. `old` is None at the machine's start."""
        machine = self.machines[option.machine]
        if machine.unlimited:
            return 0
        before = old.family if old else machine.initial_product
        listed = self.changeovers.between(option.machine, before, new.family)
        if isinstance(listed, str):
            return None
        length = self.grid.up(listed) if listed else 0
        if option.setup <= length:
            return length
        is_set_up = before == new.family and (old is None or new.step.family or old.number == new.number)
        return length if is_set_up else option.setup

    @cached_property
    def changeovers(self) -> ChangeoverTable:
        return ChangeoverTable(self.instance)

    def calendar(self, name: str, needs: Needs = ()) -> Calendar:
        """Of a machine or resource, together with `needs`. Equal calendars are one object."""
        if (name, needs) not in self._calendars:
            names = [name, *(resource for resource, _ in needs)]
            rotas = tuple(dict.fromkeys(filter(None, map(self.rota, names))))
            downtime = frozenset(period for own in names for period in self._downtime(own))
            if (rotas, downtime) not in self._alike:
                self._alike[rotas, downtime] = Calendar(rotas, downtime)
            self._calendars[name, needs] = self._alike[rotas, downtime]
        return self._calendars[name, needs]

    def rota(self, name: str) -> Rota | None:
        """The shifts and holidays of a machine or resource, or None if it has neither."""
        instance, scopes = self.instance, self._scopes(name)
        rows = [shift for shift in instance.shifts if shift.machine in scopes]
        weekly = {shift.machine for shift in rows if any(isinstance(day, str) for day in shift.days)}
        narrowest = next((scope for scope in scopes if scope in weekly), None)
        shifts = tuple(
            shift.model_copy(update={"machine": None, "days": days})
            for shift in rows
            if (days := tuple(d for d in shift.days if shift.machine == narrowest or not isinstance(d, str)))
        )
        holidays = tuple(row for row in instance.holidays if row.machine in scopes)
        if (clock := LocalClock.of(instance)) is None or not (shifts or holidays):
            return None
        key = self.capacity.get(name, 1), shifts, holidays
        if key not in self._rotas:
            self._rotas[key] = Rota(clock, self.grid.scale, *key)
        return self._rotas[key]

    def levels(self, resource: str, until: int) -> list[tuple[int, int]]:
        """The times before `until` at which its capacity changes, from 0 on. It is 0 while off shift."""
        rota = self.rota(resource)
        return rota.levels(until) if rota else [(0, self.capacity[resource])]

    def notes(self, until: int) -> list[str]:
        """What was rounded, and how shifts before `until` were read where the clocks change."""
        grid, notes = self.grid, []
        if rounded := sorted(time for time in self._typed if not grid.keeps(exact(time))):
            is_a_second = self.instance.time_unit and self.instance.resolution is None
            resolution = "one second" if is_a_second else f"{plain(grid.resolution):g}"
            notes.append(
                f"{len(rounded)} time(s), such as {rounded[0]:g}, lie between the plant's ticks, and were "
                f"rounded on the safe side to the resolution of {resolution}."
            )
        rotas = dict.fromkeys(filter(None, map(self.rota, [*self.machines, *self.capacity])))
        oddities = dict.fromkeys(oddity for rota in rotas for oddity in rota.oddities(until))
        return notes + [f"In a shift, {oddity}." for oddity in oddities]

    def _scopes(self, name: str) -> tuple[str | None, ...]:
        """Narrowest first."""
        machine = self.machines.get(name)
        return (name,) if machine is None else (name, machine.stage or name, None)

    @cached_property
    def _downtime_by_scope(self) -> dict[str | None, list[Period]]:
        periods = defaultdict(list)
        for row in self.instance.downtime:
            periods[row.machine].append((self.grid.down(row.start), self.grid.up(row.end)))
        return periods

    def _downtime(self, name: str) -> list[Period]:
        return [period for scope in self._scopes(name) for period in self._downtime_by_scope.get(scope, ())]

    def _recipe(self, order: Order) -> tuple[Task, ...]:
        product, first, grid = self._products[order.product], order.from_step, self.grid
        name, tasks = product.name, []
        for number, step in enumerate(product.steps[first - 1 :], first):
            family, after, least, most = _LINKS(step)
            least = grid.up(least) if least else 0
            most = None if most is None else max(least, grid.down(most))
            if after is None:
                after = (number - 1,) if number > first else ()
            else:
                after = tuple(other for other in dict.fromkeys(after) if other >= first)
            options = self._options_of(step, order.quantity)
            tasks.append(Task._make((number, options, family or name, after, least, most, step)))
        return tuple(tasks)

    def _options_of(self, step: Step, quantity: Number) -> tuple[Option, ...]:
        key = (*_WAYS(step), *step.durations.items(), quantity if step.per_unit or step.ways else 1)
        options = self._options.get(key)
        if options is None:
            grid, found = self.grid, []
            for machine, typed, computed, setup, needs in self._lengths(step, quantity):
                length = grid.up(typed) if computed is None else grid.rounded_up(computed)
                lead = self._lead(length, step.overlap) if step.overlap else length
                found.append(Option(machine, length, lead, grid.up(setup) if setup else 0, needs))
            if len(found) > 1:
                found.sort(key=lambda option: self._place[option.machine])
            options = self._options[key] = tuple(found)
        return options

    def _lead(self, length: int, overlap: Number) -> int:
        grid = self.grid
        work = Fraction(length, grid.scale) * (1 - exact(overlap))
        return min(length, grid.rounded_up(math.ceil(work / grid.resolution)))

    def _lengths(
        self, step: Step, quantity: Number
    ) -> Iterator[tuple[str, Number, int | None, Number, Needs]]:
        """By machine: the duration, any computed length in steps of the resolution, set-up and needs."""
        rows: list[tuple[str | None, Number, Way | Step]] = [(w.machine, w.duration, w) for w in step.ways]
        if not rows:
            rows = [
                (name, time, step) for name, time in step.durations.items() or [(None, step.duration or 0)]
            ]
        for place, duration, way in rows:
            for machine in [place] if place else self._members[step.stage]:
                speed, computed = self.machines[machine].speed, None
                if way.per_unit or speed != 1:
                    computed = steps_of_resolution(
                        (duration + quantity * way.per_unit) / speed, self._resolution
                    )
                yield machine, duration, computed, way.setup, way.needs

    @cached_property
    def _step_times(self) -> set[tuple[Number | None, ...]]:
        """Few, even where there are many steps."""
        fields = attrgetter("duration", "per_unit", "overlap", "min_wait", "max_wait", "setup")
        return set(map(fields, chain.from_iterable(product.steps for product in self.instance.products)))

    @cached_property
    def _steps_by_machine(self) -> list[Step]:
        """Those that may have times in `durations` or `ways`."""
        return [step for product in self.instance.products for step in product.steps if step.duration is None]

    @cached_property
    def _typed(self) -> set[Number]:
        """The times that count as they were typed."""
        instance, times = self.instance, set[object]()
        for duration, per_unit, _, *others in self._step_times:
            times.update(others if per_unit else (duration, *others))
        for step in self._steps_by_machine:
            for way in step.ways:
                times.update((way.setup, 0 if way.per_unit else way.duration))
            if not step.per_unit:
                times.update(step.durations.values())
        times.update(chain.from_iterable(map(attrgetter("release", "due", "deadline"), instance.orders)))
        times.update(row.duration for row in instance.changeovers)
        times.update(time for row in instance.downtime for time in (row.start, row.end))
        times.update(pin.start for pin in instance.pins)
        return {time for time in times if isinstance(time, int | float)}

    def _choose_grid(self) -> Grid:
        instance, resolution = self.instance, resolution_of(self.instance)
        computed, has_overlap = set[int](), False
        may_compute = (
            self._has_speeds
            or any(per_unit or overlap for _, per_unit, overlap, *_ in self._step_times)
            or any(step.ways for step in self._steps_by_machine)
        )
        for name, quantity in {(order.product, order.quantity) for order in instance.orders if may_compute}:
            for step in self._products[name].steps:
                has_overlap = has_overlap or bool(step.overlap)
                if self._has_speeds or step.per_unit or step.ways:
                    computed.update(steps or 0 for _, _, steps, _, _ in self._lengths(step, quantity))
        finest = resolution * (1 if has_overlap else math.gcd(*computed))
        fixed = math.lcm(finest.denominator, calendar_denominator(instance))
        is_whole = all(type(time) is int for time in self._typed)
        span = 1 if is_whole else span_of(instance, self._typed, max(computed, default=0) * self._resolution)
        return choose_grid(instance, self._typed, fixed, span)


@remembered
def _on_its_own_grid(instance: Instance) -> Plant:
    return Plant(instance)


def plant_of(instance: Instance, times: list[Number] | None = None) -> Plant:
    """The instance on its own grid, or on a finer one if some of `times` lie between its ticks."""
    plant = _on_its_own_grid(instance)
    grid = plant.grid.including(times or ())
    return plant if grid is plant.grid else Plant(instance, grid)
