"""A small population: two members are relinked, and tabu search improves the point between them."""

import numpy as np

from metaheuristics.construct.by_orders import UNASSIGNED, complete
from metaheuristics.core.control import Exchange
from metaheuristics.core.goal import MAKESPAN, Goal
from metaheuristics.core.members import Members
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rules import GRAPHS, ORDER_LINKS, PLAIN, Honours
from metaheuristics.core.shop import Shop
from metaheuristics.tabu.search import TabuSearch
from metaheuristics.tabu.windows import WindowSearch

# The makespan is the longest path of a plain disjunctive graph.
TABU = Honours(PLAIN | GRAPHS | ORDER_LINKS, (MAKESPAN,))
_MOST_STEPS = 500  # for a population: each move times about half of them
_SIZE = 10
_PATIENCE = 4000  # moves without a gain that end a tabu search
_PATIENT_FROM = 300  # steps, from which the patience grows with their square
_FOUNDING = 0.15  # the share of the budget in which new members start at random
_MOST_THRIFT = 4.0  # of a random start
_APART = 0.3  # the share of steps in which members must differ at first


def tabu_search(shop: Shop, goal: Goal, control: Exchange) -> "Population | WindowSearch":
    return (Population if shop.steps <= _MOST_STEPS else WindowSearch)(shop, goal, control)


class Population:
    """One worker's population. Members must keep a distance that shrinks to nothing with the budget."""

    def __init__(self, shop: Shop, goal: Goal, control: Exchange) -> None:
        self.shop, self.goal, self.control = shop, goal, control
        best = control.best()
        assert best is not None
        self.search = TabuSearch(shop, goal, best, control.rng)
        self.slice = max(5, min(20 * shop.steps, 800_000 // (shop.steps + 50)))
        self.members = Members[Plan](_SIZE)
        self.known = best.cost
        growth = max(1, shop.steps / _PATIENT_FROM) ** 2
        self.patience = min(_PATIENCE * growth, 100 * shop.steps)

    def step(self) -> None:
        """One slice of tabu moves."""
        self.search.run(self.slice)
        if self.search.cost < self.known:
            self.known = self.search.cost
            self.control.offer(self.search.best(), "search")
        if self.search.stalled >= self.patience:
            self._admit(self.search.best())
            self.search.restart(self._next_start())

    def _admit(self, plan: Plan) -> None:
        self.control.keep(plan)
        rank, traits = (
            (plan.cost, (plan.end - plan.start).sum()),
            plan.before * self.shop.machines + plan.machine,
        )
        self.members.admit(plan, rank, traits, _APART * self.shop.steps * (1 - self.control.fraction()))

    def _next_start(self) -> Plan:
        count, best = len(self.members.best_first), self.control.best()
        if best is not None and best.cost < self.known:
            self.known = best.cost
            return best
        if count < _SIZE and (self.control.fraction() < _FOUNDING or count < 2):
            return self._random_plan()
        return self._between(*self.members.two(self.control.rng))

    def _random_plan(self) -> Plan:
        shop, rng = self.shop, self.control.rng
        sequence = np.empty(shop.steps, np.int64)
        sequence[np.argsort(rng.permutation(shop.order_of), kind="stable")] = np.arange(shop.steps)
        return complete(
            shop, self.goal, sequence, np.full(shop.steps, UNASSIGNED), _MOST_THRIFT * rng.random()
        )

    def _between(self, one: Plan, two: Plan) -> Plan:
        """Halfway: every precedence and every machine on which the parents agree is kept."""
        way = np.where(self.control.rng.random(self.shop.steps) < 0.5, one.way, two.way)
        return make_plan(self.shop, self.goal, np.argsort(one.start + two.start, kind="stable"), way)
