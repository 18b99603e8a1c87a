"""The parts of an instance as rows of the plant tables."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time
from itertools import pairwise

from cpfjsp.errors import Problem, UnsupportedError
from cpfjsp.formats.problems import shown
from cpfjsp.formats.stored import NEWEST_VERSION
from cpfjsp.formats.tables.grid import printable
from cpfjsp.model import Instance, Machine, Order, Shift, Step, Way
from cpfjsp.model.batches import whole_orders
from cpfjsp.model.parts import WEEKDAYS
from cpfjsp.model.values import DECIMALS, Number, exact, needs_text, plain

Value = str | int | float | datetime | None
Record = dict[str, Value]

_NEXT_DAY: dict[str, str] = dict(pairwise(WEEKDAYS * 2))
_SHORTEST_RANGE = 3  # of weekdays
_MOST_QUANTITY = 10**9  # below which a cell holds a sum with all its decimals


def records_of(instance: Instance, whole: bool) -> dict[str, Iterable[Record]]:
    """A record lacks the columns that a reader expands, such as `rate`.

    With `whole`, the batches of an order are one row again.
    """
    return {
        "machines": map(_machine, instance.machines),
        "recipes": _recipe_rows(instance),
        "orders": _order_rows(
            _whole_orders(instance) if whole else {order.name: (order,) for order in instance.orders}
        ),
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


def _whole_orders(instance: Instance) -> dict[str, tuple[Order, ...]]:
    """Batches stay apart where no cell could hold the sum of their quantities exactly."""
    rows: dict[str, tuple[Order, ...]] = {}
    for name, batches in whole_orders(instance).items():
        is_typeable = all(10**DECIMALS % exact(batch.quantity).denominator == 0 for batch in batches)
        fits = is_typeable and _total(batches) < _MOST_QUANTITY
        rows |= {name: batches} if fits else {batch.name: (batch,) for batch in batches}
    return rows


def _order_rows(rows: dict[str, tuple[Order, ...]]) -> Iterator[Record]:
    by_first = {batches[0].name: (name, tuple(own.name for own in batches)) for name, batches in rows.items()}
    for name, batches in rows.items():
        order, after = batches[0], list(_by_rows(batches[0].after, by_first))
        if len(after) > 1 and any(";" in other or "\n" in other for other in after):
            cause = f"a table cannot list the orders before {shown(name)!r}, since a name holds ';'"
            raise UnsupportedError(Problem(cause, remedy="Rename it, or use JSON"))
        quantities = {batch.quantity for batch in batches}
        is_split = len(batches) > 1 and quantities not in ({0}, {1})
        yield {
            "order": name,
            "product": order.product,
            "batches": None if is_split else len(batches),
            "release": order.release,
            "due": order.due,
            "deadline": order.deadline,
            "weight": order.weight,
            "quantity": None if quantities == {1} else _total(batches),
            "batch_size": order.quantity if is_split else None,
            "after": "; ".join(after) or None,
            "from_step": None if order.from_step == 1 else order.from_step,
        }


def _total(batches: tuple[Order, ...]) -> Number:
    return plain(sum(exact(batch.quantity) for batch in batches))


def _by_rows(names: tuple[str, ...], by_first: dict[str, tuple[str, tuple[str, ...]]]) -> Iterator[str]:
    """With an order's name in place of the run of all its batches."""
    at = 0
    while at < len(names):
        name, batches = by_first.get(names[at], ("", ()))
        is_whole = bool(batches) and names[at : at + len(batches)] == batches
        yield name if is_whole else names[at]
        at += len(batches) if is_whole else 1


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
