"""Finds where a changed plant contradicts what has already happened, and a plant that does not.

No schedule with the past untouched can be valid for a plant that, say, no longer has a machine on which
a step has finished. The checker finds such faults, and each is amended until it finds no more.
"""

from collections.abc import Iterator
from typing import NamedTuple

from cpfjsp.analysis.replan.past.amendments import Amendment
from cpfjsp.analysis.replan.past.calendars import opened_for
from cpfjsp.analysis.replan.past.reading import Facts, Past, read_past
from cpfjsp.analysis.replan.steps import Kept, StepKey, Steps, key, with_machines_of
from cpfjsp.analysis.times import time_text
from cpfjsp.errors import InputError, Problem
from cpfjsp.model import Instance, Schedule
from cpfjsp.model.ticks import Timeline
from cpfjsp.model.values import Number

_MOST_REPORTED = 8
AMEND = (
    "To keep these steps as they ran, let a replan amend a copy of the plant: "
    "cpfjsp replan with --save-plant FILE, or amend=True in Python"
)
_BEYOND_AMENDING = "No plant can have these steps as they ran. Correct the schedule, or give --redo"


class Reconciled(NamedTuple):
    instance: Instance
    past: Past
    contradictions: list[Problem]


def reconcile(
    instance: Instance, old: Schedule, now: Number, redo: set[StepKey], amend: bool, facts: Facts
) -> Reconciled:
    """A plant and started steps that agree. Without `amend` it is the given plant, or an InputError."""
    instance, past, problems = _with_open_calendar(instance, old, now, redo, facts)
    steps = Steps(instance, [*past.kept.values(), *past.abandoned], now)
    by_recipe = {name: row if name in facts.ended else steps.retimed(row) for name, row in past.kept.items()}
    if by_recipe != past.kept and _fits(steps, past, by_recipe):
        past.kept = by_recipe
    if impossible := list(_collisions(steps, past.kept)):
        source = "actuals" if facts.started else "schedule"
        raise InputError([*_first_few(impossible), Problem(f"Correct these times in the {source}")])
    while (amendment := Amendment(steps, past)).problems:
        if set(amendment.problems) <= set(problems) and amendment.amended() == (instance, amendment.kept):
            raise InputError([*_first_few(amendment.problems), Problem(_BEYOND_AMENDING)])
        problems += [problem for problem in dict.fromkeys(amendment.problems) if problem not in problems]
        if not amend:
            break
        instance, past.kept = amendment.amended()
        steps = Steps(instance, past.kept.values(), now)
    if problems and not amend:
        raise InputError([*_first_few(problems), Problem(AMEND)])
    past.kept = amendment.kept
    return Reconciled(instance, past, problems)


def _with_open_calendar(
    instance: Instance, old: Schedule, now: Number, redo: set[StepKey], facts: Facts
) -> Reconciled:
    """This comes first, since the calendar decides when the running steps end."""
    problems: dict[Problem, None] = {}
    machines = {machine.name for machine in instance.machines}
    while True:
        past = read_past(instance, old, now, redo, machines, facts)
        steps = Steps(instance, past.kept.values(), now)
        if not (closed := [row for row in past.kept.values() if steps.starts_off_shift(row)]):
            return Reconciled(instance, past, list(problems))
        plant = with_machines_of(instance, old.steps)
        opened, found = opened_for(Steps(plant, closed, now), closed)
        if set(opened.shifts) == set(plant.shifts) and opened.holidays == plant.holidays:
            raise InputError([*_first_few(found), Problem(_BEYOND_AMENDING)])
        instance, problems = opened.replace(), problems | dict.fromkeys(found)


def _first_few(problems: list[Problem]) -> list[Problem]:
    more = len(problems) - _MOST_REPORTED
    return problems[:_MOST_REPORTED] + ([Problem(f"and {more} more")] if more > 0 else [])


def _fits(steps: Steps, past: Past, kept: Kept) -> bool:
    """Whether finished steps can take the plant's lengths without harm to anything else that happened."""
    for row in kept.values():
        others = () if steps.plant.machines[row.machine].unlimited else past.abandoned
        if any(o.machine == row.machine and row.start < o.end and o.start < row.end for o in others):
            return False
    return not any(_collisions(steps, kept)) and not Amendment(steps, Past(kept, [], past.abandoned)).problems


def _collisions(steps: Steps, kept: Kept) -> Iterator[Problem]:
    """What no plant would allow."""
    timeline: Timeline = steps.timeline(kept.values())
    for slot in timeline.slots:
        row, own = slot.row, timeline.orders[slot.row.order]
        if row.end < row.start:
            yield Problem(f"{steps.label(row)} ends before it starts")
        before = [own[number] for number in slot.task.after if not own[number].task.step.overlap]
        for earlier in {key(other.row): other.row for other in (slot.previous, *before) if other}.values():
            if row.start < earlier.end:
                start, end = time_text(steps.instance, row.start), time_text(steps.instance, earlier.end)
                later = f"{steps.label(row)} cannot have started at {start}"
                yield Problem(f"{later}, as {steps.label(earlier)} ends at {end}")
