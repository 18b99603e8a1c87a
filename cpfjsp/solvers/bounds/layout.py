"""Turns a relaxation's solution into a plan: one stage runs as it says, and the others serve it."""

from typing import NamedTuple

import numpy as np

from cpfjsp.solvers.bounds.relaxation import Kind
from cpfjsp.solvers.bounds.shift_time import Picture
from metaheuristics.core.calendars import clock_times
from metaheuristics.core.goal import Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Ints, Shop, listed_changeovers, ways_on
from metaheuristics.views.stage import serving_plan


class Layout(NamedTuple):
    picture: Picture
    kinds: list[Kind]
    queues: dict[int, list[int]]  # by machine, the kind of each batch in running order

    def start(self, shop: Shop, goal: Goal) -> tuple[Plan, Ints]:
        """The plan, and the steps that the layout places."""
        head = self.picture.head
        waiting = [sorted(kind.steps, key=lambda step: (-head[step], -step)) for kind in self.kinds]
        slots = [(waiting[kind].pop(), machine, time) for time, machine, kind in sorted(self._slots(shop))]
        steps, machines, starts = np.array(slots).T
        return serving_plan(
            shop, goal, steps, ways_on(shop, steps, machines), clock_times(self.picture.shifts, starts)
        ), steps

    def _slots(self, shop: Shop) -> list[tuple[int, int, int]]:
        """(start, machine, kind), were no machine kept waiting."""
        slots = []
        for machine, queue in self.queues.items():
            families = np.array([shop.family[shop.steps + machine], *(self.kinds[at].family for at in queue)])
            changeovers, time = listed_changeovers(shop, shop.table[machine], families[:-1], families[1:]), 0
            for at, changeover in zip(queue, changeovers.tolist(), strict=True):
                time = max(self.kinds[at].head, time + max(0, changeover))
                slots.append((time, machine, at))
                time += max(1, self.kinds[at].lengths[machine])
        return slots
