"""The changeovers that one machine has ahead of it, given what has gone by."""

from typing import Literal

from cpfjsp.analysis.replan.steps import Steps, key
from cpfjsp.model import ScheduledStep
from cpfjsp.model.parts import FORBIDDEN
from cpfjsp.model.ticks import Task
from cpfjsp.model.ticks.changeovers import ChangeoverTable

Length = int | Literal["forbidden"]  # of a changeover, in ticks
Lengths = dict[str, Length]  # to each family


def worse(one: Length, other: Length) -> Length:
    return FORBIDDEN if isinstance(one, str) or isinstance(other, str) else max(one, other)


class Cleaning:
    """`planned` are the machine's rows in the old schedule, in running order. Times are in ticks.

    `setups` has the longest set-up of each family that has one on the machine.
    """

    def __init__(
        self,
        steps: Steps,
        machine: str,
        families: list[str],
        planned: list[ScheduledStep],
        setups: dict[str, int],
    ) -> None:
        self.steps, self.plant, self.machine = steps, steps.plant, machine
        self.families, self.planned, self.setups = families, planned, setups
        self.crew = self.plant.machines[machine].changeover_needs
        self.calendar = self.plant.calendar(machine, self.crew)
        self.now = steps.typable(steps.now)

    def listed(self, old: str | None, table: ChangeoverTable | None = None) -> Lengths:
        """From the plant's own table, or from another `table` whose times are on the grid."""
        between = (table or self.plant.changeovers).between
        up = self.steps.up if table else self.plant.grid.up
        times = ((new, between(self.machine, old, new)) for new in self.families)
        return {new: FORBIDDEN if isinstance(time, str) else up(time) for new, time in times}

    def with_setups(self, lengths: Lengths) -> Lengths:
        return {new: worse(length, self.setups.get(new, 0)) for new, length in lengths.items()}

    def after_unknown(self, until: int) -> Lengths:
        """The longest changeovers, but for the old schedule's next step no more than the gap before it."""
        named = {
            name for row in self.plant.instance.changeovers for name in (row.from_product, row.to_product)
        }
        alike = [family for family in self.families if family not in named][:2]  # two speak for all of them
        tables = [self.listed(old) for old in self.families if old in named or old in alike]
        longest = {
            new: max((time for table in tables if not isinstance(time := table[new], str)), default=0)
            for new in self.families
        }
        if coming := self._next(max(until, self.steps.now)):
            row, task = coming
            gap = self.calendar.on_shift(until, self.steps.ticks(row.start))
            longest[task.family] = min(longest[task.family], self.steps.typable(gap))
        return dict(longest)

    def unfinished(self, lengths: Lengths, free: int, until: int) -> Lengths:
        """What is left after `until` of changeovers that the checker starts at `free`.

        Where a crew does them, the checker must find them whole inside those that the solver places.
        """
        if self.crew:
            return lengths
        left = {
            own: self._part_after(free, own, until) for own in set(lengths.values()) if isinstance(own, int)
        }
        return {new: left[length] if isinstance(length, int) else length for new, length in lengths.items()}

    def from_now(self, needed: Lengths, free: int) -> tuple[Lengths, int]:
        """The changeovers that remain, and the time from which they may be done.

        Only the one that the old schedule had next is under way, as far as that schedule needs.
        """
        if not (coming := self._next(self.steps.now)):
            return needed, self.now
        row, task = coming
        listed, option = needed[task.family], self.steps.way(row)
        length = worse(listed, option.setup if option else 0)
        if isinstance(length, str) or not length:
            return needed, self.now
        if not (self.setups or self.crew):
            return {**needed, task.family: self._rest(row, length, free)}, self.now
        # A set-up cannot be shortened, and a crew must be seen at work. So that changeover keeps its start,
        # and all others grow by the time that has gone by since.
        begun = max(free, self._begins(row, length))
        if begun >= self.now:
            return needed, self.now
        gone_by, whole = self.calendar.on_shift(begun, self.now), self.with_setups(needed)
        grown = {new: own + gone_by if isinstance(own, int) and own else own for new, own in whole.items()}
        return {**grown, task.family: listed}, begun

    def begun_without_setup(self, last: Task | None) -> int | None:
        """If the next planned step is spared its set-up: when its changeover began, or else now."""
        if not (coming := self._next(self.steps.now)) or (option := self.steps.way(coming[0])) is None:
            return None
        length = self.plant.changeover(last, coming[1], option)
        if length is None or length >= option.setup:
            return None
        return min(self.now, self._begins(coming[0], length)) if length else self.now

    def _rest(self, row: ScheduledStep, length: int, free: int) -> int:
        calendar, start = self.calendar, self.steps.ticks(row.start)
        rest = self.steps.typable(min(length, calendar.on_shift(self.now, start)))
        fits = not rest or calendar.finish(calendar.earliest_start(self.now, rest), rest) <= start
        return rest if fits else self._part_after(free, length, self.now)

    def _part_after(self, free: int, length: int, until: int) -> int:
        start = self.calendar.earliest_start(free, length)
        return max(0, length - self.calendar.on_shift(start, until)) if start < until else length

    def _begins(self, row: ScheduledStep, length: int) -> int:
        """When the changeover before a planned step starts: where the row has it, or else at the latest."""
        latest = self.calendar.latest_start(self.steps.ticks(row.start), length)
        given = latest if row.changeover_start is None else self.steps.ticks(row.changeover_start)
        return self.steps.typable(min(given, latest))

    def _next(self, ticks: int) -> tuple[ScheduledStep, Task] | None:
        """The old schedule's first step from then on, if the plant still has it."""
        time = self.steps.time(ticks)
        row = next((row for row in self.planned if row.start >= time), None)
        return (row, self.steps.tasks[key(row)]) if row and key(row) in self.steps.tasks else None
