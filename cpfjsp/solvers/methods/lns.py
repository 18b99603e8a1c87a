"""Large-neighbourhood search alone: on large lots first where they suit, and on single batches last."""

from cpfjsp.solvers.bounds.prover import prove_quickly
from cpfjsp.solvers.methods.method import Method, NoParameters
from cpfjsp.solvers.methods.search import Searcher
from cpfjsp.solvers.repair import Repairer
from cpfjsp.solvers.session import Worker
from metaheuristics.core.goal import Goal
from metaheuristics.core.rules import REAL_PLANTS, Honours
from metaheuristics.core.shop import Shop
from metaheuristics.views.lots import Lots, lot_sizes

_COARSEST_STEPS = 40
_PATIENCE = 80


def _run(shop: Shop, goal: Goal, _: NoParameters, worker: Worker) -> None:
    """An iteration is one repair. Repairs need a valid plan, so the search finds one if there is none."""
    if worker.index == 0:
        prove_quickly(worker.session)
    searcher = None
    while worker.session.valid_best is None and not worker.expired():
        searcher = searcher or Searcher(worker)
        searcher.step()
        worker.spend()
    sizes, reached = [*lot_sizes(shop, goal, _COARSEST_STEPS), 1], None
    for done, size in enumerate(sizes, 1):
        repairer = Repairer(worker, Lots(shop, goal, size) if size > 1 else None, reached)
        while not worker.expired():
            repairer.step()
            worker.spend()
            if size > 1 and (repairer.stalled > _PATIENCE or worker.fraction() > done / len(sizes)):
                break
        reached = repairer.reached()


LNS = Method(_run, Honours(REAL_PLANTS))
