"""Sorts the steps that an old schedule has as started into those that stand and those that must run again."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from cpfjsp.analysis.replan.results import Rerun
from cpfjsp.analysis.replan.steps import Kept, StepKey, Steps, in_running_order, key
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Schedule, ScheduledStep
from cpfjsp.model.ticks.calendar import FOREVER
from cpfjsp.model.values import Number

Verdicts = dict[StepKey, str]  # steps, each with the words for what becomes of it


@dataclass
class Past:
    """`abandoned` steps occupied their machine, up to their `end`, but are no part of the new schedule."""

    kept: Kept = field(default_factory=dict)
    rerun: list[Rerun] = field(default_factory=list)
    abandoned: list[ScheduledStep] = field(default_factory=list)


@dataclass
class Facts:
    """What is known of the schedule's rows beyond doubt, whatever the plant says."""

    started: set[StepKey] = field(default_factory=set)
    ended: set[StepKey] = field(default_factory=set)  # these keep the end that their row has
    unstarted: Verdicts = field(default_factory=dict)


def read_past(
    instance: Instance, schedule: Schedule, now: Number, redo: set[StepKey], machines: set[str], facts: Facts
) -> Past:
    """A finished step keeps its recorded end, and a running or paused one takes the plant's length.

    Only `machines` can still work. An amended plant may have others, for the steps that have finished there.
    """
    rows = [row for row in schedule.steps if row.start < now]
    steps = Steps(instance, rows, now)
    started = _predecessors_first(steps, in_running_order(rows))
    again, blocked = dict.fromkeys(redo, "is run again, as asked"), dict(facts.unstarted)
    while True:
        reader = _Reader(steps, machines, started, again, blocked, facts)
        if stuck := dict(reader.blocked_steps()):
            blocked |= stuck
        # Giving up one batch may free a machine for another, so those that queue go one at a time.
        elif lost := dict(reader.lost_batches({})) or dict(islice(reader.lost_batches(reader.busy), 1)):
            again |= lost
        else:
            return reader.past


def _predecessors_first(steps: Steps, rows: list[ScheduledStep]) -> list[ScheduledStep]:
    """Running order, mended where a step starts at the same instant as one that it follows."""
    waiting, ordered = {key(row): row for row in rows}, []

    def visit(row: ScheduledStep) -> None:
        del waiting[key(row)]
        for name in steps.predecessors(key(row)) if key(row) in steps.tasks else ():
            if name in waiting and waiting[name].start == row.start:
                visit(waiting[name])
        ordered.append(row)

    for row in rows:
        if key(row) in waiting:
            visit(row)
    return ordered


