"""Says in the planner's words why a plant has no schedule."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cpfjsp.model import Conflict, Instance, Pin
from cpfjsp.model.words import duration, moment, step_name
from cpfjsp.solvers.encoding.encoder import Encoding
from metaheuristics.core.shop import NONE, by_step, downtime_of, shortages_of, sinks

if TYPE_CHECKING:
    from cpfjsp.solvers.infeasibility.conflicts import Demand

_MOST_PERIODS = 3


def without_deadlines(instance: Instance) -> Instance:
    return instance.replace(orders=[order.model_copy(update={"deadline": None}) for order in instance.orders])


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def describe(encoding: Encoding, demands: "list[Demand] | None", solvable_with_due_dates: bool) -> Conflict:
    """`demands` is None where time ran out before they were narrowed down."""
    if not demands:
        text = "The plant's hard rules, taken together. A longer time limit would name the few that clash."
        return Conflict(orders=(), rules=(text,), solvable_with_due_dates=solvable_with_due_dates)
    words, rank = Words(encoding), by_step(encoding.shop, "rank")
    steps = sorted(
        (step for own in demands for step in (own.step, own.after) if step != NONE), key=rank.__getitem__
    )
    return Conflict(
        orders=tuple(dict.fromkeys(encoding.step_name(step)[0] for step in steps)),
        rules=tuple(dict.fromkeys(getattr(words, own.kind)(own) for own in demands)),
        solvable_with_due_dates=solvable_with_due_dates,
    )


class Words:
    """One sentence for each kind of demand."""

    def __init__(self, encoding: Encoding) -> None:
        self.encoding, self.shop, self.plant = encoding, encoding.shop, encoding.plant
        self.pins: dict[tuple[str, int], Pin] = {(pin.order, pin.step): pin for pin in encoding.instance.pins}
        self.kept = {(row.order, row.step): row for row in encoding.restrictions.pinned}
        self.calendars = [
            [machine, *(name for name, _ in needs)] for machine, needs in encoding.flat.users.calendars
        ]

    def earliest(self, demand: "Demand") -> str:
        order, time = self.shop.order_of[demand.step], self.shop.earliest[demand.step]
        if time == self.shop.release[order]:
            return f"Order {self._order(demand.step)} is not released before {self._time(time)}."
        if time > self.shop.detail["latest_start"][demand.step] or not (pin := self._pinned_start(demand)):
            return f"Nothing new starts before {self._time(time)}."
        return pin

    def latest(self, demand: "Demand") -> str:
        order, time = self.plant.orders[self._order(demand.step)], self.shop.latest[demand.step]
        if sinks(self.shop)[demand.step] and self.plant.deadline(order) == time:
            deadline = f"Order {order.name} must end by its deadline, {self._time(time)}."
            return f"{deadline} {self._pinned_start(demand)}".strip()
        return self._pinned_start(demand)

    def pinned_machine(self, demand: "Demand") -> str:
        machine = self.encoding.options[self.shop.first_way[demand.step]].machine
        return self._pinned_start(demand) or f"{self.label(demand.step)} is pinned to {machine}."

    def max_wait(self, demand: "Demand") -> str:
        (order, earlier), later = (
            self.encoding.step_name(demand.after),
            self.encoding.step_name(demand.step)[1],
        )
        task = self.plant.task(order, earlier)
        limit = f"may wait at most {self.length(task.max_wait)}" if task and task.max_wait else "may not wait"
        first, second = (step_name(self.encoding.instance, order, own) for own in (earlier, later))
        steps = (
            f"{first} and {second}"
            if first and second and first != second
            else f"steps {earlier} and {later}"
        )
        return f"Order {order} {limit} between {steps}."

    def holds(self, demand: "Demand") -> str:
        ways = self.encoding.options[self.shop.first_way[demand.after] : self.shop.stop_way[demand.after]]
        machines = " or ".join(dict.fromkeys(way.machine for way in ways))
        return f"{self.label(demand.after)} cannot leave {machines} before its next steps have started."

    def link(self, demand: "Demand") -> str:
        return f"Order {self._order(demand.step)} waits for part {self._order(demand.after)}."

    def downtime(self, demand: "Demand") -> str:
        periods = [
            f"from {self._time(a)} to {self._time(b)}" for a, b in downtime_of(self.shop, demand.subject)
        ]
        names = [name for name in self.calendars[demand.subject] if self.plant.calendar(name).downtime]
        more = ", and later" if len(periods) > _MOST_PERIODS else ""
        return f"{' or '.join(names)} is down {', '.join(periods[:_MOST_PERIODS])}{more}."

    def shifts(self, demand: "Demand") -> str:
        names = [name for name in self.calendars[demand.subject] if self.plant.rota(name)]
        return f"{listed(names)} {'work' if len(names) > 1 else 'works'} only on shift."

    def capacity(self, demand: "Demand") -> str:
        name, most = (
            list(self.plant.capacity)[demand.subject],
            self.shop.resources.entries["capacity"][demand.subject],
        )
        fewer = ", and less in some shifts" if len(shortages_of(self.shop, demand.subject)) else ""
        return f"{name} has a capacity of {most}{fewer}."

    def forbidden(self, demand: "Demand") -> str:
        machine = self.encoding.instance.machines[demand.subject]
        before = machine.initial_product if demand.after == NONE else self._product(demand.after)
        return f"{self._product(demand.step)} may not directly follow {before} on {machine.name}."

    def label(self, step: int) -> str:
        """To begin a sentence."""
        order, number = self.encoding.step_name(step)
        task = self.plant.task(order, number)
        return f"Order {order}, step {number}{f' ({task.step.name})' if task and task.step.name else ''},"

    def length(self, ticks: int) -> str:
        return duration(self.encoding.instance, self.encoding.grid.time(int(ticks)), exact=True)

    def _order(self, step: int) -> str:
        return self.encoding.step_name(step)[0]

    def _product(self, step: int) -> str:
        return self.plant.orders[self._order(step)].product

    def _pinned_start(self, demand: "Demand") -> str:
        name, start = self.encoding.step_name(demand.step), self.shop.detail["latest_start"][demand.step]
        if row := self.kept.get(name):
            return f"{self.label(demand.step)} stays on {row.machine} from {self._time(start)}."
        if (pin := self.pins.get(name)) is None or pin.start is None:
            return ""
        place = f" on {pin.machine}" if pin.machine else ""
        return f"{self.label(demand.step)} is pinned to start at {self._time(start)}{place}."

    def _time(self, ticks: int) -> str:
        return moment(self.encoding.instance, self.encoding.grid.time(int(ticks)), exact=True)
