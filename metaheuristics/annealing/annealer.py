"""One annealing run, a slice at a time."""

import numpy as np

from metaheuristics.annealing.change import new_change
from metaheuristics.annealing.guide import new_guide
from metaheuristics.annealing.state import VIOLATION, new_state, refresh
from metaheuristics.annealing.trial import Best, try_moves
from metaheuristics.core.goal import MOVED, Goal
from metaheuristics.core.plan import Floors, Plan, make_plan
from metaheuristics.core.rng import new_rng
from metaheuristics.core.shop import Ints, Shop, by_step
from metaheuristics.core.twins import Twins

# The search may cross invalid ground, but ever more dearly while it stays there. These multiply the price of
# a violation after each slice.
_WHILE_NONE_WAS_VALID, _WHILE_INVALID, _WHILE_VALID = 2.0, 1.3, 0.9
_DEAREST_VIOLATION = 1e5  # times its first price


class Annealer:
    """Starts from `plan`. A heat of 1 is the cost of a typical small mistake."""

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
        self.state, self.change = new_state(shop, goal, twins), new_change(shop)
        self.state.sequence[:], self.state.way[:] = plan.sequence, plan.way
        if goal.uses(MOVED):
            self.state.now.floor[:] = np.where(plan.start == by_step(shop, "reference_start"), plan.start, 0)
        solution = np.stack([plan.sequence, plan.way, plan.start, plan.cleaning_start])
        totals = np.zeros(VIOLATION + 1, np.int64)
        self.record = Best(
            solution, np.array(plan.rank, float), totals, plan.sequence.copy(), solution[:2].copy()
        )
        self._best = plan
        self._first_price = self.guide.pull[VIOLATION]
        refresh(shop, self.state, False)

    def run(self, moves: int, heat: float) -> None:
        goal, state, guide = self.goal, self.state, self.guide
        if len(guide.movable):
            try_moves(
                self.shop, goal, state, self.change, guide, self.record, moves, heat * self.unit, self.rng
            )
        is_invalid = (
            state.totals[VIOLATION] or (goal.cap_weights @ state.totals[:VIOLATION] > goal.caps).any()
        )
        growth = (
            _WHILE_NONE_WAS_VALID if self.record.rank[0] else _WHILE_INVALID if is_invalid else _WHILE_VALID
        )
        price = growth * guide.pull[VIOLATION]
        guide.pull[VIOLATION] = np.clip(price, self._first_price, _DEAREST_VIOLATION * self._first_price)

    def best(self) -> Plan:
        if tuple(self.record.rank) < self._best.rank:
            sequence, way, start, cleaning_start = self.record.solution
            plan = make_plan(self.shop, self.goal, sequence, way, Floors(start, cleaning_start))
            self._best = min(self._best, plan, key=lambda own: own.rank)
            self.record.rank[:] = self._best.rank
        return self._best

    def current(self) -> Plan:
        state = self.state
        return make_plan(self.shop, self.goal, state.sequence, state.way, Floors(state.now.floor))
