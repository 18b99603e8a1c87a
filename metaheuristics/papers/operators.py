"""A destroy operator for each paper's idea.

Each finds a spot that its method would work on, and frees steps around it in time, since a repair gains
nothing from steps that cannot trade places. They use numpy alone and cost about one sort of the steps.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from metaheuristics.core.control import DestroyFactory
from metaheuristics.core.goal import MAKESPAN, Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Floats, Ints, Mask, Shop, last_steps, machines_for, shortest_durations
from metaheuristics.papers.weights import grid_for, minds_due_dates

_REACH = 3  # a preferred step is freed from this many times as far away as any other
_TENURE = 5  # Jansen's
_EVAPORATION, _FIRST_PHEROMONE, _BETA = 0.12, 0.1, 0.4  # Numan's


class _Operator:
    def __init__(self, shop: Shop, goal: Goal) -> None:
        self.shop, self.goal = shop, goal
        self.steps = np.arange(shop.steps)
        self.follows = shop.previous < shop.steps

    def ready(self, plan: Plan) -> Ints:
        """When each step's order lets it start."""
        after_previous = np.where(self.follows, np.roll(plan.end, 1) + self.shop.min_wait, 0)
        return np.maximum(after_previous, self.shop.earliest)

    def free(self, plan: Plan) -> Ints:
        """When each step's machine has finished the step before it."""
        return np.append(plan.end, np.zeros(self.shop.machines, np.int64))[plan.before]

    def critical_path(self, plan: Plan, rng: Generator) -> Ints:
        """The steps that hold up one order that costs something, first to last."""
        shop, ready, cleaned = self.shop, self.ready(plan), self.free(plan) + plan.cleaning
        by_machine = (plan.before < shop.steps) & (cleaned + rng.random(shop.steps) > ready + 0.5)
        cause = np.where(by_machine, plan.before, shop.previous).tolist()
        path = [int(rng.choice(self._costly_ends(plan)))]
        while cause[path[-1]] < shop.steps:
            path.append(cause[path[-1]])
        return np.array(path[::-1], np.int64)

    def _costly_ends(self, plan: Plan) -> Ints:
        last = last_steps(self.shop)
        if len(overdue := np.flatnonzero(plan.end > self.shop.latest)):
            return overdue
        costly = (plan.end[last] == plan.figures[MAKESPAN]) & self.goal.uses(MAKESPAN)
        costly |= (plan.end[last] > self.shop.due) & minds_due_dates(self.goal)
        return last[costly] if costly.any() else last

    def rivals(self, plan: Plan, steps: Ints) -> Mask:
        """The steps on a machine that one of `steps` could use."""
        return machines_for(self.shop, steps)[plan.machine]

    def same_orders(self, steps: Ints) -> Mask:
        return np.isin(self.shop.order_of, self.shop.order_of[steps])

    def around(self, plan: Plan, spots: Ints, preference: Floats | Mask, size: int, rng: Generator) -> Ints:
        """The `size` steps nearest to `spots` in order of start. A preference brings a step nearer."""
        position = np.empty(self.shop.steps, np.int64)
        position[plan.sequence] = self.steps
        marks = np.sort(position[spots])
        above = np.minimum(np.searchsorted(marks, position), len(marks) - 1)
        distance = np.minimum(abs(position - marks[above]), abs(position - marks[np.maximum(above - 1, 0)]))
        remoteness = distance * rng.uniform(1, 1.3, len(position)) / _REACH ** preference.astype(float)
        size = max(1, min(size, len(position)))
        return np.argpartition(remoteness, size - 1)[:size]


def _among_worst(badness: Floats | Ints, rng: Generator) -> int:
    """An index drawn with a strong bias to high values, so that a failed spot is not tried for ever."""
    ranked = np.lexsort((rng.random(len(badness)), -badness))
    return int(ranked[int(len(ranked) * rng.random() ** 5)])


class MostLoadedMachine(_Operator):
    """Global Selection evens out loads: free part of the fullest machine and of its emptiest rival."""

    def __call__(self, plan: Plan, elite: Sequence[Plan], size: int, rng: Generator) -> Ints:
        load = np.bincount(plan.machine, plan.end - plan.start + plan.cleaning, self.shop.machines)
        used = np.unique(plan.machine)
        fullest = used[_among_worst(load[used], rng)]
        queue = plan.sequence[plan.machine[plan.sequence] == fullest]
        # Work that is taken off anywhere shows at the end of the queue, so the end is freed half the time.
        spots = np.array([rng.choice(queue), queue[-1]])[: rng.integers(1, 3)]
        helpers = np.flatnonzero(machines_for(self.shop, spots[:1]) & (np.arange(len(load)) != fullest))
        pair = [fullest, *helpers[np.argsort(load[helpers])[:1]]]
        return self.around(plan, spots, np.where(np.isin(plan.machine, pair), 1.5, 0.0), size, rng)


class WorstDispatched(_Operator):
    """Free the steps that the dispatching rule scores worst in their place, with weights from its grid."""

    def __init__(self, shop: Shop, goal: Goal) -> None:
        super().__init__(shop, goal)
        self.shortest = shortest_durations(shop)
        self.grid = grid_for(goal)

    def scores(self, plan: Plan, rng: Generator) -> Floats:
        """Each term counts from the best it could be, so that early and late steps compare."""
        ready, free = self.ready(plan), self.free(plan)
        idle, slower = np.maximum(0, ready - free), plan.end - plan.start - self.shortest
        late = np.maximum(0, plan.end[last_steps(self.shop)] - self.shop.due)[self.shop.order_of]
        end, machine_idle, _, duration, _, cleaning, due = (float(rng.choice(own)) for own in self.grid)
        delay = end * (np.maximum(idle, plan.cleaning) + slower) + machine_idle * idle
        return delay + duration * slower + cleaning * plan.cleaning + due * late

    def __call__(self, plan: Plan, elite: Sequence[Plan], size: int, rng: Generator) -> Ints:
        scores = self.scores(plan, rng)
        path = self.critical_path(plan, rng)
        worst = path[_among_worst(scores[path], rng)]
        # Another badly placed step of the same product: the two may join in one campaign.
        product = self.shop.product[self.shop.order_of]
        kin = np.flatnonzero((product == product[worst]) & self.rivals(plan, np.array([worst])))
        spots = np.array([worst, kin[_among_worst(scores[kin], rng)]])
        preference = self.rivals(plan, spots) + 2.0 * self.same_orders(spots) + 0.5 * (scores > scores.mean())
        return self.around(plan, spots, preference, size, rng)


