"""Times a schedule again around one step that has a new machine or start.

All other steps keep their machines. Those in its way are pushed back, those that were waiting for it close
up, and the rest keep their times. Only the step and what follows it in its order change places in a queue,
besides steps that would run into a pinned one: they go behind it.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from cpfjsp.model import Objective, Schedule, ScheduledStep
from cpfjsp.solvers.encoding.encoder import Encoding
from metaheuristics.core.goal import MAKESPAN, single_goal
from metaheuristics.core.graph import valid_list
from metaheuristics.core.plan import Floors, Plan, leave_times, make_plan
from metaheuristics.core.shop import NEVER, NONE, Ints, Mask, by_step

_MOST_ROUNDS = 150  # each finds a new place for one step and times the whole list


class Retiming:
    """`schedule` must be valid for the encoding, which must leave `step` free to move."""

    def __init__(self, encoding: Encoding, schedule: Schedule, step: int, start: int) -> None:
        self.encoding, self.shop, self.step, self.wished = encoding, encoding.shop, step, start
        shop, ticks = self.shop, encoding.grid.ticks
        self.way, self.start, self.end, self.cleaning_start = np.zeros((4, shop.steps), np.int64)
        for row in schedule.steps:
            at = encoding.step_index(row.order, row.step)
            assert at is not None
            self.way[at], self.start[at], self.end[at] = self._way(at, row), ticks(row.start), ticks(row.end)
            self.cleaning_start[at] = ticks(row.changeover_start or 0)
        self.is_fixed = by_step(shop, "latest_start") < NEVER
        running_order = np.lexsort((by_step(shop, "rank"), leave_times(shop, self.start, self.end)))
        self.tie_break = np.argsort(running_order)
        self.tie_break[step] = -1

    def best(self, machine: str, waiting: Sequence[int], objective: Objective) -> Plan:
        """The `waiting` steps close up, unless that breaks a rule or is worse for the objective."""
        levels = [self.encoding.integer_weights(level)[0] for level in objective.levels]

        def rank(plan: Plan) -> tuple[int, ...]:
            costs = (int(weights @ plan.figures) for weights in levels)
            return plan.violation > 0, plan.start[self.step], *costs

        ways = sorted(self._ways(self.step, machine), key=lambda way: way != self.way[self.step])
        choices = [waiting, []] if waiting else [waiting]
        return min((self._settled(way, self._floors(free)) for way in ways for free in choices), key=rank)

    def _ways(self, step: int, machine: str) -> list[int]:
        ways = range(self.shop.first_way[step], self.shop.stop_way[step])
        return [way for way in ways if self.encoding.options[way].machine == machine]

    def _way(self, step: int, row: ScheduledStep) -> int:
        ways, encoding = self._ways(step, row.machine), self.encoding
        if len(ways) == 1:
            return ways[0]
        start, end = encoding.grid.ticks(row.start), encoding.grid.ticks(row.end)
        ways = [way for way in ways if row.needs in (None, encoding.options[way].needs)]
        return min(ways, key=lambda way: encoding.flat.end_of(step, way, start) != end)

    def _floors(self, free: Sequence[int]) -> Floors:
        now = self.encoding.grid.ticks(self.encoding.restrictions.now)
        start, cleaning_start, steps = self.start.copy(), self.cleaning_start.copy(), list(free)
        start[steps], cleaning_start[steps] = 0, np.minimum(cleaning_start[steps], now)
        start[self.step], cleaning_start[self.step] = self.wished, now
        return Floors(start, cleaning_start)

    def _settled(self, own_way: int, floors: Floors) -> Plan:
        """The last valid plan while steps find their places, or else the first, for its faults."""
        shop, way, asked = self.shop, self.way.copy(), self.start.copy()
        way[self.step], asked[self.step] = own_way, self.wished
        is_travelling = np.zeros(shop.steps, bool)
        self._mark_with_followers([self.step], is_travelling)
        kept = None
        for _ in range(_MOST_ROUNDS):
            sequence = self._sequence(asked, way)
            plan = make_plan(shop, single_goal(MAKESPAN), sequence, way, floors)
            kept = plan if kept is None or not plan.violation else kept
            ready = self._ready(plan)
            is_early = is_travelling & ~self.is_fixed & (ready > asked)
            is_pushed = plan.start > by_step(shop, "latest_start")
            if not (troubled := np.flatnonzero((is_early | is_pushed)[sequence])).size:
                break
            step = sequence[troubled[0]]
            if is_early[step]:
                asked[step] = ready[step]
            elif (blocker := self._blocker(plan, step, sequence[: troubled[0]])) != NONE:
                asked[blocker] = self.start[step] + 1
                self._mark_with_followers([blocker], is_travelling)
            else:
                break
        assert kept is not None
        return kept

    def _sequence(self, asked: Ints, way: Ints) -> Ints:
        """By the time that each step asks for. The moved one goes before a step that is not half done."""
        machine, time, key = self.shop.ways["machine"][way], asked[self.step], asked.copy()
        gives_way = (machine == machine[self.step]) & ~self.is_fixed & (asked == self.start)
        gives_way &= (self.start < time) & (2 * time < self.start + self.end)
        key[self.step] = self.start[gives_way].min(initial=time)
        return valid_list(self.shop, np.lexsort((self.tie_break, key)))

    def _ready(self, plan: Plan) -> Ints:
        """By step: when its release and the steps that it follows let it start, or sooner with an overlap."""
        shop = self.shop
        arcs = np.flatnonzero(shop.previous < shop.steps)
        source, ready = shop.previous[arcs], shop.earliest.copy()
        passed_on = np.where(shop.arcs["overlaps"][arcs], plan.start[source], plan.end[source])
        np.maximum.at(ready, shop.arcs["target"][arcs], passed_on + shop.min_wait[arcs])
        return ready

    def _blocker(self, plan: Plan, pinned: int, earlier: Ints) -> int:
        """Of the steps listed `earlier`, one that may have taken its machine or its needs, or NONE."""
        shop, before = self.shop, plan.before[pinned]
        may_go = np.zeros(len(shop.family), bool)
        may_go[earlier] = ~self.is_fixed[earlier] & (shop.order_of[earlier] != shop.order_of[pinned])
        may_go[self.step] = self.step in earlier and not self._leads_to(self.step, pinned)
        is_unlimited = shop.machine_detail["is_unlimited"][plan.machine[pinned]]
        if may_go[before] and not is_unlimited and plan.end[before] > self.start[pinned]:
            return before
        has_moved = (plan.start != self.start) | (plan.way != self.way)
        since = self.cleaning_start[pinned] or self.start[pinned]
        suspects = np.flatnonzero(may_go[: shop.steps] & has_moved & (plan.end > since))
        if self.encoding.plant.capacity and suspects.size:
            return suspects[plan.start[suspects].argmax()]
        return before if may_go[before] and not is_unlimited and plan.cleaning[pinned] else NONE

    def _leads_to(self, step: int, other: int) -> bool:
        follows = np.zeros(self.shop.steps, bool)
        self._mark_with_followers([step], follows)
        return bool(follows[other])

    def _mark_with_followers(self, steps: Iterable[int], marked: Mask) -> None:
        shop, open_steps = self.shop, list(steps)
        while open_steps:
            if not marked[step := open_steps.pop()]:
                marked[step], arc = True, shop.detail["first_out"][step]
                while arc != NONE:
                    open_steps.append(shop.arcs["target"][arc])
                    arc = shop.arcs["next_out"][arc]
