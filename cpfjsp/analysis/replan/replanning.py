"""A new schedule for a changed plant, from a moment at which part of the old one has been carried out."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from cpfjsp.analysis import arguments
from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan.leftovers import require_known_names
from cpfjsp.analysis.replan.locks import Lock, locked_steps
from cpfjsp.analysis.replan.outcome import for_the_real_plant
from cpfjsp.analysis.replan.results import Leftover, Present, Replan, moves_between
from cpfjsp.analysis.replan.situation import Situation
from cpfjsp.analysis.replan.steps import key
from cpfjsp.analysis.replan.upstream import solve_nearby_first
from cpfjsp.analysis.scenarios.changes import Change, ChangeObjective
from cpfjsp.analysis.scenarios.scenario import apply_change
from cpfjsp.analysis.study import own_notes, time_left
from cpfjsp.analysis.times import When, plant_time
from cpfjsp.model import Instance, Objective, Progress, Result
from cpfjsp.model.ticks.bulk import without_collections
from cpfjsp.model.values import Frozen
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
    moment = plant_time(instance, now, "now")
    present = Present(schedule=old, now=moment, leftovers=tuple(known), previous=previous)
    situation = Situation(instance, present, redo, amend, changeovers_from_now)
    instance, old, working, fixed = situation.instance, situation.old, situation.working, situation.fixed
    wanted = arguments.as_list(locks, Lock, "the locks")
    with without_collections():
        locked, released = locked_steps(working.instance, old, situation.now, fixed, wanted)
    limits = situation.limits(locked, reference=situation.reference)

    if (result := situation.refusal(goal, options)) is None:
        start = arguments.as_warm_start(instance, warm_start) or old
        options = situation.for_the_solver(replace(options, warm_start=start))
        surely = locked_steps(working.instance, old, situation.now, fixed, wanted, cautious=True)
        if surely[0] != locked and not _finds_a_schedule(working.instance, goal, options, limits):
            locked, released = surely
            limits = replace(limits, pinned=(*fixed.values(), *locked))
        options = time_left(options, instance, clock, passes=2)
        run = solve_nearby_first if warm_start is None else engine.run
        result = for_the_real_plant(run(working.instance, goal, options, limits), instance, working, limits)
    notes = [f"These locked steps could not stay: {some(released)}."] if released else []
    return _compared(situation, result, clock, len(locked), notes)


def solve_onward(
    instance: Instance, goal: Objective, options: Options, present: Present, amend: bool = True
) -> Replan:
    """A solve that keeps the past. Unlike `replan`, it does not care how many later steps move."""
    clock, situation = Clock(), Situation(instance, present, amend=amend)
    options = time_left(arguments.checked(options), instance, clock, passes=2)
    return _compared(situation, situation.solve(goal, options), clock)


def _finds_a_schedule(plant: Instance, goal: Objective, options: Options, limits: Restrictions) -> bool:
    """Steps that had to move may not all fit in front of the locked steps that wait for them."""
    limit = options.time_limit
    trial = replace(options, time_limit=limit and _TRIAL_OF_LOCKS * limit, on_progress=None)
    return engine.run(plant, goal, trial, limits).schedule is not None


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
