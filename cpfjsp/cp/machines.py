"""The constraints of one machine: one thing at a time, changeovers between direct successors, downtime."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpfjsp.cp.variables import Expression, Literal, Variables, total
from metaheuristics.core.shop import FORBIDDEN, NEVER, downtime_of
from metaheuristics.core.twins import Twins


class Item(NamedTuple):
    """What a machine sequences: a free step that may run on it, or a segment of fixed steps."""

    first: int
    last: int
    present: cp_model.IntVar
    work: int
    cleaning: int
    rank: int | None  # a segment's place among the segments


class Arc(NamedTuple):
    """`step` directly follows `node`, which is a step or the machine's start."""

    node: int
    step: int
    taken: cp_model.IntVar
    cleaning: int


class MachineModel:
    """Adds a machine to the model. Downtime holds only if all of `when_down` do."""

    def __init__(
        self, variables: Variables, machine: int, twins: Twins | None, when_down: Sequence[Literal] = ()
    ) -> None:
        self.variables, self.machine, self.twins, self.when_down = variables, machine, twins, when_down
        shop, hood = variables.shop, variables.hood
        self.shop, self.model = shop, variables.model
        self.downtime = downtime_of(shop, machine).tolist()
        self.has_changeovers = bool(shop.table[machine])
        self.steps = [step for step, machines in variables.runs_on.items() if machine in machines]
        self.items = [
            Item(step, step, variables.runs_on[step][machine], variables.durations[step][machine], 0, None)
            for step in self.steps
            if hood.free[step]
        ]
        has_guests = bool(self.items)
        self.items += [
            Item(first, last, variables.always, work, cleaning, rank)
            for rank, (first, last, work, cleaning) in enumerate(hood.segments[machine])
        ]
        self.arcs: list[Arc] = []
        self.closers: list[tuple[int, cp_model.IntVar]] = []  # a step, and whether it is the last
        self._cleaning_start: dict[int, cp_model.IntVar] = {}
        self._free_starts: dict[int, cp_model.Domain] = {}

        self._keep_out_of_downtime()
        self._glue_segments()
        if has_guests:
            self.model.add_no_overlap([self._interval(item) for item in self.items])
        if self.has_changeovers and self.items:
            self._add_circuit()

    @property
    def work(self) -> Expression:
        return total((item.present, item.work) for item in self.items)

    @property
    def cleaning(self) -> Expression:
        fixed = sum(item.cleaning for item in self.items)
        return total((arc.taken, arc.cleaning) for arc in self.arcs) + fixed

    def _interval(self, item: Item) -> cp_model.IntervalVar:
        v = self.variables
        if item.first == item.last:
            return self.model.new_optional_fixed_size_interval_var(
                v.start[item.first], item.work, item.present, ""
            )
        planned = v.planned_end[item.last] - v.planned_start[item.first]
        size = v.new_int(item.work + item.cleaning, v.latest[item.last] - v.earliest[item.first], planned)
        return self.model.new_interval_var(v.start[item.first], size, v.end[item.last], "")

    def _fitting_starts(self, length: int) -> cp_model.Domain:
        if length not in self._free_starts:
            blocked = [[down - length + 1, up - 1] for down, up in self.downtime if up - down + length > 1]
            free = cp_model.Domain.from_intervals(blocked).complement()
            self._free_starts[length] = free.intersection_with(cp_model.Domain(0, NEVER))
        return self._free_starts[length]

    def _keep_out_of_downtime(self) -> None:
        v = self.variables
        for step in self.steps if self.downtime else ():
            fits = self._fitting_starts(v.durations[step][self.machine])
            constraint = self.model.add_linear_expression_in_domain(v.start[step], fits)
            constraint.only_enforce_if([v.runs_on[step][self.machine], *self.when_down])

    def _glue_segments(self) -> None:
        v, plan = self.variables, self.variables.plan
        if plan is None:
            return
        for step in self.steps:
            if v.hood.glued[step] and v.hood.kept[plan.before[step]]:
                self._follow(int(plan.before[step]), step, int(plan.cleaning[step]), v.always)
        for earlier, later in pairwise(v.hood.segments[self.machine]):
            self.model.add(v.start[later.first] >= v.end[earlier.last])

    def _add_circuit(self) -> None:
        """Node 0 is the machine's start and end. An absent step and an unused machine loop on themselves."""
        v, shop, plan = self.variables, self.shop, self.variables.plan
        origin, segments = shop.steps + self.machine, len(v.hood.segments[self.machine])
        planned = [step for step in self.steps if v.planned_machine[step] == self.machine]
        before = {step: int(plan.before[step]) for step in planned} if plan else {}
        final = max(
            planned, key=lambda step: (v.planned_start[step], v.planned_end[step], step), default=None
        )
        families = shop.family[[item.first for item in self.items]]
        table = shop.changeover[shop.table[self.machine]]

        circuit: list[tuple[int, int, Literal]] = [] if segments else [(0, 0, v.new_bool(not planned))]
        for tail, item in enumerate([None, *self.items]):
            node = origin if item is None else item.last
            rank = -1 if item is None else item.rank
            for head, (successor, cleaning) in enumerate(
                zip(self.items, table[shop.family[node], families].tolist(), strict=True), 1
            ):
                in_order = rank is None or successor.rank is None or successor.rank == rank + 1
                if head != tail and in_order and self._may_follow(node, successor.first, cleaning):
                    taken = v.new_bool(before.get(successor.first) == node)
                    circuit.append((tail, head, taken))
                    self.arcs.append(Arc(node, successor.first, taken, cleaning))
                    self._follow(node, successor.first, cleaning, taken)
            if item is None:
                continue
            circuit.append((tail, tail, ~item.present))
            if rank is None or rank == segments - 1:
                self.closers.append((node, v.new_bool(node == final)))
                circuit.append((tail, 0, self.closers[-1][1]))
        if not any(tail == 0 for tail, _, _ in circuit):
            self.model.add_bool_or([])
        self.model.add_circuit(circuit)

    def _may_follow(self, node: int, step: int, cleaning: int) -> bool:
        v, shop, twins = self.variables, self.shop, self.twins
        if cleaning == FORBIDDEN:
            return False
        if node >= shop.steps:
            return True
        if step < node and shop.order_of[step] == shop.order_of[node]:
            return False
        if twins and twins.kind[step] == twins.kind[node] and twins.rank[step] < twins.rank[node]:
            return False
        work = v.durations[node][self.machine] + v.durations[step][self.machine]
        return v.earliest[node] + work + cleaning <= v.latest[step]

    def _follow(self, node: int, step: int, cleaning: int, taken: Literal) -> None:
        v, is_first = self.variables, node >= self.shop.steps
        free: Expression = 0 if is_first else v.start[node] + v.durations[node][self.machine]
        # Steps of no length at one instant count as running in step order.
        tied = (
            not is_first
            and step < node
            and v.durations[node][self.machine] == v.durations[step][self.machine] == 0
        )
        gap = max(cleaning, tied and self.has_changeovers)
        if gap or not is_first:
            self.model.add(v.start[step] >= free + gap).only_enforce_if(taken)
        earliest = 0 if is_first else v.earliest[node]
        if cleaning and any(down < v.latest[step] and earliest < up for down, up in self.downtime):
            start = self._cleaning_start_of(step)
            when = [taken, *self.when_down]
            self.model.add(start >= free).only_enforce_if(when)
            self.model.add(start + cleaning <= v.start[step]).only_enforce_if(when)
            self.model.add_linear_expression_in_domain(start, self._fitting_starts(cleaning)).only_enforce_if(
                when
            )

    def _cleaning_start_of(self, step: int) -> cp_model.IntVar:
        v, plan = self.variables, self.variables.plan
        if step not in self._cleaning_start:
            hint = 0
            if plan is not None and plan.machine[step] == self.machine:
                free = v.planned_end[plan.before[step]] if plan.before[step] < self.shop.steps else 0
                later = cp_model.Domain(free, NEVER)
                hint = self._fitting_starts(int(plan.cleaning[step])).intersection_with(later).min()
            self._cleaning_start[step] = v.new_int(0, v.latest[step], hint)
        return self._cleaning_start[step]

    def busy_until(self) -> Expression:
        """A lower bound on the makespan that is linear in the literals, which the rest of the model lacks."""
        v, tail = self.variables, self.variables.hood.tail
        if not self.closers:
            firsts, lasts = np.array([item[:2] for item in self.items]).T
            return self.work + int(v.hood.earliest[firsts].min() + tail[lasts].min())
        origin = self.shop.steps + self.machine
        heads = ((a.taken, max(0, v.earliest[a.step] - a.cleaning)) for a in self.arcs if a.node == origin)
        tails = ((last, int(tail[step])) for step, last in self.closers)
        return self.work + self.cleaning + total([*heads, *tails])
