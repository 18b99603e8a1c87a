"""A new schedule for a changed plant, from a moment at which part of the old one has been carried out."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from cpfjsp.analysis import arguments
from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan import notes as words
from cpfjsp.analysis.replan.leftovers import find_leftovers, require_known_names
from cpfjsp.analysis.replan.locks import Lock, locked_steps, matching
from cpfjsp.analysis.replan.outcome import for_the_real_plant
from cpfjsp.analysis.replan.past.contradictions import reconcile
from cpfjsp.analysis.replan.past.reading import Past
from cpfjsp.analysis.replan.results import Leftover, Move, Replan
from cpfjsp.analysis.replan.steps import StepKey, Steps, key, label
from cpfjsp.analysis.replan.upstream import solve_nearby_first
from cpfjsp.analysis.replan.working import working_plant
from cpfjsp.analysis.scenarios.changes import Change, ChangeObjective
from cpfjsp.analysis.scenarios.scenario import apply_change
from cpfjsp.analysis.study import own_notes, time_left
from cpfjsp.analysis.times import When, plant_time, time_text
from cpfjsp.errors import InputError
from cpfjsp.model import Conflict, Instance, Objective, Progress, Result, Schedule
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.ticks.bulk import without_collections
from cpfjsp.model.ticks.timeline import times_of
from cpfjsp.model.values import Frozen, Number
from cpfjsp.solvers import engine
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.task import Options, Restrictions, StopFlag

_TRIAL_OF_LOCKS = 0.15  # of the time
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

    The other arguments are those of `solve`. Without a `warm_start`, the search starts from `schedule`.
    """
    clock, settings = Clock(), {} if parameters is None else parameters
    options = Options(method, time_limit, iterations, workers, seed, None, settings, on_progress, stop=stop)
    arguments.checked(options)
    arguments.require_instance(instance)
    arguments.require_instance(previous := previous or instance, "previous")
    known = arguments.as_list(leftovers, Leftover, "the leftovers")
    require_known_names(known, instance, previous)
    if isinstance(schedule, Replan):
        known, schedule = [*schedule.leftovers, *known], schedule.result
    old, goal = arguments.as_schedule(instance, schedule, "schedule"), arguments.as_objective(objective)
    for change in [changes] if isinstance(changes, Frozen) else changes:
        instance = apply_change(instance, change)
        goal = Objective.parse(change.objective) if isinstance(change, ChangeObjective) else goal
    _require_related(previous, instance, old)
    old, moment = _on_the_grid(instance, old, plant_time(instance, now, "now"))

    with without_collections():
        again = _steps_to_redo(instance, old, moment, redo)
        instance, past, contradictions = reconcile(instance, old, moment, again, amend)
        past.abandoned = list(map(Steps(previous, past.abandoned, 0).spelt_out, past.abandoned))
        left = find_leftovers(instance, previous, past, known)
        working = working_plant(instance, previous, past, left, old, moment, changeovers_from_now)
        fixed = past.kept | {key(row): row for row in working.placeholders}
        wanted = arguments.as_list(locks, Lock, "the locks")
        locked, released = locked_steps(working.instance, old, moment, fixed, wanted)
    limits = Restrictions(
        pinned=(*fixed.values(), *locked), now=moment, reference=_reference(instance, old, past)
    )

    if conflict := _missed_deadlines(instance, past):
        result = Result(status="infeasible", method=method, minimised=str(goal), seconds=0, conflict=conflict)
    else:
        start = arguments.as_warm_start(instance, warm_start) or old
        if isinstance(start, Schedule):
            start = Schedule(steps=tuple(({key(row): row for row in start.steps} | fixed).values()))
        options = replace(options, warm_start=start)
        surely = locked_steps(working.instance, old, moment, fixed, wanted, cautious=True)
        if surely[0] != locked and not _finds_a_schedule(working.instance, goal, options, limits):
            locked, released = surely
            limits = replace(limits, pinned=(*fixed.values(), *locked))
        options = time_left(options, instance, clock, passes=2)
        run = solve_nearby_first if warm_start is None else engine.run
        result = for_the_real_plant(run(working.instance, goal, options, limits), instance, working, limits)

    notes = [*own_notes(result), *words.still_running(instance, past, moment), *working.notes]
    notes += [*words.new_ends(instance, old, past), *words.amended(contradictions)]
    if released:
        notes.append(f"These locked steps could not stay: {some(released)}.")
    if result.schedule is not None:
        only = working.unguarded if changeovers_from_now else None
        notes += words.cleaned_in_the_past(instance, old, result.schedule, moment, only)
    if result.conflict and not conflict:
        notes += words.not_really_down(instance, working, result.conflict)
    if result.schedule is None and limits.pinned:
        notes.append("Move or remove a deadline that can no longer be met." if conflict else _NO_WAY_ON)
    result = result.model_copy(update={"notes": tuple(notes), "seconds": clock()})
    outcome = _compared(instance, result, old, past, limits, len(locked))
    return outcome.model_copy(update={"leftovers": tuple(working.leftovers)})


