"""The shop as if resources were always at hand, which makes it plain enough for the tabu search."""

import numpy as np

from metaheuristics.construct.by_orders import UNASSIGNED, complete
from metaheuristics.core.building import finished
from metaheuristics.core.control import Control
from metaheuristics.core.goal import MAKESPAN, Goal
from metaheuristics.core.graph import Graph, push_backward
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rules import GRAPHS, NEEDS, ORDER_LINKS, PLAIN, Honours
from metaheuristics.core.shop import NONE, Ints, Shop, all_ways, is_small, offsets, ways_on
from metaheuristics.tabu.population import tabu_search

UNSTAFFED = Honours(PLAIN | GRAPHS | ORDER_LINKS | NEEDS, (MAKESPAN,))
_MOST_THRIFT = 2.0
_TRIES = 4  # at handing out the resources, for each plan of the tabu search


def gains_by_tabu(shop: Shop, goal: Goal) -> bool:
    return bool(shop.rules & NEEDS) and UNSTAFFED.suits(shop, goal) and is_small(shop) and not len(goal.caps)


class Unstaffed:
    """Each step keeps its shortest way on each machine, without its needs."""

    def __init__(self, shop: Shop, goal: Goal, rng: np.random.Generator) -> None:
        self.fine, self.goal, self.rng = shop, goal, rng
        step, way = all_ways(shop)
        ways = shop.ways[way]
        shortest_first = np.lexsort((ways["length"], ways["machine"], step))
        kept = shortest_first[
            np.unique((step * shop.machines + ways["machine"])[shortest_first], return_index=True)[1]
        ]
        ways, borders = ways[kept], offsets(np.bincount(step[kept]))
        ways["first_need"] = ways["stop_need"] = 0
        self.shop = finished(shop._replace(ways=ways, first_way=borders[:-1], stop_way=borders[1:]))

    def coarsen(self, plan: Plan) -> Plan:
        return make_plan(
            self.shop, self.goal, plan.sequence, ways_on(self.shop, np.arange(self.shop.steps), plan.machine)
        )

    def refine(self, plan: Plan) -> Plan:
        """Each step stays on its machine. Those with least slack tend to get their resources first."""
        shop, plans = self.fine, []
        step, way = all_ways(shop)
        there = way[shop.ways["machine"][way] == plan.machine[step]]
        counts = np.bincount(step[shop.ways["machine"][way] == plan.machine[step]])
        narrow = shop._replace(
            first_way=there[offsets(counts)[:-1]], stop_way=there[offsets(counts)[1:] - 1] + 1
        )
        latest = _latest_starts(self.shop, plan)
        for _ in range(_TRIES):
            wish = plan.start + self.rng.random() * (latest - plan.start)
            sequence = np.argsort(wish, kind="stable")
            plans.append(
                complete(
                    narrow,
                    self.goal,
                    sequence,
                    np.full(shop.steps, UNASSIGNED),
                    _MOST_THRIFT * self.rng.random(),
                )
            )
        return min(plans, key=lambda own: own.rank)


class UnstaffedSearch:
    """Tabu search in the unstaffed shop. It is that search's `Exchange`."""

    def __init__(self, shop: Shop, goal: Goal, control: Control) -> None:
        self.view, self.rng = Unstaffed(shop, goal, control.rng), control.rng
        self._control = control
        start = control.best()
        assert start is not None
        self._best, self._kept = self.view.coarsen(start), list[Plan]()
        self.search = tabu_search(self.view.shop, goal, self)

    def step(self) -> list[Plan]:
        """One slice. Returns, in the true shop, the plans of the searches that have ended in it."""
        self.search.step()
        kept, self._kept = self._kept, []
        return [self.view.refine(plan) for plan in kept]

    def best(self) -> Plan:
        return self._best

    def offer(self, plan: Plan, source: str) -> bool:
        self._best = min(self._best, plan, key=lambda own: own.rank)
        return self._best is plan

    def fraction(self) -> float:
        return self._control.fraction()

    def keep(self, plan: Plan) -> None:
        self._kept.append(plan)


def _latest_starts(shop: Shop, plan: Plan) -> Ints:
    length, end = plan.end - plan.start, np.full(shop.steps, plan.end.max())
    before = np.where(plan.before < shop.steps, plan.before, NONE)
    push_backward(shop, Graph(plan.sequence, length, before, plan.cleaning), True, end)
    return end - length
