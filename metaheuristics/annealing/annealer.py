"""One annealing run, a slice at a time."""

import numpy as np

from metaheuristics.annealing.change import new_change
from metaheuristics.annealing.guide import new_guide
from metaheuristics.annealing.state import VIOLATION, new_walk, refresh
from metaheuristics.annealing.trial import Record, wander
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rng import new_rng
from metaheuristics.core.shop import MOVED, Goal, Ints, Shop
from metaheuristics.core.twins import Twins


class Annealer:
    """Walks from `plan`. A heat of 1 is the cost of a typical small mistake."""

    def __init__(
        self,
        shop: Shop,
        goal: Goal,
        twins: Twins,
        plan: Plan,
        source: np.random.Generator,
        frozen: Ints | None = None,
    ) -> None:
        self.shop, self.goal = shop, goal
        self.rng = new_rng(source)
        self.guide, self.unit = new_guide(shop, goal, frozen)
        self.walk, self.change = new_walk(shop, goal, twins), new_change(shop)
        self.walk.sequence[:], self.walk.machine[:] = plan.sequence, plan.machine
        if goal.uses(MOVED):
            self.walk.now.floor[:] = np.where(plan.start == shop.reference_start, plan.start, 0)
        self.record = Record(
            plan.sequence.copy(),
            plan.machine.copy(),
            plan.start.copy(),
            np.array(plan.rank, float),
            np.zeros(VIOLATION + 1, np.int64),
        )
        self._best = plan
        self._least_penalty = self.guide.pull[VIOLATION]
        refresh(shop, self.walk, False)

    def run(self, moves: int, heat: float) -> None:
        goal, walk, guide = self.goal, self.walk, self.guide
        if len(guide.movable):
            wander(self.shop, goal, walk, self.change, guide, self.record, moves, heat * self.unit, self.rng)
        # The walk may cross invalid ground, but ever more dearly while it stays there.
        over_caps = (goal.cap_weights @ walk.totals[:VIOLATION] > goal.caps).any()
        change = 2 if self.record.rank[0] else 1.3 if walk.totals[VIOLATION] or over_caps else 0.9
        guide.pull[VIOLATION] = self._least_penalty * np.clip(
            change * guide.pull[VIOLATION] / self._least_penalty, 1, 1e5
        )

    def best(self) -> Plan:
        record = self.record
        if tuple(record.rank) < self._best.rank:
            self._best = make_plan(self.shop, self.goal, record.sequence, record.machine, record.floor)
        return self._best

    def current(self) -> Plan:
        return make_plan(self.shop, self.goal, self.walk.sequence, self.walk.machine, self.walk.now.floor)
