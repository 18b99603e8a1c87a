"""The compiled search alone."""

from collections.abc import Callable

import numpy as np

from cpfjsp.solvers.bounds.prover import prove_quickly
from cpfjsp.solvers.methods.method import Method, NoParameters
from cpfjsp.solvers.session import Session, Worker
from metaheuristics.annealing.runs import Runs
from metaheuristics.core.goal import Goal
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.rules import CHANGEOVERS, REAL_PLANTS, Honours
from metaheuristics.core.shop import Ints, Shop, by_step
from metaheuristics.tabu.population import TABU, Population, is_small_enough
from metaheuristics.views.stage import STAGE

_FEW_BATCHES = 2.5  # a product, on average
_TABU_PRIOR = 3  # against annealing, with one batch a product; it falls with the square of the batches


class Searcher:
    """One worker's search: tabu search without changeovers, annealing with campaigns, and both in between."""

    def __init__(self, worker: Worker) -> None:
        self.worker, session = worker, worker.session
        shop, goal = session.shop, session.goal
        batches = shop.orders / len(np.unique(shop.product))
        has_tabu = TABU.suits(shop, goal) and is_small_enough(shop) and not len(goal.caps)
        self.runs: Runs | None = None
        self.parts: dict[str, Callable[[], None]] = {}
        if shop.rules & CHANGEOVERS or not has_tabu:
            self.runs = Runs(shop, goal, worker, session.origin, _bottleneck(session))
            self.parts["annealing"] = self.runs.step
        if has_tabu and (self.runs is None or batches < _FEW_BATCHES):
            self.parts["tabu"] = Population(shop, goal, worker).step
        self.roulette = Roulette(
            {name: _TABU_PRIOR / batches**2 if name == "tabu" else 1 for name in self.parts}
        )

    def step(self) -> None:
        name, gains = self.roulette.spin(), self.worker.gains
        self.parts[name]()
        self.roulette.reward(name, self.worker.gains > gains, 1)


def _bottleneck(session: Session) -> Ints | None:
    """The steps of the most loaded stage, if it has changeovers and is worth searching alone."""
    shop = session.shop
    if not (shop.rules & CHANGEOVERS and STAGE.suits(shop, session.goal)):
        return None
    work, stages = by_step(shop, "shortest"), [group for group in session.groups if group.closed]
    busiest = max(stages, key=lambda stage: work[stage.steps].sum() / len(stage.machines))
    return busiest.steps if len(stages) > 1 and shop.table[busiest.machines].any() else None


def _run(shop: Shop, goal: Goal, _: NoParameters, worker: Worker) -> None:
    """An iteration is a slice of some thousands of moves."""
    if worker.index == 0:
        prove_quickly(worker.session)
    searcher = Searcher(worker)
    while not worker.expired():
        searcher.step()
        worker.spend()


SEARCH = Method(_run, Honours(REAL_PLANTS))
