"""The variables of the steps: in which way each runs, and when it starts, ends and leaves its machine."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar

from cpfjsp.cp.base import Expression, HintedModel, Switches, total
from cpfjsp.cp.calendars import Work, place
from cpfjsp.cp.neighbourhood import Neighbourhood
from metaheuristics.core.plan import leave_times
from metaheuristics.core.rules import DOWNTIME, SHIFTS
from metaheuristics.core.shop import NONE, Ints, Shop, by_step


class Way(NamedTuple):
    """A record of `Shop.ways` in plain ints, which are faster one at a time."""

    machine: int
    length: int
    table: int
    setup: int
    lead: int
    calendar: int
    first_need: int
    stop_need: int
    number: int


class Mode(NamedTuple):
    """A way, and the clock time that it takes."""

    way: Way
    span: int
    taken: IntVar


class Variables(HintedModel):
    """For each kept step."""

    def __init__(self, shop: Shop, hood: Neighbourhood, switches: Switches | None = None) -> None:
        super().__init__(hood.plan is not None, switches)
        self.shop, self.hood, self.plan = shop, hood, hood.plan
        # Lists, since numpy's scalars are slow one at a time.
        self.earliest: list[int] = hood.earliest.tolist()
        self.latest: list[int] = hood.latest.tolist()
        plan, unknown = self.plan, [0] * shop.steps
        self.planned_way: list[int] = plan.way.tolist() if plan else [NONE] * shop.steps
        self.planned_machine: list[int] = plan.machine.tolist() if plan else unknown
        self.planned_start: list[int] = plan.start.tolist() if plan else unknown
        self.planned_end: list[int] = plan.end.tolist() if plan else unknown
        self.planned_leave: list[int] = leave_times(shop, plan.start, plan.end).tolist() if plan else unknown

        self.start: dict[int, IntVar] = {}
        self.end: dict[int, Expression] = {}
        self.ways: dict[int, dict[Way, IntVar]] = {}
        self.modes: dict[int, list[Mode]] = {}
        self.guests: dict[int, dict[int, list[Mode]]] = defaultdict(dict)  # by machine and step
        self.leaves: dict[
            int, IntVar
        ] = {}  # for the steps that hold their machine, once the recipes are added
        self.leaves_by: dict[int, int] = {}
        self.cleaning_start: dict[int, IntVar] = {}  # for the changeovers that have to be placed
        for step in np.flatnonzero(hood.kept).tolist():
            self._add_step(step)

    def _add_step(self, step: int) -> None:
        shop, planned = self.shop, self.planned_way[step]
        first, stop = (
            (shop.first_way[step], shop.stop_way[step]) if self.hood.free[step] else (planned, planned + 1)
        )
        ways = [Way(*own, number) for number, own in enumerate(shop.ways[first:stop].tolist(), int(first))]  # type: ignore[call-arg]
        shortest, earliest, latest = min(way.length for way in ways), self.earliest[step], self.latest[step]
        latest_start = min(latest - shortest, int(by_step(shop, "latest_start")[step]))
        start = self.start[step] = self.new_int(earliest, latest_start, self.planned_start[step])

        chosen = {way: self.new_bool(way.number == planned) if len(ways) > 1 else self.always for way in ways}
        if len(ways) > 1:
            self.model.add_exactly_one(chosen.values())
        self.ways[step] = chosen
        modes = self.modes[step] = [mode for way in ways for mode in self._modes(step, way)]
        for mode in modes:
            self.guests[mode.way.machine].setdefault(step, []).append(mode)
        least, most = (
            min((mode.span for mode in modes), default=0),
            max((mode.span for mode in modes), default=0),
        )
        if least == most:
            self.end[step] = start + least
            if least > shortest:
                self.model.add(start + least <= latest)
        else:
            end = self.end[step] = self.new_int(earliest + least, latest, self.planned_end[step])
            span = self.new_int(least, most, self.planned_end[step] - self.planned_start[step])
            self.model.add(span == total((mode.taken, mode.span) for mode in modes))
            self.model.new_interval_var(start, span, end, "")

    def _modes(self, step: int, way: Way) -> list[Mode]:
        taken = self.ways[step][way]
        if not self.shop.rules & (SHIFTS | DOWNTIME):
            return [Mode(way, way.length, taken)]
        off_shift = int(by_step(self.shop, "off_shift")[step])
        work = Work(way.calendar, way.length, off_shift, self.earliest[step], self.latest[step])
        hint = (
            self.planned_end[step] - self.planned_start[step]
            if way.number == self.planned_way[step]
            else None
        )
        return [Mode(way, *span) for span in place(self, self.shop, work, self.start[step], taken, hint)]

    def in_any(self, step: int, modes: Sequence[Mode]) -> IntVar:
        """Whether the step takes one of `modes`, which are all that some of its ways have."""
        ways = dict.fromkeys(mode.way for mode in modes)
        if len(ways) == len(self.ways[step]):
            return self.always
        hint = any(way.number == self.planned_way[step] for way in ways)
        return self.any_of([self.ways[step][way] for way in ways], hint)

    def interval(
        self, step: int, modes: Sequence[Mode], present: IntVar, until_it_leaves: bool = False
    ) -> IntervalVar:
        """The step's time, if it takes one of `modes`."""
        start, least, most = self.start[step], min(own.span for own in modes), max(own.span for own in modes)
        end, planned = self.end[step], self.planned_end[step]
        if until_it_leaves and step in self.leaves:
            end, planned, most = (
                self.leaves[step],
                self.planned_leave[step],
                self.leaves_by[step] - self.earliest[step],
            )
        elif least == most:
            return self.model.new_optional_fixed_size_interval_var(start, least, present, "")
        most = max(least, most)
        size = self.new_int(least, most, min(most, max(least, planned - self.planned_start[step])))
        return self.model.new_optional_interval_var(start, size, end, present, "")

    def read(self, values: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """By step, from the values of all variables: the way, start, end, and start of the changeover."""
        way, start, end = np.array([self.planned_way, self.planned_start, self.planned_end])
        cleaning_start = np.zeros_like(start)
        for step, variable in self.start.items():
            mode = next(mode for mode in self.modes[step] if values[mode.taken.index])
            way[step], start[step], end[step] = (
                mode.way.number,
                values[variable.index],
                values[variable.index] + mode.span,
            )
        for step, variable in self.cleaning_start.items():
            cleaning_start[step] = values[variable.index]
        return way, start, end, cleaning_start
