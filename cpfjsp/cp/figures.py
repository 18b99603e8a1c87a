"""Each figure as an expression over the model's variables, built only when the goal needs it.

An expression may overstate its figure but never understates it, which suits minimising and caps.
"""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpfjsp.cp.base import Expression, total
from cpfjsp.cp.calendars import time_on_shift
from cpfjsp.cp.machines import Item, MachineModel
from cpfjsp.cp.variables import Variables
from metaheuristics.core.goal import FIGURE_NAMES, MOVED
from metaheuristics.core.shop import (
    NEVER,
    NONE,
    Ints,
    by_step,
    inner_arcs,
    order_ends,
    order_starts,
    shifts_of,
    sinks,
)


class _End(NamedTuple):
    """Of an order."""

    time: Expression
    earliest: int
    latest: int
    planned: int
    due: int
    weight: int


class Figures:
    """`loads` holds each resource's work and capacity."""

    def __init__(
        self, variables: Variables, machines: list[MachineModel], loads: list[tuple[Expression, int]]
    ) -> None:
        self.variables, self.shop, self.hood = variables, variables.shop, variables.hood
        self.model, self.machines, self.loads = variables.model, machines, loads
        self.earliest_end = self.hood.earliest + by_step(self.shop, "shortest")
        self.sinks = np.flatnonzero(sinks(self.shop))

    def weighted(self, weights: Ints) -> Expression:
        return total(
            (getattr(self, name), w) for name, w in zip(FIGURE_NAMES, weights.tolist(), strict=True) if w
        )

    @cached_property
    def makespan(self) -> Expression:
        v, tail = self.variables, self.hood.tail
        makespan = v.new_int(int(self.earliest_end.max()), max(v.latest), max(v.planned_end))
        ends_order = set(self.sinks.tolist())
        for step, end in v.end.items():
            if step in ends_order or not self.hood.free[step]:
                self.model.add(makespan >= end + int(tail[step]))
        for machine in self.machines:
            self.model.add(makespan >= machine.busy_until())
        for work, capacity in self.loads:
            self.model.add(capacity * makespan >= work)
        return makespan

    def _by_order(self, steps: Ints) -> dict[int, list[int]]:
        own = defaultdict(list)
        for step, order in zip(steps.tolist(), self.shop.order_of[steps].tolist(), strict=True):
            own[order].append(step)
        return own

    @cached_property
    def _ends(self) -> list[_End]:
        """An end that does not depend on the variables is a constant, as in the plan."""
        v, shop, last = self.variables, self.shop, self._by_order(self.sinks)
        columns = (
            order_ends(shop, own) for own in (self.earliest_end, self.hood.latest, np.array(v.planned_end))
        )
        ends = []
        for order, (earliest, latest, planned, due, weight) in enumerate(
            np.stack([*columns, shop.due, shop.weight], 1).tolist()
        ):
            own, paths = [v.end[step] for step in last[order] if step in v.end], self.hood.exits.get(order)
            time = (
                own[0] if len(own) == 1 else v.new_int(earliest, latest, planned) if own or paths else planned
            )
            if len(own) > 1:
                self.model.add_max_equality(time, own)
            for source, length in paths or ():
                self.model.add(time >= v.end[source] + length)
            ends.append(_End(time, earliest, latest, planned, due, weight))
        return ends

    def _excess(self, value: Expression, most: int, planned: int) -> Expression:
        """max(0, value), for a value of at most `most`."""
        if isinstance(value, int) or most <= 0:
            return max(0, planned) * (most > 0)
        excess = self.variables.new_int(0, most, max(0, planned))
        self.model.add(excess >= value)
        return excess

    def _delay(self, end: _End) -> Expression:
        return (
            0
            if end.latest <= end.due
            else self._excess(end.time - end.due, end.latest - end.due, end.planned - end.due)
        )

    @cached_property
    def tardiness(self) -> Expression:
        return total((self._delay(end), end.weight) for end in self._ends if end.weight)

    @cached_property
    def max_tardiness(self) -> Expression:
        ends = [end for end in self._ends if end.latest > end.due]
        most, planned = (
            max([0, *(getattr(end, own) - end.due for end in ends)]) for own in ("latest", "planned")
        )
        longest = self.variables.new_int(0, most, planned)
        for end in ends:
            self.model.add(longest >= end.time - end.due)
        return longest

    @cached_property
    def earliness(self) -> Expression:
        ends = [end for end in self._ends if end.due < NEVER]
        return total(
            (self._excess(end.due - end.time, end.due - end.earliest, end.due - end.planned), 1)
            for end in ends
        )

    @cached_property
    def tardy_orders(self) -> Expression:
        terms = list[Expression]()
        for end in self._ends:
            if isinstance(end.time, int):
                terms.append(int(end.time > end.due))
            elif end.latest > end.due:
                terms.append(late := self.variables.new_bool(end.planned > end.due))
                self.model.add(end.time <= end.due).only_enforce_if(~late)
        return total((term, 1) for term in terms)

    @cached_property
    def flow_time(self) -> Expression:
        return total((end.time, 1) for end in self._ends) - int(self.shop.release.sum())

    @cached_property
    def lead_time(self) -> Expression:
        v, terms = self.variables, []
        planned = order_starts(self.shop, np.array(v.planned_start)).tolist()
        work = order_ends(self.shop, by_step(self.shop, "shortest") + self.hood.own_tail).tolist()
        firsts = np.setdiff1d(np.arange(self.shop.steps), self.shop.arcs["target"][inner_arcs(self.shop)])
        for order, sources in self._by_order(firsts).items():
            end = self._ends[order]
            terms.append(lead := v.new_int(work[order], end.latest, end.planned - planned[order]))
            for step in sources:
                self.model.add(lead >= end.time - v.start[step])
        return total((term, 1) for term in terms)

    @cached_property
    def changeover(self) -> Expression:
        return total((machine.cleaning, 1) for machine in self.machines)

    @cached_property
    def idle(self) -> Expression:
        return total((self._idle_of(machine), 1) for machine in self.machines)

    def _idle_of(self, machine: MachineModel) -> Expression:
        """Its time on shift from its first start to its last end, less that within its steps."""
        v, horizon = self.variables, max(self.variables.latest)
        planned = [item for item in machine.items if machine.is_planned(item)]
        opens = min((v.planned_start[item.first] for item in planned), default=0)
        closes = max((v.planned_end[item.last] for item in planned), default=0)
        first, last = v.new_int(0, horizon, opens), v.new_int(0, horizon, closes)
        for item in machine.items:
            self.model.add(first <= v.start[item.first]).only_enforce_if(item.present)
            self.model.add(last >= v.end[item.last]).only_enforce_if(item.present)
        since, since_hint = time_on_shift(v, self.shop, machine.machine, first, (0, horizon, opens))
        until, until_hint = time_on_shift(v, self.shop, machine.machine, last, (0, horizon, closes))
        busy = [self._busy(machine, item) for item in machine.items]
        idle = v.new_int(0, horizon, until_hint - since_hint - sum(hint for _, hint in busy))
        self.model.add(idle == until - since - total((own, 1) for own, _ in busy))
        inner = ((arc.taken, arc.cleaning) for arc in machine.arcs if arc.node < self.shop.steps)
        self.model.add(idle >= total(inner))
        return idle

    def _busy(self, machine: MachineModel, item: Item) -> tuple[Expression, int]:
        """The machine's time on shift within an item, and its hint."""
        v, step, is_planned = self.variables, item.first, machine.is_planned(item)
        if item.first != item.last:
            assert isinstance(item.work, int)
            return item.work, item.work
        if not len(shifts_of(self.shop, machine.machine)):
            spans = total((mode.taken, mode.span) for mode in item.modes)
            return spans, (v.planned_end[step] - v.planned_start[step]) * is_planned
        window = v.earliest[step], v.latest[step]
        since, since_hint = time_on_shift(
            v, self.shop, machine.machine, v.start[step], (*window, v.planned_start[step])
        )
        until, until_hint = time_on_shift(
            v, self.shop, machine.machine, v.end[step], (*window, v.planned_end[step])
        )
        busy = v.new_int(
            0, max(mode.span for mode in item.modes), hint := (until_hint - since_hint) * is_planned
        )
        self.model.add(busy == until - since).only_enforce_if(item.present)
        self.model.add(busy == 0).only_enforce_if(~item.present)
        return busy, hint

    @cached_property
    def moved(self) -> Expression:
        v, terms = self.variables, list[Expression]()
        references = self.shop.detail[["reference_machine", "reference_start"]].tolist()
        for step, start in v.start.items():
            machine, time = references[step]
            if machine != NONE:
                terms.append(
                    moved := v.new_bool((v.planned_machine[step], v.planned_start[step]) != (machine, time))
                )
                self.model.add(start == time).only_enforce_if(~moved)
                self.model.add_bool_or(
                    [moved, *(taken for way, taken in v.ways[step].items() if way.machine == machine)]
                )
        if not self.hood.kept.all() and v.plan is not None:
            differs = (v.plan.machine != by_step(self.shop, "reference_machine")) | (
                v.plan.start != by_step(self.shop, "reference_start")
            )
            counted = differs & (by_step(self.shop, "reference_machine") != NONE) & self.hood.kept
            terms.append(int(v.plan.figures[MOVED] - counted.sum()))
        return total((term, 1) for term in terms)
