"""A plant, with the demands of a study on top of its rules, as a `Shop`."""

import math
from itertools import repeat

import numpy as np

from cpfjsp.errors import InputError
from cpfjsp.model import ScheduledStep
from cpfjsp.model.ticks import Plant
from cpfjsp.model.ticks.calendar import FOREVER
from cpfjsp.model.values import exact
from cpfjsp.solvers.encoding.calendars import Workload, outlook
from cpfjsp.solvers.encoding.changeovers import changeover_arrays
from cpfjsp.solvers.encoding.steps import Steps, Users, ints
from cpfjsp.solvers.task import Restrictions
from metaheuristics.core.building import finished
from metaheuristics.core.shop import (
    CLASS_MASK,
    CLEAN,
    DETAIL,
    MACHINE,
    NEVER,
    NONE,
    Ints,
    Records,
    Shop,
    over_ways,
    users_of_ways,
)


class Flattener:
    """`unkept_pins` are the steps that are pinned to a machine which cannot run them."""

    def __init__(self, plant: Plant, restrictions: Restrictions) -> None:
        self.plant, self.restrictions, self.users = plant, restrictions, Users(plant)
        steps = self.steps = Steps(plant, self.users)
        self.machine_index = {name: at for at, name in enumerate(plant.machines)}
        self.order_index = {order.name: at for at, order in enumerate(steps.orders)}
        self.weight_scale = math.lcm(
            *(exact(weight).denominator for weight in {own.weight for own in steps.orders})
        )
        self.unkept_pins: list[int] = []
        # Rows of a schedule, and steps at one instant, go by the table of orders and then by step.
        table_place = np.argsort([self.order_index[name] for name in plant.orders])
        self.by_rank = np.lexsort((steps.number, table_place[steps.order_of]))
        self._by_number = np.lexsort((steps.number, steps.order_of)).tolist()
        self._first_step = steps.first_step.tolist()

    def step_index(self, order: str, number: int) -> int | None:
        """The flat index of an order's step, or None if the plant plans no such step."""
        if self.plant.task(order, number) is None:
            return None
        return self._by_number[
            self._first_step[self.order_index[order]] + number - self.plant.orders[order].from_step
        ]

    def shop(self) -> Shop:
        plant, steps, orders = self.plant, self.steps, self.steps.orders
        ways, arcs, count = steps.ways(), steps.arcs(), len(steps.task)
        labels = [task.family for task in steps.tasks]
        with_setups = np.unique(ways["machine"][ways["setup"] > 0]).tolist()
        family, table, changeover = changeover_arrays(plant, labels, with_setups)
        ways["table"] = table[ways["machine"]]
        initial = [family.get(machine.initial_product or "", CLEAN) for machine in plant.machines.values()]
        families = np.concatenate([steps.spread(map(family.get, labels, repeat(CLEAN))), initial, [CLEAN]])

        release, products = ints([plant.release(order) for order in orders]), dict[tuple[str, int], int]()
        due, deadline = (
            ints([NEVER if own is None else own for own in map(date, orders)])
            for date in (plant.due, plant.deadline)
        )
        inner = (arcs["previous"] < count) & (arcs["arcs"]["links_orders"] == 0)
        latest = deadline[steps.order_of]
        latest[arcs["previous"][inner]] = NEVER
        self._earliest = np.maximum(release[steps.order_of], ints([plant.grid.ticks(self.restrictions.now)]))
        self._latest, self._release, self._detail = latest, release, self._details()
        self._first_way, self._stop_way = steps.first_way.copy(), steps.stop_way.copy()
        self._restrict()

        machines = self._machines()
        load = self._workload(ways, changeover, families[:count], arcs["min_wait"], due)
        weights = {
            weight: int(exact(weight) * self.weight_scale) for weight in {order.weight for order in orders}
        }
        return finished(
            Shop(
                steps=count,
                machines=len(plant.machines),
                orders=len(orders),
                rules=0,
                penalty=max(1, 2 * int(ways["length"].max() + max(changeover.max(), ways["setup"].max()))),
                first_step=steps.first_step,
                product=ints(
                    [products.setdefault((own.product, own.from_step), len(products)) for own in orders]
                ),
                release=release,
                due=due,
                weight=ints([weights[order.weight] for order in orders]),
                order_of=steps.order_of,
                earliest=self._earliest,
                latest=self._latest,
                first_way=self._first_way,
                stop_way=self._stop_way,
                family=families,
                detail=self._detail,
                table=table,
                machine_detail=machines,
                changeover=changeover,
                ways=ways,
                **arcs,
                **outlook(plant, self.users, load)._asdict(),
            )
        )

    def _details(self) -> Records:
        steps = self.steps
        detail = np.zeros(len(steps.task) + len(self.plant.machines) + 1, DETAIL)
        detail["latest_start"], detail["reference_machine"] = NEVER, NONE
        own = detail[: len(steps.task)]
        own["number"], own["rank"], own["off_shift"] = (
            steps.number,
            np.argsort(self.by_rank),
            steps.off_shift(),
        )
        own["has_own_family"] = steps.is_set("step.family")
        own["first_unpinned"], own["stop_unpinned"] = steps.first_way, steps.stop_way
        return detail

    def _machines(self) -> Records:
        machines = self.plant.machines.values()
        rows = [(0, own.unlimited, *self.users.number(own.name, own.changeover_needs)) for own in machines]
        return np.array(rows, MACHINE)

    def _restrict(self) -> None:
        grid, restrictions = self.plant.grid, self.restrictions
        for row in restrictions.pinned:
            self._keep(row)
        for pin in self.plant.instance.pins:
            step = self.step_index(pin.order, pin.step)
            assert step is not None
            if pin.machine is not None and not self._narrow(step, pin.machine):
                self.unkept_pins.append(step)
            if pin.start is not None:
                self._fix_start(step, grid.up(pin.start))
        for row in restrictions.reference.steps if restrictions.reference else ():
            step, machine = self.step_index(row.order, row.step), self.machine_index.get(row.machine)
            if step is not None and machine is not None:
                self._detail["reference_machine"][step] = machine
                self._detail["reference_start"][step] = ints([grid.ticks(row.start)])[0]

    def _keep(self, row: ScheduledStep) -> None:
        step, ticks = self.step_index(row.order, row.step), self.plant.grid.ticks
        if step is None or not self._narrow(step, row.machine, row):
            raise InputError(f"{row.order} step {row.step} cannot be kept on {row.machine}")
        self._earliest[step] = self._release[self.steps.order_of[step]]  # it may lie before the present
        self._fix_start(step, ticks(row.start))
        self._detail["earliest_cleaning"][step] = ticks(row.changeover_start or 0)

    def _narrow(self, step: int, machine: str, row: ScheduledStep | None = None) -> bool:
        """Leave the step its ways on `machine`, or the one that `row` took. False if there are none."""
        options = self.steps.options
        ways = [
            way
            for way in range(self._first_way[step], self._stop_way[step])
            if options[way].machine == machine
        ]
        if row is not None:
            start, end = self.plant.grid.ticks(row.start), self.plant.grid.ticks(row.end)
            ways = [way for way in ways if row.needs in (None, options[way].needs)]
            ways = sorted(ways, key=lambda way: self.end_of(step, way, start) != end)[:1]
        if ways:
            self._first_way[step], self._stop_way[step] = ways[0], ways[-1] + 1
        return bool(ways)

    def end_of(self, step: int, way: int, start: int) -> int:
        option, task = self.steps.options[way], self.steps.tasks[self.steps.task[step]]
        return self.plant.calendar(option.machine, option.needs).end(start, option.length, task.off_shift)

    def _fix_start(self, step: int, start: int) -> None:
        start = int(ints([start])[0])
        self._earliest[step] = max(start, self._earliest[step])
        self._detail["latest_start"][step] = min(start, self._detail["latest_start"][step])
        ends = [self.end_of(step, way, start) for way in range(self._first_way[step], self._stop_way[step])]
        self._latest[step] = min(
            self._latest[step], max((end for end in ends if end < FOREVER), default=start)
        )

    def _workload(self, ways: Records, changeover: Ints, family: Ints, min_wait: Ints, due: Ints) -> Workload:
        first, stop, classes = self.steps.first_way, self.steps.stop_way, family & CLASS_MASK
        into = np.maximum(changeover.max(axis=(0, 1)), changeover[:, :, 0].max(axis=0))[classes]
        cleaning = np.maximum(into, over_ways(np.maximum, ways["setup"], first, stop))
        if not ways["length"].all():  # a step of no length may need one tick to come after another
            cleaning = np.maximum(cleaning, 1)
        work = users_of_ways(first, stop, len(ways)) * (ways["length"] + cleaning.mean())
        dates = (self._earliest, self._detail["reference_start"], self._detail["earliest_cleaning"])
        return Workload(
            last_date=max(int(own.max()) for own in dates),
            last_due=int(due[due < NEVER].max(initial=0)),
            lengths=np.append(over_ways(np.maximum, ways["length"], first, stop), cleaning[cleaning > 0]),
            waits=sum(min_wait.tolist()),
            busiest=int(np.bincount(ways["machine"], work).max()),
        )
