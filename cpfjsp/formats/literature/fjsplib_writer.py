"""Writes FJSPLIB files, which hold only steps, durations and changeovers."""

import math
from collections.abc import Collection, Iterator

from cpfjsp.errors import InputError, Problem, UnsupportedError
from cpfjsp.formats import limits
from cpfjsp.formats.problems import suggestion, warn
from cpfjsp.model import Instance
from cpfjsp.model.parts import FORBIDDEN
from cpfjsp.model.rules import later_rules
from cpfjsp.model.ticks import Plant, Task, plant_of
from cpfjsp.model.values import Number


def fjsplib_bytes(instance: Instance, drop: Collection[str] = ()) -> bytes:
    """Refuses a plant with anything that the format cannot hold, unless `drop` names it.

    Quantities and speeds that are dropped still count in the lengths.
    """
    _refuse_losses(instance, drop)
    plant, number = plant_of(instance), {m.name: at for at, m in enumerate(instance.machines, 1)}
    jobs = [[_lengths(plant, task) for task in tasks] for tasks in plant.tasks.values()]
    times = [time for job in jobs for step in job for time in step.values()]
    if any(isinstance(time, float) for time in (*times, *(row.duration for row in instance.changeovers))):
        remedy = "Use .xlsx, .json or a folder, or a smaller time unit"
        raise UnsupportedError(Problem("FJSPLIB cannot hold this plant's decimal times", remedy=remedy))
    choices = [len(step) for job in jobs for step in job]
    lines = [f"{len(jobs)} {len(number)} {round(sum(choices) / len(choices), 2):g}"]
    for job in jobs:
        steps = (f"{len(step)} " + " ".join(f"{number[m]} {step[m]}" for m in step) for step in job)
        lines.append(f"{len(job)}  " + "  ".join(steps))
    if instance.changeovers:
        lines += _matrices(plant)
    names = [order.name for order in instance.orders] + list(number)
    if names != [f"J{n + 1}" for n in range(len(jobs))] + [f"M{n}" for n in number.values()]:
        warn(Problem("FJSPLIB has no names: the orders became J1, J2, ... and the machines M1, M2, ..."))
    return "\n".join([*lines, ""]).encode()


def _lengths(plant: Plant, task: Task) -> dict[str, Number]:
    """By machine. Where needs are dropped, the shortest of a machine's ways is left."""
    lengths: dict[str, Number] = dict.fromkeys(task.step.durations, math.inf)  # keeps the typed order
    for way in task.options:
        lengths[way.machine] = min(plant.grid.time(way.length), lengths.get(way.machine, math.inf))
    return lengths


def _extras(instance: Instance) -> dict[str, bool]:
    orders = instance.orders
    steps = [step for product in instance.products for step in product.steps]
    return {
        "release": any(order.release for order in orders),
        "due": any(order.due is not None for order in orders),
        "deadline": any(order.deadline is not None for order in orders),
        "weight": any(order.weight != 1 for order in orders),
        "min_wait": any(step.min_wait for step in steps),
        "max_wait": any(step.max_wait is not None for step in steps),
        "initial_product": any(machine.initial_product for machine in instance.machines),
        "forbidden": any(row.duration == FORBIDDEN for row in instance.changeovers),
        "downtime": bool(instance.downtime),
        "start": instance.start is not None,
        "time_unit": instance.time_unit is not None,
        # Ways are listed machines, unless they differ in one of the other rules.
        **{name: is_used for name, is_used in later_rules(instance).items() if name != "ways"},
    }


def _refuse_losses(instance: Instance, drop: Collection[str]) -> None:
    extras = _extras(instance)
    for name in drop:
        if name not in extras:
            raise InputError(Problem("cannot be dropped", value=name, remedy=suggestion(name, extras)))
    if lost := [name for name, present in extras.items() if present and name not in drop]:
        remedy = f"Use .xlsx, .json or a folder, or give them up with --drop {','.join([*drop, *lost])}"
        raise UnsupportedError(Problem(f"FJSPLIB cannot hold this plant's {', '.join(lost)}", remedy=remedy))


def _matrices(plant: Plant) -> Iterator[str]:
    """Job by job, unless a step has a changeover family of its own."""
    instance, table = plant.instance, plant.changeovers
    tasks = [task for own in plant.tasks.values() for task in own]
    families = [order.product for order in instance.orders]
    if any(task.step.family for task in tasks):
        families = [task.family for task in tasks]
    if (cells := len(instance.machines) * len(families) ** 2) > limits.CELLS:
        cause = f"FJSPLIB needs {cells:,} numbers for this plant's changeovers; the limit is {limits.CELLS:,}"
        raise UnsupportedError(Problem(cause, remedy="Use .xlsx, .json or a folder"))
    for machine in instance.machines:
        rows = {}
        for old in set(families):
            times = (table.between(machine.name, old, new) for new in families)
            rows[old] = " ".join("0" if time == FORBIDDEN else str(time) for time in times)
        yield ""
        yield from (rows[old] for old in families)
