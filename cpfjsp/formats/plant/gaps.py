"""Finds steps that downtime pushes beyond its last row, as when nights were typed as downtime."""

from itertools import pairwise

from cpfjsp.errors import Problem
from cpfjsp.formats.problems import note, some
from cpfjsp.model import Instance
from cpfjsp.model.explanation import step_label
from cpfjsp.model.ticks import Calendar, plant_of

_FEWEST_PERIODS = 2  # a step that has to wait for a single stop surprises nobody


def note_steps_without_a_gap(instance: Instance, source: str | None) -> None:
    """A step is never split around downtime, so one that is longer than every gap runs after them all."""
    if len(instance.downtime) < _FEWEST_PERIODS:
        return
    plant = plant_of(instance)
    gaps = {machine: _longest_gap(plant.calendar(machine)) for machine in plant.machines}
    recipes = {id(tasks): (order, tasks) for order, tasks in reversed(plant.tasks.items())}
    steps = [
        step_label(plant.orders[order].product, task.number, task.step.name)
        for order, tasks in reversed(recipes.values())
        for task in tasks
        if all((gap := gaps[option.machine]) is not None and option.length > gap for option in task.options)
    ]
    if steps:
        cause = (
            f"{some(dict.fromkeys(steps))}: fits no gap between downtimes, and runs after the last downtime"
        )
        remedy = "If these are nights or weekends, give `shifts` in their place, in which a step can pause"
        note(Problem(cause, source, remedy=remedy))


def _longest_gap(calendar: Calendar) -> int | None:
    if len(calendar.downtime) < _FEWEST_PERIODS:
        return None
    return max(start - end for (_, end), (start, _) in pairwise([(0, 0), *calendar.downtime]))
