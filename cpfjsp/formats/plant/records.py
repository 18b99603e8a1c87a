"""The parts of an instance as rows of the plant tables."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time
from itertools import pairwise

from cpfjsp.errors import Problem, UnsupportedError
from cpfjsp.formats.problems import shown
from cpfjsp.formats.stored import NEWEST_VERSION
from cpfjsp.formats.tables.grid import printable
from cpfjsp.model import Instance, Machine, Order, Shift, Step, Way
from cpfjsp.model.parts import WEEKDAYS
from cpfjsp.model.values import Number, needs_text

Value = str | int | float | datetime | None
Record = dict[str, Value]

_NEXT_DAY: dict[str, str] = dict(pairwise(WEEKDAYS * 2))
_SHORTEST_RANGE = 3  # of weekdays


def records_of(instance: Instance) -> dict[str, Iterable[Record]]:
    """A record lacks the columns that a reader expands, such as `rate` and `batch_size`."""
    return {
        "machines": map(_machine, instance.machines),
        "recipes": _recipe_rows(instance),
        "orders": map(_order, instance.orders),
        "changeovers": (
            {"machine": c.machine, "from": c.from_product, "to": c.to_product, "duration": c.duration}
            for c in instance.changeovers
        ),
        "downtime": map(dict, dict.fromkeys(instance.downtime)),
        "shifts": map(_shift, instance.shifts),
        "holidays": (
            {"machine": h.machine, "date": str(h.date), "until": str(h.until) if h.until else None}
            for h in instance.holidays
        ),
        "resources": ({"resource": r.name, "capacity": r.capacity} for r in instance.resources),
        "pins": map(dict, instance.pins),
        "settings": ({"setting": name, "value": value} for name, value in _settings(instance).items()),
    }


def _settings(instance: Instance) -> Record:
    return {
        "name": printable(instance.name) or None,
        "start": instance.start and instance.start.isoformat(" "),
        "time_unit": instance.time_unit,
        "resolution": instance.resolution,
        "timezone": instance.timezone,
        "due_time": None if instance.due_time is None else _clock_text(instance.due_time),
        "same_step": None,  # parallel steps are written with numbers of their own
        "format_version": NEWEST_VERSION,
    }


def _machine(machine: Machine) -> Record:
    return {
        "machine": machine.name,
        "stage": machine.stage,
        "initial_product": machine.initial_product,
        "speed": None if machine.speed == 1 else machine.speed,
        "count": "unlimited" if machine.unlimited else None,
        "changeover_needs": needs_text(machine.changeover_needs) or None,
    }


def _order(order: Order) -> Record:
    if len(order.after) > 1 and any(";" in name or "\n" in name for name in order.after):
        cause = f"a table cannot list the orders before {shown(order.name)!r}, since a name holds ';'"
        raise UnsupportedError(Problem(cause, remedy="Rename it, or use JSON"))
    return {
        "order": order.name,
        "product": order.product,
        "batches": 1,
        "release": order.release,
        "due": order.due,
        "deadline": order.deadline,
        "weight": order.weight,
        "quantity": None if order.quantity == 1 else order.quantity,
        "after": "; ".join(order.after) or None,
        "from_step": None if order.from_step == 1 else order.from_step,
    }


def _shift(shift: Shift) -> Record:
    runs: list[list[str]] = []
    for day in map(str, shift.days):
        if runs and _NEXT_DAY.get(runs[-1][-1]) == day and len(runs[-1]) < len(WEEKDAYS):
            runs[-1].append(day)
        else:
            runs.append([day])
    days = (f"{run[0]}-{run[-1]}" if len(run) >= _SHORTEST_RANGE else "; ".join(run) for run in runs)
    times = {"from": _clock_text(shift.start), "to": _clock_text(shift.end)}
    return {"machine": shift.machine, "days": "; ".join(days), **times, "capacity": shift.capacity}


def _clock_text(moment: time) -> str:
    return moment.isoformat("seconds" if moment.second else "minutes")


def _recipe_rows(instance: Instance) -> Iterator[Record]:
    stage_of = {machine.name: machine.stage for machine in instance.machines}
    for product in instance.products:
        for number, step in enumerate(product.steps, 1):
            shared: Record = {
                "product": product.name,
                "step": number,
                "min_wait": step.min_wait or None,
                "max_wait": step.max_wait,
                "family": step.family,
                "name": step.name,
                "after": None if step.after is None else "; ".join(map(str, step.after)) or "none",
                "overlap": step.overlap or None,
                "off_shift": None if step.off_shift == "pause" else step.off_shift,
                "holds": "yes" if step.holds else None,
            }
            for machine, duration, way in _ways(step):
                yield shared | {
                    "stage": step.stage if machine is None or step.stage == stage_of[machine] else None,
                    "machine": machine,
                    "duration": duration,
                    "per_unit": way.per_unit or None,
                    "setup": way.setup or None,
                    "needs": needs_text(way.needs) if way.needs else None,
                }


def _ways(step: Step) -> list[tuple[str | None, Number | None, Way | Step]]:
    """Each machine and duration, with what holds its time per unit, set-up and needs."""
    if step.ways:
        return [(way.machine, way.duration, way) for way in step.ways]
    if step.durations:
        return [(machine, duration, step) for machine, duration in step.durations.items()]
    return [(None, step.duration, step)]
