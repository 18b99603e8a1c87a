"""The papers' heuristics as rows of the table of methods."""

from types import ModuleType

from cpfjsp.solvers.methods.method import Method
from cpfjsp.solvers.session import Session, Worker
from metaheuristics.construct.first_plans import constructive_plans
from metaheuristics.core.goal import Goal
from metaheuristics.core.shop import Shop
from metaheuristics.papers import PAPERS, annealing, ants, dispatch, genetic, global_selection, tabu


def _row(module: ModuleType, one_thread: bool = False) -> Method:
    def run(shop: Shop, goal: Goal, parameters: object, worker: Worker) -> None:
        module.run(shop, goal, parameters, worker)
        _fall_back(worker.session)

    return Method(run, PAPERS, module.Parameters, one_thread=one_thread, constructs=False)


def _fall_back(session: Session) -> None:
    """The papers know no hard limits, and a greedy rule can miss every schedule that keeps them."""
    if session.valid_best is None:
        for plan in constructive_plans(session.shop, session.goal):
            session.offer(plan, "construction")
        if session.valid_best is not None:
            session.notes.append("The method found no valid schedule, so this is a quick constructive one.")


# These two go through a fixed list, which a second worker would only repeat.
GLOBAL_SELECTION = _row(global_selection, one_thread=True)
DISPATCH = _row(dispatch, one_thread=True)
TABU = _row(tabu)
ANNEALING = _row(annealing)
ANTS = _row(ants)
GENETIC = _row(genetic)
