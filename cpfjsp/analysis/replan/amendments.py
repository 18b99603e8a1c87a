"""Finds where a changed plant contradicts what has already happened, and a plant that does not.

No schedule with the past untouched can be valid for a plant that, say, no longer has a machine on which
a step has finished. The amended plant gives the orders concerned recipes of their own, in which the
started steps are as they ran, and changes nothing for any step that is still to come.
"""

from collections.abc import Iterator
from typing import NamedTuple

from cpfjsp.analysis.names import fresh_name
from cpfjsp.analysis.replan.past import Past, StepKey, key, label, lasting, recipe_steps, with_machines_of
from cpfjsp.analysis.scenarios.machine_edits import families, with_durations
from cpfjsp.analysis.scenarios.order_edits import own_steps
from cpfjsp.analysis.times import number_text, time_text
from cpfjsp.errors import InputError, Problem
from cpfjsp.model import Changeover, Instance, Schedule, ScheduledStep, Step
from cpfjsp.model.ticks.changeovers import ChangeoverTime
from cpfjsp.model.timeline import (
    ChangeoverTable,
    Slot,
    downtime_by_machine,
    first_fit,
    machine_queues,
)
from cpfjsp.model.values import exact, plain

_MOST_REPORTED = 8
_AMEND = (
    "To keep these steps as they ran, let the replan amend a copy of the plant: "
    "--save-plant FILE, or amend=True in Python"
)

Kept = dict[StepKey, ScheduledStep]


class Reconciled(NamedTuple):
    instance: Instance
    kept: Kept
    contradictions: list[Problem]


def reconcile(instance: Instance, past: Past, amend: bool) -> Reconciled:
    """A plant and started steps that agree. Without `amend` it is the given plant, or an InputError."""
    steps = recipe_steps(instance)
    by_recipe = {
        name: lasting(row, instance.eligible(steps[name]).get(row.machine, _length(row)))
        for name, row in past.kept.items()
    }
    if by_recipe != past.kept and _fits(instance, past, by_recipe):
        return Reconciled(instance, by_recipe, [])
    if impossible := list(_collisions(instance, past.kept)):
        raise InputError([*_first_few(impossible), Problem("Correct these times in the schedule")])
    amended = _amend(instance, past, past.kept)
    if amended.contradictions and not amend:
        raise InputError([*_first_few(amended.contradictions), Problem(_AMEND)])
    return amended


def _length(row: ScheduledStep) -> int | float:
    return plain(exact(row.end) - exact(row.start))


def _first_few(problems: list[Problem]) -> list[Problem]:
    more = len(problems) - _MOST_REPORTED
    return problems[:_MOST_REPORTED] + ([Problem(f"and {more} more")] if more > 0 else [])


def _fits(instance: Instance, past: Past, kept: Kept) -> bool:
    """Whether finished steps can take the plant's durations without harm to anything else that happened."""
    downtime = downtime_by_machine(with_machines_of(instance, kept.values()))
    for row in kept.values():
        start, busy = exact(row.start), [other for other in past.abandoned if other.machine == row.machine]
        if first_fit(start, exact(row.end) - start, downtime[row.machine]) != start:
            return False
        if any(row.start < other.end and other.start < row.end for other in busy):
            return False
    return not any(_collisions(instance, kept)) and not _amend(instance, past, kept).contradictions


def _slots(instance: Instance, kept: Kept) -> list[Slot]:
    queues = machine_queues(with_machines_of(instance, kept.values()), Schedule(steps=tuple(kept.values())))
    return [slot for queue in queues.values() for slot in queue]


def _collisions(instance: Instance, kept: Kept) -> Iterator[Problem]:
    """What no plant would allow."""
    for slot in _slots(instance, kept):
        row = slot.row
        if row.end < row.start:
            yield Problem(f"{label(row)} ends before it starts")
        for earlier in dict.fromkeys((slot.previous, kept.get((row.order, row.step - 1)))):
            if earlier is not None and row.start < earlier.end:
                start, end = time_text(instance, row.start), time_text(instance, earlier.end)
                yield Problem(
                    f"{label(row)} cannot have started at {start}, as {label(earlier)} ends at {end}"
                )


