"""A first try at replanning that leaves alone the part of the plant which a disturbance cannot reach.

A search that improves the objective rearranges everything on its way, and moving steps back afterwards
is hard. A good schedule with few moves, found first, stands unless the full search really beats it.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from cpfjsp.analysis.replan.locks import Lock, locked_steps
from cpfjsp.analysis.replan.steps import StepKey, Steps, key
from cpfjsp.model import Instance, Objective, Progress, Result, Schedule, ScheduledStep
from cpfjsp.model.values import Needs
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
    steps, planned = Steps(plant, (), limits.now), set(map(key, coming))
    started = {name: row for name, row in pinned.items() if name not in planned}
    everything = [Lock(until=max(row.start for row in coming) + 1)]
    staying, _ = locked_steps(plant, Schedule(steps=tuple(coming)), limits.now, started, everything)
    free = [row for row in staying if key(row) not in pinned]
    displaced = steps.tasks.keys() - pinned.keys() - set(map(key, free))
    reached = _reach(steps, displaced, free)
    return [row for row in free if key(row) not in reached] if displaced else []


def _reach(steps: Steps, displaced: Collection[StepKey], free: list[ScheduledStep]) -> set[StepKey]:
    """A step reaches those that use what it can use, those that follow it, and one that cannot wait."""
    users, followers = defaultdict(list), defaultdict(list)
    for row in free:
        for own in _means(steps, row.machine, steps.needs(row)):
            users[own].append(key(row))
        for earlier in steps.predecessors(key(row)):
            followers[earlier].append(key(row))
    unreached, waiting = set(map(key, free)), list(displaced)
    reached = set(displaced)
    while waiting:
        name = waiting.pop()
        task = steps.tasks[name]
        means = (own for option in task.options for own in _means(steps, option.machine, option.needs))
        near = [other for own in means for other in users.pop(own, ())] + followers[name]
        earlier_tasks = (steps.tasks[name[0], number] for number in task.after)
        near += [(name[0], own.number) for own in earlier_tasks if own.max_wait is not None or own.step.holds]
        found = [other for other in dict.fromkeys(near) if other in unreached and other not in reached]
        reached.update(found)
        waiting += found
    return reached


def _means(steps: Steps, name: str, needs: Needs) -> list[str]:
    """The machine and the resources for which a step competes with others."""
    machine = steps.plant.machines[name]
    resources = [resource for resource, _ in (*needs, *machine.changeover_needs)]
    return resources if machine.unlimited else [name, *resources]