def _finds_a_schedule(plant: Instance, goal: Objective, options: Options, limits: Restrictions) -> bool:
    """Steps that had to move may not all fit in front of the locked steps that wait for them."""
    limit = options.time_limit
    trial = replace(options, time_limit=limit and _TRIAL_OF_LOCKS * limit, on_progress=None)
    return engine.run(plant, goal, trial, limits).schedule is not None


def _on_the_grid(instance: Instance, old: Schedule, now: Number) -> tuple[Schedule, Number]:
    """Times that compare as their ticks do. A plant with a `resolution` goes on at its next tick."""
    if instance.resolution is not None and not (grid := plant_of(instance, times_of(old)).grid).has(now):
        now = grid.time(math.ceil(now * grid.scale))
    steps = Steps(instance, old.steps, now)
    return Schedule(steps=tuple(map(steps.spelt_out, old.steps))), steps.time(steps.now)


def _require_related(previous: Instance, instance: Instance, old: Schedule) -> None:
    for (order, step), count in Counter(map(key, old.steps)).items():
        if count > 1:
            raise InputError(f"the schedule lists {order} step {step} {count} times. Keep one row")
    orders = {order.name for plant in (previous, instance) for order in plant.orders}
    if old.steps and orders.isdisjoint(row.order for row in old.steps):
        raise InputError(
            f"the schedule is for other orders ({some(row.order for row in old.steps)}) than the plant has. "
            "If they were all cancelled, give the plant as it was with --previous"
        )


def _steps_to_redo(
    instance: Instance, old: Schedule, now: Number, redo: Iterable[str | StepKey]
) -> set[StepKey]:
    steps = set()
    for entry in [redo] if isinstance(redo, str) else redo:
        match entry:
            case str():
                lock = Lock(order=entry or "?")
            case (str() as order, int() as step) if order and step >= 1:
                lock = Lock(order=order, step=step)
            case _:
                raise arguments.wrong_type("each of redo", "an order's name or an (order, step) pair", entry)
        if not (started := {key(row) for row in matching(instance, old, lock) if row.start < now}):
            which = "" if lock.step is None else f" step {lock.step}"
            raise InputError(f"{lock.order}{which} has not started, so it cannot be run again")
        if lock.step is None:  # its other steps follow from these
            tasks = plant_of(instance).tasks
            started &= {
                (order, task.number) for order, _ in started for task in tasks[order] if not task.after
            }
        steps |= started
    return steps


def _reference(instance: Instance, old: Schedule, past: Past) -> Schedule:
    """The steps that could stay where they were."""
    plant, again = plant_of(instance), {key(rerun.old) for rerun in past.rerun}
    return Schedule(steps=tuple(row for row in old.steps if plant.task(*key(row)) and key(row) not in again))


def _missed_deadlines(instance: Instance, past: Past) -> Conflict | None:
    """Deadlines that started steps have already broken, whatever comes next."""
    plant, rules = plant_of(instance), {}
    latest = {row.order: row for row in sorted(past.kept.values(), key=lambda row: (row.end, row.step))}
    for order in instance.orders:
        last, ticks = latest.get(order.name), plant.deadline(order)
        if last and ticks is not None and last.end > plant.grid.time(ticks):
            end, deadline = time_text(instance, last.end), time_text(instance, plant.grid.time(ticks))
            rules[order.name] = f"{label(last)} has started and ends at {end}, but its deadline is {deadline}"
    return (
        Conflict(orders=tuple(rules), rules=tuple(rules.values()), solvable_with_due_dates=False)
        if rules
        else None
    )


def _compared(
    instance: Instance, result: Result, old: Schedule, past: Past, limits: Restrictions, locked: int
) -> Replan:
    assert limits.reference is not None
    new = {key(row): row for row in (result.schedule.steps if result.schedule else ())}
    pairs = ((row, new.get(key(row), row)) for row in limits.reference.steps)
    moves = [
        Move(old=was, new=row) for was, row in pairs if (was.machine, was.start) != (row.machine, row.start)
    ]
    planned, ordered = (
        dict.fromkeys(row.order for row in old.steps),
        dict.fromkeys(o.name for o in instance.orders),
    )
    return Replan(
        result=result,
        instance=instance,
        now=limits.now,
        kept=len(past.kept),
        locked=locked,
        moved=tuple(sorted(moves, key=lambda move: move.old.start)),
        rerun=tuple(rerun.model_copy(update={"new": new.get(key(rerun.old))}) for rerun in past.rerun),
        added=tuple(order for order in ordered if order not in planned),
        cancelled=tuple(order for order in planned if order not in ordered),
    )
