"""Writes what really happened into the schedule that was being carried out."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from cpfjsp.analysis.names import some, unknown
from cpfjsp.analysis.replan.past.reading import Facts
from cpfjsp.analysis.replan.steps import Kept, StepKey, Steps, in_running_order, key
from cpfjsp.errors import InputError, Problem
from cpfjsp.model import Instance, Schedule, ScheduledStep
from cpfjsp.model.schedule import Actual
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.values import UNIT_SECONDS, Number, plain
from cpfjsp.model.words import step_words

_MOST_REPORTED = 12


@dataclass
class Record:
    """The old schedule with the actual times. Steps that are `starting` do so at this very moment."""

    schedule: Schedule
    facts: Facts = field(default_factory=Facts)
    starting: list[StepKey] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def as_it_happened(
    instance: Instance, old: Schedule, now: Number, actuals: list[Actual], as_planned_until: Number
) -> Record:
    """A step that is not listed went as planned only if it was to start before `as_planned_until`, or if a
    step that follows it has started.
    """
    actuals = [_to_the_second(instance, actual, now) for actual in actuals]
    times = [time for actual in actuals for time in (actual.start, actual.end) if time is not None]
    writer = _Writer(Steps(instance, old.steps, now, *times), old)
    for actual in actuals:
        writer.enter(actual)
    writer.raise_problems()
    writer.judge_the_unlisted(as_planned_until)
    writer.raise_problems()
    return writer.finish()


def _a_year(instance: Instance) -> float:
    """Order systems write the year 9999 for a step that is still open."""
    return 366 * UNIT_SECONDS["day"] / UNIT_SECONDS[instance.time_unit or "second"]


def _to_the_second(instance: Instance, actual: Actual, now: Number) -> Actual:
    """A machine with a speed has no finer lengths. Without a unit, it is to the thousandth."""
    grid = plant_of(instance).grid
    if instance.resolution is not None:
        return actual

    def rounded(time: Number | None) -> Number | None:
        if time is None or grid.has(time):
            return time
        near = round(Fraction(time) / grid.resolution) * grid.resolution
        return plain(near - grid.resolution if time <= now < plain(near) else near)

    return actual.model_copy(update={"start": rounded(actual.start), "end": rounded(actual.end)})


class _Writer:
    def __init__(self, steps: Steps, old: Schedule) -> None:
        self.steps, self.instance, self.now = steps, steps.instance, steps.time(steps.now)
        self.rows: Kept = {key(row): row for row in old.steps}
        self.machines = [machine.name for machine in self.instance.machines]
        self.listed: set[StepKey] = set()
        self.facts, self.problems = Facts(), list[Problem]()
        self.queues: dict[str, list[ScheduledStep]] = defaultdict(list)  # what was reported on each machine
        self.remarks: dict[str, list[str]] = defaultdict(list)  # the steps that each note is about

    def enter(self, actual: Actual) -> None:
        name = actual.order, actual.step
        if fault := self._fault(actual):
            self.problems.append(Problem(fault, table="actuals"))
        elif name not in self.steps.tasks:
            self._remark(
                "These actuals are for steps that the plant no longer plans, and were left out", name
            )
        elif actual.start is None:
            self.facts.unstarted[name] = "has not started"
        else:
            self.rows[name] = row = self._row(actual, actual.start)
            self.facts.started.add(name)
            if not self.steps.plant.machines[row.machine].unlimited:
                self.queues[row.machine].append(row)
            if actual.end is not None and row.end <= self.now:
                self.problems += self._downtime(row)
        self.listed.add(name)

    def judge_the_unlisted(self, as_planned_until: Number) -> None:
        implied = self._implied()
        for row in in_running_order(self.rows.values()):
            name = key(row)
            if name in self.listed or name not in self.steps.tasks or row.start >= self.now:
                continue
            if name not in implied and row.start >= as_planned_until:
                self.facts.unstarted[name] = "is not in the actuals, so it has not started"
            elif obstacle := self._obstacle(row):
                self.facts.unstarted[name] = f"cannot have gone as planned, as {obstacle}"
            elif row.start >= as_planned_until:
                self._remark(
                    "These steps are not in the actuals, but must have run, so they count as planned", name
                )
        for name, later in implied.items():
            own = self.rows.get(name)
            if own is None or name in self.facts.unstarted or self._holds_up(own, later):
                step = step_words(self.instance, *name)
                cause = f"{self.steps.label(later)} has started, so {step} must have run before it"
                self.problems.append(Problem(cause, table="actuals", remedy="Give its actual start and end"))

    def raise_problems(self) -> None:
        if (more := len(self.problems) - _MOST_REPORTED) > 0:
            self.problems[_MOST_REPORTED:] = [Problem(f"and {more} more")]
        if self.problems:
            raise InputError(self.problems)

    def finish(self) -> Record:
        starting = [name for name in sorted(self.facts.started) if self.rows[name].start == self.now]
        notes = [f"{remark}: {some(names)}." for remark, names in self.remarks.items()]
        return Record(Schedule(steps=tuple(self.rows.values())), self.facts, starting, notes)

    def _fault(self, actual: Actual) -> str | None:
        name, orders = (actual.order, actual.step), self.steps.plant.orders
        words, planned = step_words(self.instance, *name), self.rows.get(name)
        if name in self.listed:
            return f"{words} is listed twice. Keep one row"
        if planned is None and actual.order not in orders:
            return str(unknown("order", actual.order, orders))
        if planned is None and actual.step > len(self.instance.recipes()[orders[actual.order].product]):
            return f"{actual.order} has no step {actual.step}"
        if actual.start is None or name not in self.steps.tasks:
            return None
        if actual.machine is None and planned is None:
            return f"{words} needs a machine, since the schedule does not have it"
        if actual.machine not in (None, planned and planned.machine, *self.machines):
            return str(unknown("machine", str(actual.machine), self.machines))
        if not 0 <= actual.start <= self.now:
            edge = f"before the plan's start, {self.steps.moment(0)}"
            edge = (
                edge if actual.start < 0 else f"after the time of replanning, {self.steps.moment(self.now)}"
            )
            return f"{words} started at {self.steps.moment(actual.start)}, which is {edge}"
        if actual.end is not None and actual.end > self.now + _a_year(self.instance):
            late = f"{words} ends more than a year after the time of replanning"
            return f"{late}. Leave its end empty if it is still running"
        return None

    def _row(self, actual: Actual, start: Number) -> ScheduledStep:
        steps, name = self.steps, (actual.order, actual.step)
        planned, start = self.rows.get(name), self._on_a_tick(name, start)
        machine = actual.machine or self.rows[name].machine
        needs = planned.needs if planned and planned.machine == machine else None
        row = ScheduledStep(order=name[0], step=name[1], machine=machine, start=start, end=start, needs=needs)
        if planned and (planned.machine, planned.start) == (machine, start):
            row = planned
        if actual.end is not None:
            self.facts.ended.add(name)
            return row.model_copy(update={"end": self._on_a_tick(name, actual.end)})
        option = steps.way(row) or steps.tasks[name].options[0]
        row = steps.retimed(row.model_copy(update={"end": steps.time(steps.ticks(start) + option.length)}))
        if row.end >= self.now:
            return row
        self.facts.ended.add(name)
        self._remark(
            "These steps are overdue and have no end in the actuals, so they count as ending now", name
        )
        return row.model_copy(update={"end": self.now})

    def _on_a_tick(self, name: StepKey, time: Number) -> Number:
        """A plant with a `resolution` can have no lengths between its ticks."""
        if (ticks := self.steps.typable(given := self.steps.ticks(time))) != given:
            self._remark("These actual times were rounded down to the plant's resolution", name)
        return self.steps.time(ticks)

    def _downtime(self, row: ScheduledStep) -> Iterator[Problem]:
        """The replan would have a finished step done again."""
        steps = self.steps
        for name in (row.machine, *(name for name, _ in steps.needs(row))):
            if down := steps.plant.calendar(name).first_downtime(
                steps.ticks(row.start), steps.ticks(row.end)
            ):
                ran = f"{steps.label(row)} ran until {steps.moment(row.end)}"
                cause = f"{ran}, but {name} is down from {steps.moment(steps.time(down[0]))}"
                remedy = "Correct the downtime, or leave the end empty if the step was cut off"
                yield Problem(cause, table="actuals", remedy=remedy)

    def _implied(self) -> dict[StepKey, ScheduledStep]:
        """Steps with no actual start that must have run, each with the first step that waited for it."""
        implied: dict[StepKey, ScheduledStep] = {}
        waiting = [self.rows[name] for name in sorted(self.facts.started)]
        while waiting:
            later = waiting.pop()
            before = self.steps.predecessors(key(later))
            for name in (name for name in before if name not in self.facts.started):
                if name not in implied and name in self.rows:
                    waiting.append(self.rows[name])
                implied[name] = min(later, implied.get(name, later), key=lambda row: row.start)
        return implied

    def _obstacle(self, row: ScheduledStep) -> str | None:
        for other in self.queues[row.machine]:
            if other.start < row.end and row.start < other.end:
                return f"{self.steps.label(other)} was on {row.machine} then"
        for name in self.steps.predecessors(key(row)):
            if name in self.facts.started and self._holds_up(self.rows[name], row):
                return f"{self.steps.label(self.rows[name])} had not finished"
        return None

    def _holds_up(self, earlier: ScheduledStep, later: ScheduledStep) -> bool:
        steps, end = self.steps, self.steps.ticks(earlier.end)
        ready = min(end, steps.passes_on(earlier)) if earlier.order == later.order else end
        return ready > steps.ticks(later.start)

    def _remark(self, remark: str, name: StepKey) -> None:
        self.remarks[remark].append(step_words(self.instance, *name))
