"""A new schedule for a changed plant, from a moment at which part of the old one has been carried out."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Literal

from cpfjsp.analysis import arguments
from cpfjsp.analysis.budget import own_notes, time_left
from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan.leftovers import require_known_names
from cpfjsp.analysis.replan.locks import Lock, locked_steps
from cpfjsp.analysis.replan.past.actuals import Record, as_it_happened
from cpfjsp.analysis.replan.results import Leftover, Present, Replan, moves_between
from cpfjsp.analysis.replan.situation import Situation, require_related
from cpfjsp.analysis.replan.steadiness import as_move_cost, price_of_steadiness
from cpfjsp.analysis.replan.steps import key
from cpfjsp.analysis.replan.upstream import solve_nearby_first
from cpfjsp.analysis.scenarios.changes import Change, ChangeObjective
from cpfjsp.analysis.scenarios.scenario import apply_change
from cpfjsp.analysis.times import When, plant_time
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Objective, Progress, Result
from cpfjsp.model.schedule import Actual
from cpfjsp.model.ticks.bulk import without_collections
from cpfjsp.model.values import Frozen, Number
from cpfjsp.solvers import engine
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.task import Options, Restrictions, StopFlag

_TRIAL_OF_LOCKS = 0.15  # of the time
_DEADLINE_MISSED = "Move or remove a deadline that can no longer be met."
_NO_WAY_ON = (
    "Started and locked steps were held in place. Fewer locks, or running a batch again from an earlier "
    "step (redo), may give a schedule."
)


def replan(
    instance: Instance,
    schedule: arguments.ScheduleSource | Replan,
    now: When,
    objective: str | Objective = "makespan",
    *,
    changes: Iterable[Change] = (),
    locks: Iterable[Lock] = (),
    redo: Iterable[str | tuple[str, int]] = (),
    leftovers: Iterable[Leftover] = (),
    previous: Instance | None = None,
    amend: bool = False,
    changeovers_from_now: bool = False,
    actuals: Iterable[Actual] | str | os.PathLike[str] | None = None,
    as_planned_until: When | None = None,
    move_cost: Number | Literal["auto"] = 0,
    method: str = "hybrid",
    time_limit: float | None = 10,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 1,
    warm_start: arguments.ScheduleSource | None = None,
    parameters: Mapping[str, object] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopFlag | None = None,
) -> Replan:
    """Keep what started before `now` and plan the rest; among equally good schedules, move the fewest steps.

    Args:
        instance: The plant as it is now, or as it was if `changes` say what has happened.
        schedule: The schedule that was being carried out. An earlier Replan also brings its leftovers.
        now: A number in the plant's unit or, in a plant with a `start`, a date and time.
        changes: Changes to make to `instance` first, as in a scenario.
        locks: More steps to hold in place.
        redo: Orders, or (order, step) pairs, to run again from that step although they had started.
        leftovers: Machines that are busy or dirty from steps that `schedule` does not show.
        previous: The plant that `schedule` was made for. It says what cancelled orders left in machines.
        amend: Where the plant contradicts steps that have run, as when a recipe has changed, keep those
            steps as they ran in a copy of the plant, `Replan.instance`, instead of raising InputError.
        changeovers_from_now: Let no changeover begin before `now`, unless the old schedule had it next.
        actuals: What really happened, or the path of such a table. A step that they do not list has not
            started. Where they differ from the plant, it is amended.
        as_planned_until: Steps that `actuals` do not list, and that were to start before this, went as
            planned if they can have. By default it is the `now` of an earlier Replan, or else 0.
        move_cost: The time that each moved step must gain in the objective. "auto" takes about a tenth
            of a typical step. With 0, any gain outweighs any number of moves.

    The other arguments are those of `solve`. Without a `warm_start`, the search starts from `schedule`.
    """
    clock, settings = Clock(), {} if parameters is None else parameters
    options = Options(method, time_limit, iterations, workers, seed, None, settings, on_progress, stop=stop)
    arguments.checked(options)
    arguments.require_instance(instance)
    arguments.require_instance(previous := previous or instance, "previous")
    known = arguments.as_list(leftovers, Leftover, "the leftovers")
    require_known_names(known, instance, previous)
    if actuals is None and as_planned_until is not None:
        raise InputError("a time until which all went as planned needs actuals")
    if isinstance(schedule, Replan):
        as_planned_until = schedule.now if as_planned_until is None else as_planned_until
        known, schedule = [*schedule.leftovers, *known], schedule.result
    old, goal = arguments.as_schedule(instance, schedule, "schedule"), arguments.as_objective(objective)
    for change in [changes] if isinstance(changes, Frozen) else changes:
        instance = apply_change(instance, change)
        goal = Objective.parse(change.objective) if isinstance(change, ChangeObjective) else goal
    moment = plant_time(instance, now, "now")
    cost, wanted = as_move_cost(instance, old, move_cost), arguments.as_list(locks, Lock, "the locks")
    record = Record(old)
    if actuals is not None:
        until = plant_time(instance, as_planned_until or 0, "the time until which all went as planned")
        require_related(previous, instance, old)
        record = as_it_happened(instance, old, moment, _as_actuals(instance, actuals), until)
        wanted += [Lock(order=order, step=step) for order, step in record.starting]
    present = Present(schedule=record.schedule, now=moment, leftovers=tuple(known), previous=previous)
    amend = amend or actuals is not None
    situation = Situation(instance, present, redo, amend, changeovers_from_now, record.facts)
    instance, old, working, fixed = situation.instance, situation.old, situation.working, situation.fixed
    with without_collections():
        locked, released = locked_steps(working.instance, old, situation.now, fixed, wanted)
    limits = replace(situation.limits(locked, situation.reference), move_cost=cost)
    notes = list(record.notes)

    if (result := situation.refusal(goal, options)) is None:
        start = arguments.as_warm_start(instance, warm_start) or old
        options = situation.for_the_solver(replace(options, warm_start=start))
        surely = locked_steps(working.instance, old, situation.now, fixed, wanted, cautious=True)
        if surely[0] != locked and not _finds_a_schedule(working.instance, goal, options, limits):
            locked, released = surely
            limits = replace(limits, pinned=(*fixed.values(), *locked))
        options = time_left(options, instance, clock, passes=2)
        run = solve_nearby_first if warm_start is None else engine.run
        found = run(working.instance, goal, options, limits)
        result = situation.real(found, limits)
        notes += price_of_steadiness(instance, found, cost)
    if released:
        notes.append(f"These locked steps could not stay: {some(released)}.")
    return _compared(situation, result, clock, len(locked), notes)


def solve_onward(
    instance: Instance, goal: Objective, options: Options, present: Present, amend: bool = True
) -> Replan:
    """A solve that keeps the past. Unlike `replan`, it does not care how many later steps move."""
    clock, situation = Clock(), Situation.of(instance, present, amend)
    options = replace(arguments.checked(options), warm_start=options.warm_start or situation.old)
    options = time_left(options, instance, clock, passes=2)
    return _compared(situation, situation.solve(goal, options), clock)


def _as_actuals(instance: Instance, source: Iterable[Actual] | str | os.PathLike[str]) -> list[Actual]:
    if not isinstance(source, str | os.PathLike):
        return arguments.as_list(source, Actual, "the actuals")
    from cpfjsp.formats.actuals import read_actuals  # slow to import, and seldom needed

    return read_actuals(source, instance)


def _finds_a_schedule(plant: Instance, goal: Objective, options: Options, limits: Restrictions) -> bool:
    """Steps that had to move may not all fit in front of the locked steps that wait for them."""
    limit = options.time_limit
    trial = replace(options, time_limit=limit and _TRIAL_OF_LOCKS * limit, on_progress=None)
    return engine.run(plant, goal, trial, replace(limits, move_cost=0)).schedule is not None


def _compared(
    situation: Situation, result: Result, clock: Clock, locked: int = 0, notes: Iterable[str] = ()
) -> Replan:
    new = {key(row): row for row in (result.schedule.steps if result.schedule else ())}
    planned = dict.fromkeys(row.order for row in situation.old.steps)
    ordered = dict.fromkeys(order.name for order in situation.instance.orders)
    notes = [*own_notes(result), *situation.notes(result), *notes]
    if result.schedule is None and (situation.fixed or locked):
        notes.append(_DEADLINE_MISSED if situation.missed_deadlines else _NO_WAY_ON)
    return Replan(
        result=result.model_copy(update={"notes": tuple(notes), "seconds": clock()}),
        instance=situation.instance,
        now=situation.now,
        kept=len(situation.past.kept),
        locked=locked,
        moved=moves_between(situation.reference, result.schedule),
        rerun=tuple(own.model_copy(update={"new": new.get(key(own.old))}) for own in situation.past.rerun),
        added=tuple(order for order in ordered if order not in planned),
        cancelled=tuple(order for order in planned if order not in ordered),
        leftovers=tuple(situation.working.leftovers),
    )
