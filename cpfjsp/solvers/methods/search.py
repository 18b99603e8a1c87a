"""The compiled search alone."""

from collections.abc import Callable

import numpy as np

from cpfjsp.solvers.bounds.prover import prove_quickly
from cpfjsp.solvers.groups import Group
from cpfjsp.solvers.methods.method import Method, NoParameters
from cpfjsp.solvers.session import Session, Worker
from metaheuristics.annealing.runs import Runs
from metaheuristics.annealing.state import EFFECT_DIES_OUT
from metaheuristics.construct.priorities import PRIORITIES, PrioritySearch
from metaheuristics.core.calendars import worked_before
from metaheuristics.core.goal import Goal
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.rules import CHANGEOVERS, REAL_PLANTS, Honours
from metaheuristics.core.shop import Ints, Shop, by_step, shifts_of
from metaheuristics.lines.contest import Contest
from metaheuristics.lines.line import line_of
from metaheuristics.lines.search import LineSearch
from metaheuristics.reinsertion.search import Reinsertion, gains_by_reinsertion
from metaheuristics.tabu.population import TABU, Population, is_small_enough
from metaheuristics.views.stage import STAGE
from metaheuristics.views.unstaffed import gains_by_tabu

_FEW_BATCHES = 2.5  # a product, on average
_TABU_PRIOR = 3  # against annealing, with one batch a product; it falls with the square of the batches
_PRIORITIES_PRIOR = 0.5
_REINSERTION_PRIOR = 30
_LINE_PRIOR = 0.7  # the share of time for the search of a flow line, at first


class Searcher:
    """One worker's searches: those that suit the shop, sharing its time by what each has lately gained."""

    def __init__(self, worker: Worker) -> None:
        self.worker, session = worker, worker.session
        shop, goal = session.shop, session.goal
        batches = shop.orders / len(np.unique(shop.product))
        has_tabu = TABU.suits(shop, goal) and not len(goal.caps)
        has_tabu &= is_small_enough(shop) or not shop.rules & CHANGEOVERS
        self.runs: Runs | None = None
        self.parts: dict[str, Callable[[], None]] = {}
        priors = {}
        if shop.rules & CHANGEOVERS or not has_tabu:
            self.runs = Runs(shop, goal, worker, session.origin, _bottleneck(session))
            self.parts["annealing"], priors["annealing"] = self.runs.step, 1.0
        if has_tabu and (self.runs is None or batches < _FEW_BATCHES):
            self.parts["tabu"], priors["tabu"] = Population(shop, goal, worker).step, _TABU_PRIOR / batches**2
        if gains_by_reinsertion(shop, goal):
            self.parts["reinsertion"], priors["reinsertion"] = (
                Reinsertion(shop, goal, worker).step,
                _REINSERTION_PRIOR,
            )
        elif (
            PRIORITIES.suits(shop, goal)
            and _moves_are_dear(shop)
            and not ((has_tabu and is_small_enough(shop)) or gains_by_tabu(shop, goal))
        ):
            search = PrioritySearch(shop, goal, worker, _busiest(session).steps)
            self.parts["priorities"], priors["priorities"] = search.step, _PRIORITIES_PRIOR
        self.roulette = Roulette(priors)
        stages = [group.machines for group in session.groups if group.closed]
        line = line_of(shop, goal, stages) if batches < _FEW_BATCHES else None
        self.line = None if line is None else LineSearch(shop, goal, worker, line)
        self.contest = Contest(_LINE_PRIOR)

    def step(self) -> None:
        """One slice. The search of a line with one stage holds every plan, and needs no other beside it."""
        worker, line, before = self.worker, self.line, self.worker.gained
        if line is None:
            self._step_in_shop()
        elif line.is_complete:
            line.step()
        else:
            is_lines_turn = self.contest.is_firsts_turn() and not line.has_ended()
            (line.step if is_lines_turn else self._step_in_shop)()
            self.contest.reward(is_lines_turn, worker.gained - before)

    def _step_in_shop(self) -> None:
        name, gains = self.roulette.spin(), self.worker.gains
        self.parts[name]()
        self.roulette.reward(name, self.worker.gains > gains, 1)


def _moves_are_dear(shop: Shop) -> bool:
    """Whether annealing must time much of a plan for each move, and has no lots to make the shop small."""
    return not EFFECT_DIES_OUT.suits(shop) or (not is_small_enough(shop) and not shop.rules & CHANGEOVERS)


def _busiest(session: Session) -> Group:
    """The stage with most work for the time on shift of its machines."""
    shop, nothing = session.shop, np.zeros(0, np.int64)
    work, reach = by_step(shop, "shortest"), np.array([shop.reach])

    def load(stage: Group) -> float:
        on_shift = sum(float(worked_before(shifts_of(shop, machine), reach)[0]) for machine in stage.machines)
        return work[stage.steps].sum() / max(1, on_shift)

    return max(
        (group for group in session.groups if group.closed), key=load, default=Group(nothing, nothing, True)
    )


def _bottleneck(session: Session) -> Ints | None:
    """The steps of the busiest stage, if it has changeovers and is worth searching alone."""
    shop = session.shop
    if not (shop.rules & CHANGEOVERS and STAGE.suits(shop, session.goal)):
        return None
    busiest = _busiest(session)
    return busiest.steps if len(busiest.steps) < shop.steps and shop.table[busiest.machines].any() else None


def _run(shop: Shop, goal: Goal, _: NoParameters, worker: Worker) -> None:
    """An iteration is a slice of some thousands of moves."""
    if worker.index == 0:
        prove_quickly(worker.session)
    searcher = Searcher(worker)
    while not worker.expired():
        searcher.step()
        worker.spend()


SEARCH = Method(_run, Honours(REAL_PLANTS))