class _Reader:
    def __init__(
        self,
        steps: Steps,
        machines: set[str],
        started: list[ScheduledStep],
        again: Verdicts,
        blocked: Verdicts,
        facts: Facts,
    ) -> None:
        self.steps, self.plant, self.again, self.blocked = steps, steps.plant, again, blocked
        self.now = steps.time(steps.now)
        self.machines, self.facts = machines, facts
        self.started = {key(row): row for row in started}
        self.overrunning = self._overrunning(started)
        self.past = Past()
        self.unstarted: set[StepKey] = set()
        self.cut_off: dict[StepKey, Number] = {}  # with the time at which their work stopped
        self.redone: set[StepKey] = set()
        self.blocking: dict[str, ScheduledStep] = {}  # by machine, a step that is overrunning
        self.queues: dict[str, list[ScheduledStep]] = {name: [] for name in self.plant.machines}
        self.busy: dict[str, int] = {}  # by machine, the end of what has started
        for row in started:
            self._place(row)

    def blocked_steps(self) -> Iterator[tuple[StepKey, str]]:
        """Steps on a machine that still holds a batch, because the batch's next step never started."""
        for holder, later in self._holders():
            if not self.unstarted.isdisjoint(self.steps.followers[key(holder)]):
                batch = f"the batch of {self.steps.label(holder)}"
                cause = f"cannot have started, as {batch} is still in {holder.machine}"
                yield from ((key(row), cause) for row in later if key(row) not in self.facts.started)

    def lost_batches(self, busy: Mapping[str, int]) -> Iterator[tuple[StepKey, str]]:
        """Kept steps whose batch has no place, or waits too long for machines that are closed or `busy`."""
        for holder, later in self._holders():
            gone = (name in self.cut_off or name in self.redone for name in self.steps.followers[key(holder)])
            if later and any(gone):
                yield key(holder), f"is run again, as its batch cannot go back into {holder.machine}"
        for name, row in self.past.kept.items():
            task = self.steps.tasks[name]
            for follower in (
                self.steps.followers[name] if task.step.holds or task.max_wait is not None else ()
            ):
                if cause := self._loss(row, follower, busy):
                    yield name, f"is run again, as {cause}"

    def _holders(self) -> Iterator[tuple[ScheduledStep, list[ScheduledStep]]]:
        """Kept steps that hold a batch for a step that is not kept, each with what came after it there."""
        kept = self.past.kept
        for queue in self.queues.values():
            for at, row in enumerate(queue):
                holds = key(row) in kept and self.steps.tasks[key(row)].step.holds
                if holds and not all(name in kept for name in self.steps.followers[key(row)]):
                    yield row, queue[at + 1 :]

    def _loss(self, row: ScheduledStep, follower: StepKey, busy: Mapping[str, int]) -> str | None:
        steps, task, following = self.steps, self.steps.tasks[key(row)], self.steps.tasks[follower]
        start, end = steps.ticks(row.start), steps.ticks(row.end)
        if kept := self.past.kept.get(follower):
            soonest = steps.ticks(kept.start)
        else:
            ready = max(steps.now, end + task.min_wait)
            options = ((option, max(ready, busy.get(option.machine, 0))) for option in following.options)
            soonest = min(steps.earliest_start(following, option, free) for option, free in options)
        if soonest >= FOREVER:  # making the batch again would not help, and the solve says why
            return None
        if not kept and task.max_wait is not None and soonest > end + task.max_wait:
            start_text = steps.moment(steps.time(soonest))
            wait = f"its batch may wait only {steps.length(task.max_wait)}"
            return f"{wait} and {steps.within_order(follower)} cannot start before {start_text}"
        if task.step.holds and (down := self.plant.calendar(row.machine).first_downtime(start, soonest)):
            return (
                f"{row.machine} is down from {steps.moment(steps.time(down[0]))} with the batch still in it"
            )
        if task.step.holds and not kept and row.machine not in self.machines:
            return f"{row.machine} is no longer in the plant, and the batch was still in it"
        return None

    def _place(self, old: ScheduledStep) -> None:
        name = key(old)
        is_open = (old.end > self.now or name in self.overrunning) and name not in self.facts.ended
        row = self.steps.retimed(old) if is_open else old
        before = self.steps.predecessors(name) if name in self.steps.tasks else []
        lost = next((other for other in before if other in self.redone or other in self.cut_off), None)
        if self._is_done(row):
            self._abandon(row, min(row.end, self.now))
        elif reason := self._never_started(row, before):
            self.unstarted.add(name)
            self._again(old, reason)
        elif breakdown := self._breakdown(row):
            self.cut_off[name] = min(breakdown[0], self.now)
            self._abandon(row, self.cut_off[name])
            self._again(old, f"is cut off, as {breakdown[1]}")
        elif name not in self.steps.tasks:
            self._abandon(row, row.end)
        elif row.machine not in self.machines and row.end > self.now:
            self.cut_off[name] = self.now
            self._again(old, f"is cut off, as {row.machine} is no longer in the plant")
        elif name in self.again or lost:
            self.redone.add(name)
            self._abandon(row, min(row.end, self.now))
            self._again(
                old, self.again.get(name) or f"is run again after {self._seen_from(row, lost or name)}"
            )
        else:
            self._keep(row)

    def _is_done(self, row: ScheduledStep) -> bool:
        return row.order in self.plant.orders and row.step < self.plant.orders[row.order].from_step

    def _overrunning(self, started: list[ScheduledStep]) -> set[StepKey]:
        """Steps that should have finished, but that the plant says are still running.

        That reading is safe only if the new lengths are about these very batches: no other order has
        their product and quantity, and no other finished step has changed.
        """
        known = self.facts.ended | self.facts.unstarted.keys()
        finished = (row for row in started if row.end <= self.now and key(row) not in known)
        changed = [new for row in finished if (new := self.steps.retimed(row)) is not row]
        kinds = {order.name: (order.product, order.quantity) for order in self.steps.instance.orders}
        demand = Counter(kinds.values())
        safe = all(demand[kinds[row.order]] == 1 and row.end >= self.now for row in changed)
        return set(map(key, changed)) if safe else set()

    def _never_started(self, row: ScheduledStep, before: list[StepKey]) -> str | None:
        if cause := self.blocked.get(key(row)):
            return cause
        for name in before or [(row.order, row.step - 1)] * (key(row) not in self.steps.tasks):
            if not self._had_passed_on(name, row):
                return f"cannot have started, as {self._seen_from(row, name)} had not finished"
        if blocker := self.blocking.get(row.machine):
            return f"cannot have started, as {self.steps.label(blocker)} is still running on {row.machine}"
        if (breakdown := self._breakdown(row)) and breakdown[0] <= row.start:
            return f"cannot have started, as {breakdown[1]}"
        return None

    def _had_passed_on(self, name: StepKey, row: ScheduledStep) -> bool:
        """Whether a step got far enough for `row` to start. It did if it ran as the schedule has it."""
        if name in self.unstarted:
            return False
        old = self.started.get(name)
        if old is None or not (name in self.cut_off or name in self.past.kept):
            return True
        overlaps = name[0] == row.order and row.start < old.end
        if name in self.cut_off:
            return overlaps and row.start < self.cut_off[name]
        kept = self.past.kept[name]
        if kept.end <= old.end or not overlaps:
            return name not in self.overrunning
        return self.steps.passes_on(kept) <= self.steps.ticks(row.start)

    def _breakdown(self, row: ScheduledStep) -> tuple[Number, str] | None:
        """When its machine, or something that it needs, first goes down while it runs."""
        steps = self.steps
        if not steps.instance.downtime:
            return None
        start, end = steps.ticks(row.start), steps.ticks(row.end)
        names = [row.machine, *(name for name, _ in steps.needs(row))]
        found = [(down[0], n) for n in names if (down := self.plant.calendar(n).first_downtime(start, end))]
        if not found:
            return None
        ticks, name = min(found)
        return steps.time(ticks), f"{name} is down from {self.steps.moment(steps.time(ticks))}"

    def _keep(self, row: ScheduledStep) -> None:
        for number in self.steps.tasks[key(row)].after:
            if (row.order, number) not in self.past.kept:
                steps = self.steps
                raise InputError(
                    f"the schedule starts {steps.label(row)} at {steps.moment(row.start)}, but not "
                    f"{steps.within_order((row.order, number))} before it. "
                    "Correct the schedule, or run the order again with --redo"
                )
        self.past.kept[key(row)] = row
        self._occupy(row)
        if key(row) in self.overrunning and not self.plant.machines[row.machine].unlimited:
            self.blocking[row.machine] = row

    def _abandon(self, row: ScheduledStep, until: Number) -> None:
        if row.machine in self.machines:
            self.past.abandoned.append(row.model_copy(update={"end": until}))
            self._occupy(self.past.abandoned[-1])

    def _occupy(self, row: ScheduledStep) -> None:
        if not self.plant.machines[row.machine].unlimited:
            self.queues[row.machine].append(row)
            self.busy[row.machine] = self.steps.ticks(row.end)

    def _again(self, old: ScheduledStep, reason: str) -> None:
        if key(old) in self.steps.tasks:
            self.past.rerun.append(Rerun(old=old, reason=reason, name=self.steps.tasks[key(old)].step.name))

    def _seen_from(self, row: ScheduledStep, name: StepKey) -> str:
        return self.steps.within_order(name) if name[0] == row.order else f"order {name[0]}"
