"""Moves one step of a valid schedule, or says which rule forbids that."""

from collections import defaultdict
from typing import NamedTuple

from cpfjsp.analysis.editing import HAND
from cpfjsp.analysis.editing.pins import pinned, unpinned
from cpfjsp.analysis.editing.retiming import Retiming
from cpfjsp.analysis.explain.explanation import explain_valid
from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan.outcome import for_the_real_plant
from cpfjsp.analysis.replan.results import Present
from cpfjsp.analysis.replan.situation import Situation
from cpfjsp.analysis.replan.steps import StepKey, key
from cpfjsp.errors import InputError, Problem
from cpfjsp.model import (
    Fault,
    Instance,
    Machine,
    Objective,
    Order,
    Product,
    Result,
    Schedule,
    ScheduledStep,
    Step,
    check,
)
from cpfjsp.model.explanation import Explanation
from cpfjsp.model.ticks import plant_of, timeline_of
from cpfjsp.model.ticks.bulk import without_collections
from cpfjsp.model.values import UNIT_SECONDS, Number
from cpfjsp.model.words import duration, moment, step_words
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.task import Restrictions
from metaheuristics.core.rules import COUPLING

_FURTHEST_SECONDS = 2 * 366 * UNIT_SECONDS["day"]  # past the schedule's end; calendars must reach that far
_MOST_FAULTS = 4


class Moved(NamedTuple):
    """`instance` is new if the step took its pin along. `remark`, after its name, says why it starts late."""

    instance: Instance
    result: Result
    row: ScheduledStep
    remark: str | None


def move(
    instance: Instance,
    result: Result,
    step: StepKey,
    machine: str,
    start: Number,
    present: Present | None = None,
) -> Moved:
    """Put `step` on `machine` at `start`, or as soon after as the rules allow, and time the rest again.

    The new result has passed the checker and proves nothing. A move that no timing makes valid raises
    InputError with the rules that it breaks. With a `present`, its past stays.
    """
    assert result.schedule is not None
    old = _row(result.schedule, step)
    wish = old.model_copy(update={"machine": machine, "start": _rounded(instance, old, start)})
    _require_a_place(instance, result.schedule, old, wish, present.now if present else 0)
    with without_collections():
        free = unpinned(instance, {step})
        found = _retimed(free, result, wish, present)
        assert found.schedule is not None and found.explanation is not None
        new = _row(found.schedule, step)
        remark = _why_later(free, found.schedule, found.explanation, wish) if new.start > wish.start else None
        if (new.machine, new.start) == (old.machine, old.start):
            raise InputError(f"{step_words(instance, *step)} {remark or 'is there already'}")
        plant = instance if free is instance else _with_its_pin(instance, found.schedule, new)
        return Moved(plant, found, new, remark)


def warm_up() -> None:
    """Load the compiled code that a move needs."""
    product = Product(name="P", steps=(Step(durations={"M": 1}),))
    plant = Instance(
        machines=(Machine(name="M"),), products=(product,), orders=(Order(name="O", product="P"),)
    )
    schedule = Schedule(steps=(ScheduledStep(order="O", step=1, machine="M", start=0, end=1),))
    result = Result(status="feasible", method=HAND, minimised="makespan", seconds=0, schedule=schedule)
    move(plant, result, ("O", 1), "M", 1)


def look_ahead(instance: Instance, schedule: Schedule) -> None:
    """Work out the years of shifts that a move needs, which the plant then remembers."""
    if instance.shifts or instance.holidays:
        Encoding(instance, Restrictions(reference=schedule))


def _row(schedule: Schedule, step: StepKey) -> ScheduledStep:
    if (row := next((row for row in schedule.steps if key(row) == step), None)) is None:
        raise InputError(f"The schedule has no step {step[1]} of order {step[0]!r}")
    return row


def _rounded(instance: Instance, old: ScheduledStep, start: Number) -> Number:
    """To a time at which the solvers could start it too."""
    grid = plant_of(instance).grid
    ticks = grid.ticks(start)
    if ticks == grid.ticks(old.start):
        return old.start
    step = 1 if instance.resolution is None else grid.rounded_up(1)
    return grid.time(max(0, round(ticks / step) * step))


def _require_a_place(
    instance: Instance, schedule: Schedule, old: ScheduledStep, wish: ScheduledStep, now: Number
) -> None:
    name, task = step_words(instance, *key(old)), plant_of(instance).task(*key(old))
    assert task is not None
    if old.start < now:
        raise InputError(f"{name} has started, and the past stays as it is")
    if wish.machine not in (machines := [option.machine for option in task.options]):
        raise InputError(f"{name} cannot run on {wish.machine}. Its recipe allows {some(machines)}")
    if wish.start < now:
        raise InputError(f"{name} cannot start in the past: the plan has reached {moment(instance, now)}")
    beyond = wish.start - max(row.end for row in schedule.steps)
    if (clock := instance.local_clock()) and beyond * clock.unit_seconds > _FURTHEST_SECONDS:
        raise InputError(f"{name} cannot start more than two years after the schedule's end")


