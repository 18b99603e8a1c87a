"""The disjunctive graph of a valid schedule, with every machine's sequence decided, in whole ticks."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import networkx as nx

from cpfjsp.model import Instance, Order, Schedule
from cpfjsp.model.timeline import ChangeoverTable, Period, downtime_by_machine, first_fit
from cpfjsp.model.values import Number, exact

_SAFE_IN_FLOATS = 2**40  # below this, a float product rounds to the exact number of ticks

Arc = dict[str, int]


class Node(NamedTuple):
    """A step. Nodes sort in the checker's running order."""

    start: int
    end: int
    rank: int  # of its order in the instance
    step: int
    machine: str


class DisjunctiveGraph:
    """Steps are numbered in running order, and each arc leads to a step that its tail can hold up.

    An arc carries any of three demands: `wait`, the least time to the order's next step; `cleaning`,
    the changeover to the machine's next step; and `limit`, the longest wait, which points back to the
    order's previous step and is the only kind that runs against the numbering.
    """

    def __init__(self, instance: Instance, schedule: Schedule, now: Number = 0) -> None:
        self.scale = _common_denominator(instance, schedule, now)
        self.orders: tuple[Order, ...] = instance.orders
        self.downtime: dict[str, list[Period]] = {
            machine: [(int(start * self.scale), int(end * self.scale)) for start, end in periods]
            for machine, periods in downtime_by_machine(instance).items()
        }
        self._mirrored: dict[str, list[Period]] = {
            machine: [(-end, -start) for start, end in reversed(periods)]
            for machine, periods in self.downtime.items()
        }
        rank, ticks = {order.name: at for at, order in enumerate(self.orders)}, self.ticks
        self.nodes = sorted(
            Node(ticks(row.start), ticks(row.end), rank[row.order], row.step, row.machine)
            for row in schedule.steps
        )
        self.makespan = max(node.end for node in self.nodes)
        self.last_step = [0] * len(self.orders)
        self.first_cleaning: dict[int, int] = {}  # of the steps that come first on a dirty machine
        self.cleaning = dict.fromkeys(self.downtime, 0)  # each machine's total
        self.arcs: nx.DiGraph[int] = nx.DiGraph()
        self.arcs.add_nodes_from(range(len(self.nodes)))
        self.arcs.add_edges_from(self._arcs(instance))
        # Plain dicts: going through the graph's views would take as long as all the rest.
        self.leaving: list[dict[int, Arc]] = [arcs for _, arcs in self.arcs.adjacency()]

    def ticks(self, time: Number) -> int:
        ticks = time * self.scale
        return round(ticks) if abs(ticks) < _SAFE_IN_FLOATS else int(exact(time) * self.scale)

    def time(self, ticks: int) -> Number:
        return ticks / self.scale if ticks % self.scale else ticks // self.scale

    def earliest_fit(self, machine: str, start: int, length: int) -> int:
        """The first start from `start` at which `length` fits outside the machine's downtime."""
        periods = self.downtime[machine]
        return int(first_fit(start, length, periods)) if periods else start

    def latest_fit(self, machine: str, end: int, length: int) -> int:
        """The last start at which `length` fits outside the machine's downtime and ends by `end`."""
        periods = self._mirrored[machine]
        return (-int(first_fit(-end, length, periods)) if periods else end) - length

    def _arcs(self, instance: Instance) -> Iterator[tuple[int, int, Arc]]:
        table, recipes, ticks = ChangeoverTable(instance), instance.recipes(), self.ticks
        holds = {machine.name: machine.initial_product for machine in instance.machines}
        last_on: dict[str, int] = {}

        @cache
        def changeover(machine: str, old: str | None, new: str) -> int:
            time = table.between(machine, old, new)
            return 0 if isinstance(time, str) else ticks(time)

        for at, (_, _, rank, number, machine) in enumerate(self.nodes):
            product = self.orders[rank].product
            if number > 1:
                before, step = self.last_step[rank], recipes[product][number - 2]
                yield before, at, {"wait": ticks(step.min_wait)}
                if step.max_wait is not None:
                    yield at, before, {"limit": ticks(step.max_wait)}
            family = recipes[product][number - 1].family or product
            cleaning = changeover(machine, holds[machine], family)
            if machine in last_on:
                yield last_on[machine], at, {"cleaning": cleaning}
            elif cleaning:
                self.first_cleaning[at] = cleaning
            self.cleaning[machine] += cleaning
            self.last_step[rank], last_on[machine], holds[machine] = at, at, family


def _common_denominator(instance: Instance, schedule: Schedule, now: Number) -> int:
    steps = [step for product in instance.products for step in product.steps]
    times = {
        now,
        *(time for row in schedule.steps for time in (row.start, row.end)),
        *(time for order in instance.orders for time in (order.release, order.due, order.deadline)),
        *(time for step in steps for time in (step.min_wait, step.max_wait)),
        *(row.duration for row in instance.changeovers),
        *(time for row in instance.downtime for time in (row.start, row.end)),
    }
    scale = 1
    for time in (time for time in times if isinstance(time, float)):
        if abs(time * scale) >= _SAFE_IN_FLOATS or round(time * scale) / scale != time:
            scale = math.lcm(scale, exact(time).denominator)
    return scale
