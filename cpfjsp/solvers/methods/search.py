"""The compiled search alone."""

from collections.abc import Callable

import numpy as np

from cpfjsp.solvers.bounds.groups import machine_groups
from cpfjsp.solvers.bounds.prover import Prover
from cpfjsp.solvers.methods.method import Method, NoParameters
from cpfjsp.solvers.session import Worker
from metaheuristics.annealing.runs import Runs
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.shop import (
    Goal,
    Ints,
    Shop,
    has_changeovers,
    is_loose,
    shortest_durations,
)
from metaheuristics.tabu.population import Population, suits

_FEW_BATCHES = 2.5  # a product, on average


class Searcher:
    """One worker's search: tabu search without changeovers, annealing with campaigns, and both in between."""

    def __init__(self, worker: Worker) -> None:
        self.worker, shop, goal = worker, worker.session.shop, worker.session.goal
        batches = shop.orders / len(np.unique(shop.product))
        self.runs: Runs | None = None
        self.parts: dict[str, Callable[[], None]] = {}
        if has_changeovers(shop) or not suits(shop, goal):
            self.runs = Runs(shop, goal, worker, worker.session.origin, _bottleneck(shop, goal))
            self.parts["annealing"] = self.runs.step
        if suits(shop, goal) and (self.runs is None or batches < _FEW_BATCHES):
            self.parts["tabu"] = Population(shop, goal, worker).step
        self.roulette = Roulette({name: 3 / batches**2 if name == "tabu" else 1 for name in self.parts})

    def step(self) -> None:
        name, gains = self.roulette.spin(), self.worker.gains
        self.parts[name]()
        self.roulette.reward(name, self.worker.gains > gains, 1)


def _bottleneck(shop: Shop, goal: Goal) -> Ints | None:
    """The steps of the most loaded stage, unless rules tie it too closely to the others."""
    if shop.has_max_wait or not is_loose(shop, goal):
        return None
    work = shortest_durations(shop)
    stages = [group for group in machine_groups(shop) if group.closed]
    busiest = max(stages, key=lambda stage: work[stage.steps].sum() / len(stage.machines))
    return busiest.steps if len(stages) > 1 and shop.table[busiest.machines].any() else None


def search(worker: Worker) -> None:
    """An iteration is a slice of some thousands of moves."""
    searcher = Searcher(worker)
    while not worker.expired():
        searcher.step()
        worker.spend()


def _run(shop: Shop, goal: Goal, _: NoParameters, worker: Worker) -> None:
    if worker.index == 0:
        Prover(worker)
    search(worker)


SEARCH = Method(_run)
