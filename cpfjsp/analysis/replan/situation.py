"""A plant part of the way through a schedule: what stands, and how to solve for the rest."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from cpfjsp.analysis import arguments
from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan import notes as words
from cpfjsp.analysis.replan.leftovers import find_leftovers
from cpfjsp.analysis.replan.locks import Lock, matching
from cpfjsp.analysis.replan.outcome import for_the_real_plant
from cpfjsp.analysis.replan.past.contradictions import reconcile
from cpfjsp.analysis.replan.past.reading import Facts, Past
from cpfjsp.analysis.replan.results import Present
from cpfjsp.analysis.replan.steps import StepKey, Steps, key, label
from cpfjsp.analysis.replan.working import working_plant
from cpfjsp.analysis.times import time_text
from cpfjsp.errors import InputError
from cpfjsp.model import Conflict, Instance, Objective, Result, Schedule, ScheduledStep
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.ticks.bulk import without_collections
from cpfjsp.model.ticks.timeline import times_of
from cpfjsp.model.values import Number
from cpfjsp.model.words import step_words
from cpfjsp.solvers import engine
from cpfjsp.solvers.task import Options, Restrictions


class Situation:
    """`instance` is the given plant, amended where it contradicts the past if `amend` allows that."""

    def __init__(
        self,
        instance: Instance,
        present: Present,
        redo: Iterable[str | StepKey] = (),
        amend: bool = True,
        changeovers_from_now: bool = False,
        facts: Facts | None = None,
    ) -> None:
        """Without `facts`, every finished step keeps its end, even where the plant now gives it another."""
        previous = present.previous or instance
        require_related(previous, instance, present.schedule)
        self.old, self.now = old, now = _on_the_grid(instance, present.schedule, present.now)
        facts = facts or Facts(ended={key(row) for row in old.steps if row.end <= now})
        with without_collections():
            again = _steps_to_redo(instance, old, now, redo)
            instance, past, self.contradictions = reconcile(instance, old, now, again, amend, facts)
            past.abandoned = list(map(Steps(previous, past.abandoned, 0).spelt_out, past.abandoned))
            left = find_leftovers(instance, previous, past, present.leftovers)
            self.working = working_plant(instance, previous, past, left, old, now, changeovers_from_now)
        self.instance, self.past, self._changeovers_from_now = instance, past, changeovers_from_now
        self.fixed = past.kept | {key(row): row for row in self.working.placeholders}
        self.missed_deadlines = _missed_deadlines(instance, past)

    @classmethod
    def of(cls, instance: Instance, present: Present | None, amend: bool = False) -> "Situation":
        """A plant without a present stands at its beginning."""
        if not isinstance(present, Present | None):
            raise arguments.wrong_type("present", "a Present, such as that of a Replan", present)
        return cls(instance, present or Present(schedule=Schedule(steps=()), now=0), amend=amend)

    @cached_property
    def reference(self) -> Schedule:
        """The steps that could stay where they were."""
        plant, again = plant_of(self.instance), {key(rerun.old) for rerun in self.past.rerun}
        rows = (row for row in self.old.steps if plant.task(*key(row)) and key(row) not in again)
        return Schedule(steps=tuple(rows))

    def limits(self, locked: Iterable[ScheduledStep] = (), reference: Schedule | None = None) -> Restrictions:
        return Restrictions(pinned=(*self.fixed.values(), *locked), now=self.now, reference=reference)

    def with_the_past(self, schedule: Schedule) -> Schedule:
        return Schedule(steps=tuple(({key(row): row for row in schedule.steps} | self.fixed).values()))

    def admits(self, schedule: Schedule) -> bool:
        """Whether it leaves the past as it is. Only the checker says whether it is valid."""
        return all(
            (row.machine, row.start) == (kept.machine, kept.start)
            if (kept := self.fixed.get(key(row)))
            else row.start >= self.now
            for row in schedule.steps
        )

    def for_the_solver(self, options: Options) -> Options:
        """The solver plans the working plant, whose schedules also have placeholders."""
        start, show = options.warm_start, options.on_schedule
        return replace(
            options,
            warm_start=self.with_the_past(start) if isinstance(start, Schedule) else start,
            on_schedule=show and (lambda schedule: show(self.working.without_placeholders(schedule))),
        )

    def refusal(self, goal: Objective, options: Options) -> Result | None:
        """The result, if what has happened leaves no schedule."""
        if (conflict := self.missed_deadlines) is None:
            return None
        return Result(
            status="infeasible", method=options.method, minimised=str(goal), seconds=0, conflict=conflict
        )

    def search(self, goal: Objective, options: Options, limits: Restrictions | None = None) -> Result:
        """A result for the working plant. `limits` must come from `self.limits`."""
        return self.refusal(goal, options) or engine.run(
            self.working.instance, goal, self.for_the_solver(options), limits or self.limits()
        )

    def real(self, found: Result, limits: Restrictions | None = None) -> Result:
        """A checked and explained result for `instance`, from one for the working plant."""
        return for_the_real_plant(found, self.instance, self.working, limits or self.limits())

    def solve(self, goal: Objective, options: Options, limits: Restrictions | None = None) -> Result:
        return self.real(self.search(goal, options, limits), limits)

    def notes(self, result: Result) -> list[str]:
        instance, past, working = self.instance, self.past, self.working
        notes = [*words.still_running(instance, past, self.now), *working.notes]
        notes += [*words.new_ends(instance, self.old, past), *words.amended(self.contradictions)]
        if result.schedule is not None:
            only = working.unguarded if self._changeovers_from_now else None
            notes += words.cleaned_in_the_past(instance, self.old, result.schedule, self.now, only)
        if result.conflict and not self.missed_deadlines:
            notes += words.not_really_down(instance, working, result.conflict)
        return notes


def _on_the_grid(instance: Instance, old: Schedule, now: Number) -> tuple[Schedule, Number]:
    """Times that compare as their ticks do. A plant with a `resolution` goes on at its next tick."""
    if instance.resolution is not None and not (grid := plant_of(instance, times_of(old)).grid).has(now):
        now = grid.time(math.ceil(now * grid.scale))
    steps = Steps(instance, old.steps, now)
    return Schedule(steps=tuple(map(steps.spelt_out, old.steps))), steps.time(steps.now)


def require_related(previous: Instance, instance: Instance, old: Schedule) -> None:
    for (order, step), count in Counter(map(key, old.steps)).items():
        if count > 1:
            name = step_words(instance, order, step)
            raise InputError(f"the schedule lists {name} {count} times. Keep one row")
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
                lock = Lock.model_construct(order=entry or "?")
            case (str() as order, int() as step) if order and step >= 1:
                lock = Lock.model_construct(order=order, step=step)
            case _:
                raise arguments.wrong_type("each of redo", "an order's name or an (order, step) pair", entry)
        if not (started := {key(row) for row in matching(instance, old, lock) if row.start < now}):
            name = lock.order if lock.step is None else step_words(instance, str(lock.order), lock.step)
            raise InputError(f"{name} has not started, so it cannot be run again")
        if lock.step is None:  # its other steps follow from these
            tasks = plant_of(instance).tasks
            started &= {
                (order, task.number) for order, _ in started for task in tasks[order] if not task.after
            }
        steps |= started
    return steps


def _missed_deadlines(instance: Instance, past: Past) -> Conflict | None:
    """Deadlines that started steps have already broken, whatever comes next."""
    plant, rules = plant_of(instance), {}
    latest = {row.order: row for row in sorted(past.kept.values(), key=lambda row: (row.end, row.step))}
    for order in instance.orders:
        last, ticks = latest.get(order.name), plant.deadline(order)
        if last and ticks is not None and last.end > plant.grid.time(ticks):
            end, deadline = time_text(instance, last.end), time_text(instance, plant.grid.time(ticks))
            rules[order.name] = (
                f"{label(instance, last)} has started and ends at {end}, but its deadline is {deadline}"
            )
    return (
        Conflict(orders=tuple(rules), rules=tuple(rules.values()), solvable_with_due_dates=False)
        if rules
        else None
    )
