"""The disjunctive graph of a valid schedule, with every machine's sequence decided, in whole ticks."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from cpfjsp.model.explanation import Cause
from cpfjsp.model.parts import OffShift
from cpfjsp.model.ticks import Calendar, Slot, Timeline

NO_STEP = -1  # stands for whatever holds up a step and is not a step itself
NEVER_TIGHT = -1  # as the time that an arc demands

# From the start of an arc's head, the latest end of its tail.
Limit = Callable[[int], int]
# Its tail, the start that it now demands of its head, and why. Without a limit, that start lies a fixed time
# after the tail's end. It is a plain tuple, since a large plant has half a million.
Arc = tuple[int, int, Cause, Limit | None]


class Work(NamedTuple):
    """A node that shifts or downtime can get in the way of."""

    calendar: Calendar
    length: int
    off_shift: OffShift


class DisjunctiveGraph:
    """An arc leads to a node that its tail can hold up. Waiting limits and holds can close circles.

    The first nodes are the steps, by their rank. A changeover is only the length of an arc, unless it has to
    heed a calendar or needs a crew. Then it is a node too.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.plant = timeline, timeline.plant
        self.steps = steps = timeline.ranked
        self.starts, self.ends = [slot.start for slot in steps], [slot.end for slot in steps]
        self.makespan = max(self.ends)
        self.sooner = [start - 1 for start in self.starts]  # the last start before its own that would fit
        self.work: dict[int, Work] = {}
        self.arcs: list[list[Arc]] = [[] for _ in steps]  # by head
        self.changeovers: dict[int, int] = {}  # from a step to the node of the changeover before it
        for slot in steps:
            if not slot.calendar.is_always_open:
                self._heed(slot.rank, Work(slot.calendar, slot.option.length, slot.task.off_shift))
        self._link_recipes()
        self._link_parts()
        self._link_machines()

    def end(self, at: int, start: int) -> int:
        """When the node would end if it began at `start`."""
        if work := self.work.get(at):
            return work.calendar.end(start, work.length, work.off_shift)
        return start + self.ends[at] - self.starts[at]

    def end_for_start(self, at: int, start: int) -> int:
        """The latest end of a node that begins by `start`, which may be off shift."""
        return self.end(at, start + 1) - 1

    def _heed(self, at: int, work: Work) -> None:
        self.work[at] = work
        self.sooner[at] = max(-1, work.calendar.latest_start(self.ends[at] - 1, work.length, work.off_shift))

    def _link_recipes(self) -> None:
        steps = self.steps
        for slot, arcs in zip(steps, self.arcs, strict=True):
            task = slot.task
            for number in task.after:
                earlier = steps[slot.rank + number - task.number]
                rule, option = earlier.task, earlier.option
                if option.lead == option.length:
                    arcs.append((earlier.rank, earlier.end + rule.min_wait, "recipe", None))
                else:
                    self._link_overlap(earlier, slot)
                if rule.max_wait is not None:
                    self._link_waiting_limit(earlier.rank, slot.rank, rule.max_wait)

    def _link_overlap(self, earlier: Slot, slot: Slot) -> None:
        wait, (_, length, lead, _, _) = earlier.task.min_wait, earlier.option

        def limit(start: int) -> int:
            if lead:
                led = earlier.calendar.end(start - wait, length - lead, earlier.task.off_shift)
            else:
                led = self.end_for_start(earlier.rank, start - wait)
            return min(led, self.end(slot.rank, start) - wait)

        ready = max(earlier.passes_on + wait, self._start_to_end_from(slot.rank, earlier.end + wait))
        self.arcs[slot.rank].append((earlier.rank, ready, "overlap", limit))

    def _link_waiting_limit(self, earlier: int, later: int, most: int) -> None:
        def limit(start: int) -> int:
            return self.end_for_start(later, self.end(earlier, start) + most)

        ready = self._start_to_end_from(earlier, self.starts[later] - most)
        self.arcs[earlier].append((later, ready, "max_wait", limit))

    def _start_to_end_from(self, at: int, end: int) -> int:
        """What a demand on a node's end asks of its start: to stay, or nothing."""
        sooner = self.sooner[at]
        return self.starts[at] if sooner >= 0 and self.end(at, sooner) < end else NEVER_TIGHT

    def _link_parts(self) -> None:
        orders = self.timeline.orders
        for order in self.plant.instance.orders:
            if order.after:
                parts = [slot for name in order.after for slot in _last_steps(orders[name])]
                for slot in orders[order.name].values():
                    if not slot.task.after:
                        self.arcs[slot.rank] += [(part.rank, part.end, "part", None) for part in parts]

    def _link_machines(self) -> None:
        machines = self.plant.machines.values()
        calendars = {own.name: self.plant.calendar(own.name, own.changeover_needs) for own in machines}
        with_nodes = {
            own.name for own in machines if own.changeover_needs or not calendars[own.name].is_always_open
        }
        holding = {slot.rank for slot in self.steps if slot.task.step.holds}
        for slot in self.steps:
            previous, head, gap = slot.previous, slot.rank, slot.changeover
            cause: Cause = "machine"
            if gap:
                cause = "setup" if gap == slot.option.setup else "changeover"
                if (machine := slot.option.machine) in with_nodes:
                    head, gap, cause = self._add_changeover(slot, calendars[machine], cause), 0, "machine"
            if previous is None:
                if slot.changeover:
                    self.arcs[head].append((NO_STEP, gap, cause, None))
                continue
            self.arcs[head].append((previous.rank, previous.end + gap, cause, None))
            if previous.rank in holding:
                self._link_stay(previous, head, gap)
            if slot.start == slot.end and previous.start == previous.end and not slot.changeover:
                self._keep_in_sequence(previous, slot)

    def _add_changeover(self, slot: Slot, calendar: Calendar, cause: Cause) -> int:
        """Without a crew it may lie anywhere, so it is taken to be as early as it can."""
        has_crew = self.plant.machines[slot.option.machine].changeover_needs
        free = slot.previous.leaves if slot.previous else 0
        start = slot.changeover_start if has_crew else calendar.earliest_start(free, slot.changeover)
        at = self.changeovers[slot.rank] = len(self.starts)
        self.starts.append(start)
        self.ends.append(calendar.finish(start, slot.changeover))
        self.sooner.append(start - 1)
        self.arcs.append([])
        self._heed(at, Work(calendar, slot.changeover, "pause"))
        self.arcs[slot.rank].append((at, self.ends[at], cause, None))
        return at

    def _link_stay(self, held: Slot, head: int, gap: int) -> None:
        for follower in self.timeline.followers(held):
            if follower.rank != head:
                ready = follower.start + gap if follower.start > held.end else NEVER_TIGHT
                self.arcs[head].append((follower.rank, ready, "holds", self._starts_before(follower, gap)))

    def _keep_in_sequence(self, previous: Slot, slot: Slot) -> None:
        """Steps of no length at one instant count as running by rank, which can mean other changeovers."""
        if previous.rank < slot.rank or not self._has_changeovers:
            return
        if previous.start < slot.start:
            arc: Arc = previous.rank, previous.start + 1, "machine", None
        else:  # only its stay tells them apart, so it must keep that
            arc = slot.rank, NEVER_TIGHT, "machine", lambda _: slot.end
        self.arcs[slot.rank].append(arc)

    def _starts_before(self, tail: Slot, gap: int) -> Limit:
        return lambda start: self.end_for_start(tail.rank, start - gap)

    @cached_property
    def _has_changeovers(self) -> bool:
        return bool(self.plant.instance.changeovers) or any(slot.option.setup for slot in self.steps)


def _last_steps(order: dict[int, Slot]) -> list[Slot]:
    followed = {number for slot in order.values() for number in slot.task.after}
    return [slot for number, slot in order.items() if number not in followed]
