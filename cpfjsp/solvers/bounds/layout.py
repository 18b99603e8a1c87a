"""Turns a relaxation's solution into a plan: one stage runs as it says, and the others serve it."""

from typing import NamedTuple

import numpy as np

from cpfjsp.solvers.bounds.relaxation import Kind
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Goal, Ints, Shop, heads_and_tails
from metaheuristics.views.stage import serving_plan


class Layout(NamedTuple):
    kinds: list[Kind]
    queues: dict[int, list[int]]  # by machine, the kind of each batch in running order

    def start(self, shop: Shop, goal: Goal) -> tuple[Plan, Ints]:
        """The plan, and the steps that the layout places."""
        head = heads_and_tails(shop)[0]
        waiting = [sorted(kind.steps, key=lambda step: (-head[step], -step)) for kind in self.kinds]
        slots = [(waiting[kind].pop(), machine, time) for time, machine, kind in sorted(self._slots(shop))]
        steps, machines, starts = np.array(slots).T
        return serving_plan(shop, goal, steps, machines, starts), steps

    def _slots(self, shop: Shop) -> list[tuple[int, int, int]]:
        """(start, machine, kind), were no machine kept waiting."""
        slots = []
        for machine, queue in self.queues.items():
            table, family, time = shop.changeover[shop.table[machine]], shop.family[shop.steps + machine], 0
            for at in queue:
                kind = self.kinds[at]
                time = max(kind.head, time + max(0, int(table[family, kind.family])))
                slots.append((time, machine, at))
                time, family = time + max(1, int(shop.duration[kind.steps[0], machine])), kind.family
        return slots
