"""A first try at replanning that leaves alone the part of the plant which a disturbance cannot reach.

A search that improves the objective rearranges everything on its way, and moving steps back afterwards
is hard. A good schedule with few moves, found first, stands unless the full search really beats it.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from cpfjsp.analysis.replan.locks import Lock, locked_steps
from cpfjsp.analysis.replan.past import StepKey, key, recipe_steps
from cpfjsp.model import Instance, Objective, Progress, Result, Schedule, ScheduledStep
from cpfjsp.solvers import engine
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.task import Options, Restrictions

_FIRST_TRY = 0.4  # of the time


def solve_nearby_first(plant: Instance, goal: Objective, options: Options, limits: Restrictions) -> Result:
    """`engine.run`, started from the best schedule in which the steps out of reach stay where they were."""
    clock, limit, report = Clock(), options.time_limit, options.on_progress
    if upstream := out_of_reach(plant, limits):
        first = replace(
            options,
            time_limit=limit and _FIRST_TRY * limit,
            # This solve's bounds hold only with the extra pins.
            on_progress=report and (lambda at: report(at.model_copy(update={"lower_bound": None}))),
        )
        nearby = engine.run(plant, goal, first, replace(limits, pinned=(*limits.pinned, *upstream)))
        options = replace(options, warm_start=nearby.schedule or options.warm_start)
    spent = clock()

    def later(at: Progress) -> Progress:
        return at.model_copy(update={"seconds": spent + at.seconds})

    rest = replace(
        options,
        time_limit=limit and max(0.0, limit - spent),
        on_progress=report and (lambda at: report(later(at))),
    )
    result = engine.run(plant, goal, rest, limits)
    return result.model_copy(update={"history": tuple(map(later, result.history))})


def out_of_reach(plant: Instance, limits: Restrictions) -> list[ScheduledStep]:
    """The free steps that nothing displaced can hold up. There are none if nothing is displaced."""
    assert limits.reference is not None
    pinned = {key(row): row for row in limits.pinned}
    if not (coming := [row for row in limits.reference.steps if row.start >= limits.now]):
        return []
    started = {name: row for name, row in pinned.items() if row.start < limits.now}
    everything = [Lock(until=max(row.start for row in coming) + 1)]
    staying, _ = locked_steps(plant, Schedule(steps=tuple(coming)), limits.now, started, everything)
    free = [row for row in staying if key(row) not in pinned]
    displaced = recipe_steps(plant).keys() - pinned.keys() - set(map(key, free))
    reached = _reach(plant, displaced, free)
    return [row for row in free if key(row) not in reached] if displaced else []


def _reach(plant: Instance, displaced: Collection[StepKey], free: list[ScheduledStep]) -> set[StepKey]:
    """A step reaches the steps on all machines that can run it, its successor, and one that cannot wait."""
    steps, queues = recipe_steps(plant), defaultdict(list)
    for row in free:
        queues[row.machine].append(key(row))
    unreached, waiting = set(map(key, free)), list(displaced)
    reached = set(displaced)
    while waiting:
        order, number = name = waiting.pop()
        near = [other for machine in plant.eligible(steps[name]) for other in queues.pop(machine, ())]
        near.append((order, number + 1))
        if number > 1 and steps[order, number - 1].max_wait is not None:
            near.append((order, number - 1))
        found = [other for other in dict.fromkeys(near) if other in unreached and other not in reached]
        reached.update(found)
        waiting += found
    return reached
