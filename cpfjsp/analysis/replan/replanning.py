"""A new schedule for a changed plant, from a moment at which part of the old one has been carried out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from cpfjsp.analysis import arguments
from cpfjsp.analysis.explain.explanation import explain_valid, machine_shares
from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan.amendments import reconcile
from cpfjsp.analysis.replan.leftovers import WorkingPlant, find_leftovers, require_known_names, working_plant
from cpfjsp.analysis.replan.locks import Lock, locked_steps, matching
from cpfjsp.analysis.replan.past import Past, StepKey, key, label, read_past, recipe_steps, step_families
from cpfjsp.analysis.replan.results import Leftover, Move, Replan
from cpfjsp.analysis.replan.upstream import solve_nearby_first
from cpfjsp.analysis.scenarios.changes import Change, ChangeObjective
from cpfjsp.analysis.scenarios.scenario import apply_change
from cpfjsp.analysis.study import own_notes, time_left
from cpfjsp.analysis.times import When, number_text, plant_time, time_text
from cpfjsp.errors import InputError, SolverError
from cpfjsp.model import Conflict, Instance, Objective, Progress, Result, Schedule, check
from cpfjsp.model.timeline import downtime_by_machine, first_fit, machine_queues
from cpfjsp.model.values import Frozen, Number, exact, plain
from cpfjsp.solvers import engine
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.task import Options, Restrictions, StopFlag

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
    _require_related(previous, instance, old)

    past = read_past(instance, old, moment, _steps_to_redo(instance, old, moment, redo))
    instance, past.kept, contradictions = reconcile(instance, past, amend)
    left = find_leftovers(instance, previous, past, known)
    working = working_plant(instance, previous, past, left, old, moment, changeovers_from_now)
    wanted = arguments.as_list(locks, Lock, "the locks")
    locked, released = locked_steps(working.instance, old, moment, past.kept, wanted)
    limits = Restrictions(
        pinned=(*past.kept.values(), *locked), now=moment, reference=_reference(instance, old, past)
    )

    if conflict := _missed_deadlines(instance, past):
        result = Result(status="infeasible", method=method, minimised=str(goal), seconds=0, conflict=conflict)
    else:
        resumed = Schedule(steps=tuple(past.kept.get(key(row), row) for row in old.steps))
        start = arguments.as_warm_start(instance, warm_start) or resumed
        options = time_left(replace(options, warm_start=start), instance, clock, passes=2)
        run = solve_nearby_first if warm_start is None else engine.run
        result = _for_the_real_plant(run(working.instance, goal, options, limits), instance, working, limits)

    notes = [*own_notes(result), *_still_running(instance, past, moment), *working.notes]
    notes += _new_ends(instance, old, past)
    if contradictions:
        count = f"{len(contradictions)} place{'s' * (len(contradictions) > 1)}"
        notes.append(
            f"The plant was amended to match the past in {count}, such as: {contradictions[0].cause}."
        )
    if released:
        notes.append(f"These locked steps could not stay: {some(released)}.")
    if result.schedule is not None and not changeovers_from_now:
        notes += _cleaned_in_the_past(instance, old, result.schedule, moment)
    if result.conflict and not conflict:
        notes += _not_really_down(instance, working, result.conflict)
    if result.schedule is None and limits.pinned:
        notes.append("Move or remove a deadline that can no longer be met." if conflict else _NO_WAY_ON)
    result = result.model_copy(update={"notes": tuple(notes), "seconds": clock()})
    outcome = _compared(instance, result, old, past, limits)
    return outcome.model_copy(update={"leftovers": tuple(working.leftovers)})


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
                lock = Lock(order=entry or "?", step=1)
            case (str() as order, int() as step) if order and step >= 1:
                lock = Lock(order=order, step=step)
            case _:
                raise arguments.wrong_type("each of redo", "an order's name or an (order, step) pair", entry)
        if not (started := {key(row) for row in matching(instance, old, lock) if row.start < now}):
            raise InputError(f"{lock.order} step {lock.step} has not started, so it cannot be run again")
        steps |= started
    return steps


def _reference(instance: Instance, old: Schedule, past: Past) -> Schedule:
    """The steps that could stay where they were."""
    staying = recipe_steps(instance).keys() - {key(rerun.old) for rerun in past.rerun}
    return Schedule(steps=tuple(row for row in old.steps if key(row) in staying))


def _missed_deadlines(instance: Instance, past: Past) -> Conflict | None:
    """Deadlines that started steps have already broken, whatever comes next."""
    recipes, rules = instance.recipes(), {}
    for order in instance.orders:
        last = past.kept.get((order.name, len(recipes[order.product])))
        if last and order.deadline is not None and last.end > order.deadline:
            end, deadline = time_text(instance, last.end), time_text(instance, order.deadline)
            rules[order.name] = f"{label(last)} has started and ends at {end}, but its deadline is {deadline}"
    return (
        Conflict(orders=tuple(rules), rules=tuple(rules.values()), solvable_with_due_dates=False)
        if rules
        else None
    )


def _for_the_real_plant(
    result: Result, instance: Instance, working: WorkingPlant, limits: Restrictions
) -> Result:
    """Check, measure and explain a result for the working plant as one for `instance`."""
    if result.schedule is None:
        return result
    explanation = explain_valid(working.instance, result.schedule, limits.now, limits.pinned)
    if working.instance is instance:
        return result.model_copy(update={"explanation": explanation})
    report, goal = check(instance, result.schedule), Objective.parse(result.minimised)
    if report.faults or report.figures is None:
        raise SolverError(f"replanning made an invalid schedule, which is a bug: {report.faults[0]}")
    values, status, bound = goal.values(report.figures), result.status, result.lower_bound or 0
    if not working.same_changeovers and any(level.get("changeover") for level in goal.levels):
        bound = plain(max(0, exact(bound) - exact(goal.levels[0].get("changeover", 0)) * working.overcount))
        status = "optimal" if status == "optimal" and values == (bound,) else "feasible"
    # The causes are those that the solver faced, and the shares those of the schedule as it is shown.
    shares = machine_shares(instance, result.schedule)
    measured = {"status": status, "objective": values[0], "lower_bound": bound, "figures": report.figures}
    return result.model_copy(
        update={**measured, "explanation": explanation.model_copy(update={"machines": shares})}
    )


def _still_running(instance: Instance, past: Past, now: Number) -> Iterator[str]:
    for row in past.abandoned:
        if row.end > now:
            end = time_text(instance, row.end)
            yield f"{row.machine} is busy with the cancelled {label(row)} until {end}."


def _not_really_down(instance: Instance, working: WorkingPlant, conflict: Conflict) -> Iterator[str]:
    """The conflict speaks of the working plant, which has downtime that the planner never entered."""
    periods = [
        f"{row.machine} from {number_text(row.start)} to {number_text(row.end)}"
        for row in working.instance.downtime
        if row not in instance.downtime and any(str(row.machine) in rule for rule in conflict.rules)
    ]
    if periods:
        yield f"Time that has gone by, or that an abandoned step takes, counts as downtime: {some(periods)}."


def _new_ends(instance: Instance, old: Schedule, past: Past) -> Iterator[str]:
    ends = [
        f"{label(row)} at {time_text(instance, kept.end)} instead of {number_text(row.end)}"
        for row in old.steps
        if (kept := past.kept.get(key(row), row)).end != row.end
    ]
    if ends:
        yield f"With the plant's new durations, started steps end at other times: {some(ends)}."


def _cleaned_in_the_past(instance: Instance, old: Schedule, new: Schedule, now: Number) -> Iterator[str]:
    """The rules let a changeover lie anywhere between two steps, so also in time that has gone by."""
    family, downtime, hasty = step_families(instance), downtime_by_machine(instance), []
    coming = sorted((row for row in old.steps if row.start >= now), key=lambda row: -row.start)
    planned = {row.machine: family.get(key(row)) for row in coming}
    for machine, queue in machine_queues(instance, new).items():
        slot = next((slot for slot in queue if slot.row.start >= now), None)
        if slot and slot.changeover and slot.family != planned.get(machine):
            done = first_fit(exact(now), slot.changeover, downtime[machine]) + slot.changeover
            if done > exact(slot.row.start):
                hasty.append(f"{machine} for {slot.family}")
    if hasty:
        yield (
            f"The schedule counts on changeovers before {time_text(instance, now)} that the old one did not "
            f"have: {some(hasty)}. If they were not begun, give --changeovers-from-now."
        )


def _compared(instance: Instance, result: Result, old: Schedule, past: Past, limits: Restrictions) -> Replan:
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
        locked=len(limits.pinned) - len(past.kept),
        moved=tuple(sorted(moves, key=lambda move: move.old.start)),
        rerun=tuple(rerun.model_copy(update={"new": new.get(key(rerun.old))}) for rerun in past.rerun),
        added=tuple(order for order in ordered if order not in planned),
        cancelled=tuple(order for order in planned if order not in ordered),
    )