class CriticalBlocks(_Operator):
    """Free a run of critical steps on one machine. Its steps are then tabu for the next few calls."""

    def __init__(self, shop: Shop, goal: Goal) -> None:
        super().__init__(shop, goal)
        self.tabu: deque[Ints] = deque(maxlen=_TENURE)

    def __call__(self, plan: Plan, elite: Sequence[Plan], size: int, rng: Generator) -> Ints:
        path = self.critical_path(plan, rng)
        block = np.cumsum(np.diff(plan.machine[path], prepend=-1) != 0)
        allowed = np.flatnonzero(~np.isin(path, np.concatenate([path[:0], *self.tabu])))
        centre = rng.choice(allowed) if len(allowed) else rng.integers(len(path))
        near = abs(np.arange(len(path)) - centre) <= max(1, size // 6)
        spots = path[near & (block == block[centre])]
        self.tabu.append(spots)
        preference = 1.0 * np.isin(self.steps, path) + self.same_orders(spots)
        return self.around(plan, spots, preference, size, rng)


class InsertionCandidates(_Operator):
    """Free a few critical steps and the steps between which a k-insertion could put them."""

    def __call__(self, plan: Plan, elite: Sequence[Plan], size: int, rng: Generator) -> Ints:
        path = self.critical_path(plan, rng)
        first = rng.integers(len(path))
        spots = path[first : first + max(1, size // 4) : 2][:8]
        ready = self.ready(plan)
        needed = np.where(np.roll(self.follows, -1), np.roll(plan.start, -1), plan.end.max())
        places = np.zeros(self.shop.steps, bool)
        for step in spots:
            places |= (
                self.rivals(plan, np.array([step])) & (plan.end >= ready[step]) & (plan.start <= needed[step])
            )
        return self.around(plan, spots, 1.5 * places + self.same_orders(spots), size, rng)


class WeakArcs(_Operator):
    """Free steps whose move from their machine predecessor an ant would be least likely to repeat.

    Each call is an epoch: an arc gains pheromone by lasting and by occurring in other good plans.
    """

    def __init__(self, shop: Shop, goal: Goal) -> None:
        super().__init__(shop, goal)
        self.arcs = np.full(shop.steps, -1)
        self.pheromone = np.full(shop.steps, _FIRST_PHEROMONE)  # of the arc into each step

    def _arcs(self, plan: Plan) -> Ints:
        return plan.before * self.shop.machines + plan.machine

    def __call__(self, plan: Plan, elite: Sequence[Plan], size: int, rng: Generator) -> Ints:
        arcs = self._arcs(plan)
        deposit = np.mean([arcs == self._arcs(other) for other in (plan, *elite)], axis=0)
        kept = np.where(arcs == self.arcs, self.pheromone, _FIRST_PHEROMONE)
        self.arcs, self.pheromone = arcs, (1 - _EVAPORATION) * kept + _EVAPORATION * deposit
        gap = (plan.start - self.free(plan)) / max(1.0, float(np.mean(plan.end - plan.start)))
        appeal = self.pheromone * (1 + gap) ** -_BETA
        path = self.critical_path(plan, rng)
        weakest = path[_among_worst(-appeal[path], rng)]
        spots = np.array([weakest, plan.before[weakest]])
        spots = spots[spots < self.shop.steps]
        preference = 1.0 * (appeal < np.median(appeal)) + self.rivals(plan, spots)
        return self.around(plan, spots, preference, size, rng)


class ParentsDisagree(_Operator):
    """Free steps that another good plan puts on another machine or after another product."""

    def __init__(self, shop: Shop, goal: Goal) -> None:
        super().__init__(shop, goal)
        self.product = np.append(shop.product[shop.order_of], np.full(shop.machines, -1))  # by node
        self.ancestors: deque[Plan] = deque(maxlen=4)  # the mates while there is no other elite plan

    def __call__(self, plan: Plan, elite: Sequence[Plan], size: int, rng: Generator) -> Ints:
        if not any(plan is other for other in self.ancestors):
            self.ancestors.append(plan)
        mates = [other for other in elite if other is not plan] or list(self.ancestors)
        mate = mates[rng.integers(len(mates))]
        differs = (mate.machine != plan.machine) | (self.product[mate.before] != self.product[plan.before])
        if not differs.any():  # as the sequence crossover does, split the orders at random
            differs = (rng.random(self.shop.orders) < 0.5)[self.shop.order_of]
        path = self.critical_path(plan, rng)
        spot = rng.choice(path[differs[path]] if differs[path].any() else path, 1)
        return self.around(plan, spot, differs, size, rng)


OPERATORS: dict[str, DestroyFactory] = {
    "global-selection": MostLoadedMachine,
    "dispatch": WorstDispatched,
    "tabu": CriticalBlocks,
    "annealing": InsertionCandidates,
    "ants": WeakArcs,
    "genetic": ParentsDisagree,
}
