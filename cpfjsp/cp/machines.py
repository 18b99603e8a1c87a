"""The constraints of one machine: one thing at a time, and changeovers between direct successors."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar

from cpfjsp.cp.base import Expression, Literal, total
from cpfjsp.cp.calendars import Work, downtime_within, place
from cpfjsp.cp.resources import Claim
from cpfjsp.cp.variables import Mode, Variables
from metaheuristics.core.calendars import clock_times, worked_before
from metaheuristics.core.rules import GRAPHS
from metaheuristics.core.shop import FORBIDDEN, PAUSE, changeovers, needs_of, shifts_of
from metaheuristics.core.twins import Twins


class Item(NamedTuple):
    """What a machine sequences: a free step with one of its set-ups, or a segment of fixed steps."""

    first: int
    last: int
    present: IntVar
    modes: list[Mode]  # of the first step
    work: Expression
    cleaning: int
    rank: int | None  # a segment's place among the segments


class Arc(NamedTuple):
    """`step` directly follows `node`, which is a step or the machine's start."""

    node: int
    step: int
    taken: IntVar
    cleaning: int


class MachineModel:
    def __init__(self, variables: Variables, machine: int, twins: Twins | None) -> None:
        self.variables, self.machine, self.twins = variables, machine, twins
        self.shop, self.model, self.guests = variables.shop, variables.model, variables.guests[machine]
        self.detail = self.shop.machine_detail[machine]
        self.origin, self.free_from = self.shop.steps + machine, int(self.detail["free_from"])
        self.has_changeovers = bool(self.shop.table[machine])
        self.shortest = {step: min(mode.span for mode in modes) for step, modes in self.guests.items()}
        self.items = self._items()
        self.arcs: list[Arc] = []
        self.closers: list[tuple[int, IntVar]] = []  # a step, and whether it is the last
        self.claims: list[Claim] = []  # of the changeovers
        self._crew = needs_of(self.shop, self.detail)
        self._to_place: dict[tuple[int, int], list[Arc]] = defaultdict(list)  # by step and changeover

    def add_constraints(self) -> None:
        v = self.variables
        self._glue_segments()
        if any(item.rank is None for item in self.items):
            self.model.add_no_overlap([self._interval(item) for item in self.items])
        if self.has_changeovers:
            self._add_circuit()
            self._place_changeovers()
        for item in self.items if self.free_from else ():
            self.model.add(v.start[item.first] >= self.free_from).only_enforce_if(item.present)

    @property
    def work(self) -> Expression:
        return total((item.work, 1) for item in self.items)

    @property
    def cleaning(self) -> Expression:
        fixed = sum(item.cleaning for item in self.items)
        return total((arc.taken, arc.cleaning) for arc in self.arcs) + fixed

    def is_planned(self, item: Item) -> bool:
        return any(mode.way.number == self.variables.planned_way[item.first] for mode in item.modes)

    def _items(self) -> list[Item]:
        v, items = self.variables, []
        for step, modes in self.guests.items():
            for setup in dict.fromkeys(mode.way.setup for mode in modes) if v.hood.free[step] else ():
                own = [mode for mode in modes if mode.way.setup == setup]
                work = total((mode.taken, mode.way.length) for mode in own)
                items.append(Item(step, step, v.in_any(step, own), own, work, 0, None))
        return items + [
            Item(first, last, v.always, self.guests[first], work, cleaning, rank)
            for rank, (first, last, work, cleaning) in enumerate(v.hood.segments[self.machine])
        ]

    def _interval(self, item: Item) -> IntervalVar:
        v = self.variables
        if item.first == item.last:
            return v.interval(item.first, item.modes, item.present, until_it_leaves=True)
        assert isinstance(item.work, int)
        planned = v.planned_end[item.last] - v.planned_start[item.first]
        size = v.new_int(item.work + item.cleaning, v.latest[item.last] - v.earliest[item.first], planned)
        return self.model.new_interval_var(v.start[item.first], size, v.end[item.last], "")

    def _free_after(self, node: int) -> Expression:
        v = self.variables
        if node == self.origin:
            return self.free_from
        if node in v.leaves:
            return v.leaves[node]
        is_fixed = all(mode.span == self.shortest[node] for mode in self.guests[node])
        return v.start[node] + self.shortest[node] if is_fixed else v.end[node]

    def _glue_segments(self) -> None:
        v, plan = self.variables, self.variables.plan
        if plan is None:
            return
        for step in self.guests:
            if v.hood.glued[step] and v.hood.kept[plan.before[step]]:
                self._follow(Arc(int(plan.before[step]), step, v.always, int(plan.cleaning[step])))
        for earlier, later in pairwise(v.hood.segments[self.machine]):
            self.model.add(v.start[later.first] >= self._free_after(earlier.last))

    def _add_circuit(self) -> None:
        """Node 0 is the machine's start and end. An absent step and an unused machine loop on themselves."""
        v, plan, items = self.variables, self.variables.plan, self.items
        segments, is_planned = len(v.hood.segments[self.machine]), [self.is_planned(item) for item in items]
        before = [
            int(plan.before[item.first]) if plan and own else -1
            for item, own in zip(items, is_planned, strict=True)
        ]
        nodes = np.array([self.origin, *(item.last for item in items)])
        ways, steps = np.array([(item.modes[0].way.number, item.first) for item in items]).T
        needed = changeovers(self.shop, ways, nodes[:, None], steps).tolist()

        circuit: list[tuple[int, int, Literal]] = (
            [] if segments else [(0, 0, v.new_bool(not any(is_planned)))]
        )
        for tail, (node, item) in enumerate(zip(nodes.tolist(), [None, *items], strict=True)):
            rank, is_there = (-1, True) if item is None else (item.rank, is_planned[tail - 1])
            for head, (successor, cleaning) in enumerate(zip(items, needed[tail], strict=True), 1):
                in_order = rank is None or successor.rank is None or successor.rank == rank + 1
                if head != tail and in_order and self._may_follow(node, successor.first, cleaning):
                    arc = Arc(
                        node, successor.first, v.new_bool(is_there and before[head - 1] == node), cleaning
                    )
                    circuit.append((tail, head, arc.taken))
                    self.arcs.append(arc)
                    self._follow(arc)
            if item is None:
                continue
            circuit.append((tail, tail, ~item.present))
            if rank is None or rank == segments - 1:
                self.closers.append((node, v.new_bool(is_there and node not in before)))
                circuit.append((tail, 0, self.closers[-1][1]))
        if not any(tail == 0 for tail, _, _ in circuit):
            self.model.add_bool_or([])
        self.model.add_circuit(circuit)

    def _may_follow(self, node: int, step: int, cleaning: int) -> bool:
        v, shop, twins = self.variables, self.shop, self.twins
        if cleaning == FORBIDDEN or node == step:
            return False
        if node == self.origin:
            return True
        if step < node and shop.order_of[step] == shop.order_of[node] and not shop.rules & GRAPHS:
            return False
        if twins and twins.kind[step] == twins.kind[node] and twins.rank[step] < twins.rank[node]:
            return False
        return v.earliest[node] + self.shortest[node] + cleaning + self.shortest[step] <= v.latest[step]

    def _follow(self, arc: Arc) -> None:
        v, (node, step, taken, cleaning), rank = self.variables, arc, self.shop.detail["rank"]
        is_first = node == self.origin
        if cleaning or not is_first:
            self.model.add(v.start[step] >= self._free_after(node) + cleaning).only_enforce_if(taken)
        may_tie = not (is_first or cleaning or self.shortest[node] or self.shortest[step])
        if may_tie and self.has_changeovers and rank[step] < rank[node]:
            # Steps that start and leave at one instant count as running in order of rank.
            self.model.add(self._free_after(step) >= v.start[node] + 1).only_enforce_if(taken)
        if cleaning and self._is_placed(0 if is_first else v.earliest[node], v.latest[step]):
            self._to_place[step, cleaning].append(arc)

    def _is_placed(self, earliest: int, latest: int) -> bool:
        """Whether it matters where between its steps a changeover lies."""
        calendar = int(self.detail["calendar"])
        return bool(
            self._crew
            or len(shifts_of(self.shop, calendar))
            or downtime_within(self.shop, calendar, earliest, latest)
        )

    def _place_changeovers(self) -> None:
        v, plan, calendar = self.variables, self.variables.plan, int(self.detail["calendar"])
        shifts = shifts_of(self.shop, calendar)
        for (step, length), arcs in self._to_place.items():
            begun, span = int(plan.cleaning_start[step]) if plan else 0, None
            if step not in v.cleaning_start:
                v.cleaning_start[step] = v.new_int(0, v.latest[step], begun)
            if plan and plan.machine[step] == self.machine and plan.cleaning[step] == length:
                is_planned = any(arc.node == plan.before[step] for arc in arcs)
                end = clock_times(shifts, worked_before(shifts, np.array([begun])) + length)[0]
                span = int(end) - begun if is_planned else None
            start, is_due = v.cleaning_start[step], v.any_of([arc.taken for arc in arcs], span is not None)
            for arc in arcs:
                self.model.add(start >= self._free_after(arc.node)).only_enforce_if(arc.taken)
            earliest = min(
                self.free_from if arc.node == self.origin else v.earliest[arc.node] for arc in arcs
            )
            if self._crew and (floor := int(self.shop.detail["earliest_cleaning"][step])):
                self.model.add(start >= floor).only_enforce_if(is_due)
            work = Work(calendar, length, PAUSE, earliest, v.latest[step] - self.shortest[step])
            for taken_span, taken in place(v, self.shop, work, start, is_due, span):
                self.model.add(start + taken_span <= v.start[step]).only_enforce_if(taken)
                if self._crew:
                    interval = self.model.new_optional_fixed_size_interval_var(start, taken_span, taken, "")
                    self.claims += [Claim(*need, interval, taken_span * taken) for need in self._crew]

    def busy_until(self) -> Expression:
        """A lower bound on the makespan that is linear in the literals, which the rest of the model lacks."""
        v, tail = self.variables, self.variables.hood.tail
        if not self.closers:
            firsts, lasts = np.array([item[:2] for item in self.items]).T
            margin = v.hood.earliest[firsts].min() + tail[lasts].min()
            return self.work + int(margin)
        heads = (
            (a.taken, max(0, v.earliest[a.step] - a.cleaning)) for a in self.arcs if a.node == self.origin
        )
        tails = ((last, int(tail[step])) for step, last in self.closers)
        return self.work + self.cleaning + total([*heads, *tails])
