"""The hybrid genetic algorithm of Meng, Zhang, Fan, Luo and Zhao (2017, section 3).

An individual is a plan: its `sequence` and its `way` are the two chromosomes. The paper names no
operators and no parameter values, so these are the usual ones for this encoding. An iteration is one
new individual, with its local search.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from metaheuristics.construct.by_orders import order_by_order
from metaheuristics.core.control import Control
from metaheuristics.core.goal import Goal
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rules import MAX_WAITS
from metaheuristics.core.shop import Ints, Shop
from metaheuristics.papers.annealing import anneal, degree
from metaheuristics.papers.global_selection import random_start
from metaheuristics.papers.graph import best_plan, load, moves_a_slice, new_graph, offer_best
from metaheuristics.papers.ranges import MOST, check_ranges

_STAGES = 8  # temperatures in one local search
_REHEATING = 2.0
_REMEMBERED = 200

Chromosomes = tuple[Ints, Ints]


@dataclass(frozen=True)
class Parameters:
    population: int = 16
    tournament: int = 2
    crossover: float = 0.9
    mutation: float = 0.2
    moves: int = 100  # of local search, for each step of the plant
    temperature: float = 0.4
    final_temperature: float = 0.05
    tenure: int = 10

    def __post_init__(self) -> None:
        check_ranges(self, population=(2, 10_000), tournament=(1, self.population))
        check_ranges(self, crossover=(0, 1), mutation=(0, 1), moves=(0, MOST), tenure=(0, MOST))
        check_ranges(self, temperature=(1e-6, MOST), final_temperature=(1e-6, self.temperature))


class Evolution:
    def __init__(self, shop: Shop, goal: Goal, parameters: Parameters, control: Control) -> None:
        self.shop, self.goal, self.parameters = shop, goal, parameters
        self.control, self.rng = control, control.rng
        self.graph = new_graph(shop, goal, self.rng)
        self.population: list[Plan] = []
        self.seen: deque[int] = deque(maxlen=_REMEMBERED)  # the tabu list of whole individuals

    def select(self) -> Plan:
        """A tournament; the population is sorted."""
        return self.population[self.rng.integers(len(self.population), size=self.parameters.tournament).min()]

    def cross(self, mother: Plan, father: Plan) -> Chromosomes:
        """Some orders keep the mother's places and machines. The others follow the father in the gaps."""
        from_father = (self.rng.random(self.shop.orders) < self.rng.uniform(0.1, 0.5))[self.shop.order_of]
        sequence = mother.sequence.copy()
        sequence[from_father[sequence]] = father.sequence[from_father[father.sequence]]
        return sequence, np.where(from_father, father.way, mother.way)

    def mutate(self, sequence: Ints, way: Ints) -> Chromosomes:
        """Swap two genes of the sequence, each of which names an order, and give a step another machine."""
        shop, genes, way = self.shop, self.shop.order_of[sequence], way.copy()
        one, other, step = self.rng.integers(shop.steps, size=3)
        genes[[one, other]] = genes[[other, one]]
        way[step] = self.rng.integers(shop.first_way[step], shop.stop_way[step])
        # An order's k-th gene stands for its k-th step.
        return np.argsort(np.argsort(genes, kind="stable")), way

    def breed(self) -> Plan:
        mother = self.select()
        sequence, way = mother.sequence, mother.way
        if self.rng.random() < self.parameters.crossover:
            sequence, way = self.cross(mother, self.select())
        if self.rng.random() < self.parameters.mutation:
            sequence, way = self.mutate(sequence, way)
        if self.shop.rules & MAX_WAITS:  # orders that are woven together at random cannot keep their limits
            sequence = order_by_order(self.shop, np.argsort(np.argsort(sequence)[self.shop.first_step[:-1]]))
        return make_plan(self.shop, self.goal, sequence, way)

    def improve(self, plan: Plan) -> Plan:
        """Anneal with a tabu list of moved steps. An individual that has been seen before starts hotter."""
        shop, goal, graph, parameters = self.shop, self.goal, self.graph, self.parameters
        hottest = parameters.temperature * (_REHEATING if _fingerprint(plan) in self.seen else 1)
        hottest, coldest = degree(shop, graph) * np.array([hottest, parameters.final_temperature])
        total = parameters.moves * shop.steps
        slices = max(_STAGES, total // (4 * moves_a_slice(shop)))
        tabu = np.zeros(shop.steps, np.int64)
        load(graph, plan)
        for at in range(slices):
            if self.control.expired():
                break
            heat = hottest * (coldest / hottest) ** (at / (slices - 1))
            anneal(shop, goal, graph, heat, total // slices, tabu, parameters.tenure)
            offer_best(shop, goal, graph, self.control, "genetic")
        return best_plan(shop, goal, graph)

    def admit(self, plan: Plan) -> None:
        """A new individual replaces the worst, unless the tabu list holds it. The newer wins a tie."""
        if (mark := _fingerprint(plan)) not in self.seen:
            self.seen.append(mark)
            ranked = sorted([plan, *self.population], key=lambda other: other.rank)
            self.population = ranked[: self.parameters.population]


def _fingerprint(plan: Plan) -> int:
    return hash((plan.start.tobytes(), plan.machine.tobytes()))


def run(shop: Shop, goal: Goal, parameters: Parameters, control: Control) -> None:
    evolution = Evolution(shop, goal, parameters, control)
    plan, founders = control.best() or random_start(shop, goal, control.rng), 1
    while True:
        control.offer(plan, "genetic")
        evolution.admit(evolution.improve(plan))
        control.spend()
        if control.expired():
            return
        founders += 1
        plan = (
            random_start(shop, goal, control.rng) if founders <= parameters.population else evolution.breed()
        )
