"""What a planner should know about a replan, in sentences."""

from collections.abc import Iterator

from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan.past.reading import Past
from cpfjsp.analysis.replan.steps import key, label, step_families
from cpfjsp.analysis.replan.working import WorkingPlant
from cpfjsp.analysis.times import time_text
from cpfjsp.errors import Problem
from cpfjsp.model import Conflict, Instance, Schedule
from cpfjsp.model.ticks import timeline_of
from cpfjsp.model.values import Number


def still_running(instance: Instance, past: Past, now: Number) -> Iterator[str]:
    unlimited = {machine.name for machine in instance.machines if machine.unlimited}
    for row in past.abandoned:
        if row.end > now and row.machine not in unlimited:
            end = time_text(instance, row.end)
            yield f"{row.machine} is busy with the cancelled {label(instance, row)} until {end}."


def not_really_down(instance: Instance, working: WorkingPlant, conflict: Conflict) -> Iterator[str]:
    """The conflict speaks of the working plant, which has downtime that the planner never entered."""
    periods = [
        f"{row.machine} from {time_text(instance, row.start)} to {time_text(instance, row.end)}"
        for row in working.instance.downtime
        if row not in instance.downtime and any(str(row.machine) in rule for rule in conflict.rules)
    ]
    if periods:
        yield f"Time that has gone by, or that an abandoned step takes, counts as downtime: {some(periods)}."


def new_ends(instance: Instance, old: Schedule, past: Past) -> Iterator[str]:
    ends = [
        f"{label(instance, row)} at {time_text(instance, kept.end)} instead of {time_text(instance, row.end)}"
        for row in old.steps
        if (kept := past.kept.get(key(row), row)).end != row.end
    ]
    if ends:
        yield f"In the plant as it is now, started steps end at other times: {some(ends)}."


def amended(contradictions: list[Problem]) -> Iterator[str]:
    if contradictions:
        count = f"{len(contradictions)} place{'s' * (len(contradictions) > 1)}"
        yield f"The plant was amended to match the past in {count}, such as: {contradictions[0].cause}."


def cleaned_in_the_past(
    instance: Instance, old: Schedule, new: Schedule, now: Number, only: list[str] | None
) -> Iterator[str]:
    """The rules let a changeover lie anywhere between two steps, so also in time that has gone by.

    Where that was ruled out, `only` lists the machines on which it could not be.
    """
    timeline, family, hasty = timeline_of(instance, new), step_families(instance), []
    plant, grid = timeline.plant, timeline.grid
    moment = grid.ticks(now) if grid.has(now) else grid.down(now)
    coming = sorted((row for row in old.steps if row.start >= now), key=lambda row: -row.start)
    planned = {row.machine: row for row in coming}
    for machine, queue in timeline.queues.items():
        slot = next((slot for slot in queue if slot.row.start >= now), None)
        if slot is None or not slot.changeover:
            continue
        row, crew = planned.get(machine), plant.machines[machine].changeover_needs
        was_next = row is not None and family.get(key(row)) == slot.task.family
        if crew:
            begun = row.changeover_start if row and was_next else now
            is_hasty = begun is not None and grid.time(slot.changeover_start) < min(now, begun)
        else:
            calendar = plant.calendar(machine)
            done = calendar.finish(calendar.earliest_start(moment, slot.changeover), slot.changeover)
            is_hasty = done > slot.start and not was_next
        if is_hasty and (only is None or machine in only):
            hasty.append(f"{machine} for {slot.task.family}")
    if hasty:
        remedy = "lock the steps that were next" if only else "give --changeovers-from-now"
        yield (
            f"The schedule counts on changeovers before {time_text(instance, now)} that the old one did not "
            f"have: {some(hasty)}. If they were not begun, {remedy}."
        )