def _retimed(instance: Instance, result: Result, wish: ScheduledStep, present: Present | None) -> Result:
    assert result.schedule is not None
    situation = None if present is None else Situation(instance, present, amend=False)
    schedule = situation.with_the_past(result.schedule) if situation else result.schedule
    reach = Schedule.model_construct(steps=(*schedule.steps, wish))  # the grid and the calendars hold these
    limits = situation.limits(reference=reach) if situation else Restrictions(reference=reach)
    encoding = Encoding(situation.working.instance if situation else instance, limits)
    step = encoding.step_index(*key(wish))
    assert step is not None

    explanation = result.explanation or explain_valid(instance, result.schedule)
    waiting = [
        at for own in _waiting_for(key(wish), explanation) if (at := encoding.step_index(*own)) is not None
    ]
    objective = Objective.parse(result.minimised)
    retiming = Retiming(encoding, schedule, step, encoding.grid.ticks(wish.start))
    plan = retiming.best(wish.machine, waiting, objective)
    if plan.end.max() > encoding.shop.reach:
        name = step_words(instance, *key(wish))
        cause = (
            "Held batches, waiting limits or shifts"
            if encoding.shop.rules & COUPLING
            else "The shifts and holidays"
        )
        raise InputError(f"{cause} leave no time for {name} there, or for what follows it")

    timed = encoding.schedule(plan)
    if situation and plan.violation:  # with the past as it was, the fault is named for its cause
        timed = situation.with_the_past(timed)
    report = check(encoding.instance, timed)
    if report.faults or report.figures is None:
        # Steps are pushed in vain for a limit on waiting, which breaks other rules too.
        causes = [fault for fault in report.faults if fault.rule in ("max_wait", "holds")] or report.faults
        faults = dict.fromkeys(_broken_rule(encoding.instance, timed, fault) for fault in causes)
        raise InputError(map(Problem, list(faults)[:_MOST_FAULTS]))
    found = Result(
        status="feasible",
        method=HAND,
        minimised=result.minimised,
        seconds=0,
        schedule=timed,
        objective=objective.values(report.figures)[0],
        figures=report.figures,
    )
    if situation is None:
        return found.model_copy(update={"explanation": explain_valid(instance, timed)})
    found = for_the_real_plant(found, instance, situation.working, situation.limits())
    return found.model_copy(update={"status": "feasible", "lower_bound": None})


def _waiting_for(step: StepKey, explanation: Explanation) -> set[StepKey]:
    """The steps that it holds up, also through others."""
    held_up = defaultdict(list)
    for steps in explanation.steps.values():
        for own in steps:
            held_up[own.after].append((own.order, own.step))
    found, open_steps = set[StepKey](), [step]
    while open_steps:
        others = held_up.pop(open_steps.pop(), [])
        found.update(others)
        open_steps += others
    return found - {step}


def _broken_rule(instance: Instance, schedule: Schedule, fault: Fault) -> str:
    name, timeline = step_words(instance, fault.order, fault.step), timeline_of(instance, schedule)
    row, deadline = timeline.orders[fault.order][fault.step].row, timeline.plant.orders[fault.order].deadline
    if fault.rule == "deadline" and deadline is not None:
        end, latest = (moment(instance, time, exact=True) for time in (row.end, deadline))
        return f"{fault.order} would end at {end}, after its deadline of {latest}"
    if fault.rule == "pin":
        return f"{name} is pinned, and would have to start later. Unpin it, or move it first"
    if fault.rule == "holds":
        return f"{name} would find {row.machine} holding a batch that cannot move on"
    if fault.rule == "max_wait":
        slots = timeline.orders[fault.order]
        limits = [slots[number].task.max_wait for number in slots[fault.step].task.after]
        most = timeline.grid.time(min(limit for limit in limits if limit is not None))
        return f"The batch would wait longer for {name} than the {duration(instance, most)} that it may"
    return str(fault)


def _why_later(instance: Instance, schedule: Schedule, explanation: Explanation, wish: ScheduledStep) -> str:
    timeline, explained = timeline_of(instance, schedule), explanation.step(*key(wish))
    slot, asked = timeline.orders[wish.order][wish.step], timeline.grid.ticks(wish.start)
    if slot.calendar.earliest_start(asked, slot.option.length, slot.task.off_shift) == slot.start:
        is_down = slot.calendar.first_downtime(asked, slot.start)
        reason = "waits for the end of downtime" if is_down else "waits for the next shift"
    elif explained.cause == "unforced":
        reason = f"waits until {wish.machine} and all that it needs are free"
    else:
        reason = explained.reason
    return f"cannot start at {moment(instance, wish.start, year=False)}: it {reason}"


def _with_its_pin(instance: Instance, schedule: Schedule, row: ScheduledStep) -> Instance:
    """The pin fixes what it did before: the machine, the start or both."""
    pins = []
    for pin, whole in zip(instance.pins, pinned(instance, schedule, {key(row)}).pins, strict=True):
        pins.append(
            pin.model_copy(update={name: value for name, value in whole if getattr(pin, name) is not None})
        )
    return instance.replace(pins=tuple(pins))
