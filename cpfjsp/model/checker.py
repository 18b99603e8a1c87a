"""Decides whether a schedule is valid and measures it, in whole ticks and with no solver's code."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from operator import attrgetter

from cpfjsp.model.explanation import step_label
from cpfjsp.model.instance import Instance
from cpfjsp.model.measure import measure
from cpfjsp.model.objective import Figures
from cpfjsp.model.parts import Order
from cpfjsp.model.schedule import Schedule, ScheduledStep
from cpfjsp.model.ticks import Plant, Slot, Timeline, plant_of, timeline_of
from cpfjsp.model.ticks.bulk import without_collections
from cpfjsp.model.ticks.timeline import load_profile, options_for
from cpfjsp.model.values import Frozen, needs_text
from cpfjsp.model.words import duration, step_name
from cpfjsp.model.words import moment as moment_text

_END = attrgetter("end")


class Fault(Frozen):
    """One broken rule. `rule` is a stable keyword; `message` is for people."""

    rule: str
    message: str
    order: str
    step: int
    step_name: str | None = None

    def __str__(self) -> str:
        return f"{step_label(self.order, self.step, self.step_name)}: {self.message}"


class Report(Frozen):
    """`figures` is None where rows are missing, repeated or unknown, so that nothing can be measured."""

    faults: tuple[Fault, ...]
    figures: Figures | None

    @property
    def valid(self) -> bool:
        return not self.faults


def check(instance: Instance, schedule: Schedule) -> Report:
    """Find every rule of `instance` that `schedule` breaks, and compute its figures."""
    with without_collections():
        if faults := list(_coverage_faults(plant_of(instance), schedule)):
            return Report(faults=_named(instance, faults), figures=None)
        timeline = timeline_of(instance, schedule)
        ends = _order_ends(timeline)
        return Report(faults=_named(instance, _faults(timeline, ends)), figures=measure(timeline, ends))


def faults_so_far(timeline: Timeline) -> list[Fault]:
    """The rules broken by part of a schedule, in which each step has its predecessors in the recipe."""
    return list(_named(timeline.plant.instance, _faults(timeline, _order_ends(timeline))))


def _named(instance: Instance, faults: Iterable[Fault]) -> tuple[Fault, ...]:
    return tuple(
        fault.model_copy(update={"step_name": name})
        if (name := step_name(instance, fault.order, fault.step))
        else fault
        for fault in faults
    )


def _at(timeline: Timeline, ticks: int) -> str:
    return moment_text(timeline.plant.instance, timeline.grid.time(ticks), exact=True)


def _long(timeline: Timeline, ticks: int) -> str:
    return duration(timeline.plant.instance, timeline.grid.time(ticks), exact=True)


def _step(slot: Slot) -> str:
    """Among the steps of its order."""
    return slot.task.step.name or f"step {slot.task.number}"


def _order_ends(timeline: Timeline) -> dict[str, int]:
    """Of the orders that have all their steps."""
    tasks = timeline.plant.tasks
    whole = ((name, slots) for name, slots in timeline.orders.items() if len(slots) == len(tasks[name]))
    return {name: max(map(_END, slots.values())) for name, slots in whole}


def _faults(timeline: Timeline, ends: dict[str, int]) -> Iterator[Fault]:
    for order in timeline.plant.instance.orders:
        yield from _order_faults(timeline, order, ends)
    for name in _machines_in_doubt(timeline):
        yield from _machine_faults(timeline, name)
    yield from _pin_faults(timeline)
    yield from _resource_faults(timeline)


def _fault(rule: str, row: ScheduledStep, message: str) -> Fault:
    return Fault(rule=rule, message=message, order=row.order, step=row.step)


def _coverage_faults(plant: Plant, schedule: Schedule) -> Iterator[Fault]:
    keys = list(map(attrgetter("order", "step"), schedule.steps))
    planned = [(order, task.number) for order, tasks in plant.tasks.items() for task in tasks]
    is_complete = keys == planned or (len(keys) == len(planned) and set(keys).issuperset(planned))
    if is_complete and plant.machines.keys() >= set(map(attrgetter("machine"), schedule.steps)):
        return
    seen = Counter(keys)
    for row in schedule.steps:
        if plant.task(row.order, row.step) is None:
            is_done = row.order in plant.orders and row.step < plant.orders[row.order].from_step
            yield _fault("unknown", row, "is already done" if is_done else "the instance has no such step")
        elif row.machine not in plant.machines:
            yield _fault("machine", row, f"the instance has no machine {row.machine}")
    for order, tasks in plant.tasks.items():
        for task in tasks:
            if (count := seen[order, task.number]) != 1:
                rule, message = (
                    ("repeated", "is scheduled more than once") if count else ("missing", "is not scheduled")
                )
                yield Fault(rule=rule, message=message, order=order, step=task.number)


def _order_faults(timeline: Timeline, order: Order, ends: dict[str, int]) -> Iterator[Fault]:
    plant, slots = timeline.plant, timeline.orders[order.name]
    tasks, release = plant.tasks[order.name], plant.release(order)
    if order.name not in ends:
        tasks = tuple(task for task in tasks if task.number in slots)
    for task in tasks:
        if fault := _way_fault(timeline, slots[task.number]):
            yield fault
    for task in tasks:
        slot = slots[task.number]
        for number in task.after:
            if fault := _wait_fault(timeline, slots[number], slot):
                yield fault
        if task.after:
            continue
        if slot.start < release:
            yield _too_soon("release", timeline, slot, f"its release at {_at(timeline, release)}")
        for other in order.after:
            if other not in ends:
                yield _too_soon("after", timeline, slot, f"order {other} has ended")
            elif slot.start < ends[other]:
                yield _too_soon(
                    "after", timeline, slot, f"order {other} ends at {_at(timeline, ends[other])}"
                )
    if (deadline := plant.deadline(order)) is not None and ends.get(order.name, 0) > deadline:
        last = max(slots.values(), key=lambda slot: (slot.end, slot.row.step))
        message = f"ends at {_at(timeline, last.end)}, after its deadline at {_at(timeline, deadline)}"
        yield _fault("deadline", last.row, message)


def _too_soon(rule: str, timeline: Timeline, slot: Slot, event: str) -> Fault:
    return _fault(rule, slot.row, f"starts at {_at(timeline, slot.start)}, before {event}")


def _way_fault(timeline: Timeline, slot: Slot) -> Fault | None:
    row, task, option, calendar = slot.row, slot.task, slot.option, slot.calendar
    if option not in task.options or row.needs not in (None, option.needs):
        if any(own.machine == row.machine for own in task.options):
            needs = needs_text(row.needs or ()) or "no needs"
            return _fault("needs", row, f"cannot run on {row.machine} with {needs}")
        return _fault("machine", row, f"cannot run on {row.machine}")
    if calendar.rotas and option.length:
        if not calendar.on_shift(slot.start, slot.start + 1):
            who = " or ".join([row.machine, *(name for name, _ in option.needs)])
            return _fault("shift", row, f"starts at {_at(timeline, slot.start)}, while {who} is off shift")
        if task.off_shift == "avoid" and calendar.on_shift(slot.start, slot.end) < slot.end - slot.start:
            return _fault("shift", row, "must be done in one stretch on shift, but runs past the shift's end")
    end = (
        calendar.end(slot.start, option.length, task.off_shift)
        if calendar.rotas
        else slot.start + option.length
    )
    if end != slot.end:
        needed = f"takes {_long(timeline, option.length)} on {row.machine}"
        if end != slot.start + option.length:
            needed += f", so that with its pauses it ends at {_at(timeline, end)}"
        return _fault("duration", row, f"lasts {_long(timeline, slot.end - slot.start)} but {needed}")
    if task.step.ways and row.needs is None:
        fitting = [
            own
            for own in options_for(task, row)
            if timeline.end_of(task, own, slot.start) == slot.end
            and timeline.may_start(task, own, slot.start)
        ]
        if len(fitting) > 1:
            return _fault(
                "needs", row, f"can run on {row.machine} in several ways, so its `needs` must be given"
            )
    for name, _ in option.needs:
        if option.length and not timeline.plant.capacity[name] and not timeline.plant.rota(name):
            return _fault("capacity", row, f"needs {name}, of which there is none")
    return None


def _wait_fault(timeline: Timeline, earlier: Slot, slot: Slot) -> Fault | None:
    row, rule, ready = slot.row, earlier.task, earlier.passes_on
    wait = slot.start - ready
    if wait < 0:
        event = "ends" if ready == earlier.end else "has done enough of its work"
        return _too_soon("precedence", timeline, slot, f"{_step(earlier)} {event} at {_at(timeline, ready)}")
    if wait < rule.min_wait:
        return _fault(
            "min_wait", row, f"waits {_long(timeline, wait)} but must wait {_long(timeline, rule.min_wait)}"
        )
    if rule.max_wait is not None and wait > rule.max_wait:
        limit = f"may wait only {_long(timeline, rule.max_wait)}"
        return _fault("max_wait", row, f"waits {_long(timeline, wait)} but {limit}")
    if ready != earlier.end and slot.end < (soonest := earlier.end + rule.min_wait):
        limit = f"{_step(earlier)} lets it end at {_at(timeline, soonest)} at the earliest"
        return _fault("precedence", row, f"ends at {_at(timeline, slot.end)}, but {limit}")
    return None


def _machines_in_doubt(timeline: Timeline) -> list[str]:
    """On the others each step starts once the one before has left and a plain changeover is done.

    Going through the steps as they lie in memory is much faster than following each machine's queue.
    """
    doubted = {
        slot.option.machine
        for slot in timeline.slots
        if slot.changeover_end > slot.start
        or slot.is_forbidden
        or slot.calendar.downtime
        or slot.row.changeover_start is not None
    }
    return [name for name, own in timeline.plant.machines.items() if name in doubted or own.changeover_needs]


def _machine_faults(timeline: Timeline, name: str) -> Iterator[Fault]:
    plant, last_to_leave = timeline.plant, None
    own, is_unlimited = plant.calendar(name), plant.machines[name].unlimited
    for slot in timeline.queues[name]:
        row = slot.row
        if slot.calendar.downtime:
            names = [name, *(resource for resource, _ in slot.option.needs)]
            if down := [each for each in names if plant.calendar(each).first_downtime(slot.start, slot.end)]:
                yield _fault("downtime", row, f"runs while {down[0]} is down")
            elif own.first_downtime(slot.start, slot.leaves):
                yield _fault("downtime", row, f"stays in {name} while that is down")
        if is_unlimited:
            continue
        if last_to_leave and slot.start < last_to_leave.leaves:
            other = step_label(last_to_leave.row.order, last_to_leave.row.step, last_to_leave.task.step.name)
            if slot.start < last_to_leave.end:
                yield _fault("overlap", row, f"overlaps {other} on {name}")
            else:
                yield _fault("holds", row, f"starts while the batch of {other} is still in {name}")
        elif (slot.is_forbidden or slot.changeover) and (fault := _changeover_fault(timeline, slot)):
            yield fault
        if last_to_leave is None or slot.leaves > last_to_leave.leaves:
            last_to_leave = slot


def _changeover_fault(timeline: Timeline, slot: Slot) -> Fault | None:
    plant, row = timeline.plant, slot.row
    machine, crew = plant.machines[row.machine], plant.machines[row.machine].changeover_needs
    fits = not slot.is_forbidden and slot.changeover_end <= slot.start
    if fits and row.changeover_start is None and not crew:
        return None
    old = slot.previous.task.family if slot.previous else machine.initial_product
    if slot.is_forbidden:
        return _fault("forbidden", row, f"{slot.task.family} may not follow {old} on {row.machine}")
    length = _long(timeline, slot.changeover)
    change = f"changeover of {length}{f' from {old}' if old else ''} to {slot.task.family}"
    if slot.changeover_end > slot.start:
        return _fault("changeover", row, f"leaves no room on {row.machine} for the {change}")
    if row.changeover_start is None:
        return _fault(
            "changeover", row, f"its {change} needs {needs_text(crew)}, so `changeover_start` must be given"
        )
    if any(not plant.capacity[name] and not plant.rota(name) for name, _ in crew):
        return _fault("capacity", row, f"its {change} needs {needs_text(crew)}, of which there is none")
    begun = max(slot.changeover_start, slot.previous.leaves if slot.previous else 0)
    if plant.calendar(row.machine, crew).earliest_start(begun, slot.changeover) != slot.changeover_start:
        cause = f"{row.machine} is taken, off shift or down"
        when = _at(timeline, slot.changeover_start)
        return _fault("changeover", row, f"its {change} cannot start at {when}: {cause}")
    return None


def _pin_faults(timeline: Timeline) -> Iterator[Fault]:
    for pin in timeline.plant.instance.pins:
        if (slot := timeline.orders[pin.order].get(pin.step)) is None:
            continue
        if pin.machine not in (None, slot.row.machine):
            yield _fault("pin", slot.row, f"runs on {slot.row.machine} but is pinned to {pin.machine}")
        if pin.start is not None and (start := timeline.grid.up(pin.start)) != slot.start:
            message = f"starts at {_at(timeline, slot.start)} but is pinned to {_at(timeline, start)}"
            yield _fault("pin", slot.row, message)


def _resource_faults(timeline: Timeline) -> Iterator[Fault]:
    """One fault for each stretch in which too many are needed, at the step that came last."""
    for name, uses in timeline.uses().items():
        loads, was_over = load_profile(uses), False
        levels = timeline.plant.levels(name, loads[-1][0])
        for moment in sorted({moment for moment, _ in (*loads, *levels)}):
            load, capacity = _value_at(loads, moment), _value_at(levels, moment)
            if load > capacity > 0 and not was_over:
                slot = max((use for use in uses if use[0] <= moment < use[1]), key=lambda use: use[0])[3]
                when = _at(timeline, moment)
                yield _fault(
                    "capacity", slot.row, f"needs {name} at {when}, when {load} are needed of {capacity}"
                )
            was_over = load > capacity > 0


def _value_at(profile: list[tuple[int, int]], moment: int) -> int:
    return profile[max(0, bisect_right(profile, moment, key=lambda level: level[0]) - 1)][1]