def _amend(instance: Instance, past: Past, kept: Kept) -> Reconciled:
    steps, problems, as_run = recipe_steps(instance), list[Problem](), dict[StepKey, Step]()
    releases = {order.name: order.release for order in instance.orders}
    for name, row in kept.items():
        step = steps[name]
        if problem := _wrong_duration(instance, step, row):
            problems.append(problem)
            as_run[name] = step = with_durations(step, {row.machine: _length(row)})
        if problem := _wrong_wait(step, row, kept.get((row.order, row.step + 1))):
            problems.append(problem)
            as_run[name] = step.model_copy(update={"min_wait": 0, "max_wait": None})
        if row.start < releases[row.order]:
            start, release = time_text(instance, row.start), time_text(instance, releases[row.order])
            cause = f"{label(row)} started at {start}, before the order's release at {release}"
            problems.append(Problem(cause, remedy=f"If it did not start, give --redo {row.order}"))
            releases[row.order] = max(0, row.start)

    uncleaned = [slot for slot in _slots(instance, kept) if slot.forbidden or slot.changeover_start is None]
    problems += [_wrong_changeover(slot, past) for slot in uncleaned]
    if not problems:
        return Reconciled(instance, kept, [])
    plant = with_machines_of(instance, kept.values())
    stand_ins, rows = _stand_ins(plant, uncleaned)
    for name, family in stand_ins.items():
        as_run[name] = as_run.get(name, steps[name]).model_copy(update={"family": family})
    orders = tuple(order.model_copy(update={"release": releases[order.name]}) for order in plant.orders)
    plant = plant.model_copy(update={"orders": orders, "changeovers": (*plant.changeovers, *rows)})
    return Reconciled(own_steps(plant, as_run).replace(), kept, problems)


def _wrong_duration(instance: Instance, step: Step, row: ScheduledStep) -> Problem | None:
    duration = instance.eligible(step).get(row.machine)
    if duration is not None and exact(duration) == exact(_length(row)):
        return None
    ran = f"{label(row)} ran on {row.machine} from {number_text(row.start)} to {number_text(row.end)}"
    if duration is not None:
        remedy = "If the new duration is meant for one batch only, give it with --duration ORDER:STEP=TIME"
        return Problem(f"{ran}, but its recipe says {number_text(duration)}", remedy=remedy)
    if any(machine.name == row.machine for machine in instance.machines):
        return Problem(f"{ran}, but its recipe does not allow that machine")
    return Problem(
        f"{ran}, but the plant has no such machine", remedy="Keep it, and give it downtime instead"
    )


def _wrong_wait(step: Step, row: ScheduledStep, following: ScheduledStep | None) -> Problem | None:
    if following is None:
        return None
    wait = exact(following.start) - exact(row.end)
    if wait < exact(step.min_wait):
        rule = f"at least {step.min_wait}"
    elif step.max_wait is not None and wait > exact(step.max_wait):
        rule = f"at most {step.max_wait}"
    else:
        return None
    return Problem(
        f"{label(following)} started after a wait of {number_text(plain(wait))}, but its recipe says {rule}"
    )


def _wrong_changeover(slot: Slot, past: Past) -> Problem:
    row, previous = slot.row, slot.previous
    pair = f"from {slot.previous_family} to {slot.family}"
    rule = f"the plant forbids going {pair}"
    if not slot.forbidden:
        rule = f"there was no room for the changeover of {number_text(plain(slot.changeover))} {pair}"
    since = previous.end if previous else 0
    gone = [label(o) for o in past.abandoned if o.machine == row.machine and since <= o.start <= row.start]
    context = f" once {gone[-1]} is left out" if gone else ""
    cause = f"{label(row)} has started on {row.machine}, but {rule}{context}"
    return Problem(cause, remedy=f"If it did not start, give --redo {row.order}:{row.step}")


def _stand_ins(plant: Instance, uncleaned: list[Slot]) -> tuple[dict[StepKey, str], list[Changeover]]:
    """Families that need no changeover to reach, and the usual one to leave, for the `uncleaned` steps."""
    table, known = ChangeoverTable(plant), families(plant)
    alias = {slot.family: fresh_name(f"{slot.family} as run", known) for slot in uncleaned}
    stand_ins = {key(slot.row): alias[slot.family] for slot in uncleaned}
    times: dict[tuple[str, str, str], ChangeoverTime] = {
        (machine, alias[old], new): table.between(machine, old, new)
        for machine, old in dict.fromkeys((slot.row.machine, slot.family) for slot in uncleaned)
        for new in known
    }
    for slot in uncleaned:
        old = stand_ins.get(key(slot.previous)) if slot.previous else None
        times[slot.row.machine, old or str(slot.previous_family), alias[slot.family]] = 0
    rows = [
        Changeover(machine=m, from_product=a, to_product=b, duration=time)
        for (m, a, b), time in times.items()
    ]
    return stand_ins, rows
