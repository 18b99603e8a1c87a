"""An instance in ticks: each order's steps with their lengths, and each machine's and resource's calendar."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from cpfjsp.model.clock import LocalClock
from cpfjsp.model.instance import Instance
from cpfjsp.model.parts import OffShift, Order, Product, Step, Way
from cpfjsp.model.ticks.bulk import remembered
from cpfjsp.model.ticks.calendar import Calendar, Period
from cpfjsp.model.ticks.changeovers import ChangeoverTable
from cpfjsp.model.ticks.grid import Grid, choose_grid, resolution_of, steps_of_resolution
from cpfjsp.model.ticks.rota import Rota, calendar_denominator
from cpfjsp.model.values import Needs, Number, exact, plain

_STRETCH_BY_SHIFTS = 20  # how much longer than its work a plan with shifts may get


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
        is_set_up = before == new.family and (old is None or new.step.family or old.number == new.number)
        return max(self.grid.up(listed) if listed else 0, 0 if is_set_up else option.setup)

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
            notes.append(
                f"{len(rounded)} time(s), such as {rounded[0]:g}, lie between the plant's ticks, and were "
                f"rounded on the safe side to the resolution of {plain(grid.resolution):g}."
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
        tasks = []
        for number, (step, after) in enumerate(zip(product.steps, product.predecessors(), strict=True), 1):
            if number < first:
                continue
            least = grid.up(step.min_wait) if step.min_wait else 0
            most = None if step.max_wait is None else max(least, grid.down(step.max_wait))
            planned = after if first == 1 else _planned_before(product, number, first)
            options = self._options_of(step, order.quantity)
            tasks.append(Task(number, options, step.family or product.name, planned, least, most, step))
        return tuple(tasks)

    def _options_of(self, step: Step, quantity: Number) -> tuple[Option, ...]:
        key = (
            step.stage,
            step.duration,
            *step.durations.items(),
            step.ways,
            step.setup,
            step.needs,
            step.overlap,
            step.per_unit,
            quantity if step.per_unit or step.ways else 1,
        )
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
    def _typed(self) -> set[Number]:
        """The times that count as they were typed."""
        instance, times = self.instance, set[object]()
        for product in instance.products:
            for step in product.steps:
                times.update((step.min_wait, step.max_wait, step.setup))
                if step.ways:
                    times.update(
                        time for way in step.ways for time in (way.setup, way.duration * (not way.per_unit))
                    )
                elif not step.per_unit:
                    times.update(step.durations.values() or (step.duration,))
        times.update(time for order in instance.orders for time in (order.release, order.due, order.deadline))
        times.update(row.duration for row in instance.changeovers)
        times.update(time for row in instance.downtime for time in (row.start, row.end))
        times.update(pin.start for pin in instance.pins)
        return {time for time in times if isinstance(time, int | float)}

    def _choose_grid(self) -> Grid:
        instance, resolution = self.instance, resolution_of(self.instance)
        computed, has_overlap = set[int](), False
        for name, quantity in {(order.product, order.quantity) for order in instance.orders}:
            for step in self._products[name].steps:
                has_overlap = has_overlap or bool(step.overlap)
                if self._has_speeds or step.per_unit or step.ways:
                    computed.update(steps or 0 for _, _, steps, _, _ in self._lengths(step, quantity))
        finest = resolution * (1 if has_overlap else math.gcd(*computed))
        fixed = math.lcm(finest.denominator, calendar_denominator(instance))
        is_whole = all(type(time) is int for time in self._typed)
        span = 1 if is_whole else self._span(max(computed, default=0) * self._resolution)
        return choose_grid(instance, self._typed, fixed, span)

    def _span(self, longest_computed: float) -> float:
        """About how long all steps would take one after another."""
        instance = self.instance
        cleaning = max(
            (row.duration for row in instance.changeovers if not isinstance(row.duration, str)), default=0
        )
        work = {
            product.name: sum(
                max(
                    step.duration or 0,
                    longest_computed,
                    *step.durations.values(),
                    *(w.duration for w in step.ways),
                )
                + step.min_wait
                + max(cleaning, step.setup)
                for step in product.steps
            )
            for product in instance.products
        }
        total = sum(work[order.product] for order in instance.orders)
        return max(map(abs, self._typed)) + total * (_STRETCH_BY_SHIFTS if instance.shifts else 1)


def _planned_before(product: Product, number: int, first: int) -> tuple[int, ...]:
    after = product.steps[number - 1].after
    return tuple(
        other for other in dict.fromkeys((number - 1,) if after is None else after) if other >= first
    )


@remembered
def _on_its_own_grid(instance: Instance) -> Plant:
    return Plant(instance)


def plant_of(instance: Instance, times: list[Number] | None = None) -> Plant:
    """The instance on its own grid, or on a finer one if some of `times` lie between its ticks."""
    plant = _on_its_own_grid(instance)
    grid = plant.grid.including(times or ())
    return plant if grid is plant.grid else Plant(instance, grid)
