"""The bounds that take no search, figure by figure."""

from typing import NamedTuple

import numpy as np

from cpfjsp.solvers.bounds.capacity import resource_bounds, stage_bound
from cpfjsp.solvers.bounds.lagrangian import lateness_cost
from cpfjsp.solvers.bounds.shift_time import Picture, in_shift_time, union_of
from cpfjsp.solvers.groups import Group, least_cleaning, load_bound
from metaheuristics.core import goal as figures
from metaheuristics.core.goal import INFEASIBLE, Goal
from metaheuristics.core.graph import soonest_times, tails
from metaheuristics.core.rules import REAL_PLANTS, SHIFTS, Honours
from metaheuristics.core.shop import NEVER, Ints, Shop, by_step, order_ends, sinks

# None of these rules lets work take less time than the bounds count for it.
QUICK_BOUNDS = Honours(REAL_PLANTS)
_GROUPS_LOOKED_AT = 12  # the most loaded


class Load(NamedTuple):
    """A group with its bound on the makespan, and the picture that gave the best."""

    bound: int
    group: Group
    picture: Picture


class QuickBounds:
    """`makespan`, `lateness` and `cleaning` may be raised by bounds that take search."""

    def __init__(self, shop: Shop, goal: Goal, groups: list[Group]) -> None:
        self.shop, self.goal = shop, goal
        head, self.ends = soonest_times(shop)
        self.is_hopeless = bool(
            (self.ends > shop.latest).any() or (head > by_step(shop, "latest_start")).any()
        )
        self.clock = Picture(shop, head, tails(shop, across_orders=True))
        self._pictures: dict[bytes, Picture] = {}
        loads = [Load(load_bound(shop, group, head, self.clock.tail), group, self.clock) for group in groups]
        loads.sort(key=lambda load: -load.bound)
        loads[:_GROUPS_LOOKED_AT] = map(self._closer_look, loads[:_GROUPS_LOOKED_AT])
        self.loads = sorted(loads, key=lambda load: -load.bound)
        self.stages = [load.group for load in self.loads if load.group.closed]
        self.cleaning = [least_cleaning(shop, stage) for stage in self.stages]
        by_resources = resource_bounds(self.clock, list(zip(self.stages, self.cleaning, strict=True)))
        self.makespan = max(int(self.ends.max()), *(load.bound for load in self.loads[:1]), *by_resources, 0)
        self.lateness = int(lateness_cost(shop, goal, order_ends(shop, self.ends)).sum())
        others = {
            figures.EARLINESS: self._earliness,
            figures.MAX_TARDINESS: self._longest_delay,
            figures.LEAD_TIME: self._lead_time,
        }
        self._others = sum(
            int(goal.weights[figure]) * bound() for figure, bound in others.items() if goal.weights[figure]
        )

    @property
    def value(self) -> int:
        """No figure is negative, so a weighted sum is bounded by that of its figures' bounds."""
        weights = self.goal.weights.tolist()
        bound = weights[figures.MAKESPAN] * self.makespan + weights[figures.CHANGEOVER] * sum(self.cleaning)
        return INFEASIBLE if self.is_hopeless else min(INFEASIBLE, bound + self.lateness + self._others)

    def picture_for(self, machines: Ints) -> Picture:
        if (periods := union_of(self.shop, machines.tolist())) is None:
            return self.clock
        if periods.tobytes() not in self._pictures:
            self._pictures[periods.tobytes()] = in_shift_time(self.clock, periods)
        return self._pictures[periods.tobytes()]

    def _closer_look(self, load: Load) -> Load:
        """With the speeds and the shifts of its machines."""
        group, picture = load.group, self.picture_for(load.group.machines)
        is_even = (by_step(self.shop, "shortest") == by_step(self.shop, "longest"))[group.steps].all()
        if is_even and not self.shop.rules & SHIFTS:
            return load
        whole = picture.clock(load_bound(picture.shop, group, picture.head, picture.tail))
        # A tail may take longer on the clock than in the group's time.
        alone = picture.clock(load_bound(picture.shop, group, picture.head, 0 * picture.tail))
        alone += int(self.clock.tail[group.steps].min())
        bound = max(load.bound, whole, alone, stage_bound(self.clock, group))
        return Load(bound, group, picture if whole >= load.bound else self.clock)

    def _longest_delay(self) -> int:
        """A makespan in which the time from an order's due time to the last of all adds to its tails."""
        shop, due = self.shop, self.shop.due[self.shop.order_of]
        last_due, tail = int(due[due < NEVER].max(initial=0)), tails(shop)
        delays = [0, int((self.ends + tail - due).max())]
        for group in (load.group for load in self.loads[:_GROUPS_LOOKED_AT]):
            if len(dated := group.steps[due[group.steps] < NEVER]):
                own = Group(group.machines, dated, group.closed and len(dated) == len(group.steps))
                delays.append(load_bound(shop, own, self.clock.head, tail + last_due - due) - last_due)
        return max(delays)

    def _lead_time(self) -> int:
        return int(order_ends(self.shop, by_step(self.shop, "shortest") + tails(self.shop)).sum())

    def _earliness(self) -> int:
        shop = self.shop
        deadline = order_ends(shop, np.where(sinks(shop), shop.latest, 0))
        return int(np.maximum(0, shop.due - deadline)[shop.due < NEVER].sum())
